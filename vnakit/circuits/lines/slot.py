"""Slotline: a slot in the metal on one face of a substrate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, check_range, positive
from vnakit.circuits.lines.line import Line
from vnakit.circuits.lines.materials import permittivity, real_permittivity
from vnakit.circuits.lines.planar import find_width, quasi_tem
from vnakit.errors import NetworkError
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT

_MODEL = "The slotline model"
_HIGH_PERMITTIVITY = 9.7


def slotline(f: ArrayLike, *, width: Quantity, height: Quantity, eps_r: ArrayLike, loss_tangent: ArrayLike = 0) -> Line:
    """Return a slot of the given `width` in thin, perfect metal. Its z0 is the power-voltage impedance.

    These are fits to full-wave results, good to a few per cent, with λ the free-space wavelength:

    - eps_r from 2.22 to 9.7: Janaswamy and Schaubert, IEEE Trans. MTT 34(8), 1986, pp. 900-902, for height/λ from 0.006
      to 0.06 and √eps_r height/λ up to 0.12, width/λ from 0.0015 to 0.075 and width/height from 0.1 to 10.
    - eps_r from 9.7 to 20: Garg and Gupta, IEEE Trans. MTT 24, 1976, p. 532, for width/height from 0.02 to 1 and
      height/λ from 0.01 to the surface wave's cutoff.

    The fits diverge beyond their frequencies, so there eps_eff and z0 keep their values at the nearest height/λ that
    was fitted, with a warning.
    """
    grid = as_grid(f)
    w, h = positive(width, "width"), positive(height, "height")
    eps = permittivity(grid, eps_r, loss_tangent)
    slowing, z0 = _fit(grid, w, h, eps.real)
    if not ((z0 > 0) & (slowing > 0)).all():
        raise NetworkError(
            f"{_MODEL} has no result for width/height {w / h:.3g} and eps_r {eps.real.mean():.3g}, far outside "
            "its range. Use a field solver."
        )
    eps_eff = np.clip(slowing**-2, 1, eps.real)
    return quasi_tem(grid, z0, eps_eff, eps, np.zeros_like(eps), "slotline", _check(grid, w, h, eps.real))


def slotline_width(z0: Quantity, *, height: Quantity, eps_r: float, f: Quantity) -> float:
    """Return the slot's width in metres at which a slotline has the impedance `z0` at the frequency `f`."""
    h, grid, eps = positive(height, "height"), np.array([positive(f, "f", "Hz")]), np.array([real_permittivity(eps_r)])
    wavelength = SPEED_OF_LIGHT / grid[0]
    low, high = (0.02 * h, h) if eps[0] >= _HIGH_PERMITTIVITY else (0.0015 * wavelength, 0.075 * wavelength)
    width = find_width(lambda w: _fit(grid, w, h, eps)[1][0], z0, low, high, "slotline")
    _check(grid, width, h, eps)
    return width


def _fitted_heights(eps: Real) -> tuple[float, float]:
    """Return the range of height/λ. One fit serves a whole sweep, even if eps_r drifts across the border of two."""
    typical = float(np.median(eps))
    return (0.01, 0.25 / math.sqrt(typical - 1)) if typical >= _HIGH_PERMITTIVITY else (0.006, 0.06)


def _check(f: Real, w: float, h: float, eps: Real) -> list[str]:
    doubts = check_range(_MODEL, "eps_r", eps, 2.2, 20)
    doubts += check_range(_MODEL, "height/wavelength", h * f / SPEED_OF_LIGHT, *_fitted_heights(eps), f)
    if np.median(eps) >= _HIGH_PERMITTIVITY:
        return doubts + check_range(_MODEL, "width/height", w / h, 0.02, 1)
    # The paper claims more than these two limits, but beyond them its fits stray up to 10% from a full-wave solution.
    doubts += check_range(_MODEL, "width/height", w / h, 0.1, 10)
    doubts += check_range(_MODEL, "sqrt(eps_r) height/wavelength", np.sqrt(eps) * h * f / SPEED_OF_LIGHT, 0, 0.12, f)
    return doubts + check_range(_MODEL, "width/wavelength", w * f / SPEED_OF_LIGHT, 0.0015, 0.075, f)


