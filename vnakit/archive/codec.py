"""Nested values as JSON text and named arrays. docs/archive-format.md defines the encoding.

The text holds the SHA-256 of each array, so the SHA-256 of the text vouches for the whole value and identifies it.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from vnakit.acquisition.raw import Identity, RawSweep
from vnakit.acquisition.sweep import Segment, Sweep
from vnakit.errors import ArchiveError
from vnakit.network.arrays import compact
from vnakit.network.network import Network
from vnakit.network.noise import Noise

TAG = "$type"
DTYPES = (
    *("bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"),
    *("float16", "float32", "float64", "complex64", "complex128"),
)
_NOISE_UNITS = {"f": "Hz", "nf_min_db": "dB", "gamma_opt": "1", "rn": "ohm"}
_UNSAFE_IN_NAMES = re.compile(r"[%/\x00-\x1f\x7f\ud800-\udfff]|\A\.\Z")

Tree = Any  # what JSON can hold
ArrayReader = Callable[[Mapping[str, Any]], NDArray[Any]]


class Array(NamedTuple):
    values: NDArray[Any]
    sha256: str
    units: str | None


@dataclass(frozen=True)
class Encoded:
    """A value ready to be written: its JSON in UTF-8, and its arrays by relative path."""

    text: bytes
    arrays: dict[str, Array]

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text).hexdigest()


def escape(name: str) -> str:
    """Return any text as one HDF5 link name."""

    def as_percent(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "surrogatepass"))

    return _UNSAFE_IN_NAMES.sub(as_percent, name) or "%"


def unescape(link: str) -> str:
    return unquote(link, errors="surrogatepass")


def in_file_order(values: NDArray[Any]) -> NDArray[Any]:
    """Return the array as it is stored and hashed: row-major and little-endian."""
    return np.asarray(values, dtype=values.dtype.newbyteorder("<"), order="C")


def array_sha256(values: NDArray[Any]) -> str:
    return hashlib.sha256(in_file_order(values).reshape(-1).view(np.uint8).data).hexdigest()


def format_time(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def encode(value: object, *, units: Mapping[str, str] | None = None) -> Encoded:
    """Encode a value. `units` names the units of plain arrays, by their paths."""
    encoder = _Encoder(units or {})
    try:
        text = json.dumps(encoder.tree(value, ()), ensure_ascii=False, allow_nan=False)
    except RecursionError:
        raise ArchiveError("A value that contains itself cannot be stored.") from None
    # A lone surrogate, as in an undecodable file name, becomes its JSON escape.
    return Encoded(text.encode("utf-8", "backslashreplace"), encoder.arrays)


class _Encoder:
    def __init__(self, units: Mapping[str, str]) -> None:
        self.arrays: dict[str, Array] = {}
        self._units = units

    def tree(self, value: Any, path: tuple[str, ...]) -> Tree:
        if isinstance(value, np.ndarray) and not np.ma.isMaskedArray(value):
            return self.tree(value.tolist(), path) if value.dtype.kind in "USO" else self._array(value, path)
        if isinstance(value, Network):
            return self._network(value, path)
        if isinstance(value, RawSweep):
            return self._raw_sweep(value, path)
        if isinstance(value, Mapping):
            return self._mapping(value, path)
        if isinstance(value, list | tuple):
            items = [self.tree(item, (*path, str(i))) for i, item in enumerate(value)]
            return items if isinstance(value, list) else {TAG: "tuple", "items": items}
        return _scalar(value, path)

    def _mapping(self, value: Mapping[Any, Any], path: tuple[str, ...]) -> Tree:
        if all(isinstance(key, str) and key != TAG for key in value):
            return {key: self.tree(item, (*path, key)) for key, item in value.items()}
        keys, values = (self.tree(list(side), path) for side in (value.keys(), value.values()))
        return {TAG: "pairs", "keys": keys, "values": values}

    def _array(self, values: NDArray[Any], path: tuple[str, ...], units: str | None = None) -> Tree:
        if values.dtype.name not in DTYPES:
            raise _unstorable(f"an array of {values.dtype}", path)
        dataset, sha256 = "/".join(map(escape, path)), array_sha256(values)
        self.arrays[dataset] = Array(values, sha256, units or self._units.get(dataset))
        shape = list(values.shape)
        return {TAG: "array", "dataset": dataset, "dtype": values.dtype.name, "shape": shape, "sha256": sha256}

    def _network(self, network: Network, path: tuple[str, ...]) -> Tree:
        return {
            TAG: "network",
            "f": self._array(network.f, (*path, "f"), "Hz"),
            "s": self._array(network.s, (*path, "s"), "1"),
            "z0": self._array(compact(network.z0), (*path, "z0"), "ohm"),
            "wave_definition": network.wave_definition,
            "port_labels": list(network.port_labels),
            "name": network.name,
            "comments": list(network.comments),
            "warnings": list(network.warnings),
            "corrected": network.corrected,
            "noise": network.noise and self._noise(network.noise, (*path, "noise")),
        }

    def _noise(self, noise: Noise, path: tuple[str, ...]) -> Tree:
        arrays = {name: self._array(getattr(noise, name), (*path, name), unit) for name, unit in _NOISE_UNITS.items()}
        return {**arrays, "z0": noise.z0}

    def _raw_sweep(self, raw: RawSweep, path: tuple[str, ...]) -> Tree:
        return {
            TAG: "raw_sweep",
            "f": self._array(raw.f, (*path, "f"), "Hz"),
            "a": self._array(raw.a, (*path, "a"), "arbitrary"),
            "b": self._array(raw.b, (*path, "b"), "arbitrary"),
            "ports": [int(port) for port in raw.ports],
            "sweep": raw.sweep and _sweep_tree(raw.sweep),
            "identity": asdict(raw.identity),
            "time": format_time(raw.time),
            "warnings": list(raw.warnings),
        }


def _sweep_tree(sweep: Sweep) -> Tree:
    return {
        "kind": sweep.kind,
        "segments": [segment._asdict() for segment in sweep.segments],
        "if_bandwidth": None if sweep.if_bandwidth is None else float(sweep.if_bandwidth),
        "power": None if sweep.power is None else float(sweep.power),
        "averages": sweep.averages,
        "ports": sweep.ports and list(sweep.ports),
    }


def _scalar(value: object, path: tuple[str, ...]) -> Tree:
    if isinstance(value, np.generic) and value.dtype.kind in "biufcSU":
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {TAG: "float", "value": repr(value)}
    if isinstance(value, complex):
        return {TAG: "complex", "re": _scalar(value.real, path), "im": _scalar(value.imag, path)}
    if isinstance(value, date):
        return {TAG: "datetime" if isinstance(value, datetime) else "date", "value": value.isoformat()}
    if isinstance(value, bytes):
        return {TAG: "bytes", "value": value.hex()}
    raise _unstorable(f"of type {type(value).__name__}", path)


def _unstorable(what: str, path: tuple[str, ...]) -> ArchiveError:
    return ArchiveError(
        f"Nothing was stored: {'.'.join(path) or 'the value'} is {what}, which an archive cannot hold. Convert it to "
        "text, a number, a date, a list, a dict or an array of numbers."
    )


def decode(tree: Tree, read_array: ArrayReader) -> Any:
    if isinstance(tree, list):
        return [decode(item, read_array) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if tree.get(TAG) == "array":
        return read_array(tree)
    fields = {key: decode(item, read_array) for key, item in tree.items()}
    if TAG not in fields:
        return fields
    if fields[TAG] not in _DECODERS:
        raise ArchiveError(f"The archive holds a value of type {fields[TAG]!r}. Upgrade vnakit to read it.")
    return _DECODERS[fields[TAG]](fields)


def decode_sweep(tree: Tree) -> Sweep | None:
    if tree is None:
        return None
    segments = tuple(Segment(part["start"], part["stop"], part["points"]) for part in tree["segments"])
    return Sweep(tree["kind"], segments, tree["if_bandwidth"], tree["power"], tree["averages"], tree["ports"])


def decode_identity(tree: Tree) -> Identity:
    return Identity(tree["manufacturer"], tree["model"], tree["serial"], tree["firmware"])


def _decode_network(fields: dict[str, Any]) -> Network:
    details = {key: fields[key] for key in ("wave_definition", "port_labels", "name", "comments", "warnings")}
    noise = fields["noise"] and Noise(*(fields["noise"][name] for name in (*_NOISE_UNITS, "z0")))
    z0 = np.broadcast_to(fields["z0"], fields["s"].shape[:2])
    return Network(fields["f"], fields["s"], z0, corrected=fields["corrected"], noise=noise, **details)


def _decode_raw_sweep(fields: dict[str, Any]) -> RawSweep:
    return RawSweep(
        fields["f"],
        fields["a"],
        fields["b"],
        ports=fields["ports"],
        sweep=decode_sweep(fields["sweep"]),
        identity=decode_identity(fields["identity"]),
        time=datetime.fromisoformat(fields["time"]),
        warnings=fields["warnings"],
    )


_DECODERS: dict[str, Callable[[dict[str, Any]], object]] = {
    "float": lambda fields: float(fields["value"]),
    "complex": lambda fields: complex(fields["re"], fields["im"]),
    "datetime": lambda fields: datetime.fromisoformat(fields["value"]),
    "date": lambda fields: date.fromisoformat(fields["value"]),
    "bytes": lambda fields: bytes.fromhex(fields["value"]),
    "tuple": lambda fields: tuple(fields["items"]),
    "pairs": lambda fields: dict(zip(fields["keys"], fields["values"], strict=True)),
    "network": _decode_network,
    "raw_sweep": _decode_raw_sweep,
}
