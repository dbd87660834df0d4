"""Wave definitions, and the change from one reference to another.

Every definition has the form a = K (V + z0 I), b = K (V − zb I):

    power        K = 1 / (2 √Re z0)        zb = conj z0     Kurokawa 1965, doi:10.1109/TMTT.1965.1125964
    pseudo       K = √Re z0 / (2 |z0|)     zb = z0          Marks and Williams 1992, doi:10.6028/jres.097.024
    travelling   K = 1 / (2 √z0)           zb = z0

They agree when z0 is real.
"""

from typing import Literal, NamedTuple, get_args

import numpy as np

from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import Complex, add_to_diagonal, compact, invert, multiply

WaveDefinition = Literal["power", "pseudo", "travelling"]

# S carries a rounding error of 1e-16, so an inverse this large is made of it.
SINGULAR = 1e13


class Reference(NamedTuple):
    """The three (F, N) coefficients of the wave equations above; (1, N) if they are the same at all frequencies."""

    scale: Complex
    z0: Complex
    zb: Complex


def check_wave_definition(name: str) -> WaveDefinition:
    known: tuple[WaveDefinition, ...] = get_args(WaveDefinition)
    for definition in known:
        if name == definition:
            return definition
    raise NetworkError(f"{name!r} is not a wave definition. {suggest(name, known)}")


def is_real(z0: Complex) -> bool:
    return not compact(z0).imag.any()


def same_impedance(z0: Complex, other: Complex) -> bool:
    return bool((compact(z0) == compact(other)).all())


def reference(z0: Complex, definition: WaveDefinition) -> Reference:
    z0 = compact(z0)
    if definition == "travelling":
        return Reference(np.divide(0.5, np.sqrt(z0)), z0, z0)
    root = np.sqrt(z0.real).astype(complex)
    if definition == "power":
        return Reference(np.divide(0.5, root), z0, z0.conj())
    return Reference(np.divide(root, 2 * np.abs(z0)), z0, z0)


def change_reference(s: Complex, old: Reference, new: Reference) -> Complex:
    """Return S for new waves, without passing through Z, which a series element lacks.

    At each port V = (zb a + z0 b) / (K (z0 + zb)) and I = (a − b) / (K (z0 + zb)), so the new waves are linear in the
    old. With b = S a they are two matrices times a, and the new S is their quotient.
    """
    gain = new.scale / (old.scale * (old.z0 + old.zb))
    a_from_b, a_from_a = gain * (old.z0 - new.z0), gain * (old.zb + new.z0)
    b_from_b, b_from_a = gain * (old.z0 + new.zb), gain * (old.zb - new.zb)
    if s.shape[1] == 2:
        return _two_port_quotient(s, a_from_b.T, a_from_a.T, b_from_b.T, b_from_a.T)
    inverse = invert(add_to_diagonal(s * a_from_b[:, :, None], a_from_a))
    inverse[~(abs(inverse).max(axis=(1, 2)) < SINGULAR)] = np.nan
    return multiply(add_to_diagonal(s * b_from_b[:, :, None], b_from_a), inverse)


@np.errstate(all="ignore")
def _two_port_quotient(
    s: Complex, a_from_b: Complex, a_from_a: Complex, b_from_b: Complex, b_from_a: Complex
) -> Complex:
    """The same quotient written out, which takes half the arithmetic. The coefficients are indexed by port."""
    incident = [a_from_b[n] * s[:, n, n] + a_from_a[n] for n in (0, 1)]
    cross = s[:, 0, 1] * s[:, 1, 0]
    scale = 1 / (incident[0] * incident[1] - a_from_b[0] * a_from_b[1] * cross)
    scale[abs(scale) > SINGULAR] = np.nan
    result = np.empty(s.shape, dtype=complex, order="F")
    for n, m in ((0, 1), (1, 0)):
        reflected = (b_from_b[n] * s[:, n, n] + b_from_a[n]) * incident[m] - b_from_b[n] * a_from_b[m] * cross
        np.multiply(reflected, scale, out=result[:, n, n])
        np.multiply((b_from_b[n] * a_from_a[n] - b_from_a[n] * a_from_b[n]) * s[:, n, m], scale, out=result[:, n, m])
    return result
