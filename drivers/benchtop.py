"""The way of working that bench analysers share: hold channel 1, add a trace for each wave, trigger, read."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from vnakit.acquisition.analyzer import Capabilities
from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Segment, Sweep
from vnakit.acquisition.terms import ErrorTerms
from vnakit.errors import InstrumentError, warn
from vnakit.network.arrays import Complex, Real, zeros
from vnakit.network.grid import grid_mismatch

from .base import Waves
from .link import ScpiLink, block
from .readback import Readback
from .scpi import ScpiDriver
from .waiting import Wait

_NOT_MEASURED = 9e37  # SCPI sends 9.91e37 for "not a number" and 9.9e37 for infinity
_TERMS = ("leakage", "tracking", "match")


class Wave(NamedTuple):
    """A receiver at `port` while `source` drives."""

    receiver: Literal["a", "b"]
    port: int
    source: int


class Term(NamedTuple):
    """An element of `ErrorTerms`: the term at `port` while `source` drives."""

    kind: str
    port: int
    source: int

    def named(self, reflection: Sequence[str], transmission: Sequence[str]) -> str:
        """Pick its name from the instrument's names for leakage, tracking and match."""
        return (reflection if self.port == self.source else transmission)[_TERMS.index(self.kind)]


class Benchtop(ScpiDriver):
    """A family gives its spelling in the class attributes, and its ways in the abstract methods."""

    capabilities = Capabilities(error_terms=True, upload=True)
    binary = True
    port_count: str
    axis: str
    trigger: str
    correction = "SENS1:CORR"
    data_format = ("FORM", "REAL,64")
    sweep_type = "SENS1:SWE:TYPE"
    segmented = "SEGM"
    sweep_duration = "SENS1:SWE:TIME?"
    output: str | None = "OUTP"
    off = "OFF"
    port_power: tuple[str, str] | None = None  # the query whether the ports are coupled, and one port's header
    processing: tuple[str, ...] = ()  # switches of what acts on the data even without correction

    def __init__(self, link: ScpiLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self.discard_errors()
        self.nports = int(link.query_number(self.port_count))
        self._may_switch_on = False
        self._state = ""
        self._duration = 0.0

    @abstractmethod
    def hold(self) -> None:
        """Stop sweeping, also in mid-sweep, so that only `trigger` starts a sweep."""

    @abstractmethod
    def set_segments(self, segments: Sequence[Segment]) -> None:
        """Fill the segment table, so that the channel's power and IF bandwidth hold in all of it."""

    @abstractmethod
    def define_traces(self, waves: Sequence[Wave]) -> None: ...

    @abstractmethod
    def trace_query(self, index: int, wave: Wave) -> str:
        """Return the query for the complex data of the trace that `define_traces` made from `waves[index]`."""

    @abstractmethod
    def term_address(self, term: Term) -> tuple[str, str] | None:
        """Return the header and arguments that read or write a term, or None if the instrument has no such term."""

    @abstractmethod
    def begin_terms(self, terms: ErrorTerms) -> None:
        """Make the instrument ready to take these terms."""

    def end_terms(self) -> None:
        """Put the terms that were written to use."""

    def prepare(self) -> None:
        """Do what the instrument needs before it takes any other command."""

    def factory_corrections(self) -> list[str]:
        """Return the switches of the corrections that come before the user's calibration, if the model has them."""
        return []

    def terms_axis(self) -> str:
        """Return the query for the frequencies of the error terms, which a calibration may keep apart."""
        return self.axis

    def power_headers(self) -> list[str]:
        """Return the settings that decide the power of all ports."""
        if self.port_power:
            coupled, header = self.port_power
            self.set_if_present("SOUR1:POW:SLOP:STAT", 0, of_calibration=True)
            if self.query_if_present(coupled) in ("0", "+0"):
                return [header.format(port) for port in range(1, self.nports + 1)]
        return ["SOUR1:POW"]

    def sources_per_trigger(self, ports: int) -> int:
        """Return for how many source ports the channel has room, at two traces a port for each."""
        return ports

    def _configure(self, sweep: Sweep) -> Sweep:
        self._may_switch_on = sweep.power is not None
        return super()._configure(sweep)

    def apply(self, sweep: Sweep) -> Readback:
        self.watched.clear()
        self.discard_errors()
        self.prepare()
        self.hold()
        self._set_format()
        self.set(self.correction, 0, of_calibration=True)
        for header in self.factory_corrections():
            self.set_if_present(header, self.off, of_calibration=True)
        for header in self.processing:
            self.set_if_present(header, 0)
        self.set("SENS1:AVER", 0)
        power = self.set_power(self.power_headers(), sweep.power)
        self._set_stimulus(sweep)
        self._switch_on()
        self.define_traces(self._batches(sweep)[0])
        self._duration = float(self.query_if_present(self.sweep_duration) or 0)
        readback = Readback(self.read_values(self.axis), self.link.query_number("SENS1:BWID?"), power)
        self._state = self._read_state()
        self.check("the settings")
        return readback

    def is_as_applied(self) -> bool:
        self.discard_errors()
        return self._read_state() == self._state

    def sweep_time(self, sweep: Sweep) -> float:
        return max(super().sweep_time(sweep), self._duration * self.nports) * len(self._batches(sweep))

    def measure(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        place = {port: k for k, port in enumerate(sweep.ports or ())}
        waves = Waves(zeros(len(f), len(place), len(place)), zeros(len(f), len(place), len(place)))
        batches = self._batches(sweep)
        for number, batch in enumerate(batches):
            if number:
                self.define_traces(batch)
            self.link.run(self.trigger, wait)
            self.check("the sweep")  # a refused trigger leaves the last sweep's data in place
            for index, wave in enumerate(batch):
                values = self.read_complex(self.trace_query(index, wave), len(f))
                getattr(waves, wave.receiver)[:, place[wave.port], place[wave.source]] = values
            if mismatch := grid_mismatch(f, self.read_values(self.axis, len(f))):
                raise InstrumentError(f"The frequencies changed during the sweep: {mismatch}. Measure again.")
            self.check("to hand over its data")  # after a refused selection, the wrong trace answers
        if len(batches) > 1:
            self.define_traces(batches[0])
        return waves

    def read_values(self, query: str, count: int | None = None) -> Real:
        return self.link.query_values(query, count, binary=self.binary)

    def read_complex(self, query: str, points: int) -> Complex:
        values = self.read_values(query, 2 * points)
        if not -_NOT_MEASURED < values.min() <= values.max() < _NOT_MEASURED:
            raise InstrumentError(f"The {self.identity.model} left points unmeasured in {query!r}. Measure again.")
        return values.view("<c16")

    def write_values(self, message: str, values: Real) -> None:
        """Send a command that ends in an array, in the present data format."""
        self.command(message, block(values) if self.binary else ",".join(map(repr, values.tolist())).encode())

    def read_terms(self, ports: tuple[int, ...]) -> ErrorTerms:
        self.discard_errors()
        self.prepare()
        if not self.link.query_flag(f"{self.correction}?"):
            raise InstrumentError(
                f"Correction is off on the {self.identity.model}, so it has no error terms in use. "
                "Calibrate it, or turn its correction on."
            )
        self._set_format()
        states = {header: self.query_if_present(f"{header}?") for header in self.factory_corrections()}
        if on := [header for header, state in states.items() if state not in (None, "0", "+0", "OFF")]:
            warn(
                f"The {self.identity.model} has its factory correction on ({', '.join(on)}), which acquire() turns "
                "off. These error terms come after it, so they may not suit raw sweeps."
            )
        f = self.read_values(self.terms_axis())
        arrays = {kind: zeros(len(f), len(ports), len(ports)) for kind in _TERMS}
        for kind, (i, port), (j, source) in product(_TERMS, enumerate(ports), enumerate(ports)):
            if address := self.term_address(Term(kind, port, source)):
                arrays[kind][:, i, j] = self.read_complex("{}? {}".format(*address), len(f))
        self.check("to hand over its error terms")
        return ErrorTerms(f, ports=ports, **arrays)

    def write_terms(self, terms: ErrorTerms) -> None:
        # Should the upload break off, half of the terms must not be put to use.
        self.journal.forget(self.correction)
        self.journal.note(self.correction, partial(self.command, f"{self.correction} 0"), of_calibration=True)
        self.begin_terms(terms)
        dropped = 0.0
        for kind, (i, port), (j, source) in product(_TERMS, enumerate(terms.ports), enumerate(terms.ports)):
            values = np.ascontiguousarray(getattr(terms, kind)[:, i, j])
            if address := self.term_address(Term(kind, port, source)):
                self.write_values("{} {},".format(*address), values.view(float))
            else:
                dropped = max(dropped, abs(values).max())
        self.end_terms()
        self.command(f"{self.correction} 1")
        if dropped:
            warn(f"The {self.identity.model} takes no isolation terms, so its screen keeps a leak of {dropped:.1e}.")

    def _batches(self, sweep: Sweep) -> list[list[Wave]]:
        """Return the waves of each trigger. The waves of one source port are never split."""
        ports = sweep.ports or ()
        receivers: tuple[Literal["a", "b"], ...] = ("a", "b")
        waves = [Wave(receiver, port, source) for source in ports for port in ports for receiver in receivers]
        size = 2 * len(ports) * self.sources_per_trigger(len(ports))
        return [waves[k : k + size] for k in range(0, len(waves), size)]

    def _set_format(self) -> None:
        self.set(*self.data_format)
        if self.binary:
            self.set("FORM:BORD", "SWAP")

    def _set_stimulus(self, sweep: Sweep) -> None:
        self.set(self.sweep_type, "LIN", of_calibration=True)  # other types hide the range or lock the table
        if sweep.if_bandwidth is not None:
            self.set("SENS1:BWID", f"{sweep.if_bandwidth:.12g}", of_calibration=True)
        self.watched["SENS1:BWID?"] = None
        if sweep.kind == "segmented":
            self.set_segments(sweep.segments)
        else:
            self.set_span(
                {"SENS1:FREQ:STAR": sweep.start, "SENS1:FREQ:STOP": sweep.stop, "SENS1:SWE:POIN": sweep.points},
                first=[f"{self.sweep_type} LIN"],
            )
        if sweep.kind != "linear":
            self.command(f"{self.sweep_type} {'LOG' if sweep.kind == 'log' else self.segmented}")

    def _switch_on(self) -> None:
        if self.output is None:
            return
        self.watched[f"{self.output}?"] = None
        if not self.link.query_flag(f"{self.output}?"):
            if not self._may_switch_on:
                raise InstrumentError(
                    f"The RF output of the {self.identity.model} is off. Give the sweep a power to have it turned on."
                )
            self.set(self.output, 1)

    def _read_state(self) -> str:
        return self.link.query(";:".join(self.watched))
