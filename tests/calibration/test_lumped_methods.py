import numpy as np
import pytest
import skrf
from calibration_helpers import Bench, error_of, matched_line, reflects, two_port
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import random_network

seeds = st.integers(0, 10**6)
F = np.linspace(1e9, 67e9, 67)
OMEGA = 2 * np.pi * F
PASSED = np.exp(-1j * OMEGA * 1e-12)
LINE = two_port(0.05j, 0.98 * PASSED, 0.98 * PASSED, -0.02 + 0.01j, F)


def gamma(impedance):
    return (impedance - 50) / (impedance + 50)


SHORT, OPEN = gamma(0.3 + 1j * OMEGA * 9e-12), gamma(1 / (1j * OMEGA * -8e-15))


@given(seeds, st.sampled_from([(SHORT, -1), (OPEN, 1)]))
def test_lrm_recovers_a_dut_with_an_asymmetric_line_and_unequal_loads(seed, reflect):
    bench, loads = Bench(seed, f=F, rough=True), (gamma(52 + 1j * OMEGA * 9e-12), gamma(47 - 1j * OMEGA * 4e-12))
    calibration = vk.lrm(
        thru=vk.Standard("thru", bench.sweep(LINE), definition=LINE),
        reflect=bench.reflect(reflect[0]),
        reflect_estimate=reflect[1],
        load=vk.Standard("load", bench.sweep(reflects(*loads, f=F)), definition=[vk.Network(F, g) for g in loads]),
    )
    assert error_of(calibration, bench, random_network(seed, f=F)).max() < 1e-11
    assert_allclose(calibration.details["reflects"][:, 0], reflect[0], atol=1e-12)


def test_lrm_solves_ideal_standards_through_ideal_boxes():
    standards = {"thru": matched_line(1, F), "reflect": reflects(-1, -1, f=F), "load": reflects(0, 0, f=F)}
    dut = random_network(1, f=F)
    assert_allclose(vk.lrm(**standards, switch_terms=False).correct(dut).s, dut.s, atol=1e-14)


@given(seeds, st.sampled_from([1, 2]), st.floats(-20e-12, 20e-12))
def test_lrrm_finds_the_inductance_of_a_load_on_either_port(seed, port, inductance):
    bench = Bench(seed, f=F, rough=True)
    calibration = vk.lrrm(
        thru=vk.Standard("thru", bench.sweep(LINE), definition=LINE),
        short=bench.reflect(SHORT),
        open=bench.reflect(OPEN),
        load={port: bench.sweep(reflects(gamma(51 + 1j * OMEGA * inductance), f=F), (port,))},
        load_resistance=51,
    )
    assert calibration.details["load_inductance"] == pytest.approx(inductance, abs=1e-21)
    assert error_of(calibration, bench, random_network(seed, f=F)).max() < 1e-10


def test_lrrm_agrees_with_scikit_rf_in_noise():
    bench, dut = Bench(f=F, noise=1e-4), random_network(1, f=F)
    truths = [matched_line(PASSED, F), *(reflects(g, g, f=F) for g in (SHORT, OPEN, gamma(50 + 1j * OMEGA * 7e-12)))]
    ideals = [truths[0], *(reflects(g, g, f=F) for g in (-1, 1, 0))]
    raws = [bench.ratios(truth) for truth in truths]
    named = dict(zip(("thru", "short", "open", "load"), raws, strict=True))
    ours = vk.lrrm(**named, thru_delay=1e-12, switch_terms=bench.switch_terms)
    switch = [vk.Network(F, bench.switch[:, port]).to_skrf() for port in (1, 0)]
    theirs = skrf.calibration.LRRM([n.to_skrf() for n in raws], [n.to_skrf() for n in ideals], switch_terms=switch)
    raw = bench.ratios(dut)
    assert_allclose(ours.correct(raw).s, theirs.apply_cal(raw.to_skrf()).s, atol=2e-3)
    assert ours.details["load_inductance"] == pytest.approx(7e-12, rel=0.01)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_lrrm_says_when_the_inductance_cannot_be_found(noise):
    bench = Bench(f=F, noise=noise)
    standards = bench.sol() | {"thru": bench.line()}
    with pytest.warns(vk.VnakitWarning, match="cannot be found"):
        vk.lrrm(**standards)
    assert error_of(vk.lrrm(**standards, load_inductance=0), bench, random_network(1, f=F)).max() < 1e-12 + 100 * noise


