"""What every picture shares: a figure that needs no display, plain text, a frequency axis, and saving."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vnakit.errors import FormatError
from vnakit.files import atomic_write
from vnakit.network.arrays import Real
from vnakit.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_MARKER_SHAPES = "osD^vP*X"
_ZERO_WIDTH_SPACE = "\u200b"


def new_figure(width: float = 7.0, height: float = 4.5) -> Figure:
    """Return a figure, sized in inches, that pyplot does not know: it opens no window and needs no closing."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def picture_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise FormatError(f"{os.fspath(path)} is not the name of a picture. End it in .{', .'.join(_FORMATS)}.")
    return suffix


def save_figure(figure: Figure, path: str | os.PathLike[str], *, overwrite: bool = True, dpi: float = 120) -> None:
    """Write a figure in the format that its name ends in. The file appears whole or not at all."""
    kind = picture_format(path)
    with atomic_write(path, overwrite=overwrite) as file:
        figure.savefig(file, format=kind, dpi=dpi)


def plain_text(text: str) -> str:
    """Return text that matplotlib shows as it is: $ starts no formula, and a leading _ hides no legend entry."""
    return (_ZERO_WIDTH_SPACE if text.startswith("_") else "") + text.replace("$", r"\$")


def frequency_axis(ax: Axes) -> None:
    """Label an x axis whose data is in hertz, with the prefix and the digits that suit the range in view."""
    from vnakit.views.ticks import PrefixedTicks, SpacedTicks

    labels = PrefixedTicks("Hz")
    ax.xaxis.set_major_formatter(labels)
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(SpacedTicks(ax.xaxis, labels))
    ax.set_xlabel("Frequency")
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)


def draw_line(ax: Axes, x: Real, y: Real, look: dict[str, Any], style: dict[str, Any]) -> Line2D:
    """Draw a line with our `look`, except where the user's `style` says otherwise under any of matplotlib's names."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return ax.plot(x, y, **(look | normalize_kwargs(style, Line2D)))[0]


def marker_look(ax: Axes, frequency: float, reading: str) -> dict[str, Any]:
    """Return how to draw a marker. Each frequency has a shape, and the reading goes in the legend."""
    at = format_frequency(frequency, 9)
    marked = [*dict.fromkeys([*(line.get_gid() for line in ax.lines if line.get_gid()), at])]
    shape = _MARKER_SHAPES[marked.index(at) % len(_MARKER_SHAPES)]
    return {
        "marker": shape,
        "linestyle": "",
        "markeredgecolor": "black",
        "zorder": 4,
        "gid": at,
        "label": f"{at}: {reading}",
    }
