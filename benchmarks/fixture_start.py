"""What the pytest plugin costs in someone else's project: python benchmarks/fixture_start.py [RUNS]

Each run is a new pytest process in an empty project, and each figure is a median.
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CONFTEST = """
def pytest_runtest_logreport(report):
    if report.when == "setup":
        print(f" setup took {report.duration} s")
"""
WITH_FIXTURE = """
import socket
import pytest

@pytest.fixture
def answering(vna_simulator):
    with socket.create_connection((vna_simulator.host, vna_simulator.port)) as connection:
        connection.sendall(b"*IDN?\\n")
        yield connection.recv(100)

@pytest.mark.parametrize("turn", range(2))
def test_ready(answering, turn):
    assert answering.startswith(b"Keysight")
"""
LOAD_PLUGIN = (
    "import pytest, time; t = time.perf_counter(); import sim_instrument.pytest_plugin; print(time.perf_counter() - t)"
)


def python(project: Path, *arguments: str) -> tuple[float, str]:
    """Return the seconds that Python takes, and its output."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=project, env=environment, check=True, stdout=-1, text=True)
    return time.perf_counter() - started, done.stdout


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        (project / "conftest.py").write_text(CONFTEST)
        (project / "test_with.py").write_text(WITH_FIXTURE)
        (project / "test_without.py").write_text("def test_sum():\n    assert 1 + 1 == 2\n")
        for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 9):
            output = python(project, "-m", "pytest", "-s", "test_with.py")[1]
            first, later = map(float, re.findall(r"setup took (\S+) s", output))
            loaded = python(project, "-m", "pytest", "test_without.py")[0]
            blocked = python(project, "-m", "pytest", "test_without.py", "-p", "no:vnakit")[0]
            rows.append((first, later, float(python(project, "-c", LOAD_PLUGIN)[1]), loaded, blocked))
    first, later, load, loaded, blocked = (1e3 * statistics.median(column) for column in zip(*rows, strict=True))
    print(f"first fixture, up to its reply to *IDN? {first:7.1f} ms   with importing NumPy (target: under 200 ms)")
    print(f"  in the first of these runs            {1e3 * rows[0][0]:7.1f} ms   as in CI, after a fresh install")
    print(f"each later fixture                      {later:7.1f} ms")
    print(f"importing the plugin                    {load:7.1f} ms")
    print(f"a run that does not use it              {loaded:7.1f} ms   and {blocked:.1f} ms with the plugin blocked")


if __name__ == "__main__":
    main()
