"""How messages and replies travel on one connection."""

from abc import ABC, abstractmethod

from sim_instrument.device import Chunk, Framer


class Cleared(Exception):
    """The client gave up the message that the instrument is waiting on."""


class Wire(ABC):
    marks_end = False  # whether the end of a message is signalled apart from its bytes

    @abstractmethod
    def feed(self, data: bytes) -> None: ...

    @abstractmethod
    def pop(self) -> bytes | None:
        """Return the next whole message, if there is one. Raises Hangup if the stream cannot go on."""

    def wrap(self, chunks: list[Chunk], *, whole: bool = True) -> list[Chunk]:
        """Return the bytes to send for a reply, or for the start of one."""
        return chunks

    def check(self) -> None:  # noqa: B027
        """Raise Cleared if the client has asked for a device clear."""


class RawWire(Wire):
    def __init__(self, framer: Framer) -> None:
        self._framer = framer

    def feed(self, data: bytes) -> None:
        self._framer.feed(data)

    def pop(self) -> bytes | None:
        return self._framer.pop()
