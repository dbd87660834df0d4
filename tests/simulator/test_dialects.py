"""Each family's own commands, defaults and traps, through a bare socket."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulator_helpers import SWEEP, Client, Pna, block, listed

import vnakit as vk
from helpers import F, random_network

DUT, OTHER = random_network(1), random_network(2)
S21 = DUT.s[:, 1, 0]
PAIRS = [(1, 1), (2, 1), (1, 2), (2, 2)]
NUMBERED = ("TRIG:SOUR BUS;:CALC:PAR:DEF S21", "TRIG:SING", "CALC:DATA:SDAT?")
# How to hold the sweep with S21 selected, how to trigger, and how to read.
FAMILIES = {
    "pna": ("SENS:SWE:MODE HOLD;:CALC:PAR:MOD 'S21'", "SENS:SWE:MODE SING", "CALC:DATA? SDATA"),
    "ena": NUMBERED,
    "cmt": NUMBERED,
    "znb": ("INIT:CONT OFF", "INIT", "CALC:DATA? SDAT"),
    "anritsu": ("FDH2;:SENS:HOLD:FUNC HOLD;:CALC:PAR3:SEL", "TRIG:SING", "CALC:DATA:SDAT?"),
}


@pytest.fixture
def start(make_vna_simulator):
    def start(model, **options):
        simulator = make_vna_simulator(model, **{"noise": False} | options)
        simulator.attach(DUT)
        client = Client(simulator)
        if model != "librevna":
            client.write(SWEEP)
        return simulator, client

    return start


@pytest.mark.parametrize("model", FAMILIES)
def test_a_held_channel_has_new_data_only_after_a_trigger(start, model):
    (simulator, client), (hold, trigger, read) = start(model, ideal=True), FAMILIES[model]
    client.write(hold)
    client.write(trigger)
    simulator.attach(OTHER)
    assert_allclose(client.trace(read), S21, atol=1e-15)
    client.write(trigger)
    assert_allclose(client.trace(read), OTHER.s[:, 1, 0], atol=1e-15)
    assert (simulator.sweeps, simulator.errors) == (2, [])
    client.write("SENS:SWE:POIN 5")
    assert client.numbers(read).tolist() == [9.91e37 if model == "znb" else 0] * 10


def test_a_free_running_channel_follows_the_dut_and_keeps_its_last_sweep_when_held(start):
    simulator, client = start("znb", ideal=True)
    assert_allclose(client.trace("CALC:DATA? SDAT"), S21, atol=1e-15)
    simulator.attach(OTHER)
    client.write("INIT:CONT OFF")
    simulator.attach(DUT)
    assert_allclose(client.trace("CALC:DATA? SDAT"), OTHER.s[:, 1, 0], atol=1e-15)


def test_a_real_time_sweep_takes_its_time_and_a_data_query_does_not_wait(start):
    _, client = start("pna", ideal=True, realtime=True)
    client.write("SENS:SWE:MODE HOLD;POIN 41;:SENS:BWID 1")  # 41 s and more
    assert client.query("SENS:SWE:MODE SING;MODE?;:CALC:DATA? SDATA").startswith("SING;+0.0000")
    client.write("SENS:SWE:MODE HOLD;POIN 3;:SENS:BWID 100")
    began = time.monotonic()
    assert client.query("SENS:SWE:MODE SING;*OPC?;MODE?") == "+1;HOLD"
    assert time.monotonic() - began >= 3 / 100
    assert_allclose(client.trace("CALC:DATA? SDATA"), DUT.s[::40, 0, 0])


@pytest.mark.parametrize(
    ("model", "setup", "query", "header", "dtype"),
    [
        ("pna", "FORM REAL,64", "CALC:X?", b"#3648", ">f8"),
        ("pna", "FORM REAL,32;:FORM:BORD SWAP;:SYST:PRES", "SENS:X?", b"#3324", "<f4"),
        ("ena", "FORM:DATA REAL", "SENS:FREQ:DATA?", b"#6000648", ">f8"),
        ("ena", "FORM:BORD SWAP;*RST;DATA REAL32", "SENS:FREQ:DATA?", b"#6000324", "<f4"),
        ("znb", "FORM REAL", "CALC:DATA:STIM?", b"#3324", "<f4"),
        ("anritsu", "FORM:DATA REAL", "SENS:FREQ:DATA?", b"#9000000648", "<f8"),
        ("anritsu", "FORM:DATA REAL;FDH0", "SENS:FREQ:DATA?", b"#3648", "<f8"),
    ],
)
def test_each_family_has_its_own_blocks_and_byte_order(start, model, setup, query, header, dtype):
    _, client = start(model)
    client.write(f"{setup};:{SWEEP};:{query}")
    expected = header + F.astype(dtype).tobytes() + b"\n"
    assert client.read(len(expected)) == expected


@pytest.mark.parametrize(
    ("model", "message", "reply"),
    [
        ("pna", "SENS:BWID 1100;BWID?", "+1.50000000000E+003"),
        ("pna", "SOUR:POW 99;POW?;:SYST:ERR?", '+1.30000000000E+001;+0,"No error"'),
        ("pna", "SENS:FREQ:STAR 10e9;STOP?", "+1.00000000000E+010"),
        ("pna", "FORM REAL,64;FORM?;*RST;FORM?", "REAL,+64;ASC,+0"),
        ("pna", "CALC:PAR:EXT 'r','R1,2';SEL?;CAT:EXT?", '"CH1_S11_1";"CH1_S11_1,S11,r,R1_2"'),
        ("pna", "CALC2:PAR:EXT 'r','S21';:CALC2:PAR:DEL:ALL;:CALC1:PAR:CAT?", '"NO CATALOG"'),
        ("cmt", "*IDN?", "CMT, C1209, SIM00001, 25.3.1/2"),
        ("cmt", "CALC:PAR:DEF R1;SPOR 2;DEF?", "R1(2)"),
        ("ena", "*RST;:INIT:CONT?;:SYST:PRES;:INIT:CONT?", "0;1"),
        ("znb", "FREQ:STAR?;:SYST:FREQ? MAX;:SYST:ERR?", '1000000000;20000000000;0,"No error"'),
        ("znb", "CALC:PAR:SDEF 'wave','a1d2';SEL?;CAT?", "'wave';'Trc1,S21,wave,A1D2'"),
        ("zva", "CALC:PAR:CAT?", "'TRC1,S21'"),
        ("anritsu", "LANG NATIVE;:SYST:ERR?", "No Error"),
        ("anritsu", "SENS:HOLD:FUNC HOLD;:SENS1:HOLD:FUNC CONT;FUNC?;:SENS2:HOLD:FUNC?", "CONT;HOLD"),
    ],
)
def test_each_family_answers_in_its_own_way(start, model, message, reply):
    assert start(model)[1].query(message) == reply


@pytest.mark.parametrize(
    ("model", "command", "code"),
    [
        ("pna", "INIT:IMM", -213),
        ("pna", "CALC:PAR:EXT 'CH1_S11_1','S21'", -221),
        ("pna", "CALC:PAR:EXT 'x','B1,1'", -224),
        ("pna", "CALC:PAR:EXT 'x','S31'", -222),
        ("pna", "SYST:FPR;:SENS:CORR OFF", -221),
        ("pna", "SENS:CORR ON", -221),
        ("pna", "SENS:SWE:TYPE SEGM", -221),
        ("pna", "SENS:CORR:CSET:CRE 'two words'", -224),
        ("pna", "SENS:CORR:CSET:CRE 'short';DATA EDIR,1,1,0,0", -109),
        ("pna", "SYST:FCOR:CHAN1:COUP 1", -224),
        ("ena", "TRIG:SING", -211),
        ("ena", "*RST;:TRIG:SOUR BUS;SING", -211),
        ("ena", "INIT", -213),
        ("ena", "CALC:PAR2:DEF S21", -114),
        ("ena", "SENS:CORR:COEF:METH:SOLT2 1,2;:SENS:CORR:COEF:SAVE", -221),
        ("cmt", "FORM:DATA REAL", -221),
        ("znb", "INIT", -213),
        ("znb", "CALC:PAR:SDEF 'x','õ'", -224),
        ("znb", ";:".join(f"CONF:CHAN{number} ON" for number in range(2, 34)), -225),
        ("znb", "SOUR:POW 99", -222),
        ("znb", "CALC:DATA? UCD", -221),
        ("znb", "SENS:SEGM2:ADD", -114),
        ("znb", "SENS:CORR:FACT OFF", -113),
        ("znb", "SENS:CORR:CDAT? 'ISOLATION',1,2", -224),
    ],
)
def test_each_family_refuses_what_its_instrument_would(start, model, command, code):
    assert start(model)[1].error(command) == code


def test_the_vectorstar_puts_text_in_blocks_and_its_errors_have_no_number(start):
    _, client = start("anritsu")
    assert_allclose(np.array(client.block("SENS:FREQ:DATA?").split(b","), dtype=float), F)
    assert client.query("OUTP ON;:SYST:ERR?").startswith("Undefined header")


@pytest.mark.parametrize(
    ("model", "table", "query"),
    [
        ("pna", "SENS:SEGM:LIST SSTOP,3,1,2,1e9,2e9,0,9,3e9,4e9,1,3,5e9,9e9;:SENS:SWE:TYPE SEGM", "CALC:X?"),
        ("ena", "SENS:SEGM:DATA 5,1,1,0,0,0,2,1.5e9,1e9,2,100,7e9,4e9,3,10;:SENS:SWE:TYPE SEGM", "SENS:FREQ:DATA?"),
        (
            "znb",
            "SEGM1:ADD;FREQ:STAR 1e9;STOP 2e9;:SEGM1:SWE:POIN 2;:SEGM2:ADD;FREQ:STAR 5e9;STOP 9e9;:SEGM2:SWE:POIN 3;"
            ":SWE:TYPE SEGM",
            "CALC:DATA:STIM?",
        ),
        (
            "anritsu",
            "SENS:FSEGM:CLE;ADD;FREQ:FSTA 1e9;FSTO 2e9;:SENS:FSEGM:SWE:POIN 2;:SENS:FSEGM2:FREQ:FSTA 5e9;FSTO 9e9;"
            ":SENS:FSEGM2:SWE:POIN 3;:SENS:SWE:TYP FSEGM;FDH2",
            "SENS:FREQ:DATA?",
        ),
    ],
)
def test_a_segment_table_makes_the_axis(start, model, table, query):
    simulator, client = start(model)
    client.write(table)
    assert client.numbers(query).tolist() == [1e9, 2e9, 5e9, 7e9, 9e9]
    assert simulator.errors == []


def test_a_power_sweep_has_power_for_its_axis(start):
    simulator, client = start("pna")
    client.write("SENS:SWE:POIN 3;TYPE POW;:SOUR:POW:STAR -20;STOP 0;:CALC:PAR:MOD 'a1,1'")
    assert client.numbers("CALC:X?").tolist() == [-20, -10, 0]
    assert_allclose(client.numbers("CALC:DATA? FDATA"), [-20, -10, 0], atol=1e-12)
    assert simulator.highest_power == 0


def twelve_terms(simulator, names):
    """Yield each term's name, receiver, source and data. `names` go leakage, tracking, match: one port, then two."""
    terms = simulator.true_terms(F)
    for i, j in PAIRS:
        stacks = (terms.leakage, terms.tracking, terms.match)
        for name, stack in zip(names.split()[3 * (i != j) :], stacks, strict=False):
            if name != "-":
                yield name, i, j, stack[:, i - 1, j - 1]


