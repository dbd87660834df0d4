"""Each result can be traced to its inputs, and computed again from them."""

import re

import h5py
import numpy as np
import pytest
from archive_helpers import F, calibrate, dut, fixtures, measure, wrong_kit
from numpy.testing import assert_allclose

import vnakit as vk


def error_of(network, true):
    return abs(network.s - true.s).max()


def renamed(kit, name):
    return vk.CalKit.from_toml(kit.to_toml().replace('name = "85033E"', f'name = "{name}"'))


def stored(path):
    with h5py.File(path, "r") as plain:
        return [len(plain[folder]) for folder in ("calibrations", "kits", "fixtures")]


def test_a_result_is_corrected_then_deembedded_then_shifted_and_points_to_each_input(path, calibration):
    left, right = fixtures()
    shift = {"length": [1e-3, -2e-3], "gamma": 0.5 + 2j * np.pi * F / 2e8}
    raw = measure(vk.cascade(left, dut(), right))
    vk.Archive(path).add("a", raw, calibration=calibration, left=left, right=right, shift=shift, arrays={"u": F})
    result = vk.Archive(path, "r")["a"].result
    assert_allclose(result.network.s, dut().shift_planes(**shift).s, atol=1e-12)
    assert (result.left, result.right, result.network.name, result.network.corrected) == (left, right, "a", True)
    assert result.shift["length"] == shift["length"] and (result.shift["gamma"] == shift["gamma"]).all()
    assert (result.arrays["u"] == F).all() and result.software == f"vnakit {vk.__version__}"
    assert result.calibration.recipe.kit == vk.CalKit.load("85033E")
    assert [standard.kind for standard in result.calibration.recipe.standards] == ["short", "open", "load", "thru"]


def trl():
    f = F[5:15]
    line = vk.Network(f, np.exp(-2j * np.pi * f * 50e-12)[:, None, None] * np.eye(2)[::-1])
    thru, reflect = vk.Network(f, np.eye(2)[::-1]), vk.Network(f, -np.eye(2))
    return vk.trl(thru=measure(thru), reflect=measure(reflect), line=measure(line), switch_terms=False)


@pytest.mark.parametrize(
    "make",
    [
        lambda: calibrate(np.linspace(1e9, 9e9, 1001)),
        trl,
        lambda: calibrate().absorb(*fixtures()).shift_planes([1e-12, 2e-12]).renormalize(75),
        lambda: vk.Calibration.from_error_terms(calibrate().error_terms),
    ],
)
def test_a_reloaded_calibration_corrects_bit_for_bit_the_same_and_is_recognised(path, make):
    original = make()
    raw = measure(dut(f=original.f))
    vk.Archive(path).add_calibration(original)
    loaded = vk.Archive(path, "r").calibration()
    assert loaded.correct(raw).s.tobytes() == original.correct(raw).s.tobytes()
    assert str(loaded) == str(original)
    assert vk.Archive(path).add("a", raw, calibration=loaded).result.calibration_name == "cal1"
    assert stored(path)[0] == 1


def test_calibrations_kits_and_fixtures_are_stored_once(filled):
    assert stored(filled) == [1, 1, 2]
    left, right = fixtures()
    with vk.Archive(filled) as archive:
        archive.add("b", measure(vk.cascade(left, dut(), right)), calibration=calibrate(), left=left, right=right)
    assert stored(filled) == [2, 1, 2]


def test_the_latest_calibration_is_the_one_last_added_or_declared(path, calibration):
    other = calibration.shift_planes(1e-12)
    with vk.Archive(path) as archive:
        assert archive.latest_calibration_name is None
        assert archive.add_calibration(calibration, "Monday/am") == "Monday/am"
        archive.add("a", measure(dut()), calibration=other)
        archive.add("b", measure(dut()), calibration="Monday/am")
        assert (archive.calibration_names, archive.latest_calibration_name) == (["Monday/am", "cal2"], "cal2")
        assert archive.add_calibration(calibration) == archive.latest_calibration_name == "Monday/am"
        with pytest.raises(vk.ArchiveError, match="already has another calibration named 'cal2'"):
            archive.add_calibration(calibration.shift_planes(2e-12), "cal2")
        with pytest.raises(vk.ArchiveError, match="Did you mean 'Monday/am'"):
            archive.calibration("monday")
    assert stored(path)[0] == 2
    assert not vk.Archive(path, "r").calibration().adjustments and vk.Archive(path, "r").calibration("cal2").adjustments


def test_a_sweep_that_cannot_be_corrected_is_kept_and_can_be_recomputed(path, calibration):
    off_grid = measure(dut(f=F[1:] - 1e6))
    with vk.Archive(path) as archive:
        with pytest.raises(vk.VnakitError, match=r"interpolate.*measurement itself is stored in .* as 'a'"):
            archive.add("a", off_grid, calibration=calibration, annotations=lambda network: {"got": network})
        entry = archive["a"]
        assert (entry.raw.b == off_grid.b).all() and entry.annotations == {"got": None}
        with pytest.raises(vk.ArchiveError, match=r"stored raw, because .*interpolate"):
            entry.network  # noqa: B018
        archive.recompute("a", calibration=calibrate(off_grid.f))
    assert error_of(entry.network, dut(f=off_grid.f)) < 1e-12
    assert [result.error is None for result in entry.results] == [False, True]


