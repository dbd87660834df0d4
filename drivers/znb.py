"""Rohde & Schwarz ZNB, ZNA and ZVA, and their kin."""

import re
from collections.abc import Sequence

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Segment
from vnakit.acquisition.terms import ErrorTerms

from .benchtop import Term, Wave
from .named_traces import NamedTraces, trace_name
from .segment_table import SegmentTable

_SEGMENTS = SegmentTable("SENS1:SEGM", "SENS1:SEGM:DEL:ALL", "SENS1:SEGM{}:ADD")
_PER_SEGMENT = ("SENS1:SEGM:POW:CONT", "SENS1:SEGM:BWID:CONT")


class Znb(NamedTraces):
    port_count = "INST:PORT:COUN?"
    axis = "CALC1:DATA:STIM?"
    trigger = "INIT1:IMM"
    catalogue = "CALC1:PAR:CAT?"
    define = "CALC1:PAR:SDEF"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"Rohde.*,Z(N[ABCDL]|V[ABT])", f"{identity.manufacturer},{identity.model}", re.I))

    @property
    def _is_zva(self) -> bool:
        """The older generation turns its factory calibration off, where the newer reads around it."""
        return self.identity.model.upper().startswith("ZV")

    def hold(self) -> None:
        self.set("INIT1:CONT", 0)
        self.set("TRIG1:SOUR", "IMM")
        self.set("SENS1:SWE:COUN", 1)

    def factory_corrections(self) -> list[str]:
        return ["SENS1:CORR:FACT"] if self._is_zva else []

    def terms_axis(self) -> str:
        return "SENS1:CORR:STIM?"

    def set_segments(self, segments: Sequence[Segment]) -> None:
        if "segments" not in self.journal and _SEGMENTS.count(self):
            for header in _PER_SEGMENT:  # writing a segment's own value turns these on, so they are put back last
                self.remember(header, of_calibration=True)
        rows = [{"FREQ:STAR": start, "FREQ:STOP": stop, "SWE:POIN": points} for start, stop, points in segments]
        _SEGMENTS.replace(self, rows, others=("BWID", "POW", "STAT"))
        self.commands(f"{header} 0" for header in _PER_SEGMENT)

    def parameter(self, wave: Wave) -> str:
        return f"{wave.receiver.upper()}{wave.port}D{wave.source}"

    def trace_query(self, index: int, wave: Wave) -> str:
        return f"CALC1:PAR:SEL '{trace_name(wave)}';:CALC1:DATA? {'SDAT' if self._is_zva else 'UCD'}"

    def term_address(self, term: Term) -> tuple[str, str] | None:
        name = term.named(("DIRECTIVITY", "REFLTRACK", "SRCMATCH"), ("", "TRANSTRACK", "LOADMATCH"))
        load = 0 if term.port == term.source else term.port
        return ("SENS1:CORR:CDAT", f"'{name}',{term.source},{load}") if name else None

    def begin_terms(self, terms: ErrorTerms) -> None:
        if self.address.upper().startswith("GPIB"):
            self.set("SYST:COMM:GPIB:RTER", "EOI")  # or an LF byte ends the block
        method = "FOP" if len(terms.ports) == 1 else "TOSM"
        self.command(f"SENS1:CORR:COLL:METH:DEF 'vnakit',{method},{','.join(map(str, sorted(terms.ports)))}")
        self.command("SENS1:CORR:COLL:SAVE:SEL:DEF")
