"""The stated uncertainty against errors that were really made."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from uncertainty_helpers import deviations, experiment, inside_region, real_repeats, whitened

from helpers import reference_data

TWO_PORT = ["solt", "solr", "trl", "multiline-trl", "lrm", "lrrm", "sixteen-term", "one-path", "response"]


@pytest.mark.parametrize(("method", "ports"), [("sol", 1), *((method, 2) for method in TWO_PORT), ("solt", 3)])
def test_the_95_percent_regions_hold_the_truth_93_to_97_percent_of_the_time(method, ports):
    points = {"sixteen-term": 250, "sol": 2000}.get(method, 800)
    result, truth = experiment(method, 1, np.linspace(2e9, 9e9, points), ports)
    assert 0.93 <= inside_region(result, truth).mean() <= 0.97
    # An element of a sample covariance scatters by at most √(2 / points).
    errors = whitened(result, truth)
    assert_allclose(errors.T @ errors / points, np.eye(2 * ports**2), atol=3.5 * np.sqrt(2 / points))


@pytest.mark.parametrize("method", ["sol", "solt", "solr", "trl", "multiline-trl"])
def test_linear_and_monte_carlo_agree_within_5_percent(method):
    f = np.linspace(2e9, 9e9, 15)
    linear, sampled = (experiment(method, 2, f, draws=draws)[0] for draws in (None, 200))
    assert sampled.network == linear.network
    assert_allclose(deviations(sampled), deviations(linear), rtol=0.05)
    scale = deviations(linear)[:, :, None] * deviations(linear)[:, None, :]
    assert_allclose(sampled.covariance / scale, linear.covariance / scale, atol=0.05)


def test_monte_carlo_follows_its_seed():
    f = np.linspace(2e9, 9e9, 5)
    first, again, other = (experiment("sol", 2, f, draws=100, seed=seed)[0].covariance for seed in (7, 7, 8))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_noise_from_real_repeats_predicts_their_scatter_after_correction():
    predicted_over_seen, held = real_repeats(reference_data("coax-40ghz"))
    assert predicted_over_seen == pytest.approx(1, abs=0.02)
    assert 0.93 <= held <= 0.97
