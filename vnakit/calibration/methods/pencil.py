"""The mathematics that TRL and multiline TRL share: error boxes and line propagation from lines alone.

Line i reads as the T matrix M_i = A diag(z_i, 1/z_i) B with z_i = exp(−γ l_i), which is z_i P + Q / z_i for two fixed
matrices of rank one: P from the first column of A and the first row of B, Q from the second of each. So the lines span
a plane, and P and Q are the two singular matrices in it.

With more than two lines that plane is found by least squares. This is the weighting of Z. Hatab, M. Gadringer and
W. Bösch, "Improving the reliability of the multiline TRL calibration algorithm", 98th ARFTG Conference, 2022,
doi:10.1109/ARFTG52954.2022.9844064. Their weight matrix has rank two, which reduces their 4 x 4 eigenproblem to a
quadratic. The weights come from the measurements, so they depend on neither the stated lengths nor an estimate.

Matrices here are (4, F) arrays of the elements 11, 12, 21 and 22.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vnakit.network.arrays import Complex, Mask, Real, squared_magnitude


class Boxes(NamedTuple):
    """All that the lines tell, with frequency as the last axis. Δ is a box's determinant, e00 e11 − e10 e01.

    Attributes:
        directivity: e00 of each port.
        ratio: e11 / Δ of each port.
        determinants: The product of both ports' Δ.
        forward: e10 of the first port times e01 of the second.
        transmission: (n, F) each line's transmission relative to the thru, which is line 0.
    """

    directivity: Complex
    ratio: Complex
    determinants: Complex
    forward: Complex
    transmission: Complex


def transfer(s: Complex) -> Complex:
    """Return the (4, F) T matrix of (F, 2, 2) S-parameters."""
    t = np.empty((4, len(s)), dtype=complex)
    t[3] = 1 / s[:, 1, 0]
    t[1], t[2] = s[:, 0, 0] * t[3], -s[:, 1, 1] * t[3]
    t[0] = s[:, 0, 1] - t[1] * s[:, 1, 1]
    return t


def _mixed(x: Complex, y: Complex) -> Complex:
    """Return det(x + y) − det x − det y. It is zero for P with P and for Q with Q, so it picks out each part."""
    return x[0] * y[3] + x[3] * y[0] - x[1] * y[2] - x[2] * y[1]


def _determinant(x: Complex) -> Complex:
    return x[0] * x[3] - x[1] * x[2]


def _best_plane(lines: Sequence[Complex]) -> tuple[Complex, Complex]:
    """Return the two sums of lines that are least disturbed by their errors.

    The weights are the conjugates of z and 1/z, or any two independent mixtures of them. Since the mixed determinant of
    lines i and j is z_i / z_j + z_j / z_i, two columns of that table will do: those of the pair furthest apart.
    """
    count, points = len(lines), lines[0].shape[1]
    table = np.empty((count, count, points), dtype=complex)
    for i, line in enumerate(lines):
        table[i, i] = 2 * _determinant(line)
    pairs = np.array(list(combinations(range(count), 2)))
    apart = np.empty((len(pairs), points))
    for row, (i, j) in zip(apart, pairs, strict=True):
        table[i, j] = table[j, i] = _mixed(lines[i], lines[j])
        row[:] = squared_magnitude(table[i, j] ** 2 - table[i, i] * table[j, j])
    best, every = pairs[apart.argmax(axis=0)], np.arange(points)
    sums = np.zeros((2, 4, points), dtype=complex)
    for total, column in zip(sums, best.T, strict=True):
        flat = column * points + every
        for weights, line in zip(table, lines, strict=True):
            total += weights.ravel()[flat].conj() * line
    return sums[0], sums[1]


def singular_pair(lines: Sequence[Complex]) -> tuple[Complex, Complex]:
    """Return P and Q, each up to a factor, and in either order."""
    u, v = lines if len(lines) == 2 else _best_plane(lines)
    # Lines that differ little would lose half their digits in the discriminant.
    v = v - u * ((u.conj() * v).sum(axis=0) / squared_magnitude(u).sum(axis=0))
    a, b, c = _determinant(v), _mixed(u, v), _determinant(u)
    root = np.sqrt(b * b - 4 * a * c)
    q = (b + np.where(b.real * root.real + b.imag * root.imag < 0, -root, root)) / 2
    return a * u - q * v, q * u - c * v


def match_balance(thru: Complex, p: Complex, q: Complex) -> Real:
    """Return |e11 e22|², the product of both ports' matches, if `p` is P; its inverse if `p` is Q.

    Passive ports keep it below 1, which tells P from Q at each frequency with no estimate of the line.
    """
    return squared_magnitude(_mixed(thru, q) * p[3]) / squared_magnitude(_mixed(thru, p) * q[3])


def error_boxes(lines: Sequence[Complex], p: Complex, q: Complex, exchange: Mask) -> Boxes:
    """Return the boxes for planes in the middle of line 0. Where `exchange` holds, `p` is Q and `q` is P."""
    p, q = np.where(exchange, q, p), np.where(exchange, p, q)
    p_scale, q_scale = 1 / p[0], 1 / q[3]
    terms = np.array([q[1] * q_scale, -q[2] * q_scale, p[2] * p_scale, -p[1] * p_scale])
    # A line exactly like the thru tells nothing. The ports are taken as matched there, and the point is flagged.
    unknown = ~np.isfinite(terms).all(axis=0) | (terms[0] * terms[2] == 1) | (terms[1] * terms[3] == 1)
    terms[:, unknown] = 0
    e00, e33, x1, x2 = terms
    x12, e03 = x1 * x2, e00 * e33
    falling = np.array([m[0] + e33 * m[1] - e00 * m[2] - e03 * m[3] for m in lines])
    rising = np.array([m[3] - x1 * m[1] + x2 * m[2] - x12 * m[0] for m in lines])
    inverse = 1 / rising
    # Each direction counts by the power that it received: det M is the raw S12 over the raw S21.
    share = 1 / (1 + squared_magnitude(_determinant(lines[0])))
    transmission = falling * ((1 - share) / falling[0]) + (share * rising[0]) * inverse
    forward = (1 - e00 * x1) * (1 - e33 * x2) * inverse[0]
    return Boxes(terms[:2], terms[2:], falling[0] * inverse[0], forward, transmission)


def conditioning(transmission: Complex) -> Real:
    """Return the standard deviation of the error terms, relative to that from one lossless line of 90 degrees.

    For one lossless line it is 1 / |sin φ|. R. B. Marks, "A multiline method of network analyzer calibration", IEEE
    Transactions on Microwave Theory and Techniques 39(7), 1991.
    """
    size = squared_magnitude(transmission)
    falling, rising = size.sum(axis=0), (1 / size).sum(axis=0)
    volume = falling * rising - squared_magnitude((transmission * transmission / size).sum(axis=0))
    return np.nan_to_num(np.sqrt((falling + rising) / np.maximum(volume, 1e-15)), nan=1e8)
