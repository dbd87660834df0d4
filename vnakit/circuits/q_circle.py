"""The fit of one resonance behind a cable.

    S(f) = exp(−j2π (f − f0) τ) (detuned + diameter / (1 + jQ (f/f0 − f0/f)))

Without the cable's delay τ this is a circle, on which `diameter` is the complex step from the detuned point to
resonance. Points count by 1 / (1 + Q² (f/f0 − f0/f)²), their spacing on the circle, so that a wide sweep's far skirts
do not outweigh the resonance. A. P. Gregory, "Q-factor measurement by using a vector network analyser", NPL Report
MAT 58, 2021.
"""

from dataclasses import dataclass

import numpy as np

from vnakit.network.arrays import Complex, Real, squared_magnitude

# A fitted delay is kept when it is this many standard uncertainties from zero. Over a narrow sweep it is hard to tell
# from the circle itself, and fitting one that the data does not show would only scatter Q.
_SIGNIFICANT = 5


@dataclass(frozen=True)
class QCircle:
    """The model's parameters. Q is negative for a trace that turns anticlockwise."""

    f0: float
    q: float
    delay: float
    detuned: complex = 0
    diameter: complex = 0

    @property
    def values(self) -> Real:
        """f0, Q, and the real and imaginary parts of `detuned` and `diameter`."""
        return np.array([complex(self.f0, self.q), self.detuned, self.diameter]).view(float)

    def cable(self, f: Real) -> Complex:
        return np.exp(-2j * np.pi * (f - self.f0) * self.delay)

    def lorentzian(self, f: Real) -> Complex:
        product = f.astype(complex) * self.f0
        return product / (product + 1j * self.q * (f - self.f0) * (f + self.f0))

    def __call__(self, f: Real) -> Complex:
        return self.cable(f) * (self.detuned + self.diameter * self.lorentzian(f))


def fit_circle(f: Real, s: Complex, delay: float | None) -> tuple[QCircle, Real]:
    """Return the best circle and the covariance of its `values`. A `delay` of None is fitted."""
    if delay is not None:
        return _fit_from(f, s, [delay], free_delay=False)
    delayed, covariance = _fit_from(f, s, _delay_guesses(f, s), free_delay=True)
    if abs(delayed.delay) <= _SIGNIFICANT * np.sqrt(covariance[-1, -1]):
        plain, plain_covariance = _fit_from(f, s, [0.0], free_delay=False)
        if _misfit(plain, f, s) <= 2 * _misfit(delayed, f, s):
            # The delay may yet be real, so what it would change counts as uncertainty.
            change = delayed.values - plain.values
            return plain, plain_covariance + np.outer(change, change)
    return delayed, covariance[:-1, :-1]


def _fit_from(f: Real, s: Complex, delays: list[float], *, free_delay: bool) -> tuple[QCircle, Real]:
    starts = [_rough_fit(f, s, delay, free_delay) for delay in delays]
    # A loose loop can also be drawn backwards with another delay, so an anticlockwise fit has to be clearly better.
    circle = min(starts, key=lambda start: _misfit(start, f, s) * (1 if start.q > 0 else 2))
    for _ in range(4):
        weights = np.sqrt(squared_magnitude(circle.lorentzian(f)))
        circle = _refine(circle, f, s, weights, free_delay)
    return circle, _covariance(circle, f, s, weights, free_delay)


def _misfit(circle: QCircle, f: Real, s: Complex) -> float:
    return float(squared_magnitude(s - circle(f)).sum())


