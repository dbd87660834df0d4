import errno
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from runs_helpers import SWEEP, THRU, F, calibration, device, duts

import vnakit as vk

GAIN = vk.Limit("S21", min=-3)


def plan(*gains, **settings):
    return vk.Plan("run.h5", duts(*gains), **{"retry_wait": 0, **settings})


def stop_after(count):
    def on_stored(outcome, seen=[]):  # noqa: B006
        seen.append(outcome)
        if len(seen) == count:
            raise KeyboardInterrupt

    return on_stored


def test_each_dut_is_stored_without_its_fixtures_and_judged(archive, vna):
    left, right = (vk.Network(F, [[0.05, gain], [gain, 0.1j]]) for gain in (0.9, 0.8))
    mounted = [vk.Dut(f"d{g}", {"g": g}, simulate=vk.cascade(left, device(g), right)) for g in (0.8, 0.5)]
    result = vk.run(
        vk.Plan("run.h5", mounted, left=left, right=right, limits=[GAIN], metadata={"wafer": 7}),
        instrument=vna,
        operator=lambda placement: {"step": placement.step},
    )
    assert (result.passed, result.complete, result.failed) == (False, True, ["d0.5"])
    entry = archive["d0.5"]
    assert abs(entry.network.s - device(0.5).s).max() < 1e-12
    assert entry.annotations["run"]["planned"] == 2
    assert entry.metadata == {"wafer": 7, "g": 0.5, "step": 2}
    assert entry.annotations["limits"][0]["margin"] == pytest.approx(20 * np.log10(0.5) + 3)


def test_a_resumed_run_does_only_the_rest_and_remembers_failures(archive, vna):
    job, placed = plan(0.5, 0.8, 0.9, repeats=2, limits=[GAIN]), []
    with pytest.raises(KeyboardInterrupt):
        vk.run(job, instrument=vna, on_stored=stop_after(3), junit="out.xml")
    counts = ElementTree.parse("out.xml").find("testsuite").attrib
    assert [counts[key] for key in ("tests", "failures", "errors", "skipped")] == ["7", "2", "1", "3"]
    assert vk.run(job, dry_run=True).remaining == ("d2 #2", "d3", "d3 #2")
    result = vk.run(job, instrument=vna, operator=lambda p: placed.append(p.name), junit="out.xml")
    assert placed == ["d2", "d3"] and result.failed == ["d1"]
    assert list(archive) == ["d1", "d1 #2", "d2", "d2 #2", "d3", "d3 #2"]
    assert vk.run(job) == result  # a finished run needs no instrument


def test_the_interval_holds_across_a_resumption(archive, vna, monkeypatch):
    job, slept, now = plan(0.8, repeats=4, interval=600), [], time.monotonic

    class Clock:
        sleep = slept.append

        def monotonic():
            return now() + sum(slept)

    monkeypatch.setattr("vnakit.workflows.run.time", Clock)
    with pytest.raises(KeyboardInterrupt):
        vk.run(job, instrument=vna, on_stored=stop_after(2))
    vk.run(job, instrument=vna)
    assert slept == pytest.approx([0, 600, 600, 600], abs=30)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"limits": [vk.Limit("S21", min=-9)]}, "limits"),
        ({"left": THRU}, "fixtures"),
        ({"shift": {"delay": 1e-12}}, "shift"),
        ({"metadata": {"wafer": 8}}, "metadata of 'd1'"),
        ({"calibration": lambda: calibration().shift_planes(delay=1e-12)}, "calibration"),
    ],
)
def test_a_changed_plan_resumes_only_on_request(archive, vna, change, named):
    vk.run(plan(0.5, limits=[GAIN]), instrument=vna)
    changed = plan(0.5, 0.8, limits=[GAIN]).replace(**{k: v() if callable(v) else v for k, v in change.items()})
    with pytest.raises(vk.ArchiveError, match=named):
        vk.run(changed, instrument=vna)
    assert vk.run(changed, instrument=vna, accept_changes=True).failed == ["d1"] and len(archive) == 2


