import numpy as np
import pytest

import vnakit as vk
from vnakit.network.limits import LimitVerdict

F = np.linspace(1e9, 5e9, 41)
DELAY = 0.7e-9
LOSS_DB = -F / 1e9


def line(s11=0.2):
    s = np.zeros((len(F), 2, 2), complex)
    s[:, 0, 0], s[:, 1, 0] = s11, 10 ** (LOSS_DB / 20) * np.exp(-2j * np.pi * F * DELAY)
    return vk.Network(F, s)


def test_the_verdict_names_the_worst_point_and_counts_the_failures():
    verdict = vk.Limit("S21", min=-2.55, start=2e9, stop=3e9).check(line())
    assert (bool(verdict), verdict.points, verdict.failed, verdict.f) == (False, 11, 5, 3e9)
    assert verdict.margin == pytest.approx(-0.45)
    assert (
        str(verdict) == "fails S21 >= -2.55 dB from 2 GHz to 3 GHz at 5 of 11 points: -3 dB at 3 GHz, margin -0.45 dB"
    )
    assert LimitVerdict.from_dict(verdict.to_dict()) == verdict


@pytest.mark.parametrize(
    ("limit", "margin"),
    [
        (vk.Limit("S21", min=(-1.25, -5.25), max=(-0.5, -4.5), start=1e9, stop=5e9), 0.25),
        (vk.Limit("S11", max=1.6, quantity="vswr"), 0.1),
        (vk.Limit("S21", min=0.6e-9, max=0.75e-9, quantity="group_delay"), 0.05e-9),
        (vk.Limit("S21", min=(-262, -1270), max=(-247, -1255), start=1e9, stop=5e9, quantity="phase"), 5),
        (vk.Limit("S12", max=-100), np.inf),
        (vk.Limit("S12", min=-100), -np.inf),
        (vk.Limit("S12", min=-10, max=10, quantity="phase"), -np.inf),
        (vk.Limit("S21", min=-3, start=2e9, stop=2e9), 1),
    ],
    ids=str,
)
def test_margins_match_closed_forms(limit, margin):
    verdict = limit.check(line())
    assert verdict.margin == pytest.approx(margin, rel=1e-9, abs=0) and verdict.passed == (margin > 0)


def test_a_value_on_the_bound_passes_and_an_active_port_has_no_good_vswr():
    assert vk.Limit("S11", max=0).check(line(1))
    assert not vk.Limit("S11", max=100, quantity="vswr").check(line(1.5))


def test_a_band_edge_that_a_file_rounded_is_still_judged():
    assert vk.Limit("S21", max=0, start=1e9, stop=5e9).check(vk.Network(F * (1 - 1e-8), line().s)).points == 41


@pytest.mark.parametrize(("quantity", "bounds"), [("db", {"min": -6.1}), ("phase", {"min": -0.6, "max": 0.6})])
def test_a_guard_band_fails_what_is_inside_by_less_than_its_uncertainty(quantity, bounds):
    """0.5 is 0.0046 above -6.1 dB, and 0.6 degrees is 0.0052 across; 95 % is 1.96 standard uncertainties."""
    limit = vk.Limit("S11", quantity=quantity, guard_band=0.95, **bounds)

    def result(u):
        return vk.UncertainNetwork(vk.Network(F, [[0.5]]), np.tile(u**2 * np.eye(2), (len(F), 1, 1)))

    assert limit.check(result(0.0022)) and not limit.check(result(0.0028))
    with pytest.raises(vk.NetworkError, match="needs an uncertainty"):
        limit.check(result(0.001).network)


@pytest.mark.parametrize(
    ("parameter", "arguments", "message"),
    [
        ("S21", {}, "needs min, max"),
        ("S21", {"min": 1, "max": -3}, "min is above max"),
        ("S21", {"min": np.nan}, "finite"),
        ("S21", {"min": (-1, -2)}, "slopes needs a start"),
        ("S21", {"max": 1, "quantity": "vsrw"}, "'vswr'"),
        ("S21", {"max": 2, "quantity": "vswr"}, "of a reflection"),
        ("S21", {"max": 10, "quantity": "phase"}, "modulo 360"),
        ("S21", {"min": -1, "guard_band": 95}, "such as 0.95"),
        ("S31", {"min": -1}, "no parameter"),
        ("S21", {"min": -1, "start": 2, "stop": 3}, "bare number is in hertz"),
        ("S21", {"min": -9, "stop": 6e9}, "beyond the sweep"),
        ("S21", {"min": -9, "start": 0.5e9}, "beyond the sweep"),
    ],
)
def test_a_limit_that_cannot_be_judged_is_refused(parameter, arguments, message):
    with pytest.raises(vk.NetworkError, match=message):
        vk.Limit(parameter, **arguments).check(line())
