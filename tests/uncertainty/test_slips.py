"""Inputs that would give a wrong uncertainty, or a wrong verdict, without a word."""

import numpy as np
import pytest
from calibration_helpers import Bench, two_port
from numpy.testing import assert_allclose

import vnakit as vk

SWEEP = vk.Sweep.linear(2e9, 9e9, 8, if_bandwidth=100, power=-10)
F = SWEEP.f
FIXTURE = two_port(0.1, 0.8j, 0.7j, -0.2j, F)


@pytest.fixture(scope="module")
def measured():
    """A calibration, ten repeats with its settings, and a sweep with ten times their noise."""
    with vk.connect("sim://pna") as vna:
        calibration = vk.calibrate(vk.Recipe("solt", sweep=SWEEP), instrument=vna)
        vna.simulator.attach(vk.circuits.attenuator(F, 6))
        repeats = [vna.acquire() for _ in range(10)]
        vna.configure(SWEEP.replace(if_bandwidth=1e3, power=-20))
        return calibration, repeats, vna.acquire()


def test_repeats_with_other_settings_are_doubted_also_from_an_archive(measured, tmp_path):
    calibration, repeats, fast = measured
    assert not calibration.propagate(repeats[0], uncertainty={"noise": repeats}).network.warnings
    with vk.Archive(tmp_path / "run.h5") as archive:
        archive.add("slow", repeats[0], calibration=calibration.resolve(uncertainty={"noise": repeats}))
        with pytest.warns(vk.VnakitWarning, match="DUT may be understated 10 times"):
            assert archive["slow"].calibration.propagate(fast).network.warnings


def test_repeats_must_be_alike_and_raw(measured):
    calibration, repeats, fast = measured
    with pytest.raises(vk.CalibrationError, match="differ in IF bandwidth"):
        calibration.propagate(fast, uncertainty={"noise": [*repeats, fast]})
    with pytest.warns(vk.VnakitWarning, match="repeats are corrected data"):
        calibration.propagate(repeats[0], uncertainty={"dut_noise": list(map(calibration.correct, repeats))})
    with pytest.raises(vk.CalibrationError, match="not in dB"):
        calibration.propagate(fast, uncertainty={"noise": "-80 dB"})


@pytest.mark.parametrize("right", [FIXTURE, FIXTURE.flip()])
def test_absorbing_and_removing_the_same_fixtures_agree(measured, right):
    calibration, (raw, *_), _ = measured
    inputs = {"left": 0.003, "right": 0.003}
    removed = calibration.propagate(raw, left=FIXTURE, right=right, passive=False, uncertainty=inputs)
    absorbed = calibration.absorb(FIXTURE, right).propagate(raw, uncertainty={"absorbed": 0.003})
    assert_allclose(absorbed.covariance, removed.covariance, atol=1e-9)


def test_uncounted_fixtures_and_shifts_are_named(measured):
    calibration, (raw, *_), _ = measured
    imported = vk.Calibration.from_error_terms(calibration.error_terms).absorb(FIXTURE).shift_planes(1e-12)
    note = imported.propagate(raw, uncertainty={"noise": 1e-4}).notes[-1]
    assert "absorbed fixtures" in note
    assert "plane shift" in note
    twice = calibration.shift_planes(1e-12).propagate(
        raw, shift={"delay": 1e-12}, uncertainty={"shift": {"delay": 1e-14}}
    )
    assert "shifts before the last" in twice.notes[-1]


def test_parts_left_out_of_a_table_are_named(measured):
    calibration, (raw, *_), _ = measured
    inputs = {"repeatability": {"reflection": 1e-3}, "drift": {"directivity": 1e-3, "match": 0}}
    note = calibration.propagate(raw, uncertainty=inputs).notes[-1]
    assert "transmission of the connection of the DUT" in note
    assert "drift of the tracking" in note
    assert "drift of the match" not in note


def test_uncounted_lengths_and_definitions_are_named():
    bench, port = Bench(3, 2, F), Bench(4, 1, F)
    trl = vk.trl(**bench.trl(), thru_length=0, line_length=6e-3)
    shifted = trl.propagate(bench.line(0.5), shift={"length": 1e-3, "gamma": trl.gamma}, uncertainty={"noise": 1e-4})
    assert "length of the line" in shifted.notes[-1]
    load = vk.Standard("load", port.reflect(0), uncertainty={"delay": 1e-12})
    result = vk.sol(**port.sol() | {"load": load}).propagate(port.reflect(0.5), uncertainty={"noise": 1e-4})
    assert "definition of the load" in result.notes[-1]


def test_tables_are_not_mistaken_for_each_other(measured, tmp_path):
    calibration, (raw, *_), _ = measured
    result = calibration.renormalize(75).propagate(raw, uncertainty={"noise": 1e-4})
    vk.write(result.network, kept := tmp_path / "dut.s2p")
    with pytest.raises(vk.FormatError, match="no name for a CSV"):
        result.write_csv(kept)
    assert vk.read(kept).nports == 2
    with pytest.warns(vk.VnakitWarning, match="states no impedance.*75"):
        result.write_csv(tmp_path / "certificate.csv", content="covariance")
    result.write_csv(tmp_path / "intervals.csv")
    with pytest.raises(vk.FormatError, match="holds intervals"):
        vk.verify(result, tmp_path / "intervals.csv")


@pytest.mark.parametrize(("units", "c0", "figure"), [("si", 50e-15, 2), ("keysight", 50, 2e-15)])
def test_a_coefficients_uncertainty_in_other_units_warns(units, c0, figure):
    with pytest.warns(vk.VnakitWarning, match="uncertainty of c0"):
        vk.CalKit({"units": units, "standard": [{"kind": "open", "c0": c0, "uncertainty": {"c0": figure}}]})


def test_a_kits_figure_in_decibels_is_refused():
    with pytest.raises(vk.FormatError, match="not in dB"):
        vk.CalKit({"standard": [{"kind": "load", "uncertainty": 40}]})


def test_a_tolerance_in_decibels_or_per_cent_is_refused():
    pad, amplifier = vk.circuits.attenuator(F, 6), vk.Network(F, np.array([[0, 0], [100, 0]]))
    for tolerance in (1, 5, "0.01"):
        with pytest.raises(vk.CalibrationError, match=r"such as 0\.01"):
            vk.verify(pad, pad, tolerance=tolerance)
    assert vk.verify(amplifier, amplifier, tolerance=2)


def test_a_verdict_repeats_the_measurements_warnings():
    pad = vk.circuits.attenuator(F, 6)
    assert "Out of range." in str(vk.verify(pad.replace(warnings=("Out of range.",)), pad, tolerance=0.01))
