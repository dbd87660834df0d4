"""`vnakit verify`: check a calibration against a standard that it has not seen."""

from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli.console import JsonOption, say, say_json


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration.")],
    raw: Annotated[Path, typer.Argument(help="The raw measurement of the check standard.")],
    reference: Annotated[Path, typer.Option(help="Its true values: a certificate CSV, or a Touchstone file.")],
    tolerance: Annotated[
        float | None, typer.Option(help="The largest complex difference in S that passes. Touchstone needs it.")
    ] = None,
    coverage: Annotated[float, typer.Option(help="The probability that a certificate's ellipse holds.")] = 0.95,
    port: Annotated[
        int | None, typer.Option(help="Where a one-port standard sat, in a multiport calibration.  [default: 1]")
    ] = None,
    reverse: Annotated[Path | None, typer.Option(help="The standard turned round, for a one-path calibration.")] = None,
    calibration: Annotated[str | None, typer.Option(help="A stored calibration's name.  [default: the latest]")] = None,
    interpolate: Annotated[
        bool, typer.Option("--interpolate", help="Allow a measurement on another grid than the calibration's.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Correct a check standard and compare it with reference data. Exit 1 if it is out."""
    from vnakit.calibration.certificates import Certificate, read_reference
    from vnakit.calibration.verification import verify

    expected = read_reference(reference)
    with vk.Archive(archive, "r") as opened:
        chosen = opened.calibration(calibration)
    corrected = chosen.correct(vk.read(raw), reverse=vk.read(reverse) if reverse else None, interpolate=interpolate)
    one_port = (expected.network if isinstance(expected, Certificate) else expected).nports == 1
    if one_port and corrected.nports > 1:
        port = 1 if port is None else port
        corrected = corrected.select_ports([port])
    elif port is not None:
        raise vk.CalibrationError("--port picks a one-port standard out of a multiport result. Leave it out here.")
    result = verify(corrected, expected, tolerance=tolerance, coverage=coverage)
    if as_json:
        say_json(result.to_dict() | {"port": port, "warnings": corrected.warnings})
    else:
        say(f"{raw.name}{f', port {port},' if port else ''} against {reference.name}\n{result}")
    if not result.passed:
        raise typer.Exit(1)
