"""A calibration in words and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.calibration.methods import find_method
from vnakit.calibration.recipe import name_ports
from vnakit.network.network import Network, describe_impedances
from vnakit.units import describe_grid, format_frequency

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration


def title(calibration: Calibration) -> str:
    return find_method(calibration.method).title if calibration.recipe else "Imported"


def _kit_name(calibration: Calibration) -> str | None:
    return calibration.recipe.kit.name if calibration.recipe and calibration.recipe.kit else None


def origin(calibration: Calibration) -> list[str]:
    """Return the lines that every corrected network carries as comments."""
    kit = f", kit {name}" if (name := _kit_name(calibration)) else ""
    solved = f"solved {calibration.time:%Y-%m-%d %H:%M:%S} UTC"
    tier = "second-tier " if calibration.recipe and calibration.recipe.second_tier else ""
    lines = [f"{title(calibration)} {tier}calibration of {name_ports(calibration.ports)}{kit}, {solved}"]
    lines += [f"Reference: {calibration.reference}"] if calibration.reference else []
    return lines + [f"Adjusted: {adjustment}" for adjustment in calibration.adjustments]


def _line_figures(calibration: Calibration) -> list[dict[str, float]]:
    """Return the line's properties a quarter, half and all of the way up the band."""
    if "gamma" not in calibration.details:
        return []
    last, eps_eff, loss = len(calibration.f) - 1, calibration.eps_eff.real, calibration.line_loss
    return [
        {"f": float(calibration.f[k]), "eps_eff": float(eps_eff[k]), "loss_db_per_m": float(loss[k])}
        for k in sorted({last // 4, last // 2, last})
    ]


def to_dict(calibration: Calibration) -> dict[str, Any]:
    f = calibration.f
    return {
        "method": calibration.method,
        "ports": list(calibration.ports),
        "start": float(f[0]),
        "stop": float(f[-1]),
        "points": len(f),
        "kit": _kit_name(calibration),
        "instrument": str(calibration.identity) if calibration.identity else None,
        "time": calibration.time.isoformat(),
        "reference": calibration.reference,
        "adjustments": [str(adjustment) for adjustment in calibration.adjustments],
        "line": _line_figures(calibration),
        "diagnostics": calibration.diagnostics.to_dict(),
    }


def to_text(calibration: Calibration, warnings: bool) -> str:
    first, *rest = origin(calibration)
    blank = Network(calibration.f, np.eye(len(calibration.ports)), calibration.z0, wave_definition="pseudo")
    lines = [first, f"Sweep: {describe_grid(calibration.f)}, {describe_impedances(blank)}", *rest]
    lines += [f"Instrument: {calibration.identity}"] if calibration.identity else []
    lines += [
        f"Line at {format_frequency(at['f'])}: effective permittivity {at['eps_eff']:.4g}, "
        f"loss {at['loss_db_per_m']:.3g} dB/m"
        for at in _line_figures(calibration)
    ]
    return "\n  ".join(lines + calibration.diagnostics.lines(warnings=warnings))
