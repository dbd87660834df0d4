"""What a network's S-parameters say about it. Each figure has one value a frequency; losses and gains are in dB.

Statements about power and reciprocity are made in power waves, so they are true of the circuit for any z0 and wave
definition (Kurokawa 1965, doi:10.1109/TMTT.1965.1125964).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnakit.errors import NetworkError, warn
from vnakit.network import waves
from vnakit.network.arrays import Complex, Mask, Real, add_to_diagonal, determinant, diagonal, multiply
from vnakit.network.arrays import squared_magnitude as power_of
from vnakit.network.netlist import Termination, as_load, terminate
from vnakit.network.network import Network, port_indices
from vnakit.units import describe_bands, format_frequency

__all__ = [
    "CouplerFigures",
    "Stability",
    "Verdict",
    "coupler",
    "dissipation_matrix",
    "group_delay",
    "input_reflection",
    "insertion_loss",
    "lossless",
    "matched",
    "passive",
    "reciprocal",
    "return_loss",
    "stability",
    "symmetric",
    "transducer_gain",
    "vswr",
]

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """Whether a network has a property. It is true if `deviation` is within `tolerance` at every frequency."""

    name: str
    f: Real
    deviation: Real
    tolerance: float

    @property
    def holds(self) -> Mask:
        """The verdict at each frequency."""
        return self.deviation <= self.tolerance

    def __bool__(self) -> bool:
        return bool(self.holds.all())

    def __str__(self) -> str:
        worst = self.deviation.argmax()
        verdict = self.name if self else f"not {self.name} at {describe_bands(self.f, ~self.holds)}"
        return (
            f"{verdict}: the largest deviation is {self.deviation[worst]:.3g} at {format_frequency(self.f[worst])}, "
            f"and the tolerance is {self.tolerance:g}"
        )

    def __repr__(self) -> str:
        return f"<Verdict: {self}>"


def reciprocal(network: Network, *, tolerance: float = 1e-6) -> Verdict:
    """Whether Sij = Sji. The deviation is the largest |Sij − Sji|."""
    s = _in_power_waves(network).s
    return Verdict("reciprocal", network.f, abs(s - s.mT).max(axis=(1, 2)), tolerance)


def symmetric(network: Network, *, ports: Sequence[int] | None = None, tolerance: float = 1e-6) -> Verdict:
    """Whether the circuit stays the same when turned round, or when its ports are put in the order `ports`.

    The deviation is the largest change of any Sij, with the same z0 before and after.
    """
    if ports is None and network.nports % 2:
        raise NetworkError(f"A {network.nports}-port has no left and right. Give its mirror image, as ports=[1, 3, 2].")
    network = _quiet(network)
    image = network.flip() if ports is None else network.select_ports(ports)
    if image.nports != network.nports:
        raise NetworkError(f"ports must name each of the {network.nports} ports once, in their mirrored order.")
    return Verdict("symmetric", network.f, abs(image.renormalize(network.z0).s - network.s).max(axis=(1, 2)), tolerance)


def matched(network: Network, *, ports: Sequence[int] | None = None, tolerance: float = 1e-6) -> Verdict:
    """Whether all ports, or the given ones, reflect nothing. The deviation is the largest |Sii|."""
    chosen = network if ports is None else _quiet(network).select_ports(ports)
    return Verdict("matched", network.f, abs(diagonal(chosen.s)).max(axis=1), tolerance)


def dissipation_matrix(network: Network) -> Complex:
    """Return Q = 1 − SᴴS, (F, N, N). Incident power waves a lose the power aᴴQa in the network."""
    s = _in_power_waves(network).s
    return add_to_diagonal(-multiply(s.conj().mT, s), 1)


def lossless(network: Network, *, tolerance: float = 1e-6) -> Verdict:
    """Whether S is unitary. The deviation is the largest share of the incident power that can be lost or gained."""
    return Verdict("lossless", network.f, np.abs(_dissipation_range(network)).max(axis=0), tolerance)


def passive(network: Network, *, tolerance: float = 1e-6) -> Verdict:
    """Whether no excitation gains power. The deviation is the largest share gained: negative if all of them lose."""
    return Verdict("passive", network.f, 0 - _dissipation_range(network)[0], tolerance)


def _dissipation_range(network: Network) -> Real:
    """Return the least and the greatest eigenvalue of Q, as (2, F)."""
    q = dissipation_matrix(network)
    if network.nports != 2:
        return np.asarray(np.linalg.eigvalsh(q).T[[0, -1]], dtype=float)
    first, second = diagonal(q).real.T
    spread = np.hypot((first - second) / 2, abs(q[:, 0, 1]))
    return np.add((first + second) / 2, [-spread, spread])


def return_loss(network: Network, port: int = 1) -> Real:
    """Return −20 log10 |Sii|, which is positive for a passive port."""
    return _loss(_reflection(network, port))


def insertion_loss(network: Network, parameter: str = "S21") -> Real:
    """Return −20 log10 |Sij|, which is positive for a passive path."""
    return _loss(_in_power_waves(network).parameter(parameter))


def vswr(network: Network, port: int = 1) -> Real:
    """Return the ratio of the largest to the smallest voltage on the feed line, (1 + |Γ|) / |1 − |Γ||."""
    size = abs(_reflection(network, port))
    with np.errstate(divide="ignore"):
        return (1 + size) / abs(1 - size)


def group_delay(network: Network, parameter: str = "S21", *, aperture: int = 2) -> Real:
    """Return −dφ/dω in seconds, as the slope over `aperture` frequency steps; fewer at the ends of the sweep.

    It is NaN where the parameter is zero, and so has no phase, within the aperture.
    """
    f, values = network.f, network.parameter(parameter)
    if len(f) < 2:
        raise NetworkError("Group delay is a slope, so it needs at least two frequencies.")
    if not isinstance(aperture, int | np.integer) or aperture < 2 or aperture % 2:
        raise NetworkError(f"aperture is an even number of frequency steps, 2 or more, not {aperture!r}.")
    products = values[1:] * values[:-1].conj()
    steps = np.angle(products)
    # Weighted by level, so that the random phase of a stop band, and the jump at a null, raise no alarm.
    if abs(products) @ (abs(steps) > np.pi / 2) > abs(products).sum() / 2:
        warn(
            f"The phase of {network.describe(parameter)} turns by more than 90 degrees between points, so its group "
            "delay may be an alias. Use a denser sweep."
        )
    phase, gaps = (np.concatenate([[0], np.cumsum(change)]) for change in (steps, products == 0))
    index = np.arange(len(f))
    low, high = np.maximum(index - aperture // 2, 0), np.minimum(index + aperture // 2, len(f) - 1)
    return np.where(gaps[high] > gaps[low], np.nan, (phase[low] - phase[high]) / (2 * np.pi * (f[high] - f[low])))


def input_reflection(network: Network, load: Termination, *, port: int = 1) -> Complex:
    """Return the reflection at one port of a two-port when the other ends in `load`. See `vk.terminate`."""
    _require_two_port(network, "An input reflection")
    (index,) = port_indices([port], 2)
    ended = terminate(_quiet(network), {2 - index: load})
    return ended.renormalize(ended.z0, wave_definition=network.wave_definition).s[:, 0, 0]


@np.errstate(divide="ignore", invalid="ignore")
def transducer_gain(network: Network, *, source: Termination = "load", load: Termination = "load") -> Real:
    """Return the power that reaches the load over the power available from the source, in dB.

    `source` and `load` are one-ports that give the two impedances; by default each is its port's z0.

        G = |S21|² (1 − |Γs|²) (1 − |Γl|²) / |(1 − S11 Γs) (1 − S22 Γl) − S12 S21 Γs Γl|²
    """
    _require_two_port(network, "Transducer gain")
    s = _in_power_waves(network).s
    # The ratio a/b that a termination sets at a port is its power-wave reflection against conj z0.
    ends = [
        as_load(end, network, n).renormalize(network.z0[:, [n]].conj(), wave_definition="power").s[:, 0, 0]
        for n, end in enumerate((source, load))
    ]
    absorbed = np.array([1 - power_of(end) for end in ends])
    if (active := absorbed.min(axis=0) < -_ROUNDING).any():
        raise NetworkError(
            f"The source and the load must be passive, but one is active at {describe_bands(network.f, active)}."
        )
    loops = (1 - s[:, 0, 0] * ends[0]) * (1 - s[:, 1, 1] * ends[1]) - s[:, 0, 1] * s[:, 1, 0] * ends[0] * ends[1]
    return 10 * np.log10(power_of(s[:, 1, 0]) * np.maximum(absorbed, 0).prod(axis=0) / power_of(loops))


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """The stability of a two-port. It is true if no passive source and load make it oscillate at any frequency.

    Attributes:
        k: Rollett's factor. Infinite for a unilateral two-port.
        delta: |det S|. Stability needs k ≥ 1 and delta ≤ 1.
        mu: The distance from the centre of the Smith chart to the nearest unstable load. Stability needs mu ≥ 1.
        mu_source: The same for sources.
        holds: The verdict at each frequency. A lossless network, which is on the border, counts as stable.
    """

    f: Real
    k: Real
    delta: Real
    mu: Real
    mu_source: Real
    holds: Mask

    def __bool__(self) -> bool:
        return bool(self.holds.all())

    def __str__(self) -> str:
        return "unconditionally stable" if self else f"potentially unstable at {describe_bands(self.f, ~self.holds)}"

    def __repr__(self) -> str:
        return f"<Stability: {self}>"


@np.errstate(divide="ignore", invalid="ignore")
def stability(network: Network) -> Stability:
    """Return the stability factors of a two-port, with Δ = det S.

    K = (1 − |S11|² − |S22|² + |Δ|²) / (2 |S12 S21|)
    μ = (1 − |S11|²) / (|S22 − Δ conj S11| + |S12 S21|)      Edwards and Sinsky 1992, doi:10.1109/22.179894
    """
    _require_two_port(network, "Stability")
    s = _in_power_waves(network).s
    s11, s22, delta, feedback = s[:, 0, 0], s[:, 1, 1], determinant(s), abs(s[:, 0, 1] * s[:, 1, 0])
    margins = 1 - np.array([power_of(s11), power_of(s22)])
    reaches = abs(np.array([s22 - delta * s11.conj(), s11 - delta * s22.conj()])) + feedback
    k = (margins.sum(axis=0) - 1 + power_of(delta)) / (2 * feedback)
    mu, mu_source = margins / reaches
    return Stability(network.f, k, np.abs(delta), mu, mu_source, (margins - reaches).min(axis=0) > -_ROUNDING)


@dataclass(frozen=True, eq=False)
class CouplerFigures:
    """A directional coupler's figures in dB. Directivity is isolation less coupling."""

    f: Real
    insertion_loss: Real
    coupling: Real
    isolation: Real
    directivity: Real


