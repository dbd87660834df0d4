"""Reading and writing networks, in the format that a file's content or name shows."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import FormatError, suggest, warn
from vnakit.files import Source, atomic_write, source_name
from vnakit.formats import citi, csv_file, mdif, touchstone, touchstone_writer
from vnakit.formats.dataset import DataSet, ReadOptions, Repeats
from vnakit.formats.numbers import PairFormat
from vnakit.formats.text import Text
from vnakit.formats.touchstone_header import STARTS_WITH_NUMBERS, is_option_line
from vnakit.formats.traces import PARAMETER
from vnakit.network.grid import per_port
from vnakit.network.network import Network

_UNITS = ("Hz", "kHz", "MHz", "GHz")
_Reader = Callable[[Text, ReadOptions], list[DataSet]]


def read(
    source: Source,
    *,
    unit: str | None = None,
    format: PairFormat | None = None,
    z0: ArrayLike | None = None,
    fill: complex | None = None,
    repeats: Repeats | None = None,
) -> Network:
    """Return the network in a Touchstone, CITI, MDIF or CSV file, given as a path or an open file.

    The options answer what a file leaves open. None of them overrides what it states.

    Args:
        unit: The unit of a CSV file's frequencies, such as "GHz".
        format: What a CSV file's pairs of columns are: "RI", "MA" or "DB".
        z0: The reference impedance of a file that states none. Otherwise 50 ohm.
        fill: The value for parameters that the file lacks, such as 0 for S12 and S22 of a one-path sweep.
        repeats: Which point to keep, "first" or "last", where a frequency comes again with other values.
    """
    found = read_all(source, unit=unit, format=format, z0=z0, fill=fill, repeats=repeats)
    return only_network(found, source_name(source) or "The open file")


def only_network(found: list[DataSet], where: str) -> Network:
    """Return the one network among a file's data sets, and report the traces that are no part of it."""
    whole = [data.network for data in found if not data.trace]
    names = list(dict.fromkeys(data.trace for data in found if data.trace))
    traces = ", ".join(f'"{name}"' if "," in name else name for name in names[:8]) + (", ..." if names[8:] else "")
    if len(whole) > 1 or (not whole and any(data.variables != found[0].variables for data in found)):
        listed = "; ".join(data.describe() for data in found[:4]) + ("; ..." if len(found) > 4 else "")
        raise FormatError(
            f"{where} holds {len(found)} data sets ({listed}). "
            "Read them with vnakit.read_all, or take one out with `vnakit convert --set N`."
        )
    if not whole and len(found) > 1:
        remedy = "To get each trace by itself, use vnakit.read_all or `vnakit convert --set N`."
        if any(map(PARAMETER.fullmatch, names)):
            remedy = f"To set the missing parameters to zero, pass fill=0 (`vnakit convert --fill 0`). {remedy}"
        raise FormatError(f"{where} holds only {traces}, which make no whole network. {remedy}")
    if not traces:
        return whole[0]
    if whole:
        network, cause = whole[0], f"also holds {traces}, which vnakit.read_all gives"
    else:
        network, cause = found[0].network, f"holds only {traces}, which is returned as the S11 of a one-port"
    return network.replace(warnings=[*network.warnings, warn(f"{where} {cause}.")])


def read_all(
    source: Source,
    *,
    unit: str | None = None,
    format: PairFormat | None = None,
    z0: ArrayLike | None = None,
    fill: complex | None = None,
    repeats: Repeats | None = None,
) -> list[DataSet]:
    """Return each network in a file with its variables, and each trace that is no part of one. See `read`."""
    options = ReadOptions(
        unit and _choice("unit", unit, _UNITS),
        format and _choice("format", format, get_args(PairFormat)),
        z0,
        fill,
        repeats and _choice("repeats", repeats, get_args(Repeats)),
    )
    if fill is not None and not (isinstance(fill, int | float | complex) and np.isfinite(fill)):
        raise FormatError(f"fill must be a finite number, such as 0, not {fill!r}.")
    text = Text.read(source)
    reader = _reader(text)
    if reader is not csv_file.read and (unit or format):
        raise FormatError(f"{text.where} states its unit and format. Leave them out: they are for CSV files.")
    if reader is touchstone.read and z0 is not None:
        raise FormatError(f"{text.where} states its impedances: leave z0 out, and use renormalize.")
    return reader(text, options)


def _choice(name: str, given: str, known: Iterable[str]) -> Any:
    for word in known:
        if word.lower() == str(given).lower():
            return word
    raise FormatError(f"{name} cannot be {given!r}. {suggest(given, known)}")


