import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kits_helpers import kit_of, s_of
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F

C = 299792458
OPEN = {
    "kind": "open",
    "delay": 29.243,
    "loss": 2.2,
    "offset_z0": 50,
    "c0": 49.433,
    "c1": -310.13,
    "c2": 23.168,
    "c3": -0.15966,
}
SHORT = {
    "kind": "short",
    "delay": 31.785,
    "loss": 2.36,
    "offset_z0": 50,
    "l0": 2.0765,
    "l1": -108.54,
    "l2": 2.1705,
    "l3": -0.01,
}
LOAD = {
    "kind": "load",
    "delay": 20,
    "loss": 2,
    "offset_z0": 51,
    "resistance": 48,
    "reactance": 1,
    "c0": 30,
    "c1": 100,
    "l0": 90,
    "l1": 100,
}
THRU = {"kind": "thru", "delay": 80, "loss": 3, "offset_z0": 47}


def telegrapher_abcd(standard, f):
    """Return a line's chain matrix as the exponential of its series impedance and shunt admittance."""
    from scipy.linalg import expm

    delay, z0, omega = standard["delay"] * 1e-12, standard["offset_z0"], 2 * np.pi * f
    series = (1 + 1j) * standard["loss"] * 1e9 * delay * np.sqrt(f / 1e9) + 1j * omega * delay * z0
    return np.array([expm(np.array([[0, z], [1j * w * delay / z0, 0]])) for z, w in zip(series, omega, strict=True)])


@pytest.mark.parametrize(
    ("kind", "model", "expected"),
    [
        ("open", "classic", [0.9216522 - 0.3879223j, -0.8995105 + 0.4261106j]),
        ("short", "classic", [-0.9172076 + 0.3909046j, 0.8925227 - 0.4422219j]),
        ("open", "exact", [0.9216524 - 0.3879224j, -0.8995154 + 0.4261129j]),
        ("short", "exact", [-0.9172178 + 0.3909089j, 0.8925271 - 0.4422241j]),
    ],
)
def test_the_85033e_has_its_worked_values(kind, model, expected):
    text = vk.CalKit.load("85033E").to_toml()
    kit = vk.CalKit.from_toml(f'offset_model = "{model}"\n{text}')
    assert_allclose(kit.find(kind).network([1e9, 9e9]).s[:, 0, 0], expected, rtol=0, atol=7.1e-8)


def test_the_85056d_short_has_the_value_quoted_in_keysights_forum():
    gamma = vk.CalKit.load("85056D").find("short").network(50e9).s.item()
    assert gamma == pytest.approx(0.04696625 + 0.98682954j, abs=7.1e-9)


@pytest.mark.parametrize(("model", "atol"), [("exact", 1e-13), ("classic", 2e-4)])
def test_a_lossy_mismatched_thru_obeys_the_telegraphers_equations(model, atol):
    expected = vk.Network.from_abcd(F, telegrapher_abcd(THRU, F)).s
    assert_allclose(s_of(THRU, F, offset_model=model), expected, rtol=0, atol=atol)


@pytest.mark.parametrize("capacitor_first", [True, False])
def test_a_load_is_referred_to_the_kits_z0_and_not_its_offsets(capacitor_first):
    inductor, capacitor = 2j * np.pi * F * (90e-12 + 1e-22 * F), 2j * np.pi * F * (30e-15 + 1e-25 * F)
    end = 1 / (1 / (48 + 1j + inductor) + capacitor) if capacitor_first else 1 / (1 / (48 + 1j) + capacitor) + inductor
    (a, b), (c, d) = telegrapher_abcd(LOAD, F).transpose(1, 2, 0)
    seen = (a * end + b) / (c * end + d)
    s = s_of(LOAD | {"capacitor_first": capacitor_first}, F, z0=75, offset_model="exact")
    assert_allclose(s[:, 0, 0], (seen - 75) / (seen + 75), atol=1e-13)


