"""Response: normalisation to a reflect, a thru or both. It removes loss and delay, but not mismatch."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.calibration.arguments import Given, as_standards, with_sex
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.checks import typical
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.models import Response
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, Recipe
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, squared_magnitude, zeros

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit


def response(
    *,
    thru: Given | None = None,
    short: Given | None = None,
    open: Given | None = None,
    load: Given | None = None,
    isolation: Given | None = None,
    kit: CalKit | None = None,
    sex: str | None = None,
    **settings: Any,
) -> Calibration:
    """Normalise transmission to a thru, and reflection to a short, an open or their mean.

    A load also removes directivity, and `isolation` leakage. The arguments are those of `solt`.
    """
    reflects = [*as_standards("short", short), *as_standards("open", open), *as_standards("load", load)]
    standards = with_sex(reflects, sex) + as_standards("thru", thru) + as_standards("isolation", isolation)
    return Calibration.solve(Recipe("response", standards, kit=kit, **settings))


def _solve(problem: Problem) -> Solution:
    """Fit m = Ed + Er Γ at each port, with Ed = 0 unless there is a load; and m21 = Ex + Et T21 for each thru."""
    leakage = problem.isolation()
    tracking = zeros(*leakage.shape)
    for k, port in enumerate(problem.ports):
        if reflections := problem.reflections(port):
            measured, actual = np.array([r.measured for r in reflections]), np.array([r.actual for r in reflections])
            leakage[:, k, k], tracking[:, k, k] = _fit_reflection(measured, actual, port)
    for thru in problem.of_kind("thru"):
        p, q = problem.indices(thru.ports)
        if tracking[:, q, p].any():
            raise CalibrationError(f"The {thru.label()} is the second on those ports. Keep one.")
        tracking[:, q, p] = (thru.measured[:, 1, 0] - leakage[:, q, p]) / thru.actual[:, 1, 0]
        tracking[:, p, q] = (thru.measured[:, 0, 1] - leakage[:, p, q]) / thru.actual[:, 0, 1]
    if not tracking.any():
        raise CalibrationError("A response calibration needs a thru, a short or an open.")
    return Solution(Response(leakage, tracking, zeros(*leakage.shape)))


def _fit_reflection(measured: Complex, actual: Complex, port: int) -> tuple[Complex, Complex]:
    is_load = [typical(abs(gamma)) < 0.3 for gamma in actual]
    if all(is_load):
        raise CalibrationError(f"Port {port} has a load, but no short or open to normalise to.")
    origin, centre = (rows[is_load].sum(axis=0) / max(1, sum(is_load)) for rows in (measured, actual))
    tracking = ((measured - origin) * (actual - centre).conj()).sum(axis=0)
    tracking /= squared_magnitude(actual - centre).sum(axis=0)
    return origin - tracking * centre, tracking


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    message = "A response calibration does not correct mismatch: expect ripple on a DUT that is not well matched."
    return Diagnostics((Finding("response-only", message, severity="note"),))


METHOD = Method("response", "Response", _solve, _diagnose, (*REFLECTS, "thru", "isolation"), reverse="optional")
