"""Which traces of a network are drawn together, and the charts of one DUT."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vnakit.calibration.uncertainty.intervals import Interval, polar_intervals
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.network import labels
from vnakit.network.arrays import Real
from vnakit.network.limits import Limit, LimitVerdict, judged_values
from vnakit.network.network import Network
from vnakit.views.report.charts import MOST_POINTS, Chart, decibels

COVERAGE = 0.95
MOST_PORTS = 8
FEWEST_POINTS = 64

_CLOSE_UP_RATIO = 12
_TITLES = {"db": "", "vswr": " VSWR", "phase": " phase", "group_delay": " group delay"}
_SECONDS = ((1e-6, "µs"), (1e-9, "ns"), (1e-12, "ps"))


class Panel:
    """The limits on one trace, which share a chart. Values and margins are in the limits' own unit."""

    def __init__(self, limits: Sequence[Limit], network: Network, *, close_up: bool = False) -> None:
        self.limits, self.first, f = limits, limits[0], network.f
        self.place = labels.find_parameter(self.first.parameter, network.port_labels, network.nports)
        covered = np.flatnonzero(np.any([limit.covers(f) for limit in limits], axis=0))
        # Outside its band a VSWR or a delay is often so large that it would flatten the part that is judged.
        self.span = slice(None) if self.first.quantity == "db" and not close_up else slice(covered[0], covered[-1] + 1)
        self.title = self.first.parameter + _TITLES[self.first.quantity]
        self.title += f", {self.first.name or 'close-up'}" if close_up else ""
        self.f = f[self.span]
        self.scale, self.unit = 1.0, "°" if self.first.quantity == "phase" else self.first.unit
        if self.first.quantity == "group_delay":
            bounds = abs(np.concatenate(self.first.bounds(self.f)))
            size = bounds[np.isfinite(bounds)].max()
            self.scale, self.unit = next((step for step in _SECONDS if size >= step[0]), _SECONDS[-1])

    def values(self, network: Network) -> Real:
        return self.first.values(network)[self.span]

    def margins(self, low: Real, high: Real) -> list[Real]:
        """Return how far inside each limit a band is at each point: infinitely far where the limit does not apply."""
        margins = []
        for limit in self.limits:
            least, most = limit.bounds(self.f)
            with np.errstate(invalid="ignore"):
                margin = np.fmin(low - least, most - high)
            margins.append(np.where(limit.covers(self.f), margin, np.inf))
        return margins

    def chart(self, points: int) -> Chart:
        chart = Chart(self.title, self.unit, self.f, points=points)
        for limit in self.limits:
            ends = np.clip([limit.start or 0, np.inf if limit.stop is None else limit.stop], self.f[0], self.f[-1])
            # A straight line in frequency is a curve on a logarithmic axis.
            x = np.geomspace(ends[0], ends[1], 24) if chart.content.get("logX") else ends
            low, high = limit.bounds(x)
            if limit.min is not None:
                chart.limit(x, low / self.scale, "below")
            if limit.max is not None:
                chart.limit(x, high / self.scale, "above")
        return chart


def panels(limits: Iterable[Limit], network: Network) -> list[Panel]:
    grouped: dict[object, list[Limit]] = {}
    for limit in limits:
        place = labels.find_parameter(limit.parameter, network.port_labels, network.nports)
        # Each limit on a phase picks its own turn.
        key = limit if limit.quantity == "phase" else (place, limit.quantity, limit.aperture, limit.guard_band)
        grouped.setdefault(key, []).append(limit)
    found = []
    for group in grouped.values():
        found.append(Panel(group, network))
        found += [Panel([limit], network, close_up=True) for limit in group if _needs_close_up(limit, network)]
    return found


def _needs_close_up(limit: Limit, network: Network) -> bool:
    """Whether the trace's range would flatten what the limit is about, as a stop band does to a filter's ripple."""
    if limit.quantity != "db":
        return False
    values, inside = limit.values(network), limit.covers(network.f)
    near = np.concatenate([values[inside], *limit.bounds(network.f[inside])])
    far = values[np.isfinite(values)]
    return bool(inside.sum() > 1 and len(far) and np.ptp(far) > _CLOSE_UP_RATIO * np.ptp(near[np.isfinite(near)]))


