"""SOLT: two or more ports from known reflections and known thrus."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import Given, as_standards, short_open_load
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.methods.sol import PortTerms, diagnose_ports, port_terms
from vnakit.calibration.models import TwelveTerm
from vnakit.calibration.problem import Method, Problem, Reading, Solution
from vnakit.calibration.recipe import REFLECTS, Recipe, name_ports
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, compact, squared_magnitude, zeros
from vnakit.units import describe_bands

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit


def solt(
    *,
    short: Given,
    open: Given,
    load: Given,
    thru: Given,
    isolation: Given | None = None,
    kit: CalKit | None = None,
    sex: str | Mapping[int, str] | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two or more ports with fully known standards. It needs no switch terms.

    Args:
        short, open, load: One measurement with the standard on every port, or one a port in a list or by port number.
        thru: For N ports, at least N − 1 that link them all, by pair: `{(1, 2): ..., (1, 3): ...}`.
        isolation: A measurement with loads on all ports.
        sex: That of the kit's standards, for all ports or by port.
        settings: Other fields of `Recipe`, such as z0 or second_tier.
    """
    standards = short_open_load(short, open, load, sex) + as_standards("thru", thru)
    return Calibration.solve(Recipe("solt", standards + as_standards("isolation", isolation), kit=kit, **settings))


def solve_direction(source: PortTerms, measured: Complex, thru: Complex, leakage: Complex) -> tuple[Complex, Complex]:
    """Return the load match and the transmission tracking, with the first port of the (F, 2, 2) thru T driving.

    The corrected reflection Γ is that of the thru ending in the load match:

        El = (Γ − T11) / (T22 (Γ − T11) + T12 T21)
        Et = (m21 − Ex) (1 − Es Γ) (1 − El T22) / T21

    Marks 1997, doi:10.1109/ARFTG.1997.327265.
    """
    reflection, thru = source.correct(measured[:, 0, 0]), compact(thru)
    excess = reflection - thru[:, 0, 0]
    match = excess / (thru[:, 1, 1] * excess + thru[:, 0, 1] * thru[:, 1, 0])
    mismatch = (1 - source.match * reflection) * (1 - match * thru[:, 1, 1])
    return match, (measured[:, 1, 0] - leakage) * mismatch / thru[:, 1, 0]


def linking_thrus(problem: Problem) -> Iterator[tuple[Reading, int, int]]:
    """Yield thrus that each reach a new port, with the index of the port that was reached before and of the new one."""
    thrus = sorted(problem.of_kind("thru"), key=lambda thru: thru.ports)
    pairs = [thru.ports for thru in thrus]
    if len(problem.ports) < 2 or not thrus:
        raise CalibrationError("This method needs a thru between two ports. To calibrate one port, use SOL.")
    if repeated := [pair for pair in pairs if pairs.count(pair) > 1]:
        raise CalibrationError(
            f"There are several thrus on {name_ports(repeated[0])}. Keep one, or correct their ports."
        )
    reached = [problem.ports[0]]
    for port in reached:
        for thru in thrus:
            if port in thru.ports and (other := sum(thru.ports) - port) not in reached:
                reached.append(other)
                yield thru, problem.ports.index(port), problem.ports.index(other)
    if apart := [port for port in problem.ports if port not in reached]:
        raise CalibrationError(f"No thru links {name_ports(apart)} to {name_ports(sorted(reached))}. Add one.")


def _solve(problem: Problem) -> Solution:
    size = len(problem.ports)
    links = list(linking_thrus(problem))
    terms = [port_terms(problem, port) for port in problem.ports]
    # One block, which the ports' terms move into: fresh memory costs as much as the arithmetic.
    leakage, tracking, match = np.moveaxis(zeros(len(problem.f), size, size, 3), 3, 0)
    if problem.of_kind("isolation"):
        leakage[:] = problem.isolation()
    for k in range(size):
        leakage[:, k, k], match[:, k, k], tracking[:, k, k] = terms[k]
        terms[k] = PortTerms(leakage[:, k, k], match[:, k, k], tracking[:, k, k])
    measured = np.eye(size, dtype=bool)
    for thru in problem.of_kind("thru"):
        for (j, i), turn in zip(permutations(problem.indices(thru.ports)), (1, -1), strict=True):
            raw, actual = thru.measured[:, ::turn, ::turn], thru.actual[:, ::turn, ::turn]
            match[:, i, j], tracking[:, i, j] = solve_direction(terms[j], raw, actual, leakage[:, i, j])
            measured[i, j] = True
    # A path without a thru is two known paths joined at a third port, less that port's own way out and back.
    reached = [0]
    for _, via, new in links:
        for old in reached:
            for i, j in ((new, old), (old, new)):
                if not measured[i, j]:
                    port = terms[via]
                    tracking[:, i, j] = tracking[:, i, via] * tracking[:, via, j]
                    tracking[:, i, j] /= port.tracking + port.directivity * (match[:, via, j] - port.match)
                    match[:, i, j] = match[:, i, via]
        reached.append(new)
    return Solution(TwelveTerm(leakage, tracking, match))


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    """The twelve terms hold one more number than the hardware has, so forward and reverse can be compared."""
    ports = diagnose_ports(problem, problem.ports)
    findings, residuals = list(ports.findings), {}
    for thru in problem.of_kind("thru"):
        pair = solution.model.select(problem.indices(thru.ports)).as_twelve_term()
        # Halved, to read as an error of the thru's transmission one way.
        residuals[thru.label()] = np.abs(pair.closure(0, 1) - 1) / 2
        if (
            active := (squared_magnitude(pair.match[:, 0, 1]) > 1) | (squared_magnitude(pair.match[:, 1, 0]) > 1)
        ).any():
            message = (
                f"The {thru.label()} gives a load match above 1 at {describe_bands(problem.f, active)}. Check its "
                "connection and its definition."
            )
            findings.append(Finding("non-physical", message, active))
    findings += checks.judge_residuals(problem.f, residuals)
    return Diagnostics(tuple(findings), {**ports.residuals, **residuals}, ports.conditioning)


METHOD = Method("solt", "SOLT", _solve, _diagnose, (*REFLECTS, "thru", "isolation"))
