"""What every driver offers."""

from collections.abc import Sequence
from typing import Protocol, Self

from vnakit.acquisition.raw import Identity, RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.network.network import Network


class SimulatorControl(Protocol):
    """The hands of a simulated bench: they connect things to its ports."""

    def attach(self, dut: Network, ports: Sequence[int] | None = None) -> None:
        """Connect a DUT to `ports`, by default 1 to N, in place of all that was connected."""

    def attach_standard(self, standard: Network, ports: Sequence[int]) -> None:
        """Set the DUT aside, and connect a standard to `ports`. Standards on other ports stay."""

    def reattach_dut(self) -> None:
        """Remove the standards, and connect the DUT again."""


class Analyzer(Protocol):
    """A connected network analyser. Closing it puts back the settings that it had."""

    @property
    def identity(self) -> Identity: ...

    @property
    def nports(self) -> int: ...

    @property
    def simulator(self) -> SimulatorControl | None:
        """The controls of the simulated bench, or None for real hardware."""

    def configure(self, sweep: Sweep) -> Sweep:
        """Apply the settings, and return them as read back. Warns of each one that the instrument changed."""

    def acquire(self, *, timeout: float | None = None) -> RawSweep:
        """Trigger once and return the uncorrected waves. The default `timeout`, in seconds, follows the sweep."""

    def close(self) -> None: ...

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...
