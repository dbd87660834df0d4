"""Test data that several test files need."""

import os
from pathlib import Path

import numpy as np
import pytest

import vnakit as vk

F = np.linspace(1e9, 9e9, 81)


def reference_data(*parts):
    """Return a path in the outside reference data, or skip the test."""
    root = os.environ.get("VNAKIT_REFERENCE_DATA")
    if not root:
        pytest.skip("VNAKIT_REFERENCE_DATA does not name the folder of reference measurements")
    return Path(root, *parts)


def random_complex(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_network(seed, ports=2, f=F, z0=50, **details):
    """Return an asymmetric, non-reciprocal network that differs at every frequency."""
    return vk.Network(f, 0.25 * random_complex(np.random.default_rng(seed), len(f), ports, ports), z0, **details)
