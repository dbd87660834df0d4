"""Checks a kit file's entries, and brings them to the form that is stored: numbers only, and no other file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from vnakit.calibration.certificates import Certificate, read_certificate, read_reference
from vnakit.calibration.kits import tables
from vnakit.calibration.kits.coefficients import allowed_coefficients, stated_coefficients, to_number
from vnakit.calibration.kits.schema import KitEntry, StandardEntry, WaveguideEntry
from vnakit.errors import FormatError, VnakitError, suggest
from vnakit.files import resolve_path
from vnakit.network.network import Network
from vnakit.units import parse_quantity


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in front of any complaint."""
    try:
        yield
    except VnakitError as error:
        raise FormatError(f"{where}: {error}") from None


def checked_kit(kit: KitEntry, folder: Path | None) -> KitEntry:
    """Return the kit in its stored form. The files that it names are read from `folder`."""
    if not kit.standard:
        raise FormatError("The kit has no standards. Add a [[standard]] table for each.")
    if not 0 <= (kit.repeatability or 0) <= 1:
        raise FormatError(f"repeatability is a standard uncertainty of S, such as 3e-4; not {kit.repeatability}.")
    guide = None if kit.waveguide is None else _checked_waveguide(kit.waveguide)
    kit = replace(kit, z0=_positive("z0", kit.z0, "ohm"), waveguide=guide, **_range(kit))
    standards: dict[tuple[str, str, str | None], StandardEntry] = {}
    for number, entry in enumerate(kit.standard, start=1):
        name = entry.name.strip() or " ".join(filter(None, (entry.kind, entry.sex)))
        with located(f"standard {number} ({name})"):
            if (identity := (name.casefold(), entry.kind, entry.sex)) in standards:
                raise FormatError(f"An earlier {entry.kind} has the same name. Give each its own.")
            standards[identity] = _checked_standard(replace(entry, name=name, **_range(entry)), kit, folder)
    return replace(kit, standard=tuple(standards.values()))


def _positive(key: str, value: float | str, unit: str) -> float:
    with located(key):
        if (number := parse_quantity(value, unit)) <= 0:
            raise FormatError(f"It must be above zero, not {value!r}.")
    return number


def _range(entry: KitEntry | StandardEntry) -> dict[str, float | None]:
    f_min = None if entry.f_min is None else parse_quantity(entry.f_min, "Hz")
    f_max = None if entry.f_max is None else _positive("f_max", entry.f_max, "Hz")
    if not 0 <= (f_min or 0) <= (f_max or math.inf):
        raise FormatError(f"f_min ({entry.f_min}) must lie between zero and f_max.")
    return {"f_min": f_min, "f_max": f_max}


def _checked_waveguide(guide: WaveguideEntry) -> WaveguideEntry:
    if (guide.width is None) == (guide.cutoff is None):
        raise FormatError("[waveguide] needs either width or cutoff.")
    if guide.resistivity is not None and guide.height is None:
        raise FormatError("[waveguide] needs its height to give a loss from resistivity.")
    units = {"width": "m", "height": "m", "cutoff": "Hz", "resistivity": "ohm m"}
    given = {key: getattr(guide, key) for key in units if getattr(guide, key) is not None}
    return WaveguideEntry(**{key: _positive(key, value, units[key]) for key, value in given.items()})


def _checked_standard(entry: StandardEntry, kit: KitEntry, folder: Path | None) -> StandardEntry:
    entry = _with_files_inline(entry, kit, folder)
    by_model = entry.table is None
    if (entry.termination is not None) != (entry.kind == "reflect" and by_model):
        raise FormatError('A reflect needs either data or termination = "short", "open" or "load"; no other has one.')
    if entry.capacitor_first is not None and not (by_model and entry.ending == "load"):
        raise FormatError("capacitor_first belongs to the model of a load. Remove it.")
    if entry.sex and entry.nports == 2:
        raise FormatError(f"A {entry.kind} has two ends, and so no sex. Remove it, and tell adapters apart by name.")
    entry = _with_uncertainty_checked(entry)
    stated = stated_coefficients(entry)
    uncertain = entry.uncertainty if isinstance(entry.uncertainty, dict) else {}
    _check_keys([*stated, *entry.single_source], uncertain, entry, kit)
    entry = replace(entry, **{key: to_number(key, value, kit.units) for key, value in stated.items()})
    _check_values(stated_coefficients(entry), uncertain)
    return entry


