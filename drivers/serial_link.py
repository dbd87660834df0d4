"""The serial port of a NanoVNA, of either protocol."""

import logging
import re
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from vnakit.acquisition.raw import Identity

from .waiting import Wait
from .wire import LinkError, Silence, Wire

log = logging.getLogger("vnakit.scpi")

PROMPT = b"ch> "
SHELL, V2 = "NanoVNA", "NanoVNA V2"
_INDICATE = b"\r"  # an empty line to the shell; to a V2, the opcode that answers "2"
_NO_OPERATIONS = bytes(8)  # they complete any V2 command that was cut short, and the shell ignores them
_READ_REGISTER = b"\x10"
_POLL = 0.02


def open_link(address: str, *, backend: str | None, timeout: float) -> "SerialLink":
    return SerialLink(address, partial(SerialStream, port_name(address), timeout), timeout)


def port_name(address: str) -> str:
    """Return pyserial's name for a port, which may be given as a VISA resource."""
    if not (visa := re.fullmatch(r"ASRL(.+?)(::INSTR)?", address, re.IGNORECASE)):
        return address
    return f"COM{visa[1]}" if visa[1].isdigit() else visa[1]


class SerialStream:
    def __init__(self, port: str, timeout: float) -> None:
        import serial

        try:
            # The read timeout stays short and fixed, since each change of it sets the whole port up again.
            self._port = serial.serial_for_url(port, baudrate=115200, timeout=_POLL, write_timeout=timeout)
        except ValueError as error:
            raise OSError(str(error)) from error
        if isinstance(connection := getattr(self._port, "_socket", None), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        self._port.write(data)

    def receive(self, into: memoryview, timeout: float, *, exact: bool) -> int:
        deadline = time.monotonic() + timeout
        while True:
            data = self._port.read(len(into) if exact else min(len(into), max(1, self._port.in_waiting)))
            if data or time.monotonic() >= deadline:
                into[: len(data)] = data
                return len(data)

    def close(self) -> None:
        self._port.close()


class SerialLink(Wire):
    """Opening a serial port again does not stop a reply that is under way.

    So each opening is followed by a request whose answer is unique, and all that comes before that is discarded.
    """

    remedy = "Check the port's name and the USB cable, and that no other program has the port open."
    _protocol = ""

    def identify(self) -> Identity:
        with self.exchange(_NO_OPERATIONS + _INDICATE):
            deadline = time.monotonic() + self.timeout
            while not self._protocol:
                arrived = self.fill(_POLL)
                if self.buffer.endswith(PROMPT):
                    self._protocol = SHELL
                elif not arrived and self.buffer.endswith(b"2"):
                    self._protocol = V2
                elif time.monotonic() > deadline:
                    raise Silence("did not answer as a NanoVNA does")
            self._synchronise()
        if self._protocol == V2:
            variant, _, hardware, major, minor = self.read_registers(range(0xF0, 0xF5))
            return Identity("", V2, "", f"{major}.{minor}, hardware {variant}.{hardware}")
        board = re.search(r"NanoVNA[\w-]*( ?\d\b)?", " ".join(self.shell("info")))
        return Identity("", board[0] if board else SHELL, "", " ".join(self.shell("version")))

    def shell(self, command: str) -> list[str]:
        """Run a shell command, and return the lines that it prints."""
        with self.exchange(command.encode() + b"\r"):
            self.skip_echo(command)
            text = self.read_until(PROMPT, 10_000).decode("latin-1")
        log.debug("%s -> %.200r", self.address, text)
        return [line.strip() for line in text.splitlines() if line.strip()]

    def skip_echo(self, command: str) -> None:
        if (echo := self.read_until(b"\r\n").decode("latin-1")) != command:
            raise self.garbled(f"{echo[:60]!r} where the echo of {command!r} was due")

    def read_registers(self, addresses: range) -> bytes:
        """Return bytes of a V2's registers."""
        with self.exchange(b"".join(_READ_REGISTER + bytes([address]) for address in addresses)):
            return bytes(self.read_exactly(len(addresses)))

    def wait_for(self, count: int, wait: Wait) -> None:
        """Return when `count` bytes are in the buffer, for as long as the sweep may take."""
        for seconds in wait.ticks():
            if len(self.buffer) < count:
                self.fill(seconds, count - len(self.buffer))
            if len(self.buffer) >= count:
                return

    def garbled(self, what: str) -> LinkError:
        self.drop()
        return LinkError(f"The instrument at {self.address} sent {what}. Check the USB cable, and try again.")

    @contextmanager
    def exchange(self, request: bytes) -> Iterator[None]:
        """Send a request. The block reads the whole reply; if it fails, the next request starts afresh."""
        try:
            if self._protocol and not self.is_open:
                self._synchronise()
            log.debug("%s <- %r", self.address, request)
            self.send(request)
            yield
        except BaseException as error:
            self.drop()
            if isinstance(error, Silence):
                raise LinkError(
                    f"The instrument at {self.address} {error} within {self.timeout:g} s. "
                    "Check that it is on and is a NanoVNA, or allow a longer timeout."
                ) from None
            raise

    def _synchronise(self) -> None:
        if self._protocol == SHELL:
            word = f"sync{secrets.token_hex(4)}".encode()
            self.send(b"\r" + word + b"\r")
            self.read_until(word + b"?")  # how the shell reports an unknown command
            self.read_until(PROMPT)
        else:
            # A V2 echoes nothing, so the answer is a random pattern of "2" and of its variant register, which is 2.
            pattern = [bit == "1" for bit in f"{secrets.randbits(24):024b}"]
            self.send(_NO_OPERATIONS + b"".join(_INDICATE if bit else _READ_REGISTER + b"\xf0" for bit in pattern))
            self.read_until(b"".join(b"2" if bit else b"\x02" for bit in pattern))
