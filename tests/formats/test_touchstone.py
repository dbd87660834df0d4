import json
import tracemalloc
import warnings

import numpy as np
import pytest
from formats_helpers import SAMPLES, polar, read, read_all
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import reference_data


def version_2(ports, data, *keywords, options="# Hz S RI R 50"):
    return "\n".join(["[Version] 2.0", options, f"[Number of Ports] {ports}", *keywords, "[Network Data]", data, ""])


def reals(*values):
    return " ".join(f"{value} 0" for value in values)


@pytest.mark.parametrize(
    "line", ["# MHz S RI R 75", "  #\tmhz\ts\tri\tr\t75  ", "#MHz S RI R 75", "# R 75.0 RI MHZ", "# MHz RI R75 ! GHz"]
)
def test_the_option_line_may_be_laid_out_freely(line):
    assert read(f"{line}\n2.5 0.1 0.2\n") == vk.Network([2.5e6], [0.1 + 0.2j], 75)


def test_an_empty_option_line_means_gigahertz_magnitude_and_angle():
    network = read("#\n2 0.5 90\n")
    assert (network.f[0], network.z0[0, 0]) == (2e9, 50)
    assert_allclose(network.s, 0.5j, atol=1e-16)


def test_decibels_are_of_amplitude():
    assert_allclose(read("# Hz DB\n1 -20 180\n2 -inf 0\n").s.ravel(), [-0.1, 0], atol=1e-16)


def test_frequencies_are_the_decimal_numbers_written():
    assert read("# GHz RI\n1.1 0 0\n4.35 0 0\n8.2 0 0\n").f.tolist() == [1100000000, 4350000000, 8200000000]


def test_a_two_port_is_written_by_columns_and_larger_networks_by_rows():
    assert read(f"# RI\n1 {reals(11, 21, 12, 22)}").s[0].tolist() == [[11, 12], [21, 22]]
    three = read(f"# RI\n1 {reals(11, 12, 13)}\n{reals(21, 22, 23)}\n{reals(31, 32, 33)}")
    assert three.s[0].tolist() == [[11, 12, 13], [21, 22, 23], [31, 32, 33]]


@pytest.mark.parametrize(("order", "s21"), [("21_12", 2), ("12_21", 3)])
def test_version_2_states_the_two_port_order(order, s21):
    assert read(version_2(2, f"1 {reals(1, 2, 3, 4)}", f"[Two-Port Data Order] {order}")).s[0, 1, 0] == s21


def test_a_missing_two_port_order_is_reported_where_it_matters():
    assert not read(version_2(2, f"1 {reals(1, 2, 2, 4)}")).warnings
    with pytest.warns(vk.VnakitWarning, match="Two-Port Data Order"):
        assert read(version_2(2, f"1 {reals(1, 2, 3, 4)}")).warnings


@pytest.mark.parametrize(("half", "values"), [("Lower", (11, 12, 22, 13, 23, 33)), ("Upper", (11, 12, 13, 22, 23, 33))])
def test_half_a_matrix_fills_the_other_half(half, values):
    network = read(version_2(3, f"1 {reals(*values)}", f"[Matrix Format] {half}"))
    assert network.s[0].tolist() == [[11, 12, 13], [12, 22, 23], [13, 23, 33]]


# 30 ohm in series at port 1, and then 60 ohm to ground. With each, what version 1 divides it by when R is 20.
L_PAD = {
    "Z": ([[90, 60], [60, 60]], [[20, 20], [20, 20]]),
    "Y": ([[1 / 30, -1 / 30], [-1 / 30, 1 / 20]], [[1 / 20, 1 / 20], [1 / 20, 1 / 20]]),
    "H": ([[30, 1], [-1, 1 / 60]], [[20, 1], [1, 1 / 20]]),
    "G": ([[1 / 90, -2 / 3], [2 / 3, 20]], [[1 / 20, 1], [1, 20]]),
}


@pytest.mark.parametrize("kind", L_PAD)
def test_version_1_normalises_circuit_parameters_and_version_2_does_not(kind):
    matrix, scale = map(np.array, L_PAD[kind])
    options = f"# Hz {kind} RI R 20"
    old = read(f"{options}\n1 {reals(*(matrix / scale).T.ravel())}\n")
    new = read(version_2(2, f"1 {reals(*matrix.ravel())}", "[Two-Port Data Order] 12_21", options=options))
    for network in (old, new):
        assert_allclose(network.z[0], L_PAD["Z"][0], rtol=1e-13)
        assert network.z0[0].tolist() == [20, 20]


def test_each_port_may_have_its_own_reference():
    data = f"1 {reals(1, 2, 2, 4)}"
    for text in (f"# RI R 50 75\n{data}", version_2(2, data, "[Reference] 50 ! first", "75")):
        assert read(text).z0[0].tolist() == [50, 75]