def test_duts_and_repeats_may_be_added_but_another_run_is_not_mistaken_for_this_one(archive, vna):
    vk.run(plan(0.8), instrument=vna)
    assert vk.run(plan(0.8, 0.9, repeats=2), instrument=vna).passed
    with pytest.raises(vk.ArchiveError, match="from the run 'run'"):
        vk.run(plan(0.8, name="w8"), instrument=vna)
    vk.run(plan(0.8, name="w8", prefix="w8/"), instrument=vna)
    assert list(archive) == ["d1", "d1 #2", "d2", "d2 #2", "w8/d1"]


def test_faults_are_retried_and_recorded_until_the_attempts_run_out(archive, vna):
    def break_link(placement):
        vna.simulator.inject("drop", on="DATA", count=placement.step + 1)

    with pytest.raises(vk.InstrumentError, match=r"d2: .* after 3 attempts"):
        vk.run(plan(0.8, 0.9, retries=2), instrument=vna, operator=break_link)
    assert list(archive) == ["d1"] and len(archive["d1"].annotations["run"]["faults"]) == 2
    assert abs(archive["d1"].network.s - device(0.8).s).max() < 1e-12


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: False, lambda: exit(0), lambda: {"die": 0}])
def test_a_failed_hook_stops_the_run_before_that_dut(archive, vna, failure):
    with pytest.raises(vk.VnakitError, match="hook failed at 'd2'"):
        vk.run(plan(0.8, 0.9, 1), instrument=vna, operator=lambda p: failure() if p.step == 2 else None)
    assert list(archive) == ["d1"]


def test_a_full_disk_stops_the_run_and_a_sweep_without_a_result_does_not(archive, vna, monkeypatch):
    correct = vk.Calibration.correct

    def singular(self, raw, *rest, **options):
        if isinstance(raw, vk.RawSweep) and not len(archive):
            raise vk.CalibrationError("Singular.")
        return correct(self, raw, *rest, **options)

    monkeypatch.setattr(vk.Calibration, "correct", singular)
    with pytest.warns(vk.VnakitWarning, match="d1: Singular"):
        assert vk.run(plan(0.8, 0.9), instrument=vna).failed == ["d1"]
    assert archive["d1"].raw.ports == (1, 2)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(vk.ArchiveError):
        vk.run(
            plan(0.8, 0.9, 1),
            instrument=vna,
            operator=lambda _: patch.setattr("os.fsync", full) or patch.setattr("os.fdatasync", full, raising=False),
        )
    assert vk.run(plan(0.8, 0.9, 1), instrument=vna).complete


def test_drift_makes_the_duts_since_the_last_good_check_suspect(archive):
    job = plan(*[0.8] * 5, check=vk.CheckStandard("thru", tolerance=0.01, every=2, on_drift="stop", simulate=THRU))
    with (
        vk.connect("sim://pna?noise=off&leakage=off&drift=0.05") as vna,
        pytest.warns(vk.VnakitWarning, match="drifted"),
    ):
        result = vk.run(job, instrument=vna, operator=lambda p: vna.simulator.advance(3600 * (p.name == "d3")))
    assert list(archive) == ["thru check 1", "d1", "d2", "thru check 2", "d3", "d4", "thru check 3"]
    assert (result.suspect, result.remaining, result.passed) == (["d3", "d4"], ("d5",), False)
    truth = abs(archive["thru check 3"].network.s - THRU.s).max()
    assert archive["thru check 3"].annotations["drift"]["deviation"] == pytest.approx(truth, abs=1e-4)
    result = vk.run(job, instrument="sim://pna?noise=off&leakage=off")
    assert (result.suspect, result.complete, result.passed) == (["d3", "d4"], True, False)
    assert archive["thru check 5"].annotations["drift"]["reference"] == "thru check 1"