UPLOADS = {
    "pna": (
        "SENS:CORR:CSET:CRE 'mine'",
        "SENS:CORR:CSET:DATA{query} {name},{i},{j}",
        "EDIR ERFT ESRM EXTLK ETRT ELDM",
        "SENS:CORR:CSET:SAVE;ACT 'mine',1",
    ),
    "ena": (
        "SENS:CORR:COEF:METH:SOLT2 1,2",
        "SENS:CORR:COEF{query} {name},{i},{j}",
        "ED ER ES EX ET EL",
        "SENS:CORR:COEF:SAVE",
    ),
    "znb": (
        "SENS:CORR:COLL:METH:DEF 'mine',TOSM,1,2;:SENS:CORR:COLL:SAVE:SEL:DEF",
        "SENS:CORR:CDAT{query} '{name}',{j},{i}",
        "DIRECTIVITY REFLTRACK SRCMATCH - TRANSTRACK LOADMATCH",
        "",
    ),
    "anritsu": (
        "SENS:CORR:COEF:PORT12:FULL2",
        "SENS:CORR:COEF{query} {name}",
        "ED{i} ET{i}{j} EP{i}S EX{i}{j} ET{i}{j} EP{i}L",
        "SENS:CORR:STAT 1",
    ),
}


@pytest.mark.parametrize("model", UPLOADS)
def test_uploaded_terms_correct_the_traces_and_read_back(start, model):
    (simulator, client), (hold, trigger, read) = start(model, leakage=model != "znb"), FAMILIES[model]
    begin, access, names, end = UPLOADS[model]
    client.write(f"{hold};:{begin}")
    terms = [(access.replace("{name}", name), i, j, data) for name, i, j, data in twelve_terms(simulator, names)]
    for command, i, j, data in terms:
        client.write(f"{command.format(query='', i=i, j=j)},{listed(data)}")
    client.write(end)
    client.write(trigger)
    assert_allclose(client.trace(read), S21, atol=1e-13)
    for command, i, j, data in terms:
        assert np.array_equal(client.trace(command.format(query="?", i=i, j=j)), data)
    client.write("SENS:CORR OFF")
    assert abs(client.trace(read) - S21).max() > 0.1
    assert simulator.errors == []


