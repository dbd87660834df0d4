"""A resonator's frequency, Q factors and coupling, from a sweep across one resonance."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.q_circle import QCircle, fit_circle
from vnakit.errors import NetworkError, suggest, warn
from vnakit.network.arrays import Complex, Real, diagonal, squared_magnitude
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency, format_quantity, parse_quantity

ResonatorKind = Literal["reflection", "transmission", "notch"]

_FEWEST_POINTS = 8
_CRITICAL_WITHIN = 0.02


@dataclass(frozen=True, eq=False)
class Resonance:
    """One fitted resonance. Figures that rest on the coupling are NaN if the circle is too large for a passive one.

    Attributes:
        kind: How the resonator was measured.
        f_resonance: The loaded resonant frequency in hertz.
        q_loaded: The resonant frequency over the half-power bandwidth.
        q_unloaded: What the resonator's own losses allow: 1/q_loaded = 1/q_unloaded + 1/q_external.
        f_resonance_uncertainty, q_loaded_uncertainty, q_unloaded_uncertainty: Standard uncertainties from the scatter
            about the fit. They leave out errors of calibration.
        diameter: The circle's diameter over `level`.
        level: The magnitude that stands for no loss: the thru level in transmission, otherwise the detuned level.
        delay: The cable delay in seconds, there and back for a reflection.
        residual: The rms distance of the points from the fit, as a fraction of the circle's diameter.
        measured: The trace that was fitted, as a one-port.
        warnings: The doubts raised by the fit.
    """

    kind: ResonatorKind
    f_resonance: float
    q_loaded: float
    q_unloaded: float
    f_resonance_uncertainty: float
    q_loaded_uncertainty: float
    q_unloaded_uncertainty: float
    diameter: float
    level: float
    delay: float
    residual: float
    measured: Network = field(repr=False)
    warnings: tuple[str, ...]
    _circle: QCircle = field(repr=False)

    @property
    def bandwidth(self) -> float:
        """The half-power bandwidth in hertz."""
        return self.f_resonance / self.q_loaded

    @property
    def coupling_factor(self) -> float:
        """The power lost to the ports, all together, over that lost inside."""
        return self.q_unloaded / self.q_loaded - 1

    @property
    def q_external(self) -> float:
        return self.q_unloaded / self.coupling_factor

    @property
    def coupling(self) -> Literal["under", "critical", "over", "unknown"]:
        """Whether the coupling factor is below 1, within 2% of it, or above."""
        if math.isnan(self.coupling_factor):
            return "unknown"
        if abs(self.coupling_factor - 1) <= _CRITICAL_WITHIN:
            return "critical"
        return "under" if self.coupling_factor < 1 else "over"

    def model(self, f: ArrayLike) -> Complex:
        """Return the fitted trace, cable included, at any frequencies."""
        return self._circle(np.asarray(f, dtype=float))

    def __str__(self) -> str:
        def rounded(value: float, uncertainty: float = math.nan) -> str:
            text = "unknown" if math.isnan(value) else f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
            return text if math.isnan(uncertainty) else f"{text} +/- {float(f'{uncertainty:.2g}'):g}"

        spread = format_quantity(self.f_resonance_uncertainty, "Hz", 3)
        rows = {
            "Resonance": f"{format_frequency(self.f_resonance, 10)} +/- {spread}",
            "Bandwidth": format_frequency(self.bandwidth, 5),
            "Loaded Q": rounded(self.q_loaded, self.q_loaded_uncertainty),
            "Unloaded Q": rounded(self.q_unloaded, self.q_unloaded_uncertainty),
            "External Q": rounded(self.q_external),
            "Coupling": f"{self.coupling}, factor {rounded(self.coupling_factor)}",
            "Thru level" if self.kind == "transmission" else "Detuned level": f"{self.level:.4g}",
            "Cable delay": format_quantity(self.delay, "s", 4),
            "Residual": f"{self.residual:.2%} of the diameter",
        }
        return "\n".join(f"{name:<15}{value}" for name, value in rows.items())


def fit_resonance(
    network: Network,
    kind: ResonatorKind,
    *,
    parameter: str | None = None,
    band: tuple[float | str, float | str] | None = None,
    thru_level: float | None = None,
    delay: float | str | None = None,
) -> Resonance:
    """Fit a circle to one resonance, and return its frequency, Q factors and coupling.

    With d the circle's diameter over the level that stands for no loss, q_loaded / q_unloaded is

        reflection     1 − d/2        the line to the resonator may lose power, but not the coupling itself
        transmission   1 − d          for equal couplings at the two ports
                       1 − (D + d²/D)/2   if a two-port's reflection shows a larger circle D; d²/D is the other's
        notch          1 − d cos φ    φ being the tilt that mismatch along the feed line gives the circle

    Args:
        network: The sweep. It should span a few bandwidths.
        kind: "reflection", "transmission" (a peak) or "notch" (a dip in a line that passes the resonator).
        parameter: Such as "S22". By default a one-port's only trace, else S11 for a reflection and S21 for the others.
        band: The lowest and highest frequency to fit, which picks one resonance of several.
        thru_level: For transmission, |S21| with a thru in the resonator's place. By default 1, as after calibration.
        delay: The cable delay in seconds, if it is known. By default it is fitted, where the data shows one.
    """
    if kind not in get_args(ResonatorKind):
        raise NetworkError(f"{kind!r} is not a kind of resonance. {suggest(kind, get_args(ResonatorKind))}")
    if thru_level is not None and kind != "transmission":
        raise NetworkError(f"A {kind} takes its level from the trace off resonance. Leave out the thru level.")
    if thru_level is not None and not 0 < thru_level < math.inf:
        raise NetworkError(f"The thru level is a magnitude above zero, such as 0.87, not {thru_level:g}.")
    trace = _trace(network, kind, parameter, band)
    f, s = trace.f, trace.s[:, 0, 0]
    circle, covariance = fit_circle(f, s, None if delay is None else parse_quantity(delay, "s"))
    spread = np.sqrt(covariance.diagonal())
    errors = (s - circle(f)) / abs(circle.diameter)
    residual = math.sqrt(squared_magnitude(errors).mean())
    _require_resonance(trace, circle, spread, residual)

    level = (thru_level or 1.0) if kind == "transmission" else abs(circle.detuned)
    stronger = _stronger_coupling(network, trace.f, circle) if kind == "transmission" else (0.0, 0.0)
    q_unloaded, q_unloaded_spread = _unloaded(kind, circle, covariance, level, stronger)
    doubts = _doubt_fit(f, circle, errors, spread) + _doubt_coupling(kind, circle, q_unloaded, q_unloaded_spread)
    return Resonance(
        kind=kind,
        f_resonance=circle.f0,
        q_loaded=circle.q,
        q_unloaded=q_unloaded,
        f_resonance_uncertainty=float(spread[0]),
        q_loaded_uncertainty=float(spread[1]),
        q_unloaded_uncertainty=q_unloaded_spread,
        diameter=abs(circle.diameter) / level,
        level=level,
        delay=circle.delay,
        residual=residual,
        measured=trace,
        warnings=(*network.warnings, *map(warn, doubts)),
        _circle=circle,
    )


def _trace(
    network: Network, kind: ResonatorKind, parameter: str | None, band: tuple[float | str, float | str] | None
) -> Network:
    names = {index: name for name, index in network.parameter_names.items()}
    chosen = parameter or names[(0, 0) if kind == "reflection" or network.nports == 1 else (1, 0)]
    low, high = (parse_quantity(edge, "Hz") for edge in band) if band else (0, math.inf)
    kept = (network.f >= low) & (network.f <= high) & (network.f > 0)
    if kept.sum() < _FEWEST_POINTS:
        within = f", {kept.sum()} of them from {format_frequency(low)} to {format_frequency(high)}" if band else ""
        raise NetworkError(
            f"A resonance needs {_FEWEST_POINTS} points or more, and the sweep has {describe_grid(network.f)}{within}."
        )
    s = network.parameter(chosen)[kept]
    if abs(s - s[0]).max() <= 1e-12 * abs(s[0]):
        raise NetworkError(
            f"{network.describe(chosen)} is constant, so it shows no resonance. Choose another parameter."
        )
    return Network(network.f[kept], s, name=network.name if network.nports == 1 else f"{network.name} {chosen}".strip())


def _require_resonance(trace: Network, circle: QCircle, spread: Real, residual: float) -> None:
    f, name = trace.f, trace.describe("The trace")
    visible = abs(circle.diameter) > 1e-9 * abs(circle.detuned) and residual < 1 and spread[1] < abs(circle.q) / 2
    if not (visible and f[0] <= circle.f0 <= f[-1]):
        raise NetworkError(
            f"{name} shows no single resonance in its {describe_grid(f)}. Centre the sweep, or the band, on one and "
            "span a few bandwidths."
        )
    if circle.q < 0:
        raise NetworkError(
            f"{name} turns anticlockwise through resonance, which no passive resonator does. Its phase may have the "
            "opposite sign convention, or its real and imaginary parts may be swapped."
        )


def _stronger_coupling(network: Network, f: Real, through: QCircle) -> tuple[float, float]:
    """Return the larger diameter that a two-port's reflections show of this resonance, and its uncertainty."""
    found = [(0.0, 0.0)]
    for s in diagonal(network.s)[np.isin(network.f, f)].T if network.nports == 2 else ():
        if abs(s - s[0]).max() <= 1e-9:
            continue
        circle, covariance = fit_circle(f, s, None)
        same = abs(circle.f0 / through.f0 - 1) * through.q < 0.1 and abs(circle.q / through.q - 1) < 0.1
        if same and (level := abs(circle.detuned)) > 0:
            found.append((abs(circle.diameter) / level, math.sqrt(covariance.diagonal()[2:].max()) / level))
    return max(found)


