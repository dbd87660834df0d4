import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulator_helpers import SWEEP, Client, Pna, network_block

import vnakit as vk
from helpers import F, random_network

DUT = random_network(1)
THRU = vk.Network(F, [[0, 1], [1, 0]])
DENSE = "SENS:FREQ:STAR 1e9;STOP 9e9;:SENS:SWE:POIN 4001"
EVERYWHERE = [1e9]

pytestmark = pytest.mark.vna_simulator("pna", noise=False)


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


def test_raw_ratios_follow_the_twelve_term_model(vna_simulator):
    vna_simulator.attach(DUT)
    raw, terms = Pna(vna_simulator).ratios(), vna_simulator.true_terms(F)
    for i, j in ((0, 1), (1, 0)):
        source, load = terms.match[:, i, i], terms.match[:, j, i]
        s11, s21, s22, det = DUT.s[:, i, i], DUT.s[:, j, i], DUT.s[:, j, j], np.linalg.det(DUT.s)
        loops = 1 - source * s11 - load * s22 + source * load * det
        reflected = terms.leakage[:, i, i] + terms.tracking[:, i, i] * (s11 - load * det) / loops
        assert_allclose(raw[:, i, i], reflected, atol=1e-14)
        assert_allclose(raw[:, j, i], terms.leakage[:, j, i] + terms.tracking[:, j, i] * s21 / loops, atol=1e-14)


@pytest.mark.vna_simulator(leakage=False)
def test_scikit_rf_recovers_the_dut_with_error_boxes_and_the_measured_switch_terms(vna_simulator):
    import skrf

    def as_skrf(s):
        return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s)

    pna = Pna(vna_simulator)
    ideals, measured = [vk.Network(F, g * np.eye(2)) for g in (-1, 1, 0)] + [THRU], []
    for standard in ideals:
        vna_simulator.attach_standard(standard, [1, 2])
        measured.append(as_skrf(pna.ratios()))
    a, b = pna.waves()
    forward, reverse = a[:, 1, 0] / b[:, 1, 0], a[:, 0, 1] / b[:, 0, 1]
    assert_allclose(vna_simulator.true_switch_terms(F).s[:, [1, 0], [0, 1]].T, [forward, reverse], atol=1e-14)
    calibration = skrf.calibration.EightTerm(
        measured, [as_skrf(ideal.s) for ideal in ideals], switch_terms=(as_skrf(forward), as_skrf(reverse))
    )
    vna_simulator.attach(DUT)
    assert rms(pna.ratios() - DUT.s) > 0.1
    assert_allclose(calibration.apply_cal(as_skrf(pna.ratios())).s, DUT.s, atol=1e-12)


def test_the_errors_differ_by_port_and_frequency_but_not_by_seed(vna_simulator, make_vna_simulator):
    terms = vna_simulator.true_terms(F)
    for stack in (terms.leakage, terms.tracking, terms.match):
        assert rms(stack[:, 0, 0] - stack[:, 1, 1]) > 0.02 < np.std(stack[:, 0, 0])
        assert not np.allclose(stack[:, 0, 1], stack[:, 1, 0])
    assert np.array_equal(make_vna_simulator(seed=5, ports=4).true_terms(F, [1, 2]).match, terms.match)


@pytest.mark.vna_simulator(ideal=True, noise=True, ports=4)
def test_an_ideal_analyser_reads_what_is_on_each_port(vna_simulator):
    vna_simulator.attach(DUT, ports=[4, 2])
    expected = np.tile(np.diag([1, 0, 1, 0j]), (len(F), 1, 1))  # the free ports are open
    expected[:, [[3], [1]], [3, 1]] = DUT.s
    assert_allclose(Pna(vna_simulator).ratios(), expected, atol=1e-15)
    assert_allclose(vna_simulator.true_s(F).s, expected, atol=0)


@pytest.mark.vna_simulator(ports=4)
def test_a_four_port_obeys_its_wave_equations(vna_simulator):
    vna_simulator.attach(dut := random_network(2, ports=4))
    terms = vna_simulator.true_terms(F)
    leaving = (Pna(vna_simulator).ratios() - terms.leakage) / terms.tracking
    assert_allclose(dut.s @ (np.eye(4) + terms.match * leaving), leaving, atol=1e-13)


def test_the_phase_of_a_wave_is_new_in_each_sweep_and_its_size_is_the_power(vna_simulator):
    pna = Pna(vna_simulator, f"{SWEEP};:SOUR:POW -20")
    first, second = (pna.waves()[0, :, 0, 0] for _ in range(2))
    assert_allclose(abs(first), 0.1)
    assert abs(np.mean(first / second)) < 0.4


@pytest.mark.vna_simulator(noise=True, leakage=False)
@pytest.mark.parametrize(
    ("setting", "mode", "factor"),
    [
        ("SENS:BWID 1e3", "SING", 0.1),
        ("SOUR:POW -25", "SING", 10),
        ("SENS:AVER ON;AVER:COUN 16;:SENS:SWE:GRO:COUN 16", "GRO", 0.25),
        ("SENS:AVER ON;AVER:COUN 16", "SING", 1),
        ("SENS:AVER ON;AVER:COUN 16;MODE POIN", "SING", 0.25),
        ("SENS:AVER ON;AVER:COUN 5;:SENS:SWE:GRO:COUN 500", "GRO", 1 / 3),
    ],
)
def test_noise_follows_bandwidth_power_and_averaging(vna_simulator, setting, mode, factor):
    at_preset = 10 ** ((-130 + 50 + 5) / 20)  # the floor, 100 kHz and -5 dBm
    isolation = Pna(vna_simulator, f"{DENSE};:{setting}").ratios(mode)[:, 1, 0]
    assert rms(isolation) == pytest.approx(at_preset * factor, rel=0.04)


