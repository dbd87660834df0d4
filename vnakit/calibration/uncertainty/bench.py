"""The sources that lie in the measuring: noise, connections and drift, and what is removed afterwards."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vnakit.calibration.certificates import interpolate_covariance
from vnakit.calibration.recipe import REFLECTS, Recipe, name_ports
from vnakit.calibration.uncertainty.chain import Capture, Chain, Tier
from vnakit.calibration.uncertainty.declared import Table, noise_settings, repeatability_inputs
from vnakit.calibration.uncertainty.sources import Effect, Inputs, complex_basis, element_basis, figure_at, spread_basis
from vnakit.calibration.uncertainty.standards import table_of
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, squared_magnitude
from vnakit.network.network import Network

# Degrees of freedom of a variance from repeats. With the first a 95 % region holds 94.2 %, and with the second 92.5 %.
_WANTED_FREEDOM = 60
_LEAST_FREEDOM = 18
# The factor by which a sweep's settings may change its noise from that of the repeats without a warning.
_SAME_NOISE = 1.1
# Each is a change to an ideal thru whose first port faces the analyser. A contact is symmetric and reciprocal. Each
# tracking term is the product of one way out and one way back, which share its variance.
_CONTACT = {"reflection": complex_basis([[1, 0], [0, 1]]), "transmission": complex_basis([[0, 1], [1, 0]])}
_DRIFT = {
    "directivity": complex_basis([[1, 0], [0, 0]]),
    "match": complex_basis([[0, 0], [0, 1]]),
    "tracking": complex_basis([[0, 1], [0, 0]], [[0, 0], [1, 0]]) / np.sqrt(2),
}


def add_sweeps_of_standards(tier: Tier, recipe: Recipe, table: Table, inputs: Inputs) -> None:
    """Add each standard's noise and connections: its own figures, or else the recipe's, or else the kit's."""
    of_kit = recipe.kit and recipe.kit.repeatability and repeatability_inputs(recipe.kit.repeatability, None)
    for standard, capture in zip(recipe.standards, tier.captures, strict=True):
        own = table_of(standard)
        size = len(capture.raw_ports)
        # Only sixteen terms, or an earlier tier, look at what leaks between two reflects.
        apart = standard.kind in REFLECTS and tier.method.name != "sixteen-term" and not capture.earlier
        read = np.eye(size, dtype=bool) if apart else np.ones((size, size), dtype=bool)
        if noise := own.get("noise", table.get("noise")):
            effect = Effect(capture, "noise", element_basis(read), _noise(noise, capture, inputs))
            inputs.add("noise of the standards", effect)
            inputs.doubts += _unlike_repeats(noise, standard.raw, "standards")
        else:
            inputs.missing.append("noise of the standards")
        if contact := own.get("repeatability", table.get("repeatability", of_kit)):
            _add_contacts("connection of the standards", contact, capture, inputs)
        else:
            inputs.missing.append("connection of the standards")


def add_sweep_of_dut(chain: Chain, table: Table, inputs: Inputs) -> None:
    dut, size = chain.dut, len(chain.dut.ports)
    if noise := table.get("dut_noise", table.get("noise")):
        basis = element_basis(np.ones((size, size), dtype=bool))
        inputs.add(
            "noise of the DUT", Effect(dut, "noise", basis, _noise(noise, dut, inputs, turned=chain.raw_is_turned))
        )
        for measurement in chain.measurements:
            inputs.doubts += _unlike_repeats(noise, measurement, "DUT")
    else:
        inputs.missing.append("noise of the DUT")
    if contact := table.get("dut_repeatability", table.get("repeatability")):
        _add_contacts("connection of the DUT", contact, dut, inputs)
    else:
        inputs.missing.append("connection of the DUT")
    if not table.get("drift"):
        inputs.missing.append("drift")
    else:
        inputs.missing += [f"drift of the {part}" for part in _DRIFT if part not in table["drift"]]
    for part, figure in table.get("drift", {}).items():
        scale = figure_at(figure, dut.f, "drift")
        for k in range(size):
            passes = range(1 + dut.turned)
            inputs.add("drift", *(Effect(dut, ("contact", k, each), _DRIFT[part], scale) for each in passes))


