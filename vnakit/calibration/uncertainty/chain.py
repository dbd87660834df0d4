"""The whole way from the standards to the DUT, as one function of changes to the numbers that go into it.

It runs the same solvers, corrections and de-embedding as the result itself, so no method needs a derivation.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.calibration.adjustments import Adjustment, adjust
from vnakit.calibration.correction import Correction, arrange
from vnakit.calibration.methods import find_method
from vnakit.calibration.models import ErrorModel, OnePath, take
from vnakit.calibration.prepare import prepare
from vnakit.calibration.problem import Method, Problem, Reading, Solution
from vnakit.calibration.recipe import REFLECTS, Measurement, Standard, ports_of
from vnakit.deembedding.algebra import add_placed
from vnakit.deembedding.fixtures import deembed
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, matrices
from vnakit.network.grid import per_port
from vnakit.network.network import Network, as_impedances

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

# What is added to each number: by the object that holds it, then by that object's own name for it.
Changes = Mapping[object, Mapping[Hashable, Any]]
_THRU = np.array([[[0, 1], [1, 0]]], dtype=complex)


@dataclass(frozen=True, eq=False)
class Step:
    """One tier's correction of one measurement."""

    tier: Tier
    correction: Correction

    @cached_property
    def _nominal(self) -> ErrorModel:
        return self.correction.fit(self.tier.model)[0]

    def correct(self, ratios: Complex, solved: Mapping[Tier, Solution]) -> Complex:
        model = self.correction.fit(solved[self.tier].model)[0] if self.tier in solved else self._nominal
        return model.correct(ratios)


@dataclass(frozen=True, eq=False)
class Capture:
    """One connection of a standard or the DUT, and its sweep. It takes these changes:

        "noise"                    (F, m, m) to the raw ratios
        "device"                   (F, n, n) to the device's own S-parameters
        ("contact", index, pass)   (F, 2, 2) to an ideal thru between one port and the device

    Attributes:
        raw: The ratios as recorded, at the analyser's `raw_ports`.
        earlier: The tiers that correct them before their own calibration sees them.
        ports: Those of `raw_ports` that their own calibration sees.
        model, device: The errors and the S-parameters that explain them.
        turned: Whether the second column is a second pass, with the device turned round.
    """

    f: Real
    raw: Complex
    raw_ports: tuple[int, ...]
    earlier: Sequence[Step]
    ports: tuple[int, ...]
    model: ErrorModel
    device: Complex
    turned: bool = False

    @cached_property
    def _expected(self) -> Complex:
        return self._measure({})

    def ratios(self, changes: Changes, solved: Mapping[Tier, Solution]) -> Complex:
        """Return what its calibration is given."""
        own = changes.get(self, {})
        ratios = self.raw + own["noise"] if "noise" in own else self.raw
        for step in self.earlier:
            ratios = step.correct(ratios, solved)
        ratios = take(ratios, [self.raw_ports.index(port) for port in self.ports])
        return ratios + (self._measure(own) - self._expected) if own.keys() - {"noise"} else ratios

    def _measure(self, own: Mapping[Hashable, Any]) -> Complex:
        device = self.device + own.get("device", 0)
        forward = self.model.measure(self._connected(device, own, 0))
        if not self.turned:
            return forward
        back = self.model.measure(self._connected(device[:, ::-1, ::-1], own, 1))
        return matrices([[forward[:, 0, 0], back[:, 1, 0]], [forward[:, 1, 0], back[:, 0, 0]]])

    def _connected(self, device: Complex, own: Mapping[Hashable, Any], which_pass: int) -> Complex:
        contacts = [
            ([k], _THRU + own[key]) for k in range(len(self.ports)) if (key := ("contact", k, which_pass)) in own
        ]
        return add_placed(device, contacts) if contacts else device


