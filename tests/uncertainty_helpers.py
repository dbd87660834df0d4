"""Calibrations whose standards, contacts and sweeps really are wrong by the declared amounts.

The errors are drawn here and sent through the bench's wave equations, anew at each frequency, so nothing is shared
with the propagation and every frequency is an experiment of its own.
"""

import copy
import warnings

import numpy as np
from calibration_helpers import Bench, diagonal, line_gamma, matched_line, reflects

import vnakit as vk
from helpers import random_complex

DEFINITION, LOAD, ASYMMETRY, MISMATCH = 0.002, 0.003, 0.004, 0.002
NOISE, CONTACT, SWITCH, DRIFT = 4e-4, 7e-4, 1e-3, 1e-3
BENCH_INPUTS = {
    "noise": NOISE,
    "repeatability": {"reflection": CONTACT, "transmission": CONTACT / 2},
    "drift": DRIFT,
}
CHI_SQUARED_95 = 5.991


def dut(f, ports=2):
    """Return a smooth device that is neither symmetric nor reciprocal."""
    rng = np.random.default_rng(ports)
    size = rng.uniform(0.3, 1.2, (ports, ports)) / max(ports, 1.5)
    turns = rng.uniform(size=(ports, ports)) + f[:, None, None] * rng.uniform(2e-11, 1e-10, (ports, ports))
    return vk.Network(f, size * np.exp(-2j * np.pi * turns))


def behind(s, near, forth, back, far):
    """Return a device as it is seen through a two-port on each of its ports."""
    inside = np.linalg.solve(np.eye(s.shape[1]) - s @ diagonal(far), s)
    return diagonal(near) + diagonal(back) @ inside @ diagonal(forth)


class Lab:
    """One bench, and one draw of everything that is uncertain about it."""

    def __init__(self, seed, f, ports=2):
        self.f, self.ports, self.rng = f, ports, np.random.default_rng(seed)
        self.bench = Bench(ports, ports, f)
        self.drifted = [self.error(size, ports) for size in DRIFT * np.array([1, 0.5**0.5, 0.5**0.5, 1])]

    def error(self, size, *shape):
        return size * random_complex(self.rng, len(self.f), *shape)

    def measure(self, s, ports=None, *, later=False):
        echo, passage = self.error(CONTACT, s.shape[1]), 1 + self.error(CONTACT / 2, s.shape[1])
        s = behind(s, echo, passage, passage, echo)
        if later:
            near, forth, back, far = self.drifted
            s = behind(s, near, 1 + forth, 1 + back, far)
        ratios = self.bench.ratios(vk.Network(self.f, s), ports).s
        return vk.Network(self.f, ratios + self.error(NOISE, self.ports, self.ports))

    def known(self, kind, gamma, ports=None):
        """Return one piece, moved from port to port."""
        size = LOAD if kind == "load" else DEFINITION
        true = (gamma + self.error(size))[:, None, None]
        return [
            vk.Standard(kind, self.measure(true, [port]), ports=port, uncertainty=size)
            for port in ports or range(1, self.ports + 1)
        ]

    def short_open_load(self, ports=None):
        return [*self.known("short", -1, ports), *self.known("open", 1, ports), *self.known("load", 0, ports)]

    def thrus(self, delay=None):
        true = matched_line(np.exp(-2j * np.pi * self.f * (delay or 0)), self.f).s + self.error(DEFINITION, 2, 2)
        pairs = [(1, port) for port in range(2, self.ports + 1)]
        return [vk.Standard("thru", self.measure(true, p), ports=p, delay=delay, uncertainty=DEFINITION) for p in pairs]

    def unknown(self, kind, gamma):
        raw = self.measure(reflects(gamma, gamma + self.error(ASYMMETRY), f=self.f).s)
        return vk.Standard(kind, raw, uncertainty={"asymmetry": ASYMMETRY})

    def line(self, length):
        true = matched_line(np.exp(-line_gamma(self.f) * length), self.f).s + diagonal(self.error(MISMATCH, 2))
        kind = "line" if length else "thru"
        return vk.Standard(kind, self.measure(true), length=length, uncertainty={"mismatch": MISMATCH})

    def pairs(self):
        true = {kind: gamma + self.error(DEFINITION) for kind, gamma in (("short", -1), ("open", 1), ("load", 0))}
        pairs = [("short", "short"), ("open", "open"), ("load", "load"), ("short", "load"), ("load", "open")]
        raws = [self.measure(reflects(*map(true.get, pair), f=self.f).s) for pair in pairs]
        return [
            vk.Standard("reflect", raw, definition=p, uncertainty=DEFINITION)
            for p, raw in zip(pairs, raws, strict=True)
        ]

    def adapter(self):
        s = matched_line(0.8 * np.exp(-2j * np.pi * self.f * 9e-11), self.f).s + np.diag([0.1, -0.2j])
        return vk.Standard("thru", self.measure(s))

    def standards(self, method):
        return {
            "sol": self.short_open_load,
            "solt": lambda: self.short_open_load() + self.thrus(),
            "solr": lambda: [*self.short_open_load(), self.adapter()],
            "trl": lambda: [self.line(0), self.line(6e-3), self.unknown("reflect", -0.95 + 0.2j)],
            "multiline-trl": lambda: [*map(self.line, (0, 2e-3, 7e-3, 19e-3)), self.unknown("reflect", -0.95 + 0.2j)],
            "lrm": lambda: [*self.thrus(5e-12), self.unknown("reflect", -0.95 + 0.2j), *self.known("load", 0)],
            "lrrm": lambda: [
                *self.thrus(5e-12),
                self.unknown("short", -0.97 + 0.1j),
                self.unknown("open", np.exp(-0.1j)),
                *self.known("load", 0, [2]),
            ],
            "sixteen-term": lambda: self.thrus() + self.pairs(),
            "one-path": lambda: self.short_open_load([1]) + self.thrus(),
            "response": lambda: self.known("short", -1) + self.known("load", 0) + self.thrus(),
        }[method]()

    def calibrate(self, method):
        settings = {"uncertainty": copy.copy(BENCH_INPUTS)}
        if method == "response":  # it corrects no mismatch, which is a fault of the model and not an uncertainty
            self.bench.e11[:], self.bench.switch[:] = 0, 0
        elif method not in ("sol", "solt", "one-path"):
            terms = self.bench.switch_terms
            settings["switch_terms"] = terms.replace(s=terms.s + self.error(SWITCH, self.ports, self.ports))
            settings["uncertainty"]["switch_terms"] = SWITCH
        options = {"load_inductance": 0.0} if method == "lrrm" else {}
        # Errors of this size rightly leave residuals, which are not what is under test.
        with warnings.catch_warnings(action="ignore", category=vk.VnakitWarning):
            calibration = vk.calibrate(vk.Recipe(method, self.standards(method), options=options, **settings))
        return calibration

    def sweeps(self, method, device):
        """Return the arguments of `correct` for a device."""
        turns = [device.s, device.s[:, ::-1, ::-1]] if method == "one-path" else [device.s]
        return [self.measure(s, later=True) for s in turns]


