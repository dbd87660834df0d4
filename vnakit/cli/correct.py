"""`vnakit correct`."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import batches, console, corrections


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration.")],
    raw: Annotated[list[str], typer.Argument(help="Files of raw ratios, folders of them, or patterns.")],
    output: Annotated[str, typer.Option("--output", "-o", help="The result's file; a folder for several.")],
    reverse: Annotated[
        Path | None, typer.Option(help="For one-path: the sweep of the DUT turned round, or a folder of them.")
    ] = None,
    calibration: console.CalibrationOption = None,
    port: corrections.PortOption = None,
    left: console.LeftOption = None,
    right: console.RightOption = None,
    passive: corrections.PassiveOption = None,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Write each result's uncertainty beside it, as NAME.uncertainty.csv.")
    ] = False,
    interpolate: console.InterpolateOption = False,
    keep_folders: batches.KeepFoldersOption = False,
    skip_existing: batches.SkipOption = False,
    workers: batches.WorkersOption = None,
    force: console.ForceOption = False,
    as_json: console.JsonOption = False,
) -> None:
    """Correct raw files with a stored calibration. A bad file is reported, and the rest go on."""
    from vnakit.archive.processing import Processing

    with vk.Archive(archive, "r") as store:
        solved = store.calibration(calibration)
    fixtures = corrections.read_fixtures(solved, left, right)
    if uncertainty:
        corrections.require_uncertainty(solved, fixtures)
    steps = Processing(solved, port, interpolate=interpolate, passive=passive)
    steps = steps.changed({**fixtures, "uncertainty": uncertainty})
    options = {"keep_folders": keep_folders, "skip_existing": skip_existing, "workers": workers, "overwrite": force}
    batches.run_batch("Correcting", steps.apply, raw, output, as_json, reverse=reverse, **options)
