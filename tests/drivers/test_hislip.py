"""The drivers over pyvisa-py's own HiSLIP client."""

import pytest
from drivers_helpers import IMPATIENT, PATIENT, assert_true, closed_port, dut, refused, sweep_for

import vnakit as vk
from sim_instrument.hislip import HislipWire


def connect(simulator):
    return vk.connect(simulator.address, backend="@py", timeout=PATIENT)


@pytest.mark.parametrize(("model", "line_feed"), [("cmt", True), ("pna", False)], ids=["LF and END", "END alone"])
def test_long_blocks_and_an_upload_pass_through_hislip(make_vna_simulator, monkeypatch, model, line_feed):
    if not line_feed:
        wrap = HislipWire.wrap
        monkeypatch.setattr(HislipWire, "wrap", lambda wire, chunks, whole: wrap(wire, chunks[:-1], whole=whole))
    simulator = make_vna_simulator(model, noise=False, hislip=True)
    simulator.attach(dut(f=[1e9]))
    with connect(simulator) as vna:
        assert vna.binary
        sweep = vna.configure(vk.Sweep.linear(1e9, 9e9, 10_001))
        assert_true(vna, vna.acquire(), simulator)
        vna.upload(terms := simulator.true_terms(sweep.f))
        assert (vna.read_error_terms().match == terms.match).all()


def test_a_hislip_session_waits_out_a_slow_sweep_and_recovers_from_faults(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False, realtime=True, hislip=True)
    with connect(simulator) as vna:
        vna.configure(sweep_for(vna))
        for fault, timeout, cause in [("drop", None, "Lost the connection"), ("stall", IMPATIENT, "did not finish")]:
            simulator.inject(fault, on="MODE SING")
            with refused(cause):
                vna.acquire(timeout=timeout)
            simulator.attach(dut(seed=len(fault)))
            assert_true(vna, vna.acquire(), simulator)


def test_an_unreachable_hislip_instrument_is_one_clear_error():
    with closed_port() as port, refused("^Cannot reach the instrument at .*hislip0.* Check the address"):
        vk.connect(f"TCPIP::127.0.0.1::hislip0,{port}::INSTR", backend="@py")
