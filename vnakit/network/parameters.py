"""Conversions between S and the other parameter sets, as functions over (F, N, N) arrays.

Z, Y, H, G and ABCD each map some port voltages and currents to the others. Voltages and currents are linear in the
waves, so one pair of functions serves them all. A result is non-finite at frequencies where it does not exist.
"""

from typing import Literal

import numpy as np

from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, add_to_diagonal, divide, invert, multiply, zeros
from vnakit.network.waves import SINGULAR, Reference

CircuitParameter = Literal["z", "y", "h", "g", "abcd"]


def _rows(kind: CircuitParameter, ports: int) -> tuple[list[int], list[int]]:
    """Return which rows of [V1..VN, I1..IN] the parameter matrix gives, and which it takes."""
    voltage, current = list(range(ports)), list(range(ports, 2 * ports))
    if kind in ("z", "y"):
        return (voltage, current) if kind == "z" else (current, voltage)
    half = half_of(ports, kind.upper())
    if kind == "abcd":
        return voltage[:half] + current[:half], voltage[half:] + current[half:]
    gives, takes = voltage[:half] + current[half:], current[:half] + voltage[half:]
    return (gives, takes) if kind == "h" else (takes, gives)


def half_of(ports: int, name: str) -> int:
    """Return the number of ports on each side of a network that has a left and a right."""
    if ports % 2:
        raise NetworkError(f"{name} parameters need a two-port, or as many ports left as right, not a {ports}-port.")
    return ports // 2


def s_to_circuit(s: Complex, waves: Reference, kind: CircuitParameter) -> Complex:
    points, ports, _ = s.shape
    gives, takes = _rows(kind, ports)
    # Dimensionless voltages and currents, so that one threshold tells a singular matrix at any z0.
    size = abs(waves.z0)
    state = zeros(points, 2 * ports, ports)
    state[:, :ports] = add_to_diagonal(s * (waves.z0 / size)[:, :, None], waves.zb / size)
    state[:, ports:] = add_to_diagonal(-s, 1)
    ampere = 1 / (waves.scale * (waves.z0 + waves.zb))
    units = np.concatenate([ampere * size, ampere], axis=1)
    inverse = invert(state[:, takes])
    if kind == "abcd":
        units[:, takes[ports // 2 :]] *= -1  # the chain matrix counts current out of the right side
        _blank_if_singular(inverse, blocks(s, ports // 2)[2])
    else:
        inverse[abs(inverse).max(axis=(1, 2)) > SINGULAR] = np.nan
    with np.errstate(all="ignore"):
        return multiply(state[:, gives], inverse) * (units[:, gives, None] / units[:, None, takes])


@np.errstate(all="ignore")
def _blank_if_singular(inverse: Complex, transmission: Complex) -> None:
    """Put NaN where a block of transmissions loses a mode to within rounding. One that is merely small is regular."""
    if transmission.shape[1] > 1:
        condition = abs(invert(transmission)).max(axis=(1, 2)) * abs(transmission).max(axis=(1, 2))
        inverse[~(condition < SINGULAR)] = np.nan


def circuit_to_s(matrix: Complex, waves: Reference, kind: CircuitParameter) -> Complex:
    points, ports, _ = matrix.shape
    gives, takes = _rows(kind, ports)
    state = zeros(points, 2 * ports, ports)
    state[:, gives] = matrix
    state[:, takes] = np.eye(ports)
    if kind == "abcd":
        state[:, takes[ports // 2 :]] *= -1
    voltage, current = state[:, :ports], state[:, ports:]
    scale, z0, zb = (coefficient[:, :, None] for coefficient in waves)
    return divide(scale * (voltage - zb * current), scale * (voltage + z0 * current))


def blocks(matrix: Complex, split: int) -> tuple[Complex, Complex, Complex, Complex]:
    """Return the blocks 11, 12, 21 and 22, the first `split` ports being side 1."""
    return matrix[:, :split, :split], matrix[:, :split, split:], matrix[:, split:, :split], matrix[:, split:, split:]


def join_blocks(m11: Complex, m12: Complex, m21: Complex, m22: Complex) -> Complex:
    size = m11.shape[1] + m22.shape[1]
    joined = zeros(len(m11), size, size)
    for target, block in zip(blocks(joined, m11.shape[1]), (m11, m12, m21, m22), strict=True):
        target[...] = block
    return joined


@np.errstate(all="ignore")
def s_to_t(s: Complex) -> Complex:
    """Return T, where [b1, a1] = T [a2, b2]; for a two-port T = [[−det S, S11], [−S22, 1]] / S21."""
    s11, s12, s21, s22 = blocks(s, half_of(s.shape[1], "T"))
    t22 = invert(s21)
    _blank_if_singular(t22, s21)
    t12 = multiply(s11, t22)
    return join_blocks(s12 - multiply(t12, s22), t12, -multiply(t22, s22), t22)


@np.errstate(all="ignore")
def t_to_s(t: Complex) -> Complex:
    t11, t12, t21, t22 = blocks(t, half_of(t.shape[1], "T"))
    s21 = invert(t22)
    s11 = multiply(t12, s21)
    return join_blocks(s11, t11 - multiply(s11, t21), s21, -multiply(s21, t21))
