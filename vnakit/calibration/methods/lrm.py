"""LRM: a known line, an unknown reflect on both ports, and a known load on each."""

from typing import Any

import numpy as np

from vnakit.calibration import checks
from vnakit.calibration.arguments import Given, One, as_standards
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics
from vnakit.calibration.methods import lumped
from vnakit.calibration.methods.lumped import KnownLine, cross
from vnakit.calibration.problem import Method, Problem, Solution
from vnakit.calibration.recipe import REFLECTS, TRANSMITTING, Recipe, SwitchTerms
from vnakit.calibration.roots import choose_signs
from vnakit.errors import CalibrationError
from vnakit.network.arrays import columns, determinant


def lrm(
    *,
    thru: One,
    reflect: Given,
    load: Given,
    thru_delay: float | None = None,
    reflect_estimate: complex = -1,
    load_resistance: float | None = None,
    load_inductance: float | None = None,
    switch_terms: SwitchTerms = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two ports over any bandwidth with loads in place of TRL's line. The planes are at the thru's ends.

    Args:
        thru_delay: In seconds, for a matched, lossless thru. For any other give a `Standard` with its definition.
        reflect_estimate: Roughly the reflect: −1 for a short, 1 for an open.
        load_resistance, load_inductance: In series, on both ports. Loads that differ take a definition each.
        settings: Other fields of `Recipe`, such as kit.
    """
    standards = as_standards("thru", thru, delay=thru_delay) + as_standards("load", load)
    standards += as_standards("reflect", reflect, estimate=reflect_estimate)
    options = {"load_resistance": load_resistance, "load_inductance": load_inductance}
    return Calibration.solve(Recipe("lrm", standards, switch_terms=switch_terms, options=options, **settings))


def _solve(problem: Problem) -> Solution:
    """Seen through the line (see `lumped`), the loads and the reflects are four standards P1 to P4 on the first port.

    An error box keeps their cross-ratio [P1, P3] [P2, P4] / ([P1, P4] [P2, P3]), which is a quadratic in the reflect.
    H.-J. Eul and B. Schiek, "Thru-match-reflect: one result of a rigorous theory for de-embedding and network analyzer
    calibration", 18th European Microwave Conference, 1988.
    """
    line, (first, second) = KnownLine.of(problem), problem.ports
    (pair,) = lumped.unknown_pairs(problem, 1, "one reflect")
    loads = [problem.reflections(port, ("load",)) for port in problem.ports]
    if list(map(len, loads)) != [1, 1]:
        raise CalibrationError("LRM needs one load on each port. With a load on one port only, use LRRM.")
    g1, g2 = (lumped.load_reflection(problem, load, problem.options.get("load_inductance", 0)) for (load,) in loads)
    p1, p2 = line.true_vector(g1, first), line.true_vector(g2, second)
    m1, m2, m3, m4 = map(line.read_vector, (loads[0][0], loads[1][0], *pair))
    # near (g1 − Γ) (Γ − g2) = far (u0 + u1 Γ) (v0 + v1 Γ)
    near, far = cross(m1, m4) * cross(m2, m3) * determinant(line.actual), cross(m1, m3) * cross(m2, m4)
    u0, u1 = cross(p1, line.actual[:, :, :1]), cross(p1, line.actual[:, :, 1:])
    v0, v1 = p2[:, 0, 0], -p2[:, 1, 0]
    square = near + far * u1 * v1
    centre = (near * (g1 + g2) - far * (u0 * v1 + u1 * v0)) / (2 * square)
    root = np.sqrt(centre**2 - (near * g1 * g2 + far * u0 * v0) / square)
    signs, ambiguous = choose_signs(problem.f, root, pair[0].actual - centre)
    reflect = centre + signs * root
    p3 = line.true_vector(reflect, first)
    scales = cross(m3, m2) / cross(p3, p2), cross(m1, m3) / cross(p1, p3)
    model = line.model((p1, p2), (m1 * scales[0][:, None, None], m2 * scales[1][:, None, None]))
    doubts = checks.uncertain_sign(problem.f, ambiguous, pair[0].reading)
    return Solution(model, {"reflects": columns([reflect])}, doubts=tuple(doubts))


def _diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    (pair,) = lumped.unknown_pairs(problem, 1, "one reflect")
    return Diagnostics(tuple(checks.implausible_reflect(pair[0].reading, solution.details["reflects"][:, 0])))


METHOD = Method(
    "lrm",
    "LRM",
    _solve,
    _diagnose,
    (*TRANSMITTING, *REFLECTS, "isolation"),
    unknown=("short", "open", "reflect"),
    keys=("estimate",),
    options=lumped.OPTIONS,
    nports=2,
    needs_switch_terms=True,
)