def test_an_open_without_capacitance_keeps_its_delay():
    assert_allclose(s_of({"kind": "open", "delay": 30}, F)[:, 0, 0], np.exp(-4j * np.pi * F * 30e-12), atol=1e-14)


@pytest.mark.parametrize(
    ("standard", "key"), [(one, key) for one in (OPEN, SHORT, LOAD, THRU) for key in one if key != "kind"]
)
def test_every_coefficient_affects_the_result(standard, key):
    assert abs(s_of(standard | {key: standard[key] * 1.5}, F) - s_of(standard, F)).max() > 1e-6


def test_at_dc_only_the_termination_is_left():
    assert [s_of(one, 0).tolist() for one in (OPEN, SHORT, THRU)] == [[[[1]]], [[[-1]]], [[[0, 1], [1, 0]]]]


def test_no_delay_means_no_line_whatever_the_loss():
    for units, loss in (("keysight", 2.2), ("anritsu", 0.01)):
        assert_allclose(s_of({"kind": "short", "delay": 0, "loss": loss, "offset_z0": 40}, F, units=units), -1)


@given(st.floats(1, 500), st.floats(20, 100), st.floats(1, 200))
def test_a_lossless_standard_reflects_all_power(delay, offset_z0, c0):
    assert_allclose(abs(s_of({"kind": "open", "delay": delay, "offset_z0": offset_z0, "c0": c0}, F)), 1, atol=1e-12)


@pytest.mark.parametrize("standard", [OPEN, SHORT])
def test_every_vendors_units_describe_the_same_standard(standard):
    delay, loss = standard["delay"] * 1e-12, standard["loss"] * 1e9
    terms = {key: value for key, value in standard.items() if key[1:].isdigit()}
    offset = {"kind": standard["kind"], "length": delay * C * 1e3, "loss": 20 / np.log(10) * loss * delay / 50}
    scales = (1e-15, 1e-27, 1e-36, 1e-45) if "c0" in terms else (1e-12, 1e-24, 1e-33, 1e-42)
    written = {
        "anritsu": offset | terms,
        "rohde-schwarz": offset | {key: value / (1 if key[1] == "0" else 1000) for key, value in terms.items()},
        "si": standard | {"delay": delay, "loss": loss} | {key: terms[key] * scales[int(key[1])] for key in terms},
        "keysight": standard | {"delay": f"{standard['delay']} ps", "loss": f"{standard['loss']} GΩ/s"},
    }
    for units, entry in written.items():
        assert_allclose(s_of(entry, F, units=units), s_of(standard, F), atol=1e-13)


def test_decibels_are_the_return_loss_of_a_one_port_and_the_insertion_loss_of_a_thru():
    # Half a wave at 4 GHz, where the line's own mismatch drops out.
    offset = {"length": 1e3 * C / 8e9, "loss": "0.005 dB/√GHz"}
    for kind in ("short", "thru"):
        s = s_of({"kind": kind, **offset}, 4e9, units="rohde-schwarz")
        assert -20 * np.log10(abs(s[0, -1, 0])) == pytest.approx(0.005 * np.sqrt(4), rel=2e-3)


def test_a_mechanical_length_is_slowed_by_its_dielectric():
    assert kit_of({"kind": "line", "length": 30, "eps_eff": 4}).find("line").delay == pytest.approx(0.06 / C, abs=1e-24)


@pytest.mark.parametrize(
    ("units", "key", "value"),
    [
        ("keysight", "loss", 2.2e9),
        ("keysight", "loss", 0.0033),
        ("keysight", "delay", 29e-12),
        ("keysight", "c0", 49e-15),
        ("keysight", "c1", -310e-27),
        ("rohde-schwarz", "c1", -310.13),
        ("rohde-schwarz", "loss", 2.2),
        ("si", "delay", 29),
        ("si", "loss", 2.2),
    ],
)
def test_a_figure_in_other_units_warns_and_the_result_records_it(units, key, value):
    with pytest.warns(vk.VnakitWarning, match=f"{key} = .* {units} units") as caught:
        kit = kit_of({"kind": "open", "delay": "29 ps", key: value}, units=units)
    assert kit.standards[0].network(F).warnings == (str(caught[0].message),)


