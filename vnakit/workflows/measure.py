"""Measuring with the settings that a calibration was made with."""

from collections.abc import Callable

import numpy as np

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.raw import RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.calibration.calibration import Calibration
from vnakit.errors import CalibrationError
from vnakit.network.grid import grid_mismatch, rounding_tolerance


def sweep_for(calibration: Calibration) -> Sweep:
    """Return the calibration's sweep. Of one made from files only the frequencies are known."""
    f, sweep = calibration.f, calibration.sweep
    if sweep is not None and not grid_mismatch(f, sweep.f):
        return sweep.replace(ports=calibration.ports)
    if f[0] <= 0:
        raise CalibrationError("The calibration includes 0 Hz, which no analyser sweeps.")
    candidates = [Sweep.linear(f[0], f[-1], len(f)), Sweep.log(f[0], f[-1], len(f))]
    bends = 1 + np.flatnonzero(abs(np.diff(f, 2)) > 4 * rounding_tolerance(f)[1:-1])
    ends = [0]
    for bend in bends.tolist():
        if bend > ends[-1]:
            ends.append(bend + 1)
    pieces = np.split(f, ends[1:])
    candidates.append(Sweep.segmented((piece[0], piece[-1], len(piece)) for piece in pieces))
    for candidate in candidates:
        if not grid_mismatch(f, candidate.f):
            kept = candidate if sweep is None else sweep.replace(kind=candidate.kind, segments=candidate.segments)
            return kept.replace(ports=calibration.ports)
    raise CalibrationError("The calibration's frequencies are not those of a linear, log or segmented sweep.")


def acquire_for(
    calibration: Calibration, vna: Analyzer, *, progress: Callable[[float, float], None] | None = None
) -> RawSweep:
    """Set the analyser as it was for the calibration, and sweep. Refuses another instrument."""
    own, other = calibration.identity, vna.identity
    if own is not None and (own.model, own.serial) != (other.model, other.serial):
        raise CalibrationError(f"The calibration is of {own}, but this is {other}. Calibrate this instrument.")
    vna.configure(sweep_for(calibration))
    return vna.acquire(progress=progress)
