"""What all SCPI instruments share: running a message, the error queue, the * commands, and the SIMulate commands."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sim_instrument import values
from sim_instrument.bench import Bench
from sim_instrument.commands import command, constant, table_of
from sim_instrument.device import Chunk, Device, Reply
from sim_instrument.faults import FAULTS, Fault
from sim_instrument.parser import MessageFramer, ScpiError, Unit, units
from vnakit.errors import VnakitError
from vnakit.network.network import Network

SERIAL = "SIM00001"
QUEUE_LENGTH = 100
MAX_REPLY = 256 << 20
_EVENT_BITS = {1: 32, 2: 16, 3: 8, 4: 4}  # by the hundreds of an error's number


class Block(NamedTuple):
    header: bytes
    data: Chunk


class ScpiDevice(Device):
    reply_separator = b";"
    quote = '"'

    def __init__(self, bench: Bench, *, realtime: bool) -> None:
        super().__init__(bench, realtime=realtime)
        self.table = table_of(type(self))
        self.changed: dict[str, Any] = {}
        self.queue: deque[ScpiError] = deque()
        self._events = self._event_mask = self._service_mask = 0
        self._flag_completion = False
        self._simulation_error = self.header = ""
        self.preset()

    @abstractmethod
    def preset(self) -> None: ...

    @abstractmethod
    def busy_until(self) -> float:
        """Return the monotonic time at which the operations that *OPC? waits for will end."""

    def settings(self) -> dict[str, Any]:
        return {name: setting.get(self) for name, setting in self.table.settings.items()} | self.changed

    def framer(self) -> MessageFramer:
        def report(error: ScpiError) -> None:
            with self.lock:
                self.report(error)

        return MessageFramer(report)

    def describe(self, message: bytes) -> str:
        return re.sub(r"(#[1-9][0-9]+)[^;]*[^ -~].*", r"\1...", super().describe(message), count=1, flags=re.DOTALL)

    def parse(self, message: bytes) -> Iterator[Unit]:
        return units(message)

    def locate(self, header: str, path: str) -> tuple[str, str]:
        """Return a header's full form, and the path that it leaves for the next one."""
        if header.startswith("*"):
            return header, path
        whole = header[1:] if header.startswith(":") else path + header
        return whole, whole[: whole.rfind(":") + 1][:200]

    def execute(self, message: bytes) -> Reply:
        reply, path, size, first = Reply(), "", 0, True
        try:
            for unit in self.parse(message):
                header, path = self.locate(unit.header, path)
                if first and not header.startswith("*"):
                    first = False
                    if self.exchange.meets("error"):
                        self.report(ScpiError(-310, "injected fault"))
                        continue
                if (result := self._run(header, unit)) is not None:
                    chunks = list(result) if isinstance(result, Block) else [_encoded(self.spell(result))]
                    if (size := size + sum(map(len, chunks))) > MAX_REPLY:
                        raise ScpiError(-225, f"the replies to one message may have {MAX_REPLY} bytes")
                    reply.chunks += [*chunks, self.reply_separator]
                    reply.ends_in_block = isinstance(result, Block) and bool(result.header)
        except ScpiError as error:
            self.report(error)
        if reply.chunks:
            reply.chunks[-1] = b"\n"
        return reply

    def _run(self, header: str, unit: Unit) -> Any:
        self.catch_up()
        self.header = header
        try:
            found, suffixes = self.table.find(header)
            return found.run(self, suffixes, unit.arguments)
        except ScpiError as error:
            self.report(error)
        except VnakitError as error:
            self.report_simulation(error)
        return None

    def spell(self, value: object) -> str:
        """Return a value as the instrument writes it."""
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, int):
            return f"{value:+d}"
        if isinstance(value, float):
            mantissa, exponent = f"{value:+.{11 if float(f'{value:.11E}') == value else 16}E}".split("E")
            return f"{mantissa}E{int(exponent):+04d}"
        return str(value)

    def quoted(self, *items: object) -> str:
        return self.quote + ",".join(map(str, items)).replace(self.quote, self.quote * 2) + self.quote

    def report(self, error: ScpiError) -> None:
        self.errors.append(f"{error.code}, {error}")
        self._events |= _EVENT_BITS[-error.code // 100]
        if self.exchange.immune:
            self._simulation_error = str(error)
        if len(self.queue) < QUEUE_LENGTH:
            self.queue.append(error)
        else:
            self.queue[-1] = ScpiError(-350)

    def report_simulation(self, error: VnakitError) -> None:
        """Report what no real instrument would meet, such as a sweep beyond the data of the attached network."""
        self.report(ScpiError(-221, reason := str(error).encode("ascii", "replace").decode()))
        self._simulation_error = reason

    def catch_up(self) -> None:
        if self._flag_completion and self.busy_until() == -math.inf:
            self._flag_completion = False
            self._events |= 1

    @command("*IDN?")
    def identify(self) -> str:
        return self.model.identity.format(serial=SERIAL, ports=self.bench.nports)

    @command("*RST")
    def reset(self) -> None:
        self.changed.clear()
        self._flag_completion = False
        self.preset()

    @command("*CLS")
    def clear_status(self) -> None:
        self.queue.clear()
        self._events, self._flag_completion = 0, False

    @command("*WAI")
    def wait(self) -> None:
        self.wait_until(self.busy_until)

    @command("*OPC?")
    def wait_and_confirm(self) -> object:
        self.wait()
        return 1

    @command("*OPC")
    def flag_completion(self) -> None:
        self._flag_completion = True

    @command("*ESR?")
    def read_events(self) -> int:
        events, self._events = self._events, 0
        return events

    @command("*ESE", values.within(0, 255))
    def set_event_mask(self, mask: int) -> None:
        self._event_mask = mask

    @command("*ESE?")
    def event_mask(self) -> int:
        return self._event_mask

    @command("SIMulate:DUT", values.integers, values.block)
    def attach(self, ports: list[int], data: bytes) -> None:
        self.bench.attach(_network(len(ports), data), ports)

    @command("SIMulate:STANdard", values.integers, values.block)
    def attach_standard(self, ports: list[int], data: bytes) -> None:
        self.bench.attach_standard(_network(len(ports), data), ports)

    @command("SIMulate:REATtach")
    def reattach_dut(self) -> None:
        self.bench.reattach_dut()

    @command("SIMulate:ERRor?")
    def simulation_error(self) -> str:
        reason, self._simulation_error = self._simulation_error, ""
        return '"' + reason.replace('"', '""') + '"'

    @command("SIMulate:FAULt", values.choice(" ".join(FAULTS).upper()), values.string, values.number)
    def inject(self, kind: str, on: str = "", delay: float = 1.0) -> None:
        if len(self.faults.planned) >= QUEUE_LENGTH:
            raise ScpiError(-225, f"{QUEUE_LENGTH} faults are waiting")
        self.faults.planned.append(Fault(kind.lower(), on, delay=delay))

    @command("SIMulate:FAULt:CLEar")
    def clear_faults(self) -> None:
        self.faults.clear()

    @command("SIMulate:ADVance", values.number)
    def advance(self, seconds: float) -> None:
        self.bench.advance(seconds)

    @command("SIMulate:SWEeps?")
    def count_sweeps(self) -> int:
        return self.sweeps


class StandardStatus(ScpiDevice):
    """The error queue and status byte that SCPI asks for, and that LibreVNA lacks."""

    no_error = '0,"No error"'
    self_test = constant("*TST?", 0)
    version = constant("SYSTem:VERSion?", "1999.0")

    def spell_error(self, error: ScpiError) -> str:
        return f'{error.code},"' + str(error).replace('"', '""') + '"'

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        return self.spell_error(self.queue.popleft()) if self.queue else self.no_error

    @command("SYSTem:ERRor:COUNt?")
    def count_errors(self) -> int:
        return len(self.queue)

    @command("*SRE", values.within(0, 255))
    def set_service_mask(self, mask: int) -> None:
        self._service_mask = mask

    @command("*SRE?")
    def service_mask(self) -> int:
        return self._service_mask

    @command("*STB?")
    def status_byte(self) -> int:
        status = 4 * bool(self.queue) + 32 * bool(self._events & self._event_mask)
        return status + 64 * bool(status & self._service_mask)


def _encoded(text: str) -> bytes:
    return text.encode("latin-1", "replace")  # the upper case of a client's µ has no byte


def _network(nports: int, data: bytes) -> Network:
    width = 1 + 2 * nports**2
    if not data or len(data) % (8 * width):
        raise ScpiError(-161, f"a {nports}-port needs {width} 64-bit numbers a frequency, not {len(data)} bytes in all")
    rows = np.frombuffer(data, "<f8").reshape(-1, width)
    with np.errstate(all="ignore"):
        return Network(rows[:, 0], np.array(rows[:, 1:], dtype=float).view(complex).reshape(-1, nports, nports))