class Tier:
    """A calibration that can be solved again. Besides those of its `captures`, it takes these changes:

    ("actual", k), ("length", k)               to reading k
    "switch", ("option", name)                 to the problem
    ("fixture", k, port), ("shift", k, name)   to adjustment k
    """

    def __init__(self, calibration: Calibration) -> None:
        recipe = calibration.recipe
        self.calibration = calibration
        self.first = Tier(recipe.first_tier) if recipe and recipe.first_tier else None
        self.captures: list[Capture] = []
        self.solution = Solution(calibration.model, calibration.details)
        self.model = calibration.model
        if recipe is not None:
            self.method = find_method(recipe.method)
            self.problem = prepare(recipe, self.method)[0]
            self.solution = self.method.solve(self.problem)
            self.model = self._adjusted(self.solution, {}).model
            self.captures = list(map(self._capture, recipe.standards, self.problem.readings))
            self._steady = _with_choices_fixed(self.problem, self.method, self.solution, self.captures)

    @property
    def tiers(self) -> list[Tier]:
        """This one and those that it builds on, the first first."""
        return [*(self.first.tiers if self.first else []), self]

    def steps(
        self, raw: Measurement, reverse: Measurement | None, ports: Sequence[int] | None, interpolate: bool
    ) -> list[Step]:
        """Return the corrections that `Calibration.correct` applies, in order."""
        step = Step(self, arrange(self.calibration, raw, reverse, ports, interpolate))
        if self.first is None or _is_corrected(raw):
            return [step]
        chosen = [self.calibration.ports[k] for k in step.correction.indices]
        return [*self.first.steps(raw, reverse, chosen, interpolate), step]

    def reads_definition(self, reading: Reading) -> bool:
        """Whether the solver takes a standard to be its definition: not solved for, assumed, or set by options."""
        by_options = reading.kind == "load" and "load_resistance" in self.method.options
        return not (by_options or reading.kind in self.method.unknown or "length" in self.method.keys)

    def _capture(self, standard: Standard, reading: Reading) -> Capture:
        model, raw, ports = self.solution.plain or self.solution.model, standard.raw, reading.ports
        if ports != self.problem.ports:
            model = model.select(self.problem.indices(ports))
        device = reading.actual if self.reads_definition(reading) else model.correct(reading.measured)
        if self.first is None or raw is None or _is_corrected(raw):
            return Capture(self.problem.f, reading.measured, ports, (), ports, model, device)
        small = isinstance(raw, Network) and raw.nports == len(standard.ports)
        covered = ports if small else tuple(port for port in ports_of(raw) if port in self.first.calibration.ports)
        earlier = self.first.steps(raw, None, covered, False)
        return Capture(self.problem.f, earlier[0].correction.raw, covered, earlier, ports, model, device)

    def solve(self, changes: Changes, solved: Mapping[Tier, Solution]) -> Solution | None:
        """Return the adjusted solution, or None if the changes do not touch it."""
        own = changes.get(self, {})
        if not (own or solved or any(capture in changes for capture in self.captures)):
            return None
        problem = self._steady
        readings = []
        for k, (reading, capture) in enumerate(zip(problem.readings, self.captures, strict=True)):
            if capture in changes or solved:
                reading = reading.replace(measured=capture.ratios(changes, solved))
            if ("actual", k) in own:
                reading = reading.replace(actual=reading.actual + own["actual", k])
            if ("length", k) in own:
                reading = reading.replace(length=(reading.length or 0.0) + float(own["length", k]))
            readings.append(reading)
        options = dict(problem.options)
        for name in self.method.options:
            if ("option", name) in own:
                options[name] = np.add(
                    options.get(name, 0.0 if name == "load_inductance" else problem.z0), own["option", name]
                )
        switch = problem.switch + own["switch"] if "switch" in own else problem.switch
        solution = self.method.solve(problem.replace(readings=tuple(readings), switch=switch, options=options))
        return self._adjusted(solution, own)

    def _adjusted(self, solution: Solution, own: Mapping[Hashable, Any]) -> Solution:
        if not self.calibration.adjustments:
            return solution
        f, ports, model = self.problem.f, self.problem.ports, solution.model
        z0 = as_impedances(self.problem.z0, len(f), len(ports))
        for k, adjustment in enumerate(self.calibration.adjustments):
            arguments = dict(adjustment.arguments)
            if adjustment.operation == "shift_planes":
                arguments = self.moved_shift(arguments, own, k, solution, f, len(ports))
            elif adjustment.operation == "absorb":
                fixtures = arguments["fixtures"].items()
                arguments["fixtures"] = {p: _changed(fixture, own.get(("fixture", k, p))) for p, fixture in fixtures}
            changed = Adjustment(adjustment.operation, arguments)
            model, z0 = adjust(model, z0, changed, f, ports, solution.details, self.problem.z0)
        return Solution(model, solution.details)

    def moved_shift(
        self, shift: Mapping[str, Any], own: Mapping[Hashable, Any], k: int, solution: Solution, f: Real, nports: int
    ) -> dict[str, Any]:
        """Return the arguments of a plane shift, changed. A γ that is this calibration's own changes with it."""
        moved = dict(shift)
        if "gamma" in solution.details and np.array_equal(shift.get("gamma", ()), self.calibration.gamma):
            moved["gamma"] = solution.details["gamma"]
        for name in ("delay", "length", "loss"):
            if (change := own.get(("shift", k, name))) is not None:
                stated = 0.0 if shift.get(name) is None else shift[name]
                moved[name] = per_port(stated, len(f), nports, name).real + change
        return moved


