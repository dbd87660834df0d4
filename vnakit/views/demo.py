"""The demonstration's picture."""

from collections.abc import Mapping
from pathlib import Path

from vnakit.network.network import Network
from vnakit.views.figures import frequency_axis, new_figure, save_figure

_COLOURS = {
    "raw": "0.6",
    "SOLT, in the fixture": "tab:orange",
    "SOLT, fixture removed": "tab:blue",
    "TRL, fixture removed": "tab:green",
}


def draw_demo(truth: Network, stages: Mapping[str, Network], path: Path) -> None:
    """Draw S21 and S11 at each stage against the truth, and each stage's error."""
    figure = new_figure(11, 3.6)
    *levels, errors = figure.subplots(1, 3)
    for ax, name in zip(levels, ("S21", "S11"), strict=True):
        row, column = truth.parameter_names[name]
        for stage in list(_COLOURS)[:3]:
            ax.plot(truth.f, stages[stage].db[:, row, column], color=_COLOURS[stage], linewidth=1.6)
        ax.plot(truth.f, truth.db[:, row, column], "k:", linewidth=1.2, label="truth" if ax is levels[0] else None)
        ax.set(title=name, ylabel="dB")
    for stage, colour in _COLOURS.items():
        error = abs(stages[stage].s - truth.s).max(axis=(1, 2))
        errors.semilogy(truth.f, error, color=colour, linewidth=1, label=stage)
    errors.set(title="Error against the truth", ylabel="Largest |ΔS|")
    for ax in (*levels, errors):
        frequency_axis(ax)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, path, overwrite=False, dpi=100)
