"""`vnakit correct`."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import console


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration.")],
    raw: Annotated[list[Path], typer.Argument(help="Files of raw ratios.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The result's file; a folder for several.")],
    reverse: Annotated[Path | None, typer.Option(help="For one-path: the sweep of the DUT turned round.")] = None,
    calibration: console.CalibrationOption = None,
    port: Annotated[list[int] | None, typer.Option(help="Correct only this port; may be repeated.")] = None,
    interpolate: console.InterpolateOption = False,
    force: console.ForceOption = False,
) -> None:
    """Correct raw files with a stored calibration."""
    console.check_output(output, force)
    with vk.Archive(archive, "r") as store:
        solved = store.calibration(calibration)
    turned = None if reverse is None else vk.read(reverse)
    vk.write(solved.correct(vk.read(raw[0]), turned, ports=port, interpolate=interpolate), output, overwrite=force)
