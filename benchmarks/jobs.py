"""The jobs that `run.py` and `scaling.py` measure, each on data that it makes for any number of points."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import vnakit as vk

LENGTHS = [0, 1e-3, 3e-3, 6e-3, 12e-3, 19e-3]


@dataclass
class Job:
    """Each function does the whole job and returns what is compared: S-parameters, or the path of a file.

    `others` builds the other tools' functions, so that converting the inputs is not part of their time.
    """

    inputs: list[vk.Network | Path]
    ours: Callable[[], object]
    others: Callable[[], dict[str, Callable[[], object]]] = field(repr=False)


def grid(points: int) -> np.ndarray:
    return np.linspace(2e9, 10e9, points)


def device(f: np.ndarray, seed: int, ports: int = 2, through: float = 0.0) -> vk.Network:
    """Return an asymmetric, non-reciprocal network whose every element has its own size and delay."""
    rng = np.random.default_rng(seed)
    size = rng.uniform(0.05, 0.2, (ports, ports)) + through * (1 - np.eye(ports))
    return vk.Network(f, size * np.exp(-2j * np.pi * f[:, None, None] * rng.uniform(0.1e-9, 1e-9, (ports, ports))))


def measured(network: vk.Network) -> vk.Network:
    """Return the raw ratios of a two-port behind unequal error boxes and switch terms."""
    f = network.f
    s, switch = vk.cascade(device(f, 1, through=0.6), network, device(f, 2, through=0.5)).s, device(f, 3).s
    raw = np.empty_like(s)
    for drive, idle in ((0, 1), (1, 0)):
        raw[:, idle, drive] = s[:, idle, drive] / (1 - s[:, idle, idle] * switch[:, idle, drive])
        raw[:, drive, drive] = s[:, drive, drive] + s[:, drive, idle] * switch[:, idle, drive] * raw[:, idle, drive]
    return vk.Network(f, raw)


def reflect(f: np.ndarray, gamma: float) -> vk.Network:
    return vk.Network(f, gamma * np.eye(2))


def line(f: np.ndarray, length: float) -> vk.Network:
    return vk.circuits.line(f, length=length, gamma=2 * np.sqrt(f / 1e9) + 4j * np.pi * f / 299_792_458)


def skrf_switch_terms(f: np.ndarray) -> list:
    return [vk.Network(f, device(f, 3).parameter(name)).to_skrf() for name in ("S21", "S12")]


def solt(f: np.ndarray, folder: Path) -> Job:
    ideals = [reflect(f, -1), reflect(f, 1), reflect(f, 0), line(f, 0)]
    short, open_, load, thru, dut = raws = [measured(network) for network in (*ideals, device(f, 4, through=0.5))]

    def others() -> dict:
        from skrf.calibration import SOLT

        *standards, device_raw = (raw.to_skrf() for raw in raws)
        definitions = [ideal.to_skrf() for ideal in ideals]
        return {"scikit-rf": lambda: SOLT(standards, definitions).apply_cal(device_raw).s, "libvna": with_libvna}

    def with_libvna() -> np.ndarray:
        from libvna import cal

        calset = cal.Calset()
        solver = cal.Solver(calset, cal.CalType.E12, 2, 2, f)
        for raw, gamma in ((short, -1), (open_, 1), (load, 0)):
            solver.add_double_reflect(raw.s, gamma, gamma)
        solver.add_through(thru.s)
        solver.solve()
        return np.array(calset.calibrations[solver.add_to_calset("solt")].apply(None, dut.s).data_array)

    return Job(raws, lambda: vk.solt(short=short, open=open_, load=load, thru=thru).correct(dut).s, others)


def solt_with_definitions(f: np.ndarray, folder: Path) -> Job:
    """Both tools get the standards' definitions as networks that are already on the grid."""
    kit = vk.CalKit.load("85052D")
    ones = [kit.find(kind, sex="male").network(f) for kind in ("short", "open", "load")]
    definitions = dict(zip(("short", "open", "load", "thru"), (*ones, line(f, 5e-3)), strict=True))
    ideals = [*(vk.Network(f, one.s * np.eye(2)) for one in ones), definitions["thru"]]
    *raws, dut = [measured(network) for network in (*ideals, device(f, 4, through=0.5))]

    def others() -> dict:
        from skrf.calibration import SOLT

        standards, theirs, device_raw = [n.to_skrf() for n in raws], [n.to_skrf() for n in ideals], dut.to_skrf()
        return {"scikit-rf": lambda: SOLT(standards, theirs).apply_cal(device_raw).s}

    def ours() -> np.ndarray:
        pairs = zip(definitions.items(), raws, strict=True)
        return vk.solt(**{k: vk.Standard(k, raw, definition=d) for (k, d), raw in pairs}).correct(dut).s

    return Job([*raws, dut, *definitions.values()], ours, others)


