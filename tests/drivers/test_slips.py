"""A newcomer's slips end in a clear error or a warning, never in wrong data."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from calibration_helpers import Bench
from drivers_helpers import F, assert_true, front_panel, measuring, refused

import vnakit as vk
from sim_instrument import Simulator


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: vk.Sweep.linear("1 GHz", "2 GHz", 11), "start must be a plain number of hertz"),
        (lambda: vk.Sweep.linear(1e9, 2e9, "11"), "whole number"),
        (lambda: vk.Sweep.linear(1e9, 2e9, 11, power="-10 dBm"), "plain number of dBm"),
        (lambda: vk.Sweep.log(1e9, 2e9, 11, bandwidth=100), "Did you mean 'if_bandwidth'"),
        (lambda: vk.Sweep.linear(1e9, 2e9, 11, ports=1), "as a list"),
        (lambda: vk.Sweep.segmented((1e9, 2e9, 11)), "list of .start, stop, points"),
        (lambda: vk.Sweep.segmented([(1e9, 2e9, 11, 100)]), "list of .start, stop, points"),
        (lambda: vk.connect("sim://pna", timeout=None), "timeout"),
        (lambda: vk.connect("sim://pna", driver=int), "derived from Driver"),
        (lambda: Simulator("pna", noise="off"), "noise is True or False"),
    ],
)
def test_arguments_of_the_wrong_form_are_named(slip, message):
    with refused(message):
        slip()


def test_wrong_arguments_leave_the_analyser_usable():
    with vk.connect("sim://pna?noise=off") as vna:
        vna.configure(vk.Sweep.linear(1e9, 2e9, 3))
        with refused("progress is a function"):
            vna.acquire(progress=True)
        with refused("as a list"):
            vna.read_error_terms(1)
        with refused("on is the text"):
            vna.simulator.inject("drop", on=None)
        assert_true(vna, vna.acquire())


def test_threads_take_turns():
    with Simulator("pna", noise=False) as simulator, measuring(simulator) as vna, ThreadPoolExecutor(3) as pool:
        for raw in pool.map(lambda _: vna.acquire(), range(12)):
            assert_true(vna, raw, simulator)


def test_a_second_tier_is_not_uploaded():
    bench = Bench(0, 1, F)
    with vk.connect("sim://pna") as vna:
        with refused("second tier"):
            vna.upload(vk.sol(**bench.sol(), second_tier=True))
        assert not any("CSET" in message for message in vna.simulator.commands)


def test_a_one_path_calibration_is_not_uploaded():
    with vk.connect("sim://pna") as vna:
        calibration = vk.calibrate(vk.Recipe("One-Path", sweep=vk.Sweep.linear(1e9, 2e9, 3)), instrument=vna)
        with refused("no terms for port 2"):
            vna.upload(calibration)


def test_a_remote_simulator_checks_what_is_attached():
    thru = vk.circuits.thru(F)
    with Simulator("pna") as simulator, vk.connect(simulator.address) as vna:
        with refused("not a str"):
            vna.simulator.attach("dut.s2p")
        with refused("as a list"):
            vna.simulator.attach_standard(thru, 1)
        with refused("mixed-mode"):
            vna.simulator.attach(vk.mixed_mode.to_mixed_mode(thru, [(1, 2)]))


def test_uploading_another_instruments_calibration_warns():
    recipe = vk.Recipe("sol", sweep=vk.Sweep.linear(1e9, 2e9, 3, ports=[1]))
    calibration = vk.calibrate(recipe, instrument="sim://pna")
    with vk.connect("sim://ena") as vna, pytest.warns(vk.VnakitWarning, match="N5245B.*uploaded to.*E5071C"):
        vna.upload(calibration)


@pytest.mark.parametrize("model", ["pna", "ena", "cmt"])
def test_port_extensions_and_fixturing_are_off_while_measuring(model):
    query = "SENS1:CORR:EXT?;:CALC1:FSIM:STAT?"
    with Simulator(model) as simulator:
        front_panel(simulator, "SENS1:CORR:EXT ON;:CALC1:FSIM:STAT ON")
        with measuring(simulator):
            assert front_panel(simulator, query) == "0;0"
        assert front_panel(simulator, query) == "1;1"


def test_a_frequency_beyond_every_nanovna_v2_is_recorded():
    with vk.connect("sim://nanovna-v2") as vna:
        with pytest.warns(vk.VnakitWarning, match="at 7 GHz to 9 GHz"):
            vna.configure(vk.Sweep.linear(1e9, 9e9, 5))
        assert "meaningless" in vna.acquire().warnings[0]
