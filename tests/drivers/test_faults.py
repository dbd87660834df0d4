"""A fault ends in the right data or a clear error, and the analyser works again afterwards."""

import importlib.util
from pathlib import Path

import pytest
from drivers_helpers import FAMILIES, assert_true, dut, measuring, refused, sweep_for

TRIGGERS = {
    "pna": "MODE SING",
    "ena": "TRIG:SING",
    "znb": "INIT1:IMM",
    "anritsu": "TRIG:SING",
    "librevna": "SINGLE TRUE",
}


def recovers(vna, simulator):
    simulator.attach(dut(seed=7))
    vna.link.timeout = 5.0
    assert_true(vna, vna.acquire(), simulator)


def impatient(vna):
    """Shorten the wait for a reply only for the fault itself, so that a busy computer fails nothing else."""
    vna.link.timeout = 0.25


@pytest.mark.parametrize("fault", ["drop", "late", "silent", "cut"])
@pytest.mark.parametrize(("model", "on"), [("pna", "SDATA"), ("cmt", "SDAT"), ("nanovna", "scan"), ("nanovna-v2", "")])
def test_a_lost_reply_is_an_error_and_the_next_acquisition_is_fresh(make_vna_simulator, model, on, fault):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        simulator.inject(fault, on=on, delay=1.0)
        impatient(vna)
        with refused("instrument at|did not finish"):
            vna.acquire(timeout=0.25)
        recovers(vna, simulator)


@pytest.mark.parametrize("fault", ["fragment", "unterminated"])
def test_a_block_in_pieces_or_without_a_terminator_does_no_harm(make_vna_simulator, fault):
    simulator = make_vna_simulator("pna", noise=False)
    with measuring(simulator) as vna:
        simulator.inject(fault, on="SDATA", count=8)
        assert_true(vna, vna.acquire(), simulator)
    assert simulator.faults_fired == [fault] * 8


@pytest.mark.parametrize(("fault", "cause"), [("error", "refused the sweep"), ("stall", "did not finish in 0.25 s")])
@pytest.mark.parametrize("model", TRIGGERS)
def test_a_sweep_that_does_not_run_never_yields_the_last_ones_data(make_vna_simulator, model, fault, cause):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        vna.acquire()
        simulator.inject(fault, on=TRIGGERS[model])
        with refused(cause):
            vna.acquire(timeout=0.25 if fault == "stall" else None)
        recovers(vna, simulator)


@pytest.mark.parametrize("model", FAMILIES)
def test_a_refused_selection_never_yields_another_traces_data(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        simulator.inject("error", on="SEL", after=3)
        with refused("refused to hand over its data"):
            vna.acquire()
        recovers(vna, simulator)


def test_a_refused_query_is_reported_with_the_instruments_own_error(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False)
    with measuring(simulator) as vna:
        simulator.inject("error", on="CALC1:X?")
        impatient(vna)
        with refused(r"CALC1:X\?.* It reports: -310"):
            vna.acquire()
        recovers(vna, simulator)


def test_someone_elses_error_in_the_queue_fails_nothing(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False)
    with measuring(simulator) as vna:
        vna.link.write("NO:SUCH:COMMAND")
        assert_true(vna, vna.acquire(), simulator)
    assert simulator.errors


@pytest.mark.parametrize("model", ["pna", "librevna", "nanovna"])
def test_the_wait_follows_a_sweep_longer_than_the_timeout_and_shows_progress(make_vna_simulator, model):
    simulator = make_vna_simulator(model, realtime=True)
    with measuring(simulator) as vna:
        vna.configure(sweep_for(vna, if_bandwidth=30, averages=2))
        vna.link.timeout = 0.6
        reports = []
        vna.acquire(progress=lambda done, total: reports.append(done))
        vna.link.timeout = 5.0
    assert any(0 < done < 1 for done in reports)
    assert any(1 < done < 2 for done in reports)


def test_random_faults_give_no_wrong_data_and_no_hang():
    source = importlib.util.spec_from_file_location(
        "fault_soak", Path(__file__).parents[2] / "benchmarks/fault_soak.py"
    )
    source.loader.exec_module(fault_soak := importlib.util.module_from_spec(source))
    for model in ("pna", "anritsu", "librevna", "nanovna-v2"):
        outcome = fault_soak.soak(model, 20)
        assert outcome.faults > 0
        assert (outcome.right, outcome.wrong, outcome.restored) == (20, 0, True)
