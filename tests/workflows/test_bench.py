"""Guided calibration and measurement, through the simulator's socket."""

import io
import json
import socket

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import random_network
from sim_instrument import Simulator
from vnakit.workflows.measure import sweep_for

F = np.linspace(2e9, 9e9, 36)
DUT = random_network(1, f=F)
EXACT = "sim://pna?noise=off&leakage=off"
SWEEP = '[sweep]\nstart = "2 GHz"\nstop = 9e9\npoints = 36\nif_bandwidth = "1 kHz"\npower = "-10 dBm"\n'


def listed(*standards):
    return "standard = [" + ", ".join("{" + standard + "}" for standard in standards) + "]\n"


THRU, SHORT, OPEN, LOAD = (f'kind = "{kind}"' for kind in ("thru", "short", "open", "load"))
LINES = (
    THRU + ', length = "1 mm"',
    'kind = "reflect", estimate = "open", offset = "-0.5 mm"',
    'kind = "line", length = "7 mm"',
)
PAIRS = (f'kind = "reflect", definition = ["{a}", "{b}"]' for a, b in (("short", "load"), ("open", "short")))
RECIPES = {
    "solt": 'kit = "85033E"\n',
    "solr": 'kit = "85032F"\nsex = "female"\n' + listed(SHORT, OPEN, LOAD, THRU + ', delay = "120 ps"'),
    "trl": 'eps_eff = 4\nplane = "ends"\nline_impedance = "42 ohm"\n' + listed(*LINES),
    "multiline-trl": 'eps_eff = 4\nplane = "ends"\nline_capacitance = "1.5 pF/cm"\n'
    + listed(*LINES, 'kind = "line", length = 0.02'),
    "lrm": 'load_resistance = 48\nload_inductance = "20 pH"\n' + listed(THRU + ', delay = "5 ps"', SHORT, LOAD),
    "lrrm": listed(THRU + ', delay = "5 ps"', SHORT, OPEN, LOAD + ", port = 2"),
    "sixteen-term": 'kit = "85033E"\n' + listed(THRU, SHORT, OPEN, LOAD, *PAIRS),
}


@pytest.fixture
def recipe(tmp_path):
    def write(method, body=None, sweep=SWEEP):
        path = tmp_path / f"{method}.toml"
        path.write_text(f'method = "{method}"\n{RECIPES.get(method, "") if body is None else body}{sweep}')
        return path

    return write


def sweep_of(vna, dut):
    vna.simulator.attach(dut)
    return vna.acquire()


@pytest.mark.parametrize("method", RECIPES)
def test_every_two_port_method_recovers_the_dut_through_the_socket(recipe, method):
    with vk.connect(EXACT) as vna:
        calibration = vk.calibrate(recipe(method), instrument=vna)
        assert_allclose(calibration.correct(sweep_of(vna, DUT)).s, DUT.s, atol=1e-10)


def test_sol_and_one_path_recover_the_dut_through_the_socket(recipe):
    with vk.connect(EXACT) as vna:
        one_port = DUT.select_ports([1])
        assert_allclose(
            vk.calibrate(recipe("sol"), instrument=vna).correct(sweep_of(vna, one_port)).s, one_port.s, atol=1e-10
        )
        calibration = vk.calibrate(recipe("one-path"), instrument=vna)
        assert_allclose(calibration.correct(sweep_of(vna, DUT), sweep_of(vna, DUT.flip())).s, DUT.s, atol=1e-10)


def test_a_response_calibration_normalises_its_own_standards(recipe):
    with vk.connect(EXACT) as vna:
        calibration = vk.calibrate(recipe("response", listed(THRU, SHORT)), instrument=vna)
        assert_allclose(calibration.correct(sweep_of(vna, vk.circuits.thru(F))).s[:, 0, 1], 1, atol=1e-10)


