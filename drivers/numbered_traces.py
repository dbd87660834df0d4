"""Traces on instruments that number them, sixteen to a channel."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

from vnakit.acquisition.sweep import Sweep

from .benchtop import Benchtop, Wave
from .readback import Readback

_MOST_TRACES = 16


class NumberedTraces(Benchtop):
    """Adds traces after the user's. Only if one source port's waves do not fit does it borrow the last of those."""

    correction = "SENS1:CORR:STAT"
    data_format = ("FORM:DATA", "REAL")
    axis = "SENS1:FREQ:DATA?"
    trigger = "TRIG:SING"
    selected_trace: str
    _users_traces = 1
    _first = 1

    @abstractmethod
    def definition(self, trace: int, wave: Wave) -> list[str]:
        """Return the commands that make a trace measure a wave."""

    @abstractmethod
    def present_definition(self, trace: int) -> list[str]:
        """Return the commands that would make a trace measure what it does now."""

    def apply(self, sweep: Sweep) -> Readback:
        if "traces" not in self.journal:
            self._users_traces = int(self.link.query_number("CALC1:PAR:COUN?"))
        return super().apply(sweep)

    def sources_per_trigger(self, ports: int) -> int:
        return max(1, min(ports, (_MOST_TRACES - self._users_traces) // (2 * ports)))

    def define_traces(self, waves: Sequence[Wave]) -> None:
        if "traces" not in self.journal:
            selected = int(self.link.query_number(self.selected_trace))
            restore = [f"CALC1:PAR:COUN {self._users_traces}", f"CALC1:PAR{selected}:SEL"]
            self.journal.note("traces", partial(self.commands, restore))
        self._first = min(self._users_traces, _MOST_TRACES - len(waves)) + 1
        self.command(f"CALC1:PAR:COUN {self._first + len(waves) - 1}")
        for trace, wave in enumerate(waves, self._first):
            if trace <= self._users_traces and f"trace {trace}" not in self.journal:
                self.journal.note(f"trace {trace}", partial(self.commands, self.present_definition(trace)))
            self.command(";:".join(self.definition(trace, wave)))
        traces = range(self._first, self._first + len(waves))
        self.watched.update(dict.fromkeys(["CALC1:PAR:COUN?", *(f"CALC1:PAR{trace}:DEF?" for trace in traces)]))

    def trace_query(self, index: int, wave: Wave) -> str:
        return f"CALC1:PAR{self._first + index}:SEL;:CALC1:DATA:SDAT?"
