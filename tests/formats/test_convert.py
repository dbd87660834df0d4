import json

import pytest
from formats_helpers import SAMPLES, F, S
from numpy.testing import assert_allclose

import vnakit as vk


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in SAMPLES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("source", SAMPLES)
def test_every_format_converts_exactly(cli, source):
    for output in ("out.s2p", "out.ts", "out.csv"):
        assert cli("convert", source, output) == (
            0,
            f"Wrote {output}: 2-port, 2 points from 1.1 GHz to 2.25 GHz.\n",
            "",
        )
        assert vk.read(output) == vk.Network(F, S)


def test_options_choose_the_form_and_the_reference(cli, tmp_path):
    options = ("--format", "db", "--unit", "mhz", "--version", 2, "--renormalize", "75 ohm,30", "--json")
    assert json.loads(cli("convert", "dut.s2p", "out.s2p", *options).out)["points"] == 2
    assert "[Version] 2.0\n# MHz S DB R 75\n" in (tmp_path / "out.s2p").read_text(encoding="utf-8")
    assert vk.read("out.s2p").z0[0].tolist() == [75, 30]
    assert_allclose(vk.read("out.s2p").z, vk.Network(F, S).z)


def test_an_existing_file_needs_force(cli):
    refused = cli("convert", "dut.csv", "dut.s2p")
    assert (refused.code, "--force" in refused.err, vk.read("dut.s2p").comments) == (2, True, ("Mesuré à 23 °C",))
    assert cli("convert", "dut.csv", "dut.s2p", "--force").code == 0
    assert vk.read("dut.s2p").comments == ()


def test_one_of_several_data_sets_is_taken_by_its_number(cli, tmp_path):
    (tmp_path / "two.mdf").write_text(SAMPLES["dut.mdf"] + SAMPLES["dut.mdf"].replace("= 1.5", "= 3"))
    assert "bias = 1.5; bias = 3.0" in cli("convert", "two.mdf", "out.s2p").err
    assert "it holds 2" in cli("convert", "two.mdf", "out.s2p", "--set", 3).err
    assert cli("convert", "two.mdf", "out.s2p", "--set", 2).code == 0
    assert vk.read("out.s2p").comments == ("bias = 3.0",)


def test_what_a_bare_table_leaves_open_is_given_as_options(cli, tmp_path):
    (tmp_path / "bare.csv").write_text("1,0.5,0\n2,0.25,0\n")
    options = ("--input-unit", "GHz", "--input-format", "RI", "--input-z0", "75")
    assert cli("convert", "bare.csv", "out.s1p").code == 2
    assert cli("convert", "bare.csv", "out.s1p", *options).code == 0
    assert vk.read("out.s1p") == vk.Network([1e9, 2e9], [0.5, 0.25], 75)
