"""`vnakit adapter`."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import console
from vnakit.errors import VnakitError


def command(
    before: Annotated[Path, typer.Argument(help="The calibration without the adapter: an archive or a .toml recipe.")],
    behind: Annotated[Path, typer.Argument(help="The calibration at the adapter's far end, likewise.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The adapter's two-port file.")],
    port: Annotated[int | None, typer.Option(help="Which port, if the calibrations share several.")] = None,
    delay: Annotated[str | None, typer.Option(help='Its rough one-way delay, such as "80 ps".')] = None,
    estimate: Annotated[Path | None, typer.Option(help="A rough two-port in place of the delay.")] = None,
    force: console.ForceOption = False,
) -> None:
    """Extract an adapter or probe from calibrations at its two ends."""
    console.check_output(output, force)
    if before.resolve() == behind.resolve():
        raise VnakitError(f"Both calibrations are {before}. Give one from each end of the adapter.")
    rough = None if estimate is None else vk.read(estimate)
    adapter = vk.extract_adapter(_calibration(before), _calibration(behind), port=port, delay=delay, estimate=rough)
    vk.write(adapter, output, overwrite=force)
    console.say(f"Wrote {output}: insertion loss up to {-adapter.db[:, 1, 0].min():.3g} dB")


def _calibration(path: Path) -> "vk.Calibration":
    if path.suffix.lower() == ".toml":
        return vk.calibrate(path)
    with vk.Archive(path, "r") as archive:
        return archive.calibration()
