"""Choosing among roots and turns of phase: by continuity over frequency, anchored on an estimate."""

from typing import NamedTuple

import numpy as np

from vnakit.network.arrays import Complex, Mask, Real

# A phase that moves further than this between neighbours, beyond its steady slope, cannot be followed.
_BREAK = np.pi / 2
# An estimate further than this from both roots favours neither.
_AMBIGUOUS = np.radians(60)


class Track(NamedTuple):
    """A continuous phase in radians, and for each point the phase at which its unbroken stretch was anchored."""

    phase: Real
    anchor: Real
    unbroken: bool


def wrap(phase: Real) -> Real:
    return phase - 2 * np.pi * np.rint(phase / (2 * np.pi))


def follow_phase(f: Real, angle: Real, trusted: Mask | None = None, *, falling: bool = False) -> Track:
    """Return the angle between a quantity and its estimate without jumps of a whole turn.

    An estimate's error grows with frequency, so the phase is taken to be within half a turn of zero at the low end and
    is followed from there. Untrusted points and lone outliers are bridged, so they harm no others. Where the phase
    cannot be followed it is anchored afresh. `falling` says that it is known to fall, as a delay's does.
    """
    finite = np.isfinite(angle)
    usable = finite if trusted is None else trusted & finite
    angle = np.where(finite, angle, 0)
    kept = np.flatnonzero(usable) if usable.any() else np.arange(len(f))
    slope, slope_error = _steady_slope(f[kept], angle[kept], falling)
    trend = slope * (f - f[0])
    level = angle - trend
    steps = wrap(np.diff(level[kept]))
    if len(steps) > 1 and abs(steps).max() > _BREAK / 2:
        outlier = (np.minimum(abs(steps[:-1]), abs(steps[1:])) > _BREAK / 2) & (
            abs(wrap(steps[:-1] + steps[1:])) < _BREAK / 2
        )
        kept = np.delete(kept, 1 + np.flatnonzero(outlier))
        steps = wrap(np.diff(level[kept]))
    followed = trend[kept] + level[kept[0]] + np.concatenate([[0], np.cumsum(steps)])
    lost = (abs(steps) > _BREAK) | (slope_error * np.diff(f[kept]) > _BREAK)
    starts = np.concatenate([[0], 1 + np.flatnonzero(lost)])
    sizes = np.diff(starts, append=len(kept))
    turns = np.repeat(followed[starts] - wrap(followed[starts]), sizes)
    anchor = np.repeat(wrap(followed[starts]), sizes)
    if len(kept) == len(f):
        return Track(followed - turns, anchor, len(starts) == 1)
    guide = trend + np.interp(f, f[kept], followed - turns - trend[kept])
    return Track(guide + wrap(angle - guide), np.interp(f, f[kept], anchor), len(starts) == 1)


def _steady_slope(f: Real, angle: Real, falling: bool) -> tuple[float, float]:
    """Return the slope of the phase in radians a hertz and its standard error, or zeros if it has no steady one.

    Close points alias last but are the noisiest, so the slope is found from them and refined on ever wider steps.
    """
    if len(f) < 3:
        return 0.0, 0.0
    every = max(1, len(f) // 200)
    spacing, steps = f[1::every] - f[:-1:every], wrap(angle[1::every] - angle[:-1:every])
    if falling:
        steps = wrap(steps + 0.75 * np.pi) - 0.75 * np.pi
    widths, changes = spacing, steps
    if every > 1:
        widths, changes = np.append(spacing, np.diff(f[::every])), np.append(steps, np.diff(angle[::every]))
    slope, error = 0.0, 0.0
    classes = (np.log(widths / widths.min()) / np.log(3) + 1e-6).astype(int)
    for k in np.unique(classes):
        width, change = widths[classes == k], changes[classes == k]
        if k and (len(width) < 3 or error * width.max() > _BREAK / 2):
            continue
        slopes = (slope * width + wrap(change - slope * width)) / width if k else change / width
        slope = float(np.median(slopes))
        error = 2 * float(np.median(abs(slopes - slope))) / np.sqrt(len(slopes))
    steady = np.mean(abs(wrap(steps - slope * spacing))) < _BREAK / 3 and abs(slope) > 4 * error
    return (slope, error) if steady and (falling or abs(slope) * spacing.min() < _BREAK) else (0.0, 0.0)


def choose_signs(f: Real, root: Complex, estimate: Complex, trusted: Mask | None = None) -> tuple[Real, Mask]:
    """Return the +1 or −1 that puts a square root on its continuous branch, and where the estimate could not tell."""
    angle = np.angle(root * estimate.conj())
    track = follow_phase(f, 2 * angle, trusted)
    return _signs_towards(angle, track.phase / 2), abs(track.anchor) / 2 > _AMBIGUOUS


def _signs_towards(angle: Real, phase: Real) -> Real:
    return np.where(abs(wrap(angle - phase)) > np.pi / 2, -1.0, 1.0)


class Transmission(NamedTuple):
    """The signs of a passive path's S21, and why they may be wrong."""

    signs: Real
    doubt: str | None


def choose_transmission_signs(f: Real, root: Complex, estimate: Complex | None = None) -> Transmission:
    """Return the signs of a transmission that is known only as a square.

    Without an estimate the path is taken to pass DC: its phase, extended down to 0 Hz, must reach a whole turn.
    """
    angle = np.angle(root if estimate is None else root * estimate.conj())
    track = follow_phase(f, 2 * angle, falling=estimate is None)
    phase = track.phase / 2
    at_dc, spread = _phase_at_dc(f, phase)
    half_turns = round(at_dc / np.pi)
    dc_is_clear = track.unbroken and abs(at_dc - half_turns * np.pi) + spread < np.pi / 4
    doubt = None
    if estimate is not None:
        if abs(track.anchor).max() / 2 > _AMBIGUOUS or (dc_is_clear and half_turns % 2):
            doubt = "its phase is too far from the estimate"
        elif _is_bent(f, phase):
            doubt = "its phase bends away from the estimate's, as that of a waveguide does from any delay"
    else:
        phase = phase - half_turns * np.pi
        steps = np.diff(phase)
        if not track.unbroken or (len(steps) and (abs(steps).min() > _AMBIGUOUS or np.median(steps) > 0.02)):
            doubt = "the frequencies are too far apart to follow its phase"
        elif not dc_is_clear:
            doubt = "its phase, extended down to 0 Hz, is not clearly a whole or half turn"
    return Transmission(_signs_towards(angle, phase), doubt)


def _is_bent(f: Real, phase: Real) -> bool:
    """Whether the phase sags by 3 degrees or more over a band that lies too far from DC to be sure of its low end."""
    if len(f) < 8 or f[-1] > 3 * f[0]:
        return False
    x = (2 * f - f[0] - f[-1]) / (f[-1] - f[0])
    fit = np.polynomial.polynomial.polyfit(x, phase, 2)
    scatter = np.std(phase - np.polynomial.polynomial.polyval(x, fit))
    return bool(abs(fit[2]) > max(np.radians(3), 5 * scatter))


def _phase_at_dc(f: Real, phase: Real) -> tuple[float, float]:
    """Extend the low end down to 0 Hz by a line. How far a parabola lands from it tells of noise and dispersion."""
    low = max(3, int(np.searchsorted(f, 3 * f[0])))
    if len(f) < 3:
        return float(phase[0]), np.inf
    line, parabola = (np.polynomial.Polynomial.fit(f[:low], phase[:low], degree)(0.0) for degree in (1, 2))
    return float(line), float(abs(parabola - line))
