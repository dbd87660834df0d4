"""An analyser's test set, what is connected to it, and the readings that result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sim_instrument.models import CATALOGUE
from sim_instrument.physics import ErrorBoxes, ideal_boxes, real_boxes, solve_waves
from vnakit.errors import InstrumentError, NetworkError, VnakitWarning
from vnakit.network.arrays import Complex, Real, not_finite, zeros
from vnakit.network.interpolation import interpolate
from vnakit.network.network import Network
from vnakit.units import describe_bands

_PHASORS = np.exp(2j * np.pi * np.arange(4096) / 4096)


@dataclass(frozen=True, eq=False)
class Part:
    """A network in 50 ohm, the indices of the ports that it is on, and the reflection of each of its contacts."""

    network: Network
    ports: tuple[int, ...]
    contacts: Complex

    def s(self, f: Real) -> Complex:
        network = self.network
        if len(network.f) == 1:
            return np.broadcast_to(network.s, (len(f), *network.s.shape[1:]))
        if np.array_equal(network.f, f):
            return network.s
        try:
            return interpolate(network.f, network.s, f, name=network.describe("The attached network"))[0]
        except (NetworkError, VnakitWarning) as error:  # a warning arrives here when a filter makes it an error
            raise InstrumentError(str(error)) from None


Wiring = tuple[Part, ...]


@dataclass
class _Solved:
    """What does not change from one sweep to the next."""

    f: Real
    boxes: ErrorBoxes
    wiring: Wiring | None = None
    waves: dict[int, Complex] = field(default_factory=dict)


class Bench:
    """Ports are indices from 0 here, except where a user names them."""

    def __init__(
        self, name: str, nports: int, *, seed: int, noise: bool, leakage: bool, ideal: bool, drift: float,
        repeatability: float,
    ) -> None:  # fmt: skip
        self.name, self.model, self.nports = name, CATALOGUE[name], nports
        self._noise, self._leakage, self._ideal = noise and not ideal, leakage, ideal
        self._drift, self._repeatability = drift, repeatability
        self._noise_rng, self._phase_rng, self._contact_rng = np.random.default_rng(seed).spawn(3)
        self._dut: Wiring = ()
        self._standards: Wiring = ()
        self._solved: _Solved | None = None
        self.seconds = 0.0

    @property
    def wiring(self) -> Wiring:
        return self._standards or self._dut

    def attach(self, dut: Network, ports: Sequence[int] | None) -> None:
        self._dut, self._standards = (self._part(dut, ports),), ()

    def attach_standard(self, standard: Network, ports: Sequence[int]) -> None:
        new = self._part(standard, ports)
        self._standards = (*(part for part in self._standards if not set(part.ports) & set(new.ports)), new)

    def reattach_dut(self) -> None:
        self._standards = ()
        self._dut = tuple(Part(part.network, part.ports, self._contacts(len(part.ports))) for part in self._dut)

    def advance(self, seconds: float) -> None:
        if not 0 <= seconds <= 1e9:
            raise InstrumentError(f"The clock moves forward by 0 to 1e9 seconds, not {seconds!r}.")
        self.seconds += seconds

    def indices(self, ports: Sequence[int]) -> tuple[int, ...]:
        """Return the indices of ports that a user numbered from 1."""
        listed = list(ports) if isinstance(ports, Iterable) else []
        valid = all(isinstance(port, int | np.integer) and 1 <= port <= self.nports for port in listed)
        if not (valid and 0 < len(listed) == len(set(listed))):
            raise InstrumentError(
                f"The simulated {self.name} has ports 1 to {self.nports}. List some of them, each once, not {ports!r}."
            )
        return tuple(int(port) - 1 for port in listed)

    def _part(self, network: Network, ports: Sequence[int] | None) -> Part:
        if not isinstance(network, Network):
            remedy = "Take it from the object's network" if hasattr(network, "network") else "vk.read reads a file"
            raise InstrumentError(f"Attach a vnakit Network, not a {type(network).__name__}. {remedy}.")
        if network.port_labels:
            raise InstrumentError("A mixed-mode network cannot be attached. Convert it to single-ended ports first.")
        if network.nports > self.nports:
            raise InstrumentError(
                f"A {network.nports}-port does not fit the {self.nports} ports of the simulated {self.name}. Take some "
                "of its ports with select_ports, or start a simulator with more."
            )
        indices = self.indices(range(1, network.nports + 1) if ports is None else ports)
        if len(indices) != network.nports:
            raise InstrumentError(f"A {network.nports}-port needs as many ports of the analyser, not {ports!r}.")
        return Part(network.renormalize(50), indices, self._contacts(network.nports))

    def _contacts(self, count: int) -> Complex:
        return self._repeatability * self._contact_rng.standard_normal(2 * count).view(complex) / np.sqrt(2)

    def _parts(self, f: Real, wiring: Wiring) -> list[tuple[Sequence[int], Complex]]:
        taken = {port for part in wiring for port in part.ports}
        opens = [((port,), np.ones((len(f), 1, 1), complex)) for port in range(self.nports) if port not in taken]
        return [*((part.ports, part.s(f)) for part in wiring), *opens]

    def connected(self, f: Real) -> Complex:
        """Return the (F, N, N) S-parameters that the ports see."""
        whole = zeros(len(f), self.nports, self.nports)
        for ports, s in self._parts(f, self.wiring):
            whole[:, np.array(ports)[:, None], ports] = s
        return whole

    def boxes(self, f: Real) -> ErrorBoxes:
        """Return the error boxes before drift."""
        return self._solved_at(f).boxes

    def _solved_at(self, f: Real) -> _Solved:
        if self._solved is None or not (self._solved.f is f or np.array_equal(self._solved.f, f)):
            if self._ideal:
                boxes = ideal_boxes(f, self.nports)
            else:
                boxes = real_boxes(f, self.nports, self.name, self.model.frequency[1], leakage=self._leakage)
            self._solved = _Solved(f, boxes)
        return self._solved

    def receiver_gains(self) -> Complex:
        """Return the factor by which each test receiver has drifted. Each goes its own way in gain and phase."""
        change = min(self._drift * self.seconds / 3600, 10)  # bounded, so that no reading overflows
        return np.exp(change * np.exp(1j * (1.1 + 2.4 * np.arange(self.nports))))

    def terms(self, f: Real) -> tuple[Complex, Complex, Complex]:
        """Return the leakage, tracking and match, each (F, N, N), that a perfect calibration would find now."""
        boxes, own = self.boxes(f), np.eye(self.nports, dtype=bool)[:, :, None]
        gains = self.receiver_gains()[:, None, None]
        leakage = np.where(own, boxes.directivity[:, None], boxes.leakage) * gains
        tracking = np.where(own, boxes.inward[:, None], boxes.idle_gain()[:, None]) * boxes.outward * gains
        match = np.where(own, boxes.match[:, None], boxes.idle_match()[:, None])
        return leakage.transpose(2, 0, 1), tracking.transpose(2, 0, 1), match.transpose(2, 0, 1)

    def measure(
        self, f: Real, source: int, power: float | Real, bandwidth: float | Real, wiring: Wiring | None = None
    ) -> Complex:
        """Return a new (2, N, F) array of a and b in √mW, with `power` dBm and noise in `bandwidth` hertz."""
        waves = self._noiseless(f, source, self.wiring if wiring is None else wiring) * 10 ** (power / 20)
        if self._drift:
            waves[1] *= self.receiver_gains()[:, None]
        if self._noise:
            noise = self._noise_rng.standard_normal((2, self.nports, 2 * len(f)), dtype=np.float32).view(np.complex64)
            noise *= np.sqrt(10 ** (self.model.noise_floor / 10) * bandwidth / 2, dtype=np.float32)
            waves += noise
        return waves

    def arbitrary_phases(self, points: int) -> Complex:
        """Return the phase of the source against the receivers' clock, which is new at each point of each sweep."""
        return _PHASORS[self._phase_rng.integers(len(_PHASORS), size=points)]

    def _noiseless(self, f: Real, source: int, wiring: Wiring) -> Complex:
        solved = self._solved_at(f)
        if solved.wiring != wiring:
            solved.wiring, solved.waves = wiring, {}
        if source not in solved.waves:
            boxes = solved.boxes
            if self._repeatability:
                contacts = np.zeros(self.nports, dtype=complex)
                for part in wiring:
                    contacts[list(part.ports)] = part.contacts
                boxes = boxes.behind_contacts(contacts)
            with np.errstate(all="ignore"):
                waves = solve_waves(boxes, self._parts(f, wiring), source)
            if (unbounded := not_finite(waves.T)).any():
                raise InstrumentError(f"The attached network oscillates at {describe_bands(f, unbounded)}.")
            solved.waves[source] = waves
        return solved.waves[source]
