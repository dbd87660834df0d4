"""One solution from start to verdict."""

import numpy as np

from vnakit.calibration import checks, slips
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.methods import find_method
from vnakit.calibration.prepare import prepare
from vnakit.calibration.problem import Problem, Solution
from vnakit.calibration.recipe import Recipe
from vnakit.errors import warn


def solve_recipe(recipe: Recipe) -> tuple[Problem, Solution, Diagnostics]:
    """Solve a recipe whose standards are all measured, and raise its warnings."""
    method = find_method(recipe.method)
    problem, raised = prepare(recipe, method)
    with np.errstate(all="ignore"):
        findings = checks.refuse_slips(problem, method)
        solution = method.solve(problem)
        checks.require_finite(problem, solution.model, method)
        own = method.diagnose(problem, solution)
        findings += [*solution.doubts, *own.findings, *checks.non_physical(problem, solution.model, own.conditioning)]
        contradicted = any(finding.code in ("residual", "non-physical", "wrong-length") for finding in findings)
        if contradicted and (swaps := slips.explain(problem, method)):
            findings = swaps + [finding for finding in findings if finding.code != "wrong-length"]
    unique: dict[str, Finding] = {finding.message: finding for finding in raised + findings}
    for finding in unique.values():
        # Definitions and measurements have raised theirs already.
        if finding.severity == "warning" and finding.code not in ("definition", "measurement"):
            warn(finding.message)
    return problem, solution, Diagnostics(tuple(unique.values()), own.residuals, own.conditioning)
