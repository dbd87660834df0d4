"""The cal sets of the Keysight PNA: error terms stored under a name."""

from __future__ import annotations

import copy
import re
from typing import Any

from sim_instrument import values
from sim_instrument.bench import Bench
from sim_instrument.channel import Channel
from sim_instrument.commands import command
from sim_instrument.correction import CalSet, Kind, Term
from sim_instrument.dialects.named import NamedTraces
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import Block

MAX_CAL_SETS = 100
_STIMULUS = ("start", "stop", "cw", "points", "kind", "segments", "bandwidth", "powers")
_ONE_PORT_TERMS: dict[str, Kind] = {"EDIR": "leakage", "ERFT": "tracking", "ESRM": "match"}
_TERMS: dict[str, Kind] = {**_ONE_PORT_TERMS, "EXTLK": "leakage", "ETRT": "tracking", "ELDM": "match"}
_TERM = (values.choice(" ".join(_TERMS)), values.integer, values.integer)


class CalSets(NamedTraces):
    def __init__(self, bench: Bench, *, realtime: bool) -> None:
        self._cal_sets: dict[str, tuple[CalSet, dict[str, Any]]] = {}  # on its disk: a preset leaves them
        super().__init__(bench, realtime=realtime)

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"cal_sets": list(self._cal_sets)}

    def calibrate(self) -> None:
        super().calibrate()
        for number, channel in self.channels.items():
            self.calibration_of(channel).name = f"CH{number}_CALREG"
            self._store(channel, self.calibration_of(channel))

    def _term(self, name: str, receiver: int, source: int) -> Term:
        if name not in _ONE_PORT_TERMS and receiver == source:
            raise ScpiError(-224, f"{name} lies between two ports")
        return Term(_TERMS[name], self.port(receiver), self.port(receiver if name in _ONE_PORT_TERMS else source))

    def _store(self, channel: Channel, cal_set: CalSet) -> None:
        self._cal_sets[cal_set.name] = cal_set, {name: copy.deepcopy(getattr(channel, name)) for name in _STIMULUS}

    def _stored(self, name: str) -> tuple[CalSet, dict[str, Any]]:
        if name not in self._cal_sets:
            raise ScpiError(-224, f"no cal set is named {name}")
        return self._cal_sets[name]

    @command("SENSe#:CORRection[:STATe]", values.switch)
    def set_correcting(self, number: int, on: bool) -> None:
        self.channel(number).trace()
        super().set_correcting(number, on)

    @command("SENSe#:CORRection:CSET:CREate", values.string)
    def create_cal_set(self, number: int, name: str) -> None:
        if not re.fullmatch(r"\w+", name) or name in self._cal_sets:
            raise ScpiError(-224, "a cal set needs a name of its own, of letters, digits and underscores")
        if len(self._cal_sets) >= MAX_CAL_SETS:
            raise ScpiError(-225, f"there are {MAX_CAL_SETS} cal sets")
        self.channel(number).draft = CalSet(self.channel(number).f, name=name)

    @command("SENSe#:CORRection:CSET:DATA", *_TERM)
    def write_term(self, number: int, name: str, receiver: int, source: int, *data: Argument) -> None:
        channel, term = self.channel(number), self._term(name, receiver, source)
        cal_set = channel.draft or self.calibration_of(channel)
        cal_set.write(term, self.complex_numbers(data))
        cal_set.ports = tuple(sorted({*cal_set.ports, term.receiver, term.source}))

    @command("SENSe#:CORRection:CSET:DATA?", *_TERM)
    def read_term(self, number: int, name: str, receiver: int, source: int) -> str | Block:
        cal_set = self.channel(number).draft or self.calibration_of(self.channel(number))
        return self.array(cal_set.read(self._term(name, receiver, source), cal_set.f))

    @command("SENSe#:CORRection:CSET:STIMulus?", values.within(0, 2))
    def cal_set_axis(self, number: int, _: int = 0) -> str | Block:
        """Without a frequency offset, the source (0), response (1) and primary (2) frequencies are the same."""
        return self.array((self.channel(number).draft or self.calibration_of(self.channel(number))).f)

    @command("SENSe#:CORRection:CSET:SAVE")
    def save_cal_set(self, number: int) -> None:
        channel = self.channel(number)
        self._store(channel, channel.draft or self.calibration_of(channel))
        channel.draft = None

    @command("SENSe#:CORRection:CSET:ACTivate", values.string, values.switch)
    def activate_cal_set(self, number: int, name: str, with_stimulus: bool) -> None:
        cal_set, stimulus = self._stored(name)
        if cal_set.missing() or not cal_set.ports:
            raise ScpiError(-221, "the cal set lacks error terms")
        with self.changing(number) as channel:
            if with_stimulus:
                vars(channel).update(copy.deepcopy(stimulus))
            elif not cal_set.covers(channel.f):
                raise ScpiError(-221, "the sweep goes beyond the calibration")
        channel.calibration, channel.correcting = cal_set, cal_set.covers(channel.f)

    @command("SENSe#:CORRection:CSET:ACTivate?", values.choice("NAME"))
    def active_cal_set(self, number: int, _: str = "") -> str:
        cal_set = self.channel(number).calibration
        return self.quoted(cal_set.name if cal_set else "No Calset Selected")

    @command("SENSe#:CORRection:CSET:DEACtivate")
    def deactivate_cal_set(self, number: int) -> None:
        self.channel(number).calibration, self.channel(number).correcting = None, False

    @command("SENSe#:CORRection:CSET:CATalog?", values.choice("NAME"))
    def list_cal_sets(self, number: int, _: str = "") -> str:
        return self.quoted(*self._cal_sets)

    @command("SENSe#:CORRection:CSET:DELete", values.string)
    def delete_cal_set(self, _: int, name: str) -> None:
        if any(channel.calibration is self._stored(name)[0] for channel in self.channels.values()):
            raise ScpiError(-221, "the cal set is in use")
        self._cal_sets.pop(name, None)
