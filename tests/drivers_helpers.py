"""What the drivers' tests share: the simulated models, a sweep that suits them all, and a scripted instrument."""

import socket
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import vnakit as vk
from helpers import random_network

BENCHTOPS = ["pna", "e5080", "ena", "cmt", "znb", "zna", "zva", "anritsu"]
SCPI_MODELS = [*BENCHTOPS, "librevna"]
MODELS = [*SCPI_MODELS, "nanovna", "nanovna-v2", "litevna"]
FAMILIES = ["pna", "ena", "cmt", "znb", "anritsu"]

# A reply that is due gets the long timeout. The short one is only for a reply that can never come.
PATIENT, IMPATIENT = 30.0, 0.02

F = np.linspace(100e6, 900e6, 21)
# What the digits of each protocol allow: six, float32, and 32-bit integers.
TOLERANCE = {"LibreVna": 2e-5, "NanoVna": 2e-6, "NanoVnaV2": 2e-6}


def tolerance(vna):
    return TOLERANCE.get(type(vna).__name__, 1e-10)


def sweep_for(vna, sweep=None, **changes):
    """Return a quick, low-power sweep with those settings that the instrument has."""
    able = vna.capabilities
    settings = {"power": -20 if able.power else None, "if_bandwidth": 1e3 if able.if_bandwidth else None}
    return (sweep or vk.Sweep.linear(F[0], F[-1], len(F))).replace(**settings | changes)


def dut(seed=0, ports=2, f=F):
    return random_network(seed, ports, f)


def true_ratios(simulator, f, ports=None):
    """Return the raw ratios that the simulator's own error terms give for what is connected to it."""
    terms, s = simulator.true_terms(f), simulator.true_s(f).s
    size = s.shape[1]
    ratios = np.empty_like(s)
    for j in range(size):
        leaving = np.linalg.solve(np.eye(size) - s * terms.match[:, None, :, j], s[:, :, j : j + 1])[..., 0]
        ratios[:, :, j] = terms.leakage[:, :, j] + terms.tracking[:, :, j] * leaving
    chosen = np.array(ports or range(1, size + 1)) - 1
    return ratios[:, chosen[:, None], chosen]


def assert_true(vna, raw, simulator=None):
    expected = true_ratios(simulator or vna.simulator, raw.f, raw.ports)
    if not vna.capabilities.reverse:
        expected[:, :, 1:] = 0
    np.testing.assert_allclose(raw.ratios.s, expected, rtol=0, atol=tolerance(vna))


@contextmanager
def measuring(simulator, **changes):
    """Yield a configured analyser with a DUT attached."""
    simulator.attach(dut(ports=simulator.nports))
    with vk.connect(simulator.address, timeout=PATIENT) as vna:
        vna.configure(sweep_for(vna, **changes))
        yield vna


def front_panel(simulator, message):
    """Send a message as the user would, on a connection of their own, and return its reply."""
    known = len(simulator.errors)
    with socket.create_connection((simulator.host, simulator.port), timeout=PATIENT) as connection:
        connection.sendall(message.encode() + (b"\n" if "?" in message else b";*OPC?\n"))
        reply = connection.makefile("rb").readline().decode().strip()
    assert simulator.errors[known:] == []
    return reply


@contextmanager
def closed_port():
    """Yield a port that refuses connections. It stays bound, so that no other program is given it meanwhile."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@contextmanager
def scripted_instrument(replies):
    """Yield the VISA address of a server that answers each line from `replies`: bytes, or a function of the socket."""

    def serve(connection):
        with connection, suppress(OSError):
            for line in connection.makefile("rb"):
                reply = replies.get(line.strip().decode("latin-1"), b"")
                reply(connection) if callable(reply) else connection.sendall(reply)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with suppress(OSError):
            server.shutdown(socket.SHUT_RDWR)


def refused(match):
    return pytest.raises(vk.InstrumentError, match=match)
