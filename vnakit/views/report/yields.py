"""Yield: over all DUTs, by limit, and by run or metadata."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from vnakit.network.limits import Limit, LimitVerdict
from vnakit.views.report.charts import Chart, histogram
from vnakit.views.report.reading import STATES, Record, State

_FEWEST_TO_CHART = 5
_MOST_CHARTED_LIMITS = 12
_MOST_GROUPS = 30
_MOST_BREAKDOWNS = 6


def percent(part: int, whole: int) -> str:
    """Round down, so that 100 % means all."""
    return f"{part * 1000 // whole / 10:g} %" if whole else ""


@dataclass(frozen=True)
class Tally:
    """DUTs by state. One that its run could not correct or judge has failed, as it has for `vnakit run`."""

    states: Counter[State]
    failed: int

    @classmethod
    def of(cls, records: Iterable[Record]) -> Tally:
        order = list(STATES)
        worst: dict[tuple[str | None, str], State] = {}
        for record in records:
            worst[record.dut] = min(worst.get(record.dut, record.state), record.state, key=order.index)
        failed = sum(state == "fail" or (state == "error" and run is not None) for (run, _), state in worst.items())
        return cls(Counter(worst.values()), failed)

    @property
    def duts(self) -> int:
        return self.states.total()

    @property
    def passed(self) -> int:
        return self.states["pass"]

    @property
    def judged(self) -> int:
        return self.passed + self.failed


class LimitYield:
    """How the DUTs stand to one limit. Of a DUT's repeats the worst counts."""

    def __init__(self, label: str, limit: Limit, sweeps: Sequence[tuple[Record, LimitVerdict]]) -> None:
        self.label, self.limit = label, limit
        by_dut: dict[object, float] = {}
        for record, verdict in sweeps:
            by_dut[record.dut] = min(by_dut.get(record.dut, np.inf), verdict.margin)
        self._by_sweep = np.array([verdict.margin for _, verdict in sweeps])
        margins = np.array(list(by_dut.values()))
        self._finite = margins[np.isfinite(margins)]
        self.judged, self.passed = len(margins), int((margins >= 0).sum())
        self.worst_record, self.worst = sweeps[int(self._by_sweep.argmin())]
        all_finite = len(self._finite) == len(margins)
        self.mean = float(margins.mean()) if all_finite else None
        self.deviation = float(margins.std(ddof=1)) if all_finite and len(margins) > 1 else None

    def charts(self) -> list[Chart]:
        scale, unit = (1e-12, "ps") if self.limit.quantity == "group_delay" else (1, self.limit.unit)
        charts = []
        if len(self._finite) >= _FEWEST_TO_CHART:
            x_label = f"Margin ({unit})" if unit else "Margin"
            x_label += f", without {infinite} infinite" if (infinite := self.judged - len(self._finite)) else ""
            charts.append(histogram(f"{self.label}: distribution", x_label, self._finite / scale))
        if len(self._by_sweep) >= _FEWEST_TO_CHART:
            margins, order = self._by_sweep / scale, np.arange(1.0, len(self._by_sweep) + 1)
            trend = Chart(f"{self.label}: margin", unit, order, axis="number", x_label="Order of measuring")
            trend.limit(order[[0, -1]], [0, 0], "below")
            trend.dots("", np.where(margins >= 0, margins, np.nan), "pass")
            charts.append(trend.dots("", np.where(margins < 0, margins, np.nan), "fail"))
        return charts


def by_limit(records: Iterable[Record]) -> dict[Limit, LimitYield]:
    sweeps = defaultdict(list)
    for record in records:
        for verdict in record.verdicts:
            sweeps[verdict.limit].append((record, verdict))
    return {limit: LimitYield(f"L{n}", limit, judged) for n, (limit, judged) in enumerate(sweeps.items(), 1)}


def margin_charts(limits: Iterable[LimitYield]) -> list[Chart]:
    """Chart every limit, or of very many those that fail most DUTs."""
    limits = list(limits)
    chosen = sorted(limits, key=lambda each: (each.passed - each.judged, -each.judged))[:_MOST_CHARTED_LIMITS]
    return [chart for each in limits if each in chosen for chart in each.charts()]


def breakdowns(records: Sequence[Record]) -> list[tuple[str, dict[str, Tally]]]:
    """Return the yield by run, and by each metadata key that parts the DUTs into a few groups, such as a wafer."""
    duts = Tally.of(records).judged
    keys = dict.fromkeys(key for record in records for key in record.metadata)
    tables = []
    for key in (None, *keys):
        groups = defaultdict(list)
        for record in records:
            groups[record.run if key is None else record.metadata.get(key)].append(record)
        if key is None or 1 < len(groups.keys() - {None}) <= min(_MOST_GROUPS, duts / 3):
            tallies = {"(none)" if value is None else value: Tally.of(group) for value, group in groups.items()}
            tallies = {value: tally for value, tally in tallies.items() if tally.judged}
            if len(tallies) > 1:
                tables.append(("Run" if key is None else key, tallies))
    return tables[:_MOST_BREAKDOWNS]
