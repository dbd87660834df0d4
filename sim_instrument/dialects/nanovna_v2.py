"""The binary register protocol of the NanoVNA V2 and the LiteVNA."""

from __future__ import annotations

from typing import Any

import numpy as np

from sim_instrument.bench import Bench, Wiring
from sim_instrument.device import Framer, Reply
from sim_instrument.dialects.one_path import OnePath, Unanswered
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Complex

INDICATE, READ_FIFO, WRITE_FIFO = 0x0D, 0x18, 0x28
_READS = {0x10: 1, 0x11: 2, 0x12: 4, 0x13: 8}
_WRITES = {0x20: 1, 0x21: 2, 0x22: 4, 0x23: 8}
_FIFO, _USB_MODE, _IDENTITY = 0x30, 0x26, 0xF0
_FIFO_DEPTH = 128
# Each register's address, bytes and value at power-on.
_REGISTERS = {
    "start": (0x00, 8, 100_000_000),
    "step": (0x10, 8, 8_000_000),
    "points": (0x20, 2, 101),
    "values_per_frequency": (0x22, 2, 1),
    "averages": (0x40, 1, 1),
    "power": (0x42, 1, 3),
}
_RECORD = np.dtype([("waves", "<i4", 6), ("index", "<u2"), ("reserved", "u1", 5), ("checksum", "u1")])


class OpcodeFramer(Framer):
    def pop(self) -> bytes | None:
        buffer = self._buffer
        if not buffer:
            return None
        sizes = {READ_FIFO: 3, WRITE_FIFO: 3 + sum(buffer[2:3])}
        size = 2 + _WRITES.get(buffer[0], 0) if buffer[0] in _READS or buffer[0] in _WRITES else sizes.get(buffer[0], 1)
        if len(buffer) < size:
            return None
        message = bytes(buffer[:size])
        del buffer[:size]
        return message


class NanoVnaV2(OnePath):
    """It sweeps without end into a FIFO. Records come from wherever the sweep is, and old ones until it is cleared."""

    identity = bytes([2, 1, 3, 1, 3])  # variant, protocol, hardware, and two numbers of the firmware

    def __init__(self, bench: Bench, *, realtime: bool) -> None:
        super().__init__(bench, realtime=realtime)
        self._memory = bytearray(256 + 8)
        for address, size, value in _REGISTERS.values():
            self._memory[address : address + size] = value.to_bytes(size, "little")
        self._memory[_IDENTITY : _IDENTITY + len(self.identity)] = self.identity
        self._screen_locked = self._cleared = False
        self._position = 0
        self._queued_with: Wiring = ()
        self._queued = _FIFO_DEPTH

    def framer(self) -> OpcodeFramer:
        return OpcodeFramer()

    def describe(self, message: bytes) -> str:
        return message.hex(" ")

    def settings(self) -> dict[str, Any]:
        return {name: self._register(name) for name in _REGISTERS} | {"screen_locked": self._screen_locked}

    def calibrate(self) -> None:
        raise InstrumentError(f"The {self.model.identity} never corrects the data that it sends.")

    def _register(self, name: str) -> int:
        address, size, _ = _REGISTERS[name]
        return int.from_bytes(self._memory[address : address + size], "little")

    def execute(self, message: bytes) -> Reply:
        opcode = message[0]
        if opcode == INDICATE:
            return Reply([b"2"])
        if opcode in _READS:
            return Reply([bytes(self._memory[message[1] : message[1] + _READS[opcode]])])
        if opcode in _WRITES:
            self._write(message[1], message[2:])
        elif opcode == READ_FIFO and message[1] == _FIFO and message[2]:
            try:
                return Reply([self._read_fifo(message[2])])
            except InstrumentError as error:
                self.errors.append(str(error))
            except Unanswered:
                pass
        return Reply()

    def _write(self, address: int, data: bytes) -> None:
        if address == _USB_MODE:
            self._screen_locked = data[0] != 2
        elif address == _FIFO:
            self._screen_locked, self._cleared, self._queued = True, True, 0
            self._position += 37  # the sweep has moved on
        elif address + len(data) <= _IDENTITY:
            self._screen_locked = True
            self._memory[address : address + len(data)] = data
            self.note_power(self.drive(self._register("power")))

    def _read_fifo(self, count: int) -> bytes:
        self._screen_locked = True
        points = int(min(max(self._register("points"), 1), self.model.points[1]))
        indices = (self._position + np.arange(count)) // max(self._register("values_per_frequency"), 1) % points
        f = float(self._register("start")) + float(self._register("step")) * indices
        bandwidth = self.model.bandwidth[0] / max(self._register("averages"), 1)
        old = min(self._queued, count)
        self.spend(2 * (count - old) / bandwidth)
        parts = [(f[:old], self._queued_with), (f[old:], self.bench.wiring)]
        ratios = np.hstack([self.ratios(at, self._register("power"), bandwidth, on) for at, on in parts if len(at)])
        self.sweeps += self._cleared
        self._position, self._cleared = self._position + count, False
        self._queued -= old
        if not self._queued:  # it fills again while the host is away
            self._queued, self._queued_with = _FIFO_DEPTH, self.bench.wiring

        waves = np.vstack([np.ones(count), ratios]) * self._reference(count)
        records = np.zeros(count, _RECORD)
        records["waves"] = np.clip(np.ascontiguousarray(waves.T).view(float).round(), -(2**31), 2**31 - 1)
        records["index"] = indices
        checksum = np.full(count, 0b0100_0110, np.uint8)
        for column in records.view(np.uint8).reshape(count, -1).T[:-1]:
            checksum ^= (checksum << 1 | 1) ^ column
        records["checksum"] = checksum
        return records.tobytes()

    def _reference(self, count: int) -> Complex:
        return 2**30 * np.ones(count, dtype=complex)


class LiteVna(NanoVnaV2):
    identity = bytes([2, 1, 2, 2, 2])

    def _reference(self, count: int) -> Complex:
        return 2**27 * self.bench.arbitrary_phases(count)