def experiment(method, number, f, ports=None, **options):
    """Calibrate, measure and propagate once. Return the result and the true device."""
    ports = ports or (1 if method == "sol" else 2)
    lab, device = Lab(number, f, ports), dut(f, ports)
    calibration = lab.calibrate(method)
    with warnings.catch_warnings(action="ignore", category=vk.VnakitWarning):
        return calibration.propagate(*lab.sweeps(method, device), **options), device


def parts(s):
    return np.stack([s.real, s.imag], axis=-1).reshape(len(s), -1)


def inside_region(result, truth):
    """Return (F, N²): whether each parameter's 95 % ellipse holds its true value."""
    error = parts(result.network.s - truth.s)
    held = []
    for k in range(0, error.shape[1], 2):
        own, block = error[:, k : k + 2, None], result.covariance[:, k : k + 2, k : k + 2]
        held.append((own * np.linalg.solve(block, own)).sum(axis=(1, 2)) <= CHI_SQUARED_95)
    return np.stack(held, axis=1)


def whitened(result, truth):
    """Return the errors in a form that has unit covariance if the whole matrix, correlations too, is right."""
    return np.linalg.solve(np.linalg.cholesky(result.covariance), parts(result.network.s - truth.s)[..., None])[..., 0]


def deviations(result):
    return np.sqrt(np.einsum("fii->fi", result.covariance))


def real_repeats(folder):
    """Return the predicted over the seen rms scatter of corrected repeats, and how often a region holds a repeat.

    For the second, each sweep is left out of the estimate in turn, and compared with the mean of the others.
    """
    calibration = vk.calibrate(folder / "sol.toml")
    sweeps = [vk.read(path) for path in sorted((folder / "repeats").iterdir())]
    corrected = np.array([calibration.correct(sweep).s for sweep in sweeps])
    predicted = calibration.propagate(sweeps[0], uncertainty={"dut_noise": folder / "repeats"}).standard_uncertainty
    held = []
    for k, sweep in enumerate(sweeps):
        result = calibration.propagate(sweep, uncertainty={"dut_noise": sweeps[:k] + sweeps[k + 1 :]})
        mean = result.network.replace(s=np.delete(corrected, k, axis=0).mean(axis=0))
        # The mean has its own noise.
        widened = vk.UncertainNetwork(result.network, result.covariance * len(sweeps) / (len(sweeps) - 1))
        held.append(inside_region(widened, mean))
    return np.sqrt((predicted**2).mean() / corrected.var(axis=0, ddof=1).mean()), np.mean(held)


def polar_coverage(distance, aspect, trials):
    """Return how often the intervals of magnitude and of phase hold a value that is `distance` from zero.

    The errors' ellipse has the axes 1 and `aspect`, and the value lies in any direction from them.
    """
    rng = np.random.default_rng(0)
    truth = distance * np.exp(2j * np.pi * rng.uniform(size=(trials, 1, 1)))
    s = truth + (rng.normal(size=(trials, 1, 1, 2)) @ [1, 1j * aspect])
    covariance = np.tile(np.diag([1, aspect**2]), (trials, 1, 1))
    result = vk.UncertainNetwork(vk.Network(np.arange(1, trials + 1), s), covariance)
    phase = result.network.degrees + np.angle(truth / s, deg=True) * bool(distance)
    checks = (result.magnitude_interval(), distance), (result.degree_interval(), phase)
    return [((low <= true) & (true <= high)).mean() for (low, high), true in checks]
