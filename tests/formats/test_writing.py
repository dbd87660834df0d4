import csv
import io
import warnings

import numpy as np
import pytest
import skrf
from formats_helpers import read, written
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import vnakit as vk
from helpers import F, random_network
from vnakit.network.noise import Noise

FINITE = st.floats(allow_nan=False, allow_infinity=False)
TRICKY = ["Port Impedance 75 0", "Gamma 1 2", "1 2 3", "# MHz Z DB", "[End]", "vnakit: corrected", "\\gamma", "END"]
TRICKY += ["S-parameter uses the pseudo definition", "Freq(GHz),S11(dB),S11(deg)", 'a,"=1+1"', "CITIFILE", "a,#N/A"]


@st.composite
def networks(draw):
    ports = draw(st.integers(1, 5))
    f = sorted(draw(st.lists(st.floats(0, 1e13), min_size=1, max_size=4, unique=True)))
    s = draw(arrays(float, (len(f), ports, ports, 2), elements=FINITE)).view(complex)[..., 0]
    shape = draw(st.sampled_from([(), (ports,), (len(f), ports)]))
    z0 = draw(arrays(float, shape, elements=st.floats(1e-3, 1e6))) + draw(st.sampled_from([0, 0, 3.3j]))
    waves = draw(st.sampled_from(["power", "pseudo", "travelling"]))
    return vk.Network(f, s, z0, wave_definition=waves, corrected=draw(st.booleans()))


def names_for(network):
    return f"a.s{network.nports}p", "a.ts", "a.txt", "a.csv"


@given(networks())
def test_any_network_survives_a_round_trip_exactly(network):
    for name in names_for(network):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Port Impedance comments")
            text = written(network, name)
        back = read(text, name)
        assert back == network
        assert (back.wave_definition, back.corrected) == (network.wave_definition, network.corrected)
        assert (back.comments, back.warnings) == ((), ())


@given(st.lists(st.text() | st.sampled_from(TRICKY), max_size=4), st.sampled_from(["\n", "\r", "\u2028"]))
def test_no_comment_or_warning_changes_the_data(lines, line_end):
    text = line_end.join(lines)
    network = random_network(1, 1, F[:2], comments=[text, *lines], warnings=[f"Doubt {text}."])
    for name in names_for(network):
        back = read(written(network, name), name)
        assert back == network
        assert (back.corrected, back.wave_definition, len(back.warnings)) == (False, "power", 1)


@pytest.mark.parametrize("name", ["a.s2p", "a.ts", "a.csv"])
def test_comments_and_warnings_come_back_word_for_word(name):
    network = random_network(1, comments=["Ω at 23 °C", "", "  indented", *TRICKY], warnings=["The line is short."])
    back = read(written(network, name), name)
    assert (back.comments, back.warnings) == (network.comments, network.warnings)


def test_a_network_that_was_declared_uncorrected_stays_so():
    network = read("!Correction: S11(Full 2 Port(1,2))\n# RI\n1 0 0\n").replace(corrected=False)
    assert not read(written(network, "a.s1p")).corrected


@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5, 11])
@pytest.mark.parametrize(("version", "format", "unit"), [(1, "RI", "Hz"), (2, "MA", "GHz"), (1, "DB", "MHz")])
def test_scikit_rf_and_we_read_back_what_we_write(tmp_path, ports, version, format, unit):
    z0 = 75 if version == 1 else 20.5 + np.arange(ports)
    network, path = random_network(ports, ports, F[:9], z0, comments=TRICKY), tmp_path / f"a.s{ports}p"
    vk.write(network, path, version=version, format=format, unit=unit)
    for back in (skrf.Network(str(path)), vk.read(path)):
        assert_allclose(back.s, network.s, rtol=1e-14)
        assert_allclose(back.f, network.f, rtol=1e-15)
        assert_array_equal(back.z0, network.z0)


def test_version_1_starts_a_line_with_each_row_and_puts_at_most_four_pairs_on_it():
    lines = written(random_network(1, 6, F[:1]), "a.s6p").splitlines()
    assert lines[0] == "# Hz S RI R 50"
    assert [len(line.split()) for line in lines[1:]] == [9, 4, *[8, 4] * 5]


def test_a_long_sweep_is_written_and_read_in_pieces_without_a_seam():
    network = random_network(1, 3, np.linspace(1e6, 5e10, 4001))
    assert all(read(written(network, name), name) == network for name in names_for(network))


def test_zero_is_written_in_decibels_as_a_number():
    text = written(vk.Network([1], [0]), "a.s1p", format="DB")
    assert "inf" not in text
    assert abs(read(text).s) < 1e-49


