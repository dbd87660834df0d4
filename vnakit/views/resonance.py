"""A fitted resonance, as magnitude over frequency and as a circle."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vnakit.circuits.resonators import Resonance
from vnakit.units import format_frequency
from vnakit.views.figures import frequency_axis, new_figure, plain_text, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_resonance(
    resonance: Resonance,
    *,
    axes: Sequence[Axes] | None = None,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = True,
) -> tuple[Axes, Axes]:
    """Draw the measured points and the fit on two axes, and return them: in dB, and in the plane without the delay.

    Without `axes` a new figure is made. `path` saves it.
    """
    magnitude, plane = new_figure(10, 4.4).subplots(1, 2, width_ratios=[3, 2]) if axes is None else axes
    measured, f0 = resonance.measured, resonance.f_resonance
    # Even steps round the circle, added to the sweep's own, so that the curve is smooth however sharp the resonance.
    around = f0 + resonance.bandwidth / 2 * np.tan(np.linspace(-1.55, 1.55, 300))
    fine = np.union1d(measured.f, around.clip(measured.f[0], measured.f[-1]))
    for f, s, marker, colour, label in (
        (measured.f, measured.s[:, 0, 0], ".", "C0", "Measured"),
        (fine, resonance.model(fine), "-", "C1", "Fit"),
        (np.array([f0]), resonance.model([f0]), "o", "black", format_frequency(f0, 10)),
    ):
        with np.errstate(divide="ignore"):
            magnitude.plot(f, 20 * np.log10(abs(s)), marker, color=colour, markersize=5, label=label)
        circle = s * np.exp(2j * np.pi * (f - f0) * resonance.delay)
        plane.plot(circle.real, circle.imag, marker, color=colour, markersize=5)
    frequency_axis(magnitude)
    magnitude.set(ylabel="Magnitude (dB)", title=plain_text(measured.name or resonance.kind.capitalize()))
    magnitude.legend()
    unloaded = "" if np.isnan(resonance.q_unloaded) else f", unloaded {_figures(resonance.q_unloaded)}"
    plane.set(xlabel="Real", ylabel="Imaginary", title=f"Loaded Q {_figures(resonance.q_loaded)}{unloaded}")
    plane.set_aspect("equal", adjustable="datalim")
    plane.locator_params(nbins=5)
    plane.grid(True, alpha=0.3)
    if path is not None:
        save_figure(magnitude.figure.figure, path, overwrite=overwrite)
    return magnitude, plane


def _figures(q: float) -> str:
    return f"{float(f'{q:.4g}'):,.10g}"
