"""`UncertainNetwork`: S-parameters with their covariance and its budget."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from vnakit.calibration.uncertainty.intervals import Interval, element_covariances, polar_intervals
from vnakit.errors import NetworkError
from vnakit.network.arrays import Real, frozen
from vnakit.network.network import Network

Content = Literal["intervals", "covariance", "budget"]
_MOST_COLUMNS = 9


def variances_of(covariance: Real) -> Real:
    """Return the (F, N, N) sum of the variances of each element's real and imaginary part."""
    real, imaginary, _ = element_covariances(covariance)
    return real + imaginary


@dataclass(frozen=True, eq=False, repr=False)
class UncertainNetwork:
    """A corrected measurement with its uncertainty, as `Calibration.propagate` returns it.

    Attributes:
        covariance: (F, 2N², 2N²), of the real and the imaginary part of each element of S, row by row:
            re S11, im S11, re S12, im S12, re S21, ... Correlation between frequencies is not kept.
        budget: Each source's (F, N, N) share of `standard_uncertainty`, to first order, the largest first.
            The shares add in squares.
        notes: What was not counted, and what had no effect.
        draws: The number of Monte Carlo draws, or None if the propagation was linear.
    """

    network: Network
    covariance: Real
    budget: Mapping[str, Real] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    draws: int | None = None

    def __post_init__(self) -> None:
        shape = (len(self.network.f), *[2 * self.network.nports**2] * 2)
        if np.shape(self.covariance) != shape:
            raise NetworkError(f"This network's covariance has the shape {shape}, not {np.shape(self.covariance)}.")
        covariance = frozen(np.asarray(self.covariance, dtype=float).view())
        budget = {name: frozen(share.view()) for name, share in self.budget.items()}
        vars(self).update(covariance=covariance, budget=budget, notes=tuple(self.notes))

    @property
    def standard_uncertainty(self) -> Real:
        """(F, N, N) the rms size of each element's complex error: √(u²(re) + u²(im))."""
        return np.sqrt(np.maximum(variances_of(self.covariance), 0))

    def magnitude_interval(self, coverage: float = 0.95) -> Interval:
        """Return the low and the high end of |S|. It starts at zero where zero is within the coverage region."""
        return polar_intervals(self.network.s, self.covariance, coverage)[0]

    def db_interval(self, coverage: float = 0.95) -> Interval:
        """Return the low and the high end of 20 log10 |S|. The low end may be minus infinity."""
        with np.errstate(divide="ignore"):
            return Interval(*(20 * np.log10(end) for end in self.magnitude_interval(coverage)))

    def degree_interval(self, coverage: float = 0.95) -> Interval:
        """Return the ends of the phase, on either side of `network.degrees` and not wrapped; at most 180 from it."""
        return polar_intervals(self.network.s, self.covariance, coverage)[1]

    def write_csv(
        self,
        path: str | os.PathLike[str],
        *,
        content: Content = "intervals",
        coverage: float = 0.95,
        overwrite: bool = True,
    ) -> None:
        """Write values with their "intervals", the "budget", or the "covariance" in a certificate's form."""
        from vnakit.calibration.uncertainty.tables import write_table

        write_table(self, path, content, coverage, overwrite)

    def to_dict(self) -> dict[str, Any]:
        """Return each parameter's standard uncertainty and its budget, as rms over frequency, in plain values."""

        def by_name(values: Real) -> dict[str, float]:
            return {name: float(values[place]) for name, place in self.network.parameter_names.items()}

        total = self.standard_uncertainty
        return {
            "draws": self.draws,
            "rms": by_name(_rms(total)),
            "largest": by_name(total.max(axis=0)),
            "budget": {source: by_name(_rms(share)) for source, share in self.budget.items()},
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        figures = self.to_dict()
        names = list(figures["rms"])[:_MOST_COLUMNS]
        rows = {**figures["budget"], "combined": figures["rms"], "combined, at its largest": figures["largest"]}
        title = "Standard uncertainty, rms over frequency"
        width = max(map(len, [title, *rows]))
        lines = [title.ljust(width) + "".join(f"{name:>10}" for name in names)]
        for source, row in rows.items():
            cells = (f"{row[name]:.1e}" if row[name] > 1e-9 else "-" for name in names)
            lines.append(source.ljust(width) + "".join(f"{cell:>10}" for cell in cells))
        if len(names) < len(figures["rms"]):
            lines.append(f"These are the first {len(names)} of {len(figures['rms'])} parameters.")
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        how = "linear" if self.draws is None else f"{self.draws} draws"
        largest = self.standard_uncertainty.max()
        return f"<Uncertain{repr(self.network)[1:-1]}, standard uncertainty up to {largest:.2g} ({how})>"


def network_of(result: Network | UncertainNetwork) -> Network:
    return result.network if isinstance(result, UncertainNetwork) else result


def _rms(values: Real) -> Real:
    return np.sqrt(np.mean(values**2, axis=0))
