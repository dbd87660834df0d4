"""Connecting to an analyser. Drivers, transports and the simulator are all found through entry points."""

import math
import numbers
import re
from contextlib import ExitStack
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.raw import Identity
from vnakit.errors import InstrumentError, suggest, warn

_SERIAL_PORT = re.compile(r"(\\\\\.\\)?COM\d+$|/|ASRL|(socket|rfc2217|hwgrep|spy)://", re.IGNORECASE)


def connect(
    address: str, *, driver: str | type | None = None, backend: str | None = None, timeout: float = 10.0
) -> Analyzer:
    """Connect to a network analyser. Use the result in a `with` block, which puts the instrument's settings back.

    Args:
        address: A VISA resource or alias, such as "TCPIP::vna.example::5025::SOCKET"; a serial port or pyserial URL,
            such as "COM3"; or "sim://pna", which starts a simulator for as long as the connection lasts.
        driver: A driver's name, such as "pna", or its class. By default the instrument's identity picks it.
        backend: The VISA library, as pyvisa names it: "@py", "@ivi" or a path. By default pyvisa-py serves raw
            sockets, and pyvisa chooses for the rest.
        timeout: Seconds to wait for one reply. The wait for a sweep is added to it.
    """
    if not isinstance(address, str) or not address.strip():
        raise InstrumentError(f'An address is text such as "TCPIP::vna.example::5025::SOCKET", not {address!r}.')
    check_timeout(timeout)
    if not (isinstance(driver, str | None) or (isinstance(driver, type) and hasattr(driver, "transport"))):
        raise InstrumentError(f'driver is a name such as "pna", or a class derived from Driver; not {driver!r}.')
    address = address.strip()
    family: Any = _load("drivers", driver.lower(), "driver") if isinstance(driver, str) else driver
    with ExitStack() as resources:
        simulator = None
        scheme, is_url, _ = address.partition("://")
        if is_url and not _SERIAL_PORT.match(address):
            simulator = _load("schemes", scheme.lower(), "address scheme")(address)
            resources.callback(simulator.close)
            address = simulator.address
        transport = family.transport if family else "serial" if _SERIAL_PORT.match(address) else "visa"
        link = _load("transports", transport, "transport")(address, backend=backend, timeout=timeout)
        resources.callback(link.close)
        identity = link.identify()
        analyzer = (family or _recognise(identity, transport, address))(link, identity)
        analyzer.adopt(resources.pop_all(), simulator)
    return analyzer


def check_timeout(timeout: object) -> None:
    if not (isinstance(timeout, numbers.Real) and 0 < float(timeout) < math.inf):
        raise InstrumentError(f"The timeout must be a finite number of seconds above 0, not {timeout!r}.")


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group=f"vnakit.{group}")}


def _load(group: str, name: str, what: str) -> Any:
    if name not in (installed := _installed(group)):
        raise InstrumentError(f"No {what} named {name!r} is installed. {suggest(name, sorted(installed))}")
    try:
        return installed[name].load()
    except Exception as error:
        raise InstrumentError(
            f"The {what} {name!r} cannot be loaded from {installed[name].value} ({error!r}). "
            "Mend that module, or install its package again."
        ) from error


def _recognise(identity: Identity, transport: str, address: str) -> Any:
    """Return the driver that claims the instrument. One that extends another goes before it."""
    claims = {}
    for name in sorted(_installed("drivers")):
        try:
            family = _load("drivers", name, "driver")
        except InstrumentError as error:
            warn(str(error))  # a broken plug-in must not lock the other instruments out
            continue
        if family.transport == transport and family.recognises(identity):
            claims[family] = name
    best = [family for family in claims if not any(family in other.__mro__[1:] for other in claims)]
    if len(best) == 1:
        return best[0]
    names = [claims[family] for family in best] or sorted(_installed("drivers"))
    raise InstrumentError(
        f"{'Several drivers claim' if best else 'No driver knows'} the instrument at {address}, which calls itself "
        f"{str(identity)!r}. If it is a network analyser, name its driver: one of {', '.join(names)}."
    )
