"""File locks that the system releases when their process dies.

The lock on the archive is the one that the HDF5 library takes (`flock`, or `LockFileEx` over the whole file), so
vnakit and other HDF5 programs respect each other. That rules out lock libraries which use a file of their own.
"""

import contextlib
import errno
import sys
import time
from io import FileIO
from typing import Literal

# "writer" excludes other writers only: on Windows, where locks bar reading, it covers one byte far past the end.
Kind = Literal["shared", "exclusive", "writer"]


class Unsupported(Exception):
    """The file system has no locks."""


if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _FAIL_IMMEDIATELY, _EXCLUSIVE = 1, 2
    _HELD_BY_ANOTHER = (32, 33)  # ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)

    class _Overlapped(ctypes.Structure):
        _fields_ = (
            ("internal", ctypes.c_void_p),
            ("internal_high", ctypes.c_void_p),
            ("offset", wintypes.DWORD),
            ("offset_high", wintypes.DWORD),
            ("event", wintypes.HANDLE),
        )

    def _region(kind: Kind) -> tuple[object, ...]:
        """Return the arguments that LockFileEx and UnlockFileEx end with: reserved, length (two words), start."""
        low, high, start = (1, 0, 1 << 30) if kind == "writer" else (0xFFFFFFFF, 0xFFFFFFFF, 0)
        return *map(wintypes.DWORD, (0, low, high)), ctypes.byref(_Overlapped(offset_high=start))

    def _try(file: FileIO, kind: Kind) -> bool:
        flags = wintypes.DWORD(_FAIL_IMMEDIATELY | (0 if kind == "shared" else _EXCLUSIVE))
        if _kernel.LockFileEx(wintypes.HANDLE(msvcrt.get_osfhandle(file.fileno())), flags, *_region(kind)):
            return True
        if ctypes.get_last_error() in _HELD_BY_ANOTHER:
            return False
        raise Unsupported

    def release(file: FileIO, kind: Kind) -> None:
        _kernel.UnlockFileEx(wintypes.HANDLE(msvcrt.get_osfhandle(file.fileno())), *_region(kind))

else:

    def _flock(file: FileIO, operation: str) -> None:
        try:
            import fcntl
        except ImportError:
            raise Unsupported from None
        try:
            fcntl.flock(file, getattr(fcntl, operation) | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
                raise Unsupported from None
            raise

    def _try(file: FileIO, kind: Kind) -> bool:
        try:
            _flock(file, "LOCK_SH" if kind == "shared" else "LOCK_EX")
        except (BlockingIOError, PermissionError):
            return False
        return True

    def release(file: FileIO, kind: Kind) -> None:
        with contextlib.suppress(Unsupported):
            _flock(file, "LOCK_UN")


def acquire(file: FileIO, kind: Kind, patience: float = 0) -> bool:
    """Try for `patience` seconds. Where there are no locks only a "writer" is told so, by `Unsupported`."""
    deadline = time.monotonic() + patience
    try:
        while not _try(file, kind):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.001)
    except Unsupported:
        if kind == "writer":
            raise
    return True
