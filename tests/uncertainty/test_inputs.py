"""Declaring inputs, and what is said about those that are missing or wrong."""

import tracemalloc

import numpy as np
import pytest
from calibration_helpers import Bench, reflects
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import random_complex
from vnakit.calibration.certificates import Certificate

F = np.linspace(2e9, 9e9, 8)
PORT, BENCH = Bench(4, 1, F), Bench(3, 2, F)
CERTIFICATE = """Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]
0, 0, 0, 0, 0, 0, 0
1e10, 0, 0, 4e-6, 0, 0, 1e-6
"""


def test_nothing_is_assumed():
    with pytest.raises(vk.CalibrationError, match="nothing to propagate"):
        vk.sol(**PORT.sol()).propagate(PORT.reflect(0.5))
    assert not any(each.covariance([1e9]) for each in vk.CalKit.load("85033E").standards)


def test_what_is_not_counted_is_named():
    calibration = vk.trl(**BENCH.trl(), thru_length=0, line_length=6e-3, plane="ends", line_impedance=50)
    (note,) = calibration.propagate(BENCH.line(0.5), uncertainty={"noise": 1e-4}).notes
    for what in ("mismatch of the line", "length of the line", "asymmetry", "switch terms", "line impedance", "drift"):
        assert what in note
    assert "noise" not in note


def test_an_input_that_the_method_cannot_use_is_named():
    load = vk.Standard("load", PORT.reflect(0), uncertainty={"definition": 0.002, "length": 1e-6})
    result = vk.sol(**PORT.sol() | {"load": load}).propagate(PORT.reflect(0.5), uncertainty={"left": 0.01})
    assert sum("has no effect" in note for note in result.notes) == 2


def test_a_forward_sweep_alone_says_that_its_model_leaves_errors():
    calibration = vk.one_path(**BENCH.sol(), thru=BENCH.line(), uncertainty={"noise": 1e-4})
    with pytest.warns(vk.VnakitWarning):
        result = calibration.propagate(BENCH.line(0.5))
    assert "leaves uncorrected" in result.notes[0]
    assert (result.db_interval().high[:, :, 1] == -np.inf).all()


def test_imported_terms_count_as_exact_and_say_so():
    imported = vk.Calibration.from_error_terms(vk.solt(**BENCH.sol(), thru=BENCH.line()).error_terms)
    result = imported.propagate(BENCH.line(0.5), uncertainty={"noise": 1e-4})
    assert list(result.budget) == ["noise of the DUT"] and "count as exact" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertainty": {"nois": 1e-4}}, "unknown key 'nois'.*noise"),
        ({"uncertainty": {"noise": -80}}, "not in dB"),
        ({"uncertainty": {"drift": float("nan")}}, "finite"),
        ({"uncertainty": {"drift": True}}, "finite number"),
        ({"uncertainty": {"shift": {"length": 5}}}, "Check its unit"),
        ({"uncertainty": {"drift": [["3 GHz", 1e-3], ["9 GHz", 1e-3]]}}, "uncertainty of drift"),
        ({"uncertainty": {"drift": [1e-3, 2e-3]}}, "rows of two"),
        ({"uncertainty": {"noise": [PORT.reflect(0)]}}, "two or more"),
        ({"uncertainty": {"noise": [PORT.reflect(0)] * 2}}, "same sweep"),
        ({"uncertainty": {"noise": [PORT.reflect(0), PORT.reflect(1)]}}, "one device"),
        ({"uncertainty": 0.01}, "expected a table"),
        ({"draws": 5}, "100 or more"),
        ({"draws": 100, "seed": -1}, "seed"),
        ({"shift": {"dealy": 1e-12}}, "delay"),
    ],
)
def test_a_faulty_input_is_refused(options, message):
    with pytest.raises(vk.VnakitError, match=message):
        vk.sol(**PORT.sol(), uncertainty={"noise": 1e-4}).propagate(PORT.reflect(0.5), **options)


def test_regions_from_two_repeats_hold_the_truth_nearly_as_often_as_they_say():
    f, rng = np.linspace(2e9, 9e9, 3000), np.random.default_rng(0)
    calibration = vk.sol(**{kind: reflects(g, f=f) for kind, g in {"short": -1, "open": 1, "load": 0}.items()})
    *repeats, raw = (reflects(0.5 + 1e-13 * f * random_complex(rng, len(f)), f=f) for _ in range(3))
    result = calibration.propagate(raw, uncertainty={"dut_noise": repeats})
    assert 0.93 < 1 - vk.verify(result, reflects(0.5, f=f)).failed.mean() < 0.96


def test_too_few_repeats_of_too_few_points_warn():
    noisy = Bench(4, 1, F, noise=1e-4)
    with pytest.warns(vk.VnakitWarning, match="only roughly"):
        result = vk.sol(**PORT.sol()).propagate(
            PORT.reflect(0), uncertainty={"noise": [noisy.reflect(0) for _ in "ab"]}
        )
    assert len(result.network.warnings) == 1


@pytest.mark.parametrize(
    ("top", "load"),
    [
        ("", 'definition = "load.csv"'),
        ("z0 = 75", 'definition = "load.csv"'),
        ("", 'uncertainty = "load.csv"'),
        ('kit = "kit.toml"', ""),
    ],
)
def test_a_certificate_in_a_recipe_or_a_kit_counts_and_its_placeholder_at_dc_does_not(tmp_path, top, load):
    (tmp_path / "load.csv").write_text(CERTIFICATE)
    kit = "".join(f'[[standard]]\nkind = "{kind}"\n' for kind in ("short", "open", "load"))
    (tmp_path / "kit.toml").write_text(kit + 'data = "load.csv"')
    recipe = f'method = "sol"\n{top}\n'
    for kind, raw in PORT.sol().items():
        vk.write(raw.ratios, tmp_path / f"{kind}.s1p")
        recipe += f'[[standard]]\nkind = "{kind}"\nraw = "{kind}.s1p"\n'
    (tmp_path / "sol.toml").write_text(recipe + load)
    result = vk.calibrate(tmp_path / "sol.toml").propagate(PORT.reflect(0))
    assert_allclose(result.network.s, 0, atol=1e-12)
    assert_allclose(result.covariance, np.tile(np.diag([4e-6, 1e-6]), (len(F), 1, 1)), atol=1e-11)


def test_a_certificate_of_other_ports_is_refused():
    wrong = Certificate(BENCH.line().ratios, np.tile(1e-6 * np.eye(8), (len(F), 1, 1)))
    calibration = vk.sol(**PORT.sol() | {"load": vk.Standard("load", PORT.reflect(0), uncertainty=wrong)})
    with pytest.raises(vk.CalibrationError, match="not that of a 1-port"):
        calibration.propagate(PORT.reflect(0))


def test_monte_carlo_needs_no_more_memory_for_more_draws():
    bench = Bench(4, 1, np.linspace(2e9, 9e9, 500))
    calibration, raw = vk.sol(**bench.sol(), uncertainty={"dut_noise": 1e-4}), bench.reflect(0.5)

    def peak(draws):
        tracemalloc.start()
        try:
            calibration.propagate(raw, draws=draws)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert 1.2 * peak(100) > peak(1000)
