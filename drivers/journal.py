"""The record of what has been changed on an instrument, and how to put it back."""

from collections.abc import Callable
from typing import NamedTuple

from vnakit.errors import InstrumentError

from .wire import LinkError

_ATTEMPTS = 3


class _Entry(NamedTuple):
    undo: Callable[[], object]
    of_calibration: bool


class Journal:
    """Undo steps, run last to first. Each must be safe to run twice, since a fault may cut it short."""

    def __init__(self, drop_link: Callable[[], None]) -> None:
        self._drop_link = drop_link
        self._entries: dict[str, _Entry] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def note(self, name: str, undo: Callable[[], object], *, of_calibration: bool = False) -> None:
        """Record how to put a setting back, before changing it. The first record of a name holds.

        Args:
            of_calibration: Error terms are valid only with this setting, so it stays as it is after an upload.
        """
        self._entries.setdefault(name, _Entry(undo, of_calibration))

    def forget(self, name: str) -> None:
        self._entries.pop(name, None)

    def keep_calibration_settings(self) -> None:
        self._entries = {name: entry for name, entry in self._entries.items() if not entry.of_calibration}

    def undo(self) -> None:
        """Put everything back. A refused step does not stop the others; a dead link does, and they stay on record."""
        refusals = []
        for name, entry in reversed(list(self._entries.items())):
            error = self._attempt(entry)
            if isinstance(error, LinkError):
                raise error
            if error:
                refusals.append(str(error))
            del self._entries[name]
        if refusals:
            raise InstrumentError(" ".join(refusals))

    def _attempt(self, entry: _Entry) -> InstrumentError | None:
        for _ in range(_ATTEMPTS):
            try:
                entry.undo()
            except InstrumentError as error:
                failure = error
                self._drop_link()
            else:
                return None
        return failure
