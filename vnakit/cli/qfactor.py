"""`vnakit qfactor`: a resonator's frequency, Q factors and coupling."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, say, say_json
from vnakit.errors import FormatError, VnakitError, warn

_FIGURES = (
    *("f_resonance", "q_loaded", "q_unloaded", "q_external", "coupling_factor", "coupling", "bandwidth"),
    *("f_resonance_uncertainty", "q_loaded_uncertainty", "q_unloaded_uncertainty"),
    *("diameter", "level", "delay", "residual", "warnings"),
)


def command(
    file: Annotated[Path, typer.Argument(help="Touchstone, CITI or CSV, or columns of frequency, real, imaginary.")],
    kind: Annotated[str, typer.Option("--type", help="reflection, transmission or notch.")],
    parameter: Annotated[
        str | None, typer.Option("--parameter", "-p", help="By default S11 for a reflection, else S21.")
    ] = None,
    band: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="Fit only this band, such as 3.6GHz 3.7GHz.")
    ] = None,
    thru_level: Annotated[
        str | None, typer.Option(help="For transmission, |S21| of a thru, such as 0.87 or -1.2dB. By default 1.")
    ] = None,
    delay: Annotated[str | None, typer.Option(help="The cable delay, such as 2.5ns. By default it is fitted.")] = None,
    input_unit: Annotated[str | None, typer.Option(help="Hz, kHz, MHz or GHz, for a table that does not say.")] = None,
    input_format: Annotated[str | None, typer.Option(help="RI, MA or DB, for a table that does not say.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the data and the fit: .png, .svg or .pdf.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a resonance: frequency, loaded and unloaded Q, coupling."""
    from vnakit.views.figures import picture_format
    from vnakit.views.resonance import plot_resonance

    if plot:
        picture_format(plot)
        check_output(plot, force)
    network, parameter = _read(file, parameter, {"unit": input_unit, "format": input_format})
    chosen: Any = kind.lower()
    resonance = vk.circuits.fit_resonance(
        network, chosen, parameter=parameter, band=band, thru_level=_magnitude(thru_level), delay=delay
    )
    if plot:
        plot_resonance(resonance, path=plot)
    if as_json:
        say_json({"type": resonance.kind} | {name: getattr(resonance, name) for name in _FIGURES})
        return
    say(str(resonance))
    if resonance.kind == "transmission" and thru_level is None:
        say("The unloaded Q takes a thru to read 1. For uncalibrated data, give --thru-level.")
    if resonance.kind == "transmission":
        say("It takes the two couplings to be equal, unless the file's S11 or S22 shows otherwise.")
    if plot:
        say(f"Wrote {plot}")


def _magnitude(text: str | None) -> float | None:
    from vnakit.units import parse_quantity

    if text is None:
        return None
    try:
        return 10 ** (parse_quantity(text, "dB") / 20) if "db" in text.lower() else float(text)
    except (ValueError, OverflowError):
        raise VnakitError(
            f"--thru-level is a magnitude such as 0.87, or a level such as -1.2dB, not {text!r}."
        ) from None


def _read(file: Path, parameter: str | None, options: dict[str, Any]) -> "tuple[vk.Network, str | None]":
    """Return the file's network and the parameter to fit in it. A lone trace, such as S21, comes as a one-port."""
    from vnakit.formats.dispatch import only_network

    try:
        assumed, notices = _assumptions(file, options)
        found = vk.read_all(file, **options | assumed)
    except FormatError:  # it is no bare table
        found, notices = vk.read_all(file, **options), []
    lone = [data for data in found if data.trace and (parameter or data.trace).lower() == data.trace.lower()]
    if len(lone) == 1 and (parameter or len(found) == 1):
        network, parameter = lone[0].network, None
    else:
        network = only_network(found, str(file))
    return network.replace(warnings=[*network.warnings, *map(warn, notices)]), parameter


def _assumptions(file: Path, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return how to read three bare columns, and the notice that says so. Q is the same in any unit of frequency."""
    from vnakit.formats.tables import read_table

    table = read_table(file)
    if table.header or table.values.shape[1] != 3:
        return {}, []
    assumed, words = {}, []
    if not options["unit"]:
        stated = re.search(r"(?i)freq\w*[\s:=(\[]+(?:in |units?[\s:=]+)?([kmg]?hz)\b", "\n".join(table.notes))
        highest = table.values[:, 0].max()
        assumed["unit"] = stated[1] if stated else "GHz" if highest < 200 else "MHz" if highest < 2e5 else "Hz"
        words += [] if stated else [f"frequencies in {assumed['unit']} (--input-unit)"]
    if not options["format"]:
        assumed["format"] = "RI"
        words.append("real and imaginary parts (--input-format)")
    return assumed, [f"{file} does not name its columns. They were taken as {' and '.join(words)}."] if words else []
