"""The immutable N-port `Network`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError
from vnakit.network import display, interpolation, labels, neighbours, parameters, waves
from vnakit.network.arrays import Complex, Real, compact, frozen, not_finite
from vnakit.network.grid import as_grid, per_port
from vnakit.network.noise import Noise, warn_dropped
from vnakit.network.planes import shift_exponents
from vnakit.network.waves import WaveDefinition
from vnakit.units import describe_bands, describe_grid

_WHY_MISSING = {
    "z": "as for a series element or an open. Use S or Y instead",
    "y": "as for a shunt element or a short. Use S or Z instead",
    "abcd": "where nothing is transmitted (S21 = 0). cascade and deembed work without them",
    "t": "where nothing is transmitted (S21 = 0). cascade and deembed work without them",
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """S-parameters over frequency. It never changes: each operation returns a new network.

    Attributes:
        f: (F,) rising frequencies in hertz.
        s: (F, N, N), with `s[:, 1, 0]` = S21. A one-port may be given as (F,), a constant matrix as (N, N).
        z0: (F, N) reference impedances in ohms. May be given as a number, one a port, or one a frequency.
        wave_definition: "power", "pseudo" or "travelling". They differ only where z0 is complex.
        port_labels: For a mixed-mode network, what each port is: "D1,2", "C1,2" or "S3". Otherwise empty.
        name: What messages and plots call it.
        comments: Lines of text that travel with it through files.
        warnings: The doubts raised while it was computed.
        corrected: Whether a calibration was applied, so that none is applied twice by mistake.
        noise: A two-port's noise parameters, or None. An operation that changes the circuit drops them and warns.
    """

    f: Real
    s: Complex
    z0: Complex
    wave_definition: WaveDefinition
    port_labels: tuple[str, ...]
    name: str
    comments: tuple[str, ...]
    warnings: tuple[str, ...]
    corrected: bool
    noise: Noise | None

    def __init__(
        self,
        f: ArrayLike,
        s: ArrayLike,
        z0: ArrayLike = 50,
        *,
        wave_definition: WaveDefinition = "power",
        port_labels: Sequence[str] = (),
        name: str = "",
        comments: Sequence[str] = (),
        warnings: Sequence[str] = (),
        corrected: bool = False,
        noise: Noise | None = None,
    ) -> None:
        grid = as_grid(f)
        stack = _as_stack(grid, s, "S")
        if noise is not None and not (isinstance(noise, Noise) and stack.shape[1] == 2):
            raise NetworkError("noise must be a vnakit.Noise, and only a two-port can have it.")
        vars(self).update(
            f=grid,
            s=stack,
            z0=as_impedances(z0, len(grid), stack.shape[1], reactive=wave_definition == "travelling"),
            wave_definition=waves.check_wave_definition(wave_definition),
            port_labels=labels.checked(port_labels, stack.shape[1]),
            name=str(name),
            comments=tuple(comments.splitlines() if isinstance(comments, str) else comments),
            warnings=tuple(dict.fromkeys(warnings)),
            corrected=bool(corrected),
            noise=noise,
        )

    @classmethod
    def from_z(cls, f: ArrayLike, z: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from impedances in ohms. `details` are the constructor's keyword arguments."""
        return cls._from("z", f, z, z0, details)

    @classmethod
    def from_y(cls, f: ArrayLike, y: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from admittances in siemens."""
        return cls._from("y", f, y, z0, details)

    @classmethod
    def from_h(cls, f: ArrayLike, h: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from hybrid parameters."""
        return cls._from("h", f, h, z0, details)

    @classmethod
    def from_g(cls, f: ArrayLike, g: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from inverse hybrid parameters."""
        return cls._from("g", f, g, z0, details)

    @classmethod
    def from_abcd(cls, f: ArrayLike, abcd: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from chain parameters."""
        return cls._from("abcd", f, abcd, z0, details)

    @classmethod
    def from_t(cls, f: ArrayLike, t: ArrayLike, z0: ArrayLike = 50, **details: Any) -> Network:
        """Build a network from transfer parameters."""
        grid = as_grid(f)
        return cls(grid, _existing(grid, parameters.t_to_s(_as_stack(grid, t, "T")), "s"), z0, **details)

    @classmethod
    def from_skrf(cls, network: Any) -> Network:
        """Build a network from a `skrf.Network`, with its impedances, wave definition, comments and noise."""
        return cls(**neighbours.from_skrf(network))

    @classmethod
    def _from(
        cls, kind: parameters.CircuitParameter, f: ArrayLike, matrix: ArrayLike, z0: ArrayLike, details: dict[str, Any]
    ) -> Network:
        grid = as_grid(f)
        stack = _as_stack(grid, matrix, kind.upper())
        blank = cls(grid, np.zeros_like(stack), z0, **details)
        s = _existing(grid, parameters.circuit_to_s(stack, blank._reference, kind), "s")
        return blank.replace(s=s, noise=blank.noise)

    @property
    def nports(self) -> int:
        return self.s.shape[1]

    @property
    def db(self) -> Real:
        """20 log10 |S|; minus infinity where S is zero."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(abs(self.s))

    @property
    def degrees(self) -> Real:
        """The phase of S, from −180 to 180."""
        return np.angle(self.s, deg=True)

    @property
    def z(self) -> Complex:
        """Impedances in ohms: V = Z I."""
        return self._as("z")

    @property
    def y(self) -> Complex:
        """Admittances in siemens: I = Y V."""
        return self._as("y")

    @property
    def h(self) -> Complex:
        """Hybrid parameters: [V1, I2] = H [I1, V2]."""
        return self._as("h")

    @property
    def g(self) -> Complex:
        """Inverse hybrid parameters: [I1, V2] = G [V1, I2]."""
        return self._as("g")

    @property
    def abcd(self) -> Complex:
        """Chain parameters: [V1, I1] = ABCD [V2, −I2]."""
        return self._as("abcd")

    @property
    def t(self) -> Complex:
        """Transfer parameters: [b1, a1] = T [a2, b2]."""
        return _existing(self.f, parameters.s_to_t(self.s), "t")

    @property
    def _reference(self) -> waves.Reference:
        return waves.reference(self.z0, self.wave_definition)

    def _as(self, kind: parameters.CircuitParameter) -> Complex:
        return _existing(self.f, parameters.s_to_circuit(self.s, self._reference, kind), kind)

    def replace(self, **changes: Any) -> Network:
        """Return a copy with other attributes. A new z0 only relabels the data: see `renormalize`.

        A new s or z0 is another circuit, so the noise parameters are dropped with a warning unless given again.
        """
        if "noise" not in changes and changes.keys() & {"s", "z0"}:
            return self._without_noise("a change of S or z0", **changes)
        return dataclasses.replace(self, **changes)

    def _without_noise(self, operation: str, **changes: Any) -> Network:
        raised = (*changes.pop("warnings", self.warnings), *warn_dropped([self], operation))
        return dataclasses.replace(self, **changes, noise=None, warnings=raised)

    def renormalize(self, z0: ArrayLike, *, wave_definition: WaveDefinition | None = None) -> Network:
        """Return the same circuit, described with other reference impedances or another wave definition."""
        definition = waves.check_wave_definition(wave_definition or self.wave_definition)
        impedances = as_impedances(z0, len(self.f), self.nports, reactive=definition == "travelling")
        s = self.s
        same_waves = definition == self.wave_definition or waves.is_real(self.z0)
        if not (same_waves and waves.same_impedance(self.z0, impedances)):
            s = _existing(
                self.f, waves.change_reference(s, self._reference, waves.reference(impedances, definition)), "s"
            )
        return self.replace(s=s, z0=impedances, wave_definition=definition, noise=self.noise)

    def shift_planes(
        self,
        delay: ArrayLike | None = None,
        *,
        loss: ArrayLike | None = None,
        loss_frequency: float | None = None,
        length: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
    ) -> Network:
        """Remove a line of impedance z0 from each port: S'ij = Sij exp(γi li + γj lj).

        Positive values move a plane towards the DUT. Each is a number for all ports, or one a port.

        Args:
            delay: One-way, in seconds.
            loss: One-way, in dB. Flat, unless `loss_frequency` is given.
            loss_frequency: Where `loss` is stated, in hertz. Loss then grows with the root of frequency.
            length: In metres. Needs `gamma`.
            gamma: The propagation constant α + jβ in 1/m: a number, (F,) or (F, N).
        """
        exponents = shift_exponents(
            self.f, self.nports, delay=delay, loss=loss, loss_frequency=loss_frequency, length=length, gamma=gamma
        )
        factor = np.exp(exponents)
        # Power waves are not the waves that travel on a line of complex impedance.
        on_line = self.renormalize(self.z0, wave_definition="pseudo") if self.wave_definition == "power" else self
        shifted = on_line._without_noise("a shift of planes", s=on_line.s * factor[:, :, None] * factor[:, None, :])
        return shifted.renormalize(self.z0, wave_definition=self.wave_definition)

    def select_ports(self, ports: Sequence[int]) -> Network:
        """Return the given ports, numbered from 1, in the given order. The others end in their z0."""
        index = port_indices(ports, self.nports)
        kept = [self.port_labels[i] for i in index] if self.port_labels else ()
        if index == list(range(self.nports)):
            return self
        s, z0 = self.s[:, index][:, :, index], compact(self.z0)[:, index]
        return self._without_noise("a change of ports", s=s, z0=z0, port_labels=kept)

    def flip(self) -> Network:
        """Return the network turned round: its left ports swap with its right ports, each mode by itself."""
        if self.nports % 2:
            raise NetworkError(f"A {self.nports}-port has no left and right to flip. Reorder it with select_ports.")
        if self.port_labels:
            return self.select_ports(labels.mirrored(self.port_labels))
        half = self.nports // 2
        return self.select_ports([*range(half + 1, self.nports + 1), *range(1, half + 1)])

    def interpolate(self, f: ArrayLike, *, method: interpolation.Interpolation = "cubic") -> Network:
        """Return the network at other frequencies within its range.

        "cubic" fits a spline after taking out each parameter's mean delay; "linear" joins the points in the complex
        plane. Either warns where the data is too coarse. Noise parameters stay on their own frequencies.
        """
        grid = as_grid(f)
        s, raised = interpolation.interpolate(self.f, self.s, grid, method, self.describe("The network"))
        z0 = np.stack([np.interp(grid, self.f, column) for column in self.z0.T], axis=1)
        return self.replace(f=grid, s=s, z0=z0, warnings=self.warnings + raised, noise=self.noise)

    def describe(self, role: str) -> str:
        """Return how a message names this network: its role, then its own name if it has one."""
        return f"{role} ({self.name})" if self.name else role

    @property
    def parameter_names(self) -> dict[str, tuple[int, int]]:
        """Each parameter's name, such as "S21" or "Sdd21", and its row and column in `s`."""
        return labels.parameter_names(self.port_labels, self.nports)

    def parameter(self, name: str) -> Complex:
        """Return one parameter over frequency, by a name such as "S21" or "Sdd21"."""
        row, column = labels.find_parameter(name, self.port_labels, self.nports)
        return self.s[:, row, column]

    def to_skrf(self) -> Any:
        """Return a `skrf.Network`. Needs scikit-rf."""
        return neighbours.to_skrf(self)

    def to_pandas(self) -> Any:
        """Return a `DataFrame` over frequency, with a complex column for each parameter. Needs pandas."""
        return neighbours.to_pandas(self)

    def to_xarray(self) -> Any:
        """Return a `Dataset` of s over (f, port_out, port_in) and z0 over (f, port). Needs xarray."""
        return neighbours.to_xarray(self)

    def __eq__(self, other: object) -> bool:
        """Whether two networks hold exactly the same data. Names, comments and noise do not count."""
        if not isinstance(other, Network):
            return NotImplemented
        same_data = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in ("f", "s", "z0"))
        return same_data and (self.wave_definition == other.wave_definition or waves.is_real(self.z0))

    def __repr__(self) -> str:
        title = f"Network {self.name!r}" if self.name else "Network"
        return f"<{title}: {self.nports}-port, {describe_grid(self.f)}, {describe_impedances(self)}>"

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def describe_impedances(network: Network) -> str:
    z0 = network.z0
    waves_note = "" if waves.is_real(z0) else f" ({network.wave_definition} waves)"
    if len(compact(z0)) > 1:
        return f"z0 varies with frequency{waves_note}"
    shown = z0[0, :1] if (z0[0] == z0[0, 0]).all() else z0[0]
    return f"z0 {', '.join(f'{z if z.imag else z.real:.6g}' for z in shown)} ohm{waves_note}"


def port_indices(ports: Sequence[int] | int, nports: int) -> list[int]:
    """Return array indices for port numbers, which count from 1."""
    if isinstance(ports, int | np.integer):
        return port_indices([int(ports)], nports)
    for port in ports:
        if not isinstance(port, int | np.integer) or not 1 <= port <= nports:
            raise NetworkError(f"A {nports}-port has no port {port!r}. Ports are numbered from 1 to {nports}.")
    if not len(ports) or len(set(ports)) < len(ports):
        raise NetworkError(f"Name one or more ports, each once, not {list(ports)}.")
    return [int(port) - 1 for port in ports]


def as_impedances(z0: ArrayLike, points: int, ports: int, *, reactive: bool = False) -> Complex:
    """Return checked (F, N) reference impedances; constant ones take no memory.

    `reactive` allows imaginary ones, as of a waveguide below cutoff. Only travelling waves are defined for them.
    """
    if isinstance(z0, np.ndarray) and z0.shape == (points, ports):
        z0 = compact(z0)
    impedances = per_port(z0, points, ports, "z0")
    rows = compact(impedances)
    if ((rows.real < 0) | (rows == 0) if reactive else rows.real <= 0).any():
        raise NetworkError(f"A reference impedance needs a real part above zero, not {rows.real.min():g} ohm.")
    return np.broadcast_to(rows[:1].copy(), impedances.shape) if (rows == rows[0]).all() else impedances


def _as_stack(f: Real, values: ArrayLike, name: str) -> Complex:
    unchanging = isinstance(values, np.ndarray) and values.flags.owndata and not values.flags.writeable
    try:
        stack = np.array(values, dtype=complex, order="F", copy=None if unchanging else True)
    except (TypeError, ValueError) as error:
        raise NetworkError(f"{name} must be an array of complex numbers: {error}.") from None
    given = stack.shape
    if stack.ndim == 1:
        stack = stack.reshape(-1, 1, 1)
    elif stack.ndim in (0, 2):
        stack = (
            np.array(np.broadcast_to(stack, (len(f), *(given or (1, 1)))), order="F") if len(set(given)) < 2 else stack
        )
    if stack.ndim != 3 or len(stack) != len(f) or not stack.shape[1] == stack.shape[2] > 0:
        raise NetworkError(f"{name} must have shape ({len(f)}, N, N), one matrix a frequency, not {given}.")
    if not np.isfinite(stack).all():
        raise NetworkError(f"{name} is NaN or infinite at {describe_bands(f, not_finite(stack))}. Remove those points.")
    return frozen(stack)


def _existing(f: Real, matrix: Complex, kind: str) -> Complex:
    if not np.isfinite(matrix).all():
        why = _WHY_MISSING.get(kind, "where the matrix to invert is singular")
        raise NetworkError(f"{kind.upper()} parameters do not exist at {describe_bands(f, not_finite(matrix))}, {why}.")
    return matrix
