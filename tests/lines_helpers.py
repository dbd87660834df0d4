"""Field solvers that check the closed forms of vk.circuits.lines. They share no formula with them."""

from itertools import pairwise

import numpy as np
from scipy import constants, optimize, sparse, special
from scipy.sparse.linalg import spsolve

C0 = constants.c
ETA0 = constants.mu_0 * C0
FAR = 300.0


def _axis(edges, cells):
    """Return nodes that crowd geometrically towards each edge, where the field is singular."""
    edges = np.unique(edges)
    nodes, finest = [edges], np.diff(edges).min() / 1000
    for start, end in pairwise(edges):
        reach = finest * np.expm1(np.linspace(0, np.log1p((end - start) / 2 / finest), cells + 1))[1:]
        nodes += [start + reach, end - reach[:-1]]
    return np.sort(np.concatenate(nodes))


def _energy(metals, box, substrate, odd, cells):
    x = _axis([0, box[0], *(edge for metal in metals for edge in metal[:2])], cells)
    y = _axis([*box[1:], *substrate[:2], *(edge for metal in metals for edge in metal[2:4])], cells)
    dx, dy = np.diff(x), np.diff(y)
    eps = np.where((y[:-1] >= substrate[0]) & (y[1:] <= substrate[1]), substrate[2], 1.0)

    def stiffness(weights):
        step = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(weights), len(weights) + 1))
        return step.T @ sparse.diags(weights) @ step

    def mass(weights):
        return sparse.diags(np.convolve(weights, [0.5, 0.5]))

    matrix = (sparse.kron(stiffness(1 / dx), mass(eps * dy)) + sparse.kron(mass(dx), stiffness(eps / dy))).tocsr()
    volts = np.full((len(x), len(y)), np.nan)
    volts[-1] = volts[:, 0] = volts[:, -1] = 0
    if odd:
        volts[0] = 0
    for left, right, bottom, top, potential in metals:
        volts[np.ix_((x >= left) & (x <= right), (y >= bottom) & (y <= top))] = potential
    free, volts = np.isnan(volts).ravel(), np.nan_to_num(volts).ravel()
    volts[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ volts)[free], permc_spec="MMD_AT_PLUS_A")
    return volts @ matrix @ volts


def half_capacitance(metals, box, substrate=None, odd=False):
    """Return C/ε0 of the half x > 0 of a symmetric cross-section, by finite differences on two meshes, extrapolated.

    `metals` are (left, right, bottom, top, volts), `box` the grounded (right, bottom, top), and `substrate`
    (bottom, top, ε).
    """
    coarse, fine = (_energy(metals, box, substrate or (*box[1:], 1), odd, cells) for cells in (10, 20))
    return (4 * fine - coarse) / 3


def solve_stripline(w, t, n=0):
    """Return the impedance in air between planes 1 apart, with all metal receded by n. So do the next three."""
    return ETA0 / 2 / half_capacitance([(0, w / 2 - n, n - t / 2, t / 2 - n, 1)], (w + 5, -0.5 - n, 0.5 + n))


def solve_pair(w, s, t, odd, n=0):
    strip = (s / 2 + n, s / 2 + w - n, n - t / 2, t / 2 - n, 1)
    return ETA0 / half_capacitance([strip], (w + s + 5, -0.5 - n, 0.5 + n), odd=odd)


def solve_microstrip(w, t, n=0, eps=1):
    """With a substrate, 1 high, this is η0 ε0 / C: z0 over √eps_eff."""
    return ETA0 / 2 / half_capacitance([(0, w / 2 - n, 1 + n, 1 + t - n, 1)], (FAR, -n, FAR), (-n, 1 + n, eps))


def solve_coplanar(w, s, t, grounded, n=0, eps=1):
    metals = [(0, w / 2 - n, n, t - n, 1), (w / 2 + s + n, FAR, n, t - n, 0)]
    return ETA0 / 2 / half_capacitance(metals, (FAR, -1 - n if grounded else -FAR, FAR), (-1 - n, n, eps))


def static_values(solve, eps):
    """Return z0 and eps_eff from the solutions with and without the substrate."""
    air, filled = solve(eps=1), solve(eps=eps)
    return np.sqrt(air * filled), air / filled


def squares_per_metre(solve, t):
    """Return R / Rs, from the growth of inductance as the metal recedes."""
    return (solve(n=t / 50) - solve(n=-t / 50)) / (t / 25) / ETA0


def solve_slotline(w, h, eps):
    """Return eps_eff and the power-voltage impedance by the spectral-domain method. Lengths are in wavelengths.

    The slot's field is two Chebyshev terms across it and one along it, each with the right behaviour at an edge. A mode
    is where the susceptance B that the slot's voltage sees is zero, and its impedance is 2 / |dB/dβ|.
    """
    w, h = 2 * np.pi * w, 2 * np.pi * h
    alpha = np.geomspace(1e-5, 2000 / w, 8000)
    x = alpha * w / 2
    across, along = np.array([special.j0(x), special.jv(2, x), 0 * x]), np.array([0 * x, 0 * x, special.jv(2, x) / x])

    def susceptance(beta):
        radial = alpha**2 + beta**2
        air, slab = np.sqrt(radial - 1), np.sqrt(radial - eps + 0j)
        tanh = np.tanh(slab * h)
        tm, te = (
            (outer + inner * (outer + inner * tanh) / (inner + outer * tanh)).real
            for outer, inner in ((1 / air, eps / slab), (-air, -slab))
        )
        weight = np.gradient(alpha) / radial / np.pi
        of_tm, of_te = alpha * across + beta * along, beta * across - alpha * along
        return 1 / np.linalg.inv((of_tm * tm * weight) @ of_tm.T + (of_te * te * weight) @ of_te.T)[0, 0]

    def surface_wave(beta):
        inside = np.sqrt(eps - beta**2)
        return inside * np.sin(inside * h) - eps * np.sqrt(beta**2 - 1) * np.cos(inside * h)

    slowest = optimize.brentq(surface_wave, 1, np.sqrt(eps) - 1e-9)
    beta = optimize.brentq(susceptance, slowest + 1e-3, np.sqrt(eps) - 1e-6)
    return beta**2, ETA0 * 4e-5 / abs(susceptance(beta + 1e-5) - susceptance(beta - 1e-5))
