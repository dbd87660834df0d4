import numpy as np
import pytest
import pyvisa
from simulator_helpers import Client

import vnakit as vk

pytestmark = pytest.mark.vna_simulator("pna", hislip=True)


@pytest.fixture
def visa(vna_simulator):
    with pyvisa.ResourceManager("@py").open_resource(vna_simulator.address, timeout=10_000) as resource:
        yield resource


def test_the_end_of_a_packet_ends_a_message(visa):
    visa.write_raw(b"SENS:SWE:POIN 7")
    visa.write_raw(b"SIM:DUT '1',#224cut")
    assert visa.query("SENS:SWE:POIN?;:SYST:ERR?").startswith("+7;-161")


@pytest.mark.vna_simulator("cmt")
def test_copper_mountain_sends_binary_data_in_several_packets(visa):
    visa.write("SENS:SWE:POIN 200001;:FORM:DATA REAL;BORD SWAP")
    f = visa.query_binary_values("SENS:FREQ:DATA?", "d", container=np.array)
    assert np.array_equal(f, np.linspace(100e3, 9e9, 200_001))


def test_a_device_clear_ends_a_wait_and_the_status_byte_can_be_read_during_it(vna_simulator, visa):
    vna_simulator.inject("stall")
    visa.write("BAD;:SENS:SWE:MODE SING;*OPC?")
    assert vna_simulator.faults_fired == ["stall"]
    assert visa.read_stb() == 4
    visa.clear()
    assert visa.query("SENS:SWE:MODE?") == "SING\n"


def test_a_late_reply_is_not_taken_for_the_next(vna_simulator, visa):
    vna_simulator.inject("late", delay=0.02)
    visa.write("*IDN?")
    assert visa.query("*OPC?") == "+1\n"


def test_plain_scpi_gets_a_fatal_error(vna_simulator):
    client = Client(vna_simulator)
    client.write("SENS:FREQ:STAR 1e9")
    assert client.read(4) == b"HS\x02\x01"


def test_a_model_without_it_says_so(make_vna_simulator):
    with pytest.raises(vk.InstrumentError, match="librevna has no HiSLIP"):
        make_vna_simulator("librevna", hislip=True)
