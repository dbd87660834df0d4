"""Draw the pictures of docs/plots.md. Usage: python examples/plots.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vnakit as vk

c = vk.circuits
f = np.linspace(0.1e9, 6e9, 296)


def filter_panels() -> Figure:
    ladder = c.pi(c.capacitor(f, 1e-12), c.inductor(f, 5e-9), c.capacitor(f, 1.3e-12))
    lowpass = vk.cascade(c.line(f, 60e-12, impedance=47, loss=0.3, loss_frequency=1e9), ladder)
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    for ax, kind in zip(figure.subplots(2, 2).flat, ("magnitude", "phase", "group-delay", "smith"), strict=True):
        parameters = {"group-delay": "S21", "smith": "S11"}.get(kind, ["S21", "S11"])
        colour = {"color": "C1"} if kind == "smith" else {}
        vk.plot({"dut1": lowpass}, parameters, kind=kind, ax=ax, markers=["2.4 GHz"], **colour)
    return figure


def matching_chart() -> Figure:
    antenna = vk.terminate(c.series(c.inductor(f, 2e-9)), c.resistor(f, 20))
    matched = vk.terminate(c.l_section_match(antenna, 2.4e9)[0].network, antenna)
    chart = vk.SmithChart(grid="both")
    chart.trace(antenna, label="antenna")
    chart.trace(matched, label="matched")
    chart.vswr_circle(2)
    chart.q_circle(1.5)
    chart.marker(antenna, "2.4 GHz")
    return chart.ax.figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    filter_panels().savefig(folder / "plots.png", dpi=75)
    matching_chart().savefig(folder / "smith.png", dpi=85)
