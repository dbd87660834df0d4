"""How far runs can be trusted: whether they finished, and how far their check standards moved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from vnakit.archive.entry import Entry
from vnakit.archive.run_records import is_check, run_of
from vnakit.views.report.charts import Chart


@dataclass(frozen=True)
class Check:
    """`drift` is as the run stored it, or None after an `error`."""

    name: str
    time: datetime
    passed: bool
    drift: Mapping[str, Any] | None
    error: str | None


@dataclass(frozen=True)
class CheckSeries:
    run: str
    standard: str
    checks: list[Check]

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def worst(self) -> Mapping[str, Any] | None:
        return max((check.drift for check in self.checks if check.drift), key=lambda d: d["deviation"], default=None)

    def chart(self) -> Chart | None:
        checks = sorted((check.time.timestamp(), n, check.drift) for n, check in enumerate(self.checks) if check.drift)
        if not checks:
            return None
        seconds, deviation, tolerance = np.array([(t, d["deviation"], d["tolerance"]) for t, _, d in checks]).T
        chart = Chart("Largest deviation of any S-parameter", "", seconds, axis="time")
        chart.limit(seconds, tolerance, "above").line("", deviation, "grey")
        chart.dots("", np.where(deviation <= tolerance, deviation, np.nan), "pass")
        return chart.dots("", np.where(deviation > tolerance, deviation, np.nan), "fail")


def unfinished_runs(entries: Iterable[Entry]) -> dict[str, str]:
    """Return what each run lacks that stopped early, or is still going."""
    runs: dict[str, list[Mapping[str, Any]]] = defaultdict(list)
    for run in filter(None, map(run_of, entries)):
        runs[run["name"]].append(run)
    lacking = {}
    for name, sweeps in runs.items():
        stored, planned = sum(run["kind"] == "dut" for run in sweeps), sweeps[-1].get("planned", 0)
        # Counting is not enough: DUTs that the plan no longer lists are stored too.
        if (missing := max(planned - stored, sweeps[-1].get("remaining", 0))) > 0:
            lacking[name] = f"{planned - missing} of its {planned} sweeps are here"
        elif stored < len(sweeps) and sweeps[-1]["kind"] != "check":
            lacking[name] = "no check follows its last DUT"
    return lacking


def follow_checks(entries: Iterable[Entry]) -> tuple[list[CheckSeries], set[str]]:
    """Return each standard's checks, and the DUTs whose last check before or next check after failed."""
    series: dict[tuple[str, str], list[Check]] = defaultdict(list)
    since_check: dict[str, list[str]] = defaultdict(list)
    drifting: dict[str, bool] = {}
    suspects: set[str] = set()
    for entry in entries:
        if not (run := run_of(entry)):
            continue
        name, stored = run["name"], entry.annotations
        if not is_check(entry):
            since_check[name].append(entry.name)
            if drifting.get(name):
                suspects.add(entry.name)
            continue
        check = Check(entry.name, entry.time, bool(stored.get("passed")), stored.get("drift"), stored.get("error"))
        series[name, run["subject"]].append(check)
        drifting[name], before = not check.passed, since_check.pop(name, [])
        if not check.passed:
            suspects.update(before)
    return [CheckSeries(*key, checks) for key, checks in series.items()], suspects
