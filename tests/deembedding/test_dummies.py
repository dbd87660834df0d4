import numpy as np
import pytest
from deembedding_helpers import network, series, shunt, trace, turned
from numpy.linalg import inv
from numpy.testing import assert_allclose

import vnakit as vk
from vnakit.deembedding import from_dummies

F = np.linspace(1e9, 40e9, 40)
JW = 2j * np.pi * F[:, None, None]
PADS = JW * [[30e-15, -4e-15], [-4e-15, 22e-15]] + 1e-5 * np.eye(2)
LEADS = JW * [[45e-12, 9e-12], [9e-12, 30e-12]] + [[1.5, 0.3], [0.3, 0.8]]
FET = vk.Network.from_y(F, JW * [[60e-15, -10e-15], [-10e-15, 25e-15]] + [[0, 0], [0.04, 0.004]])

from_y, from_z = (lambda y: vk.Network.from_y(F, y)), (lambda z: vk.Network.from_z(F, z))

CIRCUITS = {
    "open": (from_y(PADS + FET.y), {"open": from_y(PADS)}),
    "short": (from_z(LEADS + FET.z), {"short": from_z(LEADS)}),
    "open-short": (from_y(PADS + inv(LEADS + FET.z)), {"open": from_y(PADS), "short": from_y(PADS + inv(LEADS))}),
    "short-open": (from_z(LEADS + inv(PADS + FET.y)), {"open": from_z(LEADS + inv(PADS)), "short": from_z(LEADS)}),
}


@pytest.mark.filterwarnings("ignore:The open method is good enough only up to 31 GHz")
@pytest.mark.parametrize("method", CIRCUITS)
def test_each_method_is_exact_for_its_own_circuit(method):
    measured, dummies = CIRCUITS[method]
    pads = from_dummies(method, **dummies)
    assert_allclose(pads.remove(measured).s, FET.s, atol=1e-12)
    assert_allclose(pads.embed(FET).s, measured.s, atol=1e-12)
    assert pads.report().residual < 1e-12


def test_a_dut_without_y_or_z_is_recovered():
    pads, thru = from_dummies("open-short", **CIRCUITS["open-short"][1]), vk.circuits.thru(F)
    assert_allclose(pads.remove(pads.embed(thru)).s, thru.s, atol=1e-12)


@pytest.mark.parametrize("loads", [50, [45, 70]])
def test_a_load_makes_unequal_distributed_leads_exact(loads):
    left, right = network(F, trace(F, 500e-6, 60)), network(F, trace(F, 300e-6, 40))
    ends = {"open": vk.Network(F, np.eye(2)), "short": vk.Network(F, -np.eye(2)), "load": from_z(np.eye(2) * loads)}
    dummies = {role: vk.cascade(left, end, right) for role, end in ends.items()}
    measured = vk.cascade(left, FET, right)
    exact = from_dummies("open-short-load", **dummies, load_impedance=loads)
    assert_allclose(exact.remove(measured).s, FET.s, atol=1e-10)
    with pytest.warns(vk.VnakitWarning, match="leads longer than 18 degrees"):
        lumped = from_dummies("open-short", open=dummies["open"], short=dummies["short"])
    assert abs(lumped.remove(measured).s - FET.s).max() > 0.1
    assert 10e9 < lumped.report().usable_up_to < 20e9 < exact.report().usable_up_to


def test_a_load_makes_coupled_mirror_image_pads_exact():
    outer, leads, inner = JW * [[3e-14, -4e-15], [-4e-15, 3e-14]], JW * [[4e-11, 9e-12], [9e-12, 4e-11]], JW * 2e-14

    def on_wafer(y):
        return from_y(outer + inv(leads + inv(inner * np.eye(2) + y)))

    pads = from_dummies(
        "open-short-load", open=on_wafer(0), short=from_y(outer + inv(leads)), load=on_wafer(np.eye(2) / 50)
    )
    assert_allclose(pads.remove(on_wafer(FET.y)).s, FET.s, atol=1e-10)


@pytest.mark.parametrize("method", ["pi", "tee"])
@pytest.mark.parametrize("size", [0, 1])
def test_a_thru_is_cut_down_the_middle(method, size):
    across, along = shunt(size * JW[:, 0, 0] * 25e-15), series(size * (1 + JW[:, 0, 0] * 40e-12))
    half = across @ along if method == "pi" else along @ across
    pads = from_dummies(method, thru=network(F, half @ turned(half)))
    assert_allclose(pads.remove(network(F, half @ FET.abcd @ turned(half))).s, FET.s, atol=1e-12)


def test_an_asymmetric_thru_shows_in_the_residual():
    thru = network(F, shunt(JW[:, 0, 0] * 25e-15) @ series(JW[:, 0, 0] * 80e-12))
    assert from_dummies("pi", thru=thru).report().residual > 0.05


def test_a_thru_that_is_a_line_is_not_passed_as_lumped():
    with pytest.warns(vk.VnakitWarning, match="leads longer than 18 degrees"):
        assert 10e9 < from_dummies("pi", thru=network(F, trace(F, 1e-3, 60))).report().usable_up_to < 20e9


def test_the_wrong_dummies_are_refused():
    open, short = CIRCUITS["open-short"][1].values()
    for method, dummies, message in [
        ("open-short", {"open": open}, "takes the open and the short"),
        ("open", {"open": open, "short": short}, "no other dummy"),
        ("open-short", {"open": short, "short": open}, "looks like a short"),
        ("open", {"open": vk.circuits.thru(F)}, "looks like a thru"),
        ("short", {"short": from_z(LEADS + 50 * np.eye(2))}, "looks like a load"),
        ("open", {"open": open, "load_impedance": 75}, "takes no load"),
        ("openshort", {}, "Did you mean 'open-short'"),
        ("pi", {"thru": open}, "transmits almost nothing"),
    ]:
        with pytest.raises(vk.NetworkError, match=message):
            from_dummies(method, **dummies)
