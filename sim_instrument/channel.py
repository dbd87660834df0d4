"""A channel: one stimulus, its traces, and the waves of its last sweep."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sim_instrument.bench import Bench, Wiring
from sim_instrument.correction import CalSet
from sim_instrument.parser import ScpiError
from vnakit.network.arrays import Complex, Real, frozen

REFERENCE, TEST = 0, 1
_SETTLING_SECONDS = 5e-6  # at each point

Receiver = tuple[int, int]  # REFERENCE or TEST, and the port's index
Waves = dict[int, Complex]  # for each source that drove, the (2, N, F) readings of the receivers


class Parameter(NamedTuple):
    """What a trace shows: a receiver, or the ratio of two, while one source drives."""

    label: str
    source: int
    numerator: Receiver
    denominator: Receiver | None = None
    scattering: bool = False


def s_parameter(receiver: int, source: int) -> Parameter:
    return Parameter(f"S{receiver + 1}{source + 1}", source, (TEST, receiver), (REFERENCE, source), scattering=True)


@dataclass
class Trace:
    name: str
    number: int
    parameter: Parameter
    format: str = "MLOG"
    delay: float = 0.0
    wave_source: int = 0  # the ENA keeps it apart from the parameter


@dataclass
class Segment:
    start: float
    stop: float
    points: int
    bandwidth: float
    power: float
    on: bool = True
    dwell: float = 0.0


class Running(NamedTuple):
    """A sweep that has been triggered. Its waves appear when it ends."""

    end: float
    waves: Waves
    sweeps: int
    awaited: bool


@dataclass
class Channel:
    """The fields are what a user can set."""

    start: float
    stop: float
    cw: float
    bandwidth: float
    powers: list[float]
    points: int = 201
    kind: str = "LIN"
    fixed: bool = False  # the VectorStar's CW mode, which leaves the kind of sweep as it is
    power_start: float = -10.0
    power_stop: float = 0.0
    sloped: bool = False
    slope: float = 0.0  # dB a gigahertz
    coupled_power: bool = True
    segments: list[Segment] = field(default_factory=list)
    segment_bandwidth: bool = False
    segment_power: bool = False
    segment_layout: tuple[bool, ...] = (False, False, False)  # the ENA's centre and span, delay and time columns
    least_sweep_time: float = 0.0
    averaging: bool = False
    averages: int = 1
    average_mode: str = "SWE"
    mode: str = "CONT"
    trigger: str = "IMM"
    groups: int = 1
    port_delays: dict[int, float] = field(default_factory=dict)
    traces: list[Trace] = field(default_factory=list)
    selected: str | None = None
    correcting: bool = False
    calibration: CalSet | None = None

    def __post_init__(self) -> None:
        self.waves: Waves = {}
        self.running: Running | None = None
        self.left_running_on: Wiring | None = None  # held with this connected; that sweep is worked out on demand
        self.armed = 0  # triggers that it waits for
        self.averaged = 0
        self.draft: CalSet | None = None
        self._mean: Waves = {}
        self._grid: tuple[object, Real] | None = None

    def settings(self) -> dict[str, Any]:
        shown = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return shown | {
            "powers": list(self.powers),
            "port_delays": dict(self.port_delays),
            "segments": [dataclasses.asdict(segment) for segment in self.segments],
            "traces": [vars(trace) | {"parameter": trace.parameter.label} for trace in self.traces],
            "calibration": self.calibration and self.calibration.summary(),
        }

    @property
    def swept_segments(self) -> list[Segment]:
        return (
            [segment for segment in self.segments if segment.on]
            if self.kind.endswith("SEGM") and not self.fixed
            else []
        )

    @property
    def grid_key(self) -> object:
        """Differs whenever the frequencies do."""
        if segments := self.swept_segments:
            return [(segment.start, segment.stop, segment.points) for segment in segments]
        return (self.kind, self.points, self.cw if self.at_one_frequency else (self.start, self.stop))

    @property
    def at_one_frequency(self) -> bool:
        return self.fixed or self.kind in ("CW", "POW", "POIN")

    @property
    def f(self) -> Real:
        if self._grid is None or self._grid[0] != self.grid_key:
            if segments := self.swept_segments:
                f = np.concatenate([np.linspace(segment.start, segment.stop, segment.points) for segment in segments])
            elif self.at_one_frequency:
                f = np.full(self.points, self.cw)
            else:
                f = (np.geomspace if self.kind == "LOG" else np.linspace)(self.start, self.stop, self.points)
            self._grid = self.grid_key, frozen(f)
        return self._grid[1]

    @property
    def axis(self) -> Real:
        """What the traces are drawn against: hertz, dBm, seconds or the number of the point."""
        if self.kind == "POW":
            return np.linspace(self.power_start, self.power_stop, self.points)
        if self.kind == "CW":
            return np.linspace(0, self.sweep_time, self.points)
        return np.arange(1.0, self.points + 1) if self.kind == "POIN" else self.f

    def _by_segment(self, name: str, enabled: bool, otherwise: float | Real) -> float | Real:
        if not (enabled and (segments := self.swept_segments)):
            return otherwise
        return np.repeat([float(getattr(part, name)) for part in segments], [part.points for part in segments])

    @property
    def _bandwidths(self) -> float | Real:
        point_averages = self.averages if self.averaging and self.average_mode == "POIN" else 1
        return self._by_segment("bandwidth", self.segment_bandwidth, self.bandwidth) / point_averages

    @property
    def sweep_time(self) -> float:
        """The seconds that one source takes."""
        return max(self.least_sweep_time, len(self.f) * float(np.mean(1 / self._bandwidths) + _SETTLING_SECONDS))

    @property
    def sweeps_to_average(self) -> int:
        return self.averages if self.averaging and self.average_mode != "POIN" else 1

    @property
    def sources(self) -> list[int]:
        """Only the ports that some trace needs drive."""
        needed = {trace.parameter.source for trace in self.traces}
        if self.calibration and any(self.corrects(trace.parameter) for trace in self.traces):
            needed.update(self.calibration.ports)
        return sorted(needed)

    def corrects(self, parameter: Parameter) -> bool:
        ports = self.calibration.ports if self.calibration and self.correcting else ()
        return parameter.scattering and parameter.source in ports and parameter.numerator[1] in ports

    def restart_average(self) -> None:
        self.averaged, self._mean = 0, {}

    def forget(self) -> None:
        """Drop all that belongs to other frequencies than the present ones."""
        self.waves, self.running, self.left_running_on = {}, None, None
        self.restart_average()
        if self.correcting and self.calibration and not self.calibration.covers(self.f):
            self.correcting = False

    def sweep(self, bench: Bench, count: int, *, output: bool, wiring: Wiring | None = None) -> Waves:
        """Return the waves after `count` more sweeps.

        The average is the usual running one, in which sweep k has the weight 1 / min(k, averages), so that what was
        connected before lingers until it is restarted. One draw of noise stands for all the new sweeps.
        """
        sources, averages = self.sources, self.sweeps_to_average
        done = self.averaged if averages > 1 and list(self._mean) == sources else 0
        kept, variance = _running_average(done, count, averages)
        waves = {}
        for source in sources:
            power = self.axis if self.kind == "POW" else self.powers[source]
            level = self._by_segment("power", self.segment_power, power)
            if self.sloped:
                level = np.minimum(level + self.slope * self.f / 1e9, bench.model.power[1])
            bandwidth = self._bandwidths * variance / (1 - kept) ** 2
            waves[source] = bench.measure(self.f, source, level if output else -np.inf, bandwidth, wiring)
            if kept:
                waves[source] += kept * (self._mean[source] - waves[source])
        self.averaged = min(done + count, averages)
        self._mean = {source: mean.copy() for source, mean in waves.items()} if averages > 1 else {}
        for readings in waves.values():
            readings *= bench.arbitrary_phases(len(self.f))
        return waves

    def trace(self, name: str | None = None) -> Trace:
        """Return the trace with this name, or the selected one."""
        for trace in self.traces:
            if trace.name == (self.selected if name is None else name):
                return trace
        raise ScpiError(-221, "no trace is selected") if name is None else ScpiError(-224, f"no trace is named {name}")


def _running_average(done: int, count: int, averages: int) -> tuple[float, float]:
    """Return the weight left to the old average after `count` more sweeps, and the sum of their squared weights."""
    filling = min(count, max(averages - done, 0))
    kept, variance = (done / (done + filling), filling / (done + filling) ** 2) if filling else (1.0, 0.0)
    decay = (1 - 1 / averages) ** (count - filling)
    return kept * decay, variance * decay**2 + (1 - decay**2) / (2 * averages - 1)
