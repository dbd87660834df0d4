"""Checks a calibration: compares a corrected check standard with its reference data."""

import math
import numbers
import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnakit.calibration.certificates import Certificate, checked_covariance, interpolate_covariance, read_reference
from vnakit.calibration.uncertainty.intervals import element_covariances, region_factor
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import CalibrationError, VnakitWarning
from vnakit.network.arrays import Complex, Mask, Real, frozen
from vnakit.network.grid import rounding_tolerance
from vnakit.network.interpolation import interpolate
from vnakit.network.network import Network, describe_impedances
from vnakit.units import describe_bands, describe_grid, format_frequency

# With fewer points than this, a reference cannot show how well it interpolates.
_FEWEST_TO_INTERPOLATE = 6


@dataclass(frozen=True)
class WorstPoint:
    """Where the deviation is the largest share of its limit. Both are magnitudes of a complex difference in S."""

    f: float
    parameter: str
    deviation: float
    limit: float


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """The verdict on a check standard. It is true if the standard passed.

    Attributes:
        f: (F,) the frequencies that were compared.
        deviation: (F, N, N) |measured − reference|.
        limit: (F, N, N) the tolerance, or the radius of the coverage ellipse in the direction of the deviation.
        worst: The point nearest to its limit, or furthest beyond it.
        left_out: The measured frequencies that were not compared. `notes` says why.
        criterion: What the limit is, in words.
        notes: What was left out or converted, the measurement's warnings, and what its uncertainty does not count.
    """

    f: Real
    deviation: Real
    limit: Real
    worst: WorstPoint
    left_out: Real
    criterion: str
    notes: tuple[str, ...]

    @property
    def failed(self) -> Mask:
        """(F,) which of the compared frequencies have a parameter beyond its limit."""
        return np.any(self.deviation > self.limit, axis=(1, 2))

    @property
    def passed(self) -> bool:
        return not self.failed.any()

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict as plain values, for JSON."""
        counts = {"points": len(self.f), "failed": self.f[self.failed].tolist(), "left_out": self.left_out.tolist()}
        words = {"criterion": self.criterion, "notes": list(self.notes)}
        return {"passed": self.passed, "worst": vars(self.worst).copy(), **words, **counts}

    def __str__(self) -> str:
        worst = self.worst
        verdict = (
            f"PASS: within {self.criterion} at {describe_grid(self.f)}."
            if self.passed
            else f"FAIL: outside {self.criterion} at {describe_bands(self.f, self.failed)}."
        )
        point = f"{worst.parameter} at {format_frequency(worst.f)} is off by {worst.deviation:.3g}"
        return "\n".join([verdict, f"Worst: {point}, against a limit of {worst.limit:.3g}.", *self.notes])

    def __repr__(self) -> str:
        return f"<Verification {str(self).splitlines()[0]}>"


def verify(
    network: Network | UncertainNetwork,
    reference: Network | Certificate | UncertainNetwork | str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    covariance: ArrayLike | None = None,
    coverage: float = 0.95,
) -> Verification:
    """Compare a corrected check standard with its reference, at each measured frequency that the reference covers.

    With a tolerance, each element of S passes if |Δ| ≤ tolerance. Otherwise Δ = (re, im) passes if it lies in the
    coverage ellipse of V, the sum of the certificate's and the measurement's 2 x 2 covariance of that element:

        Δᵀ V⁻¹ Δ ≤ −2 ln(1 − coverage)        (the χ² quantile for two degrees of freedom)

    Args:
        network: The corrected measurement. What `Calibration.propagate` returns brings its covariance with it.
        reference: A network, a certificate, a file that holds either, or another result with its uncertainty.
        tolerance: The largest complex difference that passes. It takes the place of a certificate's uncertainty.
        covariance: The measurement's own, (F, 2N², 2N²): the real and imaginary part of each element, row by row.
        coverage: The probability that the ellipse holds.
    """
    if isinstance(reference, str | os.PathLike):
        reference = read_reference(reference)
    elif isinstance(reference, UncertainNetwork):
        reference = _as_certificate(reference, network)
    own_notes: tuple[str, ...] = ()
    if isinstance(network, UncertainNetwork):
        if covariance is None and tolerance is None:
            covariance, own_notes = network.covariance, network.notes
        network = network.network
    _check_arguments(network, reference, tolerance, covariance, coverage)
    expected, certified, notes = _comparable(network, reference, use_uncertainty=tolerance is None)
    shared, between = _placed(network.f, expected.f)
    covered = shared | between
    if not covered.any():
        raise CalibrationError(
            f"The measurement ({describe_grid(network.f)}) and the reference ({describe_grid(expected.f)}) "
            "do not overlap, so there is nothing to compare."
        )
    f = network.f[covered]
    difference = network.s[covered] - _quietly_interpolated(expected.f, expected.s, f)
    if tolerance is not None:
        limit, criterion = np.full(difference.shape, float(tolerance)), f"the tolerance of {tolerance:g}"
    else:
        spreads = [] if certified is None else [interpolate_covariance(expected.f, certified, f)]
        spreads += [] if covariance is None else [checked_covariance(network.f, covariance, network.nports)[covered]]
        whose = "combined" if len(spreads) == 2 else "measurement's" if certified is None else "certificate's"
        limit = _ellipse_radius(difference, np.sum(spreads, axis=0), coverage)
        criterion = f"the {whose} uncertainty ({100 * coverage:g} % coverage)"

    compared = shared.copy()
    if between.any():
        compared[covered] |= np.all(_interpolation_error(expected, f) <= limit, axis=(1, 2))
    if not compared.any():
        raise CalibrationError(
            f"The reference ({describe_grid(expected.f)}) shares no frequency with the measurement, and is too coarse "
            f"or noisy to interpolate within {criterion}. Measure at the reference's frequencies."
        )
    reasons = {"outside the reference's range": ~covered, "too far between its points": covered & ~compared}
    notes += [f"Left out, {why}: {describe_bands(network.f, mask)}." for why, mask in reasons.items() if mask.any()]
    kept = compared[covered]
    f, deviation, limit = f[kept], np.abs(difference[kept]), limit[kept]
    worst = _worst_point(network, f, deviation, limit)
    outside = int((deviation > limit).sum())
    if covariance is not None and 0 < outside <= 2 * (1 - coverage) * deviation.size:
        notes.append(
            f"{outside} of {deviation.size} values are outside. Where noise dominates, chance alone puts "
            f"{100 * (1 - coverage):.3g} % there: raise the coverage to judge a whole sweep."
        )
    notes += [f"The measurement carries a warning: {doubt}" for doubt in network.warnings]
    return Verification(
        frozen(f), frozen(deviation), frozen(limit), worst, network.f[~compared], criterion, (*notes, *own_notes)
    )


def _as_certificate(reference: UncertainNetwork, measured: object) -> Certificate:
    """A certificate's impedance is only a label, but that of a result is known, so it must fit."""
    network = measured.network if isinstance(measured, UncertainNetwork) else measured
    if isinstance(network, Network) and describe_impedances(network) != describe_impedances(reference.network):
        raise CalibrationError(
            f"The measurement has {describe_impedances(network)}, but the reference has "
            f"{describe_impedances(reference.network)}. Renormalise one of the calibrations."
        )
    return Certificate(reference.network, reference.covariance)


