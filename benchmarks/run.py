"""vnakit beside scikit-rf and libvna in one process, at 10,001 points: `python benchmarks/run.py [WORD ...]`.

The answers must agree. Words choose the jobs whose titles hold them.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from jobs import JOBS, grid

import vnakit as vk

POINTS = 10_001
TOLERANCE = 1e-9


def fastest(job: Callable[[], object], seconds: float = 2.0) -> tuple[float, object]:
    """Return the best time of as many runs as fit, and the result."""
    best, deadline = np.inf, time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        result = job()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return best, result


def s_parameters(result: object) -> np.ndarray:
    return vk.read(result).s if isinstance(result, Path) else np.asarray(result)


def compare(words: list[str], folder: Path) -> None:
    print(f"{'Job':<29}{'vnakit, ms':>11}  {'against':<16}{'ms':>8}{'ratio':>7}{'aim':>5}{'difference':>12}")
    for title, (build, aim) in JOBS.items():
        if words and not any(word.lower() in title.lower() for word in words):
            continue
        job = build(grid(POINTS), folder)
        ours, expected = fastest(job.ours)
        for name, other in job.others().items():
            try:
                with warnings.catch_warnings(action="ignore"):
                    theirs, result = fastest(other, 4.0)
            except ImportError:
                print(f"{title:<29}{1e3 * ours:>11.2f}  {name} is not installed")
                continue
            difference = abs(s_parameters(result) - s_parameters(expected)).max()
            figures = (
                f"{1e3 * theirs:>8.1f}{theirs / ours:>7.1f}{aim if 'scikit' in name else '':>5}{difference:>12.1e}"
            )
            print(f"{title:<29}{1e3 * ours:>11.2f}  {name:<16}{figures}", flush=True)
            if not difference < TOLERANCE:
                raise SystemExit(f"vnakit and {name} disagree.")


def start_up() -> None:
    commands = {"import numpy": ["-c", "import numpy"], "import vnakit": ["-c", "import vnakit"]}
    commands["vnakit --help"] = ["-m", "vnakit", "--help"]
    print(f"\n{'A new process':<29}{'ms':>11}  against import numpy (aim: at most 2)")
    times = {}
    for name, arguments in commands.items():
        command = [sys.executable, *arguments]
        times[name], _ = fastest(lambda command=command: subprocess.run(command, capture_output=True, check=True))
        print(f"{name:<29}{1e3 * times[name]:>11.0f}  {times[name] / times['import numpy']:.2f}")


def main(words: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        compare(words, Path(folder))
    if not words:
        start_up()


if __name__ == "__main__":
    main(sys.argv[1:])
