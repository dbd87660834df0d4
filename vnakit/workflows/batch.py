"""One operation on many files. Each worker reads and writes its own, so only names and messages travel."""

from __future__ import annotations

import queue
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.calibration.uncertainty.tables import path_beside
from vnakit.errors import FormatError, VnakitError, warn
from vnakit.formats.dispatch import read, write
from vnakit.network.network import Network
from vnakit.workflows.batch_paths import Job, PathLike, plan_jobs, split_done
from vnakit.workflows.batch_pool import Pool, usable_cores

Operation = Callable[..., Network | UncertainNetwork]

_WORTH_A_POOL = 1.5  # seconds of work; each worker first has to import numpy
_CHUNK_SECONDS = 0.2
_LARGEST_CHUNK = 64
_CHUNKS_UNDER_WAY = 256
_MOST_WARNINGS = 20


@dataclass(frozen=True, repr=False)
class BatchResult:
    """What became of each input, in their order.

    Attributes:
        written: Each input's result.
        failed: Why each bad input has none.
        skipped: The inputs whose result existed.
        warnings: Each message, with the inputs that raised it.
    """

    written: Mapping[str, str]
    failed: Mapping[str, str]
    skipped: Sequence[str]
    warnings: Mapping[str, Sequence[str]]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        counts = {"written": self.written, "skipped": self.skipped, "failed": self.failed}
        return ", ".join(f"{len(files)} {word}" for word, files in counts.items() if files)

    def __repr__(self) -> str:
        return f"<BatchResult: {self}>"


class _Report(NamedTuple):
    source: str
    written: str | None
    error: str | None
    warnings: tuple[str, ...] = ()


