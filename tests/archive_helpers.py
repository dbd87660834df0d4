"""A small analyser with known errors, for the archive's tests."""

from datetime import UTC, datetime

import numpy as np

import vnakit as vk

F = np.linspace(1e9, 9e9, 21)
IDENTITY = vk.Identity("Acme", "VNA-1", "SN 42", "1.0")


def two_port(s11, s21, s12, s22, delay, f=F, **details):
    turn = np.exp(-2j * np.pi * f * delay)
    return vk.Network(f, np.moveaxis(np.array([[s11, s12], [s21, s22]])[:, :, None] * turn, -1, 0), **details)


def dut(number=0, f=F):
    """Return an asymmetric, non-reciprocal device that differs with `number`."""
    return two_port(0.1 + 0.05j, 0.6, 0.4j, -0.2, (20 + number) * 1e-12, f)


def fixtures(f=F):
    return two_port(0.03, 0.9, 0.9, 0.05j, 30e-12, f, name="left.s2p"), two_port(-0.04, 0.92, 0.92, 0.02, 45e-12, f)


def measure(network):
    """Return the waves that an analyser with two unequal error boxes reads."""
    f = network.f
    boxes = two_port(0.05, 0.8, 0.7, 0.1j, 200e-12, f), two_port(-0.08, 0.75, 0.85, 0.03j, 310e-12, f)
    a = np.eye(2) * np.exp(1j * np.arange(len(f)))[:, None, None]
    settings = vk.Sweep.linear(f[0], f[-1], len(f), if_bandwidth=1e3, power=-10)
    b = vk.cascade(boxes[0], network, boxes[1]).s @ a
    return vk.RawSweep(f, a, b, sweep=settings, identity=IDENTITY, time=datetime(2026, 3, 4, 5, 6, 7, 890, UTC))


def calibrate(f=F, kit="85033E"):
    """Measure the standards of the 85033E, and solve with `kit`, which may be a wrong one."""
    true = vk.CalKit.load("85033E")
    reflects = {
        kind: measure(vk.Network(f, true.find(kind).network(f).s * np.eye(2))) for kind in ("short", "open", "load")
    }
    return vk.solt(**reflects, thru=measure(true.find("thru").network(f)), kit=kit)


def wrong_kit():
    """Return the 85033E with a slip of the finger in the delay of its opens."""
    text = vk.CalKit.load("85033E").to_toml()
    assert "29.243" in text
    return vk.CalKit.from_toml(text.replace("29.243", "29.423"))


def journal_of(path):
    return path.with_name(f"{path.name}-journal")


def files_in(folder):
    return [path.name for path in folder.iterdir()]
