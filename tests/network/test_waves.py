import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from network_helpers import (
    DEFINITIONS,
    GRID,
    close,
    definitions,
    described,
    every_definition,
    random_z,
    random_z0,
    s_from_z,
    seeds,
    to_skrf,
)

import vnakit as vk
from helpers import random_network

c = vk.circuits


@given(seeds, st.integers(1, 6), definitions, definitions)
def test_renormalising_describes_the_same_circuit(seed, ports, old, new):
    rng = np.random.default_rng(seed)
    z, z0 = random_z(rng, ports), random_z0(rng, ports)
    network = described(z, rng, old)
    moved = network.renormalize(z0, wave_definition=new)
    assert moved.wave_definition == new
    close(moved.s, s_from_z(z, z0, new))
    close(moved.renormalize(network.z0, wave_definition=old).s, network.s)


@every_definition
@pytest.mark.parametrize("ports", [1, 2, 3])
@pytest.mark.parametrize("z0", [75, 30 - 12j])
def test_renormalising_agrees_with_scikit_rf(definition, ports, z0):
    network = random_network(5, ports, GRID, 45 + 8j, wave_definition=definition)
    theirs = to_skrf(network)
    theirs.renormalize(z0)
    close(network.renormalize(z0).s, theirs.s, 1e-11)


def test_parts_that_lack_z_or_y_renormalise_exactly():
    close(c.series(c.resistor(GRID, 30)).renormalize(75).s[0], np.array([[30, 150], [150, 30]]) / 180, 1e-15)
    close(c.shunt(c.resistor(GRID, 30)).renormalize(75).s[0], np.array([[-75, 60], [60, -75]]) / 135, 1e-15)
    close(c.thru(GRID).renormalize(75).s[0], [[0, 1], [1, 0]], 1e-15)


def test_power_waves_vanish_at_a_conjugate_match_and_the_others_at_an_equal_one():
    z0 = 30 + 20j
    close(vk.Network.from_z(GRID, z0.conjugate(), z0).s, 0)
    close(vk.Network.from_z(GRID, 0, z0).s, -z0.conjugate() / z0)
    for definition in DEFINITIONS[1:]:
        close(vk.Network.from_z(GRID, z0, z0, wave_definition=definition).s, 0)
        close(vk.Network.from_z(GRID, 0, z0, wave_definition=definition).s, -1)


@every_definition
def test_the_definitions_agree_for_real_z0(definition):
    network = random_network(1, z0=[50, 75])
    close(network.renormalize([20, 90], wave_definition=definition).s, network.renormalize([20, 90]).s)
    assert network.renormalize([50, 75], wave_definition=definition) == network


def test_a_negative_resistance_has_no_reflection_against_its_opposite():
    with pytest.raises(vk.NetworkError, match="S parameters do not exist"):
        vk.Network(GRID, 3).renormalize(100)


def test_a_positive_shift_moves_the_plane_towards_the_dut():
    dut = random_network(1, f=GRID)
    measured = vk.cascade(c.line(GRID, 30e-12, loss=0.4), dut, c.line(GRID, 70e-12, loss=1.1))
    close(measured.shift_planes([30e-12, 70e-12], loss=[0.4, 1.1]).s, dut.s)
    close(dut.shift_planes([10e-12, 0]).s[:, 0, 0], dut.s[:, 0, 0] * np.exp(4j * np.pi * GRID * 10e-12))


def test_a_loss_stated_at_one_frequency_grows_with_its_root():
    shifted = c.thru(GRID).shift_planes(loss=[1, 0], loss_frequency=1e9)
    close(shifted.db[[0, 3, 8], 1, 0], [1, 2, 3])


@every_definition
def test_a_shift_along_a_line_of_complex_impedance_obeys_the_telegraphers_equations(definition):
    z0, gamma, length, load = 48 - 9j * (1e9 / GRID) ** 0.5, 3 + 40j * GRID / 1e9, 0.013, 20 + 35j
    tangent = np.tanh(gamma * length)
    seen = vk.Network.from_z(GRID, z0 * (load + z0 * tangent) / (z0 + load * tangent), z0, wave_definition=definition)
    shifted = seen.shift_planes(length=length, gamma=gamma)
    assert shifted.wave_definition == definition
    close(shifted.z, load)


def test_gamma_is_by_frequency_even_with_as_many_points_as_ports():
    shifted = c.thru([1e9, 2e9]).shift_planes(length=[1, 0], gamma=[0.1j, 0.2j])
    close(np.angle(shifted.s[:, 1, 0]), [0.1, 0.2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "how far"),
        ({"length": 1}, "both length"),
        ({"delay": [1, 2, 3]}, "each of the 2 ports"),
        ({"delay": 0, "loss_frequency": 1e9}, "give both"),
        ({"delay": np.nan}, "finite"),
        ({"length": 10, "gamma": 200}, "check the units"),
        ({"length": 1j, "gamma": 1}, "real"),
    ],
)
def test_a_shift_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(vk.NetworkError, match=message):
        random_network(1).shift_planes(**arguments)
