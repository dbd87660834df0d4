"""Dielectrics and metals."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, angular, j_omega, not_negative, per_frequency, positive
from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT

MU_0 = 1.25663706127e-6  # CODATA 2022
ETA_0 = MU_0 * SPEED_OF_LIGHT
EPSILON_0 = 1 / (ETA_0 * SPEED_OF_LIGHT)


def permittivity(f: Real, eps_r: ArrayLike, loss_tangent: ArrayLike) -> Complex:
    """Return the checked relative permittivity ε' − jε'' at each frequency."""
    eps = per_frequency(eps_r, f, "eps_r")
    tangent = not_negative(loss_tangent, f, "loss_tangent")
    if eps.real.min() < 1:
        raise NetworkError(f"eps_r is relative to vacuum and must be 1 or more, not {eps.real.min():g}.")
    if (eps.imag > 0).any():
        raise NetworkError("A lossy eps_r has a negative imaginary part, as time goes with exp(+jωt). Conjugate it.")
    if eps.imag.any() and tangent.any():
        raise NetworkError("A complex eps_r already holds the dielectric's loss. Leave out loss_tangent.")
    return eps * (1 - 1j * tangent)


def real_permittivity(eps_r: float) -> float:
    """Return one checked permittivity, for a design at one frequency."""
    if np.ndim(eps_r):
        raise NetworkError("A design takes one eps_r: give its value at the design frequency.")
    return float(permittivity(np.zeros(1), eps_r, 0)[0].real)


def wideband_debye(
    f: ArrayLike,
    *,
    eps_r: float,
    loss_tangent: float,
    at: Quantity = 1e9,
    band: tuple[Quantity, Quantity] = (1e3, 1e12),
) -> Complex:
    """Return a causal permittivity, to pass as `eps_r`, from a data sheet's values at the frequency `at`.

    Relaxations spread evenly in log frequency over `band` = (f1, f2) give ε = ε∞ + m ln((f2 + jf) / (f1 + jf)), whose
    loss tangent is nearly flat. Djordjević and others, IEEE Trans. EMC 43(4), 2001, pp. 662-667.
    """
    grid = as_grid(f)
    low, high = (positive(edge, "band", "Hz") for edge in band)
    stated_at = positive(at, "at", "Hz")
    if not low < stated_at < high:
        raise NetworkError("The frequency `at` must lie inside band, which runs from its low edge to its high edge.")
    stated = permittivity(np.zeros(1), eps_r, loss_tangent)[0]
    frequencies = 1j * np.append(grid, stated_at)
    shape = np.log((high + frequencies) / (low + frequencies))
    return stated.real + stated.imag / shape[-1].imag * (shape[:-1] - shape[-1].real)


def resistivity(conductivity: float) -> float:
    return 0.0 if conductivity == math.inf else 1 / positive(conductivity, "conductivity", "S/m")


def skin_depth(f: Real, conductivity: float) -> Real:
    return np.sqrt(2 * resistivity(conductivity) / (angular(f) * MU_0))


def surface_impedance(f: Real, conductivity: float, roughness: Quantity = 0) -> Complex:
    """Return (1 + j) / (σδ) in ohms a square.

    An rms roughness Δ raises it by 1 + (2/π) atan(1.4 (Δ/δ)²): Hammerstad and Jensen, IEEE MTT-S Digest, 1980.
    """
    depth = skin_depth(f, conductivity)
    rms = positive(roughness, "roughness", or_zero=True)
    if rms and conductivity == math.inf:
        raise NetworkError("roughness has no effect on a perfect conductor. Give conductivity too (copper: 5.8e7).")
    return j_omega(f) * (0.5 - 0.5j) * MU_0 * depth * (1 + 2 / np.pi * np.arctan2(1.4 * rms**2, depth**2))
