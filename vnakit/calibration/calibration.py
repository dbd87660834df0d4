"""A solved calibration."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vnakit.acquisition.raw import Identity, RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.acquisition.terms import ErrorTerms
from vnakit.calibration import summary
from vnakit.calibration.adjustments import Adjustment, adjust
from vnakit.calibration.correction import arrange
from vnakit.calibration.definitions import reference_impedance
from vnakit.calibration.findings import Diagnostics
from vnakit.calibration.methods import find_method
from vnakit.calibration.models import ErrorBoxes, ErrorModel, OnePath, TwelveTerm
from vnakit.calibration.recipe import Measurement, Recipe, name_ports, ratios_of
from vnakit.calibration.roots import choose_transmission_signs
from vnakit.calibration.solving import solve_recipe
from vnakit.errors import CalibrationError, warn
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, compact, frozen, matrices
from vnakit.network.network import Network, as_impedances
from vnakit.network.noise import warn_dropped
from vnakit.units import DB_PER_NEPER, SPEED_OF_LIGHT, describe_grid

if TYPE_CHECKING:
    from vnakit.calibration.kits.kit import CalKit
    from vnakit.calibration.uncertainty.propagation import Fixture
    from vnakit.calibration.uncertainty.result import UncertainNetwork


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Error terms with all that produced them. It never changes: each adjustment returns a new calibration.

    Attributes:
        method: Such as "solt"; "imported" for terms that were solved elsewhere.
        f: (F,) frequencies in hertz.
        ports: The analyser's ports that it corrects.
        z0: (F, N) the reference impedances of corrected data.
        model: The error model, with the adjustments in it.
        recipe: The standards, kit and settings. None for imported terms.
        details: What else the method found, such as a line's `gamma`.
        reference: Where the planes are and what z0 means, if the standards' definitions do not say.
        adjustments: The plane shifts, fixtures and renormalisations since it was solved.
        time: When it was solved, in UTC.
    """

    method: str
    f: Real
    ports: tuple[int, ...]
    z0: Complex
    model: ErrorModel
    recipe: Recipe | None = None
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    details: Mapping[str, Any] = field(default_factory=dict)
    reference: str = ""
    adjustments: tuple[Adjustment, ...] = ()
    time: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        for values in (*self.model.terms.values(), *self.details.values()):
            if isinstance(values, np.ndarray):
                frozen(values)
        vars(self).update(z0=as_impedances(self.z0, len(self.f), len(self.ports)))

    @classmethod
    def solve(cls, recipe: Recipe) -> Calibration:
        """Solve a recipe whose standards are all measured."""
        problem, solution, diagnostics = solve_recipe(recipe)
        return cls(
            method=find_method(recipe.method).name,
            f=problem.f,
            ports=problem.ports,
            z0=np.array(problem.z0),
            model=solution.model,
            recipe=recipe,
            diagnostics=diagnostics,
            details=solution.details,
            reference=solution.reference,
        )

    @classmethod
    def from_error_terms(cls, terms: ErrorTerms, z0: ArrayLike = 50) -> Calibration:
        """Use terms that were solved elsewhere, such as those that `read_error_terms` takes from an analyser."""
        model = TwelveTerm(terms.leakage, terms.tracking, terms.match)
        return cls("imported", terms.f, terms.ports, np.asarray(z0), model)

    def correct(
        self,
        raw: Measurement,
        reverse: Measurement | None = None,
        *,
        ports: Sequence[int] | None = None,
        interpolate: bool = False,
    ) -> Network:
        """Return the S-parameters of the device that was measured.

        Args:
            reverse: For a one-path calibration, the sweep of the DUT turned round.
            ports: Which of the calibration's ports the DUT was on. By default those measured.
            interpolate: Allow a grid other than the calibration's, within its range.
        """
        correction = arrange(self, raw, reverse, ports, interpolate)
        model, raised = correction.fit(self.model)
        with np.errstate(all="ignore"):
            s = model.correct(correction.raw)
        z0 = compact(self.z0)[:, correction.indices]
        if correction.calibration_f is not None and len(z0) > 1:
            z0 = np.stack([np.interp(correction.f, self.f, column) for column in z0.T], axis=1)
        own = [warn(doubt) for doubt in (*self.diagnostics.warnings, model.caveat) if doubt]
        own += warn_dropped([ratios_of(raw)], "a calibration")
        return Network(
            correction.f,
            frozen(s),
            z0,
            wave_definition="power" if waves.is_real(z0) else "pseudo",
            name=ratios_of(raw).name,
            comments=summary.origin(self),
            warnings=(*correction.warnings, *raised, *own),
            corrected=True,
        )

    def propagate(
        self,
        raw: Measurement,
        reverse: Measurement | None = None,
        *,
        ports: Sequence[int] | None = None,
        interpolate: bool = False,
        left: Fixture | None = None,
        right: Fixture | None = None,
        shift: Mapping[str, Any] | None = None,
        passive: bool | None = None,
        uncertainty: Mapping[str, Any] | None = None,
        draws: int | None = None,
        seed: int | None = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> UncertainNetwork:
        """Correct as `correct` does, and add the uncertainty that the kit and the recipe declare.

        Args:
            left, right, passive: Fixtures to remove, as in `deembed`. A certificate brings its covariance with it.
            shift: Arguments of `Network.shift_planes`, applied last.
            uncertainty: Further inputs, such as `{"noise": 1e-4}`. Each key replaces that of the recipe.
            draws: Use Monte Carlo with this many draws from `seed`, in place of linear propagation.
        """
        from vnakit.calibration.uncertainty.propagation import Request, propagate

        request = Request(raw, reverse, ports, interpolate, left, right, shift, passive)
        return propagate(self, request, uncertainty, draws, seed, progress)

    def shift_planes(
        self,
        delay: ArrayLike | None = None,
        *,
        loss: ArrayLike | None = None,
        loss_frequency: float | None = None,
        length: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
    ) -> Calibration:
        """Move the planes towards the DUT, as `Network.shift_planes` does. With `length` alone, TRL uses its lines."""
        given = {"delay": delay, "loss": loss, "loss_frequency": loss_frequency, "length": length, "gamma": gamma}
        arguments = {name: np.array(value)[()] for name, value in given.items() if value is not None}
        return self._adjusted(Adjustment("shift_planes", arguments))

    def absorb(
        self, left: Network | None = None, right: Network | None = None, *, at: Mapping[int, Network] | None = None
    ) -> Calibration:
        """Return a calibration that also removes fixtures.

        Args:
            left, right: Two-ports at the first and the second port, as they sit in the chain `left, DUT, right`.
            at: Two-ports by port number, each with its own port 1 towards the analyser.
        """
        if right is not None and len(self.ports) != 2:
            raise CalibrationError(f"A calibration of {name_ports(self.ports)} has no right side. Use left, or at.")
        sides = [(self.ports[0], left), (self.ports[-1], right)]
        given = [(port, fixture) for port, fixture in (*sides, *(at or {}).items()) if fixture is not None]
        fixtures = dict(given)
        if not given or len(fixtures) < len(given) or not set(fixtures) <= set(self.ports):
            raise CalibrationError(f"Give one fixture for one or more of the calibration's {name_ports(self.ports)}.")
        for port, fixture in given:
            if not isinstance(fixture, Network) or fixture.nports != 2:
                raise CalibrationError(f"The fixture at port {port} must be a two-port Network, not {fixture!r}.")
        if right is not None:
            fixtures[self.ports[1]] = right.flip()
        return self._adjusted(Adjustment("absorb", {"fixtures": fixtures}))

    def renormalize(self, z0: ArrayLike) -> Calibration:
        """Return a calibration whose results refer to other impedances; in pseudo-waves, if they are complex."""
        return self._adjusted(Adjustment("renormalize", {"z0": np.array(z0)[()]}))

    def _adjusted(self, adjustment: Adjustment) -> Calibration:
        solved_z0 = reference_impedance(self.recipe) if self.recipe else 50.0
        model, z0 = adjust(self.model, self.z0, adjustment, self.f, self.ports, self.details, solved_z0)
        inherited = [doubt for each in adjustment.arguments.get("fixtures", {}).values() for doubt in each.warnings]
        diagnostics = self.diagnostics.with_warnings("fixture", inherited)
        return dataclasses.replace(
            self, model=model, z0=z0, diagnostics=diagnostics, adjustments=(*self.adjustments, adjustment)
        )

    def resolve(self, *, kit: CalKit | str | None = None, **changes: Any) -> Calibration:
        """Solve again from the same measurements, with another kit or other fields of the recipe, and adjust alike."""
        if self.recipe is None:
            raise CalibrationError(
                "These error terms were imported without their standards, so they cannot be solved again."
            )
        calibration = Calibration.solve(self.recipe.replace(**changes, **({} if kit is None else {"kit": kit})))
        for adjustment in self.adjustments:
            calibration = calibration._adjusted(adjustment)
        return calibration

    @property
    def error_terms(self) -> ErrorTerms:
        """The calibration as twelve terms (3 N² for N ports), as an analyser keeps it."""
        if self.recipe is not None and self.recipe.first_tier is not None:
            raise CalibrationError(
                "A second tier's terms do not describe the analyser. Use first_tier.absorb(*second_tier.error_boxes)."
            )
        return ErrorTerms(self.f, **self.model.as_twelve_term().terms, ports=self.ports)

    def _boxes(self) -> ErrorBoxes:
        if isinstance(self.model, OnePath):
            raise CalibrationError("A one-path calibration has no error boxes: its second port never drives.")
        return self.model if isinstance(self.model, ErrorBoxes) else self.model.as_twelve_term().as_error_boxes()

    @property
    def switch_terms(self) -> Network:
        """a / b of each idle port, S21 forward and S12 reverse: as measured, or as the twelve terms imply."""
        return Network(self.f, self._boxes().switch, name="switch terms")

    @property
    def error_boxes(self) -> tuple[Network, ...]:
        """The error boxes, one a port. Those of a two-port sit as in the chain: `cascade(left, dut, right)`.

        For other port counts each has its port 1 towards the analyser. Only products of their transmissions can be
        measured, so the first box is taken to be reciprocal, with a phase that extends to zero at DC.
        """
        boxes = self._boxes()
        root = np.sqrt(boxes.inward[:, 0])
        share = (root * choose_transmission_signs(self.f, root).signs)[:, None]
        outward, inward = boxes.outward * share, boxes.inward / share
        outer = self._outer_impedances()
        networks = [
            Network(
                self.f,
                matrices([[boxes.directivity[:, k], inward[:, k]], [outward[:, k], boxes.match[:, k]]]),
                np.stack([outer[:, k], self.z0[:, k]], axis=1),
                wave_definition="pseudo",
                name=f"error box of port {port}",
                warnings=self.diagnostics.warnings,
            )
            for k, port in enumerate(self.ports)
        ]
        return (networks[0], networks[1].flip()) if len(networks) == 2 else tuple(networks)

    def _outer_impedances(self) -> Complex:
        """Raw ratios have no reference, but a second tier's measurements refer to that of the first."""
        if self.recipe is not None and self.recipe.second_tier:
            source = self.recipe.first_tier or self.recipe.standards[0].raw
            if isinstance(source, Calibration | Network):
                shared = source.z0.shape[1] == len(self.ports)
                return source.z0 if shared else np.broadcast_to(source.z0[:, :1], self.z0.shape)
        return np.full(self.z0.shape, 50, dtype=complex)

    @property
    def gamma(self) -> Complex:
        """The lines' propagation constant α + jβ, in 1/m."""
        if "gamma" not in self.details:
            raise CalibrationError("Only TRL and multiline TRL with the lines' lengths measure a propagation constant.")
        return self.details["gamma"]

    @property
    def eps_eff(self) -> Complex:
        """The lines' effective permittivity, −(γ c / ω)²; NaN at 0 Hz."""
        with np.errstate(all="ignore"):
            return -((self.gamma * SPEED_OF_LIGHT / (2 * np.pi * self.f)) ** 2)

    @property
    def line_loss(self) -> Real:
        """The lines' loss in dB/m."""
        return self.gamma.real * DB_PER_NEPER

    @property
    def _raw_sweep(self) -> RawSweep | None:
        measured = (standard.raw for standard in (self.recipe.standards if self.recipe else ()))
        return next((raw for raw in measured if isinstance(raw, RawSweep)), None)

    @property
    def identity(self) -> Identity | None:
        """The instrument that measured the standards, if they say."""
        return self._raw_sweep.identity if self._raw_sweep and self._raw_sweep.identity.model else None

    @property
    def sweep(self) -> Sweep | None:
        """The settings with which the standards were measured, if they say."""
        return (self._raw_sweep and self._raw_sweep.sweep) or (self.recipe.sweep if self.recipe else None)

    def to_record(self) -> dict[str, Any]:
        """Return everything as nested plain values, arrays, networks and raw sweeps."""
        from vnakit.calibration.records import to_record

        return to_record(self)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Calibration:
        """Restore a calibration exactly, without solving it again."""
        from vnakit.calibration.records import from_record

        return from_record(record)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures that sum it up, as plain values."""
        return summary.to_dict(self)

    def summary(self, *, warnings: bool = True) -> str:
        """Return what it is and how good it is, as text."""
        return summary.to_text(self, warnings)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        verdict = "" if self.diagnostics.ok else f", {self.diagnostics.verdict}"
        return f"<Calibration: {summary.title(self)}, {name_ports(self.ports)}, {describe_grid(self.f)}{verdict}>"
