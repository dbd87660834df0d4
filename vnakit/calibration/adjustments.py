"""Changes to a solved calibration. Each adds a two-port at the ports, and is kept so that it can be done again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vnakit.calibration.models import ErrorModel
from vnakit.errors import CalibrationError
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, columns, matrices
from vnakit.network.grid import require_same_grid
from vnakit.network.network import Network, as_impedances
from vnakit.network.planes import shift_exponents
from vnakit.units import describe_bands


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The name of a `Calibration` method and its arguments. For "absorb", `fixtures` maps ports to two-ports."""

    operation: Literal["shift_planes", "absorb", "renormalize"]
    arguments: Mapping[str, Any]

    def __str__(self) -> str:
        if self.operation == "absorb":
            fixtures = self.arguments["fixtures"].items()
            return "; ".join(f"{fixture.describe('fixture')} absorbed at port {port}" for port, fixture in fixtures)
        shown = ", ".join(
            f"{name} {np.asarray(value).tolist() if np.size(value) <= 8 else 'over frequency'}"
            for name, value in self.arguments.items()
        )
        return f"{'planes shifted by' if self.operation == 'shift_planes' else 'renormalised to'} {shown}"


def impedance_step(old: Complex, new: Complex) -> Complex:
    """Return the S-parameters, in pseudo-waves, of a wire whose two ends have the (F,) references `old` and `new`."""
    wire = matrices([[np.zeros(len(old)), 1], [1, 0]])
    before, after = (waves.reference(columns([old, far]), "pseudo") for far in (old, new))
    return waves.change_reference(wire, before, after)


def adjust(
    model: ErrorModel,
    z0: Complex,
    adjustment: Adjustment,
    f: Real,
    ports: Sequence[int],
    details: Mapping[str, Any],
    solved_z0: float,
) -> tuple[ErrorModel, Complex]:
    """Return the model and its (F, N) reference impedances after one adjustment.

    A shift by the calibration's own γ runs along its own lines, whose impedance is known or else called `solved_z0`.
    """
    arguments = dict(adjustment.arguments)
    added: dict[int, Complex] = {}
    if adjustment.operation == "shift_planes":
        if "length" in arguments and "gamma" not in arguments and "gamma" in details:
            arguments["gamma"] = details["gamma"]
        lines = np.exp(-shift_exponents(f, len(ports), **arguments))
        added = {k: matrices([[0, line], [line, 0]]) for k, line in enumerate(lines.T)}
        if "gamma" in details and np.array_equal(arguments.get("gamma", ()), details["gamma"]):
            own = np.broadcast_to(details.get("line_impedance", complex(solved_z0)), f.shape)
            for k, line in added.items():
                before, after = (waves.reference(columns([z, z]), "pseudo") for z in (own, z0[:, k]))
                added[k] = waves.change_reference(line, before, after)
    elif adjustment.operation == "renormalize":
        old, z0 = z0, as_impedances(arguments["z0"], len(f), len(ports))
        added = {k: impedance_step(old[:, k], z0[:, k]) for k in range(len(ports))}
    else:
        z0 = np.array(z0)
        for port, fixture in arguments["fixtures"].items():
            k = ports.index(port)
            added[k], z0[:, k] = _fixture(fixture, port, f, z0[:, k]), fixture.z0[:, 1]
        z0 = as_impedances(z0, *z0.shape)
    for k, two_port in added.items():
        model = model.absorb(k, two_port)
    return model, z0


def _fixture(fixture: Network, port: int, f: Real, z0: Complex) -> Complex:
    subject = fixture.describe(f"the fixture at port {port}")
    require_same_grid(f, fixture.f, f"The calibration and {subject}", "Interpolate the fixture to the calibration's f.")
    if (blocked := (fixture.s[:, 1, 0] == 0) | (fixture.s[:, 0, 1] == 0)).any():
        raise CalibrationError(f"Nothing passes {subject} at {describe_bands(f, blocked)}, so it cannot be absorbed.")
    return fixture.renormalize(columns([z0, fixture.z0[:, 1]]), wave_definition="pseudo").s
