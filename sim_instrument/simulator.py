"""The simulator as a test or a script sees it."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sim_instrument.bench import Bench
from sim_instrument.device import Device
from sim_instrument.faults import FAULTS, Fault
from sim_instrument.models import CATALOGUE, MODELS
from sim_instrument.server import Server
from vnakit.acquisition.terms import ErrorTerms
from vnakit.errors import InstrumentError, suggest
from vnakit.network.grid import as_grid
from vnakit.network.network import Network


class Simulator:
    """A simulated analyser that listens on a TCP port until it is closed.

    Each method first lets the instrument deal with the commands that have reached it.

    Args:
        model: One of `MODELS`.
        ports: How many test ports it has: 2, or 4 for the benchtop models.
        seed: Of the noise, the waves' phase and the connections. The error boxes depend on the model alone.
        noise: Whether the receivers have noise.
        leakage: Whether each source leaks into the other ports' receivers.
        ideal: No error boxes, switch terms, leakage or noise, so that raw ratios are the S-parameters.
        drift: The relative change of each test receiver's complex gain in an hour of the simulated clock.
        repeatability: The rms reflection that each new connection adds.
        realtime: Whether a sweep takes as long as on hardware. Otherwise it ends at once.
        hislip: Whether a benchtop model speaks HiSLIP in place of SCPI on a raw socket.
        host: The IPv4 address to listen on. Anyone who can reach it can control the simulator.
        port: The TCP port. 0 takes a free one.
    """

    def __init__(
        self,
        model: str = "pna",
        *,
        ports: int = 2,
        seed: int = 0,
        noise: bool = True,
        leakage: bool = True,
        ideal: bool = False,
        drift: float = 0.0,
        repeatability: float = 0.0,
        realtime: bool = False,
        hislip: bool = False,
        host: str = "127.0.0.1",
        port: int = 0,
    ) -> None:
        name = str(model).lower()
        if name not in CATALOGUE:
            raise InstrumentError(f"There is no simulated analyser {model!r}. {suggest(name, MODELS)}")
        if ports not in (counts := CATALOGUE[name].ports):
            raise InstrumentError(f"The simulated {name} has {' or '.join(map(str, counts))} ports, not {ports!r}.")
        if not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InstrumentError(f"The seed must be a whole number from 0, not {seed!r}.")
        for option, size in (("drift", drift), ("repeatability", repeatability)):
            if not (isinstance(size, int | float) and 0 <= size <= 1):
                raise InstrumentError(f"The {option} must be a number from 0 to 1, not {size!r}.")
        switches = {"noise": noise, "leakage": leakage, "ideal": ideal, "realtime": realtime, "hislip": hislip}
        for option, switch in switches.items():
            if switch not in (True, False):  # "off", as in an address, would count as on
                raise InstrumentError(f"The option {option} is True or False, not {switch!r}.")
        self._bench = Bench(
            name, int(ports), seed=seed, noise=noise, leakage=leakage, ideal=ideal, drift=drift,
            repeatability=repeatability,
        )  # fmt: skip
        module, _, dialect = CATALOGUE[name].dialect.partition(":")
        dialect_class = getattr(importlib.import_module(f"sim_instrument.dialects.{module}"), dialect)
        self._device: Device = dialect_class(self._bench, realtime=realtime)
        self._server = Server(self._device, host, port, hislip=hislip)
        self._hislip = hislip

    @property
    def model(self) -> str:
        return self._bench.name

    @property
    def nports(self) -> int:
        return self._bench.nports

    @property
    def host(self) -> str:
        """Where a client on this computer reaches it."""
        return "127.0.0.1" if self._server.host == "0.0.0.0" else self._server.host

    @property
    def port(self) -> int:
        return self._server.port

    @property
    def address(self) -> str:
        """A VISA resource string, or for the NanoVNAs a pyserial URL."""
        if self._device.serial_port:
            return f"socket://{self.host}:{self.port}"
        if self._hislip:
            return f"TCPIP::{self.host}::hislip0,{self.port}::INSTR"
        return f"TCPIP::{self.host}::{self.port}::SOCKET"

    @contextlib.contextmanager
    def _settled(self) -> Iterator[Device]:
        self._server.settle()
        with self._device.lock:
            self._device.catch_up()
            yield self._device

    def attach(self, dut: Network, ports: Sequence[int] | None = None) -> None:
        """Connect a DUT to `ports`, by default 1 to N, in place of all that was connected. Other ports are open."""
        with self._settled():
            self._bench.attach(dut, ports)

    def attach_standard(self, standard: Network, ports: Sequence[int]) -> None:
        """Set the DUT aside, and connect a standard to `ports`. Standards on other ports stay."""
        with self._settled():
            self._bench.attach_standard(standard, ports)

    def reattach_dut(self) -> None:
        """Remove the standards, and connect the DUT again."""
        with self._settled():
            self._bench.reattach_dut()

    def calibrate(self) -> None:
        """Turn on the instrument's own correction, as after a perfect calibration of its present sweep."""
        with self._settled() as device:
            device.calibrate()

    def advance(self, seconds: float) -> None:
        """Move on the simulated clock, which governs drift. Each sweep moves it by its own duration."""
        with self._settled():
            self._bench.advance(seconds)

    def inject(self, kind: str, *, on: str = "", after: int = 0, count: int = 1, delay: float = 1.0) -> None:
        """Let a fault strike the next `count` messages that it applies to.

        Args:
            kind: One of `FAULTS`.
            on: Only messages that contain this text, in any case.
            after: How many such messages pass first.
            delay: How many seconds a "late" reply is late.
        """
        with self._settled() as device:
            device.faults.planned.append(Fault(kind, on, after, count, delay))

    def inject_randomly(self, rate: float, *, kinds: Iterable[str] = FAULTS, seed: int = 0, delay: float = 1.0) -> None:
        """Let each message meet, with probability `rate`, one of the `kinds`, which strikes if it applies."""
        with self._settled() as device:
            device.faults.randomize(rate, kinds, seed, delay)

    def clear_faults(self) -> None:
        with self._settled() as device:
            device.faults.clear()

    @property
    def faults_fired(self) -> list[str]:
        """The kind of each fault that has struck, in order."""
        with self._settled() as device:
            return list(device.faults.fired)

    def true_s(self, f: ArrayLike) -> Network:
        """Return what is connected now, as all the ports see it in 50 ohm."""
        with self._settled():
            return Network(grid := as_grid(f), self._bench.connected(grid))

    def true_terms(self, f: ArrayLike, ports: Sequence[int] | None = None) -> ErrorTerms:
        """Return the error terms that a perfect calibration of `ports`, by default all, would find now."""
        index = list(self._bench.indices(range(1, self.nports + 1) if ports is None else ports))
        with self._settled():
            leakage, tracking, match = (stack[:, index][:, :, index] for stack in self._bench.terms(as_grid(f)))
        return ErrorTerms(as_grid(f), leakage, tracking, match, tuple(i + 1 for i in index))

    def true_switch_terms(self, f: ArrayLike) -> Network:
        """Return a / b of each idle port: S21 is the forward term, and S12 the reverse term."""
        with self._settled():
            idle = self._bench.boxes(grid := as_grid(f)).termination.T / self._bench.receiver_gains()
        return Network(grid, idle[:, :, None] * (1 - np.eye(self.nports)))

    def settings(self) -> dict[str, Any]:
        """Return all that a user can set on the instrument. Compare two of these to see what a program left behind."""
        with self._settled() as device:
            return device.settings()

    @property
    def highest_power(self) -> float:
        """The highest power ever set, in dBm, starting from that of the preset. Assign to it to start afresh."""
        with self._settled() as device:
            return device.highest_power

    @highest_power.setter
    def highest_power(self, power: float) -> None:
        with self._settled() as device:
            device.highest_power = power

    @property
    def sweeps(self) -> int:
        """How many triggered sweeps have ended."""
        with self._settled() as device:
            return device.sweeps

    @property
    def errors(self) -> list[str]:
        """The last 10,000 errors that the instrument raised, whether or not a client read them."""
        with self._settled() as device:
            return list(device.errors)

    @property
    def commands(self) -> list[str]:
        """The last 10,000 messages that it received, without their binary data."""
        with self._settled() as device:
            return list(device.commands)

    def close(self) -> None:
        """Disconnect the clients and stop listening. Its state can still be read."""
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulator: {self.model}, {self.nports} ports, at {self.address}>"
