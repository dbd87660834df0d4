"""SOL: one port from three or more known reflections."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import Given, as_standards, on_one_port, with_sex
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.models import TwelveTerm
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, Recipe, Standard
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, compact, squared_magnitude

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit

# Beyond this, the standards crowd together on the Smith chart.
_CONDITIONING_LIMIT = 10.0


def sol(
    *,
    short: Given | None = None,
    open: Given | None = None,
    load: Given | None = None,
    extra: Sequence[Standard] = (),
    port: int | None = None,
    kit: CalKit | None = None,
    sex: str | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate one port. More than three standards give a least-squares fit, and residuals.

    Args:
        extra: Further standards, such as an offset short with its definition.
        port: Where the standards sat. By default the first port of each measurement.
        sex: That of the kit's standards.
        settings: Other fields of `Recipe`, such as z0 or second_tier.
    """
    standards = list(extra)
    for kind, given in zip(REFLECTS, (short, open, load), strict=False):
        for repeat in given if isinstance(given, list | tuple) else [given]:
            standards += as_standards(kind, repeat)
    return Calibration.solve(Recipe("sol", with_sex(on_one_port(standards, port), sex), kit=kit, **settings))


class PortTerms(NamedTuple):
    """The three (F,) terms of one port."""

    directivity: Complex
    match: Complex
    tracking: Complex

    def correct(self, measured: Complex) -> Complex:
        wave = measured - self.directivity
        return wave / (self.tracking + self.match * wave)


def solve_port(measured: Sequence[Complex], actual: Sequence[Complex]) -> PortTerms:
    """Return a port's terms from the readings m of three or more reflections Γ.

    The model m = Ed + Er Γ / (1 − Es Γ) is linear once rearranged:

        m = Ed + (Γ m) Es + Γ (Er − Ed Es)

    Subtracting one equation from the others, or their mean from all, leaves two unknowns. Beyond three standards
    these are the least-squares solution, by Gram-Schmidt. Marks 1997, doi:10.1109/ARFTG.1997.327265.
    """
    if len(measured) == 3:
        m0, g0 = measured[0], compact(actual[0])
        p0 = g0 * m0
        (m1, p1, g1), (m2, p2, g2) = (
            (measured[k] - m0, actual[k] * measured[k] - p0, compact(actual[k]) - g0) for k in (1, 2)
        )
        inverse = 1 / (p1 * g2 - p2 * g1)
        match, rest = (m1 * g2 - m2 * g1) * inverse, (p1 * m2 - p2 * m1) * inverse
    else:
        product = [g * m for g, m in zip(actual, measured, strict=True)]
        m0, p0, g0 = (np.mean(rows, axis=0) for rows in (measured, product, actual))
        m, p, g = np.array(measured) - m0, np.array(product) - p0, np.array(actual) - g0
        along = g.conj() / squared_magnitude(g).sum(axis=0)
        p_along, m_along = (along * p).sum(axis=0), (along * m).sum(axis=0)
        p, m = p - p_along * g, m - m_along * g
        match = (p.conj() * m).sum(axis=0) / squared_magnitude(p).sum(axis=0)
        rest = m_along - match * p_along
    directivity = m0 - p0 * match - g0 * rest
    return PortTerms(directivity, match, rest + directivity * match)


def port_terms(problem: Problem, port: int) -> PortTerms:
    reflections = problem.reflections(port)
    if len(reflections) < 3:
        have = ", ".join(r.reading.kind for r in reflections) or "none"
        raise CalibrationError(
            f"Port {port} needs three one-port standards, such as a short, an open and a load, but has: {have}."
        )
    # Sorted, so that the order in which they were given does not change the last digit.
    reflections.sort(key=lambda r: (r.reading.kind, r.measured[0].real))
    return solve_port([r.measured for r in reflections], [r.actual for r in reflections])


def conditioning(actual: Sequence[Complex]) -> Real:
    """Return the rms error of a corrected full reflection for a unit error in each definition; 1 for short, open, load.

    The residual error is a quadratic in Γ through the standards' errors, so this is the norm of the inverse of the
    Vandermonde matrix [1, Γ, Γ²]. Its square is a ratio of sums of squared minors (Cauchy-Binet).
    """
    size = [squared_magnitude(g) for g in actual]
    gaps = {(i, j): squared_magnitude(actual[i] - actual[j]) for i, j in combinations(range(len(actual)), 2)}
    minors = sum(gap * (1 + 2 * (size[i] + size[j]) - gap + size[i] * size[j]) for (i, j), gap in gaps.items())
    volume = sum(gaps[i, j] * gaps[i, k] * gaps[j, k] for i, j, k in combinations(range(len(actual)), 3))
    return np.sqrt(minors / (3 * np.maximum(volume, 1e-300)))


def diagnose_ports(problem: Problem, ports: Sequence[int]) -> Diagnostics:
    """Return the residuals and the conditioning of the one-port standards on some ports."""
    residuals: dict[str, Real] = {}
    findings: list[Finding] = []
    worst = gain = np.zeros(len(problem.f))
    before: list[Complex] = []
    for port in ports:
        reflections = problem.reflections(port)
        actual = [compact(r.actual) for r in reflections]
        if len(actual) != len(before) or not all(map(np.array_equal, actual, before)):
            before, gain = actual, np.broadcast_to(conditioning(actual), worst.shape)
            worst = np.maximum(worst, gain)
        cause = f"The standards on port {port} are too much alike"
        findings += checks.ill_conditioned(problem.f, gain > _CONDITIONING_LIMIT, cause, "Add one that differs there.")
        if len(reflections) > 3:
            terms = port_terms(problem, port)
            for r in reflections:
                residuals[checks.unused_name(r.label, residuals)] = np.abs(terms.correct(r.measured) - r.actual)
    return Diagnostics((*findings, *checks.judge_residuals(problem.f, residuals)), residuals, worst)


def _solve(problem: Problem) -> Solution:
    terms = port_terms(problem, problem.ports[0])
    return Solution(TwelveTerm(*(term[:, None, None] for term in (terms.directivity, terms.tracking, terms.match))))


METHOD = Method("sol", "SOL", _solve, lambda problem, _: diagnose_ports(problem, problem.ports), REFLECTS, nports=1)
