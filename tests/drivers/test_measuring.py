"""Raw data, settings and error terms against the simulator's known truth."""

import re
import socket

import numpy as np
import pytest
from drivers_helpers import BENCHTOPS, FAMILIES, MODELS, F, assert_true, dut, front_panel, measuring, refused, sweep_for
from numpy.testing import assert_allclose

import vnakit as vk
from vnakit.calibration.calibration import Calibration
from vnakit_drivers import visa

NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@pytest.mark.parametrize("model", MODELS)
def test_each_acquisition_is_the_raw_truth_of_that_moment(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        for seed in (1, 2):
            simulator.attach(dut(seed))
            assert_true(vna, vna.acquire(), simulator)


@pytest.mark.parametrize("model", BENCHTOPS)
def test_one_trigger_gives_the_ratios_and_the_switch_terms(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False, leakage=False)
    with measuring(simulator) as vna:
        before = simulator.sweeps
        raw = vna.acquire()
        assert simulator.sweeps == before + 1
    truth = simulator.true_switch_terms(F).s
    assert_allclose(raw.switch_terms.s[:, [1, 0], [0, 1]], truth[:, [1, 0], [0, 1]], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", FAMILIES)
def test_any_ports_of_a_four_port_come_in_the_order_asked_for(make_vna_simulator, model):
    simulator = make_vna_simulator(model, ports=4, noise=False)
    with measuring(simulator) as vna:
        assert vna.nports == 4
        for ports in [(1, 2, 3, 4), (4, 2), (3,), (2, 3, 1)]:
            vna.configure(sweep_for(vna, ports=ports))
            for _ in range(2):
                raw = vna.acquire()
                assert raw.ports == ports
                assert_true(vna, raw, simulator)


@pytest.mark.parametrize("model", ["pna", "cmt", "librevna", "nanovna", "nanovna-v2"])
def test_sixteen_averages_quarter_the_noise(make_vna_simulator, model):
    with measuring(make_vna_simulator(model)) as vna:
        noise = []
        for averages in (1, 16):
            vna.configure(vna.sweep.replace(averages=averages))
            noise.append(np.std([vna.acquire().ratios.s[:, :, 0] - vna.acquire().ratios.s[:, :, 0] for _ in range(2)]))
    assert 3 < noise[0] / noise[1] < 5.3


@pytest.mark.parametrize("model", ["pna", "ena", "anritsu"])
def test_the_calls_that_every_visa_has_give_the_same_data(make_vna_simulator, model, monkeypatch):
    own_socket = visa._own_socket  # hidden from the link, with Nagle's algorithm off as a vendor's VISA has it
    monkeypatch.setattr(visa, "_own_socket", lambda resource: own_socket(resource).setsockopt(*NO_DELAY))
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        assert_true(vna, vna.acquire(), simulator)


def test_a_rounded_if_bandwidth_is_reported_and_recorded(vna_simulator):
    with measuring(vna_simulator) as vna:
        with pytest.warns(vk.VnakitWarning, match="IF bandwidth of 1.5 kHz, not 1.234 kHz"):
            actual = vna.configure(sweep_for(vna, if_bandwidth=1234))
        raw = vna.acquire()
    assert actual.if_bandwidth == raw.sweep.if_bandwidth == 1500
    assert "IF bandwidth" in raw.warnings[0]


@pytest.mark.parametrize("model", [model for model in MODELS if model not in ("nanovna-v2", "litevna")])
def test_a_stop_frequency_out_of_range_is_never_taken_silently(make_vna_simulator, model, recwarn):
    with vk.connect(make_vna_simulator(model).address) as vna:
        try:
            actual = vna.configure(vk.Sweep.linear(1e9, 200e9, 11))
        except vk.InstrumentError as error:
            assert "range" in str(error).lower()
        else:
            assert actual.stop == vna.acquire().f[-1] < 200e9
            assert "other frequencies" in str(recwarn.pop(vk.VnakitWarning).message)


@pytest.mark.parametrize(("model", "points"), [("librevna", 5001), ("nanovna", 1001)])
def test_too_many_points_are_reported(make_vna_simulator, model, points):
    with vk.connect(make_vna_simulator(model).address) as vna, pytest.warns(vk.VnakitWarning, match=f"{points} points"):
        assert vna.configure(vk.Sweep.linear(1e8, 9e8, points)).points < points


def test_a_v2_that_silently_sweeps_fewer_points_is_found_out(make_vna_simulator):
    with vk.connect(make_vna_simulator("nanovna-v2").address) as vna:
        vna.configure(vk.Sweep.linear(1e8, 9e8, 2001))
        with refused("1024 different points of the 2001"):
            vna.acquire()


def test_a_long_fifo_is_read_in_parts(make_vna_simulator):
    simulator = make_vna_simulator("litevna", noise=False)
    with measuring(simulator) as vna:
        simulator.attach(dut(f=F[:1]))
        vna.configure(vk.Sweep.linear(F[0], F[-1], 2001))
        assert_true(vna, vna.acquire(), simulator)


@pytest.mark.parametrize("ports", [(1, 2), (2,), (1, 3, 4), (1, 2, 3, 4)])
@pytest.mark.parametrize("model", [*FAMILIES, "zva"])
def test_uploaded_terms_are_read_back(make_vna_simulator, model, ports):
    simulator = make_vna_simulator(model, ports=4, leakage=model not in ("znb", "zva"))
    terms = simulator.true_terms(F, ports)
    with vk.connect(simulator.address) as vna:
        vna.upload(terms)
    with vk.connect(simulator.address) as vna:
        kept = vna.read_error_terms(ports)
    assert kept.ports == ports
    for name in ("f", "leakage", "tracking", "match"):
        assert_allclose(getattr(kept, name), getattr(terms, name), rtol=1e-12, atol=1e-12)


SCREEN = {
    "pna": ("CALC1:PAR:EXT 'mine','S12';:CALC1:PAR:SEL 'mine';:SENS1:SWE:MODE SING", "CALC1:DATA? SDATA"),
    "znb": ("CALC1:PAR:SDEF 'mine','S12';:CALC1:PAR:SEL 'mine';:INIT1:CONT 0;:INIT1", "CALC1:DATA? SDAT"),
    "ena": ("CALC1:PAR1:DEF S12;SEL;:TRIG:SOUR BUS;:INIT1:CONT 1;:TRIG:SING", "CALC1:DATA:SDAT?"),
    "anritsu": ("CALC1:PAR1:DEF S12;SEL;:SENS1:HOLD:FUNC HOLD;:TRIG:SING", "CALC1:DATA:SDAT?"),
}
SCREEN |= {"e5080": SCREEN["pna"], "zva": SCREEN["znb"], "cmt": SCREEN["ena"]}


@pytest.mark.parametrize("model", SCREEN)
def test_after_an_upload_the_screen_is_corrected_and_acquisitions_are_still_raw(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False, leakage=False)
    with measuring(simulator) as vna:
        vna.upload(Calibration.from_error_terms(simulator.true_terms(F)))
        assert_true(vna, vna.acquire(), simulator)
    setup, query = SCREEN[model]
    front_panel(simulator, setup)
    text = re.sub(r"^#9\d{9}", "", front_panel(simulator, query))
    assert_allclose(np.array(text.split(","), dtype=float).view(complex), dut().s[:, 0, 1], rtol=0, atol=1e-6)


@pytest.mark.vna_simulator("znb")
def test_isolation_that_the_instrument_cannot_take_is_reported(vna_simulator):
    with measuring(vna_simulator) as vna, pytest.warns(vk.VnakitWarning, match="no isolation terms"):
        vna.upload(vna_simulator.true_terms(F))


@pytest.mark.parametrize("model", ["pna", "znb"])
def test_an_uncalibrated_instrument_has_no_terms_to_give(make_vna_simulator, model):
    with vk.connect(make_vna_simulator(model).address) as vna, refused("Correction is off"):
        vna.read_error_terms()


def test_terms_of_another_sweep_are_refused(vna_simulator):
    with measuring(vna_simulator) as vna, refused("not on the instrument's frequencies"):
        vna.upload(vna_simulator.true_terms(F[:-1]))


@pytest.mark.vna_simulator("znb", leakage=False)
def test_an_upload_that_breaks_off_leaves_correction_off(vna_simulator):
    terms = vna_simulator.true_terms(F)
    with measuring(vna_simulator) as vna:
        vna.upload(terms)
        vna_simulator.inject("drop", on="CDAT", after=4)
        with refused("Lost the connection"):
            vna.upload(terms)
    assert front_panel(vna_simulator, "SENS1:CORR?") == "0"


def test_terms_keep_their_own_frequencies_when_the_channel_sweeps_others(vna_simulator):
    with vk.connect(vna_simulator.address) as vna:
        vna.upload(vna_simulator.true_terms(F))
        front_panel(vna_simulator, "SENS1:FREQ:STOP 5e8")
        assert_allclose(vna.read_error_terms().f, F)


@pytest.mark.vna_simulator("e5080")
def test_terms_that_follow_a_factory_correction_are_doubted(vna_simulator):
    with vk.connect(vna_simulator.address) as vna:
        vna.upload(vna_simulator.true_terms(F))
        front_panel(vna_simulator, "SYST:FCOR:CHAN1:RFR ON")
        with pytest.warns(vk.VnakitWarning, match="factory correction on"):
            vna.read_error_terms()


@pytest.mark.vna_simulator("librevna")
def test_a_librevnas_calibration_is_refused_rather_than_deleted(vna_simulator):
    vna_simulator.calibrate()
    before = vna_simulator.settings()
    with refused("applies a calibration"), measuring(vna_simulator):
        pass
    assert vna_simulator.settings() == before


@pytest.mark.vna_simulator("nanovna", noise=False)
def test_a_nanovnas_calibration_is_bypassed(vna_simulator):
    vna_simulator.calibrate()
    with measuring(vna_simulator) as vna:
        assert_true(vna, vna.acquire(), vna_simulator)
