import numpy as np
import pytest
from formats_helpers import named_file, polar, read, read_all
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import reference_data
from vnakit.formats.tables import read_table

# Each holds S11 = 0.1 at 90 degrees at 1 GHz, and 1 at 180 degrees at 2 GHz.
LAYOUTS = {
    "Keysight PNA": "!CSV A.01.01\n!Keysight Technologies,N5222B,0,A.1\n\nBEGIN CH1_DATA\n"
    "Freq(Hz),S11(DB),S11(DEG)\n1000000000,-20,90\n2000000000,0,180\nEND\n\n",
    "Keysight, displayed": "BEGIN CH1_DATA\nFreq(Hz),S11 Log Mag(dB),S11 Phase(°)\n1e9,-20,90\n2e9,0,180\nEND",
    "Rohde & Schwarz": "# Version 1.00\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;\n1.0E+009;0;0.1;\n2.0E+009;-1;0;\n",
    "Rohde & Schwarz, dB": "freq[Hz];db:Trc1_S11;ang:Trc1_S11;\n1,0E+009;-20,0;90,0;\n2,0E+009;0,0;180,0;\n",
    "Anritsu": "MS46122B\n!PARAMETER:,S11\nPNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG\n1,1.0,-20,90\n2,2.0,0,180\n",
    "Copper Mountain": "! COPPER MOUNTAIN TECHNOLOGIES, S5048, 0, 1.0\n! Date: 01.02.2024 10:00:00\n"
    "! Stimulus(Hz), S11(dB), S11(deg)\n1.0E9,\t-20,\t90\n2.0E9,\t0,\t180\n",
    "spreadsheet": "Filter 3,,,\n,,,\n,S11 mag,S11 angle,f_MHz\n,0.1,90,1000\n,,,\n,1,180,2000\n,,,\n",
    "quoted decimal commas": '"Frequency (GHz)","S11 re","S11 im"\n"1,0",0,"0,1"\n"2,0","-1,0","0"\n',
    "a row of units": "Frequency\tS11\tS11\nGHz\tdB\tdeg\n1\t-20\t90\n2\t0\t180\n",
    "radians": "f [GHz]  abs(S(1,1))  arg(S(1,1)) [rad]\n1 0.1 1.5707963267948966\n2 1 3.141592653589793\n",
    "pandas index": ",freq,ReS11,ImS11\n0,1e9,0,0.1\n1,2e9,-1,0\n",
    "brackets": "Freq, S[1,1]re, S[1,1]im\n1e9, 0, 0.1\n2e9, -1, 0\n",
    "unnamed trace": "Frequency (kHz),Real,Imaginary\n1e6,0,0.1 # first\n2e6,-1,0\n",
    "remarks": 'Freq (GHz),S11 re,S11 im,Note\n1,0,0.1,\n2,-1,0,"loose, so measured again"\n',
    "text column": "Freq (GHz),By,S11 re,S11 im\n1,Ann,0,0.1\n2,Bo,-1,0\n",
}
ONE_PATH = "Freq(Hz),S11(REAL),S11(IMAG),S21(REAL),S21(IMAG)\n1,0.1,0,0.9,0\n2,0.2,0,0.8,0\n"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_analysers_and_spreadsheets_save_the_same_trace_in_many_layouts(layout):
    for name in ("a.csv", "a.txt"):
        network = read(LAYOUTS[layout], name)
        assert network.f.tolist() == [1e9, 2e9]
        assert_allclose(network.s.ravel(), [0.1j, -1], atol=1e-15)


def test_anritsu_traces_take_their_names_from_the_parameter_line():
    header = ",".join(f"FREQ{n}.GHZ,REAL{n},IMAG{n}" for n in (1, 2, 3, 4))
    network = read(f"!PARAMETER:,S22,S21,S12,S11\nPNT,{header}\n1,5,22,0,5,21,0,5,12,0,5,11,0\n")
    assert network.s[0].tolist() == [[11, 12], [21, 22]]


def test_quoted_commas_and_block_markers_lose_no_row():
    text = 'BEGIN CH1_DATA\nFreq(Hz),"a1,1"(REAL),"a1,1"(IMAG),"b2,1"(DB),"b2,1"(DEG)\n1,1,2,0,0\n2,3,4,20,0\nEND'
    found = {data.trace: data.network.s.ravel().tolist() for data in read_all(text)}
    assert found == {"a1,1": [1 + 2j, 3 + 4j], "b2,1": [1, 10]}