def test_annotations_can_judge_the_result_in_the_same_add_and_their_failure_loses_nothing(path, calibration):
    with vk.Archive(path) as archive:
        entry = archive.add("a", measure(dut()), calibration=calibration, annotations=lambda n: {"s21": n.db[0, 1, 0]})
        assert entry.annotations == {"s21": pytest.approx(20 * np.log10(0.6))} and entry.metadata == {}
        with pytest.raises(ZeroDivisionError):
            archive.add("b", measure(dut()), calibration=calibration, annotations=lambda network: 1 / 0)
        assert archive["b"].network.s.shape == (len(F), 2, 2)


def test_a_subset_of_ports_is_remembered(path, calibration):
    reflection = measure(vk.Network(F, np.diag([0.1, 0.3j]))).ratios.select_ports([2])
    with vk.Archive(path) as archive:
        entry = archive.add("a", reflection, calibration=calibration, ports=[2])
        archive.recompute(calibration=calibrate())
    assert [result.ports for result in entry.results] == [(2,), (2,)]
    assert_allclose(entry.network.s, 0.3j, atol=1e-12)


@pytest.fixture
def miscalibrated(path):
    """An open archive whose calibration has a slip in its kit."""
    left, right = fixtures()
    with vk.Archive(path) as archive:
        archive.add_calibration(calibrate(kit=wrong_kit()))
        for k in range(3):
            archive.add(str(k), measure(vk.cascade(left, dut(k), right)), calibration="cal1", left=left, right=right)
        yield archive


def test_correcting_a_kit_recomputes_every_result_and_keeps_the_earlier_ones(miscalibrated, path):
    archive = miscalibrated
    archive.add("finished", dut())
    before, steps = archive["1"].network, []
    changed = archive.recompute(kit="85033E", progress=lambda *step: steps.append(step))
    assert [entry.name for entry in changed] == ["0", "1", "2"] and steps[-1] == (4, 4)
    old, new = vk.Archive(path, "r")["1"].results
    assert old.network == before and error_of(old.network, dut(1)) > 1e-4 and error_of(new.network, dut(1)) < 1e-12
    assert (old.calibration.recipe.kit, new.calibration.recipe.kit) == (wrong_kit(), vk.CalKit.load("85033E"))
    assert archive.latest_calibration_name == new.calibration_name == "cal2"
    with h5py.File(path, "r") as plain:
        assert (plain["entries/1/network/s"][()] == new.network.s).all()
    assert archive.recompute(kit="85033E") == [] and len(archive.calibration_names) == 2


@pytest.mark.parametrize("name", ["85033E", "renamed"])
def test_a_recomputation_that_was_stopped_goes_on_where_it_was(miscalibrated, name):
    kit = renamed(vk.CalKit.load("85033E"), name)
    with pytest.raises(ZeroDivisionError):
        miscalibrated.recompute(kit=kit, progress=lambda done, total: 1 / 0)
    assert [entry.name for entry in miscalibrated.recompute(kit=kit)] == ["1", "2"]
    assert {entry.result.calibration_name for entry in miscalibrated.values()} == {"cal2"}


def test_a_kit_is_not_forced_on_calibrations_that_were_made_with_another(miscalibrated):
    archive = miscalibrated
    archive.add("other", measure(dut()), calibration=calibrate(kit=renamed(wrong_kit(), "other")))
    archive.add("trl", measure(dut(f=trl().f)), calibration=trl())
    with pytest.raises(vk.ArchiveError, match=re.escape("made with '85033E', 'other'. Name the entries")):
        archive.recompute(kit="85052D")
    assert [entry.name for entry in archive.recompute(kit="85033E")] == ["0", "1", "2"]
    assert archive.calibration().method == "trl"
    assert error_of(archive.recompute("other", kit="85033E")[0].network, dut()) < 1e-12


def test_another_calibration_reaches_raw_sweeps_too_and_one_failure_does_not_stop_it(miscalibrated, calibration):
    archive = miscalibrated
    archive.add("off grid", measure(dut(f=F[:5] + 1e6)))
    archive.add("raw", measure(dut(7)))
    archive.add("finished", dut())
    with pytest.raises(vk.ArchiveError, match=r"4 recomputed, but 1 could not be.*\n'off grid': "):
        archive.recompute(calibration=calibration)
    assert [len(entry.results) for entry in archive.values()] == [2, 2, 2, 0, 1, 1]
    assert error_of(archive["raw"].network, dut(7)) < 1e-12 and error_of(archive["2"].network, dut(2)) < 1e-12


def test_fixtures_and_shifts_can_be_changed_for_chosen_entries(filled):
    with vk.Archive(filled) as archive:
        (entry,) = archive.recompute(archive.select(wafer=8), left=None, shift={"delay": [0, 1e-12]})
        assert archive.recompute(entry, left=None, shift={"delay": [0, 1e-12]}) == []
    assert error_of(entry.network, vk.cascade(fixtures()[0], dut(2)).shift_planes([0, 1e-12])) < 1e-12
    assert [len(entry.results) for entry in archive.values()] == [1, 1, 2]