def test_a_term_may_come_as_a_block_in_the_present_format(start):
    _, client = start("pna")
    client.write("FORM REAL,64;:SENS:CORR:CSET:CRE 'mine';DATA EDIR,1,1,", block(S21.astype(">c16")))
    assert np.array_equal(client.trace("FORM ASC;:SENS:CORR:CSET:DATA? EDIR,1,1"), S21)


def test_a_cal_set_keeps_its_own_frequencies_when_the_channel_sweeps_others(start):
    simulator, client = start("pna")
    assert client.error("SENS:CORR:CSET:STIM?") == -221
    simulator.calibrate()
    client.write("SENS:SWE:POIN 5")
    for query in ("SENS1:CORR:CSET:STIM?", "sense:correction:cset:stimulus? 1"):
        assert np.array_equal(client.numbers(query), F)


def test_correction_turns_off_when_the_sweep_leaves_the_calibration(start):
    simulator, client = start("pna")
    simulator.calibrate()
    assert client.query("SENS:FREQ:STOP 8e9;:SENS:CORR?;FREQ:STOP 10e9;:SENS:CORR?") == "1;0"


def test_the_factory_correction_alters_waves_until_it_is_turned_off(start):
    simulator, _ = start("e5080")
    simulator.attach(vk.Network(F, np.zeros((2, 2))))
    pna, directivity = Pna(simulator), simulator.true_terms(F).leakage[:, 0, 0]
    assert_allclose(pna.ratios()[:, 0, 0], 0.1 * directivity)
    pna.write("SYST:FCOR:CHAN1:COUP OFF")
    assert_allclose(pna.ratios()[:, 0, 0], directivity)


