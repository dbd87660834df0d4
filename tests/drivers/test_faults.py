"""A fault ends in the right data or a clear error, and the analyser works again afterwards."""

import importlib.util
import itertools
import re
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from drivers_helpers import FAMILIES, IMPATIENT, PATIENT, F, assert_true, dut, measuring, refused, sweep_for

import vnakit as vk
from vnakit_drivers import waiting
from vnakit_drivers.serial_link import SerialStream

TRIGGERS = {
    "pna": "MODE SING",
    "ena": "TRIG:SING",
    "znb": "INIT1:IMM",
    "anritsu": "TRIG:SING",
    "librevna": "SINGLE TRUE",
}


def recovers(vna, simulator):
    simulator.attach(dut(seed=7))
    assert_true(vna, vna.acquire(), simulator)


@contextmanager
def impatient(vna, unanswered):
    """Wait briefly only after a message that is `unanswered`, so that a busy computer makes no other one fail."""
    send = vna.link.send

    def send_and_set_timeout(data):
        vna.link.timeout = PATIENT
        send(data)
        if unanswered(data):
            vna.link.timeout = IMPATIENT

    with mock.patch.object(vna.link, "send", send_and_set_timeout):
        yield
    vna.link.timeout = PATIENT


@pytest.mark.parametrize("fault", ["drop", "late", "silent", "cut"])
@pytest.mark.parametrize(
    ("model", "on"),
    [("pna", "SDATA"), ("cmt", "SDAT"), ("nanovna", "scan"), ("nanovna-v2", "10 00"), ("litevna", "18 30")],
)
def test_a_lost_reply_is_an_error_and_the_next_acquisition_is_fresh(make_vna_simulator, model, on, fault):
    simulator = make_vna_simulator(model, noise=False)
    reply_ends_sweep = on in ("scan", "18 30")
    with measuring(simulator) as vna:
        simulator.inject(fault, on=on, delay=3600)
        with impatient(vna, lambda sent: simulator.faults_fired), refused("instrument at|did not finish"):
            vna.acquire(timeout=IMPATIENT if reply_ends_sweep else None)
        assert simulator.faults_fired == [fault]
        recovers(vna, simulator)


@pytest.mark.parametrize(
    ("model", "request_"), [("nanovna", b"scan 100000000 900000000 21 191\r"), ("nanovna-v2", b"\x18\x30\x16\x0d")]
)
def test_a_reply_that_outlives_the_closing_of_a_serial_port_is_skipped(make_vna_simulator, model, request_):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        port = SerialStream(simulator.address, PATIENT)  # unlike a socket, a real port is the same line when reopened
        vna.link.drop()
        with mock.patch.object(vna.link, "_open_stream", lambda: port), mock.patch.object(port, "close"):
            with pytest.raises(KeyboardInterrupt), vna.link.exchange(request_):
                raise KeyboardInterrupt
            recovers(vna, simulator)


@pytest.mark.parametrize("fault", ["fragment", "unterminated"])
def test_a_block_in_pieces_or_without_a_terminator_does_no_harm(make_vna_simulator, fault):
    simulator = make_vna_simulator("pna", noise=False)
    with measuring(simulator) as vna:
        simulator.inject(fault, on="SDATA", count=8)
        assert_true(vna, vna.acquire(), simulator)
    assert simulator.faults_fired == [fault] * 8


@pytest.mark.parametrize(("fault", "cause"), [("error", "refused the sweep"), ("stall", "did not finish in 0.02 s")])
@pytest.mark.parametrize("model", TRIGGERS)
def test_a_sweep_that_does_not_run_never_yields_the_last_ones_data(make_vna_simulator, model, fault, cause):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        vna.acquire()
        simulator.inject(fault, on=TRIGGERS[model])
        with refused(cause):
            vna.acquire(timeout=IMPATIENT if fault == "stall" else None)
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
        with impatient(vna, lambda sent: b"CALC1:X?" in sent), refused(r"CALC1:X\?.* It reports: -310"):
            vna.acquire()
        recovers(vna, simulator)


def test_someone_elses_error_in_the_queue_fails_nothing(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False)
    with measuring(simulator) as vna:
        vna.link.write("NO:SUCH:COMMAND")
        assert_true(vna, vna.acquire(), simulator)
    assert simulator.errors


@pytest.mark.parametrize("model", ["pna", "librevna", "nanovna"])
def test_a_sweep_in_real_time_is_waited_out(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False, realtime=True)
    with measuring(simulator) as vna:
        assert_true(vna, vna.acquire(), simulator)


@pytest.mark.parametrize("finished", [0, 1])
@pytest.mark.parametrize("model", ["pna", "librevna", "nanovna"])
def test_the_wait_follows_the_sweep_shows_progress_and_ends(make_vna_simulator, monkeypatch, model, finished):
    simulator, reports = make_vna_simulator(model), []
    with measuring(simulator) as vna:
        simulator.attach(dut(f=F[:1]))
        sweep = vna.configure(sweep_for(vna, vk.Sweep.linear(F[0], F[-1], 401), if_bandwidth=10, averages=2))
        duration = sweep.points / sweep.if_bandwidth * (2 if vna.capabilities.reverse else 1)
        assert duration > PATIENT
        # The driver's clock stands still until the stall, and then jumps at each look.
        seconds = itertools.count(0, duration / 2)
        clock = SimpleNamespace(monotonic=lambda: next(seconds) if simulator.faults_fired else 0)
        monkeypatch.setattr(waiting, "time", clock)
        simulator.inject("stall", after=finished)
        with refused("did not finish") as refusal:
            vna.acquire(progress=lambda done, total: reports.append(done))
    allowed = float(re.search(r"in (\S+) s", str(refusal.value))[1])
    assert PATIENT + 3 * duration <= allowed < PATIENT + 10 * duration
    assert reports == sorted(reports)
    assert any(finished < done < finished + 1 for done in reports)


def test_random_faults_give_no_wrong_data_and_no_hang():
    source = importlib.util.spec_from_file_location(
        "fault_soak", Path(__file__).parents[2] / "benchmarks/fault_soak.py"
    )
    source.loader.exec_module(fault_soak := importlib.util.module_from_spec(source))
    for model in ("pna", "anritsu", "librevna", "nanovna-v2"):
        outcome = fault_soak.soak(model, 20, timeout=0.05)
        assert outcome.faults > 0
        assert (outcome.right, outcome.wrong, outcome.restored) == (20, 0, True)
