"""The spread of comparable results over frequency, gathered one sweep at a time."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable

import numpy as np

from vnakit.network.arrays import Real
from vnakit.network.network import Network
from vnakit.units import describe_grid
from vnakit.views.report.charts import MOST_POINTS, Chart
from vnakit.views.report.reading import Reading, Record
from vnakit.views.report.traces import families, panels

_MOST_UNJUDGED = 16  # charts of parameters without limits: all of a four-port
_MOST_DEVIATIONS = 8


class Envelope:
    """The extremes, mean and standard deviation of one trace, by Welford's update. Zero has no dB to average."""

    def __init__(self, points: int) -> None:
        self._count, self._mean, self._squares = np.zeros((3, points))
        self.low, self.high, self.passed_low, self.passed_high = np.full((4, points), np.nan)

    def add(self, values: Real, passed: bool) -> None:
        self.low, self.high = np.fmin(self.low, values), np.fmax(self.high, values)
        if passed:
            self.passed_low, self.passed_high = np.fmin(self.passed_low, values), np.fmax(self.passed_high, values)
        finite = np.isfinite(values)
        values = np.where(finite, values, self._mean)
        step = values - self._mean
        self._count += finite
        self._mean += step / np.maximum(self._count, 1)
        self._squares += step * (values - self._mean)

    @property
    def mean(self) -> Real:
        return np.where(self._count > 0, self._mean, np.nan)

    @property
    def deviation(self) -> Real:
        return np.where(self._count > 1, np.sqrt(self._squares / np.maximum(self._count - 1, 1)), np.nan)


class Spread:
    """Results with the same run, frequencies, ports, impedances, limits and kind of processing."""

    def __init__(self, record: Record, network: Network) -> None:
        self.records: list[Record] = []
        self.grid, self._f = describe_grid(network.f), network.f
        self._panels = panels((verdict.limit for verdict in record.verdicts), network)
        self._judged = [Envelope(len(panel.f)) for panel in self._panels]
        self._places = {name: at for members in families(network).values() for name, at in members.items()}
        self._magnitudes = {name: Envelope(len(network.f)) for name in self._places}

    def add(self, record: Record, network: Network) -> None:
        self.records.append(record)
        passed, db = record.state == "pass", network.db
        for panel, envelope in zip(self._panels, self._judged, strict=True):
            envelope.add(panel.values(network), passed)
        for name, (row, column) in self._places.items():
            self._magnitudes[name].add(db[:, row, column], passed)

    @property
    def duts(self) -> int:
        return len({record.dut for record in self.records})

    def charts(self) -> list[Chart]:
        charts = []
        for panel, envelope in zip(self._panels, self._judged, strict=True):
            margins = panel.margins(envelope.low, envelope.high)
            charts.append(self._draw(panel.chart(MOST_POINTS), envelope, panel.scale, margins))
        shown = {panel.place for panel in self._panels if panel.first.quantity == "db"}
        rest = [name for name, place in self._places.items() if place not in shown][:_MOST_UNJUDGED]
        charts += [self._draw(Chart(name, "dB", self._f), self._magnitudes[name], 1, []) for name in rest]
        deviations = Chart("Standard deviation", "dB", self._f, log=True)
        for colour, name in enumerate(list(self._places)[:_MOST_DEVIATIONS]):
            deviations.line(name, self._magnitudes[name].deviation, colour)
        return [*charts, deviations]

    def _draw(self, chart: Chart, envelope: Envelope, scale: float, margins: list[Real]) -> Chart:
        states = {record.state for record in self.records}
        colour = "fail" if "fail" in states else "pass"
        chart.band("all", envelope.low / scale, envelope.high / scale, colour, margins=margins)
        if {"pass", "fail"} <= states:
            chart.band("passed", envelope.passed_low / scale, envelope.passed_high / scale, "pass")
        return chart.line("mean", envelope.mean / scale, "ink")


class Spreads:
    """Sorts results into spreads. One with no like so far is kept only by name, and is read again if a like comes."""

    def __init__(self, read_again: Callable[[str], Reading]) -> None:
        self._read_again = read_again
        self._alone: dict[Hashable, str] = {}
        self._spreads: dict[Hashable, Spread] = {}

    def add(self, reading: Reading) -> None:
        record, network, key = reading.record, reading.network, _likeness(reading)
        if key is None or network is None:
            return
        if key not in self._spreads:
            if key not in self._alone:
                self._alone[key] = record.name
                return
            self._spreads[key] = Spread(record, network)
            self.add(self._read_again(self._alone.pop(key)))
        self._spreads[key].add(record, network)

    def largest_first(self) -> list[Spread]:
        return sorted(self._spreads.values(), key=lambda spread: -len(spread.records))


def _likeness(reading: Reading) -> Hashable | None:
    record, network = reading.record, reading.network
    if network is None or record.setup is None or record.state not in ("pass", "fail", "measured"):
        return None
    grid = hashlib.sha256(network.f.tobytes() + network.z0.tobytes()).digest()
    limits = tuple(verdict.limit for verdict in record.verdicts)
    return record.run, grid, record.setup.result, record.setup.steps, network.corrected, limits
