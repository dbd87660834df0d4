"""Everything that a report says, gathered in one pass over the archive."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from vnakit.archive.archive import Archive, Progress
from vnakit.archive.entry import Entry
from vnakit.archive.run_records import is_check
from vnakit.errors import ArchiveError, VnakitWarning
from vnakit.network.limits import Limit
from vnakit.views.report import drift, traces, yields
from vnakit.views.report.calibrations import CalibrationView, describe_calibration
from vnakit.views.report.charts import MOST_POINTS, Chart
from vnakit.views.report.reading import Reading, Record, cause_of, open_entry, read
from vnakit.views.report.spread import Spread, Spreads

Verdict = Literal["pass", "doubtful", "incomplete", "fail", "no limits"]

# The values drawn for all DUTs together, and for all calibrations. Each takes 5 to 8 bytes of the page.
_DUT_VALUES = 1_800_000
_CALIBRATION_VALUES = 300_000
_TRACES_OF_A_CALIBRATION = 16
_MOST_COLUMNS = 4
_WIDEST_COLUMN = 40


@dataclass
class Row:
    """A sweep in the table of DUTs. `uncertainty` is what `UncertainNetwork.to_dict` returns."""

    record: Record
    charts: list[Chart] = field(default_factory=list)
    uncertainty: dict[str, Any] | None = None
    is_raw: bool = False


@contextmanager
def _recording(messages: list[str]) -> Iterator[None]:
    """Put a doubt about one DUT, such as an aliased delay, beside that DUT instead of on the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VnakitWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, VnakitWarning):
            messages.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


class Contents:
    """Holds no sweep longer than it takes to thin it, so memory grows with the page and not with the archive."""

    def __init__(self, archive: Archive, names: list[str] | None, progress: Progress) -> None:
        opened = {name: open_entry(archive, name) for name in archive}
        for name in names or ():
            if name not in opened:
                archive[name]  # raises the error that suggests a name
        entries = {name: entry for name, entry in opened.items() if isinstance(entry, Entry)}
        # The checks that vouch for a DUT are not among those chosen by its metadata.
        checks, suspects = drift.follow_checks(entries.values())
        duts = [name for name in opened if name not in entries or _is_dut(entries[name])]
        wanted = set(duts if names is None else names)
        chosen = [opened[name] for name in duts if name in wanted]
        self.left_out = len(duts) - len(chosen)

        spreads = Spreads(lambda name: read(entries[name]))
        self.rows: list[Row] = []
        for done, entry in enumerate(chosen, 1):
            self.rows.append(Row(entry) if isinstance(entry, Record) else _row(entry, spreads, len(chosen)))
            self.rows[-1].record.suspect = entry.name in suspects
            if progress:
                progress(done, len(chosen))
        self.records = records = [row.record for row in self.rows]
        runs = {record.run for record in records}
        self.checks = [series for series in checks if names is None or series.run in runs]
        unfinished = drift.unfinished_runs(entries.values())
        self.unfinished = {run: lack for run, lack in unfinished.items() if names is None or run in runs}
        self.spreads = spreads.largest_first()
        self.tally = yields.Tally.of(records)
        self.limits = yields.by_limit(records)
        self.margin_charts = yields.margin_charts(self.limits.values())
        self.breakdowns = yields.breakdowns(records)
        self.setups = Counter(record.setup for record in records if record.setup)
        self.setup_numbers = {setup: number for number, setup in enumerate(self.setups, 1)}
        self.uses = Counter(record.setup.calibration for record in records if record.setup)
        self.calibrations = self._calibrations(archive, everything=names is None)
        self.common_metadata, self.columns = self._metadata()

    def _calibrations(self, archive: Archive, *, everything: bool) -> list[CalibrationView]:
        try:
            names = [name for name in archive.calibration_names if everything or name in self.uses]
        except ArchiveError as error:
            return [CalibrationView(name, "damaged", cause_of(error)) for name in self.uses if name is not None]
        points = _CALIBRATION_VALUES // (_TRACES_OF_A_CALIBRATION * max(len(names), 1))
        points = min(max(points, traces.FEWEST_POINTS), MOST_POINTS)
        return [describe_calibration(archive, name, points) for name in names]

    def _metadata(self) -> tuple[dict[str, str], list[str]]:
        """Return what all sweeps share, and the keys that differ and are short enough to be columns."""
        records = [record for record in self.records if record.time]
        keys = Counter(key for record in records for key in record.metadata)
        common, columns = {}, []
        for key, _ in keys.most_common():
            values = {record.metadata.get(key) for record in records}
            if len(values) == 1:
                common[key] = records[0].metadata[key]
            elif all(len(value or "") <= _WIDEST_COLUMN for value in values):
                columns.append(key)
        return common, columns[:_MOST_COLUMNS]

    def remarks(self, record: Record) -> str:
        failed = [self.limits[verdict.limit].label for verdict in record.verdicts if not verdict.passed]
        remarks = {
            f"fails {', '.join(failed)}": failed,
            "suspect": record.suspect,
            "warning": record.warnings,
            "verdict changed" if record.changed else "recomputed": record.changed or record.recomputed,
        }
        return "; ".join(remark for remark, applies in remarks.items() if applies)

    def setups_of(self, spread: Spread) -> list[int]:
        return sorted({self.setup_numbers[record.setup] for record in spread.records if record.setup})

    @property
    def margin_columns(self) -> list[Limit]:
        return list(self.limits) if len(self.limits) <= _MOST_COLUMNS else []

    @property
    def damaged(self) -> list[str]:
        names = [record.name for record in self.records if record.state == "damaged"]
        return names + [f"calibration {view.name}" for view in self.calibrations if view.state == "damaged"]

    @property
    def doubtful_calibrations(self) -> list[CalibrationView]:
        return [view for view in self.calibrations if view.state in ("doubtful", "damaged") and self.uses[view.name]]

    @property
    def verdict(self) -> Verdict:
        if self.tally.failed:
            return "fail"
        if self.unfinished or any(record.state in ("error", "damaged", "unjudged") for record in self.records):
            return "incomplete"
        if not self.tally.passed:
            return "no limits"
        passed = [record for record in self.records if record.state == "pass"]
        doubts = self.doubtful_calibrations or any(record.suspect or record.warnings for record in passed)
        return "doubtful" if doubts else "pass"


def _is_dut(entry: Entry) -> bool:
    """A calibration that was stopped at the bench leaves its standards as entries."""
    return not is_check(entry) and not (entry.annotations.keys() == {"standard"} and entry.name.startswith("unsolved "))


def _row(entry: Entry, spreads: Spreads, total: int) -> Row:
    doubts: list[str] = []
    with _recording(doubts):
        reading = read(entry)
        row = _drawn(reading, _DUT_VALUES // total)
    with _recording([]):  # the same doubts again, and those of a sweep that is read a second time
        spreads.add(reading)
    row.record.warnings = list(dict.fromkeys(row.record.warnings + doubts))
    return row


def _drawn(reading: Reading, allowance: int) -> Row:
    record, network, uncertainty, is_raw = reading
    if network is None:
        return Row(record)
    if network.nports > traces.MOST_PORTS:
        record.notes.append(
            f"Drawn: the first {traces.MOST_PORTS} of {network.nports} ports, and all that has a limit."
        )
    charts = traces.dut_charts(network, uncertainty, record.verdicts, allowance)
    return Row(record, charts, uncertainty.to_dict() if uncertainty else None, is_raw)