def process_files(
    operation: Operation,
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    reverse: PathLike | None = None,
    keep_folders: bool = False,
    overwrite: bool = False,
    skip_existing: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> BatchResult:
    """Read each file, apply an operation such as `calibration.correct`, and write the result. Bad files stop nothing.

    Args:
        operation: Takes a network and returns one. If it returns an uncertainty too, that is written beside it.
        inputs: Files, folders, or patterns such as "raw/**/*.s2p".
        output: A folder, made if need be; or a file, for one input.
        reverse: The operation's second argument, for a one-path calibration: a file, or a folder of the same names.
        keep_folders: Keep the folders below the one that all inputs share.
        overwrite, skip_existing: What to do about results that exist. An input is never replaced.
        executor: Does the work, and is left running. Its workers must see the same paths.
        workers: Without an executor, the number of processes. By default all cores, if there is enough to do.
    """
    if not callable(operation):
        raise VnakitError(f"The operation is a function, such as calibration.correct, not {operation!r:.80}.")
    if workers is not None and (executor is not None or workers < 1):
        raise VnakitError("workers is a number of processes from 1, and does not go with an executor.")
    jobs, skipped = split_done(plan_jobs(inputs, output, reverse, keep_folders), overwrite, skip_existing)
    task = _Task(operation, Path.cwd(), overwrite, overwrite or skip_existing)
    reports: dict[str, _Report] = {}
    messages: dict[str, str] = {}  # one copy of a message that thousands of files may share
    with closing(_reports(task, jobs, executor, workers)) as stream:
        for report in stream:
            shared = tuple(messages.setdefault(message, message) for message in report.warnings)
            reports[report.source] = report._replace(warnings=shared)
            if progress is not None:
                progress(len(reports), len(jobs))
    result = _gather([reports[job.source] for job in jobs], skipped)
    _raise_warnings(result.warnings, len(jobs))
    if result.failed and len(jobs) == 1 and not jobs[0].in_folder:
        raise VnakitError(result.failed[jobs[0].source])
    return result


@dataclass(frozen=True)
class _Task:
    """`folder` is what relative paths start from: a cluster's workers have other working folders."""

    operation: Operation
    folder: Path
    overwrite: bool
    overwrite_table: bool

    def __call__(self, jobs: Sequence[Job]) -> list[_Report]:
        return [self._attempt(job) for job in jobs]

    def _attempt(self, job: Job) -> _Report:
        written, error, messages = None, None, list[str]()
        with ExitStack() as stack:
            # Catching warnings is not safe among threads. There, those that the result records come back.
            caught: list[warnings.WarningMessage] = []
            if threading.current_thread() is threading.main_thread():
                caught = stack.enter_context(warnings.catch_warnings(record=True, action="always"))
            try:
                written = self._process(job, messages)
            except VnakitError as failure:
                error = str(failure)
            except Exception as failure:
                error = repr(failure)
        messages += [str(warning.message) for warning in caught]
        return _Report(job.source, written, error, tuple(dict.fromkeys(messages)))

    def _process(self, job: Job, messages: list[str]) -> str:
        here = Path() if Path.cwd() == self.folder else self.folder
        networks = [read(here / path) for path in (job.source, job.reverse) if path is not None]
        messages += [message for network in networks for message in network.warnings]
        result = self.operation(*networks)
        network = result.network if isinstance(result, UncertainNetwork) else result
        if not isinstance(network, Network):
            raise VnakitError(f"The operation must return a Network, not {type(result).__name__}.")
        messages += network.warnings
        name = f"{job.target}.s{network.nports}p" if job.in_folder else job.target
        target, table = here / name, path_beside(here / name)
        if job.in_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(result, UncertainNetwork):
            write(network, target, overwrite=self.overwrite)
            if table.exists():
                messages.append(f"{table} is of an earlier result. Delete it, or ask for the uncertainty again.")
            return name
        if table.exists() and not self.overwrite_table:
            raise FormatError(f"{table} exists. Choose another output, or add --force (overwrite=True) to replace it.")
        # The table goes first, so that a result that exists is never without it.
        result.write_csv(table, overwrite=self.overwrite_table)
        try:
            write(network, target, overwrite=self.overwrite)
        except VnakitError:
            table.unlink()
            raise
        return name


def _reports(
    task: _Task, jobs: list[Job], executor: Executor | None, workers: int | None
) -> Generator[_Report, None, None]:
    """Yield a report for each job, in any order."""
    if executor is not None:
        size = max(1, min(_LARGEST_CHUNK, len(jobs) // _CHUNKS_UNDER_WAY))
        yield from _spread(lambda chunk: executor.submit(task, chunk), jobs, size)
        return
    cores, spent, packed = workers or usable_cores(), 0.0, None
    for done, job in enumerate(jobs):
        left, each = len(jobs) - done, spent / max(done, 1)
        # The first files are timed here. A pool starts only if the rest would take longer than its start.
        if cores > 1 and left > 1 and (workers or (spent > _CHUNK_SECONDS and left * each > _WORTH_A_POOL)):
            packed = Pool.pack(task)
            if packed is not None:
                size = max(1, min(_LARGEST_CHUNK, int(_CHUNK_SECONDS / (each or _CHUNK_SECONDS)), left // (4 * cores)))
                with closing(Pool(packed, min(cores, left))) as pool:
                    yield from _spread(pool.submit, jobs[done:], size, 4 * cores)
                return
            cores = 1
        started = time.monotonic()
        (report,) = task([job])
        spent += time.monotonic() - started
        yield report


def _spread(
    submit: Callable[[list[Job]], Future[Any]], jobs: list[Job], size: int, most: int = _CHUNKS_UNDER_WAY
) -> Iterator[_Report]:
    """Keep a bounded number of chunks under way."""
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    pending: dict[Future[Any], list[Job]] = {}

    def collect() -> list[_Report]:
        while True:
            try:
                future = finished.get(timeout=0.5)  # on Windows, Ctrl-C does not end a wait without a timeout
            except queue.Empty:
                continue
            chunk = pending.pop(future)
            try:
                return future.result()
            except (Exception, CancelledError) as error:
                return _lost(chunk, error)

    try:
        for start in range(0, len(jobs), size):
            chunk = jobs[start : start + size]
            try:
                future = submit(chunk)
            except RuntimeError as error:  # a pool that is broken or shut down
                yield from _lost(chunk, error)
                continue
            pending[future] = chunk
            future.add_done_callback(finished.put)
            if len(pending) >= most:
                yield from collect()
        while pending:
            yield from collect()
    finally:
        for future in pending:
            future.cancel()


def _lost(jobs: list[Job], error: BaseException) -> list[_Report]:
    message = f"Its worker gave no answer: {error!r}. Try again with --skip-existing (skip_existing=True)."
    return [_Report(job.source, None, message) for job in jobs]


def _gather(reports: list[_Report], skipped: list[Job]) -> BatchResult:
    doubts: dict[str, list[str]] = {}
    for report in reports:
        for message in report.warnings:
            doubts.setdefault(message, []).append(report.source)
    return BatchResult(
        {report.source: report.written for report in reports if report.written is not None},
        {report.source: report.error for report in reports if report.error is not None},
        [job.source for job in skipped],
        doubts,
    )


def about_files(message: str, sources: Sequence[str]) -> str:
    """Return a message with the files that it concerns, unless it names its only one."""
    if len(sources) > 1:
        return f"{sources[0]} and {len(sources) - 1} more: {message}"
    return message if sources[0] in message else f"{sources[0]}: {message}"


def _raise_warnings(doubts: Mapping[str, Sequence[str]], total: int) -> None:
    for message, sources in list(doubts.items())[:_MOST_WARNINGS]:
        warn(message if total == 1 else about_files(message, sources))
    if len(doubts) > _MOST_WARNINGS:
        warn(f"There are {len(doubts) - _MOST_WARNINGS} more warnings. --json, or the result's `warnings`, lists all.")
