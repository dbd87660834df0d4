"""Networks joined side to side.

The arithmetic is in S form, so a network that transmits nothing, and has no T matrix, is no special case.
"""

from collections.abc import Sequence

import numpy as np

from vnakit.errors import NetworkError
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, add_to_diagonal, compact, invert, matrices, multiply, not_finite, zeros
from vnakit.network.grid import require_same_grid
from vnakit.network.netlist import close_ports
from vnakit.network.network import Network
from vnakit.network.noise import warn_dropped
from vnakit.network.parameters import blocks, join_blocks
from vnakit.network.waves import WaveDefinition
from vnakit.units import describe_bands


def cascade(*networks: Network) -> Network:
    """Return the networks joined in a chain, from left to right.

    Port 2 of each two-port meets port 1 of the next. Of a 2N-port, ports 1 to N are the left side and the rest the
    right. The first or the last network may be an N-port that ends the chain, such as a load behind a two-port.
    Reference impedances need not match where ports meet; the outer ports keep theirs.
    """
    width = _chain_width(networks)
    first, last = networks[0], networks[-1]
    for number, network in enumerate(networks[1:], 2):
        names = f"{first.describe('Network 1')} and {network.describe(f'network {number}')}"
        require_same_grid(first.f, network.f, names, "Bring them to one grid with interpolate.")
    labels = chain_labels(networks, width)
    s, z0 = joinable(first, first.z0), first.z0
    for network in networks[1:]:
        beyond = network.z0[:, width:]
        s = _joined(first.f, s, joinable(network, side_by_side(z0[:, -width:], beyond)), width)
        z0 = side_by_side(z0[:, :-width], beyond)
    outer = labels[width if first.nports == width else 0 : width if last.nports == width else None]
    return from_joinable(s, z0, networks, port_labels=outer)


def _joined(f: Real, a: Complex, b: Complex, width: int) -> Complex:
    s = cascade_s(a, b, width)
    if np.isfinite(s).all():
        return s
    # A wave circles at the joint for ever. That is harmless if it is shut in, as between two capacitors at DC.
    trapped = not_finite(s)
    count, size_a, size_b = int(trapped.sum()), a.shape[1], b.shape[1]
    both = join_blocks(a[trapped], zeros(count, size_a, size_b), zeros(count, size_b, size_a), b[trapped])
    inner = list(range(size_a - width, size_a + width))
    order = [port for port in range(size_a + size_b) if port not in inner] + inner
    junction = np.roll(np.eye(2 * width, dtype=complex), width, axis=0)[None]
    s[trapped], trapped[trapped] = close_ports(both[:, order][:, :, order], junction)
    if trapped.any():
        raise NetworkError(
            f"The chain has no S-parameters at {describe_bands(f, trapped)}: it oscillates there, because a wave "
            "circles between two of its networks without loss. Add some loss, or leave out those frequencies."
        )
    return s


@np.errstate(all="ignore")
def cascade_s(a: Complex, b: Complex, width: int = 1) -> Complex:
    """Return S with the last `width` ports of `a` joined to the first of `b`, which must share their waves.

    With L = (1 − A22 B11)⁻¹, the sum of the round trips at the joint:

        S11 = A11 + A12 B11 L A21      S12 = A12 (1 + B11 L A22) B12
        S21 = B21 L A21                S22 = B22 + B21 L A22 B12
    """
    if width == 1 and a.shape[1] == b.shape[1] == 2:
        loop = 1 / (1 - a[:, 1, 1] * b[:, 0, 0])
        forward, backward = a[:, 1, 0] * loop, b[:, 0, 1] * loop
        s11 = a[:, 0, 0] + a[:, 0, 1] * b[:, 0, 0] * forward
        s22 = b[:, 1, 1] + b[:, 1, 0] * a[:, 1, 1] * backward
        return matrices([[s11, a[:, 0, 1] * backward], [b[:, 1, 0] * forward, s22]])
    a11, a12, a21, a22 = blocks(a, a.shape[1] - width)
    b11, b12, b21, b22 = blocks(b, width)
    loop = invert(add_to_diagonal(-multiply(a22, b11), 1))
    from_left, from_right = multiply(loop, a21), multiply(loop, multiply(a22, b12))
    return join_blocks(
        a11 + multiply(a12, multiply(b11, from_left)),
        multiply(a12, b12 + multiply(b11, from_right)),
        multiply(b21, from_left),
        b22 + multiply(b21, from_right),
    )


