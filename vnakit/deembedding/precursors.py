"""Echoes that come before the DUT. No DUT has any, so they are what is left of a wrongly removed fixture."""

import numpy as np

from vnakit.network.arrays import Complex, Real
from vnakit.network.gating import is_even

# Over the bandwidth: how far the window spreads an echo to each side.
_BLUR = 2.5
_FEWEST_POINTS = 16


def early_echo(f: Real, reflections: Complex, round_trip: float) -> float:
    """Return the largest echo in (F, K) reflections up to `round_trip` before time zero, or 0 if none stands out.

    Noise, and ringing that has wrapped round, fill the time before that as well, and so do not count.
    """
    from scipy.fft import next_fast_len

    if len(f) < _FEWEST_POINTS:
        return 0.0
    if not is_even(f):
        from scipy.interpolate import CubicSpline

        even = np.linspace(f[0], f[-1], int(np.ptp(f) / np.diff(f).max()) + 2)
        f, reflections = even, CubicSpline(f, reflections)(even)
    blur, period = _BLUR / np.ptp(f), (len(f) - 1) / np.ptp(f)
    reach = round_trip + 2 * blur
    if round_trip < blur or reach > period / 3:
        return 0.0
    window, size = np.kaiser(len(f), 6), next_fast_len(2 * len(f))
    echoes = abs(np.fft.fft(reflections * window[:, None], size, axis=0)).max(axis=1) / window.sum()
    before = np.arange(size) * period / size
    peak = echoes[(before > blur) & (before <= reach)].max()
    background = echoes[(before > reach) & (before < min(3 * reach, period / 2))].max(initial=0)
    return float(peak) if peak > 3 * background else 0.0


def group_delay(f: Real, transmission: Complex) -> float:
    """Return the mean delay of a wave whose phase the sweep follows."""
    turn = np.angle(transmission[1:] * transmission[:-1].conj()).sum()
    return float(-turn / (2 * np.pi * np.ptp(f))) if len(f) > 1 else 0.0
