"""TRL: a thru, an unknown reflect on both ports, and a matched line. Multiline TRL uses the same solver."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vnakit.calibration import checks
from vnakit.calibration.adjustments import impedance_step
from vnakit.calibration.arguments import Given, One, as_standards
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.methods import pencil, propagation
from vnakit.calibration.models import ErrorBoxes
from vnakit.calibration.problem import Method, Problem, Reading, Solution
from vnakit.calibration.recipe import Recipe, Standard, SwitchTerms
from vnakit.calibration.roots import choose_signs
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Mask, Real, blocks_of, columns, compact, matrices, squared_magnitude
from vnakit.network.grid import per_port
from vnakit.network.network import as_impedances
from vnakit.units import describe_bands

Plane = Literal["middle", "ends"]
_REFLECTS: tuple[Literal["reflect", "short", "open"], ...] = ("reflect", "short", "open")
# With |e11 e22|² between this and its inverse, passivity does not tell the roots apart.
_CLEAR_BALANCE = 0.1


def trl(
    *,
    thru: One,
    reflect: Given,
    line: One,
    reflect_estimate: complex | Sequence[complex] = -1,
    reflect_offset: float | Sequence[float] | None = None,
    thru_length: float | None = None,
    line_length: float | None = None,
    eps_eff: ArrayLike | None = None,
    switch_terms: SwitchTerms = None,
    plane: Plane | None = None,
    line_impedance: ArrayLike | None = None,
    line_capacitance: float | None = None,
    **settings: Any,
) -> Calibration:
    """Calibrate two ports from a thru, a reflect and a line that is 20 to 160 degrees longer, plus any half turns.

    Args:
        reflect: The same unknown one-port on both ports, or a list of several.
        reflect_estimate: Roughly its reflection, for each: −1 for a short, 1 for an open.
        reflect_offset: Its distance from the middle of the thru, negative towards the analyser.
        thru_length, line_length: In metres. With them the calibration measures `gamma`.
        eps_eff: The line's rough effective permittivity; a number, or one a frequency.
        plane: The "middle" of the thru, which is the default, or its "ends".
        line_impedance: In ohms. With it, or with `line_capacitance` in F/m, the result is renormalised to z0.
            Without either it refers to the line's own impedance.
        settings: Other fields of `Recipe`, such as z0 or second_tier.
    """
    standards = as_standards("thru", thru, length=thru_length) + as_standards("line", line, length=line_length)
    standards += reflect_standards(reflect, reflect_estimate, reflect_offset)
    options = {
        "eps_eff": eps_eff,
        "plane": plane,
        "line_impedance": line_impedance,
        "line_capacitance": line_capacitance,
    }
    return Calibration.solve(Recipe("trl", standards, switch_terms=switch_terms, options=options, **settings))


def reflect_standards(
    reflect: Given, estimate: complex | Sequence[complex], offset: float | Sequence[float] | None
) -> list[Standard]:
    """Return the reflects, each with its own estimate and offset, or all with the same."""
    standards = as_standards("reflect", reflect)
    try:
        estimates, offsets = (np.broadcast_to(np.array(v), len(standards)).tolist() for v in (estimate, offset))
    except ValueError:
        raise CalibrationError(
            f"Give one estimate and offset for all {len(standards)} reflects, or one each."
        ) from None
    return [
        as_standards(standard.kind, standard, estimate=rough if standard.kind == "reflect" else None, offset=place)[0]
        for standard, rough, place in zip(standards, estimates, offsets, strict=True)
    ]


def ordered_lines(problem: Problem) -> list[Reading]:
    """Return the thru, then the lines in an order that does not depend on how they were given."""
    lines = sorted(problem.of_kind("line"), key=lambda line: (line.length or 0.0, line.measured[0, 1, 0].real))
    if not lines:
        raise CalibrationError("TRL needs a line that is longer than the thru.")
    return [problem.only("thru"), *lines]


def solve(problem: Problem) -> Solution:
    """Solve any number of lines. `pencil` finds all but the ratio of the boxes' determinants Δ, which a reflect gives:

        Δ Γ = (m − e00) / (m e11 / Δ − 1) at each port,   so   Γ² = (Δ₁ Γ) (Δ₂ Γ) / (Δ₁ Δ₂)

    G. F. Engen and C. A. Hoer, "Thru-reflect-line: an improved technique for calibrating the dual six-port automatic
    network analyzer", IEEE Transactions on Microwave Theory and Techniques 27(12), 1979.
    """
    lines = ordered_lines(problem)
    boxes, gain, trusted = _solve_lines(problem, lines)
    exponents, gamma = propagation.follow_lines(problem, lines, boxes.transmission, trusted)
    first, reflections, doubts = _solve_reflects(problem, boxes, gamma, trusted)
    determinant = columns([first, boxes.determinants / first])
    directivity, match = columns(list(boxes.directivity)), boxes.ratio.T * determinant
    tracking = directivity * match - determinant
    outward, inward = columns([1, tracking[:, 1] / boxes.forward]), columns([tracking[:, 0], boxes.forward])
    model = ErrorBoxes(directivity, match, outward, inward, problem.switch, problem.isolation())
    details = {"conditioning": gain, "line_exponents": exponents.T, "reflects": columns(reflections)}
    if gamma is not None:
        details["gamma"] = gamma
    moved, reference = _refer(model, problem, lines[0], details)
    return Solution(moved, details, doubts=tuple(doubts), reference=reference, plain=model)


def _solve_lines(problem: Problem, lines: list[Reading]) -> tuple[pencil.Boxes, Real, Mask]:
    """Return the boxes, their conditioning, and the points that are good enough to lead the others."""
    boxes, balance = _passive_boxes(problem, lines, np.zeros(len(problem.f), dtype=bool))
    gain = pencil.conditioning(boxes.transmission)
    unclear = (balance > _CLEAR_BALANCE) & (balance < 1 / _CLEAR_BALANCE)
    trusted = (gain <= max(checks.CONDITIONING_LIMIT, 1.5 * gain.min())) & ~unclear
    if unclear.any():
        # Behind nearly total mismatch, the root is the one that continues the line's phase from the other points.
        if trusted.any():
            lag = propagation.follow_lines(problem, lines, boxes.transmission, trusted).exponents.imag
            lag = np.array([np.interp(problem.f, problem.f[trusted], row[trusted]) for row in lag])
        else:
            lag = np.array([propagation.estimated_phase(problem, lines, k) * (k > 0) for k in range(len(lines))])
        wrong = unclear & (propagation.disagreement(boxes.transmission, lag) > 0)
        boxes, _ = _passive_boxes(problem, lines, wrong)
        trusted = trusted if trusted.any() else gain <= checks.CONDITIONING_LIMIT
    return boxes, gain, trusted


def _passive_boxes(problem: Problem, lines: list[Reading], other_root: Mask) -> tuple[pencil.Boxes, Real]:
    """Return the boxes whose ports are passive, except where `other_root` holds, and their `match_balance`."""
    places, parts, balances = [problem.readings.index(line) for line in lines], [], []
    for block in blocks_of(len(problem.f)):
        part = problem.at(block)
        transfers = [pencil.transfer(part.through_boxes(part.readings[k])) for k in places]
        p, q = pencil.singular_pair(transfers)
        balances.append(pencil.match_balance(transfers[0], p, q))
        parts.append(pencil.error_boxes(transfers, p, q, (balances[-1] > 1) ^ other_root[block]))
    if len(parts) == 1:
        return parts[0], balances[0]
    return pencil.Boxes(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))), np.concatenate(balances)


def _solve_reflects(
    problem: Problem, boxes: pencil.Boxes, gamma: Complex | None, trusted: Mask
) -> tuple[Complex, list[Complex], list[Finding]]:
    """Return Δ of the first box, averaged over the reflects by their strength, and each reflect's Γ."""
    pairs = problem.reflection_pairs()
    if not pairs:
        raise CalibrationError("TRL needs a reflect, the same on both ports.")
    weighted: list[Complex] = []
    reflections: list[Complex] = []
    doubts = []
    for pair in pairs:
        first, second = (
            (side.measured - e00) / (side.measured * ratio - 1)
            for side, e00, ratio in zip(pair, boxes.directivity, boxes.ratio, strict=True)
        )
        reflection = np.sqrt(first * second / boxes.determinants)
        reading, estimate = pair[0].reading, pair[0].actual
        if reading.offset:
            beta = propagation.estimated_beta(problem) if gamma is None else gamma.imag
            if beta is None:
                raise CalibrationError(f"The offset of the {reading.label()} needs eps_eff, or the lines' lengths.")
            estimate = estimate * np.exp(-2j * beta * reading.offset)
        signs, ambiguous = choose_signs(problem.f, reflection, estimate, trusted)
        doubts += checks.uncertain_sign(problem.f, ambiguous & trusted, reading)
        reflections.append(np.where(signs < 0, -reflection, reflection))
        weighted.append(first * reflections[-1].conj())
    # A reflect whose estimate has the wrong sign must not cancel the others: the first one decides.
    for k, pair in enumerate(pairs[1:], 1):
        opposed = (weighted[k] * weighted[0].conj()).real < 0
        weighted[k], reflections[k] = (np.where(opposed, -v, v) for v in (weighted[k], reflections[k]))
        if (opposed := opposed & trusted).any():
            message = (
                f"The {pairs[0][0].reading.label()} and the {pair[0].reading.label()} disagree on the sign of all "
                f"reflections at {describe_bands(problem.f, opposed)}. One of their estimates is wrong."
            )
            doubts.append(Finding("uncertain-sign", message, opposed))
    return np.sum(weighted, axis=0) / squared_magnitude(np.array(reflections)).sum(axis=0), reflections, doubts


