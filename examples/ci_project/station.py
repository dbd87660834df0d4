"""A production test: the worst insertion loss of a part, against that of a thru."""

import numpy as np

import vnakit as vk

SWEEP = vk.Sweep.linear(1e9, 2e9, 101, if_bandwidth=1e3, power=-20)
ATTEMPTS = 2


def read_transmission(vna):
    for _ in range(ATTEMPTS - 1):
        try:
            return vna.acquire().ratios.s[:, 1, 0]
        except vk.InstrumentError as error:
            print(f"Trying again: {error}")
    return vna.acquire().ratios.s[:, 1, 0]


def insertion_loss(address, ask_operator):
    """Return the worst loss in dB. `ask_operator("thru")` and `ask_operator("part")` return once it is connected."""
    with vk.connect(address) as vna:
        vna.configure(SWEEP)
        ask_operator("thru")
        thru = read_transmission(vna)
        ask_operator("part")
        return float(-20 * np.log10(abs(read_transmission(vna) / thru).min()))
