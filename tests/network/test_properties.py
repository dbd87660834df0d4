import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from network_helpers import GRID, close, definitions, described, random_z, seeds, to_skrf

import vnakit as vk
from helpers import F, random_complex, random_network
from vnakit.network.noise import Noise

c, p = vk.circuits, vk.properties


@given(seeds, st.integers(2, 5), definitions, st.booleans(), st.booleans())
def test_verdicts_are_about_the_circuit_not_its_description(seed, ports, definition, reciprocal, lossless):
    rng = np.random.default_rng(seed)
    z = random_z(rng, ports, reciprocal=reciprocal, lossless=lossless)
    network = described(z, rng, definition)
    assert bool(p.reciprocal(network, tolerance=1e-11)) == reciprocal
    assert bool(p.lossless(network, tolerance=1e-11)) == lossless
    assert p.passive(network, tolerance=1e-11)
    assert not p.passive(described(-z - np.eye(ports), rng, definition)).holds.any()


@given(seeds, st.integers(1, 4))
def test_the_dissipation_matrix_gives_the_power_that_flows_in(seed, ports):
    rng = np.random.default_rng(seed)
    network = described(random_z(rng, ports), rng, "power")
    a = random_complex(rng, len(GRID), ports)
    close(np.einsum("fi,fij,fj->f", a.conj(), p.dissipation_matrix(network), a), c.drive(network, a).power.sum(axis=1))


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_the_passivity_figure_is_the_largest_power_gain_less_one(ports):
    network = random_network(1, ports)
    close(p.passive(network).deviation, np.linalg.norm(network.s, 2, axis=(1, 2)) ** 2 - 1)


def test_gain_that_needs_both_ports_driven_is_found():
    assert not p.passive(vk.Network(GRID, np.full((2, 2), 0.6)))


def test_symmetry_does_not_depend_on_z0():
    pad = c.tee(*(c.resistor(GRID, r) for r in (10, 40, 10)))
    assert p.symmetric(pad.renormalize([20 + 5j, 90]))
    assert not p.symmetric(c.attenuator(GRID, 3, z0=[50, 75]))
    assert not p.symmetric(c.isolator(GRID))
    assert p.symmetric(c.wilkinson_divider(GRID), ports=[1, 3, 2])
    assert not p.symmetric(c.wilkinson_divider(GRID), ports=[2, 1, 3])


def test_a_verdict_says_where_it_fails():
    verdict = p.matched(vk.Network(GRID, GRID / 1e11), tolerance=0.075)
    assert verdict.holds.tolist() == [True] * 7 + [False] * 2
    assert str(verdict).startswith("not matched at 8 GHz to 9 GHz (2 of 9 points): the largest deviation is 0.09 at 9")
    assert p.matched(c.h_plane_tee(GRID), ports=[3])


def test_losses_and_vswr():
    close(p.vswr(c.resistor(GRID, 150)), 3)
    close(p.return_loss(c.resistor(GRID, 150)), 20 * np.log10(2))
    close(p.vswr(c.amplifier(GRID, 10, s22=0.2), 2), 1.5)
    close(p.insertion_loss(c.isolator(GRID, loss=1, isolation=25), "S12"), 25)
    assert np.isposinf([p.vswr(c.open(GRID)), p.return_loss(c.load(GRID))]).all()


def test_group_delay_of_a_line_and_of_an_rc_section():
    close(p.group_delay(c.line(np.geomspace(1e6, 1e9, 201), 2e-9), aperture=10) / 2e-9, 1)
    f, tau = np.linspace(1e9, 9e9, 2001), 25e-12
    network = c.shunt(c.capacitor(f, 1e-12))
    close(p.group_delay(network)[1:-1] / tau, 1 / (1 + (2 * np.pi * f[1:-1] * tau) ** 2), 1e-6)
    close(p.group_delay(network) / tau, to_skrf(network).s21.group_delay.ravel().real / tau, 1e-9)


def test_group_delay_warns_of_a_coarse_sweep_but_not_of_a_noisy_stop_band():
    with pytest.warns(vk.VnakitWarning, match="alias"):
        p.group_delay(c.line(F, 6e-9))
    band = np.where(abs(F - 5e9) < 1e9, np.exp(-2j * np.pi * F * 1e-9), 1e-4 * random_network(1).s[:, 0, 0])
    close(p.group_delay(vk.Network(F, band), "S11")[35:45] / 1e-9, 1)
    assert np.isnan(p.group_delay(c.isolator(F), "S12")).all()