def _unloaded(
    kind: ResonatorKind, circle: QCircle, covariance: Real, level: float, stronger: tuple[float, float]
) -> tuple[float, float]:
    """Return the unloaded Q and its standard uncertainty."""
    larger, larger_spread = stronger

    def inverse_q(values: Real, larger: float = larger) -> float:
        detuned, diameter = values[2:].view(complex)
        if kind == "notch":
            coupled = -(diameter / detuned).real
        else:
            coupled = abs(diameter) / (level if kind == "transmission" else 2 * abs(detuned))
        if larger > coupled > 0:
            coupled = (larger + coupled**2 / larger) / 2
        return float((1 - coupled) / values[1])

    values = circle.values
    if not 0 < inverse_q(values) < 1 / circle.q:
        return math.nan, math.nan
    steps = 1e-6 * np.array([circle.f0, circle.q, *[abs(circle.diameter)] * 4])
    slopes = np.array([inverse_q(values + step) - inverse_q(values - step) for step in np.diag(steps)]) / (2 * steps)
    q = 1 / inverse_q(values)
    from_reflection = inverse_q(values, larger + larger_spread) - 1 / q if larger else 0.0
    return q, q**2 * math.sqrt(abs(slopes @ covariance @ slopes) + from_reflection**2)


def _doubt_fit(f: Real, circle: QCircle, errors: Complex, spread: Real) -> list[str]:
    doubts = []
    bandwidth = circle.f0 / circle.q
    if (inside := np.count_nonzero(abs(f - circle.f0) <= bandwidth / 2)) < 4:
        doubts.append(f"The {format_frequency(bandwidth, 3)} bandwidth holds only {inside} of the points. Sweep finer.")
    if min(circle.f0 - f[0], f[-1] - circle.f0) < 0.4 * bandwidth:
        doubts.append(f"The sweep does not cover the {format_frequency(bandwidth, 3)} bandwidth. Widen or centre it.")
    # Noise differs from one point to the next. What neighbours share is a shape that the model lacks.
    shared = (errors[1:] * errors[:-1].conj()).real.mean()
    if shared > 0.02**2 and shared > 0.3 * squared_magnitude(errors).mean():
        doubts.append(
            f"The trace departs from one resonance by {math.sqrt(shared):.0%} of the circle's diameter. Another mode "
            "or a ripple may lie in the sweep: fit a narrower band."
        )
    elif spread[1] > 0.1 * circle.q:
        doubts.append(f"Noise leaves the loaded Q uncertain by {spread[1] / circle.q:.0%}. Average more sweeps.")
    return doubts


def _doubt_coupling(kind: ResonatorKind, circle: QCircle, q_unloaded: float, uncertainty: float) -> list[str]:
    on_resonance, detuned = abs(circle.detuned + circle.diameter), abs(circle.detuned)
    if math.isnan(q_unloaded):
        check = "the thru level" if kind == "transmission" else "the calibration"
        return [
            f"No passive {kind} resonator has this circle, so its unloaded Q is unknown. Check the type and {check}."
        ]
    if kind == "transmission" and on_resonance < detuned:
        return [
            "The trace dips at resonance, but transmission through a resonator peaks. Is it a notch or a reflection?"
        ]
    if kind != "transmission" and on_resonance > 1.05 * detuned:
        return [f"The trace peaks at resonance, but a {kind} dips. Is it a transmission?"]
    if uncertainty / q_unloaded > 0.25:
        return [f"The unloaded Q is uncertain by {uncertainty / q_unloaded:.0%}. Weaken the coupling, or average more."]
    return []