def families(network: Network) -> dict[str, dict[str, tuple[int, int]]]:
    """Return the parameters that share a chart, by its title."""
    grouped: dict[str, dict[str, tuple[int, int]]] = {}
    for name, (row, column) in sorted(network.parameter_names.items(), key=lambda item: item[1][::-1]):
        port = network.port_labels[column] if network.port_labels else f"port {column + 1}"
        title = "Reflection" if row == column else f"Transmission from {port}" if network.nports > 2 else "Transmission"
        if max(row, column) < MOST_PORTS:
            grouped.setdefault(title, {})[name] = row, column
    return grouped


class _Intervals:
    """An uncertainty whose intervals are worked out once for all of a DUT's charts."""

    def __init__(self, result: UncertainNetwork) -> None:
        self.network, self._covariance = result.network, result.covariance
        self._known: dict[float, tuple[Interval, Interval]] = {}

    def _both(self, coverage: float) -> tuple[Interval, Interval]:
        if coverage not in self._known:
            self._known[coverage] = polar_intervals(self.network.s, self._covariance, coverage)
        return self._known[coverage]

    def magnitude_interval(self, coverage: float) -> Interval:
        return self._both(coverage)[0]

    def degree_interval(self, coverage: float) -> Interval:
        return self._both(coverage)[1]


def dut_charts(
    network: Network, uncertainty: UncertainNetwork | None, verdicts: Sequence[LimitVerdict], allowance: int
) -> list[Chart]:
    """Return a chart for each trace with limits, and then the rest, in about `allowance` values in all."""
    intervals = _Intervals(uncertainty) if uncertainty else None
    judged, grouped = panels((verdict.limit for verdict in verdicts), network), families(network)
    shown = {panel.place for panel in judged if panel.first.quantity == "db"}
    with_phase = network.nports <= 2
    count = len(judged) - len(shown) + sum(map(len, grouped.values())) * (1 + with_phase)
    points = min(max(allowance // (count * (3 if intervals else 1)), FEWEST_POINTS), MOST_POINTS)
    charts = [_limit_chart(panel, network, intervals, verdicts, points) for panel in judged]

    band = [decibels(end) for end in intervals.magnitude_interval(COVERAGE)] if intervals else None
    quantities = [_Quantity("", "dB", network.db, band, shown)]
    if with_phase:
        degrees = np.where(network.s == 0, np.nan, network.degrees)
        turns = intervals.degree_interval(COVERAGE) if intervals else None
        quantities.append(_Quantity(" phase", "°", degrees, turns, set()))
    for quantity in quantities:
        for title, members in grouped.items():
            if set(members.values()) - quantity.shown:
                charts.append(_family_chart(title, members, quantity, network.f, points))
    return charts


class _Quantity(NamedTuple):
    word: str
    unit: str
    values: Real
    band: Sequence[Real] | None
    shown: set[tuple[int, int]]  # has a chart of its own


def _family_chart(title: str, members: dict[str, tuple[int, int]], quantity: _Quantity, f: Real, points: int) -> Chart:
    drawn = [name for name, place in members.items() if place not in quantity.shown]
    chart = Chart((title if len(drawn) > 1 else drawn[0]) + quantity.word, quantity.unit, f, points=points)
    for colour, (name, (row, column)) in enumerate(members.items()):
        if name in drawn:
            values = quantity.values[:, row, column]
            if quantity.band is not None:
                low, high = (np.where(np.isnan(values), np.nan, end[:, row, column]) for end in quantity.band)
                chart.band("", low, high, colour).content["uncertain"] = True
            chart.line(name if len(drawn) > 1 else "", values, colour)
    return chart


def _limit_chart(
    panel: Panel, network: Network, intervals: _Intervals | None, verdicts: Sequence[LimitVerdict], points: int
) -> Chart:
    chart, values = panel.chart(points), panel.values(network)
    if intervals and panel.first.quantity != "group_delay":
        coverage = panel.first.guard_band or COVERAGE
        guarded = dataclasses.replace(panel.first, guard_band=coverage)
        low, high = (end[panel.span] for end in judged_values(guarded, intervals))
        label = f"{100 * coverage:g} % {'guard band' if panel.first.guard_band else 'interval'}"
        chart.band(label, low, high, margins=panel.margins(low, high)).content["uncertain"] = True
    chart.line("", values / panel.scale, margins=panel.margins(values, values))
    for verdict in verdicts:
        if verdict.limit in panel.limits and not verdict.passed:
            chart.mark(verdict.f, (verdict.bound if np.isnan(verdict.value) else verdict.value) / panel.scale)
    return chart