def _check_arguments(
    network: Network, reference: object, tolerance: float | None, covariance: ArrayLike | None, coverage: float
) -> None:
    if not isinstance(network, Network) or not isinstance(reference, Network | Certificate):
        raise CalibrationError("verify compares a corrected Network with a Network, a certificate or a file.")
    region_factor(coverage)
    if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 < tolerance < math.inf):
        raise CalibrationError(f"The tolerance is a difference in S above zero, such as 0.01, not {tolerance!r}.")
    expected = reference.network if isinstance(reference, Certificate) else reference
    if tolerance is not None and tolerance >= max(1, abs(expected.s).max()):
        raise CalibrationError(
            f"A tolerance of {tolerance:g} would pass nearly anything. It is a linear difference in S, such as 0.01, "
            "and not in dB or per cent."
        )
    if tolerance is not None and covariance is not None:
        raise CalibrationError("Give a tolerance or a covariance, not both: each sets the limit.")
    if tolerance is None and covariance is None and isinstance(reference, Network):
        raise CalibrationError(
            f"{reference.describe('The reference')} states no uncertainty. "
            "Give a tolerance: the largest difference in S that passes, such as 0.01."
        )


def _comparable(
    network: Network, reference: Network | Certificate, *, use_uncertainty: bool
) -> tuple[Network, Real | None, list[str]]:
    """Return the reference in the measurement's terms, its covariance, and notes on what that took."""
    expected = reference.network if isinstance(reference, Certificate) else reference
    if expected.nports != network.nports or expected.port_labels != network.port_labels:
        ours, theirs = (f"{one.nports}-port {' '.join(one.port_labels)}".strip() for one in (network, expected))
        raise CalibrationError(
            f"The measurement is a {ours}, but {expected.describe('the reference')} is a {theirs}. "
            "Select the ports that the check standard was on."
        )
    if isinstance(reference, Certificate):
        if not use_uncertainty:
            return expected, None, []
        # A row without uncertainty, such as the one at DC, is a placeholder and not a certified value.
        real = reference.covariance.any(axis=(1, 2))
        if not real.any():
            raise CalibrationError(f"{expected.describe('The certificate')} is zero throughout. Give a tolerance.")
        return Network(expected.f[real], expected.s[real]), reference.covariance[real], []
    z0 = np.stack([np.interp(expected.f, network.f, column) for column in network.z0.T], axis=1)
    converted = expected.renormalize(z0, wave_definition=network.wave_definition)
    if np.allclose(converted.s, expected.s, rtol=0, atol=1e-12):
        return expected, None, []
    change = f"from {describe_impedances(expected)} to {describe_impedances(network)}"
    return converted, None, [f"The reference was renormalised {change}."]


