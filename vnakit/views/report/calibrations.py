"""What the report shows of a calibration: its set-up, its health and its error terms."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vnakit.archive.archive import Archive
from vnakit.archive.provenance import as_text, describe_standard
from vnakit.calibration import summary
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Finding
from vnakit.calibration.models import OnePath, SixteenTerm
from vnakit.calibration.recipe import name_ports
from vnakit.errors import VnakitError
from vnakit.network.arrays import Complex, divide, invert, multiply
from vnakit.network.network import Network, describe_impedances
from vnakit.units import describe_grid
from vnakit.views.report.charts import Chart, decibels
from vnakit.views.report.reading import cause_of

_Terms = dict[str, dict[str, Complex]]  # by chart, then by label
_TWELVE_TERMS = (
    ("Directivity", "leakage", True),
    ("Source match", "match", True),
    ("Reflection tracking", "tracking", True),
    ("Isolation", "leakage", False),
    ("Load match", "match", False),
    ("Transmission tracking", "tracking", False),
)
_MOST_TRACES = 12


@dataclass
class CalibrationView:
    """`state` is "good", "unverified" (nothing redundant to check), "doubtful" or "damaged"."""

    name: str
    state: str
    verdict: str
    title: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    standards: list[str] = field(default_factory=list)
    findings: tuple[Finding, ...] = ()
    figures: list[tuple[str, float, float]] = field(default_factory=list)
    health: list[Chart] = field(default_factory=list)
    terms: list[Chart] = field(default_factory=list)
    terms_note: str = ""


def describe_calibration(archive: Archive, name: str, points: int) -> CalibrationView:
    try:
        calibration = archive.calibration(name)
    except VnakitError as error:
        return CalibrationView(name, "damaged", cause_of(error))
    diagnostics, recipe = calibration.diagnostics, calibration.recipe
    evidence = {f"Residual, {label}": values for label, values in diagnostics.residuals.items()}
    if diagnostics.conditioning is not None:
        evidence["Conditioning (1 is good)"] = diagnostics.conditioning
    terms, note = _error_terms(calibration)
    return CalibrationView(
        name,
        state="doubtful" if not diagnostics.ok else "good" if diagnostics.residuals else "unverified",
        verdict=diagnostics.verdict,
        title=summary.title(calibration),
        facts=_facts(calibration),
        standards=[describe_standard(standard) for standard in recipe.standards] if recipe else [],
        findings=diagnostics.findings,
        figures=[(label, float(np.median(values)), float(values.max())) for label, values in evidence.items()],
        health=_health_charts(calibration, points),
        terms=[_term_chart(title, traces, calibration, points) for title, traces in terms.items() if traces],
        terms_note=note,
    )


def _facts(calibration: Calibration) -> dict[str, str]:
    recipe, f = calibration.recipe, calibration.f
    blank = Network(f, np.eye(len(calibration.ports)), calibration.z0, wave_definition="pseudo")
    first_tier = recipe and recipe.first_tier
    facts = {
        "Method": f"{summary.title(calibration)}, {name_ports(calibration.ports)}",
        "Solved": f"{calibration.time:%Y-%m-%d %H:%M:%S} UTC",
        "Instrument": calibration.identity,
        "Sweep": calibration.sweep or describe_grid(f),
        "Kit": recipe and recipe.kit and recipe.kit.name,
        "Options": recipe and ", ".join(f"{key} {as_text(value)}" for key, value in recipe.options.items()),
        "First tier": first_tier and summary.origin(first_tier)[0],
        "Impedance": describe_impedances(blank),
        "Reference": calibration.reference,
        "Adjusted": "; ".join(map(str, calibration.adjustments)),
    }
    return {key: str(value) for key, value in facts.items() if value}


def _health_charts(calibration: Calibration, points: int) -> list[Chart]:
    f, diagnostics, charts = calibration.f, calibration.diagnostics, []
    if diagnostics.residuals:
        worst_first = sorted(diagnostics.residuals.items(), key=lambda item: -item[1].max())
        title = "Residuals" if len(worst_first) <= _MOST_TRACES else f"Residuals, the {_MOST_TRACES} largest"
        charts.append(Chart(title, "", f, log=True, points=points))
        for colour, (label, values) in enumerate(worst_first[:_MOST_TRACES]):
            charts[-1].line(label, values, colour)
    if diagnostics.conditioning is not None:
        wide = bool(diagnostics.conditioning.max() > 20)
        charts.append(Chart("Conditioning", "", f, log=wide, points=points).line("", diagnostics.conditioning))
    if "gamma" in calibration.details:
        charts.append(Chart("Line's effective permittivity", "", f, points=points).line("", calibration.eps_eff.real))
        charts.append(Chart("Line's loss", "dB/m", f, points=points).line("", calibration.line_loss))
    return charts


def _error_terms(calibration: Calibration) -> tuple[_Terms, str]:
    model, ports, notes = calibration.model, calibration.ports, []
    if isinstance(model, SixteenTerm):
        terms = _sixteen_terms(model, ports)
        notes.append("Any port may leak into any other, so these are the blocks of one error four-port.")
    else:
        twelve = model.as_twelve_term().terms
        driving = range(1 if isinstance(model, OnePath) else len(ports))
        terms = {
            title: {
                _path(ports, i, j): twelve[name][:, i, j]
                for j in driving
                for i in range(len(ports))
                if (i == j) == is_diagonal
            }
            for title, name, is_diagonal in _TWELVE_TERMS
        }
    shown = {title: {k: v for k, v in traces.items() if v.any()} for title, traces in terms.items()}
    if absent := [title.lower() for title in terms if terms[title] and not shown[title]]:
        notes.append(f"Taken as zero: {', '.join(absent)}.")
    if calibration.adjustments:
        notes.append("The terms include the adjustments.")
    if calibration.recipe and (calibration.recipe.second_tier or calibration.recipe.first_tier):
        notes.append("They are those of a second tier, and do not describe the analyser.")
    return shown, " ".join(notes)


def _path(ports: tuple[int, ...], receiving: int, driving: int) -> str:
    return f"port {ports[driving]}" if receiving == driving else f"{ports[driving]} → {ports[receiving]}"


def _sixteen_terms(model: SixteenTerm, ports: tuple[int, ...]) -> _Terms:
    """Return the error four-port's blocks, from raw = (t1 S + t2)(t3 S + t4)⁻¹ = e00 + e01 S (1 − e11 S)⁻¹ e10."""
    with np.errstate(all="ignore"):
        e00, e10 = divide(model.t2, model.t4), invert(model.t4)
        blocks = {
            "Directivity, and leakage at the analyser": e00,
            "Match, and leakage at the device": -multiply(e10, model.t3),
            "Tracking towards the device, relative to the first port's": e10 / e10[:, :1, :1],
            "Tracking from the device": (model.t1 - multiply(e00, model.t3)) * e10[:, :1, :1],
        }
    places = [(0, 0), (1, 1), (1, 0), (0, 1)]
    return {title: {_path(ports, i, j): block[:, i, j] for i, j in places} for title, block in blocks.items()}


def _term_chart(title: str, traces: dict[str, Complex], calibration: Calibration, points: int) -> Chart:
    chart = Chart(title, "dB", calibration.f, points=points)
    for colour, (label, values) in enumerate(traces.items()):
        chart.line(label, decibels(values), colour)
    return chart
