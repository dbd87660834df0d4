"""Declared inputs: checking their tables, and reducing them to plain values that an archive can store.

What these functions return they also accept, so a table may pass through them any number of times.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.calibration.certificates import checked_covariance, read_certificate, without_placeholder
from vnakit.errors import CalibrationError, VnakitError, suggest
from vnakit.files import resolve_path
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid, grid_mismatch
from vnakit.network.network import Network
from vnakit.units import parse_quantity

Folder = str | os.PathLike[str] | None
Table = dict[str, Any]
# One number, or rows of a frequency and a number.
Figure = float | Real
_Reader = Callable[[Any, Folder], Any]

# A figure above these is a slip of units, such as decibels, percent, or micrometres taken for metres.
_LARGEST = {"": 1.0, "m": 0.1, "s": 1e-8, "H": 1e-7, "F/m": 1e-9, "ohm": 100.0, "dB": 10.0}


def standard_inputs(declared: Any, folder: Folder = None) -> float | Table | None:
    """Return the checked `uncertainty` of one standard. Anything but a table describes its definition."""
    if declared is None:
        return None
    if isinstance(declared, Mapping) and "covariance" not in declared:
        return _table(_OF_A_STANDARD, declared, folder)
    spread = _table(_OF_A_STANDARD, {"definition": declared}, folder)["definition"]
    return spread if isinstance(spread, float) else {"definition": spread}


def recipe_inputs(declared: Any, folder: Folder = None) -> Table | None:
    """Return the checked inputs that belong to no one standard. Files count from `folder`."""
    return None if declared is None else _table(_OF_A_RECIPE, declared, folder)


def _table(readers: Mapping[str, _Reader], given: Any, folder: Folder, title: str = "uncertainty, ") -> Table:
    if not isinstance(given, Mapping):
        raise CalibrationError(f"{title}expected a table with some of {', '.join(readers)}, not {given!r}.")
    table: Table = {}
    for written, value in given.items():
        key = re.sub("[- ]", "_", str(written).strip().lower())
        if key not in readers:
            raise CalibrationError(f"{title}unknown key {written!r}. {suggest(key, readers)}")
        if key in table:
            raise CalibrationError(f"{title}the key {key!r} is given twice, in different spellings.")
        try:
            if value is not None:
                table[key] = readers[key](value, folder)
        except VnakitError as error:
            raise type(error)(f"{title}{key}: {error}") from None
    return table


def _number(unit: str, value: Any, folder: Folder = None) -> float:
    if isinstance(value, str) and unit:
        value = parse_quantity(value, unit)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        linear = "" if unit else ", in linear units and not in dB"
        raise CalibrationError(f"A standard uncertainty is a finite number, zero or more{linear}; not {value!r}.")
    if float(value) > _LARGEST[unit]:
        raise CalibrationError(f"{f'{value:g} {unit}'.strip()} is too large for an uncertainty. Check its unit.")
    return float(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _figure(value: Any, folder: Folder = None) -> Figure:
    if not _is_list(value):
        return _number("", value)
    if not len(value) or not all(_is_list(row) and len(row) == 2 and not _is_list(row[0]) for row in value):
        raise CalibrationError('A figure over frequency is rows of two, as in [["1 GHz", 1e-4], ["40 GHz", 1e-3]].')
    f = as_grid([parse_quantity(row[0], "Hz") for row in value])
    return np.column_stack([f, [_number("", row[1]) for row in value]])


def _spread(value: Any, folder: Folder) -> Figure | Table:
    """Read what is known about S-parameters: a figure, or a covariance over frequency."""
    if isinstance(value, str | os.PathLike):
        value = read_certificate(_path(value, folder))
    if hasattr(value, "covariance") and isinstance(getattr(value, "network", None), Network):
        return {"f": value.network.f, "covariance": without_placeholder(value.network.f, value.covariance)}
    if not isinstance(value, Mapping):
        return _figure(value)
    if set(value) != {"f", "covariance"}:
        raise CalibrationError("Give a figure, a certificate, or a table of just f and covariance.")
    f, size = as_grid(value["f"]), (*np.shape(value["covariance"]), 0, 0)[1]
    return {"f": f, "covariance": checked_covariance(f, value["covariance"], max(1, math.isqrt(size // 2)))}


def _path(written: str | os.PathLike[str], folder: Folder) -> Path:
    return resolve_path(os.fspath(written), folder or "")


def _noise(value: Any, folder: Folder) -> Table:
    if not isinstance(value, Mapping):
        first = value[0] if _is_list(value) and len(value) else value
        is_figure = isinstance(first, str) and re.fullmatch(r"-?[\d.]+ ?dB[cm]?|[\d.]+e-\d+|0?\.\d+", first)
        are_sweeps = isinstance(first, str | os.PathLike | Network | RawSweep) and not is_figure
        value = {"repeats" if are_sweeps else "floor": value}
    table = _table({"floor": _figure, "trace": _figure, "repeats": _repeats}, value, folder, "")
    if "floor" in table and "repeats" in table:
        raise CalibrationError("The scatter of repeats holds the noise floor already. Keep floor or repeats.")
    return table


def _repeats(value: Any, folder: Folder) -> Table:
    """Return the variance of each raw ratio's real and of its imaginary part, pooled, from sweeps of one connection."""
    if isinstance(value, Mapping) and value.keys() - {"settings", "corrected"} == {"f", "variance", "ports", "sweeps"}:
        return dict(value)  # as an archive stored it
    sweeps = [sweep for item in (value if _is_list(value) else [value]) for sweep in _sweeps(item, folder)]
    if len(sweeps) < 2:
        raise CalibrationError(f"Noise is estimated from two or more sweeps of one connection, not {len(sweeps)}.")
    networks = [sweep.ratios if isinstance(sweep, RawSweep) else sweep for sweep in sweeps]
    ports = {sweep.ports for sweep in sweeps if isinstance(sweep, RawSweep)}
    for number, network in enumerate(networks, 1):
        subject = network.describe(f"Repeat {number}")
        if mismatch := grid_mismatch(networks[0].f, network.f):
            raise CalibrationError(f"{subject} is on another frequency grid than the first: {mismatch}.")
        if network.nports != networks[0].nports or len(ports) > 1:
            raise CalibrationError(f"{subject} is not of the same ports as the other repeats.")
        if any(np.array_equal(network.s, earlier.s) for earlier in networks[: number - 1]):
            raise CalibrationError(f"{subject} is the same sweep as an earlier one, which would understate the noise.")
    variance = np.var([network.s for network in networks], axis=0, ddof=1) / 2
    if np.median(variance.max(axis=(1, 2))) > (0.05 * abs(networks[0].s).max()) ** 2:
        raise CalibrationError("These sweeps differ by far more than noise. Repeats must all be of one device.")
    table = {"f": networks[0].f, "variance": variance, "ports": list(next(iter(ports), ())), "sweeps": len(sweeps)}
    settings = [stated for sweep in sweeps if (stated := noise_settings(sweep))]
    if any(other != settings[0] for other in settings):
        raise CalibrationError("The repeats differ in IF bandwidth, power or averages. Take all with one sweep.")
    if settings:
        table["settings"] = settings[0]
    if any(network.corrected for network in networks):
        table["corrected"] = True
    return table


