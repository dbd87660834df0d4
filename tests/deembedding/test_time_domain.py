import numpy as np
import pytest
from deembedding_helpers import noisy
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import reference_data
from vnakit.network import time_domain as td

F = np.arange(1, 401) * 50e6


def echoes(f, *pairs):
    return vk.Network(f, sum(size * np.exp(-2j * np.pi * f * time) for size, time in pairs))


def at(response, time):
    return np.interp(time, response.t, response.values)


@pytest.mark.parametrize(
    ("transform", "name"),
    [(td.impulse, "low_pass_impulse"), (td.step, "low_pass_step"), (td.band_pass, "band_pass_impulse")],
)
def test_the_responses_of_metas_vna_tools_are_reproduced(transform, name):
    short = vk.read(reference_data("time-domain", "short_10ps_dc_50g.s1p"))
    t, values = np.loadtxt(reference_data("time-domain", f"short_10ps_dc_50g_{name}.csv"), delimiter=";", skiprows=1).T
    response = transform(short, window="rectangular", oversample=1)
    assert_allclose(response.t * 1e12, t, atol=1e-6)
    assert_allclose(abs(response.values) if transform is td.band_pass else response.values, values, atol=1e-6)


@pytest.mark.parametrize("window", ["rectangular", "hann", "hamming", "blackman", "kaiser", 13])
def test_an_echo_has_its_own_size_and_time_under_any_window(window):
    data = echoes(F, (-0.3, 1e-9))
    impulse = td.impulse(data, window=window, oversample=16)
    assert impulse.t[impulse.values.argmin()] == pytest.approx(1e-9, abs=1e-12)
    assert impulse.values.min() == pytest.approx(-0.3, rel=3e-3)
    assert at(impulse, 1e-9 + impulse.resolution / 2) == pytest.approx(-0.15, rel=0.02)
    assert_allclose(at(td.step(data, window=window), [0, 1e-9, 3e-9]), [0, -0.15, -0.3], atol=2e-3)


def test_a_band_far_from_dc_has_only_a_band_pass_response():
    data = echoes(np.linspace(75e9, 110e9, 351), (0.4j, 0.5e-9))
    response = td.band_pass(data, oversample=16)
    peak = abs(response.values).argmax()
    assert (response.t[peak], abs(response.values[peak])) == pytest.approx((0.5e-9, 0.4), rel=3e-3)
    with pytest.raises(vk.NetworkError, match="band-pass"):
        td.step(data)


def test_the_profile_shows_the_impedance_and_length_of_a_line():
    chain = vk.cascade(vk.circuits.line(F, 0.2e-9), vk.circuits.line(F, 0.5e-9, impedance=75))
    profile = td.impedance(chain, start=0, stop=2e-9)
    assert_allclose(at(profile, [0.2e-9, 0.9e-9]), [50, 75], atol=0.05)
    assert_allclose(profile.distance(4), profile.t * 299_792_458 / 4)
    assert_allclose(at(td.impedance(chain.renormalize([40 + 5j, 50]), "S11"), 0.2e-9), 50, atol=0.1)
    assert not td.step(chain, "S21").is_reflection


def test_an_open_reads_high_and_a_short_low_but_never_negative():
    assert td.impedance(echoes(F, (1, 1e-9)), start=2e-9).values.min() > 1e4
    assert 0 <= td.impedance(echoes(F, (-1, 1e-9))).values.min() < 0.01


@pytest.mark.parametrize("skipped", [0, 3])
def test_dc_is_extrapolated_through_fast_rotation(skipped):
    pairs = (0.4, 0.3e-9), (-0.7, 2.5e-9)
    filled = td.extrapolate_to_dc(echoes(F[skipped:], *pairs))
    assert_allclose(filled.s, echoes(np.concatenate([[0], F]), *pairs).s, atol=1e-4)


def test_a_known_dc_value_is_used():
    assert td.step(echoes(F, (0.5, 1e-9)), dc=0.52).values[-1] == pytest.approx(0.52, abs=1e-4)


def test_another_sweep_is_resampled_with_notice():
    data = echoes(np.linspace(300e3, 20e9, 801), (0.5, 1e-9))
    with pytest.warns(vk.VnakitWarning, match="interpolated.*sweep 800 points from 25 MHz"):
        assert td.step(data).warnings
    assert at(td.step(data, resample=True), 2e-9) == pytest.approx(0.5, abs=1e-3)


def test_a_gap_too_wide_to_bridge_warns():
    data = noisy(echoes(F[59:], (0.4, 0.3e-9), (-0.3, 1.5e-9), (0.2, 2.2e-9)), 1e-3)
    with pytest.warns(vk.VnakitWarning) as raised:
        td.step(data)
    assert "too high" in str(raised[0].message)


def test_a_late_echo_warns_until_the_range_is_moved_over_it():
    data = echoes(F, (0.5, 13e-9))
    with pytest.warns(vk.VnakitWarning, match="before time zero"):
        td.step(data)
    assert_allclose(at(td.step(data, stop=16e-9), [5e-9, 15e-9]), [0, 0.5], atol=0.01)


def test_a_wrapped_echo_worth_a_few_ohms_warns_on_a_coarse_sweep():
    with pytest.warns(vk.VnakitWarning, match="before time zero"):
        td.impedance(echoes(F[12::13], (-0.03, 0.1e-9), (0.03, 1.15e-9)), dc=0)


@pytest.mark.parametrize("f", [F, np.linspace(26e9, 40e9, 201), np.linspace(1e6, 20e9, 6001)])
def test_a_gate_keeps_echoes_off_its_centre_right_to_the_band_edges(f):
    inside, outside = [(0.3, 0.8e-9), (0.1, 1.35e-9)], [(0.4, 0.1e-9), (-0.5, 2e-9)]
    data = echoes(f, *inside, *outside)
    assert_allclose(td.gate(data, 0.5e-9, 1.65e-9).s, echoes(f, *inside).s, atol=1e-3)


def test_a_notch_removes_a_launch_from_one_parameter_only():
    launch, rest = echoes(F, (0.2, 0)), echoes(F, (0.5, 1e-9))
    data = noisy(vk.Network(F, (launch.s + rest.s) * np.ones((2, 2))), 1e-3)
    result = td.gate(data, -0.3e-9, 0.3e-9, parameters="S22", notch=True)
    assert_allclose(result.s[:, 1, 1], rest.s[:, 0, 0], atol=5e-3)
    assert np.array_equal(result.s[:, 0], data.s[:, 0])


def test_a_gate_below_the_resolution_warns():
    with pytest.warns(vk.VnakitWarning, match="cannot resolve"):
        td.gate(echoes(F, (1, 0)), -1e-11, 1e-11)


def test_requests_without_an_answer_are_refused():
    data, uneven = vk.circuits.line(F, 1e-9), echoes(np.geomspace(1e8, 1e10, 50), (1, 0))
    for call, message in [
        (lambda: td.impedance(data, "S21"), "needs a reflection"),
        (lambda: td.step(data, window="han"), "Did you mean 'hann'"),
        (lambda: td.step(data, stop=2), "repeat every 20 ns"),
        (lambda: td.step(data, start=2e-9, stop=1e-9), "No point"),
        (lambda: td.step(data, oversample=0), "oversample"),
        (lambda: td.gate(data, 2e-9, 1e-9), "start before"),
        (lambda: td.gate(data, 1, 2), "does not fit"),
        (lambda: td.gate(uneven, 0, 1e-9), "evenly spaced"),
        (lambda: td.band_pass(uneven), "evenly spaced"),
    ]:
        with pytest.raises(vk.NetworkError, match=message):
            call()
