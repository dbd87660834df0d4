"""Error models: what lies between the raw ratios and the device, as arrays over frequency.

In every (F, N, N) array `[:, i, j]` is the term at port i while port j drives. The equations follow R. B. Marks,
"Formulations of the basic vector network analyzer error model including switch-terms", 50th ARFTG Conference, 1997,
doi:10.1109/ARFTG.1997.327265.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from vnakit.errors import CalibrationError
from vnakit.network.arrays import (
    Complex,
    add_to_diagonal,
    blocks_of,
    columns,
    diagonal,
    diagonal_matrices,
    divide,
    invert,
    matrices,
    multiply,
    zeros,
)


@dataclass(frozen=True, eq=False, repr=False)
class ErrorModel(ABC):
    """A model's fields are its terms. `kind` names it in archives."""

    kind: ClassVar[str]

    @property
    def terms(self) -> dict[str, Complex]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def nports(self) -> int:
        return next(iter(self.terms.values())).shape[1]

    @property
    def caveat(self) -> str | None:
        """What every result of this model lacks."""
        return None

    @abstractmethod
    def correct(self, raw: Complex) -> Complex:
        """Return the S-parameters of the device that gave these raw ratios."""

    @abstractmethod
    def measure(self, s: Complex) -> Complex:
        """Return the raw ratios that a device would give."""

    @abstractmethod
    def absorb(self, index: int, fixture: Complex) -> Self:
        """Return the model with a two-port, whose port 1 faces the analyser, added at one port."""

    @abstractmethod
    def as_twelve_term(self) -> TwelveTerm: ...

    def select(self, indices: Sequence[int]) -> ErrorModel:
        """Return the model of some of the ports."""
        terms = self.as_twelve_term().terms
        return TwelveTerm(**{name: take(values, indices) for name, values in terms.items()})


def take(stack: Complex, indices: Sequence[int]) -> Complex:
    """Return the rows and columns of some ports."""
    if list(indices) == list(range(stack.shape[1])):
        return stack
    return matrices([[stack[:, i, j] for j in indices] for i in indices])


def remove_switch_terms(raw: Complex, switch: Complex) -> Complex:
    """Return what an analyser whose idle ports reflect nothing would read: b a⁻¹, with a = 1 + Γ ∘ b."""
    return _over_incident(np.array(raw, dtype=complex, order="F"), switch)


@np.errstate(all="ignore")
def _over_incident(b: Complex, match: Complex) -> Complex:
    """Return b a⁻¹ with a = 1 + match ∘ b, and use up `b`. In place, two ports take half the time."""
    if b.shape[1] != 2 or len(b) < len(match):
        return divide(b, add_to_diagonal(match * b, 1))
    (b11, b12), (b21, b22) = np.moveaxis(b, 0, 2)
    a11, a22, both_ways = match[:, 0, 0] * b11 + 1, match[:, 1, 1] * b22 + 1, b12 * b21
    scale = 1 / (a11 * a22 - match[:, 0, 1] * match[:, 1, 0] * both_ways)
    b12 *= a11 - b11 * match[:, 0, 1]
    b21 *= a22 - b22 * match[:, 1, 0]
    b11 *= a22
    b11 -= both_ways * match[:, 1, 0]
    b22 *= a11
    b22 -= both_ways * match[:, 0, 1]
    b *= scale[:, None, None]
    return b


def terminated(s: Complex, match: Complex) -> Complex:
    """Return the waves b that leave a device when a = 1 + match ∘ b enter it, one column a driving port."""
    identity = np.eye(s.shape[1])
    waves = zeros(*s.shape)
    for j in range(s.shape[1]):
        waves[:, :, j : j + 1] = multiply(invert(identity - s * match[:, None, :, j]), s[:, :, j : j + 1])
    return waves


