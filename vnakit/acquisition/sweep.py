"""The settings of a sweep."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from vnakit.errors import InstrumentError, suggest
from vnakit.network.arrays import Real
from vnakit.units import describe_grid, format_frequency

_SETTINGS = ("if_bandwidth", "power", "averages", "ports")


class Segment(NamedTuple):
    """Points from `start` to `stop` hertz, both included."""

    start: float
    stop: float
    points: int


@dataclass(frozen=True)
class Sweep:
    """What to measure. Build one with `linear`, `log` or `segmented`.

    Attributes:
        if_bandwidth: In hertz. None keeps the instrument's own.
        power: In dBm. None keeps the instrument's own.
        averages: How many sweeps are averaged.
        ports: The analyser's ports to measure, numbered from 1. None takes 1 and 2, or the only one.
    """

    kind: Literal["linear", "log", "segmented"]
    segments: tuple[Segment, ...]
    if_bandwidth: float | None = None
    power: float | None = None
    averages: int = 1
    ports: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("linear", "log", "segmented"):
            raise InstrumentError(f"A sweep is linear, log or segmented, not {self.kind!r}.")
        segments = tuple(_checked_segment(segment) for segment in self.segments)
        if not segments or (len(segments) > 1 and self.kind != "segmented"):
            raise InstrumentError(f"A {self.kind} sweep cannot have {len(segments)} segments.")
        if any(later.start <= earlier.stop for earlier, later in pairwise(segments)):
            raise InstrumentError("Each segment must start above the stop frequency of the one before.")
        if self.if_bandwidth is not None and not 0 < _number(self.if_bandwidth, "The IF bandwidth", "hertz") < math.inf:
            raise InstrumentError(f"The IF bandwidth must be above 0 Hz, not {self.if_bandwidth!r}.")
        if self.power is not None and not math.isfinite(_number(self.power, "The power", "dBm")):
            raise InstrumentError(f"The power must be a finite number of dBm, not {self.power!r}.")
        if not isinstance(self.ports, Iterable | None):
            raise InstrumentError(f"Give the ports as a list, such as [1] or [1, 2], not {self.ports!r}.")
        ports = None if self.ports is None else tuple(_count(port, "A port number") for port in self.ports)
        if ports is not None and not 0 < len(ports) == len(set(ports)):
            raise InstrumentError(f"Name one or more ports, each once, not {list(ports)}.")
        vars(self).update(segments=segments, ports=ports, averages=_count(self.averages, "The number of averages"))

    @classmethod
    def linear(cls, start: float, stop: float, points: int, **settings: Any) -> Sweep:
        """Evenly spaced points. `settings` are if_bandwidth, power, averages and ports."""
        return cls("linear", (Segment(start, stop, points),), **_known(settings))

    @classmethod
    def log(cls, start: float, stop: float, points: int, **settings: Any) -> Sweep:
        """Points in equal ratios."""
        return cls("log", (Segment(start, stop, points),), **_known(settings))

    @classmethod
    def segmented(cls, segments: Iterable[tuple[float, float, int]], **settings: Any) -> Sweep:
        """Several linear stretches, each (start, stop, points)."""
        return cls("segmented", tuple(map(_checked_segment, segments)), **_known(settings))

    @property
    def start(self) -> float:
        return self.segments[0].start

    @property
    def stop(self) -> float:
        return self.segments[-1].stop

    @property
    def points(self) -> int:
        return sum(segment.points for segment in self.segments)

    @property
    def f(self) -> Real:
        """The frequencies asked for. A measurement carries those that the instrument used."""
        spaced = np.geomspace if self.kind == "log" else np.linspace
        return np.concatenate([spaced(*segment) for segment in self.segments])

    def replace(self, **changes: Any) -> Sweep:
        """Return a copy with other settings."""
        return dataclasses.replace(self, **changes)

    def __str__(self) -> str:
        parts = [f"{self.kind}, {describe_grid(self.f)}"]
        if self.if_bandwidth is not None:
            parts.append(f"IF bandwidth {format_frequency(self.if_bandwidth)}")
        if self.power is not None:
            parts.append(f"{self.power:g} dBm")
        if self.averages > 1:
            parts.append(f"{self.averages} averages")
        return ", ".join(parts)


def _known(settings: dict[str, Any]) -> dict[str, Any]:
    for name in settings:
        if name not in _SETTINGS:
            raise InstrumentError(f"A sweep has no setting {name!r}. {suggest(name, _SETTINGS)}")
    return settings


def _is_number(value: Any) -> bool:
    return isinstance(value[()] if isinstance(value, np.ndarray) else value, numbers.Real)


def _number(value: float, what: str, unit: str) -> float:
    if not _is_number(value):
        raise InstrumentError(f"{what} must be a plain number of {unit}, not {value!r}.")
    return value


def _count(value: float, what: str) -> int:
    if not (_is_number(value) and 1 <= value < math.inf and value == int(value)):
        raise InstrumentError(f"{what} must be a whole number from 1, not {value!r}.")
    return int(value)


def _checked_segment(segment: tuple[float, float, int]) -> Segment:
    try:
        start, stop, points = segment
    except (TypeError, ValueError):
        raise InstrumentError(f"Segments are a list of (start, stop, points), but one is {segment!r}.") from None
    start, stop = _number(start, "The start", "hertz"), _number(stop, "The stop", "hertz")
    points = _count(points, "The number of points")
    if not 0 < start <= stop < math.inf or (start == stop) != (points == 1):
        raise InstrumentError(
            f"Cannot sweep {points} points from {start:g} Hz to {stop:g} Hz. The start must be above 0 Hz and below "
            "the stop, or equal to it for a single point."
        )
    return Segment(float(start), float(stop), points)
