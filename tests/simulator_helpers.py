"""A client for the simulator's tests that shares nothing with the drivers."""

import socket
import weakref

import numpy as np

from helpers import F

SWEEP = f"SENS1:FREQ:STAR {F[0]};STOP {F[-1]};:SENS1:SWE:POIN {len(F)}"


def block(data):
    data = bytes(data)
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


def listed(values):
    """Return complex numbers as the text of a SCPI command."""
    return ",".join(map(repr, np.ascontiguousarray(values).view(float).tolist()))


def network_block(network):
    return block(np.column_stack([network.f, np.ascontiguousarray(network.s).reshape(len(network.f), -1).view(float)]))


class Client:
    def __init__(self, simulator, timeout=30):
        self.socket = socket.create_connection((simulator.host, simulator.port), timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.close = weakref.finalize(self, self.socket.close)
        self._unread = b""

    def send(self, data):
        self.socket.sendall(data)

    def write(self, text, data=b""):
        self.send(text.encode() + data + b"\n")

    def _more(self):
        if not (data := self.socket.recv(1 << 20)):
            raise ConnectionError("closed")
        self._unread += data

    def read(self, size):
        while len(self._unread) < size:
            self._more()
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def read_until(self, end=b"\n"):
        while end not in self._unread:
            self._more()
        return self.read(self._unread.index(end) + len(end))[: -len(end)]

    def query(self, text):
        self.write(text)
        return self.read_until().decode("latin-1")

    def block(self, text):
        self.write(text)
        mark, digits = self.read(2).decode()
        data = self.read(int(self.read(int(digits))))
        assert (mark, self.read(1)) == ("#", b"\n")
        return data

    def numbers(self, text):
        return np.array(self.query(text).split(","), dtype=float)

    def trace(self, text):
        return self.numbers(text).view(complex)

    def error(self, text=""):
        """Send a command, and return the number of the error that it queued, or 0."""
        self.write(text)
        return int(self.query("SYST:ERR?").partition(",")[0])


class Pna(Client):
    """Holds the sweep on the tests' grid, with a measurement for every wave."""

    def __init__(self, simulator, setup=SWEEP):
        super().__init__(simulator)
        self.nports = simulator.nports
        ports = range(1, self.nports + 1)
        self.write(f"SENS:SWE:MODE HOLD;:{setup};:FORM REAL,64;:FORM:BORD SWAP;:CALC:PAR:DEL:ALL")
        for name in (f"{wave}{i},{j}" for wave in "ab" for i in ports for j in ports):
            self.write(f"CALC:PAR:EXT '{name}','{name}'")

    def held_waves(self):
        numbers = ",".join(str(i + 1) for i in range(2 * self.nports**2))
        data = np.frombuffer(self.block(f"CALC:DATA:MSD? '{numbers}'"), "<c16")
        return data.reshape(2, self.nports, self.nports, -1).transpose(0, 3, 1, 2)

    def waves(self, mode="SING"):
        """Return a and b, each (F, N, N)."""
        assert self.query(f"SENS:SWE:MODE {mode};*OPC?") == "+1"
        return self.held_waves()

    def ratios(self, mode="SING"):
        a, b = self.waves(mode)
        return b / np.einsum("fii->fi", a)[:, None, :]
