"""Anritsu VectorStar. A ShockLine is recognised too, but not every one of these commands is known to exist there."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Segment
from vnakit.acquisition.terms import ErrorTerms
from vnakit.errors import warn
from vnakit.network.arrays import Complex

from .benchtop import Term, Wave
from .link import ScpiLink
from .numbered_traces import NumberedTraces
from .segment_table import SegmentTable

_SEGMENTS = SegmentTable("SENS1:FSEGM", "SENS1:FSEGM:CLE", "SENS1:FSEGM:ADD")
_SAME_LOAD_MATCH = 1e-3


class Anritsu(NumberedTraces):
    port_count = "SYST:PORT:COUN?"
    selected_trace = "CALC1:PAR:SEL?"
    sweep_type = "SENS1:SWE:TYP"
    segmented = "FSEGM"
    sweep_duration = "SENS1:SWE:TIM?"
    output = None
    off = "0"

    def __init__(self, link: ScpiLink, identity: Identity) -> None:
        link.write("LANG NATIVE")
        super().__init__(link, identity)

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"Anritsu.*,M[SE](46|78)", f"{identity.manufacturer},{identity.model}", re.I))

    def prepare(self) -> None:
        self.journal.note("local", partial(self.link.write, "RTL"))  # unchecked: any query takes the panel again
        self.set_if_present("FORM:DATA:HEAD", 1)  # with 2, blocks have no header

    def hold(self) -> None:
        self.set("SENS1:HOLD:FUNC", "HOLD")
        self.set("TRIG:SOUR", "AUTO")
        self.set_if_present("SENS1:SWE:CW", 0, of_calibration=True)

    def factory_corrections(self) -> list[str]:
        return ["FRCVCALON", "FRFCALON"]

    def power_headers(self) -> list[str]:
        return [f"SOUR1:POW:PORT{port}" for port in range(1, self.nports + 1)]

    def set_segments(self, segments: Sequence[Segment]) -> None:
        """Each segment has its own IF bandwidth and powers, so it is given the channel's."""
        shared = {"BWID": self.link.query("SENS1:BWID?")}
        shared |= {header.removeprefix("SOUR1:"): self.link.query(f"{header}?") for header in self.power_headers()}
        rows = [{"FREQ:FSTA": start, "FREQ:FSTO": stop, "SWE:POIN": n, **shared} for start, stop, n in segments]
        _SEGMENTS.replace(self, rows)

    def definition(self, trace: int, wave: Wave) -> list[str]:
        return [f"CALC1:PAR{trace}:DEF USR,{wave.receiver.upper()}{wave.port},1,PORT{wave.source}"]

    def present_definition(self, trace: int) -> list[str]:
        parameter = self.link.query(f"CALC1:PAR{trace}:DEF?")
        return [f"CALC1:PAR{trace}:DEF {parameter.replace('/', ',')}"]

    def term_address(self, term: Term) -> tuple[str, str]:
        name = term.named(("ED{0}", "ET{0}{1}", "EP{0}S"), ("EX{0}{1}", "ET{0}{1}", "EP{0}L"))
        return "SENS1:CORR:COEF", name.format(term.port, term.source)

    def begin_terms(self, terms: ErrorTerms) -> None:
        count = len(terms.ports)
        if count > 2 and (spread := _load_match_spread(terms.match)) > _SAME_LOAD_MATCH:
            warn(
                f"The {self.identity.model} keeps one load match for each port, but in these terms it varies by "
                f"{spread:.1e} with the source port. Its screen will be off by about that much."
            )
        node = "" if count == 4 else f"PORT{''.join(map(str, sorted(terms.ports)))}:"
        self.command(f"SENS1:CORR:COEF:{node}FULL{count}")


def _load_match_spread(match: Complex) -> float:
    loads = [np.delete(match[:, port], port, axis=1) for port in range(match.shape[1])]
    return max(abs(load - load[:, :1]).max() for load in loads)
