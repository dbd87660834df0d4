import dataclasses

import numpy as np
import pytest
from network_helpers import GRID, close

import vnakit as vk
from helpers import F, random_network
from vnakit.network.grid import grid_mismatch


def test_a_network_cannot_be_changed_nor_change_with_its_inputs():
    f, s, z0 = GRID.copy(), np.zeros((9, 2, 2), complex, order="F"), np.linspace(40, 60, 18).reshape(9, 2) + 0j
    network = vk.Network(f, s, z0)
    f[0], s[0], z0[0] = 0, 1, 1
    assert (network.f[0], network.s[0, 0, 0], network.z0[0, 0]) == (1e9, 0, 40)
    for result in (network, network.renormalize(75), network.flip(), network.interpolate(GRID[:3])):
        for array in (result.f, result.s, result.z0):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.name = "other"


@pytest.mark.parametrize(
    ("z0", "corners"),
    [(75, [75, 75, 75, 75]), ([50, 75], [50, 75, 50, 75]), (np.arange(1, 10), [1, 1, 9, 9]), (5 - 2j, [5 - 2j] * 4)],
)
def test_z0_is_spread_over_ports_and_frequencies(z0, corners):
    network = vk.Network(GRID, np.eye(2), z0)
    assert network.z0.shape == (9, 2)
    assert network.z0[[0, -1]].ravel().tolist() == corners


def test_one_ports_and_constant_matrices_have_short_forms():
    assert vk.Network(GRID, GRID / 1e10).s.shape == (9, 1, 1)
    assert vk.Network(1e9, 0.5).s.tolist() == [[[0.5]]]
    assert vk.Network(GRID, [[1, 2], [3, 4]]).parameter("s21").tolist() == [3] * 9


@pytest.mark.parametrize(
    ("f", "s", "z0", "message"),
    [
        ([2e9, 1e9], [0, 0], 50, r"point 2 \(1 GHz\) follows 2 GHz"),
        ([1e9, 1e9], [0, 0], 50, "must rise"),
        ([-1, 1], [0, 0], 50, "not negative"),
        ([np.nan], [0], 50, "finite"),
        ([], [], 50, "one or more"),
        ("1 GHz", 0, 50, "real numbers"),
        (GRID, np.zeros((8, 2, 2)), 50, r"shape \(9, N, N\)"),
        (GRID, np.zeros((2, 2, 9)), 50, r"shape \(9, N, N\)"),
        (GRID, np.where(GRID == 3e9, np.nan, 0), 50, "NaN or infinite at 3 GHz"),
        (GRID, 0, 0, "real part above zero"),
        (GRID, 0, 50j, "real part above zero"),
        (GRID, 0, np.inf, "finite"),
        (GRID, np.eye(2), [50, 50, 50], "each of the 2 ports"),
    ],
)
def test_data_that_is_no_network_is_refused(f, s, z0, message):
    with pytest.raises(vk.NetworkError, match=message):
        vk.Network(f, s, z0)


def test_a_mistyped_wave_definition_gets_a_suggestion():
    with pytest.raises(vk.NetworkError, match="'travelling'"):
        vk.Network(GRID, 0, wave_definition="traveling")


def test_decibels_and_degrees():
    network = vk.Network([1, 2], [-0.1j, 0])
    assert network.db.ravel().tolist() == [-20, -np.inf]
    assert network.degrees[0, 0, 0] == -90


def test_ports_are_chosen_from_one_and_carry_their_z0():
    network = random_network(1, 4, z0=[10, 20, 30, 40])
    chosen = network.select_ports([3, 1])
    assert chosen.z0[0].tolist() == [30, 10]
    close(chosen.parameter("S21"), network.parameter("S13"), 0)
    assert network.flip() == network.select_ports([3, 4, 1, 2])
    assert network.flip().flip() == network


@pytest.mark.parametrize("ports", [[0], [3], [1, 1], [], [1.0]])
def test_a_port_that_is_not_there_is_refused(ports):
    with pytest.raises(vk.NetworkError, match="port"):
        random_network(1).select_ports(ports)


def test_parameter_names_stay_unambiguous_beyond_nine_ports():
    network = random_network(1, 11, f=GRID)
    close(network.parameter("S11,1"), network.s[:, 10, 0], 0)
    with pytest.raises(vk.NetworkError, match="no parameter"):
        network.parameter("S111")


def test_equality_is_of_the_data_and_its_meaning():
    network = random_network(1)
    assert network == network.replace(name="other", wave_definition="pseudo")
    assert network != network.replace(z0=75)
    assert network.replace(z0=50 + 5j) != network.replace(z0=50 + 5j, wave_definition="pseudo")


def test_operations_keep_the_name_the_warnings_and_the_corrected_flag():
    network = random_network(1, name="dut", warnings=["doubt"], comments=["note"], corrected=True)
    for result in (network.renormalize(75), network.flip(), network.shift_planes(1e-12), network.interpolate(F[::2])):
        assert (result.name, result.warnings, result.comments, result.corrected) == ("dut", ("doubt",), ("note",), True)


@pytest.mark.parametrize(
    "rewrite", [lambda f: f / 1e9 * 1e9, lambda f: np.array([float(f"{x:.7g}") for x in f]), np.float32, np.round]
)
def test_grids_that_differ_only_by_rounding_or_unit_are_equal(rewrite):
    f = np.geomspace(10e6, 43.5e9, 1601)
    rounded = rewrite(f).astype(float)
    assert grid_mismatch(f, rounded) is None
    assert grid_mismatch(rounded, f) is None
    assert vk.join(random_network(1, f=f), random_network(2, f=rounded), ports=[(2, 1)]).f.tolist() == f.tolist()


def test_other_grids_show_their_first_mismatch():
    moved = F.copy()
    moved[[5, 9]] += 1e6
    with pytest.raises(vk.NetworkError, match=r"point 6 is 1\.5 GHz against 1\.501 GHz"):
        vk.join(random_network(1), random_network(2, f=moved), ports=[(2, 1)])
    assert "81 points" in grid_mismatch(F, F[:-1])


def test_a_narrow_sweep_moved_by_one_step_is_another_grid():
    f = 5e9 + 10 * np.arange(101.0)
    assert "point 1" in grid_mismatch(f, f + 10)
