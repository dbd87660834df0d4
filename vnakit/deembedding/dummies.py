"""On-wafer pads and leads, from dummy structures that are short against the wavelength.

Each method is a lumped circuit around the DUT. It is built here as a fixture, so a DUT that has no Y or no Z matrix
is no special case, and the fixture can be saved.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vnakit.deembedding import standards
from vnakit.deembedding.algebra import deembed_s
from vnakit.deembedding.quality import first_failure
from vnakit.deembedding.removal import Fixtures, FoundFixtures, Report, check_usable, thru_report
from vnakit.errors import NetworkError, suggest
from vnakit.network.arrays import Complex, Mask, diagonal_matrices, invert, matrices, multiply
from vnakit.network.connections import cascade_s, flip_s
from vnakit.network.grid import per_port
from vnakit.network.network import Network
from vnakit.network.parameters import join_blocks

DummyMethod = Literal["open", "short", "open-short", "short-open", "open-short-load", "pi", "tee"]

# The dummies that each method takes, from the probes inwards.
DUMMIES: dict[str, tuple[str, ...]] = {
    **{name: tuple(name.split("-")) for name in ("open", "short", "open-short", "short-open", "open-short-load")},
    "pi": ("thru",),
    "tee": ("thru",),
}
# A line that is a twentieth of a wavelength long can pass for an inductor and a capacitor.
_LUMPED_DEGREES = 18


def from_dummies(
    method: DummyMethod,
    *,
    open: Network | None = None,
    short: Network | None = None,
    load: Network | None = None,
    thru: Network | None = None,
    load_impedance: ArrayLike | None = None,
) -> Fixtures:
    """Return the pads and leads around an N-port DUT, as one 2N-port `left` (or as `left` and `right` for a thru).

        open              Y = Ym − Yo
        short             Z = Zm − Zs
        open-short        Y = ((Ym − Yo)⁻¹ − (Ys − Yo)⁻¹)⁻¹       Koolen, Geelen and Versleijen, BCTM 1991
        short-open        Z = ((Zm − Zs)⁻¹ − (Zo − Zs)⁻¹)⁻¹
        open-short-load   Open-short gives A Y Aᵀ for any reciprocal fixture, and the load gives A.
        pi, tee           The thru is a symmetric pi or tee, cut down the middle.

    Args:
        method: One of the above. It takes the dummies in its name; "pi" and "tee" take the thru.
        open: The structure with the DUT left out.
        short: The structure with the DUT's terminals joined to ground.
        load: The structure with a known impedance from each terminal to ground.
        thru: The left and right pads joined directly.
        load_impedance: In ohms: a number, one a port, one a frequency, or (F, N). 50 if left out.
    """
    if method not in DUMMIES:
        raise NetworkError(f"{method!r} is not a method for dummies. {suggest(method, DUMMIES)}")
    offered = {"open": open, "short": short, "load": load, "thru": thru}
    if {role for role, network in offered.items() if network is not None} != set(DUMMIES[method]):
        raise NetworkError(f"The {method} method takes the {' and the '.join(DUMMIES[method])}, and no other dummy.")
    if load_impedance is not None and load is None:
        raise NetworkError(f"The {method} method takes no load, so leave out load_impedance.")
    given = standards.alike({role: offered[role] for role in DUMMIES[method]})
    if "thru" in given:
        return _split_thru(method, given["thru"])
    first = next(iter(given.values()))
    f, ports, z0 = first.f, first.nports, first.z0[0, 0].real
    loads = per_port(50 if load_impedance is None else load_impedance, len(f), ports, "load_impedance")
    if not (loads.real > 0).all():
        raise NetworkError("load_impedance needs a real part above zero.")
    ideal = {"open": np.eye(ports), "short": -np.eye(ports), "load": diagonal_matrices((loads - z0) / (loads + z0))}
    fixture = np.roll(np.eye(2 * ports, dtype=complex), ports, axis=0)[None].repeat(len(f), axis=0)
    parts = {}
    for role, dummy in given.items():
        _check_kind(role, dummy)
        inside = dummy.replace(s=deembed_s(dummy.s, fixture))
        parts[role] = inside.z if role == "short" else inside.y
        fixture = cascade_s(fixture, Network.from_abcd(f, _section(role, parts[role], loads), z0).s, ports)
    residual = max(float(abs(deembed_s(dummy.s, fixture) - ideal[role]).max()) for role, dummy in given.items())
    findings = Report(method, *first_failure(f, _too_long(parts, z0)), residual)
    doubts = check_usable(findings, f"The {method} method")
    left = standards.as_fixture(fixture, list(given.values()), f"{method} dummies", doubts)
    return FoundFixtures(left, findings=findings)


def _check_kind(role: str, dummy: Network) -> None:
    """Refuse a dummy that is plainly something else at the lowest frequency."""
    reflections, size = dummy.s[0].diagonal().real, abs(dummy.s[0])
    passed = (size - np.diag(size.diagonal())).max(axis=0)
    for other, found in (("a thru", passed > 0.7), ("a load", (size.diagonal() < 0.3) & (role != "load"))):
        if found.any():
            raise NetworkError(
                f"{dummy.describe(f'The {role}')} looks like {other} on port {found.argmax() + 1}. Check that the "
                "dummies were not mixed up."
            )
    wrong = {"open": reflections < -0.5, "short": reflections > 0.5, "load": abs(reflections) > 0.9}[role]
    if wrong.any():
        port = int(wrong.argmax())
        raise NetworkError(
            f"{dummy.describe(f'The {role}')} looks like {'an open' if reflections[port] > 0 else 'a short'} on port "
            f"{port + 1}. Check that the dummies were not mixed up."
        )


def _section(role: str, matrix: Complex, loads: Complex) -> Complex:
    """Return ABCD of the shunt admittance, the series impedance or the transformer that a dummy reveals."""
    one, nothing = np.zeros_like(matrix) + np.eye(matrix.shape[1]), np.zeros_like(matrix)
    if role == "open":
        return join_blocks(one, nothing, matrix, one)
    if role == "short":
        return join_blocks(one, matrix, nothing, one)
    # Y = A YL Aᵀ leaves a rotation open. This root is the right one for separate leads, and for mirror-image ones.
    values, vectors = np.linalg.eig(matrix * loads[:, None, :])
    ratio = multiply(vectors * np.sqrt(values)[:, None, :], invert(vectors))
    return join_blocks(invert(ratio).mT, nothing, nothing, ratio)


def _too_long(parts: dict[str, Complex], z0: float) -> dict[str, Mask]:
    """Return where the fixture is no longer lumped. For a line of length θ, Zs Yo is −tan²θ."""
    if len(parts) == 1:
        ((role, matrix),) = parts.items()
        size = abs(matrix).max(axis=(1, 2)) * (z0 if role == "open" else 1 / z0)
        return {"parasitics too large for one dummy": size > 0.3}
    size = abs(np.linalg.eigvals(multiply(parts["short"], parts["open"]))).max(axis=1)
    degrees = 70 if "load" in parts else _LUMPED_DEGREES
    return {f"leads longer than {degrees} degrees": size > np.tan(np.radians(degrees)) ** 2}


def _split_thru(method: str, thru: Network) -> Fixtures:
    if thru.nports != 2:
        raise NetworkError(f"{thru.describe('The thru')} is a {thru.nports}-port. Splitting takes a two-port.")
    if abs(thru.s[0, 1, 0]) < 0.1:
        raise NetworkError(f"{thru.describe('The thru')} transmits almost nothing. Check that it is the right dummy.")
    (a, b), (c, d) = thru.abcd.transpose(1, 2, 0)
    # Unlike the elements of Y and Z, these exist for an ideal thru.
    arms = 1 + (a + d) / 2
    half = [[1, b / 2], [c / arms, arms / 2]] if method == "pi" else [[arms / 2, b / arms], [c / 2, 1]]
    left = Network.from_abcd(thru.f, matrices(half), thru.z0[0, 0]).s
    # For a line of length 2θ, A is cos 2θ.
    too_long = {
        f"leads longer than {_LUMPED_DEGREES} degrees": arms.real < 2 * np.cos(np.radians(_LUMPED_DEGREES)) ** 2
    }
    report = thru_report(f"thru split as a {method}", thru.f, thru.s, deembed_s(thru.s, left, flip_s(left)), too_long)
    doubts = check_usable(report, thru.describe("The thru"))
    pad = standards.as_fixture(left, [thru], f"half of {thru.name or 'the thru'}", doubts)
    return FoundFixtures(pad, pad.flip(), findings=report)
