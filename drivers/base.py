"""What every driver does alike: checking settings, averaging, recovering from faults, and closing."""

import atexit
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from vnakit.acquisition.analyzer import Capabilities, HasErrorTerms, Progress, SimulatorControl
from vnakit.acquisition.connection import check_timeout
from vnakit.acquisition.raw import Identity, RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.acquisition.terms import ErrorTerms
from vnakit.errors import InstrumentError, warn
from vnakit.network.arrays import Complex, Real, diagonal
from vnakit.network.grid import grid_mismatch

from .journal import Journal
from .readback import Readback, changes, sweep_as_set, sweep_through
from .waiting import Wait

log = logging.getLogger("vnakit.drivers")


class Link(Protocol):
    """What a transport gives a driver."""

    address: str
    timeout: float

    def drop(self) -> None:
        """Forget the exchange under way. The next one starts afresh."""


class Waves(NamedTuple):
    """The (F, N, N) receiver readings of one sweep, laid out as in `RawSweep`."""

    a: Complex
    b: Complex


class _Setup(NamedTuple):
    asked: Sweep
    actual: Sweep
    f: Real
    warnings: tuple[str, ...]


class Driver(ABC):
    """The base of all drivers: an `Analyzer` once a family supplies `recognises`, `apply` and `measure`.

    Attributes:
        transport: The entry point that opens its link: "visa" or "serial".
        journal: How to put back each setting that has been changed.
    """

    transport: ClassVar[str] = "visa"
    capabilities = Capabilities()
    nports = 2

    def __init__(self, link: Link, identity: Identity) -> None:
        self.address = link.address
        self.identity = identity
        self.journal = Journal(link.drop)
        self.simulator: SimulatorControl | None = None
        self._link = link
        self._resources = ExitStack()
        self._setup: _Setup | None = None
        self._applied = False
        self._closed = False
        self._turn = threading.RLock()  # or one thread could read the reply to another's query

    @classmethod
    @abstractmethod
    def recognises(cls, identity: Identity) -> bool:
        """Return whether this driver is the one for an instrument."""

    @abstractmethod
    def apply(self, sweep: Sweep) -> Readback:
        """Set the instrument up from any state, noting each change in the journal first. `sweep.ports` is given."""

    @abstractmethod
    def measure(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        """Run one new sweep without averaging, which must be on the frequencies `f`."""

    def is_as_applied(self) -> bool:
        """Return False if someone has changed the settings since `apply`."""
        return True

    def doubts(self, f: Real) -> list[str]:
        """Return what to warn of in a sweep that the instrument has accepted."""
        return []

    def sweep_time(self, sweep: Sweep) -> float:
        """Estimate the seconds that one sweep from every port takes."""
        return sweep.points * self.nports * (1.2 / (sweep.if_bandwidth or 1e3) + 20e-6)

    def read_terms(self, ports: tuple[int, ...]) -> ErrorTerms:
        """Needed where `capabilities.error_terms` is set. The instrument is as its user left it."""
        raise NotImplementedError

    def write_terms(self, terms: ErrorTerms) -> None:
        """Needed where `capabilities.upload` is set. The sweep of the terms has been applied."""
        raise NotImplementedError

    def adopt(self, resources: ExitStack, simulator: SimulatorControl | None) -> None:
        """Take over what `connect` opened, to close it with the analyser."""
        self._resources = resources
        self.simulator = simulator or self.simulator
        atexit.register(self.close)

    @property
    def sweep(self) -> Sweep | None:
        return self._setup.actual if self._setup else None

    def configure(self, sweep: Sweep) -> Sweep:
        if not isinstance(sweep, Sweep):
            raise InstrumentError(f"configure() takes a Sweep, such as Sweep.linear(1e9, 9e9, 201), not {sweep!r}.")
        with self._turn:
            return self._configure(sweep)

    def _configure(self, sweep: Sweep) -> Sweep:
        self._setup = None  # after a refusal, acquire() must not go on with the sweep before
        self._require(sweep.kind in self.capabilities.sweeps, f"run a {sweep.kind} sweep", "Use a linear one.")
        self._require(self.capabilities.power or sweep.power is None, "set its power in dBm", "Leave power out.")
        self._require(
            self.capabilities.if_bandwidth or sweep.if_bandwidth is None,
            "set its IF bandwidth",
            "Leave if_bandwidth out, and use averages to lower the noise.",
        )
        sweep = sweep.replace(ports=self._checked_ports(sweep.ports))
        with self._talking():
            actual, f = self._apply(sweep)
        doubts = [*changes(sweep, actual, f, self.identity.model), *self.doubts(f)]
        self._setup = _Setup(sweep, actual, f, tuple(map(warn, doubts)))
        return actual

    def acquire(self, *, timeout: float | None = None, progress: Progress | None = None) -> RawSweep:
        if timeout is not None:
            check_timeout(timeout)
        if not (progress is None or callable(progress)):
            raise InstrumentError(f"progress is a function of the sweeps done and their total, not {progress!r}.")
        with self._talking():
            _, sweep, f, warnings = self._ready()
            wait = Wait(sweep.averages, self.sweep_time(sweep), self._link.timeout, timeout, progress)
            a, b = self._average(sweep, f, wait)
            return RawSweep(f, a, b, sweep.ports or (), sweep, self.identity, warnings=warnings)

    def read_error_terms(self, ports: Sequence[int] | None = None) -> ErrorTerms:
        self._require(self.capabilities.error_terms, "hand over its error terms", "Calibrate from raw sweeps instead.")
        chosen = self._checked_ports(ports)
        with self._talking():
            self._restore()
            terms = self.read_terms(chosen)
            self._restore()
        return terms

    def upload(self, calibration: ErrorTerms | HasErrorTerms) -> None:
        self._require(self.capabilities.upload, "take error terms", "Correct its raw sweeps on the computer instead.")
        terms = getattr(calibration, "error_terms", calibration)
        if not isinstance(terms, ErrorTerms):
            raise InstrumentError(f"upload() takes a calibration or ErrorTerms, not {type(calibration).__name__}.")
        _refuse_unfit_for_upload(getattr(calibration, "recipe", None))
        self._checked_ports(terms.ports)
        with self._turn:
            self._upload(terms)
        own, other = self.identity, getattr(calibration, "identity", None)
        if other is not None and (own.model, own.serial) != (other.model, other.serial):
            warn(f"The calibration is of {other}, but it was uploaded to {own}, whose screen is now likely wrong.")

    def _upload(self, terms: ErrorTerms) -> None:
        if self._setup is None:
            self.configure(sweep_through(terms.f).replace(ports=terms.ports))
        with self._talking():
            f = self._ready().f
        if mismatch := grid_mismatch(terms.f, f):
            raise InstrumentError(
                f"The error terms are not on the instrument's frequencies: {mismatch}. "
                "Call configure() with the sweep of the calibration first."
            )
        with self._talking():
            self.write_terms(terms)
            self.journal.keep_calibration_settings()
            self._restore()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        atexit.unregister(self.close)
        with self._turn, self._resources:
            try:
                self._restore()
            except InstrumentError as error:
                # A warning, so that it neither hides the error under way nor loses a finished measurement.
                warn(f"Not every setting of the {self.identity.model} could be put back. {error}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.identity}, {self.nports} ports, at {self.address}>"

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """After any failure nothing is known of the instrument's state or of the link's."""
        with self._turn:
            if self._closed:
                raise InstrumentError(f"The connection to {self.address} has been closed. Call connect() again.")
            try:
                yield
            except BaseException:
                self._applied = False
                self._link.drop()
                raise

    def _apply(self, sweep: Sweep) -> tuple[Sweep, Real]:
        self._applied = False
        readback = self.apply(sweep)
        actual = sweep_as_set(sweep, readback, self.identity.model)
        self._applied = True
        return actual, readback.f

    def _ready(self) -> _Setup:
        """Return the setup, having applied it again if a fault or the front panel may have disturbed it."""
        if self._setup is None:
            raise InstrumentError("No sweep is set. Call configure() first, and again if it failed.")
        asked, actual, f, _ = self._setup
        if not (self._applied and self.is_as_applied()):
            log.info("%s: applying the settings again", self.address)
            # What was left to the instrument is now pinned: a preset in between must not change it.
            again, new_f = self._apply(
                asked.replace(
                    power=actual.power if self.capabilities.power else None,
                    if_bandwidth=actual.if_bandwidth if self.capabilities.if_bandwidth else None,
                )
            )
            if again != actual or grid_mismatch(f, new_f):
                raise InstrumentError(
                    f"The {self.identity.model} was set to ({actual}), but now gives ({again}). Call configure() again."
                )
        return self._setup

    def _average(self, sweep: Sweep, f: Real, wait: Wait) -> Waves:
        """Average here rather than on the instrument: each sweep's waves come with an arbitrary phase."""
        total = None
        for _ in range(sweep.averages):
            waves = self.measure(sweep, f, wait)
            wait.finish_sweep()
            if sweep.averages == 1:
                return waves
            turn = np.exp(-1j * np.angle(diagonal(waves.a)))[:, None, :] / sweep.averages
            part = Waves(waves.a * turn, waves.b * turn)
            total = part if total is None else Waves(total.a + part.a, total.b + part.b)
        assert total is not None
        return total

    def _restore(self) -> None:
        self._applied = False
        self.journal.undo()

    def _checked_ports(self, ports: Sequence[int] | None) -> tuple[int, ...]:
        if not isinstance(ports, Iterable | None):
            raise InstrumentError(f"Give the ports as a list, such as [1] or [1, 2], not {ports!r}.")
        chosen = tuple(range(1, min(self.nports, 2) + 1) if ports is None else ports)
        if not 0 < len(chosen) == len(set(chosen)) or not set(chosen) <= set(range(1, self.nports + 1)):
            raise InstrumentError(
                f"The {self.identity.model} has {self.nports} ports, so it cannot use ports {list(chosen)}. "
                f"Name each once, from 1 to {self.nports}."
            )
        self._require(
            self.capabilities.reverse or chosen in ((1,), (1, 2)), "drive port 2", "Use ports (1,) or (1, 2)."
        )
        return tuple(map(int, chosen))

    def _require(self, able: bool, action: str, remedy: str) -> None:
        if not able:
            raise InstrumentError(f"The {self.identity.model} cannot {action}. {remedy}")


def _refuse_unfit_for_upload(recipe: object) -> None:
    """An instrument applies its terms to raw data, with each port driving in turn."""
    if getattr(recipe, "second_tier", False):
        raise InstrumentError(
            "A second tier corrects data that is corrected already, but an instrument applies its terms to raw data. "
            "Upload first_tier.absorb(*second_tier.error_boxes)."
        )
    if getattr(recipe, "method", None) == "one-path":
        raise InstrumentError(
            "A one-path calibration has no terms for port 2 driving, so the instrument's screen would be wrong. "
            "Calibrate with SOLT."
        )
