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
from vnakit.network.arrays import Complex, add_to_diagonal, divide

WaveDefinition = Literal["power", "pseudo", "travelling"]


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


def compact(z0: Complex) -> Complex:
    """Return the first row alone if z0 was broadcast over frequency: what follows then costs nothing."""
    return z0[:1] if z0.strides[0] == 0 else z0


def is_real(z0: Complex) -> bool:
    return not compact(z0).imag.any()


def same_impedance(z0: Complex, other: Complex) -> bool:
    return bool((compact(z0) == compact(other)).all())


def reference(z0: Complex, definition: WaveDefinition) -> Reference:
    z0 = compact(z0)
    if definition == "power":
        return Reference(0.5 / np.sqrt(z0.real) + 0j, z0, z0.conj())
    if definition == "pseudo":
        return Reference(0.5 * np.sqrt(z0.real) / abs(z0) + 0j, z0, z0)
    return Reference(0.5 / np.sqrt(z0), z0, z0)


def change_reference(s: Complex, old: Reference, new: Reference) -> Complex:
    """Return S for new waves, without passing through Z, which a series element lacks.

    At each port V = (zb a + z0 b) / (K (z0 + zb)) and I = (a − b) / (K (z0 + zb)), so the new waves are linear in the
    old. With b = S a they are two matrices times a, and the new S is their quotient.
    """
    gain = new.scale / (old.scale * (old.z0 + old.zb))
    incident = add_to_diagonal(s * (gain * (old.z0 - new.z0))[:, :, None], gain * (old.zb + new.z0))
    outgoing = add_to_diagonal(s * (gain * (old.z0 + new.zb))[:, :, None], gain * (old.zb - new.zb))
    return divide(outgoing, incident)
