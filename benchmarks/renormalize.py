"""Time the renormalisation of a two-port beside scikit-rf, having checked that the answers agree."""

import time

import numpy as np
import skrf

import vnakit as vk

POINTS = 10_001
REPEATS = 21


def fastest(job, subjects):
    times = []
    for subject in subjects:
        start = time.perf_counter()
        job(subject)
        times.append(time.perf_counter() - start)
    return min(times)


def compare(network, z0):
    """Return our seconds, scikit-rf's, and the largest difference. It works in place, so each run gets a copy."""
    copies = [skrf.Network(f=network.f, f_unit="Hz", s=network.s.copy(), z0=50) for _ in range(REPEATS)]
    ours = fastest(lambda subject: subject.renormalize(z0), [network] * REPEATS)
    theirs = fastest(lambda subject: subject.renormalize(z0), copies)
    return ours, theirs, abs(network.renormalize(z0).s - copies[0].s).max()


def main():
    parts = np.random.default_rng(0).uniform(-0.35, 0.35, (2, POINTS, 2, 2))
    network = vk.Network(np.linspace(1e9, 9e9, POINTS), parts[0] + 1j * parts[1])
    cases = {"real": 75, "complex": 40 + 5j, "varying": np.outer(np.linspace(40, 60, POINTS), [1, 1 + 0.1j])}
    print(f"{'new z0':<10}{'vnakit, ms':>12}{'scikit-rf, ms':>15}{'ratio':>8}{'difference':>12}")
    for name, z0 in cases.items():
        ours, theirs, difference = compare(network, z0)
        if difference > 1e-11:
            raise SystemExit(f"The answers for a {name} z0 differ by {difference:.1e}.")
        print(f"{name:<10}{1e3 * ours:>12.2f}{1e3 * theirs:>15.1f}{theirs / ours:>8.0f}{difference:>12.1e}")


if __name__ == "__main__":
    main()
