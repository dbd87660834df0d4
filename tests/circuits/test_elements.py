import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from network_helpers import GRID, close, definitions, described, random_z, seeds, to_skrf

import vnakit as vk
from vnakit.network.arrays import matrices

c, p = vk.circuits, vk.properties
OMEGA = 2 * np.pi * GRID
CENTRE = 5e9
QUARTER = 0.25 / CENTRE
any_z0 = pytest.mark.parametrize("z0", [50, 30 - 20j, np.linspace(40, 60, 9) + 5j])


@any_z0
def test_lumped_parts_have_their_impedance_in_any_z0(z0):
    for part, impedance in (
        (c.resistor(GRID, 20, z0=z0), 20),
        (c.inductor(GRID, 2e-9, z0=z0), 1j * OMEGA * 2e-9),
        (c.capacitor(GRID, 1e-12, z0=z0), 1 / (1j * OMEGA * 1e-12)),
        (c.load(GRID, 10 - 7j, z0=z0), 10 - 7j),
        (c.load(GRID, z0=z0), z0),
    ):
        close(part.z[:, 0, 0], impedance)
        close(c.series(part).abcd, np.broadcast_to(matrices([[1, impedance], [0, 1]]), (9, 2, 2)))
        close(c.shunt(part).abcd, np.broadcast_to(matrices([[1, 0], [1 / impedance, 1]]), (9, 2, 2)))
    close(c.short(GRID, z0=z0).z, 0)
    close(c.open(GRID, z0=z0).y, 0)


def test_several_parts_add_their_impedance_in_series_and_their_admittance_in_shunt():
    parts = c.resistor(GRID, 20), c.inductor(GRID, 2e-9), c.capacitor(GRID, 1e-12)
    close(c.series(*parts).abcd[:, 0, 1], sum(part.z[:, 0, 0] for part in parts))
    close(c.shunt(*parts).abcd[:, 1, 0], sum(part.y[:, 0, 0] for part in parts))


def test_ladders_hold_at_dc():
    close(c.tee(*[c.capacitor(0, 1e-12)] * 3).s[0], np.eye(2))
    close(c.pi(*[c.inductor(0, 1e-9)] * 3).s[0], -np.eye(2))
    close(c.pi(c.capacitor(0, 1e-12), c.inductor(0, 1e-9), c.capacitor(0, 1e-12)).s, c.thru(0).s)


def test_a_butterworth_ladder_has_its_textbook_response():
    end, middle = c.capacitor(GRID, 1 / (50 * 2 * np.pi * CENTRE)), c.inductor(GRID, 100 / (2 * np.pi * CENTRE))
    close(p.insertion_loss(c.pi(end, middle, end)), 10 * np.log10(1 + (GRID / CENTRE) ** 6))


def test_elements_agree_with_scikit_rf():
    media = skrf.media.DefinedGammaZ0(to_skrf(c.thru(GRID)).frequency, z0_port=50, z0=35, gamma=2 + 1j * OMEGA / 2e8)
    close(c.series(c.inductor(GRID, 1e-9)).s, media.inductor(1e-9).s)
    close(c.shunt(c.capacitor(GRID, 1e-12)).s, media.shunt_capacitor(1e-12).s)
    close(c.line(GRID, length=0.013, gamma=media.gamma, impedance=35).s, media.line(0.013, "m").s)


@given(seeds, definitions)
def test_a_reciprocal_two_port_equals_its_tee_and_its_pi(seed, definition):
    rng = np.random.default_rng(seed)
    network = described(random_z(rng, 2, reciprocal=True), rng, definition)
    close(c.tee(*c.tee_equivalent(network)).s, network.s, 1e-11)
    close(c.pi(*c.pi_equivalent(network)).s, network.s, 1e-11)


def test_the_pi_equivalent_of_a_series_part_has_open_legs():
    left, middle, right = c.pi_equivalent(c.series(c.resistor(GRID, 20)))
    close([left.s, right.s, middle.z / 20], 1)


