"""Measuring with the settings that a calibration was made with."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.raw import RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.archive.processing import Processing
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.uncertainty.result import network_of
from vnakit.errors import CalibrationError, FormatError, VnakitWarning
from vnakit.network.arrays import Real
from vnakit.network.grid import grid_mismatch, rounding_tolerance
from vnakit.network.network import Network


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


def made_up_sweep(f: Real, nports: int) -> Network:
    """Return raw ratios for trying out the steps that a sweep will go through."""
    return Network(f, 0.1 + 0.3 * np.eye(nports)[::-1])


def rehearse_measurement(steps: Processing, output: Path | None) -> None:
    """Find a bad port, fixture or file name before the entry's name is spent on it."""
    assert steps.calibration is not None
    if output is not None and not output.parent.is_dir():
        raise FormatError(f"{output} cannot be written: its folder does not exist.")
    with warnings.catch_warnings(action="ignore", category=VnakitWarning):
        result = network_of(steps.apply(made_up_sweep(steps.calibration.f, len(steps.calibration.ports))))
    if output is not None:
        n, suffix = result.nports, output.suffix.lower()
        if suffix not in (f".s{n}p", ".ts", ".txt", ".csv"):
            raise FormatError(f"{output}: end the name in .s{n}p or .ts for Touchstone, or in .csv.")


def acquire_for(
    calibration: Calibration, vna: Analyzer, *, progress: Callable[[float, float], None] | None = None
) -> RawSweep:
    """Set the analyser as it was for the calibration, and sweep. Refuses another instrument."""
    own, other = calibration.identity, vna.identity
    if own is not None and (own.model, own.serial) != (other.model, other.serial):
        raise CalibrationError(f"The calibration is of {own}, but this is {other}. Calibrate this instrument.")
    vna.configure(sweep_for(calibration))
    return vna.acquire(progress=progress)
