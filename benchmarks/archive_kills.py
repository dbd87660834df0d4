"""Kill a process at random moments while it opens, adds to and closes one archive, and count what was lost.

python benchmarks/archive_kills.py [--kills 200] [--seed 0] [--folder PATH]
"""

import argparse
import contextlib
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import h5py
import numpy as np

import vnakit as vk

POINTS = (11, 401, 5001)


def sweep(number):
    """Return waves that follow from the number alone, so that any process can check them."""
    rng = np.random.default_rng(number)
    points = POINTS[number % len(POINTS)]
    a, b = rng.normal(size=(2, points, 2, 2)) + 1j * rng.normal(size=(2, points, 2, 2))
    return vk.RawSweep(np.linspace(1e9, 9e9, points), a, b)


def tell(line):
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


def write_for_ever(path, first):
    """Report each step before it begins, and each add after it has returned."""
    warnings.simplefilter("ignore", vk.VnakitWarning)  # that a viewer keeps the journal from being merged
    numbers, rng, open_archive = itertools.count(first), random.Random(first), vk.Archive
    while True:
        tell("opening")
        archive = open_archive(path)
        with contextlib.ExitStack() as stack:
            if rng.random() < 0.3:  # a viewer makes adds pile up in the journal, to be merged by `close`
                with contextlib.suppress(OSError):
                    stack.enter_context(h5py.File(path, "r"))
            for number in itertools.islice(numbers, rng.randint(1, 4)):
                raw = sweep(number)
                tell("adding")
                archive.add(f"dut {number}", raw, metadata={"number": number})
                tell(number)
        tell("closing")
        archive.close()


def kill_one_writer(path, first, delay):
    """Return the numbers that it acknowledged, and what it was doing."""
    command = [sys.executable, __file__, "--writer", str(path), str(first)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
        lines = [writer.stdout.readline().strip()]
        time.sleep(delay)
        if writer.poll() is not None:
            raise SystemExit("The writer failed.")
        writer.kill()
        lines += writer.stdout.read().split()
    return [int(line) for line in lines if line.isdigit()], "between calls" if lines[-1].isdigit() else lines[-1]


def count_lost(archive, numbers):
    def intact(number):
        name, true = f"dut {number}", sweep(number)
        raw = archive[name].raw if name in archive else None
        return raw is not None and np.array_equal(raw.a, true.a) and np.array_equal(raw.b, true.b)

    return sum(not intact(number) for number in numbers)


def run(path, kills, seed):
    rng, tally, acknowledged = random.Random(seed), Counter(), []
    vk.Archive(path).close()
    journal = path.with_name(f"{path.name}-journal")
    for kill in range(kills):
        numbers, step = kill_one_writer(path, 10_000 * kill, rng.uniform(0, 0.25))
        acknowledged += numbers
        tally[f"killed while {step}" if step != "between calls" else f"killed {step}"] += 1
        tally["kills that left pages in the journal"] += journal.exists() and journal.stat().st_size > 0
        # Reading changes nothing, so the next writer meets the files as the kill left them.
        tally["missing straight after a kill"] += count_lost(vk.Archive(path, "r"), numbers)
    with vk.Archive(path) as archive:
        tally["sweeps acknowledged"] = len(acknowledged)
        tally["stored whole but not yet acknowledged"] = len(archive) - len(acknowledged)
        tally["lost"] = count_lost(archive, acknowledged) + tally.pop("missing straight after a kill")
        tally["damaged parts"] = len(archive.check())
    with h5py.File(path, "r") as plain:
        tally["unseen by plain h5py"] = sum(f"dut {number}" not in plain["entries"] for number in acknowledged)
    tally["files left over"] = int(journal.exists())
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", help="where to work, to try another disk")
    parser.add_argument("--writer", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.writer:
        write_for_ever(options.writer[0], int(options.writer[1]))
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        tally = run(Path(folder, "run.h5"), options.kills, options.seed)
    for label, count in {"kills": options.kills, **tally}.items():
        print(f"{label:<40}{count:>7}")
    sys.exit(any(tally[fault] for fault in ("lost", "damaged parts", "unseen by plain h5py", "files left over")))


if __name__ == "__main__":
    main()
