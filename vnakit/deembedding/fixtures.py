"""Removing and adding fixtures whose S-parameters are known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vnakit.deembedding.algebra import Placed, add_placed, remove_placed
from vnakit.deembedding.gain import checked_for_gain
from vnakit.deembedding.precursors import early_echo, group_delay
from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real, compact, invert, not_finite, squared_magnitude
from vnakit.network.connections import chain_labels, flip_s, from_joinable, joinable
from vnakit.network.grid import require_same_grid
from vnakit.network.mixed_mode import order_mismatch, through_paths
from vnakit.network.network import Network, port_indices
from vnakit.network.parameters import blocks
from vnakit.units import describe_bands

PortFixtures = Mapping[int, Network] | Mapping[tuple[int, ...], Network] | Mapping[int | tuple[int, ...], Network]

# Transmitted power: the first is rounding error, and through the second (60 dB) a reflection returns below the noise.
_OPAQUE = 1e-24
_FAINT = 1e-6
_LEAST_ECHO = 0.01


class _Site(NamedTuple):
    """A fixture and where it sits. `turned` means that its left side faces the DUT."""

    role: str
    fixture: Network
    indices: list[int]
    turned: bool = False

    def placed(self) -> Placed:
        s = joinable(self.fixture, self.fixture.z0)
        return self.indices, flip_s(s) if self.turned else s

    def impedances(self, *, inner: bool) -> Complex:
        z0, width = compact(self.fixture.z0), len(self.indices)
        return z0[:, width:] if inner != self.turned else z0[:, :width]


def deembed(
    measured: Network,
    left: Network | None = None,
    right: Network | None = None,
    *,
    at: PortFixtures | None = None,
    passive: bool | None = None,
    interpolate: bool = False,
) -> Network:
    """Return the DUT for which `measured == cascade(left, dut, right)`.

    The DUT takes the reference impedances of the fixture ports that touch it.

    Args:
        measured: The DUT in its fixtures. With one fixture it may be a one-port (or N-port, behind a 2N-port).
        left: The fixture whose right side touches the DUT.
        right: The fixture whose left side touches the DUT.
        at: Fixtures by the port they sit on, such as `{1: a, 3: b}`, or `{(1, 3): four_port}`. Each has its left
            side towards the analyser.
        passive: True warns of any gain in the DUT, and False never does. None warns unless the DUT looks active: it
            shows gain with its fixtures on, or more than 3 dB in one direction only.
        interpolate: Bring fixtures on another grid to that of the measurement.
    """
    sites = _sites(measured, left, right, at, interpolate)
    placed = [site.placed() for site in sites]
    doubts = [doubt for site in sites for doubt in _check_transmission(site) + _check_order(site)]
    doubts += _check_sides(measured, sites)
    s = remove_placed(joinable(measured, _impedances(measured, sites, inner=False)), placed)
    dut = _result(s, measured, sites, inner=True)
    if doubts:
        dut = dut.replace(warnings=(*dut.warnings, *doubts))
    return checked_for_gain(dut, measured, passive)


def embed(
    dut: Network,
    left: Network | None = None,
    right: Network | None = None,
    *,
    at: PortFixtures | None = None,
    interpolate: bool = False,
) -> Network:
    """Return the DUT inside fixtures. This is the inverse of `deembed`, and takes fixtures in the same way."""
    sites = _sites(dut, left, right, at, interpolate)
    s = add_placed(joinable(dut, _impedances(dut, sites, inner=True)), [site.placed() for site in sites])
    return _result(s, dut, sites, inner=False)


def check_orientation(
    measured: Network, dut: Network, left: Network | None, right: Network | None, at: PortFixtures | None
) -> tuple[str, ...]:
    """Warn if the DUT has echoes before time zero, and turning fixtures round would take them away."""
    fixtures = [fixture for fixture in (left, right, *(at or {}).values()) if fixture is not None]
    round_trip = 2 * max(map(_delay, fixtures))
    echo = early_echo(dut.f, dut.s.diagonal(axis1=1, axis2=2), round_trip)
    if echo < _LEAST_ECHO:
        return ()
    sites = _sites(measured, left, right, at, interpolate=True)
    turned = [site._replace(turned=not site.turned) for site in sites]
    trials = {f"{site.role} turned round": [*sites[:k], turned[k], *sites[k + 1 :]] for k, site in enumerate(sites)}
    trials["every fixture turned round"] = turned
    for change, trial in trials.items():
        s = remove_placed(joinable(measured, _impedances(measured, trial, inner=False)), [t.placed() for t in trial])
        if np.isfinite(s).all() and early_echo(dut.f, s.diagonal(axis1=1, axis2=2), round_trip) < echo / 4:
            message = (
                f"{measured.describe('The DUT')} has an echo of {echo:.2f} before time zero, which goes away with "
                f"{change}. Port 1 of a right fixture must face the DUT, and that of any other the analyser: turn "
                "it with flip(), or give a right fixture with at (--at)."
            )
            return (warn(message),)
    return ()


def _delay(fixture: Network) -> float:
    width = fixture.nports // 2
    through = fixture.s[:, width:, :width]
    return group_delay(fixture.f, through[:, 0, 0] if width == 1 else np.linalg.det(through)) / width


def on_grid_of(network: Network, other: Network, role: str, interpolate: bool) -> Network:
    """Return `other` on the grid of `network`, interpolating only if that was asked for."""
    if interpolate:
        return other.interpolate(network.f)
    names = f"{network.describe('The measurement')} and {other.describe(role)}"
    require_same_grid(network.f, other.f, names, "Use one sweep for both, or pass interpolate=True (--interpolate).")
    return other


def _sites(
    network: Network, left: Network | None, right: Network | None, at: PortFixtures | None, interpolate: bool
) -> list[_Site]:
    if not isinstance(at, Mapping | None):
        raise NetworkError("Give at as a dictionary from ports to fixtures, such as {1: fixture}.")
    given = [part for part in (network, left, right, *(at or {}).values()) if part is not None]
    if not all(isinstance(part, Network) for part in given):
        raise NetworkError("The measurement and its fixtures must be networks. Read files with vnakit.read first.")
    if len(given) == 1:
        raise NetworkError("No fixture was given. Give left, right or at.")
    sites = _chain_sites(network, left, right)
    for key, fixture in (at or {}).items():
        numbers = key if isinstance(key, tuple) else (key,)
        role = f"the fixture on port {', '.join(map(str, numbers))}"
        if fixture.nports != 2 * len(numbers):
            raise NetworkError(f"Expected {2 * len(numbers)} ports in {fixture.describe(role)}, not {fixture.nports}.")
        sites.append(_Site(role, fixture, port_indices(numbers, network.nports)))
        if len(numbers) > 1:
            chain_labels([network.select_ports(numbers), fixture], len(numbers))
    taken = [index for site in sites for index in site.indices]
    if len(set(taken)) < len(taken):
        raise NetworkError(
            f"Port {max(taken, key=taken.count) + 1} of {network.describe(f'the {network.nports}-port')} was given "
            "two fixtures. Give each port one: cascade them first if they sit one behind the other, or find only one "
            'with side="left" (--side left).'
        )
    return [site._replace(fixture=on_grid_of(network, site.fixture, site.role, interpolate)) for site in sites]


def _chain_sites(network: Network, left: Network | None, right: Network | None) -> list[_Site]:
    sites, count = [], network.nports
    for role, fixture, turned in (("the left fixture", left, False), ("the right fixture", right, True)):
        if fixture is None:
            continue
        if fixture.nports % 2 or fixture.nports not in (count, 2 * count):
            fitting = f"{2 * count}-port" if count % 2 else f"{count}-port"
            raise NetworkError(
                f"{network.describe('The measurement')} is a {count}-port, but {fixture.describe(role)} is a "
                f"{fixture.nports}-port. Give a {fitting}, or put a two-port on single ports with at={{1: fixture}} "
                "(--at)."
            )
        width = fixture.nports // 2
        chain_labels([network, fixture], width)
        sites.append(_Site(role, fixture, list(range(count - width, count) if turned else range(width)), turned))
    return sites


def _impedances(network: Network, sites: Sequence[_Site], *, inner: bool) -> Complex:
    """Return the network's z0, with that of the fixtures' inner or outer side on the ports that have one."""
    own, theirs = compact(network.z0), [site.impedances(inner=inner) for site in sites]
    z0 = np.array(np.broadcast_to(own, (max(map(len, [own, *theirs])), network.nports)))
    for site, impedances in zip(sites, theirs, strict=True):
        z0[:, site.indices] = impedances
    return np.broadcast_to(z0, network.z0.shape)


def _result(s: Complex, network: Network, sites: Sequence[_Site], *, inner: bool) -> Network:
    sources = [network, *(site.fixture for site in sites)]
    z0 = _impedances(network, sites, inner=inner)
    try:
        return from_joinable(s, z0, sources, port_labels=network.port_labels, name=network.name)
    except NetworkError:
        if np.isfinite(s).all():
            raise
        raise NetworkError(
            f"The result would be infinite at {describe_bands(network.f, not_finite(s))}. Check that the fixtures "
            f"belong to {network.describe('this network')}."
        ) from None


def _check_transmission(site: _Site) -> tuple[str, ...]:
    _, backward, forward, _ = blocks(site.fixture.s, len(site.indices))
    power = np.minimum(_weakest_path(forward), _weakest_path(backward))
    if power.min() >= _FAINT:
        return ()
    f, subject = site.fixture.f, site.fixture.describe(site.role.capitalize())
    order = " Its ports 1 to N must lie on one side, and the rest on the other." if len(site.indices) > 1 else ""
    if (opaque := ~(power > _OPAQUE)).any():
        raise NetworkError(
            f"{subject} transmits nothing at {describe_bands(f, opaque)}, so the DUT cannot be seen through it. "
            f"Leave out those frequencies.{order}"
        )
    where = describe_bands(f, power < _FAINT)
    return (warn(f"{subject} loses more than 60 dB at {where}. Expect the DUT to be lost in noise there.{order}"),)


def _check_order(site: _Site) -> tuple[str, ...]:
    fixture = site.fixture
    if fixture.nports != 4 or fixture.port_labels or through_paths(fixture) != ((1, 2), (3, 4)):
        return ()
    message = (
        f"The through paths of {fixture.describe(site.role)} run from port 1 to 2 and from 3 to 4, but it was removed "
        "as if ports 1 and 2 were on one side. Reorder all networks with select_ports([1, 3, 2, 4]), or use "
        'Fixtures with pairs=[(1, 3), (2, 4)] (--pairs "1,3 2,4"). If you gave those pairs, leave them out.'
    )
    return (warn(message),)


def _check_sides(measured: Network, sites: Sequence[_Site]) -> tuple[str, ...]:
    """Warn if the lines of a four-port run between two ports that one fixture holds on the same side."""
    pairs = [site for site in sites if site.indices in ([0, 1], [2, 3])]
    if measured.nports != 4 or measured.port_labels or not pairs or through_paths(measured) != ((1, 2), (3, 4)):
        return ()
    if through_paths(pairs[0].fixture) != ((1, 3), (2, 4)) or not order_mismatch(measured, [(1, 2), (3, 4)]):
        return ()
    message = (
        f"The ports of {measured.describe('the measurement')} seem to be numbered unlike those of its fixtures: its "
        "through paths join the two ports of a pair. Reorder it with select_ports([1, 3, 2, 4])."
    )
    return (warn(message),)


def _weakest_path(transmission: Complex) -> Real:
    """Return the power that the least transmitted mode keeps, to within a factor of the number of modes."""
    if transmission.shape[1] == 1:
        return squared_magnitude(transmission[:, 0, 0])
    with np.errstate(all="ignore"):
        return 1 / squared_magnitude(invert(transmission)).sum(axis=(1, 2))