def test_the_pna_gives_a_two_port_in_touchstone_order_with_zeros_for_what_it_does_not_measure(start):
    _, client = start("pna", ideal=True)
    client.write("CALC:PAR:EXT 'gain','S21';:MMEM:STOR:TRAC:FORM:SNP RI")
    f, *parts = client.numbers("CALC:DATA:SNP:PORT? '1,2'").reshape(9, -1)
    assert_allclose([f, parts[0], parts[2], parts[3]], [F, DUT.s[:, 0, 0].real, S21.real, S21.imag], atol=1e-15)
    assert not np.any(parts[4:])


def test_the_librevna_has_six_digits_no_units_and_no_error_queue(start):
    simulator, client = start("librevna", ideal=True)
    client.write("VNA:ACQ:POINTS 41;:VNA:FREQ:START 1000000000;STOP 5e9;:VNA:ACQ:SINGLE TRUE")
    assert client.query("VNA:ACQ:FIN?") == "TRUE"
    simulator.attach(OTHER)
    points = client.query("VNA:TRAC:DATA? S21")[1:-1].split("],[")
    assert points == [f"{f:.0f},{s.real:.6g},{s.imag:.6g}" for f, s in zip(F[:41], S21, strict=False)]
    for wrong in ("VNA:FREQ:START 2 GHZ", "SYST:ERR?", "VNA:FREQ:STOP 5e9;*WAI;START 1e9"):
        assert client.query(f"{wrong};*ESR?") == "32"
    client.write("VNA:STIM:LVL 10;LVL?;:VNA:ACQ:POINTS 9999;POINTS?")
    assert (client.read_until(), client.read_until()) == (b"0", b"4501")


def test_a_new_client_of_the_librevna_drops_the_old_one(start):
    simulator, old = start("librevna")
    assert Client(simulator).query("*IDN?").startswith("LibreVNA,LibreVNA-GUI,SIM")
    with pytest.raises(ConnectionError):
        old.query("*IDN?")
