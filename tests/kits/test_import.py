import json

import numpy as np
import pytest
from kits_helpers import CALKIT, COAXIAL, MALE, XKT, calkit, saver_cal, xkt, xkt_standard
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network, reference_data
from vnakit.calibration.kits.nanovna_saver import read_raw_standards

LOAD = xkt_standard("FixedLoadStandard", "LOAD", 1, MALE)
GUIDE = "<Waveguide><Family>X</Family><Gender>Genderless</Gender><SystemZ0>1</SystemZ0>"
GUIDE += "<CutoffFrequencyHz>6557140376.2</CutoffFrequencyHz></Waveguide>"


@pytest.fixture
def load(tmp_path):
    def load_text(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return vk.CalKit.load(tmp_path / name)

    return load_text


@pytest.mark.parametrize(("name", "text"), [("kit.xkt", XKT), ("KIT.CALKIT", CALKIT)], ids=["xkt", "calkit"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_imported_kit_equals_the_builtin_one_with_its_figures(load, name, text, encoding):
    kit = load(name, text, encoding)
    for kind in ("open", "short"):
        assert kit.find(kind).network(F) == vk.CalKit.load("85052D").find(kind).network(F)
    assert vk.CalKit.from_toml(kit.to_toml()) == kit


def test_an_xkt_keeps_sexes_ranges_lines_and_impedances(load):
    kit = load("kit.xkt", XKT)
    assert (kit.name, kit.description) == ("Bench kit", "Café 3.5 mm")
    assert [(one.sex, one.f_max) for one in kit.standards[1:3]] == [("female", np.inf), ("male", 18e9)]
    assert (kit.find("thru").delay, kit.find("line").delay) == (0, 1e-10)
    assert_allclose(kit.find("load", "mismatch").network(F).z, 75 + 5j)


def test_a_waveguide_xkt_is_dispersive_and_says_that_its_loss_is_left_out(load):
    shim = xkt_standard("ThruStandard", "SHIM", 6, ["X", "X"], delay=9e-3 / 299792458, loss=7e8, z0=1)
    with pytest.warns(vk.VnakitWarning, match="offset loss of 'SHIM'"):
        kit = load("x.xkt", xkt(shim, connectors=GUIDE + COAXIAL))
    expected = vk.CalKit.waveguide("WR-90", length=9e-3).find("line").network(9e9)
    assert_allclose(kit.find("line").network(9e9).s, expected.s, atol=1e-9)


def test_a_sliding_load_is_left_out_by_name_and_repeated_labels_are_numbered(load):
    with pytest.warns(vk.VnakitWarning, match="SlidingLoadStandard 'SLIDE' is left out"):
        kit = load("kit.xkt", xkt(LOAD, LOAD, xkt_standard("SlidingLoadStandard", "SLIDE", 2, MALE)))
    assert [one.name for one in kit.standards] == ["LOAD", "LOAD (2)"]


def test_a_calkit_keeps_parasitics_data_order_and_a_lines_seconds(load):
    kit = load("kit.calkit", CALKIT)
    omega = 2 * np.pi * F
    assert_allclose(kit.find("load").network(F).z[:, 0, 0], 1j * omega * 2e-10 + 1 / (1 / 51 + 1j * omega * 8e-14))
    assert_allclose(kit.find("thru").network(2e9).s[0], np.array([[0.1, 0.2], [0.3, 0.4]]) + 0.02j)
    assert kit.find("line").delay == pytest.approx(74e-12, abs=1e-20)
    assert kit.find("reflect", "default").network(1e9).s == 1


def test_a_lossy_librevna_thru_says_that_the_models_differ(load):
    with pytest.warns(vk.VnakitWarning, match="differ slightly from LibreVNA"):
        load("kit.calkit", calkit(("Through", {"delay": 50, "loss": 2})))


def test_librevnas_own_ideal_kit_is_ideal():
    kit = vk.CalKit.load(reference_data("kits", "DUMMY.CALKIT"))
    assert [one.network(5e9).s[0].tolist() for one in kit.standards] == [[[1]], [[-1]], [[0]], [[0, 1], [1, 0]]]


FAULTS = {
    "DataBasedStandard 'DATA'": ("a.xkt", xkt(LOAD, xkt_standard("DataBasedStandard", "DATA", 2, MALE))),
    "cut off": ("a.xkt", XKT[:900]),
    "<C0> must hold a number": ("a.xkt", XKT.replace("4.9433E", "4,9433E")),
    "OffsetDelay> must hold": ("a.xkt", XKT.replace("OffsetDelay", "Delay")),
    "not in the <ConnectorList>": ("a.xkt", xkt(LOAD, connectors=GUIDE)),
    "differ in impedance": ("a.xkt", XKT.replace("<SystemZ0>50", "<SystemZ0>75", 1)),
    "entities": ("a.xkt", '<!DOCTYPE CalKit [<!ENTITY a "b">]><CalKit>&a;</CalKit>'),
    "old format": ("a.calkit", '{"SOLT": {}}'),
    "not valid JSON": ("a.calkit", CALKIT[:300]),
    "unknown value 'Sliding'": ("a.calkit", calkit(("Sliding", {}))),
    "must be that of a 1-port": ("a.calkit", CALKIT.replace("Through", "Open")),
    "raw readings, not a kit": ("a.cal", "1"),
    "end in .toml": ("a.ckt", "1"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_file_is_refused_with_its_cause(load, message):
    with pytest.raises(vk.FormatError, match=message):
        load(*FAULTS[message])


def read_by_nanovna(s, match=0.12j):
    """Return raw S11 and S21 through known forward error terms."""
    (s11, s12), (s21, s22) = np.broadcast_to(s, (len(F), 2, 2)).transpose(1, 2, 0)
    seen, turn = s11 + s12 * s21 * match / (1 - s22 * match), np.exp(-1j * F / 3e9)
    loop = 1 - (0.1 - 0.05j) * seen
    return 0.03 + 0.8 * turn * seen / loop, 1e-3j + 0.7 * turn**2 * s21 / (loop * (1 - s22 * match))


@pytest.mark.filterwarnings("ignore:.*no reflection of the thru")
@pytest.mark.parametrize("columns", [7, 11, 13])
def test_a_saver_calibration_becomes_a_recipe_that_recovers_the_dut(cli, tmp_path, columns):
    match = 0.12j if columns == 13 else 0
    one_ports = [read_by_nanovna([[gamma, 0], [0, 0]])[0] for gamma in (-1, 1, 0)]
    (reflected, through), leak = read_by_nanovna([[0, 1], [1, 0]], match), np.full(len(F), 1e-3j)
    more = {7: [], 11: [through, leak], 13: [through, reflected, leak]}[columns]
    (tmp_path / "a.cal").write_text(saver_cal(F, *one_ports, *more))
    outcome = cli("kits", "import", tmp_path / "a.cal", "-o", tmp_path / "new", "--json")
    assert outcome.code == 0 and ("no reflection of the thru" in outcome.err) == (columns == 11)
    calibration, dut = vk.calibrate(json.loads(outcome.out)["output"]), random_network(3)

    def raw(network):
        return vk.Network(F, np.stack(read_by_nanovna(network.s, match), axis=1)[:, :, None] * [1, 0])

    if columns == 7:
        assert_allclose(calibration.correct(raw(dut)).s, dut.s[:, :1, :1], atol=1e-9)
    else:
        assert_allclose(calibration.correct(raw(dut), reverse=raw(dut.flip())).s, dut.s, atol=1e-9)


@pytest.mark.parametrize(("name", "count"), [("sol_27_30", 3), ("test_1port_fixed", 3), ("test_2port_long", 5)])
def test_real_saver_files_are_read_by_their_columns_and_not_their_header(name, count):
    path = reference_data("kits", f"{name}.cal")
    raw, rows = read_raw_standards(path), np.loadtxt(path, comments=["#", "!"])
    assert len(raw) == count and np.array_equal(raw["load"].s[:, 0, 0], rows[:, 5] + 1j * rows[:, 6])


def test_a_cut_off_saver_file_names_its_line(tmp_path):
    (tmp_path / "a.cal").write_text("1 1 0 1 0 1 0\n2 1 0 1")
    with pytest.raises(vk.FormatError, match="Line 2 has 4 numbers, not 7"):
        read_raw_standards(tmp_path / "a.cal")


@pytest.mark.parametrize(("name", "written"), [("a.xkt", "a.toml"), ("a.cal", "a/recipe.toml")])
def test_import_replaces_nothing_unless_forced(cli, tmp_path, monkeypatch, name, written):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(XKT if name == "a.xkt" else "1000 -1 0 1 0 0 0\n", encoding="utf-8")
    assert cli("kits", "import", name).code == 0
    first = (tmp_path / written).read_bytes()
    (tmp_path / written).write_text("mine")
    assert cli("kits", "import", name).code == 2 and (tmp_path / written).read_text() == "mine"
    assert cli("kits", "import", name, "--force").code == 0 and (tmp_path / written).read_bytes() == first


def test_kits_are_listed_and_shown(cli):
    assert cli("kits").out == cli("kits", "list").out and "WR-10 " in cli("kits").out
    assert [kit["name"] for kit in json.loads(cli("kits", "list", "--json").out)] == list(vk.CalKit.builtin_names())
    assert "Only one source confirms: loss." in cli("kits", "show", "85033e").out
    shown = json.loads(cli("kits", "show", "85033E", "--json").out)
    assert shown["standards"][0]["coefficients"]["delay"] == {"value": 29.243, "unit": "ps"}
    assert vk.CalKit.from_toml(cli("kits", "show", "wr15", "--toml").out) == vk.CalKit.load("WR-15")
