"""The text shell of the NanoVNA-H4, as the NanoVNA-D firmware has it."""

from __future__ import annotations

import contextlib
import dataclasses
import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim_instrument.bench import Bench
from sim_instrument.device import Framer, Hangup, Reply
from sim_instrument.dialects.one_path import OnePath, Unanswered
from sim_instrument.parser import MAX_TEXT
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Complex, Real

LINE_BUFFER = 64
FREQUENCY, S11, S21, UNCALIBRATED, UNDELAYED, BINARY = 1, 2, 4, 8, 16, 128  # bits of a scan's mask
_VERSION = "1.2.40"
_COMMANDS = ("help", "info", "version", "scan", "sweep", "frequencies", "data", "pause", "resume", "cal", "power",
             "bandwidth", "edelay")  # fmt: skip


class LineFramer(Framer):
    def pop(self) -> bytes | None:
        if (end := self._buffer.find(b"\r")) < 0:
            if len(self._buffer) > MAX_TEXT:
                raise Hangup
            return None
        line = bytes(self._buffer[:end])
        del self._buffer[: end + 1]
        return re.sub(rb"[\x00-\x1f]", b"", line)[: LINE_BUFFER - 1]


@dataclass
class _Settings:
    start: int = 50_000
    stop: int = 900_000_000
    points: int = 101
    paused: bool = False
    correcting: bool = False
    power: int = 255
    divider: int = 3
    delay_ps: float = 0.0


def _number(word: str) -> int:
    """Read a whole number as the firmware does, which stops at the first character that it does not know."""
    if hexadecimal := re.match(r"0x[0-9a-fA-F]+", word):
        return int(hexadecimal[0], 16) % 2**32
    return int("0" + re.split(r"[^0-9]", word.removeprefix("+"))[0]) % 2**32


