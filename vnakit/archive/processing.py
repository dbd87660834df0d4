"""The way from a measurement to a result."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.calibration.uncertainty.result import UncertainNetwork, network_of
from vnakit.deembedding.fixtures import deembed
from vnakit.errors import ArchiveError, suggest
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

Measurement = RawSweep | Network
Outcome = Network | UncertainNetwork

_SHIFT_KEYS = tuple(inspect.signature(Network.shift_planes).parameters)[1:]


@dataclass(frozen=True, eq=False)
class Processing:
    """Correct, then remove fixtures, then shift planes. Each step may be left out.

    Attributes:
        uncertainty: None to propagate none, or else the inputs beyond the calibration's own.
    """

    calibration: Calibration | None = None
    ports: Sequence[int] | None = None
    left: Network | None = None
    right: Network | None = None
    shift: Mapping[str, Any] | None = None
    interpolate: bool = False
    passive: bool | None = None
    uncertainty: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.uncertainty is not None:
            from vnakit.calibration.uncertainty.declared import recipe_inputs

            vars(self).update(uncertainty=recipe_inputs(self.uncertainty))
        for side, fixture in (("left", self.left), ("right", self.right)):
            if not isinstance(fixture, Network | None):
                raise ArchiveError(f"{side} must be a Network, not {type(fixture).__name__}. Read a file with vk.read.")
        if not isinstance(self.shift, Mapping | None):
            raise ArchiveError("shift holds the arguments of Network.shift_planes, such as {'delay': [12e-12, 0]}.")
        for key in self.shift or {}:
            if key not in _SHIFT_KEYS:
                raise ArchiveError(f"A plane shift has no {key!r}. {suggest(key, _SHIFT_KEYS)}")
        vars(self).update(
            ports=None if self.ports is None else np.atleast_1d(self.ports).tolist(),
            shift=dict(self.shift) if self.shift else None,
            interpolate=bool(self.interpolate),
        )

    def changed(self, changes: Mapping[str, Any]) -> Processing:
        """Return a copy. A fixture may bring its covariance, and `uncertainty` may also be True or False."""
        fields, asked = dict(changes), changes.get("uncertainty", self.uncertainty)
        if isinstance(asked, bool):
            asked = (self.uncertainty or {}) if asked else None
        if not isinstance(asked, Mapping | None):
            raise ArchiveError(f"uncertainty is True, or further inputs such as {{'noise': 1e-4}}, not {asked!r:.80}.")
        inputs = dict(asked or {})
        for side in fields.keys() & {"left", "right"}:
            # A stored covariance is that of the fixture that it came with.
            if not isinstance(changes.get("uncertainty"), Mapping) and isinstance(inputs.get(side), Mapping):
                del inputs[side]
            if hasattr(fields[side], "covariance"):
                inputs.setdefault(side, fields[side])
                fields[side] = fields[side].network
        fields["uncertainty"] = None if asked is None else inputs
        return dataclasses.replace(self, **fields)

    @property
    def does_nothing(self) -> bool:
        return self.calibration is None and self.left is None and self.right is None and self.shift is None

    def apply(self, raw: Measurement, reverse: Measurement | None = None, *, name: str = "") -> Outcome:
        """Return the result, which is given `name` if it is new and has none."""
        result = self._plain(raw, reverse) if self.uncertainty is None else self._propagated(raw, reverse)
        network = network_of(result)
        if network is raw or network.name or not name:
            return result
        network = network.replace(name=name)
        return dataclasses.replace(result, network=network) if isinstance(result, UncertainNetwork) else network

    def _propagated(self, raw: Measurement, reverse: Measurement | None) -> UncertainNetwork:
        if self.calibration is None:
            raise ArchiveError("Uncertainty is propagated through a calibration, but none was given.")
        return self.calibration.propagate(raw, reverse, **{k: v for k, v in vars(self).items() if k != "calibration"})

    def _plain(self, raw: Measurement, reverse: Measurement | None) -> Network:
        if self.calibration is not None:
            network = self.calibration.correct(raw, reverse, ports=self.ports, interpolate=self.interpolate)
        elif reverse is not None or self.ports is not None:
            raise ArchiveError("reverse and ports tell a calibration how to correct, but no calibration was given.")
        elif isinstance(raw, Network):
            network = raw
        else:
            raise ArchiveError("Raw waves need a calibration before fixtures can be removed or planes shifted.")
        if self.left is not None or self.right is not None:
            network = deembed(network, self.left, self.right, passive=self.passive, interpolate=self.interpolate)
        return network.shift_planes(**self.shift) if self.shift else network
