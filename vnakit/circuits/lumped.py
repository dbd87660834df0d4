"""Resistors, inductors and capacitors as one-ports, and the two-ports that are built from one-ports."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.values import over_frequency, real_over_frequency, require_ports
from vnakit.errors import NetworkError
from vnakit.network import properties
from vnakit.network.arrays import Complex, Real, matrices
from vnakit.network.grid import as_grid
from vnakit.network.netlist import netlist
from vnakit.network.network import Network, as_impedances
from vnakit.units import describe_bands


def load(f: ArrayLike, impedance: ArrayLike | None = None, *, z0: ArrayLike = 50) -> Network:
    """A one-port of any impedance in ohms, by default z0."""
    grid = as_grid(f)
    return _one_port(grid, over_frequency(z0 if impedance is None else impedance, grid, "impedance"), 1, z0, "load")


def short(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """An ideal short circuit."""
    return _one_port(as_grid(f), 0, 1, z0, "short")


def open(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """An ideal open circuit."""
    return _one_port(as_grid(f), 1, 0, z0, "open")


def resistor(f: ArrayLike, resistance: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A resistor, in ohms, as a one-port. `series` and `shunt` make a two-port of it."""
    grid = as_grid(f)
    return _one_port(grid, real_over_frequency(resistance, grid, "resistance"), 1, z0, "resistor")


def inductor(f: ArrayLike, inductance: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """An inductor, in henries, as a one-port."""
    grid = as_grid(f)
    return _one_port(grid, 2j * np.pi * grid * real_over_frequency(inductance, grid, "inductance"), 1, z0, "inductor")


def capacitor(f: ArrayLike, capacitance: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A capacitor, in farads, as a one-port."""
    grid = as_grid(f)
    admittance = 2j * np.pi * grid * real_over_frequency(capacitance, grid, "capacitance")
    return _one_port(grid, 1, admittance, z0, "capacitor")


def _one_port(f: Real, voltage: Complex | Real | float, current: Complex | float, z0: ArrayLike, name: str) -> Network:
    """The impedance is voltage / current, kept apart so that an open is finite too."""
    reference = as_impedances(z0, len(f), 1)[:, 0]
    incident = voltage + reference * current
    if not incident.all():
        raise NetworkError(
            f"The {name} is −z0 at {describe_bands(f, incident == 0)}, so its reflection is infinite. Use another z0."
        )
    return Network(f, (voltage - reference.conj() * current) / incident, reference[:, None], name=name)


def series(*parts: Network) -> Network:
    """The two-port with these one-ports in its signal path, one after another. It keeps their z0."""
    return _ladder([(part, True) for part in parts], "series")


def shunt(*parts: Network) -> Network:
    """The two-port with each of these one-ports from its signal path to ground. It keeps their z0."""
    return _ladder([(part, False) for part in parts], "shunt")


def tee(left: Network, middle: Network, right: Network) -> Network:
    """The T of three one-ports: series, shunt, series."""
    return _ladder([(left, True), (middle, False), (right, True)], "tee")


def pi(left: Network, middle: Network, right: Network) -> Network:
    """The pi of three one-ports: shunt, series, shunt."""
    return _ladder([(left, False), (middle, True), (right, False)], "pi")


def _ladder(rungs: list[tuple[Network, bool]], name: str) -> Network:
    if not rungs:
        raise NetworkError(f"{name} needs at least one part, such as vk.circuits.inductor(f, 1e-9).")
    for part, _ in rungs:
        require_ports(part, 1, f"Each part given to {name}")
    parts = {f"part {n}": _place(part, in_series) for n, (part, in_series) in enumerate(rungs, 1)}
    nodes = [(f"part {n}.2", f"part {n + 1}.1") for n in range(1, len(rungs))]
    return netlist(parts, nodes, ports=["part 1.1", f"part {len(rungs)}.2"]).replace(name=name)


def _place(part: Network, in_series: bool) -> Network:
    """With z = (1 + Γ) / (1 − Γ), S11 is z / (z + 2) in series and −1 / (2z + 1) in shunt, in travelling waves."""
    travelling = part.renormalize(part.z0, wave_definition="travelling")
    sign = 1 if in_series else -1
    reflection = sign * travelling.s[:, 0, 0]
    with np.errstate(all="ignore"):
        s11 = (1 + reflection) / (3 - reflection)
    s = matrices([[sign * s11, 1 - s11], [1 - s11, sign * s11]])
    return travelling.replace(s=s, port_labels=()).renormalize(part.z0, wave_definition=part.wave_definition)


def tee_equivalent(network: Network, *, tolerance: float = 1e-6) -> tuple[Network, Network, Network]:
    """Return the three one-ports whose `tee` is this reciprocal two-port: Z11 − Z21, Z21 and Z22 − Z21.

    S21 and S12 may differ by `tolerance`, and their mean is used.
    """
    z = _made_reciprocal(network, tolerance).z
    arms = (z[:, 0, 0] - z[:, 1, 0], z[:, 1, 0], z[:, 1, 1] - z[:, 1, 0])
    left, middle, right = (_arm(network, arm, 1, n) for n, arm in enumerate(arms))
    return left, middle, right


def pi_equivalent(network: Network, *, tolerance: float = 1e-6) -> tuple[Network, Network, Network]:
    """Return the three one-ports whose `pi` is this reciprocal two-port: Y11 + Y21, −Y21 and Y22 + Y21."""
    y = _made_reciprocal(network, tolerance).y
    arms = (y[:, 0, 0] + y[:, 1, 0], -y[:, 1, 0], y[:, 1, 1] + y[:, 1, 0])
    left, middle, right = (_arm(network, 1, arm, n) for n, arm in enumerate(arms))
    return left, middle, right


def _made_reciprocal(network: Network, tolerance: float) -> Network:
    require_ports(network, 2, "What a T or pi stands for")
    if not (verdict := properties.reciprocal(network, tolerance=tolerance)):
        raise NetworkError(
            f"Only a reciprocal two-port has a T or pi equivalent, and this one is {verdict}. "
            "If that is measurement noise, raise the tolerance."
        )
    power = network.renormalize(network.z0, wave_definition="power")
    return power.replace(s=(power.s + power.s.mT) / 2, noise=None)


def _arm(network: Network, voltage: Complex | float, current: Complex | float, position: int) -> Network:
    z0 = network.z0[:, [position // 2]]
    arm = _one_port(network.f, voltage, current, z0, f"{('left', 'middle', 'right')[position]} arm")
    return arm.renormalize(z0, wave_definition=network.wave_definition).replace(warnings=network.warnings)
