"""Fixtures from a 2x-thru or from one reflect, as functions over arrays of one mode. No frequency is zero.

A layered model supplies what the measurement cannot, which is the fixture's outer reflection. The rest then follows
from the measurement exactly, so the fixtures reproduce their standard whether or not the model is perfect.
"""

from typing import NamedTuple

import numpy as np

from vnakit.deembedding import layers
from vnakit.deembedding.algebra import deembed_s
from vnakit.deembedding.layers import Profile
from vnakit.deembedding.propagation import Line, exponent_of, fit_line
from vnakit.deembedding.quality import notched
from vnakit.network.arrays import Complex, Mask, Real, matrices, squared_magnitude
from vnakit.network.connections import cascade_s
from vnakit.network.gating import gated, is_even

# The model is fitted to about this many points at most, and then evaluated at all.
_FITTED_POINTS = 2000
# The model and its line are refined in turn. Each model starts afresh, so that it keeps no error of the last line.
_ROUNDS = (3, 3, 5)
# Fixtures that were made separately agree no better than this, however quiet the analyser.
_LIKENESS = 3e-4
# The fewest points below a notch that are worth a model of their own.
_FEWEST_CLEAR = 10


class Half(NamedTuple):
    """A fixture with the analyser on port 1, and the model that it was found with.

    If the fixture has a notch, the model covers only the points below it.
    """

    s: Complex
    profile: Profile
    line: Line


def split_thru(f: Real, s: Complex, delay: float) -> tuple[Half, Half]:
    """Return the halves A and B of a 2x-thru whose delay is about `delay`.

    With the models' A11, B11 and k = A21 / B21, these give the inner reflections and the transmission:

        S11 = A11 + k S21 B22      S22 = B11 + S21 A22 / k      S21 = A21 B21 / (1 − A22 B22)

    IEEE 370 takes k = 1. Here unequal launches may pass unequal amounts, but the halves still share the delay equally.
    """
    a, b = _split_thru(f, s, delay)
    if clear := _below_notch(f, (s[:, 0, 1] + s[:, 1, 0]) / 2):
        low_a, low_b = _split_thru(f[clear], s[clear], delay)
        return _spliced(low_a, a.s), _spliced(low_b, b.s)
    return a, b


def _below_notch(f: Real, transmission: Complex) -> slice | None:
    """Return the points to fit apart: no chain of lines has a notch, and trying for one spoils the whole band."""
    count = int((~notched(f, transmission)).sum())
    return slice(count) if _FEWEST_CLEAR <= count < len(f) else None


def _spliced(low: Half, whole: Complex) -> Half:
    return low._replace(s=np.concatenate([low.s, whole[len(low.s) :]]))


def _split_thru(f: Real, s: Complex, delay: float) -> tuple[Half, Half]:
    transmission, reflections = (s[:, 0, 1] + s[:, 1, 0]) / 2, (s[:, 0, 0], s[:, 1, 1])
    unreflected = 1 - np.minimum((squared_magnitude(s[:, 0, 0]) + squared_magnitude(s[:, 1, 1])) / 2, 0.9)
    refined = fit_line(f, exponent_of(f, transmission, delay) + np.log(unreflected) / 2)
    used = _fitted_points(f, delay)
    # The thru's lack of reciprocity shows its errors, even smooth ones that the model could otherwise fit.
    noise = float(np.sqrt(squared_magnitude(s[:, 0, 1] - s[:, 1, 0]).mean()) / 2)
    profiles: list[Profile | None] = [None] * (1 if np.array_equal(*reflections) else 2)
    for rounds in _ROUNDS:
        line = refined
        fitted = [
            layers.fit_profile(
                reflection[used], line.at(used), layers.thru_profile(line.at(used), earlier), rounds, noise
            )
            for reflection, earlier in zip(reflections, profiles, strict=False)
        ]
        profiles = [*fitted]
        a, b = (layers.two_port(fitted[side], line) for side in (0, -1))
        modelled = a[:, 1, 0] * b[:, 1, 0] / (1 - a[:, 1, 1] * b[:, 1, 1])
        refined = _refined(line, transmission / modelled)
    imbalance = np.log(a[:, 1, 0] / b[:, 1, 0])
    k = np.exp(imbalance - 1j * f * (f @ imbalance.imag) / (f @ f))
    inner_a = (s[:, 1, 1] - b[:, 0, 0]) * k / transmission
    inner_b = (s[:, 0, 0] - a[:, 0, 0]) / (k * transmission)
    through = _root_near(transmission * (1 - inner_a * inner_b) * k, a[:, 1, 0])
    left = matrices([[a[:, 0, 0], through], [through, inner_a]])
    right = matrices([[b[:, 0, 0], through / k], [through / k, inner_b]])
    return Half(left, fitted[0], line), Half(right, fitted[-1], line)


