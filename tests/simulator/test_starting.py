"""The three ways to start a simulator: an address, the command, and the pytest plugin."""

import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose
from simulator_helpers import Pna

import vnakit as vk
from helpers import random_network
from sim_instrument import pytest_plugin
from sim_instrument.scheme import serve

DUT = random_network(1)


def test_an_address_chooses_the_model_and_its_options():
    with serve("sim://ZNB?ports=4&ideal=on&drift=1e-2&seed=3") as simulator:
        assert (simulator.model, simulator.nports) == ("znb", 4)
        assert simulator.address == f"TCPIP::127.0.0.1::{simulator.port}::SOCKET"
        assert not simulator.true_terms([1e9]).match.any()
    with serve("sim://litevna") as simulator:
        assert simulator.address == f"socket://127.0.0.1:{simulator.port}"


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("sim://pnax", "Did you mean 'pna'"),
        ("sim://pna?noize=off", "Did you mean 'noise'"),
        ("sim://pna?host=127.0.0.1", "unknown option 'host'"),
        ("sim://pna?noise=maybe", "on or off"),
        ("sim://pna?seed=1&seed=2", "twice"),
        ("sim://pna?seed=-1", "whole number from 0"),
        ("sim://pna?drift=nan", "from 0 to 1"),
        ("sim://nanovna?ports=4", "has 2 ports"),
    ],
)
def test_a_wrong_address_names_its_fault(url, message):
    with pytest.raises(vk.InstrumentError, match=message):
        serve(url)


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent these signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_prints_its_address_serves_the_dut_and_stops_cleanly(tmp_path, stop):
    vk.write(DUT, tmp_path / "dut.s2p")
    arguments = [sys.executable, "-m", "vnakit", "sim", "--port", "0", "--ideal", "--dut", tmp_path / "dut.s2p"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            _, host, port, kind = process.stdout.readline().strip().split("::")
            assert (host, kind) == ("127.0.0.1", "SOCKET")
            pna = Pna(SimpleNamespace(host=host, port=int(port), nports=2))
            assert_allclose(pna.ratios(), DUT.s, atol=1e-15)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate(timeout=30)[1]
            assert process.returncode == 0
        finally:
            process.kill()


def test_the_command_reports_a_port_in_use(cli, vna_simulator):
    code, out, err = cli("sim", "--port", vna_simulator.port)
    assert (code, out) == (2, "")
    assert f"Cannot listen on 127.0.0.1 port {vna_simulator.port}" in err


@pytest.mark.parametrize(
    ("model", "file", "message"),
    [
        ("pna", "dut.s4p", "does not fit 2 test ports. Add --ports 4"),
        ("nanovna", "dut.s4p", "The nanovna has at most 2"),
        ("pna", "missing.s2p", "missing.s2p does not exist"),
    ],
)
def test_the_command_prints_no_address_for_a_dut_that_it_cannot_attach(cli, tmp_path, model, file, message):
    vk.write(random_network(1, ports=4), tmp_path / "dut.s4p")
    code, out, err = cli("sim", "--model", model, "--port", 0, "--dut", tmp_path / file)
    assert (code, out) == (2, "")
    assert message in err


def test_loading_the_plugin_imports_neither_numpy_nor_vnakit():
    script = "import sys, sim_instrument.pytest_plugin; sys.exit('numpy' in sys.modules or 'vnakit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_pytest_does_not_compile_vnakit_again_for_coming_with_a_plugin(pytestconfig):
    marked = pytestconfig.pluginmanager.rewrite_hook._must_rewrite
    others = set(marked)
    marked |= {"vnakit", "sim_instrument"}  # as pytest does for an installed wheel
    pytest_plugin.pytest_load_initial_conftests(pytestconfig)
    assert marked == others


@pytest.mark.vna_simulator("ena", ports=4)
class TestMarks:
    @pytest.mark.vna_simulator("znb")
    def test_the_nearest_mark_wins_and_keeps_the_other_options(self, vna_simulator):
        assert (vna_simulator.model, vna_simulator.nports) == ("znb", 4)

    @pytest.mark.parametrize("vna_simulator", [{"ports": 2}], indirect=True)
    def test_a_parameter_wins_over_a_mark(self, vna_simulator):
        assert (vna_simulator.model, vna_simulator.nports) == ("ena", 2)


def test_the_example_project_passes_in_parallel():
    project = Path(__file__).parents[2] / "examples" / "ci_project"
    arguments = [sys.executable, "-B", "-m", "pytest", "-n", "2", "-p", "no:cacheprovider"]
    arguments += ["-p", "no:hypothesispytest"]  # it only slows the start
    result = subprocess.run(arguments, cwd=project, capture_output=True, text=True)
    assert "5 passed" in result.stdout, result.stdout
