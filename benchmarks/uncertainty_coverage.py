"""Is the stated uncertainty true? Coverage over simulated calibrations, and linear propagation against Monte Carlo.

Run it from a checkout: the simulated bench is that of the tests.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from uncertainty_helpers import deviations, experiment, inside_region, polar_coverage, real_repeats

METHODS = ("sol", "solt", "solr", "trl", "multiline-trl")
F = np.linspace(2e9, 9e9, 21)


def coverage(method, calibrations):
    """Return how often each parameter's region, its interval in dB and that in degrees hold the truth, in percent."""
    held = []
    for seed in range(calibrations):
        result, truth = experiment(method, seed, F)
        phase = result.network.degrees + np.angle(truth.s / result.network.s, deg=True)
        intervals = (result.db_interval(), truth.db), (result.degree_interval(), phase)
        within = [((low <= true) & (true <= high)).reshape(len(F), -1) for (low, high), true in intervals]
        held.append([inside_region(result, truth), *within])
    return 100 * np.mean(held, axis=(0, 2))


def disagreement(method, draws):
    """Return the largest relative difference of any standard uncertainty, in percent."""
    linear, sampled = (deviations(experiment(method, 0, F, draws=count)[0]) for count in (None, draws))
    return 100 * abs(linear / sampled - 1).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--calibrations", type=int, default=500)
    parser.add_argument("--draws", type=int, default=5000)
    options = parser.parse_args()
    print(f"{options.calibrations} calibrations of {len(F)} points; percent, from the worst parameter to the best")
    print(f"{'method':15}{'regions':>14}{'dB':>14}{'degrees':>14}{f'linear against {options.draws} draws':>30}")
    failed = False
    for method in options.methods:
        held, gap = coverage(method, options.calibrations), disagreement(method, options.draws)
        ranges = "".join(f"{f'{row.min():.1f} to {row.max():.1f}':>14}" for row in held)
        print(f"{method:15}{ranges}{gap:30.2f}", flush=True)
        failed |= held.min() < 93 or held.max() > 97 or gap > 5
    print("\nIntervals near zero; percent, for round errors and for errors five times as wide as high")
    print(f"{'|S| / u':15}{'magnitude':>14}{'phase':>14}")
    for distance in (0, 0.5, 1, 2, 3, 5, 10, 30):
        held = 100 * np.array([polar_coverage(distance, aspect, 100_000) for aspect in (1, 0.2)])
        print(f"{distance:<15}" + "".join(f"{f'{round_:.1f}, {flat:.1f}':>14}" for round_, flat in held.T))
    if folder := os.environ.get("VNAKIT_REFERENCE_DATA"):
        ratio, share = real_repeats(Path(folder, "coax-40ghz"))
        print(f"\nReal repeats: predicted / seen scatter {ratio:.3f}; {100 * share:.1f} % of unseen sweeps held")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
