"""`vnakit correct`."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import batches, console


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration.")],
    raw: Annotated[list[str], typer.Argument(help="Files of raw ratios, folders of them, or patterns.")],
    output: Annotated[str, typer.Option("--output", "-o", help="The result's file; a folder for several.")],
    reverse: Annotated[
        Path | None, typer.Option(help="For one-path: the sweep of the DUT turned round, or a folder of them.")
    ] = None,
    calibration: console.CalibrationOption = None,
    port: Annotated[list[int] | None, typer.Option(help="Correct only this port; may be repeated.")] = None,
    left: console.LeftOption = None,
    right: console.RightOption = None,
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
    from vnakit.calibration.uncertainty.propagation import require_inputs

    with vk.Archive(archive, "r") as store:
        solved = store.calibration(calibration)
    if uncertainty:
        require_inputs(solved)
    first, second = (None if path is None else vk.read(path) for path in (left, right))
    steps = Processing(solved, port, first, second, interpolate=interpolate, uncertainty={} if uncertainty else None)
    options = {"keep_folders": keep_folders, "skip_existing": skip_existing, "workers": workers, "overwrite": force}
    batches.run_batch("Correcting", steps.apply, raw, output, as_json, reverse=reverse, **options)