def _is_corrected(raw: Measurement) -> bool:
    return isinstance(raw, Network) and raw.corrected


def _changed(network: Network, change: Complex | None) -> Network:
    return network if change is None else network.replace(s=network.s + change, noise=None)


def _with_choices_fixed(problem: Problem, method: Method, solution: Solution, captures: Sequence[Capture]) -> Problem:
    """Return the problem with its own answers as its estimates, so that no change makes it take another root."""
    if "load_inductance" in solution.details:
        # Fitting it again would couple the frequencies, whose correlation no input states.
        problem = problem.replace(options={**problem.options, "load_inductance": solution.details["load_inductance"]})
    guessed = [kind for kind in method.unknown if kind in REFLECTS or kind == "thru"]
    if not guessed:
        return problem
    fixed = problem.replace(
        readings=tuple(
            reading.replace(actual=capture.device, defined=True, offset=None) if reading.kind in guessed else reading
            for reading, capture in zip(problem.readings, captures, strict=True)
        )
    )
    # Estimates also tell a solver which reflect is which, and the answers may not.
    try:
        again = method.solve(fixed).model.terms
    except CalibrationError:
        return problem
    return fixed if all(np.allclose(again[name], term) for name, term in solution.model.terms.items()) else problem


class Chain:
    """A DUT's S-parameters as a function of changes. It takes "left", "right" and ("shift", 0, name) itself."""

    def __init__(
        self,
        calibration: Calibration,
        steps_of: tuple[Measurement, Measurement | None, Sequence[int] | None, bool],
        corrected: Network,
        fixtures: Mapping[str, Network],
        shift: Mapping[str, Any] | None,
    ) -> None:
        self.tier = Tier(calibration)
        self.corrected, self.fixtures, self.shift = corrected, fixtures, shift
        self.measurements = [each for each in steps_of[:2] if each is not None]
        steps = self.tier.steps(*steps_of)
        self._last, last = steps[-1], steps[-1].correction
        ports = tuple(calibration.ports[k] for k in last.indices)
        model = last.fit(self.tier.solution.model)[0]
        turned = isinstance(model, OnePath) and not last.forward_only
        raw = steps[0].correction.raw
        self.dut = Capture(last.f, raw, ports, steps[:-1], ports, model, model.correct(last.raw), turned)
        self.raw_is_turned = not steps[0].correction.forward_only

    @property
    def corrects_fully(self) -> bool:
        return self.dut.model.caveat is None

    @property
    def chooses_roots(self) -> bool:
        return any(tier.captures and tier.method.unknown for tier in self.tier.tiers)

    def __call__(self, changes: Changes) -> Complex:
        solved: dict[Tier, Solution] = {}
        for tier in self.tier.tiers:
            if tier.captures and (solution := tier.solve(changes, solved)) is not None:
                solved[tier] = solution
        s = self._last.correct(self.dut.ratios(changes, solved), solved)
        if not (self.fixtures or self.shift):
            return s
        own, network = changes.get(self, {}), self.corrected.replace(s=s)
        if self.fixtures:
            left, right = (
                _changed(self.fixtures[side], own.get(side)) if side in self.fixtures else None
                for side in ("left", "right")
            )
            network = deembed(network, left, right, passive=False)
        if self.shift:
            solution = solved.get(self.tier, self.tier.solution)
            network = network.shift_planes(
                **self.tier.moved_shift(self.shift, own, 0, solution, network.f, network.nports)
            )
        return network.s
