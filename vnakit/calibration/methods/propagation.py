"""The propagation of a TRL kit's lines: what was expected, what was measured, and whether the two fit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vnakit.calibration.checks import typical
from vnakit.calibration.findings import Finding
from vnakit.calibration.problem import Problem, Reading
from vnakit.calibration.roots import follow_phase, wrap
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Mask, Real, squared_magnitude
from vnakit.network.grid import per_port
from vnakit.units import SPEED_OF_LIGHT, format_quantity

# Probes land, and connectors seat, well within this of the stated phase.
_PHASE_SLACK = np.radians(10)


class Propagation(NamedTuple):
    """Each line's γ l relative to the thru, (n, F) and continuous in phase; and γ, if the lengths are known."""

    exponents: Complex
    gamma: Complex | None


def extra_lengths(lines: Sequence[Reading]) -> Real | None:
    """Return each line's length beyond the thru, which is first and counts as zero unless stated."""
    missing = [line for line in lines[1:] if line.length is None]
    if missing and len(lines) > 2:
        raise CalibrationError(f"The {missing[0].label()} has no length. Multiline TRL needs that of every line.")
    if missing:
        return None
    lengths = np.array([line.length or 0.0 for line in lines]) - (lines[0].length or 0.0)
    if not lengths.any():
        raise CalibrationError("The lines are stated to be as long as the thru. At least one must differ.")
    return lengths


def estimated_beta(problem: Problem) -> Real | None:
    """Return the phase constant in rad/m that `eps_eff` implies."""
    if "eps_eff" not in problem.options:
        return None
    given = np.reshape(problem.options["eps_eff"], (-1, 1))
    eps_eff = per_port(given, len(problem.f), 1, "eps_eff")[:, 0]
    if not (eps_eff.real > 0).any():
        raise CalibrationError(f"eps_eff must be above zero, not {eps_eff.real.max():g}.")
    return 2 * np.pi * problem.f / SPEED_OF_LIGHT * np.sqrt(np.maximum(eps_eff.real, 0))


def estimated_phase(problem: Problem, lines: Sequence[Reading], k: int) -> Real:
    """Return the phase lag that line k should have behind the thru: a quarter turn, if nothing is known."""
    lengths, beta = extra_lengths(lines), estimated_beta(problem)
    if lengths is not None and beta is not None:
        return beta * lengths[k]
    if lines[k].defined:
        lag = -np.unwrap(np.angle(lines[k].actual[:, 1, 0] / lines[0].actual[:, 1, 0]))
        return lag - 2 * np.pi * np.floor(lag[0] / (2 * np.pi) + 0.01)
    return np.full(len(problem.f), np.pi / 2 * (1 if lengths is None else np.sign(lengths[k])))


def follow_lines(problem: Problem, lines: Sequence[Reading], transmission: Complex, trusted: Mask) -> Propagation:
    """Unwrap the lines from the shortest to the longest, each predicted by those before it, and fit γ.

    Every line shares the thru's error, so the best linear estimate of γ is the slope of a straight line through all
    the points (l, γ l), the thru's among them (Marks 1991).
    """
    lengths = extra_lengths(lines)
    order = [1] if lengths is None else sorted(range(1, len(lines)), key=lambda k: (not lengths[k], abs(lengths[k])))
    exponents = np.zeros_like(transmission)
    exponents.real[1:] = -np.log(squared_magnitude(transmission[1:])) / 2
    expected = estimated_phase(problem, lines, order[0])
    for done, k in enumerate(order):
        if done and lengths is not None:
            known = order[:done]
            expected = lengths[known] @ exponents.imag[known] * (lengths[k] / (lengths[known] @ lengths[known]))
        exponents.imag[k] = expected - follow_phase(problem.f, np.angle(transmission[k]) + expected, trusted).phase
    if lengths is None:
        return Propagation(exponents, None)
    centred = lengths - lengths.mean()
    return Propagation(exponents, (exponents * (centred / (centred @ centred))[:, None]).sum(axis=0))


def disagreement(transmission: Complex, lag: Real) -> Real:
    """Return how much nearer to the expected phase the other root of each line is. Above zero favours it."""
    angle = np.angle(transmission)
    return (abs(wrap(angle + lag)) - abs(wrap(angle - lag))).sum(axis=0)


