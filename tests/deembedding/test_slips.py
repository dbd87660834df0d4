"""Slips and awkward boards, each of which must give the right DUT, a warning or an error."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from deembedding_helpers import beatty, coupled, fixture, network, shunt, trace, turned
from numpy.testing import assert_allclose

import vnakit as vk
from vnakit.cli.app import run
from vnakit.deembedding import Fixtures, from_port_extension, from_reflects, from_two_x_thru

F = np.arange(1, 201) * 100e6
HALF, DUT = network(F, fixture(F, z=46)), network(F, beatty(F))
THRU, BOARD = vk.cascade(HALF, HALF.flip()), vk.cascade(HALF, DUT, HALF.flip())
OPEN = vk.cascade(HALF, vk.circuits.open(F))


def board(f, half, dut=None):
    return network(f, half @ turned(half) if dut is None else half @ dut(f) @ turned(half))


def with_stub(length):
    stub = trace(F, length, 40)
    return trace(F, 0.02, 50) @ shunt(stub[:, 1, 0] / stub[:, 0, 0]) @ trace(F, 0.02, 50)


@pytest.mark.parametrize(
    ("fixtures", "change"),
    [
        (Fixtures(HALF, HALF), "the right fixture"),
        (Fixtures(HALF.flip(), HALF), "every fixture"),
        (Fixtures(at={1: HALF, 2: HALF.flip()}), "the fixture on port 2"),
    ],
)
def test_a_fixture_the_wrong_way_round_is_named(fixtures, change):
    with pytest.warns(vk.VnakitWarning, match=f"goes away with {change} turned round"):
        assert fixtures.remove(BOARD, passive=False).warnings


def test_an_echo_that_wraps_round_is_not_blamed_on_the_fixtures():
    cable = vk.circuits.line(F, 4.85e-9, impedance=40)
    for fixtures in (Fixtures(HALF, HALF.flip()), from_two_x_thru(THRU)):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The fixture in the measurement")
            assert abs(fixtures.remove(vk.cascade(HALF, cable, HALF.flip())).s - cable.s).max() < 0.01


def test_a_board_numbered_unlike_its_fixtures_is_reported():
    half = coupled(HALF, HALF)
    with pytest.warns(vk.VnakitWarning, match="numbered unlike"):
        vk.deembed(coupled(BOARD, BOARD).select_ports([1, 3, 2, 4]), half, half.flip(), passive=False)


@pytest.mark.parametrize("f", [np.geomspace(1e7, 15e9, 600), np.linspace(2e9, 20e9, 181)])
def test_another_impedance_is_reported_on_any_sweep(f):
    fixtures = from_two_x_thru(board(f, fixture(f, z=46)))
    assert not fixtures.remove(board(f, fixture(f, z=46), beatty)).warnings
    with pytest.warns(vk.VnakitWarning, match="differ from the 2x-thru"):
        fixtures.remove(board(f, fixture(f, z=51), beatty), passive=False)


def test_impedance_correction_takes_a_narrower_sweep():
    f = np.linspace(130e6, 15e9, 140)
    fixtures = from_two_x_thru(THRU, impedance_corrected=True)
    found = fixtures.remove(board(f, fixture(f, z=49), beatty), interpolate=True)
    assert abs(found.s - network(f, beatty(f)).s).max() < 0.02
    with pytest.raises(vk.NetworkError, match="interpolate=True"):
        fixtures.remove(found)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("length", [2.4e-3, 3.2e-3])
def test_a_via_stub_does_not_spoil_the_band_below_it(length, corrected):
    half = with_stub(length)
    with pytest.warns(vk.VnakitWarning):
        fixtures = from_two_x_thru(board(F, half), impedance_corrected=corrected)
        found = fixtures.remove(board(F, half, beatty))
    usable = fixtures.report().usable_up_to >= F
    assert usable.sum() > 30 and abs(found.s - DUT.s)[usable].max() < 0.05


def test_a_notch_in_the_common_mode_limits_the_band():
    with pytest.warns(vk.VnakitWarning, match="notch in its common mode"):
        fixtures = from_two_x_thru(coupled(board(F, trace(F, 0.04, 50)), board(F, with_stub(2.4e-3))))
    assert fixtures.report().usable_up_to < 15e9


def test_one_reflect_of_a_resonant_fixture_is_doubted():
    with pytest.warns(vk.VnakitWarning) as caught:
        from_reflects(open=vk.cascade(network(F, with_stub(2e-3)), vk.circuits.open(F)))
    assert any("seems to resonate" in str(each.message) for each in caught)


def test_a_thru_of_half_a_wavelength_is_split():
    f = np.linspace(10e6, 1e9, 100)
    with pytest.warns(vk.VnakitWarning, match="too short"):
        fixtures = from_two_x_thru(board(f, fixture(f, z=46)))
    assert abs(fixtures.left.s - network(f, fixture(f, z=46)).s).max() < 0.02


def test_one_fixture_is_not_taken_off_a_two_port_in_silence():
    with pytest.warns(vk.VnakitWarning, match="only from port 1"):
        from_reflects(open=OPEN).remove(BOARD)
    assert not from_reflects(open=OPEN, side="left").remove(BOARD).warnings
    with pytest.warns(vk.VnakitWarning, match="only from port 1"):
        from_port_extension(open=vk.cascade(vk.circuits.line(F, 1e-10), vk.circuits.open(F))).remove(BOARD)


def test_the_latest_stop_keeps_the_levels():
    early, late = (vk.time_domain.step(vk.circuits.line(F, 1e-9, impedance=30), stop=stop) for stop in (9e-9, 9.99e-9))
    assert_allclose(np.interp(1e-9, late.t, late.values), np.interp(1e-9, early.t, early.values), atol=2e-3)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: vk.deembed(BOARD, at=[HALF]), "dictionary"),
        (lambda: Fixtures(at=[HALF]), "at={port: fixture}"),
        (lambda: Fixtures(HALF).report("dut.s2p"), "vnakit.read"),
        (lambda: from_port_extension(open=OPEN, ports=[]), "one or more ports"),
        (lambda: from_port_extension(open=OPEN, ports=[1, 1]), "each once"),
        (lambda: vk.time_domain.step("board.s2p"), "vnakit.read"),
        (lambda: vk.time_domain.step(BOARD, start="1 ns"), "number of seconds"),
        (lambda: vk.time_domain.step(BOARD, window=("kaiser", 6)), "window's name"),
        (lambda: vk.time_domain.impedance(BOARD, dc=50), "reflection at 0 Hz"),
        (lambda: vk.time_domain.gate(BOARD, 0, 1e-9, parameters=[]), "one or more parameters"),
        (lambda: vk.mixed_mode.to_mixed_mode(BOARD, None), "Give pairs"),
        (lambda: vk.plot_responses(vk.time_domain.step(BOARD)), "by their labels"),
        (lambda: vk.plot_responses({k: getattr(vk.time_domain, k)(BOARD) for k in ("step", "impulse")}), "one axis"),
    ],
)
def test_bad_arguments_are_explained(slip, message):
    with pytest.raises(vk.NetworkError, match=message):
        slip()


def test_the_commands_keep_their_inputs_and_explain_slips(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    vk.write(BOARD, "board.s2p")
    vk.write(THRU, "thru.s2p")
    for line, message in {
        "deembed board.s2p --two-x-thru thru.s2p -o thru.s2p --force": "is an input",
        "deembed board.s2p --left thru.s2p -o dut.s2p --active --save-fixtures nowhere/a": "does not exist",
        "tdr board.s2p -p Sdd11": "--pairs",
    }.items():
        assert run(line.split()) == 2 and message in capsys.readouterr().err
    assert np.array_equal(vk.read("thru.s2p").s, THRU.s) and not Path("dut.s2p").exists()
    assert run(["tdr", "board.s2p", "--stop", "-1ns", "-o", "z.csv", "-o", "z.csv"]) == 0
