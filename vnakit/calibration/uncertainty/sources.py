"""Sources of uncertainty, each reduced to independent standard normal variables and what they change."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnakit.calibration.certificates import interpolate_covariance
from vnakit.calibration.uncertainty.chain import Changes
from vnakit.calibration.uncertainty.declared import Figure
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real


class Effect(NamedTuple):
    """Variables x add `scale * (x · basis)` to the number that `owner` knows as `key`."""

    owner: object
    key: Hashable
    basis: NDArray[Any]
    scale: Real | Complex | float = 1.0


class Source(NamedTuple):
    """Effects that share their variables, which is what correlates them. The budget adds up sources of one name."""

    name: str
    effects: Sequence[Effect]

    @property
    def size(self) -> int:
        return len(self.effects[0].basis)


@dataclass
class Inputs:
    """The sources, what the user should know about them, what was not declared, and what is to be warned of."""

    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, name: str, *effects: Effect) -> None:
        if any(effect.basis.any() and np.any(effect.scale) for effect in effects):
            self.sources.append(Source(name, effects))

    def unused(self, what: str, why: str) -> None:
        self.notes.append(f"The uncertainty of {what} has no effect: {why}.")


def changes_for(values: Iterable[tuple[Source, Real]]) -> Changes:
    """Return the changes that follow from the values of some sources' variables."""
    changes: dict[object, dict[Hashable, Any]] = {}
    for source, x in values:
        for owner, key, basis, scale in source.effects:
            change = (x @ basis.reshape(len(x), -1)).reshape(basis.shape[1:]) * scale
            own = changes.setdefault(owner, {})
            own[key] = own[key] + change if key in own else change
    return changes


def complex_basis(*patterns: Any) -> Complex:
    """Return a (2 P, 1, n, n) basis: a real and an imaginary variable for each of P matrices."""
    return np.array([[np.multiply(pattern, part)] for pattern in patterns for part in (1 + 0j, 1j)])


def element_basis(chosen: NDArray[np.bool_]) -> Complex:
    """Return a real and an imaginary variable for each chosen element of a matrix, row by row."""
    return complex_basis(*np.eye(chosen.size).reshape(-1, *chosen.shape)[chosen.ravel()])


def figure_at(figure: Figure, f: Real, subject: str) -> Real:
    """Return a figure as (F, 1, 1), or as (1, 1, 1) if it is constant."""
    if isinstance(figure, float):
        return np.full((1, 1, 1), figure)
    known = np.ascontiguousarray(figure[:, 0])
    return interpolate_covariance(known, figure[:, 1, None, None], f, f"The uncertainty of {subject}")


def spread_basis(spread: Figure | Mapping[str, Any], f: Real, nports: int, subject: str) -> Complex:
    """Return the (2 n², F, n, n) basis of S-parameters that have a figure or a covariance. F may be 1."""
    if not isinstance(spread, Mapping):
        return element_basis(np.ones((nports, nports), dtype=bool)) * figure_at(spread, f, subject)
    if spread["covariance"].shape[1] != 2 * nports**2:
        raise CalibrationError(f"The covariance given for {subject} is not that of a {nports}-port. Check the file.")
    covariance = interpolate_covariance(spread["f"], spread["covariance"], f, f"The covariance of {subject}")
    return covariance_basis(covariance, nports)


def covariance_basis(covariance: Real, nports: int) -> Complex:
    """Return the symmetric square root as a basis: unlike Cholesky's, it exists and is smooth at any rank."""
    distinct = covariance[:1] if (covariance == covariance[0]).all() else covariance
    variances, axes = np.linalg.eigh(distinct)
    root = (axes * np.sqrt(np.maximum(variances, 0))[:, None, :]) @ axes.transpose(0, 2, 1)
    return np.ascontiguousarray(root.transpose(1, 0, 2)).view(complex).reshape(-1, len(distinct), nports, nports)
