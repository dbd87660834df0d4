"""Resonators built from R, L and C, and three measured at NPL."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import random_complex, reference_data
from vnakit.circuits.resonators import fit_resonance
from vnakit.errors import NetworkError, VnakitWarning
from vnakit.views.figures import new_figure
from vnakit.views.resonance import plot_resonance

F0, Q0 = 5e9, 8000
KINDS = ["reflection", "transmission", "notch"]


def resonator(kind, beta=0.5, *, span=6, points=201, offset=0, turns=0, gain=1, noise=0, seed=0, f=None, f0=F0):
    """Return a series RLC at a port, between two, or across a line, behind `turns` of cable over the sweep."""
    if f is None:
        f = F0 * (1 + span * (1 + beta) / Q0 * (np.linspace(-0.5, 0.5, points) + offset))
    resistance = {"reflection": 50, "transmission": 100, "notch": 25}[kind] / beta
    z = resistance * (1 + 1j * Q0 * (f / f0 - f0 / f))
    s = {"reflection": (z - 50) / (z + 50), "transmission": 100 / (100 + z), "notch": z / (z + 25)}[kind]
    s = s * gain * np.exp(-2j * np.pi * turns * f / (f[-1] - f[0]))
    return vk.Network(f, s + noise * random_complex(np.random.default_rng(seed), len(f)))


@settings(max_examples=8)
@pytest.mark.parametrize("kind", KINDS)
@given(st.floats(0.02, 20), st.floats(2, 40), st.floats(-0.2, 0.2), st.sampled_from([0, 0.01, 0.3, 4, -1]))
def test_a_circuit_s_own_figures_come_back_through_a_lossy_cable(kind, beta, span, offset, turns):
    network = resonator(kind, beta, span=span, offset=offset, turns=turns, gain=0.7j)
    found = fit_resonance(network, kind, thru_level=0.7 if kind == "transmission" else None)
    assert_allclose(found.f_resonance, F0, rtol=1e-10)
    figures = [found.q_loaded, found.q_unloaded, found.q_external, found.coupling_factor]
    assert_allclose(figures, [Q0 / (1 + beta), Q0, Q0 / beta, beta], rtol=1e-5)
    assert_allclose(found.delay * np.ptp(network.f), turns, atol=1e-5)
    assert_allclose(found.model(network.f), network.s[:, 0, 0], atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("beta", "coupling"), [(0.9, "under"), (1, "critical"), (1.1, "over")])
def test_the_coupling_is_named(kind, beta, coupling):
    assert fit_resonance(resonator(kind, beta), kind).coupling == coupling


def test_a_notch_tilted_by_mismatch_keeps_its_unloaded_q():
    f = F0 * (1 + np.linspace(-1e-3, 1e-3, 201))
    z = 10 * (1 + 1j * Q0 * (f / F0 - F0 / f))
    reactance = np.array([[1, 30j], [0, 1]])
    chain = reactance @ np.moveaxis([[1 + 0 * z, 0 * z], [1 / z, 1 + 0 * z]], -1, 0) @ reactance
    assert_allclose(fit_resonance(vk.Network.from_abcd(f, chain), "notch").q_unloaded, Q0, rtol=1e-3)


def test_the_stated_uncertainty_is_the_scatter_over_repeats():
    fits = [fit_resonance(resonator("notch", 2, noise=0.01, seed=seed), "notch", delay=0) for seed in range(40)]
    for name, truth in {"f_resonance": F0, "q_loaded": Q0 / 3, "q_unloaded": Q0}.items():
        errors = [(getattr(fit, name) - truth) / getattr(fit, f"{name}_uncertainty") for fit in fits]
        assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_a_narrow_resonance_is_found_in_a_wide_noisy_sweep():
    network = resonator("notch", 1.5, span=1000, points=10_001, offset=0.2, turns=30, noise=0.003)
    assert_allclose(fit_resonance(network, "notch").q_unloaded, Q0, rtol=0.01)


def test_a_second_mode_is_reported_and_a_band_leaves_it_out():
    first = resonator("notch", span=120, points=2001)
    both = first.replace(s=first.s * resonator("notch", 0.4, f=first.f, f0=5.04e9).s)
    with pytest.warns(VnakitWarning, match="Another mode"):
        assert fit_resonance(both, "notch").warnings
    assert_allclose(fit_resonance(both, "notch", band=("4.998 GHz", 5.002e9)).q_unloaded, Q0, rtol=0.005)


@pytest.mark.parametrize(
    ("network", "kind", "message"),
    [
        (resonator("notch", span=60, points=101), "notch", "Sweep finer"),
        (resonator("notch", span=0.4), "notch", "does not cover"),
        (resonator("transmission", gain=4), "transmission", "Check the type and the thru level"),
        (resonator("notch"), "transmission", "Is it a notch"),
        (resonator("reflection", 3), "notch", "No passive notch"),
    ],
)
def test_a_doubtful_fit_warns(network, kind, message):
    with pytest.warns(VnakitWarning, match=message):
        assert str(fit_resonance(network, kind))


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (resonator("notch", 1e-12, turns=2, noise=0.01), "no single resonance"),
        (resonator("notch", 1e-15, turns=2), "no single resonance"),
        (resonator("notch", gain=0, noise=0.01), "no single resonance"),
        (resonator("notch", offset=0.8), "no single resonance"),
        (resonator("notch", gain=0), "is constant"),
        (resonator("notch", points=5), "8 points"),
        (resonator("notch").replace(s=resonator("notch").s.conj()), "anticlockwise"),
    ],
)
def test_a_trace_without_a_resonance_is_refused(network, message):
    with pytest.raises(NetworkError, match=message):
        fit_resonance(network, "notch")


def test_the_plot_shows_data_and_fit_on_the_given_axes():
    found = fit_resonance(resonator("reflection", turns=1), "reflection")
    magnitude, plane = plot_resonance(found, axes=new_figure().subplots(2))
    assert_allclose(magnitude.lines[0].get_ydata(), found.measured.db[:, 0, 0])
    points = plane.lines[0].get_xydata() @ [1, 1j]
    centre = found.model(F0) + found.diameter / 2 * found.model(F0) / abs(found.model(F0))
    assert_allclose(abs(points - centre), found.diameter / 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "f", "q_loaded", "q_unloaded"),
    [
        ("Table6c27", ["reflection"], 3.652938e9, 708, 862),
        ("Figure6b", ["transmission", "--thru-level", 0.874], 3.987848e9, 7454, 7546),
        ("Figure27", ["notch"], 6.07225567e9, 56020, None),
    ],
)
def test_the_command_reproduces_npl_report_mat_58(cli, name, options, f, q_loaded, q_unloaded):
    outcome = cli("qfactor", reference_data("resonators", f"{name}.txt"), "--json", "--type", *options)
    found = json.loads(outcome.out)
    assert abs(found["f_resonance"] - f) < found["bandwidth"] / 1000
    assert_allclose(found["q_loaded"], q_loaded, rtol=0.002)
    assert q_unloaded is None or found["q_unloaded"] == pytest.approx(q_unloaded, rel=0.002)


def test_the_command_picks_a_parameter_and_a_band_and_plots(cli, tmp_path):
    peak, dip = resonator("transmission", gain=0.5), resonator("reflection")
    s = np.zeros((len(peak.f), 2, 2), complex)
    s[:, 1, 0], s[:, 1, 1] = peak.s[:, 0, 0], dip.s[:, 0, 0]
    vk.write(vk.Network(peak.f, s * [1, 0]), forward := tmp_path / "forward.s2p")
    file, picture = tmp_path / "cavity.s2p", tmp_path / "fit.png"
    vk.write(vk.Network(peak.f, s), file)
    found = json.loads(cli("qfactor", forward, "--type", "transmission", "--thru-level", "-6.0206 dB", "--json").out)
    assert (found["q_unloaded"], found["warnings"]) == (pytest.approx(Q0), [])
    arguments = [
        "qfactor",
        file,
        "--type",
        "reflection",
        "-p",
        "s22",
        "--band",
        "4.999GHz",
        "5.001GHz",
        "--plot",
        picture,
    ]
    assert "Unloaded Q     8000" in cli(*arguments).out
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "--force" in cli(*arguments).err


@pytest.mark.parametrize(
    ("header", "scale", "options", "notice"),
    [
        ("", 1e9, [], "frequencies in GHz (--input-unit) and real and imaginary"),
        ("", 1e6, [], "frequencies in MHz"),
        ("", 1e3, ["--input-unit", "kHz", "--input-format", "RI"], ""),
        ("Cavity two, with frequency in kHz", 1e3, ["--input-format", "RI"], ""),
        ("Freq(MHz) S21(real) S21(imag)", 1e6, [], ""),
        ("Freq(MHz) S21(real) S21(imag)", 1e6, ["-p", "S21"], ""),
    ],
)
def test_the_command_reads_three_columns_and_says_what_it_assumed(cli, tmp_path, header, scale, options, notice):
    network, file = resonator("notch"), tmp_path / "trace.txt"
    s = network.s[:, 0, 0]
    np.savetxt(file, np.column_stack([network.f / scale, s.real, s.imag]), header=header, comments="% ")
    outcome = cli("qfactor", file, "--type", "notch", "--json", *options)
    assert json.loads(outcome.out)["f_resonance"] == pytest.approx(F0)
    assert notice in outcome.err and bool(notice) == bool(outcome.err) == bool(json.loads(outcome.out)["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--type", "reflexion"], "Did you mean 'reflection'"),
        (["--type", "notch", "--thru-level", "0.9"], "Leave out the thru level"),
        (["--type", "transmission", "--thru-level", "-3"], "above zero"),
        (["--type", "transmission", "--thru-level", "high"], "such as 0.87"),
        (["--type", "notch", "--band", "4.9", "5.1"], "0 of them from 4.9 Hz to 5.1 Hz"),
        (["--type", "notch", "-p", "S21"], "no parameter 'S21'"),
    ],
)
def test_the_command_explains_bad_options(cli, tmp_path, options, message):
    vk.write(resonator("notch"), tmp_path / "dip.s1p")
    outcome = cli("qfactor", tmp_path / "dip.s1p", *options)
    assert (outcome.code, message in outcome.err) == (2, True)


@pytest.mark.parametrize("couplings", [(1, 0.01), (0.2, 3), (0.4, 0.4)])
def test_a_two_ports_reflections_tell_its_unequal_couplings(couplings):
    f = F0 * (1 + np.linspace(-2, 2, 201) * (1 + sum(couplings)) / Q0)
    circuit = vk.circuits.series(vk.Network.from_z(f, 1 + 1j * Q0 * (f / F0 - F0 / f)))
    found = fit_resonance(circuit.renormalize(couplings).replace(z0=50), "transmission")
    assert_allclose([found.q_unloaded, found.coupling_factor], [Q0, sum(couplings)], rtol=1e-5)
