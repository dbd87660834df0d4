"""Ideal lines, stubs and other two-ports. Losses and gains are in dB, phases in degrees."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.values import loss_as_ratio, over_frequency, real_over_frequency
from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import matrices
from vnakit.network.grid import as_grid
from vnakit.network.netlist import terminate
from vnakit.network.network import Network, as_impedances
from vnakit.network.planes import shift_exponents


def thru(f: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A direct connection of no length."""
    return Network.from_abcd(f, np.eye(2), z0, name="thru")


def impedance_step(f: ArrayLike, left: ArrayLike, right: ArrayLike) -> Network:
    """The plane where two lines meet, with each port referred to its own line's impedance."""
    grid = as_grid(f)
    z0 = np.stack([over_frequency(left, grid, "left"), over_frequency(right, grid, "right")], axis=1)
    return thru(grid, z0=z0).replace(name="impedance step")


def line(
    f: ArrayLike,
    delay: ArrayLike | None = None,
    *,
    impedance: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    loss_frequency: float | None = None,
    length: float | None = None,
    gamma: ArrayLike | None = None,
    z0: ArrayLike = 50,
) -> Network:
    """A uniform transmission line, given by delay and loss or by length and gamma.

    Args:
        delay: One-way, in seconds. A quarter wave at f0 is 1 / (4 f0).
        impedance: The line's own, in ohms. By default the z0 of port 1.
        loss: One-way, in dB. Flat, unless `loss_frequency` is given.
        loss_frequency: Where `loss` is stated, in hertz. Loss then grows with the root of frequency.
        length: In metres. Needs `gamma`.
        gamma: The propagation constant α + jβ in 1/m.
    """
    grid = as_grid(f)
    if (length is None) != (gamma is None) or (delay is None and length is None):
        raise NetworkError("A line needs a delay (s), or both a length (m) and gamma, its propagation constant (1/m).")
    if loss is not None:
        loss_as_ratio(loss, grid, "loss")
    exponent = shift_exponents(
        grid, 1, delay=delay, loss=loss, loss_frequency=loss_frequency, length=length, gamma=gamma
    )
    reference = as_impedances(z0, len(grid), 2)
    own = reference[:, 0] if impedance is None else over_frequency(impedance, grid, "impedance")
    transmission = np.exp(-exponent[:, 0])
    s = matrices([[0, transmission], [transmission, 0]])
    matched = Network(grid, s, own[:, None], wave_definition="travelling", name="line")
    return matched.renormalize(reference, wave_definition="power")


def stub(
    f: ArrayLike,
    delay: ArrayLike,
    *,
    end: Literal["open", "short"],
    impedance: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    loss_frequency: float | None = None,
    z0: ArrayLike = 50,
) -> Network:
    """An open or shorted `line`, as a one-port. `shunt` and `series` make a two-port of it."""
    reference = as_impedances(z0, len(as_grid(f)), 1)
    body = line(f, delay, impedance=impedance, loss=loss, loss_frequency=loss_frequency, z0=reference)
    return terminate(body, end).replace(name=f"{end} stub")


