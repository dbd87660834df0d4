"""Rohde & Schwarz ZNB, ZNA and ZVA."""

from __future__ import annotations

import re
from typing import ClassVar

import numpy as np

from sim_instrument import values
from sim_instrument.analyzer import FACTORY_SHARE
from sim_instrument.channel import REFERENCE, TEST, Channel, Parameter, Receiver, Trace, s_parameter
from sim_instrument.commands import Setting, accessors, command, constant, ignored
from sim_instrument.correction import CalSet, Kind, Term
from sim_instrument.dialects.common import FORMATS, channel_setting, sweep_type, trace_setting
from sim_instrument.dialects.znb_sweeps import Sweeps
from sim_instrument.display import formatted
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import Block
from vnakit.network.arrays import Complex, Real

_ONE_PORT_TERMS: dict[str, Kind] = {"DIRECTIVITY": "leakage", "REFLTRACK": "tracking", "SRCMATCH": "match"}
_TERM = (values.string, values.integer, values.integer)
_DATA = values.choice("FDATa SDATa MDATa NCData UCData")
_WAVE = r"([AB])0?([0-9])(?:D0?([0-9]))?"
_SENSE_KEYWORDS = re.compile(r"(AVER|BAND|BWID|CORR|FREQ|ROSC|SEGM|SWE)")


