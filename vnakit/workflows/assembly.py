"""Assembling an N-port by a recipe: from files, or guided at the bench."""

import os
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Literal

import msgspec

from vnakit.acquisition.analyzer import Analyzer
from vnakit.archive.archive import Archive
from vnakit.calibration.assembly import Termination, assemble
from vnakit.errors import FormatError
from vnakit.files import convert_table, read_toml, resolve_path
from vnakit.formats.dispatch import read
from vnakit.network.network import Network
from vnakit.workflows.measure import acquire_for
from vnakit.workflows.operators import wait_for_enter

_IDEAL = {"load": 0.0, "short": -1.0, "open": 1.0}


class _MeasurementTable(msgspec.Struct):
    ports: tuple[int, int]
    file: str


class _AssemblyTable(msgspec.Struct):
    method: Literal["assemble"]
    ports: int
    termination: str | list[str] = "load"
    calibration: str | None = None
    measurement: list[_MeasurementTable] = []


def ask_for_pair(ports: tuple[int, int]) -> None:
    wait_for_enter(
        f"Connect the DUT's ports {ports[0]} and {ports[1]} to the analyser, in that order, and end the others"
    )


def assemble_recipe(
    path: str | os.PathLike[str],
    *,
    instrument: Analyzer | None = None,
    operator: Callable[[tuple[int, int]], object] = ask_for_pair,
) -> Network:
    """Assemble the N-port that a recipe describes. Pairs without a file are acquired, and kept in the archive.

    Args:
        operator: Called with each pair of the DUT's ports, and returns once they are connected.
    """
    path = Path(path)
    table = convert_table(read_toml(path), _AssemblyTable, str(path))
    written = [table.termination] * min(table.ports, 64) if isinstance(table.termination, str) else table.termination
    if not 2 <= table.ports == len(written):
        raise FormatError(f"{path}: ports must be from 2 to 64, with one termination for all or one for each.")
    ends: dict[int, Termination] = {
        port: _IDEAL[name.lower()] if name.lower() in _IDEAL else read(resolve_path(name, path.parent))
        for port, name in enumerate(written, 1)
    }
    measured = {entry.ports: read(resolve_path(entry.file, path.parent)) for entry in table.measurement}
    if len(measured) < len(table.measurement):
        raise FormatError(f"{path} lists the same pair of ports twice. Keep one.")
    missing = [pair for pair in combinations(ends, 2) if pair not in measured and pair[::-1] not in measured]
    if missing and (instrument is None or table.calibration is None):
        raise FormatError(
            f"{path} has no file for the ports {missing[0]}. Add it, or give a calibration and an instrument."
        )
    if table.calibration is not None:
        with Archive(resolve_path(table.calibration, path.parent), "r") as archive:
            calibration = archive.calibration()
        measured = {pair: calibration.correct(raw) for pair, raw in measured.items()}
        for pair in missing:
            assert instrument is not None
            operator(pair)
            raw = acquire_for(calibration, instrument)
            with Archive(archive.path) as store:
                name = f"{path.stem} ports {pair[0]},{pair[1]} {raw.time:%Y-%m-%d %H:%M:%S.%f}"
                measured[pair] = store.add(name, raw, calibration=calibration).network
    return assemble(measured, ends)
