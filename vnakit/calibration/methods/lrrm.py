"""LRRM: a known line, an unknown short and open on both ports, and one load whose inductance is found."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import Given, One, as_standards
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.methods import lrm, lumped
from vnakit.calibration.methods.lumped import KnownLine, cross
from vnakit.calibration.problem import Problem, Reflection, Solution
from vnakit.calibration.recipe import Recipe, SwitchTerms
from vnakit.calibration.roots import choose_signs
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, columns, determinant, divide, multiply
from vnakit.units import format_quantity

Pair = tuple[Reflection, Reflection]


def lrrm(
    *,
    thru: One,
    short: Given,
    open: Given,
    load: Given,
    thru_delay: float | None = None,
    load_resistance: float | None = None,
    load_inductance: float | None = None,
    switch_terms: SwitchTerms = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two ports when only the thru and one load's resistance are known. The arguments are those of `lrm`.

    Args:
        load: On one port, as in `{2: raw}`. If it is on both, the first is used and the second only checked.
        load_inductance: By default it is fitted so that the open is lossless, and is in `details`.
    """
    standards = as_standards("thru", thru, delay=thru_delay) + as_standards("load", load)
    standards += as_standards("short", short) + as_standards("open", open)
    options = {"load_resistance": load_resistance, "load_inductance": load_inductance}
    return Calibration.solve(Recipe("lrrm", standards, switch_terms=switch_terms, options=options, **settings))


def _standards(problem: Problem) -> tuple[Pair, Pair, list[Reflection]]:
    """Return the short, the open, and the loads with the one to use first."""
    short, open_ = sorted(lumped.unknown_pairs(problem, 2, "a short and an open"), key=lambda p: p[0].actual[0].real)
    if checks.typical(abs(short[0].actual - open_[0].actual)) < 0.5:
        raise CalibrationError("LRRM needs two unlike reflects: a short and an open, or estimates that differ.")
    loads = [load for port in problem.ports for load in problem.reflections(port, ("load",))]
    if not loads or len({load.port for load in loads}) < len(loads):
        raise CalibrationError("LRRM needs one load, on either port or on each.")
    return short, open_, loads


def _solve(problem: Problem) -> Solution:
    """Let N take a reflection on the first port to the same one on the second, seen through the line (see `lumped`).

    Among readings that map is H = A N A⁻¹. Two reflects fix it, up to a choice of root, since it has the trace and the
    determinant of N. The load P, read as m, then gives A = [m, H m] [P, N P]⁻¹.

    A. Davidson, K. Jones and E. Strid, "LRM and LRRM calibrations with automatic determination of load inductance",
    36th ARFTG Conference, 1990.
    """
    line = KnownLine.of(problem)
    short, open_, (load, *_) = _standards(problem)
    (s1, s2), (o1, o2) = (map(line.read_vector, pair) for pair in (short, open_))
    n, read = line.actual[:, :, ::-1], line.read_vector(load)
    of_short, of_open = cross(s2, o1) / cross(s1, o1), cross(s1, o2) / cross(s1, o1)
    half_trace = (n[:, 0, 0] + n[:, 1, 1]) / 2
    root = np.sqrt(half_trace**2 - determinant(n) * of_short * of_open * cross(s1, o1) / cross(s2, o2))

    def moved_load(signed: Complex) -> Complex:
        scales = columns([(half_trace + signed) / of_short, (half_trace - signed) / of_open])[:, None, :]
        return multiply(divide(lumped.side_by_side(s2, o2) * scales, lumped.side_by_side(s1, o1)), read)

    def true_load(inductance: float) -> tuple[Complex, Complex]:
        p = line.true_vector(lumped.load_reflection(problem, load, inductance), load.port)
        return p, multiply(n, p)

    def reflection(vector: Complex, moved: Complex, inductance: float) -> Complex:
        p, q = true_load(inductance)
        true = p[:, :, 0] * cross(vector, moved)[:, None] + q[:, :, 0] * cross(read, vector)[:, None]
        return true[:, 0] / true[:, 1]

    inductance = problem.options.get("load_inductance", 0.0)
    doubts: list[Finding] = []
    plus, minus = (
        reflection(o1, m, inductance) - reflection(s1, m, inductance) for m in map(moved_load, (root, -root))
    )
    signs, ambiguous = choose_signs(problem.f, plus - minus, open_[0].actual - short[0].actual - (plus + minus) / 2)
    moved = moved_load(np.where(signs < 0, -root, root))
    if "load_inductance" not in problem.options:
        inductance, doubts = _fit_inductance(problem, lambda henries: reflection(o1, moved, henries))
    details = {
        "reflects": columns([reflection(vector, moved, inductance) for vector in (s1, o1)]),
        "load_inductance": float(inductance),
    }
    doubts += checks.uncertain_sign(problem.f, ambiguous, open_[0].reading)
    return Solution(line.model(true_load(inductance), (read, moved)), details, doubts=tuple(doubts))


def _fit_inductance(problem: Problem, open_for: Callable[[float], Complex]) -> tuple[float, list[Finding]]:
    """Find by Gauss-Newton the one inductance that brings the open nearest to lossless over the whole band."""
    # In this unit the inductance is the load's reflection at the top of the band.
    unit = problem.z0 / (np.pi * problem.f[-1])
    value, step = 0.0, 1e-6
    for _ in range(20):
        miss = np.nan_to_num(abs(open_for(value * unit)) - 1)
        slope = np.nan_to_num(abs(open_for((value + step) * unit)) - abs(open_for((value - step) * unit))) / (2 * step)
        leverage = np.sqrt(slope @ slope)
        if leverage < 1e-6:
            break
        change = float(np.clip(slope @ miss / leverage**2, -0.1, 0.1))
        value -= change
        if abs(change) < 1e-12:
            break
    # The open's loss and the line's errors do not average out as noise does, so the miss is not divided by the count.
    if leverage < 1e-6 or abs(value) > 1 or np.sqrt(miss @ miss) / leverage > 0.1:
        message = (
            "The load's inductance cannot be found, and is taken as zero: the open is too near to an ideal one in the "
            "middle of the thru, or is not lossless. Give load_inductance, or use a thru of some length."
        )
        return 0.0, [Finding("load-inductance", message)]
    message = f"The load's inductance is {format_quantity(value * unit, 'H', 3)}."
    return value * unit, [Finding("load-inductance", message, severity="note")]


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    short, open_, (_, *spare) = _standards(problem)
    solved = solution.details["reflects"]
    residuals = {f"loss of the {open_[0].reading.label()}": abs(abs(solved[:, 1]) - 1)}
    for load in spare:
        corrected = solution.model.select(problem.indices([load.port])).correct(load.measured[:, None, None])
        expected = lumped.load_reflection(problem, load, solution.details["load_inductance"])
        residuals[load.label] = abs(corrected[:, 0, 0] - expected)
    findings = [
        *checks.judge_residuals(problem.f, residuals),
        *checks.implausible_reflect(short[0].reading, solved[:, 0]),
    ]
    return Diagnostics(tuple(findings), residuals)


METHOD = dataclasses.replace(lrm.METHOD, name="lrrm", title="LRRM", solve=_solve, diagnose=_diagnose)
