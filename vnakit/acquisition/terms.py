"""Error terms in the form that analysers keep them."""

from dataclasses import dataclass

import numpy as np

from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, frozen
from vnakit.network.grid import as_grid
from vnakit.units import describe_grid


@dataclass(frozen=True, eq=False, repr=False)
class ErrorTerms:
    """The 3 N² terms of an N-port: three for one port, twelve for two.

    Each array is (F, N, N), and `[:, i, j]` is the term at `ports[i]` while `ports[j]` drives.

    Attributes:
        leakage: Directivity on the diagonal, isolation off it.
        tracking: Reflection tracking on the diagonal, transmission tracking off it.
        match: Source match on the diagonal, load match off it.
        ports: The analyser's port numbers, from 1. Empty means 1 to N.
    """

    f: Real
    leakage: Complex
    tracking: Complex
    match: Complex
    ports: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        f = as_grid(self.f)
        terms = {
            name: frozen(np.array(getattr(self, name), dtype=complex, order="F", ndmin=1))
            for name in ("leakage", "tracking", "match")
        }
        ports = tuple(self.ports) or tuple(range(1, terms["match"].shape[-1] + 1))
        shape = (len(f), len(ports), len(ports))
        for name, values in terms.items():
            if values.shape != shape or not np.isfinite(values).all():
                raise CalibrationError(f"The {name} terms must be finite and of shape {shape}; got {values.shape}.")
        vars(self).update(terms, f=f, ports=ports)

    def __repr__(self) -> str:
        return f"<ErrorTerms: ports {list(self.ports)}, {describe_grid(self.f)}>"
