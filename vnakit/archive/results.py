"""Writing a version of an entry's result."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from vnakit.archive import codec, layout, parts
from vnakit.archive.parts import Group, Writer
from vnakit.archive.processing import Outcome, Processing
from vnakit.archive.shared import Shared
from vnakit.calibration.uncertainty.result import UncertainNetwork, network_of


class Draft:
    """The inputs of a result, encoded before the transaction that stores them begins."""

    def __init__(self, shared: Shared, processing: Processing, calibration_name: str | None = None) -> None:
        self._shared, self._calibration_name = shared, calibration_name
        inputs = {"calibration": processing.calibration, "left": processing.left, "right": processing.right}
        self._items = {key: shared.prepare(value) for key, value in inputs.items() if value is not None}
        self._inputs = {
            **{key: self._items[key].path if key in self._items else None for key in inputs},
            "ports": processing.ports,
            "shift": processing.shift,
            "interpolate": processing.interpolate,
            "passive": processing.passive,
            "uncertainty_inputs": processing.uncertainty,
        }

    def repeats(self, stored: codec.Tree) -> bool:
        """Whether a stored result came from the same inputs, by the same release, and did not fail."""
        inputs = json.loads(codec.encode({**self._inputs, "software": layout.SOFTWARE, "error": None}).text)
        return all(stored.get(key) == value for key, value in inputs.items())

    def write(
        self,
        root: Group,
        entry: Group,
        writer: Writer,
        outcome: Outcome | Exception,
        arrays: Mapping[str, Any] | None = None,
    ) -> None:
        name = None
        for key, item in self._items.items():
            if key == "calibration":
                name = self._shared.put_calibration(root, item, self._calibration_name)
            else:
                self._shared.put(root, item)
        failed = isinstance(outcome, Exception)
        value = {
            "time": layout.now(),
            "software": layout.SOFTWARE,
            "calibration_name": name,
            **self._inputs,
            "error": (str(outcome) or type(outcome).__name__) if failed else None,
            "network": None if isinstance(outcome, Exception) else network_of(outcome),
            "uncertainty": _uncertainty_record(outcome) if isinstance(outcome, UncertainNetwork) else None,
            "arrays": dict(arrays or {}),
        }
        results = parts.find(entry, "results")
        result = writer.write(results, str(len(results) + 1), codec.encode(value))
        if not failed:
            # For other programs: the latest network is always at the same place.
            if parts.exists(entry, "network"):
                entry.unlink(b"network")
            parts.link(result, "network", entry, "network")


def _uncertainty_record(result: UncertainNetwork) -> dict[str, Any]:
    return {
        "covariance": result.covariance,
        "sources": list(result.budget),
        "budget": np.reshape(list(result.budget.values()), (-1, *result.network.s.shape)),
        "notes": list(result.notes),
        "draws": None if result.draws is None else int(result.draws),
    }