@np.errstate(invalid="ignore", divide="ignore")
def _fit(f: Real, w: float, h: float, eps: Real) -> tuple[Real, Real]:
    """Return the slot's wavelength over that of free space, and z0. Each fit takes u = w/h and d = h/λ."""
    typical = np.median(eps)
    fit = _high if typical >= _HIGH_PERMITTIVITY else _medium if typical > 3.8 else _low
    return fit(w / h, np.clip(h * f / SPEED_OF_LIGHT, *_fitted_heights(eps)), eps)


def _low(u: float, d: Real, eps: Real) -> tuple[Real, Real]:
    ln = np.log(eps)
    slowing = 1.045 - 0.365 * ln + 6.3 * u * eps**0.945 / (238.64 + 100 * u)
    slowing -= (0.148 - 0.0881 * (eps + 0.95) / eps) * np.log(d)
    z0 = 60 + 3.69 * np.sin((eps - 2.22) * np.pi / 2.36) + 133.5 * np.log(10 * eps) * np.sqrt(u * d)
    z0 += 2.81 * (1 - 0.011 * eps * (4.48 + ln)) * u * np.log(100 * d) + 131.1 * (1.028 - ln) * np.sqrt(d)
    return slowing, z0 + 12.48 * (1 + 0.18 * ln) * u / np.sqrt(eps - 2.06 + 0.85 * u**2)


def _medium(u: float, d: Real, eps: Real) -> tuple[Real, Real]:
    slot = u * d
    slowing = 0.9217 - 0.277 * np.log(eps) + 0.0322 * u * np.sqrt(eps / (u + 0.435))
    slowing -= 0.01 * np.log(d) * (4.6 - 3.65 / (eps**2 * np.sqrt(slot) * (9.06 - 100 * np.minimum(slot, 0.075))))
    z0 = 73.6 - 2.15 * eps + (638.9 - 31.37 * eps) * slot**0.6 - 0.753 * eps * d / np.sqrt(slot)
    z0 += (36.23 * np.sqrt(eps**2 + 41) - 225) * u / (u + 0.876 * eps - 2)
    return slowing, z0 + 0.51 * (eps + 2.12) * u * np.log(100 * d)


def _high(u: float, d: Real, eps: Real) -> tuple[Real, Real]:
    # The paper's two fits do not quite meet at u = 0.2. Blending them there lets every impedance have a width.
    wide = min(max((u - 0.18) / 0.04, 0), 1)
    slowing, z0 = (1 - wide) * np.array(_high_narrow(u, d, eps)) + wide * np.array(_high_wide(u, d, eps))
    return slowing, z0


def _high_narrow(u: float, d: Real, eps: Real) -> tuple[Real, Real]:
    lg = np.log10(eps)
    slowing = 0.923 - 0.448 * lg + 0.2 * u - (0.29 * u + 0.047) * np.log10(100 * d)
    z0 = 72.62 - 35.19 * lg + 50 * (u - 0.02) * (u - 0.1) / u + math.log10(100 * u) * (44.28 - 19.58 * lg)
    return slowing, z0 - (0.32 * lg - 0.11 + u * (1.07 * lg + 1.44)) * (11.4 - 6.07 * lg - 100 * d) ** 2


def _high_wide(u: float, d: Real, eps: Real) -> tuple[Real, Real]:
    lg = np.log10(eps)
    slowing = 0.987 - 0.483 * lg + u * (0.111 - 0.0022 * eps) - (0.121 + 0.094 * u - 0.0032 * eps) * np.log10(100 * d)
    z0 = 113.19 - 53.55 * lg + 1.25 * u * (114.59 - 51.88 * lg) + 20 * (u - 0.2) * (1 - u)
    peak = 10.25 - 5 * lg + u * (2.1 - 1.42 * lg)
    return slowing, z0 - (0.15 + 0.23 * lg + u * (2.07 * lg - 0.79)) * (peak - 100 * d) ** 2
