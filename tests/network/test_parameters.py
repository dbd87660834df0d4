import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from network_helpers import GRID, close, definitions, described, every_definition, random_z, random_z0, seeds, to_skrf

import vnakit as vk
from helpers import random_complex, random_network

c = vk.circuits


@given(seeds, st.integers(1, 6), definitions)
def test_z_and_y_are_those_of_the_circuit_whatever_describes_it(seed, ports, definition):
    rng = np.random.default_rng(seed)
    z = random_z(rng, ports)
    network = described(z, rng, definition)
    close(network.z, z)
    close(network.y @ z, np.broadcast_to(np.eye(ports), z.shape))
    close(vk.Network.from_z(GRID, z, network.z0, wave_definition=definition).s, network.s)


@given(seeds, st.sampled_from([2, 4, 6]), definitions)
def test_h_g_and_abcd_relate_the_voltages_and_currents_that_define_them(seed, ports, definition):
    rng = np.random.default_rng(seed)
    z = random_z(rng, ports)
    network = described(z, rng, definition)
    current = random_complex(rng, len(GRID), ports, 1)
    (v1, v2), (i1, i2) = np.split(z @ current, 2, axis=1), np.split(current, 2, axis=1)
    close(network.h @ np.hstack([i1, v2]), np.hstack([v1, i2]), 1e-11)
    close(network.g @ np.hstack([v1, i2]), np.hstack([i1, v2]), 1e-11)
    close(network.abcd @ np.hstack([v2, -i2]), np.hstack([v1, i1]), 1e-11)


@given(seeds, st.sampled_from([2, 4, 6]))
def test_t_gives_the_left_waves_from_the_right_ones(seed, ports):
    network = random_network(seed, ports, f=GRID)
    a = random_complex(np.random.default_rng(seed), len(GRID), ports, 1)
    (a1, a2), (b1, b2) = np.split(a, 2, axis=1), np.split(network.s @ a, 2, axis=1)
    close(network.t @ np.hstack([a2, b2]), np.hstack([b1, a1]), 1e-11)


@pytest.mark.parametrize("kind", ["z", "y", "h", "g", "abcd", "t"])
@given(seeds, st.sampled_from([2, 4]), definitions)
def test_every_conversion_makes_a_round_trip(kind, seed, ports, definition):
    z0 = random_z0(np.random.default_rng(seed), ports)
    network = random_network(seed, ports, GRID, z0, wave_definition=definition)
    back = getattr(vk.Network, f"from_{kind}")(GRID, getattr(network, kind), z0, wave_definition=definition)
    close(back.s, network.s, 1e-11)


@every_definition
@pytest.mark.parametrize(("ours", "theirs"), [("z", "z"), ("y", "y"), ("t", "t")])
def test_conversions_agree_with_scikit_rf(definition, ours, theirs):
    network = random_network(3, 2, GRID, random_z0(np.random.default_rng(3), 2), wave_definition=definition)
    close(getattr(network, ours), getattr(to_skrf(network), theirs))


@pytest.mark.parametrize(("ours", "theirs"), [("h", "h"), ("abcd", "a")])
def test_two_port_parameters_agree_with_scikit_rf(ours, theirs):
    network = random_network(3, 2, GRID, random_z0(np.random.default_rng(3), 2))
    close(getattr(network, ours), getattr(to_skrf(network), theirs))


@every_definition
@pytest.mark.parametrize("resistance", [1e-3, 1, 33, 1e4])
@pytest.mark.parametrize("z0", [50, [10, 300], 40 - 25j])
def test_a_series_part_has_no_z_and_a_shunt_part_no_y(definition, resistance, z0):
    in_series, in_shunt = (
        place(c.resistor(GRID, resistance)).renormalize(z0, wave_definition=definition) for place in (c.series, c.shunt)
    )
    with pytest.raises(vk.NetworkError, match=r"Z parameters do not exist at 1 GHz to 9 GHz.*series"):
        _ = in_series.z
    with pytest.raises(vk.NetworkError, match=r"Y parameters do not exist at 1 GHz to 9 GHz.*shunt"):
        _ = in_shunt.y
    close(in_series.y[0] * resistance, [[1, -1], [-1, 1]], 1e-9)
    close(in_shunt.z[0] / resistance, [[1, 1], [1, 1]], 1e-9)


def test_only_the_frequencies_without_parameters_are_named():
    with pytest.raises(vk.NetworkError, match=r"at 0 Hz \(1 of 3 points\)"):
        _ = c.capacitor([0, 1e9, 2e9], 1e-12).z
    with pytest.raises(vk.NetworkError, match=r"at 5 GHz \(1 of 9 points\)"):
        _ = c.line(GRID, 100e-12).z


def test_a_large_impedance_still_exists():
    close(c.resistor(GRID, 1e9).z[:, 0, 0] / 1e9, 1, 1e-8)


@pytest.mark.parametrize("kind", ["abcd", "t"])
@pytest.mark.parametrize("ports", [2, 4, 6])
def test_what_transmits_nothing_has_no_chain_parameters(kind, ports):
    s = random_network(1, ports, GRID).s.copy()
    s[2, ports // 2 :, : ports // 2] = 0
    with pytest.raises(vk.NetworkError, match=r"do not exist at 3 GHz .*S21 = 0"):
        getattr(vk.Network(GRID, s, 45 + 3j), kind)


@pytest.mark.parametrize("kind", ["abcd", "t"])
def test_a_four_port_that_transmits_only_one_mode_has_no_chain_parameters(kind):
    s = random_network(1, 4, GRID).s.copy()
    s[:, 2:, :2] = s[:, 2:, :1] * s[:, :1, :2]
    with pytest.raises(vk.NetworkError, match=r"do not exist at 1 GHz to 9 GHz \(9 of 9"):
        getattr(vk.Network(GRID, s), kind)


@pytest.mark.parametrize("ports", [2, 4])
def test_chain_parameters_keep_a_very_small_transmission(ports):
    s = random_network(1, ports, GRID).s.copy()
    half = ports // 2
    s[:, half:, :half] *= 1e-15
    network = vk.Network(GRID, s)
    for back in (vk.Network.from_t(GRID, network.t), vk.Network.from_abcd(GRID, network.abcd)):
        close(back.s[:, half:, :half] * 1e15, s[:, half:, :half] * 1e15, 1e-10)


@pytest.mark.parametrize("kind", ["h", "g", "abcd", "t"])
def test_a_three_port_has_no_left_and_right(kind):
    with pytest.raises(vk.NetworkError, match="not a 3-port"):
        getattr(random_network(1, 3), kind)


def test_a_resistance_of_minus_z0_has_no_s():
    with pytest.raises(vk.NetworkError, match="S parameters do not exist"):
        vk.Network.from_z(GRID, -50)
