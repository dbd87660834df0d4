"""LibreVNA, through the SCPI server of its GUI (version 1.6 or later)."""

import time
from functools import partial
from itertools import product

import numpy as np

from vnakit.acquisition.analyzer import Capabilities
from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Sweep
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Complex, Real, add_to_diagonal, zeros

from .base import Waves
from .link import ScpiLink
from .readback import Readback
from .scpi import ScpiDriver
from .waiting import Wait

_ERROR_BITS = {32: "command error", 16: "execution error", 8: "device error", 4: "query error"}
_POLL = 0.005
_SPAN = (":VNA:FREQ:START", ":VNA:FREQ:STOP", ":VNA:ACQ:POINTS")


class LibreVna(ScpiDriver):
    """It gives ratios of six digits and no waves, so `a` is the identity matrix."""

    capabilities = Capabilities(sweeps=("linear", "log"), switch_terms=False)

    def __init__(self, link: ScpiLink, identity: Identity) -> None:
        if identity.serial.lower() == "not connected":
            raise InstrumentError(f"The LibreVNA GUI at {link.address} has no device. Connect one in its Device menu.")
        super().__init__(link, identity)
        self._state: list[str] = []

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer.lower() == "librevna"

    def errors(self) -> list[str]:
        """It has no error queue, only the bits of the event status register."""
        status = int(self.link.query_number("*ESR?"))
        return [name for bit, name in _ERROR_BITS.items() if status & bit]

    def apply(self, sweep: Sweep) -> Readback:
        self.watched.clear()
        self.discard_errors()
        self.set(":DEV:MODE", "VNA")
        self._refuse_calibration()
        self._hold()
        power = self.set_power([":VNA:STIM:LVL"], sweep.power)
        self.set(":VNA:SWEEP", "FREQUENCY")
        self.set(":VNA:SWEEPTYPE", "LOG" if sweep.kind == "log" else "LIN")
        self.set_span(dict(zip(_SPAN, (round(sweep.start), round(sweep.stop), sweep.points), strict=True)))
        self.set(":VNA:ACQ:AVG", 1)
        if sweep.if_bandwidth is not None:
            self.set(":VNA:ACQ:IFBW", round(sweep.if_bandwidth))
        self._define_traces(sweep)
        self.watched.update(dict.fromkeys([":VNA:ACQ:IFBW?", ":VNA:CAL:ACTIVE?", ":VNA:TRAC:LIST?"]))
        start, stop, points = (self.link.query_number(f"{header}?") for header in _SPAN)
        f = np.round((np.geomspace if sweep.kind == "log" else np.linspace)(start, stop, int(points)))
        self._state = self._read_state()
        return Readback(f, self.link.query_number(":VNA:ACQ:IFBW?"), power)

    def is_as_applied(self) -> bool:
        self.discard_errors()
        return self._read_state() == self._state

    def measure(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        self.link.run(":VNA:ACQ:SINGLE TRUE", wait)
        self.check("the sweep")  # if it was refused, the flag below is still that of the last sweep
        for seconds in wait.ticks():
            if self.link.query_flag(":VNA:ACQ:FIN?"):
                break
            time.sleep(min(seconds, _POLL))
        ports = sweep.ports or ()
        b = zeros(len(f), len(ports), len(ports))
        for (i, port), (j, source) in product(enumerate(ports), repeat=2):
            b[:, i, j] = self._read_trace(f"vnakit_S{port}{source}", f)
        return Waves(add_to_diagonal(np.zeros_like(b), 1), b)

    def _refuse_calibration(self) -> None:
        if (active := self.link.query(":VNA:CAL:ACTIVE?")) and not active.lower().startswith("none"):
            raise InstrumentError(
                f"The LibreVNA applies a calibration ({active}), and the only command that turns it off also deletes "
                "it. Untick it in the GUI's toolbar to measure raw data."
            )

    def _hold(self) -> None:
        if "trigger" not in self.journal:
            single, running = (self.link.query_flag(f":VNA:ACQ:{name}?") for name in ("SINGLE", "RUN"))
            restore = [f":VNA:ACQ:SINGLE {str(single).upper()}", ":VNA:ACQ:RUN" if running else ":VNA:ACQ:STOP"]
            self.journal.note("trigger", partial(self.commands, restore))
        self.command(":VNA:ACQ:STOP")

    def _define_traces(self, sweep: Sweep) -> None:
        """The user's own traces may be paused, held at their maximum, or processed."""
        self.journal.note("traces", self._remove_traces)
        self._remove_traces()
        for port, source in product(sweep.ports or (), repeat=2):
            name = f"vnakit_S{port}{source}"
            self.commands([f":VNA:TRAC:NEW {name}", f":VNA:TRAC:PARAM {name} S{port}{source}"])
            self.command(f":VNA:TRAC:DEEMB:ACT {name} FALSE")

    def _remove_traces(self) -> None:
        names = self.link.query(":VNA:TRAC:LIST?").split(",")
        self.commands(f":VNA:TRAC:DEL {name}" for name in names if name.lower().startswith("vnakit_"))

    def _read_trace(self, name: str, f: Real) -> Complex:
        reply = self.link.query(query := f":VNA:TRAC:DATA? {name}", size=50 * len(f))
        try:
            rows = np.array(reply.replace("[", "").replace("]", "").split(","), dtype=float).reshape(len(f), 3)
        except ValueError:
            raise self.link.garbled(query, f"{reply[:60]!r} where {len(f)} points were due") from None
        if not reply.endswith("]") or not np.allclose(rows[:, 0], f, rtol=1e-5, atol=0):
            raise self.link.garbled(query, "other frequencies than those that it was set to")
        return rows[:, 1] + 1j * rows[:, 2]

    def _read_state(self) -> list[str]:
        return [self.link.query(query) for query in self.watched]  # each reply to a compound has a line of its own
