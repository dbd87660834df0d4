"""Calibrate an analyser, measure a device and store both. Usage: python examples/bench_measurement.py [ADDRESS]

Without an address it runs on a simulated PNA. On hardware it asks for each connection, and expects an 85033E kit.
"""

import sys
from datetime import UTC, datetime

import vnakit as vk

SWEEP = vk.Sweep.linear(0.5e9, 8.5e9, 201, if_bandwidth=1e3, power=-10)
ARCHIVE = "bench.h5"


def low_pass_filter() -> vk.Network:
    c, f = vk.circuits, SWEEP.f
    return c.pi(c.capacitor(f, 1e-12), c.inductor(f, 5e-9), c.capacitor(f, 1.3e-12))


def main(address: str) -> None:
    name = f"filter {datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}"  # an archive never overwrites, so each run adds one
    with vk.connect(address) as vna, vk.Archive(ARCHIVE) as archive:
        print(f"Connected to {vna.identity}")
        recipe = vk.Recipe("solt", [], kit=vk.CalKit.load("85033E"), sweep=SWEEP)
        calibration = vk.calibrate(recipe, instrument=vna)
        print(f"Calibrated by SOLT. Verdict: {calibration.diagnostics.verdict}")

        if vna.simulator:
            vna.simulator.attach(low_pass_filter())
        else:
            input("Connect the device, then press Enter. ")
        raw = vna.acquire()
        device = archive.add(name, raw, calibration=calibration, metadata={"lot": "A7"}).network

    print(f"Stored {name!r} in {ARCHIVE}, with its raw waves and calibration")
    for f, s21 in zip(device.f[::50], device.db[::50, 1, 0], strict=True):
        print(f"  S21 at {f / 1e9:.1f} GHz: {s21:6.2f} dB")
    if vna.simulator:
        before, after = (abs(network.s - low_pass_filter().s).max() for network in (raw.ratios, device))
        print(f"Largest error against the simulator's truth: {before:.2g} raw, {after:.2g} corrected")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "sim://pna")
