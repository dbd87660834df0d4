"""What the NanoVNAs share: a serial port, a source at port 1 only, and no way to report an error."""

from __future__ import annotations

import math

import numpy as np

from sim_instrument.bench import Wiring
from sim_instrument.channel import REFERENCE, TEST
from sim_instrument.device import Device
from vnakit.network.arrays import Complex, Real


class Unanswered(Exception):
    """The sweep never ends, so its command gets no reply."""


class OnePath(Device):
    serial_port = True
    single_client = True

    def drive(self, level: int) -> float:
        """Return the dBm of the drive levels 0 to 3. Any other is automatic, which is the highest."""
        low, high = self.model.power
        return low + (high - low) * min(level, 3) / 3

    def ratios(self, f: Real, level: int, bandwidth: float, wiring: Wiring | None = None) -> Complex:
        """Return the raw S11 and S21, (2, F). The synthesiser stops at the ends of its range, and says nothing."""
        waves = self.bench.measure(np.clip(f, *self.model.frequency), 0, self.drive(level), bandwidth, wiring)
        return waves[TEST] / waves[REFERENCE, 0]

    def spend(self, seconds: float) -> None:
        """Take the time that a sweep takes."""
        if (end := self.sweep_end(seconds)) == math.inf:
            raise Unanswered
        self.wait_until(lambda: end)
