"""Checks on the values and parts that elements are made of."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real
from vnakit.network.network import Network


def over_frequency(value: ArrayLike, f: Real, name: str) -> Complex:
    """Return a finite number, or one for each frequency, as (F,)."""
    try:
        values = np.broadcast_to(np.asarray(value, dtype=complex), f.shape)
    except (TypeError, ValueError):
        raise NetworkError(
            f"{name} must be a number, or one for each of the {len(f)} frequencies, not {value!r:.60}."
        ) from None
    if not np.isfinite(values).all():
        raise NetworkError(f"{name} must be a finite number.")
    return values


def real_over_frequency(value: ArrayLike, f: Real, name: str) -> Real:
    values = over_frequency(value, f, name)
    if values.imag.any():
        raise NetworkError(f"{name} must be real, not complex.")
    return values.real


def loss_as_ratio(decibels: ArrayLike, f: Real, name: str) -> Real:
    """Return the wave ratio of a loss in dB, where infinity lets nothing through."""
    if isinstance(decibels, float) and decibels == np.inf:
        return np.zeros(len(f))
    loss = real_over_frequency(decibels, f, name)
    if (loss < 0).any():
        raise NetworkError(f"{name} is a loss in dB and cannot be negative: give {-loss.min():g}, not {loss.min():g}.")
    return 10 ** (-loss / 20)


def require_ports(network: Network, ports: int, role: str) -> None:
    if not isinstance(network, Network) or network.nports != ports:
        example = ", such as vk.circuits.inductor(f, 1e-9)" if ports == 1 else ""
        raise NetworkError(f"{role} must be a {ports}-port network{example}, not {network!r:.80}.")
