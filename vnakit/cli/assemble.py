"""`vnakit assemble`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import console


def command(
    recipe: Annotated[Path, typer.Argument(help='A TOML file with method = "assemble".')],
    output: Annotated[Path, typer.Option("--output", "-o", help="The N-port's file.")],
    instrument: Annotated[str | None, typer.Option(help="Where to acquire the pairs that have no file.")] = None,
    driver: console.DriverOption = None,
    backend: console.BackendOption = None,
    timeout: console.TimeoutOption = 10.0,
    force: console.ForceOption = False,
) -> None:
    """Build an N-port from two-port measurements."""
    from vnakit.workflows.assembly import assemble_recipe

    console.check_output(output, force)
    with (
        vk.connect(instrument, driver=driver, backend=backend, timeout=timeout) if instrument else nullcontext() as vna
    ):
        network = assemble_recipe(recipe, instrument=vna)
    vk.write(network, output, overwrite=force)
    console.say(f"{network.comments[0]}. Wrote {output}")
