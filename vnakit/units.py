"""Quantities as people write and read them."""

import math
import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from vnakit.errors import VnakitError

SPEED_OF_LIGHT = 299_792_458.0
DB_PER_NEPER = 20 / math.log(10)

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "": 0}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_OTHER_UNITS = {
    "m": {"mil": "25.4e-6", "in": "0.0254", "inch": "0.0254"},
    "s": {"min": "60", "h": "3600"},
    "F/m": {"pF/cm": "1e-10", "fF/mm": "1e-12", "pF/mm": "1e-9"},
}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\S*)\s*")


def parse_quantity(value: float | str, unit: str) -> float:
    """Return a number in the SI `unit`, from a number or from text such as "450 um"."""
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.replace("−", "-"))
        scale = _scale(match[2], unit) if match else None
        # Decimal arithmetic, so that "450 um" is the same float as 450e-6.
        number = float(Decimal(match[1]) * scale) if match and scale else math.nan
    else:
        number = math.nan if isinstance(value, bool) else float(value)
    if not math.isfinite(number):
        raise VnakitError(f'{value!r} is not a quantity in {unit}. Give a number, or text such as "1.5 {unit}".')
    return number


def _scale(written: str, unit: str) -> Decimal | None:
    if not written:
        return Decimal(1)
    if written in _OTHER_UNITS.get(unit, {}):
        return Decimal(_OTHER_UNITS[unit][written])
    written = re.sub("(?:Ω|Ω|[oO]hms)", "ohm", written)
    prefix, base = written[: -len(unit)], written[-len(unit) :]
    if base.lower() != unit.lower() or (prefix and unit.startswith("dB")):
        return None
    if unit == "Hz":
        prefix = prefix.upper()  # nobody sweeps in millihertz, and "mhz" is a common way to type MHz
    elif unit == "m" and prefix.isupper():
        return None  # "MM" is not megametres
    return Decimal(10) ** _PREFIXES[prefix] if prefix in _PREFIXES else None


def format_quantity(value: float, unit: str, digits: int = 6) -> str:
    """Return a value with the SI prefix that suits it, such as "2.45 GHz"."""
    step = min(4, max(-5, math.floor(math.log10(abs(value)) / 3))) if value and math.isfinite(value) else 0
    prefix = ("f", "p", "n", "u", "m", "", "k", "M", "G", "T")[step + 5]
    return f"{value / 1000.0**step:.{digits}g} {prefix}{unit}"


def format_frequency(hertz: float, digits: int = 6) -> str:
    return format_quantity(hertz, "Hz", digits)


def describe_grid(f: NDArray[np.float64]) -> str:
    """Return "201 points from 1 GHz to 9 GHz"."""
    if len(f) == 1:
        return f"1 point at {format_frequency(f[0])}"
    return f"{len(f)} points from {format_frequency(f[0])} to {format_frequency(f[-1])}"


def describe_bands(f: NDArray[np.float64], chosen: NDArray[np.bool_]) -> str:
    """Return the frequencies where `chosen` holds, such as "1 GHz to 2 GHz, 5 GHz (12 of 201 points)"."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    bands = [
        format_frequency(f[first]) + (f" to {format_frequency(f[end - 1])}" if end - first > 1 else "")
        for first, end in edges[:3]
    ]
    more = f" and {len(edges) - 3} more bands" if len(edges) > 3 else ""
    return f"{', '.join(bands)}{more} ({np.count_nonzero(chosen)} of {len(f)} points)"
