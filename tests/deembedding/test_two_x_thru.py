import warnings

import numpy as np
import pytest
from deembedding_helpers import beatty, coupled, fixture, network, noisy, package, rms, series, shunt, trace, turned
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import reference_data
from vnakit.deembedding import from_two_x_thru

F = np.arange(1, 201) * 100e6


def board(f=F, dut=None, noise=0.0, seed=0, **details):
    half = fixture(f, **details)
    return network(f, half @ turned(half) if dut is None else half @ dut(f) @ turned(half), noise, seed)


def pair(f=F, dut=None, odd=47, even=58):
    return coupled(board(f, dut, z=odd), board(f, dut, z=even, eps_eff=3.7))


@pytest.fixture(scope="module")
def plain():
    return from_two_x_thru(board(z=47))


@pytest.fixture(scope="module")
def correcting():
    return from_two_x_thru(board(z=47), impedance_corrected=True)


def test_the_halves_are_the_true_fixtures_as_they_sit_in_the_chain(plain):
    true = network(F, fixture(F, z=47))
    assert abs(plain.left.s - true.s).max() < 2e-3
    assert abs(plain.right.s - true.flip().s).max() < 2e-3
    assert_allclose(vk.cascade(plain.left, plain.right).s, board(z=47).s, atol=1e-12)


def test_the_report_states_what_was_found(plain):
    report = plain.report(plain.remove(board(dut=beatty, z=47)))
    assert report.residual < 1e-12 and report.residual_db < 1e-10 and report.residual_degrees < 1e-10
    assert (report.usable_up_to, report.limited_by, report.warnings) == (20e9, "", ())
    assert report.classes["A"] < report.classes["B"] <= report.classes["C"]
    assert_allclose(report.impedances, 47, atol=0.8)
    assert_allclose(report.delays, 0.283e-9, rtol=0.03)
    assert set(report.dut_quality.grades.values()) == set(report.fixture_quality.grades.values()) == {"good"}


def test_an_amplifier_keeps_its_direction_and_raises_no_alarm(plain):
    amplifier = vk.Network(F, [[0.2, 0.02], [-6, -0.3]])
    half = network(F, fixture(F, z=47))
    assert abs(plain.remove(vk.cascade(half, amplifier, half.flip())).s - amplifier.s).max() < 0.01


def test_a_dc_point_changes_nothing_else(plain):
    f = np.concatenate([[0], F])
    with_dc = from_two_x_thru(board(f, z=47))
    assert np.array_equal(with_dc.left.f, f)
    assert_allclose(with_dc.left.s[1:], plain.left.s, atol=1e-7)
    assert_allclose(with_dc.remove(board(f, package, z=47)).s[0], network(f, package(f)).s[0], atol=1e-4)


@pytest.mark.parametrize(
    "f",
    [np.linspace(300e3, 20e9, 201), np.linspace(2.03e9, 20e9, 151), np.geomspace(10e6, 20e9, 401), F[3::4]],
    ids=["offset", "high start", "logarithmic", "coarse"],
)
def test_any_ordinary_sweep_gives_the_dut_on_its_own_grid(f):
    dut = from_two_x_thru(board(f, z=54, noise=3e-4)).remove(board(f, beatty, z=54))
    assert np.array_equal(dut.f, f)
    assert rms(dut, network(f, beatty(f))) < 3e-3


def test_noise_on_a_dense_sweep_turns_no_half_over():
    f = np.linspace(4e6, 20e9, 5000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vk.VnakitWarning)
        halves = from_two_x_thru(board(f, noise=0.03))
    assert abs(np.angle(halves.left.s[:, 1, 0] / network(f, fixture(f)).s[:, 1, 0])).max() < 0.15


def test_unequal_launches_stay_on_their_own_sides():
    jw = 2j * np.pi * F  # a capacitance and an inductance of equal delay
    left, right = shunt(jw * 100e-15) @ trace(F, 0.04), turned(series(jw * 250e-12) @ trace(F, 0.04))
    dut = from_two_x_thru(network(F, left @ right)).remove(network(F, left @ package(F) @ right))
    assert rms(dut, network(F, package(F))) < 3e-3


@pytest.mark.parametrize("dut", [beatty, package])
def test_impedance_correction_follows_each_board(plain, correcting, dut):
    measured, true = board(dut=dut, z=51, noise=3e-4), network(F, dut(F))
    with pytest.warns(vk.VnakitWarning, match="[78]% above that of the 2x-thru"):
        assert rms(plain.remove(measured, passive=False), true) > 0.04
    assert rms(correcting.remove(measured), true) < 6e-3
    assert_allclose(correcting.fitted_to(measured).report().impedances, 51, atol=0.8)


def test_impedance_correction_ignores_an_echo_long_after_the_fixture(correcting):
    def cable(f):
        return trace(f, 0.2, 50, tan_delta=0.002, copper=0.2) @ series(100 + 0 * f)

    assert rms(correcting.remove(board(dut=cable, z=50)), network(F, cable(F))) < 6e-3


def test_impedance_correction_warns_when_the_far_launch_wraps_onto_the_near_one():
    f = np.linspace(10e6, 20e9, 31)
    with pytest.warns(vk.VnakitWarning, match="repeat every 1.5 ns"):
        from_two_x_thru(board(f), impedance_corrected=True).remove(board(f, beatty), passive=False)


@pytest.mark.parametrize("side", ["left", "right"])
def test_one_half_serves_a_one_port_dut(side):
    load = vk.Network.from_z(F, 30 + 2j * np.pi * F * 0.2e-9)
    measured = vk.cascade(network(F, fixture(F, z=50)), load)
    assert rms(from_two_x_thru(board(z=47), impedance_corrected=True, side=side).remove(measured), load) < 8e-3