def test_the_sample_from_a_pna_reads():
    found = {data.trace: data.network for data in vk.read_all(reference_data("formats", "pna_csv_reim.csv"))}
    f = [750e9, 1100e9]
    assert found == {"A,1": vk.Network(f, [1 + 2j, 5 + 6j]), "R1,1": vk.Network(f, [3 + 4j, 7 + 8j])}


def test_each_block_is_a_data_set():
    text = "".join(f"BEGIN CH{n}_DATA\nFreq(Hz),S11(REAL),S11(IMAG)\n{n},0.{n},0\nEND\n\n" for n in (1, 2))
    assert [(data.variables, data.network) for data in read_all(text)] == [
        ({"block": "CH1_DATA"}, vk.Network([1], [0.1])),
        ({"block": "CH2_DATA"}, vk.Network([2], [0.2])),
    ]
    with pytest.raises(vk.FormatError, match=r"2 data sets \(block = CH1_DATA; block = CH2_DATA\).*read_all"):
        read(text)


def test_missing_parameters_are_filled_only_on_request():
    with pytest.raises(vk.FormatError, match=r"only S11, S21.*fill=0"):
        read(ONE_PATH)
    assert [data.trace for data in read_all(ONE_PATH)] == ["S11", "S21"]
    network = read(ONE_PATH, fill=0, z0=75)
    assert network == vk.Network([1, 2], [[[0.1, 0], [0.9, 0]], [[0.2, 0], [0.8, 0]]], 75)
    assert "2 of 4 parameters were not measured" in network.comments[0]


def test_a_reflection_at_another_port_is_a_one_port():
    network = read("Freq(Hz),S22(REAL),S22(IMAG)\n1,0.5,0\n")
    assert (network, network.comments) == (vk.Network([1], [0.5]), ("Measured at port 2",))


def pairs(*names):
    return "f (Hz)," + ",".join(f"{name} re,{name} im" for name in names) + "\n1" + ",0.5,0" * len(names) + "\n"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (pairs("S21"), "only S21, which is returned as the S11"),
        (pairs("S11", "a2/b2"), "also holds a2/b2"),
        (pairs("S11", "S13", "S31", "S33"), "ports 1, 3 are now numbered from 1 to 2"),
        ("f (Hz),S11 re,S11 im,S21 dB\n1,0.5,0,-3\n", "left out S21 dB"),
        ("f (Hz),S11 re,S11 im,S21 re,S21 im\n1,0.5,0,n/a,\n", "left out S21 re, S21 im"),
        ("f (Hz),S11 mag,S11 phase\n1,0.5,3.1\n", "taken as degrees"),
        ("freq[Hz];re:Trc1_Z<-S11;im:Trc1_Z<-S11\n1;50;0\n", "only Trc1_Z<-S11"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(text, doubt):
    with pytest.warns(vk.VnakitWarning, match=doubt):
        assert len(read(text).warnings) == 1


def test_differential_traces_refer_to_100_ohm_and_their_pairs_are_a_stated_guess():
    with pytest.warns(vk.VnakitWarning, match="taken as D1,2 D3,4"):
        network = read(pairs("Sdd11", "Sdd12", "Sdd21", "Sdd22"))
    assert network.z0[0].tolist() == [100, 100]


def test_impedance_traces_are_in_ohms():
    assert_allclose(read("f (Hz),Z11 real (ohm),Z11 imag (ohm)\n1,150,0\n").s, 0.5)


@pytest.mark.parametrize("header", ["", '"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n'])
def test_columns_without_a_meaning_need_the_format(header):
    text = f"{header}+1.0E+009, +5.0E-001, +3.0E+001\n"
    with pytest.raises(vk.FormatError, match=r"nothing says whether.*format="):
        read(text)
    assert_allclose(read(text, format="ma").s, polar(0.5, 30))


def test_small_frequencies_without_a_unit_need_one():
    text = "Frequency,S11 re,S11 im\n2400,0,0\n"
    with pytest.raises(vk.FormatError, match="2400 could be Hz, MHz or GHz"):
        read(text)
    assert read(text, unit="MHz").f[0] == 2.4e9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Freq(Hz),S21(DB)\n1,-3\n", "needs phase"),
        ("Time(s),S11 re,S11 im\n1,0,0\n", "no column is a frequency"),
        ("f (Hz),S11 mag,S11 deg\n1,0.5,0\n2,-3,0\n", "line 3: S11 mag is negative"),
        ("FREQ1.HZ,REAL1,IMAG1,FREQ2.HZ,REAL2,IMAG2\n1,0,0,2,0,0\n", "different frequencies"),
        (ONE_PATH.replace("\n2,", "\n#DIV/0!,"), "line 3: .*spreadsheet error #DIV/0!"),
        (ONE_PATH.replace("\n1,", "\n#N/A,"), "line 2: .*spreadsheet error #N/A"),
        (ONE_PATH.replace("\n1,", "\nx1,"), "line 2: this row mixes numbers and text"),
        ("1e9 (0.5)\n2e9 0.5 0\n", "line 1: this row mixes numbers and text"),
        ("Freq,S11 re,S11 im\n1 GHz,0.5,0\n", "line 2: the column Freq must hold plain numbers"),
        (ONE_PATH.replace("0.9", ""), "line 2: column 4 has no number here"),
        (ONE_PATH.replace("0.8", ""), "line 3: this row has 4 numbers"),
        ("f (Hz),S11 re,S11 im\n1,5,0,25,0,5\n", "line 1: the header names 3 columns"),
        ('f (Hz),S11 re,S11 im\n"1,000",0.5,0.5\n', "line 2: .*thousands"),
        (f"BEGIN CH1_DATA\n{ONE_PATH}", "line 4: .*no END"),
    ],
)
def test_a_table_that_is_no_network_says_why(text, cause):
    with pytest.raises(vk.FormatError, match=cause):
        read(text, "a.csv")


