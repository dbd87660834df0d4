"""Interpolation of complex data over frequency."""

from typing import Literal

import numpy as np

from vnakit.errors import NetworkError, suggest, warn
from vnakit.network.arrays import Complex, Real
from vnakit.network.grid import rounding_tolerance
from vnakit.units import describe_bands, format_frequency

Interpolation = Literal["cubic", "linear"]

# Neighbours further apart than this, on data of unit size, do not show what lies between them.
_COARSE_STEP = 0.3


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
        delays = _mean_delays(f, flat) if method == "cubic" else np.zeros(flat.shape[1])
        slow = flat * np.exp(2j * np.pi * np.outer(f - f[0], delays))
        wanted = target[between]
        result[between] = _spline(f, slow, wanted, method) * np.exp(-2j * np.pi * np.outer(wanted - f[0], delays))
        steps = abs(np.diff(slow, axis=0)) / np.maximum(1, abs(flat).max(axis=0))
        # Beyond a quarter turn a point, the delay that was taken out may be an alias of the true one.
        turns = np.outer(np.diff(f), abs(delays)) * (abs(flat).max(axis=0) > 0.05)
        coarse[between] = ((steps > _COARSE_STEP) | (turns > 0.25)).any(axis=1)[np.searchsorted(f, wanted) - 1]
    doubt = f"{name} changes too much between its points to interpolate reliably at"
    raised = (warn(f"{doubt} {describe_bands(target, coarse)}. Use a denser sweep."),) if coarse.any() else ()
    return np.asfortranarray(result.reshape(len(target), *values.shape[1:])), raised


def _mean_delays(f: Real, flat: Complex) -> Real:
    """Return each column's delay. Taking it out turns a fast-rotating phasor into a slow curve."""
    steps = flat[1:] * flat[:-1].conj()
    weights = abs(steps)
    span = 2 * np.pi * (np.diff(f) @ weights)
    return -(weights * np.angle(steps)).sum(axis=0) / np.where(span > 0, span, 1)


def _spline(f: Real, flat: Complex, wanted: Real, method: Interpolation) -> Complex:
    from scipy.interpolate import CubicSpline, make_interp_spline

    return (CubicSpline(f, flat) if method == "cubic" else make_interp_spline(f, flat, k=1))(wanted)
