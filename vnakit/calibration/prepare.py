"""From a recipe to the arrays that its method solves, refusing whatever does not fit."""

from collections.abc import Mapping

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.calibration.definitions import Definer
from vnakit.calibration.findings import Finding
from vnakit.calibration.models import take
from vnakit.calibration.problem import Method, Problem, Reading
from vnakit.calibration.recipe import (
    REFLECTS,
    TRANSMITTING,
    Measurement,
    Recipe,
    Standard,
    driving_ports,
    locate,
    name_ports,
    ports_of,
    ratios_of,
)
from vnakit.errors import CalibrationError, suggest
from vnakit.network.arrays import Complex, Real, add_to_diagonal, diagonal, matrices, zeros
from vnakit.network.grid import grid_mismatch
from vnakit.network.network import Network

_INSTEAD = {
    "length": "Give its delay or its definition",
    "offset": "Give its delay or its definition",
    "estimate": "Give its definition",
}


def check_recipe(recipe: Recipe, method: Method) -> None:
    """Refuse what the method would otherwise ignore. Needs no measurements."""
    for name in recipe.options:
        if name not in method.options:
            others = f" {suggest(name, method.options)}" if method.options else ""
            raise CalibrationError(f"{method.title} has no use for {name}. Leave it out.{others}")
    for standard in recipe.standards:
        _check_definition(standard, recipe)
        if standard.kind not in method.kinds:
            raise CalibrationError(f"{method.title} takes no {standard.kind}. It takes: {', '.join(method.kinds)}.")
        for key, instead in _INSTEAD.items():
            fits = (standard.kind in TRANSMITTING) == (key == "length") and standard.kind != "isolation"
            if key != "length":
                fits = fits and standard.kind in method.unknown
            if getattr(standard, key) is not None and not (fits and key in method.keys):
                raise CalibrationError(f"{method.title} has no use for the {key} of a {standard.kind}. {instead}.")


def _check_definition(standard: Standard, recipe: Recipe) -> None:
    if standard.sex is not None and recipe.kit is None:
        raise CalibrationError(f"The {standard.kind} has a sex, but there is no kit to choose from. Give the kit.")
    if standard.kind == "load" and standard.definition is not None and "load_resistance" in recipe.options:
        raise CalibrationError("The load has a definition, so load_resistance has no use. Keep one of them.")


def prepare(recipe: Recipe, method: Method) -> tuple[Problem, list[Finding]]:
    """Return the problem, and the doubts about its inputs."""
    check_recipe(recipe, method)
    if not recipe.standards:
        raise CalibrationError(f"The {method.title} calibration has no standards. List them, or give an instrument.")
    measurements = [_measurement(standard, recipe) for standard in recipe.standards]
    f = measurements[0].f
    for standard, raw in zip(recipe.standards, measurements, strict=True):
        _require_grid(f, raw.f, f"{_subject(recipe.standards[0])} and {_subject(standard, 'the')}")
    definer = Definer(recipe, method, f)
    readings, findings = [], []
    for standard, raw in zip(recipe.standards, measurements, strict=True):
        ports = _ports(standard, raw, method)
        defined = definer.define(standard, ports)
        measured = take(ratios_of(raw).s, locate(raw, ports, _subject(standard)))
        details = standard.length, standard.offset, _origin(standard)
        readings.append(Reading(standard.kind, ports, measured, defined.s, defined.explicit, *details))
        findings += [Finding("definition", message) for message in defined.warnings]
        if standard.kind not in method.unknown:
            findings += [Finding("definition", note, severity="note") for note in defined.notes]
        findings += [Finding("measurement", message) for message in raw.warnings]
    ports = tuple(sorted({port for reading in readings for port in reading.ports}))
    if method.nports not in (None, len(ports)):
        remedy = "Say which port each standard sat on" if len(ports) > (method.nports or 0) else "Add the other's"
        raise CalibrationError(
            f"{method.title} calibrates {method.nports} port{'s' * (method.nports != 1)}, but the standards cover "
            f"{name_ports(ports)}. {remedy}."
        )
    switch = _switch_terms(recipe, method, f, ports, readings)
    findings += _missing_switch_terms(recipe, method, switch) + _mixed_instruments(recipe) + _mixed_tiers(recipe)
    return Problem(f, ports, tuple(readings), switch, definer.z0, recipe.options), findings


def _origin(standard: Standard) -> str:
    definitions = standard.definition if isinstance(standard.definition, tuple) else (standard.definition,)
    file = standard.raw.name if isinstance(standard.raw, Network) else ""
    return standard.name or file or "-".join(name for name in definitions if isinstance(name, str))


def _subject(standard: Standard, article: str = "The") -> str:
    return f"{article} {standard.kind}" + (f" ({origin})" if (origin := _origin(standard)) else "")


def _require_grid(f: Real, other: Real, subjects: str) -> None:
    if mismatch := grid_mismatch(f, other):
        raise CalibrationError(
            f"{subjects} are on different frequency grids: {mismatch}. Measure them all with the same sweep."
        )


