"""New results from stored measurements."""

from __future__ import annotations

import dataclasses
import tomllib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from vnakit.archive import parts
from vnakit.archive.entry import Entry, Result
from vnakit.archive.parts import Writer
from vnakit.archive.processing import Outcome, Processing
from vnakit.archive.results import Draft
from vnakit.archive.run_records import is_check
from vnakit.archive.shared import Shared
from vnakit.archive.store import Store
from vnakit.calibration.uncertainty.result import UncertainNetwork
from vnakit.errors import ArchiveError, VnakitError, warn

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit

_AROUND_A_DUT = ("left", "right", "shift", "passive")


class Recomputation:
    """Applies one change to entries, each in a transaction of its own, so that it can be stopped and run again."""

    def __init__(self, store: Store, shared: Shared, changes: dict[str, Any], calibration_name: str | None) -> None:
        Processing().changed(changes)  # refuses bad arguments before anything is stored
        self._store, self._shared = store, shared
        self._changes, self._calibration_name = changes, calibration_name
        self._successors: dict[str, str] | None = None  # the name that replaces each calibration's path

    def use_kit(self, kit: CalKit, entries: Sequence[Entry], *, named: bool) -> None:
        """Solve again, and store, the calibrations that the kit is meant for."""
        results = (entry.result for entry in entries)
        used = [result._tree["calibration"] for result in results if result and result.calibration_name]
        latest, text = self._shared.about(None)["calibration"], kit.to_toml()
        paths = list(dict.fromkeys(used if named else [*used, latest]))
        # An earlier call may have solved some and then been stopped, or have been given other entries.
        successors = {
            about["solved_from"]: about["name"]
            for about in map(self._shared.about, self._shared.names())
            if about["solved_from"] and self._shared.kit_text(about["calibration"]) == text
        }
        solved = {
            path: self._shared.prepare(self._shared.load(path).resolve(kit=kit))
            for path in (paths if named else self._meant_for(kit, paths))
            if path not in successors and self._shared.kit_text(path) != text
        }
        if solved:
            with self._store.writing() as root:
                for path, item in solved.items():
                    successors[path] = self._shared.put_calibration(root, item, latest=path == latest, solved_from=path)
        self._successors = successors

    def _meant_for(self, kit: CalKit, paths: list[str]) -> list[str]:
        """Return the calibrations made with a kit of this name, or all that have a kit if they share one."""
        texts = {path: self._shared.kit_text(path) for path in paths}
        kits = {path: tomllib.loads(text).get("name") for path, text in texts.items() if text is not None}
        if same_name := [path for path, name in kits.items() if name == kit.name]:
            return same_name
        if len(set(kits.values())) == 1:
            return list(kits)
        if not kits and len(paths) == 1:
            return paths
        found = ", ".join(map(repr, dict.fromkeys(kits.values()))) or "no kit"
        raise ArchiveError(
            f"It is not clear which calibrations in {self._store.name} the kit {kit.name!r} is meant for: they were "
            f"made with {found}. Name the entries to recompute."
        )

    def run(self, entries: Sequence[Entry], named: bool, progress: Callable[[int, int], None] | None) -> list[Entry]:
        changed, failures = [], []
        for done, entry in enumerate(entries, 1):
            try:
                plan = self._plan(entry, named)
                network = plan and self._compute(plan[0], entry)
            except VnakitError as error:
                failures.append(f"{entry.name!r}: {error}")
            else:
                if plan and network:
                    with self._store.writing() as root:
                        plan[1].write(root, parts.find(root, entry._path), Writer(), network)
                    changed.append(entry)
            if progress:
                progress(done, len(entries))
        if failures:
            more = [f"... and {len(failures) - 5} more."] if len(failures) > 5 else []
            summary = f"{len(changed)} recomputed, but {len(failures)} could not be, and keep what they had:"
            raise ArchiveError("\n".join([summary, *failures[:5], *more]))
        return changed

    def _compute(self, processing: Processing, entry: Entry) -> Outcome:
        """An uncertainty that the change leaves no inputs for is dropped with a warning, and never carried over."""
        from vnakit.calibration.uncertainty.propagation import NothingToPropagate

        try:
            outcome = processing.apply(entry.raw, entry.reverse, name=entry.name)
        except NothingToPropagate:
            if "uncertainty" in self._changes:
                raise
            outcome = processing.changed({"uncertainty": False}).apply(entry.raw, entry.reverse, name=entry.name)
        old = entry.result
        if isinstance(outcome, UncertainNetwork) or "uncertainty" in self._changes or not (old and old.has_uncertainty):
            return outcome
        doubt = warn("The earlier result had an uncertainty, but this one has none: there is nothing to propagate.")
        return outcome.replace(warnings=(*outcome.warnings, doubt))

    def _plan(self, entry: Entry, named: bool) -> tuple[Processing, Draft] | None:
        """Return what to do with an entry, or None if the change does not concern it or is already made."""
        old = entry.result
        changes, name = self._changes, self._calibration_name
        if not named and is_check(entry) and changes.keys() & _AROUND_A_DUT:
            changes = {key: value for key, value in changes.items() if key not in _AROUND_A_DUT}
            if changes.keys() <= {"interpolate"} and self._successors is None:
                return None
        calibrated = old is not None and old.calibration_name is not None
        if self._successors is not None:
            name = self._successors.get(old._tree["calibration"]) if old else None
            if name is None:
                return None
            changes = {**changes, "calibration": self._shared.load(self._shared.about(name)["calibration"])}
        elif "calibration" not in changes:
            if not named and (old is None or ("uncertainty" in changes and len(changes) == 1 and not calibrated)):
                return None
            name = old.calibration_name if old else None
        elif not (named or calibrated or entry.identity is not None):
            return None  # a network that was stored as a finished result
        processing = _processing_of(old, changes).changed(changes)
        draft = Draft(self._shared, processing, name)
        return None if old is not None and draft.repeats(old._tree) else (processing, draft)


def _processing_of(result: Result | None, replaced: dict[str, Any]) -> Processing:
    if result is None:
        return Processing()
    kept = {field.name for field in dataclasses.fields(Processing)} - {*replaced, "uncertainty"}
    return Processing(**{name: getattr(result, name) for name in kept}, uncertainty=result.uncertainty_inputs)
