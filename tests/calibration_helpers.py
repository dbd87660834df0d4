"""A bench with known error boxes. It solves the wave equations directly, and shares nothing with the error models."""

import numpy as np

import vnakit as vk
from helpers import F, random_complex

C = 299_792_458.0


def diagonal(values):
    return values[:, :, None] * np.eye(values.shape[1])


def two_port(s11, s21, s12, s22, f=F):
    return vk.Network(f, np.stack(np.broadcast_arrays(s11, s12, s21, s22, f)[:4], axis=1).reshape(-1, 2, 2))


def matched_line(transmission, f=F):
    return two_port(0, transmission, transmission, 0, f)


def reflects(*gammas, f=F):
    """Return one-ports side by side, one on each port."""
    return vk.Network(f, diagonal(np.stack(np.broadcast_arrays(*gammas, f)[:-1], axis=1) + 0j))


def line_gamma(f, eps_eff=4.0, loss=2.0):
    return loss * np.sqrt(f / 1e9) + 2j * np.pi * f * np.sqrt(eps_eff) / C


class Bench:
    """Unequal, non-reciprocal error boxes: smooth behind cables, or with `rough` new at every frequency."""

    def __init__(self, seed=0, ports=2, f=F, *, rough=False, noise=0.0, leakage=0.0, mismatch=0.3, switch=0.3):
        self.f, self.ports, self.noise, self.rng = f, ports, noise, np.random.default_rng(seed)
        self.e00, self.e11 = self._term(0.05, 0.2, rough), self._term(mismatch / 3, mismatch, rough)
        self.e10, self.e01 = self._term(0.4, 1.0, rough), self._term(0.4, 1.0, rough)
        self.switch = self._term(switch / 3, switch, rough)
        self.leakage = leakage * self._term(0.5, 1, rough)[:, :, None] * (1 - np.eye(ports))

    def _term(self, low, high, rough):
        shape = (len(self.f) if rough else 1, self.ports)
        turns = self.rng.uniform(0, 1, shape) + np.outer(self.f, self.rng.uniform(0.1e-9, 0.5e-9, self.ports))
        return self.rng.uniform(low, high, shape) * np.exp(-2j * np.pi * turns)

    def seen(self, s):
        """Return the S-parameters of a device within the error boxes."""
        inside = np.linalg.solve(np.eye(self.ports) - s @ diagonal(self.e11), s)
        return diagonal(self.e00) + diagonal(self.e01) @ inside @ diagonal(self.e10)

    def sweep(self, device, ports=None):
        """Return the waves with a device on `ports`, and nothing on the others."""
        n, identity = self.ports, np.eye(self.ports)
        index = np.array(ports or range(1, device.nports + 1)) - 1
        s = np.zeros((len(self.f), n, n), dtype=complex)
        s[:, index[:, None], index] = device.s
        outside = self.seen(s)
        a = np.empty_like(s)
        for j in range(n):
            idle = diagonal(self.switch * (1 - identity[j]))
            a[:, :, j] = np.linalg.solve(identity - idle @ outside, identity[j])
        b = outside @ a + self.leakage + self.noise * random_complex(self.rng, *s.shape)
        phase = np.exp(2j * np.pi * self.rng.uniform(size=(len(self.f), 1, n)))
        return vk.RawSweep(self.f, a * phase, b * phase)

    def ratios(self, device, ports=None, name=""):
        return self.sweep(device, ports).ratios.replace(name=name)

    def reflect(self, gamma):
        return self.sweep(reflects(*[gamma] * self.ports, f=self.f))

    def line(self, transmission=1.0, ports=None):
        return self.sweep(matched_line(transmission, self.f), ports)

    def sol(self):
        return {"short": self.reflect(-1), "open": self.reflect(1), "load": self.reflect(0)}

    def trl(self, length=6e-3, gamma=None, reflect=-0.95 + 0.2j):
        gamma = line_gamma(self.f) if gamma is None else gamma
        return {"thru": self.line(), "reflect": self.reflect(reflect), "line": self.line(np.exp(-gamma * length))}

    def multiline(self, lengths=(0, 2e-3, 7e-3, 19e-3), gamma=None, reflect=-0.95 + 0.2j):
        gamma = line_gamma(self.f) if gamma is None else gamma
        lines = [self.line(np.exp(-gamma * length)) for length in lengths]
        return {"lines": lines, "lengths": list(lengths), "reflect": self.reflect(reflect)}

    @property
    def switch_terms(self):
        return vk.Network(self.f, self.switch[:, :, None] * (1 - np.eye(self.ports)))


def error_of(calibration, bench, dut):
    """Return the largest error of a corrected DUT at each frequency."""
    return abs(calibration.correct(bench.sweep(dut)).s - dut.s).max(axis=(1, 2))


def codes(calibration):
    return {finding.code for finding in calibration.diagnostics.findings}
