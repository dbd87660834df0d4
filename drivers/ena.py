"""Keysight ENA (E5071C and its kin), and Copper Mountain, which took over its commands."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Segment
from vnakit.acquisition.terms import ErrorTerms
from vnakit.network.arrays import Real

from .benchtop import Term, Wave
from .link import ScpiLink
from .numbered_traces import NumberedTraces


class Ena(NumberedTraces):
    port_count = "SERV:PORT:COUN?"
    port_power = ("SOUR1:POW:PORT:COUP?", "SOUR1:POW:PORT{}")
    processing = ("SENS1:CORR:EXT", "CALC1:FSIM:STAT")  # port extensions, and the fixture simulator
    selected_trace = "SERV:CHAN1:TRAC:ACT?"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"(Keysight|Agilent).*,E50[67]\d", f"{identity.manufacturer},{identity.model}", re.I))

    def hold(self) -> None:
        self.set("TRIG:SOUR", "BUS")
        self.command("ABOR")
        self.set("INIT1:CONT", 1)  # armed again after every sweep
        self.set_if_present("TRIG:SCOP", "ALL")  # or a trigger passes channel 1 by while another is the active one
        self.set_if_present("TRIG:POIN", 0)

    def factory_corrections(self) -> list[str]:
        return ["SYST:CORR"]

    def set_segments(self, segments: Sequence[Segment]) -> None:
        if "segments" not in self.journal:
            restore = partial(self._write_segments, self.read_values("SENS1:SEGM:DATA?"))
            self.journal.note("segments", restore, of_calibration=True)
        # The format's version, then five flags: by start and stop, and no IF bandwidth, power, delay or time.
        self._write_segments(np.concatenate([[5, 0, 0, 0, 0, 0, len(segments)], np.ravel(segments)]))

    def _write_segments(self, table: Real) -> None:
        self.write_values("SENS1:SEGM:DATA ", table)

    def definition(self, trace: int, wave: Wave) -> list[str]:
        receiver = f"R{wave.port}" if wave.receiver == "a" else "ABCD"[wave.port - 1]
        return [f"CALC1:PAR{trace}:DEF {receiver}", f"CALC1:PAR{trace}:SPOR {wave.source}"]

    def present_definition(self, trace: int) -> list[str]:
        parameter = self.link.query(f"CALC1:PAR{trace}:DEF?").partition("(")[0]  # Copper Mountain says R1(2)
        source = int(self.link.query_number(f"CALC1:PAR{trace}:SPOR?"))
        commands = [f"CALC1:PAR{trace}:DEF {parameter}", f"CALC1:PAR{trace}:SPOR {source}"]
        return commands[::-1] if parameter.upper().startswith("S") else commands  # an S-parameter names its source

    def term_address(self, term: Term) -> tuple[str, str]:
        return "SENS1:CORR:COEF", f"{term.named(('ED', 'ER', 'ES'), ('EX', 'ET', 'EL'))},{term.port},{term.source}"

    def begin_terms(self, terms: ErrorTerms) -> None:
        self.command(f"SENS1:CORR:COEF:METH:SOLT{len(terms.ports)} {','.join(map(str, sorted(terms.ports)))}")

    def end_terms(self) -> None:
        self.command("SENS1:CORR:COEF:SAVE")


class CopperMountain(Ena):
    def __init__(self, link: ScpiLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self.binary = "hislip" in link.address.lower()  # its raw socket carries text only
        if not self.binary:
            self.data_format = ("FORM:DATA", "ASC")

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match("CMT|Copper Mountain|Planar", identity.manufacturer, re.IGNORECASE))
