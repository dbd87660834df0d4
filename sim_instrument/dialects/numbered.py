"""What the ENA, Copper Mountain and Anritsu analysers share: 16 channels, each with up to 16 numbered traces."""

from __future__ import annotations

from abc import abstractmethod

from sim_instrument import values
from sim_instrument.channel import Channel, Trace, s_parameter
from sim_instrument.commands import Setting, command
from sim_instrument.dialects.common import Benchtop
from sim_instrument.parser import ScpiError
from sim_instrument.scpi import Block

MAX_TRACES = 16


class NumberedTraces(Benchtop):
    data_format = Setting("FORMat:DATA", values.choice("ASCii REAL REAL32"), "ASC")

    def preset(self) -> None:
        super().preset()
        for number in range(1, self.max_channels + 1):
            channel = self.open_channel(number)
            channel.segments = [self.new_segment(number, channel.start, channel.start, 2)]
            self.set_trace_count(number, 1)

    @property
    def float_size(self) -> int:
        return {"ASC": 0, "REAL": 8, "REAL32": 4}[self.data_format]

    @property
    @abstractmethod
    def shown_count(self) -> int:
        """How many channels are on the screen. The others do not sweep."""

    @property
    def shown(self) -> list[Channel]:
        return [self.channels[number] for number in range(1, self.shown_count + 1)]

    def is_shown(self, channel: Channel) -> bool:
        return any(channel is other for other in self.shown)

    def preset_parameter(self, index: int) -> tuple[int, int]:
        """Return the receiver and the source of a new trace."""
        return index % self.bench.nports, index // self.bench.nports % self.bench.nports

    def trace(self, number: int, index: int) -> Trace:
        if index > len(self.channel(number).traces):
            raise ScpiError(-114, f"channel {number} has no trace {index}")
        return self.channel(number).traces[index - 1]

    @command("SYSTem:PRESet")
    def preset_keeping_format(self) -> None:
        self.changed = {name: value for name, value in self.changed.items() if name in ("data_format", "byte_order")}
        self.preset()

    @command("CALCulate#:PARameter:COUNt?")
    def count_traces(self, number: int) -> int:
        return len(self.channel(number).traces)

    @command("CALCulate#:PARameter:COUNt", values.count)
    def set_trace_count(self, number: int, count: float) -> None:
        channel, count = self.channel(number), round(self.limited(count, (1, MAX_TRACES)))
        del channel.traces[count:]
        for i in range(len(channel.traces), count):
            channel.traces.append(Trace(str(i + 1), i + 1, s_parameter(*self.preset_parameter(i))))
        if int(channel.selected or MAX_TRACES + 1) > count:
            channel.selected = "1"

    @command("CALCulate#:PARameter#:SELect")
    def select(self, number: int, index: int) -> None:
        self.channel(number).selected = self.trace(number, index).name

    @command("DISPlay:WINDow#:ACTivate")
    def activate_channel(self, number: int) -> None:
        if not self.is_shown(self.channel(number)):
            raise ScpiError(-221, f"channel {number} is not shown")
        self.active = number

    @command("SENSe#:FREQuency:DATA?")
    def frequencies(self, number: int) -> str | Block:
        return self.array(self.channel(number).f)

    @command("CALCulate#[:SELected]:DATA:SDATa?")
    def selected_data(self, number: int) -> str | Block:
        return self.trace_data(number, self.channel(number).trace().number)

    @command("CALCulate#[:SELected]:DATA:FDATa?")
    def selected_display(self, number: int) -> str | Block:
        return self.trace_display(number, self.channel(number).trace().number)

    def trace_data(self, number: int, index: int) -> str | Block:
        return self.array(*self.unformatted(self.channel(number), [self.trace(number, index)]))

    def trace_display(self, number: int, index: int) -> str | Block:
        """Return two numbers a point, whatever the format."""
        (shown,) = self.displayed(self.channel(number), [self.trace(number, index)])
        return self.array(shown.astype(complex))
