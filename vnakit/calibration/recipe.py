"""What a calibration is made from: its method, its standards and its settings."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from vnakit.acquisition.raw import RawSweep
from vnakit.acquisition.sweep import Sweep
from vnakit.errors import CalibrationError, suggest
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration
    from vnakit.calibration.kits.kit import CalKit

Kind = Literal["short", "open", "load", "reflect", "thru", "line", "isolation"]
REFLECTS: tuple[Kind, ...] = ("short", "open", "load", "reflect")
TRANSMITTING: tuple[Kind, ...] = ("thru", "line")
# Kilometres of cable. A larger figure was meant as nanoseconds or picoseconds.
_LONGEST_DELAY = 1e-5

Measurement = RawSweep | Network
Definition = Network | str | complex
# A two-port (S21 forward, S12 reverse), {"forward": ..., "reverse": ...}, or False if the data is free of them.
SwitchTerms = Network | Mapping[str, Network] | Literal[False] | None


@dataclass(frozen=True, eq=False)
class Standard:
    """One connection of a standard, and what is known about it.

    Attributes:
        kind: short, open, load, reflect (any other one-port), thru, line or isolation.
        raw: Its measurement. None leaves it to be acquired.
        ports: Where it sat, numbered from 1. Empty means every port of the measurement.
        definition: What it truly is: a network, a name in the kit, or a reflection coefficient; for one-ports also one
            of these a port. None takes the kit's standard of this kind, else an ideal one. A certificate, or a
            result of `Calibration.propagate`, stands for its network and its uncertainty.
        sex: "male" or "female", of the standard itself, or one a port. It picks among a kit's standards.
        delay: One-way, in seconds, of a lossless offset or thru that has no other definition.
        length: Of a TRL thru or line, in metres.
        offset: Of an unknown reflect from the middle of the thru, in metres; negative towards the analyser.
        estimate: The rough reflection of an unknown reflect.
        uncertainty: The standard uncertainty of the definition's real and of its imaginary part; or a
            certificate, or a table of inputs (docs/uncertainty.md).
        name: What prompts and messages call it.
    """

    kind: Kind
    raw: Measurement | None = None
    _: KW_ONLY
    ports: tuple[int, ...] = ()
    definition: Definition | tuple[Definition, ...] | None = None
    sex: str | tuple[str, ...] | None = None
    delay: float | None = None
    length: float | None = None
    offset: float | None = None
    estimate: complex | None = None
    uncertainty: Any = None
    name: str = ""

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise CalibrationError(f"{self.kind!r} is not a kind of standard. {suggest(self.kind, get_args(Kind))}")
        if self.raw is not None:
            check_measurement(self.raw, f"The {self.kind}")
        ports = tuple(np.atleast_1d(self.ports).tolist())
        if len(set(ports)) < len(ports) or not all(isinstance(port, int) and port > 0 for port in ports):
            raise CalibrationError(f"The {self.kind}'s ports must be different numbers from 1, not {list(ports)}.")
        if self.kind in TRANSMITTING and len(ports) not in (0, 2):
            raise CalibrationError(f"A {self.kind} joins two ports, not {list(ports)}. Give both, as in [1, 2].")
        for name in ("delay", "length", "offset", "estimate"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float | complex | np.number) and np.isfinite(value)):
                raise CalibrationError(f"The {self.kind}'s {name} must be a finite number in SI units, not {value!r}.")
        check_delay(self.delay or 0.0, self.kind)
        if isinstance(self.definition, int | float | complex) and abs(self.definition) > 2:
            raise CalibrationError(f"A number defines the {self.kind}'s reflection, not its ohms: {self.definition}.")
        if self.definition is not None and not (self.delay is None and self.estimate is None):
            raise CalibrationError(f"The {self.kind} has a definition, so it takes no delay or estimate. Keep one.")
        lists = {name: tuple(value) for name in ("definition", "sex") if isinstance(value := getattr(self, name), list)}
        vars(self).update(lists, ports=ports)
        if self.uncertainty is not None or hasattr(self.definition, "covariance"):
            self._take_uncertainty()

    def _take_uncertainty(self) -> None:
        """A certificate that defines the standard brings its covariance, unless another uncertainty is stated."""
        from vnakit.calibration.uncertainty.declared import standard_inputs

        stated = standard_inputs(self.uncertainty)
        certificate: Any = self.definition
        if hasattr(certificate, "covariance"):
            vars(self).update(definition=certificate.network)
            if not isinstance(stated, float):
                stated = standard_inputs({"definition": certificate, **(stated or {})})
        vars(self).update(uncertainty=stated)

    def replace(self, **changes: Any) -> Standard:
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a calibration is solved from. `vk.calibrate` takes one, or a TOML file that describes one.

    Attributes:
        method: Such as "solt" or "multiline-trl".
        standards: At the bench, SOL, SOLT, SOLR and one-path take the usual ones if there are none.
        kit: Defines the standards that have no definition of their own.
        switch_terms: By default they come from the waves of the thru.
        z0: The real reference impedance of the result. By default the kit's or the definitions', else 50 ohm.
        options: The method's own, such as `eps_eff`.
        second_tier: Whether the measurements were corrected already.
        first_tier: A calibration that is applied to every raw measurement first.
        sweep: The settings for standards that are still to be acquired.
        uncertainty: The inputs that belong to no one standard, such as noise.
    """

    method: str
    standards: Sequence[Standard] = ()
    _: KW_ONLY
    kit: CalKit | None = None
    switch_terms: SwitchTerms = None
    z0: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    second_tier: bool = False
    first_tier: Calibration | None = None
    sweep: Sweep | None = None
    uncertainty: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        from vnakit.calibration.kits.kit import CalKit

        vars(self).update(standards=tuple(self.standards))
        if stray := [type(each).__name__ for each in self.standards if not isinstance(each, Standard)]:
            raise CalibrationError(f"Each standard must be a vnakit.Standard, not a {stray[0]}.")
        if self.first_tier is not None and not hasattr(self.first_tier, "correct"):
            raise CalibrationError("first_tier must be a Calibration, such as vk.Archive(path, 'r').calibration().")
        if self.z0 is not None and not (isinstance(self.z0, int | float | np.integer) and 0 < self.z0 < math.inf):
            raise CalibrationError(
                f"A calibration's z0 is one real impedance above zero, not {self.z0!r}. For any other, renormalize it."
            )
        vars(self).update(
            method=self.method.strip().lower().replace("_", "-"),
            kit=self.kit if self.kit is None or isinstance(self.kit, CalKit) else CalKit.load(self.kit),
            options={name: value for name, value in self.options.items() if value is not None},
            second_tier=self.second_tier or self.first_tier is not None,
        )
        if self.uncertainty is not None:
            from vnakit.calibration.uncertainty.declared import recipe_inputs

            vars(self).update(uncertainty=recipe_inputs(self.uncertainty))

    def replace(self, **changes: Any) -> Recipe:
        return dataclasses.replace(self, **changes)


