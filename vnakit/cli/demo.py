"""`vnakit demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from vnakit.cli import console


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for its files.")] = Path("vnakit-demo"),
    as_json: console.JsonOption = False,
) -> None:
    """Calibrate a simulated analyser and measure a device."""
    from vnakit.workflows.demo import FILES, run_demo

    # An earlier run's archive may have been added to since, so each further run gets a folder of its own.
    folders = (output / f"run-{number}" if number > 1 else output for number in count(1))
    folder = next(folder for folder in folders if not any((folder / name).exists() for name in FILES))
    demo = run_demo(folder, console.complain if as_json else console.say)
    if as_json:
        console.say_json({"errors": demo.errors, "files": demo.files})
        return
    console.say("\nLargest error of any S-parameter against the known truth:")
    console.say_table((f"  {stage}", f"{error:.4f}") for stage, error in demo.errors.items())
    console.say(f"\nWrote {', '.join(map(str, demo.files))}\nNext: vnakit info {demo.files[0]}")
