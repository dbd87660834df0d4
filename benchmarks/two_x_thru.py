"""The error of 2x-thru de-embedding against a known DUT, beside that of scikit-rf.

Each figure is the rms error over all S-parameters, frequencies and two DUTs. scikit-rf's impedance-corrected method
is run with and without its Nyquist-rate-point option, and the better result counts. A second table shows one-sided
removal, which scikit-rf lacks. If VNAKIT_REFERENCE_DATA names the reference data, its boards are added.
"""

import contextlib
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import skrf
from skrf.calibration import deembedding as theirs

import vnakit as vk

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from deembedding_helpers import beatty, coupled, fixture, network, noisy, package, rms, series, shunt, trace, turned


def woven(f, z):
    """A trace whose impedance wanders by 1 ohm every 3 mm."""
    half = fixture(f, 0.002, z)
    for change in np.random.default_rng(1).normal(size=16):
        half = half @ trace(f, 0.003, z + change)
    return half @ trace(f, 0.008, z)


def with_pad(f, z):
    return fixture(f, z=z) @ shunt(2j * np.pi * f * 40e-15)


def resistive(f, z):
    return series(2 + 0 * f) @ shunt(1 / (20 + 1 / (2j * np.pi * f * 100e-15))) @ fixture(f, z=z)


# The top of the sweep, the noise and the trace impedance, then the arguments of `fixture`, or another half.
BOARDS = {
    "40 mm, 50 ohm, no noise": (20e9, 0, 50, {}),
    "12 mm, 54 ohm": (20e9, 3e-4, 54, {"length": 0.012}),
    "100 mm of FR-4, 47 ohm": (20e9, 3e-4, 47, {"length": 0.1, "tan_delta": 0.02}),
    "30 mm, 42 ohm, to 10 GHz": (10e9, 3e-4, 42, {"length": 0.03}),
    "60 mm, 52 ohm, to 40 GHz": (40e9, 3e-4, 52, {"length": 0.06, "launch": 0.6}),
    "Noise of -50 dB": (20e9, 3e-3, 46, {}),
    "Poor launch": (20e9, 3e-4, 44, {"launch": 1.8}),
    "Via of 100 fF": (20e9, 3e-4, 55, {"via": 100e-15}),
    "Glass weave": (20e9, 3e-4, 50, woven),
    "Resistive launch": (20e9, 3e-4, 50, resistive),
    "Pad of 40 fF at the DUT": (20e9, 3e-4, 50, with_pad),
    "Right launch 60 % larger": (20e9, 3e-4, 52, {"right_launch": 1.6}),
    "Differential, 40 mm": (20e9, 3e-4, 47, {"even": 11}),
}
# How much higher the DUT's board is etched than the 2x-thru, for the impedance-corrected columns.
ETCHED = 3


def board(f, z, details, dut, noise, seed):
    if callable(details):
        left = right = details(f, z)
    elif "even" in details:
        even = board(f, z + details["even"], {"eps_eff": 3.7}, dut, 0, 0)
        return noisy(coupled(board(f, z, {}, dut, 0, 0), even), noise, seed)
    else:
        shared = {name: value for name, value in details.items() if name != "right_launch"}
        left = fixture(f, z=z, **shared)
        right = fixture(f, z=z, launch=details["right_launch"]) if "right_launch" in details else left
    return network(f, left @ turned(right) if dut is None else left @ dut(f) @ turned(right), noise, seed)


def compare(thru, trials):
    """Return the rms errors of vnakit and scikit-rf, plain and then impedance-corrected.

    Each trial is the true DUT, its measurement for the plain methods, and that for the corrected ones.
    """
    single = thru.nports == 2
    plain = theirs.IEEEP370_SE_NZC_2xThru if single else theirs.IEEEP370_MM_NZC_2xThru
    corrected = theirs.IEEEP370_SE_ZC_2xThru if single else theirs.IEEEP370_MM_ZC_2xThru
    ours = [vk.deembedding.from_two_x_thru(thru, impedance_corrected=choice) for choice in (False, True)]

    def sk(data):
        return skrf.Network(f=data.f, f_unit="Hz", s=np.ascontiguousarray(data.s), z0=50)

    squares = []
    for true, same, etched in trials:
        results = [ours[0].remove(same), plain(sk(thru)).deembed(sk(same)), ours[1].remove(etched)]
        with contextlib.suppress(ValueError):  # scikit-rf raises it on some grids
            results += [corrected(sk(thru), sk(etched), NRP_enable=on).deembed(sk(etched)) for on in (True, False)]
        squares.append([rms(result, true) ** 2 for result in results])
    figures = np.sqrt(np.mean(squares, axis=0))
    return [*figures[:3], min(figures[3:], default=None)]


def simulated(top, noise, z, details):
    f = np.arange(1, 501) * top / 500
    thru, trials = board(f, z, details, None, noise, 0), []
    for dut in (beatty, package):
        true = network(f, dut(f))
        boards = [board(f, z + change, details, dut, noise, 1) for change in (0, ETCHED)]
        trials.append((true if thru.nports == 2 else coupled(true, true), *boards))
    return thru, trials


def reference_boards(folder):
    """Yield boards that others simulated, and measured wafer lines: a longer one is a shorter one around a DUT."""
    for name, pattern in (("single-ended", "se_{}.s2p"), ("differential", "diff_{}.s4p")):
        thru, measured, true = (
            vk.read(folder / "two-x-thru" / pattern.format(k)) for k in ("2xthru", "fdf", "dut_true")
        )
        yield f"scikit-rf's example, {name}", (thru, [(true, measured, measured)])
    wafer = folder / "onwafer-multiline"
    cal = vk.calibrate(wafer / "multiline.toml")
    thru, long = (cal.correct(vk.read(wafer / f"MPI_line_{um}u.s2p")) for um in (3500, 5250))
    # The calibration refers to the lines' own impedance, so the DUT is matched and passes their ratio.
    true = long.replace(s=long.s / thru.s * [[0, 1], [1, 0]])
    yield "Measured wafer lines, to 150 GHz", (thru, [(true, long, long)])


def one_sided(top, noise, z, details):
    """Return the rms errors with the open alone, the short alone, and both."""
    thru, trials = simulated(top, noise, z, details)
    ends = {"open": 1, "short": -1}
    for seed, (kind, end) in enumerate(ends.items()):
        # A huge resistance in series, or conductance in shunt, parts the two fixtures.
        part = series if end > 0 else shunt
        ends[kind] = board(thru.f, z, details, lambda f, part=part: part(1e7 + 0 * f), noise, seed + 2)
    found = [vk.deembedding.from_reflects(**{k: ends[k] for k in kinds}) for kinds in (["open"], ["short"], ends)]
    return [np.sqrt(np.mean([rms(one.remove(same), true) ** 2 for true, same, _ in trials])) for one in found]


def print_row(name, figures):
    cells = ["fails" if figure is None else f"{figure:.4f}" for figure in figures]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main():
    warnings.simplefilter("ignore")
    print("| Fixture | Plain: vnakit | scikit-rf | Corrected: vnakit | scikit-rf |\n|---|---|---|---|---|")
    for name, case in BOARDS.items():
        print_row(name, compare(*simulated(*case)))
    if folder := os.environ.get("VNAKIT_REFERENCE_DATA"):
        for name, case in reference_boards(Path(folder)):
            print_row(name, compare(*case))
    print("\n| Fixture | Open | Short | Both |\n|---|---|---|---|")
    for name, case in BOARDS.items():
        print_row(name, one_sided(*case))


if __name__ == "__main__":
    main()
