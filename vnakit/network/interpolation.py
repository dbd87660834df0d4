"""Interpolation of complex data over frequency."""

from typing import Literal

import numpy as np

from vnakit.errors import NetworkError, suggest, warn
from vnakit.network.arrays import Complex, Mask, Real
from vnakit.network.grid import rounding_tolerance
from vnakit.units import describe_bands, describe_grid, format_frequency, parse_quantity

Interpolation = Literal["cubic", "linear"]

# Neighbours further apart than this, on data of unit size, do not show what lies between them.
_COARSE_STEP = 0.3
# A spline this far from the straight line between two points is guessing. Across a gap, an interval many times wider
# than one beside it, it magnifies the noise of that neighbour, so much less is allowed.
_SWING, _SWING_IN_GAP, _GAP_RATIO = 0.05, 0.005, 10


def interpolate(
    f: Real, values: Complex, target: Real, method: Interpolation = "cubic", name: str = "The data"
) -> tuple[Complex, tuple[str, ...]]:
    """Return `values`, of shape (F, ...), at the `target` frequencies, and the warnings raised.

    Points on the original grid keep their exact values. Nothing is extrapolated.
    """
    if method not in ("cubic", "linear"):
        raise NetworkError(f"{method!r} is not a way to interpolate. {suggest(method, ('cubic', 'linear'))}")
    nearest = np.searchsorted((f[1:] + f[:-1]) / 2, target)
    between = abs(target - f[nearest]) > rounding_tolerance(f)[nearest]
    if (outside := between & ((target < f[0]) | (target > f[-1]))).any():
        raise NetworkError(
            f"{name} covers {format_frequency(f[0])} to {format_frequency(f[-1])}, so it has no value at "
            f"{describe_bands(target, outside)}. Nothing is extrapolated: keep within that range."
        )
    flat = values.reshape(len(f), -1)
    result = flat[nearest]
    coarse = np.zeros(len(target), dtype=bool)
    if between.any():
        width = max(1, 2**20 // max(len(f), len(target)))  # columns at a time, which bounds the memory
        for chosen in (slice(start, start + width) for start in range(0, flat.shape[1], width)):
            result[between, chosen], doubtful = _between_points(f, flat[:, chosen], target[between], method)
            coarse[between] |= doubtful
    doubt = f"{name} changes too much between its points to interpolate reliably at"
    raised = (warn(f"{doubt} {describe_bands(target, coarse)}. Use a denser sweep."),) if coarse.any() else ()
    return np.asfortranarray(result.reshape(len(target), *values.shape[1:])), raised


def nearest_point(f: Real, frequency: float | str) -> int:
    """Return the index of the point nearest to a frequency, which must lie within the grid."""
    hertz = parse_quantity(frequency, "Hz")
    if not f[0] * (1 - 1e-6) <= hertz <= f[-1] * (1 + 1e-6):
        raise NetworkError(
            f"{format_frequency(hertz)} is outside the data's {describe_grid(f)}. Choose a frequency within it."
        )
    return int(abs(f - hertz).argmin())


def _between_points(f: Real, flat: Complex, wanted: Real, method: Interpolation) -> tuple[Complex, Mask]:
    """Return the (F, M) data at frequencies between its points, and which of those are in doubt."""
    from scipy.interpolate import CubicSpline

    delays = _delays(f, flat) if method == "cubic" else np.zeros(flat.shape[1])
    slow = flat * np.exp(2j * np.pi * np.outer(f - f[0], delays))
    k, widths = np.searchsorted(f, wanted) - 1, np.diff(f)
    steps = slow[k + 1] - slow[k]
    straight = slow[k] + steps * ((wanted - f[k]) / widths[k])[:, None]
    curved = CubicSpline(f, slow)(wanted)
    peaks = abs(flat).max(axis=0)
    size = np.maximum(1, peaks)
    beside = np.pad(widths, 1, mode="edge")
    swing = np.where(widths[k] > _GAP_RATIO * np.minimum(beside[k], beside[k + 2]), _SWING_IN_GAP, _SWING)
    # Beyond a quarter turn a point, the delay that was taken out may be an alias of the true one.
    aliased = np.outer(widths[k], abs(delays) * (peaks > 0.05)) > 0.25
    doubtful = aliased | (abs(steps) > _COARSE_STEP * size) | (abs(curved - straight) > np.outer(swing, size))
    values = (curved if method == "cubic" else straight) * np.exp(-2j * np.pi * np.outer(wanted - f[0], delays))
    return values, doubtful.any(axis=1)


def _delays(f: Real, flat: Complex) -> Real:
    """Return each column's delay. Taking it out turns a fast-rotating phasor into a slow curve.

    It is the least-squares fit to the steps in phase, so wide intervals, where a spline errs most, count most.
    """
    steps, widths = flat[1:] * flat[:-1].conj(), np.diff(f)
    weights = abs(steps)
    span = 2 * np.pi * (widths**2 @ weights)
    return -(widths @ (weights * np.angle(steps))) / np.where(span > 0, span, 1)
