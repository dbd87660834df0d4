"""Lines of several conductors over a common ground, from their RLGC matrices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, angular, j_omega, symmetric_matrices
from vnakit.circuits.lines.line import at_ports, effective_permittivity, forward_root
from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real, divide, frozen, invert, multiply
from vnakit.network.grid import as_grid
from vnakit.network.network import Network, as_impedances
from vnakit.network.parameters import join_blocks
from vnakit.units import describe_grid, parse_quantity


@dataclass(frozen=True, eq=False, repr=False)
class MulticonductorLine:
    """N conductors, by their N modes, the fastest first at each frequency.

    Attributes:
        f: (F,) frequencies in hertz.
        gamma: (F, N) the modes' propagation constants in 1/m.
        voltages: (F, N, N) with the conductors' voltages of mode k in column k.
        currents: (F, N, N) the currents that go with those voltages in a forward wave.
    """

    f: Real
    gamma: Complex
    voltages: Complex
    currents: Complex

    @property
    def z0(self) -> Complex:
        """(F, N, N) the characteristic impedance matrix: V = z0 I for any forward wave."""
        return divide(self.voltages, self.currents)

    @property
    def eps_eff(self) -> Complex:
        """(F, N) each mode's effective permittivity."""
        return effective_permittivity(self.gamma, angular(self.f)[:, None])

    def network(self, length: Quantity, *, z0: ArrayLike = 50) -> Network:
        """Return the 2N-port in which conductor k runs from port k to port N + k."""
        lost = -np.expm1(-self.gamma * parse_quantity(length, "m"))[:, None, :]

        def reflection(voltage: Complex, current: Complex) -> Complex:
            return divide(voltage - 50 * current, voltage + 50 * current)

        # Drive both ends alike, then oppositely. Only decaying exponentials appear, so any length is stable.
        alike = reflection(self.voltages * (2 - lost), self.currents * lost)
        opposite = reflection(self.voltages * lost, self.currents * (2 - lost))
        near, far = (alike + opposite) / 2, (alike - opposite) / 2
        line = Network(self.f, join_blocks(near, far, far, near), name="multiconductor line")
        return at_ports(line, as_impedances(z0, *line.z0.shape))

    def __repr__(self) -> str:
        return f"<MulticonductorLine: {self.gamma.shape[1]} conductors, {describe_grid(self.f)}>"


def multiconductor(
    f: ArrayLike,
    *,
    resistance: ArrayLike | None = None,
    inductance: ArrayLike,
    conductance: ArrayLike | None = None,
    capacitance: ArrayLike,
) -> MulticonductorLine:
    """Return the line with the given symmetric matrices a metre, each (N, N) or (F, N, N).

    Capacitance and conductance are in Maxwell's form, Q = C V, with negative elements off the diagonal. The line obeys
    dV/dz = −Z I and dI/dz = −Y V, so its modes are the eigenvectors of ZY, with the eigenvalues γ².
    """
    grid = as_grid(f)
    henry = _constants(inductance, grid, "inductance", None)
    size = henry.shape[1]
    farad = _constants(capacitance, grid, "capacitance", size)
    mutual = farad[:, ~np.eye(size, dtype=bool)]
    if (mutual > 1e-3 * farad.max()).any():
        raise NetworkError(
            "capacitance must be in Maxwell's form: minus each mutual capacitance off the diagonal, and on it the sum "
            "of a conductor's capacitances to ground and to all the others."
        )
    jw = j_omega(grid)[:, None, None]
    series, shunt = jw * henry, jw * farad
    if resistance is not None:
        series += _constants(resistance, grid, "resistance", size)
    if conductance is not None:
        shunt += _constants(conductance, grid, "conductance", size)
    squares, voltages = np.linalg.eig(multiply(series, shunt))
    gamma = forward_root(squares.astype(complex))
    order = gamma.imag.argsort(axis=1)
    gamma, voltages = np.take_along_axis(gamma, order, 1), np.take_along_axis(voltages, order[:, None, :], 2)
    currents = multiply(invert(series), voltages * gamma[:, None, :])
    return MulticonductorLine(grid, frozen(gamma), frozen(voltages.astype(complex)), frozen(currents))


def _constants(values: ArrayLike, f: Real, name: str, size: int | None) -> Real:
    stack = symmetric_matrices(values, f, name)
    if size not in (None, stack.shape[1]):
        raise NetworkError(f"{name} is for {stack.shape[1]} conductors, but inductance is for {size}.")
    lowest = np.linalg.eigvalsh(stack.real)[:, 0]
    stores = name in ("inductance", "capacitance")
    if stack.imag.any() or (lowest <= 0 if stores else lowest < -1e-9 * abs(stack).max()).any():
        raise NetworkError(
            f"{name} must be real and positive {'' if stores else 'semi'}definite, as a passive line's is. Check "
            "that its mutual terms are smaller than those on its diagonal."
        )
    return stack.real
