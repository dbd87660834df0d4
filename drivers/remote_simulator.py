"""The bench of a simulator in another process, worked through its SCPI extension."""

from collections.abc import Iterable, Sequence

import numpy as np

from vnakit.errors import InstrumentError
from vnakit.network.network import Network

from .link import ScpiLink, block


class RemoteSimulator:
    """A `SimulatorControl` over the analyser's own link."""

    def __init__(self, link: ScpiLink) -> None:
        self._link = link

    def attach(self, dut: Network, ports: Sequence[int] | None = None) -> None:
        self._connect("SIM:DUT", dut, ports)

    def attach_standard(self, standard: Network, ports: Sequence[int]) -> None:
        self._connect("SIM:STAN", standard, ports)

    def reattach_dut(self) -> None:
        self._send("SIM:REAT")

    def _connect(self, header: str, network: Network, ports: Sequence[int] | None) -> None:
        if not isinstance(network, Network):
            raise InstrumentError(f"Attach a vnakit Network, not a {type(network).__name__}. vk.read reads a file.")
        if network.port_labels:
            raise InstrumentError("A mixed-mode network cannot be attached. Convert it to single-ended ports first.")
        if not isinstance(ports, Iterable | None):
            raise InstrumentError(f"Give the ports as a list, such as [1] or [1, 2], not {ports!r}.")
        ports = range(1, network.nports + 1) if ports is None else ports
        s = np.ascontiguousarray(network.renormalize(50).s).reshape(len(network.f), -1)
        listed = ",".join(str(int(port)) for port in ports)
        self._send(f'{header} "{listed}",', block(np.column_stack([network.f, s.view(float)])))

    def _send(self, message: str, data: bytes = b"") -> None:
        self._link.query("SIM:ERR?")  # the reason of an earlier failure
        self._link.explain()
        self._link.write(message, data)
        reason = self._link.query("SIM:ERR?")[1:-1].replace('""', '"')
        errors = self._link.explain()
        if reason or errors:
            raise InstrumentError(f"The simulator refused the connection: {reason or '; '.join(errors)}")
