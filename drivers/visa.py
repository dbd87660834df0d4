"""Connections opened by pyvisa, with any back end."""

import math
import re
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from vnakit.errors import InstrumentError

from .wire import Stream

_CHUNK = 1 << 16  # a VISA timeout covers a whole read, so a slow bus needs small ones


def open_stream(address: str, backend: str | None, timeout: float) -> Stream:
    import pyvisa

    if re.fullmatch(r"[\w.-]+:\d+|[\w-]+(\.[\w-]+)+", address):
        host, _, port = address.partition(":")
        raise InstrumentError(f"{address!r} is not a VISA address. Did you mean TCPIP::{host}::{port or 5025}::SOCKET?")
    is_socket = address.upper().endswith("::SOCKET")
    try:
        # pyvisa shares one manager for each library with the user's own code, so it is never closed here.
        manager = pyvisa.ResourceManager(backend or ("@py" if is_socket else ""))
    except Exception as error:
        raise InstrumentError(
            f'Cannot load the VISA back end {backend or "(default)"!r}: {error}. "@py" needs no installation.'
        ) from error
    with _as_os_error():
        resource: Any = manager.open_resource(address, open_timeout=_milliseconds(timeout))
    try:
        if (connection := _own_socket(resource)) is not None:
            return SocketStream(resource, connection)
        return VisaStream(resource, timeout, has_messages=not is_socket)
    except BaseException:
        with suppress(Exception):
            resource.close()
        raise


class SocketStream:
    """The TCP socket of a pyvisa-py session, used directly.

    pyvisa-py's own reads take 4 KiB at a time and report a closed connection as a timeout, its writes have no
    deadline, and it cannot turn off Nagle's algorithm, which delays each query after a write by 40 ms.
    """

    def __init__(self, resource: Any, connection: socket.socket) -> None:
        self._resource = resource
        self._socket = connection
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        self._socket.settimeout(timeout)
        self._socket.sendall(data)

    def receive(self, into: memoryview, timeout: float, *, exact: bool) -> int:
        self._socket.settimeout(timeout)
        try:
            size = self._socket.recv_into(into)
        except (TimeoutError, BlockingIOError):
            return 0
        if not size:
            raise ConnectionResetError("it closed the connection")
        return size

    def close(self) -> None:
        with _as_os_error():
            self._resource.close()


class VisaStream:
    """Any other session: GPIB, USB, VXI-11, HiSLIP, or a socket of a vendor's VISA."""

    def __init__(self, resource: Any, timeout: float, *, has_messages: bool) -> None:
        from pyvisa import constants

        self._resource = resource
        self._has_messages = has_messages
        with _as_os_error():
            resource.timeout = _milliseconds(timeout)
            if has_messages:
                resource.clear()  # unlike a new socket, a new session on a bus still holds the last one's reply
        if not has_messages:
            with suppress(Exception):  # not every back end has it
                resource.set_visa_attribute(constants.ResourceAttribute.tcpip_nodelay, constants.VI_TRUE)

    def send(self, data: bytes, timeout: float) -> None:
        with _as_os_error():
            self._resource.timeout = _milliseconds(timeout)
            self._resource.write_raw(data)

    def receive(self, into: memoryview, timeout: float, *, exact: bool) -> int:
        from pyvisa import VisaIOError, VisaIOWarning, constants

        count = min(len(into), _CHUNK)
        with _as_os_error(), warnings.catch_warnings():
            warnings.simplefilter("ignore", VisaIOWarning)  # "more data may be available"
            self._resource.timeout = _milliseconds(timeout)
            self._resource.read_termination = None if exact else "\n"
            try:
                data, _ = self._resource.visalib.read(self._resource.session, count)
            except VisaIOError as error:
                if error.error_code == constants.StatusCode.error_timeout:
                    return 0
                raise
        if self._has_messages and not exact and 0 < len(data) < count and not data.endswith(b"\n"):
            data += b"\n"  # the bus marked the end of the message
        into[: len(data)] = data
        return len(data)

    def close(self) -> None:
        with _as_os_error():
            self._resource.close()


def _own_socket(resource: Any) -> socket.socket | None:
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    return connection if isinstance(connection, socket.socket) else None


def _milliseconds(seconds: float) -> int:
    return min(max(1, math.ceil(seconds * 1e3)), 2**31 - 1)


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Back ends raise anything, down to a bare Exception."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(" ".join(str(error).split()) or repr(error)) from error