def noise_settings(measurement: object) -> dict[str, float]:
    """Return those settings that decide a sweep's noise, as far as it states them."""
    sweep = measurement.sweep if isinstance(measurement, RawSweep) else None
    stated = {name: getattr(sweep, name, None) for name in ("if_bandwidth", "power", "averages")}
    return {name: float(value) for name, value in stated.items() if value is not None}


def _sweeps(item: Any, folder: Folder) -> Sequence[Network | RawSweep]:
    from vnakit.formats.dispatch import read

    if isinstance(item, Network | RawSweep):
        return [item]
    if not isinstance(item, str | os.PathLike):
        raise CalibrationError(f"A repeat is a raw sweep, a network or a file, not {item!r}.")
    path = _path(item, folder)
    if path.is_file() or not (path.is_dir() or set("*?") & set(path.name)):
        return [read(path)]
    found = path.glob("*.[sS]*[pP]") if path.is_dir() else path.parent.glob(path.name)
    files = sorted(file for file in found if file.is_file() and not file.name.startswith("."))
    if not files:
        raise CalibrationError(f"There are no sweeps at {path}.")
    return [read(file) for file in files]


def _parts(names: tuple[str, ...], plain: tuple[str, ...], value: Any, folder: Folder) -> Table:
    """Read a table of figures, or one figure that stands for the `plain` ones."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(plain, _figure(value))
    return _table(dict.fromkeys(names, _figure), given, folder, "")


def _flag(value: Any, folder: Folder) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise CalibrationError(f"Expected true or false, not {value!r}.")
    return bool(value)


_DRIFTING = ("directivity", "match", "tracking")
# A contact's series impedance z and shunt admittance y reflect (z − y) / 2 and take (z + y) / 2 from its transmission,
# so one figure stands for both. Reflection alone would leave a device with Γ = ±j untouched.
_CONTACT = ("reflection", "transmission")
repeatability_inputs = partial(_parts, _CONTACT, _CONTACT)
_SHIFT = {"delay": partial(_number, "s"), "length": partial(_number, "m"), "loss": partial(_number, "dB")}

OPTION_UNITS = {"line_impedance": "ohm", "line_capacitance": "F/m", "load_resistance": "ohm", "load_inductance": "H"}

_OF_A_STANDARD: dict[str, _Reader] = {
    "definition": _spread,
    "delay": partial(_number, "s"),
    "independent": _flag,
    "length": partial(_number, "m"),
    "mismatch": _figure,
    "asymmetry": _figure,
    "offset": partial(_number, "m"),
    "noise": _noise,
    "repeatability": repeatability_inputs,
}
_OF_A_RECIPE: dict[str, _Reader] = {
    "noise": _noise,
    "dut_noise": _noise,
    "repeatability": repeatability_inputs,
    "dut_repeatability": repeatability_inputs,
    "drift": partial(_parts, _DRIFTING, _DRIFTING),
    "switch_terms": _figure,
    **{option: partial(_number, unit) for option, unit in OPTION_UNITS.items()},
    "left": _spread,
    "right": _spread,
    "absorbed": _figure,
    "shift": partial(_table, _SHIFT, title=""),
}
