"""The standards that the methods' Python functions are given, in all the forms that they take."""

from collections.abc import Mapping, Sequence
from typing import Any

from vnakit.acquisition.raw import RawSweep
from vnakit.calibration.recipe import REFLECTS, Kind, Measurement, Standard, ports_of
from vnakit.errors import CalibrationError
from vnakit.network.network import Network

One = Measurement | Standard
# One measurement, or several: in a list, or by the port or pair of ports that each sat on.
Given = One | Sequence[One] | Mapping[int, One] | Mapping[tuple[int, int], One]


def as_standards(kind: Kind, given: Given | None, **defaults: Any) -> list[Standard]:
    """Return standards of one kind. `defaults` fill the fields that a `Standard` leaves unset.

    A list of bare measurements of a short, open or load holds one for each port, from port 1.
    """
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [_one(kind, item, {**defaults, "ports": ports}) for ports, item in given.items()]
    if not isinstance(given, list | tuple):
        return [_one(kind, given, defaults)]
    standards = [_one(kind, item, defaults) for item in given]
    if kind not in REFLECTS or len(given) == 1:
        return standards
    one_a_port = kind != "reflect" or all(isinstance(item, Network) and item.nports == 1 for item in given)
    return [
        standard.replace(ports=(port,)) if one_a_port and not (standard.ports or _knows_its_port(item)) else standard
        for port, (standard, item) in enumerate(zip(standards, given, strict=True), 1)
    ]


def _knows_its_port(item: One) -> bool:
    return isinstance(item, Standard) or (isinstance(item, RawSweep) and len(item.ports) == 1)


def _one(kind: Kind, item: Any, defaults: Mapping[str, Any]) -> Standard:
    stated = {name: value for name, value in defaults.items() if value is not None}
    if not isinstance(item, Standard):
        if item is None:
            raise CalibrationError(f"The {kind} has no measurement.")
        return Standard(kind, item, **stated)
    if item.definition is not None:
        stated = {name: value for name, value in stated.items() if name not in ("definition", "estimate", "delay")}
    unset = {name: value for name, value in stated.items() if getattr(item, name) is None or name == "ports"}
    return item.replace(**{name: value for name, value in unset.items() if name != "ports" or not item.ports})


def on_one_port(standards: list[Standard], port: int | None) -> list[Standard]:
    """Put the standards that name no port on `port`; by default on the first port of each measurement."""
    if not all(isinstance(standard, Standard) for standard in standards):
        raise CalibrationError('Each extra standard needs its definition: vk.Standard("reflect", raw, definition=...).')
    return [
        standard
        if standard.ports or standard.raw is None
        else standard.replace(ports=port or min(ports_of(standard.raw)))
        for standard in standards
    ]


def short_open_load(short: Given, open: Given, load: Given, sex: str | Mapping[int, str] | None) -> list[Standard]:
    """Return the three one-port standards. `sex` is that of the standards: one for all, or by port."""
    standards = [*as_standards("short", short), *as_standards("open", open), *as_standards("load", load)]
    return with_sex(standards, sex)


def with_sex(standards: list[Standard], sex: str | Mapping[int, str] | None) -> list[Standard]:
    def sexes(standard: Standard) -> str | tuple[str, ...] | None:
        if standard.sex is not None or not isinstance(sex, Mapping) or standard.raw is None:
            return standard.sex or (sex if isinstance(sex, str) else None)
        ports = standard.ports or sorted(ports_of(standard.raw))
        if missing := [port for port in ports if port not in sex]:
            raise CalibrationError(f"sex does not say which {standard.kind} sat on port {missing[0]}.")
        return tuple(sex[port] for port in ports)

    return [standard.replace(sex=sexes(standard)) for standard in standards] if sex else standards
