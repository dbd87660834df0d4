"""Plots of S-parameters over frequency."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from vnakit.errors import NetworkError, suggest
from vnakit.network import properties
from vnakit.network.arrays import Real
from vnakit.network.interpolation import nearest_point
from vnakit.network.labels import find_parameter
from vnakit.network.network import Network
from vnakit.units import format_quantity
from vnakit.views.figures import draw_line, frequency_axis, marker_look, new_figure, plain_text, save_figure
from vnakit.views.smith import Grid, SmithChart, check_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Kind = Literal["magnitude", "phase", "unwrapped-phase", "group-delay", "vswr", "smith"]
Networks = Network | Sequence[Network] | Mapping[str, Network]

_AXIS_LABELS = {
    "magnitude": "Magnitude (dB)",
    "phase": "Phase (degrees)",
    "unwrapped-phase": "Unwrapped phase (degrees)",
    "group-delay": "Group delay",
    "vswr": "VSWR",
}
_MOST_PORTS_SHOWN_WHOLE = 3
_COLOURS = 10  # in matplotlib's cycle; further traces differ by their dashes
_DASHES = ("-", "-.", ":")
_VSWR_CEILING = 20


class _Trace(NamedTuple):
    network: Network
    parameter: str
    label: str
    look: dict[str, Any]


def plot(
    networks: Networks,
    parameters: str | Sequence[str] | None = None,
    *,
    kind: Kind = "magnitude",
    ax: Axes | None = None,
    markers: Sequence[float | str] = (),
    grid: Grid = "impedance",
    title: str | None = None,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = True,
    **style: Any,
) -> Axes:
    """Draw S-parameters, and return the axes. Frequency is in hertz, and group delay in seconds.

    Args:
        networks: One network, a list, or {label: network}.
        parameters: Names such as "S21" or "Sdd21". By default the reflections for "smith" and "vswr", the
            transmissions for "group-delay", and otherwise all. From four ports on, only those driven from port 1.
        kind: "magnitude", "phase", "unwrapped-phase", "group-delay", "vswr" or "smith".
        ax: Where to draw. By default a new figure that needs no display and that pyplot does not know.
        markers: Frequencies at which each trace shows its value.
        grid: For a Smith chart, "impedance", "admittance" or "both".
        path: A picture file to write the figure to.
        style: Passed to matplotlib's `plot`, such as `color` or `linestyle`.
    """
    traces = _traces(networks, parameters, kind)
    if "label" in style:
        label = str(style.pop("label"))
        traces = [trace._replace(label=f"{label} {trace.label}" if len(traces) > 1 else label) for trace in traces]
    ax = _draw(ax, traces, kind, [markers] if isinstance(markers, str | int | float) else markers, grid, style)
    if title is not None:
        ax.set_title(plain_text(title))
    if path is not None:
        save_figure(ax.figure.figure, path, overwrite=overwrite)
    return ax


def panels(
    networks: Networks,
    parameters: Sequence[str] | None,
    *,
    kinds: Sequence[Kind],
    markers: Sequence[float | str] = (),
    grid: Grid = "impedance",
    title: str | None = None,
) -> Figure:
    """Return a figure with one `plot` of each kind, in two columns. A trace has the same colour in all of them.

    Among other panels, that of VSWR shows just the reflections.
    """
    columns = min(len(kinds), 2)
    rows = -(-len(kinds) // columns)
    contents = [_traces(networks, parameters, kind, lenient=len(kinds) > 1) for kind in kinds]
    entries = max(map(len, contents)) * (1 + len(markers))
    width, height = (6, 6.2) if list(kinds) == ["smith"] else (7 + 2 * _outer_columns(entries), 4.8)
    figure = new_figure(width * columns, height * rows)
    looks: dict[str, dict[str, Any]] = {}
    for n, (kind, traces) in enumerate(zip(kinds, contents, strict=True), 1):
        for trace in traces:
            dashes = trace.look["linestyle"] if trace.look["linestyle"] == "--" else _dashes(len(looks))
            trace.look.update(looks.setdefault(trace.label, {"color": f"C{len(looks)}", "linestyle": dashes}))
        _draw(figure.add_subplot(rows, columns, n), traces, kind, markers, grid, {})
    if title is not None:
        figure.suptitle(plain_text(title))
    return figure


def _traces(
    networks: Networks, parameters: str | Sequence[str] | None, kind: Kind, lenient: bool = False
) -> list[_Trace]:
    if kind not in (*_AXIS_LABELS, "smith"):
        raise NetworkError(f"{kind!r} is not a kind of plot. {suggest(kind, (*_AXIS_LABELS, 'smith'))}")
    wanted = [parameters] if isinstance(parameters, str) else parameters
    traces: list[_Trace] = []
    for name, network in _named(networks):
        names = {index: parameter for parameter, index in network.parameter_names.items()}
        try:
            chosen = [find_parameter(str(each), network.port_labels, network.nports) for each in wanted or ()]
        except NetworkError as error:
            raise NetworkError(f"{name}: {error}" if name else str(error)) from None
        if kind == "vswr" and (others := [index for index in chosen if index[0] != index[1]]):
            if not lenient:
                raise NetworkError(f"VSWR belongs to a reflection, such as S11, and {names[others[0]]} is not one.")
            chosen = [index for index in chosen if index not in others]
        chosen = chosen or _usual_parameters(network.nports, kind)
        for n, (row, column) in enumerate(chosen):
            # S12 of a reciprocal network would hide its S21.
            dashes = "--" if (column, row) in chosen[:n] else _dashes(len(traces))
            parameter = names[row, column]
            traces.append(_Trace(network, parameter, f"{name} {parameter}".lstrip(), {"linestyle": dashes}))
    return traces


def _dashes(count: int) -> str:
    return _DASHES[count // _COLOURS % len(_DASHES)]


def _named(networks: Networks) -> list[tuple[str, Network]]:
    given = networks.values() if isinstance(networks, Mapping) else networks
    listed = list(given) if hasattr(given, "__iter__") else [given]
    if not listed or not all(isinstance(network, Network) for network in listed):
        raise NetworkError(f"plot takes a Network, a list of them or {{label: network}}, not {networks!r:.60}.")
    names = [str(name) for name in networks] if isinstance(networks, Mapping) else [network.name for network in listed]
    if len(set(names)) < len(names):
        names = [f"{name} #{n}".lstrip() for n, name in enumerate(names, 1)]
    return list(zip(names, listed, strict=True))


def _usual_parameters(ports: int, kind: Kind) -> list[tuple[int, int]]:
    if kind in ("smith", "vswr") or ports == 1:
        return [(n, n) for n in range(ports)]
    driven = range(ports if ports <= _MOST_PORTS_SHOWN_WHOLE else 1)
    return [(row, column) for column in driven for row in range(ports) if kind != "group-delay" or row != column]


def _draw(
    ax: Axes | None, traces: list[_Trace], kind: Kind, markers: Sequence[float | str], grid: Grid, style: dict[str, Any]
) -> Axes:
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    traces = [trace._replace(look=trace.look | normalize_kwargs(style, Line2D)) for trace in traces]
    if kind != "smith":
        check_grid(grid)
        return _draw_over_frequency(new_figure().add_subplot() if ax is None else ax, traces, kind, markers)
    chart = SmithChart(ax, grid=grid)
    for network, parameter, label, look in traces:
        line = chart.trace(network, parameter, label=label, **look)
        for frequency in markers:
            chart.marker(network, frequency, parameter, color=line.get_color())
    chart.legend()
    return chart.ax


def _values(network: Network, parameter: str, kind: Kind) -> Real:
    if kind == "group-delay":
        return properties.group_delay(network, parameter)
    if kind == "vswr":
        return properties.vswr(network, network.parameter_names[parameter][0] + 1)
    values = network.parameter(parameter)
    if kind == "magnitude":
        with np.errstate(divide="ignore"):
            return 20 * np.log10(abs(values))
    phase = np.angle(values, deg=True)
    return np.where(values == 0, np.nan, phase if kind == "phase" else np.unwrap(phase, period=360))


def _draw_over_frequency(ax: Axes, traces: list[_Trace], kind: Kind, markers: Sequence[float | str]) -> Axes:
    for network, parameter, label, look in traces:
        values = _values(network, parameter, kind)
        # The legend says why a trace cannot be seen.
        note = "" if network.parameter(parameter).any() or kind == "vswr" else " (zero)"
        dot = {"marker": "o"} if len(values) == 1 else {}
        line = draw_line(ax, network.f, values, dot | {"label": plain_text(label + note)}, look)
        for k in (nearest_point(network.f, frequency) for frequency in markers):
            marker = marker_look(ax, network.f[k], _reading(values[k], kind))
            ax.plot(network.f[k], values[k], color=line.get_color(), **marker)
    frequency_axis(ax)
    ax.set_ylabel(_AXIS_LABELS[kind])
    _scale_values(ax, kind)
    _legend(ax)
    return ax


def _reading(value: float, kind: Kind) -> str:
    unit = {"magnitude": " dB", "vswr": ""}.get(kind, "°")
    return (format_quantity(value, "s", 4) if kind == "group-delay" else f"{value:.2f}{unit}").replace("-", "−")


def _scale_values(ax: Axes, kind: Kind) -> None:
    """Keep rounding errors and poles from setting the scale. Limits that the user has set are left alone."""
    from matplotlib.ticker import ScalarFormatter

    from vnakit.views.ticks import PrefixedTicks

    if kind == "group-delay":
        ax.yaxis.set_major_formatter(PrefixedTicks("s"))
    elif isinstance(formatter := ax.yaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)
    values = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    values = values[np.isfinite(values)]
    if not len(values) or not ax.get_autoscaley_on():
        return
    low, high = values.min(), values.max()
    if kind == "vswr" and low < _VSWR_CEILING < high:
        ax.set_ylim(1, _VSWR_CEILING, auto=None)
    elif high - low < 1e-9 * (abs(high) if kind == "group-delay" else 1):
        half = 0.1 * abs(high) if kind == "group-delay" and high else 1
        ax.set_ylim(low - half, high + half, auto=None)


def _outer_columns(entries: int) -> int:
    """Return how many columns a legend takes beside the axes: none if it is short enough to stand inside."""
    return 1 + entries // 25 if entries > 8 else 0


def _legend(ax: Axes) -> None:
    if columns := _outer_columns(len(ax.get_legend_handles_labels()[1])):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, fontsize="x-small", frameon=False)
    else:
        # Looking for the emptiest corner visits every point.
        few_points = sum(np.size(line.get_xdata()) for line in ax.lines) < 100_000
        ax.legend(loc="best" if few_points else "upper right", fontsize="small")
