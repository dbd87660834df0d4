"""Evidence that a calibration is bad, whatever its method. Most tests use the median, to withstand glitches."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnakit.calibration.findings import Finding
from vnakit.calibration.models import ErrorBoxes, ErrorModel, OnePath, SixteenTerm
from vnakit.calibration.problem import Method, Problem, Reading, Reflection
from vnakit.calibration.recipe import TRANSMITTING
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Mask, Real, diagonal, invert, multiply, not_finite, squared_magnitude
from vnakit.units import describe_bands

# The magnification of errors by a TRL line 20 degrees from its thru, the customary limit.
CONDITIONING_LIMIT = 1 / np.sin(np.radians(20))
# Sound coaxial, waveguide and on-wafer standards agree several times better than this.
RESIDUAL_LIMIT = 0.05
# A thru this far below the reflections, as a power ratio, is leakage.
_NO_TRANSMISSION = 1e-5
_MEASURED_TWICE = "One standard may have been measured twice: reconnect each and measure it again."


def typical(values: NDArray[Any]) -> float:
    """Return the median of an even sample, in which NaN counts as infinite."""
    sample = np.sort(values[:: max(1, len(values) // 200)])
    median = float(sample[len(sample) // 2])
    return math.inf if math.isnan(median) else median


def refuse_slips(problem: Problem, method: Method) -> list[Finding]:
    """Raise for the slips that leave nothing to solve, and return those that only may be slips."""
    for reading in problem.of_kind(*TRANSMITTING):
        _refuse_open_path(reading, method)
    two_ports = problem.of_kind(*TRANSMITTING, "isolation")
    for a, b in combinations(two_ports, 2):
        if a.ports == b.ports and a.measured[0, 1, 0] == b.measured[0, 1, 0] and np.array_equal(a.measured, b.measured):
            raise CalibrationError(f"The {a.label()} and the {b.label()} are the same sweep. {_MEASURED_TWICE}")
    for port in problem.ports:
        _refuse_repeated_reflections(problem.reflections(port), exact=method.name != "sixteen-term")
    return list(_shared_between_ports(problem))


def _refuse_open_path(reading: Reading, method: Method) -> None:
    every = max(1, len(reading.measured) // 200)
    m, s = abs(reading.measured[::every]), abs(reading.actual[::every])
    one_way = method.reverse != "needed"
    back = (1, 0) if one_way else (0, 1)
    through = m[:, 1, 0] * m[:, *back]
    reflected = m[:, 0, 0] * (m[:, 0, 0] if one_way else m[:, 1, 1]) * s[:, 1, 0] * s[:, *back]
    if not through.any() and m[:, 1, 0].any():
        raise CalibrationError(
            f"The {reading.label()} was measured in one direction only, but {method.title} needs both. For an "
            "analyser with one source, use the one-path method."
        )
    if np.mean(through <= _NO_TRANSMISSION * reflected) > 0.5:
        with np.errstate(divide="ignore"):
            level = 10 * np.log10(typical(through))
        raise CalibrationError(
            f"The {reading.label()} transmits almost nothing ({level:.0f} dB), so it was probably not connected. "
            "Connect it and measure it again."
        )


def _refuse_repeated_reflections(reflections: list[Reflection], exact: bool) -> None:
    """Different standards read apart in proportion to how different they are, within the bounds that the match sets."""
    gains = {}
    for (i, a), (j, b) in combinations(enumerate(reflections), 2):
        every = max(1, len(a.measured) // 200)
        gap, apart = abs(a.measured[::every] - b.measured[::every]), abs(a.actual[::every] - b.actual[::every])
        if not gap.any() and (apart.any() or (exact and a.measured.any())):
            raise CalibrationError(f"The {a.label} and the {b.label} are the same sweep. {_MEASURED_TWICE}")
        if (distinct := apart > 0.5).mean() > 0.5:
            size = typical(abs(a.measured[::every]))
            gains[i, j] = typical(gap[distinct] / apart[distinct]), size, typical(gap)
    for (i, j), (gain, size, difference) in gains.items():
        if gain < 0.03 * max(other for other, *_ in gains.values()) or gain < 2e-3 * size:
            raise CalibrationError(
                f"The {reflections[i].label} and the {reflections[j].label} read almost the same (difference "
                f"{difference:.1e}). {_MEASURED_TWICE}"
            )


def _shared_between_ports(problem: Problem) -> Iterator[Finding]:
    """Two ports read alike only in a symmetric simulation, and then they do so for every standard."""
    for first, second in combinations(problem.ports, 2):
        pairs = [
            (a, b, a.measured[-1] == b.measured[-1] and np.array_equal(a.measured, b.measured))
            for a in problem.reflections(first, ("short", "open", "reflect"))
            for b in problem.reflections(second, (a.reading.kind,))
            if a.actual[-1] == b.actual[-1]
        ]
        separate = [(a, b) for a, b, same in pairs if same and a.reading is not b.reading]
        if separate and not all(same for *_, same in pairs):
            a, b = separate[0]
            yield Finding("same-sweep", f"The {a.label} and the {b.label} are the same sweep. Measure each port.")


def require_finite(problem: Problem, model: ErrorModel, method: Method) -> None:
    if not all(np.isfinite(values).all() for values in model.terms.values()):
        failed = np.any([not_finite(values) for values in model.terms.values()], axis=0)
        raise CalibrationError(
            f"The {method.title} standards do not determine the error terms at {describe_bands(problem.f, failed)}: "
            "two of them are alike there, or one reads nothing. Check them, or leave those frequencies out."
        )


def port_matches(model: ErrorModel) -> Complex:
    """Return the (F, N) reflection that the device sees at each port."""
    if isinstance(model, SixteenTerm):
        return -diagonal(multiply(invert(model.t4), model.t3))
    return model.match if isinstance(model, ErrorBoxes | OnePath) else diagonal(model.as_twelve_term().match)


def non_physical(problem: Problem, model: ErrorModel, conditioning: Real | None) -> Iterator[Finding]:
    active = squared_magnitude(port_matches(model)) > 1
    if conditioning is not None:
        active &= (conditioning <= CONDITIONING_LIMIT)[:, None]
    for port, where in zip(problem.ports, active.T, strict=True):
        if where.any():
            message = (
                f"Port {port} seems to reflect more than it receives (match above 1) at "
                f"{describe_bands(problem.f, where)}. A standard was mixed up, badly connected or wrongly defined."
            )
            yield Finding("non-physical", message, where)


def uncertain_sign(f: Real, where: Mask, reflect: Reading) -> list[Finding]:
    if not where.any():
        return []
    message = (
        f"The {reflect.label()} is far from its estimate at {describe_bands(f, where)}, so the sign of all reflections "
        "is uncertain there. Give a better estimate, or its offset or delay."
    )
    return [Finding("uncertain-sign", message, where)]


def implausible_reflect(reflect: Reading, solved: Complex) -> list[Finding]:
    """An unknown reflect is passive, and a short or an open on lossy lines still reflects a good part."""
    if 0.3 <= (strength := typical(np.abs(solved))) <= 1.3:
        return []
    message = (
        f"The {reflect.label()} solves to a reflection of {strength:.2g}. Was it a short or an open on both ports?"
    )
    return [Finding("non-physical", message)]


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return a name for a residual that tells it from those of like standards."""
    return next(n for n in (name, *(f"{name} #{k + 2}" for k in range(len(taken)))) if n not in taken)


