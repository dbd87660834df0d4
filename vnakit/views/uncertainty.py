"""Uncertainty in pictures: bands about a trace, ellipses on a Smith chart, and the budget."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from vnakit.calibration.uncertainty.intervals import element_covariances, region_factor
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import NetworkError, suggest
from vnakit.network.labels import find_parameter
from vnakit.views.figures import frequency_axis, new_figure, plain_text, save_figure
from vnakit.views.plots import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal["magnitude", "phase", "smith", "budget"]

_OPACITY = 0.25
_MOST_ELLIPSES = 40
_MOST_SOURCES = 8
_MOST_PORTS_SHOWN_WHOLE = 3


def plot_uncertainty(
    result: UncertainNetwork,
    parameters: str | Sequence[str] | None = None,
    *,
    kind: Kind = "magnitude",
    coverage: float = 0.95,
    ax: Axes | None = None,
    title: str | None = None,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = True,
) -> Axes:
    """Draw what `Calibration.propagate` returned, and return the axes. The other arguments are those of `plot`.

    Args:
        kind: "magnitude" or "phase" with a band, "smith" with ellipses, or the "budget" of one parameter.
        coverage: The probability that a band or an ellipse holds the true value at its frequency.
    """
    if not isinstance(result, UncertainNetwork):
        raise NetworkError(f"plot_uncertainty draws the result of Calibration.propagate, not {type(result).__name__}.")
    if kind not in get_args(Kind):
        raise NetworkError(f"{kind!r} is not a picture of uncertainty. {suggest(kind, get_args(Kind))}")
    region_factor(coverage)
    names = _names(result, parameters, kind)
    if kind == "budget":
        ax = _draw_budget(new_figure().add_subplot() if ax is None else ax, result, names)
    else:
        before = 0 if ax is None else len(ax.lines)
        ax = plot(result.network, names, kind=kind, ax=ax)
        for name, line in zip(names, ax.lines[before:], strict=False):
            draw_band(ax, result, name, kind=kind, coverage=coverage, color=line.get_color())
    shaded = "" if kind == "budget" else f"Shaded: {100 * coverage:g} % coverage"
    ax.set_title(shaded, loc="right", fontsize="small", color="0.35")
    if title is not None:
        ax.set_title(plain_text(title), loc="left")
    if path is not None:
        save_figure(ax.figure.figure, path, overwrite=overwrite)
    return ax


def _names(result: UncertainNetwork, parameters: str | Sequence[str] | None, kind: Kind) -> list[str]:
    if parameters is not None:
        return [parameters] if isinstance(parameters, str) else list(parameters)
    places = result.network.parameter_names
    if kind in ("smith", "budget"):
        return [name for name, (i, j) in places.items() if i == j and (kind == "smith" or i == 0)]
    return [name for name, (_, j) in places.items() if j == 0 or result.network.nports <= _MOST_PORTS_SHOWN_WHOLE]


def draw_band(
    ax: Axes,
    result: UncertainNetwork,
    parameter: str,
    *,
    kind: Kind = "magnitude",
    coverage: float = 0.95,
    color: Any = None,
) -> None:
    """Add one parameter's band, or its ellipses, to axes that show its trace."""
    network = result.network
    i, j = find_parameter(parameter, network.port_labels, network.nports)
    if kind == "smith":
        _draw_ellipses(ax, result, i, j, coverage, color)
        return
    interval = result.db_interval(coverage) if kind == "magnitude" else result.degree_interval(coverage)
    low, high = (end[:, i, j] for end in interval)
    bottom, top = ax.get_ylim()
    # The band breaks where the phase wraps.
    wraps = (abs(np.diff(network.degrees[:, i, j])) > 180) & (kind == "phase")
    pieces = np.split(np.arange(len(low)), np.flatnonzero(wraps) + 1)
    if kind == "magnitude":
        # A band that reaches down to zero magnitude runs off the axes, and must not drag their limit with it.
        bottom, top = min(bottom, max(low.min(), bottom - 10)), max(top, high.max() + 0.02 * (top - bottom))
        low = np.maximum(low, bottom - 1000)
    else:
        bottom, top = min(bottom, max(low.min(), -200)), max(top, min(high.max(), 200))
        any_phase = high - low > 359
        low, high = np.where(any_phase, bottom, low), np.where(any_phase, top, high)
    for piece in pieces:
        width = 0 if len(piece) > 1 else 6
        ax.fill_between(network.f[piece], low[piece], high[piece], color=color, alpha=_OPACITY, linewidth=width)
    ax.set_ylim(bottom, top)


def _draw_ellipses(ax: Axes, result: UncertainNetwork, i: int, j: int, coverage: float, color: Any) -> None:
    from matplotlib.patches import Ellipse

    s, radius = result.network.s[:, i, j], region_factor(coverage)
    xx, yy, xy = (part[:, i, j] for part in element_covariances(result.covariance))
    for k in np.unique(np.linspace(0, len(s) - 1, _MOST_ELLIPSES).round().astype(int)):
        variances, axes = np.linalg.eigh([[xx[k], xy[k]], [xy[k], yy[k]]])
        minor, major = 2 * radius * np.sqrt(np.maximum(variances, 0))
        angle = float(np.degrees(np.arctan2(axes[1, 1], axes[0, 1])))
        centre = complex(s[k])
        ax.add_patch(Ellipse((centre.real, centre.imag), major, minor, angle=angle, color=color, alpha=_OPACITY + 0.1))


def _draw_budget(ax: Axes, result: UncertainNetwork, names: Sequence[str]) -> Axes:
    if len(names) != 1:
        raise NetworkError(f"A budget is drawn for one parameter, not {len(names)}. Name one, such as 'S21'.")
    network = result.network
    i, j = find_parameter(names[0], network.port_labels, network.nports)
    total = result.standard_uncertainty[:, i, j]
    shares = sorted(((source, share[:, i, j]) for source, share in result.budget.items()), key=lambda p: -p[1] @ p[1])
    shares = [(source, share) for source, share in shares if share.max() > 1e-3 * total.max()]
    if len(shares) > _MOST_SOURCES + 1:
        rest = np.linalg.norm([share for _, share in shares[_MOST_SOURCES:]], axis=0)
        shares[_MOST_SOURCES:] = [(f"{len(shares) - _MOST_SOURCES} others", rest)]
    marker = "o" if len(total) == 1 else ""
    ax.plot(network.f, total, color="black", linewidth=2, marker=marker, label="combined")
    for source, share in shares:
        ax.plot(network.f, share, linewidth=1.2, marker=marker, label=plain_text(source))
    frequency_axis(ax)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(f"Standard uncertainty of {names[0]}")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
