"""Limit lines, and the verdict of one on a network."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from vnakit.errors import NetworkError, suggest
from vnakit.network import labels, properties
from vnakit.network.arrays import Mask, Real
from vnakit.network.grid import rounding_tolerance
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency, format_quantity

LimitQuantity = Literal["db", "vswr", "phase", "group_delay"]
Bound = float | tuple[float, float]

UNITS = {"db": "dB", "vswr": "", "phase": "deg", "group_delay": "s"}
_LONGEST_DELAY = 0.1  # seconds: beyond any filter or cable, so its unit was forgotten
_WORDS = {"db": "", "vswr": " VSWR", "phase": " phase", "group_delay": " group delay"}


class Uncertain(Protocol):
    """A result with its uncertainty, as far as a guard band is concerned."""

    @property
    def network(self) -> Network: ...

    def magnitude_interval(self, coverage: float) -> tuple[Real, Real]: ...

    def degree_interval(self, coverage: float) -> tuple[Real, Real]: ...


@dataclass(frozen=True)
class Limit:
    """Bounds on one parameter over a band. A value that lies on a bound passes.

    Attributes:
        parameter: Such as "S21".
        min, max: A number, or the pair of values at `start` and `stop` for a line that slopes.
        quantity: "db", "vswr", "phase" in degrees, or "group_delay" in seconds. A phase counts modulo 360, so it
            needs both bounds, and they may run beyond ±180.
        start, stop: In hertz, both included. By default the ends of the sweep.
        aperture: The frequency steps over which group delay is taken.
        guard_band: A coverage probability, such as 0.95. The whole coverage interval must then be within the bounds.
    """

    parameter: str
    _: dataclasses.KW_ONLY
    min: Bound | None = None
    max: Bound | None = None
    quantity: LimitQuantity = "db"
    start: float | None = None
    stop: float | None = None
    aperture: int = 2
    guard_band: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        if self.quantity not in UNITS:
            raise NetworkError(f"A limit cannot be on {self.quantity!r}. {suggest(self.quantity, UNITS)}")
        if not isinstance(self.parameter, str):
            raise NetworkError(f'A limit names its parameter as text, such as "S21", not {self.parameter!r}.')
        vars(self).update({key: _checked(getattr(self, key), key) for key in ("min", "max", "start", "stop")})
        if self.min is None and self.max is None:
            raise NetworkError(f"The limit on {self.parameter} needs min, max or both.")
        start, stop = self.start or 0, math.inf if self.stop is None else self.stop
        if not 0 <= start <= stop:
            raise NetworkError(f"A limit's start must lie from 0 Hz to its stop, not at {format_frequency(start)}.")
        slopes = isinstance(self.min, tuple) or isinstance(self.max, tuple)
        if slopes and (self.start is None or self.stop is None or start == stop):
            raise NetworkError("A limit that slopes needs a start, and a stop above it.")
        self._check_bounds()
        if self.guard_band is not None and not 0 < self.guard_band < 1:
            raise NetworkError(f"guard_band is a coverage probability such as 0.95, not {self.guard_band!r}.")
        if self.guard_band is not None and self.quantity == "group_delay":
            raise NetworkError("Group delay takes no guard band: correlation between frequencies is not kept.")
        if self.aperture != 2 and self.quantity != "group_delay":
            raise NetworkError("Only a limit on group delay takes an aperture. Leave it out.")

    def _check_bounds(self) -> None:
        low, high = self.bounds(np.array([self.start or 0.0, self.stop or 0.0]))
        if (low > high).any():
            raise NetworkError(f"Nothing can meet the limit {self}: min is above max. A loss is negative in dB.")
        if self.quantity == "phase" and not (high - low < 360).all():
            raise NetworkError("Phase counts modulo 360, so its limit needs min and max, less than 360 degrees apart.")
        if self.quantity == "vswr" and (high < 1).any():
            raise NetworkError(f"Nothing can meet the limit {self}: a VSWR is at least 1.")
        ends = abs(np.concatenate([low, high]))
        if self.quantity == "group_delay" and (ends[np.isfinite(ends)] >= _LONGEST_DELAY).any():
            raise NetworkError(f'The limit {self} is in seconds. For 5 ns write 5e-9, or in a plan "5 ns".')

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]

    def covers(self, f: Real) -> Mask:
        """Return which frequencies are in the band. One that misses an end only by rounding is."""
        slack = rounding_tolerance(f)
        return (f + slack >= (self.start or 0)) & (f - slack <= (math.inf if self.stop is None else self.stop))

    def bounds(self, f: Real) -> tuple[Real, Real]:
        """Return the lower and the upper line at frequencies in the band. One that is not given is infinite."""

        def line(bound: Bound | None, missing: float) -> Real:
            if isinstance(bound, tuple):
                return np.interp(f, [self.start or 0, self.stop or 0], bound)
            return np.full(len(f), missing if bound is None else bound)

        return line(self.min, -math.inf), line(self.max, math.inf)

    def values(self, network: Network) -> Real:
        """Return the quantity at every frequency. A phase is given in the turn that is nearest to the bounds."""
        row, column = labels.find_parameter(self.parameter, network.port_labels, network.nports)
        s = network.s[:, row, column]
        if self.quantity == "vswr" and row != column:
            raise NetworkError(f"VSWR is of a reflection, such as S11, and {self.parameter} is a transmission.")
        if self.quantity == "group_delay":
            return properties.group_delay(network, self.parameter, aperture=self.aperture)
        if self.quantity == "phase":
            middle = np.mean(self.bounds(network.f), axis=0)
            degrees = np.angle(s, deg=True)
            return np.where(s == 0, np.nan, degrees + 360 * np.round((middle - degrees) / 360))
        return _from_magnitude(np.abs(s), self.quantity)

    def check(self, result: Network | Uncertain) -> LimitVerdict:
        """Judge each point in the band. A guard band needs what `Calibration.propagate` returns.

        A point without a value, such as the phase of zero, fails. A band without a point, or beyond the sweep, is an
        error.
        """
        network = result if isinstance(result, Network) else result.network
        inside = self.covers(network.f)
        if not inside.any():
            raise NetworkError(
                f"The limit {self} covers no point of the sweep, {describe_grid(network.f)}. "
                'Check its start and stop: a bare number is in hertz, and text may be "2.4 GHz".'
            )
        self._require_swept(network.f)
        f = network.f[inside]
        least, most = (end[inside] for end in judged_values(self, result))
        low, high = self.bounds(f)
        with np.errstate(invalid="ignore"):
            lines = ((self.min, least - low), (self.max, high - most))
            margins = np.stack([np.full(len(f), math.inf) if bound is None else gap for bound, gap in lines])
        margins[np.isnan(margins)] = -math.inf
        sides = [side for side, (bound, _) in enumerate(lines) if bound is not None]
        side = min(sides, key=lambda side: margins[side].min())
        k = margins[side].argmin()
        worst = (margins[side, k], f[k], (least, most)[side][k], (low, high)[side][k])
        margin, where, value, bound = map(float, worst)
        return LimitVerdict(self, margin, where, value, bound, len(f), int((margins < 0).any(axis=0).sum()))

    def _require_swept(self, f: Real) -> None:
        """A pass must not vouch for frequencies that were never measured."""
        slack = rounding_tolerance(f)
        if (self.start is not None and self.start < f[0] - slack[0]) or (self.stop or 0) > f[-1] + slack[-1]:
            raise NetworkError(
                f"The limit {self} reaches beyond the sweep, {describe_grid(f)}. Narrow it, or widen the sweep. "
                "Without a start or a stop, a limit ends where the sweep does."
            )

    def format(self, value: float) -> str:
        """Return a value or a margin with its unit."""
        if self.quantity == "group_delay" and math.isfinite(value):
            return format_quantity(value, "s", 4)
        return f"{value:.4g} {self.unit}".strip()

    def to_dict(self) -> dict[str, Any]:
        return {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Limit:
        """Undo `to_dict`, or take the limit from the `to_dict` of a verdict."""
        return cls(**{field.name: record[field.name] for field in dataclasses.fields(cls) if field.name in record})

    def __str__(self) -> str:
        bounds = [
            f"{sign} {' to '.join(map(self.format, np.atleast_1d(bound)))}"
            for sign, bound in ((">=", self.min), ("<=", self.max))
            if bound is not None
        ]
        ends = [("at", self.start)] if self.start == self.stop else [("from", self.start), ("to", self.stop)]
        band = "".join(f" {word} {format_frequency(f)}" for word, f in ends if f is not None)
        guard = f", with a {100 * self.guard_band:g} % guard band" if self.guard_band else ""
        text = f"{self.parameter}{_WORDS[self.quantity]} {' and '.join(bounds)}{band}{guard}"
        return f"{self.name} ({text})" if self.name else text


@dataclass(frozen=True)
class LimitVerdict:
    """How a network stands to a limit. It is true if the network passed.

    Attributes:
        margin: The least distance inside a bound, in the limit's unit; negative outside.
        f, value, bound: That point. With a guard band, `value` is the end of the coverage interval.
        points, failed: How many points were judged, and how many are outside.
    """

    limit: Limit
    margin: float
    f: float
    value: float
    bound: float
    points: int
    failed: int

    @property
    def passed(self) -> bool:
        return self.failed == 0

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return the limit's fields and the verdict's, in one flat dict."""
        return self.limit.to_dict() | {"passed": self.passed} | {k: v for k, v in vars(self).items() if k != "limit"}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> LimitVerdict:
        return cls(Limit.from_dict(record), *(record[field.name] for field in dataclasses.fields(cls)[1:]))

    def __str__(self) -> str:
        value = "no value" if math.isnan(self.value) else self.limit.format(self.value)
        point = f"{value} at {format_frequency(self.f)}, margin {self.limit.format(self.margin)}"
        if self.passed:
            return f"meets {self.limit}: {point}"
        return f"fails {self.limit} at {self.failed} of {self.points} points: {point}"