def _refer(model: ErrorBoxes, problem: Problem, thru: Reading, details: dict[str, Any]) -> tuple[ErrorBoxes, str]:
    """Move the planes and change the reference impedance as the options ask, and say where they now are."""
    plane, gamma = problem.options.get("plane", "middle"), details.get("gamma")
    if plane not in ("middle", "ends"):
        raise CalibrationError(f"The plane is at the thru's 'middle' or its 'ends', not {plane!r}.")
    if plane == "ends":
        if gamma is None or thru.length is None:
            raise CalibrationError("Planes at the ends of the thru need the lengths of the thru and the line.")
        half = np.exp(gamma * thru.length / 2)
        back = matrices([[0, half], [half, 0]])
        model = model.absorb(0, back).absorb(1, back)
    where = f"planes at the {plane} of the thru"
    impedance = _line_impedance(problem.options, problem.f, gamma)
    if impedance is None:
        return model, f"{where}; the lines' own impedance, which is not known and only labelled {problem.z0:g} ohm"
    details["line_impedance"] = impedance
    step = impedance_step(impedance, np.full_like(impedance, problem.z0))
    return model.absorb(0, step).absorb(
        1, step
    ), f"{where}; renormalised from the lines' impedance to {problem.z0:g} ohm"


def _line_impedance(options: Mapping[str, Any], f: Real, gamma: Complex | None) -> Complex | None:
    """Z = γ / (jωC) on a substrate of low loss. Marks and Williams 1991."""
    if "line_capacitance" not in options:
        given = options.get("line_impedance")
        return None if given is None else np.array(as_impedances(np.reshape(given, (-1, 1)), len(f), 1)[:, 0])
    if "line_impedance" in options or gamma is None:
        raise CalibrationError("line_capacitance needs the lines' lengths, and stands in place of line_impedance.")
    capacitance = per_port(np.reshape(options["line_capacitance"], (-1, 1)), len(f), 1, "line_capacitance")[:, 0]
    if not ((capacitance.real > 1e-12) & (capacitance.real < 1e-7)).all():
        raise CalibrationError(f"line_capacitance is in F/m, about 1e-10 for 50 ohm, not {capacitance.real[0]:g}.")
    return gamma / (2j * np.pi * f * capacitance)


