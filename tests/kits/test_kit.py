import dataclasses

import numpy as np
import pytest
from kits_helpers import KIT_TOML, certificate, kit_of
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

OPEN_3_5 = (49.433, -310.13, 23.168, -0.15966)
OPEN_N = (0.93, 50, 89.939, 2536.8, -264.99, 13.4)
SHORT_N = (3.3998, -496.4808, 34.8314, -0.7847)
BOTH = ("male", "female")


@pytest.mark.parametrize(
    ("name", "kind", "sexes", "figures", "single_source"),
    [
        ("85052D", "open", BOTH, (29.243, 2.2, 50, *OPEN_3_5), False),
        ("85033E", "open", ["male"], (29.243, 2.2, 50, *OPEN_3_5), False),
        ("85033E", "open", ["female"], (29.243, 2.3, 50, *OPEN_3_5), True),
        ("85052D", "short", BOTH, (31.785, 2.36, 50, 2.0765, -108.54, 2.1705, -0.01), False),
        ("85033E", "short", BOTH, (31.785, 2.36, 50, 2.0765, -108.54, 2.1705, -0.01), False),
        ("85032F", "open", ["male"], (40.856, *OPEN_N), False),
        ("85032F", "open", ["female"], (41.170, *OPEN_N), True),
        ("85032F", "short", ["male"], (45.955, 1.087, 49.992, *SHORT_N), False),
        ("85032F", "short", ["female"], (45.955, 1.087, 49.99, *SHORT_N), True),
        ("85056D", "open", ["male"], (20.837, 3.23, 50, 29.722, 165.78, -3.5386, 0.071), True),
        ("85056D", "open", ["female"], (20.837, 3.23, 50, 29.72, 165.78, -3.5385, 0.071), True),
        ("85056D", "short", BOTH, (22.548, 3.554, 50, 2.1636, -146.35, 4.0443, -0.0363), False),
    ],
)
def test_builtin_kits_hold_their_sources_figures_and_mark_lone_ones(name, kind, sexes, figures, single_source):
    for sex in sexes:
        standard = vk.CalKit.load(name.lower()).find(kind, sex=sex)
        assert tuple(value for value, _ in standard.coefficients.values()) == figures
        assert any("Only one source" in line for line in standard.network(F).comments) == single_source


@pytest.mark.parametrize("name", vk.CalKit.builtin_names())
def test_a_builtin_kit_states_its_source_and_range_and_survives_as_text(name):
    kit = vk.CalKit.load(name)
    assert kit.source and kit.name == name and np.isfinite(kit.f_max) == (name != "ideal")
    assert vk.CalKit.from_toml(kit.to_toml()) == kit


@pytest.mark.parametrize("name", ["85033E", "85052D", "85056D"])
def test_no_sex_is_needed_where_it_hardly_matters(name):
    kit = vk.CalKit.load(name)
    f = np.linspace(0, kit.f_max, 201)
    for kind in ("short", "open", "load", "thru"):
        assert abs(kit.find(kind).network(f).s - kit.find(kind, sex="Female").network(f).s).max() < 3.5e-4


def test_the_sex_is_asked_for_where_it_matters():
    kit = vk.CalKit.load("85032F")
    with pytest.raises(vk.CalibrationError, match='sex = "male" or "female"'):
        kit.find("open")
    assert kit.find("open", "Open Female").sex == "female"
    assert kit.find("load").kind == "load" and kit.find("line") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("opn",), "Did you mean 'open'"),
        (("open", "open mael"), "Did you mean 'open male'"),
        (("short", "open male"), "it is no short"),
        (("thru", "open male"), "it is no thru"),
        (("open", "open male", "female"), "no female open male"),
        (("open", None, "m"), '"male" or "female"'),
    ],
)
def test_find_refuses_what_the_kit_does_not_hold(arguments, message):
    with pytest.raises(vk.CalibrationError, match=message):
        vk.CalKit.load("85033E").find(*arguments)


def test_find_does_not_guess_between_two_shorts():
    kit = kit_of({"kind": "short", "name": "flush"}, {"kind": "short", "name": "long", "delay": 30})
    with pytest.raises(vk.CalibrationError, match="Name one of 'flush', 'long'"):
        kit.find("short")
    assert kit.find("reflect", "long").name == "long"


def test_an_unconfirmed_kit_is_not_taken_for_its_sibling():
    with pytest.raises(vk.FormatError, match="similar names differ"):
        vk.CalKit.load("85033D")


def test_use_outside_the_range_warns_once_for_the_whole_kit():
    kit = vk.CalKit.load("85033E")
    with pytest.warns(vk.VnakitWarning, match="from DC to 9 GHz, but is used at 10 GHz"):
        recorded = {kit.find(kind).network([9e9, 10e9]).warnings for kind in ("open", "short")}
    assert len(recorded) == 1 and len(recorded.pop()) == 1
    assert kit.find("open").network([1e9, 9e9 + 1]).warnings == ()
    with pytest.warns(vk.VnakitWarning, match="Standard 'load' .* from 2 GHz up"):
        kit_of({"kind": "load", "f_min": "2 GHz"}).find("load").network(F)


def test_a_kit_never_changes():
    kit = vk.CalKit.load("85033E")
    for thing in (kit, kit.standards[0]):
        with pytest.raises(dataclasses.FrozenInstanceError):
            thing.z0 = 75


def write_kit(tmp_path, body):
    (tmp_path / "mine.toml").write_text(body, encoding="utf-8")
    return vk.CalKit.load("mine.toml", folder=tmp_path)