def test_input_reflection_under_a_load():
    network, load = random_network(1), random_network(2, 1)
    (s11, s12), (s21, s22) = network.s.transpose(1, 2, 0)
    gamma = load.s[:, 0, 0]
    close(p.input_reflection(network, load), s11 + s12 * s21 * gamma / (1 - s22 * gamma))
    close(p.input_reflection(network, "short", port=2), s22 - s12 * s21 / (1 + s11))


@given(seeds, definitions)
def test_transducer_gain_is_delivered_over_available_power(seed, definition):
    rng = np.random.default_rng(seed)
    z, source, load = random_z(rng, 2), random_z(rng, 1), random_z(rng, 1)
    network = described(z, rng, definition)

    def decibels(zs, zl):
        current = z[:, 1, 0] / ((z[:, 0, 0] + zs) * (z[:, 1, 1] + zl) - z[:, 0, 1] * z[:, 1, 0])
        return 10 * np.log10(4 * zs.real * zl.real * abs(current) ** 2)

    gain = p.transducer_gain(network, source=described(source, rng, "pseudo"), load=described(load, rng, "power"))
    close(gain, decibels(source[:, 0, 0], load[:, 0, 0]), 1e-11)
    close(p.transducer_gain(network), decibels(*network.z0.T), 1e-11)


@given(seeds, definitions)
def test_rolletts_k_is_the_same_from_z(seed, definition):
    rng = np.random.default_rng(seed)
    z = random_z(rng, 2) * [[1, 1], [3, 1]]
    feedback = z[:, 0, 1] * z[:, 1, 0]
    k = (2 * z[:, 0, 0].real * z[:, 1, 1].real - feedback.real) / abs(feedback)
    result = p.stability(described(z, rng, definition))
    close(result.k, k, 1e-10)
    for verdict in (result.holds, result.mu > 1, result.mu_source > 1, (result.k > 1) & (result.delta < 1)):
        assert verdict.tolist() == (k > 1).tolist()


def test_mu_is_the_distance_to_the_nearest_unstable_load():
    transistor = vk.Network(1e9, [[0.6j, 0.1], [4j, 0.5]])
    loads = np.exp(2j * np.pi * np.linspace(0, 1, 20001))
    edge = (loads - 0.6j) / (0.5 * loads - np.linalg.det(transistor.s[0]))  # the loads for which |Γin| = 1
    result = p.stability(transistor)
    close(result.mu, abs(edge).min(), 1e-6)
    close(result.mu_source, p.stability(transistor.flip()).mu)
    assert not result
    assert "potentially unstable at 1 GHz" in str(result)


def test_lossless_and_unilateral_networks_are_stable_unless_a_port_has_gain():
    assert p.stability(c.line(F, 1e-10, impedance=20))
    assert p.stability(c.series(c.capacitor([0, 1e9], 1e-12)))
    assert p.stability(c.amplifier(F, 20, s11=0.3))
    assert not p.stability(c.amplifier(F, 20, s22=1.1))


def test_a_couplers_figures_follow_its_ports():
    scrambled = c.directional_coupler(GRID, 20, directivity=15).select_ports([3, 1, 4, 2])
    figures = p.coupler(scrambled, ports=[2, 4, 1, 3])
    close([figures.coupling, figures.directivity, figures.isolation], [[20] * 9, [15] * 9, [35] * 9])
    close(p.coupler(c.directional_coupler(GRID, 20)).insertion_loss, -10 * np.log10(0.99))


def test_noise_parameters_raise_no_alarm():
    amplifier = c.amplifier(GRID, 10).replace(noise=Noise(1e9, 1, 0, 10))
    assert not p.symmetric(amplifier)
    assert p.matched(amplifier, ports=[2])
    close(p.input_reflection(amplifier, "open"), 0)
    close(p.transducer_gain(amplifier), 10)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: p.stability(c.circulator(F)), "needs a two-port"),
        (lambda: p.symmetric(c.circulator(F)), "mirror image"),
        (lambda: p.symmetric(c.circulator(F), ports=[2, 1]), "each of the 3 ports"),
        (lambda: p.vswr(c.thru(F), 0), "numbered from 1"),
        (lambda: p.coupler(c.thru(F)), "no port 3"),
        (lambda: p.group_delay(c.thru(1e9)), "two frequencies"),
        (lambda: p.group_delay(c.thru(F), aperture=3), "even number"),
        (lambda: p.transducer_gain(c.thru(F), load=c.resistor(F, -10)), "must be passive"),
    ],
)
def test_a_figure_that_does_not_apply_is_refused(attempt, message):
    with pytest.raises(vk.NetworkError, match=message):
        attempt()
