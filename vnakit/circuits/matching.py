"""Lossless networks that match a load at one frequency.

Each function takes the load as a one-port and returns every solution. Port 1 of a solution faces the source, of real
impedance z0 (by default the load's own z0), and port 2 faces the load.
"""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from vnakit.circuits import lumped, two_ports
from vnakit.circuits.values import require_ports
from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import Real
from vnakit.network.netlist import join
from vnakit.network.network import Network
from vnakit.units import format_frequency, format_quantity, parse_quantity

_NEGLIGIBLE = 1e-12
_UNITS = {"inductance": "H", "capacitance": "F", "delay": "s", "impedance": "ohm"}
_PLACES: dict[str, Callable[[Network], Network]] = {"series": lumped.series, "shunt": lumped.shunt}


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """A matching two-port on the load's grid, and its parts' values in SI units, from the source to the load."""

    network: Network
    values: Mapping[str, float]

    def __str__(self) -> str:
        parts = (
            f"{name.replace('_', ' ')} {format_quantity(value, _UNITS[name.rpartition('_')[2]], 4)}"
            for name, value in self.values.items()
        )
        return ", ".join(parts) or "already matched"

    def __repr__(self) -> str:
        return f"<Match: {self}>"


@dataclass(frozen=True)
class _Task:
    f: Real
    frequency: float
    z0: float
    reflection: complex  # of the load at `frequency`, against z0

    def delay(self, radians: float) -> float:
        """Return the delay of the shortest line that is this long, give or take half waves."""
        reduced = radians % math.pi
        return reduced / (2 * math.pi * self.frequency) if _NEGLIGIBLE < reduced < math.pi - _NEGLIGIBLE else 0.0

    def delay_to_turn(self, phase: float) -> float:
        """Return the delay of the line through which the load's reflection has this phase."""
        return self.delay((cmath.phase(self.reflection) - phase) / 2)

    def match(self, values: Mapping[str, float], *parts: Network) -> Match:
        network = two_ports.thru(self.f, z0=self.z0)
        for part in parts:
            network = join(network, part, ports=[(2, 1)])
        return Match(network.replace(name="match"), values)


def _task(load: Network, frequency: float | str, z0: float | None) -> _Task:
    require_ports(load, 1, "The load")
    hertz = parse_quantity(frequency, "Hz")
    if hertz <= 0:
        raise NetworkError("A match needs a frequency above zero.")
    point = load.interpolate([hertz])
    source = complex(point.z0[0, 0] if z0 is None else z0)
    if source.imag:
        raise NetworkError(f"A match is made to a real impedance, not {source:g} ohm. Give one as z0.")
    reflection = complex(point.renormalize(source).s[0, 0, 0])
    if abs(reflection) > 1 - _NEGLIGIBLE:
        raise NetworkError(
            f"{load.describe('The load')} absorbs no power at {format_frequency(hertz)} (its reflection is "
            f"{abs(reflection):.6g}), so no lossless network can match it."
        )
    return _Task(load.f, hertz, source.real, reflection)


def l_section_match(load: Network, frequency: float | str, *, z0: float | None = None) -> list[Match]:
    """Return the matches made of one series and one shunt inductor or capacitor; up to four.

    With the load at z = r + jx and r ≤ 1, a series part brings the reactance to x' = ±√(r (1 − r)). The admittance is
    then 1 − j x' / r, and a shunt part cancels the rest. For g ≤ 1 the dual holds.
    """
    task = _task(load, frequency, z0)
    z = (1 + task.reflection) / (1 - task.reflection)
    designs: dict[tuple[str, ...], Match] = {}
    for at_load, at_source, own in (("series", "shunt", z), ("shunt", "series", 1 / z)):
        if own.real > 1 + _NEGLIGIBLE:
            continue
        root = math.sqrt(own.real * (1 - own.real)) if own.real < 1 - _NEGLIGIBLE else 0.0
        for total in (root, -root):
            wanted = ((at_source, total / own.real), (at_load, total - own.imag))
            parts = [_reactive_part(task, place, amount) for place, amount in wanted if abs(amount) > _NEGLIGIBLE]
            design = task.match({name: value for name, value, _ in parts}, *(network for _, _, network in parts))
            designs.setdefault(tuple(f"{name} {value:.9g}" for name, value, _ in parts), design)
    return list(designs.values())


def _reactive_part(task: _Task, place: str, amount: float) -> tuple[str, float, Network]:
    """Return the part with this normalised reactance in series, or susceptance in shunt."""
    reactance = task.z0 * (amount if place == "series" else -1 / amount)
    omega = 2 * math.pi * task.frequency
    if reactance > 0:
        value = reactance / omega
        return f"{place}_inductance", value, _PLACES[place](lumped.inductor(task.f, value, z0=task.z0))
    value = -1 / (omega * reactance)
    return f"{place}_capacitance", value, _PLACES[place](lumped.capacitor(task.f, value, z0=task.z0))


def stub_match(
    load: Network,
    frequency: float | str,
    *,
    end: Literal["open", "short"] = "open",
    place: Literal["shunt", "series"] = "shunt",
    z0: float | None = None,
) -> list[Match]:
    """Return the two matches made of a stub and a line to the load, both of impedance z0; the shorter line first.

    The line turns the reflection until its real part is −|Γ|² (then g = 1, for a shunt stub) or |Γ|² (r = 1).
    """
    for word, known in ((end, ("open", "short")), (place, tuple(_PLACES))):
        if word not in known:
            raise NetworkError(f"{word!r} does not describe a stub. {suggest(word, known)}")
    task = _task(load, frequency, z0)
    size = abs(task.reflection)
    if size < _NEGLIGIBLE:
        return [task.match({})]
    designs = []
    for side in (1, -1):
        line_delay = task.delay_to_turn(side * math.acos(size) + (math.pi if place == "shunt" else 0))
        to_cancel = side * 2 * size / math.sqrt(1 - size**2)
        # An open stub's admittance and a shorted stub's impedance are j tan θ; the other two are −j cot θ.
        tangent = (place == "shunt") == (end == "open")
        stub_delay = task.delay(math.atan(-to_cancel) if tangent else math.atan2(1, to_cancel))
        stub = _PLACES[place](two_ports.stub(task.f, stub_delay, end=end, z0=task.z0))
        line = two_ports.line(task.f, line_delay, z0=task.z0)
        designs.append(task.match({"stub_delay": stub_delay, "line_delay": line_delay}, stub, line))
    return sorted(designs, key=lambda design: design.values["line_delay"])


def quarter_wave_match(load: Network, frequency: float | str, *, z0: float | None = None) -> list[Match]:
    """Return the two matches made of a quarter-wave transformer and a line of impedance z0; the shorter line first.

    The line ends where the load looks like a resistance R, which is z0 × VSWR or z0 / VSWR. The transformer is √(z0 R).
    """
    task = _task(load, frequency, z0)
    size = abs(task.reflection)
    if size < _NEGLIGIBLE:
        return [task.match({})]
    quarter = 0.25 / task.frequency
    designs = []
    for phase, reflection in ((0, size), (math.pi, -size)):
        impedance, delay = task.z0 * math.sqrt((1 + reflection) / (1 - reflection)), task.delay_to_turn(phase)
        values = {"transformer_impedance": impedance, "transformer_delay": quarter, "line_delay": delay}
        transformer = two_ports.line(task.f, quarter, impedance=impedance, z0=task.z0)
        designs.append(task.match(values, transformer, two_ports.line(task.f, delay, z0=task.z0)))
    return sorted(designs, key=lambda design: design.values["line_delay"])
