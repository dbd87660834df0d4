"""What the server needs from a simulated instrument, whatever its protocol."""

from __future__ import annotations

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sim_instrument.bench import Bench
from sim_instrument.faults import Fault, Faults

HISTORY = 10_000
_POLL_SECONDS = 0.02

Chunk = bytes | memoryview


class Hangup(Exception):
    """The connection ends here."""


@dataclass
class Reply:
    chunks: list[Chunk] = field(default_factory=list)
    ends_in_block: bool = False


class Framer(ABC):
    """Cuts one connection's stream of bytes into messages."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    @abstractmethod
    def pop(self) -> bytes | None:
        """Return the next whole message, if there is one. Raises Hangup if the stream cannot go on."""


@dataclass
class Exchange:
    """One message on its way through the instrument.

    Attributes:
        pause: Sleeps for some seconds, and raises Hangup if the client leaves.
        immune: Whether faults pass it by.
        marks_end: Whether it came by HiSLIP, which marks the end of a message, and not by a raw socket.
    """

    text: str
    pause: Callable[[float], None]
    faults: Faults
    drawn: Fault | None = None
    immune: bool = False
    marks_end: bool = False

    def meets(self, kind: str) -> Fault | None:
        if self.immune or not (self.drawn or self.faults.planned):
            return None
        return self.faults.strike(kind, self.text, self.drawn)


class Device(ABC):
    """All its methods are called with `lock` held."""

    serial_port = False
    single_client = False

    def __init__(self, bench: Bench, *, realtime: bool) -> None:
        self.bench, self.model, self.realtime = bench, bench.model, realtime
        self.lock = threading.Lock()
        self.faults = Faults()
        self.exchange = Exchange("", time.sleep, self.faults)
        self.errors: deque[str] = deque(maxlen=HISTORY)
        self.commands: deque[str] = deque(maxlen=HISTORY)
        self.sweeps = 0
        self.highest_power = self.model.preset_power

    @abstractmethod
    def framer(self) -> Framer: ...

    @abstractmethod
    def execute(self, message: bytes) -> Reply: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return a copy of all that a user can set."""

    @abstractmethod
    def calibrate(self) -> None:
        """Turn on a perfect correction for the present sweep."""

    def describe(self, message: bytes) -> str:
        """Return a message as text, for the history and for faults to match."""
        return message[:2000].decode("latin-1").strip()

    def catch_up(self) -> None:  # noqa: B027
        """End the sweeps whose time has come."""

    def begin(self, message: bytes, pause: Callable[[float], None]) -> Exchange:
        text = self.describe(message)
        self.commands.append(text)
        # The commands that run the simulation are the test's own hands, and must not fail.
        immune = text.lstrip(":")[:3].upper() == "SIM"
        self.exchange = Exchange(text, pause, self.faults, None if immune else self.faults.draw(), immune)
        return self.exchange

    def note_power(self, power: float) -> float:
        self.highest_power = max(self.highest_power, power)
        return power

    def sweep_end(self, duration: float) -> float:
        """Return the monotonic time at which a sweep that starts now will end."""
        self.bench.seconds += duration
        if self.exchange.meets("stall"):
            return math.inf
        return time.monotonic() + duration * self.realtime

    def wait_until(self, end: Callable[[], float]) -> None:
        """Hold this client up until a monotonic time, which other clients may change meanwhile."""
        exchange = self.exchange
        while (remaining := end() - time.monotonic()) > 0:
            self.lock.release()
            try:
                exchange.pause(min(remaining, _POLL_SECONDS))
            finally:
                self.lock.acquire()
                self.exchange = exchange
        self.catch_up()
