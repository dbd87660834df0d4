"""What a newcomer gets wrong at the bench."""

from pathlib import Path

import numpy as np
import pytest
from runs_helpers import SWEEP, THRU, F, calibration, device, duts

import vnakit as vk

SIM = "sim://pna?noise=off&leakage=off"
MEASURE = ("measure", "run.h5", "--instrument", SIM, "--name", "a")
PLAN = f'archive = "run.h5"\ninstrument = "{SIM}"\nduts = ["a", "b"]\n'


async def asynchronous(placement):
    pass


def generator(placement):
    yield


@pytest.mark.parametrize(
    ("hook", "cause"),
    [
        (lambda placement: np.float64(9) < 5, "returned False"),
        (asynchronous, "before doing its work"),
        (generator, "before doing its work"),
        (lambda placement: {"prober": object()}, "prober is of type object"),
    ],
)
def test_a_hook_that_did_not_do_its_work_stops_the_run(archive, vna, hook, cause):
    with pytest.raises(vk.VnakitError, match=f"The hook failed at 'd1'.*{cause}"):
        vk.run(vk.Plan("run.h5", duts(0.8)), instrument=vna, operator=hook)
    assert not archive


def test_a_simulator_does_not_measure_one_device_under_the_name_of_the_next(archive, vna):
    with pytest.raises(vk.VnakitError, match="nothing to connect for 'bare'"):
        vk.run(vk.Plan("run.h5", [*duts(0.8), "bare"]), instrument=vna)
    assert not archive


def test_a_finished_run_says_that_it_measured_nothing(archive, cli):
    vk.write(device(0.8), "dut.s2p")
    Path("plan.toml").write_text(PLAN + 'simulate = "dut.s2p"\ncheck = { name = "same", tolerance = 1e-6 }')
    dry, first, again = cli("run", "plan.toml", "--dry-run"), cli("run", "plan.toml"), cli("run", "plan.toml")
    assert (dry[0], first[0], again[0]) == (0, 0, 0)
    assert "Not started" in dry[1] and "Dry run" in dry[2]
    assert "Nothing was measured" in again[2] and "Nothing was measured" not in first[2]


def test_limits_that_would_pass_everything_are_noticed(archive):
    with pytest.raises(vk.NetworkError, match="is in seconds"):
        vk.Limit("S21", quantity="group_delay", max=5)
    with pytest.warns(vk.VnakitWarning, match="If that is a return loss"):
        vk.run(vk.Plan("run.h5", ["a"], limits=[vk.Limit("S22", max=15)]), dry_run=True)
    vk.run(vk.Plan("run.h5", ["a"], limits=[vk.Limit("S21", max=15), vk.Limit("S11", max=0.5)]), dry_run=True)


def test_a_limit_on_what_one_path_sets_to_zero_is_refused_also_with_ports_given():
    one_path = vk.calibrate(vk.Recipe("one-path", sweep=SWEEP), instrument=SIM)
    plan = vk.Plan("run.h5", ["a"], calibration=one_path, ports=[1, 2], limits=[vk.Limit("S22", max=-15)])
    with pytest.raises(vk.VnakitError, match="does not measure S22"):
        vk.run(plan, dry_run=True)


def test_a_limit_on_what_a_response_calibration_sets_to_zero_is_refused():
    response = vk.calibrate(vk.Recipe("response", [vk.Standard("thru")], sweep=SWEEP), instrument=SIM)
    plan = vk.Plan("run.h5", ["a"], calibration=response, limits=[vk.Limit("S21", min=-3)])
    vk.run(plan, dry_run=True)
    with pytest.raises(vk.VnakitError, match="does not measure S11"):
        vk.run(plan.replace(limits=[vk.Limit("S11", max=-15)]), dry_run=True)


def test_a_dry_run_finds_that_the_archive_has_no_folder():
    with pytest.raises(vk.ArchiveError, match="folder of the archive"):
        vk.run(vk.Plan("nowhere/run.h5", ["a"], calibration=calibration()), dry_run=True)


def test_duts_that_left_the_plan_do_not_complete_its_report(archive, vna):
    def stop(outcome):
        raise KeyboardInterrupt

    devices = duts(0.8, 0.8, 0.8, 0.8)
    plan = vk.Plan("run.h5", devices[:2], limits=[vk.Limit("S21", min=-3)])
    vk.run(plan, instrument=vna)
    with pytest.raises(KeyboardInterrupt):
        vk.run(plan.replace(duts=devices[2:]), instrument=vna, on_stored=stop)
    assert vk.report("run.h5").verdict == "incomplete"
    assert "1 of its 2 sweeps are here" in Path("run.html").read_text("utf-8")


