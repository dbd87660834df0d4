from types import SimpleNamespace

import pytest
from drivers_helpers import MODELS
from serial.urlhandler import protocol_socket

import vnakit as vk
from vnakit_drivers import waiting


def pytest_addoption(parser):
    parser.addoption("--instrument", metavar="ADDRESS", help="Run the drivers' contract tests on this analyser.")


def pytest_generate_tests(metafunc):
    if "vna" in metafunc.fixturenames:
        if hardware := metafunc.config.getoption("--instrument", None):
            metafunc.parametrize("address", [hardware])
        else:
            metafunc.parametrize("address", [f"sim://{model}?noise=off&leakage=off" for model in MODELS], ids=MODELS)


@pytest.fixture(autouse=True)
def no_idle_waits(request, monkeypatch):
    """A simulator needs neither pyserial's 0.3 s pause on closing a socket, nor 0.2 s between looks at a sweep."""
    if not request.config.getoption("--instrument", None):
        monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(sleep=lambda seconds: None))
        monkeypatch.setattr(waiting, "_TICK", 0.01)


@pytest.fixture
def vna(address):
    with vk.connect(address) as analyzer:
        yield analyzer


@pytest.fixture
def connect_standard(vna, request):
    """Return a function that has a standard put on some ports, by the simulator or by whoever runs the tests."""

    def connect(name, network, ports):
        if vna.simulator:
            vna.simulator.attach_standard(network, ports)
            return
        capture = request.config.pluginmanager.getplugin("capturemanager")
        capture.suspend_global_capture(in_=True)
        try:
            input(f"\nConnect the {name} to port {' and '.join(map(str, ports))}, then press Enter: ")
        finally:
            capture.resume_global_capture()

    return connect
