"""Measuring a list of DUTs unattended. Running a plan again resumes it."""

from __future__ import annotations

import dataclasses
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.connection import connect
from vnakit.acquisition.raw import RawSweep
from vnakit.archive.archive import Archive
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import ArchiveError, VnakitError, warn
from vnakit.network.network import Network
from vnakit.workflows import run_setup
from vnakit.workflows.junit import require_free, write_junit
from vnakit.workflows.plan import CheckStandard, Dut, Plan, devices, entry_names, metadata_of
from vnakit.workflows.plan_file import read_plan
from vnakit.workflows.run_bench import Bench, Placement, RunOperator, retried
from vnakit.workflows.run_history import History, fingerprint, metadata_fingerprint
from vnakit.workflows.run_result import Outcome, RunResult

# At the start someone is still there, and a wrong address or a refused setting should not keep them waiting.
_RETRIES_AT_START = 2


def run(
    plan: Plan | str | os.PathLike[str],
    *,
    instrument: Analyzer | str | None = None,
    operator: RunOperator | None = None,
    allow_mismatch: bool = False,
    accept_changes: bool = False,
    dry_run: bool = False,
    junit: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    on_stored: Callable[[Outcome], object] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> RunResult:
    """Measure, store and judge whatever of a plan its archive does not hold yet.

    Args:
        plan: A plan, or the TOML file of one.
        instrument: An analyser or an address, in place of the plan's.
        operator: Called with each `Placement`, and returns once it is made. A mapping that it returns is added to the
            metadata. By default a person is asked at the terminal, unless the instrument is a simulator.
        allow_mismatch: Use a calibration that was made with another instrument or other sweep settings.
        accept_changes: Resume although the plan, the calibration or the instrument has changed.
        dry_run: Check the plan and return how far the run is, without touching the instrument or the archive.
        junit: A file for the verdicts, written also if the run stops early.
        overwrite: Replace that file even if it is not an earlier report of this run.
        on_stored: Called with each sweep's outcome once it is safe in the archive.
    """
    plan = plan if isinstance(plan, Plan) else read_plan(plan)
    if junit is not None:
        _require_report_path(Path(junit), plan, overwrite)
    with ExitStack() as stack:
        if not Path(plan.archive).parent.is_dir():
            raise ArchiveError(f"The folder of the archive {plan.archive} does not exist. Make it, or check the path.")
        exists = Path(plan.archive).exists()
        archive = stack.enter_context(Archive(plan.archive, "r" if dry_run else "a")) if exists else None
        calibration = _calibration(plan, archive)
        sweep = run_setup.planned_sweep(plan, calibration)
        run_setup.refuse_mismatches(run_setup.mismatches(calibration, sweep), allow_mismatch)
        run_setup.rehearse(plan, calibration, sweep)
        run_setup.doubt_limits(plan, calibration)
        settings = run_setup.plan_settings(plan, calibration)
        history = History(plan, archive, accept_changes)
        history.require_unchanged(settings)
        if junit is not None:
            write_junit(history.result(), Path(junit))  # a kill must not leave an earlier report that says "passed"
            stack.callback(lambda: write_junit(history.result(), Path(junit)))
        if dry_run or history.result().complete:
            return history.result()

        vna = _analyzer(plan, instrument, stack)
        run_setup.refuse_mismatches(run_setup.mismatches(calibration, sweep, vna.identity), allow_mismatch)
        actual = _at_start(plan, lambda: vna.configure(sweep), "Setting the sweep")
        doubts = run_setup.doubts_about(calibration, actual, vna.identity, allow_mismatch)
        if actual != sweep:
            run_setup.rehearse(plan, calibration, actual)
        as_set = run_setup.bench_settings(actual, vna.identity)
        history.require_unchanged(as_set)
        bench = Bench(plan, vna, operator, doubts)
        archive = stack.enter_context(Archive(plan.archive)) if archive is None else archive
        _Runner(plan, archive, calibration, bench, history, settings | as_set, on_stored, progress).run()
        return history.result()


def _require_report_path(path: Path, plan: Plan, overwrite: bool) -> None:
    if path.resolve() == Path(plan.archive).resolve():
        raise VnakitError(f"{path} is the run's archive. Choose another name for the JUnit report.")
    require_free(path, plan.name, overwrite)


def _calibration(plan: Plan, archive: Archive | None) -> Calibration:
    if isinstance(plan.calibration, Calibration):
        return plan.calibration
    if archive is None:
        raise ArchiveError(
            f"{plan.archive} does not exist, so it holds no calibration. Make it with `vnakit calibrate RECIPE -o "
            f"{plan.archive}`, or name another archive as the plan's calibration."
        )
    return archive.calibration(plan.calibration)


def _analyzer(plan: Plan, instrument: Analyzer | str | None, stack: ExitStack) -> Analyzer:
    if instrument is not None and not isinstance(instrument, str):
        return instrument
    address = instrument or plan.instrument
    if address is None:
        raise VnakitError("The plan names no instrument. Give its address there, or with --instrument (instrument=).")
    options: dict[str, Any] = {"driver": plan.driver, "backend": plan.backend, "timeout": plan.timeout}
    return stack.enter_context(_at_start(plan, lambda: connect(address, **options), "Connecting"))


def _at_start(plan: Plan, action: Callable[[], Any], subject: str) -> Any:
    return retried(action, subject, min(plan.retries, _RETRIES_AT_START), plan.retry_wait, [])


@dataclass
class _Runner:
    plan: Plan
    archive: Archive
    calibration: Calibration
    bench: Bench
    history: History
    settings: Mapping[str, str]
    on_stored: Callable[[Outcome], object] | None
    progress: Callable[[int, int], object] | None
    remaining: int = field(init=False)

    def run(self) -> None:
        plan, check = self.plan, self.plan.check
        self.remaining = len(self.history.result().remaining)
        self._report_progress()
        duts_since, checked_at = 0, None
        for step, dut in enumerate(devices(plan), 1):
            if all(map(self.history.has, entry_names(plan, dut))):
                continue
            if check is not None and (checked_at is None or _is_due(check, duts_since, checked_at)):
                if not self._check(check, step - 1) and check.on_drift == "stop":
                    return
                duts_since, checked_at = 0, time.monotonic()
            self._measure(dut, step)
            duts_since += 1
        if check is not None:
            self._check(check, len(plan.duts))

    def _measure(self, dut: Dut, step: int) -> None:
        plan, names = self.plan, entry_names(self.plan, dut)
        placement = Placement(dut.name, metadata_of(plan, dut), step, len(plan.duts))
        ports = plan.ports or self.calibration.ports
        settings = {**self.settings, "metadata": metadata_fingerprint(plan, dut)}
        options = {key: getattr(plan, key) for key in ("ports", "left", "right", "shift", "passive")}
        added: Mapping[str, Any] | None = None
        due = self._first_due(names)
        for repeat, name in enumerate(names, 1):
            if self.history.has(name):
                continue
            if added is None or plan.both_ways:
                added = self.bench.place(placement, dut.simulate, ports)
            # A late repeat moves the later ones, so that they do not come in a burst.
            due = max(due, time.monotonic())
            time.sleep(max(0, due - time.monotonic()))
            due += plan.interval
            raw, reverse = self.bench.sweep(name), None
            if plan.both_ways:
                added = {**added, **self.bench.place(dataclasses.replace(placement, reverse=True), dut.simulate, ports)}
                reverse = self.bench.sweep(name)
            self._store(
                name,
                raw,
                {"kind": "dut", "subject": dut.name, "repeat": repeat, "settings": settings},
                self._judge,
                reverse=reverse,
                metadata={**placement.metadata, **added},
                uncertainty=run_setup.uncertainty_of(plan),
                **options,
            )
            self.remaining -= 1
            self._report_progress()

    def _first_due(self, names: list[str]) -> float:
        """When resuming among repeats, the interval counts from the last one that was stored."""
        stored = [name for name in names if self.history.has(name)]
        passed = (datetime.now(UTC) - self.archive[stored[-1]].time).total_seconds() if stored else np.inf
        return time.monotonic() + max(0, self.plan.interval - max(0, passed))

    def _judge(self, result: Network | UncertainNetwork | None) -> dict[str, Any]:
        verdicts = [] if result is None else [limit.check(result) for limit in self.plan.limits]
        return {"passed": all(verdicts) if verdicts else None, "limits": [verdict.to_dict() for verdict in verdicts]}

    def _check(self, check: CheckStandard, step: int) -> bool:
        number = self.history.checks + 1
        name = f"{self.plan.prefix}{check.name} check {number}"
        while name in self.archive or self.history.is_planned(name):  # another run may share the archive
            name += "'"
        ports = check.ports or self.calibration.ports
        settings = {key: self.settings[key] for key in ("calibration", "instrument", "sweep")}
        settings["standard"] = fingerprint([check.name, list(ports)])
        reference, source = check.reference, None
        if reference is None:
            source = self.history.first_check(settings) or name
            reference = None if source == name else self.archive[source].results[0].network

        def judge(reading: Network | None) -> dict[str, Any]:
            if reading is None:
                return {"drift": None}
            drift = self._drift(reading, reading if reference is None else reference)
            drift |= {"tolerance": check.tolerance, "reference": source}
            return {"passed": drift["deviation"] <= check.tolerance, "drift": drift}

        added = self.bench.place(Placement(check.name, {}, step, len(self.plan.duts), True), check.simulate, ports)
        record = {"kind": "check", "subject": check.name, "repeat": number, "settings": settings}
        outcome = self._store(name, self.bench.sweep(name), record, judge, ports=check.ports, metadata=added)
        if not outcome.passed:
            warn(f"The set-up has drifted at {name!r}: {outcome.message}. Check the contacts, and calibrate again.")
        return bool(outcome.passed)

    def _drift(self, reading: Network, reference: Network) -> dict[str, Any]:
        gap = abs(reading.s - run_setup.comparable(reference, reading, self.plan.interpolate).s)
        if self.calibration.method == "one-path":
            gap = gap[:, :, :1]  # the standard is not turned round
        k, row, column = np.unravel_index(gap.argmax(), gap.shape)
        parameter = next(name for name, at in reading.parameter_names.items() if at == (int(row), int(column)))
        return {"deviation": float(gap.max()), "parameter": parameter, "f": float(reading.f[k])}

    def _store(
        self, name: str, raw: RawSweep, record: Mapping[str, Any], judge: Callable[[Any], dict[str, Any]], **how: Any
    ) -> Outcome:
        """Store a sweep and its verdict in one step. One that cannot be corrected fails, and the run goes on."""
        counts = {"planned": self._total, "remaining": self.remaining - (record["kind"] == "dut")}
        run = {"name": self.plan.name, **counts, **record, "faults": self.bench.take_faults()}

        def annotate(result: Any) -> dict[str, Any]:
            error = "It could not be corrected: `vnakit info` on the entry says why."
            if result is not None:
                try:
                    return {"run": run, "error": None, **judge(result)}
                except VnakitError as refusal:
                    error = str(refusal)
            return {"run": run, "error": error, **judge(None), "passed": False}

        try:
            self.archive.add(
                name, raw, calibration=self.calibration, interpolate=self.plan.interpolate, annotations=annotate, **how
            )
        except VnakitError as error:
            if name not in self.archive:
                raise
            warn(f"{name}: {error}")
        outcome = self.history.note(self.archive[name])
        assert outcome is not None
        if self.on_stored is not None:
            self.on_stored(outcome)
        return outcome

    def _report_progress(self) -> None:
        if self.progress is not None:
            self.progress(self._total - self.remaining, self._total)

    @property
    def _total(self) -> int:
        return len(self.plan.duts) * self.plan.repeats


def _is_due(check: CheckStandard, duts_since: int, checked_at: float) -> bool:
    by_count = check.every is not None and duts_since >= check.every
    return by_count or (check.interval is not None and time.monotonic() - checked_at >= check.interval)
