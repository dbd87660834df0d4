"""The delay and loss of a fixture's line, from a wave that has run along it."""

from dataclasses import dataclass

import numpy as np

from vnakit.network.arrays import Complex, Mask, Real, columns


def find_delay(f: Real, wave: Complex) -> float:
    """Return the delay of a wave's strongest part. Noise and smaller echoes hardly move it."""
    steps, turns = np.diff(f), wave[1:] * wave[:-1].conj()
    fine = steps <= 1.01 * np.median(steps)  # the coarse end of a logarithmic sweep may skip whole turns
    weights = abs(turns[fine]) + 1e-300
    mean_turn = np.angle(turns[fine].sum())
    angles = mean_turn + np.angle(turns[fine] * np.exp(-1j * mean_turn))
    delay = -(weights @ angles) / (2 * np.pi * (weights @ steps[fine]))
    # Neighbours give a rough value. It is sharpened on ever more of the sweep.
    for share in (1 / 16, 1 / 4, 1):
        used = f <= max(f[0] + share * (f[-1] - f[0]), f[min(7, len(f) - 1)])
        trials = delay + np.linspace(-2, 2, 33) / np.ptp(f[used])
        trials = trials[abs(trials - delay) < 0.5 / np.median(steps)]
        delay = max(trials, key=lambda trial: abs(wave[used] @ np.exp(2j * np.pi * f[used] * trial)))
    return float(delay)


def exponent_of(f: Real, wave: Complex, delay: float) -> Complex:
    """Return −ln(wave), with a phase that is continuous and would reach zero at DC.

    The turns are counted on a local average, so that a noisy point or a dip cannot add one.
    """
    slow = wave * np.exp(2j * np.pi * f * delay)
    half_width = min(0.5 / abs(delay) if delay else np.inf, (f[-1] - f[0]) / 8)
    sums = np.concatenate([[0], np.cumsum(slow)])
    first, end = np.searchsorted(f, f - half_width), np.searchsorted(f, f + half_width, "right")
    guide = np.unwrap(np.angle(sums[end] - sums[first]))
    phase = guide + np.angle(slow * np.exp(-1j * guide))
    phase -= 2 * np.pi * np.round(phase_at_dc(f, phase) / (2 * np.pi))
    return -np.log(abs(wave) + 1e-300) + 1j * (2 * np.pi * f * delay - phase)


def phase_at_dc(f: Real, phase: Real) -> float:
    """Return where the lower half of a continuous phase points at 0 Hz."""
    lower = slice(0, max(len(f) // 2, 2))
    return float(np.polynomial.Polynomial.fit(f[lower], phase[lower], 1)(0))


def loss_terms(x: Real, loss: Real, weights: Real) -> Real:
    """Return the parts of a loss that are flat, grow with √x and grow with x. None is negative."""
    from scipy.optimize import nnls

    return nnls(np.stack([x**0, np.sqrt(x), x], axis=1) * weights[:, None], loss * weights)[0]


@dataclass(frozen=True)
class Line:
    """A smooth model of the way to the DUT and back.

    Attributes:
        f: (F,) frequencies above zero.
        exponent: (F,) 2γl.
        delay: There and back, in seconds.
        dispersion: (F, 2), how conductor and dielectric loss of that size would move ½ ln Zc over frequency.
    """

    f: Real
    exponent: Complex
    delay: float
    dispersion: Complex

    def at(self, points: Mask) -> "Line":
        return Line(self.f[points], self.exponent[points], self.delay, self.dispersion[points])


def fit_line(f: Real, exponent: Complex, weights: Real | None = None) -> Line:
    """Return the line that best explains a measured 2γl. Points count by `weights`, or else by what they transmit.

    With γ = √(ZY) and Zc = √(Z/Y), loss in the conductor raises both γ and Zc by the same complex factor, and loss in
    the dielectric raises γ by the factor by which it lowers Zc. So the loss, split by its growth with frequency,
    predicts how Zc varies.
    """
    x, trust = f / f[-1], np.exp(-exponent.real) if weights is None else weights

    def smooth(values: Real, *shapes: Real) -> Real:
        basis = np.stack(shapes, axis=1)
        return basis @ np.linalg.lstsq(basis * trust[:, None], values * trust, rcond=1e-6)[0]

    loss = smooth(exponent.real, x**0, np.sqrt(x), x, x**2)
    phase = smooth(exponent.imag, np.sqrt(x), x, x * np.log(x), x**3)
    resistive, skin, dielectric = loss_terms(x, loss, trust)
    turn = max(phase[-1], 1.0)
    # Towards DC the true Zc grows without bound while γ vanishes. The smooth γ keeps its flat loss, so Zc must stop.
    reactance = 1j * x * turn + 4 * resistive
    conductor = np.log(1 + 2 * (resistive + skin * np.sqrt(2j * x)) / reactance) / 4
    insulator = dielectric / turn * np.log(1j * x) / np.pi
    return Line(f, loss + 1j * phase, float(phase[-1] / (2 * np.pi * f[-1])), columns([conductor, insulator]))
