"""NanoVNA V2 (S-A-A-2) and LiteVNA: binary registers, and a FIFO that a free-running sweep fills."""

import struct
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vnakit.acquisition.analyzer import Capabilities
from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Sweep
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Real
from vnakit.units import describe_bands

from .base import Driver, Waves
from .one_path import forward_waves
from .readback import Readback
from .serial_link import V2, SerialLink
from .waiting import Wait

_WRITE_1, _WRITE_2, _WRITE_8, _READ_FIFO, _INDICATE = 0x20, 0x21, 0x23, 0x18, 0x0D
_START, _STEP, _POINTS, _VALUES_PER_POINT, _DATA_MODE, _FIFO = 0x00, 0x10, 0x20, 0x22, 0x26, 0x30
_LEAVE_USB_MODE = 2
_RECORD = np.dtype([("waves", "<i4", (3, 2)), ("index", "<u2"), ("reserved", "V6")])
_RECORDS_PER_READ = 255
_SECONDS_PER_POINT = 0.035
_WIDEST_RANGE = (50e3, 6.3e9)  # that of the LiteVNA

Settings = tuple[int, ...]  # start, step, points, values per point


class NanoVnaV2(Driver):
    transport = "serial"
    capabilities = Capabilities(sweeps=("linear",), reverse=False, switch_terms=False, power=False, if_bandwidth=False)

    def __init__(self, link: SerialLink, identity: Identity) -> None:
        if not self.recognises(identity):
            raise InstrumentError(f"The instrument at {link.address} has the text shell. Use the driver 'nanovna'.")
        super().__init__(link, identity)
        self.link = link
        self._settings: Settings = ()

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model == V2

    def apply(self, sweep: Sweep) -> Readback:
        self.journal.note("panel", partial(self._send, bytes([_WRITE_1, _DATA_MODE, _LEAVE_USB_MODE])))
        if "sweep" not in self.journal and (settings := self._read_settings())[2]:  # all zero until a host sets them
            self.journal.note("sweep", partial(self._write_settings, settings))
        points = min(sweep.points, 2**16 - 1)
        step = round((sweep.stop - sweep.start) / max(points - 1, 1))
        self._write_settings((round(sweep.start), step, points, 1))
        start, step, points, _ = self._settings = self._read_settings()
        return Readback(start + step * np.arange(points, dtype=float))

    def doubts(self, f: Real) -> list[str]:
        low, high = _WIDEST_RANGE
        if not (outside := (f < low) | (f > high)).any():
            return []
        return [
            f"A {V2} or LiteVNA is made for 50 kHz to 6.3 GHz at most, but takes any frequency without complaint. "
            f"Its data at {describe_bands(f, outside)} may be meaningless."
        ]

    def is_as_applied(self) -> bool:
        return self._read_settings() == self._settings

    def sweep_time(self, sweep: Sweep) -> float:
        return (sweep.points + 1) * _SECONDS_PER_POINT

    def measure(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        self._send(bytes([_WRITE_1, _FIFO, 0]))
        due = len(f) + 1  # the first point may have begun before the FIFO was cleared
        parts = [self._read_fifo(min(_RECORDS_PER_READ, due - k), wait) for k in range(0, due, _RECORDS_PER_READ)]
        records = np.concatenate(parts)[1:]
        order = np.argsort(records["index"])
        if not np.array_equal(records["index"][order], np.arange(len(f))):
            raise InstrumentError(
                f"The {V2} sent {len(np.unique(records['index']))} different points of the {len(f)} asked for. "
                "Use no more points than its firmware takes, which is often 1024, or try again."
            )
        incident, reflected, transmitted = (records["waves"][order] @ [1, 1j]).T
        with np.errstate(all="ignore"):  # RawSweep names the frequencies that have no incident wave
            return forward_waves(sweep, reflected / incident, transmitted / incident)

    def _read_fifo(self, count: int, wait: Wait) -> NDArray[np.void]:
        size = count * _RECORD.itemsize
        with self.link.exchange(bytes([_READ_FIFO, _FIFO, count, _INDICATE])):
            self.link.wait_for(size, wait)
            records = np.frombuffer(self.link.read_exactly(size), _RECORD)
            self._expect_indication()
        return records

    def _read_settings(self) -> Settings:
        fields = (range(_START, _START + 8), range(_STEP, _STEP + 8), range(_POINTS, _VALUES_PER_POINT + 2))
        return struct.unpack("<QQHH", b"".join(map(self.link.read_registers, fields)))

    def _write_settings(self, settings: Settings) -> None:
        start, step, points, values = settings
        self._send(
            struct.pack("<BBQ", _WRITE_8, _START, start)
            + struct.pack("<BBQ", _WRITE_8, _STEP, step)
            + struct.pack("<BBH", _WRITE_2, _POINTS, points)
            + struct.pack("<BBH", _WRITE_2, _VALUES_PER_POINT, values)
        )

    def _send(self, commands: bytes) -> None:
        """Writes get no reply, so one that does follows them."""
        with self.link.exchange(commands + bytes([_INDICATE])):
            self._expect_indication()

    def _expect_indication(self) -> None:
        if bytes(self.link.read_exactly(1)) != b"2":
            raise self.link.garbled("more or fewer bytes than were asked for")