class Znb(Sweeps):
    clamps = False
    quote = "'"
    no_data = complex(9.91e37, 9.91e37)
    wave_unit = np.sqrt(50e-3)  # volts
    terms: ClassVar[dict[str, Kind]] = _ONE_PORT_TERMS | {"TRANSTRACK": "tracking", "LOADMATCH": "match"}

    def preset(self) -> None:
        super().preset()
        self.define(1, "Trc1", "S21")

    def open_channel(self, number: int) -> Channel:
        new = number not in self.channels
        channel = super().open_channel(number)
        if new:
            channel.averages, channel.average_mode = 10, "AUTO"
        return channel

    def locate(self, header: str, path: str) -> tuple[str, str]:
        whole, path = super().locate(header, path)
        return f"SENS:{whole}" if _SENSE_KEYWORDS.match(whole) else whole, path  # the manual has [SENSe:]

    def spell(self, value: object) -> str:
        if isinstance(value, int | float):
            return str(int(value)) if value == int(value) else repr(float(value)).upper()
        return str(value)

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        return True

    @property
    def little_endian(self) -> bool:
        return self.byte_order == "SWAP"

    output = Setting("OUTPut#[:STATe]", values.switch, True)
    byte_order = Setting("FORMat:BORDer", values.choice("NORMal SWAPped"), "SWAP")
    screen_update = Setting("SYSTem:DISPlay:UPDate", lambda a: values.word(a) != "ONCE" and values.switch(a), False)
    error_popups = Setting("SYSTem:ERRor:DISPlay[:REMote]", values.switch, False)
    gpib_end = Setting("SYSTem:COMMunicate:GPIB[:SELF]:RTERminator", values.choice("LFEoi EOI"), "LFE")
    reference = Setting("SENSe#:ROSCillator[:SOURce]", values.choice("INTernal EXTernal"), "INT")
    reference_frequency = Setting("SENSe#:ROSCillator:EXTernal:FREQuency", values.frequency, 10e6)
    window = Setting("DISPlay[:WINDow#]:STATe", values.switch, True)
    hardware_status = constant("STATus:QUEStionable:INTegrity:HARDware[:EVENt]?", 0)
    layout = ignored("DISPlay:LAYout", values.choice("LINeup STACk HORizontal VERTical GRID"))
    grid = ignored("DISPlay:LAYout:GRID", values.within(1, 16), values.within(1, 16))
    autoscale = ignored("DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:AUTO", values.choice("ONCE"), values.text, optional=1)
    kind = sweep_type("SENSe#:SWEep:TYPE", "LINear LOGarithmic POWer CW POINt SEGMent")
    average_mode = channel_setting("SENSe#:AVERage:MODE", values.choice("AUTO FLATten REDuce MOVing"), "average_mode")
    trace_format = trace_setting("CALCulate#:FORMat", values.choice(f"{FORMATS} ISMith COMPlex"), "format")
    port_delay = accessors(
        "SENSe#:CORRection:EDELay#[:TIME]",
        values.delay,
        lambda self, number, port: self.channel(number).port_delays.get(self.port(port), 0.0),
        lambda self, number, port, delay: self.channel(number).port_delays.update({self.port(port): delay}),
    )

    @command("SYSTem:PRESet[:DUMMy]")
    def system_preset(self) -> None:
        self.reset()

    @command("SYSTem:ERRor:ALL?")
    def all_errors(self) -> str:
        return ",".join([self.next_error() for _ in range(len(self.queue) or 1)])

    @command("INSTrument:PORT:COUNt?")
    def count_ports(self) -> int:
        return self.bench.nports

    @command("SYSTem:FREQuency?", values.limit)
    def frequency_limit(self, end: float) -> float:
        return self.model.frequency[end > 0]

    @command("INSTrument:NSELect", values.integer)
    def activate_channel(self, number: int) -> None:
        self.channel(number)
        self.active = number

    @command("INSTrument:NSELect?")
    def active_channel(self) -> int:
        return self.active

    @command("CONFigure:CHANnel#[:STATe]", values.switch)
    def set_channel_state(self, number: int, on: bool) -> None:
        if on:
            self.open_channel(number)
            self.active = number
        else:
            self.remove_channel(number)

    @command("CONFigure:CHANnel#[:STATe]?")
    def channel_exists(self, number: int) -> bool:
        return number in self.channels

    @command("CONFigure:CHANnel#:CATalog?")
    def channel_catalogue(self, _: int) -> str:
        return self.quoted(*(f"{number},Ch{number}" for number in sorted(self.channels)))

    @command("CONFigure:TRACe:CATalog?")
    def trace_catalogue(self) -> str:
        return self.quoted(*(f"{trace.number},{trace.name}" for _, trace in self.traces()))

    def _receiver(self, kind: str, port: str) -> Receiver:
        return TEST if kind == "B" else REFERENCE, self.port(int(port))

    def _parameter(self, name: str) -> Parameter:
        if found := self.scattering(name := name.upper()):
            return found
        match = re.fullmatch(rf"{_WAVE}(?:/{_WAVE})?(?:SAM|AVG)?", name)
        if not match or len(drives := {match[3], match[6]} - {None}) > 1:
            raise ScpiError(-224, f"{name} is not a parameter")
        bottom = self._receiver(match[4], match[5]) if match[4] else None
        return Parameter(
            name, self.port(int(drives.pop()) if drives else 1), self._receiver(match[1], match[2]), bottom
        )

    def _name(self, given: str) -> str:
        """Return a trace's name as it was defined: case does not count."""
        return next((trace.name for _, trace in self.traces() if trace.name.upper() == given.upper()), given)

    @command("CALCulate#:PARameter:SDEFine", values.string, values.string)
    def define(self, number: int, name: str, parameter: str) -> None:
        if not re.fullmatch(r"[A-Za-z_\[\]][\w\[\]]*", name):
            raise ScpiError(-224, "a trace's name has letters, digits, _, [ and ], and starts with no digit")
        measured, name = self._parameter(parameter), self._name(name)
        self.open_channel(number)
        if any(trace.name == name for _, trace in self.traces()):
            self.remove_trace(*self.find_trace(name))
        self.select(number, self.add_trace(number, name, measured).name)

    @command("CALCulate#:PARameter:MEASure", values.string, values.string)
    def redefine(self, number: int, name: str, parameter: str) -> None:
        self.channel(number).trace(self._name(name)).parameter = self._parameter(parameter)

    @command("CALCulate#:PARameter:MEASure?", values.string)
    def definition(self, number: int, name: str) -> str:
        return self.quoted(self.channel(number).trace(self._name(name)).parameter.label)

    @command("CALCulate#:PARameter:SELect", values.string)
    def select(self, number: int, name: str) -> None:
        self.channel(number).selected = self.channel(number).trace(self._name(name)).name

    @command("CALCulate#:PARameter:DELete", values.string)
    def delete(self, number: int, name: str) -> None:
        self.remove_trace(self.channel(number), self.channel(number).trace(self._name(name)))

    @command("CALCulate#:PARameter:CATalog?")
    def catalogue(self, number: int) -> str:
        return self.quoted(*(f"{trace.name},{trace.parameter.label}" for trace in self.channel(number).traces))

    @command("DISPlay[:WINDow#]:TRACe#:FEED|EFEed", values.string)
    def show_trace(self, window: int, place: int, name: str) -> None:
        self.find_trace(self._name(name))

    def _group(self, number: int) -> list[Trace]:
        return [trace for trace in self.channel(number).traces if trace.name.startswith(f"Ch{number}_SG_")]

    @command("CALCulate#:PARameter:DEFine:SGRoup", values.integer)
    def define_group(self, number: int, first: int, *others: Argument) -> None:
        ports = self.ports([first, *map(values.integer, others)])
        self.open_channel(number)
        self.delete_group(number)
        for parameter in (s_parameter(i, j) for i in ports for j in ports):
            self.add_trace(number, f"Ch{number}_SG_{parameter.label}", parameter)

    @command("CALCulate#:PARameter:DELete:SGRoup")
    def delete_group(self, number: int) -> None:
        for trace in self._group(number):
            self.remove_trace(self.channel(number), trace)

    def _data(self, channel: Channel, traces: list[Trace], form: str) -> list[Real | Complex]:
        parameters = [trace.parameter for trace in traces]
        if form == "UCD" and any(parameter.scattering for parameter in parameters):
            raise ScpiError(-221, "only waves and their ratios have uncorrected data")
        data = self.readings(channel, parameters, user=form not in ("NCD", "UCD"), factory=form != "UCD")
        if form in ("NCD", "UCD"):
            return list(data)
        for i, parameter in enumerate(parameters):
            delay = sum(channel.port_delays.get(port, 0) for port in (parameter.source, parameter.numerator[1]))
            if delay and parameter.scattering:
                data[i] = data[i] * np.exp(2j * np.pi * channel.f * delay)
        if form == "FDAT":
            return [formatted(trace.format, channel.f, one) for trace, one in zip(traces, data, strict=True)]
        return list(data)

    @command("CALCulate#:DATA:STIMulus?")
    def axis(self, number: int) -> str | Block:
        return self.array(self.channel(number).axis)

    @command("CALCulate#:DATA?", _DATA)
    def selected_data(self, number: int, form: str) -> str | Block:
        return self.array(*self._data(self.channel(number), [self.channel(number).trace()], form))

    @command("CALCulate#:DATA:TRACe?", values.string, _DATA)
    def named_data(self, _: int, name: str, form: str) -> str | Block:
        channel, trace = self.find_trace(self._name(name))
        return self.array(*self._data(channel, [trace], form))

    @command("CALCulate#:DATA:SGRoup?", _DATA)
    def group_data(self, number: int, form: str) -> str | Block:
        if not self._group(number):
            raise ScpiError(-221, "the channel has no S-parameter group")
        return self.array(*self._data(self.channel(number), self._group(number), form))

    @command("CALCulate#:DATA:CHANnel:ALL|DALL?", _DATA)
    def channel_data(self, number: int, form: str) -> str | Block:
        return self.array(*self._data(self.channel(number), self.channel(number).traces, form))

    @command("CALCulate#:DATA:ALL|DALL?", _DATA)
    def all_data(self, _: int, form: str) -> str | Block:
        return self.array(*(one for each in self.channels.values() for one in self._data(each, each.traces, form)))

    def _scattering_traces(self, channel: Channel) -> list[Trace]:
        ports = channel.calibration.ports if channel.calibration and channel.correcting else ()
        shown = {trace.parameter for trace in channel.traces if trace.parameter.scattering}
        return [Trace("", 0, each) for each in sorted(shown | {s_parameter(i, j) for i in ports for j in ports})]

    @command("CALCulate#:DATA:CALL?", values.choice("SDATa"))
    def scattering_data(self, number: int, form: str) -> str | Block:
        return self.array(*self._data(self.channel(number), self._scattering_traces(self.channel(number)), form))

    @command("CALCulate#:DATA:CALL:CATalog?")
    def scattering_catalogue(self, number: int) -> str:
        return self.quoted(*(trace.parameter.label for trace in self._scattering_traces(self.channel(number))))

    def _term(self, name: str, source: int, load: int) -> Term:
        if (name := name.upper()) not in self.terms or (name not in _ONE_PORT_TERMS and source == load):
            raise ScpiError(-224, f"{name} of ports {source} and {load} is not an error term")
        return Term(self.terms[name], self.port(source if name in _ONE_PORT_TERMS else load), self.port(source))

    @command("SENSe#:CORRection:COLLect:METHod:DEFine", values.string, values.choice("FOPort TOSM"), values.integer)
    def define_calibration(self, number: int, name: str, method: str, first: int, *others: Argument) -> None:
        if method == "TOSM" and not others:
            raise ScpiError(-109, "TOSM needs two ports or more")
        if method == "FOP" and others:
            raise ScpiError(-108, "the simulator keeps a one-port calibration for one port only")
        ports = tuple(sorted(self.ports([first, *map(values.integer, others)])))
        self.channel(number).draft = CalSet(self.channel(number).f, ports, name=name)

    @command("SENSe#:CORRection:COLLect:SAVE:SELected:DEFault")
    def save_ideal_calibration(self, number: int) -> None:
        channel = self.channel(number)
        if not channel.draft:
            raise ScpiError(-221, "no calibration is defined")
        channel.calibration = CalSet(channel.f, channel.draft.ports, name=channel.draft.name)
        channel.correcting = True

    @command("SENSe#:CORRection:CDATa", *_TERM)
    def write_term(self, number: int, name: str, source: int, load: int, *data: Argument) -> None:
        channel, term = self.channel(number), self._term(name, source, load)
        if channel.mode == "CONT":
            raise ScpiError(-221, "stop the sweep before writing error terms")
        self.calibration_of(channel).require(term)
        self.calibration_of(channel).write(term, self.complex_numbers(data))

    @command("SENSe#:CORRection:STIMulus?")
    def calibration_axis(self, number: int) -> str | Block:
        return self.array(self.calibration_of(self.channel(number)).f)

    @command("SENSe#:CORRection:CDATa?", *_TERM)
    def read_term(self, number: int, name: str, source: int, load: int) -> str | Block:
        channel, ports = self.channel(number), tuple(range(self.bench.nports))
        directivity = FACTORY_SHARE * self.bench.boxes(channel.f).directivity
        factory = CalSet(channel.f, ports, {Term("leakage", i, i): directivity[i] for i in ports})
        cal_set = channel.calibration or factory
        return self.array(cal_set.read(self._term(name, source, load), cal_set.f))


class Zva(Znb):
    bandwidth_steps = (1, 2, 5)
    terms: ClassVar[dict[str, Kind]] = Znb.terms | {"ISOLATION": "leakage"}
    factory_on = Setting("SENSe#:CORRection:FACTory[:STATe]", values.switch, True)

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        return self.setting_of("factory_on", channel)

    @command("CALCulate#:PARameter:CATalog?")
    def catalogue(self, number: int) -> str:
        return super().catalogue(number).upper()
