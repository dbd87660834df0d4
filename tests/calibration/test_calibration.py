import random

import numpy as np
import pytest
from calibration_helpers import Bench, error_of, matched_line, reflects, two_port
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

DUT = random_network(1)
LEFT = two_port(0.1j, 0.9 * np.exp(-2j * np.pi * F * 50e-12), 0.8 * np.exp(-2j * np.pi * F * 60e-12), 0.2)
RIGHT = two_port(-0.15, 0.7j, 0.6 * np.exp(-2j * np.pi * F * 90e-12), 0.05 - 0.1j)
SOLVERS = {
    "solt": lambda bench: vk.solt(**bench.sol(), thru=bench.line()),
    "solr": lambda bench: vk.solr(**bench.sol(), thru=bench.line(0.9)),
    "multiline": lambda bench: vk.multiline_trl(**bench.multiline()),
}


@pytest.fixture
def bench():
    return Bench(3)


@pytest.fixture(params=SOLVERS)
def calibration(request, bench):
    return SOLVERS[request.param](bench)


def test_twelve_terms_and_error_boxes_convert_both_ways(calibration, bench):
    assert_allclose(calibration.switch_terms.s, bench.switch_terms.s, atol=1e-12)
    imported = vk.Calibration.from_error_terms(calibration.error_terms)
    assert error_of(imported, bench, DUT).max() < 1e-12
    assert_allclose(imported.model.as_error_boxes().correct(bench.ratios(DUT).s), DUT.s, atol=1e-12)
    assert_allclose(calibration.model.measure(DUT.s), bench.ratios(DUT).s, atol=1e-12)


def test_the_error_boxes_cascade_to_what_was_measured(calibration, bench):
    left, right = calibration.error_boxes
    raw = bench.sweep(DUT)
    assert_allclose(vk.cascade(left, DUT, right).s, raw.b @ np.linalg.inv(raw.a), atol=1e-12)
    assert_allclose(left.s[:, 1, 0], left.s[:, 0, 1], atol=1e-12)


def test_absorbed_fixtures_are_removed(calibration, bench):
    raw = bench.sweep(vk.cascade(LEFT, DUT, RIGHT))
    assert_allclose(calibration.absorb(LEFT, RIGHT).correct(raw).s, DUT.s, atol=1e-12)
    assert_allclose(calibration.absorb(at={2: RIGHT.flip()}).absorb(LEFT).correct(raw).s, DUT.s, atol=1e-12)


def test_a_fixture_with_other_impedances_is_absorbed_as_the_same_circuit(calibration, bench):
    result = calibration.absorb(LEFT.renormalize([30 + 5j, 75 - 20j])).correct(bench.sweep(vk.cascade(LEFT, DUT)))
    assert_allclose(result.z0[0], [75 - 20j, 50])
    assert_allclose(result.renormalize(50).s, DUT.s, atol=1e-12)


def test_a_one_path_calibration_absorbs_fixtures_that_stay_with_the_ports(bench):
    calibration = vk.one_path(**bench.sol(), thru=bench.line()).absorb(LEFT, RIGHT)
    forward, reverse = (bench.sweep(vk.cascade(LEFT, dut, RIGHT)) for dut in (DUT, DUT.flip()))
    assert_allclose(calibration.correct(forward, reverse).s, DUT.s, atol=1e-12)


def test_shifting_a_calibration_equals_shifting_its_results(calibration, bench):
    shift = {"delay": [12e-12, -30e-12], "loss": 0.2, "loss_frequency": 1e9}
    assert_allclose(
        calibration.shift_planes(**shift).correct(bench.sweep(DUT)).s, DUT.shift_planes(**shift).s, atol=1e-12
    )


def test_renormalising_a_calibration_equals_renormalising_its_results(calibration, bench):
    result = calibration.renormalize([75, 20 + 9j]).correct(bench.sweep(DUT))
    assert_allclose(result.s, DUT.renormalize([75, 20 + 9j], wave_definition="pseudo").s, atol=1e-12)
    assert result.wave_definition == "pseudo"


def test_the_order_of_the_standards_changes_nothing(calibration, bench):
    raw, standards = bench.sweep(DUT), list(calibration.recipe.standards)
    for seed in range(3):
        random.Random(seed).shuffle(standards)
        assert calibration.resolve(standards=standards).correct(raw) == calibration.correct(raw)


def test_a_record_restores_everything(calibration, bench):
    adjusted = calibration.absorb(LEFT).shift_planes(1e-12).renormalize(75)
    restored, raw = vk.Calibration.from_record(adjusted.to_record()), bench.sweep(DUT)
    assert restored.correct(raw) == adjusted.correct(raw) == restored.resolve().correct(raw)
    assert str(restored) == str(adjusted)


def test_solving_again_with_the_right_kit_mends_the_result(bench):
    kit = vk.CalKit.load("85033E")
    standards = {kind: bench.reflect(kit.find(kind).network(F).s[:, 0, 0]) for kind in ("short", "open", "load")}
    wrong, dut = vk.sol(**standards), reflects(0.5j)
    assert error_of(wrong, bench, dut).max() > 0.1
    assert error_of(wrong.resolve(kit=kit), bench, dut).max() < 1e-13


