"""One mode of a uniform line, whatever its cross-section."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, angular, j_omega, not_negative, per_frequency
from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real, frozen, matrices
from vnakit.network.grid import as_grid
from vnakit.network.network import Network, as_impedances
from vnakit.network.waves import is_real
from vnakit.units import DB_PER_NEPER, SPEED_OF_LIGHT, describe_grid, format_frequency, parse_quantity


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Line:
    """A uniform transmission line, on which a forward wave goes as exp(−γz).

    Attributes:
        f: (F,) frequencies in hertz.
        gamma: (F,) the propagation constant α + jβ in 1/m.
        z0: (F,) the characteristic impedance in ohms.
        name: What kind of line it is.
        warnings: The doubts raised while it was computed. Its networks carry them too.
    """

    f: Real
    gamma: Complex
    z0: Complex
    name: str
    warnings: tuple[str, ...]

    def __init__(
        self, f: ArrayLike, gamma: ArrayLike, z0: ArrayLike, *, name: str = "line", warnings: Sequence[str] = ()
    ) -> None:
        grid = as_grid(f)
        impedance = per_frequency(z0, grid, "z0")
        if not impedance.all():
            raise NetworkError("A line's impedance z0 cannot be zero.")
        constant = per_frequency(gamma, grid, "gamma")
        vars(self).update(f=grid, gamma=frozen(constant), z0=frozen(impedance), name=name, warnings=tuple(warnings))

    @property
    def eps_eff(self) -> Complex:
        """The effective permittivity −(γc/ω)². Loss gives it a negative imaginary part."""
        return effective_permittivity(self.gamma, angular(self.f))

    @property
    def wavelength(self) -> Real:
        """The wavelength along the line, 2π/β, in metres. Infinite where the phase does not advance."""
        with np.errstate(divide="ignore"):
            return 2 * np.pi / abs(self.gamma.imag)

    @property
    def loss(self) -> Real:
        """Attenuation in dB/m."""
        return DB_PER_NEPER * self.gamma.real

    @property
    def resistance(self) -> Real:
        """R in ohm/m, where R + jωL = γ z0."""
        return (self.gamma * self.z0).real

    @property
    def inductance(self) -> Real:
        """L in H/m."""
        return (self.gamma * self.z0).imag / angular(self.f)

    @property
    def conductance(self) -> Real:
        """G in S/m, where G + jωC = γ / z0."""
        return (self.gamma / self.z0).real

    @property
    def capacitance(self) -> Real:
        """C in F/m."""
        return (self.gamma / self.z0).imag / angular(self.f)

    def network(self, length: Quantity, *, z0: ArrayLike = 50) -> Network:
        """Return a length of the line between ports of impedance `z0`.

        `z0=line.z0` gives the matched line. A complex `z0` gives pseudo-waves, the waves that travel on a line.
        """
        ports = as_impedances(np.reshape(z0, (-1, 1)) if z0 is self.z0 else z0, len(self.f), 2)
        exponent = self.gamma * parse_quantity(length, "m")
        ratio = self.z0 / ports[:, 0]
        # The chain matrix times exp(−γl), which neither overflows on a long line nor cancels on a short one.
        sinh = -np.expm1(-2 * exponent) / 2
        denominator = 2 * (1 - sinh) + (ratio + 1 / ratio) * sinh
        reflection, transmission = (ratio - 1 / ratio) * sinh / denominator, 2 * np.exp(-exponent) / denominator
        s = matrices([[reflection, transmission], [transmission, reflection]])
        return at_ports(Network(self.f, s, ports[:, :1], name=self.name, warnings=self.warnings), ports)

    def __repr__(self) -> str:
        k = len(self.f) // 2
        return (
            f"<{type(self).__name__} {self.name!r}: {describe_grid(self.f)}; at {format_frequency(self.f[k])} "
            f"z0 {self.z0[k].real:.5g} ohm, eps_eff {self.eps_eff[k].real:.5g}, loss {self.loss[k]:.4g} dB/m>"
        )


def at_ports(network: Network, z0: Complex) -> Network:
    """Return a line's S-parameters, which are those of pseudo-waves, at the impedances that the user asked for."""
    if not is_real(z0):
        network = network.replace(wave_definition="pseudo")
    return network.renormalize(z0)


def effective_permittivity(gamma: Complex, omega: Real) -> Complex:
    return -((gamma * SPEED_OF_LIGHT / omega) ** 2)


def forward_root(gamma_squared: Complex) -> Complex:
    """Return the γ of the wave that goes forward, even where rounding leaves a lossless γ² below the branch cut."""
    root = np.sqrt(gamma_squared)
    return np.where(root.real + root.imag < 0, -root, root)


def telegrapher(f: Real, series: Complex, shunt: Complex, name: str, warnings: Sequence[str] = ()) -> Line:
    """Return the line with a series impedance Z and a shunt admittance Y a metre: γ = √(ZY), z0 = Z/γ."""
    gamma = forward_root(series * shunt)
    return Line(f, gamma, series / gamma, name=name, warnings=warnings)


def rlgc(
    f: ArrayLike,
    *,
    resistance: ArrayLike = 0,
    inductance: ArrayLike,
    conductance: ArrayLike = 0,
    capacitance: ArrayLike,
) -> Line:
    """Return the line with the given constants a metre, each a number or one a frequency."""
    grid = as_grid(f)
    jw = j_omega(grid)
    series = jw * not_negative(inductance, grid, "inductance") + not_negative(resistance, grid, "resistance")
    shunt = jw * not_negative(capacitance, grid, "capacitance") + not_negative(conductance, grid, "conductance")
    if not (series.all() and shunt.all()):
        raise NetworkError("A line needs resistance or inductance along it, and conductance or capacitance across it.")
    return telegrapher(grid, series, shunt, "RLGC line")
