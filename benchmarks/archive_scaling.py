"""What an add costs as an archive grows, and what a large calibration costs to solve, save and load.

python benchmarks/archive_scaling.py [--entries 10000] [--folder PATH]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import vnakit as vk

SAMPLES = 10
# Each add opens HDF5 anew, so a new process differs only by what it imports and by opening the archive.
NEW_PROCESS = """
import sys, time
import vnakit as vk
network, Archive = vk.Network([1e9], [0.5]), vk.Archive
start = time.perf_counter()
with Archive(sys.argv[1]) as archive:
    archive.add(sys.argv[2], network)
print(time.perf_counter() - start)
"""


def bench(points):
    """Return the raw sweeps of ideal standards, and of a DUT, on a slightly imperfect analyser."""
    f = np.linspace(1e9, 9e9, points)
    box = vk.Network(f, np.array([[0.05, 0.8], [0.7, 0.1j]]) * np.exp(-2j * np.pi * f * 1e-10)[:, None, None])

    def measure(s):
        return vk.RawSweep(f, np.broadcast_to(np.eye(2), box.s.shape), vk.cascade(box, vk.Network(f, s), box).s)

    standards = {"short": -np.eye(2), "open": np.eye(2), "load": np.zeros((2, 2)), "thru": np.eye(2)[::-1]}
    return {kind: measure(s) for kind, s in standards.items()}, measure([[0.1, 0.4j], [0.6, -0.2]])


def timed(action):
    start = time.perf_counter()
    result = action()
    return time.perf_counter() - start, result


def peak_megabytes():
    try:
        import resource
    except ImportError:
        return float("nan")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def add_in_new_process(path, name):
    return float(subprocess.check_output([sys.executable, "-c", NEW_PROCESS, str(path), name]))


def growth(path, entries):
    standards, raw = bench(201)
    calibration = vk.solt(**standards)

    def add(archive):
        name = f"dut {len(archive)}"
        return timed(lambda: archive.add(name, raw, calibration=calibration, metadata={"wafer": 7}))[0]

    print("Entries   Add (ms)   At 10, by turns   New process (ms)   Open (ms)   Peak memory (MB)   File (MB)")
    for size in sorted({10, min(1000, entries), entries}):
        with vk.Archive(path) as archive, vk.Archive(path.with_name(f"small {size}.h5")) as small:
            for each, count in ((archive, size), (small, 10)):
                for _ in range(count - len(each)):
                    add(each)
            # By turns, so that both meet the disk in the same state.
            here, beside = np.median([(add(archive), add(small)) for _ in range(SAMPLES)], axis=0)
        fresh = statistics.median(add_in_new_process(path, f"fresh {size} {k}") for k in range(SAMPLES))
        opening = statistics.median(timed(lambda: vk.Archive(path, "r"))[0] for _ in range(SAMPLES))
        print(
            f"{size:>7}{1e3 * here:>11.1f}{1e3 * beside:>18.1f}{1e3 * fresh:>19.1f}{1e3 * opening:>12.1f}"
            f"{peak_megabytes():>19.0f}{path.stat().st_size / 1e6:>12.1f}"
        )


def large_calibration(path, points):
    standards, raw = bench(points)
    solving, calibration = timed(lambda: vk.solt(**standards))
    with vk.Archive(path) as archive:
        saving, _ = timed(lambda: archive.add_calibration(calibration))
    loading, loaded = timed(lambda: vk.Archive(path, "r").calibration())
    same = np.array_equal(loaded.correct(raw).s, calibration.correct(raw).s)
    print(f"\nSOLT at {points} points: solve {solving:.2f} s, save {saving:.2f} s, load {loading:.2f} s")
    print(f"The loaded calibration corrects bit for bit the same: {same}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--entries", type=int, default=10_000)
    parser.add_argument("--folder", help="where to work, to try another disk")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        growth(Path(folder, "run.h5"), options.entries)
        large_calibration(Path(folder, "large.h5"), 50_000)


if __name__ == "__main__":
    main()