def diagnose(problem: Problem, solution: Solution) -> Diagnostics:
    lines, gain, f = ordered_lines(problem), solution.details["conditioning"], problem.f
    exponents, weak = solution.details["line_exponents"].T, gain > checks.CONDITIONING_LIMIT
    if checks.typical(gain) > 100:
        raise CalibrationError(
            f"The {lines[0].label()} and the {lines[-1].label()} read almost the same. One standard may have been "
            "measured twice, or the line is far too short for these frequencies."
        )
    model = solution.plain or solution.model
    residuals: dict[str, Real] = {}
    for line in lines if len(lines) > 2 else lines[1:]:
        s = model.correct(line.measured)
        miss = np.maximum(squared_magnitude(s[:, 0, 0]), squared_magnitude(s[:, 1, 1]))
        miss = np.maximum(miss, squared_magnitude(s[:, 1, 0] - s[:, 0, 1]))
        residuals[checks.unused_name(line.label(), residuals)] = np.sqrt(miss)
    findings = _weak_bands(f, weak, gain, residuals, exponents.imag)
    pairs = problem.reflection_pairs()
    for pair, reflection in zip(pairs, solution.details["reflects"].T, strict=True):
        label = pair[0].reading.label()
        findings += checks.implausible_reflect(pair[0].reading, reflection)
        if len(pairs) > 1:
            s = model.correct(matrices([[pair[0].measured, 0], [0, pair[1].measured]]))
            residuals[checks.unused_name(label, residuals)] = np.abs(s[:, 0, 0] - s[:, 1, 1])
    findings += checks.judge_residuals(f, residuals, gain)
    findings += propagation.doubts_about_lengths(problem, lines, exponents.imag, ~weak)
    findings += _doubts_about_planes(problem, lines[0], solution, ~weak)
    if len(lines) > 2:
        misses = abs(exponents - exponents.mean(axis=0) - np.outer(_centred(lines), solution.details["gamma"]))
        # Judged with the lengths, in degrees: where probes land makes it larger than the other residuals.
        residuals["fit of γ to the lengths"] = misses.max(axis=0)
    return Diagnostics(tuple(findings), residuals, gain)


