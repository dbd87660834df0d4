"""Connecting any ports of any networks.

A node is an ideal junction of ports: they share one voltage, and their currents add up to zero. Both laws are written
in each port's own waves, so ports of unequal or complex z0 join as they would on the bench.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vnakit.errors import NetworkError, suggest
from vnakit.network import waves
from vnakit.network.arrays import Complex, Mask, add_to_diagonal, compact, invert, matrices, multiply, not_finite, zeros
from vnakit.network.grid import require_same_grid
from vnakit.network.network import Network, port_indices
from vnakit.network.noise import warn_dropped
from vnakit.network.parameters import blocks
from vnakit.units import describe_bands

Termination = Network | Literal["short", "open", "load"]
Port = tuple[str, int]  # a part's name, and an index into its S matrix

# An explicit inverse this large loses digits that a factorisation keeps.
_ILL_CONDITIONED = 1e3
_ROUNDING = 1e-14
_UNCOUPLED = 1e-7


def join(first: Network, second: Network | None = None, *, ports: Sequence[tuple[int, int]]) -> Network:
    """Connect ports of two networks, or of one network to itself.

    `ports` lists pairs: [(2, 1)] connects port 2 of the first to port 1 of the second. The result has the first's free
    ports and then the second's, each in their own order.
    """
    parts = {"first": first} if second is None else {"first": first, "second": second}
    try:
        nodes = [(f"first.{port}", f"{list(parts)[-1]}.{other}") for port, other in ports]
    except (TypeError, ValueError):
        raise NetworkError(f"ports must be a list of pairs, such as [(2, 1)], not {ports!r}.") from None
    _check_parts(parts)
    used = {port for node in nodes for port in node}
    every = [f"{name}.{n + 1}" for name, part in parts.items() for n in range(part.nports)]
    return netlist(parts, nodes, ports=[port for port in every if port not in used])


def terminate(network: Network, loads: Termination | Mapping[int, Termination]) -> Network:
    """Return what remains once ports end in loads.

    A load is a one-port network, "short", "open", or "load" for the port's own z0. Give {port: load}, or one load for
    port 2 of a two-port.
    """
    if not isinstance(loads, Mapping):
        if network.nports != 2:
            raise NetworkError(f"Say which port of the {network.nports}-port to terminate: give {{port: load}}.")
        loads = {2: loads}
    ended = port_indices(list(loads), network.nports)
    parts = {f"load on port {n + 1}": as_load(loads[n + 1], network, n) for n in ended}
    nodes = [(f"network.{n + 1}", f"{name}.1") for n, name in zip(ended, parts, strict=True)]
    free = [f"network.{n + 1}" for n in range(network.nports) if n not in ended]
    return netlist({"network": network} | parts, nodes, ports=free).replace(name=network.name)


def netlist(parts: Mapping[str, Network], nodes: Sequence[Sequence[str]], *, ports: Sequence[str]) -> Network:
    """Solve a circuit of many networks.

    Args:
        parts: The networks by name. "amp.2" is then port 2 of the part "amp".
        nodes: Each lists two or more ports that are wired together.
        ports: The ports of the result, in order. One that is also in a node taps that node.
    """
    wiring = Wiring.checked(parts, nodes, ports)
    pieces = [_Piece(part.s, [(name, n) for n in range(part.nports)]) for name, part in wiring.parts.items()]
    piece_of = {port: piece for piece in pieces for port in piece.ports}

    def touching(node: Sequence[Port]) -> list[_Piece]:
        return list(dict.fromkeys(piece_of[port] for port in node))

    # The node that leaves the fewest ports goes first, so a long circuit never needs a large matrix.
    waiting = list(wiring.nodes)
    while waiting:
        node = min(waiting, key=lambda node: sum(len(piece.ports) for piece in touching(node)) - len(node))
        waiting.remove(node)
        free = [port for piece in touching(node) for port in piece.ports if port not in node]
        s, unsolved = close_ports(_gather(touching(node), [*free, *node]), wiring.junction(node))
        if unsolved.any():
            raise NetworkError(
                f"The circuit has no steady state at {describe_bands(wiring.first.f, unsolved)}: a loop through "
                f"{' and '.join(map(_port_name, node))} has a gain of exactly 1. Add loss, or change a termination."
            )
        piece_of.update(dict.fromkeys(free, _Piece(s, free)))
    return wiring.result(_gather(touching(wiring.ports), wiring.ports))


def as_load(load: Termination, network: Network, index: int) -> Network:
    """Return a termination for the port with this index as a one-port network."""
    reflections = {"short": -1, "open": 1, "load": 0}
    if isinstance(load, str):
        if load not in reflections:
            raise NetworkError(f"{load!r} is not a termination. {suggest(load, reflections)}")
        z0 = compact(network.z0)[:, [index]]
        ideal = Network(network.f, reflections[load], z0, wave_definition="travelling")
        return ideal.renormalize(z0, wave_definition=network.wave_definition)
    if not isinstance(load, Network) or load.nports != 1:
        raise NetworkError(
            f'A termination is a one-port network, "short", "open" or "load", not {load!r:.80}. Make one with '
            "vk.circuits.load(f, impedance) or vk.Network(f, reflection)."
        )
    require_same_grid(network.f, load.f, "The network and its termination", "Interpolate one onto the other's grid.")
    return load


@dataclass(frozen=True)
class Wiring:
    """A checked netlist. Its parts share a wave definition, and each port is in one node or is external."""

    parts: dict[str, Network]
    nodes: list[list[Port]]
    ports: list[Port]

    @classmethod
    def checked(cls, parts: Mapping[str, Network], nodes: Sequence[Sequence[str]], ports: Sequence[str]) -> "Wiring":
        _check_parts(parts)
        complex_z0 = [part for part in parts.values() if not waves.is_real(part.z0)]
        # Only travelling waves exist for an imaginary z0.
        reactive = [part for part in complex_z0 if not compact(part.z0).real.all()]
        definition = (*reactive, *complex_z0, *parts.values())[0].wave_definition
        if any(isinstance(node, str) or len(node) < 2 for node in nodes):
            raise NetworkError('Each node is a list of two or more ports, such as ["filter.2", "amp.1"].')
        wiring = cls(
            {
                name: part
                if part.wave_definition == definition
                else part.renormalize(part.z0, wave_definition=definition)
                for name, part in parts.items()
            },
            [[_find_port(parts, text) for text in node] for node in nodes],
            [_find_port(parts, text) for text in ports],
        )
        wiring._check_use()
        wiring._add_taps()
        return wiring

    @property
    def first(self) -> Network:
        return next(iter(self.parts.values()))

    def _check_use(self) -> None:
        wired = [port for node in self.nodes for port in node]
        for listed in (wired, self.ports):
            if len(set(listed)) < len(listed):
                twice = next(port for port in listed if listed.count(port) > 1)
                raise NetworkError(f"Port {_port_name(twice)} is named twice. List ports that meet in a single node.")
        every = {(name, n) for name, part in self.parts.items() for n in range(part.nports)}
        if loose := sorted(every.difference(wired, self.ports)):
            raise NetworkError(
                f"Nothing is connected to {', '.join(map(_port_name, loose))}. Put each in a node or among the ports."
            )
        if not self.ports:
            raise NetworkError("Every port is connected, so no network is left. Leave at least one port free.")
        for node in self.nodes:
            if len({self._label(port)[:1] for port in node} - {""}) > 1:
                raise NetworkError(
                    f"{' and '.join(map(_port_name, node))} are different modes, which no wire can join. "
                    "Convert the networks to single-ended first."
                )

    def _add_taps(self) -> None:
        """Bring out each external port that is also in a node through a thru of no length."""
        for k, port in enumerate(self.ports):
            for node in self.nodes:
                if port in node:
                    name = f"tap at {_port_name(port)}"
                    thru = Network(self.first.f, [[0, 1], [1, 0]])
                    self.parts[name] = thru.renormalize(self._z0([port]), wave_definition=self.first.wave_definition)
                    node.append((name, 1))
                    self.ports[k] = (name, 0)

    def _z0(self, ports: Sequence[Port]) -> Complex:
        return matrices([[compact(self.parts[name].z0)[:, n] for name, n in ports]])[:, 0]

    def _label(self, port: Port) -> str:
        labels = self.parts[port[0]].port_labels
        return labels[port[1]] if labels else ""

    @np.errstate(all="ignore")
    def junction(self, node: Sequence[Port]) -> Complex:
        """Return C, where a = C b for the ports of a node.

        Each port's current is (V − b/K) / zb. They add up to zero, which gives V, and then a = K (V + z0 I).
        """
        scale, z0, zb = waves.reference(self._z0(node), self.first.wave_definition)
        if len(node) == 2 and (z0[:, 0] == zb[:, 1]).all():
            return matrices([[0, 1], [1, 0]])
        voltage = 1 / (scale * zb * (1 / zb).sum(axis=1, keepdims=True))
        return add_to_diagonal((scale * (1 + z0 / zb))[:, :, None] * voltage[:, None, :], -z0 / zb)

    def result(self, s: Complex) -> Network:
        labels, parts = [self._label(port) for port in self.ports], self.parts.values()
        return Network(
            self.first.f,
            s,
            self._z0(self.ports),
            wave_definition=self.first.wave_definition,
            port_labels=labels if all(labels) and len(set(labels)) == len(labels) else (),
            warnings=[*(doubt for part in parts for doubt in part.warnings), *warn_dropped(parts, "a connection")],
            corrected=any(part.corrected for part in parts),
        )


def _check_parts(parts: Mapping[str, Network]) -> None:
    if not isinstance(parts, Mapping) or not parts:
        raise NetworkError('Give the parts by name, such as {"filter": network, "amp": other}.')
    first_name, first = next(iter(parts.items()))
    for name, part in parts.items():
        if not isinstance(part, Network):
            raise NetworkError(f"The part {name!r} must be a Network, not {type(part).__name__}.")
        names = f"The parts {first.describe(repr(first_name))} and {part.describe(repr(name))}"
        require_same_grid(first.f, part.f, names, "Interpolate one onto the other's grid.")


def _find_port(parts: Mapping[str, Network], text: str) -> Port:
    name, _, number = str(text).rpartition(".")
    if not name or not number.isdecimal():
        raise NetworkError(f'{text!r} is not a port. Write a part\'s name and a port number, such as "amp.2".')
    if name not in parts:
        raise NetworkError(f"There is no part {name!r}. {suggest(name, map(str, parts))}")
    if not 1 <= int(number) <= parts[name].nports:
        raise NetworkError(f"The part {name!r} has no port {number}: its ports are 1 to {parts[name].nports}.")
    return name, int(number) - 1


def _port_name(port: Port) -> str:
    return f"{port[0]}.{port[1] + 1}"


@dataclass(frozen=True, eq=False)
class _Piece:
    """Parts that have been connected so far, and the ports they have left."""

    s: Complex
    ports: list[Port]


def _gather(pieces: Sequence[_Piece], order: Sequence[Port]) -> Complex:
    """Return the S matrix of pieces that stand side by side, with their ports in the given order."""
    s = zeros(len(pieces[0].s), len(order), len(order))
    for piece in pieces:
        index = np.array([order.index(port) for port in piece.ports])
        s[:, index[:, None], index] = piece.s
    return s


@np.errstate(all="ignore")
def close_ports(s: Complex, junction: Complex) -> tuple[Complex, Mask]:
    """Connect the last ports (i) by a = C b: S' = See + Sei C (1 − Sii C)⁻¹ Sie. Also say where that has no value."""
    outer, leaving, entering, inner = blocks(s, s.shape[1] - junction.shape[1])
    leaving = multiply(leaving, junction)
    loop = add_to_diagonal(-multiply(inner, junction), 1)
    inverse = invert(loop)
    through = multiply(leaving, multiply(inverse, entering))
    unsolved = ~(abs(inverse).max(axis=(1, 2)) < _ILL_CONDITIONED)
    if unsolved.any():
        hard = np.flatnonzero(unsolved & ~not_finite(loop))
        through[hard], unsolved[hard] = _through_resonance(leaving[hard], loop[hard], entering[hard])
    return outer + through, unsolved


def _through_resonance(leaving: Complex, loop: Complex, entering: Complex) -> tuple[Complex, Mask]:
    """Return leaving · loop⁻¹ · entering for a loop that is singular or nearly so.

    A floating node or a ring of inductors at DC is a mode of any amplitude. It is harmless, and is left out, if no
    outer port can feed or see it.
    """
    u, values, vh = np.linalg.svd(loop)
    fed, seen = u.conj().mT @ entering, leaving @ vh.conj().mT
    free = values < _ROUNDING
    coupled = (abs(fed).max(axis=2, initial=0) > _UNCOUPLED) | (abs(seen).max(axis=1, initial=0) > _UNCOUPLED)
    return (seen * np.where(free, 0, 1 / values)[:, None, :]) @ fed, (free & coupled).any(axis=1)
