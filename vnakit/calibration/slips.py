"""Naming the slip behind a bad calibration: which exchange of two standards would make it good?"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from vnakit.calibration.checks import port_matches, typical
from vnakit.calibration.findings import Finding
from vnakit.calibration.problem import Method, Problem, Reading
from vnakit.calibration.recipe import TRANSMITTING
from vnakit.errors import VnakitError

_SAMPLE = 200


def explain(problem: Problem, method: Method) -> list[Finding]:
    """Solve again with each pair of standards exchanged, and name the exchanges that remove the contradiction."""
    problem = problem.at(slice(None, None, max(1, len(problem.f) // _SAMPLE)))
    before = _badness(problem, method)
    scores = {slip: _badness(changed, method) for slip, changed in _exchanges(problem, method)}
    best = min(scores.values(), default=np.inf)
    if not best < before / 4:
        return []
    # A sign that flips on one port looks just like a sign that flips on the other.
    likely = [slip for slip, score in scores.items() if score <= 1.5 * best + 1e-9]
    message = f"It looks as if {', or else '.join(likely)}: the standards agree once they are exchanged."
    return [Finding("swapped", message)]


def _badness(problem: Problem, method: Method) -> float:
    try:
        solution = method.solve(problem)
        residuals = method.diagnose(problem, solution).residuals
    except (VnakitError, np.linalg.LinAlgError):
        return np.inf
    active = np.mean(~(abs(port_matches(solution.model)) <= 1).all(axis=1))
    return max(map(typical, residuals.values()), default=0.0) + float(active)


def _exchanges(problem: Problem, method: Method) -> Iterator[tuple[str, Problem]]:
    def changed(readings: dict[Reading, Reading]) -> Problem:
        return problem.replace(readings=tuple(readings.get(reading, reading) for reading in problem.readings))

    for port in problem.ports:
        for a, b in combinations(problem.reflections(port), 2):
            if not np.array_equal(a.actual, b.actual):
                swapped = {}
                for own, other in ((a, b), (b, a)):
                    measured, k = np.array(own.reading.measured, order="F"), own.reading.ports.index(port)
                    measured[:, k, k] = other.measured
                    swapped[own.reading] = own.reading.replace(measured=measured)
                yield f"the {a.label} and the {b.label} were swapped", changed(swapped)
    wholes = [r for r in problem.readings if len(r.ports) > 1 and r.kind != "isolation"]
    for first, second in combinations(wholes, 2):
        # One line and its thru solve just as well the other way round.
        lone_line = "line" in (first.kind, second.kind) and len(problem.of_kind("line")) == 1
        if (
            first.ports == second.ports
            and not lone_line
            and (first.kind in TRANSMITTING) == (second.kind in TRANSMITTING)
        ):
            swapped = {first: first.replace(measured=second.measured), second: second.replace(measured=first.measured)}
            yield f"the {first.label()} and the {second.label()} were swapped", changed(swapped)
    if method.needs_switch_terms and len(problem.ports) == 2 and problem.switch.any():
        yield "the forward and reverse switch terms were swapped", problem.replace(switch=problem.switch[:, ::-1, ::-1])
