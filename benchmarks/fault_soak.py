"""Acquisitions under random faults: python benchmarks/fault_soak.py [ACQUISITIONS]

The DUT changes before every attempt, so stale data is wrong data. A failed attempt is repeated until it succeeds.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

import vnakit as vk
from sim_instrument import Simulator

# The share of messages that a fault hits. Applying the settings again takes a SCPI model about 100 messages.
RATES = dict.fromkeys(["pna", "ena", "cmt", "znb", "anritsu", "librevna", "nanovna-v2"], 0.02) | {"nanovna": 0.15}
ATTEMPTS = 100
SWEEP = vk.Sweep.linear(100e6, 900e6, 21)


@dataclass
class Outcome:
    right: int = 0
    wrong: int = 0
    errors: int = 0
    faults: int = 0
    longest: float = 0.0
    restored: bool = False


def soak(model: str, acquisitions: int, seed: int = 0, timeout: float = 0.1) -> Outcome:
    rng = np.random.default_rng(seed)
    duts = [vk.Network(SWEEP.f, 0.2 * rng.normal(size=(SWEEP.points, 2, 2, 2)) @ [1, 1j]) for _ in range(7)]
    outcome = Outcome()
    with Simulator(model, noise=False) as simulator:
        before = simulator.settings()
        with vk.connect(simulator.address) as vna:
            vna.configure(SWEEP)
            expected = []
            for dut in duts:
                simulator.attach(dut)
                expected.append(vna.acquire().ratios.s)
            patient, vna.link.timeout = vna.link.timeout, timeout
            simulator.inject_randomly(RATES[model], seed=seed, delay=1.5 * timeout)
            for attempt in range(ATTEMPTS * acquisitions):
                simulator.attach(duts[attempt % len(duts)])
                started = time.monotonic()
                try:
                    error = abs(vna.acquire(timeout=timeout).ratios.s - expected[attempt % len(duts)]).max()
                    outcome.right += bool(error < 1e-5)
                    outcome.wrong += not error < 1e-5
                except vk.InstrumentError:
                    outcome.errors += 1
                outcome.longest = max(outcome.longest, time.monotonic() - started)
                if outcome.right + outcome.wrong == acquisitions:
                    break
            outcome.faults = len(simulator.faults_fired)
            simulator.clear_faults()
            vna.link.timeout = patient
        outcome.restored = simulator.settings() == before
    return outcome


def main() -> None:
    each = -(-int(sys.argv[1] if len(sys.argv) > 1 else 1000) // len(RATES))
    print("model       right  wrong  faults  clear errors  longest call  settings put back")
    passed = True
    for model in RATES:
        o = soak(model, each)
        print(f"{model:10} {o.right:6} {o.wrong:6} {o.faults:7} {o.errors:13} {o.longest:11.2f} s  {o.restored}")
        passed &= o.right == each and o.restored
    sys.exit(not passed)


if __name__ == "__main__":
    main()
