"""Keysight ENA E5071C and Copper Mountain."""

from __future__ import annotations

import re

import numpy as np

from sim_instrument import values
from sim_instrument.channel import REFERENCE, TEST, Channel, Parameter
from sim_instrument.commands import Setting, accessors, command, constant
from sim_instrument.correction import CalSet, Kind, Term
from sim_instrument.dialects.common import (
    FORMATS,
    Benchtop,
    channel_setting,
    power_sweep_end,
    sweep_type,
    trace_setting,
)
from sim_instrument.dialects.numbered import MAX_TRACES, NumberedTraces
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import Block

_ONE_PORT_TERMS: dict[str, Kind] = {"ED": "leakage", "ER": "tracking", "ES": "match"}
_TERMS: dict[str, Kind] = {**_ONE_PORT_TERMS, "EX": "leakage", "ET": "tracking", "EL": "match"}
_TERM = (values.choice(" ".join(_TERMS)), values.integer, values.integer)
_LAYOUTS = "D1 D12 D1_2 D112 D1_1_2 D123 D1_2_3 D12_33 D11_23 D13_23 D12_13 D1234 D1_2_3_4 D12_34 D123_456"
_SOURCES = values.choice("INTernal EXTernal MANual BUS")
_COLUMNS = ("bandwidth", "power", "dwell", "time")
_MEASURING, _WAITING = 16, 32  # bits of the operation status


