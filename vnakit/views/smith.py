"""The Smith chart."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from vnakit.errors import NetworkError, suggest
from vnakit.network import labels
from vnakit.network.arrays import Complex
from vnakit.network.interpolation import nearest_point
from vnakit.network.network import Network
from vnakit.views.figures import draw_line, marker_look, new_figure, plain_text, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

Grid = Literal["impedance", "admittance", "both"]

_GRID_VALUES = (0.2, 0.5, 1, 2, 5)
_GRID_COLOURS = {"impedance": "0.55", "admittance": "#c98f6b"}
_TURN = np.exp(1j * np.linspace(0, 2 * np.pi, 241))
_MARGIN = 1.15


def check_grid(grid: str) -> None:
    if grid not in (*_GRID_COLOURS, "both"):
        raise NetworkError(f"{grid!r} is not a Smith chart grid. {suggest(grid, (*_GRID_COLOURS, 'both'))}")


class SmithChart:
    """A Smith chart on a matplotlib axes, or on a new figure. Its x and y are the real and imaginary part of S.

    The grid is normalised to z0. It is drawn once, so a second chart on the same axes adds to the first.
    Keyword arguments named `style` go to matplotlib's `plot`.
    """

    def __init__(self, ax: Axes | None = None, *, grid: Grid = "impedance") -> None:
        check_grid(grid)
        self.ax = new_figure(5.5, 5.5).add_subplot() if ax is None else ax
        drawn = {collection.get_gid() for collection in self.ax.collections}
        if not drawn.intersection(_GRID_COLOURS):
            self.ax.set(aspect="equal", xlim=(-_MARGIN, _MARGIN), ylim=(-_MARGIN, _MARGIN))
            self.ax.set_axis_off()
        for kind in _GRID_COLOURS:
            if grid in (kind, "both") and kind not in drawn:
                self._draw_grid(kind, numbered=grid != "both" or kind == "impedance")

    def _draw_grid(self, kind: str, numbered: bool) -> None:
        from matplotlib.collections import LineCollection

        sign, colour = (1 if kind == "impedance" else -1), _GRID_COLOURS[kind]
        reactances = [side * x for x in _GRID_VALUES for side in (1, -1)]
        outward = np.tan(np.linspace(0, np.pi / 2, 121))
        curves = [(r + _TURN) / (1 + r) for r in (0, *_GRID_VALUES)]
        curves += [_reflection(outward * math.hypot(1, x) + 1j * x) for x in (0, *reactances)]
        segments = [sign * np.column_stack([curve.real, curve.imag]) for curve in curves]
        widths = [1.0] + [0.4] * (len(curves) - 1)
        self.ax.add_collection(LineCollection(segments, colors=colour, linewidths=widths, zorder=0.5, gid=kind), False)
        if not numbered:
            return
        text: dict[str, Any] = {"fontsize": "x-small", "color": "0.35", "zorder": 0.6}
        for r in _GRID_VALUES:
            self.ax.text(sign * (r - 1) / (r + 1) - 0.008, 0.008, f"{r:g}", ha="right", va="bottom", **text)
        for x in reactances:
            rim = 1.075 * sign * (1j * x - 1) / (1j * x + 1)
            self.ax.text(rim.real, rim.imag, f"{'+' if x > 0 else '−'}j{abs(x):g}", ha="center", va="center", **text)

    def trace(
        self, network: Network, parameter: str | None = None, *, label: str | None = None, **style: Any
    ) -> Line2D:
        """Draw one parameter, by default the reflection of port 1. The chart grows to hold an active one."""
        name = parameter or next(iter(network.parameter_names))
        values = network.parameter(name)
        reach = 1.05 * abs(values).max()
        if reach > max(self.ax.get_xlim()):
            self.ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
        dot = {"marker": "o"} if abs(values - values[0]).max() < 0.01 else {}
        return self._draw(values, dot | {"label": plain_text(name if label is None else label)}, style)

    def marker(self, network: Network, frequency: float | str, parameter: str | None = None, **style: Any) -> Line2D:
        """Mark the measured point nearest to a frequency, and give its value in the legend: for Sii, in ohms."""
        name = parameter or next(iter(network.parameter_names))
        row, column = labels.find_parameter(name, network.port_labels, network.nports)
        k = nearest_point(network.f, frequency)
        value = network.s[k, row, column]
        reading = (
            _impedance_text(network, k, row) if row == column else f"{abs(value):.3g} ∠ {np.angle(value, True):.1f}°"
        )
        line = self._draw(np.array([value]), marker_look(self.ax, network.f[k], reading) | {"color": "black"}, style)
        self.legend()
        return line

    def vswr_circle(self, vswr: float, **style: Any) -> Line2D:
        """Draw the circle inside which the VSWR is better than this."""
        if not 1 <= vswr < math.inf:
            raise NetworkError(f"A VSWR is a finite number, 1 or more, not {vswr:g}.")
        look = {"linestyle": "--", "linewidth": 1, "color": "0.2", "label": f"VSWR {vswr:g}"}
        return self._draw((vswr - 1) / (vswr + 1) * _TURN, look, style)

    def q_circle(self, q: float, **style: Any) -> Line2D:
        """Draw the two arcs on which |X| / R is q."""
        if not 0 < q < math.inf:
            raise NetworkError(f"Q is a finite number above zero, not {q:g}.")
        arc = _reflection(np.tan(np.linspace(0, np.pi / 2, 121)) * np.exp(1j * math.atan(q)))
        look = {"linestyle": ":", "linewidth": 1.2, "color": "0.2", "label": f"Q {q:g}"}
        return self._draw(np.concatenate([arc, arc[::-1].conj()]), look, style)

    def legend(self) -> None:
        """Name the traces and circles, below the chart."""
        self.ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize="small", frameon=False)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write the chart's figure as a picture."""
        save_figure(self.ax.figure.figure, path, overwrite=overwrite)

    def _draw(self, values: Complex, look: dict[str, Any], style: dict[str, Any]) -> Line2D:
        return draw_line(self.ax, values.real, values.imag, look, style)


def _reflection(z: NDArray[Any]) -> Complex:
    return (z - 1) / (z + 1)


def _impedance_text(network: Network, k: int, port: int) -> str:
    reflection, z0 = network.s[k, port, port], network.z0[k, port]
    if abs(1 - reflection) < 1e-12:
        return "open"
    z = np.round(((z0.conj() if network.wave_definition == "power" else z0) + z0 * reflection) / (1 - reflection), 6)
    return f"{z.real + 0:.4g} {'−' if z.imag < 0 else '+'} j{abs(z.imag):.4g} Ω"