def _add_contacts(name: str, figures: Table, capture: Capture, inputs: Inputs) -> None:
    inputs.missing += [f"{part} of the {name}" for part in _CONTACT if part not in figures]
    for part, figure in figures.items():
        scale = figure_at(figure, capture.f, "repeatability")
        for k, which_pass in np.ndindex(len(capture.ports), 1 + capture.turned):
            inputs.add(name, Effect(capture, ("contact", k, which_pass), _CONTACT[part], scale))


def _noise(noise: Table, capture: Capture, inputs: Inputs, *, turned: bool = False) -> Real:
    """Return the standard deviation of the real and of the imaginary part of each raw ratio."""
    variance = figure_at(noise.get("floor", 0.0), capture.f, "noise") ** 2
    if repeats := noise.get("repeats"):
        variance = interpolate_covariance(repeats["f"], _pooled(repeats, inputs), capture.f, "The repeats' noise")
        indices = _indices_in(repeats, capture.raw_ports)
        variance = variance[:, indices][:, :, indices]
        if turned:
            variance[:, :, 1] = variance[:, ::-1, 0]
        inputs.notes.append(
            f"Noise is the scatter of {repeats['sweeps']} repeats"
            + ("." if "trace" in noise else ", and is taken to be the same at any other level of signal.")
        )
    if "trace" in noise:
        variance = variance + figure_at(noise["trace"], capture.f, "noise") ** 2 * squared_magnitude(capture.raw)
    return np.sqrt(variance)


def _unlike_repeats(noise: Table, measurement: object, subject: str) -> list[str]:
    """Return the doubt, if the repeats were not taken as this measurement was."""
    repeats = noise.get("repeats", {})
    if repeats.get("corrected") and not getattr(measurement, "corrected", False):
        return [f"The repeats are corrected data, whose scatter is not the raw noise of the {subject}. Give raw ones."]
    theirs, ours = repeats.get("settings", {}), noise_settings(measurement)
    shared = theirs.keys() & ours.keys()
    ratio = _relative_noise(**{key: ours[key] for key in shared}) / _relative_noise(
        **{key: theirs[key] for key in shared}
    )
    if 1 / _SAME_NOISE <= ratio <= _SAME_NOISE:
        return []
    return [
        f"The repeats were taken with another IF bandwidth, power or averaging than the {subject}, so the noise of the "
        f"{subject} may be {'understated' if ratio > 1 else 'overstated'} {max(ratio, 1 / ratio):.3g} times. Take "
        "repeats with the same settings; dut_noise takes the DUT's own."
    ]


def _relative_noise(if_bandwidth: float = 1.0, power: float = 0.0, averages: float = 1.0) -> float:
    """Return what the noise floor of a ratio is proportional to."""
    return math.sqrt(if_bandwidth / averages / 10 ** (power / 10))