def test_any_table_of_numbers_can_be_read_with_its_header_and_notes():
    table = read_table(named_file("Certificate 12\nFreq;CV[1,1];u\n1,5;2;3\n4;5;6,5\n", "a.csv"))
    assert (table.header, table.notes) == (("Freq", "CV[1,1]", "u"), ("Certificate 12",))
    assert np.array_equal(table.values, [[1.5, 2, 3], [4, 5, 6.5]])


@pytest.mark.parametrize(
    ("titles", "row", "expected"),
    [
        ('"re(Y(1,1)) [mSie]","im(Y(1,1)) [mSie]"', "20,0", 0),
        ('"re(Z(1,1)) [kOhm]","im(Z(1,1)) [kOhm]"', "0.15,0", 0.5),
        ("S11 mag (mU),S11 phase (deg)", "200,180", -0.2),
        ("S11 mag (%),S11 phase (deg)", "20,0", 0.2),
    ],
)
def test_a_scaled_unit_is_applied(titles, row, expected):
    assert_allclose(read(f"Freq [GHz],{titles}\n1,{row}\n", "a.csv").s, expected, atol=1e-15)


@pytest.mark.parametrize(
    ("titles", "told"),
    [
        ("S11 Return Loss (dB),S11 (deg),Index", "is a loss"),
        ("Trc1 S11 (dB),Mem1 S11 (dB),Trc1 S11 (deg)", "could each belong"),
    ],
)
def test_an_ambiguous_magnitude_is_refused(titles, told):
    with pytest.raises(vk.FormatError, match=told):
        read(f"Freq (GHz),{titles}\n1,10,20,30\n", "a.csv")


def test_a_limit_is_not_taken_for_the_trace():
    with pytest.warns(vk.VnakitWarning, match="left out S11 limit"):
        assert_allclose(read("Freq (GHz),S11 (dB),S11 limit (dB),S11 (deg)\n1,-20,-10,0\n", "a.csv").s, 0.1)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("Freq (GHz),S11 Real (Ω),S11 Imag (Ω)\n1,50,30\n", "holds only S11"),
        ("! Z0 = 75 ohm\nFreq (GHz),S11 re,S11 im\n1,0.1,0\n", "names 75 ohm"),
    ],
)
def test_ohms_in_a_title_or_a_remark_are_not_passed_over(text, told):
    with pytest.warns(vk.VnakitWarning, match=told):
        read(text, "a.csv")


def test_a_lone_trace_keeps_its_ports_impedance():
    text = "Freq (GHz),S11 re,S11 im,S21 re,S21 im,PortZ1 re,PortZ1 im\n1,0.1,0,0.2,0,75,0\n"
    assert [data.network.z0[0, 0] for data in read_all(text, "a.csv")] == [75, 75]
