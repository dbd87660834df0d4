import subprocess
import sys
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from network_helpers import close, every_definition

import vnakit as vk
from helpers import F, random_network
from vnakit.units import parse_quantity
from vnakit.views import figures
from vnakit.views.plots import panels
from vnakit.views.smith import SmithChart

c = vk.circuits
DUT = random_network(1)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def points_of(line):
    return line.get_xdata() + 1j * line.get_ydata()


def words_in(path):
    """An SVG from matplotlib has each text in a comment beside its outline."""
    return [part.split(" -->")[0] for part in path.read_text(encoding="utf-8").split("<!-- ")[1:]]


@pytest.mark.parametrize(
    ("kind", "parameter", "expected"),
    [
        ("magnitude", "S21", 12),
        ("phase", "S21", np.angle(np.exp(-2j * np.pi * F * 0.23e-9), deg=True)),
        ("unwrapped-phase", "S21", -360 * F * 0.23e-9),
        ("group-delay", "S21", 0.23e-9),
        ("vswr", "S22", 3),
    ],
)
def test_each_kind_draws_its_quantity_against_hertz(kind, parameter, expected):
    ax = Figure().add_subplot()
    assert vk.plot(c.amplifier(F, 12, s11=0.1, s22=0.5j, delay=0.23e-9), parameter, kind=kind, ax=ax) is ax
    (line,) = ax.lines
    close(line.get_xdata(), F, 0)
    np.testing.assert_allclose(line.get_ydata(), expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("network", "kind", "names"),
    [
        (DUT, "magnitude", "S11 S21 S12 S22"),
        (DUT, "smith", "S11 S22"),
        (c.line(F, 1e-10).replace(name=""), "group-delay", "S21 S12"),
        (random_network(1, 4), "phase", "S11 S21 S31 S41"),
        (random_network(1, port_labels=["D1,2", "C1,2"]), "vswr", "Sdd11 Scc11"),
    ],
)
def test_the_usual_parameters_suit_the_kind(network, kind, names):
    assert legend_of(vk.plot(network, kind=kind)) == names.split()


def test_every_trace_can_be_told_apart():
    assert legend_of(vk.plot([DUT, DUT], "s21")) == ["#1 S21", "#2 S21"]
    assert legend_of(vk.plot({"before": DUT, "after": c.isolator(F)}, "S12")) == ["before S12", "after S12 (zero)"]
    assert legend_of(vk.plot(DUT, "S21", label="mine")) == ["mine"]
    assert len({(line.get_color(), line.get_linestyle()) for line in vk.plot([DUT] * 25, "S21").lines}) == 25


@pytest.mark.parametrize("kind", ["magnitude", "smith"])
def test_style_goes_to_the_lines_under_any_of_its_names(kind):
    (line,) = vk.plot(DUT, "S11", kind=kind, ls=":", c="red").lines
    assert (line.get_linestyle(), line.get_color()) == (":", "red")


@pytest.mark.parametrize("kind", ["magnitude", "smith"])
def test_names_stay_plain_text(kind, tmp_path):
    name = r"_lot $\frac$ 5"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        vk.plot(DUT.replace(name=name), "S11", kind=kind, title="$x^$", path=tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert f"{name} S11</text>" in drawn
    assert ">$x^$</text>" in drawn


def test_a_marker_reads_the_nearest_point():
    assert legend_of(vk.plot({"": c.attenuator(F, 3)}, "S21", markers=["2.42 GHz"])) == ["S21", "2.4 GHz: −3.00 dB"]


@pytest.mark.parametrize("width", [3.5, 7])
@pytest.mark.parametrize("f", [10e9 + np.arange(101.0), np.linspace(1e9, 150e9, 11)])
def test_frequency_labels_are_exact_and_do_not_overlap(width, f):
    ax = vk.plot(random_network(1, f=f), "S21", ax=figures.new_figure(width, 3).add_subplot())
    ax.figure.draw_without_rendering()
    labels = [label for label in ax.get_xticklabels() if f[0] <= label.get_position()[0] <= f[-1]]
    assert len(labels) >= 2
    assert [parse_quantity(label.get_text(), "Hz") for label in labels] == [label.get_position()[0] for label in labels]
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in pairwise(labels))


