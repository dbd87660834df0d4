"""The commands that the Keysight, Copper Mountain, Rohde & Schwarz and Anritsu analysers share."""

from __future__ import annotations

import dataclasses
import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sim_instrument import values
from sim_instrument.analyzer import ChannelAnalyzer
from sim_instrument.channel import Channel, Parameter, Segment, Trace, s_parameter
from sim_instrument.commands import Command, Converter, Declaration, accessors, command, constant
from sim_instrument.correction import CalSet
from sim_instrument.display import formatted
from sim_instrument.parser import Argument, ScpiError
from sim_instrument.scpi import MAX_REPLY, Block, StandardStatus
from vnakit.network.arrays import Complex, Real

MAX_SEGMENTS = 201
FORMATS = "MLOGarithmic MLINear PHASe UPHase REAL IMAGinary SWR GDELay POLar SMITh"


def channel_setting(pattern: str, converter: Converter, name: str) -> Declaration:
    """Declare a field of a channel that takes whatever the converter lets through."""
    return accessors(
        pattern,
        converter,
        lambda device, number, *_: getattr(device.channel(number), name),
        lambda device, number, *rest: setattr(device.channel(number), name, rest[-1]),
    )


def limited_setting(
    pattern: str, converter: Converter, limits: str, get: Callable[[Channel], float], put: Callable[..., None]
) -> Declaration:
    """Declare a number of a channel, whose query takes MIN or MAX and then gives the model's `limits`."""

    def query(device: Benchtop, number: int, end: float = 0) -> float:
        value = get(device.channel(number))
        return type(value)(getattr(device.model, limits)[end > 0]) if end else value

    return Declaration(Command(f"{pattern}?", (values.limit,), query), Command(pattern, (converter,), put))


def segment_setting(pattern: str, converter: Converter, name: str) -> Declaration:
    """Declare a field of a segment. The suffixes are the channel's and the segment's."""
    return accessors(
        pattern,
        converter,
        lambda device, number, index, *_: getattr(device.segment(number, index), name),
        lambda device, number, index, *rest: device.edit_segment(number, index, name, rest[-1]),
    )


def trace_setting(pattern: str, converter: Converter, name: str) -> Declaration:
    """Declare a field of a channel's selected trace."""
    return accessors(
        pattern,
        converter,
        lambda self, number: getattr(self.channel(number).trace(), name),
        lambda self, number, value: setattr(self.channel(number).trace(), name, value),
    )