def trl(f: np.ndarray, folder: Path) -> Job:
    truths = line(f, 0), reflect(f, -0.98), line(f, 6e-3), device(f, 4, through=0.5)
    thru, short, longer, dut = raws = [measured(network) for network in truths]
    switch = device(f, 3)

    def others() -> dict:
        from skrf.calibration import TRL

        *standards, device_raw = (raw.to_skrf() for raw in raws)
        terms = skrf_switch_terms(f)
        return {"scikit-rf": lambda: TRL(standards, switch_terms=terms).apply_cal(device_raw).s}

    def ours() -> np.ndarray:
        return vk.trl(thru=thru, reflect=short, line=longer, switch_terms=switch).correct(dut).s

    return Job([*raws, switch], ours, others)


def multiline(f: np.ndarray, folder: Path) -> Job:
    lines, switch = [measured(line(f, length)) for length in LENGTHS], device(f, 3)
    short, dut = measured(reflect(f, -0.98)), measured(device(f, 4, through=0.5))

    def others() -> dict:
        from skrf.calibration import NISTMultilineTRL, TUGMultilineTRL

        thru, *rest, their_short, device_raw = (raw.to_skrf() for raw in (*lines, short, dut))
        shared = {"er_est": 4, "switch_terms": skrf_switch_terms(f)}

        def tug() -> np.ndarray:
            solver = TUGMultilineTRL([thru, *rest], LENGTHS, reflect_meas=[their_short], reflect_est=[-1], **shared)
            return solver.apply_cal(device_raw).s

        def nist() -> np.ndarray:
            return NISTMultilineTRL([thru, their_short, *rest], [-1], LENGTHS, **shared).apply_cal(device_raw).s

        return {"scikit-rf, TUG": tug, "scikit-rf, NIST": nist}

    def ours() -> np.ndarray:
        return (
            vk.multiline_trl(lines=lines, lengths=LENGTHS, reflect=short, eps_eff=4, switch_terms=switch).correct(dut).s
        )

    return Job([*lines, short, dut, switch], ours, others)


def deembed(f: np.ndarray, folder: Path) -> Job:
    left, right = device(f, 1, through=0.6), device(f, 2, through=0.5)
    whole = vk.cascade(left, device(f, 4, through=0.5), right)

    def others() -> dict:
        a, chain, b = (network.to_skrf() for network in (left, whole, right))
        return {"scikit-rf": lambda: (a.inv**chain**b.inv).s}

    return Job([whole, left, right], lambda: vk.deembed(whole, left, right).s, others)


def renormalize(f: np.ndarray, folder: Path) -> Job:
    network = device(f, 4, through=0.5)

    def others() -> dict:
        from skrf.network import renormalize_s

        theirs = network.to_skrf()
        return {"scikit-rf": lambda: renormalize_s(theirs.s, theirs.z0, 75, theirs.s_def)}

    return Job([network], lambda: network.renormalize(75).s, others)


def read(f: np.ndarray, folder: Path) -> Job:
    path = folder / "read.s4p"
    vk.write(device(f, 5, ports=4), path)

    def others() -> dict:
        from skrf import Network

        return {"scikit-rf": lambda: Network(str(path)).s}

    return Job([path], lambda: vk.read(path).s, others)


def write(f: np.ndarray, folder: Path) -> Job:
    network, our_path, their_path = device(f, 5, ports=4), folder / "ours.s4p", folder / "theirs.s4p"

    def others() -> dict:
        theirs = network.to_skrf()
        return {"scikit-rf": lambda: theirs.write_touchstone(str(their_path)) or their_path}

    return Job([network], lambda: vk.write(network, our_path) or our_path, others)


# Each job's title, and the least ratio to scikit-rf that it should reach at 10,001 points.
JOBS = {
    "SOLT, solve and correct": (solt, 100),
    "SOLT, non-ideal standards": (solt_with_definitions, 100),
    "TRL, solve and correct": (trl, 100),
    "Multiline TRL, six lines": (multiline, 200),
    "De-embed two fixtures": (deembed, 100),
    "Renormalise a two-port": (renormalize, 20),
    "Read a four-port Touchstone": (read, 4),
    "Write it, exactly": (write, 10),
}
