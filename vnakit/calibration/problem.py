"""What a method is given and what it returns: arrays on one grid, free of files, kits and instruments."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from vnakit.calibration.findings import Diagnostics, Finding
from vnakit.calibration.models import ErrorModel, remove_switch_terms, take
from vnakit.calibration.recipe import REFLECTS, Kind, name_ports
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, Real, zeros
from vnakit.units import format_quantity


@dataclass(frozen=True, eq=False)
class Reading:
    """One standard as a solver sees it.

    Attributes:
        ports: The analyser's ports that it sat on, rising.
        measured: (F, n, n) raw ratios at those ports.
        actual: (F, n, n) its definition, diagonal for one-ports. Only an estimate where the method solves for it.
        defined: Whether `actual` says more than the kind does.
        origin: The measurement's file, or the standard's own name.
    """

    kind: Kind
    ports: tuple[int, ...]
    measured: Complex
    actual: Complex
    defined: bool = False
    length: float | None = None
    offset: float | None = None
    origin: str = ""

    def label(self, port: int | None = None) -> str:
        """Return how a message names it: "open on port 1 (open.s2p)"."""
        where = name_ports((port,) if port else self.ports)
        origin = self.origin or (format_quantity(self.length, "m", 4) if self.length else "")
        return f"{self.kind} on {where}" + (f" ({origin})" if origin else "")

    def replace(self, **changes: Any) -> Reading:
        return dataclasses.replace(self, **changes)


class Reflection(NamedTuple):
    """A one-port standard at one port; the arrays are (F,)."""

    reading: Reading
    port: int
    measured: Complex
    actual: Complex

    @property
    def label(self) -> str:
        return self.reading.label(self.port)


@dataclass(frozen=True, eq=False)
class Problem:
    """All the numbers that a calibration follows from. `readings` are in the order of the recipe's standards.

    Attributes:
        switch: (F, N, N) switch terms, zero where there are none.
        z0: The real impedance that the definitions refer to.
    """

    f: Real
    ports: tuple[int, ...]
    readings: tuple[Reading, ...]
    switch: Complex
    z0: float = 50.0
    options: Mapping[str, Any] = field(default_factory=dict)

    def replace(self, **changes: Any) -> Problem:
        return dataclasses.replace(self, **changes)

    def at(self, keep: slice) -> Problem:
        """Return the problem at some of its frequencies."""
        readings = tuple(r.replace(measured=r.measured[keep], actual=r.actual[keep]) for r in self.readings)
        options = {name: v[keep] if np.shape(v) == self.f.shape else v for name, v in self.options.items()}
        return self.replace(f=self.f[keep], readings=readings, switch=self.switch[keep], options=options)

    def indices(self, ports: Sequence[int]) -> list[int]:
        return [self.ports.index(port) for port in ports]

    def of_kind(self, *kinds: Kind) -> list[Reading]:
        return [reading for reading in self.readings if reading.kind in kinds]

    def only(self, kind: Kind) -> Reading:
        """Return the one standard of a kind."""
        found = self.of_kind(kind)
        if len(found) != 1:
            raise CalibrationError(f"This method needs exactly one {kind}, but {len(found)} were given.")
        return found[0]

    def reflections(self, port: int, kinds: Sequence[Kind] = REFLECTS) -> list[Reflection]:
        """Return the one-port standards that sat on a port."""
        return [
            Reflection(reading, port, reading.measured[:, k, k], reading.actual[:, k, k])
            for reading in self.of_kind(*kinds)
            for k, own in enumerate(reading.ports)
            if own == port
        ]

    def reflection_pairs(self, kinds: Sequence[Kind] = REFLECTS) -> list[tuple[Reflection, Reflection]]:
        """Return each one-port standard as it read on the first port and on the second, in one sweep or in two."""

        def identity(reflection: Reflection) -> tuple[str, float, float]:
            reading = reflection.reading
            return reading.kind, reading.offset or 0.0, round(reflection.actual[0].real)

        first, second = (self.reflections(port, kinds) for port in self.ports)
        pairs = [(a, b) for a in first for b in second if a.reading is b.reading]
        first, second = (
            sorted((r for r in side if len(r.reading.ports) == 1), key=identity) for side in (first, second)
        )
        if list(map(identity, first)) != list(map(identity, second)):
            alone = ", ".join(f"the {reflection.label}" for reflection in first + second)
            raise CalibrationError(f"Each reflect must be measured on both ports, but these do not pair up: {alone}.")
        return pairs + list(zip(first, second, strict=True))

    def isolation(self) -> Complex:
        """Return the (F, N, N) leakage between ports: zero on the diagonal, and where it was not measured."""
        leakage = zeros(len(self.f), len(self.ports), len(self.ports))
        for reading in self.of_kind("isolation"):
            indices = self.indices(reading.ports)
            for row, i in enumerate(indices):
                for column, j in enumerate(indices):
                    if i != j:
                        leakage[:, i, j] = reading.measured[:, row, column]
        return leakage

    def through_boxes(self, reading: Reading) -> Complex:
        """Return a standard's ratios as the error boxes alone would give them: without leakage or switch terms."""
        indices = self.indices(reading.ports)
        leaky = self.of_kind("isolation")
        measured = reading.measured - take(self.isolation(), indices) if leaky else reading.measured
        return remove_switch_terms(measured, take(self.switch, indices))


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver found.

    Attributes:
        details: Further results over frequency, such as `gamma`.
        doubts: What only the solver can tell, such as a root that was hard to choose.
        reference: Where the planes are and what the result refers to, if the definitions do not say.
        plain: The model before options moved its planes or its reference impedance.
    """

    model: ErrorModel
    details: Mapping[str, Any] = field(default_factory=dict)
    doubts: tuple[Finding, ...] = ()
    reference: str = ""
    plain: ErrorModel | None = None


@dataclass(frozen=True)
class Method:
    """A calibration method. Each module in `methods` has one, named METHOD.

    Attributes:
        solve: A pure function. It may return non-finite terms, which the caller reports.
        diagnose: The method's own residuals and findings. The checks that all methods share are added to them.
        kinds: The standards that it accepts.
        unknown: The kinds whose definition is only an estimate.
        keys: Which of a standard's `length`, `offset` and `estimate` it uses.
        options: The recipe's options that it uses.
        nports: How many ports it calibrates. None for any number.
        reverse: Whether ports beyond the first must drive as well.
    """

    name: str
    title: str
    solve: Callable[[Problem], Solution]
    diagnose: Callable[[Problem, Solution], Diagnostics]
    kinds: tuple[Kind, ...]
    unknown: tuple[Kind, ...] = ()
    keys: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    nports: int | None = None
    needs_switch_terms: bool = False
    reverse: Literal["needed", "optional", "unused"] = "needed"