def coupler(network: Network, *, ports: Sequence[int] = (1, 2, 3, 4)) -> CouplerFigures:
    """Return a coupler's figures. `ports` names its input, through, coupled and isolated port, in that order."""
    if len(ports) != 4:
        raise NetworkError(f"ports names the input, through, coupled and isolated port: four, not {list(ports)}.")
    through, coupled, isolated = _loss(_in_power_waves(network).select_ports(ports).s[:, 1:, 0]).T
    with np.errstate(invalid="ignore"):
        return CouplerFigures(network.f, through, coupled, isolated, isolated - coupled)


def _quiet(network: Network) -> Network:
    """No figure here depends on noise parameters, so their loss on the way deserves no warning."""
    return network if network.noise is None else network.replace(noise=None)


def _in_power_waves(network: Network) -> Network:
    return network if waves.is_real(network.z0) else network.renormalize(network.z0, wave_definition="power")


def _reflection(network: Network, port: int) -> Complex:
    (index,) = port_indices([port], network.nports)
    return network.s[:, index, index]


def _loss(ratio: Complex) -> Real:
    with np.errstate(divide="ignore"):
        return 0 - 20 * np.log10(abs(ratio))


def _require_two_port(network: Network, subject: str) -> None:
    if network.nports != 2:
        raise NetworkError(
            f"{subject} needs a two-port, not a {network.nports}-port. Choose two ports with select_ports or terminate."
        )