def _placed(f: Real, known: Real) -> tuple[Mask, Mask]:
    """Return which frequencies are on the known grid, and which lie between its points."""
    nearest = np.searchsorted((known[1:] + known[:-1]) / 2, f)
    shared = abs(f - known[nearest]) <= rounding_tolerance(known)[nearest]
    return shared, ~shared & (f > known[0]) & (f < known[-1])


def _quietly_interpolated(f: Real, s: Complex, target: Real) -> Complex:
    # Points where interpolation is doubtful are found against the limit and left out, so its own warning is moot.
    with warnings.catch_warnings(action="ignore", category=VnakitWarning):
        return interpolate(f, s, target)[0]


def _interpolation_error(reference: Network, target: Real) -> Real:
    """Return a bound on the error of interpolating: how badly half the points predict the two around each target.

    That doubles the step, so for a smooth curve it overstates the error about sixteen times.
    """
    f, s = reference.f, reference.s
    if len(f) < _FEWEST_TO_INTERPOLATE:
        return np.full((len(target), *s.shape[1:]), np.inf)
    error = np.zeros(s.shape)
    for first in (0, 1):
        between = slice(first + 1, -1, 2)
        error[between] = abs(_quietly_interpolated(f[first::2], s[first::2], f[between]) - s[between])
    above = np.clip(np.searchsorted(f, target), 1, len(f) - 1)
    return np.maximum(error[above - 1], error[above])


def _ellipse_radius(difference: Complex, covariance: Real, coverage: float) -> Real:
    """Return the radius of each element's coverage ellipse in the direction of its difference."""
    xx, yy, xy = element_covariances(covariance)
    # A sliver of width, so that a flat ellipse still holds a difference that lies along it.
    floor = 1e-12 * (xx + yy) + 1e-30
    xx, yy = xx + floor, yy + floor
    cos, sin = np.cos(np.angle(difference)), np.sin(np.angle(difference))
    across = np.maximum(yy * cos**2 - 2 * xy * cos * sin + xx * sin**2, floor)
    return region_factor(coverage) * np.sqrt(np.maximum(xx * yy - xy**2, floor * (xx + yy) / 2) / across)


def _worst_point(network: Network, f: Real, deviation: Real, limit: Real) -> WorstPoint:
    at = tuple(map(int, np.unravel_index(np.argmax(deviation / limit), deviation.shape)))
    name = next(name for name, place in network.parameter_names.items() if place == at[1:])
    return WorstPoint(float(f[at[0]]), name, float(deviation[at]), float(limit[at]))
