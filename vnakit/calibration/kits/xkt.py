"""Keysight's .xkt kit files: XML with every number in SI units."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from vnakit.calibration.kits.checking import located
from vnakit.calibration.kits.coefficients import keysight_number
from vnakit.calibration.kits.naming import with_distinct_names
from vnakit.calibration.kits.schema import SEXES
from vnakit.errors import FormatError, suggest, warn
from vnakit.files import read_text

_KINDS = {
    "OpenStandard": "open",
    "ShortStandard": "short",
    "FixedLoadStandard": "load",
    "ArbitraryImpedanceStandard": "load",
    "ThruStandard": "thru",
}
_POLYNOMIALS = {"open": ("C0", "C1", "C2", "C3"), "short": ("L0", "L1", "L2", "L3")}
_NO_LIMIT = 999e9  # what Keysight writes for a standard without a highest frequency


@dataclass(frozen=True)
class _Connector:
    sex: str | None
    z0: float
    cutoff: float
    f_min: float
    f_max: float


def read_xkt(path: Path) -> dict[str, Any]:
    """Return the file as the tables of a kit file."""
    text = read_text(path)
    with located(str(path)):
        root = _parse(text)
        connectors = dict(map(_connector, root.iterfind("ConnectorList/*")))
        lines = _numbers_in_classes(root, "LINE") - _numbers_in_classes(root, "THRU")
        standards, media = [], set()
        for element in _usable_standards(root, path):
            with located(f"{element.tag} {_text(element, 'Label')!r}"):
                ends = _ends(element, connectors)
                standards.append(_standard(element, ends, _text(element, "StandardNumber") in lines))
            media |= {(end.z0, end.cutoff) for end in ends}
        if len(media) > 1:
            raise FormatError("Its connectors differ in impedance or cutoff. Save each family as a kit of its own.")
    ((z0, cutoff),) = media
    return {
        "name": _text(root, "CalKitLabel"),
        "description": _text(root, "CalKitDescription"),
        "source": f"Keysight kit file {path.name}",
        "z0": z0,
        "units": "keysight",
        "waveguide": {"cutoff": cutoff} if cutoff else None,
        "standard": with_distinct_names(standards),
    }


def _parse(text: str) -> Element:
    try:
        # The text is decoded already, so the declared encoding no longer holds.
        root = fromstring(re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text))
    except ParseError as error:
        raise FormatError(f"It is not well-formed XML, and may be cut off: {error}.") from None
    except DefusedXmlException:
        raise FormatError("It declares XML entities, which no kit needs. Remove its DOCTYPE.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "CalKit":
        raise FormatError(f"A Keysight kit starts with <CalKit>, not <{root.tag}>.")
    return root


def _usable_standards(root: Element, path: Path) -> list[Element]:
    usable = []
    for element in root.iterfind("StandardList/*"):
        what = f"{element.tag} {_text(element, 'Label')!r}"
        if element.tag in _KINDS:
            usable.append(element)
        elif element.tag == "SlidingLoadStandard" and root.find("StandardList/FixedLoadStandard") is not None:
            warn(f"{path}: {what} is left out, because vnakit has no sliding-load calibration. Use a fixed load.")
        else:
            raise FormatError(
                f"{what} is of a kind that vnakit does not read. Remove it from a copy of the file; "
                "a standard defined by data can go into a TOML kit as a Touchstone file."
            )
    if not usable:
        raise FormatError("Its <StandardList> is missing or empty.")
    return usable


def _connector(element: Element) -> tuple[str, _Connector]:
    if element.tag not in ("Coaxial", "Waveguide"):
        raise FormatError(f"<{element.tag}> is not a kind of connector that vnakit reads.")
    family, gender = _text(element, "Family"), _text(element, "Gender")
    return f"{family} {gender}".casefold(), _Connector(
        sex=gender.lower() if gender.lower() in SEXES else None,
        z0=_number(element, "SystemZ0"),
        cutoff=_number(element, "CutoffFrequencyHz") if element.tag == "Waveguide" else 0.0,
        f_min=_number(element, "MinimumFrequencyHz", 0.0),
        f_max=_number(element, "MaximumFrequencyHz", _NO_LIMIT),
    )


def _ends(element: Element, connectors: dict[str, _Connector]) -> list[_Connector]:
    ends = []
    for port in element.findall("PortConnectorIDs") or [Element("")]:
        name = _text(port, ".")
        # A connector without a sex may be named by its family alone.
        sexless = (one for key, one in connectors.items() if not one.sex and key.rpartition(" ")[0] == name.casefold())
        if (connector := connectors.get(name.casefold()) or next(sexless, None)) is None:
            raise FormatError(f"Its connector {name!r} is not in the <ConnectorList>. {suggest(name, connectors)}")
        ends.append(connector)
    return ends


def _standard(element: Element, ends: list[_Connector], is_line: bool) -> dict[str, Any]:
    kind = _KINDS[element.tag]
    standard: dict[str, Any] = {"kind": "line" if is_line and kind == "thru" else kind, "name": _text(element, "Label")}
    standard["sex"] = None if kind == "thru" else ends[0].sex
    f_min = max(_number(element, "MinimumFrequencyHz", 0.0), *(end.f_min for end in ends))
    f_max = min(_number(element, "MaximumFrequencyHz", _NO_LIMIT), *(end.f_max for end in ends))
    standard |= {"f_min": f_min or None, "f_max": None if f_max == _NO_LIMIT else f_max}
    si = {"delay": _number(element, "Offset/OffsetDelay")}
    loss, impedance = _number(element, "Offset/OffsetLoss"), _number(element, "Offset/OffsetZ0")
    if not ends[0].cutoff:
        si |= {"loss": loss, "offset_z0": impedance}
    elif si["delay"] and impedance != ends[0].z0:
        raise FormatError("Its OffsetZ0 is not the SystemZ0, and vnakit models no step in a waveguide.")
    elif si["delay"] and loss:
        standard["note"] = warn(
            f"The offset loss of {standard['name']!r} ({loss:g} ohm/s) is left out, because vnakit does not convert it "
            "for waveguide. Give the guide's height and resistivity in the kit's [waveguide] table instead."
        )
    si |= {tag.lower(): _number(element, tag) for tag in _POLYNOMIALS.get(kind, ())}
    if element.tag == "ArbitraryImpedanceStandard":
        si["resistance"], si["reactance"] = (
            _number(element, f"TerminationImpedance/{part}") for part in ("Real", "Imag")
        )
    return standard | {key: keysight_number(key, number) for key, number in si.items()}


def _numbers_in_classes(root: Element, word: str) -> set[str]:
    classes = (one for one in root.iterfind("KitClasses") if word in _text(one, "KitClassID").upper())
    return {number for one in classes for number in re.findall(r"\d+", _text(one, "StandardsList"))}


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def _number(element: Element, tag: str, default: float | None = None) -> float:
    if len(element.findall(tag)) > 1:
        raise FormatError(f"<{tag}> is given twice.")
    text = _text(element, tag)
    if not text and default is not None:
        return default
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise FormatError(f"<{tag}> must hold a number such as 2.9243E-11, but is {repr(text) if text else 'missing'}.")
