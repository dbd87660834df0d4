import numpy as np
import pytest
import skrf
from calibration_helpers import Bench, error_of, matched_line, reflects, two_port
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

seeds = st.integers(0, 10**6)
ADAPTER = two_port(0.1j, 0.8 * np.exp(-2j * np.pi * F * 80e-12), 0.8 * np.exp(-2j * np.pi * F * 80e-12), -0.05 + 0.02j)


@given(seeds)
def test_sol_recovers_a_one_port_under_any_error_box(seed):
    bench, dut = Bench(seed, 1, rough=True), random_network(seed, 1)
    assert error_of(vk.sol(**bench.sol()), bench, dut).max() < 1e-13


def test_sol_corrects_its_own_port_of_a_two_port_sweep():
    bench, dut = Bench(), reflects(0.3, 0.2 - 0.5j)
    corrected = vk.sol(**bench.sol(), port=2).correct(bench.ratios(dut))
    assert corrected.nports == 1
    assert_allclose(corrected.s[:, 0, 0], 0.2 - 0.5j, atol=1e-13)


def test_more_standards_average_the_noise_away():
    bench, dut = Bench(ports=1, noise=1e-3), vk.Network(F, np.full(len(F), 0.9j))
    extra = [vk.Standard("reflect", bench.reflect(g), definition=g) for g in np.exp(1j * np.linspace(0.3, 6, 12))]
    three, many = vk.sol(**bench.sol()), vk.sol(**bench.sol(), extra=extra)
    bench.noise = 0
    assert error_of(many, bench, dut).mean() < error_of(three, bench, dut).mean() / 2
    assert len(many.diagnostics.residuals) == 15


def test_sol_conditioning_is_the_norm_of_the_inverse_vandermonde_matrix():
    bench, gammas = Bench(ports=1), [-1, 0.3 + 0.8j, 0.1, -0.5j]
    calibration = vk.sol(extra=[vk.Standard("reflect", bench.reflect(g), definition=g) for g in gammas])
    expected = np.linalg.norm(np.linalg.pinv(np.vander(gammas, 3))) / np.sqrt(3)
    assert_allclose(calibration.diagnostics.conditioning, expected)


def test_an_offset_short_that_meets_the_flush_short_is_flagged():
    bench, delay = Bench(ports=1), 1 / (2 * 5.03e9)
    offset = vk.Standard("short", bench.reflect(-np.exp(-4j * np.pi * F * delay)), delay=delay)
    with pytest.warns(vk.VnakitWarning, match="too much alike at 5 GHz to 5.1 GHz"):
        vk.sol(short=bench.reflect(-1), load=bench.reflect(0), extra=[offset])


@given(seeds)
def test_solt_recovers_a_dut_with_a_mismatched_thru_and_leakage(seed):
    bench, dut = Bench(seed, rough=True, leakage=1e-3), random_network(seed)
    standards = bench.sol()
    thru = vk.Standard("thru", bench.sweep(ADAPTER), definition=ADAPTER)
    assert error_of(vk.solt(**standards, thru=thru, isolation=standards["load"]), bench, dut).max() < 1e-12


def test_a_thru_is_measured_again_as_defined_not_as_flush():
    bench = Bench()
    raw = bench.sweep(ADAPTER)
    calibration = vk.solt(**bench.sol(), thru=vk.Standard("thru", raw, definition=ADAPTER))
    assert_allclose(calibration.correct(raw).s, ADAPTER.s, atol=1e-13)


def test_a_thru_may_be_defined_the_other_way_round():
    bench = Bench()
    thru = vk.Standard("thru", bench.sweep(ADAPTER, (2, 1)), ports=(2, 1), definition=ADAPTER)
    assert error_of(vk.solt(**bench.sol(), thru=thru), bench, random_network(1)).max() < 1e-12


def test_a_dut_that_transmits_nothing_is_corrected():
    bench = Bench()
    assert error_of(vk.solt(**bench.sol(), thru=bench.line()), bench, reflects(0.5j, -1)).max() < 1e-13


@pytest.mark.parametrize("form", ["list of one-ports", "list of sweeps", "by port"])
def test_standards_may_be_measured_one_port_at_a_time(form):
    bench = Bench()

    def each_port(gamma):
        sweeps = [bench.ratios(reflects(gamma), (port,)) for port in (1, 2)]
        if form == "list of one-ports":
            return [sweep.select_ports([port]) for port, sweep in enumerate(sweeps, 1)]
        return sweeps if form == "list of sweeps" else {2: sweeps[1], 1: sweeps[0]}

    calibration = vk.solt(short=each_port(-1), open=each_port(1), load=each_port(0), thru=bench.line())
    assert error_of(calibration, bench, random_network(1)).max() < 1e-12


