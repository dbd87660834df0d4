"""The whole job on a simulated bench: calibrate twice, measure a DUT in a fixture, remove the fixture, store it all."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vnakit import circuits
from vnakit.acquisition.connection import connect
from vnakit.acquisition.sweep import Sweep
from vnakit.archive.archive import Archive
from vnakit.calibration.kits.kit import CalKit
from vnakit.calibration.recipe import Recipe, Standard
from vnakit.errors import InstrumentError
from vnakit.formats.dispatch import write
from vnakit.network.arrays import Real
from vnakit.network.connections import cascade
from vnakit.network.network import Network
from vnakit.views.demo import draw_demo
from vnakit.workflows.calibrate import calibrate

FILES = ("demo.h5", "dut.s2p", "demo.png")
_SWEEP = Sweep.linear(1.2e9, 8.4e9, 361, if_bandwidth=1e3, power=-5)


@dataclass(frozen=True)
class Demo:
    """The DUT as it truly is, and as it looked at each stage."""

    truth: Network
    stages: dict[str, Network]
    files: tuple[Path, ...]

    @property
    def errors(self) -> dict[str, float]:
        """The largest error of any S-parameter at each stage."""
        return {stage: float(abs(network.s - self.truth.s).max()) for stage, network in self.stages.items()}


def _filtered_amplifier(f: Real) -> Network:
    """An amplifier behind a low-pass filter: neither symmetric nor reciprocal."""
    coil, capacitor = circuits.series(circuits.inductor(f, 1.9e-9)), circuits.shunt(circuits.capacitor(f, 0.65e-12))
    amplifier = circuits.amplifier(f, 9, isolation=24, s11=0.1, s22=-0.2j, delay=40e-12)
    return cascade(capacitor, coil, capacitor, capacitor, coil, capacitor, amplifier).replace(name="truth")


def _fixture(f: Real, launch: float, delay: float, impedance: float) -> Network:
    trace = circuits.line(f, delay, impedance=impedance, loss=0.35, loss_frequency=1e9)
    return cascade(circuits.shunt(circuits.capacitor(f, launch)), trace)


def _recipes() -> dict[str, Recipe]:
    lines = [Standard("thru"), Standard("reflect", estimate=-1), Standard("line", length=15.6e-3)]
    return {
        "SOLT": Recipe("solt", kit=CalKit.load("85033E"), sweep=_SWEEP),
        "TRL": Recipe("trl", lines, options={"eps_eff": 1.0, "line_impedance": 50.0}, sweep=_SWEEP),
    }


def run_demo(folder: Path, say: Callable[[str], object] = print) -> Demo:
    """Run the demonstration, and write `FILES` into a folder that does not hold them yet."""
    f = _SWEEP.f
    truth = _filtered_amplifier(f)
    left = _fixture(f, 0.12e-12, 160e-12, 54).replace(name="left fixture")
    right = _fixture(f, 0.08e-12, 230e-12, 47).flip().replace(name="right fixture")
    archive_path, touchstone, picture = (folder / name for name in FILES)
    folder.mkdir(parents=True, exist_ok=True)
    with connect("sim://pna") as vna, Archive(archive_path) as archive:
        if vna.simulator is None:
            raise InstrumentError("sim:// did not start a simulator. Install vnakit again.")
        say(f"Connected to {vna.identity} at {vna.address}\nSweep: {_SWEEP}")
        calibrations = {}
        for name, recipe in _recipes().items():
            calibrations[name] = calibration = calibrate(recipe, instrument=vna)
            archive.add_calibration(calibration, name)
            say(f"Calibrated by {name} over SCPI. Verdict: {calibration.diagnostics.verdict}")
        vna.simulator.attach(cascade(left, truth, right))
        raw = vna.acquire()
        say("Measured a filtered amplifier inside a fixture")
        stages = {"raw": raw.ratios}
        for name, calibration in calibrations.items():
            stages[f"{name}, in the fixture"] = calibration.correct(raw)
            entry = archive.add(f"dut by {name}", raw, calibration=calibration, left=left, right=right)
            stages[f"{name}, fixture removed"] = entry.network
    write(stages["SOLT, fixture removed"], touchstone, overwrite=False)
    draw_demo(truth, stages, picture)
    return Demo(truth, stages, (archive_path, touchstone, picture))
