"""Recipes as TOML files."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgspec

from vnakit.acquisition.sweep import Sweep
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.certificates import Certificate, read_reference
from vnakit.calibration.kits.kit import CalKit
from vnakit.calibration.methods import find_method
from vnakit.calibration.prepare import check_recipe
from vnakit.calibration.recipe import Definition, Kind, Recipe, Standard, SwitchTerms
from vnakit.calibration.uncertainty.declared import recipe_inputs, standard_inputs
from vnakit.errors import CalibrationError, FormatError, VnakitError
from vnakit.files import convert_table, read_toml, resolve_path
from vnakit.formats.dispatch import read
from vnakit.network.network import Network
from vnakit.units import parse_quantity

Quantity = float | str
_LOOKS_LIKE_A_FILE = re.compile(r"[/\\]|\.(?:[syz]\d+p|ts|csv|txt|cti|mdf)$", re.IGNORECASE)


class SegmentTable(msgspec.Struct):
    start: Quantity
    stop: Quantity
    points: int


class SweepTable(msgspec.Struct):
    """The `[sweep]` of a recipe or a plan."""

    start: Quantity | None = None
    stop: Quantity | None = None
    points: int | None = None
    spacing: Literal["linear", "log"] = "linear"
    segments: list[SegmentTable] = []
    if_bandwidth: Quantity | None = None
    power: Quantity | None = None
    averages: int = 1
    ports: list[int] | None = None

    def build(self) -> Sweep:
        whole = (self.start, self.stop, self.points)
        if whole.count(None) != (3 if self.segments else 0) or (self.segments and self.spacing == "log"):
            raise FormatError(
                "A sweep has start, stop and points, or else a list of linear segments that each have them."
            )
        spans: list[Any] = [msgspec.structs.astuple(segment) for segment in self.segments] or [whole]
        segments: Any = [(parse_quantity(a, "Hz"), parse_quantity(b, "Hz"), points) for a, b, points in spans]
        return Sweep(
            "segmented" if self.segments else self.spacing,
            segments,
            if_bandwidth=quantity(self.if_bandwidth, "Hz"),
            power=quantity(self.power, "dBm"),
            averages=self.averages,
            ports=None if self.ports is None else tuple(self.ports),
        )


class _StandardTable(msgspec.Struct):
    kind: Kind
    raw: str | None = None
    port: int | list[int] | None = None
    ports: list[int] | None = None
    definition: str | float | list[str | float] | None = None
    sex: str | list[str] | None = None
    delay: Quantity | None = None
    length: Quantity | None = None
    offset: Quantity | None = None
    estimate: float | str | list[float] | None = None
    uncertainty: Any = None
    name: str = ""


class _SwitchTable(msgspec.Struct):
    forward: str
    reverse: str


class _RecipeTable(msgspec.Struct):
    method: str
    standard: list[_StandardTable] = []
    kit: str | None = None
    sex: str | None = None
    z0: Quantity | None = None
    switch_terms: str | bool | _SwitchTable | None = None
    eps_eff: float | None = None
    plane: Literal["middle", "ends"] | None = None
    line_impedance: Quantity | None = None
    line_capacitance: Quantity | None = None
    load_resistance: Quantity | None = None
    load_inductance: Quantity | None = None
    second_tier: bool = False
    first_tier: str | None = None
    sweep: SweepTable | None = None
    uncertainty: dict[str, Any] | None = None


def quantity(value: Quantity | None, unit: str) -> float | None:
    return None if value is None else parse_quantity(value, unit)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say in any error which part of which file it came from."""
    try:
        yield
    except VnakitError as error:
        raise type(error)(f"{where}: {error}") from None


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """Read a recipe, and the files that it names relative to itself."""
    path = Path(path)
    data = read_toml(path)
    if data.get("method") == "assemble":
        raise FormatError(f"{path} describes an N-port, not a calibration. Use `vnakit assemble`.")
    table = convert_table(data, _RecipeTable, str(path))
    with located(str(path)):
        kit = None if table.kit is None else CalKit.load(table.kit, folder=path.parent)
        z0 = quantity(table.z0, "ohm")
    # A certificate states no impedance, so it shares the kit's, or else the result's.
    reader = _Reader(path.parent, kit.z0 if kit else z0 if z0 and z0 > 0 else 50.0)
    standards = []
    for number, entry in enumerate(table.standard, 1):
        with located(f"{path}, standard {number} ({entry.kind})"):
            standards.append(reader.standard(entry, table.sex))
    with located(str(path)):
        recipe = Recipe(
            table.method,
            standards,
            kit=kit,
            switch_terms=reader.switch_terms(table.switch_terms),
            z0=z0,
            options={
                "eps_eff": table.eps_eff,
                "plane": table.plane,
                "line_impedance": quantity(table.line_impedance, "ohm"),
                "line_capacitance": quantity(table.line_capacitance, "F/m"),
                "load_resistance": quantity(table.load_resistance, "ohm"),
                "load_inductance": quantity(table.load_inductance, "H"),
            },
            second_tier=table.second_tier,
            first_tier=None if table.first_tier is None else reader.calibration(table.first_tier),
            sweep=None if table.sweep is None else table.sweep.build(),
            uncertainty=recipe_inputs(table.uncertainty, path.parent),
        )
        check_recipe(recipe, find_method(recipe.method))
    return recipe


