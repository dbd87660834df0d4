"""Coverage intervals of a complex quantity's magnitude and phase, which stay sensible near zero."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real

# Going round an ellipse in this many steps misses its extremes by 0.1 % at most.
_STEPS = 72


class Interval(NamedTuple):
    """The (F, N, N) ends of a coverage interval, as values and not as distances from the result."""

    low: Real
    high: Real


def region_factor(coverage: float) -> float:
    """Return the radius, in standard uncertainties, of the ellipse that holds a complex value: 2.45 for 95 %."""
    if not (isinstance(coverage, float) and 0 < coverage < 1):
        raise CalibrationError(f"coverage is a probability between 0 and 1, such as 0.95, not {coverage!r}.")
    return math.sqrt(-2 * math.log1p(-coverage))


def element_covariances(covariance: Real) -> tuple[Real, Real, Real]:
    """Return the (F, N, N) variance of each element's real part, that of its imaginary part, and their covariance."""
    shape = (len(covariance), *[math.isqrt(covariance.shape[1] // 2)] * 2)
    variances, cross = np.einsum("fii->fi", covariance), np.diagonal(covariance, offset=1, axis1=1, axis2=2)
    return variances[:, ::2].reshape(shape), variances[:, 1::2].reshape(shape), cross[:, ::2].reshape(shape)


def polar_intervals(s: Complex, covariance: Real, coverage: float) -> tuple[Interval, Interval]:
    """Return the intervals of the magnitude and of the phase in degrees: the extent of an ellipse about each value.

    Far from zero the ellipse has the radius of a real quantity's interval, 1.96 for 95 %, which gives the usual
    first-order result. Towards zero, magnitude and phase each depend on both directions, and the radius grows to that
    of the coverage region. Once the region holds zero, the magnitude starts at zero and the phase may be any.
    """
    xx, yy, xy = element_covariances(covariance)
    size: Real = np.hypot(s.real, s.imag)
    angle = np.angle(s)
    cos, sin = np.cos(angle), np.sin(angle)
    # A sliver of width, so that a flat ellipse needs no case of its own.
    sliver = 1e-12 * (xx + yy) + 1e-100
    along = np.maximum(xx * cos**2 + 2 * xy * cos * sin + yy * sin**2, 0) + sliver
    across = np.maximum(xx * sin**2 - 2 * xy * cos * sin + yy * cos**2, 0) + sliver
    shear = ((yy - xx) * cos * sin + xy * (cos**2 - sin**2)) / np.sqrt(along)
    rest = np.maximum(across - shear**2, sliver)
    distance_squared = size**2 * (1 + shear**2 / rest) / along
    wide, narrow = region_factor(coverage), NormalDist().inv_cdf((1 + coverage) / 2)
    radius = narrow + (wide - narrow) * wide**2 / np.maximum(distance_squared, wide**2)
    first, second = radius * (np.sqrt(along) + 1j * shear), radius * 1j * np.sqrt(rest)

    least, most, behind, ahead = size.copy(), size.copy(), np.zeros_like(size), np.zeros_like(size)
    for turn in np.arange(_STEPS) * (2 * np.pi / _STEPS):
        edge = size + first * math.cos(turn) + second * math.sin(turn)
        magnitude, phase = abs(edge), np.angle(edge, deg=True)
        least, most = np.minimum(least, magnitude), np.maximum(most, magnitude)
        behind, ahead = np.minimum(behind, phase), np.maximum(ahead, phase)
    holds_zero, degrees = distance_squared <= wide**2, np.degrees(angle)
    return (
        Interval(np.where(holds_zero, 0, least), np.where(xx + yy > 0, most, size)),
        Interval(degrees + np.where(holds_zero, -180, behind), degrees + np.where(holds_zero, 180, ahead)),
    )
