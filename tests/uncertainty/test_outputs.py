"""Intervals, tables and pictures."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from uncertainty_helpers import experiment, polar_coverage

import vnakit as vk

F = np.linspace(2e9, 9e9, 30)


@pytest.fixture(scope="module")
def result():
    return experiment("solt", 0, F)[0]


def one_point(s, covariance):
    return vk.UncertainNetwork(vk.Network([1e9], [s]), [covariance])


def test_far_from_zero_the_intervals_are_the_textbook_ones():
    result = one_point(0.5j, np.diag([1e-8, 4e-8]))
    assert_allclose(np.ravel(result.db_interval()) - 20 * np.log10(0.5), [-0.00681, 0.00681], rtol=2e-3)
    assert_allclose(np.ravel(result.degree_interval()) - 90, [-0.02246, 0.02246], rtol=2e-3)


@pytest.mark.parametrize("s", [0, 1e-3j])
def test_where_zero_is_possible_the_magnitude_starts_there_and_the_phase_is_any(s):
    result = one_point(s, 1e-6 * np.eye(2))
    assert_allclose(np.ravel(result.magnitude_interval()), [0, abs(s) + 2.448e-3], rtol=1e-3)
    assert result.db_interval().low == -np.inf
    assert np.ptp(result.degree_interval()) == 360


@pytest.mark.parametrize("aspect", [1, 0.2])
@pytest.mark.parametrize("distance", [0, 0.5, 1, 2, 3, 5, 30])
def test_intervals_hold_the_truth_at_any_distance_from_zero(distance, aspect):
    magnitude, phase = polar_coverage(distance, aspect, 4000)
    assert min(magnitude, phase) > 0.935 and (distance < 30 or max(magnitude, phase) < 0.965)


def test_bad_arguments_are_refused(result, tmp_path):
    with pytest.raises(vk.VnakitError, match="probability"):
        result.db_interval(95)
    with pytest.raises(vk.VnakitError, match="shape"):
        vk.UncertainNetwork(result.network, result.covariance[:, :2, :2])
    with pytest.raises(vk.VnakitError, match="budget"):
        result.write_csv(tmp_path / "x.csv", content="budgt")


def columns_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        titles, *rows = csv.reader(file)
    return dict(zip(titles, np.array(rows, dtype=float).T, strict=True))


def test_the_tables_hold_every_digit(result, tmp_path):
    path = tmp_path / "result.csv"
    result.write_csv(path, coverage=0.99)
    table = columns_of(path)
    assert np.array_equal(table["S21_db_high"], result.db_interval(0.99).high[:, 1, 0])
    assert np.array_equal(table["S12_u_im"], np.sqrt(result.covariance[:, 3, 3]))
    assert_allclose(table["S21_correlation"] * table["S21_u_re"] * table["S21_u_im"], result.covariance[:, 4, 5])

    result.write_csv(path, content="budget")
    assert np.array_equal(columns_of(path)["S21: drift"], result.budget["drift"][:, 1, 0])

    result.write_csv(path, content="covariance")
    certificate = vk.read_certificate(path)
    assert certificate.network == result.network
    assert_allclose(certificate.covariance, result.covariance, rtol=0, atol=1e-20)


def test_a_band_spans_the_interval_and_breaks_where_the_phase_wraps(result):
    (band,) = vk.plot_uncertainty(result, "S21").collections
    heights, (low, high) = band.get_paths()[0].vertices[:, 1], result.db_interval()
    assert (heights.min(), heights.max()) == (low[:, 1, 0].min(), high[:, 1, 0].max())
    wrapping = vk.UncertainNetwork(vk.Network(F, np.exp(-2j * np.pi * F * 2e-10)), result.covariance[:, :2, :2])
    assert len(vk.plot_uncertainty(wrapping, kind="phase").collections) == 3


def test_an_ellipse_has_the_regions_axes():
    ax = vk.plot_uncertainty(one_point(0.3j, [[5e-4, 4e-4], [4e-4, 5e-4]]), kind="smith")
    ellipse = ax.patches[-1]
    assert_allclose([ellipse.width, ellipse.height, ellipse.angle % 180], [6e-2 * 2.448, 2e-2 * 2.448, 45], rtol=1e-3)


def test_the_budget_is_drawn_under_its_sum(result):
    combined, *shares = vk.plot_uncertainty(result, "S21", kind="budget").lines
    assert_allclose(np.linalg.norm([line.get_ydata() for line in shares], axis=0), combined.get_ydata(), rtol=1e-5)