def test_waveguide_standards_follow_the_guide_wavelength():
    kit, f = vk.CalKit.waveguide("WR-90", length="9 mm"), np.linspace(8.2e9, 12.4e9, 5)
    one_way = np.exp(-9e-3j * np.sqrt((2 * np.pi * f / C) ** 2 - (np.pi / 22.86e-3) ** 2))
    assert_allclose(kit.find("line").network(f).s[:, 1, 0], one_way)
    assert_allclose(kit.find("reflect").network(f).s[:, 0, 0], -(one_way**2))
    assert_allclose(kit.find("short").network(f).s, -1)
    assert not kit.find("load").network(f).s.any()


def test_copper_wr90_loses_its_known_nepers_a_metre():
    line = vk.CalKit.waveguide("wr90", length=1, resistivity=1.68e-8).find("line")
    assert -np.log(abs(line.network(10e9).s[0, 1, 0])) == pytest.approx(0.01232, abs=5e-6)


@pytest.mark.parametrize("band", [name for name in vk.CalKit.builtin_names() if name.startswith("WR")])
def test_each_band_has_one_mode_and_a_line_that_suits_trl(band):
    line = vk.CalKit.load(band).find("line")
    assert line.cutoff < line.f_min < line.f_max < 2 * line.cutoff
    assert C / (2 * line.cutoff) / 254e-6 == pytest.approx(float(band[3:]), rel=0.02)
    low, middle, high = -line.network([line.f_min, np.sqrt(line.f_min * line.f_max), line.f_max]).degrees[:, 1, 0]
    assert low > 45 and high < 135 and middle == pytest.approx(90, abs=0.02)


def test_a_waveguide_below_cutoff_is_refused():
    with pytest.raises(vk.CalibrationError, match=r"cutoff of 6\.557"):
        vk.CalKit.load("WR-90").find("short").network(F)


def test_an_uncertain_delay_moves_a_short_along_the_unit_circle():
    short = kit_of({"kind": "short", "delay": 30, "uncertainty": {"delay": 0.1}}).find("short")
    shift = -4j * np.pi * F * 0.1e-12 * short.network(F).s[:, 0, 0]
    along = np.column_stack([shift.real, shift.imag])
    assert_allclose(short.covariance(F), along[:, :, None] * along[:, None, :], atol=1e-13)


def test_a_loads_unstated_resistance_is_uncertain_about_z0():
    load = kit_of({"kind": "load", "uncertainty": {"Resistance": 0.5}}).find("load")
    assert_allclose(load.covariance(1e9), [[[0.005**2, 0], [0, 0]]], atol=1e-13)


def test_a_thrus_covariance_agrees_with_monte_carlo():
    figures, rng, f = {"delay": 0.05, "loss": 0.2, "offset_z0": 0.1}, np.random.default_rng(1), [7e9]
    draws = [THRU | {key: rng.normal(THRU[key], u) for key, u in figures.items()} for _ in range(300)]
    s = np.array([one.network(f).s.ravel() for one in kit_of(*(d | {"name": str(d)} for d in draws)).standards])
    covariance = kit_of(THRU | {"uncertainty": figures}).find("thru").covariance(f)[0]
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert abs((np.cov(s.view(float).T) - covariance) / scale).max() < 3 * np.sqrt(2 / 300)


def test_a_plain_uncertainty_holds_for_each_part_and_builtin_kits_claim_none():
    assert_allclose(kit_of({"kind": "thru", "uncertainty": 0.01}).find("thru").covariance(F), [1e-4 * np.eye(8)] * 81)
    kits = map(vk.CalKit.load, vk.CalKit.builtin_names())
    assert all(one.covariance(min(kit.f_max, 2e12)) is None for kit in kits for one in kit.standards)
