import pytest
from station import SWEEP, insertion_loss

import vnakit as vk

THRU = vk.Network(SWEEP.f, [[0, 1], [1, 0]])
PAD = vk.Network(SWEEP.f, [[0, 0.1], [0.1, 0]])  # 20 dB


def measure_pad(simulator):
    return insertion_loss(simulator.address, lambda what: simulator.attach(THRU if what == "thru" else PAD))


@pytest.mark.parametrize("vna_simulator", ["pna", "ena", "znb"], indirect=True)
def test_the_loss_is_right_on_each_analyser_of_the_lab(vna_simulator):
    # Dividing by a thru leaves the ripple of the ports' mismatch.
    assert measure_pad(vna_simulator) == pytest.approx(20, abs=0.3)


@pytest.mark.vna_simulator("pna", ideal=True)
def test_a_dropped_connection_does_not_spoil_the_result(vna_simulator):
    vna_simulator.inject("drop", on="DATA")
    assert measure_pad(vna_simulator) == pytest.approx(20)
    assert vna_simulator.faults_fired == ["drop"]


def test_the_power_is_never_set_above_the_rating_of_the_part(vna_simulator):
    vna_simulator.highest_power = -100  # forget the preset
    measure_pad(vna_simulator)
    assert vna_simulator.highest_power <= -20
