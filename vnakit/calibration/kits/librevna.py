"""LibreVNA's .calkit files: JSON, referred to 50 ohm, mostly in Keysight's units."""

import json
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from vnakit.calibration.kits.checking import located
from vnakit.calibration.kits.coefficients import keysight_number
from vnakit.calibration.kits.naming import with_distinct_names
from vnakit.calibration.kits.tables import format_network
from vnakit.errors import FormatError, warn
from vnakit.files import convert_table, read_text
from vnakit.network.network import Network


class _Value(msgspec.Struct):
    real: float
    imag: float


class _Point(msgspec.Struct):
    frequency: float
    Sparams: list[_Value]


class _Touchstone(msgspec.Struct):
    ports: int
    datapoints: list[_Point]
    filename: str = ""


class _Params(msgspec.Struct):
    """An unknown key is refused: it may be a coefficient that would otherwise be lost."""

    name: str = ""
    id: Any = None
    Z0: float = 50.0
    delay: float = 0.0
    loss: float = 0.0
    C0: float = 0.0
    C1: float = 0.0
    C2: float = 0.0
    C3: float = 0.0
    L0: float = 0.0
    L1: float = 0.0
    L2: float = 0.0
    L3: float = 0.0
    resistance: float | None = None
    Cparallel: float = 0.0
    Lseries: float = 0.0
    Cfirst: bool = True
    isShort: bool = True
    touchstone: _Touchstone | None = None


class _Standard(msgspec.Struct):
    type: Literal["Open", "Short", "Load", "Reflect", "Through", "Line"]
    params: _Params


def read_calkit(path: Path) -> dict[str, Any]:
    """Return the file as the tables of a kit file."""
    try:
        top = json.loads(read_text(path))
        json.dumps(top, ensure_ascii=False).encode()  # json lets half a surrogate pair through
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path} is not valid JSON, and may be cut off: {error}.") from None
    top = {key.lower(): value for key, value in top.items()} if isinstance(top, dict) else {}
    if "solt" in top and "standards" not in top:
        raise FormatError(f"{path} is in LibreVNA's old format. Open it in LibreVNA-GUI and save it again.")
    if not isinstance(top.get("standards"), list):
        raise FormatError(f"{path} has no list of standards, so it is not a LibreVNA kit, or an empty one.")
    standards = []
    for number, table in enumerate(top["standards"], start=1):
        standard = convert_table(table, _Standard, where := f"{path}, standard {number}")
        with located(where):
            standards.append(_standard(standard))
    maker, serial, description = (str(top.get(key) or "") for key in ("manufacturer", "serialnumber", "description"))
    return {
        "name": f"{maker} {serial}".strip(),
        "description": description,
        "source": f"LibreVNA kit file {path.name}",
        "units": "keysight",
        "standard": with_distinct_names(standards),
    }


def _standard(standard: _Standard) -> dict[str, Any]:
    kind, given = standard.type.lower().replace("through", "thru"), standard.params
    entry = {"kind": kind, "name": given.name}
    offset = {"delay": given.delay, "loss": given.loss, "offset_z0": given.Z0}
    if given.touchstone is not None:
        return entry | {"table": _table(given.touchstone, 2 if kind in ("thru", "line") else 1)}
    if kind == "reflect":
        note = "An estimate for TRL, not a definition."
        return entry | {"termination": "short" if given.isShort else "open", "note": note}
    if kind == "line":  # unlike every other delay, a line's is in seconds
        return entry | {
            "delay": keysight_number("delay", given.delay),
            "note": "An estimate for TRL, not a definition.",
        }
    if kind == "load":
        if given.resistance is None:
            raise FormatError("The load has no resistance.")
        parasitics = {"c0": keysight_number("c0", given.Cparallel), "l0": keysight_number("l0", given.Lseries)}
        return entry | offset | parasitics | {"resistance": given.resistance, "capacitor_first": given.Cfirst}
    if kind == "thru":
        if given.delay and (given.loss or given.Z0 != 50):
            entry["note"] = warn(
                f"The thru {given.name!r} follows Keysight's model here. LibreVNA takes a thru as matched and counts "
                "its loss twice, so results differ slightly from LibreVNA's. Check the loss against the data sheet."
            )
        return entry | offset
    letter = "C" if kind == "open" else "L"
    return entry | offset | {f"{letter.lower()}{n}": getattr(given, f"{letter}{n}") for n in range(4)}


def _table(data: _Touchstone, nports: int) -> str:
    if data.ports != nports or any(len(point.Sparams) != nports**2 for point in data.datapoints):
        raise FormatError(f"Its data must be that of a {nports}-port, with {nports**2} values at each frequency.")
    s = np.array([complex(value.real, value.imag) for point in data.datapoints for value in point.Sparams])
    return format_network(Network([point.frequency for point in data.datapoints], s.reshape(-1, nports, nports)))
