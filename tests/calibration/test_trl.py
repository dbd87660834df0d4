import numpy as np
import pytest
import skrf
from calibration_helpers import Bench, C, error_of, line_gamma, matched_line, reflects
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

seeds = st.integers(0, 10**6)
BAND = np.linspace(2e9, 10e9, 81)
DUT = random_network(1, f=BAND)
GAMMA = line_gamma(BAND)
ignore_weak_bands = pytest.mark.filterwarnings("ignore:.*within 20 degrees")


@given(seeds)
def test_trl_recovers_a_dut_under_any_error_boxes(seed):
    bench = Bench(seed, f=BAND, rough=True, mismatch=0.8)
    assert error_of(vk.trl(**bench.trl()), bench, DUT).max() < 1e-11


@given(seeds)
def test_multiline_recovers_a_dut_and_the_lines_under_any_error_boxes(seed):
    bench = Bench(seed, rough=True, mismatch=0.8)
    calibration = vk.multiline_trl(**bench.multiline(), eps_eff=3)
    assert error_of(calibration, bench, random_network(seed)).max() < 1e-11
    assert_allclose(calibration.gamma, line_gamma(F), rtol=1e-11)
    assert_allclose(calibration.line_loss, 2 * np.sqrt(F / 1e9) * 8.685889638, rtol=1e-8)
    assert_allclose(calibration.eps_eff.real, 4, rtol=3e-3)


@pytest.mark.parametrize("loss", [0, 2])
@pytest.mark.parametrize("reflect", [-1, 1])
def test_matched_standards_and_ideal_boxes_solve_exactly(loss, reflect):
    line = matched_line(np.exp(-line_gamma(BAND, loss=loss) * 6e-3), BAND)
    calibration = vk.trl(
        thru=matched_line(1, BAND), reflect=reflects(reflect, reflect, f=BAND), line=line,
        reflect_estimate=reflect, switch_terms=False,
    )  # fmt: skip
    assert_allclose(calibration.correct(DUT).s, DUT.s, atol=1e-14)


def test_dc_and_an_exact_half_turn_are_flagged_and_finite():
    f = np.linspace(0, 10e9, 11)
    passed = np.exp(-1j * np.pi * f / 5e9).round(12)
    standards = {"thru": matched_line(1, f), "reflect": reflects(-1, -1, f=f), "line": matched_line(passed, f)}
    with pytest.warns(vk.VnakitWarning, match="0 Hz, 5 GHz, 10 GHz"):
        calibration = vk.trl(**standards, switch_terms=False)
        assert_allclose(calibration.correct(random_network(1, f=f)).s, random_network(1, f=f).s, atol=1e-12)


@pytest.mark.parametrize("eps_eff", [3, 4, 5.5])
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_line_of_several_half_turns_is_right_between_its_flagged_bands(eps_eff, noise):
    f = np.linspace(0.5e9, 20e9, 801)
    bench, dut, gamma = Bench(f=f, noise=noise), random_network(1, f=f), line_gamma(f, loss=0.1)
    with pytest.warns(vk.VnakitWarning, match="within 20 degrees"):
        calibration = vk.trl(**bench.trl(20e-3, gamma), line_length=20e-3, eps_eff=eps_eff)
        error = error_of(calibration, bench, dut)
    (finding,) = calibration.diagnostics.findings
    good = abs(np.sin(gamma.imag * 20e-3)) > np.sin(np.radians(20))
    assert (finding.where == good).sum() <= 2
    assert error[good].max() < 1e-11 + 100 * noise
    assert_allclose(calibration.gamma[good], gamma[good], rtol=1e-11 + 20 * noise)
    assert_allclose(calibration.diagnostics.conditioning[good], 1 / abs(np.sin(gamma.imag * 20e-3))[good], rtol=0.02)


def test_a_band_that_starts_past_a_full_turn_takes_its_turns_from_eps_eff():
    f = np.linspace(15e9, 16e9, 21)
    bench, gamma = Bench(f=f), line_gamma(f)
    calibration = vk.trl(**bench.trl(12e-3), line_length=12e-3, eps_eff=4.6)
    assert_allclose(calibration.gamma, gamma, rtol=1e-11)


@ignore_weak_bands
def test_the_root_behind_nearly_total_mismatch_follows_the_line():
    bench = Bench(f=BAND)
    bench.e11 = bench.e11 / abs(bench.e11) * np.where((BAND > 5e9) & (BAND < 6e9), 1.02, 0.5)[:, None]
    with pytest.warns(vk.VnakitWarning, match="match above 1"):
        assert error_of(vk.trl(**bench.trl()), bench, DUT).max() < 1e-9


