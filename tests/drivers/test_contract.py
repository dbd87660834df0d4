"""What every driver must do. `pytest tests/drivers/test_contract.py --instrument ADDRESS` asks it of real hardware."""

from datetime import UTC, datetime

import numpy as np
import pytest
from drivers_helpers import F, dut, refused, sweep_for, tolerance
from numpy.testing import assert_allclose

import vnakit as vk

SWEEPS = {
    "linear": vk.Sweep.linear(100e6, 900e6, 21),
    "log": vk.Sweep.log(100e6, 800e6, 7),
    "segmented": vk.Sweep.segmented([(100e6, 200e6, 3), (300e6, 300e6, 1), (500e6, 900e6, 9)]),
}
REPEATABILITY = 0.03  # of a real connector and analyser


def test_it_says_what_it_is(vna):
    assert vna.identity.model
    assert vna.identity.model in repr(vna)
    assert vna.nports >= 1
    assert vna.sweep is None


@pytest.mark.parametrize("kind", SWEEPS)
def test_it_runs_each_kind_of_sweep_or_refuses_it_by_name(vna, kind):
    asked = sweep_for(vna, SWEEPS[kind])
    if kind not in vna.capabilities.sweeps:
        with refused(f"cannot run a {kind} sweep"):
            vna.configure(asked)
        return
    actual = vna.configure(asked)
    before = datetime.now(UTC)
    raw = vna.acquire()
    assert_allclose(raw.f, asked.f, rtol=0, atol=1)
    assert (actual.kind, actual.points, actual.ports) == (kind, asked.points, (1, 2))
    assert (actual.power, actual.if_bandwidth) == (asked.power, asked.if_bandwidth)
    assert (raw.sweep, raw.identity, raw.warnings) == (actual, vna.identity, ())
    assert before <= raw.time <= datetime.now(UTC)


def test_its_waves_are_those_that_it_declares(vna):
    vna.configure(sweep_for(vna))
    raw = vna.acquire()
    assert raw.a[:, 0, 0].all()
    assert raw.b[:, 0, 0].all()
    assert raw.a[:, 1, 1].any() == raw.b[:, :, 1].any() == vna.capabilities.reverse
    if not vna.capabilities.switch_terms:
        assert raw.switch_terms is None


def test_one_port_and_an_average_read_as_one_sweep_of_two_ports_does(vna):
    vna.configure(sweep_for(vna))
    single = vna.acquire().ratios.s[:, :1, :1]
    vna.configure(sweep_for(vna, averages=3, ports=(1,)))
    reports = []
    raw = vna.acquire(progress=lambda done, total: reports.append((done, total)))
    assert_allclose(raw.ratios.s, single, rtol=0, atol=REPEATABILITY)
    assert raw.sweep.averages == 3
    assert reports == sorted(reports)
    assert (reports[0], reports[-1]) == ((0, 3), (3, 3))


def test_it_refuses_by_name_what_it_does_not_declare(vna):
    able, sweep = vna.capabilities, sweep_for(vna)
    terms = vk.ErrorTerms(F, *np.ones((3, len(F), 2, 2)))
    attempts = {
        "power in dBm": (able.power, lambda: vna.configure(sweep.replace(power=-20))),
        "IF bandwidth": (able.if_bandwidth, lambda: vna.configure(sweep.replace(if_bandwidth=1e3))),
        "drive port 2": (able.reverse, lambda: vna.configure(sweep.replace(ports=(2,)))),
        "hand over its error terms": (able.error_terms, vna.read_error_terms),
        "take error terms": (able.upload, lambda: vna.upload(terms)),
        f"has {vna.nports} ports": (False, lambda: vna.configure(sweep.replace(ports=(1, vna.nports + 1)))),
        r"Call configure\(\) first": (False, vna.acquire),
    }
    for name, (declared, attempt) in attempts.items():
        if not declared:
            with refused(name):
                attempt()


def test_a_closed_analyser_says_so(vna):
    vna.close()
    vna.close()
    with refused("has been closed"):
        vna.configure(sweep_for(vna))


def test_a_full_calibration_corrects_what_is_measured_next(address, vna, connect_standard):
    vna.configure(sweep_for(vna))
    reverse = vna.capabilities.reverse
    thru = vk.Network(F, np.tile([[0, 1], [1, 0]], (len(F), 1, 1)))
    reflections = {"open": 1, "load": 0, "short": -1}

    def measure(name, ports):
        network = thru if name == "thru" else vk.Network(F, np.full((len(F), 1, 1), reflections[name]))
        connect_standard(name, network, ports)
        return vna.acquire()

    standards = {name: {port: measure(name, [port]) for port in ((1, 2) if reverse else (1,))} for name in reflections}
    calibration = (vk.solt if reverse else vk.one_path)(thru=measure("thru", [1, 2]), **standards)

    def corrected(turn_round=lambda: None):
        forward = vna.acquire()
        if reverse:
            return calibration.correct(forward).s
        turn_round()
        return calibration.correct(forward, vna.acquire()).s

    assert_allclose(corrected(), thru.s, rtol=0, atol=REPEATABILITY)
    if vna.simulator:
        device = dut()
        vna.simulator.attach(device)
        measured = corrected(lambda: vna.simulator.attach(device.flip()))
        assert_allclose(measured, device.s, rtol=0, atol=tolerance(vna) if "noise=off" in address else REPEATABILITY)