def test_an_information_block_is_passed_over():
    block = ("[Begin Information]", "[Manufacturer] Acme", "1 2 3", "[End Information]")
    assert read(version_2(1, "1 0.5 0", *block)) == vk.Network([1], [0.5])


def test_mixed_mode_ports_refer_to_twice_and_half_the_single_ended_impedance():
    data = f"1 {reals(*range(9))}"
    network = read(version_2(3, data, "[Reference] 40 75 40", "[Mixed-Mode Order] S2 d3,1", "C1,3"))
    assert network.port_labels == ("S2", "D3,1", "C3,1")
    assert network.z0[0].tolist() == [75, 80, 20]
    assert network.s[0].ravel().tolist() == list(range(9))


NOISE_1 = SAMPLES["dut.s2p"].replace("R 50", "R 25") + "1.5 0.7 0.6 69 0.4\n3 2.7 0.4 -33 0.8\n"
NOISE_2 = (
    SAMPLES["dut.ts"].replace("R 75", "R 25").replace("[End]", "[Noise Data]\n1.5 0.7 0.6 69 10\n3 2.7 0.4 -33 20")
)


@pytest.mark.parametrize("text", [NOISE_1, NOISE_2])
def test_noise_rows_keep_their_own_grid_and_refer_to_the_option_line(text):
    network = read(text)
    assert network.f.tolist() == [1.1e9, 2.25e9]
    noise = network.noise
    assert (noise.f.tolist(), noise.nf_min_db.tolist(), noise.rn.tolist()) == ([1.5e9, 3e9], [0.7, 2.7], [10, 20])
    assert_allclose(noise.gamma_opt, [polar(0.6, 69), polar(0.4, -33)])
    assert noise.z0 == 25


HFSS = "# GHZ S RI\n1 0 0 1 0 1 0 0 0\n! Gamma ! 0 20\n! 0 21\n{}\n2 0 0 1 0 1 0 0 0\n{}\n"


@pytest.mark.parametrize(
    "comment",
    ["! Port Impedance{} 1 {} -2", "! Port Impedance {} 1\n!   {} -2", "! Port Impedance {} 1 0 0\n! 0 0 {} -2"],
)
def test_port_impedances_in_comments_are_read_as_a_vector_or_a_matrix(comment):
    network = read(HFSS.format(comment.format(40, 60), comment.format(41, 61)))
    assert network.z0.tolist() == [[40 + 1j, 60 - 2j], [41 + 1j, 61 - 2j]]
    assert (network.wave_definition, network.comments) == ("travelling", ())


def test_a_mode_below_cutoff_has_an_imaginary_impedance_and_can_be_renormalised():
    matched = read("# GHz S RI\n1 0 0\n! Port Impedance 0 30\n")
    assert_allclose(matched.renormalize(50).s, (30j - 50) / (30j + 50))
    with pytest.raises(vk.NetworkError, match="real part above zero"):
        matched.renormalize(matched.z0, wave_definition="power")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (HFSS.format(*["! Port Impedance 50 0 9 0 9 0 50 0"] * 2), "only its diagonal"),
        ("! Port Impedance: 75 ohm\n# RI R 50\n1 0 0\n", "other port impedances"),
        ("!PortZ  Port1:75+j0\n# RI R 50\n1 0 0\n", "other port impedances"),
        ("# RI R 50\n# RI R 75\n1 0 0\n", "line 2: this option line differs"),
    ],
)
def test_impedances_that_cannot_be_used_are_reported(text, doubt):
    with pytest.warns(vk.VnakitWarning, match=doubt):
        network = read(text)
    assert network.warnings
    assert (network.z0 == 50).all()


def test_a_comment_that_agrees_with_the_header_is_no_cause_for_doubt():
    assert not read(f"!PortZ  Port1:50+j0    Port2:50+j0\n{SAMPLES['dut.s2p']}").warnings


@pytest.mark.parametrize(
    ("comment", "corrected"),
    [
        ("!Correction: S11(Full 2 Port(1,2))", True),
        ("!Freq\tS11:SOLT2(ON)", True),
        ("!Correction: S11(Off)", False),
        ("!Freq\tS11:SOLT2(OFF)", False),
    ],
)
def test_an_analysers_own_note_of_correction_is_believed(comment, corrected):
    assert read(f"{comment}\n# Hz RI R 1\n1 0 0\n").corrected is corrected


