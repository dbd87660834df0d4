"""Ideal three- and four-ports. Each is the same at all frequencies, and is defined by its S matrix in z0."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.values import loss_as_ratio
from vnakit.errors import NetworkError
from vnakit.network.arrays import matrices
from vnakit.network.grid import as_grid
from vnakit.network.network import Network

_HALF_POWER = math.sqrt(0.5)


def resistive_divider(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A star of three resistors of z0 / 3: matched, with 6 dB between any two ports."""
    return Network(f, (1 - np.eye(3)) / 2, z0, name="resistive divider")


def wilkinson_divider(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A Wilkinson divider as at its centre frequency: port 1 feeds ports 2 and 3, which are isolated."""
    return Network(f, -1j * _HALF_POWER * np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]), z0, name="Wilkinson divider")


def e_plane_tee(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A lossless series tee, matched at its side arm, port 3, which feeds ports 1 and 2 in antiphase."""
    return Network(f, _waveguide_tee(-1), z0, name="E-plane tee")


def h_plane_tee(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A lossless shunt tee, matched at its side arm, port 3, which feeds ports 1 and 2 in phase."""
    return Network(f, _waveguide_tee(1), z0, name="H-plane tee")


def _waveguide_tee(sign: int) -> list[list[float]]:
    own, arm = -sign / 2, _HALF_POWER
    return [[own, 0.5, arm], [0.5, own, sign * arm], [arm, sign * arm, 0]]


def circulator(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A circulator: from port 1 to 2, from 2 to 3, and from 3 to 1."""
    return Network(f, np.roll(np.eye(3), 1, axis=0), z0, name="circulator")


def directional_coupler(
    f: ArrayLike, coupling: ArrayLike, *, directivity: ArrayLike = math.inf, z0: ArrayLike = 50
) -> Network:
    """A matched coupler: port 1 is the input, 2 through, 3 coupled and 4 isolated. The coupled wave leads by 90°.

    `coupling` and `directivity` are in dB. With infinite directivity it is lossless. Otherwise it cannot be both
    matched and lossless, and the through path has the least loss that keeps it passive: its eigenvalues
    ±t ± j(c ± i) are then at most 1.
    """
    grid = as_grid(f)
    coupled = loss_as_ratio(coupling, grid, "coupling")
    isolated = coupled * loss_as_ratio(directivity, grid, "directivity")
    if (coupled + isolated > 1).any():
        raise NetworkError("No passive coupler has such strong coupling with so little directivity. Raise either.")
    t, c, i = np.sqrt(1 - (coupled + isolated) ** 2), 1j * coupled, 1j * isolated
    s = matrices([[0, t, c, i], [t, 0, i, c], [c, i, 0, t], [i, c, t, 0]])
    return Network(grid, s, z0, name="directional coupler")


def quadrature_hybrid(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A branch-line hybrid as at its centre frequency: port 1 feeds 2 at −90° and 3 at −180°, and 4 is isolated."""
    s = -_HALF_POWER * np.array([[0, 1j, 1, 0], [1j, 0, 0, 1], [1, 0, 0, 1j], [0, 1, 1j, 0]])
    return Network(f, s, z0, name="quadrature hybrid")


def magic_tee(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A magic tee: the H arm, port 3, gives the sum of ports 1 and 2, and the E arm, port 4, their difference."""
    s = _HALF_POWER * np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]])
    return Network(f, s, z0, name="magic tee")
