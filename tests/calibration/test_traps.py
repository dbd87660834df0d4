"""Inputs that look ordinary and invite a wrong answer: each must come out right, or be warned of or refused."""

import numpy as np
import pytest
from calibration_helpers import Bench, C, codes, error_of, line_gamma, matched_line, two_port

import vnakit as vk
from helpers import F

WR90 = np.linspace(8.2e9, 12.4e9, 101)


def amplifier(f=F):
    return two_port(0.3, 2j, 0.05, -0.4j, f)


def guide(length):
    return vk.circuits.lines.rectangular_waveguide(WR90, width=22.86e-3, height=10.16e-3).network(length)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "f", [np.geomspace(1e5, 20e9, 201), np.r_[np.linspace(1e9, 1.001e9, 101), np.linspace(2e9, 20e9, 91)]]
)
def test_noise_on_close_points_does_not_flip_the_signs_of_far_ones(f, seed):
    bench = Bench(seed, f=f, noise=1e-4)
    lrm = vk.lrm(thru=bench.line(), reflect=bench.reflect(-1), load=bench.reflect(0))
    solr = vk.solr(**bench.sol(), thru=bench.line(np.exp(-2j * np.pi * f * 100e-12)), thru_delay=90e-12)
    assert max(error_of(calibration, bench, amplifier(f)).max() for calibration in (lrm, solr)) < 0.05


def test_a_shift_runs_along_the_lines_own_impedance():
    f = np.linspace(2e9, 12e9, 21)
    bench, gamma = Bench(f=f), line_gamma(f)
    thru, line = (bench.sweep(vk.circuits.line(f, length=each, gamma=gamma, impedance=40)) for each in (4e-3, 9e-3))
    given = {"thru": thru, "line": line, "reflect": bench.reflect(-1), "reflect_offset": -2e-3}
    shifted = vk.trl(**given, thru_length=4e-3, line_length=9e-3, line_impedance=40).shift_planes(length=-2e-3)
    assert error_of(shifted, bench, amplifier(f)).max() < 1e-12


@pytest.mark.parametrize(
    ("band", "lengths", "eps_eff", "estimate"),
    [
        ((76e9, 81e9), [0, 2.85e-3], 2.8, None),
        ((76e9, 81e9), [0, 9.7e-3], 2.8, 3.66),
        ((75e9, 110e9), [0, 1.8e-3, 3.6e-3], 5, None),
    ],
)
@pytest.mark.filterwarnings("ignore::vnakit.errors.VnakitWarning")
def test_whole_turns_missing_from_gamma_are_seen_in_its_slope(band, lengths, eps_eff, estimate):
    f = np.linspace(*band, 101)
    given = Bench(f=f).multiline(lengths, line_gamma(f, eps_eff))
    assert "uncertain-turns" in codes(vk.multiline_trl(**given, eps_eff=estimate))
    assert "uncertain-turns" not in codes(vk.multiline_trl(**given, eps_eff=eps_eff * 1.05))


@pytest.mark.filterwarnings("ignore:.*within 20 degrees")
def test_a_long_waveguide_line_is_not_taken_for_a_miscount():
    bench = Bench(f=WR90, noise=1e-4)
    standards = {"thru": bench.line(), "reflect": bench.reflect(-1), "line": bench.line(guide(0.03).s[:, 1, 0])}
    assert "uncertain-turns" not in codes(vk.trl(**standards, line_length=0.03, eps_eff=0.45))


@pytest.mark.parametrize("length", [0.04, 0.11, 0.17])
def test_a_waveguide_thru_needs_an_estimate_rather_than_a_delay(length):
    bench = Bench(f=WR90)
    given = {**bench.sol(), "thru": bench.line(guide(length).s[:, 1, 0])}
    with pytest.warns(vk.VnakitWarning, match="sign of all transmission"):
        vk.solr(**given, thru_delay=length / C)
    assert error_of(vk.solr(**given, thru_estimate=guide(length + 2e-3)), bench, amplifier(WR90)).max() < 1e-12


def test_a_waveguide_kits_impedance_is_only_a_label():
    bench, kit = Bench(f=WR90, ports=1), vk.CalKit.load("WR-90")
    offset = vk.Standard("reflect", bench.sweep(kit.find("reflect").network(WR90)))
    calibration = vk.sol(short=bench.reflect(-1), load=bench.reflect(0), extra=[offset], kit=kit, z0=75)
    assert abs(calibration.correct(bench.reflect(0.1)).s - 0.1).max() < 1e-12


