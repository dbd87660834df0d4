"""Noise parameters, display, and conversions to the objects of other libraries."""

import sys

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

import vnakit as vk
from helpers import F, random_network
from vnakit.network.noise import Noise

NOISE = Noise([2e9, 5e9, 8e9], [0.5, 1, 1.5], [0.3j, -0.2, 0.1 - 0.4j], [8, 10, 12])
AMPLIFIER = random_network(1, noise=NOISE, name="amp")


def test_renormalising_noise_keeps_the_best_source_impedance():
    best = [noise.z0 * (1 + noise.gamma_opt) / (1 - noise.gamma_opt) for noise in (NOISE, NOISE.renormalize(20))]
    assert_allclose(*best)


@pytest.mark.parametrize(
    "operation",
    [
        lambda network: network.renormalize([30 + 5j, 75]),
        lambda network: network.interpolate(F[::2]),
        lambda network: network.select_ports([1, 2]),
        lambda network: network.replace(name="other"),
        lambda network: vk.Network.from_z(F, network.z, noise=network.noise),
    ],
)
def test_noise_stays_while_the_circuit_is_the_same(operation):
    assert operation(AMPLIFIER).noise is NOISE


@pytest.mark.parametrize(
    "operation",
    [
        lambda network: network.flip(),
        lambda network: network.select_ports([1]),
        lambda network: network.shift_planes(1e-12),
        lambda network: network.replace(s=network.s / 2),
        lambda network: network.replace(z0=75),
    ],
)
def test_noise_is_dropped_with_a_warning_when_the_circuit_changes(operation):
    with pytest.warns(vk.VnakitWarning, match=r"\(amp\) has noise parameters"):
        result = operation(AMPLIFIER)
    assert (result.noise, len(result.warnings)) == (None, 1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: random_network(1, 3, noise=NOISE),
        lambda: Noise([1, 2], [1, 2, 3], 0, 5),
        lambda: Noise([1, 2], 1, np.nan, 5),
        lambda: Noise([1, 2], 1, 0, 5, z0=50j),
    ],
)
def test_noise_that_makes_no_sense_is_refused(build):
    with pytest.raises(vk.NetworkError):
        build()


@pytest.mark.parametrize("waves", ["power", "pseudo", "travelling"])
def test_scikit_rf_sees_the_same_circuit_and_gives_it_back(waves):
    details = {"name": "dut", "comments": ("a", "b"), "warnings": ("doubt",), "corrected": True}
    network = random_network(1, z0=[50 + 9j, 30 - 4j], wave_definition=waves, port_labels=["D1,2", "C1,2"], **details)
    theirs = network.to_skrf()
    assert_allclose(theirs.z, network.z, rtol=1e-10)
    back = vk.Network.from_skrf(theirs)
    assert (back, back.port_labels) == (network, network.port_labels)
    assert {name: getattr(back, name) for name in details} == details


def test_noise_passes_to_scikit_rf_and_back():
    theirs = AMPLIFIER.renormalize(75).to_skrf()
    assert_allclose(theirs["5ghz"].z_opt, 50 * 0.8 / 1.2)
    back = vk.Network.from_skrf(theirs).noise
    for name in ("f", "nf_min_db", "gamma_opt", "rn"):
        assert_allclose(getattr(back, name), getattr(NOISE, name), rtol=1e-12)


def test_mixed_modes_from_scikit_rf_are_reported_as_unlabelled():
    theirs = skrf.Network(f=F, s=random_network(1, 4).s.copy(), f_unit="Hz")
    theirs.se2gmm(p=2)
    with pytest.warns(vk.VnakitWarning, match="but not their pairs"):
        assert vk.Network.from_skrf(theirs).z0[0].tolist() == [100, 100, 25, 25]


def test_pandas_gets_a_column_for_each_parameter():
    frame = AMPLIFIER.to_pandas()
    assert list(frame) == ["S11", "S12", "S21", "S22"]
    assert frame.loc[F[3], "S21"] == AMPLIFIER.s[3, 1, 0]
    assert (frame.attrs["z0"], frame.attrs["noise"]["rn"]) == ([50, 50], [8, 10, 12])
    assert_array_equal(random_network(1, 1, z0=F / 1e8).to_pandas()["z0_1"], F / 1e8)


def test_xarray_numbers_ports_from_one():
    data = AMPLIFIER.to_xarray()
    assert_array_equal(data.s.sel(port_out=2, port_in=1), AMPLIFIER.s[:, 1, 0])
    assert data.rn.sel(noise_f=5e9) == 10


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf", None)
    with pytest.raises(vk.VnakitError, match="pip install scikit-rf"):
        AMPLIFIER.to_skrf()


def test_a_network_prints_its_values_and_its_doubts():
    text = str(vk.Network([1e9, 2e9], [[0, 0], [0.1j, 1]], name="pad", warnings=["It rattles."]))
    assert text.splitlines()[0] == "Network 'pad': 2-port, 2 points from 1 GHz to 2 GHz, z0 50 ohm"
    assert text.splitlines()[4].split() == ["S21", *["-20.00", "dB", "90.0", "deg"] * 2]
    assert text.endswith("Warning: It rattles.")
    assert len(str(random_network(1, 40, F[:2])).splitlines()) < 20


def test_a_notebook_shows_a_users_text_as_text():
    html = random_network(1, name="<script>", warnings=["<img src=x>"])._repr_html_()
    assert "<th>S21</th>" in html
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "<img" not in html
