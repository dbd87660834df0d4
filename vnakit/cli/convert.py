"""`vnakit convert`: write a file's network in another format."""

from pathlib import Path
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, say, say_json
from vnakit.errors import FormatError


def command(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A Touchstone, CITI, MDIF or CSV file.")],
    output: Annotated[Path, typer.Argument(metavar="OUT", help="Touchstone (.s2p and the like, .ts) or .csv.")],
    format: Annotated[str, typer.Option(metavar="RI|MA|DB", help="How to write each value. RI is exact.")] = "RI",
    unit: Annotated[str, typer.Option(metavar="Hz|kHz|MHz|GHz", help="How to write frequencies.")] = "Hz",
    version: Annotated[int | None, typer.Option(min=1, max=2, help="Of Touchstone. Default: 1 if it will do.")] = None,
    renormalize: Annotated[
        str | None, typer.Option(metavar="OHMS", help="Refer the data to this impedance, or to one a port: 50,75.")
    ] = None,
    data_set: Annotated[
        int | None, typer.Option("--set", min=1, metavar="N", help="Take the Nth of the file's data sets or traces.")
    ] = None,
    fill: Annotated[float | None, typer.Option(help="The value for parameters that IN lacks.")] = None,
    repeats: Annotated[
        str | None, typer.Option(metavar="first|last", help="Which point to keep where a frequency repeats.")
    ] = None,
    input_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="If a CSV file names none.")] = None,
    input_format: Annotated[
        str | None, typer.Option(metavar="RI|MA|DB", help="If a CSV file's header does not say.")
    ] = None,
    input_z0: Annotated[str | None, typer.Option(metavar="OHMS", help="If IN states none. Default: 50.")] = None,
    force: ForceOption = False,
    json: JsonOption = False,
) -> None:
    """Convert a network file to Touchstone or CSV."""
    from vnakit.formats.dispatch import only_network

    check_output(output, force)
    reading: dict[str, Any] = {"unit": input_unit, "format": input_format, "fill": fill, "repeats": repeats}
    found = vk.read_all(source, z0=_ohms(input_z0), **reading)
    if data_set is not None:
        if data_set > len(found):
            raise FormatError(f"{source} has no data set {data_set}: it holds {len(found)}.")
        found = [found[data_set - 1]]
    network = only_network(found, str(source))
    if found[0].variables:
        network = network.replace(comments=[*network.comments, found[0].describe()])
    writing: dict[str, Any] = {"version": version, "format": format, "unit": unit}
    vk.write(network, output, overwrite=force, renormalize=_ohms(renormalize), **writing)
    if json:
        say_json({"output": output, "ports": network.nports, "points": len(network.f), "warnings": network.warnings})
    else:
        from vnakit.units import describe_grid

        say(f"Wrote {output}: {network.nports}-port, {describe_grid(network.f)}.")


def _ohms(text: str | None) -> list[float] | float | None:
    from vnakit.units import parse_quantity

    if text is None:
        return None
    values = [parse_quantity(part, "ohm") for part in text.split(",")]
    return values if len(values) > 1 else values[0]
