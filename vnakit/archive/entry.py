"""One stored measurement and its results. Bulk data is read when it is asked for, and is not kept."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Sweep
from vnakit.archive import codec, layout, parts
from vnakit.archive.parts import Damage, Part
from vnakit.archive.processing import Measurement
from vnakit.archive.shared import Shared
from vnakit.archive.store import Store
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import ArchiveError
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration


def entry_path(name: str) -> str:
    return f"/{layout.ENTRIES}/{codec.escape(name)}"


def held_still(entry: Entry) -> AbstractContextManager[object]:
    """Within it the file is opened once, and shows one version although another program recomputes."""
    return entry._store.reading()


def fixture_checksum(result: Result, side: str) -> str | None:
    """Return the start of the checksum of the left or right fixture, which works even if that is damaged."""
    return result._tree[side] and result._tree[side].rpartition("/")[2]


@dataclass(frozen=True, eq=False)
class Result:
    """One version of what was computed from a measurement, with all that went into it.

    Attributes:
        version: Counts from 1. `Archive.recompute` adds the next.
        time: When it was computed, in UTC.
        software: The release that computed it.
        error: Why there is no network, if computing failed.
        ports: Which of the calibration's ports the DUT was on, if that was stated.
        shift: The arguments of `Network.shift_planes`, applied last.
    """

    version: int
    time: datetime
    software: str
    calibration_name: str | None
    ports: tuple[int, ...] | None
    shift: dict[str, Any] | None
    interpolate: bool
    passive: bool | None
    warnings: tuple[str, ...]
    error: str | None
    _entry: Entry = field(repr=False)
    _tree: codec.Tree = field(repr=False)

    @property
    def network(self) -> Network:
        if self.error is not None:
            raise ArchiveError(
                f"{self._entry.name!r} was stored raw, because computing its result failed: {self.error} "
                "Use its `raw`, or recompute it."
            )
        return self._entry._load(f"results/{self.version}", "network")

    @property
    def has_uncertainty(self) -> bool:
        return self._tree.get("uncertainty") is not None

    @property
    def uncertainty(self) -> UncertainNetwork | None:
        """The network with its covariance and budget, if it was stored with them."""
        if not self.has_uncertainty:
            return None
        record = self._entry._load(f"results/{self.version}", "uncertainty")
        budget = dict(zip(record["sources"], record["budget"], strict=True))
        return UncertainNetwork(self.network, record["covariance"], budget, record["notes"], record["draws"])

    @property
    def uncertainty_inputs(self) -> dict[str, Any] | None:
        """The inputs that were given beyond the calibration's own. None if no propagation was asked for."""
        asked = self._tree.get("uncertainty_inputs") is not None
        return self._entry._load(f"results/{self.version}", "uncertainty_inputs") if asked else None

    @property
    def arrays(self) -> dict[str, Any]:
        """Further results by name."""
        return self._entry._load(f"results/{self.version}", "arrays")

    @property
    def calibration(self) -> Calibration | None:
        return self._shared("calibration")

    @property
    def left(self) -> Network | None:
        return self._shared("left")

    @property
    def right(self) -> Network | None:
        return self._shared("right")

    def _shared(self, key: str) -> Any:
        return None if self._tree[key] is None else self._entry._shared.load(self._tree[key])


