"""Circuit theory written out the long way, as a second route to what the network code computes."""

import numpy as np
import pytest
import skrf
from hypothesis import strategies as st

import vnakit as vk
from helpers import random_complex

GRID = np.linspace(1e9, 9e9, 9)
DEFINITIONS = ("power", "pseudo", "travelling")

seeds = st.integers(0, 2**32 - 1)
definitions = st.sampled_from(DEFINITIONS)
every_definition = pytest.mark.parametrize("definition", DEFINITIONS)


def close(actual, expected, tolerance=1e-12):
    """Assert agreement relative to the largest expected value, or to 1 if that is smaller."""
    np.testing.assert_allclose(
        actual, expected, rtol=0, atol=tolerance * max(1, np.abs(expected).max()), equal_nan=False
    )


def random_z0(rng, ports):
    """Return complex reference impedances that differ at every port and frequency."""
    return rng.uniform(20, 120, (len(GRID), ports)) + 1j * rng.uniform(-40, 40, (len(GRID), ports))


def random_z(rng, ports, *, reciprocal=False, lossless=False):
    """Return the impedance matrices of a passive circuit: their Hermitian part is positive, or zero if lossless."""
    loss, store = random_complex(rng, 2, len(GRID), ports, ports)
    if reciprocal:
        loss, store = loss.real, store.real
    return 20j * (store + store.conj().mT) + (0 if lossless else 10 * loss @ loss.conj().mT + 5 * np.eye(ports))


def s_from_z(z, z0, definition):
    """Drive a unit current into each port in turn, form the waves from their definition, and divide."""
    z0 = np.broadcast_to(z0, z.shape[:2]).astype(complex)[:, :, None]
    scale = {"power": z0.real**-0.5, "pseudo": z0.real**0.5 / abs(z0), "travelling": z0**-0.5}[definition]
    current = np.eye(z.shape[1])
    incident = scale * (z + z0 * current)
    outgoing = scale * (z - (z0.conj() if definition == "power" else z0) * current)
    return outgoing @ np.linalg.inv(incident)


def described(z, rng, definition):
    """Return the circuit with this Z, in random complex reference impedances."""
    z0 = random_z0(rng, z.shape[1])
    return vk.Network(GRID, s_from_z(z, z0, definition), z0, wave_definition=definition)


def to_skrf(network):
    definition = network.wave_definition.replace("travelling", "traveling")
    return skrf.Network(f=network.f, f_unit="Hz", s=network.s.copy(), z0=network.z0.copy(), s_def=definition)
