"""The TCP server: a thread for each client, and the faults of the wire."""

from __future__ import annotations

import contextlib
import logging
import os
import selectors
import socket
import threading
import time
from itertools import pairwise

import numpy as np

from sim_instrument.device import Chunk, Device, Hangup
from sim_instrument.hislip import HislipWire, Sessions
from sim_instrument.scpi import StandardStatus
from sim_instrument.wire import Cleared, RawWire, Wire
from vnakit.errors import InstrumentError

MAX_CLIENTS = 8
_MAX_BACKLOG = 1 << 24  # bytes taken from a client while its last message is held up
_SMALL = 1 << 16
_SETTLE_SECONDS = 5.0  # reached only on a starved computer, or if a client leaves a long reply unread
_ADMIT_SECONDS = 1.0  # the longest that another client's work holds up a new one
_CLEAR_SECONDS = 0.05  # how soon a device clear is noticed

log = logging.getLogger(__name__)


def _readable(endpoint: socket.socket) -> bool:
    try:
        with selectors.DefaultSelector() as selector:
            selector.register(endpoint, selectors.EVENT_READ)
            return bool(selector.select(0))
    except (OSError, ValueError):  # closed meanwhile
        return False


class _Client:
    def __init__(self, connection: socket.socket, device: Device, sessions: Sessions | None) -> None:
        self._socket, self._device = connection, device
        self._wire: Wire = HislipWire(sessions, connection.sendall) if sessions else RawWire(device.framer())
        self._backlog = 0
        self._busy = False
        self.thread = threading.Thread(target=self._run, name="simulated analyser client", daemon=True)

    def has_work(self) -> bool:
        # In this order: the thread turns busy before it takes the bytes.
        return self.thread.is_alive() and (_readable(self._socket) or self._busy)

    def disconnect(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _run(self) -> None:
        # A client can send numbers that overflow. They come back as infinities, not as warnings in the host's program.
        with self._socket, contextlib.suppress(Hangup, OSError), np.errstate(all="ignore"):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._socket.recv(1, socket.MSG_PEEK):
                self._busy, self._backlog = True, 0
                self._wire.feed(self._socket.recv(_SMALL))
                while (message := self._wire.pop()) is not None:
                    with contextlib.suppress(Cleared):
                        self._answer(message)
                self._busy = False
            self._busy = True  # until the thread has ended, and its place is free

    def _pause(self, seconds: float) -> None:
        """Sleep, but keep reading, which is the only way to see the client leave."""
        end = time.monotonic() + seconds
        self._busy = False
        try:
            while (remaining := end - time.monotonic()) > 0:
                self._wire.check()
                self._socket.settimeout(min(remaining, _CLEAR_SECONDS))
                with contextlib.suppress(TimeoutError):
                    data = self._socket.recv(_SMALL)
                    self._backlog += len(data)
                    if not data or self._backlog > _MAX_BACKLOG:
                        raise Hangup
                    self._wire.feed(data)
        finally:
            self._socket.settimeout(None)
            self._busy = True

    def _answer(self, message: bytes) -> None:
        with self._device.lock:
            exchange = self._device.begin(message, self._pause)
            exchange.marks_end = self._wire.marks_end
            log.debug("Received %s", exchange.text)
            if exchange.meets("drop"):
                raise Hangup
            reply = self._device.execute(message)
            if not reply.chunks or exchange.meets("silent"):
                return
            if reply.ends_in_block and exchange.meets("unterminated"):
                reply.chunks.pop()
            late, cut, fragment = (exchange.meets(kind) for kind in ("late", "cut", "fragment"))
        if late:
            self._pause(late.delay)
        if cut:
            whole = b"".join(reply.chunks)
            reply.chunks = [whole[: len(whole) // 2]]
        chunks = self._wire.wrap(reply.chunks, whole=not cut)
        if fragment:
            self._send_in_pieces(b"".join(chunks))
        else:
            self._send(chunks)

    def _send(self, chunks: list[Chunk]) -> None:
        """Send small chunks together, and large ones straight from their arrays."""
        small: list[Chunk] = []
        for chunk in chunks:
            if len(chunk) < _SMALL:
                small.append(chunk)
            else:
                self._socket.sendall(b"".join(small))
                self._socket.sendall(chunk)
                small = []
        self._socket.sendall(b"".join(small))

    def _send_in_pieces(self, data: bytes) -> None:
        # The cuts fall inside a block's header, inside its data, and before the terminator.
        cuts = sorted({0, *(min(cut, len(data)) for cut in (1, 3)), len(data) // 2, max(len(data) - 1, 0), len(data)})
        for start, stop in pairwise(cuts):
            self._socket.sendall(data[start:stop])
            time.sleep(0.001)


class Server:
    """Listens from the moment that it is made."""

    def __init__(self, device: Device, host: str, port: int, *, hislip: bool) -> None:
        self._sessions = None
        if hislip:
            if not isinstance(device, StandardStatus):
                raise InstrumentError(f"The {device.bench.name} has no HiSLIP. Leave that option out.")
            self._sessions = Sessions(device)
        try:
            self._listener = socket.create_server((host, port))
        except (OSError, OverflowError, UnicodeError) as error:
            code = getattr(error, "errno", None)
            reason = os.strerror(code) if code and code > 0 else str(error).rstrip(".")
            raise InstrumentError(
                f"Cannot listen on {host} port {port}: {reason}. Name an IPv4 address of this computer and a free "
                "port; port 0 takes any."
            ) from None
        self._listener.setblocking(False)
        self.host, self.port = self._listener.getsockname()
        self._device = device
        self._clients: list[_Client] = []
        self._accepting = False
        self._stop_sender, self._stop_receiver = socket.socketpair()
        self._thread = threading.Thread(target=self._listen, name="simulated analyser", daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        with self._listener, self._stop_receiver, selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._stop_receiver, selectors.EVENT_READ)
            while all(key.fileobj is self._listener for key, _ in selector.select()):
                self._accepting = True
                with contextlib.suppress(OSError):
                    self._admit(self._listener.accept()[0])
                self._accepting = False

    def _admit(self, connection: socket.socket) -> None:
        connection.setblocking(True)
        # What a client sent before it left comes before what the next one sends.
        self._settle_clients(time.monotonic() + _ADMIT_SECONDS)
        if self._device.single_client:
            self._disconnect_all()
        clients = [client for client in self._clients if client.thread.is_alive()]
        if len(clients) >= MAX_CLIENTS:
            connection.close()
            return
        client = _Client(connection, self._device, self._sessions)
        client.thread.start()
        self._clients = [*clients, client]

    def settle(self) -> None:
        """Let the instrument deal with what has reached it, so that a write needs no query after it to be seen."""
        deadline = time.monotonic() + _SETTLE_SECONDS
        while (_readable(self._listener) or self._accepting) and time.monotonic() < deadline:
            time.sleep(0.0002)
        self._settle_clients(deadline)

    def _settle_clients(self, deadline: float) -> None:
        while any(client.has_work() for client in self._clients) and time.monotonic() < deadline:
            time.sleep(0.0002)

    def _disconnect_all(self) -> None:
        for client in self._clients:
            client.disconnect()
        for client in self._clients:
            client.thread.join(5)

    def close(self) -> None:
        self._stop_sender.close()
        self._thread.join(5)
        self._disconnect_all()
