import numpy as np
import pytest
from network_helpers import close, to_skrf

import vnakit as vk
from helpers import F, random_complex, random_network

c = vk.circuits
DENSE = np.linspace(1e9, 9e9, 1001)


def filter_on_a_cable(f):
    lowpass = c.pi(c.capacitor(f, 0.5e-12), c.inductor(f, 2e-9), c.capacitor(f, 0.7e-12))
    return vk.cascade(c.line(f, 0.5e-9, loss=1, loss_frequency=1e9), lowpass)


def test_points_on_the_grid_keep_their_exact_values_even_if_rounded():
    network = random_network(1)
    close(network.interpolate(F[::3] * (1 + 1e-9)).s, network.s[::3], 0)
    assert vk.Network(1e9, 0.5).interpolate(1e9) == vk.Network(1e9, 0.5)


def test_a_pure_delay_is_exact_on_a_coarse_grid():
    close(c.line(F, 2e-9).interpolate(DENSE).s, c.line(DENSE, 2e-9).s)


def test_a_filter_behind_a_cable_is_right_between_its_points():
    close(filter_on_a_cable(F).interpolate(DENSE).s, filter_on_a_cable(DENSE).s, 1e-5)


def test_a_logarithmic_sweep_interpolates_as_well():
    close(filter_on_a_cable(np.geomspace(1e6, 9e9, 801)).interpolate(DENSE).s, filter_on_a_cable(DENSE).s, 1e-5)


def test_a_resonance_in_a_segmented_sweep_does_not_disturb_the_rest():
    def notch(f):
        return vk.Network(f, 1 - 1.6 / (1 + 2j * 2000 * (f / 5e9 - 1)))

    offsets = np.geomspace(2e4, 4e9, 150)
    f = 5e9 + np.concatenate([-offsets[::-1], offsets])
    middles = (f[1:] + f[:-1]) / 2
    close(notch(f).interpolate(middles).s, notch(middles).s, 1e-5)


def test_linear_interpolation_agrees_with_scikit_rf():
    network = filter_on_a_cable(np.linspace(1e9, 9e9, 401))
    theirs = to_skrf(network).interpolate(to_skrf(c.thru(DENSE)).frequency, kind="linear")
    close(network.interpolate(DENSE, method="linear").s, theirs.s)


def test_two_points_are_enough():
    close(vk.Network([1e9, 2e9], [0.1, 0.2], [[50 + 2j], [60 + 4j]]).interpolate(1.5e9).s, 0.15)
    close(vk.Network([1e9, 2e9], [0.1, 0.2], [[50 + 2j], [60 + 4j]]).interpolate(1.5e9).z0, 55 + 3j)


@pytest.mark.parametrize("target", [[0.9e9, 2e9], [9.01e9]])
def test_nothing_is_extrapolated(target):
    with pytest.raises(vk.NetworkError, match="covers 1 GHz to 9 GHz"):
        c.thru(F).interpolate(target)


@pytest.mark.parametrize(("delay", "method"), [(4e-9, "cubic"), (7e-9, "cubic"), (1e-9, "linear")])
def test_too_coarse_a_sweep_warns_and_records_it(delay, method):
    with pytest.warns(vk.VnakitWarning, match="denser sweep"):
        assert c.line(F, delay).interpolate(DENSE, method=method).warnings


def test_an_undersampled_ripple_warns():
    with pytest.warns(vk.VnakitWarning, match="denser sweep"):
        vk.Network(F, 0.8 + 0.14 * np.exp(-2j * np.pi * F * 4e-9)).interpolate(DENSE)


def noisy(f, level):
    return vk.Network(f, 0.5 + level * random_complex(np.random.default_rng(1), len(f)))


def test_noise_raises_no_alarm():
    close(noisy(F, 0.01).interpolate(DENSE).s, 0.5, 0.05)
    assert not noisy(F, 0.01).replace(s=noisy(F, 0.01).s - 0.5).interpolate(DENSE).warnings


def test_a_spline_that_swings_across_the_gap_of_a_segmented_sweep_warns():
    f = np.concatenate([np.linspace(1e9, 2e9, 201), np.linspace(8e9, 9e9, 201)])
    with pytest.warns(vk.VnakitWarning, match="at 5 GHz"):
        noisy(f, 1e-4).interpolate([1.5001e9, 5e9])
    assert not noisy(f, 1e-4).interpolate([1.5001e9, 8.001e9]).warnings


def test_an_unknown_method_is_refused():
    with pytest.raises(vk.NetworkError, match="'cubic'"):
        c.thru(F).interpolate(F, method="cubical")
