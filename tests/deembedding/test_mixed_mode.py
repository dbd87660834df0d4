import numpy as np
import pytest
from deembedding_helpers import coupled, network, trace
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network
from vnakit.network.mixed_mode import through_paths, to_mixed_mode, to_single_ended

ODD, EVEN = network(F, trace(F, 0.02, 42)), network(F, trace(F, 0.02, 61, eps_eff=3.7))
PAIR = coupled(ODD, EVEN)


def test_a_symmetric_pair_separates_into_its_odd_and_even_lines():
    mixed = to_mixed_mode(PAIR, [(1, 2), (3, 4)])
    assert mixed.port_labels == ("D1,2", "D3,4", "C1,2", "C3,4")
    assert_allclose(mixed.z0[0], [100, 100, 25, 25])
    assert_allclose(mixed.parameter("Sdd21"), ODD.s[:, 1, 0])
    assert_allclose(mixed.parameter("Scc11"), EVEN.s[:, 0, 0])
    assert_allclose(mixed.parameter("Scd21"), 0, atol=1e-15)


@pytest.mark.parametrize("definition", ["power", "pseudo", "travelling"])
@pytest.mark.parametrize("z0", [50, [50, 60 + 9j, 75, 40 - 5j, 30]])
def test_modal_voltages_and_currents_obey_their_definitions(definition, z0):
    single = random_network(0, 5, z0=z0, wave_definition=definition)
    mixed = to_mixed_mode(single, [(4, 1), (2, 5)])
    voltages = np.array([[-1, 0, 0, 1, 0], [0, 1, 0, 0, -1], [0.5, 0, 0, 0.5, 0], [0, 0.5, 0, 0, 0.5], [0, 0, 1, 0, 0]])
    assert mixed.port_labels[-1] == "S3"
    assert_allclose(mixed.z, voltages @ single.z @ voltages.T)
    assert_allclose(to_single_ended(mixed).z, single.z)
    assert_allclose(to_single_ended(mixed.renormalize(50).select_ports([5, 3, 1, 2, 4])).z, single.z)


def test_a_balun_passes_only_the_differential_mode():
    half = np.sqrt(0.5)
    mixed = to_mixed_mode(vk.Network(F, [[0, half, -half], [half, 0, 0], [-half, 0, 0]]), [(2, 3)])
    assert_allclose(mixed.parameter("Sds12"), 1)
    assert_allclose(mixed.parameter("Scs12"), 0, atol=1e-15)


@pytest.mark.parametrize(("order", "paths"), [([1, 3, 2, 4], ((1, 2), (3, 4))), ([1, 2, 4, 3], ((1, 4), (2, 3)))])
def test_through_paths_against_the_stated_order_are_reported(order, paths):
    shuffled = PAIR.select_ports(order)
    assert through_paths(shuffled) == paths
    with pytest.warns(vk.VnakitWarning, match="through paths"):
        assert to_mixed_mode(shuffled, [(1, 2), (3, 4)]).warnings
    assert not to_mixed_mode(shuffled, [(1, 2), (3, 4)], check_order=False).warnings


def test_a_resistor_across_each_pair_is_not_a_through_path():
    assert not to_mixed_mode(vk.Network(F, np.kron(np.eye(2), np.full((2, 2), 0.5))), [(1, 2), (3, 4)]).warnings


def test_bad_pairs_and_missing_modes_are_refused():
    mixed = to_mixed_mode(PAIR, [(1, 2), (3, 4)])
    for call, message in [
        (lambda: to_mixed_mode(PAIR, [(1, 2), (2, 3)]), "each once"),
        (lambda: to_mixed_mode(PAIR, [(0, 1)]), "no port 0"),
        (lambda: to_mixed_mode(PAIR, (1, 2)), "Give pairs"),
        (lambda: to_mixed_mode(mixed, [(1, 2)]), "already"),
        (lambda: to_single_ended(mixed.select_ports([1, 2])), "both modes"),
    ]:
        with pytest.raises(vk.NetworkError, match=message):
            call()


def test_a_mixed_mode_network_is_turned_round_within_each_mode():
    rng = np.random.default_rng(5)
    network = vk.Network([1e9], rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)))
    pairs = [(1, 2), (3, 4)]
    flipped = vk.mixed_mode.to_mixed_mode(network, pairs, check_order=False).flip()
    expected = vk.mixed_mode.to_mixed_mode(network.flip(), pairs, check_order=False)
    assert abs(flipped.s - expected.s).max() < 1e-14
