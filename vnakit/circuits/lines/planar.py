"""What the planar lines share: conformal maps, the loss of their metal, and the search for a width."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vnakit.circuits.lines.inputs import Quantity, angular, check_range, positive
from vnakit.circuits.lines.line import Line, telegrapher
from vnakit.circuits.lines.materials import ETA_0, resistivity, skin_depth, surface_impedance
from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real
from vnakit.units import SPEED_OF_LIGHT, format_quantity


def elliptic_ratio(log_m: float, log_complement: float) -> float:
    """Return K(k) / K(k') from ln k² and ln k'². Logarithms, because a wide strip's k' underflows."""
    from scipy.special import ellipkm1

    def integral(log_rest: float) -> float:
        return float(ellipkm1(math.exp(log_rest))) if log_rest > -40 else math.log(4) - log_rest / 2

    return integral(log_complement) / integral(log_m)


def log_sinh(x: float) -> float:
    return x + math.log(-math.expm1(-2 * x) / 2)


def log_cosh(x: float) -> float:
    return x + math.log((1 + math.exp(-2 * x)) / 2)


@dataclass(frozen=True)
class Metal:
    """A strip's cross-section and material."""

    width: float
    thickness: float
    conductivity: float
    roughness: Quantity

    def series_impedance(self, f: Real, air_impedance: Callable[[float], float]) -> tuple[Complex, list[str]]:
        """Return the metal's own impedance in ohm/m, and any warning.

        `air_impedance(n)` is the line's impedance without dielectric once every metal surface has receded by n.
        Wheeler's incremental-inductance rule (Proc. IRE 30(9), 1942, pp. 412-424) then gives Z = (Zs/η0) dZair/dn,
        for metal at least three skin depths thick. Adding the DC resistance in quadrature gives the right limit below.
        """
        surface = surface_impedance(f, self.conductivity, self.roughness)
        if self.conductivity == math.inf:
            return surface, []
        if not self.thickness:
            raise NetworkError("The loss of a strip depends on its thickness. Give thickness along with conductivity.")
        step = 1e-4 * min(self.width, self.thickness)
        skin = surface * (air_impedance(step) - air_impedance(-step)) / (2 * step * ETA_0)
        direct = resistivity(self.conductivity) / (self.width * self.thickness)
        # At DC itself the resistance is exact.
        depths = np.where(f > 0, self.thickness / skin_depth(f, self.conductivity), np.inf)
        doubts = check_range("The conductor loss", "a thickness in skin depths", depths, 3, np.inf, f)
        return np.sqrt(direct**2 + skin**2), doubts


def quasi_tem(
    f: Real, z0: Real | float, eps_eff: Real, eps: Complex, metal: Complex, name: str, doubts: Sequence[str]
) -> Line:
    """Return the line that has `z0` and `eps_eff` without loss, on the substrate `eps` and with the metal's impedance.

    The share of the field that lies in the substrate, (eps_eff − 1) / (ε' − 1), takes that share of its loss.
    """
    filling = np.divide(eps_eff - 1, eps.real - 1, out=np.ones(len(f)), where=eps.real > 1)
    beta = angular(f) * np.sqrt(eps_eff) / SPEED_OF_LIGHT
    shunt = beta / z0 * (1j - filling * eps.imag / eps_eff)
    return telegrapher(f, 1j * beta * z0 + metal, shunt, name, doubts)


def find_width(impedance: Callable[[float], float], z0: Quantity, narrowest: float, widest: float, name: str) -> float:
    """Return the width at which a line, whose impedance rises or falls steadily with it, has the impedance `z0`."""
    from scipy.optimize import brentq

    wanted = positive(z0, "z0", "ohm")
    low, high = sorted((impedance(narrowest), impedance(widest)))
    if not low <= wanted <= high:
        raise NetworkError(
            f"No {name} of this cross-section has {wanted:g} ohm: widths from {format_quantity(narrowest, 'm', 3)} to "
            f"{format_quantity(widest, 'm', 3)} give {low:.4g} to {high:.4g} ohm. Change the other dimensions or eps_r."
        )
    return brentq(lambda width: impedance(width) - wanted, narrowest, widest, xtol=1e-14 * narrowest, maxiter=200)
