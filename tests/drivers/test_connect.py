"""Finding the driver, the transport and the simulator. Only loopback servers and mocks are ever opened."""

import socket
from importlib.metadata import EntryPoint
from types import SimpleNamespace

import numpy as np
import pytest
import pyvisa
import serial
from drivers_helpers import PATIENT, assert_true, closed_port, dut, refused, scripted_instrument, sweep_for

import vnakit as vk
from vnakit.acquisition import connection
from vnakit_drivers.pna import Pna


class SiteAdapted(Pna):
    """A third party's driver."""


@pytest.fixture
def install(monkeypatch):
    def add(name, value):
        monkeypatch.setitem(connection._installed("drivers"), name, EntryPoint(name, value, "vnakit.drivers"))

    return add


@pytest.mark.parametrize(
    ("reply", "driver"),
    [
        ("Agilent Technologies,N5230C,MY1,A.09.42.01", "Pna"),
        ("Keysight Technologies,E5080B,MY1,A.15", "Pna"),
        ("Keysight Technologies,P5004A,MY1,A.15", "Pna"),
        ("Agilent Technologies,E5071C,MY1,B.13.01", "Ena"),
        ("CMT, M5065, 1, 25.3.1/2", "CopperMountain"),
        ("Rohde-Schwarz,ZNB8-4Port,1,2.86", "Znb"),
        ("Rohde&Schwarz,ZVA67-4Port,1,3.80", "Znb"),
        ("ANRITSU,MS4647B,1,V2023.9.1", "Anritsu"),
        ("LibreVNA,LibreVNA-GUI,1,1.6.0", "LibreVna"),
    ],
)
def test_the_identity_picks_the_driver(reply, driver):
    assert connection._recognise(vk.Identity.parse(reply), "visa", "here").__name__ == driver


@pytest.mark.parametrize("reply", [b"Keysight Technologies,34465A,1,A.02", b"Rohde&Schwarz,FSV-7,1,3.4", b"hello"])
def test_an_instrument_that_is_no_analyser_is_named(reply):
    with scripted_instrument({"*IDN?": reply + b"\n"}) as address, refused("No driver knows .* calls itself .* pna"):
        vk.connect(address)


def test_a_librevna_gui_without_a_device_says_so():
    with scripted_instrument({"*IDN?": b"LibreVNA,LibreVNA-GUI,Not connected,1.6\n"}) as address, refused("no device"):
        vk.connect(address)


@pytest.mark.parametrize("form", ["TCPIP::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"])
def test_an_unreachable_instrument_is_one_clear_error(form):
    with closed_port() as port, refused(r"^Cannot reach the instrument at .*127\.0\.0\.1.*\. Check the"):
        vk.connect(form.format(port))


def test_a_server_that_never_answers_is_given_up_on():
    with scripted_instrument({}) as address, refused(r"did not reply within 0.1 s of '\*IDN\?'"):
        vk.connect(address, timeout=0.1)


@pytest.mark.parametrize(
    ("address", "options", "message"),
    [
        ("", {}, "An address is text"),
        ("127.0.0.1:5025", {}, "Did you mean TCPIP::127.0.0.1::5025::SOCKET"),
        ("simm://pna", {}, "Did you mean 'sim'"),
        ("sim://pnx", {}, "pna"),
        ("sim://pna", {"driver": "pnaa"}, "Did you mean 'pna'"),
        ("sim://pna", {"timeout": 0}, "above 0"),
        ("sim://pna", {"backend": "@missing"}, "Cannot load the VISA back end '@missing'"),
        ("sim://nanovna", {"driver": "nanovna-v2"}, "Use the driver 'nanovna'"),
    ],
)
def test_a_mistake_in_the_arguments_is_named(address, options, message):
    with refused(message):
        vk.connect(address, **options)


def test_a_simulator_that_connect_starts_ends_with_the_connection():
    with vk.connect("sim://pna", driver="PNA") as vna:
        bystander = socket.create_connection((vna.simulator.host, vna.simulator.port), timeout=PATIENT)
        bystander.sendall(b"*OPC?\n")
        assert bystander.makefile("rb").readline() == b"+1\n"
    with bystander:
        assert bystander.recv(1) == b""


@pytest.mark.parametrize("model", ["pna", "anritsu", "librevna"])
def test_a_simulator_at_a_plain_address_is_worked_through_scpi(make_vna_simulator, model):
    simulator = make_vna_simulator(model, noise=False)
    device, standard = dut(), dut(seed=1, ports=1)
    with vk.connect(simulator.address) as vna:
        vna.configure(sweep_for(vna))
        vna.simulator.attach(device.renormalize(75), ports=(2, 1))
        vna.simulator.attach_standard(standard, [2])
        assert np.allclose(simulator.true_s(device.f).s[:, 1, 1], standard.s[:, 0, 0])
        vna.simulator.reattach_dut()
        assert np.allclose(simulator.true_s(device.f).s, device.flip().s)
        with refused("simulator refused"):
            vna.simulator.attach(device, ports=(1, 3))
        assert_true(vna, vna.acquire(), simulator)


def test_a_third_partys_driver_goes_before_the_one_that_it_extends(install, monkeypatch):
    monkeypatch.setattr(connection, "SiteAdapted", SiteAdapted, raising=False)
    install("site", f"{connection.__name__}:SiteAdapted")
    with vk.connect("sim://pna") as vna:
        assert type(vna) is SiteAdapted


def test_a_broken_plug_in_locks_no_other_instrument_out(install):
    install("broken", "no_such_module:Driver")
    with pytest.warns(vk.VnakitWarning, match="'broken' cannot be loaded"), vk.connect("sim://pna") as vna:
        assert type(vna) is Pna


def test_a_bus_session_of_another_back_end_is_cleared_whenever_it_is_opened(make_vna_simulator, monkeypatch):
    simulator, calls = make_vna_simulator("pna", noise=False), []

    class Session:
        """A mock GPIB session, which forwards to the simulator."""

        session = read_termination = timeout = None

        def __init__(self, address, open_timeout):
            calls.append(address)
            self.socket = socket.create_connection((simulator.host, simulator.port), timeout=PATIENT)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.write_raw, self.close = self.socket.sendall, self.socket.close
            self.visalib = SimpleNamespace(read=lambda session, count: (self.socket.recv(count), 0))

        def clear(self):
            calls.append("clear")

    def manager(backend):
        calls.append(backend)
        return SimpleNamespace(open_resource=Session)

    monkeypatch.setattr(pyvisa, "ResourceManager", manager)
    with vk.connect("GPIB0::16::INSTR", backend="@mock") as vna:
        vna.configure(sweep_for(vna))
        simulator.inject("error", on="MODE SING")
        with refused("refused the sweep"):
            vna.acquire()
        assert_true(vna, vna.acquire(), simulator)
    assert calls == ["@mock", "GPIB0::16::INSTR", "clear"] * 2


@pytest.mark.parametrize(
    ("address", "port"),
    [("COM12", "COM12"), ("/dev/ttyACM0",) * 2, ("ASRL3::INSTR", "COM3"), ("ASRL/dev/ttyACM1::INSTR", "/dev/ttyACM1")],
)
def test_a_serial_port_may_be_named_either_way(monkeypatch, address, port):
    def busy(name, **settings):
        raise serial.SerialException(f"mock port {name} is busy")

    monkeypatch.setattr(serial, "serial_for_url", busy)
    with refused(f"mock port {port} is busy. Check the port's name"):
        vk.connect(address)
