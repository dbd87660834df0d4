"""Multiline TRL: several lines, each weighted at each frequency by how much it tells. The solver is in `trl`."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from vnakit.calibration.arguments import Given, One, as_standards
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.methods import trl
from vnakit.calibration.recipe import Recipe, SwitchTerms
from vnakit.errors import CalibrationError


def multiline_trl(
    *,
    lines: Sequence[One],
    lengths: Sequence[float],
    reflect: Given,
    reflect_estimate: complex | Sequence[complex] = -1,
    reflect_offset: float | Sequence[float] | None = None,
    eps_eff: ArrayLike | None = None,
    switch_terms: SwitchTerms = None,
    plane: trl.Plane | None = None,
    line_impedance: ArrayLike | None = None,
    line_capacitance: float | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two ports from lines of several lengths in metres. The first is the thru.

    The other arguments are those of `trl`. The result has `gamma`, `eps_eff`, `line_loss` and
    `diagnostics.conditioning`.
    """
    if len(lines) != len(lengths) or len(lines) < 2:
        raise CalibrationError(
            f"Give two or more lines, the thru first, and a length for each; not {len(lines)} and {len(lengths)}."
        )
    standards = trl.reflect_standards(reflect, reflect_estimate, reflect_offset)
    for k, (line, length) in enumerate(zip(lines, lengths, strict=True)):
        (standard,) = as_standards("line", line, length=length)
        standards.append(standard.replace(kind="line" if k else "thru"))
    options = {
        "eps_eff": eps_eff,
        "plane": plane,
        "line_impedance": line_impedance,
        "line_capacitance": line_capacitance,
    }
    return Calibration.solve(Recipe("multiline-trl", standards, switch_terms=switch_terms, options=options, **settings))


METHOD = dataclasses.replace(trl.METHOD, name="multiline-trl", title="Multiline TRL", solve=trl.solve)
