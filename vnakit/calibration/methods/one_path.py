"""One-path two-port, for analysers whose second port only receives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from vnakit.calibration.arguments import Given, as_standards, on_one_port, with_sex
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.methods.sol import diagnose_ports, port_terms
from vnakit.calibration.methods.solt import solve_direction
from vnakit.calibration.models import OnePath
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, Recipe, Standard
from vnakit.errors import CalibrationError
from vnakit.network.arrays import columns

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit


def one_path(
    *,
    short: Given | None = None,
    open: Given | None = None,
    load: Given | None = None,
    thru: Given,
    extra: Sequence[Standard] = (),
    isolation: Given | None = None,
    kit: CalKit | None = None,
    sex: str | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate from S11 and S21 alone: three or more reflections on the driving port, and a known thru.

    `correct(forward, reverse)` takes the DUT both ways round and corrects fully. `correct(forward)` gives the enhanced
    response. The arguments are those of `sol` and `solt`.
    """
    reflects = [*as_standards("short", short), *as_standards("open", open), *as_standards("load", load), *extra]
    standards = with_sex(on_one_port(reflects, None), sex) + as_standards("thru", thru)
    return Calibration.solve(Recipe("one-path", standards + as_standards("isolation", isolation), kit=kit, **settings))


def _solve(problem: Problem) -> Solution:
    """The forward half of SOLT: see `solve_port` and `solve_direction`."""
    driving, receiving = problem.ports
    if misplaced := problem.reflections(receiving):
        raise CalibrationError(f"One-path drives port {driving} only, so it has no use for the {misplaced[0].label}.")
    source, thru, leakage = port_terms(problem, driving), problem.only("thru"), problem.isolation()[:, 1, 0]
    match, tracking = solve_direction(source, thru.measured, thru.actual, leakage)
    pairs = (source.directivity, leakage), (source.tracking, tracking), (source.match, match)
    return Solution(OnePath(*(columns(pair) for pair in pairs)))


METHOD = Method(
    "one-path",
    "One-path",
    _solve,
    lambda problem, _: diagnose_ports(problem, problem.ports[:1]),
    (*REFLECTS, "thru", "isolation"),
    nports=2,
    reverse="unused",
)
