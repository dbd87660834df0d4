"""`CalKit`: a set of standards' definitions, built in or from a file."""

from __future__ import annotations

import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from vnakit.calibration.kits import builtin
from vnakit.calibration.kits.checking import checked_kit, located
from vnakit.calibration.kits.schema import FORMAT, KINDS, SEXES, TWO_PORT_KINDS, KitEntry, Sex
from vnakit.calibration.kits.standard import KitStandard, describe_range
from vnakit.errors import CalibrationError, FormatError, suggest
from vnakit.files import atomic_write, convert_table, read_toml

__all__ = ["CalKit", "KitStandard"]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CalKit:
    """The definitions of a calibration kit's standards. It never changes. Get one from `CalKit.load`.

    Attributes:
        name, description, source: What the kit is, and where its figures come from.
        z0: The impedance that every standard is referred to. In waveguide it is only a label.
        f_min, f_max: The range that the kit is made for.
        default_sex: The sex that `find` takes when none is asked for, if the kit states one.
        repeatability: The standard uncertainty that each connection of a standard adds, if the kit states one.
        standards: Every standard, in the file's order.
    """

    name: str
    description: str
    source: str
    z0: float
    f_min: float
    f_max: float
    default_sex: Sex | None
    repeatability: float | None
    standards: tuple[KitStandard, ...]
    _entry: KitEntry

    def __init__(self, table: Mapping[str, Any], *, where: str = "The kit", folder: Path | None = None) -> None:
        """Build a kit from the contents of a kit file. `where` names it in messages; `folder` holds its data files."""
        entry = convert_table(_plain(_without_version(table, where)), KitEntry, where)
        standards = []
        with located(where):
            entry = checked_kit(msgspec.structs.replace(entry, name=entry.name.strip() or "unnamed"), folder)
        for number, standard in enumerate(entry.standard, start=1):
            with located(f"{where}: standard {number} ({standard.name})"):
                standards.append(KitStandard(standard, entry))
        vars(self).update(name=entry.name, description=entry.description, source=entry.source, z0=entry.z0)
        vars(self).update(f_min=entry.f_min or 0.0, f_max=entry.f_max or math.inf, default_sex=entry.default_sex)
        vars(self).update(repeatability=entry.repeatability, standards=tuple(standards), _entry=entry)

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str], *, folder: str | os.PathLike[str] = "") -> CalKit:
        """Return a built-in kit by name, or read a kit file: TOML, Keysight .xkt or LibreVNA .calkit.

        A relative path counts from `folder`.
        """
        if name := builtin.canonical_name(os.fspath(name_or_path)):
            return cls(builtin.kit_table(name), where=f"Kit {name}")
        path = Path(folder, name_or_path)
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            known = suggest(os.fspath(name_or_path), builtin.names())
            raise FormatError(
                f"There is no kit file {path}."
                if path.suffix[1:].isalpha()
                else f"{os.fspath(name_or_path)!r} is neither a built-in kit nor a file. {known} "
                "Kits with similar names differ, so describe any other in a kit file."
            )
        table = _read_table(path)
        if not any(key.lower() == "name" and value for key, value in table.items()):
            table["name"] = path.stem
        return cls(table, where=str(path), folder=path.parent)

    @classmethod
    def from_toml(cls, text: str) -> CalKit:
        """Return the kit that `to_toml` wrote. No file is read."""
        try:
            return cls(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise FormatError(f"The kit is not valid TOML: {error}.") from None

    @classmethod
    def waveguide(cls, band: str, *, length: float | str | None = None, resistivity: float | None = None) -> CalKit:
        """Return a band's kit, such as "WR-90", for a shim of the given `length` and walls of `resistivity` (ohm m)."""
        return cls(builtin.waveguide_table(band, length, resistivity), where=f"Kit {band}")

    @staticmethod
    def builtin_names() -> tuple[str, ...]:
        """Return the names that `load` knows."""
        return builtin.names()

    def to_toml(self) -> str:
        """Return the kit as a kit file that needs no other file, and gives back exactly the same numbers."""
        import tomli_w

        table = {"format": FORMAT, "name": self.name, "z0": self.z0} | msgspec.to_builtins(self._entry)
        # One [[standard]] each: the library would put short ones on a single line.
        standards = [_standard_toml(standard) for standard in table.pop("standard")]
        return "\n".join([tomli_w.dumps(table), *standards])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write `to_toml` to a .toml file."""
        if Path(path).suffix.lower() != ".toml":
            raise FormatError(f"A kit is saved as TOML, so {path} must end in .toml.")
        with atomic_write(path, overwrite=overwrite) as file:
            file.write(self.to_toml().encode())

    def find(self, kind: str, name: str | None = None, sex: str | None = None) -> KitStandard | None:
        """Return the kit's standard of this kind, or None if it has none. It never guesses between two that differ.

        Args:
            kind: "short", "open", "load", "reflect", "thru" or "line".
            name: Picks one standard, in any case.
            sex: "male" or "female": that of the standard, not of the test port. A standard without one fits both.
        """
        if kind not in KINDS:
            raise CalibrationError(f"{kind!r} is not a kind of standard. {suggest(kind, KINDS)}")
        if sex is not None and (sex := str(sex).lower()) not in SEXES:
            raise CalibrationError(f'The sex of a standard is "male" or "female", not {sex!r}.')
        found = [one for one in self.standards if one.kind == kind] if name is None else self._named(kind, name)
        if not found:
            return None
        if sex is not None:
            fitting = _of_sex(found, sex)
            if not fitting:
                raise CalibrationError(f"Kit {self.name} has no {sex} {name or kind}, only {_names(found)}.")
            found = fitting
        elif self.default_sex is not None:
            found = _of_sex(found, self.default_sex) or found
        if all(found[0].same_definition(other) for other in found[1:]):
            return found[0]
        if {one.sex for one in found} >= set(SEXES):
            raise CalibrationError(
                f"The male and the female {kind} of kit {self.name} differ. Give the sex of the standard, "
                f'sex = "male" or "female" (the opposite of the test port\'s), or its name: {_names(found)}.'
            )
        raise CalibrationError(f"Kit {self.name} has more than one {kind}. Name one of {_names(found)}.")

    def _named(self, kind: str, name: str) -> list[KitStandard]:
        named = [one for one in self.standards if one.name.casefold() == name.strip().casefold()]
        if not named:
            known = suggest(name, (one.name for one in self.standards))
            raise CalibrationError(f"Kit {self.name} has no standard named {name!r}. {known}")
        usable = [one for one in named if one.kind == kind] or [one for one in named if _can_serve(one, kind)]
        if not usable:
            raise CalibrationError(
                f"Standard {named[0].name!r} of kit {self.name} is of kind {named[0].kind}, so it is no {kind}."
            )
        return usable

    def __eq__(self, other: object) -> bool:
        return self._entry == other._entry if isinstance(other, CalKit) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.name, self.z0, len(self.standards)))

    def __repr__(self) -> str:
        extent = describe_range(self.f_min, self.f_max)
        return f"<CalKit {self.name!r}: {len(self.standards)} standards, {self.z0:g} ohm, {extent}>"


def _read_table(path: Path) -> dict[str, Any]:
    suffix = path.suffix.lower()
    if suffix == ".xkt":
        from vnakit.calibration.kits.xkt import read_xkt

        return read_xkt(path)
    if suffix == ".calkit":
        from vnakit.calibration.kits.librevna import read_calkit

        return read_calkit(path)
    if suffix == ".cal":
        raise FormatError(f"{path} holds raw readings, not a kit. `vnakit kits import` turns them into a recipe.")
    if suffix != ".toml":
        raise FormatError(f"{path} is not a kit file that vnakit reads: those end in .toml, .xkt or .calkit.")
    return read_toml(path)


def _without_version(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Check the version before the keys, which a newer format may have added to."""
    version = next((value for key, value in table.items() if key.lower() == "format"), FORMAT)
    if type(version) is not int or version < 1:
        raise FormatError(f"{where}: format is the kit file's version, such as {FORMAT}, not {version!r}.")
    if version > FORMAT:
        raise FormatError(f"{where} is in kit format {version}, and this vnakit reads up to {FORMAT}. Upgrade vnakit.")
    return {key: value for key, value in table.items() if key.lower() != "format"}


def _plain(value: Any) -> Any:
    """Return tables with Python's own numbers in place of numpy's, which a script may have computed."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _standard_toml(standard: dict[str, Any]) -> str:
    import tomli_w

    rows: dict[str, Any] = {key: standard.pop(key) for key in ("table", "covariance_table") if key in standard}
    uncertainty = {"uncertainty": standard.pop("uncertainty")} if "uncertainty" in standard else {}
    return (
        "[[standard]]\n"
        + tomli_w.dumps(standard)
        + tomli_w.dumps(rows, multiline_strings=True)
        + tomli_w.dumps(uncertainty).replace("[uncertainty]", "[standard.uncertainty]")
    )


def _of_sex(standards: Sequence[KitStandard], sex: str) -> list[KitStandard]:
    return [one for one in standards if one.sex in (sex, None)]


def _can_serve(standard: KitStandard, kind: str) -> bool:
    """Whether a standard that is asked for by name may stand in for another kind."""
    if kind in TWO_PORT_KINDS:
        return standard.nports == 2
    return standard.nports == 1 and "reflect" in (kind, standard.kind)


def _names(standards: Sequence[KitStandard]) -> str:
    return ", ".join(repr(one.name) for one in standards)
