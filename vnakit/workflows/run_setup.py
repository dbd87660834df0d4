"""All that can be found wrong with a plan before the first DUT is connected."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from vnakit.acquisition.raw import Identity
from vnakit.acquisition.sweep import Sweep
from vnakit.archive import codec
from vnakit.archive.processing import Processing
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.uncertainty.propagation import require_inputs
from vnakit.calibration.uncertainty.result import network_of
from vnakit.errors import CalibrationError, VnakitError, VnakitWarning, warn
from vnakit.network.grid import grid_mismatch
from vnakit.network.labels import find_parameter
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency
from vnakit.workflows.measure import made_up_sweep, sweep_for
from vnakit.workflows.plan import Plan, devices, metadata_of
from vnakit.workflows.recipe_file import located
from vnakit.workflows.run_history import fingerprint

_MAY_LEAVE_ZEROS = {
    "one-path": "unless the DUT is turned round. Set both_ways = true",
    "response": "without a standard for it. Calibrate with one",
}
_NO_RIPPLE_DB = 3  # a smaller limit above 0 dB may be a test of stability, with room for ripple


def uncertainty_of(plan: Plan) -> bool | Mapping[str, Any]:
    """A guard band asks for the uncertainty, whether or not the plan does."""
    return plan.uncertainty or any(limit.guard_band for limit in plan.limits)


def planned_sweep(plan: Plan, calibration: Calibration) -> Sweep:
    """What the plan's own sweep leaves open is as it was for the calibration."""
    if plan.sweep is None:
        return sweep_for(calibration)
    own = calibration.sweep
    left_open = [key for key in ("if_bandwidth", "power") if own and getattr(plan.sweep, key) is None]
    return plan.sweep.replace(ports=plan.sweep.ports or calibration.ports, **{k: getattr(own, k) for k in left_open})


def mismatches(calibration: Calibration, sweep: Sweep, identity: Identity | None = None) -> list[str]:
    """Return each way in which a set-up is known to differ from that of the calibration."""
    found = []
    own = calibration.identity
    if own and identity and (own.model, own.serial) != (identity.model, identity.serial):
        found.append(f"it is of {own}, and this is {identity}")
    if not _on_grid_of(calibration, sweep):
        found.append(f"it has {describe_grid(calibration.f)}, and the sweep has other frequencies: {sweep}")
    formats: dict[str, Callable[[float], str]] = {
        "if_bandwidth": lambda value: f"an IF bandwidth of {format_frequency(value)}",
        "power": lambda value: f"a power of {value:g} dBm",
        "averages": lambda value: f"averages = {value}",
    }
    for key, as_text in formats.items():
        then, now = getattr(calibration.sweep, key, None), getattr(sweep, key)
        if then is not None and now is not None and not math.isclose(then, now, rel_tol=1e-6, abs_tol=1e-6):
            found.append(f"it was made with {as_text(then)}, and the sweep has {as_text(now)}")
    return found


def _on_grid_of(calibration: Calibration, sweep: Sweep) -> bool:
    """An instrument may round each point, and then the same settings give the same rounded points."""
    same_settings = calibration.sweep is not None and not grid_mismatch(calibration.sweep.f, sweep.f)
    return same_settings or not grid_mismatch(calibration.f, sweep.f)


def refuse_mismatches(found: Sequence[str], allowed: bool) -> None:
    if found and not allowed:
        raise CalibrationError(
            f"The calibration does not fit: {'; '.join(found)}. Calibrate this set-up, or to use it all the same, "
            "add --allow-mismatch (allow_mismatch=True)."
        )


def doubts_about(calibration: Calibration, sweep: Sweep, identity: Identity, allowed: bool) -> tuple[str, ...]:
    """Refuse a set-up that is not the calibration's, or else return the warnings to keep with each sweep."""
    found = mismatches(calibration, sweep, identity)
    refuse_mismatches(found, allowed)
    doubts = [f"The calibration does not fit: {'; '.join(found)}."] if found else []
    if calibration.identity is None:
        doubts.append("The calibration does not say which instrument it is of, so that could not be checked.")
    return tuple(map(warn, doubts))


