"""What a run is to measure."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from vnakit.acquisition.sweep import Sweep
from vnakit.calibration.calibration import Calibration
from vnakit.errors import VnakitError, suggest
from vnakit.network.limits import Limit
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.uncertainty.propagation import Fixture

Simulated = Network | str | os.PathLike[str] | None

_LONGEST_NAME = 900  # leaves room for a repeat's number within what an archive takes


@dataclass(frozen=True, eq=False)
class Dut:
    """A device to measure.

    Attributes:
        simulate: What a simulator connects in its place: a network or its file. Hardware ignores it.
    """

    name: str
    metadata: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    simulate: Simulated = None

    def __post_init__(self) -> None:
        _require_name(self.name, "A DUT")


@dataclass(frozen=True, eq=False)
class CheckStandard:
    """A stable device at the calibration's planes, measured whenever a run starts, now and then, and at the end.

    Attributes:
        tolerance: The largest magnitude of S minus the reference's S that is not yet drift.
        every, interval: It is due after this many DUTs, or this many seconds, whichever comes first.
        reference: What it should read. By default, what it first read in this run with this calibration.
        ports: Which of the calibration's ports it is on. By default all.
        on_drift: Whether to "stop" the run or to "continue".
    """

    name: str
    _: KW_ONLY
    tolerance: float
    every: int | None = None
    interval: float | None = None
    reference: Network | None = None
    ports: Sequence[int] | None = None
    on_drift: Literal["stop", "continue"] = "continue"
    simulate: Simulated = None

    def __post_init__(self) -> None:
        _require_name(self.name, "The check standard")
        if not 0 < self.tolerance < 1:
            raise VnakitError(
                f"The check's tolerance is a difference in S from 0 to 1, as 0.01, not {self.tolerance!r}."
            )
        _require_count(1 if self.every is None else self.every, "The check's `every`", 1)
        _require_seconds(self.interval or 0, "The check's interval")
        if self.on_drift not in ("stop", "continue"):
            raise VnakitError(f"on_drift cannot be {self.on_drift!r}. {suggest(self.on_drift, ['stop', 'continue'])}")


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A run: its DUTs, how to measure and judge them, and where to store them.

    Attributes:
        duts: `Dut`s, or just their names.
        name: Tells this run's entries from others in the archive.
        prefix: Goes before each DUT's name in the archive.
        instrument, driver, backend, timeout: As for `connect`.
        calibration: A calibration, or the name of one in the archive. By default the latest.
        sweep: By default that of the calibration.
        ports, left, right, shift, passive, interpolate, uncertainty: As for `Archive.add`.
        metadata: For every DUT. A DUT's own keys go first.
        repeats: Sweeps of each DUT, which stays connected.
        interval: Seconds from the start of one repeat to that of the next.
        both_ways: With a one-path calibration, have each DUT turned round too.
        prompt: False if the only DUT is connected already, and nobody is to be asked.
        retries: Further attempts at a sweep after an instrument fault.
        retry_wait: Seconds before the first of them. It doubles each time, up to a minute.
    """

    archive: str | os.PathLike[str]
    duts: Sequence[Dut | str]
    _: KW_ONLY
    name: str = "run"
    prefix: str = ""
    instrument: str | None = None
    driver: str | None = None
    backend: str | None = None
    timeout: float = 10.0
    calibration: Calibration | str | None = None
    sweep: Sweep | None = None
    ports: Sequence[int] | None = None
    left: Fixture | None = None
    right: Fixture | None = None
    shift: Mapping[str, Any] | None = None
    passive: bool | None = None
    interpolate: bool = False
    uncertainty: bool | Mapping[str, Any] = False
    metadata: Mapping[str, Any] = field(default_factory=dict)
    limits: Sequence[Limit] = ()
    check: CheckStandard | None = None
    repeats: int = 1
    interval: float = 0.0
    both_ways: bool = False
    prompt: bool = True
    retries: int = 8
    retry_wait: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.duts, str):
            raise VnakitError(f"duts is a list of DUTs or of their names, such as [{self.duts!r}].")
        vars(self).update(duts=tuple(d if isinstance(d, Dut) else Dut(d) for d in self.duts), limits=tuple(self.limits))
        _require_name(self.name, "A run")
        _require_count(self.repeats, "repeats", 1)
        _require_count(self.retries, "retries", 0)
        _require_seconds(self.interval, "interval")
        _require_seconds(self.retry_wait, "retry_wait")
        if not self.duts:
            raise VnakitError("The plan has no DUTs. List one or more.")
        if not all(isinstance(limit, Limit) for limit in self.limits):
            raise VnakitError('Each limit is a Limit, such as vk.Limit("S21", min=-1).')
        if self.interval and self.repeats == 1:
            raise VnakitError("interval is the time between the repeats of a DUT. Give repeats too.")
        if not self.prompt and (len(self.duts) > 1 or self.check or self.both_ways):
            raise VnakitError(
                "prompt = false is for one DUT that stays connected. To change connections unattended, give a hook."
            )
        self._require_distinct_entries()

    def _require_distinct_entries(self) -> None:
        places: dict[str, int] = {}
        for place, dut in enumerate(devices(self), 1):
            _require_name(self.prefix + dut.name, "With its prefix, a DUT")
            for name in entry_names(self, dut):
                if places.setdefault(name, place) != place:
                    raise VnakitError(
                        f"DUTs {places[name]} and {place} would both be stored as {name!r}. Give each a name of its "
                        "own; to measure one several times, use repeats."
                    )

    def replace(self, **changes: Any) -> Plan:
        """Return a copy with other settings."""
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return f"<Plan {self.name!r}: {len(self.duts)} DUTs, {len(self.limits)} limits, into {self.archive}>"


def devices(plan: Plan) -> Iterator[Dut]:
    return (dut for dut in plan.duts if isinstance(dut, Dut))


def entry_names(plan: Plan, dut: Dut) -> list[str]:
    """The first has no number, so that a run can be resumed with more repeats than it began with."""
    return [plan.prefix + dut.name + (f" #{repeat}" if repeat > 1 else "") for repeat in range(1, plan.repeats + 1)]


def metadata_of(plan: Plan, dut: Dut) -> dict[str, Any]:
    return {**plan.metadata, **dut.metadata}


def _require_name(name: object, subject: str) -> None:
    if not (isinstance(name, str) and name.strip() and len(name) <= _LONGEST_NAME):
        raise VnakitError(f"{subject} needs a name that is text of 1 to {_LONGEST_NAME} characters, not {name!r:.80}.")


def _require_count(value: object, subject: str, least: int) -> None:
    if not isinstance(value, int) or not least <= value <= 10**6:
        raise VnakitError(f"{subject} is a whole number from {least} to a million, not {value!r}.")


def _require_seconds(value: float, subject: str) -> None:
    if not 0 <= value < 1e9:
        raise VnakitError(f"{subject} is a time of 0 s or more, not {value!r}.")
