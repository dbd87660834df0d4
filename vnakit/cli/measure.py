"""`vnakit measure`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli import console
from vnakit.errors import ArchiveError, VnakitError

UncertaintyOption = Annotated[
    bool, typer.Option("--uncertainty", help="Also propagate the uncertainty that the kit and the recipe declare.")
]


def command(
    archive: Annotated[Path, typer.Argument(help="The archive that holds the calibration, and takes the result.")],
    instrument: Annotated[str, typer.Option(help="The analyser's address.")],
    name: Annotated[str, typer.Option(help="The entry's name.")],
    calibration: console.CalibrationOption = None,
    left: console.LeftOption = None,
    right: console.RightOption = None,
    metadata: Annotated[list[str] | None, typer.Option("--metadata", "-m", help="KEY=VALUE; may be repeated.")] = None,
    both_ways: Annotated[
        bool, typer.Option("--both-ways", help="With a one-path calibration: ask to turn the DUT round, too.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Also write the result to this file.")] = None,
    uncertainty: UncertaintyOption = False,
    driver: console.DriverOption = None,
    backend: console.BackendOption = None,
    force: console.ForceOption = False,
    as_json: console.JsonOption = False,
) -> None:
    """Measure a DUT with the calibration's sweep, correct it, and store it."""
    from vnakit.calibration.certificates import read_reference
    from vnakit.calibration.uncertainty.propagation import require_inputs
    from vnakit.calibration.uncertainty.tables import path_beside, warn_of_leftover
    from vnakit.workflows.measure import acquire_for
    from vnakit.workflows.operators import wait_for_enter

    details = dict(map(_key_and_value, metadata or []))
    for path in (output, path_beside(output))[: 1 + uncertainty] if output else ():
        console.check_output(path, force)
    if not archive.exists():
        raise ArchiveError(f"{archive} does not exist. Make it with `vnakit calibrate RECIPE -o {archive}`.")
    with vk.Archive(archive) as store:
        solved = store.calibration(calibration)
        if name in store:
            raise ArchiveError(f"{archive} already holds {name!r}. Choose another name.")
        if both_ways and solved.method != "one-path":
            raise VnakitError("--both-ways is for a one-path calibration; this one measures both directions itself.")
        sides, z0 = {"left": left, "right": right}, float(solved.z0[0, 0].real)
        fixtures = {side: read_reference(path, z0=z0) for side, path in sides.items() if path is not None}
        if uncertainty:
            require_inputs(solved, {side: each for side, each in fixtures.items() if hasattr(each, "covariance")})
        with vk.connect(instrument, driver=driver, backend=backend) as vna:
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
                left=fixtures.get("left"),
                right=fixtures.get("right"),
                uncertainty=uncertainty,
                metadata=details,
            )
        network, uncertain = entry.network, entry.uncertainty
    if output is not None:
        vk.write(network, output, overwrite=force)
        if uncertain is not None:
            uncertain.write_csv(path_beside(output), overwrite=force)
        else:
            warn_of_leftover([path_beside(output)])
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


def _key_and_value(text: str) -> tuple[str, object]:
    """A value is a number or a truth value only if it would be written back the same: "007" stays text."""
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise VnakitError(f"Metadata is written KEY=VALUE, as in wafer=7, not {text!r}.")
    try:
        parsed = json.loads(value)
    except ValueError:
        return key, value
    return key, parsed if isinstance(parsed, int | float) and json.dumps(parsed) == value else value
