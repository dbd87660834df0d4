"""A standard's coefficients in each vendor's units: checking them, and turning them into a circuit model."""

import math
import re
from decimal import Decimal

from vnakit.calibration.kits.models import CircuitModel, CoaxialOffset, LumpedTermination, WaveguideOffset
from vnakit.calibration.kits.schema import KitEntry, StandardEntry, Units, WaveguideEntry
from vnakit.errors import FormatError, VnakitError
from vnakit.units import DB_PER_NEPER, SPEED_OF_LIGHT, format_quantity, parse_quantity

_DB_LOSS = "dB/sqrt(GHz)"
_CAPACITANCE = ("c0", "c1", "c2", "c3")
_INDUCTANCE = ("l0", "l1", "l2", "l3")
_OFFSET = ("delay", "length", "eps_eff", "loss", "offset_z0")
_OF_ENDING = {
    None: (),
    "open": _CAPACITANCE,
    "short": (*_INDUCTANCE, "resistance"),
    "load": (*_CAPACITANCE, *_INDUCTANCE, "resistance", "reactance"),
}
COEFFICIENTS = (*_OFFSET, *_OF_ENDING["load"])

_SI_UNITS = dict(zip(_OFFSET, ("s", "m", "", "ohm/s", "ohm"), strict=True)) | {"resistance": "ohm", "reactance": "ohm"}
for _keys, _unit in ((_CAPACITANCE, "F"), (_INDUCTANCE, "H")):
    _SI_UNITS |= {key: _unit + per for key, per in zip(_keys, ("", "/Hz", "/Hz^2", "/Hz^3"), strict=True)}

# Each vendor's unit of a coefficient, as a power of ten of the SI unit.
_KEYSIGHT = {"delay": -12, "length": -3, "loss": 9}
_KEYSIGHT |= dict(zip(_CAPACITANCE + _INDUCTANCE, (-15, -27, -36, -45, -12, -24, -33, -42), strict=True))
_EXPONENTS: dict[Units | None, dict[str, int]] = {
    None: {},
    "si": {},
    "keysight": _KEYSIGHT,
    "anritsu": _KEYSIGHT | {"loss": 0},
    "rohde-schwarz": _KEYSIGHT | {"loss": 0} | {key: _KEYSIGHT[key] + 3 for key in _CAPACITANCE[1:] + _INDUCTANCE[1:]},
}


def allowed_coefficients(entry: StandardEntry, kit: KitEntry) -> tuple[str, ...]:
    """Return the coefficients that have an effect on this standard."""
    if entry.table is not None:
        return ("delay", "length") if entry.nports == 2 else ()
    return (("delay", "length") if kit.waveguide else _OFFSET) + _OF_ENDING[entry.ending]


def stated_coefficients(entry: StandardEntry) -> dict[str, float]:
    return {key: getattr(entry, key) for key in COEFFICIENTS if getattr(entry, key) is not None}


def unit_of(key: str, units: Units | None) -> str:
    """Return the unit of a coefficient's number, such as "ps" or "1e-27 F/Hz"."""
    if key == "loss" and _loss_in_db(units):
        return _DB_LOSS
    exponent, unit = _EXPONENTS[units].get(key, 0), _SI_UNITS[key]
    if "/Hz" not in unit or not exponent:
        return format_quantity(1.001 * 10.0**exponent, unit).partition(" ")[2]
    if units == "rohde-schwarz":
        return {"F": "f", "H": "p"}[unit[0]] + unit.replace("Hz", "GHz")
    return f"1e{exponent} {unit}"


def to_number(key: str, value: float | str, units: Units | None) -> float:
    """Return a coefficient in the kit's units, from such a number or from text such as "29.2 ps"."""
    if not isinstance(value, str):
        if not math.isfinite(value):
            raise FormatError(f"{key} is {value}. Give a finite number.")
        return value
    if re.fullmatch(r"\s*[-+.\deE]+\s*", value):
        raise FormatError(f"{key} = {value!r} is text without a unit. Remove the quotes, or add the unit.")
    unit = unit_of(key, units) if key == "loss" and _loss_in_db(units) else _SI_UNITS[key]
    try:
        number = parse_quantity(re.sub("√(GHz)", r"sqrt(\1)", value), unit)
    except VnakitError:
        raise FormatError(f"{key} = {value!r} is not in {unit}, which is what this kit's units call for.") from None
    return number / _scale(key, units)


