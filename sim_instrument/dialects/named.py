"""What the PNA and the Rohde & Schwarz analysers share: traces that have names, and channels that come and go."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from sim_instrument import values
from sim_instrument.channel import Channel, Parameter, Trace
from sim_instrument.commands import Setting, command
from sim_instrument.dialects.common import Benchtop, channel_setting, power_sweep_end, segment_setting
from sim_instrument.parser import ScpiError

MAX_TRACES = 200


class NamedTraces(Benchtop):
    max_channels = 200

    @property
    def float_size(self) -> int:
        return self.changed.get("float_size", 0)

    def traces(self) -> Iterator[tuple[int, Trace]]:
        """Yield every trace, with the number of its channel."""
        return ((number, trace) for number, channel in self.channels.items() for trace in channel.traces)

    def find_trace(self, name: str) -> tuple[Channel, Trace]:
        for number, trace in self.traces():
            if trace.name == name:
                return self.channels[number], trace
        raise ScpiError(-224, f"no trace is named {name}")

    def add_trace(self, number: int, name: str, parameter: Parameter) -> Trace:
        taken = {trace.number for _, trace in self.traces()}
        if len(taken) >= MAX_TRACES:
            raise ScpiError(-225, f"there are {MAX_TRACES} traces")
        trace = Trace(name, next(free for free in itertools.count(1) if free not in taken), parameter)
        self.open_channel(number).traces.append(trace)
        return trace

    def remove_trace(self, channel: Channel, trace: Trace) -> None:
        channel.traces.remove(trace)
        if channel.selected == trace.name:
            channel.selected = None

    def remove_channel(self, number: int) -> None:
        for trace in list(self.channel(number).traces):
            self.remove_trace(self.channels[number], trace)
        del self.channels[number]
        if self.active == number:
            self.active = min(self.channels, default=1)

    @command("CALCulate#:PARameter:DELete:ALL")
    def delete_all(self, _: int) -> None:
        for number, trace in list(self.traces()):
            self.remove_trace(self.channels[number], trace)

    @command("CALCulate#:PARameter:SELect?")
    def selected(self, number: int) -> str:
        return self.quoted(self.channel(number).selected or "")

    @command("FORMat[:DATA]", values.choice("ASCii REAL"), values.integer)
    def set_format(self, kind: str, bits: int | None = None) -> None:
        if bits not in ((None, 32, 64) if kind == "REAL" else (None, 0)):
            raise ScpiError(-224, "expected ASC,0 or REAL,32 or REAL,64")
        self.changed.pop("float_size", None)
        if kind == "REAL":
            self.changed["float_size"] = (bits or 32) // 8

    @command("FORMat[:DATA]?")
    def data_format(self) -> str:
        return f"{'REAL' if self.float_size else 'ASC'},{self.spell(8 * self.float_size)}"

    @command("SENSe#:SEGMent#:COUNt?")
    def count_segments(self, number: int, _: int) -> int:
        return len(self.channel(number).segments)

    @command("SENSe#:SEGMent#:DELete")
    def delete_segment(self, number: int, index: int) -> None:
        unwanted = self.segment(number, index)
        self.set_segments(number, [segment for segment in self.channel(number).segments if segment is not unwanted])

    @command("SENSe#:SEGMent#:DELete:ALL")
    def delete_segments(self, number: int, _: int) -> None:
        self.set_segments(number, [])

    @command("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", values.dbm)
    def set_source_power(self, number: int, port: int, power: float) -> None:
        self.set_power(number, port, power)

    @command("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]?", values.limit)
    def source_power(self, number: int, port: int, end: float = 0) -> float:
        return self.power(number, port, end)

    output = Setting("OUTPut[:STATe]", values.switch, True)
    power_start = power_sweep_end("SOURce#:POWer#:STARt", "power_start")
    power_stop = power_sweep_end("SOURce#:POWer#:STOP", "power_stop")
    segment_on = segment_setting("SENSe#:SEGMent#[:STATe]", values.switch, "on")
    segment_start = segment_setting("SENSe#:SEGMent#:FREQuency:STARt", values.hertz, "start")
    segment_stop = segment_setting("SENSe#:SEGMent#:FREQuency:STOP", values.hertz, "stop")
    segment_points = segment_setting("SENSe#:SEGMent#:SWEep:POINts", values.count, "points")
    segment_bandwidth = segment_setting("SENSe#:SEGMent#:BWIDth[:RESolution]", values.hertz, "bandwidth")
    segment_power = segment_setting("SENSe#:SEGMent#:POWer#[:LEVel]", values.dbm, "power")
    own_bandwidth = channel_setting("SENSe#:SEGMent#:BWIDth[:RESolution]:CONTrol", values.switch, "segment_bandwidth")
    own_power = channel_setting("SENSe#:SEGMent#:POWer[:LEVel]:CONTrol", values.switch, "segment_power")
