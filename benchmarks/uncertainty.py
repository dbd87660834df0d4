"""Linear propagation for SOLT at 1,001 points, against ten plain SOLT calibrations by scikit-rf."""

import time

from jobs import device, grid, line, measured, reflect

import vnakit as vk

POINTS = 1001
EVERY_INPUT = {
    "noise": {"floor": 1e-5, "trace": 1e-4},
    "repeatability": {"reflection": 5e-4, "transmission": 2e-4},
    "drift": 1e-3,
}


def fastest(job, repeats=7):
    """Return the least processor time, which other work on the machine disturbs less than the clock's."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def main():
    from skrf.calibration import SOLT

    f = grid(POINTS)
    ideals = {"short": reflect(f, -1), "open": reflect(f, 1), "load": reflect(f, 0), "thru": line(f, 0)}
    raws, dut = {kind: measured(ideal) for kind, ideal in ideals.items()}, measured(device(f, 4, through=0.5))
    standards = {kind: vk.Standard(kind, raw, uncertainty=0.002) for kind, raw in raws.items()}
    *theirs, their_dut = (raw.to_skrf() for raw in (*raws.values(), dut))
    definitions = [ideal.to_skrf() for ideal in ideals.values()]

    limit = fastest(lambda: [SOLT(theirs, definitions).apply_cal(their_dut) for _ in range(10)], 3)
    print(f"{f'SOLT, {POINTS} points: calibrate and correct':<52}{'ms':>8}{'share':>8}")
    print(f"{'scikit-rf, ten times, without uncertainty':<52}{1e3 * limit:8.0f}{1:8.2f}")
    for title, inputs in {"the definitions": None, "definitions, noise, connections and drift": EVERY_INPUT}.items():
        seconds = fastest(lambda inputs=inputs: vk.solt(**standards, uncertainty=inputs).propagate(dut))
        print(f"{f'vnakit, {title}':<52}{1e3 * seconds:8.0f}{seconds / limit:8.2f}")


if __name__ == "__main__":
    main()
