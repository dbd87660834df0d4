"""Microstrip: a strip on a substrate over a ground plane."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, check_range, positive
from vnakit.circuits.lines.line import Line
from vnakit.circuits.lines.materials import ETA_0, permittivity, real_permittivity
from vnakit.circuits.lines.planar import Metal, find_width, quasi_tem
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT


def microstrip(
    f: ArrayLike,
    *,
    width: Quantity,
    height: Quantity,
    eps_r: ArrayLike,
    thickness: Quantity = 0,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> Line:
    """Return a microstrip on a substrate of the given `height`, with dispersion and loss.

    Static values: Hammerstad and Jensen, IEEE MTT-S Digest, 1980, pp. 407-409, for width/height from 0.01 to 100 and
    eps_r up to 128. Dispersion of eps_eff: Kirschning and Jansen, Electronics Letters 18(6), 1982, pp. 272-273; of the
    power-current impedance: Jansen and Kirschning, AEÜ 37, 1983, pp. 108-112. Those hold for width/height from 0.1,
    eps_r up to 20 and a height up to 0.13 free-space wavelengths.
    """
    grid = as_grid(f)
    w, h, t = positive(width, "width"), positive(height, "height"), positive(thickness, "thickness", or_zero=True)
    eps = permittivity(grid, eps_r, loss_tangent)
    z0, eps_eff = _lossless(grid, w, h, t, eps.real)

    def air_impedance(recess: float) -> float:
        u = (w - 2 * recess) / (h + 2 * recess)
        return float(_air_impedance(np.array(u + _widening(u, (t - 2 * recess) / (h + 2 * recess)))))

    metal, doubts = Metal(w, t, conductivity, roughness).series_impedance(grid, air_impedance)
    return quasi_tem(grid, z0, eps_eff, eps, metal, "microstrip", _check(grid, w, h, t, eps.real, eps_eff) + doubts)


def microstrip_width(
    z0: Quantity, *, height: Quantity, eps_r: float, thickness: Quantity = 0, f: Quantity = 0
) -> float:
    """Return the width in metres at which a lossless microstrip has the impedance `z0` at the frequency `f`."""
    h, t = positive(height, "height"), positive(thickness, "thickness", or_zero=True)
    grid, eps = np.array([positive(f, "f", "Hz", or_zero=True)]), np.array([real_permittivity(eps_r)])
    width = find_width(lambda w: _lossless(grid, w, h, t, eps)[0][0], z0, h / 1000, 1000 * h, "microstrip")
    _check(grid, width, h, t, eps, _lossless(grid, width, h, t, eps)[1])
    return width


def _check(f: Real, w: float, h: float, t: float, eps: Real, eps_eff: Real) -> list[str]:
    model = "The microstrip model"
    doubts = check_range(model, "width/height", w / h, 0.01, 100) + check_range(model, "eps_r", eps, 1, 128)
    doubts += check_range(model, "thickness/height", t / h, 0, 0.35)
    doubts += check_range(model, "thickness/width", t / w, 0, 1)
    doubts += check_range(model, "height/wavelength", h * f / SPEED_OF_LIGHT, 0, 0.13, f)
    # The narrower range of the dispersion formulas matters only where there is dispersion to speak of.
    if (eps_eff > 1.005 * _static(w / h, t / h, eps)[1]).any():
        model = "The dispersion of microstrip"
        doubts += check_range(model, "width/height", w / h, 0.1, np.inf) + check_range(model, "eps_r", eps, 1, 20)
    return doubts


def _lossless(f: Real, w: float, h: float, t: float, eps: Real) -> tuple[Real, Real]:
    z_static, eps_static, u = _static(w / h, t / h, eps)
    fh = f * h * 1e-6  # GHz mm
    eps_eff = eps - (eps - eps_static) / (1 + _dispersion(u, fh, eps))
    return z_static * _impedance_growth(u, fh, eps, eps_static, eps_eff), eps_eff


def _air_impedance(u: Real) -> Real:
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    return ETA_0 / (2 * np.pi) * np.log((shape + np.hypot(u, 2)) / u)


def _widening(u: float, t: float) -> float:
    """Return how much wider, in heights, a thin strip in air must be to stand for one that is t heights thick."""
    return t / math.pi * math.log1p(4 * math.e * math.tanh(math.sqrt(6.517 * u)) ** 2 / t) if t else 0.0


def _static(u: float, t: float, eps: Real) -> tuple[Real, Real, Real]:
    """Return z0, eps_eff and the equivalent width/height. A substrate lessens the effect of thickness."""
    in_air = np.array(u + _widening(u, t))
    x = u + (in_air - u) * (1 + 1 / np.cosh(np.sqrt(eps - 1))) / 2
    of_width = 1 + np.log((x**4 + (x / 52) ** 2) / (x**4 + 0.432)) / 49 + np.log1p((x / 18.1) ** 3) / 18.7
    of_substrate = 0.564 * ((eps - 0.9) / (eps + 3)) ** 0.053
    thin = (eps + 1 + (eps - 1) / (1 + 10 / x) ** (of_width * of_substrate)) / 2
    z0 = _air_impedance(x) / np.sqrt(thin)
    return z0, (_air_impedance(in_air) / z0) ** 2, x


def _rise(x: Real) -> Real:
    return -np.expm1(-x)


def _dispersion(u: Real, fh: Real, eps: Real) -> Real:
    """Return Kirschning and Jansen's P(f)."""
    of_width = 0.27488 + u * (0.6315 + 0.525 * (1 + 0.0157 * fh) ** -20) - 0.065683 * np.exp(-8.7513 * u)
    narrow = 0.0363 * np.exp(-4.6 * u) * _rise((fh / 38.7) ** 4.97) * (1 + 2.751 * _rise((eps / 15.916) ** 8))
    return of_width * 0.33622 * _rise(0.03442 * eps) * (fh * (0.1844 + narrow)) ** 1.5763


