"""`Archive`: measurements, calibrations and results in one HDF5 file."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.archive import codec, layout, parts
from vnakit.archive.entry import Entry
from vnakit.archive.integrity import find_damage
from vnakit.archive.parts import Writer
from vnakit.archive.processing import Measurement, Outcome, Processing
from vnakit.archive.recompute import Recomputation
from vnakit.archive.results import Draft
from vnakit.archive.shared import Shared
from vnakit.archive.store import Store
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import ArchiveError, VnakitError, suggest
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration
    from vnakit.calibration.kits.kit import CalKit
    from vnakit.calibration.uncertainty.propagation import Fixture

Names = str | Entry | Iterable[str | Entry] | None
Progress = Callable[[int, int], None] | None
Annotations = Mapping[str, Any] | Callable[[Any], Mapping[str, Any]] | None

_ENTRIES_PER_READ = 100  # one opening of the file serves this many, and keeps a writer from merging only briefly
_LONGEST_NAME = 1000


class _NoEntry(ArchiveError, KeyError):
    __str__ = ArchiveError.__str__


class Archive(Mapping[str, Entry]):
    """A mapping of names to entries, in the order in which they were added. Nothing in it is ever overwritten.

    Once a call that adds has returned, its data survives a crash or a full disk.

    Args:
        mode: "a" creates the file or adds to it, and admits one writer at a time. "r" never writes, and may follow
            an archive that is being added to.
    """

    def __init__(self, path: str | os.PathLike[str], mode: Literal["a", "r"] = "a") -> None:
        if mode not in ("a", "r"):
            raise ArchiveError(f"An archive is opened with mode 'a' (add) or 'r' (read), not {mode!r}.")
        self.path = Path(path)
        self._store = Store(self.path)
        self._shared = Shared(self._store)
        if mode == "a":
            self._store.start_writing()
            weakref.finalize(self, self._store.stop_writing)
        else:
            len(self)  # refuses a missing, foreign or damaged file now

    def close(self) -> None:
        """Leave one plain HDF5 file, and let the next writer in. Reading goes on working."""
        self._store.stop_writing()

    def add(
        self,
        name: str,
        measurement: Measurement | UncertainNetwork,
        *,
        calibration: Calibration | str | None = None,
        reverse: Measurement | None = None,
        ports: Sequence[int] | None = None,
        left: Fixture | None = None,
        right: Fixture | None = None,
        shift: Mapping[str, Any] | None = None,
        interpolate: bool = False,
        passive: bool | None = None,
        uncertainty: bool | Mapping[str, Any] = False,
        metadata: Mapping[Any, Any] | None = None,
        annotations: Annotations = None,
        arrays: Mapping[str, Any] | None = None,
    ) -> Entry:
        """Store a measurement, its result, and everything that leads from the one to the other, all or nothing.

        If the result cannot be computed, the measurement is stored without it, and then the error is raised.

        Args:
            name: Any text that no entry has yet.
            measurement: Raw waves, raw ratios, or a finished network, which may have its uncertainty.
            calibration: Corrects it. A name picks one that is stored.
            reverse: The DUT turned round, for a one-path calibration.
            ports: Which of the calibration's ports the DUT was on, as in `Calibration.correct`.
            left: A fixture to remove after correcting, as in `deembed`. Likewise `right` and `passive`.
            shift: Arguments of `Network.shift_planes`, applied last.
            interpolate: Allow a calibration or fixtures on another grid.
            uncertainty: True, or further inputs, to store what `Calibration.propagate` returns.
            metadata: Numbers, text, dates, arrays and networks, in lists and dicts to any depth.
            annotations: Records of a workflow, kept apart from the metadata; or a function that makes them from the
                resulting network (an `UncertainNetwork` if it has an uncertainty), or from None if there is none.
            arrays: Further results by name.
        """
        self._store.require_writable()
        self._require_free(checked_name(name))
        finished = None
        if isinstance(measurement, UncertainNetwork):
            finished, measurement, uncertainty = measurement, measurement.network, False
        _require_measurement(measurement, "The measurement")
        if reverse is not None:
            _require_measurement(reverse, "reverse")
        calibration, calibration_name = self._resolve(calibration)
        processing = Processing(calibration, ports, shift=shift, interpolate=interpolate, passive=passive)
        processing = processing.changed({"left": left, "right": right, "uncertainty": uncertainty})
        if finished is not None and not (processing.does_nothing and reverse is None and ports is None):
            raise ArchiveError(
                "A result with its uncertainty is finished. To process it, add the raw sweep with uncertainty=True."
            )
        has_result = isinstance(measurement, Network) or not processing.does_nothing
        if not has_result and (arrays or ports is not None or processing.uncertainty is not None):
            raise ArchiveError(
                "uncertainty, arrays and ports belong to a result, and raw waves without a calibration have none."
            )
        draft = Draft(self._shared, processing, calibration_name)
        outcome = finished or (_attempt(name, processing, measurement, reverse) if has_result else None)
        failure = outcome if isinstance(outcome, Exception) else None
        if callable(annotations):
            try:
                annotations = annotations(outcome if failure is None else None)
            except Exception as error:
                annotations, failure = None, failure or error
        header = _header(name, measurement, reverse, metadata, annotations)
        sweeps = {"raw": measurement} if reverse is None else {"raw": measurement, "reverse": reverse}
        encoded = {link: codec.encode(sweep) for link, sweep in sweeps.items()}
        with self._store.writing() as root:
            self._require_free(name)  # another thread may have been quicker
            writer = Writer()
            group = writer.write(parts.find(root, layout.ENTRIES), codec.escape(name), header)
            for link, value in encoded.items():
                writer.write(group, link, value)
            parts.create_group(group, "results")
            if outcome is not None:
                draft.write(root, group, writer, outcome, arrays)
        if failure is not None:
            raise _with_note(failure, f"The measurement itself is stored in {self.path} as {name!r}: recompute it.")
        return self[name]

    def add_calibration(self, calibration: Calibration, name: str | None = None) -> str:
        """Store a calibration with its standards and kit, make it the latest, and return its name."""
        _require_calibration(calibration)
        name = None if name is None else checked_name(name)
        item = self._shared.prepare(calibration)
        with self._store.writing() as root:
            return self._shared.put_calibration(root, item, name, latest=True)

    def calibration(self, name: str | None = None) -> Calibration:
        """Return a calibration by name, or the latest."""
        return self._shared.load(self._shared.about(name)["calibration"])

    @property
    def calibration_names(self) -> list[str]:
        """The stored calibrations, oldest first."""
        return self._shared.names()

    @property
    def latest_calibration_name(self) -> str | None:
        return self._shared.about(None)["name"] if self._shared.names() else None

    def select(
        self, where: Mapping[Any, Any] | Callable[[Entry], bool] | None = None, /, **metadata: Any
    ) -> list[Entry]:
        """Return the entries whose metadata has the given values, as in `select(wafer=7)`. No bulk data is read.

        A value may be a function that tests the stored one. `where` gives further keys, or tests a whole entry.
        """
        if not (where is None or isinstance(where, Mapping) or callable(where)):
            raise ArchiveError(f"Select by keywords, as in select(wafer=7), a mapping or a function, not {where!r}.")
        wanted = {**where, **metadata} if isinstance(where, Mapping) else metadata
        return [
            entry
            for entry in self._entries(None)
            if all(key in entry.metadata and _matches(entry.metadata[key], value) for key, value in wanted.items())
            and (not callable(where) or where(entry))
        ]

    def recompute(
        self,
        names: Names = None,
        *,
        kit: CalKit | str | os.PathLike[str] | None = None,
        calibration: Calibration | str | None = None,
        left: Fixture | EllipsisType | None = ...,
        right: Fixture | EllipsisType | None = ...,
        shift: Mapping[str, Any] | EllipsisType | None = ...,
        interpolate: bool | None = None,
        passive: bool | None = None,
        uncertainty: bool | Mapping[str, Any] | None = None,
        progress: Progress = None,
    ) -> list[Entry]:
        """Add a new version of each result, from the stored measurement, and return the entries that gained one.

        What is left out stays as it was, and earlier versions are kept. An entry whose latest result already has
        these inputs is passed over. One that fails is reported at the end, after the others are done.

        Args:
            names: Names or entries. By default, all that the change concerns.
            kit: Solve each entry's calibration again, from its stored standards, with this kit.
            calibration: Use this calibration instead, or the stored one of this name.
            left: Another fixture, or None for none. Likewise `right` and `shift`.
            uncertainty: True to propagate it, other inputs, or False to stop. By default, as for the earlier result.
        """
        from vnakit.calibration.kits.kit import CalKit

        self._store.require_writable()
        if kit is not None and calibration is not None:
            raise ArchiveError("Give either a kit, to solve the stored calibrations again, or another calibration.")
        calibration, calibration_name = self._resolve(calibration)
        given: dict[str, Any] = {"left": left, "right": right, "shift": shift}
        optional = {
            "calibration": calibration,
            "interpolate": interpolate,
            "passive": passive,
            "uncertainty": uncertainty,
        }
        given |= {key: value for key, value in optional.items() if value is not None}
        changes = {key: value for key, value in given.items() if value is not ...}
        job = Recomputation(self._store, self._shared, changes, calibration_name)
        entries, named = list(self._entries(names)), names is not None
        if kit is not None:
            job.use_kit(kit if isinstance(kit, CalKit) else CalKit.load(kit), entries, named=named)
        return job.run(entries, named, progress)

    def export(
        self,
        target: str | os.PathLike[str],
        names: Names = None,
        *,
        version: int | None = None,
        overwrite: bool = False,
        progress: Progress = None,
    ) -> list[Path]:
        """Write results, by default the latest of every entry, and return the files.

        Args:
            target: A `.csv` file for one table with the metadata, a Touchstone file for one entry, or else a folder
                for one Touchstone file an entry. Touchstone files carry the provenance in comments, and an
                uncertainty goes beside its file as NAME.uncertainty.csv.
        """
        from vnakit.archive.export import export

        return export(list(self._entries(names)), Path(target), version, overwrite, progress, named=names is not None)

    def check(self, *, progress: Progress = None) -> list[str]:
        """Read everything, verify every checksum, and return a message for each damaged part."""
        return find_damage(self._store, self._shared, progress)

    def __getitem__(self, name: str) -> Entry:
        with self._store.reading():
            if name in self:
                return Entry(self._store, self._shared, name)
        raise _NoEntry(f"{self.path} has no entry {name!r}. {suggest(name, self)}")

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 (a miss would search all names for a hint)

    def __contains__(self, name: object) -> bool:
        with self._store.reading() as root:
            return isinstance(name, str) and parts.exists(parts.find(root, layout.ENTRIES), codec.escape(name))

    def __iter__(self) -> Iterator[str]:
        with self._store.reading() as root:
            return map(codec.unescape, parts.links_in_order(parts.find(root, layout.ENTRIES)))

    def __len__(self) -> int:
        with self._store.reading() as root:
            return len(parts.find(root, layout.ENTRIES))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # An archive is a handle on a file, so two are not compared entry by entry as mappings are.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"<Archive {self.path}, {'open to add' if self._store.writable else 'read-only'}>"

    def _entries(self, names: Names) -> Iterator[Entry]:
        given = self if names is None else [names] if isinstance(names, str | Entry) else names
        unique = list(dict.fromkeys(name.name if isinstance(name, Entry) else name for name in given))
        for start in range(0, len(unique), _ENTRIES_PER_READ):
            with self._store.reading():
                batch = [self[name] for name in unique[start : start + _ENTRIES_PER_READ]]
            yield from batch

    def _resolve(self, calibration: Calibration | str | None) -> tuple[Calibration | None, str | None]:
        if isinstance(calibration, str):
            return self.calibration(calibration), calibration
        if calibration is not None:
            _require_calibration(calibration)
        return calibration, None

    def _require_free(self, name: str) -> None:
        if name in self:
            raise ArchiveError(
                f"{self.path} already has an entry {name!r}, and nothing is overwritten. Use a new name."
            )


def is_file_of(archive: Archive, path: Path) -> bool:
    return path.exists() and path.samefile(archive._store.path)


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not 0 < len(name) <= _LONGEST_NAME:
        raise ArchiveError(f"A name is text of 1 to {_LONGEST_NAME} characters, not {name!r:.80}.")
    return name


def _require_measurement(value: object, subject: str) -> None:
    if not isinstance(value, RawSweep | Network):
        raise ArchiveError(
            f"{subject} must be a RawSweep or a Network, not {type(value).__name__}. Read a file with vk.read."
        )


def _require_calibration(value: object) -> None:
    if not hasattr(value, "to_record"):
        raise ArchiveError(f"Expected a Calibration, as from vk.solt or vk.calibrate, not {type(value).__name__}.")


def _attempt(name: str, processing: Processing, raw: Measurement, reverse: Measurement | None) -> Outcome | Exception:
    try:
        return processing.apply(raw, reverse, name=name)
    except Exception as error:
        return error


def _header(
    name: str, raw: Measurement, reverse: Measurement | None, metadata: object, annotations: object
) -> codec.Encoded:
    mappings = {"metadata": metadata, "annotations": annotations}
    for key, value in mappings.items():
        if not isinstance(value, Mapping | None):
            raise ArchiveError(f"{key} must be a mapping such as {{'wafer': 7}}, not {type(value).__name__}.")
    now = layout.now()
    return codec.encode(
        {
            "name": name,
            "time": codec.format_time(raw.time) if isinstance(raw, RawSweep) else now,
            "added": now,
            "software": layout.SOFTWARE,
            "has_reverse": reverse is not None,
            **{key: value or {} for key, value in mappings.items()},
        }
    )


def _with_note(error: Exception, note: str) -> Exception:
    if isinstance(error, VnakitError):
        error.args = (f"{error} {note}",)  # the command line prints only the message
    else:
        error.add_note(note)
    return error


def _matches(stored: object, wanted: object) -> bool:
    if callable(wanted):
        return bool(wanted(stored))
    if isinstance(stored, np.ndarray) or isinstance(wanted, np.ndarray):
        return np.array_equal(stored, wanted)  # type: ignore[arg-type]
    return stored == wanted
