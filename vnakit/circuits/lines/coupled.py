"""A symmetric pair of coupled striplines, and the quarter-wave coupler made of it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines import shielded_strip
from vnakit.circuits.lines.inputs import Quantity, check_range, positive
from vnakit.circuits.lines.line import Line, at_ports
from vnakit.circuits.lines.materials import ETA_0, permittivity, real_permittivity
from vnakit.circuits.lines.planar import Metal, elliptic_ratio, log_cosh, log_sinh, quasi_tem
from vnakit.errors import NetworkError
from vnakit.network.arrays import Real, zeros
from vnakit.network.grid import as_grid, require_same_grid
from vnakit.network.network import Network, as_impedances
from vnakit.units import SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class CoupledLines:
    """Two like conductors, by their even and odd modes. Each mode's z0 is that of one conductor to ground."""

    even: Line
    odd: Line

    def __post_init__(self) -> None:
        require_same_grid(self.even.f, self.odd.f, "The even and odd modes", "Compute both at the same frequencies.")

    @property
    def coupling(self) -> Real:
        """The coupling in dB of a matched quarter-wave section: −20 log10 |(Ze − Zo) / (Ze + Zo)|."""
        with np.errstate(divide="ignore"):
            return -20 * np.log10(abs((self.even.z0 - self.odd.z0) / (self.even.z0 + self.odd.z0)))

    def network(self, length: Quantity, *, z0: ArrayLike = 50) -> Network:
        """Return the four-port whose conductors run from port 1 to 3 and from 2 to 4.

        Fed at port 1, port 2 is coupled and port 4 isolated.
        """
        even, odd = self.even.network(length), self.odd.network(length)
        s = zeros(len(even.f), 4, 4)
        s[:, 0::2, 0::2] = s[:, 1::2, 1::2] = (even.s + odd.s) / 2
        s[:, 0::2, 1::2] = s[:, 1::2, 0::2] = (even.s - odd.s) / 2
        pair = Network(even.f, s, name="coupled lines", warnings=even.warnings + odd.warnings)
        return at_ports(pair, as_impedances(z0, len(s), 4))


@dataclass(frozen=True)
class CouplerDesign:
    """A quarter-wave coupler: its dimensions in metres and its modes' impedances in ohms."""

    width: float
    gap: float
    length: float
    z_even: float
    z_odd: float
    warnings: tuple[str, ...] = ()


def coupled_stripline(
    f: ArrayLike,
    *,
    width: Quantity,
    gap: Quantity,
    spacing: Quantity,
    eps_r: ArrayLike,
    thickness: Quantity = 0,
    loss_tangent: ArrayLike = 0,
    conductivity: float = math.inf,
    roughness: Quantity = 0,
) -> CoupledLines:
    """Return two strips side by side, `gap` apart, midway between ground planes that are `spacing` apart.

    Thin strips have exactly z0 = (η/4) K(k') / K(k), with k = tanh(πw / 2b) tanh(π(w + s) / 2b) for the even mode and
    the quotient of the two for the odd (Cohn, "Shielded coupled-strip transmission line", IRE Trans. MTT 3(5), 1955,
    pp. 29-38). The correction for thickness holds up to a tenth of the spacing and half the width.
    """
    grid = as_grid(f)
    w, s, (b, t) = positive(width, "width"), positive(gap, "gap"), shielded_strip.stack(spacing, thickness)
    eps = permittivity(grid, eps_r, loss_tangent)
    doubts = _check(w, b, t) + shielded_strip.check_modes(grid, w, b, eps.real)

    def air_impedance(mode: int, n: float) -> float:
        return ETA_0 / _capacitances(w - 2 * n, s + 2 * n, b + 2 * n, t - 2 * n)[mode]

    modes = []
    for mode, name in enumerate(("even mode", "odd mode")):
        metal, thin = Metal(w, t, conductivity, roughness).series_impedance(grid, partial(air_impedance, mode))
        z0 = air_impedance(mode, 0) / np.sqrt(eps.real)
        modes.append(quasi_tem(grid, z0, eps.real, eps, metal, name, doubts + thin))
    return CoupledLines(*modes)


