"""Stripline: a strip midway between two ground planes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, check_range, positive
from vnakit.circuits.lines.line import Line
from vnakit.circuits.lines.materials import ETA_0, permittivity, real_permittivity
from vnakit.circuits.lines.planar import Metal, elliptic_ratio, find_width, log_cosh, log_sinh, quasi_tem
from vnakit.errors import NetworkError
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT


def stripline(
    f: ArrayLike,
    *,
    width: Quantity,
    spacing: Quantity,
    eps_r: ArrayLike,
    thickness: Quantity = 0,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> Line:
    """Return a stripline between ground planes that are `spacing` apart.

    A thin strip has exactly z0 = (η/4) K(k') / K(k), k = tanh(πw / 2b) (Cohn, IRE Trans. MTT 2(2), 1954, pp. 52-57).
    A thick one counts as a wider thin one between closer planes (Wheeler, IEEE Trans. MTT 26(11), 1978, pp. 866-876),
    for a thickness up to a quarter of the spacing and up to the width. It warns where a higher mode can travel.
    """
    grid = as_grid(f)
    w, (b, t) = positive(width, "width"), stack(spacing, thickness)
    eps = permittivity(grid, eps_r, loss_tangent)
    metal, doubts = Metal(w, t, conductivity, roughness).series_impedance(
        grid, lambda n: ETA_0 / capacitance(w - 2 * n, b + 2 * n, t - 2 * n)
    )
    doubts += check_thickness(w, b, t) + check_modes(grid, w, b, eps.real)
    return quasi_tem(grid, ETA_0 / capacitance(w, b, t) / np.sqrt(eps.real), eps.real, eps, metal, "stripline", doubts)


def stripline_width(z0: Quantity, *, spacing: Quantity, eps_r: float, thickness: Quantity = 0) -> float:
    """Return the width in metres at which a lossless stripline has the impedance `z0`."""
    b, t = stack(spacing, thickness)
    eta = ETA_0 / math.sqrt(real_permittivity(eps_r))
    width = find_width(lambda w: eta / capacitance(w, b, t), z0, b / 1000, 100 * b, "stripline")
    check_thickness(width, b, t)
    return width


def stack(spacing: Quantity, thickness: Quantity) -> tuple[float, float]:
    b, t = positive(spacing, "spacing"), positive(thickness, "thickness", or_zero=True)
    if t >= b:
        raise NetworkError("The strip's thickness must be less than the spacing of the ground planes.")
    return b, t


def check_thickness(w: float, b: float, t: float) -> list[str]:
    model = "The stripline model"
    return check_range(model, "thickness/spacing", t / b, 0, 0.25) + check_range(model, "thickness/width", t / w, 0, 1)


def check_modes(f: Real, w: float, b: float, eps: Real) -> list[str]:
    """Warn once half a wavelength fits between the planes, or across the strip and its fringing field."""
    extent = max(b, w + 2 * math.log(2) / math.pi * b)
    wavelengths = extent * f * np.sqrt(eps) / SPEED_OF_LIGHT
    return check_range("Stripline's single mode", "a cross-section in wavelengths", wavelengths, 0, 0.5, f)


def capacitance(w: float, b: float, t: float) -> float:
    """Return the strip's capacitance a metre, over ε."""
    if t:
        exponent = 6 * (b - t) / (3 * b - t)
        corner = (t / (2 * b - t)) ** 2 + (t / (4 * math.pi * (w + 1.1 * t))) ** exponent
        w += t / math.pi * (1 - math.log(corner) / 2)
    x = math.pi * w / (2 * (b - t))
    return 4 * elliptic_ratio(2 * (log_sinh(x) - log_cosh(x)), -2 * log_cosh(x))
