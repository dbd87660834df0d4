"""Bytes to and from an instrument, always with a deadline."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import numpy as np

from vnakit.errors import InstrumentError

SLOWEST_RATE = 10e3  # bytes a second: a long reply gets this much time on top of the timeout
_LONGEST_TEXT = 64 << 20


class LinkError(InstrumentError):
    """The connection failed, as opposed to the instrument refusing a command."""


class Silence(LinkError):
    """Nothing, or not enough, arrived in time."""


class Stream(Protocol):
    """An open connection. Its methods raise OSError when it fails."""

    def send(self, data: bytes, timeout: float) -> None: ...

    def receive(self, into: memoryview, timeout: float, *, exact: bool) -> int:
        """Return how many bytes arrived, 0 if none did in time. Unless `exact`, fewer than `into` holds may be due."""

    def close(self) -> None: ...


class Wire:
    """The base of a link: a buffered connection that opens again when it is used after `drop`.

    Dropping is how a link resynchronises: a reply that is still under way dies with the old connection.
    """

    remedy = "Check the address and the cable, and that the instrument is on with remote control enabled."

    def __init__(self, address: str, open_stream: Callable[[], Stream], timeout: float) -> None:
        self.address = address
        self.timeout = timeout
        self.buffer = bytearray()
        self._open_stream = open_stream
        self._stream: Stream | None = None
        self._scratch = memoryview(bytearray(1 << 16))

    @property
    def is_open(self) -> bool:
        return self._stream is not None

    def drop(self) -> None:
        stream, self._stream = self._stream, None
        self.buffer.clear()
        if stream is not None:
            with suppress(OSError):
                stream.close()

    def close(self) -> None:
        self.drop()

    def send(self, data: bytes) -> None:
        with self._connected() as stream:
            stream.send(data, self.timeout + len(data) / SLOWEST_RATE)

    def fill(self, timeout: float, count: int | None = None) -> bool:
        """Add what arrives to the buffer, at most `count` bytes if that many are due. Return whether any did."""
        with self._connected() as stream:
            size = stream.receive(self._scratch[:count], timeout, exact=count is not None)
        self.buffer += self._scratch[:size]
        return size > 0

    def read_until(self, end: bytes, size: int = 0) -> bytes:
        """Return the bytes before `end`, and consume both. `size` is roughly how many to expect."""
        deadline = time.monotonic() + self.timeout + size / SLOWEST_RATE
        searched = 0
        while (found := self.buffer.find(end, searched)) < 0:
            searched = max(0, len(self.buffer) - len(end))
            left = min(self.timeout, deadline - time.monotonic())
            if left <= 0 or searched > _LONGEST_TEXT or not self.fill(left):
                raise Silence(f"broke off its reply after {len(self.buffer)} bytes" if self.buffer else "did not reply")
        data = bytes(self.buffer[:found])
        del self.buffer[: found + len(end)]
        return data

    def read_exactly(self, count: int) -> memoryview:
        """Return `count` bytes, which go straight into their final memory."""
        data = np.empty(count, dtype=np.uint8).data
        done = min(count, len(self.buffer))
        data[:done] = self.buffer[:done]
        del self.buffer[:done]
        deadline = time.monotonic() + self.timeout + count / SLOWEST_RATE
        with self._connected() as stream:
            while done < count:
                left = min(self.timeout, deadline - time.monotonic())
                if left <= 0 or not (size := stream.receive(data[done:], left, exact=True)):
                    raise Silence(f"sent only {done} of {count} bytes" if done else "did not reply")
                done += size
        return data

    @contextmanager
    def _connected(self) -> Iterator[Stream]:
        was_open = self.is_open
        try:
            if self._stream is None:
                self._stream = self._open_stream()
            yield self._stream
        except OSError as error:
            self.drop()
            what = "Lost the connection to" if was_open else "Cannot reach"
            cause = str(error.strerror or error).rstrip(".")
            raise LinkError(f"{what} the instrument at {self.address}: {cause}. {self.remedy}") from error