def cutoff_of(guide: WaveguideEntry | None) -> float:
    if guide is None:
        return 0.0
    return SPEED_OF_LIGHT / (2 * float(guide.width)) if guide.width else float(guide.cutoff or 0)


def circuit_model(entry: StandardEntry, kit: KitEntry) -> CircuitModel:
    """Return the model of a checked entry."""
    si = {key: number * _scale(key, kit.units) for key, number in stated_coefficients(entry).items()}
    z0 = float(kit.z0)
    delay = si.get("delay", 0.0) + si.get("length", 0.0) * math.sqrt(si.get("eps_eff", 1.0)) / SPEED_OF_LIGHT
    offset: CoaxialOffset | WaveguideOffset
    if guide := kit.waveguide:
        offset = WaveguideOffset(delay, cutoff_of(guide), float(guide.height or 0), guide.resistivity or 0.0)
    else:
        impedance, loss = si.get("offset_z0", z0), si.get("loss", 0.0) if delay else 0.0
        if loss and _loss_in_db(kit.units):
            # A one-port's decibels count both ways and a two-port's one way (R&S ZNB manual, "Offset parameters").
            loss = loss * entry.nports * impedance / (DB_PER_NEPER * abs(delay))
        offset = CoaxialOffset(delay, loss, impedance, kit.offset_model == "exact")
    if entry.ending is None:
        return CircuitModel(offset, None, z0)
    resistance = si.get("resistance", z0 if entry.ending == "load" else 0.0)
    termination = LumpedTermination(
        None if entry.ending == "open" else complex(resistance, si.get("reactance", 0.0)),
        tuple(si.get(key, 0.0) for key in _INDUCTANCE),
        tuple(si.get(key, 0.0) for key in _CAPACITANCE),
        entry.capacitor_first is not False,
    )
    return CircuitModel(offset, termination, z0)


def implausible_coefficients(entry: StandardEntry, kit: KitEntry) -> list[str]:
    """Return the coefficients so far from any real standard's that they are probably in other units."""
    model = circuit_model(entry, kit)
    # Each is (size in SI units, least, most).
    sizes = {"length" if entry.delay is None else "delay": (model.offset.delay, 3e-14, 1e-7)}
    if isinstance(model.offset, CoaxialOffset):
        sizes["loss"] = (model.offset.loss, 1e7, 3e11)
    if model.termination:
        top = min(float(entry.f_max or kit.f_max or 6e9), 1e13)
        for keys, terms, most in (
            (_CAPACITANCE, model.termination.capacitance, 1e-11),
            (_INDUCTANCE, model.termination.inductance, 1e-8),
        ):
            sizes[keys[0]] = (terms[0], most * 1e-9, most)
            sizes |= {keys[n]: (terms[n] * top**n, most * 1e-16, most / 20) for n in (1, 2, 3)}
    return [
        f"{key} = {getattr(entry, key):g} {unit_of(key, kit.units)}"
        for key, (size, least, most) in sizes.items()
        if size and not least <= abs(size) <= most
    ]


def implausible_uncertainties(entry: StandardEntry, kit: KitEntry) -> list[str]:
    """Return the uncertainties of coefficients that are probably in other units."""
    figures = entry.uncertainty if isinstance(entry.uncertainty, dict) else {}
    top = min(float(entry.f_max or kit.f_max or 6e9), 1e13)
    # The most in SI units. The least is far below any metrology, and far above a slip of a vendor's unit.
    most = {"delay": 1e-9, "length": 0.1} | ({} if _loss_in_db(kit.units) else {"loss": 3e11})
    for keys, size in ((_CAPACITANCE, 1e-11), (_INDUCTANCE, 1e-8)):
        most |= {key: size / top**n for n, key in enumerate(keys)}
    return [
        f"an uncertainty of {key} of {figure:g} {unit_of(key, kit.units)}"
        for key, figure in figures.items()
        if figure and key in most and not 1e-9 <= figure * _scale(key, kit.units) / most[key] <= 1
    ]


def _loss_in_db(units: Units | None) -> bool:
    return units in ("rohde-schwarz", "anritsu")


def _scale(key: str, units: Units | None) -> float:
    return float(f"1e{_EXPONENTS[units].get(key, 0)}")


def keysight_number(key: str, si: float) -> float:
    """Return an SI coefficient in Keysight's units, with the same decimal digits."""
    return float(Decimal(repr(si)).scaleb(-_KEYSIGHT.get(key, 0)))
