"""A calibration as nested values, for archives. The keys are part of the archive format."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from vnakit.acquisition.sweep import Sweep
from vnakit.calibration.adjustments import Adjustment
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.kits.kit import CalKit
from vnakit.calibration.models import MODELS
from vnakit.calibration.recipe import Recipe, Standard
from vnakit.network.arrays import compact
from vnakit.network.grid import as_grid


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def to_record(calibration: Calibration) -> dict[str, Any]:
    recipe, diagnostics = calibration.recipe, calibration.diagnostics
    return {
        "method": calibration.method,
        "time": calibration.time,
        "f": calibration.f,
        "ports": list(calibration.ports),
        "z0": compact(calibration.z0),
        "reference": calibration.reference,
        "model": calibration.model.kind,
        "terms": calibration.model.terms,
        "details": dict(calibration.details),
        "kit": recipe.kit.to_toml() if recipe and recipe.kit else None,
        "recipe": None if recipe is None else _recipe_record(recipe),
        "adjustments": [{"operation": a.operation, "arguments": dict(a.arguments)} for a in calibration.adjustments],
        "diagnostics": {
            "findings": [_fields(finding) for finding in diagnostics.findings],
            "residuals": dict(diagnostics.residuals),
            "conditioning": diagnostics.conditioning,
        },
    }


def _recipe_record(recipe: Recipe) -> dict[str, Any]:
    record = _fields(recipe)
    del record["kit"], record["method"]
    record["standards"] = [
        {name: value for name, value in _fields(standard).items() if value is not None} for standard in recipe.standards
    ]
    record["first_tier"] = recipe.first_tier and to_record(recipe.first_tier)
    record["sweep"] = recipe.sweep and {**_fields(recipe.sweep), "segments": [list(s) for s in recipe.sweep.segments]}
    return record


def from_record(record: Mapping[str, Any]) -> Calibration:
    diagnostics = record["diagnostics"]
    return Calibration(
        method=record["method"],
        f=as_grid(record["f"]),
        ports=tuple(record["ports"]),
        z0=record["z0"],
        model=MODELS[record["model"]](**record["terms"]),
        recipe=None if record["recipe"] is None else _recipe(record),
        diagnostics=Diagnostics(
            tuple(Finding(**finding) for finding in diagnostics["findings"]),
            diagnostics["residuals"],
            diagnostics["conditioning"],
        ),
        details=record["details"],
        reference=record["reference"],
        adjustments=tuple(Adjustment(**adjustment) for adjustment in record["adjustments"]),
        time=record["time"],
    )


def _recipe(record: Mapping[str, Any]) -> Recipe:
    stored = dict(record["recipe"])
    stored["standards"] = [Standard(**standard) for standard in stored["standards"]]
    stored["first_tier"] = stored["first_tier"] and from_record(stored["first_tier"])
    stored["sweep"] = stored["sweep"] and Sweep(**stored["sweep"])
    return Recipe(record["method"], kit=record["kit"] and CalKit.from_toml(record["kit"]), **stored)
