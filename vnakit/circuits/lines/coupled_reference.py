"""S-parameters referred to a full matrix Z of impedances, such as that of a multiconductor line.

The waves are a = ½ Z^(−½) (V + Z I) and b = ½ Z^(−½) (V − Z I), with the symmetric root of Z. A line ended in its own
matrix then reflects nothing, a reciprocal network keeps a symmetric S, and a diagonal Z gives travelling waves.
"""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import symmetric_matrices
from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real, divide, invert, multiply, not_finite
from vnakit.network.network import Network
from vnakit.network.parameters import join_blocks
from vnakit.units import describe_bands


def to_coupled_reference(network: Network, reference: ArrayLike) -> Complex:
    """Return (F, N, N) S-parameters referred to an impedance matrix. A `Network` cannot hold such a reference.

    `reference` is (N, N) or (F, N, N), in ohms. A matrix of half that size serves for both ends of a line.
    """
    s = network.renormalize(50).s
    root = _root(reference, network.f, network.nports)
    return _change(network.f, s, invert(root), root)


def from_coupled_reference(f: ArrayLike, s: ArrayLike, reference: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """Return the network, with ports of impedance `z0`, whose S-parameters in the matrix `reference` are `s`."""
    given = Network(f, s)
    root = _root(reference, given.f, given.nports)
    return given.replace(s=_change(given.f, given.s, root, invert(root))).renormalize(z0)


def _root(reference: ArrayLike, f: Real, ports: int) -> Complex:
    """Return √(Z / 50 ohm)."""
    z = symmetric_matrices(reference, f, "reference")
    if ports not in (z.shape[1], 2 * z.shape[1]):
        raise NetworkError(f"A reference for {z.shape[1]} conductors does not fit a {ports}-port.")
    if (np.linalg.eigvalsh(z.real) <= 0).any():
        raise NetworkError("The real part of a reference matrix must be positive definite, as a passive load's is.")
    values, vectors = np.linalg.eig(z / 50)
    root = divide(vectors * np.sqrt(values)[:, None, :], vectors)
    return root if ports == z.shape[1] else join_blocks(root, 0 * root, 0 * root, root)


def _change(f: Real, s: Complex, on_voltage: Complex, on_current: Complex) -> Complex:
    """Return S once the normalised voltages, 1 + S, and currents, 1 − S, are multiplied by two matrices."""
    unit = np.eye(s.shape[1])
    voltage, current = multiply(on_voltage, unit + s), multiply(on_current, unit - s)
    changed = divide(voltage - current, voltage + current)
    if not np.isfinite(changed).all():
        where = describe_bands(f, not_finite(changed))
        raise NetworkError(f"S does not exist at {where}: the network oscillates when ended in that reference.")
    return changed
