"""HiSLIP (IVI-6.1) in its synchronized mode, without locks, service requests or encryption.

A client opens two connections: one carries its messages in packets, the other a device clear or a status query.
"""

from __future__ import annotations

import itertools
import struct
import weakref
from collections.abc import Callable

from sim_instrument.device import Chunk, Hangup
from sim_instrument.parser import MAX_BLOCKS, MAX_TEXT
from sim_instrument.scpi import StandardStatus
from sim_instrument.wire import Cleared, Wire

_HEADER = struct.Struct("!2sBBIQ")  # "HS", type, control code, parameter, length of the payload
_MAX_PACKET = MAX_BLOCKS + MAX_TEXT
_VERSION = 0x0100
_INITIALIZE, _FATAL_ERROR, _ERROR, _DATA, _DATA_END, _CLEAR_COMPLETE, _REMOTE_LOCAL, _TRIGGER = 0, 2, 3, 6, 7, 8, 10, 12
_MAX_SIZE, _ASYNC_INITIALIZE, _CLEAR, _STATUS, _CLEAR_ACKNOWLEDGE, _LOCK_INFO = 15, 17, 19, 21, 23, 24


class Sessions:
    """Lets a client's second connection find its first."""

    def __init__(self, device: StandardStatus) -> None:
        self.device = device
        self.numbers = itertools.cycle(range(1, 1 << 16))
        self.open: weakref.WeakValueDictionary[int, HislipWire] = weakref.WeakValueDictionary()


class HislipWire(Wire):
    marks_end = True

    def __init__(self, sessions: Sessions, send: Callable[[bytes], None]) -> None:
        self._sessions, self._send = sessions, send
        self._messages = sessions.device.framer()
        self._buffer = bytearray()
        self._first: HislipWire | None = None
        self._ended = self._clearing = False
        self._message_id = 0
        self._largest = 1 << 20

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def check(self) -> None:
        if self._clearing:
            raise Cleared

    def pop(self) -> bytes | None:
        while True:
            message = self._messages.pop()
            if message is None and self._ended:
                message, self._ended = self._messages.rest() or None, False  # END serves as a terminator
            if message is not None or not self._take_packet():
                return message

    def wrap(self, chunks: list[Chunk], *, whole: bool = True) -> list[Chunk]:
        room = self._largest - _HEADER.size
        pieces = [memoryview(chunk)[at : at + room] for chunk in chunks for at in range(0, len(chunk), room)]
        packets: list[Chunk] = []
        for count, piece in enumerate(pieces, 1):
            kind = _DATA_END if whole and count == len(pieces) else _DATA
            packets += [_HEADER.pack(b"HS", kind, 0, self._message_id, len(piece)), piece]
        return packets

    def _take_packet(self) -> bool:
        if len(self._buffer) < _HEADER.size:
            return False
        prologue, kind, _, parameter, size = _HEADER.unpack_from(self._buffer)
        if prologue != b"HS" or size > _MAX_PACKET:
            self._fail(1)  # a poorly formed header
        if len(self._buffer) < (end := _HEADER.size + size):
            return False
        payload = bytes(self._buffer[_HEADER.size : end])
        del self._buffer[:end]
        if self._first is None:
            self._initialize(kind, parameter)
        elif self._first is self:
            self._on_first_connection(kind, parameter, payload)
        else:
            self._on_second_connection(self._first, kind, payload)
        return True

    def _answer(self, kind: int, control: int = 0, parameter: int = 0, payload: bytes = b"") -> None:
        self._send(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)

    def _fail(self, code: int) -> None:
        self._answer(_FATAL_ERROR, code)
        raise Hangup

    def _initialize(self, kind: int, parameter: int) -> None:
        if kind == _INITIALIZE:
            number = next(self._sessions.numbers)
            self._sessions.open[number] = self._first = self
            self._answer(kind + 1, 0, _VERSION << 16 | number)
        elif kind == _ASYNC_INITIALIZE and (first := self._sessions.open.pop(parameter, None)):
            self._first = first
            self._answer(kind + 1)
        else:
            self._fail(3)  # the wrong sequence of initialization

    def _on_first_connection(self, kind: int, parameter: int, payload: bytes) -> None:
        if kind in (_DATA, _DATA_END, _TRIGGER):
            self._messages.feed(b"*TRG" if kind == _TRIGGER else payload)
            self._message_id, self._ended = parameter, kind != _DATA
        elif kind == _CLEAR_COMPLETE:
            self._messages.rest()
            self._clearing = False
            self._answer(kind + 1)
        else:
            self._answer(_ERROR, 1)  # an unknown type of message

    def _on_second_connection(self, first: HislipWire, kind: int, payload: bytes) -> None:
        if kind == _MAX_SIZE:
            first._largest = max(int.from_bytes(payload[:8]), 256)
            self._answer(kind + 1, payload=_MAX_PACKET.to_bytes(8))
        elif kind == _CLEAR:
            first._clearing = True
            self._answer(_CLEAR_ACKNOWLEDGE)
        elif kind == _STATUS:
            with (device := self._sessions.device).lock:
                device.catch_up()
                status = device.status_byte()
            self._answer(kind + 1, status)
        elif kind in (_REMOTE_LOCAL, _LOCK_INFO):
            self._answer(kind + 1)
        else:
            self._answer(_ERROR, 1)