def test_a_3_db_tee_pad_is_8_55_and_141_9_ohm():
    left, middle, right = c.attenuator_resistors(3)
    assert (round(left, 2), round(middle, 1), round(right, 2)) == (8.55, 141.9, 8.55)


@given(st.floats(6, 80), st.sampled_from(["tee", "pi"]), st.sampled_from([(50, 50), (50, 75), (75, 50)]))
def test_a_pad_built_from_its_resistors_is_matched_and_has_its_loss(loss, topology, z0):
    resistors = c.attenuator_resistors(loss, topology=topology, z0=z0)
    pad = getattr(c, topology)(*(c.resistor(GRID, r) for r in resistors))
    close(pad.renormalize(z0).s, c.attenuator(GRID, loss, z0=z0).s)


@any_z0
@pytest.mark.parametrize("impedance", [35, 70 - 6j])
def test_a_line_has_the_chain_matrix_of_the_telegraphers_equations(z0, impedance):
    angle = 1j * OMEGA * 80e-12 + 0.5 * np.log(10) / 20 * (GRID / 1e9) ** 0.5
    line = c.line(GRID, 80e-12, impedance=impedance, loss=0.5, loss_frequency=1e9, z0=z0)
    close(
        line.abcd,
        matrices([[np.cosh(angle), impedance * np.sinh(angle)], [np.sinh(angle) / impedance, np.cosh(angle)]]),
    )


@any_z0
def test_stubs(z0):
    tangent = np.tan(OMEGA * 20e-12)
    close(c.stub(GRID, 20e-12, end="short", impedance=70, z0=z0).z[:, 0, 0], 70j * tangent)
    close(c.stub(GRID, 20e-12, end="open", impedance=70, z0=z0).z[:, 0, 0], -70j / tangent)
    close(c.shunt(c.stub(CENTRE, QUARTER, end="open")).s[0], -np.eye(2))


@any_z0
def test_a_transformer_scales_a_load_and_a_gyrator_inverts_it(z0):
    load = c.load(GRID, 10 + 5j)
    close(vk.terminate(c.transformer(GRID, 3, z0=z0), load).z, 90 + 45j)
    close(vk.terminate(c.gyrator(GRID, 40, z0=z0), load).z, 1600 / (10 + 5j))


def test_simple_two_ports():
    close(c.gyrator(GRID).s[0], [[0, -1], [1, 0]])
    close(c.transformer(GRID, 1).s, c.thru(GRID).s)
    close(c.impedance_step(GRID, 50, 75).s[0], [[0.2, 0.96**0.5], [0.96**0.5, -0.2]])
    close(c.phase_shifter(CENTRE, 90).s, c.line(CENTRE, QUARTER).s)
    close(c.isolator(GRID).s, vk.terminate(c.circulator(GRID), {3: "load"}).s)
    close(c.amplifier(CENTRE, 20, isolation=40, s11=0.1, s22=0.2j, delay=QUARTER).s[0], [[0.1, -0.01j], [-10j, 0.2j]])


