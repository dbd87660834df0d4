"""Coplanar waveguide: a strip between two wide grounds on the same face of a substrate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, check_range, positive
from vnakit.circuits.lines.line import Line
from vnakit.circuits.lines.materials import ETA_0, permittivity, real_permittivity
from vnakit.circuits.lines.planar import Metal, elliptic_ratio, find_width, log_cosh, log_sinh, quasi_tem
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid
from vnakit.units import SPEED_OF_LIGHT

# See `_air_capacitance`: this makes 1 + ln(...) tend to π²/2, at which a deep gap is a plate capacitor.
_DEEP_GAP = math.exp(math.pi**2 / 2 - 1)


def coplanar(
    f: ArrayLike,
    *,
    width: Quantity,
    gap: Quantity,
    height: Quantity,
    eps_r: ArrayLike,
    grounded: bool = False,
    thickness: Quantity = 0,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> Line:
    """Return a coplanar waveguide on a substrate of the given `height`, with metal under it if `grounded`.

    Static values come from conformal maps of the air and the substrate (Simons, Coplanar Waveguide Circuits,
    Components, and Systems, 2001), for a gap up to the height and a thickness up to the gap and a quarter of the width.
    Dispersion: Frankel and others, IEEE Trans. MTT 39(6), 1991, pp. 910-916, with the coefficients of Gevorgian and
    others, IEE Proc. Microwaves, Antennas and Propagation 144(2), 1997, pp. 145-148. Radiation is left out, so it warns
    above the cutoff of the substrate's first TE surface wave.
    """
    grid = as_grid(f)
    w, s, h = positive(width, "width"), positive(gap, "gap"), positive(height, "height")
    t = positive(thickness, "thickness", or_zero=True)
    eps = permittivity(grid, eps_r, loss_tangent)
    z0, eps_eff = _lossless(grid, w, s, h, t, eps.real, grounded)
    metal, doubts = Metal(w, t, conductivity, roughness).series_impedance(
        grid, lambda n: ETA_0 / _air_capacitance(w - 2 * n, s + 2 * n, h + 2 * n, t - 2 * n, grounded)
    )
    doubts += _check(grid, w, s, h, t, eps.real, grounded)
    return quasi_tem(grid, z0, eps_eff, eps, metal, "coplanar waveguide", doubts)


def coplanar_width(
    z0: Quantity,
    *,
    gap: Quantity,
    height: Quantity,
    eps_r: float,
    grounded: bool = False,
    thickness: Quantity = 0,
    f: Quantity = 0,
) -> float:
    """Return the strip's width in metres at which a lossless coplanar line has the impedance `z0` at `f`."""
    s, h, t = positive(gap, "gap"), positive(height, "height"), positive(thickness, "thickness", or_zero=True)
    grid, eps = np.array([positive(f, "f", "Hz", or_zero=True)]), np.array([real_permittivity(eps_r)])
    width = find_width(
        lambda w: _lossless(grid, w, s, h, t, eps, grounded)[0][0], z0, s / 100, 200 * s, "coplanar line"
    )
    _check(grid, width, s, h, t, eps, grounded)
    return width


def _check(f: Real, w: float, s: float, h: float, t: float, eps: Real, grounded: bool) -> list[str]:
    model = "The coplanar model"
    doubts = check_range(model, "gap/height", s / h, 0, 1)
    doubts += check_range(model, "thickness/gap", t / s, 0, 1) + check_range(model, "thickness/width", t / w, 0, 0.25)
    doubts += check_range(model, "f over the surface wave's cutoff", _over_cutoff(f, h, eps), 0, 1, f)
    # The range of the dispersion formula matters only where there is dispersion to speak of.
    if (_lossless(f, w, s, h, t, eps, grounded)[1] > 1.005 * _lossless(0 * f, w, s, h, t, eps, grounded)[1]).any():
        model = "The dispersion of coplanar line"
        doubts += check_range(model, "width/gap", w / s, 0.1, 5) + check_range(model, "width/height", w / h, 0.1, 5)
        doubts += check_range(model, "eps_r", eps, 1.5, 50)
    return doubts


def _over_cutoff(f: Real, h: float, eps: Real) -> Real:
    return 4 * h * f * np.sqrt(eps - 1) / SPEED_OF_LIGHT


def _lossless(f: Real, w: float, s: float, h: float, t: float, eps: Real, grounded: bool) -> tuple[Real, Real]:
    # The metal's thickness lies in air, so it adds nothing to the substrate's share of the capacitance.
    air = _air_capacitance(w, s, h, t, grounded)
    static = np.sqrt(1 + (eps - 1) * _substrate(w, s, h, grounded) / air)
    p = math.log(w / h)
    onset = (w / s) ** (0.54 - 0.64 * p + 0.015 * p**2) * math.exp(0.43 - 0.86 * p + 0.54 * p**2)
    rise = _over_cutoff(f, h, eps) ** 1.8
    index = static + (np.sqrt(eps) - static) * rise / (rise + onset)
    return ETA_0 / (air * index), index**2


def _half_space(w: float, s: float) -> float:
    """Return the capacitance a metre, over ε, through an unbounded half-space: 2 K(k) / K(k'), k = w / (w + 2s)."""
    return 2 * elliptic_ratio(2 * math.log(w / (w + 2 * s)), math.log(4 * s * (w + s) / (w + 2 * s) ** 2))


def _substrate(w: float, s: float, h: float, grounded: bool) -> float:
    """Return the same through the substrate, for which k = sinh x / sinh y, or tanh x / tanh y over a ground."""
    x, y = math.pi * w / (4 * h), math.pi * (w + 2 * s) / (4 * h)
    log_m, log_complement = 2 * (log_sinh(x) - log_sinh(y)), log_sinh(y + x) + log_sinh(y - x) - 2 * log_sinh(y)
    if grounded:
        log_m, log_complement = log_m + 2 * (log_cosh(y) - log_cosh(x)), log_complement - 2 * log_cosh(x)
    return 2 * elliptic_ratio(log_m, log_complement)


def _air_capacitance(w: float, s: float, h: float, t: float, grounded: bool) -> float:
    """Return the capacitance a metre, over ε0, without the dielectric.

    A thick edge at x from the centre acts as a thin one moved into the gap by (t/2π) (1 + ln(8πx s / (t (w + s)))).
    That is the shift whose derivative gives the textbook loss of thin metal; `_DEEP_GAP` carries it on to thick metal.
    """

    def thin(width: float, gap: float) -> float:
        return _half_space(width, gap) + (_substrate(width, gap, h, True) if grounded else _half_space(width, gap))

    if not t:
        return thin(w, s)
    strip, ground = (
        t / (2 * math.pi) * (1 + math.log(8 * math.pi * x * s / (t * (w + s)) + _DEEP_GAP * w / (w + s)))
        for x in (w / 2, w / 2 + s)
    )
    # To first order in the shifts, which unlike the shifted map itself holds when they would close the gap.
    step = 1e-3 * min(w, s) / (strip + ground)
    wider, narrower = 2 * step * strip, step * (strip + ground)
    return thin(w, s) + (thin(w + wider, s - narrower) - thin(w - wider, s + narrower)) / (2 * step)
