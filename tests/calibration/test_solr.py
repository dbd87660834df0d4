import numpy as np
import pytest
from calibration_helpers import Bench, C, error_of, two_port
from hypothesis import given
from hypothesis import strategies as st

import vnakit as vk
from helpers import F, random_network


def cable(f, delay, loss_db=1.0):
    passed = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * f * delay)
    return two_port(0.05j, passed, passed, -0.03, f)


@given(st.integers(0, 10**6), st.floats(0, 1.5e-9))
def test_solr_recovers_a_dut_with_no_estimate_of_the_thru(seed, delay):
    bench = Bench(seed, rough=True)
    assert (
        error_of(vk.solr(**bench.sol(), thru=bench.sweep(cable(F, delay))), bench, random_network(seed)).max() < 1e-11
    )


@pytest.mark.parametrize("f", [np.linspace(1e9, 40e9, 10_000), np.geomspace(1e7, 40e9, 2_000)], ids=["linear", "log"])
def test_a_lossy_thru_of_many_turns_shows_no_flip(f):
    bench, thru = Bench(f=f, noise=1e-3), cable(f, 5e-9, loss_db=5)
    assert error_of(vk.solr(**bench.sol(), thru=bench.sweep(thru)), bench, thru).max() < 0.1


@pytest.mark.parametrize("degrees_a_step", [70, 100, 170])
def test_a_grid_too_coarse_to_tell_the_sign_is_reported(degrees_a_step):
    bench = Bench()
    with pytest.warns(vk.VnakitWarning, match="too far apart"):
        vk.solr(**bench.sol(), thru=bench.sweep(cable(F, degrees_a_step / 360 / 1e8)))


def test_the_thrus_delay_settles_a_coarse_grid():
    bench = Bench()
    calibration = vk.solr(**bench.sol(), thru=bench.sweep(cable(F, 4.72e-9)), thru_delay=4.7e-9)
    assert error_of(calibration, bench, random_network(1)).max() < 1e-11


def test_a_rough_delay_does_not_flip_the_top_of_the_band():
    bench = Bench()
    calibration = vk.solr(**bench.sol(), thru=bench.sweep(cable(F, 0.5e-9)), thru_delay=0.4e-9)
    assert error_of(calibration, bench, random_network(1)).max() < 1e-11


def test_an_estimate_that_the_data_contradicts_is_reported():
    bench = Bench()
    with pytest.warns(vk.VnakitWarning, match="too far from the estimate"):
        vk.solr(**bench.sol(), thru=bench.sweep(cable(F, 0.55e-9)), thru_delay=0.1e-9)


@pytest.mark.parametrize("length", [0.01, 0.02, 0.035, 0.05, 0.08, 0.1, 0.2])
def test_a_waveguide_thru_is_right_or_reported_and_right_with_an_estimate(length, recwarn):
    f = np.linspace(8.2e9, 12.4e9, 201)
    passed = np.exp(-2j * np.pi * np.sqrt(f**2 - 6.557e9**2) / C * length)
    bench, thru = Bench(f=f), two_port(0, passed, passed, 0, f)
    standards = bench.sol() | {"thru": bench.sweep(thru)}
    assert error_of(vk.solr(**standards, thru_estimate=thru), bench, thru).max() < 1e-11
    assert not recwarn
    blind = vk.solr(**standards)
    assert not blind.diagnostics.ok or error_of(blind, bench, thru).max() < 1e-11


def test_one_corrupt_point_flips_no_other():
    bench, thru = Bench(), cable(F, 0.6e-9)
    s = np.array(bench.ratios(thru).s)
    s[30, 1, 0] *= np.exp(3j)
    calibration = vk.solr(**bench.sol(), thru=vk.Network(F, s), switch_terms=bench.switch_terms)
    assert np.delete(error_of(calibration, bench, thru), 30).max() < 1e-11