def flip_s(s: Complex) -> Complex:
    """Return S with its left and right sides swapped."""
    half = s.shape[1] // 2
    return s[:, ::-1, ::-1] if half == 1 else np.roll(s, half, axis=(1, 2))


def side_by_side(*impedances: Complex) -> Complex:
    """Return (F, N) reference impedances joined along their ports. Constant ones stay free of cost."""
    parts = [compact(z0) for z0 in impedances]
    rows = max(map(len, parts))
    joined = np.concatenate([np.broadcast_to(part, (rows, part.shape[1])) for part in parts], axis=1)
    return np.broadcast_to(joined, (len(impedances[0]), joined.shape[1]))


def joinable(network: Network, z0: Complex) -> Complex:
    """Return S in pseudo-waves of `z0`. Unlike power waves, those pass unchanged between ports of equal impedance."""
    same_waves = network.wave_definition == "pseudo" or waves.is_real(z0)
    if same_waves and waves.same_impedance(network.z0, z0):
        return network.s
    return network.renormalize(z0, wave_definition="pseudo").s


def from_joinable(
    s: Complex, z0: Complex, sources: Sequence[Network], *, port_labels: Sequence[str] = (), name: str = ""
) -> Network:
    """Return pseudo-wave S as a network, with the wave definition, the warnings and the state of its `sources`."""
    deciding = next((source for source in sources if not waves.is_real(source.z0)), sources[0])
    definition: WaveDefinition = deciding.wave_definition if waves.is_real(z0) else "pseudo"
    network = Network(
        sources[0].f,
        s,
        z0,
        wave_definition=definition,
        port_labels=port_labels,
        name=name,
        warnings=[message for source in sources for message in source.warnings]
        + list(warn_dropped(sources, "joining or removing networks")),
        corrected=any(source.corrected for source in sources),
    )
    if definition == deciding.wave_definition:
        return network
    return network.renormalize(z0, wave_definition=deciding.wave_definition)


def chain_labels(networks: Sequence[Network], width: int) -> tuple[str, ...]:
    """Return the labels of a 2N-port in a mixed-mode chain, having checked that only like modes would meet."""
    labelled = [network for network in networks if network.port_labels]
    if not labelled:
        return ()
    sides = [n.port_labels[start : start + width] for n in labelled for start in range(0, n.nports, width)]
    alike = len({tuple(label[0] for label in side) for side in sides}) == 1
    if not alike or (width > 1 and len(labelled) < len(networks)):
        listed = "; ".join(" ".join(network.port_labels) or "single-ended" for network in networks)
        raise NetworkError(
            f"These networks would join unlike modes (their ports are {listed}). "
            "Convert them with mixed_mode.to_single_ended first."
        )
    return next((network.port_labels for network in labelled if network.nports == 2 * width), ())


def _chain_width(networks: Sequence[Network]) -> int:
    """Return how many ports meet at each joint."""
    if not networks or not all(isinstance(network, Network) for network in networks):
        raise NetworkError("cascade takes one or more networks, as in cascade(a, b) or cascade(*chain).")
    ports = [network.nports for network in networks]
    width = max(ports) // 2
    ends = [count for count in (ports[0], ports[-1]) if count != 2 * width]
    if ends not in ([], [width]) or any(count != 2 * width for count in ports[1:-1]):
        raise NetworkError(
            f"Networks of {', '.join(map(str, ports))} ports make no chain. Each needs the same even number of ports, "
            "except that the first or the last may have half as many. Use join for other connections."
        )
    return width
