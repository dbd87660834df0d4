"""Boards with known fixtures and DUTs, from the telegrapher's equations. They share no code with what they test."""

import numpy as np

import vnakit as vk

C = 299_792_458.0


def chain(a, b, c, d):
    return np.moveaxis(np.array([np.broadcast_arrays(a, b), np.broadcast_arrays(c, d)], dtype=complex), -1, 0)


def series(z):
    return chain(1 + 0 * z, z, 0 * z, 1)


def shunt(y):
    return chain(1 + 0 * y, 0, y, 1)


def trace(f, length, z=50.0, tan_delta=0.01, copper=1.0, eps_eff=3.3):
    """Return ABCD of a causal line: skin effect, and a dielectric whose loss is spread from 1 kHz to 1 THz."""
    f = np.maximum(f, 1e-3)
    eps = eps_eff * (1 + tan_delta * 2 / np.pi * np.log((1e12 + 1j * f) / (1e3 + 1j * f) * 1e-3))
    z_series = 2j * np.pi * f * z * np.sqrt(eps_eff) / C + copper * np.sqrt(2**2 + 2j * 20**2 * f / 1e9)
    y_shunt = 2j * np.pi * f * eps / (z * np.sqrt(eps_eff) * C)
    zc = np.sqrt(z_series / y_shunt)
    angle = zc * y_shunt * length
    return chain(np.cosh(angle), zc * np.sinh(angle), np.sinh(angle) / zc, np.cosh(angle))


def fixture(f, length=0.04, z=50.0, launch=1.0, via=0.0, **material):
    """Return ABCD of a connector, a launch of 150 pH and 100 fF times `launch`, and a trace with a via 60 % along."""
    jw = 2j * np.pi * f
    parts = trace(f, 0.008, tan_delta=0, copper=0, eps_eff=2) @ series(jw * 150e-12 * launch)
    parts = parts @ shunt(jw * 100e-15 * launch) @ trace(f, 0.6 * length, z, **material)
    return parts @ shunt(jw * via) @ trace(f, 0.4 * length, z, **material)


def beatty(f):
    """Return ABCD of a 25 ohm section between unequal leads."""
    return trace(f, 0.006) @ trace(f, 0.015, 25) @ trace(f, 0.011)


def package(f):
    """Return ABCD of a lumped, asymmetric part that starts right at the reference plane."""
    jw = 2j * np.pi * f
    return shunt(jw * 120e-15) @ series(8 + jw * 400e-12) @ shunt(jw * 60e-15 + 1 / 400)


def turned(abcd):
    return abcd[:, ::-1, ::-1].swapaxes(1, 2)


def network(f, abcd, noise=0.0, seed=0):
    return noisy(vk.Network.from_abcd(f, abcd), noise, seed)


def noisy(clean, noise, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *clean.s.shape))
    return clean.replace(s=clean.s + noise / np.sqrt(2) * (real + 1j * imaginary))


def coupled(odd, even):
    """Return the four-port (1 and 2 left, 3 and 4 right) of a symmetric pair, from the two-port of each mode."""
    s = np.kron((even.s + odd.s) / 2, np.eye(2)) + np.kron((even.s - odd.s) / 2, [[0, 1], [1, 0]])
    return vk.Network(odd.f, s)


def rms(result, truth):
    return float(np.sqrt(np.mean(abs(result.s - truth.s) ** 2)))
