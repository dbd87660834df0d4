"""Two-ports connected in series, in parallel, or one way at each side."""

from typing import Literal

import numpy as np

from vnakit.circuits.values import require_ports
from vnakit.errors import NetworkError, suggest
from vnakit.network.netlist import netlist
from vnakit.network.network import Network

__all__ = ["combine", "netlist"]

Connection = Literal["series", "parallel"]

# Port 1 is the outer one. In series V1 = V2 + V3 and one current flows; in parallel they share one voltage.
_JUNCTIONS = {
    "series": np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3,
    "parallel": np.array([[-1, 2, 2], [2, -1, 2], [2, 2, -1]]) / 3,
}


def combine(first: Network, second: Network, *, left: Connection, right: Connection) -> Network:
    """Connect the left ports of two two-ports, and their right ports. The result has the first's z0.

    Series at both sides adds their Z, and parallel their Y. Series at the left and parallel at the right adds H, and
    the reverse adds G. The parameters being added need not exist. Each port's two terminals are taken to carry equal
    and opposite currents, as if through an ideal transformer.
    """
    parts = {"first": first, "second": second}
    for name, part in parts.items():
        require_ports(part, 2, f"The {name} network")
    nodes = []
    for port, (side, connection) in enumerate((("left", left), ("right", right)), 1):
        if connection not in _JUNCTIONS:
            raise NetworkError(f"{connection!r} is not a way to connect ports. {suggest(connection, _JUNCTIONS)}")
        junction = Network(first.f, _JUNCTIONS[connection], abs(first.z0[0, port - 1]))
        parts[side] = junction.renormalize(first.z0[:, [port - 1]], wave_definition=first.wave_definition)
        nodes += [(f"{side}.2", f"first.{port}"), (f"{side}.3", f"second.{port}")]
    combined = netlist(parts, nodes, ports=["left.1", "right.1"])
    return combined.renormalize(first.z0, wave_definition=first.wave_definition)
