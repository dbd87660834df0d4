"""A run under random faults, killed twice and resumed: python benchmarks/run_soak.py [DUTS]

`vnakit run` works in a process of its own against a simulator in this one. Each DUT has another S21, so a sweep that is
stored under the wrong name shows. One of the first DUTs fails its limit, which the last exit code must still tell.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import vnakit as vk
from sim_instrument import Simulator

SWEEP = vk.Sweep.linear(1e9, 9e9, 201, if_bandwidth=1e3, power=-10)
BAD = 1
PLAN = """
archive = "run.h5"
duts = "duts.csv"
timeout = 0.3
retries = 100
retry_wait = 0
limit = [{ parameter = "S21", min = -10 }]
check = { name = "thru", every = 50, tolerance = 0.01, simulate = "thru.s2p" }
"""


@dataclass
class Outcome:
    problems: list[str] = field(default_factory=list)
    faults: int = 0
    retries: int = 0
    killed_at: list[int] = field(default_factory=list)
    megabytes: list[list[float]] = field(default_factory=list)  # of each process, after each sweep


def truth(number: int) -> vk.Network:
    return vk.Network([1e9], [[0.1, 0.02j], [0.1 if number == BAD else 0.5 + number / 1e4, -0.2]])


def resident_megabytes(pid: int) -> float:
    """NaN where there is no /proc."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    except OSError:
        return float("nan")


def prepare(folder: Path, names: list[str], address: str) -> None:
    with vk.Archive(folder / "run.h5") as archive:
        archive.add_calibration(vk.calibrate(vk.Recipe("solt", [], sweep=SWEEP), instrument=address))
    vk.write(vk.Network([1e9], [[0, 1], [1, 0]]), folder / "thru.s2p")
    for number, name in enumerate(names):
        vk.write(truth(number), folder / f"{name}.s2p")
    (folder / "duts.csv").write_text("name,simulate\n" + "".join(f"{name},{name}.s2p\n" for name in names))
    (folder / "plan.toml").write_text(PLAN)


def soak(folder: Path, count: int, fault_rate: float = 0.003, seed: int = 0) -> Outcome:
    names, outcome, rng = [f"{number:04}" for number in range(count)], Outcome(), random.Random(seed)
    with Simulator("pna", noise=False, leakage=False) as simulator:
        prepare(folder, names, simulator.address)
        command = [sys.executable, "-m", "vnakit", "run", "plan.toml", "--instrument", simulator.address]
        for kill_after in (count // 4, count // 4, None):
            simulator.clear_faults()  # a run gives up quickly on an instrument that fails at its start
            with (
                (folder / "errors.txt").open("a") as errors,
                subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True) as process,
            ):
                outcome.megabytes.append(sizes := [])
                for _ in (line for line in process.stdout if line.startswith("[")):
                    if not sizes:
                        simulator.inject_randomly(fault_rate, seed=rng.randrange(1000), delay=0.45)
                    sizes.append(resident_megabytes(process.pid))
                    if len(sizes) == kill_after:
                        time.sleep(rng.uniform(0, 0.02))
                        process.kill()
                        process.wait()
                        outcome.killed_at.append(len(vk.Archive(folder / "run.h5", "r")))
                        break
        outcome.faults = len(simulator.faults_fired)
    if process.returncode != 1:
        outcome.problems.append(f"Exit code {process.returncode}: {(folder / 'errors.txt').read_text()[-500:]}")
    inspect(folder, names, outcome)
    return outcome


def inspect(folder: Path, names: list[str], outcome: Outcome) -> None:
    archive, stored = vk.Archive(folder / "run.h5", "r"), []
    outcome.problems += archive.check()
    for entry in archive.values():
        run = entry.annotations["run"]
        outcome.retries += len(run["faults"])
        if run["kind"] == "dut":
            stored.append(run["subject"])
            if abs(entry.network.s - truth(int(entry.name)).s).max() > 1e-9:
                outcome.problems.append(f"{entry.name} holds the wrong data")
        if entry.annotations["passed"] != (entry.name != names[BAD]):
            outcome.problems.append(f"{entry.name} has the wrong verdict")
    if stored != names:
        outcome.problems.append(f"{len(stored)} DUTs are stored, {len(set(stored))} of them distinct")


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with tempfile.TemporaryDirectory() as folder:
        outcome = soak(Path(folder), count)
    print(f"{count} DUTs; {outcome.faults} faults, {outcome.retries} retries; killed at {outcome.killed_at} entries")
    for number, sizes in enumerate(outcome.megabytes, 1):
        first, last = len(sizes) // 10, len(sizes) - 3
        print(f"Process {number}: {sizes[first]:.1f} MB after {first + 1} sweeps, {sizes[last]:.1f} after {last + 1}")
        if sizes[last] > 1.05 * sizes[first]:
            outcome.problems.append(f"The memory of process {number} grew")
    print("\n".join(outcome.problems) or "Each DUT is stored once, with its own data and verdict")
    sys.exit(bool(outcome.problems))


if __name__ == "__main__":
    main()
