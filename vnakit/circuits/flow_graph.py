"""Signal-flow graphs and Mason's rule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.values import over_frequency
from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import Complex, add_to_diagonal, frozen, invert, not_finite, zeros
from vnakit.network.grid import as_grid
from vnakit.network.interpolation import nearest_point
from vnakit.network.netlist import Port, Wiring
from vnakit.network.network import Network
from vnakit.units import describe_bands, describe_grid

Route = tuple[str, ...]  # nodes in the order visited; a loop ends where it began
_Item = TypeVar("_Item", bound=Sized)

# The number of terms grows exponentially with the size of a graph.
_MOST_TERMS = 10_000
_MOST_STEPS = 250_000  # along all the paths or loops together


class FlowGraph:
    """Named nodes joined by branches: each node's signal is the sum of gain × signal over the branches into it.

    Args:
        branches: {(from, to): gain}. A gain is a number, or one for each frequency.
        f: The frequencies. Without them each gain is a number, and each result has one value.
    """

    def __init__(self, branches: Mapping[tuple[str, str], ArrayLike], f: ArrayLike | None = None) -> None:
        pairs = isinstance(branches, Mapping) and all(
            isinstance(ends, tuple) and [isinstance(end, str) for end in ends] == [True, True] for ends in branches
        )
        if not pairs or not branches:
            raise NetworkError('Give the branches as {("a1", "b2"): gain, ...}, with text for the names of nodes.')
        if f is None and any(np.size(gain) > 1 for gain in branches.values()):
            raise NetworkError("These gains vary with frequency, so give the frequencies too, as f.")
        self.f = as_grid(0 if f is None else f)
        self.branches: Mapping[tuple[str, str], Complex] = MappingProxyType(
            {
                ends: frozen(over_frequency(gain, self.f, f"The gain of {ends}").copy())
                for ends, gain in branches.items()
            }
        )
        self.nodes = tuple(dict.fromkeys(node for ends in branches for node in ends))

    @classmethod
    def from_network(cls, network: Network) -> FlowGraph:
        """Return the graph with a branch Sij from each "aj" to each "bi"."""
        return cls.from_netlist({"net": network}, [], ports=[f"net.{n + 1}" for n in range(network.nports)])

    @classmethod
    def from_netlist(
        cls, parts: Mapping[str, Network], nodes: Sequence[Sequence[str]], *, ports: Sequence[str]
    ) -> FlowGraph:
        """Return the graph of connected networks, given as to `netlist`. Branches that are zero are left out.

        The waves of the outer ports are "a1", "b1", ..., and the others are named like "amp.a2".
        """
        wiring = Wiring.checked(parts, nodes, ports)

        def wave(letter: str, port: Port) -> str:
            outer = port in wiring.ports
            return f"{letter}{wiring.ports.index(port) + 1}" if outer else f"{port[0]}.{letter}{port[1] + 1}"

        blocks = [("ab", [(name, n) for n in range(part.nports)], part.s) for name, part in wiring.parts.items()]
        blocks += [("ba", node, wiring.junction(node)) for node in wiring.nodes]
        every = {
            (wave(letters[0], start), wave(letters[1], end)): matrix[:, i, j]
            for letters, members, matrix in blocks
            for j, start in enumerate(members)
            for i, end in enumerate(members)
        }
        graph = cls(every, wiring.first.f)
        graph.branches = MappingProxyType({ends: gain for ends, gain in graph.branches.items() if gain.any()})
        return graph

    def paths(self, source: str, sink: str) -> list[Route]:
        """Return every way from one node to another that visits no node twice."""
        self._require(source, sink)
        return [(source,)] if source == sink else _limited(_routes(self._successors, source, sink, ()), "paths")

    def loops(self, order: int = 1) -> list[tuple[Route, ...]]:
        """Return each set of `order` loops that share no node. A loop is its nodes, with the first repeated last."""
        if order < 1:
            raise NetworkError(f"The order of a loop is 1 or more, not {order}.")
        if order == 1:
            return [(loop,) for loop in self._loops]
        return [loops for loops in _limited(self._loop_sets(()), "sets of loops") if len(loops) == order]

    def product(self, *routes: Route) -> Complex:
        """Return the gain of a path or a loop, or the product of several, as (F,)."""
        steps = [step for route in routes for step in pairwise(route)]
        if missing := [step for step in steps if step not in self.branches]:
            raise NetworkError(f"The graph has no branch from {missing[0][0]!r} to {missing[0][1]!r}.")
        return math.prod((self.branches[step] for step in steps), start=np.ones(len(self.f), dtype=complex))

    def determinant(self) -> Complex:
        """Return Δ = 1 − Σ first-order loops + Σ second-order loops − ..., as (F,)."""
        terms = _limited(self._loop_sets(()), "sets of loops")
        return sum(((-1) ** len(loops) * self.product(*loops) for loops in terms), start=zeros(len(self.f)))

    def gain(self, source: str, sink: str) -> Complex:
        """Return the signal at `sink` for a unit signal fed into `source`, as (F,), by Mason's rule.

        The gain is Σ Pk Δk / Δ, where Δk is the determinant of the loops that do not touch path k.
        S. J. Mason, Proc. IRE 44(7), 1956, doi:10.1109/JRPROC.1956.275147.
        """
        paths = self.paths(source, sink)
        terms = _limited(((path, loops) for path in paths for loops in self._loop_sets(path)), "sets of loops")
        determinant = self.determinant()
        total = sum(((-1) ** len(loops) * self.product(path, *loops) for path, loops in terms), zeros(len(self.f)))
        with np.errstate(all="ignore"):
            return self._steady(total / determinant)

    def solve(self, source: str) -> dict[str, Complex]:
        """Return every node's signal for a unit signal fed into `source`, by a linear solve. Loops may be many."""
        self._require(source)
        index = {node: n for n, node in enumerate(self.nodes)}
        signals = zeros(len(self.f), len(index))
        block = max(1, 2**20 // len(index) ** 2)  # frequencies at a time, which bounds the memory
        for start in range(0, len(self.f), block):
            band = slice(start, start + block)
            equations = zeros(len(self.f[band]), len(index), len(index))
            for (tail, head), gain in self.branches.items():
                equations[:, index[head], index[tail]] = -gain[band]
            signals[band] = invert(add_to_diagonal(equations, 1))[:, :, index[source]]
        return dict(zip(self.nodes, self._steady(signals).T, strict=True))

    def to_dot(self, frequency: float | str | None = None) -> str:
        """Return the graph in Graphviz's DOT language, with the gains at the point nearest to `frequency`.

        Without a frequency, only the gains that are constant are shown.
        """
        k = 0 if frequency is None else nearest_point(self.f, frequency)
        lines = [f"  {_quoted(node)};" for node in self.nodes]
        for (tail, head), gain in self.branches.items():
            shown = frequency is not None or (gain == gain[0]).all()
            label = f' [label="{gain[k] if gain[k].imag else gain[k].real:.4g}"]' if shown else ""
            lines.append(f"  {_quoted(tail)} -> {_quoted(head)}{label};")
        return "\n".join(["digraph {", "  rankdir=LR;", *lines, "}", ""])

    def __repr__(self) -> str:
        grid = f", {describe_grid(self.f)}" if self.f.any() else ""
        return f"<FlowGraph: {len(self.nodes)} nodes, {len(self.branches)} branches{grid}>"

    def _require(self, *nodes: str) -> None:
        for node in nodes:
            if node not in self.nodes:
                raise NetworkError(f"The graph has no node {node!r}. {suggest(node, self.nodes)}")

    def _steady(self, signals: Complex) -> Complex:
        if (unsteady := not_finite(signals)).any():
            where = f" at {describe_bands(self.f, unsteady)}" if self.f.any() else ""
            raise NetworkError(f"The graph has no steady state{where}: its determinant is zero. Add loss to a loop.")
        return signals

    @cached_property
    def _successors(self) -> dict[str, list[str]]:
        successors: dict[str, list[str]] = {node: [] for node in self.nodes}
        for tail, head in self.branches:
            successors[tail].append(head)
        return successors

    @cached_property
    def _loops(self) -> list[Route]:
        """Each loop is found once, from the first of its nodes."""
        searches = (_routes(self._successors, node, node, self.nodes[:n]) for n, node in enumerate(self.nodes))
        return _limited((loop for search in searches for loop in search), "loops")

    @cached_property
    def _loops_through(self) -> dict[str, int]:
        """For each node, a bit for each loop that passes through it."""
        bits = dict.fromkeys(self.nodes, 0)
        for n, loop in enumerate(self._loops):
            for node in loop:
                bits[node] |= 1 << n
        return bits

    def _clear_of(self, route: Route, candidates: int) -> int:
        for node in route:
            candidates &= ~self._loops_through[node]
        return candidates

    def _loop_sets(self, avoided: Route) -> Iterator[tuple[Route, ...]]:
        """Yield every set of loops that touch neither each other nor the avoided nodes, the empty set included."""
        yield ()
        stack: list[tuple[tuple[Route, ...], int]] = [((), self._clear_of(avoided, (1 << len(self._loops)) - 1))]
        while stack:
            chosen, candidates = stack.pop()
            if candidates:
                lowest = candidates & -candidates
                loop = self._loops[lowest.bit_length() - 1]
                yield (*chosen, loop)
                stack += [(chosen, candidates ^ lowest), ((*chosen, loop), self._clear_of(loop, candidates))]


def _routes(successors: Mapping[str, list[str]], start: str, end: str, excluded: Iterable[str]) -> Iterator[Route]:
    """Yield the routes from start to end that repeat no node.

    As in Johnson's search for circuits, a node that led nowhere stays blocked until a node it was waiting for is free
    again. So the time between two routes is bounded, and a dense dead end cannot stall the search.
    """
    blocked = {start, *excluded}
    waiting: defaultdict[str, set[str]] = defaultdict(set)
    route, choices, arrived = [start], [iter(successors[start])], [False]
    while route:
        node = next(choices[-1], None)
        if node == end:
            arrived = [True] * len(route)
            yield (*route, end)
        elif node is None:
            node = route.pop()
            choices.pop()
            freed = {node} if arrived.pop() else set()
            for successor in () if freed else successors[node]:
                waiting[successor].add(node)
            while freed:
                blocked -= freed
                freed = {other for free in freed for other in waiting.pop(free, ())} & blocked
        elif node not in blocked:
            blocked.add(node)
            route.append(node)
            choices.append(iter(successors[node]))
            arrived.append(False)


def _limited(items: Iterable[_Item], what: str) -> list[_Item]:
    found, length = [], 0
    for item in items:
        found.append(item)
        length += len(item)
        if len(found) > _MOST_TERMS or length > _MOST_STEPS:
            raise NetworkError(
                f"The graph has too many {what} for Mason's rule: the limit is {_MOST_TERMS:,}, or fewer long ones. "
                "Use its solve method, or combine some of its parts first."
            )
    return found


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