def doubts_about_lengths(problem: Problem, lines: Sequence[Reading], lag: Real, trusted: Mask) -> Iterator[Finding]:
    """Compare the lines' measured (n, F) phase lags with their stated lengths, and with `eps_eff`."""
    chosen = np.flatnonzero(trusted)[:: max(1, int(trusted.sum()) // 200)]
    if not len(chosen):
        return
    lengths, lag, f = extra_lengths(lines), lag[:, chosen], problem.f[chosen]
    if len(lines) == 2:
        rising = typical(np.diff(lag[1])) > 0 if len(f) > 1 and np.ptp(lag[1]) > _PHASE_SLACK else typical(lag[1]) > 0
        if rising != (lengths is None or lengths[1] > 0):
            message = (
                f"The {lines[1].label()} measures {'longer' if rising else 'shorter'} than the {lines[0].label()}. If "
                "the two were swapped, the planes are in the wrong place. If not, correct their lengths."
            )
            yield Finding("swapped", message)
            return
    if lengths is None:
        return
    beta = estimated_beta(problem)
    odd = _odd_line_out(lines, lengths, f, lag) if len(lines) > 2 else None
    scale = _wrong_scale(lengths, f, lag, None if beta is None else beta[chosen])
    # An estimate that is given over frequency may describe any dispersion.
    turns = _wrong_turns(lengths, f, lag) if np.size(problem.options.get("eps_eff", 0)) == 1 else None
    if found := ((turns or odd or scale) if beta is None else (odd or scale or turns)):
        yield found


def _wrong_scale(lengths: Real, f: Real, lag: Real, beta: Real | None) -> Finding | None:
    lowest, highest, source = (0.05, 100, "a vacuum") if beta is None else (0.7, 1.4, "eps_eff")
    beta = 2 * np.pi * f / SPEED_OF_LIGHT if beta is None else beta
    if lowest < typical(lengths @ lag / (lengths @ lengths) / beta) < highest:
        return None
    scale = typical(lengths @ _from_dc(f, lag) / (lengths @ lengths) / beta)
    message = (
        f"The lines' phase is {scale:.3g} times what their lengths and {source} imply. Check the lengths, their "
        "units and eps_eff: the propagation constant and any plane shift depend on them."
    )
    return Finding("wrong-length", message)


def _wrong_turns(lengths: Real, f: Real, lag: Real) -> Finding | None:
    """The shortest line's phase must head for zero at DC, unless it is an empty waveguide: β² = k² − kc²."""
    if len(f) < 8:
        return None
    k = int(np.where(lengths != 0, abs(lengths), np.inf).argmin())
    middle, phase = f.mean(), lag[k] * np.sign(lengths[k])
    (slope, at_dc), covariance = np.polyfit(f / middle, phase, 1, cov=True)
    in_vacuum = 2 * np.pi * middle * abs(lengths[k]) / SPEED_OF_LIGHT
    if abs(at_dc) < np.pi + 4 * np.sqrt(covariance[1, 1]):
        return None
    vacuum_squared = (in_vacuum * f / middle) ** 2
    filling, below = np.polyfit(vacuum_squared, phase**2, 1)
    as_guide = np.sqrt(abs(filling * vacuum_squared + below))
    if abs(filling - 1) < 0.15 and np.std(phase - as_guide) < 2 * np.std(phase - slope * f / middle):
        return None
    message = (
        f"The lines' phase gives an effective permittivity of {(phase.mean() / in_vacuum) ** 2:.3g}, but its slope "
        f"gives {(slope / in_vacuum) ** 2:.3g}. So the propagation constant and any plane shift may be wrong by whole "
        "turns. Give a closer eps_eff; for a waveguide, one a frequency."
    )
    return Finding("uncertain-turns", message)


def _from_dc(f: Real, lag: Real) -> Real:
    """Return the lags without the whole turns that a wrong length put in: a line has none at 0 Hz."""
    if f[-1] < 1.2 * f[0]:
        return lag
    at_dc = np.polyfit(f / f[-1], lag.T, 1)[1]
    return lag - 2 * np.pi * np.rint(at_dc / (2 * np.pi))[:, None]


def _odd_line_out(lines: Sequence[Reading], lengths: Real, f: Real, lag: Real) -> Finding | None:
    def fit(kept: list[int]) -> tuple[float, Real, Real]:
        slope, intercept = np.polyfit(lengths[kept], lag[kept], 1)
        miss = abs(lag[kept] - np.outer(lengths[kept], slope) - intercept).max(axis=0)
        return typical(miss), slope, intercept

    everyone = list(range(len(lines)))
    miss = fit(everyone)[0]
    if miss < _PHASE_SLACK / 3:
        return None
    lag = _from_dc(f, lag)
    others = {k: everyone[:k] + everyone[k + 1 :] for k in everyone}
    fits = {k: fit(kept) for k, kept in others.items() if len(kept) > 2 and np.ptp(lengths[kept]) > 0}
    culprits = [k for k in fits if fits[k][0] < miss / 4]
    if len(culprits) != 1:
        if miss < _PHASE_SLACK:
            return None
        message = (
            f"The lines' phases miss their stated lengths by {np.degrees(miss):.0f} degrees. Check lengths and order."
        )
        return Finding("residual", message)
    (k,) = culprits
    _, slope, intercept = fits[k]
    apparent = typical((lag[k] - intercept) / slope) + (lines[0].length or 0.0)
    message = (
        f"The {lines[k].label()} is stated as {format_quantity(lines[k].length or 0.0, 'm', 4)} long, but measures "
        f"{format_quantity(apparent, 'm', 3)} against the other lines. Correct its length, or measure the right line."
    )
    return Finding("wrong-length", message)
