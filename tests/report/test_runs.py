"""Reports on real runs against the simulator."""

import numpy as np
import pytest
from report_helpers import duts, parse

import vnakit as vk

SWEEP = vk.Sweep.linear(1e9, 9e9, 11, if_bandwidth=1e3, power=-5)


def pad(s21):
    return vk.Network(SWEEP.f, np.array([[0.05, 0.3], [s21, 0.1j]]))


@pytest.fixture(scope="module")
def bench():
    with vk.connect("sim://pna") as vna:
        yield vna, vk.calibrate(vk.Recipe("solt", [], kit=vk.CalKit.load("85033E"), sweep=SWEEP), instrument=vna)


def plan_for(tmp_path, calibration, gains, **options):
    devices = [vk.Dut(name, {"wafer": n // 2}, simulate=pad(s21)) for n, (name, s21) in enumerate(gains.items())]
    limits = [vk.Limit("S21", min=-3)]
    return vk.Plan(tmp_path / "run.h5", devices, calibration=calibration, limits=limits, **options)


def test_the_report_agrees_with_the_run_on_failures_and_suspects(tmp_path, bench, cli):
    vna, calibration = bench
    # The standard reads differently at its third check, which is between d and e.
    check = vk.CheckStandard("pad", tolerance=0.01, every=2)
    plan = plan_for(tmp_path, calibration, dict.fromkeys("abcdef", 0.9) | {"b": 0.5}, check=check, repeats=2)
    standards = iter([0.7, 0.7, 0.75, 0.7])
    devices = {device.name: device.simulate for device in plan.duts}

    def place(placement):
        vna.simulator.attach(devices[placement.name] if placement.name in devices else pad(next(standards)))

    with pytest.warns(vk.VnakitWarning, match="drifted"):
        result = vk.run(plan, instrument=vna, operator=place)
    summary = vk.report(plan.archive)
    page = parse(summary.path)
    assert (summary.verdict, summary.duts, summary.passed, summary.failed) == ("fail", 6, 5, len(result.failed))
    rows = duts(page)
    assert len(rows) == 12 and page.get("limit-table").rows[0][2] == "5 of 6"
    assert sorted({name[0] for name, (cells, _) in rows.items() if "suspect" in cells[-1]}) == result.suspect
    assert result.suspect == list("cdef")
    drift = page.get("drift")
    assert "3 of 4 checks" in drift.text
    assert drift.charts["Largest deviation of any S-parameter"]["layers"][0]["y"] == pytest.approx(
        [0, 0, 0.05, 0], abs=1e-3
    )

    # A selection by metadata holds no check, and must not lose what the checks found.
    done = cli("report", plan.archive, "--where", "wafer=1", "--force")
    assert (done.code, done.out) == (0, f"Wrote {summary.path}: 2 DUTs, 2 passed, 0 failed. Verdict: doubtful\n")
    assert "It leaves out 8 sweeps" in parse(summary.path).get("summary").text


def test_a_run_that_stopped_early_does_not_pass(tmp_path, bench):
    vna, calibration = bench
    check = vk.CheckStandard("pad", tolerance=0.01, simulate=pad(0.7))
    plan = plan_for(tmp_path, calibration, dict.fromkeys("abc", 0.9), check=check)

    def stop(outcome):
        if outcome.entry == "b":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vk.run(plan, instrument=vna, on_stored=stop)
    summary = vk.report(plan.archive)
    assert summary.verdict == "incomplete" and "is not complete" in parse(summary.path).get("summary").text
    vk.run(plan, instrument=vna)
    assert vk.report(plan.archive, overwrite=True).verdict == "pass"


def test_two_runs_of_the_same_duts_are_counted_apart(tmp_path, bench):
    vna, calibration = bench
    vk.run(plan_for(tmp_path, calibration, {"a": 0.9, "b": 0.9}, name="cold"), instrument=vna)
    vk.run(plan_for(tmp_path, calibration, {"a": 0.9, "b": 0.5}, name="hot", prefix="hot "), instrument=vna)
    page = parse(vk.report(tmp_path / "run.h5").path)
    assert page.get("yield").all("table")[1].rows == [["cold", "2 of 2", "100 %"], ["hot", "1 of 2", "50 %"]]
    assert len(page.get("spread").all("details")) == 2


def test_a_sweep_that_its_run_could_not_judge_fails_and_never_turns_into_a_pass(archive, written):
    run = {"name": "run", "kind": "dut", "subject": "a", "repeat": 1, "faults": ["Lost the connection."]}
    archive.add("a", pad(0.9), annotations={"run": run, "passed": False, "error": "No such band.", "limits": []})
    summary, page = written()
    assert (summary.verdict, summary.failed) == ("fail", 1)
    assert all(text in duts(page)["a"][1].text for text in ("No such band.", "Lost the connection."))
    archive.recompute(shift={"delay": 1e-12})
    assert written()[0].verdict == "incomplete"
