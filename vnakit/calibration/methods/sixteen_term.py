"""Sixteen terms: five or more known two-ports, for set-ups in which the ports leak into each other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import One, as_standards
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics
from vnakit.calibration.models import SixteenTerm, remove_switch_terms
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, Definition, Recipe, Standard, SwitchTerms
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, not_finite
from vnakit.units import describe_bands

_ENOUGH = "One set that works is a thru, load-load, short-short, open-open and short-load."


def sixteen_term(
    *,
    thru: One,
    pairs: Mapping[tuple[Definition, Definition], One] | None = None,
    extra: Sequence[Standard] = (),
    switch_terms: SwitchTerms = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two ports and the leakage between them, which must be the same for all standards and the DUT.

    Args:
        pairs: Two-port measurements of one-ports on both ports at once, by what they were: `{("short", "load"): raw}`.
            With the thru they make five or more, and one pair must be unlike.
        extra: Further standards, with their definitions.
        settings: Other fields of `Recipe`, such as kit.
    """
    standards = [*as_standards("thru", thru), *extra]
    for pair, raw in (pairs or {}).items():
        standards += as_standards("reflect", raw, definition=pair)
    return Calibration.solve(Recipe("sixteen-term", standards, switch_terms=switch_terms, **settings))


def _equations(measured: Sequence[Complex], actual: Sequence[Complex]) -> Complex:
    """Return the (F, 4 K, 16) coefficients of [t1 t2 t3 t4] in  t1 S + t2 − M t3 S − M t4 = 0."""
    one = np.broadcast_to(np.eye(2), actual[0].shape)
    rows = [
        [np.einsum("fik,flj->fijkl", left, right).reshape(-1, 4, 4) for left in (one, -m) for right in (s, one)]
        for m, s in zip(measured, actual, strict=True)
    ]
    return np.block(rows)


def _solve(problem: Problem) -> Solution:
    """The terms are the null vector of all standards' equations: the singular vector of the least singular value.

    J. V. Butler, D. K. Rytting, M. F. Iskander, R. D. Pollard and M. Vanden Bossche, "16-term error model and
    calibration procedure for on-wafer network analysis measurements", IEEE Transactions on Microwave Theory and
    Techniques 39(12), 1991.
    """
    if lone := [reading for reading in problem.readings if len(reading.ports) < 2]:
        raise CalibrationError(
            f"Sixteen terms need both ports in every sweep, but the {lone[0].label()} has one. Give unlike ones as "
            'a reflect with a definition for each port, such as ["short", "load"].'
        )
    if len(problem.readings) < 5:
        raise CalibrationError(f"Sixteen terms need five or more standards, not {len(problem.readings)}. {_ENOUGH}")
    readings = sorted(problem.readings, key=lambda reading: (reading.kind, reading.measured[0].real.sum()))
    measured = [remove_switch_terms(reading.measured, problem.switch) for reading in readings]
    equations = _equations(measured, [reading.actual for reading in readings])
    failed = not_finite(equations)
    equations[failed] = 0
    null = np.linalg.svd(equations, full_matrices=False)[2][:, -1].conj()
    null[failed] = np.nan
    blocks = (null / null[:, 12:13]).reshape(-1, 4, 2, 2)
    t1, t2, t3, t4 = (np.asfortranarray(blocks[:, k]) for k in range(4))
    return Solution(SixteenTerm(t1, t2, t3, t4, problem.switch))


def _conditioning(problem: Problem) -> Real:
    """Return how weakly the standards, seen through no errors at all, fix the least determined mixture of terms."""
    actual = [reading.actual for reading in problem.readings]
    return 1 / np.maximum(np.linalg.svd(_equations(actual, actual), compute_uv=False)[:, -2], 1e-16)


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    gain = _conditioning(problem)
    if (singular := gain > 1e6).any():
        raise CalibrationError(
            f"These standards do not determine sixteen terms at {describe_bands(problem.f, singular)}. {_ENOUGH}"
        )
    residuals: dict[str, Real] = {}
    for reading in problem.readings:
        miss = abs(solution.model.correct(reading.measured) - reading.actual).max(axis=(1, 2))
        residuals[checks.unused_name(reading.label(), residuals)] = miss
    findings = checks.ill_conditioned(problem.f, gain > 10, "The standards are too much alike", _ENOUGH)
    return Diagnostics((*findings, *checks.judge_residuals(problem.f, residuals)), residuals, gain)


METHOD = Method(
    "sixteen-term", "Sixteen-term", _solve, _diagnose, (*REFLECTS, "thru"), nports=2, needs_switch_terms=True
)
