"""The planar closed forms against field solvers, exact limits and scikit-rf."""

from functools import partial

import lines_helpers as solver
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy import constants

import vnakit as vk
from vnakit.circuits import lines
from vnakit.errors import NetworkError, VnakitWarning

MM = 1e-3
LOW = [1e6]
# So good a conductor that the skin effect is complete at a frequency too low for dispersion.
SUPERB = 1e13
F = np.linspace(1e9, 30e9, 30)
BAND = skrf.Frequency.from_f(F, unit="Hz")
FR4 = {"height": 0.5 * MM, "eps_r": 4.4}


def in_mm(**sizes):
    return {name: size * MM for name, size in sizes.items()}


def squares_per_mm(line):
    return line.resistance / np.sqrt(np.pi * line.f * constants.mu_0 / SUPERB) * MM


@pytest.mark.parametrize(("w", "t"), [(0.1, 0), (1, 0), (0.1, 0.1), (0.4, 0.03), (0.25, 0.25), (3, 0.25)])
def test_stripline_agrees_with_a_field_solver(w, t):
    stripline, solve = partial(lines.stripline, LOW, **in_mm(width=w, spacing=1, thickness=t)), solver.solve_stripline
    assert_allclose(stripline(eps_r=4).z0, solve(w, t) / 2, rtol=3e-3 if t else 3e-4)
    if t:
        expected = solver.squares_per_metre(partial(solve, w, t), t)
        assert_allclose(squares_per_mm(stripline(eps_r=4, conductivity=SUPERB)), expected, rtol=0.015)


def test_a_very_wide_stripline_is_two_plate_capacitors_and_four_fringes():
    line = lines.stripline(LOW, width=1, spacing=MM, eps_r=1)
    assert_allclose(line.capacitance / constants.epsilon_0, 4 * (1000 + 2 * np.log(2) / np.pi), rtol=1e-9)


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize(
    ("w", "s", "t"), [(0.5, 0.1, 0), (0.5, 0.3, 0.02), (0.2, 0.02, 0.1), (0.2, 0.2, 0.1), (0.1, 0.1, 0.05)]
)
def test_coupled_stripline_agrees_with_a_field_solver(w, s, t, odd):
    def mode(**loss):
        pair = lines.coupled_stripline(LOW, **in_mm(width=w, gap=s, spacing=1, thickness=t), eps_r=1, **loss)
        return pair.odd if odd else pair.even

    solve = partial(solver.solve_pair, w, s, t, odd)
    assert_allclose(mode().z0, solve(), rtol=0.026 if t > 0.02 else 4e-3 if t else 4e-4)
    if t:
        assert_allclose(squares_per_mm(mode(conductivity=SUPERB)), solver.squares_per_metre(solve, t), rtol=0.09)


def test_strips_far_apart_are_single_striplines():
    shape = {"width": 0.4 * MM, "spacing": MM, "thickness": 35e-6, "eps_r": 3, "conductivity": 5.8e7}
    pair, single = lines.coupled_stripline(F, gap=0.5, **shape), lines.stripline(F, **shape)
    assert_allclose([pair.even.z0, pair.odd.gamma], [single.z0, single.gamma], rtol=1e-7)


def test_a_20_db_coupler_has_55_28_and_45_23_ohm():
    assert_allclose(lines.coupler_impedances(20), [55.28, 45.23], atol=0.005)


@pytest.mark.parametrize(("coupling", "thickness"), [(3, 0), (10, 0), (20, 35e-6), (60, 0)])
def test_a_designed_coupler_is_matched_isolated_and_couples_as_asked(coupling, thickness):
    board = {"spacing": 3.2 * MM, "eps_r": 2.2, "thickness": thickness}
    design = lines.stripline_coupler(coupling, f="3 GHz", **board)
    pair = lines.coupled_stripline([3e9], width=design.width, gap=design.gap, **board)
    c = 10 ** (-coupling / 20)
    assert_allclose(pair.network(design.length).s[0, :, 0], [0, c, -1j * np.sqrt(1 - c**2), 0], atol=1e-9)
    assert_allclose(pair.coupling, coupling)


def test_an_impossible_coupler_is_refused():
    with pytest.raises(NetworkError, match="No strips side by side"):
        lines.stripline_coupler(0.1, f=1e9, spacing=MM, eps_r=10)


