"""Time a point, and peak memory over the size of the inputs, for each job: `python benchmarks/scaling.py [POINTS ...]`.

The peak is what the job allocates, its result included, as tracemalloc sees it.
"""

import sys
import tempfile
import tracemalloc
from pathlib import Path

from jobs import JOBS, grid
from run import fastest


def main(sizes: list[int]) -> None:
    print(f"{'Points':<29}" + "".join(f"{points:>22,}" for points in sizes))
    for title, (build, _) in JOBS.items():
        row = f"{title:<29}"
        for points in sizes:
            with tempfile.TemporaryDirectory() as folder:
                job = build(grid(points), Path(folder))
                size = sum(i.stat().st_size if isinstance(i, Path) else i.s.nbytes + i.f.nbytes for i in job.inputs)
                seconds, _ = fastest(job.ours, 1.0)
                tracemalloc.start()
                job.ours()
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
            row += f"{1e6 * seconds / points:>12.2f} us {peak / size:>5.1f}x"
        print(row, flush=True)


if __name__ == "__main__":
    main([int(points) for points in sys.argv[1:]] or [10_001, 100_001, 1_000_001])