def rehearse(plan: Plan, calibration: Calibration, sweep: Sweep) -> None:
    """Take made-up data through each step that a sweep will go through."""
    if plan.both_ways and calibration.method != "one-path":
        raise VnakitError("both_ways is for a one-path calibration; this one measures both directions itself.")
    for dut in devices(plan):
        with located(f"The metadata of {dut.name!r}"):
            codec.encode(metadata_of(plan, dut))
    if wanted := uncertainty_of(plan):
        certified = {side: fixture for side, fixture in _fixtures(plan).items() if hasattr(fixture, "covariance")}
        require_inputs(calibration, certified | dict(wanted if isinstance(wanted, Mapping) else {}))
    if unswept := {*(plan.ports or calibration.ports)} - {*(sweep.ports or calibration.ports)}:
        raise VnakitError(f"Port {min(unswept)} is not swept. The sweep has ports {list(sweep.ports or ())}.")
    raw = made_up_sweep(calibration.f if _on_grid_of(calibration, sweep) else sweep.f, len(calibration.ports))
    reverse = raw if plan.both_ways else None
    with warnings.catch_warnings(action="ignore", category=VnakitWarning):
        steps = Processing(calibration, plan.ports, shift=plan.shift, interpolate=plan.interpolate)
        dut_result = network_of(steps.changed(_fixtures(plan)).apply(raw, reverse))
        for limit in plan.limits:
            dataclasses.replace(limit, guard_band=None).check(dut_result)
        if calibration.method in _MAY_LEAVE_ZEROS:
            _refuse_unmeasured(plan, network_of(steps.apply(raw, reverse)), calibration.method)
        if plan.check is not None:
            with located(f"The check standard {plan.check.name!r}"):
                reading = calibration.correct(raw, ports=plan.check.ports, interpolate=plan.interpolate)
                comparable(plan.check.reference or reading, reading, plan.interpolate)


def _fixtures(plan: Plan) -> dict[str, Any]:
    return {"left": plan.left, "right": plan.right}


def _refuse_unmeasured(plan: Plan, corrected: Network, method: str) -> None:
    """What a calibration cannot give is set to zero, which would meet any upper limit."""
    for limit in plan.limits:
        row, column = find_parameter(limit.parameter, (), corrected.nports)
        if not corrected.s[:, row, column].any():
            raise VnakitError(
                f"A {method} calibration does not measure {limit.parameter} {_MAY_LEAVE_ZEROS[method]}, or leave that "
                "limit out."
            )


def doubt_limits(plan: Plan, calibration: Calibration) -> None:
    """A data sheet gives return loss as a positive number, and as an upper limit that passes every DUT."""
    for limit in plan.limits:
        row, column = find_parameter(limit.parameter, (), len(plan.ports or calibration.ports))
        if row == column and limit.quantity == "db" and limit.min is None and np.min(limit.max or 0) >= _NO_RIPPLE_DB:
            warn(f"Every passive DUT meets the limit {limit}. If that is a return loss, make it negative.")


def comparable(reference: Network, reading: Network, interpolate: bool) -> Network:
    """Return a check standard's reference on the grid and impedances of its reading."""
    if reference.nports != reading.nports:
        raise VnakitError(
            f"Its reference is a {reference.nports}-port, but it reads as a {reading.nports}-port. Give its ports."
        )
    if mismatch := grid_mismatch(reference.f, reading.f):
        if not interpolate:
            raise VnakitError(f"Its reference is on another grid: {mismatch}. To allow that, set interpolate = true.")
        reference = reference.interpolate(reading.f)
    return reference.renormalize(reading.z0, wave_definition=reading.wave_definition)


def plan_settings(plan: Plan, calibration: Calibration) -> dict[str, str]:
    """Return a fingerprint of each part of a plan on which a DUT's result or verdict depends."""
    uncertainty = uncertainty_of(plan)
    parts = {
        "calibration": [calibration.f, calibration.z0, dict(calibration.model.terms)],
        "fixtures": [_numbers_of(fixture) for fixture in _fixtures(plan).values()],
        "shift": dict(sorted((plan.shift or {}).items())),
        "ports": list(plan.ports or calibration.ports),
        "both_ways": plan.both_ways,
        "limits": sorted(repr(dataclasses.replace(limit, name="")) for limit in plan.limits),
        "uncertainty": _plain(uncertainty),
    }
    return {key: fingerprint(value) for key, value in parts.items()}


def _numbers_of(fixture: Any) -> list[Any] | None:
    if hasattr(fixture, "covariance"):
        return [_numbers_of(fixture.network), fixture.covariance]
    return None if fixture is None else [fixture.f, fixture.s, fixture.z0]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, Network | type):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(value[key]) for key in sorted(value, key=str)}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def bench_settings(sweep: Sweep, identity: Identity) -> dict[str, str]:
    return {
        "instrument": fingerprint([identity.model, identity.serial]),
        "sweep": fingerprint([sweep.f, sweep.if_bandwidth, sweep.power, sweep.averages]),
    }
