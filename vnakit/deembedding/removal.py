"""Fixtures that are found once and removed from many measurements, and the report on how far to trust them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from vnakit.deembedding.fixtures import PortFixtures, check_orientation, deembed, embed
from vnakit.deembedding.quality import Quality, class_failures, class_limits, data_quality, first_failure
from vnakit.errors import NetworkError, suggest, warn
from vnakit.network.arrays import Complex, Mask, Real
from vnakit.network.connections import cascade_s, flip_s
from vnakit.network.mixed_mode import Pairs, paired_ports
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency, format_quantity

Side = Literal["left", "right", "both"]


@dataclass(frozen=True)
class Report:
    """How far a removal can be trusted. A figure that a method does not have is None.

    Attributes:
        method: How the fixtures were found.
        usable_up_to: The frequency in hertz up to which they are good enough.
        limited_by: What goes wrong above it; empty if they are good over the whole sweep.
        residual: The largest error in S when the fixtures are removed from their own standards.
        residual_db: For a thru, the largest error in its magnitude. IEEE 370 allows 0.1 dB.
        residual_degrees: The largest error in its phase. IEEE 370 allows 1 degree.
        classes: The frequency up to which the 2x-thru meets each of IEEE 370's classes A, B and C.
        delays: Of each fixture, one way, in seconds.
        impedances: Of each fixture's line where it meets the DUT, in ohms; for a pair, of its differential mode.
        fixture_quality: The lowest of each quality figure among the fixtures.
        dut_quality: That of the DUT.
        warnings: The doubts raised about the fixtures and the DUT.
    """

    method: str
    usable_up_to: float
    limited_by: str = ""
    residual: float | None = None
    residual_db: float | None = None
    residual_degrees: float | None = None
    classes: Mapping[str, float] | None = None
    delays: tuple[float, ...] | None = None
    impedances: tuple[float, ...] | None = None
    fixture_quality: Quality | None = None
    dut_quality: Quality | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        reach = format_frequency(self.usable_up_to, 4)
        residual = None if self.residual is None else f"{self.residual:.2g}"
        if self.residual_db is not None:
            residual = f"{residual}; transmission {self.residual_db:.2g} dB, {self.residual_degrees:.2g} degrees"
        classes = (self.classes or {}).items()
        rows = {
            "Method": self.method,
            "Good up to": f"{reach}, then {self.limited_by}" if self.limited_by else f"{reach} (the whole sweep)",
            "IEEE 370 class": ", ".join(f"{name} to {format_frequency(top, 4)}" for name, top in classes if top),
            "Residual": residual,
            "Delay": ", ".join(format_quantity(delay, "s", 4) for delay in self.delays or ()),
            "Line impedance": ", ".join(f"{z:.1f} ohm" for z in self.impedances or ()),
            "Fixtures": self.fixture_quality,
            "DUT": self.dut_quality,
        }
        return "\n".join(f"{name:16}{text}" for name, text in rows.items() if text)


@dataclass(frozen=True, eq=False, repr=False)
class Fixtures:
    """Fixtures to remove from any number of measurements. Build it from known networks, or with a `from_` function.

    Attributes:
        left: The fixture whose right side touches the DUT. It can be saved with `vnakit.write`.
        right: The fixture whose left side touches the DUT.
        at: Fixtures by the port that they sit on, as for `deembed`.
        pairs: The left and the right pair of ports of a four-port measurement, if not (1, 2) and (3, 4). `left` and
            `right` are then numbered in that way too.
    """

    left: Network | None = None
    right: Network | None = None
    at: PortFixtures | None = field(default=None, kw_only=True)
    pairs: Pairs | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        networks = self._networks if isinstance(self.at, Mapping | None) else []
        if not networks or not all(isinstance(network, Network) for network in networks):
            raise NetworkError("Fixtures needs one or more networks, as left, right or at={port: fixture}.")
        four_ports = not self.at and all(network.nports == 4 for network in self._networks)
        if self.pairs is not None and not (four_ports and len(paired_ports(self.pairs, 4)) == 4):
            raise NetworkError(
                "pairs names the left and the right pair of ports, and needs four-ports as left or right."
            )

    @property
    def _networks(self) -> list[Network]:
        return [network for network in (self.left, self.right, *(self.at or {}).values()) if network is not None]

    def remove(self, measured: Network, *, passive: bool | None = None, interpolate: bool = False) -> Network:
        """Return the DUT. The options are those of `deembed`."""
        inside = to_chain_order(measured, self.pairs)
        dut = deembed(inside, *self._sides(), at=self.at, passive=passive, interpolate=interpolate)
        if doubts := self._check(inside, dut):
            dut = dut.replace(warnings=dut.warnings + doubts)
        return from_chain_order(dut, self.pairs)

    def _check(self, measured: Network, dut: Network) -> tuple[str, ...]:
        """Warn of signs that these fixtures are not those of the measurement. Both networks are in chain order."""
        return check_orientation(measured, dut, *self._sides(), self.at)

    def embed(self, dut: Network, *, interpolate: bool = False) -> Network:
        """Return a DUT as it would be measured in these fixtures."""
        measured = embed(to_chain_order(dut, self.pairs), *self._sides(), at=self.at, interpolate=interpolate)
        return from_chain_order(measured, self.pairs)

    def fitted_to(self, measured: Network, *, interpolate: bool = False) -> Fixtures:
        """Return the fixtures that `remove` takes off this measurement. Only impedance correction changes them."""
        return self

    def report(self, dut: Network | None = None) -> Report:
        """Return how far the fixtures, and a DUT that `remove` gave, can be trusted."""
        qualities = [dataclasses.astuple(data_quality(network)) for network in self._networks]
        sources = [*self._networks, *([] if dut is None else [dut])]
        return dataclasses.replace(
            self._findings(),
            fixture_quality=Quality(*np.min(qualities, axis=0).tolist()),
            dut_quality=None if dut is None else data_quality(dut),
            warnings=tuple(dict.fromkeys(message for source in sources for message in source.warnings)),
        )

    def _findings(self) -> Report:
        """Judge each known fixture by the 2x-thru that it would make with its mirror image."""
        limits = []
        for place, network in enumerate([self.left, self.right, *(self.at or {}).values()]):
            if network is not None:
                s = to_chain_order(network, self.pairs).s
                s, width = flip_s(s) if place == 1 else s, s.shape[1] // 2
                limits.append(
                    first_failure(network.f, class_failures(_worst_line(cascade_s(s, flip_s(s), width)), "C"))
                )
        top, fault = min(limits)
        return Report("known fixtures", top, fault and f"{fault} for the fixture and its mirror image")

    def _sides(self) -> tuple[Network | None, Network | None]:
        left, right = (None if side is None else to_chain_order(side, self.pairs) for side in (self.left, self.right))
        return left, right

    def __repr__(self) -> str:
        places = [side for side in ("left", "right") if getattr(self, side) is not None]
        places += [f"port {key}" for key in self.at or ()]
        return f"<Fixtures: {', '.join(places)}; {describe_grid(self._networks[0].f)}>"


@dataclass(frozen=True, eq=False, repr=False)
class FoundFixtures(Fixtures):
    """Fixtures that a method found, with what it learned about them.

    Attributes:
        findings: Their report.
        unstated: If the user did not say where the one fixture found goes, how to say so.
    """

    findings: Report = field(kw_only=True)
    unstated: str = field(default="", kw_only=True)

    def _check(self, measured: Network, dut: Network) -> tuple[str, ...]:
        width = self._networks[0].nports // 2
        if not self.unstated or measured.nports == width:
            return ()
        where = "port 1" if width == 1 else "the left pair"
        subject = measured.describe(f"the {measured.nports}-port")
        return (warn(f"A fixture was removed only from {where} of {subject}. {self.unstated}"),)

    def _findings(self) -> Report:
        return self.findings


def chosen_sides(side: str) -> list[int]:
    """Return 0 for the left side and 1 for the right."""
    if side not in get_args(Side):
        raise NetworkError(f"{side!r} is not a side. {suggest(side, get_args(Side))}")
    return [place for place, name in enumerate(("left", "right")) if side in (name, "both")]


def to_chain_order(network: Network, pairs: Pairs | None) -> Network:
    """Return a four-port with its left pair on ports 1 and 2."""
    if pairs is None or not isinstance(network, Network) or network.nports != 4:
        return network
    return network.select_ports(paired_ports(pairs, 4))


def from_chain_order(network: Network, pairs: Pairs | None) -> Network:
    if pairs is None or network.nports != 4:
        return network
    return network.select_ports((np.argsort(paired_ports(pairs, 4)) + 1).tolist())


def _worst_line(thru: Complex) -> Complex:
    """Return a two-port with the weakest transmission and the strongest reflection of a 2N-port thru."""
    width = thru.shape[1] // 2
    power = abs(np.nan_to_num(thru)) ** 2
    passed, returned = (
        power[:, width:, :width].sum(axis=1).min(axis=1),
        power[:, :width, :width].sum(axis=1).max(axis=1),
    )
    return np.sqrt(np.array([[returned, passed], [passed, returned]], dtype=complex)).transpose(2, 0, 1)


def check_usable(findings: Report, subject: str) -> tuple[str, ...]:
    if not findings.limited_by:
        return ()
    if not findings.usable_up_to:
        return (warn(f"{subject} is not good enough: from the start of the sweep it has {findings.limited_by}."),)
    message = (
        f"{subject} is good enough only up to {format_frequency(findings.usable_up_to, 4)}: above that it has "
        f"{findings.limited_by}. Do not trust the DUT there."
    )
    return (warn(message),)


def thru_report(
    method: str, f: Real, thru: Complex, remainder: Complex, faults: Mapping[str, Mask], **figures: Any
) -> Report:
    """Return the findings for a two-port 2x-thru, and the 2N-port that is left when its halves are removed from it."""
    width = remainder.shape[1] // 2
    ideal = np.roll(np.eye(2 * width), width, axis=0)
    through = remainder[:, ideal > 0]
    db, degrees = abs(20 * np.log10(abs(through))).max(axis=1), abs(np.angle(through, deg=True)).max(axis=1)
    failures = {**class_failures(thru, "C"), **faults}
    failures["a self-de-embedding residual above 0.1 dB or 1 degree"] = (db > 0.1) | (degrees > 1)
    residuals = float(abs(remainder - ideal).max()), float(db.max()), float(degrees.max())
    return Report(method, *first_failure(f, failures), *residuals, classes=class_limits(f, thru), **figures)
