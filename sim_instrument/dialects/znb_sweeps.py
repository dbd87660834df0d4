"""The trigger system and the segment table of the Rohde & Schwarz analysers."""

from __future__ import annotations

import math

from sim_instrument import values
from sim_instrument.channel import Channel
from sim_instrument.commands import Setting, command
from sim_instrument.dialects.common import channel_setting
from sim_instrument.dialects.named import NamedTraces
from sim_instrument.parser import ScpiError


class Sweeps(NamedTraces):
    groups = channel_setting("SENSe#:SWEep:COUNt", values.within(1, 100_000), "groups")
    trigger_source = channel_setting(
        "TRIGger#[:SEQuence]:SOURce", values.choice("IMMediate EXTernal MANual"), "trigger"
    )
    measuring = Setting("CONFigure:CHANnel#:MEASure[:STATe]", values.switch, True)
    scope = Setting("INITiate[:IMMediate]:SCOPe", values.choice("ALL SINGle"), "SING")

    def free_running(self, channel: Channel) -> bool:
        return channel.trigger == "IMM" and self.setting_of("measuring", channel)

    def busy_until(self) -> float:
        # Nothing ever arrives at the trigger input.
        waiting = any(channel.armed and channel.trigger != "IMM" for channel in self.channels.values())
        return math.inf if waiting else super().busy_until()

    @command("INITiate#:CONTinuous?")
    def continuous(self, number: int) -> bool:
        return self.channel(number).mode == "CONT"

    @command("INITiate#:CONTinuous", values.switch)
    def set_continuous(self, number: int, on: bool) -> None:
        channel = self.channel(number)
        channel.mode, channel.running, channel.armed = "CONT" if on else "HOLD", None, 0

    @command("INITiate:CONTinuous:ALL", values.switch)
    def set_all_continuous(self, on: bool) -> None:
        for number in self.channels:
            self.set_continuous(number, on)

    @command("INITiate#[:IMMediate][:DUMMy]")
    def initiate(self, number: int) -> None:
        self._initiate([self.channel(number)] if self.scope == "SING" else list(self.channels.values()))

    @command("INITiate[:IMMediate]:ALL")
    def initiate_all(self) -> None:
        self._initiate(list(self.channels.values()))

    def _initiate(self, channels: list[Channel]) -> None:
        if any(channel.mode == "CONT" for channel in channels):
            raise ScpiError(-213, "the sweep is continuous")
        for channel in channels:
            channel.armed = 0 if channel.trigger == "IMM" else channel.groups
            if not channel.armed and self.setting_of("measuring", channel):
                self.trigger(channel, channel.groups)

    @command("*TRG")
    def trigger_by_hand(self) -> None:
        ready = [c for c in self.channels.values() if c.trigger == "MAN" and (c.armed or c.mode == "CONT")]
        if not ready:
            raise ScpiError(-211)
        for channel in ready:
            channel.armed = max(channel.armed - 1, 0)
            self.trigger(channel)

    @command("ABORt")
    def abort_all(self) -> None:
        for channel in self.channels.values():
            channel.armed, channel.running = 0, None

    @command("SENSe#:SWEep:STEP?")
    def step(self, number: int) -> float:
        channel = self.channel(number)
        return (channel.stop - channel.start) / max(channel.points - 1, 1)

    @command("SENSe#:SWEep:STEP", values.frequency)
    def set_step(self, number: int, step: float) -> None:
        with self.changing(number) as channel:
            channel.points = self.legal_points((channel.stop - channel.start) // max(step, 1) + 1)
            channel.stop = channel.start + step * (channel.points - 1)

    @command("SENSe#:SEGMent#:ADD")
    def add_segment(self, number: int, index: int) -> None:
        low, high = self.model.frequency
        start = self.segment(number, index - 1).stop if index > 1 else low
        self.insert_segment(number, index, self.new_segment(number, start, high, 51))

    def edit_segment(self, number: int, index: int, name: str, value: float) -> None:
        super().edit_segment(number, index, name, value)
        # Giving one segment its own bandwidth or power gives every segment its own.
        self.channel(number).segment_bandwidth |= name == "bandwidth"
        self.channel(number).segment_power |= name == "power"
