import archive_helpers
import numpy as np
import pytest
from archive_helpers import F, dut, fixtures, measure
from report_helpers import HOSTILE, add_judged, damage, parse

import vnakit as vk


@pytest.fixture
def archive(tmp_path):
    with vk.Archive(tmp_path / "run.h5") as opened:
        yield opened


@pytest.fixture
def written(archive):
    """Report on `archive`, and return the summary and the page."""

    def write(*names, **options):
        summary = vk.report(archive, None, *names, overwrite=True, **options)
        return summary, parse(summary.path)

    return write


@pytest.fixture(scope="session")
def calibration():
    return archive_helpers.calibrate()


@pytest.fixture(scope="session")
def awkward(tmp_path_factory, calibration):
    """The report on an archive with one of everything odd."""
    path, rng = tmp_path_factory.mktemp("awkward") / "odd.h5", np.random.default_rng(0)
    decades = np.geomspace(1e4, 1e10, 61)
    every_kind = [
        vk.Limit("S21", min=(-5, -6), start=2e9, stop=8e9, guard_band=0.99),
        vk.Limit("S11", quantity="vswr", max=1.25),
        vk.Limit("S21", quantity="phase", min=-40, max=-10, start=3e9, stop=3e9),
        vk.Limit("S12", quantity="group_delay", min=0, max=25e-12),
    ]
    with vk.Archive(path) as archive:
        for name in HOSTILE:
            add_judged(archive, name, dut(), [vk.Limit("S21", min=-5, name=name)], metadata={name: name})
        archive.add_calibration(calibration, HOSTILE[0])
        uncertainty = {"noise": 3e-3}
        add_judged(archive, "uncertain", measure(dut()), every_kind, calibration=HOSTILE[0], uncertainty=uncertainty)
        archive.add("in a fixture", measure(dut()), calibration=HOSTILE[0], left=fixtures()[0].replace(name=HOSTILE[1]))
        archive.add("raw", measure(dut()), metadata={"a network": dut(), "long": "x" * 5000, 7: None})
        with pytest.raises(vk.CalibrationError):
            archive.add("wrong grid", measure(dut(f=F + 1e6)), calibration=HOSTILE[0])
        for n in (1, 2):
            add_judged(archive, f"one point {n}", vk.Network([1e9], [0.1 * n]), [vk.Limit("S11", max=-15)])
            zero_limits = [vk.Limit("S21", min=-3), vk.Limit("S11", max=-9), every_kind[2]]
            add_judged(archive, f"zero {n}", vk.Network(F, np.zeros((2, 2))), zero_limits)
            match = vk.Network(decades, 1 / (1 + n * 1j * decades / 1e7))
            add_judged(archive, f"log {n}", match, [vk.Limit("S11", max=(1, -50), start=1e6, stop=1e10)])
        archive.add("from dc", vk.Network([0, 1e3, 2e3], [1, 0, -1]))
        archive.add("narrow", vk.Network(10e9 + np.arange(9), rng.uniform(0.1, 1, 9)))
        archive.add("ten ports", vk.Network(F, rng.uniform(0, 0.3, (len(F), 10, 10))))
        archive.add("modes", vk.Network(F, rng.uniform(0, 0.3, (len(F), 2, 2)), port_labels=["D1,2", "C1,2"]))
        archive.add("spoilt data", dut(5))
        archive.add("spoilt header", dut(6))
    damage(path, "entries/spoilt data/network/s")
    damage(path, "entries/spoilt header")
    with pytest.warns(vk.VnakitWarning, match="2 parts of .* could not be read, the first being 'spoilt data'"):
        return vk.report(path, title=HOSTILE[0])
