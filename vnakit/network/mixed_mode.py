"""Differential and common modes of pairs of ports.

For a pair (p, n), Vd = Vp − Vn, Id = (Ip − In) / 2, Vc = (Vp + Vn) / 2 and Ic = Ip + In. With references 2 z0 and
z0 / 2 the waves are then (ap ∓ an) / √2 (Bockelman and Eisenstadt, IEEE Trans. MTT 43, 1995).
"""

from collections.abc import Sequence

import numpy as np

from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Real, compact
from vnakit.network.network import Network, port_indices

__all__ = ["through_paths", "to_mixed_mode", "to_single_ended"]

Pairs = Sequence[tuple[int, int]]

_IMPEDANCE_RATIO = {"D": 2.0, "C": 0.5, "S": 1.0}
_PAIRINGS = (((1, 2), (3, 4)), ((1, 3), (2, 4)), ((1, 4), (2, 3)))


def to_mixed_mode(network: Network, pairs: Pairs, *, check_order: bool = True) -> Network:
    """Return the network with the differential ports first, then the common ones, then any left unpaired.

    Args:
        network: Single-ended.
        pairs: The (positive, negative) ports of each pair, such as `[(1, 3), (2, 4)]`. Their order numbers them, so
            "Sdd21" runs from the first pair to the second.
        check_order: Warn if a four-port's through paths do not run from one pair to the other.
    """
    if network.port_labels:
        raise NetworkError(f"{network.describe('The network')} is mixed-mode already: {' '.join(network.port_labels)}.")
    paired = paired_ports(pairs, network.nports)
    labels = [f"{mode}{p},{n}" for mode in "DC" for p, n in pairs]
    labels += [f"S{port}" for port in range(1, network.nports + 1) if port not in paired]
    doubt = order_mismatch(network, pairs) if check_order else None
    mix = _mixing_matrix(labels)
    # The two ports of a pair must share a reference: unequal ones are renormalised to their mean.
    z0 = np.array(compact(network.z0))
    for p, n in pairs:
        z0[:, p - 1] = z0[:, n - 1] = (z0[:, p - 1] + z0[:, n - 1]) / 2
    balanced = network.renormalize(z0)
    return balanced.replace(
        s=mix @ balanced.s @ mix.T,
        z0=z0[:, abs(mix).argmax(axis=1)] * [_IMPEDANCE_RATIO[label[0]] for label in labels],
        port_labels=labels,
        warnings=(*balanced.warnings, warn(doubt)) if doubt else balanced.warnings,
    )


def to_single_ended(network: Network) -> Network:
    """Return a mixed-mode network with the ports that its labels name. This undoes `to_mixed_mode`."""
    labels = network.port_labels
    if not labels:
        raise NetworkError(f"{network.describe('The network')} is single-ended already: it has no port labels.")
    mix = _mixing_matrix(labels)
    ratios = np.array([_IMPEDANCE_RATIO[label[0]] for label in labels])
    # Each port takes its reference from its first mode, and the other mode is renormalised to suit.
    z0 = (compact(network.z0) / ratios)[:, (mix != 0).argmax(axis=0)]
    matched = network.renormalize(z0[:, abs(mix).argmax(axis=1)] * ratios)
    return matched.replace(s=mix.T @ matched.s @ mix, z0=z0, port_labels=())


def through_paths(network: Network) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """Return which ports of a four-port its two lines join, such as ((1, 2), (3, 4)), or None if that is unclear.

    The lowest tenth of the sweep decides, because crosstalk is weakest there.
    """
    if network.nports != 4 or network.port_labels:
        raise NetworkError(f"Through paths are found in a single-ended four-port, not in {network!r}.")
    size = abs(network.s[: len(network.f) // 10 + 1]).mean(axis=0)
    strengths = np.array([[max(size[a - 1, b - 1], size[b - 1, a - 1]) for a, b in paths] for paths in _PAIRINGS])
    best = int(strengths.sum(axis=1).argmax())
    clear = strengths[best].min() > max(2 * np.delete(strengths, best, axis=0).max(), 0.1)
    return _PAIRINGS[best] if clear else None


def order_mismatch(network: Network, pairs: Pairs) -> str | None:
    """Return a message if a four-port's lines do not run from the first pair to the second, positive to positive."""
    if network.nports != 4 or len(pairs) != 2 or (found := through_paths(network)) is None:
        return None
    (p1, n1), (p2, n2) = pairs
    if {p1, p2} in map(set, found):
        return None
    if {p1, n1} in map(set, found):
        # A resistor across each pair joins its ports too, but reflects as much; a filter passes something somewhere.
        passed = abs(network.s[:, p2 - 1, p1 - 1] - network.s[:, p2 - 1, n1 - 1]).max()
        if passed > 0.9 or abs(network.s[0, p1 - 1, p1 - 1]) > 0.5 * abs(network.s[0, n1 - 1, p1 - 1]):
            return None
    (a, b), (c, d) = found
    return (
        f"The through paths of {network.describe('the four-port')} run from port {a} to {b} and from {c} to {d}, not "
        f"from {p1} to {p2} and from {n1} to {n2} as stated. Its pairs are probably ({a}, {c}) and ({b}, {d})."
    )


def paired_ports(pairs: Pairs, nports: int) -> list[int]:
    """Return the ports of the pairs in one list, having checked them."""
    if not np.iterable(pairs) or not all(isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 for pair in pairs):
        raise NetworkError(f"Give pairs as (positive, negative) ports, such as [(1, 2), (3, 4)], not {pairs!r}.")
    return [index + 1 for index in port_indices([port for pair in pairs for port in pair], nports)]


def _mixing_matrix(labels: Sequence[str]) -> Real:
    """Return the orthogonal matrix that turns single-ended waves into those of the labels."""
    members = [[int(port) for port in label[1:].split(",")] for label in labels]
    ports = sorted({port for group in members for port in group})
    mix = np.zeros((len(labels), len(ports)))
    for row, label, group in zip(mix, labels, members, strict=True):
        signs = {"D": [1, -1], "C": [1, 1], "S": [1]}[label[0]]
        row[[ports.index(port) for port in group]] = np.array(signs) / np.sqrt(len(group))
    if len(ports) != len(labels) or not np.allclose(mix @ mix.T, np.eye(len(labels))):
        raise NetworkError(f"The ports {' '.join(labels)} do not hold both modes of each pair, so half is unknown.")
    return mix
