"""`vnakit recompute`: new results from an archive's stored measurements."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import corrections
from vnakit.cli.console import JsonOption, progress_bar, say, say_json
from vnakit.cli.selection import NamesArgument, WhereOption, choose
from vnakit.errors import ArchiveError


def command(
    archive: Annotated[Path, typer.Argument(help="The archive.")],
    names: NamesArgument = None,
    where: WhereOption = None,
    kit: Annotated[
        str | None, typer.Option(help="Solve the calibrations again with this kit: a built-in name or a file.")
    ] = None,
    calibration: Annotated[
        str | None, typer.Option(help="Use this calibration: a name in the archive, or another archive (its latest).")
    ] = None,
    left: Annotated[Path | None, typer.Option(help="Remove this left fixture in place of the stored one.")] = None,
    right: Annotated[Path | None, typer.Option(help="Remove this right fixture in place of the stored one.")] = None,
    passive: corrections.PassiveOption = None,
    interpolate: Annotated[
        bool, typer.Option("--interpolate", help="Allow a calibration or fixtures on another grid.")
    ] = False,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Add the declared uncertainty to results that have none.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Compute an archive's results again, and keep the earlier ones."""
    if not (kit or calibration or left or right or interpolate or uncertainty or passive is not None):
        raise ArchiveError(
            "Say what has changed: give --kit, --calibration, --left, --right, --passive, --active, --interpolate or "
            "--uncertainty."
        )
    vk.Archive(archive, "r")  # a mistyped name must not create an archive
    with vk.Archive(archive) as opened, progress_bar("Recomputing") as progress:
        other = None if calibration is None else _find_calibration(opened, calibration)
        in_use = other if isinstance(other, vk.Calibration) else None
        if in_use is None and (left or right) and opened.calibration_names:
            in_use = opened.calibration(calibration)
        changed = opened.recompute(
            choose(opened, names, where),
            kit=kit,
            calibration=other,
            **corrections.read_fixtures(in_use, left, right),
            passive=passive,
            interpolate=interpolate or None,
            uncertainty=uncertainty or None,
            progress=progress,
        )
        latest = opened.latest_calibration_name
    if json:
        say_json({"recomputed": [entry.name for entry in changed], "latest_calibration": latest})
        return
    if changed:
        say(f"Recomputed {len(changed)} of {len(opened)} entries. Their earlier results are kept.")
    else:
        say("No entry needed a new result.")
    if any("passed" in entry.annotations for entry in changed):
        say("The verdicts stored by the run are those of the first results. `vnakit report` judges the new ones.")
    if kit or calibration:
        say(f"The latest calibration is {latest}.")


def _find_calibration(archive: vk.Archive, text: str) -> vk.Calibration | str:
    if text not in archive.calibration_names and Path(text).is_file():
        return vk.Archive(text, "r").calibration()
    return text
