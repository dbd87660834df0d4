"""The trigger system and the segment table of the Keysight PNA."""

from __future__ import annotations

import math

import numpy as np

from sim_instrument import values
from sim_instrument.channel import Channel
from sim_instrument.commands import Setting, command
from sim_instrument.dialects.named import NamedTraces
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import Block

_SOURCES = values.choice("EXTernal IMMediate MANual")


class Sweeps(NamedTraces):
    def free_running(self, channel: Channel) -> bool:
        return self.trigger_source == "IMM"

    trigger_source = Setting("TRIGger[:SEQuence]:SOURce", _SOURCES, "IMM")

    @command("TRIGger[:SEQuence]:SOURce", _SOURCES)
    def set_trigger_source(self, source: str) -> None:
        self.trigger_source = source
        if source == "IMM":
            for channel in self.channels.values():
                self._use_triggers(channel, channel.armed)

    trigger_scope = Setting("TRIGger[:SEQuence]:SCOPe", values.choice("ALL CURRent"), "ALL")

    @command("INITiate#:CONTinuous", values.switch)
    def set_continuous(self, _: int, on: bool) -> None:
        self.set_trigger_source("IMM" if on else "MAN")

    @command("INITiate#:CONTinuous?")
    def continuous(self, _: int) -> bool:
        return self.trigger_source == "IMM"

    @command("SENSe#:SWEep:MODE?")
    def sweep_mode(self, number: int) -> str:
        return self.channel(number).mode

    @command("SENSe#:SWEep:MODE", values.choice("HOLD CONTinuous GROups SINGle"))
    def set_sweep_mode(self, number: int, mode: str) -> None:
        channel = self.channel(number)
        channel.running, channel.mode = None, mode
        channel.armed = {"SING": 1, "GRO": channel.groups}.get(mode, 0)
        if self.trigger_source == "IMM":
            self._use_triggers(channel, channel.armed)

    def _use_triggers(self, channel: Channel, count: int) -> None:
        if count:
            channel.armed = max(channel.armed - count, 0)
            self.trigger(channel, count)

    def sweep_ended(self, channel: Channel) -> None:
        if channel.mode != "CONT" and not channel.armed:
            channel.mode = "HOLD"

    def busy_until(self) -> float:
        # Nothing ever arrives at the trigger input.
        waiting = self.trigger_source == "EXT" and any(channel.armed for channel in self.channels.values())
        return math.inf if waiting else super().busy_until()

    @command("INITiate#[:IMMediate]")
    def initiate(self, number: int) -> None:
        if self.trigger_source != "MAN":
            raise ScpiError(-213, "the trigger source is not manual")
        self._use_triggers(self.channel(number), 1)

    @command("ABORt")
    def abort_all(self) -> None:
        for channel in self.channels.values():
            channel.armed, channel.running = 0, None
            self.sweep_ended(channel)

    @command("SENSe#:SEGMent#:ADD")
    def add_segment(self, number: int, index: int) -> None:
        start = self.segment(number, index - 1).stop if index > 1 else self.model.frequency[0]
        self.insert_segment(number, index, self.new_segment(number, start, start, 21, on=False))

    @command("SENSe#:SEGMent:LIST", values.choice("SSTOP CSPAN"), values.within(1, 20_001))
    def set_segment_list(self, number: int, form: str, count: int, *data: Argument) -> None:
        numbers = self.numbers(data)
        if len(numbers) % count or not 4 <= len(numbers) // count <= 7:
            raise ScpiError(-109, "each segment needs 4 to 7 numbers")
        segments = []
        for on, points, first, second, *more in numbers.reshape(count, -1).tolist():
            start, stop = (first, second) if form == "SSTOP" else (first - second / 2, first + second / 2)
            others = dict(zip(("bandwidth", "dwell", "power"), more, strict=False))
            segments.append(self.new_segment(number, start, stop, points, on=bool(on), **others))
        self.set_segments(number, segments)

    @command("SENSe#:SEGMent:LIST?", values.choice("SSTOP CSPAN"))
    def segment_list(self, number: int, form: str = "SSTOP") -> str | Block:
        rows = []
        for part in self.channel(number).segments:
            ends = (part.start, part.stop)
            stimulus = ends if form == "SSTOP" else (sum(ends) / 2, part.stop - part.start)
            rows.append(np.array([part.on, part.points, *stimulus, part.bandwidth, part.dwell, part.power]))
        return self.array(*rows)
