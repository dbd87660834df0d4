from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from network_helpers import GRID, close, definitions, described, random_z, seeds

import vnakit as vk
from helpers import random_complex, random_network

c = vk.circuits

# A two-port between a source and a load.
AMPLIFIER = {
    ("bs", "a1"): 1,
    ("a1", "b1"): 0.2,
    ("a1", "b2"): 3,
    ("a2", "b1"): 0.05,
    ("a2", "b2"): 0.4,
    ("b2", "a2"): 0.5j,
    ("b1", "a1"): 0.1,
}


def test_a_terminated_two_port_has_its_textbook_loops_and_gain():
    graph = c.FlowGraph(AMPLIFIER)
    assert graph.paths("bs", "b1") == [("bs", "a1", "b1"), ("bs", "a1", "b2", "a2", "b1")]
    assert graph.loops() == [(("a1", "b1", "a1"),), (("a1", "b2", "a2", "b1", "a1"),), (("b2", "a2", "b2"),)]
    assert graph.loops(2) == [(("a1", "b1", "a1"), ("b2", "a2", "b2"))]
    assert graph.loops(3) == []
    close(graph.product(*graph.loops(2)[0]), 0.02 * 0.2j)
    close(graph.gain("bs", "b2"), 3 / ((1 - 0.02) * (1 - 0.2j) - 3 * 0.05 * 0.5j * 0.1))
    close(graph.gain("b2", "bs"), 0)


@given(seeds)
def test_masons_rule_agrees_with_the_linear_solve_on_any_graph(seed):
    rng = np.random.default_rng(seed)
    gains = 0.3 * random_complex(rng, 6, 6) * (rng.random((6, 6)) < 0.5) + np.diag([0.1] * 6)
    graph = c.FlowGraph({(str(j), str(i)): gains[i, j] for i, j in np.argwhere(gains)})
    close(graph.determinant(), np.linalg.det(np.eye(6) - gains))
    solved, expected = graph.solve("0"), np.linalg.inv(np.eye(6) - gains)[:, 0]
    close([graph.gain("0", str(n))[0] for n in range(6)], expected, 1e-11)
    close([solved[str(n)][0] for n in range(6)], expected, 1e-11)


@given(seeds)
def test_the_search_finds_the_paths_that_trying_every_order_finds(seed):
    rng = np.random.default_rng(seed)
    branches = {(str(i), str(j)): 1 for i, j in np.argwhere((rng.random((7, 7)) < 0.4) | np.eye(7, dtype=bool))}
    every = [("0", *middle, "6") for n in range(6) for middle in permutations("12345", n)]
    assert sorted(c.FlowGraph(branches).paths("0", "6")) == sorted(
        r for r in every if set(pairwise(r)) <= set(branches)
    )


@given(seeds, definitions)
def test_the_graph_of_a_netlist_gives_its_s_parameters(seed, definition):
    rng = np.random.default_rng(seed)
    parts = {name: described(random_z(rng, n), rng, definition) for name, n in (("a", 2), ("b", 2), ("load", 1))}
    wiring = (parts, [("a.2", "b.1", "load.1")])
    graph = c.FlowGraph.from_netlist(*wiring, ports=["a.1", "b.2"])
    for name, (i, j) in (network := c.netlist(*wiring, ports=["a.1", "b.2"])).parameter_names.items():
        close(graph.gain(f"a{j + 1}", f"b{i + 1}"), network.parameter(name), 1e-11)


def test_the_graph_of_a_network_leaves_out_zero_branches_but_keeps_their_nodes():
    graph = c.FlowGraph.from_network(c.isolator(GRID))
    assert list(graph.branches) == [("a1", "b2")]
    close(graph.gain("a2", "b1"), 0)


def chain(count):
    parts = {f"p{n}": random_network(n, f=GRID) for n in range(count)}
    nodes = [(f"p{n}.2", f"p{n + 1}.1") for n in range(count - 1)]
    return c.FlowGraph.from_netlist(parts, nodes, ports=["p0.1", f"p{count - 1}.2"]), vk.cascade(*parts.values())


def test_a_chain_has_a_loop_between_every_two_parts():
    graph, network = chain(5)
    assert [len(graph.loops(order)) for order in range(1, 6)] == [10, 15, 7, 1, 0]
    close(graph.gain("a1", "b1"), network.s[:, 0, 0])


def test_too_many_loops_are_refused_and_the_linear_solve_still_works():
    graph, network = chain(30)
    with pytest.raises(vk.NetworkError, match=r"too many sets of loops.*solve"):
        graph.gain("a1", "b2")
    close(graph.solve("a1")["b1"], network.s[:, 0, 0])
    with pytest.raises(vk.NetworkError, match="too many loops"):
        c.FlowGraph(dict.fromkeys(permutations(map(str, range(40)), 2), 0.01)).loops()


def test_a_dense_dead_end_and_a_long_path_do_not_stall_the_search():
    branches = dict.fromkeys([*permutations(map(str, range(40)), 2), ("0", "out")], 0.01)
    assert c.FlowGraph(branches).paths("0", "out") == [("0", "out")]
    assert len(c.FlowGraph(dict.fromkeys(pairwise(map(str, range(3000))), 1)).paths("0", "2999")[0]) == 3000


def test_dot_quotes_names_and_shows_the_gains_it_can():
    graph = c.FlowGraph({('say "a"\\', "b"): 0.5j, ("b", "b"): GRID / 1e10}, GRID)
    assert graph.to_dot().splitlines() == [
        "digraph {",
        "  rankdir=LR;",
        r'  "say \"a\"\\";',
        '  "b";',
        r'  "say \"a\"\\" -> "b" [label="0+0.5j"];',
        '  "b" -> "b";',
        "}",
    ]
    assert '"b" -> "b" [label="0.3"];' in graph.to_dot("3 GHz")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: c.FlowGraph({}), "Give the branches"),
        (lambda: c.FlowGraph({"ab": 1}), "Give the branches"),
        (lambda: c.FlowGraph({("a", "b"): GRID}), "give the frequencies"),
        (lambda: c.FlowGraph(AMPLIFIER).gain("bs", "b22"), "Did you mean 'b2'"),
        (lambda: c.FlowGraph(AMPLIFIER).product(("bs", "b2")), "no branch"),
        (lambda: c.FlowGraph(AMPLIFIER).loops(0), "1 or more"),
        (lambda: c.FlowGraph({("a", "a"): 1}).gain("a", "a"), "no steady state"),
        (lambda: c.FlowGraph({("a", "a"): 1}).solve("a"), "no steady state"),
    ],
)
def test_a_question_without_an_answer_is_refused(attempt, message):
    with pytest.raises(vk.NetworkError, match=message):
        attempt()