def test_rounding_and_poles_do_not_set_the_scale_but_later_traces_do():
    ax = vk.plot(c.line(F, 1e-9), "S21")
    close(ax.get_ylim(), [-1, 1])
    assert vk.plot(c.attenuator(F, 30), "S21", ax=ax).get_ylim()[0] < -30
    assert vk.plot(vk.Network(F, F / 9e9 * 0.9999), kind="vswr").get_ylim() == (1, 20)
    ax.set_ylim(-5, 5)
    assert vk.plot(c.thru(F), "S21", ax=ax).get_ylim() == (-5, 5)


def test_a_parameter_keeps_its_colour_across_panels():
    magnitude, vswr = panels(DUT, ["S21", "S22"], kinds=["magnitude", "vswr"]).axes
    assert legend_of(vswr) == ["S22"]
    assert vswr.lines[0].get_color() == magnitude.lines[1].get_color()


@pytest.mark.parametrize("grid", ["impedance", "admittance"])
def test_each_curve_of_the_smith_grid_holds_one_part_constant(grid):
    (curves,) = SmithChart(grid=grid).ax.collections
    constants = []
    for curve in curves.get_segments():
        reflection = (curve @ [1, 1j])[5:-5] * (1 if grid == "impedance" else -1)
        value = (1 + reflection) / (1 - reflection)
        constants.append(value.real[0] if np.ptp(value.real) < 1e-9 else 1j * value.imag[0])
        assert min(np.ptp(value.real), np.ptp(value.imag)) < 1e-9
    assert {0, 0.2, 1, 5, 0.5j, -2j} < set(np.round(constants, 9))


def test_vswr_and_q_circles_lie_where_they_say():
    chart = SmithChart()
    close(vk.properties.vswr(vk.Network(np.arange(241), points_of(chart.vswr_circle(2.5)))), 2.5)
    arcs = points_of(chart.q_circle(3))
    inner = arcs[abs(arcs) < 0.999]
    z = (1 + inner) / (1 - inner)
    close(abs(z.imag) / z.real, 3)
    assert z.imag.min() < 0 < z.imag.max()


@every_definition
def test_a_smith_marker_reads_the_true_impedance(definition):
    load = vk.Network.from_z(F, 20 - 35j, 60 + 10j, wave_definition=definition)
    chart = SmithChart()
    close(points_of(chart.marker(load, 2e9)), load.s[10, 0])
    assert legend_of(chart.ax) == ["2 GHz: 20 − j35 Ω"]


def test_a_second_smith_plot_shares_the_grid_and_makes_room_for_gain():
    ax = vk.plot(DUT, "S11", kind="smith")
    vk.plot(c.amplifier(F, 20), "S21", kind="smith", ax=ax)
    close(points_of(ax.lines[0]), DUT.s[:, 0, 0], 0)
    assert len(ax.collections) == 1
    assert ax.get_xlim()[1] > 10


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: vk.plot(DUT, kind="smiht"), "'smith'"),
        (lambda: vk.plot({"dut": DUT}, "S31"), "dut: This 2-port has no parameter 'S31'"),
        (lambda: vk.plot(DUT, "S21", kind="vswr"), "reflection"),
        (lambda: vk.plot("dut.s2p"), "takes a Network"),
        (lambda: vk.plot([]), "takes a Network"),
        (lambda: vk.plot(DUT, markers=[2.4]), r"2\.4 Hz is outside"),
        (lambda: vk.plot(DUT, path="picture.s2p"), "not the name of a picture"),
        (lambda: SmithChart(grid="z"), "impedance, admittance, both"),
        (lambda: SmithChart().vswr_circle(0.5), "1 or more"),
        (lambda: SmithChart().q_circle(0), "above zero"),
    ],
)
def test_a_plot_that_makes_no_sense_is_refused(attempt, message):
    with pytest.raises(vk.VnakitError, match=message):
        attempt()


