"""What the methods that find a fixture share: checking their standards, and taking them apart into modes."""

from collections.abc import Mapping, Sequence

import numpy as np

from vnakit.deembedding.halves import Half
from vnakit.deembedding.propagation import exponent_of, find_delay, phase_at_dc
from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Mask, Real
from vnakit.network.grid import require_same_grid
from vnakit.network.mixed_mode import to_mixed_mode, to_single_ended
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency, format_quantity

# A fixture's round trip, in periods of the highest frequency. IEEE 370 asks for the first.
_RESOLVED = 3.0
_LONGEST = 600.0
_FEWEST_POINTS = 10
_SPARSE = 50


def alike(standards: Mapping[str, Network | None]) -> dict[str, Network]:
    """Return the standards that were given, in one real reference impedance, having checked that they match."""
    given = {role: network for role, network in standards.items() if network is not None}
    if not given or not all(isinstance(network, Network) for network in given.values()):
        raise NetworkError(f"Give the {' or the '.join(standards)} as a network. Read files with vnakit.read first.")
    (first_role, first), *others = given.items()
    for role, network in others:
        names = f"{first.describe(f'The {first_role}')} and {network.describe(f'the {role}')}"
        require_same_grid(first.f, network.f, names, "Measure them with one sweep, or interpolate.")
        if network.nports != first.nports:
            raise NetworkError(f"{names} have {first.nports} and {network.nports} ports. They must have the same.")
        if abs(network.s - first.s).max() < 0.01:
            raise NetworkError(f"{names} read almost the same. One of them may have been measured twice.")
    # Both modes of a pair are needed to say what its two lines do; one mode alone is an ordinary network.
    both_modes = {label[0] for label in first.port_labels} >= {"D", "C"}
    given = {role: to_single_ended(network) if both_modes else network for role, network in given.items()}
    z0 = float(np.median(given[first_role].z0.real))
    return {role: network.renormalize(z0).replace(port_labels=()) for role, network in given.items()}


def into_modes(network: Network, differential: bool) -> list[Complex]:
    """Return S of each mode, differential first. Neighbouring ports make a pair."""
    if not differential:
        return [network.s]
    count = network.nports // 2
    s = to_mixed_mode(network, [(2 * k + 1, 2 * k + 2) for k in range(count)], check_order=False).s
    return [s[:, :count, :count], s[:, count:, count:]]


def from_modes(modes: Sequence[Complex]) -> Complex:
    """Return the single-ended S of modes that do not couple."""
    if len(modes) == 1:
        return modes[0]
    differential, common = modes
    return np.kron(differential, [[[0.5, -0.5], [-0.5, 0.5]]]) + np.kron(common, np.full((1, 2, 2), 0.5))


def round_trip_delay(f: Real, wave: Complex, subject: str, inverted: str) -> float:
    """Return the delay of a wave that should be positive at DC, having checked that the sweep can follow it.

    `inverted` says what it means if the wave is negative there.
    """
    if len(f) < _FEWEST_POINTS:
        raise NetworkError(f"{subject} has {describe_grid(f)}. Finding a fixture takes at least {_FEWEST_POINTS}.")
    delay, coarsest = find_delay(f, wave), float(np.diff(f).max())
    if delay * f[-1] < -1 or delay * coarsest > 0.4:
        needed = f"{format_frequency(0.25 / (delay % (1 / np.median(np.diff(f)))), 3)} or less"
        raise NetworkError(
            f"{subject} turns its phase too fast for steps of {format_frequency(coarsest)}, so its echoes overlap in "
            f"time. Use a linear sweep from near DC, in steps of {needed}."
        )
    if f[0] < f[-1] / 2 and abs(phase_at_dc(f, exponent_of(f, wave, delay).imag)) > np.pi / 2:
        raise NetworkError(f"The phase of {subject[0].lower()}{subject[1:]} is reversed towards DC. {inverted}")
    return delay


def check_length(f: Real, delay: float, subject: str) -> tuple[str, ...]:
    """Refuse a fixture that is too long to model, and warn of one that is too short to resolve."""
    if delay * f[-1] > _LONGEST:
        raise NetworkError(
            f"{subject} is {delay * f[-1]:.0f} wavelengths long, and at most {_LONGEST:.0f} can be modelled. "
            "Calibrate at the ends of the cables, or stop the sweep lower."
        )
    if delay * f[-1] >= _RESOLVED:
        return ()
    needed = f", or sweep to {format_frequency(_RESOLVED / delay, 3)}" if delay * f[-1] > 0.1 else ""
    message = (
        f"{subject} is too short to resolve in time: its delay is {format_quantity(delay, 's', 3)}, and IEEE 370 asks "
        f"for {format_quantity(_RESOLVED / f[-1], 's', 3)} in this sweep. "
        f"Use a longer fixture or lumped dummies{needed}."
    )
    if len(f) < _SPARSE:
        period = format_quantity(1 / float(np.median(np.diff(f))), "s", 3)
        message += f" If it is really longer by {period} or more, the steps are too coarse to show that."
    return (warn(message),)


def check_wrapping(f: Real, transmission: Complex, subject: str) -> tuple[str, ...]:
    """Warn if the echo from the far end of a measurement wraps round, where it would pass for the near fixture."""
    period = 1 / float(np.median(np.diff(f)))
    round_trip = 2 * (find_delay(f, transmission) % period)
    # A delay just below the period is one just below zero. Little returns through a DUT that passes little.
    if not period - 2 / f[-1] < round_trip < 2 * period - 4 / f[-1] or abs(transmission).mean() < 0.2:
        return ()
    message = (
        f"{subject} has echoes as late as {format_quantity(round_trip, 's', 3)}, but its steps make the response "
        f"repeat every {format_quantity(period, 's', 3)}, so impedance correction may mistake them for the fixture. "
        f"Sweep in steps of {format_frequency(0.5 / round_trip, 3)} or less."
    )
    return (warn(message),)


def check_impedance(halves: Sequence[Half], subject: str) -> tuple[str, ...]:
    spread = max(half.profile.spread for half in halves)
    if spread < 0.03:
        return ()
    message = (
        f"{subject} leaves the impedance of its line uncertain by {spread:.0%} or more, and the DUT's reference "
        "impedance with it. Start the sweep nearer DC, lower the noise, or keep discontinuities away from the DUT."
    )
    return (warn(message),)


def unmodelled(f: Real, modes: Sequence[Half]) -> dict[str, Mask]:
    """Return where each mode's model ends early, under the words for that fault."""
    faults = ("a notch in its transmission", "a notch in its common mode")
    return {fault: f > half.line.f[-1] for fault, half in zip(faults, modes, strict=False)}


def as_fixture(s: Complex, standards: Sequence[Network], name: str, doubts: Sequence[str] = ()) -> Network:
    """Return S as a network on the grid of its standards, with their warnings and these."""
    inherited = [message for standard in standards for message in standard.warnings]
    return Network(standards[0].f, s, standards[0].z0[0, 0], name=name, warnings=[*inherited, *doubts])
