"""How long a two-port raw acquisition takes, beside a bare socket: python benchmarks/acquisition.py

The simulator runs in a process of its own, as an instrument would. Each figure is a median.
"""

import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

import vnakit as vk

SIMULATOR = "import sim_instrument, sys; print(sim_instrument.Simulator('pna').address, flush=True); sys.stdin.read()"
SENDER = """
import socket, sys
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
connection, data = server.accept()[0], bytes(int(sys.argv[1]))
while connection.recv(1):
    connection.sendall(data)
"""


@contextmanager
def process(script: str, *arguments: str) -> Iterator[str]:
    """Run a server, and yield the first line that it prints."""
    with subprocess.Popen([sys.executable, "-c", script, *arguments], stdin=-1, stdout=-1, text=True) as child:
        try:
            yield child.stdout.readline().strip()
        finally:
            child.kill()


def medians(repeats: int, *jobs: Callable[[], object]) -> list[float]:
    """Time the jobs in turns, so that a busy spell of the computer hits all alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, record in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            record.append(time.perf_counter() - started)
    return [statistics.median(record) for record in times]


def receive(connection: socket.socket, request: bytes, size: int) -> np.ndarray:
    connection.sendall(request)
    data = np.empty(size, np.uint8)
    left = data.data
    while len(left):
        left = left[connection.recv_into(left) :]
    return data


def main() -> None:
    points = 100_001
    size = len(f"#7{16 * points}") + 16 * points + 1
    with process(SIMULATOR) as address, vk.connect(address) as vna, process(SENDER, str(size)) as port:
        vna.configure(vk.Sweep.linear(1e9, 9e9, 201))
        (short,) = medians(300, vna.acquire)
        vna.configure(vk.Sweep.linear(1e9, 9e9, points))
        (whole,) = medians(7, vna.acquire)
        traces = [f"vnakit_{wave}{port}_{source}" for wave in "ab" for port in (1, 2) for source in (1, 2)]
        queries = [f"CALC1:PAR:SEL '{trace}';:CALC1:DATA? SDATA" for trace in traces]
        with (
            socket.create_connection(("127.0.0.1", int(address.split("::")[2]))) as to_simulator,
            socket.create_connection(("127.0.0.1", int(port))) as to_sender,
        ):
            driver, bare, floor = medians(
                31,
                lambda: [vna.read_complex(query, points) for query in queries],
                lambda: [receive(to_simulator, f"{query}\n".encode(), size) for query in queries],
                lambda: [receive(to_sender, b"?", size) for _ in queries],
            )
    print(f"acquisition, 201 points          {short * 1e3:8.2f} ms   (target: under 10 ms)")
    print(f"acquisition, 100,001 points      {whole * 1e3:8.2f} ms   with the simulator's physics")
    print(f"  transfer of {8 * size / 1e6:.1f} MB, driver     {driver * 1e3:8.2f} ms")
    print(f"  bare socket, from the simulator{bare * 1e3:8.2f} ms   ratio {driver / bare:.2f} (target: at most 3)")
    print(f"  bare socket at both ends       {floor * 1e3:8.2f} ms   ratio {driver / floor:.2f}")


if __name__ == "__main__":
    main()