def _pooled(repeats: Mapping[str, Any], inputs: Inputs) -> Real:
    """Average the variance over neighbouring frequencies, at most a tenth of the sweep.

    That of a few sweeps at one frequency is itself so uncertain that 95 % regions would hold too little: 75 % with two.
    """
    variance, freedom = repeats["variance"], 2 * (repeats["sweeps"] - 1)
    reach = min(math.ceil(_WANTED_FREEDOM / freedom) // 2, len(variance) // 20)
    if freedom * (2 * reach + 1) < _LEAST_FREEDOM:
        inputs.doubts.append(
            f"{repeats['sweeps']} repeats of {len(variance)} points tell the noise only roughly, so intervals that it "
            "dominates are too narrow. Take ten or more sweeps."
        )
    padded = np.pad(variance, ((reach, reach), (0, 0), (0, 0)), mode="symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)


def _indices_in(repeats: Mapping[str, Any], ports: Sequence[int]) -> list[int]:
    size = repeats["variance"].shape[1]
    if size == 1:
        return [0] * len(ports)
    held = list(repeats["ports"]) or (sorted(ports) if size == len(ports) else list(range(1, size + 1)))
    if not set(ports) <= set(held):
        raise CalibrationError(
            f"The repeats are of {name_ports(held)}, so they do not tell the noise of a sweep of {name_ports(ports)}."
        )
    return [held.index(port) for port in ports]


def add_fixtures(chain: Chain, table: Table, inputs: Inputs) -> None:
    """Add the fixtures that are removed from the corrected DUT. The same data on both sides has the same error."""
    bases: dict[str, Complex] = {}
    for side in ("left", "right"):
        if side in chain.fixtures and side in table:
            bases[side] = spread_basis(table[side], chain.dut.f, chain.fixtures[side].nports, f"the {side} fixture")
        elif side in chain.fixtures:
            inputs.missing.append(f"the {side} fixture")
        elif side in table:
            inputs.unused(side, f"no {side} fixture is removed")
    if len(bases) == 2:
        left, right = chain.fixtures["left"], chain.fixtures["right"]
        if (mirrored := right == left.flip()) or right == left:
            shared = _mirrored(bases["right"]) if mirrored else bases["right"]
            inputs.add("both fixtures", Effect(chain, "left", bases["left"]), Effect(chain, "right", shared))
            return
    for side, basis in bases.items():
        inputs.add(f"{side} fixture", Effect(chain, side, basis))


def _mirrored(basis: Complex) -> Complex:
    """Reorder a fixture's variables, which go with its elements, to go with those of the fixture turned round."""
    size = basis.shape[2]
    return np.roll(basis.reshape(size, size, 2, -1), size // 2, axis=(0, 1)).reshape(basis.shape)


def add_absorbed_fixtures(tier: Tier, table: Table, inputs: Inputs) -> None:
    absorbed = [
        (("fixture", k, port), fixture)
        for k, adjustment in enumerate(tier.calibration.adjustments)
        for port, fixture in adjustment.arguments.get("fixtures", {}).items()
    ]
    if absorbed and not ("absorbed" in table and tier.captures):
        inputs.missing.append("the absorbed fixtures")
    if "absorbed" not in table:
        return
    if not (absorbed and tier.captures):
        inputs.unused("absorbed", "no fixture was absorbed into a calibration that has its standards")
        return
    basis = spread_basis(table["absorbed"], tier.calibration.f, 2, "the absorbed fixtures")
    # The same data has the same error, whichever of its ends faces the analyser.
    pieces: list[tuple[Network, list[Effect]]] = []
    for key, fixture in absorbed:
        for first, effects in pieces:
            if (same := fixture == first) or fixture == first.flip():
                effects.append(Effect(tier, key, basis if same else _mirrored(basis)))
                break
        else:
            pieces.append((fixture, [Effect(tier, key, basis)]))
    for _, effects in pieces:
        inputs.add("absorbed fixtures", *effects)


def add_shift(tier: Tier, chain: Chain | None, table: Table, inputs: Inputs) -> None:
    """Add the last plane shift: that of the result if there is one, or else the calibration's own last."""
    shifts: list[tuple[object, int, Mapping[str, Any], int]] = [
        (tier, k, adjustment.arguments, len(tier.calibration.ports))
        for k, adjustment in enumerate(tier.calibration.adjustments)
        if adjustment.operation == "shift_planes"
    ]
    if shifts and not tier.captures:
        inputs.missing.append("the plane shift of the imported terms")
        shifts = []
    if chain is not None and chain.shift:
        shifts.append((chain, 0, chain.shift, len(chain.dut.ports)))
    if not shifts:
        if table.get("shift"):
            inputs.unused("shift", "no plane was shifted")
        return
    if not table.get("shift"):
        inputs.missing.append("the plane shift")
    elif len(shifts) > 1:
        inputs.missing.append("the plane shifts before the last")
    owner, k, arguments, nports = shifts[-1]
    along_lines = "gamma" in tier.solution.details and np.array_equal(
        arguments.get("gamma", ()), tier.calibration.gamma
    )
    if along_lines and not any(source.name.startswith("length of the line") for source in inputs.sources):
        inputs.missing.append("the length of the line")
    for name, size in table.get("shift", {}).items():
        if name == "length" and arguments.get("length") is None:
            inputs.unused("the length of the shift", "the planes were not shifted by a length. Give that of its delay")
        else:
            inputs.add("plane shift", Effect(owner, ("shift", k, name), size * np.eye(nports)[:, None, :]))