def judged_values(limit: Limit, result: Network | Uncertain) -> tuple[Real, Real]:
    """Return what is held against the lower and the upper bound: the values, or the ends of a guard band."""
    network = result if isinstance(result, Network) else result.network
    values = limit.values(network)
    if limit.guard_band is None:
        return values, values
    if isinstance(result, Network):
        raise NetworkError(f"The limit {limit} needs an uncertainty. Give it what Calibration.propagate returns.")
    at = (slice(None), *labels.find_parameter(limit.parameter, network.port_labels, network.nports))
    if limit.quantity == "phase":
        low, high = (values + (end - network.degrees)[at] for end in result.degree_interval(limit.guard_band))
    else:
        low, high = (_from_magnitude(end[at], limit.quantity) for end in result.magnitude_interval(limit.guard_band))
    return low, high


def _from_magnitude(size: Real, quantity: LimitQuantity) -> Real:
    with np.errstate(divide="ignore"):
        # A port that reflects more than it is sent must not pass for a well matched one.
        return 20 * np.log10(size) if quantity == "db" else (1 + size) / np.maximum(1 - size, 0)


def _checked(value: Any, key: str) -> Any:
    """Return None, a finite float, or for a bound a pair of them."""
    if value is None:
        return None
    is_bound = key in ("min", "max")
    is_pair = is_bound and isinstance(value, list | tuple) and len(value) == 2
    parts = value if is_pair else [value]
    if not all(isinstance(part, numbers.Real) and math.isfinite(part) for part in parts):
        form = "a finite number, or a pair for its start and stop" if is_bound else "a finite number of hertz"
        raise NetworkError(f"A limit's {key} is {form}, not {value!r}.")
    return tuple(map(float, parts)) if is_pair else float(value)
