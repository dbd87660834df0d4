"""Time and peak memory of reading and writing files: `python benchmarks/files.py [POINTS ...]`."""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import vnakit as vk


def random_network(points: int, ports: int) -> vk.Network:
    parts = np.random.default_rng(0).normal(scale=0.25, size=(points, ports, ports, 2))
    return vk.Network(np.linspace(1e9, 9e9, points), parts.view(complex)[..., 0])


def best_seconds(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def beside_scikit_rf(folder: Path, points: int = 10_001, repeats: int = 9) -> dict[str, tuple[float, float]]:
    """Return our seconds and scikit-rf's for a four-port, having checked that each reads the other's file exactly."""
    import skrf

    ours = random_network(points, 4)
    theirs = ours.to_skrf()
    our_file, their_file = folder / "ours.s4p", folder / "theirs.s4p"
    jobs = {
        "write": (partial(vk.write, ours, our_file), partial(theirs.write_touchstone, str(their_file))),
        "read": (partial(vk.read, their_file), partial(skrf.Network, str(their_file))),
    }
    seconds = {
        name: (best_seconds(mine, repeats), best_seconds(other, repeats)) for name, (mine, other) in jobs.items()
    }
    assert vk.read(their_file) == ours == vk.Network.from_skrf(skrf.Network(str(our_file)))
    return seconds


def main(sizes: tuple[int, ...] = (100_001, 1_000_001)) -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("Four-port Touchstone, 10,001 points    vnakit  scikit-rf  ratio")
        for name, (ours, theirs) in beside_scikit_rf(Path(folder)).items():
            print(f"{name:35} {ours * 1e3:6.1f} ms {theirs * 1e3:7.1f} ms {theirs / ours:5.1f}x")
        print("\nThe input is the arrays for a write, and the file for a read.")
        print("file     job       points   seconds  us/point  input MB  peak/input")
        for name, ports in (("dut.s2p", 2), ("dut.s4p", 4), ("dut.csv", 2)):
            for points in sizes:
                network, path = random_network(points, ports), Path(folder, name)
                for job, run in (("write", partial(vk.write, network, path)), ("read", partial(vk.read, path))):
                    seconds = best_seconds(run, 2)
                    size = path.stat().st_size if job == "read" else network.f.nbytes + network.s.nbytes
                    figures = f"{seconds:9.3f} {seconds / points * 1e6:9.2f} {size / 1e6:9.1f}"
                    print(f"{name:8} {job:6} {points:9,} {figures} {peak_bytes(run) / size:11.2f}")


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or (100_001, 1_000_001))
