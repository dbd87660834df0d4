"""How a result came about, as plain values and as text."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.archive import codec
from vnakit.archive.entry import Entry, Result
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration
    from vnakit.calibration.recipe import Standard

_STALE = "The annotations, and any verdict in them, describe version 1 of the result, not this one."


def trace(entry: Entry, version: int | None) -> dict[str, Any]:
    result = entry.result if version is None else entry._chosen(version)
    raw = entry._describe("raw")
    is_waves = raw[codec.TAG] == "raw_sweep"
    sweep = codec.decode_sweep(raw.get("sweep"))
    return {
        "entry": entry.name,
        "archive": entry._store.path.name,
        "added": _time(datetime.fromisoformat(entry._tree["added"])),
        "software": entry._tree["software"],
        "measurement": {
            "kind": "raw waves" if is_waves else "network",
            "source": raw.get("name") or None,
            "time": _time(entry.time) if is_waves else None,
            "instrument": str(codec.decode_identity(raw["identity"])) or None if is_waves else None,
            "sweep": None if sweep is None else str(sweep),
            "points": raw["f"]["shape"][0],
            "ports": raw["ports"] if is_waves else list(range(1, raw["s"]["shape"][1] + 1)),
            "reverse": entry._tree["has_reverse"],
        },
        "metadata": entry.metadata,
        "annotations": entry.annotations,
        "caution": _STALE if entry.annotations and result is not None and result.version > 1 else None,
        "result": None if result is None else _trace_result(entry, result),
    }


def _trace_result(entry: Entry, result: Result) -> dict[str, Any]:
    tree, calibration = result._tree, result.calibration
    fixtures = {
        side: tree[side] and {"name": entry._shared.describe(tree[side]).tree["name"] or None, "stored": tree[side]}
        for side in ("left", "right")
    }
    return {
        "version": result.version,
        "versions": entry._versions(),
        "time": _time(result.time),
        "software": result.software,
        "error": result.error,
        "calibration": calibration
        and {
            "name": result.calibration_name,
            "stored": tree["calibration"],
            "kit_stored": entry._shared.describe(tree["calibration"]).tree["kit"],
            **_trace_calibration(calibration),
        },
        "ports": result.ports and list(result.ports),
        "interpolate": result.interpolate,
        **fixtures,
        "shift": result.shift,
        "uncertainty": _trace_uncertainty(result),
        "arrays": list(tree["arrays"]) if codec.TAG not in tree["arrays"] else tree["arrays"]["keys"],
        "warnings": list(result.warnings),
    }


def _trace_uncertainty(result: Result) -> dict[str, Any] | None:
    if (uncertain := result.uncertainty) is None:
        return None
    figures = uncertain.to_dict()
    return {
        "method": "linear" if uncertain.draws is None else f"Monte Carlo, {uncertain.draws} draws",
        "largest_standard_uncertainty": {name: float(f"{value:.3g}") for name, value in figures["largest"].items()},
        "sources": list(uncertain.budget),
        "notes": figures["notes"],
    }


def _trace_calibration(calibration: Calibration) -> dict[str, Any]:
    recipe = calibration.recipe
    return {
        "method": calibration.method,
        "time": _time(calibration.time),
        "kit": recipe.kit.name if recipe and recipe.kit else None,
        "instrument": str(calibration.identity) if calibration.identity else None,
        "standards": [describe_standard(standard) for standard in recipe.standards] if recipe else [],
        "options": dict(recipe.options) if recipe else {},
        "first_tier": _trace_calibration(recipe.first_tier) if recipe and recipe.first_tier else None,
        "adjustments": [str(adjustment) for adjustment in calibration.adjustments],
        "verdict": calibration.diagnostics.verdict,
    }


def describe_standard(standard: Standard) -> str:
    raw = standard.raw
    facts = {
        "named": standard.name or None,
        "ports": list(standard.ports) or None,
        "measured": _time(raw.time) if isinstance(raw, RawSweep) else None,
        "from": raw.name or None if isinstance(raw, Network) else None,
        **{key: getattr(standard, key) for key in ("definition", "sex", "delay", "length", "offset", "estimate")},
    }
    return ", ".join([standard.kind, *(f"{key} {as_text(value)}" for key, value in facts.items() if value is not None)])


def _time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}Z"


def as_text(value: object) -> str:
    """Return a stored value on one line, without terminal control characters."""
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if value.size <= 8 else f"<array of shape {value.shape}>"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_text(key)}: {as_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    text = repr(value) if isinstance(value, Network) else str(value)
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def as_lines(provenance: Mapping[Any, Any], indent: str = "", *, users_own: bool = False) -> list[str]:
    """Return nested values as indented lines. What is empty is left out, unless the user stored it."""
    lines = []
    for key, value in provenance.items():
        label = f"{indent}{as_text(key)}:"
        if not users_own and (value is None or value is False or (isinstance(value, dict | list) and not value)):
            continue
        if isinstance(value, Mapping) and value:
            lines += [label, *as_lines(value, f"{indent}  ", users_own=users_own or key == "metadata")]
        elif (
            not users_own
            and key in ("standards", "adjustments", "warnings", "sources", "notes")
            and isinstance(value, list)
        ):
            lines += [label, *(f"{indent}  - {as_text(item)}" for item in value)]
        else:
            lines.append(f"{label} {as_text(value)}")
    return lines
