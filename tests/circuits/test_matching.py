from functools import partial

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from network_helpers import GRID, close

import vnakit as vk

c = vk.circuits
MATCHERS = [
    c.l_section_match,
    c.quarter_wave_match,
    *(partial(c.stub_match, end=end, place=place) for end in ("open", "short") for place in ("shunt", "series")),
]


@pytest.mark.parametrize("matcher", MATCHERS)
@given(st.floats(1, 2000), st.floats(-1000, 1000), st.sampled_from([50, 75]))
@example(50, 30, 50)
@example(25, 25, 50)
@example(100, 0, 50)
@example(50, 0, 50)
def test_every_match_is_lossless_and_reflects_nothing_at_its_frequency(matcher, resistance, reactance, z0):
    load = c.load(GRID, resistance + 1j * reactance, z0=40 + 10j)
    matches = matcher(load, "3 GHz", z0=z0)
    assert matches
    for match in matches:
        close(vk.terminate(match.network, load).s[2], 0, 1e-10)
        close(match.network.z0, z0, 0)
        assert vk.properties.lossless(match.network, tolerance=1e-11)
        assert all(0 <= value < np.inf for value in match.values.values())


def test_an_l_section_from_50_to_100_ohm_has_a_q_of_one():
    omega = 2 * np.pi * 1e9
    lowpass, highpass = c.l_section_match(c.resistor(GRID, 100), 1e9)
    assert lowpass.values == pytest.approx(
        {"series_inductance": 50 / omega, "shunt_capacitance": 0.01 / omega}, abs=0, rel=1e-12
    )
    assert str(highpass) == "series capacitance 3.183 pF, shunt inductance 15.92 nH"


@pytest.mark.parametrize(("impedance", "count"), [(100, 2), (10, 2), (20 + 60j, 4), (50 + 30j, 2), (50, 1)])
def test_each_l_section_is_listed_once(impedance, count):
    assert len(c.l_section_match(c.load(GRID, impedance), 1e9)) == count


def test_a_resistance_needs_only_a_transformer_of_the_geometric_mean():
    first = c.quarter_wave_match(c.resistor(GRID, 200), 1e9)[0]
    assert str(first) == "transformer impedance 100 ohm, transformer delay 250 ps, line delay 0 s"


def test_a_stub_for_a_resistance_sits_where_the_tangent_is_the_root_of_the_ratio():
    first, second = c.stub_match(c.resistor(GRID, 150), 1e9, end="short")
    close(360e9 * np.array([first.values["line_delay"], second.values["line_delay"]]), [60, 120])


def test_a_frequency_between_points_is_interpolated():
    def antenna(f):
        return vk.terminate(c.series(c.inductor(f, 2e-9)), c.resistor(f, 20))

    match = c.l_section_match(antenna(np.linspace(1e9, 3e9, 101)), 2.01e9)[0]
    assert str(match) == str(c.l_section_match(antenna(2.01e9), 2.01e9)[0])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: c.l_section_match(c.inductor(GRID, 1e-9), 1e9), "absorbs no power"),
        (lambda: c.stub_match(c.resistor(GRID, -10), 1e9), "absorbs no power"),
        (lambda: c.stub_match(c.load(GRID), 20e9), "Nothing is extrapolated"),
        (lambda: c.stub_match(c.load(GRID), 1e9, end="load"), "open, short"),
        (lambda: c.l_section_match(c.load([0, 1]), 0), "above zero"),
        (lambda: c.l_section_match(c.thru(GRID), 1e9), "1-port"),
        (lambda: c.quarter_wave_match(c.load(GRID, z0=50 + 1j), 1e9), "real impedance"),
    ],
)
def test_what_cannot_be_matched_is_refused(attempt, message):
    with pytest.raises(vk.NetworkError, match=message):
        attempt()
