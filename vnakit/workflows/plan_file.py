"""Plans as TOML files."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Literal

import msgspec

from vnakit.archive.archive import Archive
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.certificates import Certificate, read_certificate, read_reference
from vnakit.calibration.uncertainty.declared import recipe_inputs
from vnakit.errors import FormatError
from vnakit.files import convert_table, read_toml, resolve_path
from vnakit.formats.dispatch import read
from vnakit.network.limits import UNITS, Limit, LimitQuantity
from vnakit.network.network import Network
from vnakit.units import parse_quantity
from vnakit.workflows.dut_list import read_duts
from vnakit.workflows.plan import CheckStandard, Dut, Plan
from vnakit.workflows.recipe_file import Quantity, SweepTable, located, quantity


class _DutTable(msgspec.Struct):
    name: str
    metadata: dict[str, Any] = {}
    simulate: str | None = None


class _LimitTable(msgspec.Struct):
    parameter: str
    min: Quantity | list[Quantity] | None = None
    max: Quantity | list[Quantity] | None = None
    quantity: LimitQuantity = "db"
    start: Quantity | None = None
    stop: Quantity | None = None
    aperture: int = 2
    guard_band: float | None = None
    name: str = ""


class _CheckTable(msgspec.Struct):
    name: str
    tolerance: float
    every: int | None = None
    interval: Quantity | None = None
    reference: str | None = None
    ports: list[int] | None = None
    on_drift: Literal["stop", "continue"] = "continue"
    simulate: str | None = None


class _CalibrationTable(msgspec.Struct):
    archive: str
    name: str | None = None


class _ShiftTable(msgspec.Struct):
    delay: Quantity | list[Quantity] | None = None
    loss: Quantity | list[Quantity] | None = None
    loss_frequency: Quantity | None = None


class _PlanTable(msgspec.Struct):
    archive: str
    duts: str | list[str] | None = None
    dut: list[_DutTable] = []
    name_column: str | None = None
    name: str | None = None
    prefix: str | None = None
    instrument: str | None = None
    driver: str | None = None
    backend: str | None = None
    timeout: Quantity | None = None
    calibration: str | _CalibrationTable | None = None
    sweep: SweepTable | None = None
    ports: list[int] | None = None
    left: str | None = None
    right: str | None = None
    shift: _ShiftTable | None = None
    passive: bool | None = None
    interpolate: bool | None = None
    uncertainty: bool | dict[str, Any] = False
    metadata: dict[str, Any] | None = None
    limit: list[_LimitTable] = []
    check: _CheckTable | None = None
    repeats: int | None = None
    interval: Quantity | None = None
    both_ways: bool | None = None
    prompt: bool | None = None
    retries: int | None = None
    retry_wait: Quantity | None = None
    simulate: str | None = None


_AS_WRITTEN = (
    *("name", "prefix", "instrument", "driver", "backend", "ports", "passive", "interpolate", "metadata"),
    *("repeats", "both_ways", "prompt", "retries"),
)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan, and the files that it names relative to itself. The run is named after the file by default."""
    path = Path(path)
    folder, data = path.parent, read_toml(path)
    if "method" in data:
        raise FormatError(f"{path} is a recipe, not a plan. Use `vnakit calibrate`.")
    table = convert_table(data, _PlanTable, str(path))
    limits = []
    for number, entry in enumerate(table.limit, 1):
        with located(f"{path}, limit {number}"):
            limits.append(_limit(entry))
    with located(str(path)):
        given = {key: getattr(table, key) for key in _AS_WRITTEN}
        given |= {key: quantity(getattr(table, key), "s") for key in ("timeout", "interval", "retry_wait")}
        inputs = table.uncertainty
        archive, calibration = resolve_path(table.archive, folder), _calibration(table.calibration, folder)
        return Plan(
            archive,
            _duts(table, folder),
            calibration=calibration,
            sweep=None if table.sweep is None else table.sweep.build(),
            left=_fixture(_path(table.left, folder), archive, calibration),
            right=_fixture(_path(table.right, folder), archive, calibration),
            shift=None if table.shift is None else _shift(table.shift),
            uncertainty=inputs if isinstance(inputs, bool) else recipe_inputs(inputs, folder) or True,
            limits=limits,
            check=None if table.check is None else _check(table.check, table.simulate, folder),
            **{"name": path.stem, **{key: value for key, value in given.items() if value is not None}},
        )


def _path(written: str | None, folder: Path) -> Path | None:
    return None if written is None else resolve_path(written, folder)


def _network(written: str | None, folder: Path) -> Network | None:
    return None if written is None else read(resolve_path(written, folder))


def _fixture(path: Path | None, archive: Path, calibration: Calibration | str | None) -> Network | Certificate | None:
    """A certificate states no impedance, so it takes the calibration's."""
    fixture = None if path is None else read_reference(path)
    if path is None or isinstance(fixture, Network):
        return fixture
    solved = calibration if isinstance(calibration, Calibration) else Archive(archive, "r").calibration(calibration)
    return read_certificate(path, z0=float(solved.z0[0, 0].real))


def _duts(table: _PlanTable, folder: Path) -> list[Dut]:
    if (table.duts is None) == (not table.dut):
        raise FormatError('Give the DUTs in one way: duts = "list.csv", duts = ["a", "b"], or a [[dut]] for each.')
    if isinstance(table.duts, str):
        duts = read_duts(resolve_path(table.duts, folder), table.name_column or "name")
    elif table.name_column is not None:
        raise FormatError("name_column is for DUTs that are listed in a CSV file. Leave it out.")
    else:
        duts = [Dut(name) for name in table.duts or ()]
        duts += [Dut(each.name, each.metadata, simulate=_path(each.simulate, folder)) for each in table.dut]
    default = _path(table.simulate, folder)
    return [dataclasses.replace(dut, simulate=dut.simulate or default) for dut in duts]


def _calibration(written: str | _CalibrationTable | None, folder: Path) -> Calibration | str | None:
    if isinstance(written, str) and Path(written).suffix.lower() in (".h5", ".hdf5"):
        written = _CalibrationTable(written)
    if not isinstance(written, _CalibrationTable):
        return written
    return Archive(resolve_path(written.archive, folder), "r").calibration(written.name)


def _quantities(written: Quantity | list[Quantity] | None, unit: str) -> Any:
    return [parse_quantity(each, unit) for each in written] if isinstance(written, list) else quantity(written, unit)


def _shift(table: _ShiftTable) -> dict[str, Any]:
    units = {"delay": "s", "loss": "dB", "loss_frequency": "Hz"}
    values = {key: _quantities(getattr(table, key), unit) for key, unit in units.items()}
    return {key: value for key, value in values.items() if value is not None}


def _limit(table: _LimitTable) -> Limit:
    unit = UNITS[table.quantity]
    units = {"start": "Hz", "stop": "Hz", **({"min": unit, "max": unit} if unit else {})}
    values = {key: _quantities(getattr(table, key), unit) for key, unit in units.items()}
    return Limit(**msgspec.structs.asdict(table) | values)


def _check(table: _CheckTable, simulate: str | None, folder: Path) -> CheckStandard:
    values: dict[str, Any] = {
        "interval": quantity(table.interval, "s"),
        "reference": _network(table.reference, folder),
        "simulate": _path(table.simulate or simulate, folder),
    }
    return CheckStandard(**msgspec.structs.asdict(table) | values)