@dataclass(frozen=True, eq=False, repr=False)
class TwelveTerm(ErrorModel):
    """Three terms for each pair of receiving and driving port: 3 for a one-port, 12 for a two-port.

    At the device b = (raw − leakage) / tracking and a = 1 + match ∘ b, element by element, and S = b a⁻¹.

    Attributes:
        leakage: Directivity on the diagonal, isolation off it.
        tracking: Reflection tracking on the diagonal, transmission tracking off it.
        match: Source match on the diagonal, load match off it.
    """

    kind: ClassVar[str] = "twelve-term"
    leakage: Complex
    tracking: Complex
    match: Complex

    def correct(self, raw: Complex) -> Complex:
        waves = raw - self.leakage
        for block in blocks_of(len(waves)):
            part = waves[block]
            part /= self.tracking[block]
            if (s := _over_incident(part, self.match[block])) is not part:
                part[:] = s
        return waves

    def measure(self, s: Complex) -> Complex:
        return self.leakage + self.tracking * terminated(s, self.match)

    def absorb(self, index: int, fixture: Complex) -> Self:
        near, back, forth, far = (fixture[:, i, j, None] for i in (0, 1) for j in (0, 1))
        leakage, tracking, match = (np.array(values, order="F") for values in self.terms.values())
        bounces = 1 / (1 - near * self.match[:, index])
        leakage[:, index, index] += self.tracking[:, index, index] * near[:, 0] * bounces[:, index]
        match[:, index] = far + forth * back * self.match[:, index] * bounces
        tracking[:, index] *= back * bounces
        tracking[:, :, index] *= forth * bounces[:, index, None]
        return type(self)(leakage, tracking, match)

    def as_twelve_term(self) -> TwelveTerm:
        return self

    def implied_switch_terms(self) -> Complex:
        """Return the terminations that turn each port's source match into its load match."""
        excess = self.match - diagonal(self.match)[:, :, None]
        return excess / (diagonal(self.tracking)[:, :, None] + diagonal(self.leakage)[:, :, None] * excess)

    def _path(self, i: int, j: int) -> Complex:
        """Return e10 of port j times e01 of port i, over the reflection tracking of port i."""
        excess = self.match[:, i, j] - self.match[:, i, i]
        return self.tracking[:, i, j] / (self.tracking[:, i, i] + self.leakage[:, i, i] * excess)

    def closure(self, i: int, j: int) -> Complex:
        """Return forward times reverse transmission over both reflection trackings: 1, if error boxes describe it."""
        return self._path(i, j) * self._path(j, i)

    def as_error_boxes(self) -> ErrorBoxes:
        """Return the nearest error-box model. Forward and reverse tracking share any failure of `closure` equally."""
        inward = diagonal(self.tracking) * columns(
            [self._path(i, 0) / np.sqrt(self.closure(i, 0)) for i in range(self.nports)]
        )
        directivity = diagonal(self.leakage)
        return ErrorBoxes(
            directivity=directivity,
            match=diagonal(self.match),
            outward=diagonal(self.tracking) / inward,
            inward=inward,
            switch=self.implied_switch_terms(),
            isolation=self.leakage - diagonal_matrices(directivity),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Response(TwelveTerm):
    """Tracking and leakage without match. A parameter that had no standard has zero tracking, and corrects to zero."""

    kind: ClassVar[str] = "response"

    @property
    def caveat(self) -> str | None:
        missing = [f"S{i + 1}{j + 1}" for i, j in np.argwhere(~self.tracking.any(axis=0))]
        if not missing:
            return None
        return f"This response calibration had no standard for {', '.join(missing)}: the result holds zero there."

    def correct(self, raw: Complex) -> Complex:
        waves = np.divide(raw - self.leakage, self.tracking, out=zeros(*raw.shape), where=self.tracking != 0)
        return _over_incident(waves, self.match)

    def select(self, indices: Sequence[int]) -> ErrorModel:
        return Response(**super().select(indices).terms)

    def as_error_boxes(self) -> ErrorBoxes:
        raise CalibrationError("A response calibration has no error boxes: it does not measure the ports' match.")


@dataclass(frozen=True, eq=False, repr=False)
class ErrorBoxes(ErrorModel):
    """One two-port between each port's receivers and the device: for two ports, seven terms and two switch terms.

    Attributes:
        directivity: (F, N) e00.
        match: (F, N) e11, the reflection that the device sees.
        outward: (F, N) e10, towards the device. Only products with `inward` are known, so the first port's is 1.
        inward: (F, N) e01, towards the receivers.
        switch: (F, N, N) a / b at each idle port; zero on the diagonal.
        isolation: (F, N, N) what leaks past the device; zero on the diagonal.
    """

    kind: ClassVar[str] = "error-box"
    directivity: Complex
    match: Complex
    outward: Complex
    inward: Complex
    switch: Complex
    isolation: Complex

    @cached_property
    def _twelve_term(self) -> TwelveTerm:
        received = self.inward[:, :, None] / (1 - self.directivity[:, :, None] * self.switch)
        return TwelveTerm(
            leakage=add_to_diagonal(np.array(self.isolation, order="F"), self.directivity),
            tracking=received * self.outward[:, None, :],
            match=self.match[:, :, None] + received * self.outward[:, :, None] * self.switch,
        )

    def as_twelve_term(self) -> TwelveTerm:
        return self._twelve_term

    def correct(self, raw: Complex) -> Complex:
        return self._twelve_term.correct(raw)

    def measure(self, s: Complex) -> Complex:
        return self._twelve_term.measure(s)

    def absorb(self, index: int, fixture: Complex) -> Self:
        near, back, forth, far = (fixture[:, i, j] for i in (0, 1) for j in (0, 1))
        directivity, match, outward, inward = (
            np.array(values, order="F") for values in (self.directivity, self.match, self.outward, self.inward)
        )
        bounces = 1 / (1 - near * match[:, index])
        directivity[:, index] += outward[:, index] * inward[:, index] * near * bounces
        match[:, index] = far + forth * back * match[:, index] * bounces
        outward[:, index] *= forth * bounces
        inward[:, index] *= back * bounces
        first = outward[:, :1]
        return type(self)(directivity, match, outward / first, inward * first, self.switch, self.isolation)


@dataclass(frozen=True, eq=False, repr=False)
class OnePath(ErrorModel):
    """The forward half of the twelve terms, each (F, 2): at the driving port, then at the receiving one.

    The device is turned round in place of the source, so the second column of its raw ratios passes through the same
    terms as the first.
    """

    kind: ClassVar[str] = "one-path"
    leakage: Complex
    tracking: Complex
    match: Complex

    def as_twelve_term(self) -> TwelveTerm:
        return TwelveTerm(*(matrices([[t[:, 0], t[:, 1]], [t[:, 1], t[:, 0]]]) for t in self.terms.values()))

    def correct(self, raw: Complex) -> Complex:
        return self.as_twelve_term().correct(raw)

    def measure(self, s: Complex) -> Complex:
        return self.as_twelve_term().measure(s)

    def absorb(self, index: int, fixture: Complex) -> Self:
        return type(self)(*(t[:, :, 0] for t in self.as_twelve_term().absorb(index, fixture).terms.values()))

    def select(self, indices: Sequence[int]) -> ErrorModel:
        if list(indices) != [0]:
            raise CalibrationError("A one-path calibration corrects a reflection only at its driving port.")
        return super().select(indices)


@dataclass(frozen=True, eq=False, repr=False)
class EnhancedResponse(OnePath):
    """A one-path model applied to the forward sweep alone: the receiving port is taken to reflect nothing."""

    kind: ClassVar[str] = "enhanced-response"

    @property
    def caveat(self) -> str:
        return (
            "Without a sweep of the DUT turned round this is an enhanced response: S12 and S22 are set to zero, and "
            f"S11 and S21 still hold the effect of a load match of up to {abs(self.match[:, 1]).max():.2g}. Give the "
            "reverse sweep for a full correction."
        )

    def correct(self, raw: Complex) -> Complex:
        waves = (raw[:, :, 0] - self.leakage) / self.tracking
        s = zeros(*raw.shape)
        s[:, :, 0] = waves / (1 + self.match[:, :1] * waves[:, :1])
        return s


@dataclass(frozen=True, eq=False, repr=False)
class SixteenTerm(ErrorModel):
    """One four-port between both ports' receivers and the device, so that any port may leak into any other.

    With the switch terms removed, raw = (t1 S + t2) (t3 S + t4)⁻¹. Each block is (F, 2, 2), and t4[0, 0] is 1.
    """

    kind: ClassVar[str] = "sixteen-term"
    t1: Complex
    t2: Complex
    t3: Complex
    t4: Complex
    switch: Complex

    def correct(self, raw: Complex) -> Complex:
        m = remove_switch_terms(raw, self.switch)
        return multiply(invert(self.t1 - multiply(m, self.t3)), multiply(m, self.t4) - self.t2)

    def measure(self, s: Complex) -> Complex:
        return terminated(divide(multiply(self.t1, s) + self.t2, multiply(self.t3, s) + self.t4), self.switch)

    def absorb(self, index: int, fixture: Complex) -> Self:
        near, back, forth, far = (fixture[:, i, j, None] for i in (0, 1) for j in (0, 1))
        t1, t2, t3, t4 = (np.array(block, order="F") for block in (self.t1, self.t2, self.t3, self.t4))
        for of_b, of_a in ((t1, t2), (t3, t4)):
            of_a[:, :, index] = (of_b[:, :, index] * near + of_a[:, :, index]) / forth
            of_b[:, :, index] = of_b[:, :, index] * back - of_a[:, :, index] * far
        first = t4[:, :1, :1]
        return type(self)(t1 / first, t2 / first, t3 / first, t4 / first, self.switch)

    def as_twelve_term(self) -> TwelveTerm:
        raise CalibrationError(
            "A sixteen-term calibration couples its ports, so it has no twelve terms or separate error boxes, and "
            "corrects only two-port sweeps."
        )


MODELS: dict[str, type[ErrorModel]] = {
    model.kind: model for model in (TwelveTerm, Response, ErrorBoxes, OnePath, SixteenTerm)
}