@pytest.mark.parametrize("method", ["solt", "solr"])
def test_four_ports_are_calibrated_with_three_thrus(recipe, method):
    dut = random_network(2, 4, F)
    with vk.connect(EXACT + "&ports=4") as vna:
        calibration = vk.calibrate(recipe(method, "", SWEEP + "ports = [1, 2, 3, 4]"), instrument=vna)
        assert_allclose(calibration.correct(sweep_of(vna, dut)).s, dut.s, atol=1e-10)


def test_the_isolation_standard_removes_leakage(recipe):
    with vk.connect("sim://pna?noise=off") as vna:
        plain = vk.calibrate(recipe("solt"), instrument=vna)
        isolated = vk.calibrate(recipe("solt", listed(SHORT, OPEN, LOAD, THRU, 'kind = "isolation"')), instrument=vna)
        raw = sweep_of(vna, DUT)
    errors = [abs(calibration.correct(raw).s - DUT.s).max() for calibration in (plain, isolated)]
    assert errors[1] < errors[0] / 100


def test_the_solved_terms_are_the_simulators_own(recipe):
    with vk.connect(EXACT) as vna:
        ours, true = vk.calibrate(recipe("trl"), instrument=vna).error_terms, vna.simulator.true_terms(F)
    for name in ("leakage", "tracking", "match"):
        assert_allclose(getattr(ours, name), getattr(true, name), atol=1e-10)


def test_a_callback_is_asked_for_each_connection_and_the_dut_is_put_back(recipe):
    asked = []
    with vk.connect(EXACT) as vna:

        def switch_matrix(connection):
            asked.append(str(connection))
            vna.simulator.attach_standard(connection.network, connection.ports)

        vna.simulator.attach(DUT)
        vk.calibrate(recipe("trl"), instrument=vna, operator=switch_matrix)
        assert_allclose(vk.calibrate(recipe("solt"), instrument=vna).correct(vna.acquire()).s, DUT.s, atol=1e-10)
    assert asked[1:] == ["Connect the reflect to ports 1 and 2", "Connect the line (7 mm) between ports 1 and 2"]


def test_a_person_who_slips_is_asked_again(recipe, monkeypatch, capsys):
    from vnakit.workflows.operators import ask_at_terminal

    class Person(io.StringIO):
        def isatty(self):
            return True

        def readline(self):
            vna.simulator.attach_standard(vk.Network(F, np.full(len(F), next(hands))), [1])
            return "\n"

    hands = iter([-1, -1, 1, 0])
    monkeypatch.setattr("sys.stdin", Person())
    with vk.connect("sim://pna") as vna:
        assert vk.calibrate(recipe("sol"), instrument=vna, operator=ask_at_terminal).diagnostics.ok
    prompts = capsys.readouterr().err
    assert prompts.count("[2/3] Connect the open to port 1, then press Enter.") == 2
    assert "measured twice" in prompts


def test_an_analyser_with_one_source_is_pointed_to_one_path(recipe):
    with pytest.raises(vk.CalibrationError, match="Use one-path"):
        vk.calibrate(recipe("solt", "", "[sweep]\nstart = 1e8\nstop = 1e9\npoints = 11"), instrument="sim://nanovna")


@pytest.mark.parametrize(
    "f", [F, np.geomspace(1e9, 9e9, 20), np.r_[1e9:2e9:11j, 3e9:9e9:4j, 9.5e9]], ids=["linear", "log", "segmented"]
)
def test_the_sweep_of_a_calibration_from_files_is_found_from_its_frequencies(f):
    calibration = vk.sol(
        **{kind: vk.Network(f, np.full(len(f), g)) for kind, g in (("short", -1), ("open", 1), ("load", 0))}
    )
    assert_allclose(sweep_for(calibration).f, f)


