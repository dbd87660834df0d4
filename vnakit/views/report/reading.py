"""One entry as the report needs it: its result, its verdicts and its set-up, or why it has none."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from vnakit.acquisition.raw import RawSweep
from vnakit.archive.archive import Archive
from vnakit.archive.entry import Entry, Result, fixture_checksum, held_still
from vnakit.archive.provenance import as_text
from vnakit.archive.run_records import run_of
from vnakit.archive.store import Damaged
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import ArchiveError, VnakitError
from vnakit.network.limits import LimitVerdict
from vnakit.network.network import Network, describe_impedances
from vnakit.units import describe_grid

State = Literal["fail", "error", "damaged", "unjudged", "pass", "measured", "raw"]
# The worst first: a DUT has the first state that any of its sweeps has.
STATES: dict[State, str] = {
    "fail": "fail",
    "error": "error",
    "damaged": "damaged",
    "unjudged": "not judged",
    "pass": "pass",
    "measured": "no limits",
    "raw": "uncorrected",
}
_LONGEST_VALUE = 400


class Setup(NamedTuple):
    """How a result came about. `calibration` is a name in the archive."""

    instrument: str
    sweep: str
    calibration: str | None
    steps: tuple[str, ...]
    result: str


@dataclass
class Record:
    """What is kept of an entry once its bulk data is let go."""

    name: str
    state: State = "damaged"
    time: datetime | None = None
    metadata: dict[str, str] = field(default_factory=dict)
    run: str | None = None
    subject: str = ""
    setup: Setup | None = None
    verdicts: list[LimitVerdict] = field(default_factory=list)
    problem: str = ""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    recomputed: bool = False
    changed: bool = False
    suspect: bool = False

    @property
    def dut(self) -> tuple[str | None, str]:
        """What the repeats of one DUT share."""
        return self.run, self.subject or self.name


class Reading(NamedTuple):
    """`network` holds raw ratios if `is_raw`, and is None if there is nothing to draw."""

    record: Record
    network: Network | None = None
    uncertainty: UncertainNetwork | None = None
    is_raw: bool = False


def cause_of(error: VnakitError) -> str:
    """Return what is wrong, without the archive's folder, which means nothing to the report's reader."""
    return f"Damaged: {error.__cause__}." if isinstance(error, Damaged) else str(error)


def open_entry(archive: Archive, name: str) -> Entry | Record:
    """Return an entry, or the record of its damage."""
    try:
        return archive[name]
    except ArchiveError as error:
        if not isinstance(error, Damaged) and name not in archive:
            raise
        return Record(name, problem=cause_of(error))


def read(entry: Entry) -> Reading:
    run = run_of(entry)
    record = Record(entry.name, time=entry.time, run=run.get("name"), subject=run.get("subject", ""))
    record.metadata = {as_text(key): _brief(value) for key, value in entry.metadata.items()}
    record.notes = [f"Measured again after an instrument fault: {fault}" for fault in run.get("faults", ())]
    try:
        with held_still(entry):
            result, instrument, sweep = entry.result, entry.identity, entry.sweep
            is_raw = result is None or result.error is not None
            uncertainty = result.uncertainty if result and not is_raw else None
            data = uncertainty.network if uncertainty else result.network if result and not is_raw else entry.raw
    except ArchiveError as error:
        record.problem = cause_of(error)
        return Reading(record)
    record.warnings = list(data.warnings)
    network = _ratios(data) if isinstance(data, RawSweep) else data
    if result is None:
        record.state = "raw"
    elif result.error is not None:
        record.state, record.problem = "error", result.error
    elif network is not None:
        _judge(record, entry.annotations, result, uncertainty or network)
    record.setup = Setup(
        instrument=str(instrument or ""),
        sweep=str(sweep or describe_grid(data.f)),
        calibration=result.calibration_name if result else None,
        steps=_steps(result) if result else (),
        result="raw ratios" if is_raw or network is None else _describe_result(network),
    )
    return Reading(record, network, uncertainty, is_raw)


def _ratios(raw: RawSweep) -> Network | None:
    with suppress(VnakitError):
        return raw.ratios
    return None


def _brief(value: object) -> str:
    text = as_text(repr(value) if isinstance(value, Network | RawSweep) else value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _judge(record: Record, annotations: Mapping[str, Any], result: Result, data: Network | UncertainNetwork) -> None:
    """Judge the result that is drawn against the stored limits. The stored verdicts are of version 1."""
    record.state, record.recomputed = "measured", result.version > 1
    if record.recomputed:
        record.notes.append(f"This is version {result.version}, recomputed on {result.time:%Y-%m-%d %H:%M:%S} UTC.")
    if record.run is not None and (error := annotations.get("error")):
        record.state, record.problem = "error", str(error)
        if record.recomputed:
            record.state, record.problem = "unjudged", f"The run stored no limits with it, after this error: {error}"
        return
    try:
        stored = [LimitVerdict.from_dict(verdict) for verdict in annotations.get("limits") or ()]
    except (VnakitError, KeyError, TypeError):
        record.state, record.problem = "unjudged", 'Its annotation "limits" is not a list of verdicts.'
        return
    try:
        record.verdicts = [verdict.limit.check(data) for verdict in stored]
    except VnakitError as error:
        record.state, record.problem = "unjudged", f"Its limits do not apply to this result. {error}"
        return
    if stored:
        record.state, record.changed = "pass" if all(record.verdicts) else "fail", all(stored) != all(record.verdicts)
    if record.changed:
        record.notes.append(f"When it was stored, it {'passed' if all(stored) else 'failed'} the same limits.")


def _steps(result: Result) -> tuple[str, ...]:
    steps = [f"on ports {as_text(result.ports)} of the calibration"] if result.ports else []
    steps += ["interpolation allowed"] if result.interpolate else []
    for side in ("left", "right"):
        if checksum := fixture_checksum(result, side):
            try:
                name = getattr(result, side).name
            except ArchiveError:
                name = "now damaged"
            # The start of its checksum tells apart two fixtures of one name.
            steps.append(f"{side} fixture removed ({', '.join(filter(None, [name, checksum[:6]]))})")
    return (*steps, f"planes shifted by {as_text(result.shift)}") if result.shift else tuple(steps)


def _describe_result(network: Network) -> str:
    modes = f" ({' '.join(network.port_labels)})" if network.port_labels else ""
    return f"{network.nports}-port{modes}, {describe_impedances(network)}"