def test_another_grid_is_refused_or_interpolated_on_request(calibration):
    f = np.linspace(2.03e9, 7.01e9, 30)
    dut = random_network(1, f=f)
    raw = Bench(3, f=f).sweep(dut)
    with pytest.raises(vk.CalibrationError, match=r"different frequency grids.*interpolate=True"):
        calibration.correct(raw)
    assert_allclose(calibration.correct(raw, interpolate=True).s, dut.s, atol=1e-4)


def test_nothing_is_extrapolated(calibration):
    with pytest.raises(vk.VnakitError, match="Nothing is extrapolated"):
        calibration.correct(random_network(1, f=F * 1.1), interpolate=True)


def test_a_grid_that_differs_by_rounding_is_the_same(calibration, bench):
    raw = bench.ratios(DUT)
    assert_allclose(calibration.correct(raw.replace(f=F * (1 + 1e-9))).s, DUT.s, atol=1e-12)


def test_corrected_data_is_refused_as_raw(calibration, bench):
    corrected = calibration.correct(bench.sweep(DUT))
    with pytest.raises(vk.CalibrationError, match="corrected already"):
        calibration.correct(corrected)
    with pytest.raises(vk.CalibrationError, match=r"corrected already.*second_tier"):
        vk.solt(**bench.sol(), thru=corrected)


@pytest.mark.parametrize("chained", [False, True])
def test_a_second_tier_finds_the_fixtures(bench, chained):
    first, left = SOLVERS["solt"](bench), LEFT.replace(s=(LEFT.s + LEFT.s.transpose(0, 2, 1)) / 2)

    def measure(device):
        raw = bench.sweep(vk.cascade(left, device, RIGHT))
        return raw if chained else first.correct(raw)

    standards = {kind: measure(reflects(g, g)) for kind, g in (("short", -1), ("open", 1), ("load", 0))}
    tier = {"first_tier": first} if chained else {"second_tier": True}
    second = vk.Calibration.from_record(vk.solr(**standards, thru=measure(matched_line(0.9)), **tier).to_record())
    assert_allclose(second.correct(measure(DUT)).s, DUT.s, atol=1e-12)
    for found, fixture in zip(second.error_boxes, (left, RIGHT), strict=True):
        assert_allclose(found.s, fixture.s, atol=1e-12)


def test_a_sweep_from_another_instrument_is_reported(bench):
    def on(serial, raw):
        return vk.RawSweep(raw.f, raw.a, raw.b, identity=vk.Identity("Maker", "Model", serial))

    calibration = vk.sol(**{kind: on("1", raw) for kind, raw in bench.sol().items()})
    with pytest.warns(vk.VnakitWarning, match="serial 2"):
        assert calibration.correct(on("2", bench.reflect(0.5))).warnings


@pytest.mark.parametrize("ports", [1, 3])
def test_a_wrong_port_count_is_named(calibration, ports):
    with pytest.raises(vk.CalibrationError, match=rf"\(x\) is a {ports}-port, but the calibration is of ports 1 and 2"):
        calibration.correct(random_network(1, ports, name="x"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thru": random_network(1, f=F[:-1], name="t.s2p")}, r"thru \(t.s2p\) are on different frequency grids"),
        ({"thru": random_network(1, 1)}, "1-port measurement, but joins two ports"),
        ({"load": None}, "Port 1 needs three one-port standards"),
        ({"load": "load.s2p"}, "Read a file with vk.read"),
        ({"thru": vk.Standard("thru", random_network(1), length=1e-3)}, "no use for the length of a thru"),
        ({"thru": vk.Standard("thru", random_network(1), definition=reflects(0))}, "is a 1-port, but the standard"),
        ({"thru": vk.Standard("thru", random_network(1), definition="adapter")}, "no kit"),
        ({"load": vk.Standard("reflect", random_network(1))}, "must be known"),
        ({"options": {"eps_eff": 4}}, "no use for eps_eff"),
    ],
)
def test_bad_input_names_its_cause(bench, change, message):
    with pytest.raises(vk.CalibrationError, match=message):
        vk.solt(**{**bench.sol(), "thru": bench.line(), **change})


def test_what_a_kit_says_about_its_own_figures_is_shown(bench):
    assert "Note: The kit's open" in str(vk.sol(**bench.sol(), kit="85033E", sex="female"))


def test_a_kit_used_outside_its_range_is_recorded():
    f = np.linspace(1e9, 12e9, 12)
    with pytest.warns(vk.VnakitWarning, match="85033E"):
        calibration = vk.sol(**Bench(f=f).sol(), kit="85033E")
    assert not calibration.diagnostics.ok


def test_noise_parameters_are_not_dropped_in_silence():
    f = np.array([1e9, 2e9])
    ideal = {"short": -np.eye(2), "open": np.eye(2), "load": np.zeros((2, 2)), "thru": 1 - np.eye(2)}
    calibration = vk.solt(**{kind: vk.Network(f, s) for kind, s in ideal.items()})
    amplifier = vk.Network(f, [[0.1, 0.01], [5, 0.2]], noise=vk.Noise(f, 1, 0.3, 10))
    with pytest.warns(vk.VnakitWarning, match="noise parameters"):
        result = calibration.correct(amplifier)
    assert result.noise is None
    assert "noise parameters" in result.warnings[0]
