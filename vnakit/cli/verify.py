"""`vnakit verify`: check a calibration against a standard that it has not seen."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli.console import CalibrationOption, InterpolateOption, JsonOption, say, say_json
from vnakit.errors import VnakitError


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration.")],
    raw: Annotated[str, typer.Argument(help="The check standard's raw file, or its entry in the archive.")],
    reference: Annotated[Path, typer.Option(help="Its true values: a certificate CSV, or a Touchstone file.")],
    tolerance: Annotated[
        float | None, typer.Option(help="The largest complex difference in S that passes, in place of uncertainties.")
    ] = None,
    coverage: Annotated[float, typer.Option(help="The probability that the ellipse of uncertainty holds.")] = 0.95,
    uncertainty: Annotated[
        bool | None,
        typer.Option(
            help="Count the measurement's own uncertainty.  [default: if the calibration declares any]",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        list[int] | None, typer.Option(help="Where the standard sat; may be repeated.  [default: the first ports]")
    ] = None,
    reverse: Annotated[Path | None, typer.Option(help="The standard turned round, for a one-path calibration.")] = None,
    calibration: CalibrationOption = None,
    interpolate: InterpolateOption = False,
    as_json: JsonOption = False,
) -> None:
    """Correct a check standard and compare it with reference data. Exit 1 if it is out."""
    from vnakit.calibration.certificates import Certificate, read_reference
    from vnakit.calibration.recipe import name_ports
    from vnakit.calibration.uncertainty.propagation import NothingToPropagate
    from vnakit.calibration.uncertainty.result import network_of
    from vnakit.calibration.verification import verify

    if uncertainty and tolerance is not None:
        raise VnakitError("Give --tolerance or --uncertainty, not both: each sets the limit.")
    expected = read_reference(reference)
    with vk.Archive(archive, "r") as opened:
        entry = opened[raw] if raw in opened and not Path(raw).is_file() else None
        chosen = (entry.calibration if entry and calibration is None else None) or opened.calibration(calibration)
    nports = (expected.network if isinstance(expected, Certificate) else expected).nports
    stored_ports = entry.result.ports if entry and entry.result else None
    ports = port or list((stored_ports or chosen.ports)[:nports])
    turned = vk.read(reverse) if reverse else entry.reverse if entry and len(ports) == 2 else None
    measured = entry.raw if entry else vk.read(raw)
    corrected: vk.Network | vk.UncertainNetwork | None = None
    if uncertainty is not False and tolerance is None:
        with nullcontext() if uncertainty else suppress(NothingToPropagate):
            corrected = chosen.propagate(measured, turned, ports=ports, interpolate=interpolate)
    if corrected is None:
        corrected = chosen.correct(measured, turned, ports=ports, interpolate=interpolate)
    result = verify(corrected, expected, tolerance=tolerance, coverage=coverage)
    if as_json:
        say_json(result.to_dict() | {"ports": ports, "warnings": network_of(corrected).warnings})
    else:
        say(f"{raw if entry else Path(raw).name} on {name_ports(ports)}, against {reference.name}\n{result}")
    if not result.passed:
        raise typer.Exit(1)