class Benchtop(ChannelAnalyzer, StandardStatus):
    options = constant("*OPT?", "0")

    @property
    @abstractmethod
    def float_size(self) -> int:
        """The bytes of a number in a block, or 0 for text."""

    @property
    @abstractmethod
    def little_endian(self) -> bool: ...

    def block_header(self, size: int) -> str:
        return f"#{len(str(size))}{size}"

    def array(self, *parts: Real | Complex) -> str | Block:
        """Return arrays as one reply in the present format."""
        if sum(part.nbytes for part in parts) // 8 * (self.float_size or 24) > MAX_REPLY:
            raise ScpiError(-225, f"a reply may have {MAX_REPLY} bytes")
        flat = [np.ascontiguousarray(part).view(float) for part in parts]
        numbers = flat[0] if len(flat) == 1 else np.concatenate([np.empty(0), *flat])
        if not self.float_size:
            return ("%+.16E," * len(numbers) % tuple(numbers.tolist()))[:-1]
        with np.errstate(over="ignore"):
            coded = numbers.astype(self._dtype, copy=False)
        return Block(self.block_header(coded.nbytes).encode(), coded.view(np.uint8).data)

    @property
    def _dtype(self) -> str:
        return f"{'<' if self.little_endian else '>'}f{self.float_size}"

    def numbers(self, data: Sequence[Argument]) -> Real:
        """Return the numbers that a client sent: a list of them, or one block in the present format."""
        if len(data) != 1 or data[0].kind != "block":
            return np.array([values.number(argument) for argument in data])
        if not self.float_size or len(data[0].data) % self.float_size:
            raise ScpiError(-161, "the block does not fit the data format")
        with np.errstate(invalid="ignore"):
            numbers = np.frombuffer(data[0].data, self._dtype).astype(float)
        if not np.isfinite(numbers).all():
            raise ScpiError(-222, "the block holds a NaN or an infinity")
        return numbers

    def complex_numbers(self, data: Sequence[Argument]) -> Complex:
        numbers = self.numbers(data)
        if len(numbers) % 2:
            raise ScpiError(-109, "a real part has no imaginary part")
        return numbers.view(complex)

    def scattering(self, name: str) -> Parameter | None:
        """Return the S-parameter that a name such as S21, S2_1 or S0201 means, or None for any other name."""
        match = re.fullmatch(r"S0?([0-9])_?0?([0-9])", name)
        return s_parameter(self.port(int(match[1])), self.port(int(match[2]))) if match else None

    def unformatted(self, channel: Channel, traces: Sequence[Trace]) -> list[Complex]:
        return self.readings(channel, [trace.parameter for trace in traces])

    def displayed(self, channel: Channel, traces: Sequence[Trace]) -> list[Real | Complex]:
        return [
            formatted(trace.format, channel.f, data * np.exp(2j * np.pi * channel.f * trace.delay))
            for trace, data in zip(traces, self.unformatted(channel, traces), strict=True)
        ]

    def calibration_of(self, channel: Channel) -> CalSet:
        if not channel.calibration:
            raise ScpiError(-221, "the channel has no calibration")
        return channel.calibration

    def set_kind(self, number: int, kind: str) -> None:
        with self.changing(number) as channel:
            if kind.endswith("SEGM") and not any(segment.on for segment in channel.segments):
                raise ScpiError(-221, "no segment is on")
            if kind == "POW":
                self.note_power(max(channel.power_start, channel.power_stop))
            channel.kind = kind

    def set_power(self, number: int, port: int, power: float) -> None:
        channel, index = self.channel(number), self.port(port)
        power = self.legal_power(power)
        channel.powers = [power if channel.coupled_power or i == index else old for i, old in enumerate(channel.powers)]
        channel.restart_average()

    def power(self, number: int, port: int = 1, end: float = 0) -> float:
        return float(self.model.power[end > 0]) if end else self.channel(number).powers[self.port(port)]

    def couple_power(self, number: int, coupled: bool) -> None:
        channel = self.channel(number)
        channel.coupled_power = coupled
        if coupled:
            self.set_power(number, 1, channel.powers[0])

    def segment(self, number: int, index: int) -> Segment:
        if index > len(self.channel(number).segments):
            raise ScpiError(-114, f"there is no segment {index}")
        return self.channel(number).segments[index - 1]

    def new_segment(self, number: int, start: float, stop: float, points: float, **others: Any) -> Segment:
        channel = self.channel(number)
        start, stop = self.legal_frequency(start), self.legal_frequency(stop)
        bandwidth = self.legal_bandwidth(others.pop("bandwidth", channel.bandwidth))
        power = self.legal_power(others.pop("power", channel.powers[0]))
        if not 0 <= others.get("dwell", 0) <= 100:
            raise ScpiError(-222, "a dwell time is 0 to 100 s")
        return Segment(start, stop, round(self.limited(points, (1, self.model.points[1]))), bandwidth, power, **others)

    def set_segments(self, number: int, segments: list[Segment]) -> None:
        if len(segments) > MAX_SEGMENTS or sum(part.points for part in segments if part.on) > self.model.points[1]:
            raise ScpiError(-222, f"a sweep may have {MAX_SEGMENTS} segments and {self.model.points[1]} points")
        with self.changing(number) as channel:
            channel.segments = segments

    def insert_segment(self, number: int, index: int, segment: Segment) -> None:
        segments = self.channel(number).segments
        if index > len(segments) + 1:
            raise ScpiError(-114, "segments are numbered in sequence")
        self.set_segments(number, [*segments[: index - 1], segment, *segments[index - 1 :]])

    def edit_segment(self, number: int, index: int, name: str, value: float) -> None:
        edited = self.new_segment(number, **dataclasses.asdict(self.segment(number, index)) | {name: value})
        if edited.start > edited.stop:
            edited.start = edited.stop = getattr(edited, name) if name in ("start", "stop") else edited.start
        segments = self.channel(number).segments
        self.set_segments(number, [*segments[: index - 1], edited, *segments[index:]])

    def _set_points(self, number: int, points: float) -> None:
        with self.changing(number) as channel:
            channel.points = self.legal_points(points)

    def _set_cw(self, number: int, frequency: float) -> None:
        with self.changing(number) as channel:
            channel.cw = self.legal_frequency(frequency)

    def _set_bandwidth(self, number: int, bandwidth: float) -> None:
        self.channel(number).bandwidth = self.legal_bandwidth(bandwidth)
        self.channel(number).restart_average()

    def _set_averages(self, number: int, averages: float) -> None:
        self.channel(number).averages = round(self.limited(averages, self.model.averages))

    # fmt: off
    start = limited_setting(
        "SENSe#:FREQuency:STARt", values.hertz, "frequency", lambda channel: channel.start,
        lambda self, number, value: self.set_range(number, start=value),
    )
    stop = limited_setting(
        "SENSe#:FREQuency:STOP", values.hertz, "frequency", lambda channel: channel.stop,
        lambda self, number, value: self.set_range(number, stop=value),
    )
    center = limited_setting(
        "SENSe#:FREQuency:CENTer", values.hertz, "frequency", lambda channel: (channel.start + channel.stop) / 2,
        lambda self, number, value: self.set_middle(number, center=value),
    )
    span = accessors(
        "SENSe#:FREQuency:SPAN", values.hertz,
        lambda self, number: self.channel(number).stop - self.channel(number).start,
        lambda self, number, value: self.set_middle(number, span=value),
    )
    cw = limited_setting("SENSe#:FREQuency:CW|FIXed", values.hertz, "frequency", lambda channel: channel.cw, _set_cw)
    points = limited_setting("SENSe#:SWEep:POINts", values.count, "points", lambda channel: len(channel.f), _set_points)
    bandwidth = limited_setting(
        "SENSe#:BWIDth|BANDwidth[:RESolution]", values.hertz, "bandwidth", lambda channel: channel.bandwidth,
        _set_bandwidth,
    )
    averages = limited_setting(
        "SENSe#:AVERage:COUNt", values.count, "averages", lambda channel: channel.averages, _set_averages
    )
    # fmt: on
    averaging = channel_setting("SENSe#:AVERage[:STATe]", values.switch, "averaging")

    @command("SENSe#:AVERage:CLEar")
    def clear_average(self, number: int) -> None:
        self.channel(number).restart_average()

    @command("SENSe#:SWEep:TIME?")
    def sweep_time(self, number: int) -> float:
        return self.channel(number).sweep_time

    @command("SENSe#:SWEep:TIME", values.seconds)
    def set_sweep_time(self, number: int, seconds: float) -> None:
        self.channel(number).least_sweep_time = self.limited(seconds, (0, 86_400))

    @command("SENSe#:SWEep:TIME:AUTO?")
    def sweep_time_is_shortest(self, number: int) -> bool:
        return not self.channel(number).least_sweep_time

    @command("SENSe#:SWEep:TIME:AUTO", values.switch)
    def shorten_sweep_time(self, number: int, shortest: bool) -> None:
        self.channel(number).least_sweep_time = 0.0 if shortest else self.channel(number).sweep_time

    @command("SENSe#:CORRection[:STATe]?")
    def correcting(self, number: int) -> bool:
        return self.channel(number).correcting

    @command("SENSe#:CORRection[:STATe]", values.switch)
    def set_correcting(self, number: int, on: bool) -> None:
        channel = self.channel(number)
        if on and not self.calibration_of(channel).covers(channel.f):
            raise ScpiError(-221, "the sweep goes beyond the calibration")
        channel.correcting = on


def sweep_type(pattern: str, kinds: str) -> Declaration:
    return accessors(pattern, values.choice(kinds), lambda self, number: self.channel(number).kind, Benchtop.set_kind)


def power_sweep_end(pattern: str, name: str) -> Declaration:
    return accessors(
        pattern,
        values.dbm,
        lambda self, number, *_: getattr(self.channel(number), name),
        lambda self, number, *rest: setattr(self.channel(number), name, self.legal_power(rest[-1])),
    )