def _check_keys(stated: list[str], uncertain: dict[str, float], entry: StandardEntry, kit: KitEntry) -> None:
    allowed = allowed_coefficients(entry, kit)
    if entry.table is not None and uncertain:
        raise FormatError("Data has no coefficients to be uncertain. Give one figure, or a certificate.")
    for key in (*stated, *uncertain):
        if key not in allowed:
            what = "defined by data" if entry.table is not None else "in waveguide" if kit.waveguide else "in coax"
            remedy = suggest(key, allowed) if allowed else "Remove it."
            raise FormatError(f"{key!r} has no effect on this {entry.kind}, which is {what}. {remedy}")
    if (stated or uncertain) and kit.units is None:
        raise FormatError(
            'Coefficients need their units. Start the kit with units = "keysight", "rohde-schwarz", "anritsu" or "si".'
        )


def _check_values(stated: dict[str, float], uncertain: dict[str, float]) -> None:
    keys = stated.keys() | uncertain.keys()
    if {"delay", "length"} <= keys:
        raise FormatError("Give the offset as a delay or as a length, not both.")
    if "eps_eff" in keys and "length" not in stated:
        raise FormatError("eps_eff turns a mechanical length into a delay. Give length too, or remove it.")
    for key in ("offset_z0", "eps_eff"):
        if stated.get(key, 1) <= 0:
            raise FormatError(f"{key} must be above zero, not {stated[key]:g}.")
    for key in ("loss", "resistance"):
        if stated.get(key, 0) < 0:
            raise FormatError(f"{key} must not be negative, but is {stated[key]:g}.")


def _with_uncertainty_checked(entry: StandardEntry) -> StandardEntry:
    if entry.uncertainty is None:
        return entry
    if entry.covariance_table is not None:
        raise FormatError("Give uncertainty or covariance_table, not both.")
    figures: dict[str, Any] = {"": entry.uncertainty}
    if isinstance(entry.uncertainty, dict):
        figures = {key.lower(): figure for key, figure in entry.uncertainty.items()}
        entry = replace(entry, uncertainty=figures or None)
    if not all(0 <= figure < 1e100 for figure in figures.values()):
        raise FormatError("An uncertainty must be finite and not negative.")
    if figures.get("", 0) > 1:
        raise FormatError(f"{figures['']:g} is too large for an uncertainty of S, which is linear and not in dB.")
    return entry


def _with_files_inline(entry: StandardEntry, kit: KitEntry, folder: Path | None) -> StandardEntry:
    certificate = None
    if entry.data is not None:
        if entry.table is not None:
            raise FormatError("Give data or table, not both.")
        found = read_reference(_path(entry.data, folder))
        if isinstance(found, Certificate) and entry.uncertainty is None:
            certificate = found
        network = found.network if isinstance(found, Certificate) else found
        _check_ports(network, entry)
        # A certificate states no impedance, and the one in a waveguide's file is only a label.
        if isinstance(found, Network) and kit.waveguide is None:
            network = network.renormalize(float(kit.z0))
        entry = replace(entry, data=None, table=tables.format_network(network))
    if isinstance(entry.uncertainty, str):
        certificate = read_certificate(_path(entry.uncertainty, folder))
        _check_ports(certificate.network, entry)
    if certificate is None:
        return entry
    if entry.covariance_table is not None:
        raise FormatError("Give a certificate or covariance_table, not both.")
    rows = tables.format_rows(certificate.network.f, certificate.covariance)
    return replace(entry, uncertainty=None, covariance_table=rows)


def _path(name: str, folder: Path | None) -> Path:
    if folder is None:
        raise FormatError(f"It names the file {name!r}, but text has no folder to look in. Use CalKit.load.")
    return resolve_path(name, folder)


def _check_ports(network: Network, entry: StandardEntry) -> None:
    if network.nports != entry.nports:
        raise FormatError(
            f"A {entry.kind} is a {entry.nports}-port, but {network.describe('its file')} is a {network.nports}-port."
        )