def _grid(start: int, stop: int, points: int) -> Real:
    """Return whole hertz, rounded as the firmware does."""
    steps = max(points - 1, 1)
    return (start + ((stop - start) * np.arange(points, dtype=np.int64) + steps // 2) // steps).astype(float)


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def _pair(value: complex) -> str:
    return f"{value.real:.9f} {value.imag:.9f}"


class NanoVna(OnePath):
    def __init__(self, bench: Bench, *, realtime: bool) -> None:
        super().__init__(bench, realtime=realtime)
        self._set = _Settings()
        self._calibrated = False
        self._f = _grid(self._set.start, self._set.stop, self._set.points)
        self._measured = np.zeros((2, self.model.points[1]), dtype=complex)

    def framer(self) -> LineFramer:
        return LineFramer()

    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self._set)

    def calibrate(self) -> None:
        self._calibrated = self._set.correcting = True

    def execute(self, message: bytes) -> Reply:
        name, *words = message.decode("latin-1").split() or [""]
        if name and name not in _COMMANDS:
            output = self._complain(f"{name}?")
        elif len(words) > 4:
            output = self._complain("too many arguments, max 4")
        else:
            try:
                output = getattr(self, f"_{name}")(words) if name else b""
            except InstrumentError as error:
                output = self._complain(str(error).encode("ascii", "replace").decode())
            except Unanswered:
                return Reply([message + b"\r\n"])
        return Reply([message + b"\r\n" + (output or b"") + b"ch> "])

    def _complain(self, text: str) -> bytes:
        self.errors.append(text)
        return _lines(text)

    def _help(self, words: list[str]) -> bytes:
        return _lines(f"Commands: {' '.join(_COMMANDS)}")

    def _info(self, words: list[str]) -> bytes:
        return _lines(f"Board: {self.model.identity}", f"Version: {_VERSION}", "Platform: simulated")

    def _version(self, words: list[str]) -> bytes:
        return _lines(_VERSION)

    @property
    def _hertz(self) -> int:
        return int(self.model.bandwidth[1]) // (self._set.divider + 1)

    def _terms(self) -> Complex:
        """Return ED, ES, ER, ET and EX."""
        leakage, tracking, match = self.bench.terms(np.clip(self._f, *self.model.frequency))
        return np.stack([leakage[:, 0, 0], match[:, 0, 0], tracking[:, 0, 0], 1 / tracking[:, 1, 0], leakage[:, 1, 0]])

    def _measure(self, mask: int = 0) -> None:
        reflection, transmission = self.ratios(self._f, self._set.power, self._hertz)
        if self._set.correcting and self._calibrated and not mask & UNCALIBRATED:
            ed, es, er, et, ex = self._terms()
            reflection, transmission = (reflection - ed) / (er + es * (reflection - ed)), (transmission - ex) * et
        delay = 0 if mask & UNDELAYED else self._set.delay_ps * 1e-12
        data = np.stack([reflection, transmission]) * np.exp(2j * np.pi * self._f * delay)
        self._measured[:, : len(self._f)] = data.astype(np.complex64)

    def _scan(self, words: list[str]) -> bytes:
        if len(words) < 2:
            return self._complain("usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]")
        start, stop, points, mask = [*map(_number, words), *(self._set.points, 0)[len(words) - 2 :]]
        if not 0 < start <= stop:
            return self._complain("frequency range is invalid")
        if not 0 < points <= self.model.points[1]:
            return self._complain(f"sweep points exceeds range {self.model.points[1]}")
        self._set.points, self._set.paused, self._f = points, True, _grid(start, stop, points)
        self.spend(2 * points / self._hertz)
        self._measure(mask)
        self.sweeps += 1
        traces = [self._measured[i, :points] for i, bit in enumerate((S11, S21)) if mask & bit]
        if mask & BINARY:
            columns = [self._f.astype("<u4")] * (mask & FREQUENCY) + [trace.astype("<c8") for trace in traces]
            records = np.hstack([np.empty((points, 0), np.uint8), *(c[:, None].view(np.uint8) for c in columns)])
            return struct.pack("<HH", mask % 2**16, points) + records.tobytes()
        cells = [[f"{f:.0f}" for f in self._f]] * (mask & FREQUENCY) + [list(map(_pair, t.tolist())) for t in traces]
        return _lines(*(" ".join(row) + " " for row in zip(*cells, strict=True)))

    def _sweep(self, words: list[str]) -> bytes | None:
        now = self._set
        if not words:
            return _lines(f"{now.start} {now.stop} {now.points}")
        numbers = [*map(_number, words), 0, 0][:3]
        if words[0] in ("start", "stop") and len(words) == 2:
            numbers = [numbers[1], 0, 0] if words[0] == "start" else [0, numbers[1], 0]
        elif not numbers[0] or len(words) > 3:
            return self._complain("usage: sweep {start(Hz)} [stop(Hz)] [points]")
        low, high = map(int, self.model.frequency)
        if numbers[0]:
            now.start = min(max(numbers[0], low), high)
            now.stop = max(now.start, now.stop)
        if numbers[1]:
            now.stop = min(max(numbers[1], low), high)
            now.start = min(now.start, now.stop)
        now.points = min(numbers[2], self.model.points[1]) or now.points
        self._f = _grid(now.start, now.stop, now.points)
        return None

    def _frequencies(self, words: list[str]) -> bytes:
        return _lines(*(f"{f:.0f}" for f in self._f))

    def _data(self, words: list[str]) -> bytes:
        if (index := _number(words[0]) if words else 0) > 6:
            return self._complain("usage: data [array]")
        if index < 2 and not self._set.paused:
            self._measure()
        data = self._measured[index, : len(self._f)] if index < 2 else self._terms()[index - 2] * self._calibrated
        return _lines(*map(_pair, data.astype(np.complex64).tolist()))

    def _pause(self, words: list[str]) -> None:
        if not self._set.paused:
            self._set.paused = True
            with contextlib.suppress(InstrumentError):  # nobody asked for this sweep
                self._measure()

    def _resume(self, words: list[str]) -> None:
        self._set.paused, self._f = False, _grid(self._set.start, self._set.stop, self._set.points)

    def _cal(self, words: list[str]) -> bytes | None:
        if not words:
            return _lines("Es Er Et " * self._calibrated + "cal'ed " * self._set.correcting)
        if words[0] not in ("on", "off", "reset"):
            return self._complain("usage: cal [on|off|reset]")
        self._set.correcting = words[0] == "on"
        self._calibrated &= words[0] != "reset"
        return None

    def _power(self, words: list[str]) -> bytes | None:
        if not words:
            return _lines(f"power: {self._set.power}")
        self._set.power = level if (level := _number(words[0])) <= 3 else 255
        self.note_power(self.drive(self._set.power))
        return None

    def _bandwidth(self, words: list[str]) -> bytes:
        """One argument is a divider. With any second one, the first is in hertz."""
        if len(words) == 1:
            self._set.divider = _number(words[0]) % 512
        elif len(words) == 2:
            self._set.divider = min(max(int(self.model.bandwidth[1]) // max(_number(words[0]), 1) - 1, 0), 511)
        return _lines(f"bandwidth {self._set.divider} ({self._hertz}Hz)")

    def _edelay(self, words: list[str]) -> bytes | None:
        if not words:
            return _lines(f"{self._set.delay_ps:.9f}")
        self._set.delay_ps = float(words[0]) if re.fullmatch(r"-?[0-9]{1,12}(\.[0-9]*)?", words[0]) else 0.0
        return None
