"""Networks from named traces, which is how CITI, MDIF and CSV hold them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import FormatError, NetworkError, warn
from vnakit.formats.dataset import DataSet, ReadOptions, build_network, denormalize
from vnakit.formats.text import MAX_PORTS, Blame, Text
from vnakit.formats.touchstone import MODE_IMPEDANCE
from vnakit.network import labels
from vnakit.network.arrays import Complex, Real, columns
from vnakit.network.grid import per_port

# S21, S[2,1], S(2,1), S2_1, Sdd21, and the same for Z, Y, H and G.
PARAMETER = re.compile(
    r"(?P<kind>[szyhg])(?P<modes>(?<=s)[dcs]{2})?"
    r"(?:(?P<pair>\d\d)(?!\d|,\d)|[\[(]? ?(?P<row>\d{1,5}) ?[,_] ?(?P<column>\d{1,5})(?!\d) ?[\])]?)",
    re.IGNORECASE,
)
_PORT_IMPEDANCE = re.compile(r"portz[\[(]?(\d{1,5})[\])]?", re.IGNORECASE)
_MOST_FILLED = 10**8

# A port is its mode, "d", "c", "s" or "" for an ordinary one, and its number.
_Port = tuple[str, int]
_Elements = dict[tuple[_Port, _Port], Complex]


@dataclass(frozen=True)
class Traces:
    """Complex traces on one frequency grid.

    Attributes:
        details: Further arguments of `Network`.
        z0: The reference impedance that a header states. Z, Y, H and G are then normalised to it.
    """

    text: Text
    f: Real
    named: Sequence[tuple[str, Complex]]
    blame: Blame
    details: Mapping[str, Any]
    variables: Mapping[str, float | str] = field(default_factory=dict)
    z0: ArrayLike | None = None


def data_sets(traces: Traces, options: ReadOptions) -> list[DataSet]:
    """Return the network that the traces make, if they do, and a one-port for each trace that is left over."""
    by_kind: dict[str, _Elements] = {}
    impedances: dict[int, Complex] = {}
    loose: list[tuple[str, Complex]] = []
    for name, values in traces.named:
        if match := _PORT_IMPEDANCE.fullmatch(name):
            impedances[int(match[1])] = values
        elif (place := _place(name)) is None or not np.array_equal(
            by_kind.setdefault(place[0], {}).setdefault(place[1], values), values
        ):
            loose.append((name, values))

    found = []
    # The other kinds of parameter in a file describe the same network again.
    kind = next((kind for kind in "szyhg" if kind in by_kind), "")
    ports = _ports(traces, by_kind[kind], options) if kind else []
    if kind and (len(by_kind[kind]) == len(ports) ** 2 or options.fill is not None):
        found.append(_network(traces, kind, by_kind[kind], ports, impedances, options))
    else:
        loose = [(name, values) for name, values in traces.named if not _PORT_IMPEDANCE.fullmatch(name)]
    if not found and not loose:
        raise traces.blame(0, "there are port impedances, but no complex trace.")
    details = {key: value for key, value in traces.details.items() if key not in ("port_labels", "noise")}
    usual = next(z0 for z0 in (options.z0, traces.z0, 50) if z0 is not None and np.size(z0) == 1)
    for name, values in loose:
        driving = place[1][1][1] if (place := _place(name)) else 1
        z0 = impedances[driving][:, None] if driving in impedances else usual
        network = build_network(
            traces.text, traces.f, values[:, None, None], z0, blame=traces.blame, options=options, details=details
        )
        found.append(DataSet(network, traces.variables, name))
    return found


def _place(name: str) -> tuple[str, tuple[_Port, _Port]] | None:
    match = PARAMETER.fullmatch("S11" if name.upper() == "S" else name)
    if not match:
        return None
    row, column = map(int, match["pair"] or (match["row"], match["column"]))
    out, into = tuple((match["modes"] or "").lower()) or ("", "")
    return (match["kind"].lower(), ((out, row), (into, column))) if min(row, column) > 0 else None


def _ports(traces: Traces, elements: _Elements, options: ReadOptions) -> list[_Port]:
    used = {port for pair in elements for port in pair}
    modes = {mode for mode, _ in used}
    if "" in modes and len(modes) > 1:
        raise traces.blame(0, "the traces mix single-ended and mixed-mode parameters. Save them in two files.")
    if stated := traces.details.get("port_labels"):
        numbers = {group: n for n, group in enumerate(dict.fromkeys(label[1:] for label in stated), 1)}
        if used == set(ports := [(label[0].lower(), numbers[label[1:]]) for label in stated]):
            return ports
        raise traces.blame(0, "the comment that gives the port labels does not fit the traces. Remove it.")
    if options.fill is not None and modes == {""}:
        used = {("", number) for number in range(1, max(used)[1] + 1)}
    if len(used) > MAX_PORTS or (options.fill is not None and len(used) ** 2 * len(traces.f) > _MOST_FILLED):
        raise traces.blame(0, f"the names of the traces claim {len(used)} ports, which is too many to fill.")
    if "s" in modes:
        return sorted(used, key=lambda port: (port[1], port[0] != "d"))
    return sorted(used, key=lambda port: (port[0] != "d", port[1]))


def _network(
    traces: Traces,
    kind: str,
    elements: _Elements,
    ports: list[_Port],
    impedances: dict[int, Complex],
    options: ReadOptions,
) -> DataSet:
    details = {**traces.details, "warnings": [*traces.details["warnings"]], "comments": [*traces.details["comments"]]}
    index = {port: n for n, port in enumerate(ports)}
    if len(ports) == 1:
        matrix = elements[ports[0], ports[0]][:, None, None]
    else:
        matrix = np.full((len(traces.f), len(ports), len(ports)), options.fill or 0, dtype=complex, order="F")
        for (out, into), values in elements.items():
            matrix[:, index[out], index[into]] = values
    if missing := len(ports) ** 2 - len(elements):
        details["comments"].append(
            f"{missing} of {len(ports) ** 2} parameters were not measured: set to {options.fill}"
        )
    _account_for_ports(traces.text.where, ports, details)
    z0 = _impedances(traces, ports, impedances, options)
    if kind in "hg" and len(ports) != 2:
        raise traces.blame(0, f"{kind.upper()} parameters need a two-port.")
    if kind != "s" and traces.z0 is not None and (z0 != 1).any():
        cause = f"the {kind.upper()} values were taken as normalised to R, as in Touchstone 1. Check their size."
        details["warnings"].append(warn(str(traces.blame(0, cause))))
        matrix = denormalize(matrix, kind, z0)
    network = build_network(
        traces.text, traces.f, matrix, z0, kind=kind, blame=traces.blame, options=options, details=details
    )
    return DataSet(network, traces.variables)


def _account_for_ports(where: str, ports: list[_Port], details: dict[str, Any]) -> None:
    """Label mixed-mode ports, and say so where the network's port numbers are not the file's."""
    numbers = sorted({number for _, number in ports})
    if numbers[-1] > len(numbers) == 1:
        details["comments"].append(f"Measured at port {numbers[0]}")
    elif numbers[-1] > len(numbers):
        cause = f"its ports {', '.join(map(str, numbers))} are now numbered from 1 to {len(numbers)}"
        details["warnings"].append(warn(f"{where}: {cause}."))
    if ports[0][0] and not details.get("port_labels"):
        sides, taken = {}, 0
        for number in numbers:
            sides[number] = f"{taken + 1}" if ("s", number) in ports else f"{taken + 1},{taken + 2}"
            taken += 1 if ("s", number) in ports else 2
        try:
            details["port_labels"] = labels.checked([mode + sides[number] for mode, number in ports], len(ports))
        except NetworkError:
            raise FormatError(f"{where}: the names of the traces make one port both single and a pair.") from None
        cause = f"it does not say which ports form its pairs, so they were taken as {' '.join(details['port_labels'])}"
        details["warnings"].append(warn(f"{where}: {cause}. Change that with replace(port_labels=...)."))


def _impedances(traces: Traces, ports: list[_Port], stated: dict[int, Complex], options: ReadOptions) -> Complex:
    if options.z0 is not None and (stated or traces.z0 is not None):
        raise FormatError(f"{traces.text.where} states its impedances: leave z0 out, and use renormalize.")
    if stated:
        numbers = range(1, len(ports) + 1) if ports[0][0] else [number for _, number in ports]
        if absent := [number for number in numbers if number not in stated]:
            raise traces.blame(0, f"there is a PortZ for some ports, but none for port {absent[0]}.")
        return columns([stated[number] for number in numbers])
    usual = [50 * MODE_IMPEDANCE[mode.upper() or "S"] for mode, _ in ports]
    given = next(z0 for z0 in (options.z0, traces.z0, usual) if z0 is not None)
    try:
        return per_port(given, len(traces.f), len(ports), "z0")
    except NetworkError as error:
        raise FormatError(f"{traces.text.where}: {error}") from None


def warn_left_out(where: str, names: Sequence[str]) -> list[str]:
    """Warn of columns that are no complex trace, and return the message to record."""
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    return [warn(f"{where}: left out {listed}, as no part of a complex trace.")] if names else []
