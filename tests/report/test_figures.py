"""The numbers on the page, against values known beforehand."""

import numpy as np
import pytest
from archive_helpers import F, dut, fixtures, measure
from calibration_helpers import Bench
from numpy.testing import assert_allclose
from report_helpers import add_judged, duts

import vnakit as vk
from vnakit.views.report.yields import percent

LOSS = vk.Limit("S21", min=-1, name="loss")
MATCH = vk.Limit("S11", max=-15)


def device(s21, s11=-20, f=F):
    """Return a two-port with these values in dB."""
    return vk.Network(f, 10 ** (np.array([[s11, -40], [s21, -26]]) / 20))


def db(values):
    return 20 * np.log10(abs(values))


def test_yield_margins_and_spread(archive, written):
    losses = np.array([-0.5, -0.6, -0.7, -0.8, -1.2, -1.5])
    for n, loss in enumerate(losses):
        network = device(loss, -14 if n in (0, 5) else -20)
        add_judged(archive, f"d{n}", network, [LOSS, MATCH], metadata={"wafer": 1 + n // 3, "die": n, "lot": "A"})
    summary, page = written()
    assert (summary.verdict, summary.duts, summary.passed, summary.failed) == ("fail", 6, 3, 3)
    first = page.get("limit-table").rows[0]
    assert first[2:] == ["4 of 6", "66.6 %", "0.1167 dB", f"{losses.std(ddof=1):.4g} dB", "-0.5 dB", "d5"]
    assert page.get("yield").all("table")[1].rows == [["1", "2 of 3", "66.6 %"], ["2", "1 of 3", "33.3 %"]]
    cells = duts(page)["d5"][0]
    assert cells[1:6] + cells[-1:] == ["fail", "-0.5 dB", "-1 dB", "2", "5", "fails L1, L2"]
    assert "lotA" in page.get("setup").text

    bars = page.get("yield").charts["L1: distribution (DUTs)"]["bars"]
    assert sum(n for n, edge in zip(bars["counts"], bars["edges"], strict=False) if edge < 0) == 2
    assert sum(bars["counts"]) == 6
    spread = page.get("spread").charts
    everything, passed, mean = spread["S21 (dB)"]["layers"]
    drawn = [everything["low"], everything["y"], passed["low"], passed["y"], mean["y"]]
    assert_allclose(np.transpose(drawn), [[-1.5, -0.5, -0.8, -0.6, losses.mean()]] * len(F), rtol=1e-6)
    deviations = {layer["label"]: layer["y"] for layer in spread["Standard deviation (dB)"]["layers"]}
    assert_allclose(deviations["S21"], losses.std(ddof=1), rtol=1e-6)


def test_a_yield_of_100_percent_means_all():
    assert [percent(n, 10_000) for n in (9_999, 10_000, 0)] == ["99.9 %", "100 %", "0 %"]


def test_only_like_results_share_a_spread(archive, written):
    for n in range(2):
        archive.add(f"plain {n}", device(-1 - n))
    archive.add("other grid", device(-9, f=F * 2))
    archive.add("75 ohm", device(-9).replace(z0=75))
    archive.add("shifted", device(-9), shift={"delay": 1e-12})
    archive.add("raw", measure(dut()))
    (group,) = written()[1].get("spread").all("details")
    assert_allclose(group.charts["S21 (dB)"]["layers"][0]["low"], -2, rtol=1e-6)


def test_each_trace_is_the_parameter_that_it_says(archive, written):
    archive.add("dut", dut())
    charts = duts(written()[1])["dut"][1].charts
    traces = {(layer["label"], chart["unit"]): layer["y"] for chart in charts.values() for layer in chart["layers"]}
    for name, value in {"S11": 0.1 + 0.05j, "S21": 0.6, "S12": 0.4j, "S22": -0.2}.items():
        assert_allclose(traces[name, "dB"], db(value), rtol=1e-6)
        assert_allclose(traces[name, "°"], np.angle(value, deg=True) - 360 * F * 20e-12, rtol=1e-5)


def test_a_filters_pass_band_gets_a_close_up(archive, written):
    network = vk.Network(F, np.where(F < 4e9, 0.99, 1e-4))
    add_judged(archive, "filter", network, [vk.Limit("S11", min=-0.5, stop=3e9, name="ripple")])
    assert duts(written()[1])["filter"][1].charts["S11, ripple (dB)"]["span"] == [1e9, 3e9]


def test_error_terms_are_those_of_the_bench(archive, written):
    bench = Bench(f=F[3:])
    archive.add_calibration(vk.solt(**bench.sol(), thru=bench.line()))
    archive.add_calibration(vk.trl(**bench.trl(), reflect_estimate=-1))
    truth = {"Directivity": bench.e00, "Source match": bench.e11, "Reflection tracking": bench.e01 * bench.e10}
    sections = written()[1].get("calibration").all("details")
    assert len(sections) == 2
    for section in sections:
        for title, terms in truth.items():
            drawn = [layer["y"] for layer in section.charts[f"{title} (dB)"]["layers"]]
            assert_allclose(np.transpose(drawn), db(terms), atol=1e-4)
        forward = section.charts["Load match (dB)"]["layers"][0]
        e00, e11, e10, e01, switch = (t[:, 1] for t in (bench.e00, bench.e11, bench.e10, bench.e01, bench.switch))
        assert forward["label"] == "1 → 2"
        assert_allclose(forward["y"], db(e11 + e10 * e01 * switch / (1 - e00 * switch)), atol=1e-4)


def test_a_doubtful_calibration_keeps_a_pass_from_being_clean(archive, written):
    bench = Bench()
    with pytest.warns(vk.VnakitWarning):
        wrong = vk.solt(**bench.sol(), thru=bench.line(0.5))
    archive.add_calibration(wrong, "wrong")
    add_judged(archive, "other", device(-0.5), [LOSS])
    assert written()[0].verdict == "pass"
    raw = bench.sweep(device(-0.5, f=bench.f))
    with pytest.warns(vk.VnakitWarning):
        add_judged(archive, "dut", raw, [vk.Limit("S21", min=-30)], calibration="wrong")
    summary, page = written()
    assert summary.verdict == "doubtful" and "The calibration wrong is doubtful" in page.get("summary").text
    assert wrong.diagnostics.warnings[0] in page.get("calibration").text


def test_bands_are_the_stored_intervals_and_a_guard_band_can_fail_a_dut(archive, written, calibration):
    limit = vk.Limit("S21", min=db(0.6) - 0.01, guard_band=0.99)
    options = {"calibration": calibration, "uncertainty": {"noise": 1e-3}}
    stored = add_judged(archive, "dut", measure(dut()), [limit], **options).uncertainty
    cells, details = duts(written()[1])["dut"]
    guard, line = details.charts["S21 (dB)"]["layers"]
    assert cells[1] == "fail" and (line["y"] > limit.min).all() and guard["label"] == "99 % guard band"
    assert_allclose([guard["low"], guard["y"]], np.array(stored.db_interval(0.99))[:, :, 1, 0], rtol=1e-6)
    for title, interval in {
        "Reflection (dB)": stored.db_interval,
        "Reflection phase (°)": stored.degree_interval,
    }.items():
        band = details.charts[title]["layers"][2]
        assert_allclose([band["low"], band["y"]], np.array(interval(0.95))[:, :, 1, 1], rtol=1e-6)
    assert stored.budget and all(text in details.text for text in (*stored.notes, *stored.budget))


def test_a_recomputed_result_is_judged_again(archive, written, calibration):
    left = fixtures()[0]
    add_judged(archive, "dut", measure(vk.cascade(left, device(-0.5))), [LOSS], calibration=calibration)
    assert written()[0].verdict == "fail"
    archive.recompute(left=left)
    summary, page = written()
    cells, details = duts(page)["dut"]
    assert summary.verdict == "pass" and cells[2] == "0.5 dB" and cells[-1] == "verdict changed"
    assert "version 2" in details.text and "When it was stored, it failed" in details.text
    assert "left fixture removed (left.s2p" in page.get("setup").text