FOUR_PORT = ["# RI", *(f"{k} {reals(*range(4))}\n" + "\n".join([reals(*range(4))] * 3) for k in (1, 2, 3))]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s1p", "# GHz S RI R 50 XY\n1 0 0", "line 1: .*unknown word 'xy'"),
        ("a.s1p", "# GHz MHz\n1 0 0", "line 1: .*both 'ghz' and 'mhz'"),
        ("a.s1p", "# GHz S RI R 0\n1 0 0", "line 1: .*above zero"),
        ("a.s1p", "# GHz H RI\n1 0 0", "need a two-port"),
        ("a.s1p", "1 0 0\n2 0 0", "no option line"),
        ("a.s1p", "1 0 0\n# GHz\n2 0 0", "line 1: data comes before"),
        ("a.s1p", "# GHz\n1 0 0\n# MHz\n2000 0 0", "line 3: a second option line"),
        ("a.s1p", "# GHz\n", "no data"),
        ("a.s1p", "# GHz\n1 0 0\n\n2 nan 0\n", "line 4: 'nan' is not a number"),
        ("a.s1p", "# GHz\n1 0 0\n2 1e999 0\n", "line 3: .*infinite"),
        ("a.s1p", "# GHz\n-1 0 0\n", "line 2: the frequency is negative"),
        ("a.s1p", "# GHz\n1 0 0\n2 0\n3 0 0 0\n", "line 3: this line has 2 numbers where 3 belong"),
        ("a.s2p", "# GHz\n1 0 0\n2 0 0\n3 0 0\n", "named as a 2-port but holds a 1-port"),
        ("a.s1p", SAMPLES["dut.s2p"], "named as a 1-port but holds a 2-port"),
        ("a.s4p", "\n".join(FOUR_PORT).replace("2 0 0 1 0 2 0 3 0\n", ""), "line 6: this line has 8 numbers where 9"),
        ("a.s2p", NOISE_1[:-5], "line 6: .*cut off"),
        ("a.s2p", HFSS.format("! Port Impedance 0 0 50 0", "! Port Impedance 50 0 50 0"), "line 5: .*zero"),
        ("a.s2p", HFSS.format("! Port Impedance 50 0 50 0", ""), "1 of 2 points have port impedances"),
        ("a.s2p", HFSS.format(*["! Port Impedance nan 0 50 0"] * 2), "not numbers"),
        ("a.ts", version_2(1, "1 0 0", "[Number of Frequencies] 2"), "line 6: .*is 2, but there are 1"),
        ("a.ts", version_2(1, "1 0 0", "[Referense] 50"), "line 4: .*Did you mean 'Reference'"),
        ("a.ts", version_2(1, "1 0 0", "[Reference] 50", "75"), "line 5: '75' is outside the data"),
        ("a.ts", version_2(2, "", "[Mixed-Mode Order] D1,2 S2"), "line 4: each of the 2 ports"),
        ("a.ts", version_2(2, "", "[Reference] 50 75", "[Mixed-Mode Order] D1,2 C1,2"), "same .Reference"),
        ("a.ts", version_2(1, "1 0 0").replace("2.0", "3.0"), "cannot be '3.0'"),
    ],
)
def test_a_malformed_file_names_its_line_and_cause(name, text, cause):
    with pytest.raises(vk.FormatError, match=cause):
        read(text, name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.ts", version_2(10**9, "1 0 0")),
        ("a.ts", version_2(10**4, "1 0 0", "[Matrix Format] Upper")),
        ("a.ts", version_2(1, "1 0 0", "[Number of Frequencies] 1000000000")),
        ("a.s1000000000p", "# Hz\n1 0 0\n"),
        ("a.cti", SAMPLES["dut.cti"].replace(" 2\n", " 1000000000\n")),
        ("a.cti", SAMPLES["dut.cti"].replace(" 2\n", " 100000000\n")),
        ("a.csv", 'f (Hz),"S9999,9999 re","S9999,9999 im"\n1,0,0\n2,0,0\n'),
    ],
)
def test_a_header_that_claims_a_huge_size_is_refused_without_allocating(name, text):
    read(SAMPLES["dut.s2p"])
    tracemalloc.start()
    try:
        with pytest.raises(vk.FormatError):
            read_all(text, name, fill=0)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_an_error_deep_in_a_long_file_names_its_line():
    lines = ["# Hz RI", *(f"{k} 0.123456789 0.987654321 ! fine" for k in range(1, 9000))]
    for fault, cause in (("7999 0.1 x", "'x' is not"), ("7999 0.1", "this line has 2"), ("5 1 1", "5 Hz is repeated")):
        with pytest.raises(vk.FormatError, match=f"line 8000: {cause}"):
            read("\n".join([*lines[:7999], fault, *lines[8000:]]), "a.s1p")


def test_files_from_analysers_solvers_and_the_specification_read_as_expected():
    for name, expected in json.loads(reference_data("formats", "expected.json").read_text()).items():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*option line differs")
            network = vk.read(reference_data("formats", name))
        assert network.s.shape == (expected["points"], expected["ports"], expected["ports"])
        assert_allclose(network.f[-1], expected["last_frequency_hz"], rtol=1e-14)
        assert_allclose(network.z0[-1], np.array(expected["last_z0"]) @ [1, 1j], rtol=1e-14)
        assert_allclose(network.s[-1, :, 0], np.array(expected["last_s_first_column"]) @ [1, 1j], atol=1e-13)
