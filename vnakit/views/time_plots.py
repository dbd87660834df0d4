"""Plots of responses over time or distance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from vnakit.errors import NetworkError
from vnakit.network.time_domain import Response
from vnakit.views.figures import new_figure, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {
    "impedance": "Impedance (ohm)",
    "step": "Step response",
    "impulse": "Impulse response",
    "band-pass": "Band-pass response (dB)",
}


def plot_responses(responses: Mapping[str, Response], *, eps_eff: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw labelled responses of one kind against seconds, or against metres if `eps_eff` is given."""
    from vnakit.views.ticks import PrefixedTicks

    given = list(responses.values()) if isinstance(responses, Mapping) else []
    if not given or not all(isinstance(response, Response) for response in given):
        raise NetworkError('Give responses by their labels, as in {"board": time_domain.impedance(network)}.')
    kind = given[0].kind
    if others := {response.kind for response in given} - {kind}:
        raise NetworkError(f"{kind.capitalize()} and {min(others)} responses cannot share one axis. Plot them apart.")
    ax = new_figure().add_subplot() if ax is None else ax
    for label, response in responses.items():
        values = 20 * np.log10(abs(response.values) + 1e-10) if kind == "band-pass" else response.values
        ax.plot(response.t if eps_eff is None else response.distance(eps_eff), values, label=plain_text(label))
    round_trip = all(response.is_reflection for response in responses.values())
    ax.set_xlabel("Distance" if eps_eff else "Time, there and back" if round_trip else "Time")
    ax.xaxis.set_major_formatter(PrefixedTicks("m" if eps_eff else "s"))
    ax.set_ylabel(_AXIS_LABELS[kind])
    low, high = ax.get_ylim()
    if kind == "impedance":  # an open must not flatten everything before it
        ceiling = 5 * min(np.median(r.values.real[: len(r.t) // 20 + 1]) for r in responses.values())
        if np.isfinite(ceiling) and high > ceiling > 0:
            ax.set_ylim(0, ceiling)
    elif kind == "band-pass":
        ax.set_ylim(max(low, high - 100), high)
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    ax.legend(loc="best", fontsize="small")
    return ax


def active_span(responses: Mapping[str, Response]) -> tuple[float, float]:
    """Return the times between which impulse responses show anything, with time zero and a margin."""
    first = next(iter(responses.values()))
    size = np.max([abs(response.values) for response in responses.values()], axis=0)
    active = np.append(first.t[size > max(0.02 * size.max(), 6 * np.median(size))], 0)
    margin = 0.15 * np.ptp(active) + 3 * first.resolution
    return max(active.min() - margin / 2, first.t[0]), min(active.max() + margin, first.t[-1])
