"""Fixtures from a 2x-thru: both of them joined, with no DUT between (IEEE 370-2020)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vnakit.deembedding import halves, standards
from vnakit.deembedding.algebra import deembed_s
from vnakit.deembedding.fixtures import on_grid_of
from vnakit.deembedding.halves import Half
from vnakit.deembedding.layers import end_impedance
from vnakit.deembedding.precursors import early_echo, group_delay
from vnakit.deembedding.removal import (
    Fixtures,
    FoundFixtures,
    Side,
    check_usable,
    chosen_sides,
    from_chain_order,
    thru_report,
    to_chain_order,
)
from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real, add_to_diagonal, determinant, zeros
from vnakit.network.connections import cascade_s, flip_s
from vnakit.network.gating import is_even
from vnakit.network.grid import grid_mismatch
from vnakit.network.mixed_mode import Pairs, order_mismatch, paired_ports
from vnakit.network.network import Network
from vnakit.network.parameters import join_blocks
from vnakit.units import describe_bands

# In wavelengths. Below the first a thru is cut into symmetric halves, which fails towards half a wavelength. Below the
# second a measurement cannot tell its fixture from its DUT.
_LUMPED = 0.25
_PROFILED = 0.75
_SAME_IMPEDANCE = 0.03
_SAME_LAUNCH = 0.02


@dataclass(frozen=True)
class Split:
    """The halves of a thru in chain order, all with the analyser on their left.

    Attributes:
        thru: What was split.
        delay: Its delay in seconds.
        s: For each side, the S of each mode over the whole sweep.
        models: The same above 0 Hz, with their models. Empty if the thru is too short to have any.
    """

    thru: Network
    delay: float
    s: list[list[Complex]]
    models: list[list[Half]]

    def impedances(self, sides: Sequence[int]) -> tuple[float, ...] | None:
        z0 = self.thru.z0[0, 0].real * self.thru.nports / 2
        return tuple(float(z0 * end_impedance(self.models[k][0].profile)) for k in sides) if self.models else None


def from_two_x_thru(
    thru: Network, *, impedance_corrected: bool = False, side: Side = "both", pairs: Pairs | None = None
) -> Fixtures:
    """Return the left and right fixtures that make up a 2x-thru, on its own grid and with its reference impedance.

    The halves are taken to be reciprocal and equally long. Their launches may differ.

    Args:
        thru: A two-port, or a four-port for a differential pair. Any sweep will do that starts low, and whose steps
            follow the phase.
        impedance_corrected: Take the impedance profile of the fixtures from each measurement that they are removed
            from, and only their delay and loss from the thru. Use it when the two were not etched alike.
        side: "left" or "right" for one fixture alone, as in front of a one-port DUT.
        pairs: The left and the right pair of a four-port, if not (1, 2) and (3, 4).
    """
    sides = chosen_sides(side)
    (thru,) = standards.alike({"2x-thru": thru}).values()
    subject = thru.describe("The 2x-thru")
    if thru.nports not in (2, 4) or (pairs is not None and thru.nports != 4):
        raise NetworkError(f"{subject} is a {thru.nports}-port. It must be a two-port, or a four-port for pairs.")
    if pairs is not None and len(paired_ports(pairs, 4)) != 4:
        raise NetworkError(f"pairs must name the left and the right pair, not {pairs}.")
    if mismatch := order_mismatch(thru, pairs or [(1, 2), (3, 4)]):
        raise NetworkError(f"{mismatch} Say so with pairs (--pairs).")
    ordered = to_chain_order(thru, pairs)
    split, doubts = split_modes(ordered, subject, "Check that it is a plain thru, with no transformer or waveguide.")
    if impedance_corrected and (not split.models or split.delay * thru.f[-1] < _PROFILED):
        raise NetworkError(f"{subject} is too short to show an impedance profile. Leave out impedance correction.")
    left, right = _single_ended(split)
    findings = thru_report(
        "2x-thru, impedance-corrected" if impedance_corrected else "2x-thru",
        thru.f,
        standards.into_modes(ordered, thru.nports == 4)[0],
        deembed_s(ordered.s, left, right),
        standards.unmodelled(thru.f, split.models[0] if split.models else []),
        delays=(split.delay / 2,) * len(sides),
        impedances=split.impedances(sides),
    )
    doubts += check_usable(findings, subject)
    fixtures = _networks((left, right), thru, sides, pairs, doubts)
    return _TwoXThru(
        *fixtures, pairs=pairs, findings=findings, split=split, sides=sides, correcting=impedance_corrected
    )


def split_modes(thru: Network, subject: str, inverted: str) -> tuple[Split, tuple[str, ...]]:
    """Return the halves of each mode of a thru in chain order, and the warnings raised."""
    modes = standards.into_modes(thru, thru.nports == 4)
    dc = int(thru.f[0] == 0)
    f = thru.f[dc:]
    for s in modes:
        if (opaque := abs(s[:, 1, 0] * s[:, 0, 1]) < 1e-16).any() or abs(s[:, 1, 0]).max() < 0.1:
            where = f"at {describe_bands(thru.f, opaque)}" if opaque.any() else "above -20 dB"
            raise NetworkError(f"{subject} transmits nothing {where}. Check that it is the right measurement.")
    delays = [standards.round_trip_delay(f, s[dc:, 1, 0], subject, inverted) for s in modes]
    doubts = standards.check_length(f, delays[0], subject)
    if min(delays) * f[-1] < _LUMPED:
        return Split(thru, delays[0], [list(side) for side in zip(*map(halves.bisect, modes), strict=True)], []), doubts
    by_mode = [halves.split_thru(f, s[dc:], delay) for s, delay in zip(modes, delays, strict=True)]
    at_dc = [halves.bisect(s[:dc]) for s in modes]
    models = [[pair[side] for pair in by_mode] for side in (0, 1)]
    whole = [[np.concatenate([low[k], pair[k].s]) for low, pair in zip(at_dc, by_mode, strict=True)] for k in (0, 1)]
    doubts = doubts or standards.check_impedance(by_mode[0], subject)
    return Split(thru, delays[0], whole, models), doubts


@dataclass(frozen=True, eq=False, repr=False)
class _TwoXThru(FoundFixtures):
    split: Split = field(kw_only=True)
    sides: list[int] = field(kw_only=True)
    correcting: bool = field(kw_only=True)

    def remove(self, measured: Network, *, passive: bool | None = None, interpolate: bool = False) -> Network:
        if self.correcting:
            fitted = self.fitted_to(measured, interpolate=interpolate)
            return fitted.remove(measured, passive=passive, interpolate=interpolate)
        return super().remove(measured, passive=passive, interpolate=interpolate)

    def _check(self, measured: Network, dut: Network) -> tuple[str, ...]:
        same_grid = not grid_mismatch(measured.f, self.split.thru.f)
        return (self._check_same_impedance(measured) if same_grid else ()) or self._check_same_launch(dut)

    def fitted_to(self, measured: Network, *, interpolate: bool = False) -> Fixtures:
        if not self.correcting:
            return self
        self._require_fit(measured)
        plain = self.split
        thru = on_grid_of(measured, plain.thru, "the 2x-thru", interpolate)
        if grid_mismatch(measured.f, plain.thru.f):
            # The thru is smooth, and the DUT need not be.
            side: Side = "both" if len(self.sides) == 2 else "right" if self.sides[0] else "left"
            thru = from_chain_order(thru, self.pairs)
            return from_two_x_thru(thru, impedance_corrected=True, side=side, pairs=self.pairs).fitted_to(measured)
        modes = self._modes_of(to_chain_order(measured, self.pairs))
        dc = int(plain.thru.f[0] == 0)
        models, whole = list(plain.models), list(plain.s)
        for k in self.sides:
            models[k] = [halves.with_impedance_of(h, s[dc:, -k, -k]) for h, s in zip(models[k], modes, strict=True)]
            whole[k] = [np.concatenate([s[:dc], half.s]) for s, half in zip(whole[k], models[k], strict=True)]
        corrected = replace(plain, s=whole, models=models)
        doubts, subject = self._networks[0].warnings, measured.describe("The measurement")
        doubts += standards.check_impedance([models[k][0] for k in self.sides], subject)
        if modes[0].shape[1] == 2:
            doubts += standards.check_wrapping(plain.thru.f[dc:], modes[0][dc:, 0, 1], subject)
        fixtures = _networks(_single_ended(corrected, plain), plain.thru, self.sides, self.pairs, doubts)
        findings = replace(self.findings, impedances=corrected.impedances(self.sides))
        return FoundFixtures(*fixtures, pairs=self.pairs, findings=findings)

    def _require_fit(self, measured: Network) -> None:
        thru = self.split.thru
        fitting = (thru.nports, thru.nports * len(self.sides) // 2)
        if not isinstance(measured, Network) or measured.nports not in fitting:
            raise NetworkError(
                f"These fixtures fit a {thru.nports}-port measurement, not {measured!r}. For a DUT behind one of them, "
                'find only that with side="left" (--side left).'
            )
        if {label[0] for label in measured.port_labels} >= {"D", "C"}:
            raise NetworkError(
                f"{measured.describe('The measurement')} is mixed-mode, but fixtures are single-ended. Convert it with "
                "mixed_mode.to_single_ended first."
            )

    def _modes_of(self, measured: Network) -> list[Complex]:
        """Return each mode of a measurement in chain order, in the reference impedance of the thru."""
        thru = self.split.thru
        plain = measured.replace(noise=None, port_labels=())
        return standards.into_modes(plain.renormalize(thru.z0[0, 0]), thru.nports == 4)

    def _check_same_launch(self, dut: Network) -> tuple[str, ...]:
        """Warn if an echo is left in the time that the fixtures took. Unlike a TDR profile, any sweep shows that."""
        f, s, ends = dut.f, self._modes_of(dut)[0], [-k for k in self.sides]
        echo = early_echo(f, s[:, ends, ends], self.split.delay)
        if echo < _SAME_LAUNCH:
            return ()
        if s.shape[1] == 2 and abs(s[:, 1, 0]).mean() > 0.1:
            period = 1 / np.diff(f).max()
            # The echo from the far end of a long DUT may have wrapped round to just that time.
            if 2 / np.ptp(f) < -2 * group_delay(f, s[:, 1, 0]) % period < self.split.delay + 5 / np.ptp(f):
                return ()
        message = (
            f"{dut.describe('The DUT')} keeps an echo of {echo:.2f} from before time zero, so its fixtures differ from "
            "the 2x-thru in a launch or in impedance, and it has an error of at least that. Check the connectors, or "
            "use impedance_corrected=True (--impedance-corrected). If the DUT is long, sweep in finer steps."
        )
        return (warn(message),)

    def _check_same_impedance(self, measured: Network) -> tuple[str, ...]:
        """Warn if the TDR profile of the measurement leaves that of the thru before the DUT is reached."""
        thru, ends = self.split.thru, [-k for k in self.sides]
        own, seen = standards.into_modes(thru, thru.nports == 4)[0], self._modes_of(measured)[0]
        change = 2 * max(_early_step(thru.f, seen[:, ends, ends] - own[:, ends, ends], self.split.delay), key=abs)
        if abs(change) < _SAME_IMPEDANCE:
            return ()
        message = (
            f"The fixture in {measured.describe('the measurement')} has an impedance about {abs(change):.0%} "
            f"{'above' if change > 0 else 'below'} that of the 2x-thru, which leaves an error near {abs(change):.2f} "
            "in the DUT's reflections. Use impedance_corrected=True (--impedance-corrected)."
        )
        return (warn(message),)


def _early_step(f: Real, reflections: Complex, delay: float) -> Real:
    """Return the step response of each column shortly before `delay`, or zero if this sweep cannot tell.

    The response before time zero, which should be flat, is subtracted. That cancels the unknown value at DC.
    """
    time = delay - 1.5 / f[-1]
    span, spacing = time + 2 / f[-1], f[-1] - f[-2]
    if time < 1 / f[-1] or not is_even(f) or f[0] > 1.5 * spacing or span * spacing > 0.125:
        return np.zeros(reflections.shape[1])
    jw = 2j * np.pi * np.maximum(f, 1e-6 * spacing)
    window = np.i0(8 * np.sqrt(1 - (f / f[-1]) ** 2)) / np.i0(8)
    return 2 * spacing * ((window * np.exp(jw * time) * np.expm1(-jw * span) ** 2 / jw) @ reflections).real


def _single_ended(split: Split, plain: Split | None = None) -> tuple[Complex, Complex]:
    """Return the single-ended left and right fixtures. `plain` is the split that reproduces the thru, if not this."""
    left, right = (standards.from_modes(modes) for modes in split.s)
    if split.thru.nports == 4:
        a, b = (standards.from_modes(modes) for modes in (plain or split).s)
        skew = _half_of_transmission(deembed_s(split.thru.s, a, flip_s(b)))
        left, right = cascade_s(left, skew, 2), cascade_s(right, flip_s(skew), 2)
    return left, flip_s(right)


def _half_of_transmission(remainder: Complex) -> Complex:
    """Return a matched four-port that, taken twice, converts as much between the modes as `remainder` does.

    Splitting each mode alone leaves that conversion, which comes from skew within the pair, in the DUT.
    """
    whole = (remainder[:, 2:, :2] + remainder[:, :2, 2:].mT) / 2
    scale = np.sqrt(determinant(whole))
    root = (
        add_to_diagonal(whole.copy(), scale[:, None])
        / np.sqrt(whole.trace(axis1=1, axis2=2) + 2 * scale)[:, None, None]
    )
    return join_blocks(zeros(*root.shape), root.mT, root, zeros(*root.shape))


def _networks(
    both: Sequence[Complex], thru: Network, sides: Sequence[int], pairs: Pairs | None, doubts: Sequence[str]
) -> list[Network | None]:
    names = [f"{side} half of {thru.name or 'the 2x-thru'}" for side in ("left", "right")]
    return [
        from_chain_order(standards.as_fixture(both[k], [thru], names[k], doubts), pairs) if k in sides else None
        for k in (0, 1)
    ]
