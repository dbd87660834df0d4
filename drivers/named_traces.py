"""Traces on instruments that name them, so that ours sit beside the user's own."""

from abc import abstractmethod
from collections.abc import Sequence

from .benchtop import Benchtop, Wave
from .scpi import quoted, unquoted

_PREFIX = "vnakit_"
_STAND_IN = "vnakit_s11"


def trace_name(wave: Wave) -> str:
    return f"{_PREFIX}{wave.receiver}{wave.port}_{wave.source}"


class NamedTraces(Benchtop):
    """Adds traces that are not displayed, and deletes them again, with any that a killed program left."""

    catalogue: str
    define: str
    _selected = ""

    @abstractmethod
    def parameter(self, wave: Wave) -> str:
        """Return the instrument's name for a wave."""

    def prepare(self) -> None:
        """Many commands need a selected trace, so a channel that has none gets a stand-in."""
        names = self._trace_names()
        if any(not _is_ours(name) for name in names):
            if "traces" not in self.journal:
                self._selected = unquoted(self.link.query("CALC1:PAR:SEL?"))
        else:
            self.journal.note("stand-in", lambda: self._delete([_STAND_IN]))
            if _STAND_IN not in map(str.lower, names):
                self.command(f"{self.define} '{_STAND_IN}','S11'")
        self._select_users_trace()

    def define_traces(self, waves: Sequence[Wave]) -> None:
        self.journal.note("traces", self.remove_traces)
        self.remove_traces()
        self.commands(f"{self.define} '{trace_name(wave)}','{self.parameter(wave)}'" for wave in waves)
        self.command(f"CALC1:PAR:SEL '{trace_name(waves[0])}'")
        self.watched[self.catalogue] = None

    def remove_traces(self) -> None:
        self._delete([name.lower() for name in self._trace_names() if _is_ours(name) and name.lower() != _STAND_IN])
        self._select_users_trace()

    def _trace_names(self) -> list[str]:
        fields = unquoted(self.link.query(self.catalogue)).split(",")
        return fields[::2] if len(fields) > 1 else []

    def _delete(self, names: list[str]) -> None:
        self.commands(f"CALC1:PAR:DEL {quoted(name)}" for name in self._trace_names() if name.lower() in names)

    def _select_users_trace(self) -> None:
        names = [name for name in self._trace_names() if not _is_ours(name)] or [_STAND_IN]
        known = self._selected.lower() in map(str.lower, names)
        self.command(f"CALC1:PAR:SEL {quoted(self._selected if known else names[0])}")


def _is_ours(name: str) -> bool:
    return name.lower().startswith(_PREFIX)