class LeakyBench(Bench):
    """Each port also couples into the other, on both sides of its error box."""

    def __init__(self, seed):
        super().__init__(seed, f=F, rough=True)
        self.blocks = [
            term[:, :, None] * np.eye(2) + 0.1 * random_network(seed + k, f=F).s * (1 - np.eye(2))
            for k, term in enumerate((self.e00, self.e01, self.e10, self.e11))
        ]

    def seen(self, s):
        e00, e01, e10, e11 = self.blocks
        return e00 + e01 @ np.linalg.solve(np.eye(2) - s @ e11, s) @ e10


def leaky_standards(bench, pairs="load-load short-short open-open short-load"):
    ideal = {"short": -1, "open": 1, "load": 0}
    names = [tuple(pair.split("-")) for pair in pairs.split()]
    return {"thru": bench.line(), "pairs": {(a, b): bench.sweep(reflects(ideal[a], ideal[b], f=F)) for a, b in names}}


@given(seeds)
def test_sixteen_terms_remove_leakage_that_twelve_cannot(seed):
    bench, dut = LeakyBench(seed), random_network(seed, f=F)
    calibration = vk.sixteen_term(**leaky_standards(bench))
    assert error_of(calibration, bench, dut).max() < 1e-11
    assert_allclose(calibration.model.measure(dut.s), bench.ratios(dut).s, atol=1e-11)


def test_sixteen_terms_absorb_fixtures_and_survive_a_record():
    bench, dut, right = LeakyBench(1), random_network(1, f=F), two_port(0.1, 0.7j, 0.5, -0.2, F)
    calibration = vk.sixteen_term(**leaky_standards(bench)).absorb(LINE, right)
    restored = vk.Calibration.from_record(calibration.to_record())
    assert_allclose(restored.correct(bench.sweep(vk.cascade(LINE, dut, right))).s, dut.s, atol=1e-11)
    with pytest.raises(vk.CalibrationError, match="no twelve terms"):
        _ = calibration.error_terms


def test_standards_that_cannot_give_sixteen_terms_are_refused():
    bench = LeakyBench(1)
    symmetric = leaky_standards(bench, "load-load short-short open-open")
    with pytest.raises(vk.CalibrationError, match="five or more"):
        vk.sixteen_term(**symmetric)
    symmetric["pairs"][0.5j, 0.5j] = bench.reflect(0.5j)
    with pytest.raises(vk.CalibrationError, match="do not determine sixteen terms"):
        vk.sixteen_term(**symmetric)


@given(seeds)
def test_a_response_calibration_is_exact_on_matched_ports(seed):
    bench = Bench(seed, f=F, rough=True, mismatch=0, switch=0, leakage=1e-3)
    standards = bench.sol()
    calibration = vk.response(**standards, thru=bench.line(), isolation=standards["load"])
    assert error_of(calibration, bench, random_network(seed, f=F)).max() < 1e-12


def test_a_thru_response_divides_by_the_thru_and_names_what_it_leaves_out():
    bench, dut = Bench(f=F), random_network(1, f=F)
    thru, raw = (vk.Network(F, bench.ratios(device).s * [1, 0]) for device in (matched_line(1, F), dut))
    with pytest.warns(vk.VnakitWarning, match="no standard for S11, S12, S22"):
        result = vk.response(thru=thru).correct(raw)
    assert_allclose(result.s[:, 1, 0], raw.s[:, 1, 0] / thru.s[:, 1, 0])
