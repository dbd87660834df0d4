"""`vnakit export`: an archive's results as Touchstone files or a CSV table."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, progress_bar, say, say_json
from vnakit.cli.selection import NamesArgument, WhereOption, choose


def command(
    archive: Annotated[Path, typer.Argument(help="The archive.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder, a .csv file, or a Touchstone file for one entry.")
    ],
    names: NamesArgument = None,
    where: WhereOption = None,
    version: Annotated[int | None, typer.Option(min=1, help="This version of each result, not the latest.")] = None,
    force: ForceOption = False,
    json: JsonOption = False,
) -> None:
    """Write an archive's results as Touchstone, with their provenance, or as CSV; with any uncertainty."""
    if output.is_file():
        check_output(output, force)
    with vk.Archive(archive, "r") as opened, progress_bar("Exporting") as progress:
        paths = opened.export(output, choose(opened, names, where), version=version, overwrite=force, progress=progress)
    if json:
        say_json({"files": paths})
    else:
        say(f"Wrote {' and '.join(map(str, paths))}" if len(paths) < 3 else f"Wrote {len(paths)} files to {output}")
