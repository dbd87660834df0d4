"""A SCPI analyser with channels: how it limits settings, runs sweeps, and turns waves into traces."""

from __future__ import annotations

import contextlib
import math
import time
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim_instrument.channel import REFERENCE, TEST, Channel, Parameter, Running, Waves, s_parameter
from sim_instrument.correction import CalSet
from sim_instrument.parser import ScpiError
from sim_instrument.scpi import ScpiDevice
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Complex

MAX_OPEN_CHANNELS = 32
FACTORY_SHARE = 0.9  # of the directivity, which a factory correction takes out


class ChannelAnalyzer(ScpiDevice):
    max_channels = 16
    clamps = True  # a value beyond a limit becomes the limit; otherwise it is refused
    bandwidth_steps: tuple[float, ...] = (1, 1.5, 2, 3, 5, 7)
    no_data = 0j
    wave_unit = 1.0  # what a wave of 1 mW reads

    def preset(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.active = 1

    @abstractmethod
    def free_running(self, channel: Channel) -> bool:
        """Whether the channel sweeps on and on without being triggered."""

    @property
    def rf_on(self) -> bool:
        return self.changed.get("output", True)

    def factory_corrects(self, channel: Channel, parameter: Parameter, port: int) -> bool:
        """Whether the factory's correction acts on the test receiver of this port, in a trace of this parameter."""
        return False

    def settings(self) -> dict[str, Any]:
        channels = {number: channel.settings() for number, channel in self.channels.items()}
        return super().settings() | {"active_channel": self.active, "channels": channels}

    def calibrate(self) -> None:
        for channel in self.channels.values():
            channel.calibration, channel.correcting = CalSet.perfect(self.bench, channel.f), True

    def channel(self, number: int) -> Channel:
        if number not in self.channels:
            raise ScpiError(-114, f"there is no channel {number}")
        return self.channels[number]

    def setting_of(self, name: str, channel: Channel) -> Any:
        """Return a Setting whose suffix is the number of a channel."""
        number = next(number for number, other in self.channels.items() if other is channel)
        return self.table.settings[name].get(self, number)

    def open_channel(self, number: int) -> Channel:
        """Return a channel, which is made with the preset settings if it does not exist."""
        if number > self.max_channels:
            raise ScpiError(-114, f"the last channel is {self.max_channels}")
        if number not in self.channels:
            if len(self.channels) >= MAX_OPEN_CHANNELS:
                raise ScpiError(-225, f"there are {MAX_OPEN_CHANNELS} channels")
            (start, stop), powers = self.model.frequency, [float(self.note_power(self.model.preset_power))]
            self.channels[number] = Channel(
                float(start), float(stop), 1e9, self.model.preset_bandwidth, powers * self.bench.nports
            )
        return self.channels[number]

    def port(self, number: int) -> int:
        """Return the index of a port."""
        if not 1 <= number <= self.bench.nports:
            raise ScpiError(-222, f"there is no port {number}")
        return number - 1

    def ports(self, numbers: list[int]) -> tuple[int, ...]:
        if len(set(numbers)) < len(numbers):
            raise ScpiError(-224, "a port is named twice")
        return tuple(map(self.port, numbers))

    def limited(self, value: float, limits: tuple[float, float]) -> float:
        low, high = limits
        if not (self.clamps or low <= value <= high or math.isinf(value)):
            raise ScpiError(-222, f"the limits are {low:g} and {high:g}")
        return float(min(max(value, low), high))

    def legal_frequency(self, value: float) -> float:
        return self.limited(value, self.model.frequency)

    def legal_points(self, value: float) -> int:
        return round(self.limited(value, self.model.points))

    def legal_power(self, value: float) -> float:
        return self.note_power(self.limited(value, self.model.power))

    def legal_bandwidth(self, value: float) -> float:
        """Return the next filter that is at least as wide."""
        value = self.limited(value, self.model.bandwidth)
        filters = (step * 10.0**decade for decade in range(8) for step in self.bandwidth_steps)
        return min((width for width in filters if width >= value), default=value)

    @contextlib.contextmanager
    def changing(self, number: int) -> Iterator[Channel]:
        """Yield a channel whose stimulus is about to change. Its data is lost if the frequencies do."""
        channel = self.channel(number)
        before = channel.grid_key
        yield channel
        if channel.kind.endswith("SEGM") and not any(segment.on for segment in channel.segments):
            channel.kind = "LIN"
        if channel.grid_key != before:
            self.abort(channel)
            channel.forget()

    def set_range(self, number: int, start: float | None = None, stop: float | None = None) -> None:
        """Set one end of the sweep or both. An end pushes the other before it."""
        with self.changing(number) as channel:
            low = channel.start if start is None else self.legal_frequency(start)
            high = channel.stop if stop is None else self.legal_frequency(stop)
            channel.start, channel.stop = (low, max(low, high)) if stop is None else (min(low, high), high)

    def set_middle(self, number: int, center: float | None = None, span: float | None = None) -> None:
        channel, (low, high) = self.channel(number), self.model.frequency
        half = (channel.stop - channel.start if span is None else self.limited(span, (0, high - low))) / 2
        middle = (channel.start + channel.stop) / 2 if center is None else self.legal_frequency(center)
        if span is None:
            half = min(half, middle - low, high - middle)
        middle = min(max(middle, low + half), high - half)
        self.set_range(number, max(middle - half, low), min(middle + half, high))

    def trigger(self, channel: Channel, count: int = 1, *, awaited: bool = True) -> None:
        """Start `count` sweeps. They measure what is connected now."""
        if channel.averaged and channel.sweeps_to_average > 1:
            self._work_out_last_sweep(channel)
        try:
            waves = channel.sweep(self.bench, count, output=self.rf_on)
        except InstrumentError as error:
            self.report_simulation(error)
            waves, count = {}, 0
        end = self.sweep_end(channel.sweep_time * len(waves) * count)
        channel.running = Running(end, waves, count, awaited)

    def abort(self, channel: Channel) -> None:
        if channel.running:
            channel.running = None
            self.sweep_ended(channel)

    def sweep_ended(self, channel: Channel) -> None:
        """Move the trigger system on."""

    def catch_up(self) -> None:
        for channel in self.channels.values():
            if channel.running and channel.running.end <= time.monotonic():
                channel.waves, channel.left_running_on = channel.running.waves, None
                self.sweeps += channel.running.sweeps
                channel.running = None
                self.sweep_ended(channel)
            if channel.mode == "CONT" and not channel.running and self.free_running(channel):
                channel.left_running_on, channel.averaged = self.bench.wiring, channel.sweeps_to_average
        super().catch_up()

    def busy_until(self) -> float:
        sweeps = [channel.running for channel in self.channels.values() if channel.running]
        return max((sweep.end for sweep in sweeps if sweep.awaited), default=-math.inf)

    def _work_out_last_sweep(self, channel: Channel) -> None:
        """Sweeps that nobody triggered are computed only when their data is needed."""
        wiring, channel.left_running_on = channel.left_running_on, None
        if wiring is None:
            return
        restarted = not channel.averaged
        channel.restart_average()
        try:
            channel.waves = channel.sweep(self.bench, channel.sweeps_to_average, output=self.rf_on, wiring=wiring)
        except InstrumentError:
            channel.waves = {}
            if channel.mode == "CONT" and self.free_running(channel):
                raise
        if restarted:
            channel.restart_average()

    def readings(
        self, channel: Channel, parameters: list[Parameter], *, user: bool = True, factory: bool = True
    ) -> list[Complex]:
        """Return traces of the last sweep, with the user's correction and the factory's where they are on."""
        self._work_out_last_sweep(channel)
        waves, calibration = channel.waves, channel.calibration
        blank = np.broadcast_to(self.no_data, len(channel.f))

        def uncorrected(parameter: Parameter, factory: bool) -> Complex:
            return self._reading(channel, waves, parameter, factory) if parameter.source in waves else blank

        corrected: dict[Parameter, Complex] = {}
        if user and calibration and any(map(channel.corrects, parameters)):
            rows = [[s_parameter(i, j) for j in calibration.ports] for i in calibration.ports]
            s = calibration.correct(channel.f, [[uncorrected(entry, False) for entry in row] for row in rows])
            complete = set(calibration.ports) <= set(waves)
            corrected = {
                entry: s[:, i, j] if complete else blank for i, row in enumerate(rows) for j, entry in enumerate(row)
            }
        keys = [s_parameter(p.numerator[1], p.source) if p.scattering else p for p in parameters]
        return [corrected[key] if key in corrected else uncorrected(key, factory) for key in keys]

    def _reading(self, channel: Channel, waves: Waves, parameter: Parameter, factory: bool) -> Complex:
        receivers = waves[parameter.source]

        def receiver(kind: int, port: int) -> Complex:
            if factory and kind == TEST and self.factory_corrects(channel, parameter, port):
                directivity = FACTORY_SHARE * self.bench.boxes(channel.f).directivity[port]
                return receivers[TEST, port] - directivity * receivers[REFERENCE, port]
            return receivers[kind, port]

        top = receiver(*parameter.numerator)
        if parameter.denominator is None:
            return top if self.wave_unit == 1 else top * self.wave_unit
        bottom = receiver(*parameter.denominator)
        return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)
