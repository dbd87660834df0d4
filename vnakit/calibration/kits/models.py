"""The circuit model of a standard, in SI units: an offset line that ends in a termination."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from vnakit.network.arrays import Complex, Real, matrices
from vnakit.units import SPEED_OF_LIGHT

_FREE_SPACE_IMPEDANCE = 376.730313


@dataclass(frozen=True)
class CoaxialOffset:
    """A TEM line with skin loss, after Keysight application note 1287-11 (5989-4840).

    With one-way delay τ, offset loss A in ohm/s, lossless impedance Z0 and x = (1 − j) A √(f / 1 GHz) / (ω Z0):

        Zc = Z0 k    γl = jωτ k    k = √(1 + x) if `exact`, else the classic 1 + x / 2
    """

    delay: float
    loss: float
    impedance: float
    exact: bool = False

    def line(self, f: Real, z0: float) -> tuple[Complex, Complex]:
        """Return the line's S11 and S21 between ports of impedance z0."""
        omega = 2 * np.pi * f
        # Zc diverges at DC while γl vanishes faster, so that the line drops out.
        skin = np.divide(self.loss * np.sqrt(f / 1e9), omega * self.impedance, out=np.zeros_like(f), where=f > 0)
        x = (1 - 1j) * skin.astype(complex)
        k: Complex = np.sqrt(1 + x) if self.exact else 1 + x / 2
        step: Complex = (self.impedance * k - z0) / (self.impedance * k + z0)
        one_way: Complex = np.exp(-1j * omega * self.delay * k)
        echoes: Complex = 1 - (step * one_way) ** 2
        return step * (1 - one_way**2) / echoes, one_way * (1 - step**2) / echoes


@dataclass(frozen=True)
class WaveguideOffset:
    """An air-filled guide above cutoff, referred to its own wave impedance. `delay` is its length over c.

    With s = √(1 − (fc / f)²), βl = ωτ s. The walls of a rectangular guide, a by b, attenuate TE10 by

        α = Rs (1 + 2 (b / a) (fc / f)²) / (η b s)    Rs = √(π f μ0 ρ)
    """

    delay: float
    cutoff: float
    height: float = 0.0
    resistivity: float = 0.0

    def line(self, f: Real, z0: float) -> tuple[Complex, Complex]:
        """Return the line's S11 and S21."""
        closeness = (self.cutoff / f) ** 2
        dispersion = np.sqrt(1 - closeness)
        exponent = 2j * np.pi * f * self.delay * dispersion
        if self.resistivity:
            width = SPEED_OF_LIGHT / (2 * self.cutoff)
            surface = np.sqrt(np.pi * f * self.resistivity * _FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT)
            walls = (1 + 2 * closeness * self.height / width) / (_FREE_SPACE_IMPEDANCE * self.height * dispersion)
            exponent += surface * walls * self.delay * SPEED_OF_LIGHT
        return np.zeros_like(exponent), np.exp(-exponent)


@dataclass(frozen=True)
class LumpedTermination:
    """An impedance (None for an open) with a series inductor and a shunt capacitor, both polynomials in f."""

    impedance: complex | None
    inductance: tuple[float, ...]
    capacitance: tuple[float, ...]
    capacitor_first: bool = True

    def reflection(self, f: Real, z0: float) -> Complex:
        series = 2j * np.pi * f * polyval(f, self.inductance)
        shunt = 2j * np.pi * f * polyval(f, self.capacitance)
        # Carrying a voltage and a current towards the port needs no division, so an open stays finite.
        voltage, current = (1, 0) if self.impedance is None else (self.impedance, 1)
        if self.capacitor_first:
            volts = voltage + series * current
            amperes = current + shunt * volts
        else:
            amperes = current + shunt * voltage
            volts = voltage + series * amperes
        return (volts - z0 * amperes) / (volts + z0 * amperes)


@dataclass(frozen=True)
class CircuitModel:
    """An offset line alone (a two-port), or ending in a termination (a one-port)."""

    offset: CoaxialOffset | WaveguideOffset
    termination: LumpedTermination | None
    z0: float

    def s(self, f: Real) -> Complex:
        """Return the (F, n, n) S-parameters, referred to z0."""
        with np.errstate(all="ignore"):  # the caller reports absurd coefficients by their non-finite result
            s11, s21 = self.offset.line(f, self.z0)
            if self.termination is None:
                return matrices([[s11, s21], [s21, s11]])
            end = self.termination.reflection(f, self.z0)
            return matrices([[s11 + s21**2 * end / (1 - s11 * end)]])
