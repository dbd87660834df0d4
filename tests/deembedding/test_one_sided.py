import numpy as np
import pytest
from deembedding_helpers import coupled, fixture, network, noisy, package, rms, trace
from numpy.testing import assert_allclose

import vnakit as vk
from vnakit.deembedding import from_port_extension, from_reflects

F = np.arange(0, 201) * 100e6
ENDS = {"open": 1, "short": -1}
LEFT, RIGHT = network(F, fixture(F, z=46)), network(F, fixture(F, 0.03, z=54, launch=0.6))


def reflects(kinds, *fixtures):
    """Return the standards, with one fixture on each port."""
    ended = {kind: [vk.cascade(one, vk.Network(F, ENDS[kind])).s[:, 0, 0] for one in fixtures] for kind in kinds}
    return {kind: vk.Network(F, np.transpose(s)[:, None] * np.eye(len(fixtures))) for kind, s in ended.items()}


@pytest.mark.parametrize("kinds", [["open"], ["short"], ["open", "short"]])
def test_unequal_fixtures_are_each_found_from_their_own_reflection(kinds):
    found = from_reflects(**{kind: noisy(n, 2e-4) for kind, n in reflects(kinds, LEFT, RIGHT).items()})
    dut = network(F, package(F))
    assert rms(found.remove(vk.cascade(LEFT, dut, RIGHT.flip())), dut) < 5e-3
    report = found.report()
    assert report.residual < 5e-3
    assert_allclose(report.impedances, [46, 54], atol=1)


@pytest.mark.parametrize("kind", ENDS)
@pytest.mark.parametrize(
    "f",
    [np.linspace(50e3, 6e9, 201), np.linspace(10e6, 20e9, 51), np.linspace(1e9, 20e9, 191)],
    ids=["low", "few", "high"],
)
def test_one_reflect_serves_on_any_ordinary_sweep(f, kind):
    true = network(f, fixture(f, z=47))
    found = from_reflects(**{kind: noisy(vk.cascade(true, vk.Network(f, ENDS[kind])), 3e-4)})
    assert abs(found.left.s - true.s).max() < 6e-3


def test_one_fixture_serves_a_one_port_or_is_mirrored():
    standards, load = reflects(ENDS, LEFT), vk.Network.from_z(F, 80 + 2j * np.pi * F * 0.3e-9)
    assert rms(from_reflects(**standards).remove(vk.cascade(LEFT, load)), load) < 2e-3
    assert rms(from_reflects(**standards, side="both").right, LEFT.flip()) < 1e-3
    assert from_reflects(**standards, side="right").left is None


@pytest.mark.parametrize("kinds", [["short"], ["open", "short"]])
def test_a_coupled_pair_is_found_mode_by_mode(kinds):
    pair = coupled(LEFT, network(F, fixture(F, z=57, eps_eff=3.7)))
    standards = {kind: vk.cascade(pair, vk.Network(F, ENDS[kind] * np.eye(2))) for kind in kinds}
    assert rms(from_reflects(**standards, pairs=[(1, 2)]).left, pair) < 2e-3


@pytest.mark.parametrize("method", [from_reflects, from_port_extension])
def test_standards_that_are_not_what_they_claim_are_refused(method):
    open, short = reflects(ENDS, LEFT).values()
    for standards, message in [
        ({"open": short}, "looks like a short"),
        ({"open": short, "short": open}, "reversed"),
        ({"open": open, "short": open}, "measured twice"),
        ({"short": LEFT}, "reflects too little"),
        ({"open": open, "short": LEFT}, "1 and 2 ports"),
        ({}, "Give the open or the short"),
    ]:
        with pytest.raises(vk.NetworkError, match=message):
            method(**standards)


@pytest.mark.parametrize("kinds", [["open"], ["short"], ["open", "short"]])
def test_port_extension_finds_the_delay_and_loss_of_each_line(kinds):
    lines = [vk.circuits.line(F, delay, loss=loss, loss_frequency=1e9) for delay, loss in ((0.4e-9, 0.3), (5e-12, 0))]
    found = from_port_extension(**reflects(kinds, *lines))
    assert_allclose(found.report().delays, [0.4e-9, 5e-12], rtol=1e-9)
    dut = network(F, package(F))
    assert_allclose(found.remove(vk.cascade(lines[0], dut, lines[1])).s, dut.s, atol=1e-9)


def test_port_extension_goes_on_the_ports_named_and_warns_of_mismatch():
    assert list(from_port_extension(**reflects(["open"], network(F, trace(F, 0.02))), ports=[2]).at) == [2]
    with pytest.warns(vk.VnakitWarning, match="mismatch"):
        assert from_port_extension(**reflects(["open"], network(F, trace(F, 0.02, 35)))).report().residual > 0.1
