"""Coaxial line."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, j_omega, positive
from vnakit.circuits.lines.line import Line, telegrapher
from vnakit.circuits.lines.materials import EPSILON_0, MU_0, permittivity, skin_depth, surface_impedance
from vnakit.errors import NetworkError, warn
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT, format_frequency


def coax(
    f: ArrayLike,
    *,
    inner_diameter: Quantity,
    outer_diameter: Quantity,
    eps_r: ArrayLike = 1,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
) -> Line:
    """Return a coaxial line with a solid centre conductor of radius a in a thick shield whose bore has radius b.

        Z = jω (μ0/2π) ln(b/a) + Zs I0(ka) / (2πa I1(ka)) + Zs K0(kb) / (2πb K1(kb)),    k = (1 + j) / δ
        Y = jω 2πε / ln(b/a)

    The Bessel functions solve the diffusion of current into the metal (Schelkunoff, Bell Syst. Tech. J. 13, 1934), so
    the model holds from DC. It warns above the cutoff of the TE11 mode.
    """
    from scipy.special import ive, kve

    grid = as_grid(f)
    a, b = positive(inner_diameter, "inner_diameter") / 2, positive(outer_diameter, "outer_diameter") / 2
    if b <= a:
        raise NetworkError("outer_diameter, the bore of the shield, must be larger than inner_diameter.")
    eps, jw, shape = permittivity(grid, eps_r, loss_tangent), j_omega(grid), math.log(b / a) / (2 * math.pi)
    series = jw * MU_0 * shape
    if conductivity != math.inf:
        # The ratios are 1 long before the functions' arguments grow too large to evaluate.
        k = (1 + 1j) / np.maximum(skin_depth(grid, conductivity), b * 1e-8)
        crowding = ive(0, k * a) / (a * ive(1, k * a)) + kve(0, k * b) / (b * kve(1, k * b))
        series += surface_impedance(grid, conductivity) * crowding / (2 * math.pi)
    cutoff = _te11_wavenumber(a, b) * SPEED_OF_LIGHT / (2 * math.pi * math.sqrt(eps[-1].real))
    doubts = []
    if grid[-1] > cutoff:
        above = format_frequency(cutoff, 4)
        doubts.append(warn(f"This coax also carries the TE11 mode above {above}. The model describes TEM alone."))
    return telegrapher(grid, series, jw * EPSILON_0 * eps / shape, "coax", doubts)


def _te11_wavenumber(a: float, b: float) -> float:
    """Return the first root of J1'(ka) Y1'(kb) = J1'(kb) Y1'(ka), which is near 2 / (a + b)."""
    from scipy.optimize import brentq
    from scipy.special import jvp, yvp

    def mismatch(kb: float) -> float:
        return jvp(1, kb * a / b) * yvp(1, kb) - jvp(1, kb) * yvp(1, kb * a / b)

    return brentq(mismatch, 0.9, 2.0) / b