def _doubts_about_planes(problem: Problem, thru: Reading, solution: Solution, trusted: Mask) -> Iterator[Finding]:
    if thru.length is None and abs(compact(thru.actual)[:, 1, 0] - 1).max() > 1e-3:
        message = (
            f"TRL does not use the delay or the definition of the {thru.label()}: the planes are in its middle. For "
            "planes at its ends, give the lengths and plane 'ends'."
        )
        yield Finding("plane", message)
    if problem.options.get("plane") == "ends" and thru.length:
        turn = abs(solution.details["gamma"][trusted.argmax()].imag * thru.length)
        reflect = problem.reflection_pairs()[0][0].reading
        if reflect.offset is None and turn > np.radians(60):
            message = (
                f"The {reflect.label()} has no offset, so it is taken to be in the middle of the thru. If it is at the "
                f"ends, the sign of all reflections may be wrong. State its offset: 0, or {-thru.length / 2:g} m."
            )
            yield Finding("uncertain-sign", message)


def _centred(lines: list[Reading]) -> Real:
    lengths = np.array([line.length or 0.0 for line in lines])
    return lengths - lengths.mean()


def _weak_bands(f: Real, weak: Mask, gain: Real, residuals: dict[str, Real], lag: Real) -> list[Finding]:
    cause = (
        f"{'Every line is' if len(lag) > 2 else 'The line is'} within 20 degrees of the thru, or of a half turn more,"
    )
    found = checks.ill_conditioned(f, weak, cause, "Use a line of another length for that band.")
    # Redundant lines show how large the errors are. If they stay small even when magnified, the band is still good.
    if found and len(lag) > 2:
        magnified = (gain * np.max(list(residuals.values()), axis=0))[weak].max()
        if gain.max() < 30 and magnified < checks.RESIDUAL_LIMIT:
            message = f"{cause} at {describe_bands(f, weak)}, but the lines agree well enough there."
            return [Finding("ill-conditioned", message, weak, "note")]
    return found


def _solve_one_line(problem: Problem) -> Solution:
    if len(problem.of_kind("line")) > 1:
        raise CalibrationError("TRL takes one line. For several, use the method multiline-trl.")
    return solve(problem)


METHOD = Method(
    "trl",
    "TRL",
    _solve_one_line,
    diagnose,
    ("thru", "line", *_REFLECTS, "isolation"),
    unknown=("line", *_REFLECTS),
    keys=("length", "offset", "estimate"),
    options=("eps_eff", "plane", "line_impedance", "line_capacitance"),
    nports=2,
    needs_switch_terms=True,
)
