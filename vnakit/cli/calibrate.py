"""`vnakit calibrate`."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from vnakit.cli.console import BackendOption, DriverOption, JsonOption, TimeoutOption, complain, say, say_json
from vnakit.errors import ArchiveError, VnakitError

_NOT_AN_ARCHIVE = re.compile(r"\.(s\d+p|ts|csv|txt|toml|json|html?)", re.IGNORECASE)


def command(
    recipe: Annotated[Path, typer.Argument(help="The TOML file that describes the calibration.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The archive to add it to; made if need be.")],
    instrument: Annotated[
        str | None, typer.Option(help="Where to acquire the standards that have no raw file.")
    ] = None,
    driver: DriverOption = None,
    backend: BackendOption = None,
    timeout: TimeoutOption = 10.0,
    name: Annotated[str | None, typer.Option(help="Its name in the archive. By default cal1, cal2, ...")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if the calibration is doubtful.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Solve a calibration, from files or at the bench, and store it."""
    from vnakit.archive.archive import checked_name

    if _NOT_AN_ARCHIVE.fullmatch(output.suffix) and not output.exists():
        raise ArchiveError(f"A calibration is stored in an archive, so end {output} in .h5.")
    if instrument is None and (driver or backend):
        raise VnakitError("--driver and --backend say how to reach an instrument. Give --instrument too.")
    if name is not None:
        checked_name(name)
    parsed = vk.read_recipe(recipe)
    if instrument is None:
        calibration = vk.calibrate(parsed)
        with vk.Archive(output) as archive:
            stored = archive.add_calibration(calibration, name)
    else:
        # The archive is opened first, so that nobody connects standards for a result that cannot be stored.
        with (
            vk.connect(instrument, driver=driver, backend=backend, timeout=timeout) as vna,
            vk.Archive(output) as archive,
        ):
            if name in archive.calibration_names:
                raise ArchiveError(f"{output} already holds a calibration named {name!r}. Choose another name.")
            calibration = _at_bench(parsed, vna, archive)
            stored = archive.add_calibration(calibration, name)
    if as_json:
        say_json({"archive": output, "name": stored, **calibration.to_dict()})
    else:
        say(f"{calibration.summary(warnings=False)}\nStored as {stored} in {output}")
    if strict and not calibration.diagnostics.ok:
        raise typer.Exit(1)


def _at_bench(recipe: "vk.Recipe", vna: "vk.Analyzer", archive: "vk.Archive") -> "vk.Calibration":
    """Calibrate, and if that fails keep the sweeps that were made."""
    measured: list[vk.Standard] = []
    try:
        return vk.calibrate(recipe, instrument=vna, on_measured=measured.append)
    except BaseException:
        prefix = f"unsolved {datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}"
        for number, standard in enumerate(measured, 1):
            if standard.raw is not None:
                details = {"kind": standard.kind, "ports": list(standard.ports)}
                archive.add(f"{prefix} {number} {standard.kind}", standard.raw, annotations={"standard": details})
        if measured:
            complain(f"The standards measured so far are kept in {archive.path}, as '{prefix} ...'.")
        raise