def coupler_impedances(coupling: Quantity, *, z0: Quantity = 50) -> tuple[float, float]:
    """Return the even and odd impedances of a matched quarter-wave coupler, for a coupling in dB such as 20.

    With c = 10^(−coupling/20) they are z0 √((1 + c) / (1 − c)) and z0 √((1 − c) / (1 + c)).
    """
    c = 10 ** (-positive(coupling, "coupling", "dB") / 20)
    ratio, port = math.sqrt((1 + c) / (1 - c)), positive(z0, "z0", "ohm")
    return port * ratio, port / ratio


def stripline_coupler(
    coupling: Quantity, *, f: Quantity, spacing: Quantity, eps_r: float, thickness: Quantity = 0, z0: Quantity = 50
) -> CouplerDesign:
    """Return the coupled stripline that has the given coupling in dB at the centre frequency `f`."""
    from scipy.optimize import least_squares

    b, t = shielded_strip.stack(spacing, thickness)
    eps, centre = real_permittivity(eps_r), positive(f, "f", "Hz")
    impedances = coupler_impedances(coupling, z0=z0)
    c_even, c_odd = (ETA_0 / math.sqrt(eps) / impedance for impedance in impedances)
    target = np.array([c_odd + c_even, max(c_odd - c_even, 1e-300)])

    def mismatch(log_size: Real) -> Real:
        # Mean and difference, so that a weak coupling is met as closely as a strong one.
        w, s = b * np.exp(log_size)
        even, odd = _capacitances(w, s, b, t)
        return np.log(np.array([odd + even, max(odd - even, 1e-300)]) / target)

    limits = np.log([[1e-3, 1e-6], [100.0, 6.0]])
    found = least_squares(mismatch, np.log([0.5, 0.3]), bounds=limits, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    if abs(found.fun).max() > 1e-6:
        raise NetworkError(
            f"No strips side by side give {impedances[0]:.4g} and {impedances[1]:.4g} ohm between these planes. "
            "Choose another coupling, a lower eps_r or thinner metal."
        )
    w, s = (float(size) for size in b * np.exp(found.x))
    doubts = _check(w, b, t) + shielded_strip.check_modes(np.array([centre]), w, b, np.array([eps]))
    return CouplerDesign(w, s, SPEED_OF_LIGHT / (4 * centre * math.sqrt(eps)), *impedances, tuple(doubts))


def _check(w: float, b: float, t: float) -> list[str]:
    model = "The coupled stripline model"
    return check_range(model, "thickness/spacing", t / b, 0, 0.1) + check_range(model, "thickness/width", t / w, 0, 0.5)


def _thin_capacitances(w: float, s: float, b: float) -> tuple[float, float]:
    x, y = math.pi * w / (2 * b), math.pi * (w + s) / (2 * b)
    sx, cx, sy, cy = log_sinh(x), log_cosh(x), log_sinh(y), log_cosh(y)
    even = elliptic_ratio(2 * (sx + sy - cx - cy), log_cosh(y + x) + log_cosh(y - x) - 2 * (cx + cy))
    odd = elliptic_ratio(2 * (sx + cy - cx - sy), log_sinh(y + x) + log_sinh(y - x) - 2 * (cx + sy))
    return 4 * even, 4 * odd


def _capacitances(w: float, s: float, b: float, t: float) -> tuple[float, float]:
    """Return one strip's capacitance a metre, over ε, in the even and the odd mode."""
    even, odd = _thin_capacitances(w, s, b)
    if not t:
        return even, odd
    thin, thick = (shielded_strip.capacitance(w, b, metal) for metal in (0, t))
    merged_thin, merged_thick = (shielded_strip.capacitance(2 * w, b, metal) / 2 for metal in (0, t))
    # Far apart, each strip is a single stripline; touching, half of one twice as wide. The thin even mode tells how
    # near the pair is to the second case, in which the inner edge has lost what its thickness added.
    nearness = (thin - even) / (thin - merged_thin)
    added = (1 - nearness) * (thick - thin) + nearness * (merged_thick - merged_thin)
    # In the odd mode the facing walls are also a plate capacitor, which the planes screen as the gap opens.
    u = math.pi * s / b
    walls = 2 * t / s * math.exp(math.log(u) - log_sinh(u))
    return even + added, odd + added + walls