@pytest.mark.parametrize("waves", ["power", "pseudo", "travelling"])
def test_impedances_that_touchstone_has_no_field_for_are_kept_with_a_warning(tmp_path, waves):
    network = random_network(1, z0=np.outer(1 + F / 1e11, [50 - 2j, 40 + 1j]), wave_definition=waves)
    with pytest.warns(vk.VnakitWarning, match="renormalize=50"):
        vk.write(network, tmp_path / "a.s2p")
    assert vk.read(tmp_path / "a.s2p") == network
    assert_allclose(skrf.Network(str(tmp_path / "a.s2p")).z, network.z, rtol=1e-10)
    plain = read(written(network, "a.s2p", renormalize=50))
    assert (plain.z0 == 50).all()
    assert_allclose(plain.z, network.z, rtol=1e-10)


def test_mixed_mode_is_written_with_the_single_ended_references(tmp_path):
    network = random_network(1, 4, z0=[100, 25, 80, 20], port_labels=["D1,2", "C1,2", "D3,4", "C3,4"])
    vk.write(network, tmp_path / "a.s4p")
    assert "[Reference] 50 50 40 40\n[Mixed-Mode Order] D1,2 C1,2 D3,4 C3,4\n" in (tmp_path / "a.s4p").read_text()
    theirs = skrf.Network(str(tmp_path / "a.s4p"))
    assert_array_equal(theirs.z0, network.z0)
    assert_array_equal(theirs.s, network.s)
    assert read(written(network, "a.ts", renormalize=50)).z0[0].tolist() == [100, 25, 100, 25]


@pytest.mark.parametrize(
    ("labels", "z0"),
    [(["S3", "D2,1", "C2,1"], [75, 100, 25]), (["D1,3", "D2,4"], 100), (["D1,2", "C1,2"], [90, 30])],
)
def test_mixed_mode_labels_survive_a_round_trip(labels, z0):
    network = random_network(1, len(labels), z0=z0, port_labels=labels)
    for name in names_for(network):
        back = read(written(network, name), name)
        assert (back, back.port_labels) == (network, network.port_labels)


@pytest.mark.parametrize(("first", "version"), [(2e9, None), (2e9, 2), (9e9, 1), (20e9, None)])
def test_noise_survives_a_round_trip(first, version):
    noise = Noise([first, 30e9], [0.5, 1.5], [0.3j, -0.2], [8, 12])
    back = read(written(random_network(1, z0=75, noise=noise), "a.s2p", version=version)).noise
    assert back.z0 == 75
    for name in ("f", "nf_min_db", "gamma_opt", "rn"):
        assert_allclose(getattr(back.renormalize(50), name), getattr(noise, name), rtol=1e-14)


def test_scikit_rf_reads_our_noise_data(tmp_path):
    noise = Noise(F, 0.5 + F / 1e10, 0.3 * np.exp(1j * F / 1e9), 9)
    for name in ("a.s2p", "a.ts"):
        vk.write(random_network(1, noise=noise), tmp_path / name)
        theirs = skrf.Network(str(tmp_path / name))
        assert_allclose([theirs.nfmin_db, theirs.g_opt, theirs.rn], [noise.nf_min_db, noise.gamma_opt, noise.rn])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.s4p", {}, r"End it in \.s2p"),
        ("a.h5", {}, "end the name in"),
        ("a.csv", {}, "cannot hold the network's noise"),
        ("a.s2p", {"version": 1}, "Use version 2"),
        ("a.ts", {"version": 1}, "2 for .ts"),
        ("a.s2p", {"format": "polar"}, "format cannot be"),
        ("a.s2p", {"overwrite": False}, "exists"),
    ],
)
def test_a_refused_write_leaves_the_old_file_alone(tmp_path, name, options, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(vk.FormatError, match=cause):
        vk.write(random_network(1, noise=Noise(20e9, 1, 0, 5)), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_open_text_file_gets_touchstone():
    file = io.StringIO()
    vk.write(vk.Network([1], [0.5]), file)
    assert file.getvalue() == "# Hz S RI R 50\n1.0 0.5 0.0\n"


def test_a_comment_never_becomes_a_spreadsheet_formula():
    text = written(random_network(1, comments=["=1+1", "a,=cmd|x", 'b,"@x"', "c, -2"]), "a.csv")
    comments = list(csv.reader(text.splitlines()))[:4]
    assert all(len(cells) == 1 and cells[0].startswith("!") for cells in comments)


def test_pandas_reads_our_csv():
    pandas = pytest.importorskip("pandas")
    network = random_network(1, comments=["wafer 7, die 3"])
    frame = pandas.read_csv(io.StringIO(written(network, "a.csv", format="DB", unit="GHz")), comment="!")
    assert_allclose(frame[["Frequency (GHz)", "S21 (dB)"]].T, [F / 1e9, network.db[:, 1, 0]], rtol=1e-12)


def test_complex_impedances_written_by_scikit_rf_are_read(tmp_path):
    network = vk.Network([1e9, 2e9], [[0.1, 0.2j], [0.7, -0.3]], z0=[30 - 5j, 60])
    network.to_skrf().write_touchstone(str(tmp_path / "theirs"), write_z0=True)
    found = vk.read(tmp_path / "theirs.s2p")
    assert (found.s == network.s).all() and (found.z0 == network.z0).all() and found.wave_definition == "power"
