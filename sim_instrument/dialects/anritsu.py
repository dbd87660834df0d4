"""Anritsu VectorStar."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from sim_instrument import values
from sim_instrument.channel import REFERENCE, TEST, Channel, Parameter, Receiver, s_parameter
from sim_instrument.commands import Setting, accessors, command, constant, ignored
from sim_instrument.correction import CalSet, Term
from sim_instrument.dialects.common import FORMATS, Benchtop, channel_setting, segment_setting, sweep_type
from sim_instrument.dialects.numbered import NumberedTraces
from sim_instrument.display import touchstone_columns, touchstone_order
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import Block
from vnakit.network.arrays import Complex, Real

_HOLD = values.choice("CONTinuous HOLD SINGle")
_FORMATS = values.choice(f"{FORMATS} REIMaginary")
_FREQUENCY_UNITS = {"HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_PAIRS = {"REIM": "RI", "LINPH": "MA", "LOGPH": "DB"}
_MNEMONIC = re.compile(r"(FDH[0-2X]|DD[01]|FRCVCALON|FRFCALON|LANG|RTL|TRS|WFS|OS2P)\??")


class VectorStar(NumberedTraces):
    no_error = "No Error"
    bandwidth_steps = (1, 2, 3, 5, 7)

    def preset(self) -> None:
        super().preset()
        for number, channel in self.channels.items():
            channel.coupled_power, channel.average_mode = False, "POIN"
            channel.segment_bandwidth = channel.segment_power = True
            self.set_trace_count(number, 4)
            self.clear_segments(number)

    def preset_parameter(self, index: int) -> tuple[int, int]:
        return index // 2 % 2, index % 2

    def locate(self, header: str, path: str) -> tuple[str, str]:
        return (header, "") if _MNEMONIC.fullmatch(header) else super().locate(header, path)

    def spell(self, value: object) -> str:
        return str(int(value)) if isinstance(value, int) else super().spell(value).removeprefix("+")

    def spell_error(self, error: ScpiError) -> str:
        return str(error).replace(";", ": ").replace(",", "")

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        return (self.receiver_calibration or self.rf_calibration) and port == parameter.source

    def block_header(self, size: int) -> str:
        return (super().block_header(size), f"#9{size:09d}", "")[self.header_form]

    def _in_block(self, text: str) -> Block:
        return Block(self.block_header(len(text)).encode(), text.encode())

    def array(self, *parts: Real | Complex) -> Block:
        reply = super().array(*parts)
        return self._in_block(reply) if isinstance(reply, str) else reply

    @property
    def little_endian(self) -> bool:
        return self.byte_order == "SWAP"

    @property
    def shown_count(self) -> int:
        return self.channel_count

    def numbers(self, data: Sequence[Argument]) -> Real:
        if len(data) == 1 and data[0].kind == "block" and not self.float_size:
            words = data[0].data.decode("latin-1").replace(",", " ").split()
            data = [Argument("plain", word) for word in words]
        return super().numbers(data)

    byte_order = Setting("FORMat:BORDer", values.choice("NORMal SWAPped"), "SWAP")
    language = Setting("LANGuage", values.choice("NATIVE"), "NATIVE")
    receiver_calibration = Setting("FRCVCALON", values.switch, True)
    rf_calibration = Setting("FRFCALON", values.switch, True)
    header_form = Setting("FDHX", values.within(0, 2), 1)
    drawing = Setting("DD1", values.switch, True)
    headings = Setting("FORMat:DATA:HEADing[:STATe]", values.switch, True)
    snp_unit = Setting("FORMat:SNP:FREQuency", values.choice(" ".join(_FREQUENCY_UNITS)), "GHZ")
    snp_pairs = Setting("FORMat:SNP:PARameter", values.choice(" ".join(_PAIRS)), "REIM")
    channel_count = Setting("DISPlay:COUNt", values.within(1, 16), 1)
    rf_in_hold = Setting("SYSTem:HOLD:RF[:STATe]", values.switch, False)
    trigger_source = Setting(
        "TRIGger[:SEQuence]:SOURce", values.choice("AUTO MANual EXTTogpib EXTernal REMote"), "AUTO"
    )
    local = ignored("RTL")
    most_points = constant("SYSTem:POINt:MAXimum?", 25_000)
    kind = sweep_type("SENSe#:SWEep:TYPe", "LINear LOGarithmic FSEGMent")
    average_mode = channel_setting("SENSe#:AVERage:TYPe", values.choice("POINtbypoint SWEepbysweep"), "average_mode")
    time = accessors("SENSe#:SWEep:TIMe", values.seconds, Benchtop.sweep_time, Benchtop.set_sweep_time)
    port_power = accessors("SOURce#:POWer:PORT#", values.dbm, Benchtop.power, Benchtop.set_power)
    segment_on = segment_setting("SENSe#:FSEGMent#:STATe", values.switch, "on")
    segment_start = segment_setting("SENSe#:FSEGMent#:FREQuency:STARt|FSTArt", values.hertz, "start")
    segment_stop = segment_setting("SENSe#:FSEGMent#:FREQuency:STOP|FSTOp", values.hertz, "stop")
    segment_points = segment_setting("SENSe#:FSEGMent#:SWEep:POINt", values.count, "points")
    segment_bandwidth = segment_setting("SENSe#:FSEGMent#:BWIDth[:RESolution]", values.hertz, "bandwidth")
    segment_power = segment_setting("SENSe#:FSEGMent#:POWer:PORT#[:LEVel][:IMMediate][:AMPLitude]", values.dbm, "power")
    trace_format = accessors(
        "CALCulate#:PARameter#:FORMat",
        _FORMATS,
        lambda self, number, index: self.trace(number, index).format,
        lambda self, number, index, form: setattr(self.trace(number, index), "format", form),
    )

    @command("FDH0")
    @command("FDH1")
    @command("FDH2")
    def set_header_form(self) -> None:
        self.header_form = int(self.header[-1])

    @command("DD0")
    @command("DD1")
    def set_drawing(self) -> None:
        self.drawing = self.header[-1] == "1"

    @command("SENSe#:SWEep:CW[:STATe]?")
    def at_one_frequency(self, number: int) -> bool:
        return self.channel(number).fixed

    @command("SENSe#:SWEep:CW[:STATe]", values.switch)
    def set_one_frequency(self, number: int, on: bool) -> None:
        with self.changing(number) as channel:
            channel.fixed = on

    @command("SYSTem:ERRor:CLEar")
    def clear_errors(self) -> None:
        self.queue.clear()

    @command("SYSTem:PORT:COUNt?")
    def count_ports(self) -> int:
        return self.bench.nports

    @command("DISPlay:WINDow:ACTivate?")
    def active_channel(self) -> int:
        return self.active

    @command("CALCulate#:PARameter:SELect?")
    def active_trace(self, number: int) -> int:
        return self.channel(number).trace().number

    @command("SENSe#:AVERage:SWEep?")
    def sweeps_averaged(self, number: int) -> int:
        return self.channel(number).averaged

    def _receiver(self, name: str) -> Receiver:
        if not re.fullmatch(r"[AB][1-4]", name):
            raise ScpiError(-224, f"{name} is not a receiver")
        return TEST if name[0] == "B" else REFERENCE, self.port(int(name[1]))

    @command("CALCulate#:PARameter#:DEFine", values.word, values.word, values.word, values.word)
    def define(self, number: int, index: int, name: str, top: str = "", bottom: str = "", source: str = "") -> None:
        if name == "USR" and re.fullmatch(r"PORT[1-4]", source):
            divisor = None if bottom == "1" else self._receiver(bottom)
            found = Parameter(f"USR,{top}/{bottom},{source}", self.port(int(source[-1])), self._receiver(top), divisor)
        elif not top and re.fullmatch(r"S[1-4][1-4]", name):
            found = s_parameter(self.port(int(name[1])), self.port(int(name[2])))
        else:
            raise ScpiError(-224, "expected an S-parameter, or USR with a numerator, a denominator and a port")
        self.trace(number, index).parameter = found

    @command("CALCulate#:PARameter#:DEFine?")
    def definition(self, number: int, index: int) -> str:
        return self.trace(number, index).parameter.label.replace("/", ",")

    def trace_display(self, number: int, index: int) -> Block:
        return self.array(*self.displayed(self.channel(number), [self.trace(number, index)]))

    @command("OS2P")
    def touchstone(self) -> Block:
        channel, form = self.channel(self.active), _PAIRS[self.snp_pairs]
        traces = self.readings(channel, [s_parameter(*pair) for pair in touchstone_order((0, 1))])
        rows = np.transpose(touchstone_columns(channel.f / _FREQUENCY_UNITS[self.snp_unit], traces, form))
        lines = [f"! {self.identify()}", f"# {self.snp_unit} S {form} R 50.000"]
        lines += [" ".join(f"{number:.12f}" for number in row) for row in rows.tolist()]
        return self._in_block("\r\n".join(lines) + "\r\n")

    def free_running(self, channel: Channel) -> bool:
        return self.trigger_source == "AUTO" and self.is_shown(channel)

    def sweep_ended(self, channel: Channel) -> None:
        if channel.mode == "SING":
            channel.mode = "HOLD"

    @command("SENSe#:HOLD:FUNCtion?")
    def hold_function(self, number: int) -> str:
        return self.channel(number).mode

    @command("SENSe#:HOLD:FUNCtion", _HOLD)
    def set_hold_function(self, number: int, mode: str) -> None:
        named = self.header.partition(":")[0][-1].isdigit()  # without a suffix it means every channel
        for channel in [self.channel(number)] if named else self.channels.values():
            channel.mode, channel.running = mode, None
            if mode == "SING" and self.free_running(channel):
                self.trigger(channel, awaited=False)

    @command("TRIGger[:SEQuence][:IMMediate][:REMote]")
    @command("TRS")
    @command("*TRG")
    def trigger_unawaited(self) -> None:
        if self.trigger_source not in ("AUTO", "REM"):
            raise ScpiError(-211, "the trigger source is neither internal nor remote")
        for channel in self.shown:
            self.trigger(channel, awaited=False)

    @command("TRIGger[:SEQuence][:REMote]:SINGle")
    def trigger_single(self) -> None:
        self.trigger_unawaited()
        self.wait_for_sweep()

    @command("WFS")
    def wait_for_sweep(self) -> None:
        self.wait_until(lambda: max((each.running.end for each in self.shown if each.running), default=0))

    @command("SENSe#:FSEGMent:COUNt?")
    def count_segments(self, number: int) -> int:
        return len(self.channel(number).segments)

    @command("SENSe#:FSEGMent:CLEar")
    def clear_segments(self, number: int) -> None:
        """The table is never empty."""
        self.set_segments(number, [self.new_segment(number, *self.model.frequency, 15)])

    @command("SENSe#:FSEGMent:ADD")
    def add_segment(self, number: int) -> None:
        segments = self.channel(number).segments
        self.insert_segment(number, len(segments) + 1, self.new_segment(number, end := segments[-1].stop, end, 2))

    def _terms(self, name: str, cal_set: CalSet) -> list[Term]:
        """Return the terms that a name stands for. A port has one load match, whichever other port drives."""
        if match := re.fullmatch(r"E([TX])([1-4])([1-4])", name):
            terms = [Term("tracking" if match[1] == "T" else "leakage", int(match[2]) - 1, int(match[3]) - 1)]
        elif match := re.fullmatch(r"ED([1-4])", name):
            terms = [Term("leakage", int(match[1]) - 1, int(match[1]) - 1)]
        elif match := re.fullmatch(r"EP([1-4])([SL])", name):
            port = int(match[1]) - 1
            terms = [Term("match", port, source) for source in cal_set.ports if (source == port) == (match[2] == "S")]
        else:
            raise ScpiError(-224, f"{name} is not an error term")
        if not terms:
            raise ScpiError(-221, f"the calibration has no {name}")
        cal_set.require(terms[0])
        return terms

    @command("SENSe#:CORRection:COEFficient:PORT#:FULL#")
    def define_calibration(self, number: int, digits: int, count: int) -> None:
        if len(str(digits)) != count:
            raise ScpiError(-114, f"FULL{count} needs {count} ports")
        channel = self.channel(number)
        channel.calibration = CalSet(channel.f, tuple(sorted(self.ports([int(digit) for digit in str(digits)]))))

    @command("SENSe#:CORRection:COEFficient:FULL#")
    def define_calibration_of_first_ports(self, number: int, count: int) -> None:
        self.define_calibration(number, int("1234"[:count]), count)

    @command("SENSe#:CORRection:COEFficient", values.word)
    def write_term(self, number: int, name: str, *data: Argument) -> None:
        cal_set = self.calibration_of(self.channel(number))
        for term in self._terms(name, cal_set):
            cal_set.write(term, self.complex_numbers(data))

    @command("SENSe#:CORRection:COEFficient?", values.word)
    def read_term(self, number: int, name: str) -> Block:
        cal_set = self.calibration_of(self.channel(number))
        return self.array(cal_set.read(self._terms(name, cal_set)[0], cal_set.f))