def test_the_seed_fixes_the_noise(make_vna_simulator):
    first, same, other = (Pna(make_vna_simulator(seed=seed)).waves() for seed in (3, 3, 4))
    assert np.array_equal(first, same)
    assert not np.allclose(abs(first), abs(other), rtol=1e-6)


@pytest.mark.vna_simulator(ideal=True)
def test_an_average_remembers_the_last_dut_until_it_is_cleared(vna_simulator):
    pna = Pna(vna_simulator, f"{SWEEP};:SENS:AVER ON;AVER:COUN 4;:SENS:SWE:GRO:COUN 4")
    vna_simulator.attach(THRU)
    pna.waves("GRO")
    vna_simulator.attach(DUT)
    assert_allclose(pna.ratios("GRO"), DUT.s + 0.75**4 * (THRU.s - DUT.s), atol=1e-14)
    pna.write("SENS:AVER:CLE")
    assert_allclose(pna.ratios("GRO"), DUT.s, atol=1e-14)


@pytest.mark.vna_simulator(ideal=True, drift=1e-3)
def test_drift_grows_with_the_simulated_clock(vna_simulator):
    vna_simulator.attach(DUT)
    pna = Pna(vna_simulator)
    assert_allclose(pna.ratios(), DUT.s, rtol=1e-8)
    vna_simulator.advance(2 * 3600)
    assert_allclose(abs((drifted := pna.ratios()) / DUT.s - 1), 2e-3, rtol=2e-3)
    assert_allclose(drifted, vna_simulator.true_terms(F).tracking * DUT.s, rtol=1e-8)


@pytest.mark.vna_simulator(ideal=True, repeatability=1e-3)
def test_each_connection_adds_its_own_small_reflection(vna_simulator):
    pna = Pna(vna_simulator, "SENS:SWE:POIN 1")
    vna_simulator.attach(vk.Network(EVERYWHERE, np.zeros((2, 2))))
    assert_allclose(pna.ratios(), pna.ratios(), atol=1e-17)
    seen = []
    for _ in range(60):
        vna_simulator.reattach_dut()
        seen.append(np.diag(pna.ratios()[0]))
    assert rms(np.array(seen)) == pytest.approx(1e-3, rel=0.15)


def test_standards_set_the_dut_aside_and_displace_only_those_on_their_ports(vna_simulator):
    vna_simulator.attach(DUT)
    vna_simulator.attach_standard(THRU, [1, 2])
    vna_simulator.attach_standard(vk.Network(F, -1), [2])
    assert vna_simulator.true_s(F) == vk.Network(F, np.diag([1, -1]))
    vna_simulator.attach_standard(vk.Network(F, 0.5), [1])
    assert vna_simulator.true_s(F) == vk.Network(F, np.diag([0.5, -1]))
    vna_simulator.reattach_dut()
    assert vna_simulator.true_s(F) == DUT


@pytest.mark.vna_simulator(ideal=True)
def test_a_network_in_another_impedance_is_seen_from_50_ohm(vna_simulator):
    vna_simulator.attach(vk.Network(F, 0, z0=75))
    assert_allclose(Pna(vna_simulator).ratios()[:, 0, 0], 0.2)


@pytest.mark.vna_simulator(ideal=True)
def test_a_network_is_interpolated_between_its_points(vna_simulator):
    coarse = np.linspace(0.5e9, 10e9, 77)
    vna_simulator.attach(vk.Network(coarse, np.exp(-2j * np.pi * coarse * 1e-9)))
    assert_allclose(Pna(vna_simulator).ratios()[:, 0, 0], np.exp(-2j * np.pi * F * 1e-9), atol=1e-9)


def test_a_sweep_beyond_the_network_gives_an_error_and_no_data(vna_simulator):
    pna = Pna(vna_simulator)
    assert pna.waves().any()
    vna_simulator.attach(random_network(1, f=F[:-1]))
    assert not pna.waves().any()
    assert pna.error() == -221
    assert "covers 1 GHz to 8.9 GHz" in pna.query("SIM:ERR?")
    assert pna.query("SIM:ERR?") == '""'


def test_holding_a_sweep_that_is_wider_than_the_network_is_no_error(vna_simulator):
    vna_simulator.attach(DUT)
    assert Client(vna_simulator).error("SENS:SWE:MODE HOLD") == 0


def test_a_network_crosses_the_socket_exactly(vna_simulator):
    client, standard = Client(vna_simulator), random_network(3, ports=1)
    client.write('SIM:DUT "2,1",', network_block(DUT))
    assert vna_simulator.true_s(F) == DUT.flip()
    client.write('SIM:STAN "2",', network_block(standard))
    assert vna_simulator.true_s(F).select_ports([2]) == standard
    client.write("SIM:REAT")
    client.write('SIM:DUT "1,3",', network_block(DUT))
    assert "ports 1 to 2" in client.query("SIM:ERR?")
    assert vna_simulator.true_s(F) == DUT.flip()


@pytest.mark.parametrize(
    ("network", "ports", "message"),
    [
        (DUT, [1], "needs as many ports"),
        (DUT, [1, 1], "each once"),
        (DUT, [0, 1], "ports 1 to 2"),
        (random_network(1, ports=1), 1, "List some"),
        (random_network(1, ports=3), None, "does not fit"),
        ("dut.s2p", None, "vk.read"),
    ],
)
def test_what_cannot_be_attached_is_refused(vna_simulator, network, ports, message):
    with pytest.raises(vk.InstrumentError, match=message):
        vna_simulator.attach(network, ports)
