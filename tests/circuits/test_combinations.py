import numpy as np
import pytest
from hypothesis import given
from network_helpers import GRID, close, definitions, described, random_z, random_z0, seeds

import vnakit as vk
from helpers import random_complex

c = vk.circuits


@pytest.mark.parametrize(
    ("left", "right", "adds"),
    [
        ("series", "series", "z"),
        ("parallel", "parallel", "y"),
        ("series", "parallel", "h"),
        ("parallel", "series", "g"),
    ],
)
@given(seeds, definitions, definitions)
def test_each_connection_of_two_ports_adds_its_parameters(left, right, adds, seed, one, other):
    rng = np.random.default_rng(seed)
    a, b = described(random_z(rng, 2), rng, one), described(random_z(rng, 2), rng, other)
    combined = c.combine(a, b, left=left, right=right)
    close(getattr(combined, adds), getattr(a, adds) + getattr(b, adds), 1e-11)
    close(combined.z0, a.z0, 0)


def test_parts_that_lack_the_added_parameters_still_combine():
    shunt, series = c.shunt(c.resistor(GRID, 40)), c.series(c.resistor(GRID, 40))
    close(c.combine(shunt, shunt, left="parallel", right="parallel").s, c.shunt(c.resistor(GRID, 20)).s)
    close(c.combine(series, series, left="series", right="series").s, c.series(c.resistor(GRID, 80)).s)


def test_an_unknown_connection_is_refused():
    with pytest.raises(vk.NetworkError, match="series, parallel"):
        c.combine(c.thru(GRID), c.thru(GRID), left="shunt", right="series")


@given(seeds, definitions)
def test_a_driven_network_obeys_ohms_law(seed, definition):
    rng = np.random.default_rng(seed)
    z = random_z(rng, 3)
    network = described(z, rng, definition)
    signals = c.drive(network, [1, 0.5j, 0])
    close(signals.voltage, np.einsum("fij,fj->fi", z, signals.current))
    close(-signals.voltage[:, 2] / signals.current[:, 2], network.z0[:, 2], 1e-11)


@given(seeds, definitions)
def test_waves_and_voltages_make_a_round_trip_and_carry_the_same_power(seed, definition):
    rng = np.random.default_rng(seed)
    (voltage, current), z0 = random_complex(rng, 2, 9, 2), random_z0(rng, 2)
    signals = c.PortSignals.from_voltages(voltage, current, z0, wave_definition=definition)
    back = c.PortSignals.from_waves(signals.a, signals.b, z0, wave_definition=definition)
    close([back.voltage, back.current], [voltage, current])
    power_waves = c.PortSignals.from_voltages(voltage, current, z0)
    close(back.power, abs(power_waves.a) ** 2 - abs(power_waves.b) ** 2)


def test_one_milliwatt_into_50_ohm_is_224_millivolts_rms():
    signals = c.PortSignals.from_waves(1e-3**0.5, 0)
    close([signals.voltage, signals.power], [0.05**0.5, 1e-3])


def test_signals_of_unlike_shapes_are_refused():
    with pytest.raises(vk.NetworkError, match="broadcast"):
        c.PortSignals.from_waves([1, 2], [1, 2, 3])