def _reader(text: Text) -> _Reader:
    """Return the reader that the lines above the first numbers call for, or else the file's name."""
    above = []
    for line in text.lines():
        if STARTS_WITH_NUMBERS.match(line.text[:400]):
            break
        if line.text.lower().lstrip('"').startswith("citifile"):
            return citi.read
        if bare := line.text.partition("!")[0].strip(',;" \t').lower():
            above.append(bare)
    else:
        if not above:
            raise FormatError(f"{text.where} holds no data: it is empty, or has only comments.")
    if above and re.match(r"<[?!]?\w", above[0]):
        raise FormatError(f"{text.where} is XML or HTML. Networks are read from Touchstone, CITI, MDIF and CSV files.")
    suffix = PurePath(text.path).suffix.lower()
    if suffix in (".mdf", ".mdif") or all(any(line.startswith(mark) for line in above) for mark in ("begin", "%")):
        return mdif.read
    if suffix in (".cti", ".citi"):
        raise text.error(0, "a CITI file starts with CITIFILE A.01.00, and this one does not.")
    named = suffix in (".ts", ".snp") or touchstone.ports_in_name(text.path) is not None
    marked = any(line.startswith("[version") or (is_option_line(line) and "freq" not in line) for line in above)
    # An option line may be "#" alone, but so may a CSV file's comment.
    return touchstone.read if named or marked or (above[-1:] == ["#"] and suffix != ".csv") else csv_file.read


def write(
    network: Network,
    path: Source,
    *,
    overwrite: bool = True,
    version: Literal[1, 2] | None = None,
    format: PairFormat = "RI",
    unit: str = "Hz",
    renormalize: ArrayLike | None = None,
) -> None:
    """Write a network as Touchstone (.s2p and the like, or .ts) or CSV (.csv), whole or not at all.

    With the default format and unit, `read` gives back exactly the same numbers.

    Args:
        path: A path, or an open file. One without a name gets Touchstone.
        version: Of Touchstone. By default 1, unless the name ends in .ts or the network needs 2.
        format: "RI" for real and imaginary parts, "MA" for magnitude and degrees, or "DB" for dB and degrees.
        unit: Of the frequencies: "Hz", "kHz", "MHz" or "GHz".
        renormalize: The impedance to refer the data to first. For a mixed-mode network it is the single-ended
            one, so 50 gives 100 ohm differential and 25 ohm common.
    """
    if not isinstance(network, Network):
        remedy = "The network comes first, then the path. Convert a skrf.Network with Network.from_skrf."
        if hasattr(type(network), "network") or "network" in getattr(network, "__dict__", ()):
            remedy = "Write its .network."
        raise FormatError(f"write takes a vnakit.Network, not a {type(network).__name__}. {remedy}")
    if renormalize is not None:
        factors = [touchstone.MODE_IMPEDANCE[label[0]] for label in network.port_labels] or [1.0]
        network = network.renormalize(per_port(renormalize, len(network.f), network.nports, "renormalize") * factors)
    is_path = isinstance(path, str | os.PathLike)
    form, unit = _choice("format", format, get_args(PairFormat)), _choice("unit", unit, _UNITS)
    pieces = _pieces(network, source_name(path), is_path, version, form, unit)
    if isinstance(path, str | os.PathLike):
        with atomic_write(path, overwrite=overwrite) as file:
            file.writelines(pieces)
        return
    stream: Any = path
    if not hasattr(stream, "write"):
        raise FormatError(f"A file is given as a path or an open file, not as {type(path).__name__}.")
    takes_text = isinstance(stream, io.TextIOBase) or hasattr(stream, "encoding")
    for piece in pieces:
        stream.write(piece.decode() if takes_text else piece)


def _pieces(
    network: Network, name: str, is_path: bool, version: int | None, form: str, unit: str
) -> Iterator[bytes | bytearray]:
    suffix, ports, where = PurePath(name).suffix.lower(), touchstone.ports_in_name(name), name or "The open file"
    if version not in (None, 1, 2) or (version and suffix == ".csv") or (version == 1 and suffix == ".ts"):
        raise FormatError(f"{where}: version is 1 or 2 for an .s{network.nports}p file, 2 for .ts, and none for CSV.")
    if suffix == ".csv":
        return csv_file.pieces(network, where, form=form, unit=unit)
    if ports not in (None, network.nports):
        raise FormatError(f"{where} is the name of a {ports}-port. End it in .s{network.nports}p.")
    if is_path and ports is None and suffix not in (".ts", ".txt"):
        raise FormatError(f"{where}: end the name in .s{network.nports}p or .ts for Touchstone, or in .csv.")
    return touchstone_writer.pieces(network, where, version=2 if suffix == ".ts" else version, form=form, unit=unit)