def test_a_kit_defines_each_port_by_its_sex():
    bench, kit = Bench(), vk.CalKit.load("85032F")
    sides = {
        kind: [kit.find(kind, sex=sex).network(F).s[:, 0, 0] for sex in ("female", "male")] for kind in bench.sol()
    }
    standards = {kind: bench.sweep(reflects(*gammas)) for kind, gammas in sides.items()}
    calibration = vk.solt(**standards, thru=bench.line(), kit=kit, sex={1: "female", 2: "male"})
    assert error_of(calibration, bench, random_network(1)).max() < 1e-12


def test_definitions_are_interpolated_and_renormalised():
    bench, dense = Bench(ports=1), np.linspace(0.5e9, 10e9, 400)
    short = vk.Network(dense, -np.exp(-4j * np.pi * dense * 10e-12)).renormalize(75)
    standards = bench.sol() | {
        "short": vk.Standard("short", bench.reflect(-np.exp(-4j * np.pi * F * 10e-12)), definition=short)
    }
    assert error_of(vk.sol(**standards, z0=50), bench, random_network(1, 1)).max() < 1e-7


def test_the_result_refers_to_the_impedance_of_the_definitions():
    bench = Bench(ports=1)
    load = vk.Standard("load", bench.reflect(0), definition=vk.Network(F, np.zeros(len(F)), 75))
    assert (vk.sol(**bench.sol() | {"load": load}).correct(bench.reflect(0.5)).z0 == 75).all()


@pytest.mark.parametrize(
    "pairs", [[(1, 2), (1, 3), (1, 4)], [(3, 4), (1, 3), (2, 4)], [(1, 2), (2, 3), (3, 4), (1, 4)]]
)
@pytest.mark.parametrize("method", ["solt", "solr"])
@given(seed=seeds)
def test_four_ports_need_only_thrus_that_link_them(method, pairs, seed):
    bench = Bench(seed, 4, rough=True)
    thrus = {pair: vk.Standard("thru", bench.sweep(ADAPTER, pair), definition=ADAPTER) for pair in pairs}
    calibration = getattr(vk, method)(**bench.sol(), thru=thrus)
    assert error_of(calibration, bench, random_network(seed, 4)).max() < 1e-11


def test_a_four_port_calibration_corrects_two_of_its_ports():
    bench, dut = Bench(ports=4), random_network(1)
    calibration = vk.solt(**bench.sol(), thru={(1, p): bench.line(ports=(1, p)) for p in (2, 3, 4)})
    assert_allclose(calibration.correct(bench.sweep(dut, (4, 2)), ports=[4, 2]).s, dut.s, atol=1e-12)


def test_a_port_without_a_thru_is_named():
    bench = Bench(ports=3)
    with pytest.raises(vk.CalibrationError, match="No thru links port 3 to ports 1 and 2"):
        vk.solt(**bench.sol(), thru={(1, 2): bench.line(ports=(1, 2))})


def test_solt_terms_agree_with_scikit_rf_on_noisy_data():
    bench = Bench(noise=1e-3)
    ideals = [reflects(g, g) for g in (-1, 1, 0)] + [matched_line(1)]
    measured = [bench.ratios(ideal) for ideal in ideals]
    ours = vk.solt(**dict(zip(("short", "open", "load", "thru"), measured, strict=True))).error_terms
    convert = lambda networks: [skrf.Network(f=F, s=n.s, f_unit="Hz") for n in networks]  # noqa: E731
    theirs = skrf.calibration.SOLT(convert(measured), convert(ideals)).coefs
    assert_allclose(ours.match[:, 1, 0], theirs["forward load match"], atol=1e-12)
    assert_allclose(ours.tracking[:, 0, 1], theirs["reverse transmission tracking"], atol=1e-12)
    assert_allclose(ours.leakage[:, 1, 1], theirs["reverse directivity"], atol=1e-12)


@given(seeds)
def test_one_path_recovers_a_dut_that_is_turned_round(seed):
    bench, dut = Bench(seed, rough=True, leakage=1e-3), random_network(seed)

    def forward(device):
        return vk.Network(F, bench.ratios(device).s * [1, 0])

    short, open_, load = (forward(reflects(g)) for g in (-1, 1, 0))
    thru = vk.Standard("thru", forward(ADAPTER), definition=ADAPTER)
    calibration = vk.one_path(short=short, open=open_, load=load, thru=thru, isolation=load)
    assert_allclose(calibration.correct(forward(dut), forward(dut.flip())).s, dut.s, atol=1e-12)


def test_the_enhanced_response_is_exact_for_an_isolating_matched_dut_and_says_what_it_lacks():
    bench, amplifier = Bench(), two_port(0.3j, 4, 0, 0)
    calibration = vk.one_path(**bench.sol(), thru=bench.line())
    with pytest.warns(vk.VnakitWarning, match="S12 and S22 are set to zero"):
        result = calibration.correct(bench.sweep(amplifier))
    assert_allclose(result.s, amplifier.s, atol=1e-12)
    assert "enhanced response" in result.warnings[0]
