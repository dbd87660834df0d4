"""Faults that strike on request, or at random."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass

from vnakit.errors import InstrumentError, suggest

FAULTS = ("drop", "late", "silent", "cut", "fragment", "unterminated", "error", "stall")


@dataclass
class Fault:
    kind: str
    on: str = ""
    after: int = 0
    count: int = 1
    delay: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in FAULTS:
            raise InstrumentError(f"{self.kind!r} is not a fault that can be injected. {suggest(self.kind, FAULTS)}")
        if not (self.after >= 0 and self.count >= 1 and 0 <= self.delay < math.inf):
            raise InstrumentError(
                f"A fault needs after >= 0, count >= 1 and a finite delay >= 0, not {self.after}, {self.count} and "
                f"{self.delay}."
            )
        if not isinstance(self.on, str):
            raise InstrumentError(f'on is the text that a message must contain, such as "DATA?", not {self.on!r}.')
        self.on = self.on.upper()


class Faults:
    """The faults that are waiting to strike."""

    def __init__(self) -> None:
        self.planned: list[Fault] = []
        self.fired: list[str] = []
        self._rate = 0.0
        self._choices: list[Fault] = []
        self._random = random.Random(0)

    def randomize(self, rate: float, kinds: Iterable[str], seed: int, delay: float) -> None:
        choices = [Fault(kind, delay=delay) for kind in ([kinds] if isinstance(kinds, str) else kinds)]
        if not (0 <= rate <= 1 and choices):
            raise InstrumentError(f"Random faults need one or more kinds and a rate from 0 to 1; the rate is {rate}.")
        self._rate, self._choices, self._random = rate, choices, random.Random(seed)

    def clear(self) -> None:
        self.planned, self._rate = [], 0.0

    def draw(self) -> Fault | None:
        """Return the random fault, if any, that the next message meets."""
        return self._random.choice(self._choices) if self._rate and self._random.random() < self._rate else None

    def strike(self, kind: str, message: str, drawn: Fault | None) -> Fault | None:
        """Return the fault of this kind that hits a message. Ask once, and only where the kind applies."""
        hit = drawn if drawn and drawn.kind == kind else None
        for fault in [fault for fault in self.planned if fault.kind == kind and fault.on in message.upper()]:
            if fault.after > 0:
                fault.after -= 1
            elif hit is None:
                hit = fault
                fault.count -= 1
                self.planned = [other for other in self.planned if other.count > 0]
        if hit:
            self.fired.append(kind)
        return hit