def test_a_second_tier_takes_only_what_the_first_gives():
    bench = Bench()
    raw = {**bench.sol(), "thru": bench.line()}
    first = vk.solt(**raw).shift_planes(delay=-1e-11)
    second = vk.solt(**{kind: first.correct(sweep) for kind, sweep in raw.items()}, second_tier=True)
    both, once = vk.solt(**raw, first_tier=first), first.correct(bench.sweep(amplifier()))
    with pytest.raises(vk.CalibrationError, match="corrected already"):
        both.correct(both.correct(bench.sweep(amplifier())))
    with pytest.raises(vk.CalibrationError, match="refers to 75 ohm"):
        second.correct(once.renormalize(75))
    with pytest.raises(vk.CalibrationError, match="by this second tier already"):
        second.correct(second.correct(once))
    with pytest.warns(vk.VnakitWarning, match="Is it raw"):
        second.correct(bench.ratios(amplifier()))


def test_one_direction_is_not_taken_for_both():
    bench = Bench()
    given, forward = {**bench.sol(), "thru": bench.line()}, bench.ratios(amplifier())
    with pytest.raises(vk.CalibrationError, match="no sweep with port 2 driving"):
        vk.solt(**given).correct(forward.replace(s=forward.s * [1, 0]))
    with pytest.warns(vk.VnakitWarning, match="reverse sweep are the same"):
        vk.one_path(**given).correct(forward, forward)
    with pytest.raises(vk.CalibrationError, match="same reference impedance"):
        vk.one_path(**given).renormalize([50, 75]).correct(forward, bench.ratios(amplifier().flip()))


def test_terms_that_turn_nearly_once_a_step_are_not_interpolated_in_silence():
    f = np.linspace(1e9, 3e9, 21)
    cable = np.exp(-2j * np.pi * f * 8.5e-9)
    calibration = vk.sol(**{kind: vk.Network(f, g * cable) for kind, g in (("short", -1), ("open", 1), ("load", 0))})
    with pytest.warns(vk.VnakitWarning, match="too far apart for its cables"):
        calibration.correct(vk.Network([1.05e9], [0.5]), interpolate=True)


def test_trl_says_what_it_does_with_the_thru_and_the_reflect():
    f = np.linspace(8e9, 12e9, 21)
    bench = Bench(f=f)
    thru, line = (bench.sweep(matched_line(np.exp(-line_gamma(f) * each), f)) for each in (7e-3, 11e-3))
    given = {"line": line, "reflect": bench.reflect(-1)}
    with pytest.warns(vk.VnakitWarning, match="has no offset"):
        vk.trl(**given, thru=thru, thru_length=7e-3, line_length=11e-3, plane="ends")
    with pytest.warns(vk.VnakitWarning, match="planes are in its middle"):
        vk.trl(**given, thru=vk.Standard("thru", thru, delay=47e-12))


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda given: vk.Standard("thru", delay=42), "in seconds"),
        (lambda given: vk.Standard("load", definition=50), "not its ohms"),
        (lambda given: vk.solt(**given, sex="male"), "no kit"),
        (lambda given: vk.solt(**given, first_tier="run.h5"), "must be a Calibration"),
        (lambda given: vk.sol(extra=[given["load"]]), "needs its definition"),
        (lambda given: vk.assemble({(1, 2): amplifier()}, 50), "reflection up to 1"),
        (
            lambda given: vk.lrm(
                thru=given["thru"],
                reflect=given["short"],
                load=vk.Standard("load", given["load"], definition=0.01),
                load_resistance=50,
            ),
            "Keep one",
        ),
    ],
)
def test_a_figure_in_the_wrong_unit_or_without_a_use_is_refused(call, told):
    bench = Bench()
    with pytest.raises(vk.CalibrationError, match=told):
        call({**bench.sol(), "thru": bench.line()})


@pytest.mark.parametrize(("method", "ports"), [("sol", (1, 2)), ("one-path", (2, 1))])
def test_a_bench_recipe_with_the_wrong_ports_fails_before_any_connection(method, ports):
    recipe, asked = vk.Recipe(method, sweep=vk.Sweep.linear(1e9, 2e9, 11, ports=ports)), []
    with pytest.raises(vk.CalibrationError, match="sweep"):
        vk.calibrate(recipe, instrument="sim://pna", operator=asked.append)
    assert not asked