def judge_residuals(f: Real, residuals: Mapping[str, Real], conditioning: Real | None = None) -> list[Finding]:
    """Return a finding for the residual that is furthest beyond the limit, where the standards are well conditioned."""
    allowed = RESIDUAL_LIMIT if conditioning is None else RESIDUAL_LIMIT * np.maximum(1, conditioning)
    beyond = {name: ~(values <= allowed) for name, values in residuals.items()}
    # Real standards stray at the top of their band; a slip shows nearly everywhere, a glitch far above the limit.
    bad = [n for n, where in beyond.items() if where.mean() > 0.5 or not (residuals[n] <= 8 * allowed).all()]
    if not bad:
        return []
    name = max(bad, key=lambda name: np.nan_to_num(residuals[name], nan=1).mean())
    message = (
        f"The standards contradict each other at {describe_bands(f, beyond[name])}. The largest residual, up to "
        f"{np.fmax.reduce(residuals[name]):.2g}, is that of the {name}. Check the connections and the definitions."
    )
    return [Finding("residual", message, beyond[name])]


def ill_conditioned(f: Real, where: Mask, cause: str, remedy: str) -> list[Finding]:
    if not where.any():
        return []
    return [Finding("ill-conditioned", f"{cause} at {describe_bands(f, where)}, so errors grow there. {remedy}", where)]
