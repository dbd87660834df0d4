"""What the archive needs from the operating system, besides locks."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path
from types import FrameType
from typing import TypeVar

_T = TypeVar("_T")
_SIGNALS: list[int] = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM", "SIGBREAK") if hasattr(signal, name)
]


def patiently(action: Callable[[], _T]) -> _T:
    """Open or remove a file. Windows refuses for a moment while a reader or a virus scanner has it."""
    for _ in range(20 if os.name == "nt" else 0):
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(0.01)
    return action()


def open_or_create(path: Path) -> FileIO:
    """Open a file to read and write, without ever truncating it."""
    return patiently(lambda: FileIO(path, "r+", opener=lambda name, flags: os.open(name, flags | os.O_CREAT, 0o666)))


def is_at(file: FileIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def sync_folder(folder: Path) -> None:
    """Make new file names survive a power cut, where the system has a way to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put signals such as Ctrl-C off to the end of the block: HDF5 copes badly with exceptions in its callbacks."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {number: h for number in _SIGNALS if in_main_thread and callable(h := signal.getsignal(number))}
    arrived: dict[int, FrameType | None] = {}
    for number in handlers:
        signal.signal(number, arrived.__setitem__)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in arrived.items():
            handlers[number](number, frame)
