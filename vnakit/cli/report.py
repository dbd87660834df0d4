"""`vnakit report`: an archive as one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, progress_bar, say, say_json
from vnakit.cli.selection import NamesArgument, WhereOption, choose


def command(
    archive: Annotated[Path, typer.Argument(help="The archive.")],
    names: NamesArgument = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The HTML file. By default, beside the archive.")
    ] = None,
    where: WhereOption = None,
    title: Annotated[str | None, typer.Option(help="The heading. By default, the archive's name.")] = None,
    force: ForceOption = False,
    json: JsonOption = False,
) -> None:
    """Write set-up, calibrations, DUTs and yield as one HTML file.

    Exits 0 whatever the DUTs' verdicts are, and 1 if part of the archive is damaged.
    """
    with vk.Archive(archive, "r") as opened, progress_bar("Reading") as progress:
        output = output or archive.with_suffix(".html")
        check_output(output, force)
        report = vk.report(
            opened, output, choose(opened, names, where), title=title, overwrite=force, progress=progress
        )
    if json:
        say_json(vars(report))
    else:
        say(f"Wrote {report}")
    if report.damaged:
        raise typer.Exit(1)
