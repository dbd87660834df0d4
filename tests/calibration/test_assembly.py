from itertools import combinations

import numpy as np
import pytest
from calibration_helpers import Bench, C, reflects, two_port
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

PASSED = 0.9 * np.exp(-2j * np.pi * F * 0.7e-9)
PROBE = two_port(0.1 - 0.05j, PASSED, PASSED, 0.07j)


def pairs_of(dut, ends):
    idle = lambda pair: {port: end for port, end in ends.items() if port not in pair}  # noqa: E731
    return {pair: vk.terminate(dut, idle(pair)) for pair in combinations(ends, 2)}


@given(st.integers(0, 10**6), st.integers(3, 5))
def test_an_n_port_is_assembled_whatever_its_idle_ports_end_in(seed, ports):
    dut = random_network(seed, ports)
    dut = dut.replace(s=dut.s / 2)
    ends = {port: random_network(seed + port, 1) for port in range(1, ports)} | {ports: reflects(1)}
    measured = pairs_of(dut, ends)
    measured[2, 1] = measured.pop((1, 2)).flip()
    assert_allclose(vk.assemble(measured, ends).s, dut.s, atol=1e-11)


def test_wrong_terminations_and_missing_pairs_are_reported():
    measured = pairs_of(random_network(1, 3), dict.fromkeys((1, 2, 3), reflects(0.5)))
    with pytest.warns(vk.VnakitWarning, match="disagree on the reflection"):
        vk.assemble(measured)
    del measured[1, 3]
    with pytest.raises(vk.CalibrationError, match=r"\(1, 3\) is missing"):
        vk.assemble(measured)


def one_port_calibrations(bench):
    behind = {
        kind: bench.sweep(vk.cascade(PROBE, reflects(g))) for kind, g in (("short", -1), ("open", 1), ("load", 0))
    }
    return vk.sol(**bench.sol()), vk.sol(**behind)


@given(st.integers(0, 10**6))
def test_an_adapter_is_extracted_from_two_one_port_calibrations(seed):
    assert_allclose(vk.extract_adapter(*one_port_calibrations(Bench(seed, 1, rough=True))).s, PROBE.s, atol=1e-12)


def test_calibrations_given_the_wrong_way_round_are_reported():
    with pytest.warns(vk.VnakitWarning) as raised:
        vk.extract_adapter(*one_port_calibrations(Bench(ports=1))[::-1])
    assert "swapped" in str(raised[-1].message)


def test_one_line_for_a_band_of_eight_to_one_spans_20_to_160_degrees():
    plan = vk.propose_lines(1e9, 8e9, eps_eff=4)
    assert_allclose(plan.lengths, [C / 2 / 4.5e9 / 4])
    assert plan.margin == pytest.approx(20)
    assert plan.conditioning == pytest.approx(1 / np.sin(np.radians(20)))


@pytest.mark.parametrize(("start", "stop", "cutoff", "count"), [(0.2e9, 50e9, 0, 3), (8.2e9, 12.4e9, 6.557e9, 1)])
def test_proposed_lines_calibrate_their_band_without_a_weak_point(start, stop, cutoff, count):
    plan, f = vk.propose_lines(start, stop, cutoff=cutoff), np.geomspace(start, stop, 301)
    gamma = 2j * np.pi * np.sqrt(f**2 - cutoff**2) / C
    calibration = vk.multiline_trl(**Bench(f=f).multiline((0, *plan.lengths), gamma))
    assert len(plan.lengths) == count
    assert not calibration.diagnostics.findings
    assert calibration.diagnostics.conditioning.max() == pytest.approx(plan.conditioning, rel=0.01)
