"""Comparing the settings that an instrument took with those asked for."""

import math
from typing import NamedTuple

import numpy as np

from vnakit.acquisition.sweep import Segment, Sweep
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Real
from vnakit.network.grid import grid_mismatch
from vnakit.units import describe_grid, format_frequency

POWER_TOLERANCE = 1e-4  # dB: the rounding of a reply, not of a setting


class Readback(NamedTuple):
    """The settings as the instrument reports them. None is one that it does not have."""

    f: Real
    if_bandwidth: float | None = None
    power: float | None = None


def refuse_raised_power(asked: float | None, actual: float | None, model: str) -> None:
    if asked is not None and actual is not None and actual > asked + POWER_TOLERANCE:
        raise InstrumentError(
            f"The {model} would drive {actual:g} dBm, above the {asked:g} dBm asked for, so nothing is measured. "
            f"Ask for {actual:g} dBm if the DUT can take it, or add an attenuator."
        )


def sweep_as_set(asked: Sweep, readback: Readback, model: str) -> Sweep:
    """Return the sweep that the instrument will run, or refuse one that is of no use."""
    f = readback.f
    refuse_raised_power(asked.power, readback.power, model)
    if not (len(f) and np.isfinite(f).all() and f[0] > 0 and (np.diff(f) > 0).all()):
        raise InstrumentError(
            f"Asked for {describe_grid(asked.f)}, the {model} set {len(f)} frequencies that do not rise. "
            "Keep the sweep within its range, with two or more points that it can tell apart."
        )
    counts = [segment.points for segment in asked.segments] if asked.kind == "segmented" else [len(f)]
    if sum(counts) != len(f):
        raise InstrumentError(
            f"Asked for segments of {asked.points} points in all, the {model} set {len(f)}. Use fewer points."
        )
    parts = np.split(f, np.cumsum(counts)[:-1])
    segments = tuple(Segment(part[0], part[-1], len(part)) for part in parts)
    return asked.replace(segments=segments, if_bandwidth=readback.if_bandwidth, power=readback.power)


def changes(asked: Sweep, actual: Sweep, f: Real, model: str) -> list[str]:
    """Return a sentence for each setting that the instrument clamped or rounded."""
    found = []
    if mismatch := grid_mismatch(f, asked.f):
        found.append(f"The {model} sweeps other frequencies than those asked for: {mismatch}.")
    wanted, got = asked.if_bandwidth, actual.if_bandwidth
    if wanted and got and not math.isclose(wanted, got, rel_tol=1e-6):
        found.append(f"The {model} set an IF bandwidth of {format_frequency(got)}, not {format_frequency(wanted)}.")
    if asked.power is not None and actual.power is not None and asked.power - actual.power > POWER_TOLERANCE:
        found.append(f"The {model} set a power of {actual.power:g} dBm, not {asked.power:g} dBm.")
    return found


def sweep_through(f: Real) -> Sweep:
    """Return the linear or log sweep that has these frequencies."""
    for kind in (Sweep.linear, Sweep.log):
        if not grid_mismatch(f, (sweep := kind(f[0], f[-1], len(f))).f):
            return sweep
    raise InstrumentError(
        f"The error terms ({describe_grid(f)}) are on neither a linear nor a log sweep. "
        "Call configure() with the sweep of the calibration first."
    )
