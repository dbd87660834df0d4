"""Waves, voltages, currents and power at the ports of a network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real
from vnakit.network.grid import per_port
from vnakit.network.network import Network
from vnakit.network.waves import WaveDefinition


@dataclass(frozen=True, eq=False)
class PortSignals:
    """The state of ports, as rms phasors of one shape.

    Attributes:
        a: The incident waves, in √W.
        b: The outgoing waves.
        voltage: In volts.
        current: In amperes, flowing into the port.
    """

    a: Complex
    b: Complex
    voltage: Complex
    current: Complex

    @property
    def power(self) -> Real:
        """The watts that flow into each port, Re(V conj I). For power waves or a real z0, that is |a|² − |b|²."""
        return (self.voltage * self.current.conj()).real

    @classmethod
    def from_waves(
        cls, a: ArrayLike, b: ArrayLike, z0: ArrayLike = 50, *, wave_definition: WaveDefinition = "power"
    ) -> PortSignals:
        """Build from waves. The three arrays broadcast against each other."""
        incident, outgoing, (scale, forward, backward) = _aligned(a, b, z0, wave_definition)
        unit = 1 / (scale * (forward + backward))
        return cls(incident, outgoing, unit * (backward * incident + forward * outgoing), unit * (incident - outgoing))

    @classmethod
    def from_voltages(
        cls, voltage: ArrayLike, current: ArrayLike, z0: ArrayLike = 50, *, wave_definition: WaveDefinition = "power"
    ) -> PortSignals:
        """Build from voltages and currents. The three arrays broadcast against each other."""
        v, i, (scale, forward, backward) = _aligned(voltage, current, z0, wave_definition)
        return cls(scale * (v + forward * i), scale * (v - backward * i), v, i)


def drive(network: Network, a: ArrayLike) -> PortSignals:
    """Return the (F, N) signals at a network's ports for incident waves `a`: one a port, or (F, N).

    A port whose `a` is zero ends in its z0.
    """
    incident = per_port(a, len(network.f), network.nports, "a")
    outgoing = np.einsum("fij,fj->fi", network.s, incident)
    return PortSignals.from_waves(incident, outgoing, network.z0, wave_definition=network.wave_definition)


def _aligned(
    first: ArrayLike, second: ArrayLike, z0: ArrayLike, definition: WaveDefinition
) -> tuple[Complex, Complex, waves.Reference]:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(values, dtype=complex) for values in (first, second, z0)))
    except (TypeError, ValueError):
        raise NetworkError("The two signals and z0 must be numbers, or arrays whose shapes broadcast.") from None
    one, other, impedance = (array.copy() for array in arrays)
    if not (impedance.real > 0).all():
        raise NetworkError("A reference impedance needs a real part above zero.")
    flat = waves.reference(impedance.flatten(), waves.check_wave_definition(definition))
    return one, other, waves.Reference(*(coefficient.reshape(impedance.shape) for coefficient in flat))