def transformer(f: ArrayLike, ratio: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """An ideal transformer with V1 = ratio × V2, so that a load on port 2 looks ratio² times larger."""
    grid = as_grid(f)
    turns = real_over_frequency(ratio, grid, "ratio")
    return Network.from_h(grid, matrices([[0, turns], [-turns, 0]]), z0, name="transformer")


def gyrator(f: ArrayLike, resistance: ArrayLike | None = None, *, z0: ArrayLike = 50) -> Network:
    """A gyrator: V2 = R I1 and V1 = −R I2. With R = z0, the default, S21 = 1 and S12 = −1."""
    grid = as_grid(f)
    matched = np.sqrt(as_impedances(z0, len(grid), 2).real.prod(axis=1))
    r = matched if resistance is None else real_over_frequency(resistance, grid, "resistance")
    return Network.from_z(grid, matrices([[0, -r], [r, 0]]), z0, name="gyrator")


def attenuator(f: ArrayLike, loss: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A matched attenuator. `attenuator_resistors` gives the parts to build one."""
    grid = as_grid(f)
    ratio = loss_as_ratio(loss, grid, "loss")
    return Network(grid, matrices([[0, ratio], [ratio, 0]]), z0, name="attenuator")


def phase_shifter(f: ArrayLike, degrees: ArrayLike, *, z0: ArrayLike = 50) -> Network:
    """A matched, reciprocal phase shifter. A positive angle lags, as a line does: S21 = exp(−jθ)."""
    grid = as_grid(f)
    turn = np.exp(-1j * np.radians(real_over_frequency(degrees, grid, "degrees")))
    return Network(grid, matrices([[0, turn], [turn, 0]]), z0, name="phase shifter")


def isolator(f: ArrayLike, *, loss: ArrayLike = 0, isolation: ArrayLike = math.inf, z0: ArrayLike = 50) -> Network:
    """A matched isolator that passes waves from port 1 to port 2."""
    grid = as_grid(f)
    s = matrices([[0, loss_as_ratio(isolation, grid, "isolation")], [loss_as_ratio(loss, grid, "loss"), 0]])
    return Network(grid, s, z0, name="isolator")


def amplifier(
    f: ArrayLike,
    gain: ArrayLike,
    *,
    isolation: ArrayLike = math.inf,
    s11: ArrayLike = 0,
    s22: ArrayLike = 0,
    delay: ArrayLike = 0,
    z0: ArrayLike = 50,
) -> Network:
    """A linear amplifier with |S21| = `gain` dB and |S12| = −`isolation` dB, both delayed by `delay` seconds."""
    grid = as_grid(f)
    turn = np.exp(-2j * np.pi * grid * real_over_frequency(delay, grid, "delay"))
    s21 = 10 ** (real_over_frequency(gain, grid, "gain") / 20) * turn
    s12 = loss_as_ratio(isolation, grid, "isolation") * turn
    s = matrices([[over_frequency(s11, grid, "s11"), s12], [s21, over_frequency(s22, grid, "s22")]])
    return Network(grid, s, z0, name="amplifier")


class PadResistors(NamedTuple):
    """The resistors of an attenuator in ohms, in the order that `tee` and `pi` take them."""

    left: float
    middle: float
    right: float


def attenuator_resistors(loss: float, *, topology: Literal["tee", "pi"] = "tee", z0: ArrayLike = 50) -> PadResistors:
    """Return the resistors of a pad of `loss` dB that is matched to z0, or to a pair of impedances.

    A matched pad of θ nepers has Z11 = z1 coth θ, Z22 = z2 coth θ and Z21 = √(z1 z2) / sinh θ. The pi is its dual.
    """
    if topology not in ("tee", "pi"):
        raise NetworkError(f"{topology!r} is not a kind of pad. {suggest(topology, ('tee', 'pi'))}")
    ends = as_impedances(z0, 1, 2)[0]
    if ends.imag.any() or not 0 < loss < 1000:
        raise NetworkError("A resistive pad needs a real z0, and a loss above 0 and below 1000 dB.")
    least = 20 * math.log10(math.exp(math.acosh(math.sqrt(ends.real.max() / ends.real.min()))))
    if loss < least:
        raise NetworkError(f"A pad between {ends[0].real:g} and {ends[1].real:g} ohm loses at least {least:.4f} dB.")
    nepers = loss * math.log(10) / 20
    first, second = ends.real if topology == "tee" else 1 / ends.real
    middle = math.sqrt(first * second) / math.sinh(nepers)
    arms = np.maximum([first / math.tanh(nepers) - middle, middle, second / math.tanh(nepers) - middle], 0)
    with np.errstate(divide="ignore"):
        return PadResistors(*(arms if topology == "tee" else 1 / arms).tolist())
