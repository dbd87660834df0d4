"""What each standard truly is, over frequency: from its own definition, from the kit, or ideal."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from vnakit.calibration.models import take
from vnakit.calibration.problem import Method
from vnakit.calibration.recipe import REFLECTS, Definition, Recipe, Standard, name_ports
from vnakit.errors import CalibrationError
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, compact, matrices, zeros
from vnakit.network.grid import grid_mismatch
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.kits.standard import KitStandard

_IDEAL = {"short": -1.0, "open": 1.0, "load": 0.0, "reflect": -1.0, "thru": 1.0, "line": -1j}
_T = TypeVar("_T")


class Defined(NamedTuple):
    """A standard's (F, n, n) S-parameters, whether they are more than a default, and the doubts about them."""

    s: Complex
    explicit: bool
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def reference_impedance(recipe: Recipe) -> float:
    """Return the impedance that the calibration will refer to."""
    if recipe.z0 is not None:
        return float(recipe.z0)
    if recipe.kit is not None:
        return float(recipe.kit.z0)
    given = (s.definition if isinstance(s.definition, tuple) else (s.definition,) for s in recipe.standards)
    stated = {z for each in given for d in each if isinstance(d, Network) for z in compact(d.z0).ravel()[:8]}
    shared = complex(stated.pop()) if len(stated) == 1 else 50
    return 50.0 if shared.imag else float(shared.real)


def per_port(value: _T | tuple[_T, ...], standard: Standard, ports: tuple[int, ...]) -> tuple[_T, ...]:
    """Return a one-port standard's definition or sex for each of the rising `ports`."""
    if not isinstance(value, tuple):
        return (value,) * len(ports)
    if standard.kind not in REFLECTS or len(value) != len(ports):
        raise CalibrationError(
            f"The {standard.kind} on {name_ports(ports)} has a list of {len(value)} definitions or sexes. Only "
            "one-port standards take a list, with one for each port."
        )
    by_port = dict(zip(standard.ports or ports, value, strict=True))
    return tuple(by_port[port] for port in ports)


class Definer:
    """Evaluates the definitions of one recipe on one grid."""

    def __init__(self, recipe: Recipe, method: Method, f: Real) -> None:
        self.recipe, self.method, self.f = recipe, method, f
        self.z0 = reference_impedance(recipe)
        self._from_kit: dict[int, Network] = {}

    def define(self, standard: Standard, ports: tuple[int, ...]) -> Defined:
        """Return a standard's S-parameters at the rising `ports`, read-only."""
        defined = self._define(standard, ports)
        return defined._replace(s=np.broadcast_to(defined.s, (len(self.f), *defined.s.shape[1:])))

    def _define(self, standard: Standard, ports: tuple[int, ...]) -> Defined:
        """What is the same at all frequencies is given for one."""
        size = len(ports)
        if standard.kind == "isolation":
            return Defined(zeros(1, size, size), False)
        coupled = isinstance(standard.definition, Network) and standard.definition.nports == size > 1
        if standard.kind not in REFLECTS or coupled:
            (source, *_) = self.sources(standard, ports)
            whole = self._evaluate(standard, source, size)
            return whole._replace(s=take(whole.s, np.argsort(standard.ports or ports).tolist()))
        parts = [self._evaluate(standard, source, 1) for source in self.sources(standard, ports)]
        s = zeros(max(len(part.s) for part in parts), size, size)
        for k, part in enumerate(parts):
            s[:, k, k] = part.s[:, 0, 0]
        doubts, notes = sum((part.warnings for part in parts), ()), sum((part.notes for part in parts), ())
        return Defined(s, any(part.explicit for part in parts), doubts, notes)

    def sources(self, standard: Standard, ports: tuple[int, ...]) -> list[Network | complex | KitStandard | None]:
        """Return what defines a standard at each of the rising `ports`. None stands for the ideal one."""
        definitions: tuple[Definition | None, ...] = per_port(standard.definition, standard, ports)
        sexes: tuple[str | None, ...] = per_port(standard.sex, standard, ports)
        return [self._source(standard, *each) for each in zip(definitions, sexes, strict=True)]

    def _source(
        self, standard: Standard, definition: Definition | None, sex: str | None
    ) -> Network | complex | KitStandard | None:
        kit = self.recipe.kit
        if isinstance(definition, str):
            kind = next((kind for kind in REFLECTS[:3] if kind == definition.lower()), None)
            named = kit is not None and any(own.name.lower() == definition.lower() for own in kit.standards)
            if kind and standard.kind in REFLECTS and not named:
                return (kit and kit.find(kind, sex=sex)) or complex(_IDEAL[kind])
            if kit is not None:
                return kit.find(kind or standard.kind, name=definition, sex=sex)
            raise CalibrationError(
                f"The {standard.kind} is defined as {definition!r}, but there is no kit to find it in."
            )
        if definition is not None:
            if not isinstance(definition, Network | int | float | complex | np.number):
                raise CalibrationError(
                    f"The {standard.kind}'s definition must be a Network, a name in the kit or a number, "
                    f"not {type(definition).__name__}."
                )
            return definition
        stated = any(value is not None for value in (standard.estimate, standard.delay, standard.length))
        # A kit's flush thru says nothing about an unknown one.
        if kit is None or stated or (standard.kind == "thru" and "thru" in self.method.unknown):
            return None
        if standard.kind == "reflect" and "reflect" in self.method.unknown:
            return None
        return kit.find(standard.kind, sex=sex)

    def _evaluate(self, standard: Standard, source: Network | complex | KitStandard | None, size: int) -> Defined:
        if source is None or isinstance(source, int | float | complex | np.number):
            return self._ideal(standard, source, size)
        notes: tuple[str, ...] = ()
        # A waveguide has no one impedance, and of an unknown thru's estimate only the phase counts.
        only_a_label = size == 2 and standard.kind in self.method.unknown
        if not isinstance(source, Network):
            notes = tuple(f"The kit's {source.name}: {note}" for note in source.notes)
            if id(source) not in self._from_kit:
                self._from_kit[id(source)] = source.network(self.f)
            only_a_label = only_a_label or bool(source.cutoff)
            source = self._from_kit[id(source)]
        subject = source.describe(f"The definition of the {standard.kind}")
        if source.nports != size:
            raise CalibrationError(f"{subject} is a {source.nports}-port, but the standard is a {size}-port.")
        if grid_mismatch(self.f, source.f):
            source = source.replace(name=subject, noise=None).interpolate(self.f)
        if not only_a_label and not waves.same_impedance(source.z0, np.array([[self.z0]], dtype=complex)):
            source = source.renormalize(self.z0)
        return Defined(source.s, True, source.warnings, notes)

    def _ideal(self, standard: Standard, number: complex | None, size: int) -> Defined:
        given = standard.estimate if number is None else number
        if given is None and standard.kind == "reflect" and "reflect" not in self.method.unknown:
            raise CalibrationError(
                f"A reflect in {self.method.title} must be known. Define it, or call it a short, open or load."
            )
        value = np.full(1, _IDEAL[standard.kind] if given is None else given, dtype=complex)
        if standard.delay is not None:
            passes = 2 if size == 1 else 1
            value = (value if size == 1 else abs(value)) * np.exp(-2j * np.pi * self.f * passes * standard.delay)
        explicit = given is not None or standard.delay is not None
        return Defined(matrices([[value]] if size == 1 else [[0, value], [value, 0]]), explicit)
