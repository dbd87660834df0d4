"""Keysight PNA, PNA-X, PNA-L, E5080, and the PXI and Streamline analysers that run the same program."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Segment
from vnakit.acquisition.terms import ErrorTerms
from vnakit.network.arrays import Real

from .benchtop import Term, Wave
from .named_traces import NamedTraces, trace_name

_PNA = re.compile(r"N52\d\d|E83[56]\d|E880\d", re.IGNORECASE)
_FACTORY_CORRECTED = re.compile(r"E508\d|P50\d\d|P93\d\d|M9[348]\d\d", re.IGNORECASE)


class Pna(NamedTraces):
    port_count = "SYST:CAP:HARD:PORT:COUN?"
    axis = "CALC1:X?"
    trigger = "SENS1:SWE:MODE SING"
    catalogue = "CALC1:PAR:CAT:EXT?"
    define = "CALC1:PAR:EXT"
    port_power = ("SOUR1:POW:COUP?", "SOUR1:POW{}")
    processing = ("SENS1:CORR:EXT", "CALC1:FSIM:STAT")  # port extensions, and the fixture simulator
    _cal_set = ""

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(
            re.match("Keysight|Agilent", identity.manufacturer, re.IGNORECASE)
            and (_PNA.match(identity.model) or _FACTORY_CORRECTED.match(identity.model))
        )

    def hold(self) -> None:
        self.set("SENS1:SWE:MODE", "HOLD")
        self.command("ABOR")
        self.set("TRIG:SOUR", "IMM")

    def factory_corrections(self) -> list[str]:
        return ["SYST:FCOR:CHAN1:COUP", "SYST:FCOR:CHAN1:RFR"] if _FACTORY_CORRECTED.match(self.identity.model) else []

    def terms_axis(self) -> str:
        return "SENS1:CORR:CSET:STIM?"

    def set_segments(self, segments: Sequence[Segment]) -> None:
        if "segments" not in self.journal:
            count = int(self.link.query_number("SENS1:SEGM:COUN?"))
            table = self.read_values("SENS1:SEGM:LIST? SSTOP") if count else np.empty(0)
            self.journal.note("segments", lambda: self._write_segments(count, table), of_calibration=True)
        self.set("SENS1:SEGM:POW:CONT", 0, of_calibration=True)
        self.set("SENS1:SEGM:BWID:CONT", 0, of_calibration=True)
        rows = [(1, points, start, stop) for start, stop, points in segments]
        self._write_segments(len(rows), np.ravel(rows))

    def _write_segments(self, count: int, table: Real) -> None:
        self.command("SENS1:SWE:TYPE LIN")
        if count:
            self.write_values(f"SENS1:SEGM:LIST SSTOP,{count},", table)
        else:
            self.command("SENS1:SEGM:DEL:ALL")

    def parameter(self, wave: Wave) -> str:
        return f"{wave.receiver}{wave.port},{wave.source}"

    def trace_query(self, index: int, wave: Wave) -> str:
        return f"CALC1:PAR:SEL '{trace_name(wave)}';:CALC1:DATA? SDATA"

    def term_address(self, term: Term) -> tuple[str, str]:
        name = term.named(("EDIR", "ERFT", "ESRM"), ("EXTLK", "ETRT", "ELDM"))
        return "SENS1:CORR:CSET:DATA", f"{name},{term.port},{term.source}"

    def begin_terms(self, terms: ErrorTerms) -> None:
        self.remove_traces()  # correction is turned on for the selected trace, which must be an S-parameter
        self._cal_set = f"vnakit_{datetime.now(UTC):%Y%m%d_%H%M%S_%f}"  # a new one, so that none is overwritten
        self.command(f"SENS1:CORR:CSET:CRE '{self._cal_set}'")

    def end_terms(self) -> None:
        self.commands(["SENS1:CORR:CSET:SAVE", f"SENS1:CORR:CSET:ACT '{self._cal_set}',1"])
