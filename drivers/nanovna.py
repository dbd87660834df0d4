"""NanoVNA, NanoVNA-H and -H4: the text shell, in firmware that has the binary `scan` (NanoVNA-D and its like)."""

import re
import struct
from functools import partial

import numpy as np

from vnakit.acquisition.analyzer import Capabilities
from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Sweep
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Real

from .base import Driver, Waves
from .one_path import forward_waves
from .readback import Readback
from .serial_link import PROMPT, V2, SerialLink
from .waiting import Wait

# Frequency, S11 and S21; no calibration, electrical delay or S21 offset; binary.
_MASK = 1 | 2 | 4 | 8 | 16 | 32 | 128
_POINT = np.dtype([("f", "<u4"), ("s11", "<c8"), ("s21", "<c8")])
_LARGEST_DIVIDER = 511
_LARGEST_NUMBER = 2**32 - 1  # the shell's numbers wrap around


class NanoVna(Driver):
    transport = "serial"
    capabilities = Capabilities(sweeps=("linear",), reverse=False, switch_terms=False, power=False)

    def __init__(self, link: SerialLink, identity: Identity) -> None:
        if not self.recognises(identity):
            raise InstrumentError(f"The instrument at {link.address} is a {V2}. Use the driver 'nanovna-v2'.")
        super().__init__(link, identity)
        self.link = link
        self._if_bandwidth = 0.0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model != V2

    def apply(self, sweep: Sweep) -> Readback:
        self.journal.note("resume", partial(self._command, "resume"))
        self._command("pause")
        if "sweep" not in self.journal:
            self.journal.note("sweep", partial(self._command, "sweep {} {} {}".format(*self._numbers("sweep", 3))))
        span = (min(round(value), _LARGEST_NUMBER) for value in (sweep.start, sweep.stop))
        self._command("sweep {} {} {}".format(*span, min(sweep.points, 2**16 - 1)))
        if sweep.if_bandwidth is not None:
            if "bandwidth" not in self.journal:
                self.journal.note("bandwidth", partial(self._bandwidth, self._bandwidth()[0]))
            widest = self._bandwidth(0)[1]
            self._bandwidth(min(max(round(widest / sweep.if_bandwidth) - 1, 0), _LARGEST_DIVIDER))
        self._if_bandwidth = self._bandwidth()[1]
        f = self._numbers("frequencies", self._numbers("sweep", 3)[2])
        return Readback(np.array(f, dtype=float), self._if_bandwidth)

    def is_as_applied(self) -> bool:
        return self._bandwidth()[1] == self._if_bandwidth  # each scan names its own frequencies

    def sweep_time(self, sweep: Sweep) -> float:
        return super().sweep_time(sweep) + sweep.points * 2e-3  # the synthesiser settles at each point

    def measure(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        command = f"scan {f[0]:.0f} {f[-1]:.0f} {len(f)} {_MASK}"
        with self.link.exchange(command.encode() + b"\r"):
            self.link.wait_for(len(f"{command}\r\n") + 4, wait)  # the echo, then the mask and the points
            self.link.skip_echo(command)
            if self.link.buffer[:4] != struct.pack("<HH", _MASK, len(f)):
                said = self.link.read_until(PROMPT).decode("latin-1").strip()
                raise InstrumentError(
                    f"The {self.identity.model} answered {command!r} with {said[:80]!r}. If the sweep is within its "
                    "range, its firmware lacks the binary scan: install NanoVNA-D."
                )
            points = np.frombuffer(self.link.read_exactly(4 + len(f) * _POINT.itemsize), _POINT, offset=4)
            if self.link.read_until(PROMPT).strip() or not np.allclose(points["f"], f, rtol=0, atol=1):
                raise self.link.garbled("a scan of other frequencies than those asked for")
        return forward_waves(sweep, points["s11"], points["s21"])

    def _command(self, command: str) -> None:
        if lines := self.link.shell(command):
            raise self._unexpected(command, lines)

    def _numbers(self, command: str, count: int) -> list[int]:
        lines = self.link.shell(command)
        words = " ".join(lines).split()
        if len(words) != count or not all(word.isdecimal() for word in words):
            raise self._unexpected(command, lines)
        return [int(word) for word in words]

    def _bandwidth(self, divider: int | None = None) -> tuple[int, float]:
        """Set or ask the IF bandwidth, which is the widest over (divider + 1). Return the divider and the hertz."""
        lines = self.link.shell(command := "bandwidth" if divider is None else f"bandwidth {divider}")
        if not (reply := re.search(r"(\d+) \((\d+)\s*Hz\)", " ".join(lines))):
            raise self._unexpected(command, lines)
        return int(reply[1]), float(reply[2])

    def _unexpected(self, command: str, lines: list[str]) -> InstrumentError:
        return InstrumentError(
            f"The {self.identity.model} answered {command!r} with {' '.join(lines)[:80]!r}. "
            "The driver needs NanoVNA-D or a firmware like it."
        )