class Ena(NumberedTraces):
    """A channel's mode is CONT, SING once initiated, or HOLD."""

    no_error = '+0,"No error"'
    bandwidth_steps: tuple[float, ...] = (1, 1.5, 2, 3, 4, 5, 7)

    def preset(self) -> None:
        super().preset()
        for number, channel in self.channels.items():
            channel.mode, channel.averages = "CONT" if number == 1 else "HOLD", 16

    @command("*RST")
    def reset(self) -> None:
        order = self.byte_order
        super().reset()
        self.byte_order, self.channels[1].mode = order, "HOLD"

    def block_header(self, size: int) -> str:
        return f"#6{size:06d}" if size < 1_000_000 else super().block_header(size)

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        return self.system_correction and parameter.scattering and port == parameter.source

    @property
    def little_endian(self) -> bool:
        return self.byte_order == "SWAP"

    @property
    def shown_count(self) -> int:
        return int(max(re.findall(r"\d", self.layout)))

    output = Setting("OUTPut[:STATe]", values.switch, True)
    byte_order = Setting("FORMat:BORDer", values.choice("NORMal SWAPped"), "NORM")
    system_correction = Setting("SYSTem:CORRection[:STATe]", values.switch, True)
    layout = Setting("DISPlay:SPLit", values.choice(_LAYOUTS), "D1")
    screen_on = Setting("DISPlay:ENABle", values.switch, True)
    reference = Setting("SENSe#:ROSCillator:SOURce", values.choice("INTernal EXTernal"), "INT")
    trigger_source = Setting("TRIGger[:SEQuence]:SOURce", _SOURCES, "INT")
    trigger_scope = Setting("TRIGger[:SEQuence]:SCOPe", values.choice("ALL ACTive"), "ALL")
    trigger_averages = Setting("TRIGger[:SEQuence]:AVERage", values.switch, False)
    trigger_points = Setting("TRIGger[:SEQuence]:POINt", values.switch, False)
    most_channels = constant("SERVice:CHANnel:COUNt?", NumberedTraces.max_channels)
    most_traces = constant("SERVice:CHANnel:TRACe:COUNt?", MAX_TRACES)
    kind = sweep_type("SENSe#:SWEep:TYPE", "LINear LOGarithmic SEGMent POWer")
    trace_format = trace_setting("CALCulate#[:SELected]:FORMat", values.choice(FORMATS), "format")
    trace_delay = trace_setting("CALCulate#[:SELected]:CORRection:EDELay:TIME", values.delay, "delay")
    power_start = power_sweep_end("SOURce#:POWer:STARt", "power_start")
    power_stop = power_sweep_end("SOURce#:POWer:STOP", "power_stop")
    slope = channel_setting("SOURce#:POWer[:LEVel]:SLOPe[:DATA]", values.slope, "slope")
    sloped = channel_setting("SOURce#:POWer[:LEVel]:SLOPe:STATe", values.switch, "sloped")
    # No delay or fixture can be defined, so these two change no data.
    port_extensions = Setting("SENSe#:CORRection:EXTension[:STATe]", values.switch, False)
    fixturing = Setting("CALCulate#:FSIMulator:STATe", values.switch, False)
    coupling = accessors(
        "SOURce#:POWer:PORT:COUPle", values.switch, lambda self, n: self.channel(n).coupled_power, Benchtop.couple_power
    )
    port_power = accessors(
        "SOURce#:POWer:PORT#[:LEVel][:IMMediate][:AMPLitude]", values.dbm, Benchtop.power, Benchtop.set_power
    )

    @command("SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", values.dbm)
    def set_source_power(self, number: int, power: float) -> None:
        self.set_power(number, 1, power)

    @command("SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]?", values.limit)
    def source_power(self, number: int, end: float = 0) -> float:
        return self.power(number, 1, end)

    @command("SERVice:PORT:COUNt?")
    def count_ports(self) -> int:
        return self.bench.nports

    @command("SERVice:SWEep:POINts?")
    def most_points(self) -> int:
        return self.model.points[1]

    @command("SERVice:SWEep:FREQuency:MINimum?")
    def lowest_frequency(self) -> float:
        return self.model.frequency[0]

    @command("SERVice:SWEep:FREQuency:MAXimum?")
    def highest_frequency(self) -> float:
        return self.model.frequency[1]

    @command("SERVice:CHANnel:ACTive?")
    def active_channel(self) -> int:
        return self.active

    @command("SERVice:CHANnel#:TRACe:ACTive?")
    def active_trace(self, number: int) -> int:
        return self.channel(number).trace().number

    def _parameter(self, name: str, source: int) -> Parameter:
        if name in ("A", "B", "C", "D"):
            return Parameter(f"{name}({source + 1})", source, (TEST, self.port("ABCD".index(name) + 1)))
        if re.fullmatch(r"R[1-4]", name):
            return Parameter(f"{name}({source + 1})", source, (REFERENCE, self.port(int(name[1]))))
        if not (re.fullmatch(r"S[1-4][1-4]", name) and (found := self.scattering(name))):
            raise ScpiError(-224, f"{name} is not a parameter")
        return found

    @command("CALCulate#:PARameter#:DEFine", values.word)
    def define(self, number: int, index: int, name: str) -> None:
        trace = self.trace(number, index)
        trace.parameter = self._parameter(name, trace.wave_source)

    @command("CALCulate#:PARameter#:DEFine?")
    def definition(self, number: int, index: int) -> str:
        return self.trace(number, index).parameter.label.partition("(")[0]

    @command("CALCulate#:PARameter#:SPORt", values.integer)
    def set_source_port(self, number: int, index: int, port: int) -> None:
        trace = self.trace(number, index)
        trace.wave_source = self.port(port)
        self.define(number, index, trace.parameter.label.partition("(")[0])

    @command("CALCulate#:PARameter#:SPORt?")
    def source_port(self, number: int, index: int) -> int:
        return self.trace(number, index).wave_source + 1

    @command("CALCulate#:TRACe#:DATA:SDATa?")
    def numbered_data(self, number: int, index: int) -> str | Block:
        return self.trace_data(number, index)

    @command("CALCulate#:TRACe#:DATA:FDATa?")
    def numbered_display(self, number: int, index: int) -> str | Block:
        return self.trace_display(number, index)

    @command("CALCulate#:TRACe#:FORMat", values.choice(FORMATS))
    def set_numbered_format(self, number: int, index: int, form: str) -> None:
        self.trace(number, index).format = form

    @command("CALCulate#:DATA:MSData?", values.integers)
    def several_data(self, number: int, indices: list[int]) -> str | Block:
        if not all(indices) or len(indices) > MAX_TRACES:
            raise ScpiError(-224)
        return self.array(*self.unformatted(self.channel(number), [self.trace(number, index) for index in indices]))

    @command("SENSe#:DATA:CORRdata?", values.word)
    def corrected_data(self, number: int, name: str) -> str | Block:
        return self.array(*self.readings(self.channel(number), [self._parameter(name, 0)]))

    @command("SENSe#:DATA:RAWData?", values.word)
    def raw_data(self, number: int, name: str) -> str | Block:
        return self.array(*self.readings(self.channel(number), [self._parameter(name, 0)], user=False))

    def free_running(self, channel: Channel) -> bool:
        return self.trigger_source == "INT" and self.is_shown(channel)

    def sweep_ended(self, channel: Channel) -> None:
        if channel.mode == "SING":
            channel.mode = "HOLD"

    def _waiting(self) -> list[Channel]:
        scope = self.shown if self.trigger_scope == "ALL" else [self.channel(self.active)]
        return [channel for channel in scope if channel.mode != "HOLD" and not channel.running]

    def _trigger_waiting(self, channels: list[Channel], *, awaited: bool) -> None:
        for channel in channels:
            if self.trigger_averages:
                channel.restart_average()
            self.trigger(channel, channel.sweeps_to_average if self.trigger_averages else 1, awaited=awaited)

    def catch_up(self) -> None:
        if self.trigger_source == "INT":
            self._trigger_waiting([channel for channel in self._waiting() if channel.mode == "SING"], awaited=False)
        super().catch_up()

    @command("INITiate#:CONTinuous?")
    def continuous(self, number: int) -> bool:
        return self.channel(number).mode == "CONT"

    @command("INITiate#:CONTinuous", values.switch)
    def set_continuous(self, number: int, on: bool) -> None:
        self.channel(number).mode, self.channel(number).running = "CONT" if on else "HOLD", None

    @command("INITiate#[:IMMediate]")
    def initiate(self, number: int) -> None:
        if self.channel(number).mode != "HOLD":
            raise ScpiError(-213, "the channel is not idle")
        self.channel(number).mode = "SING"

    @command("TRIGger[:SEQuence]:SINGle")
    def trigger_single(self, *, awaited: bool = True) -> None:
        if self.trigger_source == "INT" or not self._waiting():
            raise ScpiError(-211, "no channel waits for a trigger")
        for channel in self._waiting():
            # Point by point, the sweep's data comes with the last of its triggers.
            channel.armed = (channel.armed or len(channel.f)) - 1 if self.trigger_points else 0
        self._trigger_waiting([channel for channel in self._waiting() if not channel.armed], awaited=awaited)

    @command("TRIGger[:SEQuence][:IMMediate]")
    @command("*TRG")
    def trigger_unawaited(self) -> None:
        self.trigger_single(awaited=False)

    @command("ABORt")
    def abort_all(self) -> None:
        for channel in self.channels.values():
            channel.running, channel.armed = None, 0
            self.sweep_ended(channel)

    @command("STATus:OPERation:CONDition?")
    def operation(self) -> int:
        if any(channel.running for channel in self.shown) or (self.trigger_source == "INT" and self._waiting()):
            return _MEASURING
        return _WAITING if self._waiting() else 0

    @command("SENSe#:SEGMent:DATA")
    def set_segment_table(self, number: int, *data: Argument) -> None:
        numbers = self.numbers(data)
        if len(numbers) < 7 or numbers[0] != 5 or not set(numbers[1:6]) <= {0, 1}:
            raise ScpiError(-224, "the table starts with 5, five flags and the number of segments")
        centred, bandwidth, power, delay, time = map(bool, numbers[1:6])
        names = [name for name, given in zip(_COLUMNS, (bandwidth, power, delay, time), strict=True) if given]
        if not 7 < len(numbers) == 7 + float(numbers[6]) * (3 + len(names)) or numbers[6] % 1:
            raise ScpiError(-109, "the length of the table does not fit its flags")
        segments = []
        for first, second, points, *more in numbers[7:].reshape(int(numbers[6]), -1).tolist():
            start, stop = (first - second / 2, first + second / 2) if centred else (first, second)
            others = {name: value for name, value in zip(names, more, strict=True) if name != "time"}
            segments.append(self.new_segment(number, start, stop, points, **others))
        self.set_segments(number, segments)
        channel = self.channel(number)
        channel.segment_bandwidth, channel.segment_power = bandwidth, power
        channel.segment_layout = centred, delay, time

    @command("SENSe#:SEGMent:DATA?")
    def segment_table(self, number: int) -> str | Block:
        channel = self.channel(number)
        centred, delay, time = channel.segment_layout
        flags = [channel.segment_bandwidth, channel.segment_power, delay, time]
        table: list[float] = [5, centred, *flags, len(channel.segments)]
        for part in channel.segments:
            table += [(part.start + part.stop) / 2, part.stop - part.start] if centred else [part.start, part.stop]
            table += [part.points, *np.array([part.bandwidth, part.power, part.dwell, 0])[flags]]
        return self.array(np.array(table, dtype=float))

    def _term(self, name: str, response: int, stimulus: int) -> Term:
        if (name in _ONE_PORT_TERMS) != (response == stimulus):
            raise ScpiError(-224, f"{name} does not fit ports {response} and {stimulus}")
        return Term(_TERMS[name], self.port(response), self.port(stimulus))

    @command("SENSe#:CORRection:COEFficient:METHod:SOLT#")
    def define_calibration(self, number: int, count: int, *ports: Argument) -> None:
        if len(ports) != count:
            raise ScpiError(-109 if len(ports) < count else -108)
        covered = tuple(sorted(self.ports([values.integer(port) for port in ports])))
        self.channel(number).draft = CalSet(self.channel(number).f, covered)

    def _draft(self, number: int) -> CalSet:
        if not (draft := self.channel(number).draft):
            raise ScpiError(-221, "no method of calibration is chosen")
        return draft

    @command("SENSe#:CORRection:COEFficient[:DATA]", *_TERM)
    def write_term(self, number: int, name: str, response: int, stimulus: int, *data: Argument) -> None:
        self._draft(number).require(term := self._term(name, response, stimulus))
        self._draft(number).write(term, self.complex_numbers(data))

    @command("SENSe#:CORRection:COEFficient:SAVE")
    def save_calibration(self, number: int) -> None:
        channel, draft = self.channel(number), self._draft(number)
        if draft.missing() or not draft.covers(channel.f):
            raise ScpiError(-221, "error terms are missing")
        channel.calibration, channel.draft, channel.correcting = draft, None, True

    @command("SENSe#:CORRection:COEFficient[:DATA]?", *_TERM)
    def read_term(self, number: int, name: str, response: int, stimulus: int) -> str | Block:
        channel = self.channel(number)
        if not self.calibration_of(channel).covers(channel.f):
            raise ScpiError(-221, "the sweep goes beyond the calibration")
        return self.array(self.calibration_of(channel).read(self._term(name, response, stimulus), channel.f))

    @command("SENSe#:CORRection:CLEar")
    def clear_calibration(self, number: int) -> None:
        self.channel(number).calibration, self.channel(number).correcting = None, False


class CopperMountain(Ena):
    no_error = '0,"No error"'
    bandwidth_steps = (1, 1.5, 2, 3, 5, 7)
    layout = Setting("DISPlay:SPLit", lambda argument: str(values.within(1, 16)(argument)), "1")

    @property
    def shown_count(self) -> int:
        return int(self.layout)

    @command("FORMat:DATA", values.choice("ASCii REAL REAL32"))
    def set_format(self, form: str) -> None:
        if form != "ASC" and not self.exchange.marks_end:
            raise ScpiError(-221, "a raw socket carries no binary data")
        self.data_format = form

    def spell(self, value: object) -> str:
        return str(int(value)) if isinstance(value, int) else super().spell(value)

    @command("CALCulate#:PARameter#:DEFine?")
    def definition(self, number: int, index: int) -> str:
        return self.trace(number, index).parameter.label

    def _waiting(self) -> list[Channel]:
        return super()._waiting() if self.trigger_source in ("BUS", "INT") else []
