"""`Calibration.propagate`: a corrected measurement with its uncertainty."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vnakit.calibration.certificates import Certificate
from vnakit.calibration.recipe import Measurement, Recipe
from vnakit.calibration.uncertainty import bench, engines
from vnakit.calibration.uncertainty.chain import Chain, Tier
from vnakit.calibration.uncertainty.declared import OPTION_UNITS, Table, recipe_inputs
from vnakit.calibration.uncertainty.result import UncertainNetwork, variances_of
from vnakit.calibration.uncertainty.sources import Inputs
from vnakit.calibration.uncertainty.standards import StandardSources, add_option_sources
from vnakit.deembedding.fixtures import deembed, on_grid_of
from vnakit.errors import CalibrationError, VnakitWarning, suggest, warn
from vnakit.network.arrays import Complex, Real, not_finite
from vnakit.network.network import Network
from vnakit.units import describe_bands

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

Fixture = Network | Certificate | UncertainNetwork

_NOTHING = (
    "There is nothing to propagate: no uncertainty above zero is declared for a standard, in the kit or in the recipe, "
    "and vnakit assumes none. Give a standard `uncertainty = 0.002`, say, or state the noise in [uncertainty]."
)
_SHIFT_KEYS = ("delay", "loss", "loss_frequency", "length", "gamma")
# What a later tier takes over, as belonging to the analyser and not to a plane.
_INHERITED = ("noise", "dut_noise", "drift")
_FEWEST_DRAWS = 100
# A contribution below this is the rounding error of the finite differences.
_NO_EFFECT = 1e-9
# Beyond this standard uncertainty, relative to full reflection or to a gain, first order is no longer enough.
_NONLINEAR = 0.2


class NothingToPropagate(CalibrationError):
    """No input is declared."""


class Request(NamedTuple):
    """A measurement, and what is to be done with it. The fields are the arguments of `Calibration.propagate`."""

    raw: Measurement
    reverse: Measurement | None
    ports: Sequence[int] | None
    interpolate: bool
    left: Fixture | None
    right: Fixture | None
    shift: Mapping[str, Any] | None
    passive: bool | None


def propagate(
    calibration: Calibration,
    request: Request,
    uncertainty: Mapping[str, Any] | None,
    draws: int | None,
    seed: int | None,
    progress: engines.Progress,
) -> UncertainNetwork:
    raw, reverse, ports, interpolate, left, right, shift, passive = request
    _check_options(shift, draws, seed)
    given = {side: fixture for side, fixture in (("left", left), ("right", right)) if fixture is not None}
    certified = {side: each for side, each in given.items() if isinstance(each, Certificate | UncertainNetwork)}
    extra = (recipe_inputs(certified) or {}) | (recipe_inputs(uncertainty) or {})
    fixtures = {
        side: each.network if isinstance(each, Certificate | UncertainNetwork) else each for side, each in given.items()
    }
    network = corrected = calibration.correct(raw, reverse, ports=ports, interpolate=interpolate)
    if fixtures:
        network = deembed(
            network, fixtures.get("left"), fixtures.get("right"), passive=passive, interpolate=interpolate
        )
    if shift:
        network = network.shift_planes(**shift)

    # Every doubt about the data has been raised above.
    with warnings.catch_warnings(action="ignore", category=VnakitWarning), np.errstate(all="ignore"):
        fixtures = {side: on_grid_of(corrected, fixture, side, interpolate) for side, fixture in fixtures.items()}
        chain = Chain(calibration, (raw, reverse, ports, interpolate), corrected, fixtures, shift)
        inputs = _inputs(chain, extra)
        covariance, variances = engines.linear(chain, inputs.sources, None if draws else progress)
        if draws:
            first_order = covariance
            covariance, bias = engines.monte_carlo(chain, inputs.sources, draws, seed, progress)
            inputs.notes.append(_comparison(first_order, covariance, bias))
    if (failed := not_finite(covariance)).any():
        raise CalibrationError(
            f"The uncertainty is not finite at {describe_bands(network.f, failed)}: the calibration is singular there. "
            "Leave out those frequencies."
        )
    budget = {name: np.sqrt(variance) for name, variance in variances.items() if variance.max() > _NO_EFFECT**2}
    budget = dict(sorted(budget.items(), key=lambda item: -np.square(item[1]).sum()))
    if not chain.corrects_fully:
        inputs.notes.append("The errors that this kind of calibration leaves uncorrected are not counted.")
    notes = _notes(inputs, [name for name in variances if name not in budget])
    if doubts := [
        doubt for doubt in (*dict.fromkeys(inputs.doubts), _doubt(network, covariance, notes, draws)) if doubt
    ]:
        network = network.replace(warnings=(*network.warnings, *map(warn, doubts)))
    return UncertainNetwork(network, covariance, budget, notes, draws)


def require_inputs(calibration: Calibration, uncertainty: Mapping[str, Any] | None = None) -> None:
    """Raise what `propagate` would if there is nothing to propagate, before anything has been measured."""
    with warnings.catch_warnings(action="ignore", category=VnakitWarning):
        tiers = Tier(calibration).tiers
        inputs = Inputs()
        table: Table = {}
        for tier in tiers:
            table = _table_of(tier, table, recipe_inputs(uncertainty) or {} if tier is tiers[-1] else {})
            _add_tier(tier, table, inputs)
    if not (inputs.sources or table):
        raise NothingToPropagate(" ".join([_NOTHING, *inputs.notes]))


def _check_options(shift: Mapping[str, Any] | None, draws: int | None, seed: int | None) -> None:
    if not isinstance(shift, Mapping | None):
        raise CalibrationError("shift holds the arguments of Network.shift_planes, such as {'delay': [12e-12, 0]}.")
    for key in shift or {}:
        if key not in _SHIFT_KEYS:
            raise CalibrationError(f"A plane shift has no {key!r}. {suggest(key, _SHIFT_KEYS)}")
    if draws is not None and not (isinstance(draws, int | np.integer) and draws >= _FEWEST_DRAWS):
        raise CalibrationError(f"Monte Carlo takes a whole number of draws, {_FEWEST_DRAWS} or more, not {draws!r}.")
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise CalibrationError(f"The seed is a whole number from 0, or None for other draws each time; not {seed!r}.")


def _table_of(tier: Tier, earlier: Table, extra: Table) -> Table:
    recipe = tier.calibration.recipe
    inherited = {key: earlier[key] for key in _INHERITED if key in earlier}
    return inherited | (recipe_inputs(recipe and recipe.uncertainty) or {}) | extra


def _inputs(chain: Chain, extra: Table) -> Inputs:
    inputs = Inputs()
    table: Table = {}
    for tier in chain.tier.tiers:
        last = tier is chain.tier
        table = _table_of(tier, table, extra if last else {})
        _add_tier(tier, table, inputs)
        bench.add_shift(tier, chain if last else None, table, inputs)
        if not last:
            inputs.sources = [source._replace(name=f"{source.name} (first tier)") for source in inputs.sources]
            inputs.missing = ["the first tier"] * (not inputs.sources)
    bench.add_sweep_of_dut(chain, table, inputs)
    bench.add_fixtures(chain, table, inputs)
    if not inputs.sources:
        raise NothingToPropagate(" ".join([_NOTHING, *inputs.notes]))
    return inputs


def _add_tier(tier: Tier, table: Table, inputs: Inputs) -> None:
    recipe: Recipe | None = tier.calibration.recipe
    bench.add_absorbed_fixtures(tier, table, inputs)
    if recipe is None:
        inputs.notes.append("The error terms were imported without their standards, so they count as exact.")
        for key in table.keys() & {"switch_terms", *OPTION_UNITS}:
            inputs.unused(key, "imported error terms cannot be solved again")
        return
    if recipe.second_tier and tier.first is None:
        inputs.missing.append("the first tier")
    StandardSources(tier, recipe, inputs).collect()
    add_option_sources(tier, table, inputs)
    bench.add_sweeps_of_standards(tier, recipe, table, inputs)


def _notes(inputs: Inputs, ineffective: Sequence[str]) -> tuple[str, ...]:
    notes = list(inputs.notes)
    if ineffective:
        notes.append(f"Declared, but without effect on this result: {'; '.join(ineffective)}.")
    if inputs.missing:
        notes.append(f"Not declared, so not counted: {'; '.join(dict.fromkeys(inputs.missing))}.")
    return tuple(dict.fromkeys(notes))


def _comparison(first_order: Real, sampled: Real, bias: Complex) -> str:
    linear, drawn = (np.sqrt(np.maximum(variances_of(each), _NO_EFFECT**2)) for each in (first_order, sampled))
    return (
        f"The budget is linear, and its sum is within {100 * abs(linear / drawn - 1).max():.1f} % of Monte Carlo. The "
        f"mean of the draws is within {(abs(bias) / drawn).max():.2f} standard uncertainties of the result."
    )


def _doubt(network: Network, covariance: Real, notes: Sequence[str], draws: int | None) -> str | None:
    spread = np.sqrt(np.maximum(variances_of(covariance), 0))
    if spread.max() <= _NO_EFFECT:
        return " ".join(["The uncertainty comes out as zero, since no declared input affects this result.", *notes])
    large = (spread / np.maximum(1, abs(network.s))).max(axis=(1, 2)) > _NONLINEAR
    if large.any():
        remedy = (
            "its intervals are rough" if draws else "first order may understate it. Check with Monte Carlo (draws=)"
        )
        return f"The uncertainty is so large at {describe_bands(network.f, large)} that {remedy}."
    return None