def test_a_reflect_that_drifts_from_its_estimate_keeps_its_sign():
    bench, short = Bench(f=BAND), -np.exp(-2 * GAMMA * 2.5e-3)
    assert np.ptp(np.unwrap(np.angle(short))) > np.pi / 2
    assert error_of(vk.trl(**bench.trl(reflect=short)), bench, DUT).max() < 1e-11


def test_a_far_reflect_needs_its_offset():
    bench, offset = Bench(f=BAND), 9e-3
    standards = bench.trl(reflect=np.exp(-2 * GAMMA * offset)) | {"reflect_estimate": 1, "line_length": 6e-3}
    assert error_of(vk.trl(**standards, reflect_offset=offset), bench, DUT).max() < 1e-11
    with pytest.warns(vk.VnakitWarning, match="far from its estimate"):
        vk.trl(**standards)


def test_the_planes_are_in_the_middle_of_the_thru_or_at_its_ends():
    bench, half = Bench(f=BAND), matched_line(np.exp(-GAMMA * 1e-3), BAND)
    standards = bench.multiline((2e-3, 8e-3, 4e-3)) | {"reflect_offset": -1e-3}
    middle, ends = vk.multiline_trl(**standards), vk.multiline_trl(**standards, plane="ends")
    assert "middle" in middle.reference and "ends" in ends.reference
    assert_allclose(middle.correct(bench.sweep(vk.cascade(half, DUT, half))).s, DUT.s, atol=1e-11)
    assert error_of(ends, bench, DUT).max() < 1e-11
    assert error_of(middle.shift_planes(length=-1e-3), bench, DUT).max() < 1e-11


def test_a_line_may_be_shorter_than_the_thru():
    bench = Bench(f=BAND)
    standards = bench.multiline((8e-3, 2e-3)) | {"reflect_offset": -4e-3}
    assert error_of(vk.multiline_trl(**standards, plane="ends"), bench, DUT).max() < 1e-11


@pytest.mark.parametrize("known", ["line_impedance", "line_capacitance", None])
def test_a_line_that_is_not_50_ohm_is_the_reference_until_renormalised(known):
    capacitance = 190e-12
    bench, impedance = Bench(f=BAND), GAMMA / (2j * np.pi * BAND * capacitance)
    cosh, sinh = np.cosh(GAMMA * 6e-3), np.sinh(GAMMA * 6e-3)
    line = vk.Network.from_abcd(BAND, np.array([[cosh, impedance * sinh], [sinh / impedance, cosh]]).transpose(2, 0, 1))
    options = {known: impedance if known == "line_impedance" else capacitance} if known else {}
    calibration = vk.trl(**bench.trl() | {"line": bench.sweep(line)}, line_length=6e-3, **options)
    result = calibration.correct(bench.sweep(DUT))
    assert_allclose(result.s, (DUT if known else DUT.renormalize(impedance, wave_definition="pseudo")).s, atol=1e-11)
    assert ("not known" in result.comments[1]) == (known is None)


def test_switch_terms_are_taken_by_name_and_swapping_them_shows():
    bench = Bench(f=BAND)
    standards = {kind: sweep.ratios for kind, sweep in bench.trl().items()}
    forward, reverse = (vk.Network(BAND, bench.switch[:, port]) for port in (1, 0))
    for given_as in ({"reverse": reverse, "forward": forward}, bench.switch_terms):
        assert error_of(vk.trl(**standards, switch_terms=given_as), bench, DUT).max() < 1e-11
    with pytest.warns(vk.VnakitWarning):
        swapped = vk.trl(**standards, switch_terms={"forward": reverse, "reverse": forward})
        assert error_of(swapped, bench, DUT).max() > 1e-2
    with pytest.raises(vk.CalibrationError, match="by name"):
        vk.trl(**standards, switch_terms=(forward, reverse))


@pytest.mark.parametrize(("switch_terms", "word"), [(None, "absent"), (matched_line(0, BAND), "zero")])
def test_missing_switch_terms_are_reported_and_the_twelve_terms_stay_finite(switch_terms, word):
    bench = Bench(f=BAND, switch=0)
    with pytest.warns(vk.VnakitWarning, match=f"needs switch terms, but they are {word}"):
        calibration = vk.trl(**{kind: raw.ratios for kind, raw in bench.trl().items()}, switch_terms=switch_terms)
    assert error_of(vk.Calibration.from_error_terms(calibration.error_terms), bench, DUT).max() < 1e-11