class Entry:
    """A measurement in an archive. It can still be read after the archive is closed.

    Attributes:
        time: When the sweep ended, in UTC. For a `Network`, when it was added.
        metadata: The user's own.
        annotations: What vnakit recorded with it, such as the run and the verdict.
    """

    def __init__(self, store: Store, shared: Shared, name: str) -> None:
        self._store, self._shared, self._path = store, shared, entry_path(name)
        with store.reading() as root:
            part = Part(root, self._path)
            if part.tree["name"] != name:
                raise Damage(f"{self._path} holds the entry {part.tree['name']!r}")
            self._tree = part.tree
            self.name = name
            self.time = datetime.fromisoformat(part.tree["time"])
            self.metadata: dict[Any, Any] = part.load("metadata")
            self.annotations: dict[str, Any] = part.load("annotations")

    @property
    def raw(self) -> Measurement:
        """The measurement as it was given."""
        return self._load("raw")

    @property
    def reverse(self) -> Measurement | None:
        """The measurement of the DUT turned round, for a one-path calibration."""
        return self._load("reverse") if self._tree["has_reverse"] else None

    @property
    def identity(self) -> Identity | None:
        """The instrument. None for a `Network`."""
        tree = self._describe("raw").get("identity")
        return None if tree is None else codec.decode_identity(tree)

    @property
    def sweep(self) -> Sweep | None:
        """The instrument's settings, if they are known."""
        return codec.decode_sweep(self._describe("raw").get("sweep"))

    @property
    def results(self) -> tuple[Result, ...]:
        """Every version of the result, oldest first."""
        with self._store.reading():
            return tuple(map(self._result, range(1, self._versions() + 1)))

    @property
    def result(self) -> Result | None:
        """The latest version. None for raw waves that were stored without a calibration."""
        with self._store.reading():
            versions = self._versions()
            return self._result(versions) if versions else None

    @property
    def network(self) -> Network:
        """The latest result's S-parameters."""
        with self._store.reading():
            return self._chosen(None).network

    @property
    def uncertainty(self) -> UncertainNetwork | None:
        """The latest result with its covariance and budget, if it was stored with them."""
        result = self.result
        return None if result is None else result.uncertainty

    @property
    def calibration(self) -> Calibration | None:
        result = self.result
        return None if result is None else result.calibration

    @property
    def arrays(self) -> dict[str, Any]:
        result = self.result
        return {} if result is None else result.arrays

    def provenance(self, version: int | None = None) -> dict[str, Any]:
        """Return how a result came about, by default the latest, as plain values."""
        from vnakit.archive.provenance import trace

        return trace(self, version)

    def export(self, path: str | os.PathLike[str], *, version: int | None = None, overwrite: bool = False) -> None:
        """Write a result as `vk.write` does, with its provenance in the comments."""
        from vnakit.archive.export import write_entry

        write_entry(self, path, version, overwrite)

    def __str__(self) -> str:
        from vnakit.archive.provenance import as_lines

        return "\n".join(as_lines(self.provenance()))

    def __repr__(self) -> str:
        return f"<Entry {self.name!r} of {self._store.name}, {self.time:%Y-%m-%d %H:%M:%S %Z}>"

    def _chosen(self, version: int | None) -> Result:
        with self._store.reading():
            versions = self._versions()
            if not versions:
                raise ArchiveError(
                    f"{self.name!r} was stored without a calibration, so it has no result. Use its `raw`, or "
                    "recompute it with a calibration."
                )
            if version is not None and version not in range(1, versions + 1):
                raise ArchiveError(f"{self.name!r} has no version {version!r}: its latest is version {versions}.")
            return self._result(int(version or versions))

    def _versions(self) -> int:
        with self._store.reading() as root:
            return len(parts.find(root, f"{self._path}/results"))

    def _result(self, version: int) -> Result:
        with self._store.reading() as root:
            part = Part(root, f"{self._path}/results/{version}")
            tree = part.tree
            return Result(
                version=version,
                time=datetime.fromisoformat(tree["time"]),
                software=tree["software"],
                calibration_name=tree["calibration_name"],
                ports=tree["ports"] and tuple(tree["ports"]),
                shift=part.load("shift"),
                interpolate=tree["interpolate"],
                passive=tree["passive"],
                warnings=tuple(tree["network"]["warnings"]) if tree["network"] else (),
                error=tree["error"],
                _entry=self,
                _tree=tree,
            )

    def _describe(self, child: str) -> codec.Tree:
        with self._store.reading() as root:
            return Part(root, f"{self._path}/{child}").tree

    def _load(self, child: str, key: str | None = None) -> Any:
        with self._store.reading() as root:
            return Part(root, f"{self._path}/{child}").load(key)
