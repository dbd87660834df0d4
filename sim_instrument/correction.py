"""The correction that an analyser applies on board, from error terms that were uploaded."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from sim_instrument.bench import Bench
from sim_instrument.parser import ScpiError
from vnakit.network.arrays import Complex, Real, add_to_diagonal, divide, matrices

Kind = Literal["leakage", "tracking", "match"]
KINDS: tuple[Kind, ...] = ("leakage", "tracking", "match")


class Term(NamedTuple):
    """At one port: directivity, reflection tracking, source match. At two: isolation, transmission, load match."""

    kind: Kind
    receiver: int
    source: int


@dataclass(eq=False)
class CalSet:
    """Error terms on one grid. Ports are indices. A term that was never written is ideal."""

    f: Real
    ports: tuple[int, ...] = ()
    terms: dict[Term, Complex] = field(default_factory=dict)
    name: str = ""

    @classmethod
    def perfect(cls, bench: Bench, f: Real) -> CalSet:
        ports, stacks = tuple(range(bench.nports)), zip(KINDS, bench.terms(f), strict=True)
        terms = {Term(kind, i, j): stack[:, i, j].copy() for kind, stack in stacks for i in ports for j in ports}
        return cls(f, ports, terms, "FrontPanel")

    def covers(self, f: Real) -> bool:
        return bool(self.f.min() <= f.min() and f.max() <= self.f.max())

    def write(self, term: Term, data: Complex) -> None:
        if len(data) != len(self.f):
            raise ScpiError(-223 if len(data) > len(self.f) else -109, f"the sweep has {len(self.f)} points")
        self.terms[term] = data

    def read(self, term: Term, f: Real) -> Complex:
        self.require(term)
        if term not in self.terms:
            return np.full(len(f), complex(term.kind == "tracking"))
        if np.array_equal(f, self.f):
            return self.terms[term]
        order = np.argsort(self.f)
        return np.asarray(np.interp(f, self.f[order], self.terms[term][order]), dtype=complex)

    def require(self, term: Term) -> None:
        if not {term.receiver, term.source} <= set(self.ports):
            raise ScpiError(-221, "the calibration does not cover these ports")

    def missing(self) -> list[Term]:
        """Return the terms that a full calibration needs and that were not written. Isolation is optional."""
        needed = [Term(kind, i, j) for kind in KINDS[1:] for i in self.ports for j in self.ports]
        return [term for term in needed + [Term("leakage", i, i) for i in self.ports] if term not in self.terms]

    def correct(self, f: Real, ratios: Sequence[Sequence[Complex]]) -> Complex:
        """Return S, (F, n, n), from the raw ratios between the calibrated ports.

        Each source gives one column of the waves at the DUT: b = (ratio − leakage) / tracking, and a = match b, plus 1
        at the source. Then S = B A⁻¹.
        """

        def stack(kind: Kind) -> Complex:
            return matrices([[self.read(Term(kind, i, j), f) for j in self.ports] for i in self.ports])

        with np.errstate(all="ignore"):
            leaving = (matrices(ratios) - stack("leakage")) / stack("tracking")
            return divide(leaving, add_to_diagonal(stack("match") * leaving, 1))

    def summary(self) -> dict[str, object]:
        digest = hashlib.sha256(self.f.tobytes())
        for term in sorted(self.terms):
            digest.update(repr(term).encode() + self.terms[term].tobytes())
        return {"name": self.name, "ports": [port + 1 for port in self.ports], "terms": digest.hexdigest()[:16]}
