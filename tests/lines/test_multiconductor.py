"""Lines of several conductors, and S-parameters referred to a matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from helpers import F, random_complex, random_network
from vnakit.circuits import lines
from vnakit.errors import NetworkError

BUS = {
    "resistance": np.array([[40, 5, 1], [5, 60, 4], [1, 4, 30]]),
    "inductance": np.array([[400, 90, 30], [90, 350, 70], [30, 70, 450]]) * 1e-9,
    "conductance": np.array([[3, -1, 0], [-1, 4, -1], [0, -1, 2]]) * 1e-3,
    "capacitance": np.array([[100, -15, -2], [-15, 130, -12], [-2, -12, 90]]) * 1e-12,
}
seeds = st.integers(0, 1000)


def coupled_impedance(seed, size):
    mixing = random_complex(np.random.default_rng(seed), size, size)
    return 40 * np.eye(size) + 10 * mixing.real @ mixing.real.T + 5j * (mixing.imag + mixing.imag.T)


@pytest.mark.parametrize("z0", [50, [50, 30 + 8j, 75, 50, 60 - 9j, 20]])
def test_the_network_solves_the_telegrapher_s_equations(z0):
    omega = 2 * np.pi * F[:, None, None]
    series = BUS["resistance"] + 1j * omega * BUS["inductance"]
    shunt = BUS["conductance"] + 1j * omega * BUS["capacitance"]
    chain = expm(np.block([[0 * series, series], [shunt, 0 * shunt]]) * 0.05)
    assert_allclose(lines.multiconductor(F, **BUS).network(0.05, z0=z0).abcd, chain, rtol=1e-8, atol=1e-10)


@given(seeds, st.booleans())
def test_a_lossless_bus_conserves_power_even_if_its_modes_are_alike(seed, homogeneous):
    inductance = coupled_impedance(seed, 4).real * 5e-9
    capacitance = np.diag([1, 2, 3, 4]) * 1e-10
    if homogeneous:
        capacitance = capacitance - 2e-11
        inductance = np.linalg.inv(capacitance) / 2e8**2
    s = lines.multiconductor([0, 1e6, 5e9], inductance=inductance, capacitance=capacitance).network(0.7).s
    assert_allclose(s.conj().mT @ s, np.broadcast_to(np.eye(8), s.shape), atol=1e-11)
    assert_allclose(s, s.mT, atol=1e-11)


def test_at_dc_the_conductors_are_resistors():
    bus = lines.multiconductor([0], **BUS | {"resistance": np.diag([10, 20, 30]), "conductance": None})
    assert_allclose(bus.network(1).s[0, 3:, :3], np.diag(100 / np.array([110, 120, 130])), atol=1e-9)


def test_a_symmetric_pair_is_its_even_and_odd_modes():
    pair = lines.coupled_stripline(
        F, width=5e-4, gap=2e-4, spacing=1e-3, thickness=2e-5, eps_r=3, loss_tangent=0.01, conductivity=5.8e7
    )
    mixing = {"even": np.array([[1, 1], [1, 1]]) / 2, "odd": np.array([[1, -1], [-1, 1]]) / 2}
    matrices = {name: sum(getattr(getattr(pair, m), name)[:, None, None] * mixing[m] for m in mixing) for name in BUS}
    assert_allclose(lines.multiconductor(F, **matrices).network(0.04).s, pair.network(0.04).s, atol=1e-11)


def test_a_line_in_its_own_impedance_matrix_reflects_nothing():
    bus = lines.multiconductor(F, **BUS)
    s = lines.to_coupled_reference(bus.network(0.05), bus.z0)
    assert_allclose(s[:, :3, :3], 0, atol=1e-12)
    assert_allclose(s, s.mT, atol=1e-12)
    assert_allclose(np.sort(np.linalg.eigvals(s[:, 3:, :3])), np.sort(np.exp(-0.05 * bus.gamma)))
    assert (np.diff(bus.eps_eff.real) > 0).all()


def test_a_diagonal_reference_is_ordinary_renormalisation():
    network, z0 = random_network(1, 3, z0=[50, 20 + 9j, 70]), [30 + 10j, 75, 60 - 20j]
    expected = network.renormalize(z0, wave_definition="travelling").s
    assert_allclose(lines.to_coupled_reference(network, np.diag(z0)), expected, atol=1e-12)


@given(seeds)
def test_a_coupled_reference_round_trips(seed):
    network, reference = random_network(seed, 3, z0=[50, 20 + 9j, 70]), coupled_impedance(seed, 3)
    back = lines.from_coupled_reference(F, lines.to_coupled_reference(network, reference), reference, z0=network.z0)
    assert_allclose(back.s, network.s, atol=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacitance": abs(BUS["capacitance"])}, "Maxwell"),
        ({"inductance": np.tril(BUS["inductance"])}, "both halves"),
        ({"inductance": 1e-7 * (2 - np.eye(3))}, "positive definite"),
        ({"resistance": np.eye(2)}, "for 2 conductors"),
        ({"resistance": 5}, "shape"),
    ],
)
def test_matrices_of_no_passive_line_are_refused(change, message):
    with pytest.raises(NetworkError, match=message):
        lines.multiconductor(F, **BUS | change)
