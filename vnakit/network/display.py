"""How a network shows itself in a terminal and in a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from vnakit.network import labels
from vnakit.units import format_frequency

if TYPE_CHECKING:
    from vnakit.network.network import Network

_MOST_PORTS = 4


def as_text(network: Network) -> str:
    rows = _table(network)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["   ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    return "\n".join([repr(network)[1:-1], *table, *_remarks(network)])


def as_html(network: Network) -> str:
    head, *body = ([escape(cell) for cell in row] for row in _table(network))
    rows = "".join(f"<tr><th>{name}</th><td>{'</td><td>'.join(cells)}</td></tr>" for name, *cells in body)
    table = f"<table><thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{rows}</tbody></table>"
    remarks = "".join(f"<p>{escape(remark)}</p>" for remark in _remarks(network))
    return f"<div><p><b>{escape(repr(network)[1:-1])}</b></p>{table}{remarks}</div>"


def _table(network: Network) -> list[list[str]]:
    """Return each parameter in dB and degrees at the first, middle and last frequency."""
    points = sorted({0, len(network.f) // 2, len(network.f) - 1})
    rows = [["", *(format_frequency(network.f[k]) for k in points)]]
    names = network.parameter_names if network.port_labels else labels.parameter_names((), min(network.nports, 10))
    for name, (row, column) in names.items():
        if max(row, column) < _MOST_PORTS:
            values = network.s[points, row, column]
            with np.errstate(divide="ignore"):
                polar = zip(20 * np.log10(abs(values)), np.angle(values, deg=True), strict=True)
            rows.append([name, *(f"{db:z.2f} dB {degrees:z6.1f} deg" for db, degrees in polar)])
    return rows


def _remarks(network: Network) -> list[str]:
    remarks = [f"The first {_MOST_PORTS} of {network.nports} ports are shown."] if network.nports > _MOST_PORTS else []
    if network.port_labels:
        remarks.append(f"Ports: {' '.join(network.port_labels)}")
    if network.corrected:
        remarks.append("Corrected by a calibration.")
    if network.noise is not None:
        remarks.append(repr(network.noise)[1:-1])
    return [*remarks, *(f"Warning: {message}" for message in network.warnings)]