def test_the_reference_impedance_of_the_files_is_kept():
    thru, measured, true = (n.replace(z0=75) for n in (board(z=48), board(dut=package, z=48), network(F, package(F))))
    dut = from_two_x_thru(thru).remove(measured.renormalize(50))
    assert (dut.z0 == 75).all() and rms(dut, true) < 5e-3


@pytest.mark.parametrize(("order", "pairs"), [([1, 2, 3, 4], None), ([1, 3, 2, 4], [(1, 3), (2, 4)])])
def test_a_differential_thru_is_split_in_either_port_order(order, pairs):
    true = coupled(network(F, package(F)), network(F, package(F))).select_ports(order)
    halves = from_two_x_thru(pair().select_ports(order), pairs=pairs, impedance_corrected=True)
    measured = pair(dut=package, odd=50, even=56).select_ports(order)
    assert rms(halves.remove(measured), true) < 4e-3
    assert_allclose(halves.report().impedances, 94, atol=1.5)
    assert rms(halves.embed(true), pair(dut=package).select_ports(order)) < 2e-3


def test_skew_within_a_pair_is_removed_with_the_fixtures():
    half = coupled(network(F, fixture(F, launch=0.3)), network(F, fixture(F, launch=0.3)))
    skewed = half.shift_planes([0, 0, 1e-12, -1e-12])
    true = coupled(network(F, package(F)), network(F, package(F)))
    halves = from_two_x_thru(vk.cascade(skewed, skewed.flip()))
    assert rms(halves.remove(vk.cascade(skewed, true, skewed.flip())), true) < 5e-3


def test_the_wrong_port_order_is_refused_with_the_right_one():
    with pytest.raises(vk.NetworkError, match=r"probably \(1, 3\) and \(2, 4\)"):
        from_two_x_thru(pair().select_ports([1, 3, 2, 4]))


@pytest.mark.parametrize("top", [1e9, 4e9])
def test_a_short_thru_warns_and_is_still_split(top):
    f = np.linspace(top / 50, top, 50)
    with pytest.warns(vk.VnakitWarning, match="too short"):
        halves = from_two_x_thru(board(f, length=0.015))
    dut = halves.remove(board(f, package, length=0.015))
    assert "too short" in dut.warnings[0]
    assert rms(dut, network(f, package(f))) < 0.02


def test_an_ideal_thru_splits_into_ideal_thrus():
    with pytest.warns(vk.VnakitWarning, match="too short"):
        assert_allclose(from_two_x_thru(vk.circuits.thru(F)).left.s, vk.circuits.thru(F).s, atol=1e-15)


def test_a_badly_matched_thru_warns_from_where_it_fails():
    thru = board(launch=3)
    with pytest.warns(vk.VnakitWarning, match="good enough only up to.*return loss"):
        report = from_two_x_thru(thru).report()
    good = report.usable_up_to >= F
    assert 5e9 < report.usable_up_to < 15e9 and thru.db[good, 0, 0].max() < -5


def test_a_thru_that_is_not_reciprocal_shows_in_the_residual():
    thru = board()
    with pytest.warns(vk.VnakitWarning, match="residual"):
        report = from_two_x_thru(thru.replace(s=thru.s * [[1, 1.05], [1, 1]])).report()
    assert report.residual_db == pytest.approx(0.21, abs=0.02)


@pytest.mark.parametrize(
    ("thru", "message"),
    [
        (board(F[11::12]), r"too fast for steps of 1.2 GHz.* \d{3} MHz or less"),
        (board(F[:5]), "at least 10"),
        (noisy(vk.Network(F, np.eye(2)), 1e-3), "transmits nothing"),
        (vk.Network(F, 1), "is a 1-port"),
        (board().replace(s=board().s * [[1, -1], [-1, 1]]), "reversed"),
        ("thru.s2p", "vnakit.read"),
    ],
)
def test_what_cannot_be_split_is_refused(thru, message):
    with pytest.raises(vk.NetworkError, match=message):
        from_two_x_thru(thru)


def test_impedance_correction_keeps_the_delay_of_measured_lines():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vk.VnakitWarning)  # the recipe's own doubts
        cal = vk.calibrate(reference_data("onwafer-multiline", "multiline.toml"))
        thru, long = (
            cal.correct(vk.read(reference_data("onwafer-multiline", f"MPI_line_{um}u.s2p"))) for um in (3500, 5250)
        )
        dut = from_two_x_thru(thru, impedance_corrected=True).remove(long)
    assert abs(np.angle(dut.s[:, 1, 0] * thru.s[:, 1, 0] / long.s[:, 1, 0])[-200:].mean()) < 0.02


def test_another_grid_needs_interpolation(plain, correcting):
    f = np.linspace(F[0], F[-1], 333)
    for halves in (plain, correcting):
        with pytest.raises(vk.NetworkError, match="interpolate=True"):
            halves.remove(board(f, package, z=47))
        assert rms(halves.remove(board(f, package, z=47), interpolate=True), network(f, package(f))) < 3e-3


@pytest.mark.parametrize(("kind", "suffix", "limit"), [("se", "s2p", 0.040), ("diff", "s4p", 0.044)])
def test_the_reference_boards_are_recovered(kind, suffix, limit):
    names = ("2xthru", "fdf", "dut_true")
    thru, measured, true = (vk.read(reference_data("two-x-thru", f"{kind}_{name}.{suffix}")) for name in names)
    assert rms(from_two_x_thru(thru, impedance_corrected=True).remove(measured), true) < limit
