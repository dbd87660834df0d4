"""What became of a run, as its archive tells it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from vnakit.archive.entry import Entry
from vnakit.archive.provenance import as_text
from vnakit.network.limits import LimitVerdict
from vnakit.units import format_frequency

_MOST_NAMES = 10


@dataclass(frozen=True, slots=True)
class Outcome:
    """One stored sweep of a DUT or of the check standard.

    Attributes:
        entry: Its name in the archive.
        subject: The DUT's or the standard's own name.
        passed: None for a DUT without limits.
        message: The limits that it fails, its drift, or the error that left it without a result.
        retries: The instrument faults that it took.
    """

    entry: str
    subject: str
    is_check: bool
    passed: bool | None
    message: str
    retries: int

    def __str__(self) -> str:
        word = {None: "stored", True: "pass", False: "DRIFT" if self.is_check else "FAIL"}[self.passed]
        return as_text(f"{word:7}{self.entry}{': ' * bool(self.message)}{self.message}")


def outcome_of(entry: Entry) -> Outcome:
    notes = entry.annotations
    run = notes["run"]
    message = notes["error"] or (_describe_drift(notes["drift"], entry.name) if run["kind"] == "check" else "")
    failures = (str(LimitVerdict.from_dict(record)) for record in notes.get("limits", ()) if not record["passed"])
    is_check = run["kind"] == "check"
    return Outcome(
        entry.name, run["subject"], is_check, notes["passed"], message or "; ".join(failures), len(run["faults"])
    )


def _describe_drift(drift: Mapping[str, Any], name: str) -> str:
    if drift["reference"] == name:
        return "the reference for later checks"
    return (
        f"{drift['parameter']} is {drift['deviation']:.3g} from its reference at {format_frequency(drift['f'])}, "
        f"and {drift['tolerance']:g} is allowed"
    )


@dataclass(frozen=True, repr=False)
class RunResult:
    """A run so far, with what was measured before it was resumed.

    Attributes:
        outcomes: The sweeps of the plan's DUTs and of its checks, in the order of measuring.
        remaining: The entries that are yet to be measured.
        complete: Whether none remains, and the closing check is made.
    """

    name: str
    outcomes: tuple[Outcome, ...]
    remaining: tuple[str, ...]
    complete: bool

    @property
    def failed(self) -> list[str]:
        """The DUTs of which any sweep fails a limit, or could not be corrected."""
        return list(dict.fromkeys(o.subject for o in self.outcomes if o.passed is False and not o.is_check))

    @property
    def suspect(self) -> list[str]:
        """The DUTs for which the check before or the check after shows drift."""
        names = {*_after_drift(iter(self.outcomes)), *_after_drift(reversed(self.outcomes))}
        return list(dict.fromkeys(o.subject for o in self.outcomes if o.subject in names and not o.is_check))

    @property
    def passed(self) -> bool:
        """Whether it is complete, with no DUT failed or suspect."""
        return self.complete and not self.failed and not self.suspect

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "passed", "complete", "failed", "suspect", "remaining")
        outcomes = [{key: getattr(outcome, key) for key in Outcome.__slots__} for outcome in self.outcomes]
        return {**{key: getattr(self, key) for key in keys}, "outcomes": outcomes}

    def __str__(self) -> str:
        duts, checks = ([o for o in self.outcomes if o.is_check == kind] for kind in (False, True))
        lines = [f"{self.name}: {len(duts)} of {len(duts) + len(self.remaining)} sweeps stored"]
        if any(o.passed is not None for o in duts):
            count, failed = len({o.subject for o in duts}), self.failed
            lines.append(
                f"{count - len(failed)} of {count} DUTs pass" + (f". Failed: {_few(failed)}" if failed else "")
            )
        if checks:
            lines.append(f"{sum(not o.passed for o in checks)} of {len(checks)} checks show drift")
            lines[-1] += f". Suspect: {_few(self.suspect)}" if self.suspect else ""
        if retries := sum(o.retries for o in self.outcomes):
            lines.append(f"Instrument faults retried: {retries}")
        if not self.complete:
            lines.append("Not complete: run the plan again to resume" if self.outcomes else "Not started")
        return "\n".join(map(as_text, lines))

    def __repr__(self) -> str:
        state = "passed" if self.passed else "failed" if self.complete else "not complete"
        return f"<RunResult {self.name!r}: {len(self.outcomes)} sweeps, {state}>"


def _after_drift(outcomes: Iterator[Outcome]) -> Iterator[str]:
    drifted = False
    for outcome in outcomes:
        if outcome.is_check:
            drifted = not outcome.passed
        elif drifted:
            yield outcome.subject


def _few(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
