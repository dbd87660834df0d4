"""The script that made the files beside it, with vnakit 0.1.0. They stand for users' files: never make them again."""

import sys
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

import h5py
import numpy as np

import vnakit as vk
from vnakit.network.noise import Noise

F = np.linspace(2e9, 6e9, 5)
THRU = np.eye(2)[::-1]


def two_port(s, delay, **details):
    return vk.Network(F, np.array(s) * np.exp(-2j * np.pi * F * delay)[:, None, None], **details)


DUT = two_port([[0.1, 0.4j], [0.6, -0.2]], 20e-12)
FIXTURE = two_port([[0.03, 0.9], [0.9, 0.05j]], 30e-12, name="probe")
BOXES = two_port([[0.05, 0.7], [0.8, 0.1j]], 90e-12), two_port([[-0.08, 0.85], [0.75, 0.03j]], 110e-12)


def measure(*chain):
    b = vk.cascade(BOXES[0], *chain, BOXES[1]).s
    settings = vk.Sweep.linear(2e9, 6e9, 5, if_bandwidth=1e3, power=-10)
    identity, time = vk.Identity("Acme", "VNA-1", "42", "1.0"), datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)
    return vk.RawSweep(F, np.broadcast_to(np.eye(2), b.shape), b, sweep=settings, identity=identity, time=time)


def fill(archive):
    kit = vk.CalKit.load("85033E")
    wrong_kit = vk.CalKit.from_toml(kit.to_toml().replace("29.243", "29.423"))
    standards = {k: measure(vk.Network(F, kit.find(k).network(F).s * np.eye(2))) for k in ("short", "open", "load")}
    standards["thru"] = measure(vk.Network(F, THRU))
    metadata = {
        "wafer": 7,
        "操作者": "Zoë",
        "bias": np.array([0.5, 1.5]),
        "others": [None, True, 1 + 2j, float("inf"), b"\0", (1, 2), {3: "x"}, date(2026, 3, 4), datetime(2026, 3, 4)],
    }
    archive.add(
        "wafer/1",
        measure(FIXTURE, DUT, two_port(THRU, 1e-12)),
        calibration=vk.solt(**standards, kit=wrong_kit),
        left=FIXTURE,
        shift={"delay": [0, 1e-12]},
        metadata=metadata,
        annotations={"run": "night"},
        arrays={"covariance": np.ones((5, 1, 1))},
    )
    archive.recompute(kit=kit)

    reflect, line = measure(vk.Network(F, -np.eye(2))), measure(two_port(THRU, 50e-12))
    trl = vk.trl(thru=standards["thru"], reflect=reflect, line=line, switch_terms=False)
    archive.add_calibration(trl.absorb(FIXTURE), "trl")
    archive.add("trl", measure(FIXTURE, DUT), calibration="trl")
    archive.add("one-path", measure(DUT), reverse=measure(DUT.flip()), calibration=vk.one_path(**standards, kit=kit))
    archive.add("finished", DUT.replace(noise=Noise([3e9], [1.5], [0.2j], [12]), comments=["a note"]))
    archive.add("raw", measure(DUT))
    with suppress(vk.VnakitError):
        archive.add("failed", vk.Network([1e9], THRU), calibration="trl")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with vk.Archive(folder / "closed.h5") as archive:
        fill(archive)
    warnings.simplefilter("ignore", vk.VnakitWarning)
    unmerged = vk.Archive(folder / "unmerged.h5")
    with h5py.File(unmerged.path, "r"), unmerged:
        unmerged.add("late", DUT)
