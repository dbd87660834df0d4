import numpy as np
import pytest
from simulator_helpers import Client, block

from sim_instrument import parser


@pytest.fixture
def pna(vna_simulator):
    return Client(vna_simulator)


@pytest.mark.parametrize(
    "command",
    [
        "SENS:FREQ:STAR 1100000000",
        ":sense1:Frequency:START\t+1.1E9 \r",
        "SENS:FREQ:STAR 1.1 GHz",
        "SENS:FREQ:STAR 1100MHZ",
        "SENS:FREQ:STAR 1100 MAHZ",
        "SENS:FREQ:STAR .11e7khz",
        "SENS:FREQ:STOP 2e9;STAR 1.1e9",
        "SENS:FREQ:STOP 2e9; *WAI; STAR 1.1e9;",
        "SENS:SWE:POIN 3;:SENS:FREQ:STAR 1.1e9",
    ],
)
def test_every_legal_spelling_sets_the_same_frequency(pna, command):
    assert pna.error(command) == 0
    assert pna.query("SENS:FREQ:STAR?") == "+1.10000000000E+009"


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("SENS:FREQ:STAR1e9", -113),
        ("SENS:FREQU:STAR 1e9", -113),
        ("SENS:FREQ:STAR 10e6;SENS:FREQ:STOP 2e9", -113),
        ("SYST:ERR", -113),
        ("MMEM:LOAD 'state.csa'", -113),
        ("SENS::FREQ:STAR 1e9", -102),
        ("SENS:FREQ:STAR 1e9,", -102),
        ("SENS:FREQ:STAR '1e9'", -104),
        ("SENS:FREQ:STAR nan", -104),
        ("CALC:PAR:SEL CH1_S11_1", -104),
        ("SENS:FREQ:STAR 1e9,2e9", -108),
        ("*RST 1", -108),
        ("SENS:FREQ:STAR", -109),
        ("SENS9:FREQ:STAR 1e9", -114),
        ("SENS0:FREQ:STAR 1e9", -114),
        ("SENS:FREQ2:STAR 1e9", -114),
        ("SENS:FREQ:STAR 1 GV", -131),
        ("CALC:PAR:SEL 'open", -151),
        ("SIM:DUT '1',#x", -161),
        ("SIM:DUT '1',#13abc", -161),
        ("SENS:FREQ:STAR 1e999", -222),
        ("SENS:SWE:TYPE LINE", -224),
        ("OUTP MAYBE", -224),
    ],
)
def test_a_wrong_command_queues_its_error_and_changes_nothing(vna_simulator, pna, command, code):
    before = vna_simulator.settings()
    assert (pna.error(command), pna.error()) == (code, 0)
    assert vna_simulator.settings() == before


def test_replies_share_one_line_and_a_failed_query_has_none(pna):
    assert pna.query("SENS:SWE:POIN?;NOTHING?;TYPE?;*OPC?;POIN? MAX") == "+201;LIN;+1;+100003"


def test_milli_is_not_mega_outside_hertz(pna):
    assert float(pna.query("SENS:SWE:TIME 500 MS;TIME?")) == 0.5


def test_separators_inside_strings_and_blocks_are_data(vna_simulator, pna):
    assert pna.query("""CALC:PAR:EXT 'a;b#19''"',S21;SEL "a;b#19'\"\"";SEL?""") == '''"a;b#19'\"\""'''
    awkward = np.frombuffer(b"\n;\"#19'?\n\n\n\n;;,?", "<f8")
    for byte in b"SIM:DUT '1'," + block(np.array([1e9, *awkward])) + b";*OPC?\n":
        pna.send(bytes([byte]))
    assert pna.read_until() == b"+1"
    assert vna_simulator.true_s([1e9]).s[0, 0, 0] == complex(*awkward)


def test_the_error_queue_is_first_in_first_out_and_ends_in_its_overflow(pna):
    pna.write("SENS:FREQ:STAR" + ";:BAD" * 150)
    assert [pna.error() for _ in range(101)] == [-109, *[-113] * 98, -350, 0]


def test_errors_and_completion_show_in_the_status_registers(pna):
    assert pna.query("*ESE 1;BAD;:INIT;*OPC;*STB?;*ESR?;*ESR?") == f"+{4 + 32};+{32 + 16 + 1};+0"
    assert pna.query("*CLS;*STB?;:SYST:ERR?") == '+0;+0,"No error"'


@pytest.mark.parametrize("flood", [b"SIM:DUT '1',#9999999999", b"A" * (parser.MAX_TEXT + 1)], ids=["block", "line"])
def test_a_message_beyond_the_limits_ends_the_connection_but_not_the_server(vna_simulator, pna, flood):
    pna.send(flood)
    with pytest.raises(ConnectionError):
        pna.read(1)
    assert Client(vna_simulator).error() == -223
