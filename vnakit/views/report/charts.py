"""Charts as plain values, which the page's script draws.

A thousand DUTs' pictures would take minutes to make and to open. Their numbers take seconds, and only the charts
that someone looks at are drawn.
"""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnakit.archive.provenance import as_text
from vnakit.network.arrays import Real

Axis = Literal["frequency", "time", "number"]

MOST_POINTS = 1200  # two for each pixel of a wide chart
_STEPS = 65535  # a position is a 16-bit fraction of the axis, so that a narrow span at 10 GHz loses nothing
_LOG_SWEEP_RATIO = 20


def decibels(values: ArrayLike) -> Real:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(values))


def _least_of_each_stretch(values: Real, starts: NDArray[np.intp]) -> NDArray[np.intp]:
    values = np.where(np.isnan(values), np.inf, values)
    least = np.repeat(np.minimum.reduceat(values, starts), np.diff(starts, append=len(values)))
    hits = np.flatnonzero(values == least)
    return hits[np.searchsorted(hits, starts)]


def thin(x: Real, y: Real, points: int, margins: Sequence[Real] = ()) -> NDArray[np.intp]:
    """Return the indices of about `points` points that draw the same picture as all of them.

    The ends are kept, and the lowest and the highest point of each stretch. Stretches are equally wide in x, so that
    the sparse part of a segmented sweep stays whole. Neither extreme need be the point that crosses a sloping or a
    narrow limit, so for each limit's `margins` every stretch also keeps its worst violation, and the whole trace its
    closest approach.
    """
    if len(y) <= 1.5 * points:  # a thinned trace must also say where its points are
        return np.arange(len(y))
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], max(points // 2, 1), endpoint=False)))
    kept = [np.array([0, len(y) - 1]), _least_of_each_stretch(y, starts), _least_of_each_stretch(-y, starts)]
    for margin in margins:
        worst = _least_of_each_stretch(margin, starts)
        kept += [worst[margin[worst] < 0], _least_of_each_stretch(margin, starts[:1])]
    return np.unique(np.concatenate(kept))


def _pack(values: ArrayLike, dtype: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _is_log_sweep(f: Real) -> bool:
    if len(f) < 4 or f[0] <= 0 or f[-1] < _LOG_SWEEP_RATIO * f[0]:
        return False
    ratios = np.diff(np.log(f))
    return bool(ratios.max() < 1.5 * ratios.min())


class Chart:
    """Traces over one rising x. A colour is a number in the palette, or "pass", "fail" or "grey"."""

    def __init__(
        self,
        title: str,
        unit: str,
        x: Real,
        *,
        axis: Axis = "frequency",
        x_label: str = "",
        log: bool = False,
        points: int = MOST_POINTS,
    ) -> None:
        log_x = axis == "frequency" and _is_log_sweep(x)
        place = np.log(x) if log_x else x
        self._positions = np.rint((place - place[0]) / ((place[-1] - place[0]) or 1) * _STEPS)
        self._is_even = bool(abs(self._positions - np.linspace(0, _STEPS, len(x))).max() <= 1)
        self._points = points
        self.title = title
        self.content: dict[str, Any] = {"unit": unit, "axis": axis, "span": [float(x[0]), float(x[-1])], "layers": []}
        self.content |= {key: value for key, value in {"logX": log_x, "logY": log, "xLabel": x_label}.items() if value}

    def _add(self, kind: str, label: str, colour: int | str, kept: NDArray[np.intp], **values: Real) -> None:
        layer = {"kind": kind, "label": as_text(label), "colour": colour}
        layer |= {key: _pack(each[kept]) for key, each in values.items()}
        if len(kept) < len(self._positions) or not self._is_even:
            layer["x"] = _pack(self._positions[kept], "<u2")
        self.content["layers"].append(layer)

    def line(self, label: str, y: Real, colour: int | str = 0, *, margins: Sequence[Real] = ()) -> Chart:
        self._add("line", label, colour, thin(self._positions, y, self._points, margins), y=y)
        return self

    def band(self, label: str, low: Real, high: Real, colour: int | str = 0, *, margins: Sequence[Real] = ()) -> Chart:
        x, points = self._positions, self._points // 2
        kept = np.union1d(thin(x, low, points, margins), thin(x, high, points))
        self._add("band", label, colour, kept, low=low, y=high)
        return self

    def dots(self, label: str, y: Real, colour: int | str = 0) -> Chart:
        """Draw a dot at each x where y is not NaN. None is left out."""
        if not np.isnan(y).all():
            self._add("dots", label, colour, np.flatnonzero(~np.isnan(y)), y=y)
        return self

    def limit(self, x: ArrayLike, y: ArrayLike, side: Literal["above", "below"]) -> Chart:
        """Draw a limit through its corners, and shade the `side` that fails."""
        corners = {"x": np.asarray(x, dtype=float).tolist(), "y": np.asarray(y, dtype=float).tolist()}
        self.content.setdefault("limits", []).append({**corners, "side": side})
        return self

    def mark(self, x: float, y: float) -> Chart:
        """Ring a point that fails."""
        self.content.setdefault("marks", []).append([float(x), float(np.clip(y, -1e30, 1e30))])
        return self


def histogram(title: str, x_label: str, margins: Real) -> Chart:
    """Return the distribution of finite margins. Zero is an edge, so that no bar holds both passes and failures."""
    width = (np.ptp(margins) or abs(margins[0]) or 1) / np.clip(2 * np.sqrt(len(margins)), 4, 40)
    width = max(width, 1e-9 * abs(margins).max())
    bins = np.floor(margins / width)
    counts = np.bincount((bins - bins.min()).astype(int))
    edges = (bins.min() + np.arange(len(counts) + 1)) * width
    chart = Chart(title, "DUTs", np.array([min(edges[0], 0), max(edges[-1], 0)]), axis="number", x_label=x_label)
    chart.content["bars"] = {"edges": edges.tolist(), "counts": counts.tolist()}
    return chart