def from_one_reflect(f: Real, measured: Complex, end: float, delay: float) -> Half:
    """Return the fixture that ends in the reflection `end`, which is ±1.

    The model gives A11 and A22, and the measurement then gives A21² = (Γ − A11) (1 / end − A22).
    """
    half = _from_one_reflect(f, measured, end, delay)
    if clear := _below_notch(f, half.s[:, 1, 0] ** 2 / (1 - half.s[:, 1, 1] ** 2)):
        return _spliced(_from_one_reflect(f[clear], measured[clear], end, delay), half.s)
    return half


def _from_one_reflect(f: Real, measured: Complex, end: float, delay: float) -> Half:
    refined = fit_line(f, exponent_of(f, measured * end, delay))
    used = _fitted_points(f, delay)
    earlier = None
    for rounds in _ROUNDS:
        line = refined
        start = layers.reflect_profile(line.at(used), end, earlier)
        earlier = profile = layers.fit_profile(measured[used], line.at(used), start, rounds)
        a = layers.two_port(profile, line)
        round_trip = (measured - a[:, 0, 0]) * (end - a[:, 1, 1])
        refined = _refined(line, round_trip / a[:, 1, 0] ** 2)
    a[:, 0, 1] = a[:, 1, 0] = _root_near(round_trip, a[:, 1, 0])
    return Half(a, profile, line)


def with_impedance_of(half: Half, measured: Complex) -> Half:
    """Return the fixture with the impedance profile that a reflection measured through it shows.

    The model is fitted again, starting from the known one. What the known model left unexplained, such as the loss
    of the launch and the last picosecond of delay, is carried over.
    """
    line, known = half.line, half.profile
    plain, measured = half.s[: len(line.f)], measured[: len(line.f)]
    model, used = layers.two_port(known, line), _fitted_points(line.f, line.delay)
    span = max(line.delay / 2, 16 / line.f[-1]) * (1 if is_even(line.f) else 4)
    news, noise = _early_part(line.f, measured - model[:, 0, 0], line.delay + span)
    start = layers.relative_profile(known, line.at(used), span)
    early = (model[:, 0, 0] + news)[used]
    profile = layers.fit_profile(early, line.at(used), start, rounds=5, noise=max(noise, known.noise, _LIKENESS))
    unexplained = deembed_s(plain, model)
    s, f = cascade_s(layers.two_port(profile, line), unexplained), line.f
    # Steps that alternate faster than the band can see add delay, which a reflection cannot measure. The thru's holds.
    back = np.exp(-1j * f * (f @ np.unwrap(np.angle(s[:, 1, 0] / plain[:, 1, 0]))) / (f @ f))
    return _spliced(Half(cascade_s(s, matrices([[0, back], [back, 0]])), profile, line), half.s)


def bisect(s: Complex) -> tuple[Complex, Complex]:
    """Return symmetric halves of a thru that is too short to resolve in time, each with the analyser on port 1."""
    transmission = (s[:, 0, 1] + s[:, 1, 0]) / 2
    loop = 1 - transmission**2
    # Where the thru is lossless and matched the two equations coincide, and the halves can only be taken as equal.
    unequal = (s[:, 0, 0] - s[:, 1, 1]) / 2 * (1 + transmission) * loop.conj() / (squared_magnitude(loop) + 1e-2)
    equal = (s[:, 0, 0] + s[:, 1, 1]) / 2 / (1 + transmission)
    a, b = equal + unequal, equal - unequal
    square = transmission * (1 - a * b)
    through = np.sqrt(abs(square)) * np.exp(0.5j * np.unwrap(np.angle(square)))
    return matrices([[a, through], [through, a]]), matrices([[b, through], [through, b]])


def _refined(line: Line, ratio: Complex) -> Line:
    """Return the line changed so that its round trip grows by `ratio`, which is smoothed."""
    return fit_line(line.f, line.exponent - np.log(ratio), np.exp(-line.exponent.real))


def _root_near(square: Complex, guide: Complex) -> Complex:
    """Return the root on the side of a smooth guide. One noisy point cannot turn over those that follow."""
    return guide * np.sqrt(square / guide**2)


def _fitted_points(f: Real, delay: float) -> Mask:
    stride = max(int(len(f) / max(_FITTED_POINTS / 1.5, 8 * delay * f[-1])), 1)
    used = np.arange(len(f))[::-1] % stride == 0
    used[0] = True
    return used


def _early_part(f: Real, measured: Complex, stop: float) -> tuple[Complex, float]:
    """Return a reflection without the echoes later than `stop`, and the noise in each of its real numbers."""
    if not is_even(f):
        return measured, 0
    step, edge = (f[-1] - f[0]) / (len(f) - 1), 6 / (f[-1] - f[0])
    # Most times hold only noise, whose power is spread exponentially.
    window = np.kaiser(len(f), 9)
    quiet = np.quantile(squared_magnitude(np.fft.fft(measured * window)), 0.1)
    noise = float(np.sqrt(quiet / -np.log(0.9) / (window @ window) / 2))
    return (measured if stop + 2 * edge > 1 / step else gated(measured, step, -edge, stop - edge, edge)), noise
