"""A simulated bench for runs."""

from functools import cache

import numpy as np

import vnakit as vk

SWEEP = vk.Sweep.linear(1e9, 9e9, 9, if_bandwidth=1e3, power=-10)
F = SWEEP.f
THRU = vk.Network(F, [[0, 1], [1, 0]])


def device(gain):
    """Asymmetric and non-reciprocal; its S21 tells it from the others."""
    return vk.Network(F, np.exp(-1j * F / 4e9)[:, None, None] * [[0.1, 0.02], [gain, 0.2j]])


def duts(*gains):
    return [vk.Dut(f"d{k}", {"die": k}, simulate=device(gain)) for k, gain in enumerate(gains, 1)]


@cache
def calibration():
    return vk.calibrate(vk.Recipe("solt", [], sweep=SWEEP), instrument="sim://pna?noise=off&leakage=off")