def _delay_guesses(f: Real, s: Complex) -> list[float]:
    """Return none, and the delays that the phase shows at the sweep's ends and over all of it, give or take a turn."""
    turns, span, end = -np.unwrap(np.angle(s)) / (2 * np.pi), f[-1] - f[0], max(2, len(f) // 8)
    at_ends = np.mean([np.polyfit(f[part] - f[part][0], turns[part], 1)[0] for part in (slice(end), slice(-end, None))])
    overall = (turns[-1] - turns[0]) / span
    return [0.0, float(at_ends), overall, overall - 0.5 / span, overall - 1 / span]


def _rough_fit(f: Real, s: Complex, delay: float, free_delay: bool) -> QCircle:
    """Return an unweighted fit, from the best of a few circles placed where the trace is farthest from its ends."""
    flat = s * np.exp(2j * np.pi * (f - f[0]) * delay)
    end = max(1, len(f) // 20)
    away = squared_magnitude(flat - (flat[:end].mean() + flat[-end:].mean()) / 2)
    peak = np.convolve(away, np.ones(3), "same").argmax()
    f0 = f[peak]
    # A few hundred points are enough here, if they crowd towards the peak.
    offsets = np.geomspace(1, len(f), 150)
    chosen = np.concatenate([np.linspace(0, len(f) - 1, 400), peak - offsets, [peak], peak + offsets])
    kept = np.unique(chosen.clip(0, len(f) - 1).astype(int))
    f, s, even = f[kept], s[kept], np.ones(len(kept))
    widths = np.geomspace(np.diff(f).min(), f[-1] - f[0], 12)
    trials = (_placed(QCircle(f0, sign * f0 / width, delay), f, s, even) for width in widths for sign in (1, -1))
    return _refine(min(trials, key=lambda trial: _misfit(trial, f, s)), f, s, even, free_delay)


def _placed(circle: QCircle, f: Real, s: Complex, weights: Real) -> QCircle:
    """Return the circle with its best `detuned` and `diameter`, in which the model is linear."""
    flat, shape, share = s * circle.cable(f).conj(), circle.lorentzian(f), weights**2 / (weights @ weights)
    centred = shape - share @ shape
    diameter = (share * centred.conj()) @ flat / (share @ squared_magnitude(centred) + 1e-300)
    return QCircle(circle.f0, circle.q, circle.delay, complex(share @ (flat - diameter * shape)), complex(diameter))


def _refine(start: QCircle, f: Real, s: Complex, weights: Real, free_delay: bool) -> QCircle:
    from scipy.optimize import least_squares

    span = f[-1] - f[0]
    width, size = min(start.f0 / abs(start.q), span), abs(s).max()

    def moved(step: Real) -> QCircle:
        # Steps are in bandwidths, nepers of Q and radians over the sweep, so all are of order one.
        f0 = float(np.clip(start.f0 + step[0] * width, max(f[0] - span, f[0] / 2), f[-1] + span))
        q = np.copysign(np.clip(abs(start.q) * np.exp(np.clip(step[1], -20, 20)), 1e-3, 1e15), start.q)
        delay = start.delay + (step[2] / (2 * np.pi * span) if free_delay else 0)
        return _placed(QCircle(f0, float(q), float(delay)), f, s, weights)

    def residuals(step: Real) -> Real:
        return ((s - moved(step)(f)) * (weights / size)).view(float)

    origin = np.zeros(3 if free_delay else 2)
    found = least_squares(residuals, origin, "3-point", x_scale=1.0, xtol=1e-10, ftol=1e-12, gtol=1e-14, max_nfev=60)
    return moved(found.x)


def _covariance(circle: QCircle, f: Real, s: Complex, weights: Real, free_delay: bool) -> Real:
    """Return the covariance of `values`, and of a free delay, if the residuals are like and independent noise."""
    cable, shape = circle.cable(f), circle.lorentzian(f)
    slope = -1j * circle.diameter * cable * shape**2
    by_f0 = -slope * circle.q * (f / circle.f0**2 + 1 / f) + 2j * np.pi * circle.delay * circle(f)
    columns = [by_f0, slope * (f / circle.f0 - circle.f0 / f), cable, 1j * cable, cable * shape, 1j * cable * shape]
    if free_delay:
        columns.append(-2j * np.pi * (f - circle.f0) * circle(f))
    jacobian = (np.array(columns) * weights).view(float)
    scale = np.linalg.norm(jacobian, axis=1, keepdims=True) + 1e-300
    influence = np.linalg.pinv((jacobian / scale).T) / scale * np.repeat(weights, 2)
    return influence @ influence.T * _misfit(circle, f, s) / (2 * len(f) - len(columns))