@pytest.mark.parametrize(
    ("w", "t", "eps"), [(0.1, 0, 10), (1.9, 0.02, 4.4), (1, 0.01, 9.8), (0.1, 0.1, 10), (2, 0.35, 3)]
)
def test_microstrip_agrees_with_a_field_solver(w, t, eps):
    microstrip = partial(lines.microstrip, LOW, **in_mm(width=w, height=1, thickness=t), eps_r=eps)
    solve = partial(solver.solve_microstrip, w, t)
    z0, eps_eff = solver.static_values(solve, eps)
    assert_allclose(microstrip().z0, z0, rtol=4e-3)
    assert_allclose(microstrip().eps_eff, eps_eff, rtol=0.01)
    if t:
        assert_allclose(squares_per_mm(microstrip(conductivity=SUPERB)), solver.squares_per_metre(solve, t), rtol=0.025)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:skrf")
@pytest.mark.parametrize(("w", "t", "eps"), [(0.1, 0, 12.9), (0.6, 0.005, 9.8), (1.2, 0.035, 4.4), (10, 0.017, 2.2)])
def test_microstrip_agrees_with_scikit_rf(w, t, eps):
    ours = lines.microstrip(F, **in_mm(width=w, height=0.635, thickness=t), eps_r=eps)
    theirs = skrf.media.MLine(BAND, w=w * MM, h=0.635 * MM, t=t * MM, ep_r=eps, diel="frequencyinvariant")
    assert_allclose(ours.gamma.imag, theirs.gamma.imag, rtol=1e-12)
    assert_allclose(ours.z0, theirs.z0, rtol=1e-5)  # it has 0.2671 for our 0.267 in R2


def test_a_causal_substrate_and_its_loss_agree_with_scikit_rf():
    eps = lines.wideband_debye(F, eps_r=4.4, loss_tangent=0.02, at="1 GHz")
    ours = lines.microstrip(F, width=MM, height=0.5 * MM, eps_r=eps)
    theirs = skrf.media.MLine(BAND, w=MM, h=0.5 * MM, ep_r=4.4, tand=0.02)
    assert_allclose(eps, theirs.ep_r_f, rtol=1e-12)
    assert_allclose(ours.gamma.real, theirs.gamma.real, rtol=1e-4)
    assert_allclose(ours.gamma.imag, theirs.gamma.imag, rtol=1e-4)


def test_microstrip_in_air_or_on_foam_has_no_dispersion_to_speak_of():
    for eps in np.linspace(1, 1.3, 61):
        line = lines.microstrip(F / 3, width=4 * MM, height=MM, eps_r=eps)
        assert_allclose(line.z0, line.z0[0], rtol=0.03)


@pytest.mark.parametrize("grounded", [False, True])
@pytest.mark.parametrize(("w", "s", "t"), [(0.2, 0.1, 0), (0.4, 0.1, 0.1), (1, 0.15, 0.035), (2, 1, 0.2)])
def test_coplanar_line_agrees_with_a_field_solver(w, s, t, grounded):
    sizes = in_mm(width=w, gap=s, height=1, thickness=t)
    coplanar = partial(lines.coplanar, LOW, **sizes, eps_r=4.4, grounded=grounded)
    solve = partial(solver.solve_coplanar, w, s, t, grounded)
    z0, eps_eff = solver.static_values(solve, 4.4)
    tight = s < 1
    assert_allclose(coplanar().z0, z0, rtol=0.007 if tight else 0.02)
    assert_allclose(coplanar().eps_eff, eps_eff, rtol=0.007 if tight else 0.03)
    if t:
        expected = solver.squares_per_metre(solve, t)
        assert_allclose(squares_per_mm(coplanar(conductivity=SUPERB)), expected, rtol=0.005 if tight else 0.09)


@pytest.mark.parametrize("grounded", [False, True])
def test_thin_coplanar_line_agrees_with_scikit_rf(grounded):
    ours = partial(lines.coplanar, F, **in_mm(width=0.3, gap=0.15, height=0.635), eps_r=9.8, grounded=grounded)
    theirs = partial(skrf.media.CPW, BAND, w=0.3 * MM, s=0.15 * MM, h=0.635 * MM, ep_r=9.8, diel="frequencyinvariant")
    theirs = partial(theirs, has_metal_backside=grounded)
    # It approximates the elliptic integrals, to a few parts in a million.
    assert_allclose([ours().z0, ours().gamma], [theirs().z0, theirs().gamma], rtol=1e-5)
    assert_allclose(ours(loss_tangent=1e-3).gamma.real, theirs(tand=1e-3).gamma.real, rtol=1e-5)


