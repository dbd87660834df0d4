"""The noise parameters of a two-port."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real, frozen
from vnakit.network.grid import as_grid
from vnakit.units import describe_grid

if TYPE_CHECKING:
    from vnakit.network.network import Network


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Noise:
    """Noise parameters for a source at port 1, on their own frequencies and with their own reference impedance.

    Attributes:
        f: Rising frequencies in hertz.
        nf_min_db: The lowest noise figure, in dB.
        gamma_opt: The source reflection that gives it, referred to `z0`.
        rn: The equivalent noise resistance in ohms.
        z0: A resistance in ohms.
    """

    f: Real
    nf_min_db: Real
    gamma_opt: Complex
    rn: Real
    z0: float

    def __init__(self, f: ArrayLike, nf_min_db: ArrayLike, gamma_opt: ArrayLike, rn: ArrayLike, z0: float = 50) -> None:
        grid = as_grid(f)
        if np.iscomplexobj(z0) or not 0 < z0 < np.inf:
            raise NetworkError(f"Noise parameters need a real reference impedance above zero, not {z0}.")
        vars(self).update(f=grid, z0=float(z0))
        for name, values, kind in (
            ("nf_min_db", nf_min_db, float),
            ("gamma_opt", gamma_opt, complex),
            ("rn", rn, float),
        ):
            try:
                column = np.array(np.broadcast_to(values, grid.shape), dtype=kind)
            except (TypeError, ValueError):
                raise NetworkError(f"{name} must be a number, or one for each of {len(grid)} frequencies.") from None
            if not np.isfinite(column).all():
                raise NetworkError(f"{name} must be finite.")
            vars(self)[name] = frozen(column)

    def renormalize(self, z0: float) -> Noise:
        """Return the same noise, with `gamma_opt` referred to another resistance."""
        step = (z0 - self.z0) / (z0 + self.z0)
        return Noise(self.f, self.nf_min_db, (self.gamma_opt - step) / (1 - step * self.gamma_opt), self.rn, z0)

    def __repr__(self) -> str:
        lowest, highest = self.nf_min_db.min(), self.nf_min_db.max()
        return f"<Noise: {describe_grid(self.f)}, minimum noise figure {lowest:.3g} to {highest:.3g} dB>"


def warn_dropped(networks: Iterable[Network], operation: str) -> tuple[str, ...]:
    """Warn that the result of `operation` lacks the noise of its inputs, and return the messages to record."""
    return tuple(
        warn(
            f"{network.describe('The network')} has noise parameters, which do not carry through {operation}: "
            "the result has none. Remove them first with replace(noise=None) if you do not need them."
        )
        for network in networks
        if network.noise is not None
    )