class _Reader:
    """Reads the files of one recipe, each once."""

    def __init__(self, folder: Path, certificates_z0: float = 50.0) -> None:
        self._folder, self._certificates_z0 = folder, certificates_z0
        self._networks: dict[str, Network] = {}

    def network(self, written: str) -> Network:
        if written not in self._networks:
            self._networks[written] = read(resolve_path(written, self._folder))
        return self._networks[written]

    def calibration(self, written: str) -> Calibration:
        from vnakit.archive.archive import Archive

        with Archive(resolve_path(written, self._folder), "r") as archive:
            return archive.calibration()

    def standard(self, entry: _StandardTable, sex: str | None) -> Standard:
        if entry.port is not None and entry.ports is not None:
            raise FormatError("port and ports mean the same. Keep one.")
        ports = entry.ports if entry.port is None else entry.port
        given = entry.definition if isinstance(entry.definition, list) else [entry.definition]
        definitions: tuple[Any, ...] = tuple(self._definition(each) for each in given if each is not None)
        if isinstance(entry.definition, list) and any(isinstance(each, Certificate) for each in definitions):
            raise FormatError("A certificate cannot stand in a list of definitions. List the standard once a port.")
        return Standard(
            entry.kind,
            None if entry.raw is None else self.network(entry.raw),
            ports=(ports,) if isinstance(ports, int) else tuple(ports or ()),
            definition=definitions if isinstance(entry.definition, list) else next(iter(definitions), None),
            sex=tuple(entry.sex) if isinstance(entry.sex, list) else entry.sex or sex,
            delay=quantity(entry.delay, "s"),
            length=quantity(entry.length, "m"),
            offset=quantity(entry.offset, "m"),
            estimate=_estimate(entry.estimate),
            uncertainty=standard_inputs(entry.uncertainty, self._folder),
            name=entry.name,
        )

    def _definition(self, written: str | float) -> Definition | Certificate:
        if isinstance(written, str):
            is_file = resolve_path(written, self._folder).is_file() or _LOOKS_LIKE_A_FILE.search(written)
            if is_file and Path(written).suffix.lower() in (".csv", ".tsv", ".txt"):
                return read_reference(resolve_path(written, self._folder), z0=self._certificates_z0)
            return self.network(written) if is_file else written
        return written

    def switch_terms(self, written: str | bool | _SwitchTable | None) -> SwitchTerms:
        if isinstance(written, _SwitchTable):
            return {"forward": self.network(written.forward), "reverse": self.network(written.reverse)}
        if isinstance(written, str):
            return self.network(written)
        return False if written is False else None


def _estimate(written: float | str | list[float] | None) -> complex | None:
    if isinstance(written, list) and len(written) == 2:
        return complex(*written)
    if isinstance(written, list | str):
        text = str(written).strip().lower().replace("−", "-").replace(" ", "")
        try:
            return {"short": -1, "open": 1}.get(text) or complex(text)
        except ValueError:
            raise CalibrationError(
                f'An estimate is a number, [real, imaginary], "short" or "open", not {written!r}.'
            ) from None
    return written