@pytest.mark.parametrize("eps", [2.22, 3.8, 4.4, 6, 9.6, 9.8, 20])
@pytest.mark.parametrize(("u", "d"), [(0.15, 0.01), (0.15, 0.035), (0.5, 0.02), (1, 0.01), (1, 0.035)])
def test_slotline_agrees_with_a_full_wave_solution(eps, u, d):
    line = lines.slotline([constants.c], width=u * d, height=d, eps_r=eps)
    eps_eff, z0 = solver.solve_slotline(u * d, d, eps)
    assert_allclose(line.wavelength, eps_eff**-0.5, rtol=0.04)
    assert_allclose(line.z0, z0, rtol=0.075 if u < 0.5 else 0.03)


@pytest.mark.parametrize(
    ("name", "z0", "shape"),
    [
        ("microstrip", 50, FR4 | {"thickness": "35 um"}),
        ("coplanar", 70, FR4 | {"gap": "0.2 mm", "thickness": "17 um"}),
        ("coplanar", 60, FR4 | {"gap": "0.2 mm", "grounded": True}),
        ("stripline", 50, {"spacing": MM, "eps_r": 3.5, "thickness": "17 um"}),
        ("slotline", 110, FR4),
        ("slotline", 60, {"height": "25 mil", "eps_r": 9.8}),
    ],
)
def test_the_width_for_an_impedance_gives_that_impedance(name, z0, shape):
    width = getattr(lines, f"{name}_width")(z0, **shape, **({} if name == "stripline" else {"f": 10e9}))
    assert_allclose(getattr(lines, name)([10e9], width=width, **shape).z0, z0, rtol=1e-10)


def test_every_slotline_impedance_has_a_width_where_two_fits_meet():
    board = {"height": MM, "eps_r": 10}
    for z0 in np.arange(55, 80, 0.25):
        assert_allclose(lines.slotline([10e9], width=lines.slotline_width(z0, f=10e9, **board), **board).z0, z0)


def test_a_strip_at_dc_is_its_resistance():
    line = lines.microstrip([0, 1e9], width=MM, thickness=35e-6, conductivity=5.8e7, **FR4)
    ohms = 1 / (5.8e7 * MM * 35e-6)
    assert_allclose(line.network(1).s[0, 1, 0], 100 / (100 + ohms), rtol=1e-9)


def test_roughness_at_most_doubles_the_resistance():
    line = partial(lines.microstrip, [10e9], width=MM, thickness=35e-6, conductivity=5.8e7, **FR4)
    assert_allclose(line(roughness="1 mm").resistance / line().resistance, 2, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "f", "shape", "message"),
    [
        (lines.microstrip, 1e6, FR4 | {"width": 0.1}, "width/height from 0.01 to 100"),
        (lines.microstrip, 100e9, FR4 | {"width": MM}, "height/wavelength up to 0.13"),
        (lines.microstrip, 20e9, FR4 | {"width": MM, "eps_r": 40}, "dispersion.*eps_r"),
        (lines.microstrip, 1e6, FR4 | {"width": MM, "thickness": 35e-6, "conductivity": 5.8e7}, "skin depths"),
        (lines.coplanar, 1e6, FR4 | {"width": MM, "gap": MM}, "gap/height"),
        (lines.coplanar, 100e9, FR4 | {"width": MM, "gap": 0.3 * MM}, "surface wave"),
        (lines.stripline, 90e9, {"width": 0.4 * MM, "spacing": MM, "eps_r": 4}, "single mode"),
        (lines.stripline, 1e9, {"width": MM, "spacing": MM, "thickness": 0.5 * MM, "eps_r": 4}, "thickness/spacing"),
        (lines.slotline, 1e9, FR4 | {"width": MM}, "height/wavelength"),
    ],
)
def test_a_model_outside_its_range_warns_and_its_network_keeps_the_warning(model, f, shape, message):
    with pytest.warns(VnakitWarning, match=message):
        line = model([f], **shape)
    assert line.network(0.01).warnings == line.warnings != ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": -1}, "above zero"),
        ({"width": "1 GHz"}, "not a quantity in m"),
        ({"width": [1, 2]}, "one real number"),
        ({"eps_r": 0.5}, "1 or more"),
        ({"eps_r": 4 + 0.1j}, "Conjugate"),
        ({"eps_r": 4 - 0.1j, "loss_tangent": 0.01}, "already holds"),
        ({"conductivity": 5.8e7}, "Give thickness"),
        ({"roughness": 1e-6}, "Give conductivity"),
    ],
)
def test_a_senseless_cross_section_is_refused(change, message):
    with pytest.raises(vk.VnakitError, match=message):
        lines.microstrip(F, **FR4 | {"width": MM} | change)


def test_an_impedance_out_of_reach_is_refused_with_those_in_reach():
    with pytest.raises(NetworkError, match=r"No microstrip .* give .* ohm"):
        lines.microstrip_width(900, **FR4)
