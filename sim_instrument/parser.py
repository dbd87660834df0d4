"""The syntax of SCPI: messages out of a stream, and commands out of a message (IEEE 488.2, section 7)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from sim_instrument.device import Framer, Hangup

MAX_TEXT = 8 << 20  # bytes of one message outside its blocks: 100,003 complex numbers as text take 5 MB
MAX_BLOCKS = 64 << 20

ERRORS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -161: "Invalid block data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -310: "System error",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    """What the instrument puts in its error queue."""

    def __init__(self, code: int, detail: str = "") -> None:
        self.code, self.detail = code, detail
        super().__init__(f"{ERRORS[code]};{detail}"[:255] if detail else ERRORS[code])


class Argument(NamedTuple):
    kind: Literal["plain", "string", "block"]
    text: str = ""
    data: bytes = b""


class Unit(NamedTuple):
    """One command or query of a message. The header is in upper case, with its question mark."""

    header: str
    arguments: list[Argument]


_LANDMARK = re.compile(rb"""[\n"'#]""")
_STRING_END = {ord('"'): re.compile(rb'["\n]'), ord("'"): re.compile(rb"['\n]")}
_BLOCK_START = re.compile(rb"#([1-9])([0-9]{0,9})")
_UNFINISHED_BLOCK_START = re.compile(rb"#(?:[1-9][0-9]{0,8})?\Z")


def _block_span(data: bytes | bytearray, at: int) -> tuple[int, int] | None:
    """Return where the bytes of the block whose # is at `at` start and stop, or None if it has no whole header."""
    match = _BLOCK_START.match(data, at)
    if not match or len(match[2]) < (digits := int(match[1])):
        return None
    return at + 2 + digits, at + 2 + digits + int(match[2][:digits])


class MessageFramer(Framer):
    """Finds the line feeds that end messages, and passes over those in blocks. Each byte is looked at once."""

    def __init__(self, report: Callable[[ScpiError], None]) -> None:
        super().__init__()
        self._report = report
        self._scanned = self._in_blocks = 0
        self._pattern = _LANDMARK

    def pop(self) -> bytes | None:
        buffer = self._buffer
        while self._scanned < len(buffer):
            match = self._pattern.search(buffer, self._scanned)
            at = self._scanned = match.start() if match else len(buffer)
            if at - self._in_blocks > MAX_TEXT:
                self._refuse(f"a message may have {MAX_TEXT} bytes of text")
            if not match:
                break
            if buffer[at] == ord("\n"):
                return self._take(at)
            if buffer[at] != ord("#"):
                self._scanned += 1
                self._pattern = _STRING_END[buffer[at]] if self._pattern is _LANDMARK else _LANDMARK
            elif not self._pass_block(at):
                break
        return None

    def rest(self) -> bytes:
        """Take all that has arrived, whether or not it is a whole message."""
        return self._take(len(self._buffer))

    def _take(self, size: int) -> bytes:
        message = bytes(self._buffer[:size])
        del self._buffer[: size + 1]
        self._scanned, self._in_blocks, self._pattern = 0, 0, _LANDMARK
        return message

    def _pass_block(self, at: int) -> bool:
        """Move past a #. Return False if more bytes are needed to tell what it starts."""
        if span := _block_span(self._buffer, at):
            self._in_blocks += span[1] - span[0]
            if self._in_blocks > MAX_BLOCKS:
                self._refuse(f"a message may have {MAX_BLOCKS} bytes in blocks")
            self._scanned = span[1]
        elif _UNFINISHED_BLOCK_START.match(self._buffer, at):
            return False
        else:
            self._scanned += 1
        return True

    def _refuse(self, limit: str) -> None:
        self._report(ScpiError(-223, limit))
        raise Hangup  # where the next message starts cannot be known


_SPACE = re.compile(rb"[\x00-\x20]*")
_HEADER = re.compile(rb"(?:\*[A-Za-z]+|:?[A-Za-z]\w*+(?::[A-Za-z]\w*+)*+)\??(?=[\x00-\x20;]|\Z)")
_STRING = re.compile(rb""""(?:[^"]++|"")*+"|'(?:[^']++|'')*+'""")
_PLAIN = re.compile(rb"""[^,;"'#\x7f-\xff]+""")


def units(message: bytes) -> Iterator[Unit]:
    """Yield the commands of a message. A syntax error raises when it is reached, and loses the rest."""
    at = _past_space(message, 0)
    while at < len(message):
        header = _HEADER.match(message, at)
        if not header:
            raise ScpiError(-102, _excerpt(message, at))
        at = _past_space(message, header.end())
        arguments = []
        more = message[at : at + 1] not in (b";", b"")
        while more:
            argument, at = _argument(message, at)
            arguments.append(argument)
            at = _past_space(message, at)
            if more := message[at : at + 1] == b",":
                at = _past_space(message, at + 1)
        if message[at : at + 1] not in (b";", b""):
            raise ScpiError(-102, _excerpt(message, at))
        yield Unit(header[0].decode().upper(), arguments)
        at = _past_space(message, at + 1)


def _argument(message: bytes, at: int) -> tuple[Argument, int]:
    if match := _PLAIN.match(message, at):
        return Argument("plain", match[0].decode().strip()), match.end()
    first = message[at : at + 1]
    if first == b"#":
        span = _block_span(message, at)
        if not span or span[1] > len(message):
            raise ScpiError(-161, "expected #, the number of digits, the number of bytes, and the bytes")
        return Argument("block", data=message[span[0] : span[1]]), span[1]
    if match := _STRING.match(message, at):
        return Argument("string", match[0][1:-1].replace(first * 2, first).decode("latin-1")), match.end()
    raise ScpiError(-151 if first in (b'"', b"'") else -102, _excerpt(message, at))


def _past_space(message: bytes, at: int) -> int:
    match = _SPACE.match(message, at)
    return max(at, match.end()) if match else at


def _excerpt(message: bytes, at: int) -> str:
    return re.sub(rb"[^ -~]", b"?", message[at : at + 40]).decode()
