"""A thinned trace shows every peak, and every place where a limit is broken."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_helpers import add_judged, duts

import vnakit as vk
from vnakit.views.report.charts import thin


@given(st.integers(0, 2**32), st.integers(1, 3000), st.integers(2, 200))
def test_every_point_lies_between_kept_neighbours_and_every_violation_has_one_beside_it(seed, size, points):
    rng = np.random.default_rng(seed)
    x, y, margin = np.cumsum(rng.exponential(size=size) ** 4), rng.normal(size=size), rng.normal(2.5, size=size)
    y[rng.integers(size)] = -np.inf
    kept = thin(x, y, points, [margin])
    near = abs(x[:, None] - x[kept]) <= np.ptp(x) / (points // 2)
    assert (near & (y[kept] >= y[:, None])).any(axis=1).all()
    assert (near & (y[kept] <= y[:, None])).any(axis=1).all()
    assert (near & (margin[kept] <= margin[:, None])).any(axis=1)[margin < 0].all()
    assert {0, size - 1, margin.argmin()} <= set(kept) and len(kept) <= 1.5 * points + 3


def test_the_sparse_part_of_a_segmented_sweep_stays_whole():
    x = np.concatenate([np.linspace(0, 1, 20_000), np.arange(2, 20)])
    assert set(range(20_000, len(x))) <= set(thin(x, np.sin(x), 64))


def test_the_page_keeps_a_spike_a_notch_and_a_violation_that_is_no_extreme(archive, written):
    f = np.linspace(1e9, 9e9, 100_001)
    db = np.full(len(f), -30.0)
    db[[12_345, 77_777]] = -3, -90
    db[[50_000, 50_001]] = -20, -24  # only the lower of the two is within the limit's band
    limit = vk.Limit("S11", max=-25, start=f[50_001], stop=6e9)
    for name, values in {"flawed": db, "flat": np.full(len(f), -30.0)}.items():
        add_judged(archive, name, vk.Network(f, 10 ** (values / 20)), [limit])
    summary, page = written()
    chart = duts(page)["flawed"][1].charts["S11 (dB)"]
    for layer in chart["layers"][0], page.get("spread").charts["S11 (dB)"]["layers"][0]:
        drawn = np.concatenate([layer["y"], layer.get("low", [])])
        assert set(drawn.round(3)) == {-3, -20, -24, -30, -90}
        assert layer["x"][layer["y"].argmax()] == pytest.approx(f[12_345], abs=8e9 / 65535)
    assert chart["marks"] == [[f[50_001], pytest.approx(-24)]]
    assert summary.path.stat().st_size < 150_000
