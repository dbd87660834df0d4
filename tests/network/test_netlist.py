import numpy as np
import pytest
import skrf
from hypothesis import given
from network_helpers import GRID, close, definitions, described, every_definition, random_z, seeds, to_skrf
from scipy.linalg import block_diag

import vnakit as vk
from helpers import random_network
from vnakit.network.noise import Noise

c = vk.circuits


def nodal_z(impedances, node_of_port, outer):
    """Kirchhoff's laws: add up each part's admittances at its nodes, invert, and keep the outer nodes."""
    incidence = np.eye(max(node_of_port) + 1)[node_of_port]
    y = np.array([block_diag(*(np.linalg.inv(z[k]) for z in impedances)) for k in range(len(GRID))])
    return np.linalg.inv(incidence.T @ y @ incidence)[:, outer][:, :, outer]


@given(seeds, definitions, definitions)
def test_joining_obeys_kirchhoffs_laws_for_any_z0_and_waves(seed, one, other):
    rng = np.random.default_rng(seed)
    za, zb = random_z(rng, 4), random_z(rng, 3)
    a, b = described(za, rng, one), described(zb, rng, other)
    joined = vk.join(a, b, ports=[(2, 3), (4, 1)])
    close(joined.z, nodal_z([za, zb], [0, 1, 2, 3, 3, 4, 1], [0, 2, 4]), 1e-11)
    close(joined.z0, np.column_stack([a.z0[:, 0], a.z0[:, 2], b.z0[:, 1]]), 0)
    close(vk.join(a, ports=[(1, 3)]).z, nodal_z([za], [0, 1, 0, 2], [1, 2]), 1e-11)


@given(seeds, definitions)
def test_a_netlist_with_junctions_and_a_tap_obeys_kirchhoffs_laws(seed, definition):
    rng = np.random.default_rng(seed)
    impedances = [random_z(rng, ports) for ports in (2, 3, 2, 1)]
    parts = {name: described(z, rng, definition) for name, z in zip("abcd", impedances, strict=True)}
    circuit = c.netlist(parts, [("a.2", "b.1", "c.1"), ("b.2", "c.2", "d.1")], ports=["b.3", "a.1", "d.1"])
    close(circuit.z, nodal_z(impedances, [0, 1, 1, 2, 3, 1, 2, 2], [3, 0, 2]), 1e-11)
    close(circuit.z0[:, 2], parts["d"].z0[:, 0], 0)


@given(seeds, definitions)
def test_connecting_keeps_circuits_lossless_reciprocal_or_passive(seed, definition):
    rng = np.random.default_rng(seed)
    for law, kind in (("lossless", {"lossless": True}), ("reciprocal", {"reciprocal": True}), ("passive", {})):
        a, b = (described(random_z(rng, 3, **kind), rng, definition) for _ in range(2))
        assert getattr(vk.properties, law)(vk.join(a, b, ports=[(3, 1)]), tolerance=1e-10)


def test_joining_agrees_with_scikit_rf_and_with_cascade():
    a, b = random_network(1, 3, z0=[50, 60, 70]), random_network(2, 3, z0=[20, 30, 40])
    close(vk.join(a, b, ports=[(2, 3)]).s, skrf.network.connect(to_skrf(a), 1, to_skrf(b), 2).s)
    a, b = random_network(1, z0=40 + 9j), random_network(2, z0=[60 - 5j, 30 + 1j])
    close(vk.join(a, b, ports=[(2, 1)]).s, vk.cascade(a, b).s)


@every_definition
def test_terminations_are_the_same_circuits_in_every_description(definition):
    rng = np.random.default_rng(1)
    z = random_z(rng, 2)
    network = described(z, rng, definition)
    for load, impedance in (("short", 0), ("open", 1e30), ("load", network.z0[:, 1]), (c.load(GRID, 9 - 4j), 9 - 4j)):
        close(vk.terminate(network, load).z[:, 0, 0], z[:, 0, 0] - z[:, 0, 1] * z[:, 1, 0] / (z[:, 1, 1] + impedance))
    close(vk.terminate(network, {1: "load"}).s, network.select_ports([2]).s)


def test_a_floating_node_at_dc_is_an_open():
    gap = c.series(c.capacitor([0, 1e9], 2e-12))
    close(vk.join(gap, gap, ports=[(2, 1)]).s, c.series(c.capacitor([0, 1e9], 1e-12)).s)


