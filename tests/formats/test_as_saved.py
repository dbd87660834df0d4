"""However a file was saved, it gives the same network or says why not."""

import gzip
import io
import re

import pytest
from formats_helpers import SAMPLES, F, S, read

import vnakit as vk


def on_data_lines(change):
    return lambda text: re.sub(r"(?m)^[-\d].*", lambda line: change(line[0]), text)


def with_decimal_commas(separator):
    def change(text):
        text = on_data_lines(lambda line: re.sub("[, ]", separator, line).replace(".", ","))(text)
        return re.sub(r"(?m)^Freq\(.*", lambda header: header[0].replace(",", separator), text)

    return change


FORMS = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"! 23 °C ± 1\n{text}".encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "DOS end mark": lambda text: text + "\x1a",
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": on_data_lines(lambda line: line.replace(" ", "\xa0")),
    "indented": lambda text: re.sub("(?m)^", "  ", text),
    "upper case": str.upper,
    "lower case": str.lower,
    "blank lines": lambda text: text.replace("\n", "\n \n\n"),
    "title": lambda text: f"Amplifier 7, second run\n\n{text}",
    "trailing comments": lambda text: text.replace("\n", " ! checked, 1.5 # [x]\n"),
    "D exponents": lambda text: text.replace("1.5e-3", "1.5D-03"),
    "minus signs": on_data_lines(lambda line: line.replace("-", "−")),
    "semicolons and decimal commas": with_decimal_commas(";"),
    "tabs and decimal commas": with_decimal_commas("\t"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved_and_named(name, form):
    for saved_as in (name, name.upper(), "dut.txt", ""):
        assert read(FORMS[form](SAMPLES[name]), saved_as) == vk.Network(F, S)


@pytest.mark.parametrize("name", ["dut.s2p", "dut.ts", "dut.mdf"])
@pytest.mark.parametrize("per_line", [1, 2, 3, 4, 5, 7])
def test_rows_may_wrap_anywhere(name, per_line):
    def wrap(line):
        words = line.split()
        return "\n".join(" ".join(words[k : k + per_line]) for k in range(0, len(words), per_line))

    assert read(on_data_lines(wrap)(SAMPLES[name]), name) == vk.Network(F, S)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_comments_keep_their_letters(encoding):
    assert read(SAMPLES["dut.s2p"].encode(encoding)).comments == ("Mesuré à 23 °C",)


def test_paths_and_open_files_read_alike(tmp_path):
    path = tmp_path / "dut.s2p"
    path.write_text(SAMPLES["dut.s2p"], encoding="utf-8")
    packed = gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(path.read_bytes())))
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        networks = [vk.read(source) for source in (path, str(path), binary, text, packed)]
    assert all(network == vk.Network(F, S) for network in networks)
    assert [network.name for network in networks] == ["dut.s2p"] * 4 + [""]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_word_among_the_numbers_is_named_with_its_line(name):
    text = SAMPLES[name].replace("-0.125", "-0.1z5")
    line = text[: text.index("z5")].count("\n") + 1
    with pytest.raises(vk.FormatError, match=f"{name}, line {line}: '-0.1z5' is not a number"):
        read(text, name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_anywhere_within_its_last_point_is_refused_with_a_line(name):
    text = SAMPLES[name]
    last = text.index("0.22,-0.75") if name == "dut.cti" else text.rindex("2.25") + 1
    for end in range(last, text.rindex("-0.5") + 2):
        with pytest.raises(vk.FormatError, match=r", line \d+: "):
            read(text[:end], name)


def test_a_last_number_that_lost_digits_is_doubted():
    text = "# Hz S RI R 50\n" + "".join(f"{k} 1.250E-003 2.500E-003\n" for k in range(1, 9))
    assert not read(text.rstrip()).warnings
    with pytest.warns(vk.VnakitWarning, match="line 9: the last number is shorter"):
        assert read(text[:-6]).warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x80\x04\x95\x00\x00\x00cos\nsystem\n", "not a text file"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"PK\x03\x04", "workbook"),
        ("# Hz\n1 0 0\n".encode("utf-16")[:-1], "cut off"),
        (b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY a "&b;&b;">]><a>&a;</a>', "is XML"),
        (b"# Hz S RI R 50\n1.000,5;0,5;0,5\n", "line 2: .* may mark thousands"),
    ],
)
def test_what_is_no_data_file_is_refused_for_what_it_is(content, cause):
    with pytest.raises(vk.FormatError, match=cause):
        read(content, "dut.s1p")


def test_unsorted_frequencies_are_sorted_with_a_warning():
    with pytest.warns(vk.VnakitWarning, match="line 3: .*1 Hz follows 3 Hz"):
        network = read("# Hz RI\n3 0.3 0\n1 0.1 0\n2 0.2 0\n")
    assert network == vk.Network([1, 2, 3], [0.1, 0.2, 0.3])
    assert len(network.warnings) == 1


def test_a_frequency_repeated_with_other_values_needs_a_choice():
    text = "# Hz RI\n1 0.1 0\n2 0.2 0\n2 0.25 0\n3 0.3 0\n"
    with pytest.raises(vk.FormatError, match="line 4: 2 Hz is repeated with other values"):
        read(text)
    for repeats, kept in (("first", 0.2), ("last", 0.25)):
        with pytest.warns(vk.VnakitWarning, match="1 of 4 points were dropped"):
            assert read(text, repeats=repeats) == vk.Network([1, 2, 3], [0.1, kept, 0.3])
    with pytest.warns(vk.VnakitWarning, match="2 Hz is repeated"):
        assert len(read(text.replace("0.25", "0.2")).f) == 3


@pytest.mark.parametrize("option", [{"unit": "MHz"}, {"format": "MA"}, {"z0": 75}])
def test_an_option_never_overrides_what_a_file_states(option):
    with pytest.raises(vk.FormatError, match="states"):
        read(SAMPLES["dut.s2p"], **option)