@pytest.mark.parametrize(
    ("network", "laws"),
    [
        (c.resistive_divider(GRID), "reciprocal matched"),
        (c.wilkinson_divider(GRID), "reciprocal matched"),
        (c.e_plane_tee(GRID), "reciprocal lossless"),
        (c.h_plane_tee(GRID), "reciprocal lossless"),
        (c.circulator(GRID), "matched lossless"),
        (c.directional_coupler(GRID, 10), "reciprocal matched lossless"),
        (c.directional_coupler(GRID, 10, directivity=20), "reciprocal matched"),
        (c.quadrature_hybrid(GRID), "reciprocal matched lossless"),
        (c.magic_tee(GRID), "reciprocal matched lossless"),
        (c.gyrator(GRID, z0=[50, 75]), "matched lossless"),
        (c.isolator(GRID), "matched"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_element_is_passive_and_obeys_exactly_its_laws(network, laws):
    obeyed = [law for law in ("reciprocal", "matched", "lossless") if getattr(p, law)(network, tolerance=1e-14)]
    assert obeyed == laws.split()
    assert p.passive(network, tolerance=1e-14)


def test_the_dividers_equal_their_circuits():
    arm = c.series(c.resistor(CENTRE, 50 / 3))
    star = c.netlist(dict.fromkeys("abc", arm), [("a.2", "b.2", "c.2")], ports=["a.1", "b.1", "c.1"])
    close(star.s, c.resistive_divider(CENTRE).s)
    line = c.line(CENTRE, QUARTER, impedance=50 * 2**0.5)
    parts = {"a": line, "b": line, "r": c.series(c.resistor(CENTRE, 100))}
    built = c.netlist(parts, [("a.1", "b.1"), ("a.2", "r.1"), ("b.2", "r.2")], ports=["a.1", "a.2", "b.2"])
    close(built.s, c.wilkinson_divider(CENTRE).s)


def test_the_quadrature_hybrid_equals_a_square_of_lines():
    main, branch = c.line(CENTRE, QUARTER, impedance=50 / 2**0.5), c.line(CENTRE, QUARTER)
    parts = {"top": main, "right": branch, "bottom": main, "left": branch}
    corners = [("top.1", "left.2"), ("right.1", "top.2"), ("bottom.1", "right.2"), ("left.1", "bottom.2")]
    close(c.netlist(parts, corners, ports=[corner[0] for corner in corners]).s, c.quadrature_hybrid(CENTRE).s)


def test_the_waveguide_tees_are_a_shunt_and_a_series_junction():
    side = c.resistor(GRID, 10)
    close(vk.terminate(c.h_plane_tee(GRID), {3: side}).s, c.shunt(c.resistor(GRID, 5)).s)
    close(vk.terminate(c.e_plane_tee(GRID), {3: side}).s, c.series(c.resistor(GRID, 20)).s)
    close(vk.terminate(c.magic_tee(GRID), {4: "short"}).s, c.h_plane_tee(GRID).s)
    close(vk.terminate(c.magic_tee(GRID), {3: "open"}).s, c.e_plane_tee(GRID).s)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: c.series(1e-9), "must be a 1-port"),
        (lambda: c.shunt(c.thru(GRID)), "must be a 1-port"),
        (lambda: c.series(), "at least one"),
        (lambda: c.series(c.short(GRID), c.short(GRID[1:])), "different frequency grids"),
        (lambda: c.inductor(GRID, "much"), "must be a number"),
        (lambda: c.inductor(GRID, [1, 2]), "each of the 9 frequencies"),
        (lambda: c.resistor(GRID, 1j), "must be real"),
        (lambda: c.resistor(GRID, -50), "reflection is infinite"),
        (lambda: c.capacitor(GRID, np.nan), "finite"),
        (lambda: c.attenuator(GRID, -3), "give 3, not -3"),
        (lambda: c.line(GRID), "needs a delay"),
        (lambda: c.line(GRID, length=1), "needs a delay"),
        (lambda: c.stub(GRID, 1e-12, end="shorted"), "'short'"),
        (lambda: c.attenuator_resistors(3, z0=(50, 75)), r"at least 5\.7195 dB"),
        (lambda: c.attenuator_resistors(0), "above 0"),
        (lambda: c.attenuator_resistors(3, topology="L"), "tee, pi"),
        (lambda: c.directional_coupler(GRID, 1, directivity=3), "No passive coupler"),
        (lambda: c.tee_equivalent(c.isolator(GRID)), "not reciprocal"),
    ],
)
def test_an_element_that_cannot_be_built_gets_a_clear_message(attempt, message):
    with pytest.raises(vk.NetworkError, match=message):
        attempt()
