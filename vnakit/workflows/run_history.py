"""What a run has stored so far. The archive is its only record, so there is nothing to fall out of step with it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

from vnakit.archive import codec
from vnakit.archive.archive import Archive
from vnakit.archive.entry import Entry
from vnakit.errors import ArchiveError
from vnakit.workflows.plan import Dut, Plan, devices, entry_names, metadata_of
from vnakit.workflows.run_result import Outcome, RunResult, outcome_of

log = logging.getLogger("vnakit.runs")

Settings = Mapping[str, str]


def fingerprint(value: object) -> str:
    return codec.encode({"value": value}).sha256[:12]


def metadata_fingerprint(plan: Plan, dut: Dut) -> str:
    """Of values as text, because a row that is added to a CSV list can turn a column of numbers into text."""
    metadata = metadata_of(plan, dut)
    return fingerprint(sorted([str(key), str(value)] for key, value in metadata.items()))


class History:
    def __init__(self, plan: Plan, archive: Archive | None, accept_changes: bool) -> None:
        self._plan, self._accept_changes = plan, accept_changes
        self._planned = {name: dut for dut in devices(plan) for name in entry_names(plan, dut)}
        self._outcomes: dict[str, Outcome] = {}
        self._latest_settings: Settings = {}
        self._first_checks: dict[str, str] = {}
        self._relabelled: list[str] = []
        self.checks = 0
        self.ends_with_check = False
        for entry in () if archive is None else archive.values():
            self.note(entry)

    def note(self, entry: Entry) -> Outcome | None:
        """Take in an entry, and return its outcome if it is one of the plan's."""
        run = entry.annotations.get("run")
        own = isinstance(run, Mapping) and run.get("name") == self._plan.name
        dut = self._planned.get(entry.name)
        if dut is not None and not (own and run and run["kind"] == "dut" and run["subject"] == dut.name):
            raise ArchiveError(self._taken(entry.name, run))
        if not (own and run):
            return None
        self.ends_with_check = run["kind"] == "check"
        if self.ends_with_check:
            self.checks += 1
            if entry.annotations["error"] is None:
                self._first_checks.setdefault(fingerprint(run["settings"]), entry.name)
        else:
            self._latest_settings = run["settings"]
            if dut is None:
                return None
            if run["settings"]["metadata"] != metadata_fingerprint(self._plan, dut):
                self._relabelled.append(dut.name)
        self._outcomes[entry.name] = outcome_of(entry)
        return self._outcomes[entry.name]

    def _taken(self, name: str, run: Any) -> str:
        other = run.get("name") if isinstance(run, Mapping) else None
        start = f"{self._plan.archive} already holds {name!r}"
        remedy = "Give this plan a prefix or another archive"
        if other in (None, self._plan.name):
            return f"{start}, and it is not this run's measurement of that DUT. {remedy}."
        return f"{start}, from the run {other!r}. {remedy}; or to resume that run, give it name = {other!r}."

    def require_unchanged(self, settings: Settings) -> None:
        """Refuse to go on in another way than the latest DUT was measured, unless that is accepted."""
        changed = [key for key, value in settings.items() if self._latest_settings.get(key, value) != value]
        if self._relabelled:
            changed.append(f"the metadata of {self._relabelled[0]!r}")
            self._relabelled = []
        if not changed:
            return
        what = f"Changed since the run {self._plan.name!r} last stored a DUT: {', '.join(changed)}."
        if not self._accept_changes:
            raise ArchiveError(
                f"{what} For a new run, give the plan another archive, or another name and prefix. To keep what is "
                "stored and go on, add --accept-changes (accept_changes=True)."
            )
        log.warning("%s What is stored keeps its results, verdicts and metadata.", what)

    def has(self, name: str) -> bool:
        return name in self._outcomes

    def is_planned(self, name: str) -> bool:
        return name in self._planned

    def first_check(self, settings: Settings) -> str | None:
        return self._first_checks.get(fingerprint(settings))

    def result(self) -> RunResult:
        remaining = tuple(name for name in self._planned if name not in self._outcomes)
        complete = not remaining and (self._plan.check is None or self.ends_with_check)
        return RunResult(self._plan.name, tuple(self._outcomes.values()), remaining, complete)
