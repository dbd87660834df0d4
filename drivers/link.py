"""SCPI messages over VISA: text, numbers and IEEE 488.2 blocks."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vnakit.acquisition.raw import Identity
from vnakit.network.arrays import Real

from .visa import open_stream
from .waiting import Wait
from .wire import LinkError, Silence, Stream, Wire

log = logging.getLogger("vnakit.scpi")

_LARGEST_BLOCK = 64 << 20
_TERMINATOR_WAIT = 0.05
_GREETING = re.compile(r"^100 Connection accepted\s*")  # a VectorStar's socket says so before its first reply


def open_link(address: str, *, backend: str | None, timeout: float) -> "ScpiLink":
    return ScpiLink(address, partial(open_stream, address, backend, timeout), timeout)


def block(values: ArrayLike) -> bytes:
    """Return numbers as a definite-length block of little-endian doubles."""
    data = np.ascontiguousarray(values, dtype="<f8").tobytes()
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


class ScpiLink(Wire):
    """One query, one reply. An exchange that fails drops the connection, so no reply can reach a later query.

    Attributes:
        explain: Asked for the instrument's own errors when a query gets no reply on a connection that still works.
    """

    def __init__(self, address: str, open_stream: Callable[[], Stream], timeout: float) -> None:
        super().__init__(address, open_stream, timeout)
        self.explain: Callable[[], list[str]] = list
        self._identity: str | None = None
        self._terminator_due = False
        self._explaining = False

    def identify(self) -> Identity:
        self._identity = self.query("*IDN?")
        return Identity.parse(self._identity)

    def write(self, message: str, data: bytes = b"") -> None:
        """Send a message, with `data` as its last argument."""
        with self._exchange(message, data):
            pass

    def query(self, message: str, *, size: int = 0) -> str:
        """Return a line of text. `size` is roughly the bytes to expect, if they are many."""
        with self._exchange(message):
            return self._read_line(size)

    def query_number(self, message: str) -> float:
        reply = self.query(message)
        with suppress(ValueError):
            if np.isfinite(number := float(reply)):
                return number
        raise self.garbled(message, f"{reply[:60]!r} where a number was due")

    def query_flag(self, message: str) -> bool:
        reply = self.query(message).upper().lstrip("+")
        if reply not in ("0", "1", "OFF", "ON", "FALSE", "TRUE"):
            raise self.garbled(message, f"{reply[:60]!r} where 0 or 1 was due")
        return reply in ("1", "ON", "TRUE")

    def query_values(self, message: str, count: int | None = None, *, binary: bool = True) -> Real:
        """Return an array of `count` numbers, sent as a block of little-endian doubles or else as text."""
        if binary:
            with self._exchange(message):
                return self._read_block(message, count)
        reply = self.query(message, size=25 * (count or 100_000))
        try:
            values = np.array(reply.split(","), dtype=float)
        except ValueError:
            raise self.garbled(message, f"{reply[:60]!r} where numbers were due") from None
        if count not in (None, len(values)):
            raise self.garbled(message, f"{len(values)} numbers where {count} were due")
        return values

    def run(self, message: str, wait: Wait) -> None:
        """Start an operation, and return when the instrument says that it is complete."""
        with self._exchange(message := f"{message};*OPC?"):
            for seconds in wait.ticks():
                if self.fill(seconds):
                    break
            if (reply := self._read_line()).lstrip("+") != "1":
                raise self.garbled(message, f"{reply[:60]!r} where 1 was due")

    def garbled(self, message: str, what: str) -> LinkError:
        """Drop the connection, and return the error for a reply that makes no sense."""
        self.drop()
        return LinkError(
            f"The instrument at {self.address} answered {message!r} with {what}. "
            "Check that no other program is using it, and try again."
        )

    @contextmanager
    def _exchange(self, message: str, data: bytes = b"") -> Iterator[None]:
        try:
            if not self.is_open:
                self._reconnect()
            if self.buffer.strip():
                raise self.garbled(message, f"{bytes(self.buffer[:60])!r} before it was asked")
            self.buffer.clear()
            log.debug("%s <- %s%s", self.address, message, f"<{len(data)} bytes>" if data else "")
            self.send(message.encode("latin-1") + data + b"\n")
            yield
        except Silence as silence:
            try:
                errors = self._errors_behind_silence()
            finally:
                self.drop()
            advice = (
                f"It reports: {'; '.join(errors)}." if errors else "Check the connection, or allow a longer timeout."
            )
            raise LinkError(
                f"The instrument at {self.address} {silence} within {self.timeout:g} s of {message!r}. {advice}"
            ) from None
        except BaseException:  # Ctrl-C too: the reply may still come
            self.drop()
            raise

    def _reconnect(self) -> None:
        """Open the connection. The same instrument must answer, as another may have been given its address."""
        self._terminator_due = False
        if self._identity is not None:
            log.info("%s: reconnecting", self.address)
            self.send(b"*IDN?\n")
            if Identity.parse(reply := self._read_line()) != Identity.parse(self._identity):
                raise self.garbled("*IDN?", f"{reply[:80]!r}, but it was {self._identity!r} before")

    def _errors_behind_silence(self) -> list[str]:
        """A refused query gets no reply, and leaves its reason in the error queue.

        That is read only if the connection proves idle. Behind a late reply, the reading would run at some later
        time, and could take the error that shows a later trigger to have failed.
        """
        if self._explaining or self._identity is None or self.buffer or not self.is_open:
            return []
        timeout = self.timeout
        self._explaining, self.timeout = True, min(timeout, 1.0)
        try:
            return self.explain() if self.query("*IDN?") == self._identity else []
        except LinkError:
            return []
        finally:
            self._explaining, self.timeout = False, timeout

    def _read_line(self, size: int = 0) -> str:
        line = self.read_until(b"\n", size)
        if self._terminator_due and not line.strip():
            line = self.read_until(b"\n", size)
        self._terminator_due = False
        text = line.decode("latin-1").strip()
        log.debug("%s -> %.200s", self.address, text)
        if (greeted := _GREETING.sub("", text)) != text:
            return greeted or self._read_line(size)
        return text

    def _read_block(self, message: str, count: int | None) -> Real:
        read = self.read_exactly
        header = bytes(read(2))
        if self._terminator_due:
            header = header.lstrip(b"\r\n")
            header += bytes(read(2 - len(header)))
        if not re.fullmatch(rb"#[1-9]", header) or not (digits := bytes(read(int(header[1:])))).isdigit():
            raise self.garbled(message, f"{header + bytes(self.buffer[:40])!r} where a binary block was due")
        size = int(digits)
        if size % 8 or size > _LARGEST_BLOCK or count not in (None, size // 8):
            raise self.garbled(message, f"{size} bytes where {count or 'a list of'} 64-bit numbers were due")
        data = read(size)
        log.debug("%s -> <block of %d bytes>", self.address, size)
        self._terminator_due = not (self.buffer or self.fill(_TERMINATOR_WAIT)) or (b"\n" not in self.buffer)
        # A double whose top byte is LF or CR is below 1e-240: that byte is the terminator of a block cut short.
        if size and data[-1] in b"\r\n":
            raise self.garbled(message, "a block shorter than its header says")
        if self.buffer.strip():
            raise self.garbled(message, "a block longer than its header says")
        return np.frombuffer(data, dtype="<f8")
