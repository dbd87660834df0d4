"""Worker processes that are safe to start from any script or notebook, and that do not outlive it."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from types import ModuleType
from typing import Any

_MOST_WORKERS = 61  # the limit of Windows

_task: Callable[[Any], Any]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Runs one task on many arguments. The task, which may hold a large calibration, goes to each worker once."""

    def __init__(self, packed: bytes, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(min(workers, _MOST_WORKERS), context, _start, (packed,))

    @staticmethod
    def pack(task: Callable[[Any], Any]) -> bytes | None:
        """Return a task as workers take it, or None if they could not import it: a lambda, or a script's own."""
        try:
            packed = pickle.dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
        return None if b"__main__" in packed or multiprocessing.current_process().daemon else packed

    def submit(self, argument: Any) -> Future[Any]:
        # A spawned process runs the main script again, and a lab script without a guard would measure again.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            return self._executor.submit(_call, argument)
        finally:
            sys.modules["__main__"] = main

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _start(packed: bytes) -> None:
    global _task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which lets the files under way finish
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _task = pickle.loads(packed)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(argument: Any) -> Any:
    return _task(argument)
