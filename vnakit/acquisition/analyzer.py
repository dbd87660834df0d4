"""What every driver offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from vnakit.acquisition.raw import Identity, RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.acquisition.terms import ErrorTerms
from vnakit.network.network import Network

Progress = Callable[[float, float], object]


@dataclass(frozen=True)
class Capabilities:
    """What a driver can do with its instrument. It refuses the rest by name.

    Attributes:
        sweeps: The kinds of `Sweep` that it takes.
        reverse: Every port can drive. If not, only port 1 does, and a two-port needs a one-path calibration.
        switch_terms: It reads the reference receivers of the idle ports.
        power: The source power can be set in dBm.
        if_bandwidth: The IF bandwidth can be set.
        error_terms: The instrument's own calibration can be read.
        upload: Error terms can be sent to the instrument.
    """

    sweeps: tuple[str, ...] = ("linear", "log", "segmented")
    reverse: bool = True
    switch_terms: bool = True
    power: bool = True
    if_bandwidth: bool = True
    error_terms: bool = False
    upload: bool = False


class HasErrorTerms(Protocol):
    """A calibration, as far as an instrument is concerned."""

    @property
    def error_terms(self) -> ErrorTerms: ...


class SimulatorControl(Protocol):
    """The hands of a simulated bench: they connect things to its ports."""

    def attach(self, dut: Network, ports: Sequence[int] | None = None) -> None:
        """Connect a DUT to `ports`, by default 1 to N, in place of all that was connected."""

    def attach_standard(self, standard: Network, ports: Sequence[int]) -> None:
        """Set the DUT aside, and connect a standard to `ports`. Standards on other ports stay."""

    def reattach_dut(self) -> None:
        """Remove the standards, and connect the DUT again."""


class Analyzer(Protocol):
    """A connected network analyser. Closing it puts back the settings that it had.

    Every fault is an `InstrumentError`. The next call then reconnects and applies the settings again.
    """

    @property
    def address(self) -> str: ...

    @property
    def identity(self) -> Identity: ...

    @property
    def nports(self) -> int: ...

    @property
    def capabilities(self) -> Capabilities: ...

    @property
    def sweep(self) -> Sweep | None:
        """The settings as read back, or None before `configure`."""

    @property
    def simulator(self) -> SimulatorControl | None:
        """The controls of the simulated bench, or None for real hardware."""

    def configure(self, sweep: Sweep) -> Sweep:
        """Apply the settings, and return them as read back. Warns of each one that the instrument changed."""

    def acquire(self, *, timeout: float | None = None, progress: Progress | None = None) -> RawSweep:
        """Measure afresh, and return the uncorrected waves.

        Args:
            timeout: Seconds allowed for all the sweeps. The default follows the sweep time and the averages.
            progress: Called with the sweeps done, in fractions, and their total.
        """

    def read_error_terms(self, ports: Sequence[int] | None = None) -> ErrorTerms:
        """Return the calibration that the instrument itself applies, by default that of ports 1 and 2."""

    def upload(self, calibration: ErrorTerms | HasErrorTerms) -> None:
        """Make the instrument's screen show corrected data. The terms and their sweep stay after `close`."""

    def close(self) -> None: ...

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...