def _measurement(standard: Standard, recipe: Recipe) -> Measurement:
    raw = standard.raw
    if raw is None:
        raise CalibrationError(
            f"{_subject(standard)} has no measurement. Give its raw data, or an instrument to measure it with."
        )
    if isinstance(raw, Network) and raw.corrected:
        if not recipe.second_tier:
            raise CalibrationError(
                f"{_subject(standard)} has been corrected already. Give the raw measurement, or set second_tier to "
                "calibrate on top of an earlier calibration."
            )
        return raw
    if recipe.first_tier is None:
        return raw
    small = isinstance(raw, Network) and raw.nports == len(standard.ports)
    covered = sorted(standard.ports) if small else [p for p in ports_of(raw) if p in recipe.first_tier.ports]
    corrected = recipe.first_tier.correct(raw, ports=covered)
    unit = np.broadcast_to(np.eye(len(covered), dtype=complex), corrected.s.shape)
    return RawSweep(corrected.f, unit, corrected.s, tuple(covered), warnings=corrected.warnings)


def _ports(standard: Standard, raw: Measurement, method: Method) -> tuple[int, ...]:
    if standard.ports:
        return tuple(sorted(standard.ports))
    ports = tuple(sorted(ports_of(raw)))
    if standard.kind in REFLECTS:
        return ports[:1] if method.reverse == "unused" else driving_ports(raw)
    if len(ports) < 2 or (len(ports) > 2 and standard.kind in TRANSMITTING):
        remedy = "Say which two ports it joined" if len(ports) > 2 else "Give its two-port measurement"
        raise CalibrationError(
            f"{_subject(standard)} is a {len(ports)}-port measurement, but joins two ports. {remedy}."
        )
    return ports


def _switch_terms(recipe: Recipe, method: Method, f: Real, ports: tuple[int, ...], readings: list[Reading]) -> Complex:
    given = recipe.switch_terms
    if given is not None and given is not False:
        return _given_switch_terms(given, f, ports)
    switch = zeros(len(f), len(ports), len(ports))
    if given is False or recipe.second_tier or not method.needs_switch_terms:
        return switch
    # a / b of an idle port is cleanest where most is transmitted, so the strongest standard is written last.
    joined = [pair for pair in zip(recipe.standards, readings, strict=True) if pair[0].kind in TRANSMITTING]
    seen = np.eye(len(ports), dtype=bool)
    for standard, reading in sorted(joined, key=lambda pair: abs(pair[1].measured[:, 1, 0]).sum()):
        if isinstance(standard.raw, RawSweep) and (terms := standard.raw.switch_terms) is not None:
            own = take(terms.s, locate(standard.raw, reading.ports, _subject(standard)))
            i, j = (ports.index(port) for port in reading.ports)
            switch[:, j, i], switch[:, i, j] = own[:, 1, 0], own[:, 0, 1]
            seen[i, j] = seen[j, i] = True
    # An idle port ends in the same load whichever other port drives.
    for i, j in np.argwhere(~seen):
        if others := [k for k in np.flatnonzero(seen[i]) if k != i]:
            switch[:, i, j] = switch[:, i, others[0]]
    return switch


def _given_switch_terms(given: object, f: Real, ports: tuple[int, ...]) -> Complex:
    if isinstance(given, Network):
        _require_grid(f, given.f, f"The standards and {given.describe('the switch terms')}")
        terms = np.array(take(given.s, locate(given, ports, given.describe("The file of switch terms"))), order="F")
        return add_to_diagonal(terms, -diagonal(terms))
    named = isinstance(given, Mapping) and set(given) == {"forward", "reverse"}
    if not (named and isinstance(given, Mapping) and len(ports) == 2):
        raise CalibrationError(
            "Give switch terms by name, so that they cannot be swapped: a network whose S21 is a2/b2 with port 1 "
            "driving and whose S12 is a1/b1 with port 2 driving, or for two ports {'forward': ..., 'reverse': ...}."
        )
    for name, term in given.items():
        if not isinstance(term, Network) or term.nports != 1:
            raise CalibrationError(f"The {name} switch term must be a one-port network.")
        _require_grid(f, term.f, f"The standards and {term.describe(f'the {name} switch term')}")
    return matrices([[0, given["reverse"].s[:, 0, 0]], [given["forward"].s[:, 0, 0], 0]])


def _missing_switch_terms(recipe: Recipe, method: Method, switch: Complex) -> list[Finding]:
    present = switch.any(axis=0) | np.eye(switch.shape[1], dtype=bool)
    if not method.needs_switch_terms or recipe.second_tier or recipe.switch_terms is False or present.all():
        return []
    message = (
        f"{method.title} needs switch terms, but they are {'absent' if recipe.switch_terms is None else 'zero'}. On a "
        "real analyser that costs errors of a few percent. Give them, or set switch_terms to false if the data is "
        "already free of them."
    )
    return [Finding("no-switch-terms", message)]


def _mixed_instruments(recipe: Recipe) -> list[Finding]:
    identities = dict.fromkeys(str(s.raw.identity) for s in recipe.standards if isinstance(s.raw, RawSweep))
    if len(identities) < 2:
        return []
    message = f"The standards were measured on different instruments: {'; '.join(identities)}."
    return [Finding("mixed-instruments", message)]


def _mixed_tiers(recipe: Recipe) -> list[Finding]:
    raw = [s for s in recipe.standards if not (isinstance(s.raw, Network) and s.raw.corrected)]
    if recipe.first_tier is not None or len(raw) in (0, len(recipe.standards)):
        return []
    message = f"{_subject(raw[0])} is not marked as corrected, as other standards are. Is it raw?"
    return [Finding("mixed-tiers", message)]