def test_a_run_that_lacks_only_its_closing_check_makes_it(archive, vna):
    short = vk.Network(F, [[-1]])
    job = plan(0.8, check=vk.CheckStandard("short", tolerance=1e-9, reference=short, ports=[2], simulate=short))
    with pytest.raises(KeyboardInterrupt):
        vk.run(job, instrument=vna, on_stored=stop_after(2))
    assert not vk.run(job, dry_run=True).complete
    assert vk.run(job, instrument=vna).passed and list(archive) == ["short check 1", "d1", "short check 2"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"instrument": "sim://znb"}, "this is Rohde"),
        ({"sweep": SWEEP.replace(power=0)}, "power of -10 dBm"),
        ({"sweep": SWEEP.replace(if_bandwidth=100)}, "IF bandwidth of 1 kHz"),
        ({"sweep": vk.Sweep.linear(2e9, 8e9, 7), "interpolate": True}, "other frequencies"),
    ],
)
@pytest.mark.filterwarnings("ignore::vnakit.errors.VnakitWarning")
def test_another_set_up_is_refused_unless_allowed_and_then_recorded(archive, settings, message):
    job = plan(0.8, **{"instrument": "sim://pna", **settings})
    with pytest.raises(vk.CalibrationError, match=message):
        vk.run(job)
    assert not len(archive)
    vk.run(job, allow_mismatch=True)
    assert any(message in warning for warning in archive["d1"].network.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limits": [vk.Limit("S21", min=-1, stop=20e9)]}, "beyond the sweep"),
        ({"limits": [vk.Limit("S21", min=-1)], "ports": [1]}, "no parameter"),
        ({"limits": [vk.Limit("S21", min=-1, guard_band=0.95)]}, "nothing to propagate"),
        ({"left": vk.Network(F[:4], THRU.s[:4])}, "grid"),
        ({"metadata": {"prober": object()}}, "metadata of 'd1'"),
        ({"check": vk.CheckStandard("x", tolerance=0.1, reference=vk.Network(F, [[0]]))}, "Give its ports"),
        ({"both_ways": True}, "one-path"),
        ({"calibration": "cal2"}, "cal1"),
        ({"ports": [3]}, "Port 3"),
    ],
)
def test_a_plan_that_cannot_work_is_refused_without_an_instrument(archive, settings, message):
    with pytest.raises(vk.VnakitError, match=message):
        vk.run(plan(0.8, **settings), dry_run=True)


def test_a_guard_band_fails_a_dut_that_is_too_near_its_limit(archive, vna):
    limits = [vk.Limit("S21", min=-3, guard_band=0.95)]
    result = vk.run(plan(0.71, 0.8, limits=limits, uncertainty={"noise": 3e-3}), instrument=vna)
    assert result.failed == ["d1"] and GAIN.check(archive["d1"].network)
    assert archive["d2"].uncertainty.standard_uncertainty.min() > 1e-3


def test_a_one_path_analyser_has_each_dut_turned_round():
    sweep = vk.Sweep.linear(100.0001e6, 900e6, 7)
    dut, asked = vk.Network([1e8], [[0.1, 0.02], [0.7, 0.2j]]), []
    with vk.connect("sim://nanovna?noise=off&leakage=off") as vna:
        solved = vk.calibrate(vk.Recipe("one-path", [], sweep=sweep), instrument=vna)
        job = vk.Plan("new.h5", [vk.Dut("a", simulate=dut)], calibration=solved, limits=[vk.Limit("S22", max=-9)])
        with pytest.raises(vk.VnakitError, match="both_ways"):
            vk.run(job, instrument=vna)
        assert vk.run(job.replace(both_ways=True), instrument=vna, operator=lambda p: asked.append(str(p))).passed
    assert asked == ["Connect a", "Turn a round"]
    assert abs(vk.Archive("new.h5", "r")["a"].network.s - dut.s).max() < 1e-5