def test_the_standards_of_a_stopped_calibration_are_no_duts(cli, monkeypatch):
    def stopped(recipe, instrument, on_measured):
        instrument.configure(SWEEP)
        on_measured(vk.Standard("short", instrument.acquire(), ports=[1]))
        raise KeyboardInterrupt

    Path("solt.toml").write_text('method = "solt"')
    monkeypatch.setattr(vk, "calibrate", stopped)
    cli("calibrate", "solt.toml", "-o", "run.h5", "--instrument", SIM)
    assert len(vk.Archive("run.h5", "r")) == 1 and vk.report("run.h5").duts == 0


def test_recomputing_takes_no_fixture_off_the_check_standard(archive, vna, cli):
    check = vk.CheckStandard("thru", tolerance=0.01, simulate=THRU)
    vk.run(vk.Plan("run.h5", duts(0.8), check=check), instrument=vna)
    vk.write(vk.circuits.attenuator(F, 6), "pad.s2p")
    code, _, complaints = cli("recompute", "run.h5", "--left", "pad.s2p", "--active")
    assert (code, complaints) == (0, "")
    assert [entry.result.version for entry in archive.values()] == [1, 2, 1]
    assert archive["d1"].result.passive is False
    with vk.Archive("run.h5") as opened:
        assert len(opened.recompute(calibration=calibration().shift_planes(delay=1e-12), left=None)) == 3


def test_every_command_counts_the_covariance_of_a_certified_fixture(archive, cli):
    titles = [f"S[{i},{j}]{part}" for j in (1, 2) for i in (1, 2) for part in ("re", "im")]
    titles += [f"CV[{i},{j}]" for j in range(1, 9) for i in range(1, 9)]
    rows = [[f, 0, 0, 1, 0, 1, 0, 0, 0, *(1e-6 * np.eye(8)).ravel()] for f in F]
    np.savetxt("probe.csv", rows, delimiter=",", header=",".join(["Freq", *titles]), comments="")
    vk.write(device(0.8), "dut.s2p")
    Path("plan.toml").write_text(PLAN + 'simulate = "dut.s2p"\nleft = "probe.csv"')
    assert cli("run", "plan.toml", "--uncertainty")[0] == 0
    with vk.Archive("run.h5") as opened:
        opened.add("later", archive["a"].raw, calibration="cal1")
    vk.write(archive["a"].raw.ratios, "raw.s2p")
    options = ("--left", "probe.csv", "--uncertainty")
    assert cli("recompute", "run.h5", "later", *options)[0] == 0
    assert cli("correct", "run.h5", "raw.s2p", "-o", "out.s2p", *options, "--active")[0] == 0
    assert list(archive["a"].uncertainty.budget) == list(archive["later"].uncertainty.budget) == ["left fixture"]
    assert Path("out.uncertainty.csv").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "nowhere/a.s2p"], "folder does not exist"),
        (["-o", "a.s1p"], "end the name in .s2p"),
        (["-m", "lot=1", "-m", "lot=2"], "given twice"),
        (["--left", "coarse.s2p"], "interpolate"),
        (["--port", "3"], "cannot correct"),
    ],
)
def test_measure_refuses_a_slip_before_the_name_is_spent(archive, cli, options, cause):
    vk.write(vk.circuits.thru(F[::2]), "coarse.s2p")
    code, _, complaints = cli(*MEASURE, *options)
    assert code == 2 and cause in complaints and not archive


def test_measure_takes_a_port_and_fixtures_on_another_grid(archive, cli):
    vk.write(vk.circuits.attenuator(F[::2], 3), "coarse.s2p")
    options = ("--port", 2, "--left", "coarse.s2p", "--interpolate", "--active", "-m", "lot=NaN", "-o", "a.s1p")
    assert cli(*MEASURE, *options)[0] == 0
    assert vk.read("a.s1p").db == pytest.approx(6) and archive["a"].metadata == {"lot": "NaN"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "cal.s2p", "--instrument", SIM], "end cal.s2p in .h5"),
        (["-o", "cal.h5", "--instrument", SIM, "--name", ""], "A name is text"),
        (["-o", "cal.h5", "--driver", "pna"], "Give --instrument too"),
    ],
)
def test_calibrate_refuses_a_slip_before_any_standard_is_connected(cli, options, cause):
    Path("solt.toml").write_text('method = "solt"\nsweep = { start = 1e9, stop = 2e9, points = 3 }')
    code, _, complaints = cli("calibrate", "solt.toml", *options)
    assert code == 2 and cause in complaints and not list(Path().glob("cal.*"))


def test_export_makes_no_folder_that_is_named_like_a_report(archive, vna, cli):
    vk.run(vk.Plan("run.h5", duts(0.8)), instrument=vna)
    assert cli("export", "run.h5", "-o", "run.html")[0] == 2 and not Path("run.html").exists()