def test_a_figure_that_fails_to_draw_leaves_the_old_file(tmp_path):
    (tmp_path / "a.png").write_bytes(b"old")
    figure = figures.new_figure()
    figure.suptitle(r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        figures.save_figure(figure, tmp_path / "a.png")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_plotting_needs_no_pyplot_and_changes_no_settings(tmp_path):
    script = """
import sys, matplotlib, vnakit as vk
before = matplotlib.rcParams.copy()
for kind in ("magnitude", "smith"):
    vk.plot(vk.circuits.resistor([1, 2], 20), kind=kind, path="a.png")
assert dict.__eq__(before, matplotlib.rcParams) and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vk.write(DUT, "dut.s2p")
    return tmp_path


def test_the_command_names_its_picture_after_the_file_and_keeps_an_existing_one(cli, folder):
    assert cli("plot", "dut.s2p") == (0, "Wrote dut.png\n", "")
    (folder / "dut.png").write_bytes(b"mine")
    assert "--force" in cli("plot", "dut.s2p").err
    assert (folder / "dut.png").read_bytes() == b"mine"
    assert cli("plot", "dut.s2p", "--force").code == 0
    assert (folder / "dut.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_draws_chosen_parameters_of_several_files_in_panels(cli, folder):
    (folder / "old").mkdir()
    vk.write(DUT, "old/dut.s2p")
    assert cli("plot", "dut.s2p", "old/dut.s2p", "-p", "s21,S22", "-k", "phase,smith", "-o", "a.svg").code == 0
    words = [word.replace("\\", "/") for word in words_in(folder / "a.svg")]
    assert [word for word in words if ".s2p" in word] == 2 * [
        f"{name} {parameter}" for name in ("dut.s2p", "old/dut.s2p") for parameter in ("S21", "S22")
    ]
    assert {"Phase (degrees)", "+j0.5"} < set(words)


def test_the_command_takes_a_parameter_with_a_comma_in_its_name(cli, folder):
    vk.write(random_network(1, 10, f=F[:2]), "big.s10p")
    assert cli("plot", "big.s10p", "-p", "S10,1,S2,1", "-o", "a.svg").code == 0
    assert {"big.s10p S10,1", "big.s10p S2,1"} < set(words_in(folder / "a.svg"))


def test_the_command_draws_archive_entries_and_leaves_the_archive_as_it_was(cli, folder):
    with vk.Archive("run.h5") as archive:
        archive.add("one", DUT)
        archive.add("two", DUT.flip())
    before = (folder / "run.h5").read_bytes()
    assert cli("plot", "run.h5", "-p", "S21", "-o", "all.svg").code == 0
    assert cli("plot", "run.h5", "dut.s2p", "--name", "two", "-p", "S21", "-o", "two.svg").code == 0
    assert [word for word in words_in(folder / "all.svg") if "S21" in word] == ["one S21", "two S21"]
    assert [word for word in words_in(folder / "two.svg") if "S21" in word] == ["run.h5: two S21", "dut.s2p S21"]
    assert cli("plot", "run.h5", "--name", "three").code == 2
    assert (folder / "run.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.s2p"], "missing.s2p"),
        (["missing.h5"], "missing.h5"),
        (["dut.s2p", "-p", "S33"], "no parameter 'S33'"),
        (["dut.s2p", "-k", "polar"], "not a kind of plot"),
        (["dut.s2p", "--name", "one"], "none of these files"),
        (["dut.s2p", "--marker", "high"], "not a quantity"),
        (["dut.s2p", "-o", "dut.s2p", "--force"], "not the name of a picture"),
        (["dut.s2p", "-o", "nowhere/a.png"], "nowhere"),
    ],
)
def test_the_command_gives_one_message_for_bad_input_and_writes_nothing(cli, folder, arguments, message):
    code, out, err = cli("plot", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in folder.iterdir()] == ["dut.s2p"]
