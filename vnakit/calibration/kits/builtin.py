"""The kits that come with vnakit: one file for each coaxial kit, and one table for the waveguide bands."""

import functools
import math
import re
import tomllib
from importlib import resources
from typing import Any

from vnakit.errors import CalibrationError, suggest
from vnakit.units import SPEED_OF_LIGHT, format_frequency, format_quantity, parse_quantity

_BANDS = "waveguide-bands"


@functools.cache
def _texts() -> dict[str, str]:
    files = sorted(resources.files("vnakit_calkits").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files if file.name.endswith(".toml")}


@functools.cache
def _bands() -> dict[str, Any]:
    return tomllib.loads(_texts()[_BANDS])


def names() -> tuple[str, ...]:
    return (*(name for name in _texts() if name != _BANDS), *_bands()["bands"])


def canonical_name(name: str) -> str | None:
    """Return the built-in name that `name` spells in any case, with or without its hyphen."""
    return next((known for known in names() if _bare(known) == _bare(name)), None)


def _bare(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).upper()


def kit_table(name: str) -> dict[str, Any]:
    """Return the contents of the kit file that has this canonical name."""
    return waveguide_table(name) if name in _bands()["bands"] else tomllib.loads(_texts()[name])


def waveguide_table(band: str, length: float | str | None = None, resistivity: float | None = None) -> dict[str, Any]:
    """Return a kit whose offset short and line are one shim: `length` thick, or a quarter wave at mid-band."""
    bands = _bands()["bands"]
    if (name := canonical_name(band)) not in bands:
        raise CalibrationError(f"{band!r} is not a waveguide band that vnakit knows. {suggest(band, bands)}")
    width, height = (parse_quantity(bands[name][key], "m") for key in ("width", "height"))
    f_min, f_max = (parse_quantity(bands[name][key], "Hz") for key in ("f_min", "f_max"))
    shim: dict[str, Any] = {}
    if length is None:
        centre, cutoff = math.sqrt(f_min * f_max), SPEED_OF_LIGHT / (2 * width)
        length = round(SPEED_OF_LIGHT / (4 * math.sqrt(centre**2 - cutoff**2)), 7)
        shim["note"] = (
            f"Its length, {format_quantity(length, 'm')}, is nominal: a quarter wave at {format_frequency(centre, 4)}. "
            "A real shim differs, so give the length of yours."
        )
    shim["length"] = parse_quantity(length, "m")
    return {
        "name": name,
        "description": f"Waveguide, {1e3 * width:g} mm by {1e3 * height:g} mm, with ideal standards",
        "source": _bands()["source"],
        "units": "si",
        "f_min": f_min,
        "f_max": f_max,
        "waveguide": {"width": width, "height": height} | ({"resistivity": resistivity} if resistivity else {}),
        "standard": [
            {"kind": "short"},
            {"kind": "reflect", "name": "offset short", "termination": "short", **shim},
            {"kind": "load"},
            {"kind": "thru"},
            {"kind": "line", **shim},
        ],
    }
