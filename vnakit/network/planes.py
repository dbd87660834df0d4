"""The length of line by which a reference plane moves."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real, zeros
from vnakit.network.grid import per_port
from vnakit.units import DB_PER_NEPER

_MOST_NEPERS = 350  # a round trip through more than this overflows


def shift_exponents(
    f: Real,
    ports: int,
    *,
    delay: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    loss_frequency: float | None = None,
    length: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
) -> Complex:
    """Return γl, (F, N), of the line removed from each port. See `Network.shift_planes` for the arguments."""
    if (length is None) != (gamma is None):
        raise NetworkError("A shift by length needs both length (m) and gamma, the propagation constant (1/m).")
    if delay is None and loss is None and length is None:
        raise NetworkError("Say how far to shift the planes: give delay and loss, or length and gamma.")
    if loss_frequency is not None and (loss is None or not loss_frequency > 0):
        raise NetworkError("loss_frequency is the frequency, above zero, at which loss is stated: give both.")
    exponents = zeros(len(f), ports)
    if delay is not None:
        exponents += 2j * np.pi * f[:, None] * _real(delay, f, ports, "delay")
    if loss is not None:
        growth = 1.0 if loss_frequency is None else np.sqrt(f / loss_frequency)[:, None]
        exponents += _real(loss, f, ports, "loss") * growth / DB_PER_NEPER
    if length is not None and gamma is not None:
        by_frequency = np.reshape(gamma, (-1, 1)) if np.shape(gamma) == f.shape else gamma
        exponents += per_port(by_frequency, len(f), ports, "gamma") * _real(length, f, ports, "length")
    if (nepers := abs(exponents.real).max()) > _MOST_NEPERS:
        raise NetworkError(
            f"That line loses {nepers * DB_PER_NEPER:.3g} dB: check the units of loss, length and gamma."
        )
    return exponents


def _real(values: ArrayLike, f: Real, ports: int, name: str) -> Real:
    spread = per_port(values, len(f), ports, name)
    if spread.imag.any():
        raise NetworkError(f"{name} must be real, not complex.")
    return spread.real
