"""The way from a measurement to a result."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.deembedding.fixtures import deembed
from vnakit.errors import ArchiveError, suggest
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

Measurement = RawSweep | Network

_SHIFT_KEYS = tuple(inspect.signature(Network.shift_planes).parameters)[1:]


@dataclass(frozen=True, eq=False)
class Processing:
    """Correct, then remove fixtures, then shift planes. Each step may be left out."""

    calibration: Calibration | None = None
    ports: Sequence[int] | None = None
    left: Network | None = None
    right: Network | None = None
    shift: Mapping[str, Any] | None = None
    interpolate: bool = False
    passive: bool | None = None

    def __post_init__(self) -> None:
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

    @property
    def does_nothing(self) -> bool:
        return self.calibration is None and self.left is None and self.right is None and self.shift is None

    def apply(self, raw: Measurement, reverse: Measurement | None = None, *, name: str = "") -> Network:
        """Return the result, which is given `name` if it is new and has none."""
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
        if self.shift:
            network = network.shift_planes(**self.shift)
        return network if network is raw or network.name or not name else network.replace(name=name)
