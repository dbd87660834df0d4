"""Adding and removing fixtures, as functions over arrays that neither check nor warn.

All waves must be the same on both sides of each joint. A result is non-finite where it does not exist.
"""

from collections.abc import Sequence

import numpy as np

from vnakit.network.arrays import Complex, add_to_diagonal, invert, multiply, zeros
from vnakit.network.connections import flip_s
from vnakit.network.parameters import blocks

# The indices of the ports that a fixture sits on, and its S with the analyser's side first.
Placed = tuple[Sequence[int], Complex]


def deembed_s(measured: Complex, left: Complex | None = None, right: Complex | None = None) -> Complex:
    """Return the S for which `measured` is the chain of `left`, S and `right`."""
    ports = measured.shape[1]
    placed: list[Placed] = []
    if left is not None:
        placed.append((range(left.shape[1] // 2), left))
    if right is not None:
        placed.append((range(ports - right.shape[1] // 2, ports), flip_s(right)))
    return remove_placed(measured, placed)


@np.errstate(all="ignore")
def remove_placed(measured: Complex, placed: Sequence[Placed]) -> Complex:
    """Return the DUT's S.

    With all fixtures gathered in the blocks of one matrix E, the measurement is M = E11 + E12 S (1 − E22 S)⁻¹ E21, so

        S = (1 + G E22)⁻¹ G      where      G = E12⁻¹ (M − E11) E21⁻¹

    This inverts the fixtures' transmission but never the DUT's, which may be zero.
    """
    if measured.shape[1] == 2 and all(len(ports) == 1 for ports, _ in placed):
        thru = np.array([[[0, 1], [1, 0]]], dtype=complex)
        on_port = {ports[0]: fixture for ports, fixture in placed}
        return _remove_from_two_port(measured, on_port.get(0, thru), on_port.get(1, thru))
    e11, e12, e21, e22 = _gather(measured, placed)
    g = multiply(multiply(invert(e12), measured - e11), invert(e21))
    return multiply(invert(add_to_diagonal(multiply(g, e22), 1)), g)


@np.errstate(all="ignore")
def add_placed(dut: Complex, placed: Sequence[Placed]) -> Complex:
    """Return what an analyser would measure: the inverse of `remove_placed`."""
    e11, e12, e21, e22 = _gather(dut, placed)
    loop = invert(add_to_diagonal(-multiply(e22, dut), 1))
    return e11 + multiply(multiply(e12, dut), multiply(loop, e21))


def _gather(s: Complex, placed: Sequence[Placed]) -> list[Complex]:
    """Return E11, E12, E21 and E22, with an ideal thru on each port that has no fixture."""
    gathered = [add_to_diagonal(zeros(*s.shape), value) for value in (0, 1, 1, 0)]
    for ports, fixture in placed:
        rows, columns = np.ix_(ports, ports)
        for target, block in zip(gathered, blocks(fixture, len(ports)), strict=True):
            target[:, rows, columns] = block
    return gathered


def _remove_from_two_port(m: Complex, a: Complex, b: Complex) -> Complex:
    """Return the same solution, multiplied out so that it takes one division."""
    match_a, match_b = a[:, 1, 1], b[:, 1, 1]
    echo_a, echo_b = m[:, 0, 0] - a[:, 0, 0], m[:, 1, 1] - b[:, 0, 0]
    loop_a = a[:, 0, 1] * a[:, 1, 0] + echo_a * match_a
    loop_b = b[:, 0, 1] * b[:, 1, 0] + echo_b * match_b
    round_trip = m[:, 0, 1] * m[:, 1, 0]
    via_b = round_trip * match_b
    scale = 1 / (loop_a * loop_b - via_b * match_a)
    s = np.empty(m.shape, dtype=complex, order="F")
    np.multiply(echo_a * loop_b - via_b, scale, out=s[:, 0, 0])
    np.multiply(echo_b * loop_a - round_trip * match_a, scale, out=s[:, 1, 1])
    np.multiply(m[:, 1, 0] * a[:, 0, 1] * b[:, 1, 0], scale, out=s[:, 1, 0])
    np.multiply(m[:, 0, 1] * a[:, 1, 0] * b[:, 0, 1], scale, out=s[:, 0, 1])
    return s
