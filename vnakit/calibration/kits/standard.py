"""One standard of a kit: its S-parameters and their covariance at any frequencies."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from vnakit.calibration.certificates import checked_covariance, interpolate_covariance, without_placeholder
from vnakit.calibration.kits import coefficients, tables
from vnakit.calibration.kits.models import CircuitModel
from vnakit.calibration.kits.schema import Kind, KitEntry, Sex, StandardEntry
from vnakit.errors import CalibrationError, warn
from vnakit.network.arrays import Complex, Real, not_finite
from vnakit.network.grid import as_grid, rounding_tolerance
from vnakit.network.interpolation import interpolate
from vnakit.network.network import Network
from vnakit.units import describe_bands, format_frequency


@dataclass(frozen=True, init=False, eq=False, repr=False)
class KitStandard:
    """A standard's definition, by coefficients or by data. Get one from `CalKit.find` or `CalKit.standards`.

    Attributes:
        name: What the kit calls it.
        kind: "short", "open", "load", "reflect" (any other one-port), "thru" or "line".
        sex: "male" or "female", of the standard and not of the test port; or None.
        nports: 1 or 2.
        z0: The kit's reference impedance.
        delay: The offset's one-way delay in seconds. In waveguide it is the length over c, without dispersion.
            A two-port defined by data that states none has the mean group delay of its S21.
        cutoff: The waveguide's cutoff frequency; zero in coax.
        f_min, f_max: The range of the definition.
        notes: What a user should know about the definition, such as figures that rest on a single source.
    """

    name: str
    kind: Kind
    sex: Sex | None
    nports: int
    z0: float
    delay: float
    cutoff: float
    f_min: float
    f_max: float
    notes: tuple[str, ...]
    _entry: StandardEntry
    _kit: KitEntry
    _definition: CircuitModel | Network
    _certified: tuple[Real, Real] | None
    _doubts: tuple[str, ...]

    def __init__(self, entry: StandardEntry, kit: KitEntry) -> None:
        z0 = float(kit.z0)
        f_min = max(float(entry.f_min or 0), float(kit.f_min or 0))
        f_max = min(float(entry.f_max or math.inf), float(kit.f_max or math.inf))
        definition: CircuitModel | Network
        if entry.table is None:
            definition = coefficients.circuit_model(entry, kit)
            delay = definition.offset.delay
        else:
            definition = tables.parse_network(entry.table, entry.nports, z0)
            f_min, f_max = max(f_min, float(definition.f[0])), min(f_max, float(definition.f[-1]))
            delay = _delay_of_data(definition, entry, kit)
        lone = f"Only one source confirms: {', '.join(entry.single_source)}." if entry.single_source else ""
        vars(self).update(name=entry.name, kind=entry.kind, sex=entry.sex, nports=entry.nports, z0=z0, delay=delay)
        vars(self).update(cutoff=coefficients.cutoff_of(kit.waveguide), f_min=f_min, f_max=f_max)
        vars(self).update(notes=tuple(filter(None, (entry.note, lone))), _entry=entry, _kit=kit)
        vars(self).update(_definition=definition, _certified=_certified_covariance(entry))
        vars(self).update(_doubts=self._warn_about_units())

    @property
    def coefficients(self) -> dict[str, tuple[float, str]]:
        """Each coefficient that the kit states, as its number and that number's unit."""
        stated = coefficients.stated_coefficients(self._entry)
        return {key: (number, coefficients.unit_of(key, self._kit.units)) for key, number in stated.items()}

    @property
    def data(self) -> Network | None:
        """The data that defines the standard, or None if coefficients do."""
        return self._definition if isinstance(self._definition, Network) else None

    def network(self, f: ArrayLike) -> Network:
        """Return the standard's S-parameters, referred to the kit's z0.

        Outside the range that the kit states this warns. Data is interpolated, and never extrapolated.
        """
        grid = as_grid(f)
        raised: tuple[str, ...] = ()
        if isinstance(self._definition, Network):
            s, raised = interpolate(self._definition.f, self._definition.s, grid, name=self._title)
        else:
            s = self._modelled(self._definition, grid)
        doubts = self._doubts + raised + self._warn_about_range(grid)
        return Network(grid, s, self.z0, name=f"{self._kit.name} {self.name}", comments=self.notes, warnings=doubts)

    def covariance(self, f: ArrayLike) -> Real | None:
        """Return the definition's (F, 2n², 2n²) covariance, or None if the kit states no uncertainty.

        The order is the real and the imaginary part of each element of S, row by row. Uncertain coefficients count
        as independent, and are propagated to first order.
        """
        grid, size, stated = as_grid(f), 2 * self.nports**2, self._entry.uncertainty
        if self._certified is not None:
            return interpolate_covariance(*self._certified, grid, f"{self._title} has a certificate that")
        if stated is None:
            return None
        if not isinstance(stated, dict):
            return np.tile(float(stated) ** 2 * np.eye(size), (len(grid), 1, 1))
        effects = np.stack([self._effect(key, figure, grid) for key, figure in stated.items()], axis=-1)
        return effects @ effects.transpose(0, 2, 1)

    def same_definition(self, other: "KitStandard") -> bool:
        """Whether another standard of this kit has the same S-parameters, range and uncertainty."""
        mine, theirs = (
            (one._definition, one.f_min, one.f_max, one._entry.uncertainty, one._entry.covariance_table)
            for one in (self, other)
        )
        return mine == theirs

    def _effect(self, key: str, uncertainty: float, f: Real) -> Real:
        """Return how far one standard uncertainty of a coefficient moves each part of S, by central difference."""
        entry = self._entry if self.delay else replace(self._entry, loss=None)  # no offset, so its loss is void
        defaults = {"offset_z0": self.z0, "eps_eff": 1.0, "resistance": self.z0 * (entry.ending == "load")}
        nominal = coefficients.stated_coefficients(entry).get(key, defaults.get(key, 0.0))
        step = 1e-3
        moved = (replace(entry, **{key: nominal + side * step * uncertainty}) for side in (1, -1))
        above, below = (self._modelled(coefficients.circuit_model(one, self._kit), f) for one in moved)
        return np.ascontiguousarray((above - below) / (2 * step)).reshape(len(f), -1).view(float)

    def _modelled(self, model: CircuitModel, f: Real) -> Complex:
        if self.cutoff and f[0] <= self.cutoff:
            raise CalibrationError(
                f"The waveguide of kit {self._kit.name} carries no wave at {describe_bands(f, f <= self.cutoff)}, "
                f"below its cutoff of {format_frequency(self.cutoff)}. Check the kit and the sweep."
            )
        s = model.s(f)
        if not np.isfinite(s).all():
            raise CalibrationError(
                f"{self._title} has no finite value at {describe_bands(f, not_finite(s))}. Check its coefficients."
            )
        return s

    def _warn_about_range(self, f: Real) -> tuple[str, ...]:
        # The kit's message is the same for all its standards, so that a calibration records it once.
        for title, entry in ((f"Kit {self._kit.name}", self._kit), (self._title, self._entry)):
            low, high = float(entry.f_min or 0), float(entry.f_max or math.inf)
            if low <= f[0] and f[-1] <= high:
                continue
            slack = rounding_tolerance(f)
            if (outside := (f + slack < low) | (f - slack > high)).any():
                used = f"is defined {describe_range(low, high)}, but is used at {describe_bands(f, outside)}"
                return (warn(f"{title} {used}. Results there may be wrong: narrow the sweep or use another kit."),)
        return ()

    def _warn_about_units(self) -> tuple[str, ...]:
        odd = coefficients.implausible_coefficients(self._entry, self._kit) if self.data is None else []
        odd += coefficients.implausible_uncertainties(self._entry, self._kit)
        advice = f"which no real standard has. Check that the numbers are in {self._kit.units} units."
        return (warn(f"{self._title} has {', '.join(odd)}, {advice}"),) if odd else ()

    @property
    def _title(self) -> str:
        return f"Standard {self.name!r} of kit {self._kit.name}"

    def __repr__(self) -> str:
        what = " ".join(filter(None, (self.sex, self.kind)))
        return f"<KitStandard {self.name!r} of {self._kit.name}: {what}, {describe_range(self.f_min, self.f_max)}>"


def describe_range(f_min: float, f_max: float) -> str:
    start = format_frequency(f_min) if f_min else "DC"
    return f"from {start} up" if math.isinf(f_max) else f"from {start} to {format_frequency(f_max)}"


def _delay_of_data(data: Network, entry: StandardEntry, kit: KitEntry) -> float:
    if entry.delay is not None or entry.length is not None:
        return coefficients.circuit_model(entry, kit).offset.delay
    if entry.nports == 1:
        return 0.0
    # The phase is linear in √(f² − fc²), which is f in coax.
    span = np.ptp(np.sqrt(np.maximum(data.f**2 - coefficients.cutoff_of(kit.waveguide) ** 2, 0)))
    phase = np.unwrap(np.angle(data.s[:, 1, 0]))
    return float((phase[0] - phase[-1]) / (2 * np.pi * span)) if span else 0.0


def _certified_covariance(entry: StandardEntry) -> tuple[Real, Real] | None:
    if entry.covariance_table is None:
        return None
    size = 2 * entry.nports**2
    f, values = tables.parse_rows(entry.covariance_table, size**2, "covariance_table")
    return f, without_placeholder(f, checked_covariance(f, values.reshape(-1, size, size), entry.nports))
