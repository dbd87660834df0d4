"""SOLR: known reflections, and thrus of which only reciprocity is known."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import Given, as_standards, short_open_load
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.methods.sol import diagnose_ports, port_terms
from vnakit.calibration.methods.solt import linking_thrus
from vnakit.calibration.models import ErrorBoxes
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, Recipe, SwitchTerms
from vnakit.calibration.roots import choose_transmission_signs
from vnakit.network.arrays import columns, squared_magnitude
from vnakit.network.network import Network
from vnakit.units import describe_bands

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit

# The power that a passive thru may seem to gain through noise and imperfect standards.
_GAIN_LIMIT = 1.15


def solr(
    *,
    short: Given,
    open: Given,
    load: Given,
    thru: Given,
    thru_estimate: Network | None = None,
    thru_delay: float | None = None,
    isolation: Given | None = None,
    switch_terms: SwitchTerms = None,
    kit: CalKit | None = None,
    sex: str | Mapping[int, str] | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two or more ports with any reciprocal thrus. The other arguments are those of `solt`.

    Args:
        thru_estimate, thru_delay: Roughly what the thru is; either only picks a sign. Without them the thru must pass
            DC. A waveguide does not, and no delay describes it: it needs `thru_estimate`.
    """
    standards = short_open_load(short, open, load, sex) + as_standards("isolation", isolation)
    standards += as_standards("thru", thru, definition=thru_estimate, delay=thru_delay)
    return Calibration.solve(Recipe("solr", standards, kit=kit, switch_terms=switch_terms, **settings))


def _solve(problem: Problem) -> Solution:
    """SOL gives each port's e10 e01. A reciprocal thru between ports p and q, read as m, gives the rest:

        (e10_q / e10_p)² = (Er_q m_pq) / (Er_p m_qp)

    The sign follows from the thru's phase. A. Ferrero and U. Pisani, "Two-port network analyzer calibration using an
    unknown 'thru'", IEEE Microwave and Guided Wave Letters 2(12), 1992.
    """
    links = list(linking_thrus(problem))
    terms = [port_terms(problem, port) for port in problem.ports]
    directivity, match, tracking = (columns(term) for term in zip(*terms, strict=True))
    outward = np.ones_like(tracking)
    doubts, details = [], {}
    for thru, p, q in links:
        turn = 1 if p < q else -1
        m = problem.through_boxes(thru)[:, ::turn, ::turn]
        ratio = np.sqrt(tracking[:, q] * m[:, 0, 1] / (tracking[:, p] * m[:, 1, 0]))
        across = m[:, 1, 0] * ratio / tracking[:, q]
        near, far = ((m[:, k, k] - directivity[:, port]) / tracking[:, port] for k, port in enumerate((p, q)))
        mismatch = (1 + match[:, p] * near) * (1 + match[:, q] * far) - match[:, p] * match[:, q] * across**2
        transmission = across / mismatch
        signs, doubt = choose_transmission_signs(
            problem.f, transmission, thru.actual[:, 1, 0] if thru.defined else None
        )
        outward[:, q] = outward[:, p] * ratio * signs
        details["thru_{}_{}".format(*thru.ports)] = transmission * signs
        if doubt:
            message = (
                f"The sign of all transmission through the {thru.label()} is uncertain: {doubt}. Give a rough "
                "definition of the thru or, unless it is a waveguide, its delay; use a denser sweep; and check that "
                "no open and short were swapped."
            )
            doubts.append(Finding("uncertain-sign", message))
    model = ErrorBoxes(directivity, match, outward, tracking / outward, problem.switch, problem.isolation())
    return Solution(model, details, doubts=tuple(doubts))


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    ports = diagnose_ports(problem, problem.ports)
    findings, residuals = list(ports.findings), {}
    used = [thru for thru, *_ in linking_thrus(problem)]
    for thru in problem.of_kind("thru"):
        s = solution.model.select(problem.indices(thru.ports)).correct(thru.measured)
        if thru not in used:
            residuals[thru.label()] = np.abs(s[:, 1, 0] - s[:, 0, 1])
        if (gain := squared_magnitude(s).sum(axis=1).max(axis=1) > _GAIN_LIMIT).mean() > 0.05:
            message = (
                f"The corrected {thru.label()} shows gain at {describe_bands(problem.f, gain)}. Check the one-port "
                "standards and the switch terms."
            )
            findings.append(Finding("non-physical", message, gain))
    findings += checks.judge_residuals(problem.f, residuals)
    return Diagnostics(tuple(findings), {**ports.residuals, **residuals}, ports.conditioning)


METHOD = Method(
    "solr", "SOLR", _solve, _diagnose, (*REFLECTS, "thru", "isolation"), unknown=("thru",), needs_switch_terms=True
)
