import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_complex, random_network
from vnakit.deembedding.algebra import deembed_s
from vnakit.network.noise import Noise

DEFINITIONS = ["power", "pseudo", "travelling"]


def passive(seed, ports=2, **details):
    network = random_network(seed, ports, **details)
    return network.replace(s=0.9 * network.s / np.linalg.norm(network.s, 2, axis=(1, 2))[:, None, None])


def complex_z0(seed, ports):
    return 50 + 8 * random_complex(np.random.default_rng(seed), len(F), ports)


def line(gain, f=F):
    return vk.Network(f, gain * np.exp(-2j * np.pi * f * 1e-10)[:, None, None] * [[0, 1], [1, 0]])


@pytest.mark.parametrize("ports", [2, 4, 6])
@pytest.mark.parametrize("definitions", [[name] * 3 for name in DEFINITIONS] + [DEFINITIONS])
def test_chain_matrices_multiply_whatever_the_waves(ports, definitions):
    a, b, c = (passive(k, ports, z0=complex_z0(k, ports), wave_definition=name) for k, name in enumerate(definitions))
    chain = vk.cascade(a, b, c)
    assert_allclose(chain.abcd, a.abcd @ b.abcd @ c.abcd, rtol=1e-7)
    assert chain.wave_definition == a.wave_definition
    assert_allclose(chain.z0, np.hstack([a.z0[:, : ports // 2], c.z0[:, ports // 2 :]]))
    assert_allclose(vk.embed(b, a, c).z, chain.z, rtol=1e-9)
    assert_allclose(vk.deembed(chain.renormalize(60), a, c, passive=False).z, b.z, rtol=1e-6)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_a_load_behind_a_two_port_has_the_textbook_input_impedance(definition):
    fixture = passive(1, z0=[30 + 5j, 70 - 9j], wave_definition=definition)
    load = vk.Network.from_z(F, np.full(len(F), 20 + 35j), 45 + 3j, wave_definition=definition)
    (a, b), (c, d) = fixture.abcd.transpose(1, 2, 0)
    for measured, side in (
        (vk.cascade(fixture, load), {"left": fixture}),
        (vk.cascade(load, fixture.flip()), {"right": fixture.flip()}),
    ):
        assert_allclose(measured.z[:, 0, 0], (a * (20 + 35j) + b) / (c * (20 + 35j) + d))
        assert_allclose(vk.deembed(measured, **side).z, 20 + 35j)


@pytest.mark.parametrize("ports", [2, 4])
@pytest.mark.parametrize("sides", [("left",), ("right",), ("left", "right")])
def test_unequal_fixtures_come_off_a_dut_that_transmits_nothing(ports, sides):
    dut = passive(0, ports)
    dut = dut.replace(s=dut.s * np.eye(ports))
    fixtures = {side: passive(seed, ports) for seed, side in enumerate(sides, 1)}
    measured = vk.cascade(*filter(None, [fixtures.get("left"), dut, fixtures.get("right")]))
    assert_allclose(vk.deembed(measured, **fixtures).s, dut.s, atol=1e-10)
    assert_allclose(deembed_s(measured.s, **{side: n.s for side, n in fixtures.items()}), dut.s, atol=1e-10)


def test_a_fixture_without_an_inverse_network_is_removed():
    fixture, dut = vk.Network(F, [[0.5, 0.5], [0.5, 0.5]]), passive(3)
    assert_allclose(vk.deembed(vk.cascade(fixture, dut), fixture).s, dut.s, atol=1e-13)


def test_a_series_resistor_on_any_port_adds_to_that_ports_impedance():
    dut = passive(0, 3)
    fixtures = {port: vk.Network.from_abcd(F, [[1, 10 * port], [0, 1]], [75, 40]) for port in (1, 3)}
    measured = vk.embed(dut, at=fixtures)
    assert_allclose(measured.z, dut.z + np.diag([10, 0, 30]))
    assert_allclose(vk.deembed(measured, at=fixtures).z, dut.z)


def test_a_four_port_fixture_sits_on_any_two_ports():
    dut, fixture, order = passive(0, 4), passive(1, 4), [1, 3, 2, 4]
    measured = vk.cascade(fixture, dut.select_ports(order)).select_ports(order)
    assert_allclose(vk.deembed(measured, at={(1, 3): fixture}).s, dut.s, atol=1e-11)


def test_an_opaque_fixture_is_refused_with_its_frequencies():
    s = line(1).s.copy()
    s[10, 1, 0] = 0
    with pytest.raises(vk.NetworkError, match=r"right fixture \(notch\) transmits nothing at 2 GHz"):
        vk.deembed(passive(0), right=vk.Network(F, s, name="notch"))


def test_a_nearly_opaque_fixture_warns():
    with pytest.warns(vk.VnakitWarning, match="more than 60 dB"):
        assert vk.deembed(line(1e-5), line(1e-4)).warnings


def test_two_series_capacitors_are_an_open_at_dc():
    one, half = (vk.circuits.series(vk.circuits.capacitor([0, 1e9], c)) for c in (1e-12, 0.5e-12))
    assert_allclose(vk.cascade(one, one).s, half.s, atol=1e-14)


def test_a_chain_that_oscillates_is_refused():
    active = vk.Network(F, [[1, 0.5], [0.5, 1]])
    with pytest.raises(vk.NetworkError, match="oscillates"):
        vk.cascade(active, active)


def test_noise_parameters_are_not_lost_silently():
    noisy = line(0.5).replace(noise=Noise([1e9], 1, 0.3, 20))
    for operation in (vk.cascade, vk.deembed):
        with pytest.warns(vk.VnakitWarning, match="noise parameters"):
            assert operation(noisy, line(1)).noise is None


def test_state_and_warnings_travel_along():
    measured, fixture = line(0.5).replace(corrected=True, name="dut", warnings=["a"]), line(1).replace(warnings=["b"])
    for result in (vk.cascade(measured, fixture), vk.deembed(measured, fixture), vk.embed(measured, fixture)):
        assert result.corrected
        assert result.warnings == ("a", "b")
    assert vk.deembed(measured, fixture).name == "dut"


def test_grids_must_match_unless_interpolation_is_asked_for():
    fixture = line(0.9, np.linspace(0.5e9, 10e9, 300))
    with pytest.raises(vk.NetworkError, match="different frequency grids"):
        vk.cascade(line(1), fixture)
    with pytest.raises(vk.NetworkError, match="interpolate=True"):
        vk.deembed(line(0.45), fixture)
    assert_allclose(vk.deembed(line(0.45), fixture, interpolate=True).s[:, 1, 0], 0.5)


@pytest.mark.parametrize("ports", [(1, 1), (2, 1, 2), (3, 3), (1, 2, 1), (2, 6), (1,), ()])
def test_port_counts_that_make_no_chain_are_refused(ports):
    with pytest.raises(vk.NetworkError, match=r"chain"):
        vk.cascade(*(passive(0, count) for count in ports))


@pytest.mark.parametrize(
    ("ports", "fixtures", "message"),
    [
        (2, {}, "No fixture"),
        (2, {"left": "a.s2p"}, "vnakit.read"),
        (4, {"left": line(1)}, "is a 4-port, but the left fixture is a 2-port"),
        (1, {"left": line(1), "right": line(1)}, "two fixtures"),
        (2, {"at": {3: line(1)}}, "no port 3"),
        (2, {"at": {(1, 2): line(1)}}, "Expected 4 ports"),
    ],
)
def test_fixtures_that_do_not_fit_are_refused(ports, fixtures, message):
    with pytest.raises(vk.NetworkError, match=message):
        vk.deembed(passive(0, ports), **fixtures)


def test_unlike_modes_are_never_joined():
    by_mode = passive(0, 4, port_labels=["D1,2", "D3,4", "C1,2", "C3,4"])
    by_side = by_mode.select_ports([1, 3, 2, 4])
    assert vk.cascade(by_side, by_side).port_labels == by_side.port_labels
    for pair in ((by_mode, by_mode), (by_side, passive(1, 4))):
        for operation in (vk.cascade, vk.deembed):
            with pytest.raises(vk.NetworkError, match="unlike modes"):
                operation(*pair)


def test_gain_in_a_passive_dut_warns_unasked():
    with pytest.warns(vk.VnakitWarning, match="0.92 dB of gain"):
        assert "gain" in vk.deembed(line(0.5), line(0.45)).warnings[0]
    assert not vk.deembed(line(0.5), line(0.45), passive=False).warnings


def test_an_amplifier_is_recognised_even_behind_a_pad_that_hides_its_gain():
    amplifier, pad = vk.Network(F, [[0.1, 0.01], [5, 0.2]]), line(0.1)
    measured = vk.cascade(amplifier, pad)
    assert not vk.deembed(measured, right=pad).warnings
    with pytest.warns(vk.VnakitWarning, match="gain"):
        vk.deembed(measured, right=pad, passive=True)


def test_noise_on_a_lossless_dut_is_not_gain():
    measured = line(0.25)
    noisy = measured.replace(s=measured.s + 2e-3 * random_complex(np.random.default_rng(0), len(F), 2, 2))
    assert not vk.deembed(noisy, line(0.5), line(0.5)).warnings
