"""Matching a DUT's measurement to a calibration: its ports, its grid and its directions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.calibration import summary
from vnakit.calibration.models import EnhancedResponse, ErrorBoxes, ErrorModel, OnePath, Response, SixteenTerm, take
from vnakit.calibration.recipe import (
    Measurement,
    check_measurement,
    driving_ports,
    locate,
    name_ports,
    ports_of,
    ratios_of,
)
from vnakit.errors import CalibrationError, warn
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, diagonal, matrices
from vnakit.network.grid import grid_mismatch
from vnakit.network.interpolation import interpolate as interpolate_values
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration


@dataclass(frozen=True, eq=False)
class Correction:
    """A DUT's raw ratios, arranged for a calibration.

    Attributes:
        raw: (F, n, n) on the DUT's grid `f`. For a one-path calibration the second column is the reverse sweep's.
        indices: Which of the calibration's ports these are.
        calibration_f: The calibration's grid, if its terms must be interpolated.
    """

    f: Real
    raw: Complex
    indices: list[int]
    forward_only: bool
    calibration_f: Real | None
    warnings: tuple[str, ...]

    def fit(self, model: ErrorModel) -> tuple[ErrorModel, tuple[str, ...]]:
        """Return the model for these ports, directions and frequencies, and the warnings that this raised."""
        if self.indices != list(range(model.nports)):
            model = model.select(self.indices)
        if self.forward_only and isinstance(model, OnePath):
            model = EnhancedResponse(**model.terms)
        if self.calibration_f is None:
            return model, ()
        # An error box's own transmission is not smooth; the products in the twelve terms are.
        model = model.as_twelve_term() if isinstance(model, ErrorBoxes) else model
        sizes = [values[0].size for values in model.terms.values()]
        flat = np.concatenate([values.reshape(len(values), -1) for values in model.terms.values()], axis=1)
        moved, raised = interpolate_values(self.calibration_f, flat, self.f, name="The calibration")
        raised = raised or _doubt_aliasing(model)
        parts = zip(np.split(moved, np.cumsum(sizes)[:-1], axis=1), model.terms.values(), strict=True)
        return type(model)(*(np.asfortranarray(new.reshape(-1, *old.shape[1:])) for new, old in parts)), raised


def _doubt_aliasing(model: ErrorModel) -> tuple[str, ...]:
    """A cable delays, so a tracking whose phase climbs has most likely fallen by nearly a turn between points."""
    tracking = diagonal(model.t1) if isinstance(model, SixteenTerm) else model.terms["tracking"]
    if len(tracking) < 2 or np.median(np.angle(tracking[1:] * tracking[:-1].conj()), axis=0).max() < np.radians(20):
        return ()
    cause = "The calibration's points seem too far apart for its cables, so its interpolated phases may be far out."
    return (warn(f"{cause} Calibrate with a denser sweep, or with the DUT's."),)


def arrange(
    calibration: Calibration,
    raw: Measurement,
    reverse: Measurement | None,
    ports: Sequence[int] | None,
    interpolate: bool,
) -> Correction:
    """Check that a calibration fits a measurement, and return the measurement as the model needs it."""
    check_measurement(raw, "The measurement to correct")
    one_path = isinstance(calibration.model, OnePath)
    chosen = _chosen_ports(calibration, raw, ports)
    subject = ratios_of(raw).describe("The measurement")
    first_tier = calibration.recipe.first_tier if calibration.recipe else None
    if first_tier is not None:
        tiered = first_tier.correct(raw, reverse=reverse, ports=chosen, interpolate=interpolate)
        measured, doubts, reverse = tiered.s, tiered.warnings, None
    else:
        doubts = _check_origin(calibration, raw, subject)
        measured = take(ratios_of(raw).s, locate(raw, chosen, subject))
    if reverse is not None:
        if not one_path or len(chosen) != 2:
            raise CalibrationError("Only a one-path calibration of two ports takes a reverse sweep. Leave it out.")
        measured = _with_reverse(calibration, raw, reverse, measured)
        doubts += reverse.warnings
        taken_twice = isinstance(raw, RawSweep) and isinstance(reverse, RawSweep) and raw is not reverse
        if not taken_twice and np.array_equal(measured[:, :, 0], measured[:, ::-1, 1]):
            doubts += (warn("The forward and the reverse sweep are the same, so the DUT comes out symmetric."),)
    elif not one_path and not isinstance(calibration.model, Response):
        _require_all_directions(calibration, raw, measured, chosen, subject)
    mismatch = grid_mismatch(calibration.f, raw.f)
    if mismatch and not interpolate:
        raise CalibrationError(
            f"The calibration and {subject[0].lower()}{subject[1:]} are on different frequency grids: {mismatch}. "
            "Measure with the calibration's sweep, or ask for interpolation (interpolate=True, or --interpolate)."
        )
    indices = [calibration.ports.index(port) for port in chosen]
    return Correction(raw.f, measured, indices, reverse is None, calibration.f if mismatch else None, doubts)


def _chosen_ports(calibration: Calibration, raw: Measurement, ports: Sequence[int] | None) -> list[int]:
    own = calibration.ports
    if ports is not None:
        chosen = np.atleast_1d(ports).tolist()
    elif isinstance(raw, RawSweep) and len(own) > 1:
        chosen = list(raw.ports)
    elif len(own) == 1 or len(ports_of(raw)) == len(own):
        chosen = list(own)
    else:
        raise CalibrationError(
            f"{ratios_of(raw).describe('The measurement')} is a {len(ports_of(raw))}-port, but the calibration is of "
            f"{name_ports(own)}. Check the file, or say which ports to correct (ports=, or --port)."
        )
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(own):
        raise CalibrationError(f"The calibration is of {name_ports(own)}, so it cannot correct ports {chosen}.")
    return chosen


def _check_origin(calibration: Calibration, raw: Measurement, subject: str) -> tuple[str, ...]:
    second_tier = calibration.recipe is not None and calibration.recipe.second_tier
    if isinstance(raw, Network):
        if raw.corrected and not second_tier:
            raise CalibrationError(
                f"{subject} has been corrected already. Give the raw measurement, or use a second-tier calibration."
            )
        return (*raw.warnings, *_check_tier(calibration, raw, subject)) if second_tier else raw.warnings
    if second_tier and calibration.identity is None:
        raise CalibrationError(f"{subject} is raw, but this is a second tier. Correct it with the first tier first.")
    if calibration.identity is not None and not _same_instrument(calibration, raw):
        doubt = f"{subject} comes from {raw.identity}, but the calibration is of {calibration.identity}."
        return (*raw.warnings, warn(doubt))
    return raw.warnings


def _check_tier(calibration: Calibration, data: Network, subject: str) -> tuple[str, ...]:
    """A second tier holds only for data that was corrected as its standards were."""
    given = (standard.raw for standard in (calibration.recipe.standards if calibration.recipe else ()))
    standards = [raw for raw in given if isinstance(raw, Network)]
    own = summary.origin(calibration)[0]
    if own in data.comments and not any(own in standard.comments for standard in standards):
        raise CalibrationError(f"{subject} has been corrected by this second tier already. Give the first tier's data.")
    if standards and all(standard.corrected for standard in standards):
        if not data.corrected:
            return (warn(f"{subject} is not marked as corrected, as the second tier's standards were. Is it raw?"),)
        known = {z for standard in standards for z in standard.z0[0].round(6).tolist()}
        if other := [z for z in data.z0[0].round(6).tolist() if z not in known]:
            raise CalibrationError(
                f"{subject} refers to {other[0].real:g} ohm, but the second tier's standards referred to "
                f"{standards[0].z0[0, 0].real:g} ohm. Renormalise it first."
            )
    return ()


def _same_instrument(calibration: Calibration, raw: RawSweep) -> bool:
    own, other = calibration.identity, raw.identity
    return own is None or not other.model or (own.model, own.serial) == (other.model, other.serial)


def _with_reverse(calibration: Calibration, raw: Measurement, reverse: Measurement, forward: Complex) -> Complex:
    check_measurement(reverse, "The reverse sweep")
    subject = ratios_of(reverse).describe("The reverse sweep")
    _check_origin(calibration, reverse, subject)
    if not waves.same_impedance(calibration.z0[:, :1], calibration.z0[:, 1:]):
        raise CalibrationError(
            "A DUT that is turned round needs the same reference impedance on both ports. Correct it with a "
            "calibration that has, and renormalise the result."
        )
    if mismatch := grid_mismatch(raw.f, reverse.f):
        raise CalibrationError(f"The forward and the reverse sweep are on different frequency grids: {mismatch}.")
    turned = take(ratios_of(reverse).s, locate(reverse, calibration.ports, subject))
    return matrices([[forward[:, 0, 0], turned[:, 1, 0]], [forward[:, 1, 0], turned[:, 0, 0]]])


def _require_all_directions(
    calibration: Calibration, raw: Measurement, measured: Complex, chosen: list[int], subject: str
) -> None:
    idle = [port for port in chosen if port not in driving_ports(raw)] if isinstance(raw, RawSweep) else []
    if isinstance(raw, Network) and len(chosen) > 1 and not measured[0].any(axis=0).all():
        # Only on an analyser without directivity error can a driving port read nothing at all.
        matched = calibration.model.measure(np.zeros((len(calibration.f), *[len(calibration.ports)] * 2), complex))
        leaks = abs(matched).max(axis=(0, 1)) > 1e-9
        idle = [p for k, p in enumerate(chosen) if not measured[:, :, k].any() and leaks[calibration.ports.index(p)]]
    if idle:
        raise CalibrationError(
            f"{subject} has no sweep with {name_ports(idle)} driving, which this calibration needs. For an "
            "analyser with one source, use the one-path method."
        )