def check_delay(delay: float, owner: str) -> float:
    if abs(delay) > _LONGEST_DELAY:
        raise CalibrationError(f"The {owner}'s delay is in seconds, such as 42e-12, not {delay:g}.")
    return delay


def check_measurement(raw: object, subject: str) -> None:
    if not isinstance(raw, RawSweep | Network):
        raise CalibrationError(
            f"{subject} must be a RawSweep or a Network of raw ratios, not {type(raw).__name__}. "
            "Read a file with vk.read."
        )


def ports_of(raw: Measurement) -> tuple[int, ...]:
    return raw.ports if isinstance(raw, RawSweep) else tuple(range(1, raw.nports + 1))


def driving_ports(raw: Measurement) -> tuple[int, ...]:
    """Return the ports that drove, in rising order. An analyser with one source leaves the other's waves at zero."""
    return tuple(sorted(p for k, p in enumerate(ports_of(raw)) if isinstance(raw, Network) or raw.a[:, k, k].any()))


def ratios_of(raw: Measurement) -> Network:
    return raw.ratios if isinstance(raw, RawSweep) else raw


def locate(raw: Measurement, ports: Sequence[int], subject: str) -> list[int]:
    """Return where the analyser's `ports` are in a measurement.

    A file does not say where it was measured, so one of just the right size holds those ports in rising order.
    """
    held = ports_of(raw)
    if isinstance(raw, Network) and len(held) == len(ports):
        held = tuple(sorted(ports))
    if not set(ports) <= set(held):
        what = f"was measured on {name_ports(held)}" if isinstance(raw, RawSweep) else f"is a {len(held)}-port"
        raise CalibrationError(
            f"{subject} {what}, but it must cover {name_ports(ports)}. Check the file, or the ports that were measured."
        )
    return [held.index(port) for port in ports]


def name_ports(ports: Sequence[int]) -> str:
    """Return "port 1" or "ports 1 and 2"."""
    *first, last = ports
    return f"ports {', '.join(map(str, first))} and {last}" if first else f"port {last}"