def test_multiline_is_right_where_any_pair_is_good():
    f = np.linspace(2e9, 30e9, 281)
    bench, gamma = Bench(f=f, noise=1e-4), line_gamma(f, loss=0)
    calibration = vk.multiline_trl(**bench.multiline((0, C / 40e9, 1.5e-3), gamma))
    assert calibration.diagnostics.ok
    assert error_of(calibration, bench, random_network(1, f=f)).max() < 1e-2


@pytest.mark.parametrize("corrupt", [0, 1, 3, "reflect"])
@pytest.mark.parametrize("point", [0, 1, 40])
def test_one_corrupt_point_harms_no_other(corrupt, point, recwarn):
    bench = Bench()
    standards = bench.multiline(reflect=-np.exp(-2 * line_gamma(F) * 3e-3))
    s = np.array((standards["reflect"] if corrupt == "reflect" else standards["lines"][corrupt]).ratios.s)
    s[point] = [[0.7j, -0.2], [0.5, 0.4 - 0.6j]]
    if corrupt == "reflect":
        standards["reflect"] = vk.Network(F, s)
    else:
        standards["lines"][corrupt] = vk.Network(F, s)
    calibration = vk.multiline_trl(**standards, eps_eff=4, switch_terms=bench.switch_terms)
    assert np.delete(error_of(calibration, bench, random_network(1)), point).max() < 1e-11
    assert_allclose(np.delete(calibration.gamma, point), np.delete(line_gamma(F), point), rtol=1e-10)
    assert corrupt == "reflect" or any(finding.where[point] for finding in calibration.diagnostics.findings)


def test_several_reflects_are_averaged_and_a_wrong_estimate_among_them_is_named():
    bench = Bench(noise=1e-3)
    standards = bench.multiline() | {"reflect": [bench.reflect(g) for g in (-1, 0.9, -0.9, 1)]}
    one = vk.multiline_trl(**standards | {"reflect": standards["reflect"][0]})
    four = vk.multiline_trl(**standards, reflect_estimate=[-1, 1, -1, 1])
    with pytest.warns(vk.VnakitWarning, match="disagree on the sign"):
        vk.multiline_trl(**standards, reflect_estimate=-1)
    bench.noise, dut = 0, reflects(0.9j, -0.9j)
    assert error_of(four, bench, dut).mean() < error_of(one, bench, dut).mean()


def test_a_reflect_may_be_measured_on_one_port_at_a_time():
    bench = Bench(f=BAND)
    reflect = {port: bench.sweep(reflects(-0.9, f=BAND), (port,)) for port in (1, 2)}
    assert error_of(vk.trl(**bench.trl() | {"reflect": reflect}), bench, DUT).max() < 1e-11


def test_multiline_is_as_accurate_in_noise_as_scikit_rfs_optimal_solver():
    bench, dut = Bench(noise=1e-3), random_network(1)
    standards = bench.multiline((0, 1e-3, 3e-3, 7e-3, 12e-3, 19e-3), reflect=-1)
    convert = lambda network: skrf.Network(f=F, s=network.s, f_unit="Hz")  # noqa: E731
    theirs = skrf.calibration.TUGMultilineTRL(
        line_meas=[convert(line.ratios) for line in standards["lines"]], line_lengths=standards["lengths"], er_est=4,
        reflect_meas=[convert(standards["reflect"].ratios)], reflect_est=[-1],
        switch_terms=[convert(vk.Network(F, bench.switch[:, port])) for port in (1, 0)],
    )  # fmt: skip
    ours = vk.multiline_trl(**standards, switch_terms=bench.switch_terms)
    bench.noise = 0
    raw = bench.ratios(dut)
    errors = [np.linalg.norm(s - dut.s) for s in (ours.correct(raw).s, theirs.apply_cal(convert(raw)).s)]
    assert errors[0] < 1.01 * errors[1]
    assert np.linalg.norm(ours.gamma - line_gamma(F)) < 1.01 * np.linalg.norm(theirs.gamma - line_gamma(F))


def test_a_waveguide_kit_supplies_the_estimate_of_its_line():
    f, kit = np.linspace(8.2e9, 12.4e9, 43), vk.CalKit.load("WR-90")
    bench, dut = Bench(f=f), random_network(1, f=f)
    standards = {"thru": bench.line(), "reflect": bench.reflect(-1), "line": bench.sweep(kit.find("line").network(f))}
    assert error_of(vk.trl(**standards, kit=kit), bench, dut).max() < 1e-11


def test_a_sweep_longer_than_a_block_is_solved_whole():
    f = np.linspace(2e9, 10e9, 20_001)
    bench, dut = Bench(f=f), random_network(2, f=f)
    assert error_of(vk.multiline_trl(**bench.multiline()), bench, dut).max() < 1e-11
