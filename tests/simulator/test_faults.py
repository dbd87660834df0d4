import socket
import time

import pytest
from simulator_helpers import Client

import vnakit as vk
from sim_instrument import FAULTS
from sim_instrument.server import MAX_CLIENTS

IDENTITY = "Keysight Technologies,N5245B,SIM00001,A.13.95.09"


@pytest.fixture
def pna(vna_simulator):
    return Client(vna_simulator)


def test_a_dropped_connection_loses_its_message_and_keeps_the_state(vna_simulator, pna):
    vna_simulator.inject("drop", on="poin", after=1)
    pna.write("SENS:SWE:POIN 5")
    pna.write("SENS:SWE:POIN 7")
    with pytest.raises(ConnectionError):
        pna.read(1)
    assert Client(vna_simulator).query("SENS:SWE:POIN?") == "+5"


def test_a_late_reply_comes_before_the_next_one(vna_simulator, pna):
    vna_simulator.inject("late", delay=0.05)
    began = time.monotonic()
    pna.write("*IDN?")
    assert pna.query("*OPC?") == IDENTITY
    assert time.monotonic() - began >= 0.05
    assert pna.read_until() == b"+1"


@pytest.mark.parametrize("kind", ["silent", "cut", "fragment", "unterminated"])
def test_a_fault_of_the_wire_strikes_once_and_only_a_reply(vna_simulator, pna, kind):
    whole = b"#18" + bytes.fromhex("416312d000000000") + b"\n"  # 10 MHz
    received = {"silent": b"", "cut": whole[:6], "fragment": whole, "unterminated": whole[:-1]}[kind]
    vna_simulator.inject(kind)
    pna.write("FORM REAL,64;:SENS:SWE:POIN 1")
    pna.write("SENS:X?")
    pna.write("SENS:X?")
    assert pna.read(len(received + whole)) == received + whole
    assert vna_simulator.faults_fired == [kind]


def test_an_injected_error_refuses_one_command(vna_simulator, pna):
    pna.write("SIM:FAUL error,'SENS'")
    assert pna.query("*CLS;:SENS:SWE:POIN 5;POIN?") == "+201"
    assert pna.error() == -310


def test_a_stalled_sweep_holds_up_its_client_until_another_aborts_it(vna_simulator, pna):
    vna_simulator.inject("stall")
    pna.write("SENS:SWE:MODE SING;*OPC?")
    other = Client(vna_simulator)
    assert (other.query("SENS:SWE:MODE?"), vna_simulator.sweeps) == ("SING", 0)
    other.write("ABOR")
    assert pna.read_until() == b"+1"


def test_random_faults_repeat_with_their_seed(make_vna_simulator):
    def fired(seed):
        simulator = make_vna_simulator()
        simulator.inject_randomly(0.3, kinds=["silent", "cut"], seed=seed)
        client = Client(simulator)
        client.write("*IDN?\n" * 300)
        simulator.clear_faults()
        return simulator.faults_fired

    assert (first := fired(1)) == fired(1) != fired(2)
    assert 60 < len(first) < 120


def test_an_unknown_fault_is_named(vna_simulator):
    with pytest.raises(vk.InstrumentError, match=f"Did you mean '{FAULTS[0]}'"):
        vna_simulator.inject("dropped")


def test_clients_beyond_the_limit_are_turned_away_and_one_that_leaves_a_stall_frees_its_place(vna_simulator):
    vna_simulator.inject("stall")
    clients = [Client(vna_simulator) for _ in range(MAX_CLIENTS)]
    clients[0].write("SENS:SWE:MODE SING;*OPC?")
    with pytest.raises(ConnectionError):
        Client(vna_simulator).query("*IDN?")
    clients[0].close()
    assert Client(vna_simulator).query("*IDN?") == IDENTITY


def test_closing_ends_the_connections_and_frees_the_port(vna_simulator, pna):
    pna.write("TRIG:SOUR EXT;:SENS:SWE:MODE SING;*OPC?")
    assert vna_simulator.settings()["trigger_source"] == "EXT"
    vna_simulator.close()
    with pytest.raises(ConnectionError):
        pna.read(1)
    socket.create_server((vna_simulator.host, vna_simulator.port)).close()