def _impedance_growth(u: Real, fh: Real, eps: Real, eps_static: Real, eps_eff: Real) -> Real:
    """Return z0(f) / z0(0). The names are the paper's R terms."""
    r4, r5, contrast = 0.016 + (0.0514 * eps) ** 4.524, (fh / 28.843) ** 12, (eps - 1) ** 6
    r7 = 1.206 - 0.3144 * np.exp(-0.03891 * eps**1.4) * _rise(0.267 * u**7)
    r8 = 1 + 1.275 * _rise(0.004625 * 4.766 * np.exp(-3.228 * u**0.641) * eps**1.674 * (fh / 18.365) ** 2.745)
    r9 = 5.086 * r4 / (0.3838 + 0.386 * r4) * r5 / (1 + 1.2992 * r5) * contrast / (1 + 10 * contrast)
    r9 *= np.exp(-22.2 * u**1.92)
    r11 = fh**6 / (19.47**6 + 0.0962 * fh**6)
    r15 = 0.707 * (0.00044 * eps**2.136 + 0.0184) * (fh / 12.3) ** 1.097
    r16 = 1 + 0.0503 * eps**2 * r11 * _rise((u / 15) ** 6)
    r17 = r7 * (1 - 1.1241 * np.exp(-0.026 * fh**1.15656 - r15) / (r16 * (1 + 0.00245 * u**2)))
    # Both terms of the quotient pass through zero at eps_eff = 1.02. A line on foam is nearly TEM, so there the growth
    # fades out rather than meet that pole.
    weight = np.clip((eps_static - 1.1) / 0.1, 0, 1)
    r13, r14 = 0.9408 * eps_eff**r8 - 0.9603, (0.9408 - r9) * eps_static**r8 - 0.9603
    return np.divide(r13, r14, out=np.ones(len(fh)), where=weight > 0) ** (r17 * weight)
