"""`vnakit plot`: a picture of files or archive entries."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, check_output, say
from vnakit.cli.selection import is_archive
from vnakit.errors import VnakitError

_MOST_UNNAMED_ENTRIES = 20


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILES...", help="Touchstone, CITI or CSV files, or archives.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The picture: .png, .svg or .pdf. By default the first file's name, here."),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", metavar="NAME", help="Such as S21, or S11,S22. May be repeated."),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            "-k",
            metavar="KIND",
            help="magnitude (the default), phase, unwrapped-phase, group-delay, vswr or smith. Repeat for more panels.",
        ),
    ] = None,
    names: Annotated[
        list[str] | None,
        typer.Option("--name", metavar="NAME", help="An entry of the archive. May be repeated. By default all."),
    ] = None,
    markers: Annotated[
        list[str] | None,
        typer.Option("--marker", metavar="FREQUENCY", help='Show the values at a frequency, such as "2.4 GHz".'),
    ] = None,
    grid: Annotated[str, typer.Option(help="The Smith chart's grid: impedance, admittance or both.")] = "impedance",
    title: Annotated[str | None, typer.Option(help="A title for the picture.")] = None,
    force: ForceOption = False,
) -> None:
    """Plot magnitude, phase, group delay, VSWR or a Smith chart."""
    from vnakit.views.figures import picture_format, save_figure
    from vnakit.views.plots import panels

    target = output or Path(f"{files[0].stem}.png")
    picture_format(target)
    check_output(target, force)
    if names and not any(map(is_archive, files)):
        raise VnakitError("--name chooses an entry of an archive, and none of these files is one. Leave it out.")
    networks: dict[str, vk.Network] = {}
    for path in files:
        shown = path.name if sum(other.name == path.name for other in files) == 1 else str(path)
        if is_archive(path):
            networks |= _entries(path, names, prefix=f"{shown}: " if len(files) > 1 else "")
        else:
            networks[shown] = vk.read(path)
    options: dict[str, Any] = {"kinds": _split(kinds) or ["magnitude"], "markers": markers or (), "grid": grid}
    save_figure(panels(networks, _parameter_names(parameters), title=title, **options), target, overwrite=force)
    say(f"Wrote {target}")


def _split(values: list[str] | None) -> list[str]:
    return [word for value in values or () for word in value.lower().replace(",", " ").split()]


def _parameter_names(values: list[str] | None) -> list[str]:
    """Split at commas, except the one within a name such as S10,1."""
    return [name for value in values or () for name in re.split(r"[\s,]+(?=[^\d\s,])", value.strip(", ")) if name]


def _entries(path: Path, names: list[str] | None, prefix: str) -> "dict[str, vk.Network]":
    with vk.Archive(path, mode="r") as archive:
        if not names and not 0 < len(archive) <= _MOST_UNNAMED_ENTRIES:
            remedy = (
                "Choose some with --name; `vnakit info` lists them." if len(archive) else "Measure something first."
            )
            raise VnakitError(f"{path} holds {len(archive)} measurements. {remedy}")
        return {prefix + name: archive[name].network for name in names or list(archive)}
