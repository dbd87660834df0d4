"""Uncertainty in archives, and on the command line."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from calibration_helpers import Bench, matched_line, reflects
from numpy.testing import assert_allclose
from uncertainty_helpers import dut

import vnakit as vk
from vnakit.calibration.certificates import Certificate

F = np.linspace(2e9, 9e9, 8)
BENCH = Bench(3, 2, F)
RAW = BENCH.sweep(dut(F))
FIXTURE = Certificate(matched_line(1j, F), np.tile(4e-6 * np.eye(8), (len(F), 1, 1)))


def kit(load=None):
    standards = [{"kind": kind} for kind in ("short", "open", "thru")]
    return vk.CalKit({"standard": [*standards, {"kind": "load", **({"uncertainty": load} if load else {})}]})


CAL = vk.solt(**BENCH.sol(), thru=BENCH.line(), kit=kit(0.002))


@pytest.fixture
def archive(tmp_path):
    with vk.Archive(tmp_path / "run.h5") as opened:
        yield opened


def assert_same(stored, result):
    assert stored.network == result.network and np.array_equal(stored.covariance, result.covariance)
    assert (stored.notes, stored.draws, list(stored.budget)) == (result.notes, result.draws, list(result.budget))
    assert np.array_equal(list(stored.budget.values()), list(result.budget.values()))


def test_a_result_is_stored_whole_and_as_documented(archive):
    steps = {"left": FIXTURE, "shift": {"delay": 1e-12}, "uncertainty": {"drift": [[1e9, 1e-3], [1e10, 2e-3]]}}
    archive.add("a", RAW, calibration=CAL, annotations=lambda result: {"sources": len(result.budget)}, **steps)
    archive.close()
    entry, expected = vk.Archive(archive.path, "r")["a"], CAL.propagate(RAW, **steps)
    assert_same(entry.uncertainty, expected)
    assert entry.annotations == {"sources": 3} and "left fixture" in str(entry) and archive.check() == []
    with h5py.File(archive.path, "r") as plain:
        part = plain["entries/a/results/1"]
        record = json.loads(part.attrs["json"])["uncertainty"]
        assert np.array_equal(part["uncertainty/covariance"], expected.covariance)
        assert np.array_equal(part["uncertainty/budget"][record["sources"].index("drift")], expected.budget["drift"])
    page = (Path(__file__).parents[2] / "docs" / "archive-format.md").read_text(encoding="utf-8")
    assert all(f"| `{key}` |" in page for key in record)


def test_a_stored_calibration_keeps_every_kind_of_input(archive):
    noisy = Bench(3, 2, F, noise=1e-4)
    inputs = {"noise": [noisy.reflect(0) for _ in range(10)], "drift": [[1e9, 1e-3], [1e10, 2e-3]]}
    thru = vk.Standard("thru", BENCH.line(), uncertainty={"definition": FIXTURE, "delay": "0.1 ps"})
    calibration = vk.solt(**BENCH.sol(), thru=thru, kit=kit(0.002), uncertainty=inputs)
    archive.add_calibration(calibration)
    assert_same(vk.Archive(archive.path, "r").calibration().propagate(RAW), calibration.propagate(RAW))


def test_a_finished_result_is_stored_as_it_is(archive):
    result = CAL.propagate(RAW, draws=100)
    assert_same(archive.add("drawn", result).uncertainty, result)
    with pytest.raises(vk.ArchiveError, match="is finished"):
        archive.add("more", result, shift={"delay": 1e-12})
    with pytest.warns(vk.VnakitWarning, match="this one has none"):
        assert archive.recompute("drawn", shift={"delay": 1e-12})[0].uncertainty is None


def test_recomputing_propagates_again(archive):
    entry, plain = archive.add("a", RAW, calibration=CAL, uncertainty=True), archive.add("b", RAW, calibration=CAL)
    assert archive.recompute(calibration=CAL) == []
    archive.recompute(kit=kit(0.004))
    assert_allclose(entry.uncertainty.covariance, 4 * entry.results[0].uncertainty.covariance, atol=1e-10)
    assert plain.uncertainty is None
    with pytest.warns(vk.VnakitWarning, match="this one has none"):
        archive.recompute(kit=kit())
    assert entry.uncertainty is None and entry.result.warnings
    archive.recompute(kit=kit(0.003))
    assert entry.result.has_uncertainty


def test_recomputing_adds_and_drops_uncertainty_and_a_fixture_takes_its_covariance_along(archive):
    entry = archive.add("a", RAW, calibration=CAL)
    archive.add("finished", dut(F))
    assert [each.name for each in archive.recompute(uncertainty=True)] == ["a"]
    archive.recompute("a", left=FIXTURE)
    assert "left fixture" in entry.uncertainty.budget
    archive.recompute("a", left=matched_line(-1j, F))
    assert "left fixture" not in entry.uncertainty.budget
    archive.recompute(uncertainty=False)
    assert [result.has_uncertainty for result in entry.results] == [False, True, True, True, False]


def test_a_sweep_is_kept_if_there_is_nothing_to_propagate(archive):
    with pytest.raises(vk.CalibrationError, match=r"nothing to propagate.*is stored"):
        archive.add("a", RAW, calibration=CAL.resolve(kit=kit()), uncertainty=True)
    assert archive.recompute(uncertainty=False)[0].network == CAL.correct(RAW)


def test_export_writes_the_intervals(archive, tmp_path):
    result = archive.add("a", BENCH.reflect(0), calibration=CAL, uncertainty=True).uncertainty
    archive.add("a.s1p", RAW, calibration=CAL, ports=[1], uncertainty=True)
    archive.add("plain", RAW, calibration=CAL)
    names = [path.name for path in archive.export(tmp_path / "out")]
    assert names == ["a.s2p", "a.uncertainty.csv", "a~2.s1p", "a~2.uncertainty.csv", "plain.s2p"]
    with pytest.warns(vk.VnakitWarning, match="left from an earlier"):
        archive.export(tmp_path / "out" / "a.s2p", "plain", overwrite=True)
    (tmp_path / "out" / "a.s2p").unlink()
    with pytest.raises(vk.FormatError, match=r"uncertainty\.csv exists"):
        archive.export(tmp_path / "out" / "a.s2p", "a")

    (table,) = archive.export(tmp_path / "all.csv")
    first, *_, last = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    assert (first["S22_db_low"], float(first["S22_db_high"])) == ("-inf", result.db_interval().high[0, 1, 1])
    assert (first["coverage"], last["coverage"], last["S22_db_high"]) == ("0.95", "", "")


def test_measure_stores_prints_and_writes_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recipe = 'method = "solt"\n[sweep]\nstart = 1e9\nstop = 2e9\npoints = 5\n'
    measure = ("measure", "run.h5", "--instrument", "sim://pna", "--uncertainty", "--name")
    Path("bench.toml").write_text(recipe)
    cli("calibrate", "bench.toml", "-o", "run.h5", "--instrument", "sim://pna")
    refused = cli(*measure, "a")
    assert refused.code == 2 and "nothing to propagate" in refused.err and "a" not in vk.Archive("run.h5", "r")

    Path("bench.toml").write_text(recipe + "[uncertainty]\nnoise = 1e-4")
    cli("calibrate", "bench.toml", "-o", "run.h5", "--instrument", "sim://pna")
    assert "noise of the DUT" in cli(*measure, "a", "-o", "a.s2p").out and Path("a.uncertainty.csv").exists()
    printed = json.loads(cli(*measure, "b", "--json").out)["uncertainty"]
    assert printed == vk.Archive("run.h5", "r")["b"].uncertainty.to_dict()
    assert "with uncertainty" in cli("info", "run.h5").out and "Not declared" in cli("info", "run.h5", "a").out


def test_verify_adds_the_measurements_uncertainty_to_the_certificates(cli, archive, tmp_path):
    archive.add_calibration(CAL)
    vk.write(BENCH.ratios(reflects(0, 0, f=F)), tmp_path / "raw.s2p")
    certificate = vk.UncertainNetwork(reflects(0.0055, f=F), np.tile(0.0015**2 * np.eye(2), (len(F), 1, 1)))
    certificate.write_csv(tmp_path / "check.csv", content="covariance")
    verify = ("verify", archive.path, tmp_path / "raw.s2p", "--reference", tmp_path / "check.csv")
    both = cli(*verify, "--json")
    assert both.code == 0 and json.loads(both.out)["worst"]["limit"] == pytest.approx(2.4477 * 0.0025, rel=1e-4)
    assert cli(*verify, "--no-uncertainty").code == 1
    assert cli(*verify, "--uncertainty", "--tolerance", 0.01).code == 2
    archive.add_calibration(CAL.resolve(kit=kit()))
    assert (cli(*verify).code, cli(*verify, "--uncertainty").code) == (1, 2)
