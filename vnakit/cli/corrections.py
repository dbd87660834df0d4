"""What the commands that apply a stored calibration share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

PortOption = Annotated[list[int] | None, typer.Option("--port", help="Correct only this port; may be repeated.")]
PassiveOption = Annotated[
    bool | None,
    typer.Option("--passive/--active", help="Whether to warn of gain once fixtures are removed. Inferred if left out."),
]


def read_fixtures(calibration: "Calibration | None", left: Path | None, right: Path | None) -> dict[str, Any]:
    """Return those that are given, by side. A certificate keeps its covariance, and shares the calibration's z0."""
    from vnakit.calibration.certificates import read_reference

    z0 = 50.0 if calibration is None else float(calibration.z0[0, 0].real)
    return {side: read_reference(path, z0=z0) for side, path in (("left", left), ("right", right)) if path is not None}


def require_uncertainty(calibration: "Calibration", fixtures: dict[str, Any]) -> None:
    from vnakit.calibration.uncertainty.propagation import require_inputs

    require_inputs(calibration, {side: each for side, each in fixtures.items() if hasattr(each, "covariance")})