def test_calibrate_measure_and_export_from_the_command_line(recipe, cli, tmp_path):
    archive, fixture = tmp_path / "run.h5", vk.circuits.line(F, 50e-12, impedance=60)
    vk.write(fixture, tmp_path / "left.s2p")
    with Simulator("pna", noise=False, leakage=False) as simulator:
        simulator.attach(vk.cascade(fixture, DUT))
        bench = ("--instrument", simulator.address)
        report = json.loads(cli("calibrate", recipe("solt"), "-o", archive, *bench, "--json").out)
        options = ("--left", tmp_path / "left.s2p", "-m", "wafer=7", "-m", "lot=007", "-o", tmp_path / "dut.s2p")
        assert cli("measure", archive, *bench, "--name", "dut 1", *options).code == 0
        assert "already holds" in cli("measure", archive, *bench, "--name", "dut 1").err
    assert report["diagnostics"]["ok"]
    assert_allclose(vk.read(tmp_path / "dut.s2p").s, DUT.s, atol=1e-10)
    with vk.Archive(archive, "r") as stored:
        assert stored["dut 1"].metadata == {"wafer": 7, "lot": "007"}
        assert stored["dut 1"].sweep.power == -10
    refused = cli("measure", archive, "--instrument", "sim://znb", "--name", "other")
    assert refused.code == 2 and "Calibrate this instrument" in refused.err


def test_sweeps_are_kept_when_a_calibration_at_the_bench_fails(recipe, cli, tmp_path):
    result = cli(
        "calibrate", recipe("sol", listed(SHORT, OPEN)), "-o", tmp_path / "run.h5", "--instrument", "sim://pna"
    )
    assert result.code == 2 and "are kept in" in result.err
    with vk.Archive(tmp_path / "run.h5", "r") as archive:
        assert len(archive) == 2


def test_an_unreachable_instrument_gives_one_message_and_no_archive(recipe, cli, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        result = cli("calibrate", recipe("solt"), "-o", tmp_path / "run.h5", "--instrument", address)
    assert (result.code, result.err.count("\n")) == (2, 1) and address in result.err
    assert not (tmp_path / "run.h5").exists()


def test_a_three_port_is_assembled_at_the_bench(recipe, tmp_path):
    from vnakit.workflows.assembly import assemble_recipe

    dut = random_network(3, 3, F)
    with vk.connect(EXACT) as vna:
        with vk.Archive(tmp_path / "run.h5") as archive:
            archive.add_calibration(vk.calibrate(recipe("solt"), instrument=vna))
        path = recipe("assemble", 'ports = 3\ntermination = "open"\ncalibration = "run.h5"', "")
        connect = lambda pair: vna.simulator.attach(vk.terminate(dut, {6 - sum(pair): "open"}))  # noqa: E731
        assert_allclose(assemble_recipe(path, instrument=vna, operator=connect).s, dut.s, atol=1e-10)


def test_the_demo_ends_at_the_truth_and_never_overwrites_an_earlier_run(cli, tmp_path):
    first, second = (json.loads(cli("demo", "-o", tmp_path, "--json").out) for _ in range(2))
    assert first["errors"]["raw"] > 1
    assert max(first["errors"][f"{method}, fixture removed"] for method in ("SOLT", "TRL")) < 1e-3
    assert not set(first["files"]) & set(second["files"])
    assert vk.read(tmp_path / "dut.s2p") == vk.Archive(tmp_path / "demo.h5", "r")["dut by SOLT"].network


def test_what_was_just_measured_can_be_verified_by_its_name(cli, tmp_path):
    sweep = vk.Sweep.linear(1e9, 2e9, 11)
    archive, pad = tmp_path / "run.h5", vk.circuits.attenuator(sweep.f, 6)
    vk.write(pad, tmp_path / "pad.s2p")
    with vk.connect("sim://pna") as vna, vk.Archive(archive) as store:
        store.add_calibration(vk.calibrate(vk.Recipe("solt", sweep=sweep), instrument=vna))
    with Simulator() as bench:
        for name, dut in (("pad", pad), ("other", vk.circuits.attenuator(sweep.f, 7))):
            bench.attach(dut)
            assert cli("measure", archive, "--instrument", bench.address, "--name", name, "--timeout", 20).code == 0
    against = ("--reference", tmp_path / "pad.s2p", "--tolerance", 0.01)
    assert [cli("verify", archive, name, *against).code for name in ("pad", "other", "absent")] == [0, 1, 2]