@pytest.mark.parametrize("z0", [50, 33, 20 + 7j])
def test_a_ring_of_inductors_keeps_its_digits_down_to_dc(z0):
    f = [0, 1e-3, 1, 1e3, 1e6, 1e9]
    parts = {"a": c.series(c.inductor(f, 3e-9, z0=z0)), "b": c.series(c.inductor(f, 6e-9))}
    ring = c.netlist(parts, [("a.1", "b.1"), ("a.2", "b.2")], ports=["a.1", "a.2"])
    close(ring.s, c.series(c.inductor(f, 2e-9, z0=z0)).s)


def test_a_loop_of_unit_gain_is_named():
    amplifier = vk.Network(GRID, [[0, 1], [1, 2]])
    with pytest.raises(vk.NetworkError, match=r"no steady state at 5 GHz \(1 of 9"):
        vk.terminate(amplifier, vk.Network(GRID, GRID / 1e10))


def test_a_chain_of_two_hundred_parts_is_one_long_line():
    parts = {str(n): c.line(GRID, 1e-12, impedance=30) for n in range(200)}
    nodes = [(f"{n}.2", f"{n + 1}.1") for n in np.random.default_rng(0).permutation(199)]
    close(c.netlist(parts, nodes, ports=["0.1", "199.2"]).s, c.line(GRID, 200e-12, impedance=30).s)


def test_a_guide_below_cutoff_joins_in_travelling_waves():
    evanescent = vk.Network(GRID, [[0, 0.5], [0.5, 0]], 80j, wave_definition="travelling")
    joined = vk.join(c.thru(GRID, z0=50 + 1j), evanescent, ports=[(2, 1)])
    close(vk.terminate(joined, "load").z, 80j)


def test_warnings_and_labels_carry_through_and_lost_noise_is_reported():
    pair = random_network(1, 4, GRID, port_labels=["D1,2", "D3,4", "C1,2", "C3,4"], warnings=["doubt"])
    ended = vk.terminate(pair, {3: "open", 4: "open"})
    assert (ended.port_labels, ended.warnings) == (("D1,2", "D3,4"), ("doubt",))
    with pytest.raises(vk.NetworkError, match="different modes"):
        vk.join(pair, pair, ports=[(2, 3)])
    with pytest.warns(vk.VnakitWarning, match="noise"):
        assert vk.terminate(c.amplifier(GRID, 10).replace(noise=Noise(1e9, 1, 0, 10)), "short").warnings


TWO = random_network(1, f=GRID)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: vk.join(TWO, TWO, ports=[(3, 1)]), "no port 3"),
        (lambda: vk.join(TWO, TWO, ports=[(0, 1)]), "no port 0"),
        (lambda: vk.join(TWO, TWO, ports=(2, 1)), "list of pairs"),
        (lambda: vk.join(TWO, TWO, ports=[(2, 1), (2, 2)]), "named twice"),
        (lambda: vk.join(TWO, ports=[(1, 2)]), "no network is left"),
        (lambda: vk.join(TWO, TWO.s, ports=[(1, 2)]), "must be a Network"),
        (lambda: vk.terminate(TWO, 0), "one-port network"),
        (lambda: vk.terminate(TWO, TWO), "one-port network"),
        (lambda: vk.terminate(TWO, "shorted"), "'short'"),
        (lambda: vk.terminate(TWO, c.short(GRID[1:])), "different frequency grids"),
        (lambda: vk.terminate(c.circulator(GRID), "open"), "which port"),
        (lambda: c.netlist({"amp": TWO}, [], ports=["amp.1"]), r"Nothing is connected to amp\.2"),
        (lambda: c.netlist({"amp": TWO}, [], ports=["anp.1"]), "Did you mean 'amp'"),
        (lambda: c.netlist({"amp": TWO}, [], ports=["amp"]), "not a port"),
        (lambda: c.netlist({"amp": TWO}, ["amp.1", "amp.2"], ports=[]), "Each node is a list"),
        (lambda: c.netlist([TWO], [], ports=[]), "by name"),
    ],
)
def test_a_wrong_connection_gets_a_clear_message(attempt, message):
    with pytest.raises(vk.NetworkError, match=message):
        attempt()
