import json
from pathlib import Path

import numpy as np
import pytest
from deembedding_helpers import coupled, fixture, network, package, rms, shunt

import vnakit as vk

F = np.arange(1, 101) * 150e6
HALF, DUT, PAD = network(F, fixture(F, z=46)), network(F, package(F)), network(F, shunt(2j * np.pi * F * 3e-14))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, end in {"board": DUT, "thru": vk.circuits.thru(F), "open": vk.Network(F, np.eye(2))}.items():
        vk.write(vk.cascade(HALF, end, HALF.flip()), f"{name}.s2p")
    vk.write(HALF, "half.s2p")


@pytest.mark.parametrize(
    "source",
    [
        "--two-x-thru thru.s2p",
        "--two-x-thru thru.s2p --impedance-corrected",
        "--method reflect --open open.s2p",
        "--left half.s2p --at 2=half.s2p",
    ],
)
def test_each_source_of_fixtures_gives_the_dut_and_a_report(cli, source):
    outcome = cli("deembed", "board.s2p", *source.split(), "-o", "dut.s2p", "--json")
    assert (outcome.code, outcome.err) == (0, "")
    assert rms(vk.read("dut.s2p"), DUT) < 4e-3
    report = json.loads(outcome.out)
    assert report["usable_up_to"] == 15e9 and report["dut_quality"]["reciprocity"] > 99.9


def test_saved_fixtures_give_the_same_dut(cli):
    assert "Residual" in cli("deembed", "--two-x-thru", "thru.s2p", "--save-fixtures", "a").out
    cli("deembed", "board.s2p", "--two-x-thru", "thru.s2p", "-o", "direct.s2p")
    cli("deembed", "board.s2p", "--left", "a_left.s2p", "--right", "a_right.s2p", "-o", "saved.s2p")
    assert vk.read("direct.s2p") == vk.read("saved.s2p")


def test_saved_dummies_are_one_four_port(cli):
    vk.write(vk.cascade(PAD, vk.Network(F, np.eye(2)), PAD), "pads.s2p")
    vk.write(vk.cascade(PAD, DUT, PAD), "fet.s2p")
    cli("deembed", "--method", "open", "--open", "pads.s2p", "--save-fixtures", "pads")
    assert cli("deembed", "fet.s2p", "--left", "pads_left.s4p", "-o", "dut.s2p").code == 0
    assert rms(vk.read("dut.s2p"), DUT) < 1e-12


def test_four_ports_in_another_order_need_their_pairs(cli):
    for name in ("board", "thru"):
        vk.write(coupled(*[vk.read(f"{name}.s2p")] * 2).select_ports([1, 3, 2, 4]), f"{name}.s4p")
    line = ["deembed", "board.s4p", "--two-x-thru", "thru.s4p", "-o", "dut.s4p"]
    assert "--pairs" in cli(*line).err
    assert cli(*line, "--pairs", "1,3 2,4").code == 0
    assert rms(vk.read("dut.s4p").select_ports([3, 4]), DUT) < 2e-3


def test_gain_is_a_warning_unless_the_dut_is_active(cli):
    vk.write(vk.circuits.attenuator(F, 3), "pad.s2p")
    line = ["deembed", "thru.s2p", "--left", "pad.s2p", "-o", "dut.s2p", "--force"]
    assert "gain" in cli(*line).err
    assert cli(*line, "--active").err == ""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("deembed board.s2p --left half.s2p", "-o"),
        ("deembed board.s2p -o x.s2p", "No fixture"),
        ("deembed board.s2p --left half.s2p -o thru.s2p", "--force"),
        ("deembed board.s2p --left half.s2p --impedance-corrected -o x.s2p", "does not go with"),
        ("deembed board.s2p --left half.s2p --two-x-thru thru.s2p -o x.s2p", "does not go with"),
        ("deembed board.s2p --open open.s2p -o x.s2p", "--method"),
        ("deembed board.s2p --open open.s2p --method reflct -o x.s2p", "'reflect'"),
        ("deembed board.s2p --at half.s2p -o x.s2p", "2=adapter"),
        ("deembed board.s2p --two-x-thru thru.s2p --side top -o x.s2p", "not a side"),
        ("deembed board.s2p --two-x-thru thru.s2p --pairs 1 -o x.s2p", "--pairs takes"),
        ("deembed board.s2p --left half.s2p --pairs 1,2;3,4 -o x.s2p", "four-port"),
        ("deembed board.s2p --left half.s2p --save-fixtures x -o x_left.s2p", "both the DUT"),
        ("tdr board.s2p -o x.txt", "picture"),
        ("tdr board.s2p -k stp", "'step'"),
        ("tdr board.s2p -p S31", "no parameter"),
        ("tdr board.s2p --stop 2", "repeat every"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(cli, line, message):
    before = set(Path().iterdir())
    outcome = cli(*line.split())
    assert outcome.code == 2 and message in outcome.err and outcome.err.count("\n") == 1
    assert set(Path().iterdir()) == before


def test_tdr_plots_and_exports_the_profile(cli):
    outcome = cli("tdr", "thru.s2p", "-o", "z.png", "-o", "z.csv", "--eps-eff", 3.3)
    assert (outcome.code, outcome.err) == (0, "")
    assert Path("z.png").read_bytes().startswith(b"\x89PNG")
    table = np.genfromtxt("z.csv", delimiter=",", names=True)
    assert np.interp(0.03, table["S11_distance_m"], table["S11_ohm"]) == pytest.approx(46, abs=0.5)


@pytest.mark.parametrize("kind", ["impulse", "band-pass"])
def test_tdr_finds_the_delay_of_a_thru(cli, kind):
    outcome = cli("tdr", "thru.s2p", "-p", "S21", "-k", kind, "--window", "9", "-o", "h.csv", "--json")
    assert json.loads(outcome.out)["parameters"]["S21"]["highest"]["time"] == pytest.approx(0.565e-9, rel=0.03)


def test_tdr_shows_a_waveguide_band_as_band_pass(cli):
    vk.write(vk.circuits.line(np.linspace(75e9, 110e9, 201), 0.3e-9), "guide.s2p")
    summary = json.loads(cli("tdr", "guide.s2p", "-p", "S21", "-o", "h.csv", "--json").out)
    assert summary["kind"] == "band-pass"
    assert summary["parameters"]["S21"]["highest"]["time"] == pytest.approx(0.3e-9, abs=2e-12)
