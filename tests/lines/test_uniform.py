"""RLGC lines, coax, waveguides, and a line's constants from its measurement."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import constants, integrate, special

import vnakit as vk
from helpers import F, random_network
from vnakit.circuits import lines
from vnakit.errors import NetworkError, VnakitWarning

COPPER = 5.8e7
ETA0 = constants.mu_0 * constants.c
WR90 = {"width": 22.86e-3, "height": 10.16e-3}
X_BAND = np.linspace(8.2e9, 12.4e9, 22)
LOSSY = {"resistance": 900, "inductance": 4e-7, "conductance": 0.02, "capacitance": 1e-10}


def band(f):
    return skrf.Frequency.from_f(f, unit="Hz")


def test_rlgc_line_agrees_with_scikit_rf_and_gives_its_constants_back():
    ours = lines.rlgc(F, **LOSSY)
    theirs = skrf.media.DistributedCircuit(band(F), z0_port=50, R=900, L=4e-7, G=0.02, C=1e-10)
    assert_allclose([ours.gamma, ours.z0], [theirs.gamma, theirs.z0_characteristic], rtol=1e-12)
    assert_allclose(ours.network("3 cm").s, theirs.line(0.03, "m").s, atol=1e-8)
    for name, value in LOSSY.items():
        assert_allclose(getattr(ours, name), value, rtol=1e-11)


@given(st.floats(1e-4, 0.3), st.complex_numbers(max_magnitude=30), st.complex_numbers(max_magnitude=30))
def test_a_line_has_the_same_chain_matrix_in_any_reference(length, left, right):
    line = lines.rlgc(F, **LOSSY)
    cosh, sinh = np.cosh(line.gamma * length), np.sinh(line.gamma * length)
    expected = np.moveaxis([[cosh, line.z0 * sinh], [sinh / line.z0, cosh]], -1, 0)
    assert_allclose(line.network(length, z0=[50 + left, 40 + right]).abcd, expected, rtol=1e-9, atol=1e-12)


@given(st.floats(0, 100), st.floats(1e-8, 1e-5))
def test_a_lossless_line_conserves_power_from_dc(length, inductance):
    line = lines.rlgc([0, 1e3, 1e9], inductance=inductance, capacitance=1e-10)
    s = line.network(length).s
    assert_allclose(s.conj().mT @ s, np.broadcast_to(np.eye(2), s.shape), atol=1e-12)
    assert not line.loss.any()
    assert_allclose(line.eps_eff, constants.c**2 * inductance * 1e-10)


def test_an_endless_lossy_line_shows_its_own_impedance():
    line = lines.rlgc(F, **LOSSY)
    assert_allclose(line.network(1e4).s[:, 0, 0], (line.z0 - 50) / (line.z0 + 50))


@pytest.mark.parametrize("f", [F, [1e9, 2e9]])
def test_a_plane_shift_with_gamma_removes_the_matched_line(f):
    line = lines.rlgc(f, **LOSSY)
    matched = line.network(0.02, z0=line.z0)
    assert_allclose(matched.s[:, 1, 0], np.exp(-line.gamma * 0.02))
    shifted = matched.shift_planes(length=[0.015, 0.005], gamma=line.gamma)
    assert_allclose(shifted.s, np.broadcast_to([[0, 1], [1, 0]], shifted.s.shape), atol=1e-14)


def test_coax_agrees_with_scikit_rf_from_audio_to_microwaves():
    f = np.geomspace(10, 30e9, 40)
    ours = lines.coax(
        f, inner_diameter=0.92e-3, outer_diameter=3e-3, eps_r=2.05, loss_tangent=2e-4, conductivity=COPPER
    )
    theirs = skrf.media.Coaxial(band(f), Dint=0.92e-3, Dout=3e-3, epsilon_r=2.05, tan_delta=2e-4, sigma=COPPER)
    assert_allclose([ours.gamma, ours.z0], [theirs.gamma, theirs.z0_characteristic], rtol=1e-8)


def test_coax_at_dc_has_the_resistance_of_its_wire():
    line = lines.coax([0], inner_diameter=1e-3, outer_diameter=3e-3, conductivity=COPPER)
    assert_allclose(line.resistance, 4 / (COPPER * np.pi * 1e-6), rtol=1e-6)


def test_a_7_mm_air_line_has_50_ohm_and_one_mode_to_19_4_ghz():
    assert_allclose(lines.coax([18e9], inner_diameter="3.04 mm", outer_diameter="7 mm").z0, 50, atol=0.01)
    with pytest.warns(VnakitWarning, match=r"TE11 mode above 19\.4"):
        lines.coax([20e9], inner_diameter="3.04 mm", outer_diameter="7 mm")


@pytest.mark.filterwarnings("ignore::UserWarning:skrf")
@pytest.mark.parametrize(("mode", "rho"), [("TE10", 1 / COPPER), ("TE01", 1 / COPPER), ("TE21", None), ("TM11", None)])
def test_rectangular_guide_agrees_with_scikit_rf_through_cutoff(mode, rho):
    f = np.linspace(2e9, 40e9, 39)
    ours = lines.rectangular_waveguide(f, **WR90, mode=mode, conductivity=1 / rho if rho else np.inf)
    indices = {"mode_type": mode[:2], "m": int(mode[2]), "n": int(mode[3])}
    model = "lomakin" if rho else "marcuvitz"
    theirs = skrf.media.RectangularWaveguide(band(f), a=22.86e-3, b=10.16e-3, rho=rho, model=model, **indices)
    assert_allclose(ours.cutoff, theirs.f_cutoff, rtol=1e-9)
    assert_allclose(ours.gamma, theirs.gamma, rtol=1e-8)
    assert_allclose(ours.z0[f > ours.cutoff], theirs.z0_characteristic[f > ours.cutoff], rtol=1e-8)


@pytest.mark.parametrize("mode", ["TE11", "TE01", "TE22", "TM01", "TM11"])
def test_circular_guide_agrees_with_scikit_rf(mode):
    f = np.linspace(40e9, 60e9, 5)
    theirs = skrf.media.CircularWaveguide(band(f), r=0.01, mode_type=mode[:2].lower(), m=int(mode[2]), n=int(mode[3]))
    ours = lines.circular_waveguide(f, diameter=0.02, mode=mode)
    assert_allclose([ours.gamma, ours.z0], [theirs.gamma, theirs.z0_characteristic], rtol=1e-8)
    theirs.rho = 1 / COPPER
    lossy = lines.circular_waveguide(f, diameter=0.02, mode=mode, conductivity=COPPER)
    assert_allclose(lossy.gamma.real, theirs.gamma.real, rtol=1e-3)  # it keeps the first order alone


@pytest.mark.parametrize("mode", ["TE10", "TE02", "TE11", "TE32", "TM11", "TM21"])
def test_wall_loss_is_the_power_that_the_mode_s_fields_drive_into_the_walls(mode):
    (a, b), omega = WR90.values(), 2 * np.pi * 60e9
    x, y = np.linspace(0, a, 201)[:, None], np.linspace(0, b, 201)
    kx, ky = int(mode[2]) * np.pi / a, int(mode[3]) * np.pi / b
    kc2 = kx**2 + ky**2
    beta = np.sqrt((omega / constants.c) ** 2 - kc2)
    one, other = (np.sin(kx * x) * np.cos(ky * y)) ** 2, (np.cos(kx * x) * np.sin(ky * y)) ** 2
    if mode.startswith("TE"):
        across, impedance = (beta / kc2) ** 2 * (kx**2 * one + ky**2 * other), omega * constants.mu_0 / beta
        total = across + (np.cos(kx * x) * np.cos(ky * y)) ** 2
    else:
        total = across = ky**2 * one + kx**2 * other
        impedance = beta / (omega * constants.epsilon_0)
    carried = impedance * np.trapezoid(np.trapezoid(across, y), x[:, 0])
    walls = 2 * (np.trapezoid(total[0], y) + np.trapezoid(total[:, 0], x[:, 0]))
    alpha = np.sqrt(omega * constants.mu_0 / (2 * COPPER)) * walls / (2 * carried)
    guide = lines.rectangular_waveguide([60e9], **WR90, mode=mode, conductivity=COPPER)
    assert_allclose(guide.gamma - 1j * beta, (1 + 1j) * alpha, rtol=1e-3)


def test_te10_impedances_follow_from_its_fields():
    guide, (a, b) = lines.rectangular_waveguide(X_BAND, **WR90), WR90.values()
    slowing = np.sqrt(1 - (constants.c / (2 * a * X_BAND)) ** 2)
    assert_allclose(guide.wavelength, constants.c / X_BAND / slowing)
    assert_allclose(guide.eps_eff, slowing**2)
    wave = ETA0 / slowing
    voltage, current, power = b, 2 * a / np.pi / wave, a * b / 4 / wave  # for Ey = sin(πx/a)
    assert_allclose(guide.impedance("wave"), wave)
    assert_allclose(guide.impedance("power-voltage"), voltage**2 / (2 * power))
    assert_allclose(guide.impedance("voltage-current"), voltage / current)
    assert_allclose(guide.impedance("power-current"), 2 * power / current**2)


def test_te11_impedances_follow_from_its_fields():
    p = special.jnp_zeros(1, 1)[0]
    voltage = 2 * integrate.quad(lambda r: special.j1(p * r) / r, 0, 1)[0]
    twice_power = (
        np.pi * integrate.quad(lambda r: special.j1(p * r) ** 2 / r + r * (p * special.jvp(1, p * r)) ** 2, 0, 1)[0]
    )
    guide = lines.circular_waveguide(X_BAND, diameter=0.025)
    assert_allclose(guide.impedance("power-voltage") / guide.z0, voltage**2 / twice_power)
    assert_allclose(guide.impedance("voltage-current") / guide.z0, voltage / (2 * special.j1(p)))


@pytest.mark.parametrize(("mode", "reactance"), [("TE10", 1), ("TM11", -1)])
def test_below_cutoff_a_mode_decays_and_stores_energy(mode, reactance):
    cutoff = lines.rectangular_waveguide([1e9], **WR90, mode=mode).cutoff
    guide = lines.rectangular_waveguide([0.6 * cutoff, cutoff], **WR90, mode=mode)
    assert_allclose(guide.gamma, [0.8 * 2 * np.pi * cutoff / constants.c, 0], atol=1e-4)
    assert np.sign(guide.z0[0].imag) == reactance
    assert_allclose((abs(guide.network(0.01, z0=500).s[:, 0]) ** 2).sum(axis=1), 1)
    with pytest.raises(NetworkError, match="carries no wave"):
        guide.network(0.01)


def test_a_waveguide_section_is_matched_by_default():
    guide = lines.rectangular_waveguide(X_BAND, **WR90, conductivity=COPPER)
    assert_allclose(guide.network(0.1).s[:, 0], np.transpose([0 * X_BAND, np.exp(-0.1 * guide.gamma)]), atol=1e-14)


def test_modes_and_impedances_that_do_not_exist_are_refused():
    for mode in ("TM10", "TE00", "TEM", "TE101"):
        with pytest.raises(NetworkError, match="mode"):
            lines.rectangular_waveguide(X_BAND, **WR90, mode=mode)
    with pytest.raises(NetworkError, match="counts from 1"):
        lines.circular_waveguide(X_BAND, diameter=0.02, mode="TE10")
    with pytest.raises(NetworkError, match="no single voltage"):
        lines.circular_waveguide(X_BAND, diameter=0.02, mode="TE01").impedance("power-voltage")


@pytest.mark.parametrize("z0", [50, [30 + 5j, 75]])
def test_a_line_many_wavelengths_long_gives_its_constants_back(z0):
    line = lines.rlgc(np.linspace(5e9, 9e9, 201), **LOSSY)
    found = lines.extract_line(line.network(0.2, z0=z0).renormalize(z0, wave_definition="power"), "20 cm")
    for name, value in LOSSY.items():
        assert_allclose(getattr(found, name), value, rtol=1e-8)


def test_noise_does_not_cost_the_extracted_phase_a_turn():
    line = lines.rlgc(np.linspace(2e9, 20e9, 2001), **LOSSY)
    network = line.network(0.1)
    noisy = network.replace(s=network.s + 0.004 * random_network(1, f=line.f).s)
    assert_allclose(lines.extract_line(noisy, 0.1).gamma, line.gamma, rtol=2e-3)


def test_an_estimate_settles_the_turns_of_a_coarse_sweep():
    line = lines.rlgc([5e9, 7e9, 9e9], **LOSSY)
    assert_allclose(lines.extract_line(line.network(0.1), 0.1, eps_eff=3.5).gamma, line.gamma)
    with pytest.warns(VnakitWarning, match="how many wavelengths"):
        lines.extract_line(line.network(0.06), 0.06)


def test_extraction_names_half_wave_points_and_unlike_ends():
    line = lines.rlgc(F, resistance=1, inductance=4e-7, capacitance=1e-10)
    with pytest.warns(VnakitWarning, match="half wavelengths at 7.7 GHz to 8.1 GHz"):
        lines.extract_line(line.network(0.01), 0.01)
    short = line.network(0.002)
    with pytest.warns(VnakitWarning, match="not symmetric"):
        lines.extract_line(short.replace(s=short.s + np.diag([0.06, 0])), 0.002)
    with pytest.raises(NetworkError, match="no line"):
        lines.extract_line(vk.Network(F, [[0, 1], [1, 0]]), 0.01)


def test_a_waveguide_s_eps_eff_serves_as_the_estimate_of_trl():
    guide = lines.rectangular_waveguide(X_BAND, **WR90, conductivity=COPPER)
    left, right = (vk.Network(X_BAND, s) for s in ([[0.1, 0.9], [0.8j, 0.2j]], [[-0.1j, 0.7], [0.9, 0.05]]))

    def raw(s):
        return vk.cascade(left, vk.Network(X_BAND, s), right)

    lengths, dut = [0, 0.05, 0.06], random_network(3, f=X_BAND)
    calibration = vk.multiline_trl(
        lines=[raw(guide.network(length).s) for length in lengths],
        lengths=lengths,
        reflect=raw(-np.eye(2)),
        eps_eff=guide.eps_eff,
        switch_terms=False,
    )
    assert_allclose(calibration.correct(raw(dut.s)).s, dut.s, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*half wavelengths")
def test_a_waveguides_turns_of_phase_need_an_estimate():
    guide = lines.rectangular_waveguide(np.linspace(8.2e9, 12.4e9, 101), width=22.86e-3, height=10.16e-3)
    with pytest.warns(vk.VnakitWarning, match="wrong by whole turns"):
        lines.extract_line(guide.network(0.05), 0.05)
    found = lines.extract_line(guide.network(0.05), 0.05, eps_eff=1 - (6.5e9 / guide.f) ** 2)
    assert_allclose(found.gamma, guide.gamma, rtol=1e-9)
