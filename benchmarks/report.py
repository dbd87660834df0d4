"""The size of a report on many DUTs, the time to write it, and the time that Chromium takes to open and use it.

python benchmarks/report.py [--duts 1000] [--points 201] [--uncertainty] [--folder PATH]

The archive comes from a run on the simulator. With --folder it is kept, and is used again if it is there.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import vnakit as vk
from vnakit import circuits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from report_helpers import CHROMIUM, in_browser

LIMITS = [
    vk.Limit("S21", min=-0.5, stop=4e9, name="pass band"),
    vk.Limit("S21", max=(-14.7, -21.2), start=8e9, stop=9e9, name="stop band"),
    vk.Limit("S11", max=-15.7, stop=4e9, name="match"),
    vk.Limit("S21", quantity="group_delay", max=145e-12, start=1e9, stop=4e9),
]
ACTIONS = """
const timed = (action) => {
  const start = performance.now();
  action();
  document.body.offsetHeight;  // includes the layout
  return performance.now() - start;
};
const search = document.getElementById("search"), find = (text) => {
  search.value = text;
  search.dispatchEvent(new Event("input"));
};
return {
  "load": timed(() => {}) + performance.now(),
  "open a DUT": timed(() => document.querySelector("tr[data-details]:not([data-open])")?.click()),
  "filter": timed(() => find("wafer=2")),
  "show all": timed(() => { find(""); document.getElementById("more").click(); }),
  "sort all": timed(() => document.querySelectorAll("#dut-table > thead th")[2].click()),
};
"""
WRITE = """
import json, sys, time
start = time.perf_counter()
import vnakit as vk
summary = vk.report(sys.argv[1], overwrite=True)
print(json.dumps([time.perf_counter() - start, str(summary)]))
"""


def low_pass(f, rng, wafer):
    """A five-pole filter whose parts scatter, and whose capacitors differ from wafer to wafer."""
    coils = 1.93e-9 * rng.normal(1, 0.015, 2)
    capacitors = np.array([0.55e-12, 1.17e-12, 0.55e-12]) * rng.normal(0.99 + 0.008 * wafer, 0.015, 3)
    c1, c2, c3 = (circuits.shunt(circuits.capacitor(f, value)) for value in capacitors)
    l1, l2 = (circuits.series(circuits.inductor(f, value)) for value in coils)
    return vk.cascade(c1, l1, c2, l2, c3, circuits.line(f, 20e-12, loss=0.2, loss_frequency=1e9))


def measure(path, duts, points, uncertainty):
    sweep, rng = vk.Sweep.linear(1e9, 9e9, points, if_bandwidth=1e3, power=-5), np.random.default_rng(0)
    wafers = [1 + 4 * n // duts for n in range(duts)]
    devices = [
        vk.Dut(f"LPF-{n + 1:04}", {"wafer": wafer, "die": n % 250}, simulate=low_pass(sweep.f, rng, wafer))
        for n, wafer in enumerate(wafers)
    ]
    check = vk.CheckStandard("air line", tolerance=0.01, every=50, simulate=circuits.line(sweep.f, 100e-12))
    with vk.connect("sim://pna") as vna, warnings.catch_warnings(action="ignore"):
        recipe = vk.Recipe("solt", [], kit=vk.CalKit.load("85033E"), sweep=sweep)
        plan = vk.Plan(path, devices, name="lot 17", limits=LIMITS, check=check, metadata={"lot": 17})
        inputs = {"noise": 1e-4, "repeatability": 2e-3} if uncertainty else False
        vk.run(plan.replace(calibration=vk.calibrate(recipe, instrument=vna), uncertainty=inputs), instrument=vna)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--duts", type=int, default=1000)
    parser.add_argument("--points", type=int, default=201)
    parser.add_argument("--uncertainty", action="store_true")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        name = f"filters-{options.duts}x{options.points}{'-uncertain' * options.uncertainty}.h5"
        archive = Path(options.folder or scratch, name)
        if not archive.exists():
            measure(archive, options.duts, options.points, options.uncertainty)
        written = subprocess.run([sys.executable, "-c", WRITE, archive], capture_output=True, text=True, check=True)
        seconds, summary = json.loads(written.stdout)
        page = archive.with_suffix(".html")
        print(summary)
        print(f"archive {archive.stat().st_size / 1e6:.1f} MB, report {page.stat().st_size / 1e6:.1f} MB")
        print(f"write, in a new process: {seconds:.1f} s")
        if CHROMIUM is None:
            return print("Chromium is not on PATH, so the page was not timed.")
        for action, milliseconds in in_browser(page, ACTIONS).items():
            print(f"{action}: {milliseconds:.0f} ms")


if __name__ == "__main__":
    main()
