"""Keysight PNA and E5080."""

from __future__ import annotations

import copy
import re
from typing import Any

import numpy as np

from sim_instrument import values
from sim_instrument.channel import REFERENCE, TEST, Channel, Parameter, Receiver, Trace, s_parameter
from sim_instrument.commands import Setting, accessors, command, constant, ignored
from sim_instrument.dialects.common import FORMATS, Benchtop, channel_setting, sweep_type, trace_setting
from sim_instrument.dialects.pna_cal_sets import CalSets
from sim_instrument.dialects.pna_sweeps import Sweeps
from sim_instrument.display import touchstone_columns, touchstone_order
from sim_instrument.parser import ScpiError
from sim_instrument.scpi import Block

_CATALOGUE = values.choice("NORMal DISPlay DEFine")


class Pna(Sweeps, CalSets):
    no_error = '+0,"No error"'

    def preset(self) -> None:
        super().preset()
        self.open_channel(1).selected = self.add_trace(1, "CH1_S11_1", s_parameter(0, 0)).name
        self._windows = {1: {1: "CH1_S11_1"}}

    def open_channel(self, number: int) -> Channel:
        new = number not in self.channels
        channel = super().open_channel(number)
        if new:
            channel.segments = [self.new_segment(number, channel.start, channel.stop, 21, on=False)]
        return channel

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"windows": copy.deepcopy(self._windows)}

    @property
    def little_endian(self) -> bool:
        return self.byte_order == "SWAP"

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        return port == parameter.source and self.setting_of("coupler_correction", channel) == "AUTO"

    coupler_correction = Setting("SYSTem:FCORrection:CHANnel#:COUPler[:STATe]", values.choice("OFF AUTO"), "OFF")
    options = constant("*OPT?", '"419"')
    byte_order = Setting("FORMat:BORDer", values.choice("NORMal SWAPped"), "NORM")
    snp_format = Setting("MMEMory:STORe:TRACe:FORMat:SNP", values.choice("MA DB RI AUTO"), "AUTO")
    screen_on = Setting("DISPlay:ENABle", values.switch, True)
    local = ignored("SYSTem:LOCal")
    autoscale = ignored("DISPlay:WINDow#[:TRACe#]:Y[:SCALe]:AUTO")
    kind = sweep_type("SENSe#:SWEep:TYPE", "LINear LOGarithmic POWer CW SEGMent")
    average_mode = channel_setting("SENSe#:AVERage:MODE", values.choice("POINt SWEep"), "average_mode")
    groups = channel_setting("SENSe#:SWEep:GROups:COUNt", values.within(1, 2_000_000), "groups")
    trace_format = trace_setting("CALCulate#:FORMat", values.choice(FORMATS), "format")
    trace_delay = trace_setting("CALCulate#:CORRection:EDELay[:TIME]", values.delay, "delay")
    slope = channel_setting("SOURce#:POWer[:LEVel]:SLOPe", values.slope, "slope")
    sloped = channel_setting("SOURce#:POWer[:LEVel]:SLOPe:STATe", values.switch, "sloped")
    # No delay or fixture can be defined, so these two change no data.
    port_extensions = Setting("SENSe#:CORRection:EXTension[:STATe]", values.switch, False)
    fixturing = Setting("CALCulate#:FSIMulator:STATe", values.switch, False)
    coupling = accessors(
        "SOURce#:POWer:COUPle", values.switch, lambda self, n: self.channel(n).coupled_power, Benchtop.couple_power
    )

    @command("SYSTem:PRESet")
    def preset_keeping_format(self) -> None:
        self.changed = {name: value for name, value in self.changed.items() if name in ("float_size", "byte_order")}
        self.preset()

    @command("SYSTem:FPReset")
    def preset_without_traces(self) -> None:
        self.preset_keeping_format()
        self.delete_all(1)
        self._windows = {}

    @command("SYSTem:CAPability:HARDware:PORTs:COUNt?")
    @command("SYSTem:CAPability:HARDware:PORTs:INTernal:COUNt?")
    def count_ports(self) -> int:
        return self.bench.nports

    @command("SYSTem:CAPability:POINts:MAXimum?")
    def most_points(self) -> int:
        return self.model.points[1]

    @command("SYSTem:CAPability:FREQuency:MINimum?")
    def lowest_frequency(self) -> float:
        return self.model.frequency[0]

    @command("SYSTem:CAPability:FREQuency:MAXimum?")
    def highest_frequency(self) -> float:
        return self.model.frequency[1]

    def _receiver(self, name: str) -> Receiver:
        if match := re.fullmatch(r"([abR])([0-9])", name):
            return TEST if match[1] == "b" else REFERENCE, self.port(int(match[2]))
        if name in ("A", "B", "C", "D"):
            return TEST, self.port("ABCD".index(name) + 1)
        raise ScpiError(-224, f"{name} is not a receiver")

    def _parameter(self, name: str) -> Parameter:
        if found := self.scattering(name):
            return found
        match = re.fullmatch(r" *([^/,_ ]+)(?:/([^/,_ ]+))?(?: *[,_] *([0-9]))? *", name)
        if not match:
            raise ScpiError(-224, f"{name} is not a parameter")
        top, bottom, source = match[1], match[2], int(match[3] or 1)
        label = f"{top}/{bottom}_{source}" if bottom else f"{top}_{source}"
        return Parameter(label, self.port(source), self._receiver(top), self._receiver(bottom) if bottom else None)

    def _measurement(self, number: int, measurement: int) -> Trace:
        for trace in self.channel(number).traces:
            if trace.number == measurement:
                return trace
        raise ScpiError(-224, f"channel {number} has no measurement {measurement}")

    @command("CALCulate#:PARameter[:DEFine]:EXTended", values.string, values.text)
    @command("CALCulate#:PARameter[:DEFine]", values.string, values.text)
    def define(self, number: int, name: str, parameter: str) -> None:
        if not name or any(trace.name == name for _, trace in self.traces()):
            raise ScpiError(-221, "a measurement needs a name of its own")
        self.add_trace(number, name, self._parameter(parameter))

    @command("CALCulate#:PARameter:MODify[:EXTended]", values.text)
    def redefine(self, number: int, parameter: str) -> None:
        self.channel(number).trace().parameter = self._parameter(parameter)

    @command("CALCulate#:PARameter:SELect", values.string, values.choice("FAST"))
    def select(self, number: int, name: str, _: str = "") -> None:
        self.channel(number).selected, self.active = self.channel(number).trace(name).name, number

    @command("CALCulate#:PARameter:MNUMber[:SELect]", values.integer, values.choice("FAST"))
    def select_number(self, number: int, measurement: int, _: str = "") -> None:
        self.select(number, self._measurement(number, measurement).name)

    @command("CALCulate#:PARameter:MNUMber[:SELect]?")
    def selected_number(self, number: int) -> int:
        return self.channel(number).trace().number

    @command("CALCulate#:PARameter:DELete[:NAME]", values.string)
    def delete(self, number: int, name: str) -> None:
        self.remove_trace(self.channel(number), self.channel(number).trace(name))

    def remove_trace(self, channel: Channel, trace: Trace) -> None:
        super().remove_trace(channel, trace)
        for window, shown in self._windows.items():
            self._windows[window] = {place: name for place, name in shown.items() if name != trace.name}

    @command("CALCulate#:PARameter:CATalog[:EXTended]?", _CATALOGUE)
    def catalogue(self, number: int, _: str = "") -> str:
        listed = [f"{trace.name},{trace.parameter.label}" for trace in self.channel(number).traces]
        return self.quoted(*listed or ["NO CATALOG"])

    @command("SYSTem:MEASure|MEASurement:CATalog?", values.integer)
    def measurement_numbers(self, wanted: int | None = None) -> str:
        return self.quoted(*(trace.number for number, trace in self.traces() if wanted in (None, number)))

    @command("SYSTem:CHANnels:CATalog?")
    def channel_numbers(self) -> str:
        return self.quoted(*sorted(self.channels))

    @command("SYSTem:CHANnels:DELete", values.integer)
    def delete_channel(self, number: int) -> None:
        self.remove_channel(number)

    @command("SYSTem:ACTive:CHANnel?")
    def active_channel(self) -> int:
        return self.active

    @command("SYSTem:ACTive:MEASurement?")
    def active_measurement(self) -> str:
        return self.selected(self.active)

    def _window(self, window: int) -> dict[int, str]:
        if window not in self._windows:
            raise ScpiError(-114, f"there is no window {window}")
        return self._windows[window]

    @command("DISPlay:WINDow#[:STATe]", values.switch)
    def show_window(self, window: int, on: bool) -> None:
        if window > self.max_channels:
            raise ScpiError(-114)
        shown = self._windows.pop(window, {})
        if on:
            self._windows[window] = shown

    @command("DISPlay:WINDow#[:STATe]?")
    def window_shown(self, window: int) -> bool:
        return window in self._windows

    @command("DISPlay:WINDow#:CATalog?")
    def window_traces(self, window: int) -> str:
        return self.quoted(*sorted(shown)) if (shown := self._window(window)) else self.quoted("EMPTY")

    @command("DISPlay:WINDow#:TRACe#:FEED", values.string)
    def show_trace(self, window: int, place: int, name: str) -> None:
        if place in self._window(window) or place > 24:
            raise ScpiError(-221, "a window has traces 1 to 24, and each shows one measurement")
        self._window(window)[place] = self.find_trace(name)[1].name

    @command("CALCulate#:X[:VALues]?")
    def selected_axis(self, number: int) -> str | Block:
        self.channel(number).trace()
        return self.axis(number)

    @command("CALCulate#:MEASure#:X[:VALues]?")
    def measurement_axis(self, number: int, measurement: int) -> str | Block:
        self._measurement(number, measurement)
        return self.axis(number)

    @command("SENSe#:X[:VALues]?")
    def axis(self, number: int) -> str | Block:
        return self.array(self.channel(number).axis)

    @command("CALCulate#:DATA?", values.choice("SDATA FDATA RDATA"))
    def data(self, number: int, form: str) -> str | Block:
        channel = self.channel(number)
        if form == "RDATA":
            return self.array(*self.readings(channel, [channel.trace().parameter], user=False))
        return self.array(*(self.displayed if form == "FDATA" else self.unformatted)(channel, [channel.trace()]))

    @command("CALCulate#:MEASure#:DATA:SDATa?")
    def measurement_data(self, number: int, measurement: int) -> str | Block:
        return self.several_data(number, [measurement])

    @command("CALCulate#:MEASure#:DATA:FDATa?")
    def measurement_display(self, number: int, measurement: int) -> str | Block:
        return self.array(*self.displayed(self.channel(number), [self._measurement(number, measurement)]))

    @command("CALCulate#:DATA:MSData?", values.integers)
    def several_data(self, number: int, measurements: list[int]) -> str | Block:
        return self.array(*self.unformatted(self.channel(number), self.each_once(number, measurements)))

    def each_once(self, number: int, measurements: list[int]) -> list[Trace]:
        if len(set(measurements)) < len(measurements):
            raise ScpiError(-224, "a measurement is named twice")
        return [self._measurement(number, measurement) for measurement in measurements]

    @command("CALCulate#:DATA:SNP:PORTs?", values.integers)
    def snp(self, number: int, ports: list[int]) -> str | Block:
        channel = self.channel(number)
        form = self.snp_format
        if form == "AUTO":
            form = {"MLOG": "DB", "MLIN": "MA"}.get(channel.trace().format, "RI")
        wanted = [s_parameter(*pair) for pair in touchstone_order(self.ports(ports))]
        measured = {trace.parameter for trace in channel.traces}
        traces = [
            data if parameter in measured or channel.corrects(parameter) else np.zeros_like(data)
            for parameter, data in zip(wanted, self.readings(channel, wanted), strict=True)
        ]
        return self.array(*touchstone_columns(channel.f, traces, form))


class E5080(Pna):
    """A PNA whose factory correction is on at preset. It acts on the driving port alone, so no error box fits it."""

    coupler_correction = Setting("SYSTem:FCORrection:CHANnel#:COUPler[:STATe]", values.choice("OFF AUTO"), "AUTO")
    range_correction = Setting("SYSTem:FCORrection:CHANnel#:RFRange[:STATe]", values.switch, True)
