"""`vnakit measure`."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import console, corrections
from vnakit.errors import ArchiveError, VnakitError

UncertaintyOption = Annotated[
    bool, typer.Option("--uncertainty", help="Also propagate the uncertainty that the kit and the recipe declare.")
]


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration, and takes the result.")],
    instrument: Annotated[str, typer.Option(help="The analyser's address.")],
    name: Annotated[str, typer.Option(help="The entry's name.")],
    calibration: console.CalibrationOption = None,
    port: corrections.PortOption = None,
    left: console.LeftOption = None,
    right: console.RightOption = None,
    passive: corrections.PassiveOption = None,
    interpolate: Annotated[bool, typer.Option("--interpolate", help="Allow fixtures on another grid.")] = False,
    metadata: Annotated[list[str] | None, typer.Option("--metadata", "-m", help="KEY=VALUE; may be repeated.")] = None,
    both_ways: Annotated[
        bool, typer.Option("--both-ways", help="With a one-path calibration: ask to turn the DUT round, too.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Also write the result to this file.")] = None,
    uncertainty: UncertaintyOption = False,
    driver: console.DriverOption = None,
    backend: console.BackendOption = None,
    timeout: console.TimeoutOption = 10.0,
    force: console.ForceOption = False,
    as_json: console.JsonOption = False,
) -> None:
    """Measure a DUT with the calibration's sweep, correct it, and store it."""
    from vnakit.archive.archive import checked_name
    from vnakit.archive.processing import Processing
    from vnakit.calibration.uncertainty.tables import path_beside, warn_of_leftover
    from vnakit.workflows.measure import acquire_for, rehearse_measurement
    from vnakit.workflows.operators import wait_for_enter

    details = _metadata(metadata or [])
    for path in (output, path_beside(output))[: 1 + uncertainty] if output else ():
        console.check_output(path, force)
    if not archive.exists():
        raise ArchiveError(f"{archive} does not exist. Make it with `vnakit calibrate RECIPE -o {archive}`.")
    with vk.Archive(archive) as store:
        solved = store.calibration(calibration)
        if checked_name(name) in store:
            raise ArchiveError(f"{archive} already holds {name!r}. Choose another name.")
        if both_ways and solved.method != "one-path":
            raise VnakitError("--both-ways is for a one-path calibration; this one measures both directions itself.")
        fixtures = corrections.read_fixtures(solved, left, right)
        if uncertainty:
            corrections.require_uncertainty(solved, fixtures)
        rehearse_measurement(Processing(solved, port, interpolate=interpolate).changed(fixtures), output)
        with vk.connect(instrument, driver=driver, backend=backend, timeout=timeout) as vna:
            with console.progress_bar(f"Measuring {name}") as progress:
                raw, reverse = acquire_for(solved, vna, progress=progress), None
            if both_ways:
                wait_for_enter("Turn the DUT round")
                reverse = vna.acquire()
            entry = store.add(
                name,
                raw,
                calibration=solved,
                reverse=reverse,
                ports=port,
                **fixtures,
                passive=passive,
                interpolate=interpolate,
                uncertainty=uncertainty,
                metadata=details,
            )
        network, uncertain = entry.network, entry.uncertainty
    if output is not None:
        try:
            vk.write(network, output, overwrite=force)
            if uncertain is not None:
                uncertain.write_csv(path_beside(output), overwrite=force)
            else:
                warn_of_leftover([path_beside(output)])
        except VnakitError as error:
            error.args = (f"{error} The result is stored in {archive} as {name!r}: `vnakit export` writes it.",)
            raise
    levels = {key: network.db[:, i, j] for key, (i, j) in network.parameter_names.items()}
    if as_json:
        ranges = {key: {"min_db": db.min(), "max_db": db.max()} for key, db in levels.items()}
        facts = {"archive": archive, "name": name, "parameters": ranges, "warnings": network.warnings}
        console.say_json(facts | ({"uncertainty": uncertain.to_dict()} if uncertain else {}))
    else:
        console.say_table((key, f"{db.min():8.2f} to {db.max():8.2f} dB") for key, db in levels.items())
        if uncertain is not None:
            console.say(f"\n{uncertain}\n")
        console.say(f"Stored as {name} in {archive}")


def _metadata(texts: list[str]) -> dict[str, object]:
    details: dict[str, object] = {}
    for key, value in map(_key_and_value, texts):
        if key in details:
            raise VnakitError(f"The metadata {key!r} is given twice. Leave one out.")
        details[key] = value
    return details


def _key_and_value(text: str) -> tuple[str, object]:
    """A value is a number or a truth value only if it would be written back the same: "007" stays text."""
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise VnakitError(f"Metadata is written KEY=VALUE, as in wafer=7, not {text!r}.")
    try:
        parsed = json.loads(value)
    except ValueError:
        return key, value
    is_number = isinstance(parsed, int) or (isinstance(parsed, float) and math.isfinite(parsed))
    return key, parsed if is_number and json.dumps(parsed) == value else value
