"""A line's constants from its measured S-parameters."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.circuits.lines.inputs import Quantity, per_frequency, positive
from vnakit.circuits.lines.line import Line
from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Mask, Real
from vnakit.network.network import Network
from vnakit.units import SPEED_OF_LIGHT, describe_bands


def extract_line(network: Network, length: Quantity, *, eps_eff: ArrayLike | None = None) -> Line:
    """Return γ, z0 and RLGC of a uniform line from its two-port, whose planes lie at the ends of the line.

    The chain matrix is [[cosh γl, z0 sinh γl], [sinh γl / z0, cosh γl]], so z0 = √(B/C) and exp(γl) = A + B/z0.
    That leaves whole turns of phase open. They are chosen so that the phase heads for zero at DC, or, if a rough
    `eps_eff` (a number or one a frequency) is given, so that it is nearest to that estimate at the first point.
    """
    if network.nports != 2:
        raise NetworkError(f"A line is a two-port, not a {network.nports}-port. Pick its ends with select_ports.")
    f, metres = network.f, positive(length, "length")
    if f[0] == 0:
        raise NetworkError("A line shows no inductance or capacitance at 0 Hz. Leave out that point.")
    chain, s = network.abcd, network.renormalize(50).s
    with np.errstate(all="ignore"):
        chain = chain * np.sqrt(s[:, 1, 0] / s[:, 0, 1])[:, None, None]  # so that both directions count alike
        z0 = np.sqrt(chain[:, 0, 1] / chain[:, 1, 0])
        cosh, sinh = (chain[:, 0, 0] + chain[:, 1, 1]) / 2, chain[:, 0, 1] / z0
        exponent = np.log(cosh + sinh)
    if (undefined := ~np.isfinite(exponent + z0)).any():
        raise NetworkError(f"The network is no line at {describe_bands(f, undefined)}. Leave out those points.")
    phase, doubts = _unwrap(f, exponent.imag, metres, eps_eff)
    if eps_eff is None and not doubts and _is_dispersive(f, z0, clear=abs(sinh) > 0.3):
        doubts.append(
            "The line's impedance varies as a waveguide's does, so its phase need not head for zero at DC, and gamma "
            "may be wrong by whole turns. Give eps_eff, which for a waveguide is 1 - (cutoff / f) ** 2."
        )
    unlike = np.maximum(abs(s[:, 0, 0] - s[:, 1, 1]), abs(s[:, 0, 1] - s[:, 1, 0])) > 0.05
    if unlike.any():
        doubts.append(
            f"The two-port is not symmetric and reciprocal at {describe_bands(f, unlike)}, as a uniform line is. "
            "De-embed its launches first."
        )
    if (resonant := (abs(sinh) < 0.1) & (phase > np.pi / 2)).any():
        doubts.append(
            f"The line is nearly a whole number of half wavelengths at {describe_bands(f, resonant)}. Errors of "
            "measurement grow tenfold or more in z0 and RLGC there, though not in gamma. A shorter line avoids that."
        )
    gamma = (exponent.real + 1j * phase) / metres
    return Line(f, gamma, z0, name=network.name or "measured line", warnings=[*network.warnings, *map(warn, doubts)])


def _is_dispersive(f: Real, z0: Complex, clear: Mask) -> bool:
    """Whether z0 is nearly real, unlike that of an RC line, and yet changes by a tenth or more an octave."""
    low = clear & (f <= 2 * f[0])
    if low.sum() < 2 or np.median(abs(np.angle(z0[low]))) > 0.1:
        return False
    return abs(np.polynomial.polynomial.polyfit(np.log2(f[low] / f[0]), np.log(abs(z0[low])), 1)[1]) > 0.1


def _unwrap(f: Real, wrapped: Real, length: float, eps_eff: ArrayLike | None) -> tuple[Real, list[str]]:
    """Return βl, and the doubts about its whole turns."""
    remedy = "Give eps_eff, a rough effective permittivity."
    if eps_eff is not None:
        expected = 2 * np.pi * f * length * np.sqrt(per_frequency(eps_eff, f, "eps_eff")).real / SPEED_OF_LIGHT
        rest = np.unwrap(np.angle(np.exp(1j * (wrapped - expected))))
        phase, offset, remedy = expected + rest, rest[0], "Give a closer eps_eff, or start at a lower frequency."
    elif len(f) == 1:
        raise NetworkError(f"One frequency does not tell how many wavelengths long the line is. {remedy}")
    else:
        rest = np.unwrap(wrapped)
        lowest = slice(max(2, int(np.searchsorted(f, 2 * f[0]))))  # dispersion bends the phase over more than an octave
        at_dc = np.polynomial.Polynomial.fit(f[lowest], rest[lowest], 1)(0)
        turns = 2 * np.pi * round(at_dc / (2 * np.pi))
        phase, offset = rest - turns, at_dc - turns
    if abs(offset) > np.pi / 2 or (abs(np.diff(rest)) > 0.75 * np.pi).any() or phase[-1] < 0:
        return phase, [f"It is unclear how many wavelengths long the line is, so gamma and RLGC may be wrong. {remedy}"]
    return phase, []