def test_data_is_renormalised_and_then_kept_to_the_last_bit_without_its_file(tmp_path):
    thru = random_network(1, z0=75)
    vk.write(thru, tmp_path / "thru.s2p")
    kit = write_kit(tmp_path, '[[standard]]\nkind = "thru"\ndata = "thru.s2p"')
    assert_allclose(kit.find("thru").network(F).s, thru.renormalize(50).s, atol=1e-12)
    (tmp_path / "thru.s2p").unlink()
    kit.save(tmp_path / "copy.toml")
    for copy in (vk.CalKit.load(tmp_path / "copy.toml"), vk.CalKit.from_toml(kit.to_toml())):
        assert copy == kit and copy.name == "mine"
        assert copy.find("thru").network(F) == kit.find("thru").network(F)


def test_data_is_interpolated_but_never_extrapolated(tmp_path):
    def line(f):
        return np.exp(-2j * np.pi * f * 200e-12)[:, None, None] * [[0, 1], [1, 0]]

    vk.write(vk.Network(F, line(F)), tmp_path / "line.s2p")
    standard = write_kit(tmp_path, '[[standard]]\nkind = "line"\ndata = "line.s2p"').find("line")
    assert_allclose(standard.network(F[:-1] + 3e7).s, line(F[:-1] + 3e7), atol=1e-9)
    assert standard.delay == pytest.approx(200e-12, abs=1e-18)
    with pytest.raises(vk.NetworkError, match="'line' of kit mine covers 1 GHz to 9 GHz"):
        standard.network(10e9)


@pytest.mark.parametrize(("key", "gamma"), [("data", 0.01j), ("uncertainty", 0)])
def test_a_certificate_gives_a_standard_its_covariance_and_is_kept_inline(tmp_path, key, gamma):
    spread = [[4e-6, 1e-6], [1e-6, 9e-6]]
    (tmp_path / "load.csv").write_text(certificate(F, 0.01j + 0 * F, spread))
    load = vk.CalKit.from_toml(write_kit(tmp_path, f'[[standard]]\nkind = "load"\n{key} = "load.csv"').to_toml())
    assert_allclose(load.find("load").covariance([1.05e9, 9e9]), [spread] * 2)
    assert_allclose(load.find("load").network(2e9).s, gamma)
    with pytest.raises(vk.NetworkError, match="certificate that covers 1 GHz to 9 GHz"):
        load.find("load").covariance(10e9)


def test_text_that_looks_like_toml_stays_text():
    awkward = 'a "b"\n[uncertainty]\n[[standard]]\\ µ'
    kit = kit_of({"kind": "open", "name": awkward, "note": awkward, "uncertainty": {"c0": 1}}, description=awkward)
    assert vk.CalKit.from_toml(kit.to_toml()) == kit


def test_format_1_keeps_its_meaning():
    kit = vk.CalKit.from_toml(KIT_TOML)
    assert_allclose(kit.find("reflect").network(2e9).s, -np.exp(-4j * np.pi * 2e9 * 4.5e-3 / 299792458))
    assert_allclose(kit.find("load").covariance(5e9), [np.diag([2.5e-6, 1.5e-6])])
    assert vk.CalKit.from_toml(kit.to_toml()) == kit


def test_a_newer_format_is_refused_by_name_before_its_keys():
    with pytest.raises(vk.FormatError, match=r"kit format 2.*Upgrade"):
        vk.CalKit.from_toml("format = 2\nnovelty = true")


@pytest.mark.parametrize(
    ("standard", "details", "message"),
    [
        ({"kind": "open", "dealy": 3}, {}, "Did you mean 'delay'"),
        ({"kind": "open", "l0": 3}, {}, "'l0' has no effect on this open"),
        ({"kind": "open", "uncertainty": {"l0": 3}}, {}, "'l0' has no effect"),
        ({"kind": "open", "uncertainty": -1}, {}, "not negative"),
        ({"kind": "open", "c0": 50}, {"units": None}, "need their units"),
        ({"kind": "open", "c0": float("nan")}, {}, "finite"),
        ({"kind": "open", "delay": "30"}, {}, "text without a unit"),
        ({"kind": "open", "delay": 30, "length": 9}, {}, "not both"),
        ({"kind": "open", "delay": 30, "loss": "0.01 dB/sqrt(GHz)"}, {}, "not in ohm/s"),
        ({"kind": "open", "offset_z0": 0}, {}, "above zero"),
        ({"kind": "open", "f_min": 2e9, "f_max": 1e9}, {}, "f_min"),
        ({"kind": "reflect"}, {}, "termination"),
        ({"kind": "short", "loss": 1}, {"waveguide": {"cutoff": "6 GHz"}}, "in waveguide"),
        ({"kind": "load", "table": "1e9 0 0", "c0": 1}, {}, "defined by data"),
        ({"kind": "thru", "table": "1e9 0 0"}, {}, "Row 1 of table has 3"),
        ({"kind": "load", "data": "load.s1p"}, {}, "no folder"),
        ({"kind": "load"}, {"z0": 0}, "z0"),
    ],
)
def test_a_faulty_kit_is_refused_with_its_cause(standard, details, message):
    with pytest.raises(vk.FormatError, match=message):
        kit_of(standard, **details)


def test_the_ideal_kit_is_perfect_at_any_frequency():
    kit, f = vk.CalKit.load("ideal"), [0, 1e12]
    found = [kit.find(kind).network(f).s[-1].tolist() for kind in ("short", "open", "load", "thru")]
    assert found == [[[-1]], [[1]], [[0]], [[0, 1], [1, 0]]]
