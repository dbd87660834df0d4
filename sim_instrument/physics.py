"""The waves inside an analyser.

Each port has a reference receiver a and a test receiver b, then couplers and a cable, then the DUT's plane (a', b'):

    b = directivity a + inward b'        a' = outward a + match b'        b' = S a'

The switch ends every idle port in a mismatch, a = termination b. Arrays here have frequency on the last axis.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnakit.network.arrays import Complex, Real, add_to_diagonal, invert, multiply


@dataclass(frozen=True)
class ErrorBoxes:
    """The terms above, each (N, F), and the (N, N, F) leakage from each source to each other test receiver."""

    directivity: Complex
    match: Complex
    outward: Complex
    inward: Complex
    termination: Complex
    leakage: Complex

    def idle_gain(self) -> Complex:
        """Return b / b' of an idle port."""
        return self.inward / (1 - self.directivity * self.termination)

    def idle_match(self) -> Complex:
        """Return a' / b' of an idle port."""
        return self.match + self.outward * self.termination * self.idle_gain()

    def behind_contacts(self, reflections: Complex) -> ErrorBoxes:
        """Return the boxes with a small series impedance, of the given reflection, added at each DUT plane."""
        r = reflections[:, None]
        bounces = 1 / (1 - self.match * r)
        return replace(
            self,
            directivity=self.directivity + self.outward * self.inward * r * bounces,
            match=r + (1 - r) ** 2 * self.match * bounces,
            outward=self.outward * (1 - r) * bounces,
            inward=self.inward * (1 - r) * bounces,
        )


def ideal_boxes(f: Real, nports: int) -> ErrorBoxes:
    zero, one = (np.broadcast_to(complex(value), (nports, len(f))) for value in (0, 1))
    return ErrorBoxes(zero, zero, one, one, zero, np.broadcast_to(0j, (nports, nports, len(f))))


def real_boxes(f: Real, nports: int, name: str, top: float, *, leakage: bool) -> ErrorBoxes:
    """Return the error boxes of the analyser `name`, whose range ends at `top` hertz.

    They depend on the name alone, so a calibration made in one run holds in the next.
    """
    ports = [_port(f, f / top, np.random.default_rng([zlib.crc32(name.encode()), port])) for port in range(nports)]
    directivity, match, outward, inward, termination, emission, pickup = (np.stack(t) for t in zip(*ports, strict=True))
    leaks = pickup[:, None] * emission[None] * (leakage * (1 - np.eye(nports)))[:, :, None]
    return ErrorBoxes(directivity, match, outward, inward, termination, leaks)


def _port(f: Real, height: Real, rng: np.random.Generator) -> tuple[Complex, ...]:
    def echo(size: float, delay: float) -> Complex:
        """A stray signal of about this size and delay, which doubles over the range."""
        phase = rng.uniform() - f * delay * rng.uniform(0.7, 1.3)
        return size * rng.uniform(0.7, 1.3) * (1 + height) * np.exp(2j * np.pi * phase)

    loss_db = rng.uniform(1, 2) * np.sqrt(height) + rng.uniform(0.3, 0.8) * height  # conductor and dielectric
    cable = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * f * rng.uniform(0.6e-9, 1.1e-9))
    outward, inward = (
        rng.uniform(0.8, 1) * np.exp(2j * np.pi * rng.uniform()) * (1 + echo(0.02, 0.3e-9)) * cable for _ in range(2)
    )
    directivity = echo(0.035, 0.15e-9) + echo(0.01, 0.1e-9) * cable**2
    match = echo(0.02, 0.05e-9) + echo(0.06, 0.1e-9) * cable**2
    return directivity, match, outward, inward, echo(0.08, 0.6e-9), echo(4e-3, 0.4e-9), echo(4e-3, 0.4e-9)


def solve_waves(boxes: ErrorBoxes, parts: Iterable[tuple[Sequence[int], Complex]], source: int) -> Complex:
    """Return a and b at every receiver, (2, N, F), for a = 1 at the port with index `source`.

    `parts` are what is connected: the indices of its ports, and its (F, n, n) S. With M the match that each port
    presents, b' = (1 − S M)⁻¹ S[:, source] outward[source].
    """
    leaving = np.zeros(boxes.match.shape, dtype=complex)
    for ports, s in parts:
        if source in ports:
            matches = boxes.idle_match()
            matches[source] = boxes.match[source]
            loop = add_to_diagonal(np.asfortranarray(-s * matches[list(ports)].T[:, None, :]), 1)
            column = s[:, :, [ports.index(source)]]
            leaving[list(ports)] = multiply(invert(loop), column)[:, :, 0].T * boxes.outward[source]
    b = boxes.idle_gain() * leaving
    a = boxes.termination * b
    a[source] = 1
    b[source] = boxes.directivity[source] + boxes.inward[source] * leaving[source]
    return np.stack([a, b + boxes.leakage[:, source]])
