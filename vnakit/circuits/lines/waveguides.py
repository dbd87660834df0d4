"""Hollow metal waveguides, rectangular and circular.

A mode is a solution ψ over the cross-section with the wavenumber kc. Walls of surface impedance Zs add, to first order,

    TE (ψ = Hz):   Z = jωμ + Zs T,                  Y = jωε + kc² / (jωμ + Zs W)
    TM (ψ = Ez):   Z = jωμ + Zs T + kc² / (jωε),    Y = jωε

where T = ∮|∇ψ|² / (kc² ∫ψ²) weighs the current along the walls and W = ∮ψ² / ∫ψ² the current around them. Well above
cutoff this is the textbook power-loss result; unlike that, it stays finite through cutoff and gives the phase too.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, j_omega, positive
from vnakit.circuits.lines.line import Line, forward_root
from vnakit.circuits.lines.materials import EPSILON_0, MU_0, permittivity, surface_impedance
from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import Complex, Real
from vnakit.network.grid import as_grid
from vnakit.network.network import Network
from vnakit.units import SPEED_OF_LIGHT, format_frequency

ImpedanceDefinition = Literal["wave", "power-voltage", "voltage-current", "power-current"]


class _Mode(NamedTuple):
    kind: str
    wavenumber: float
    along: float
    around: float
    # The power-voltage and power-current impedances over the wave impedance, if the mode has a voltage and a current.
    factors: tuple[float, float] | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Waveguide(Line):
    """One mode of a hollow guide. `z0` is its wave impedance, `wavelength` its guide wavelength, `cutoff` in hertz."""

    cutoff: float
    _factors: tuple[float, float] | None

    def impedance(self, definition: ImpedanceDefinition) -> Complex:
        """Return E/H, |V|²/2P, V/I or 2P/|I|² in ohms.

        V is the peak voltage across the middle of the guide and I the current along one half of its wall. They exist
        for TE10 and TE01 of a rectangular guide and TE11 of a circular one.
        """
        by_voltage, by_current = self._factors or (math.nan, math.nan)
        factors = {"wave": 1, "power-voltage": by_voltage, "power-current": by_current}
        factors["voltage-current"] = math.sqrt(by_voltage * by_current)
        if definition not in factors:
            raise NetworkError(f"{definition!r} is not a definition of impedance. {suggest(definition, factors)}")
        if math.isnan(factors[definition]):
            raise NetworkError(f"The {self.name} has no single voltage or current. Use its wave impedance.")
        return factors[definition] * self.z0

    def network(self, length: Quantity, *, z0: ArrayLike | None = None) -> Network:
        """Return a length of the guide: matched, as a waveguide calibration sees it, unless `z0` is given."""
        if z0 is None and self.f[0] <= self.cutoff:
            raise NetworkError(
                f"The {self.name} carries no wave up to {format_frequency(self.cutoff)}, so it cannot be its own "
                "reference there. Start the sweep above that, or give z0."
            )
        return super().network(length, z0=self.z0 if z0 is None else z0)


def rectangular_waveguide(
    f: ArrayLike,
    *,
    width: Quantity,
    height: Quantity,
    mode: str = "TE10",
    eps_r: ArrayLike = 1,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> Waveguide:
    """Return the mode TEmn or TMmn, with m half-waves across the inner `width` and n across the `height`."""
    a, b = positive(width, "width"), positive(height, "height")
    kind, m, n = _parse_mode(mode)
    if not (m + n if kind == "TE" else m * n):
        raise NetworkError(f"A rectangular guide has no {mode} mode: TE needs one index above zero, and TM both.")
    kx, ky = m * math.pi / a, n * math.pi / b
    kc = math.hypot(kx, ky)
    sides, faces = (4 if m else 2) / a, (4 if n else 2) / b
    along = (faces * kx**2 + sides * ky**2 if kind == "TE" else sides * kx**2 + faces * ky**2) / kc**2
    aspect = b / a if m else a / b
    factors = (2 * aspect, math.pi**2 / 8 * aspect) if m + n == 1 else None
    grid = as_grid(f)
    eps, wall = permittivity(grid, eps_r, loss_tangent), surface_impedance(grid, conductivity, roughness)
    return _guide(grid, _Mode(kind, kc, along, sides + faces, factors), eps, wall, f"rectangular {mode.upper()} mode")


def circular_waveguide(
    f: ArrayLike,
    *,
    diameter: Quantity,
    mode: str = "TE11",
    eps_r: ArrayLike = 1,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> Waveguide:
    """Return the mode TEmn or TMmn, with m periods around the guide, at the n-th zero of Jm' or Jm."""
    from scipy.special import itj0y0, j1, jn_zeros, jnp_zeros

    radius = positive(diameter, "diameter") / 2
    kind, m, n = _parse_mode(mode)
    if not n:
        raise NetworkError(f"A circular guide has no {mode} mode: the second index counts from 1, as in TE11 or TM01.")
    p = float((jnp_zeros if kind == "TE" else jn_zeros)(m, n)[-1])
    around = 2 / (radius * (1 - (m / p) ** 2))
    along = around * (m / p) ** 2 if kind == "TE" else 2 / radius
    factors = None
    if (kind, m, n) == ("TE", 1, 1):
        # With ψ = J1(kc ρ) cos φ and unit wave impedance: V = 2 ∫ J1(x)/x dx, I = 2 J1(p), 2P = kc² ∫ψ².
        voltage, current, power = 2 * (itj0y0(p)[0] - j1(p)), 2 * j1(p), math.pi / 2 * (p**2 - 1) * j1(p) ** 2
        factors = (voltage**2 / power, power / current**2)
    grid = as_grid(f)
    eps, wall = permittivity(grid, eps_r, loss_tangent), surface_impedance(grid, conductivity, roughness)
    return _guide(grid, _Mode(kind, p / radius, along, around, factors), eps, wall, f"circular {mode.upper()} mode")


def _parse_mode(mode: str) -> tuple[str, int, int]:
    match = re.fullmatch(r"(T[EM])(?:(\d)(\d)|(\d{1,3}),(\d{1,3}))", str(mode).upper())
    if not match:
        raise NetworkError(f'{mode!r} is not a mode. Write it as "TE10" or "TM01", or "TE12,1" for an index above 9.')
    return match[1], int(match[2] or match[4]), int(match[3] or match[5])


def _guide(f: Real, mode: _Mode, eps: Complex, wall: Complex, name: str) -> Waveguide:
    magnetic, electric = j_omega(f) * MU_0, j_omega(f) * EPSILON_0 * eps
    series, shunt = magnetic + wall * mode.along, electric
    # Exactly at a lossless cutoff the sums below are zero, and z0 zero or infinite: keep one rounding error of them.
    if mode.kind == "TE":
        shunt = electric + mode.wavenumber**2 / (magnetic + wall * mode.around)
        shunt = np.where(shunt == 0, -1e-16 * electric, shunt)
    else:
        series = series + mode.wavenumber**2 / electric
        series = np.where(series == 0, -1e-16 * magnetic, series)
    gamma = forward_root(series * shunt)
    guide = Waveguide(f, gamma, series / gamma, name=name)
    cutoffs = mode.wavenumber * SPEED_OF_LIGHT / (2 * math.pi * np.sqrt(eps.real))
    # If the filling is dispersive, its permittivity nearest to the cutoff counts.
    vars(guide).update(cutoff=float(cutoffs[abs(cutoffs - f).argmin()]), _factors=mode.factors)
    return guide
