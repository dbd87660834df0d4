"""An N-port from measurements of two of its ports at a time."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from vnakit.calibration.checks import RESIDUAL_LIMIT
from vnakit.errors import CalibrationError, warn
from vnakit.network import waves
from vnakit.network.arrays import Complex, add_to_diagonal, columns, divide, not_finite, zeros
from vnakit.network.grid import grid_mismatch, require_same_grid
from vnakit.network.network import Network
from vnakit.units import describe_bands

Termination = Network | complex


def assemble(
    measurements: Mapping[tuple[int, int], Network], terminations: Termination | Mapping[int, Termination] = 0
) -> Network:
    """Return an N-port from corrected two-port measurements of every pair of its ports.

    In the waves a' = a − Γ b and b, a port that ends in Γ is matched. So each measurement, converted to
    S' = S (1 − Γ S)⁻¹, is exactly a part of the N-port's S', and S = S' (1 + Γ S')⁻¹. Each reflection is measured
    N − 1 times: they are averaged, and a warning says if they disagree. J. C. Tippet and R. A. Speciale, "A rigorous
    technique for measuring the scattering matrix of a multiport device with a 2-port network analyzer", IEEE
    Transactions on Microwave Theory and Techniques 30(5), 1982.

    Args:
        measurements: By the DUT's ports that were on the analyser's first and second port.
        terminations: What each idle port ended in, as a one-port or a reflection: one for all, or by the DUT's port.
    """
    ports = _checked_ports(measurements)
    first = next(iter(measurements.values()))
    f, z0 = first.f, first.z0[0, 0]
    if z0.imag or not waves.same_impedance(first.z0, np.array([[z0]])):
        z0 = 50
    by_port = terminations if isinstance(terminations, Mapping) else dict.fromkeys(range(1, ports + 1), terminations)
    if set(by_port) != set(range(1, ports + 1)):
        raise CalibrationError(f"Give a termination for each of ports 1 to {ports}, not for {sorted(by_port)}.")
    ends = [_termination(by_port[port], port, first, z0) for port in range(1, ports + 1)]
    gamma = columns([end.s[:, 0, 0] for end in ends])
    matched, reflections = zeros(len(f), ports, ports), [list[Complex]() for _ in range(ports)]
    for pair, network in measurements.items():
        subject = network.describe(f"the measurement of ports {pair}")
        require_same_grid(f, network.f, f"The first measurement and {subject}", "Measure all with the same sweep.")
        i, j = pair[0] - 1, pair[1] - 1
        part = _converted(network.renormalize(z0).s, -gamma[:, [i, j]])
        matched[:, j, i], matched[:, i, j] = part[:, 1, 0], part[:, 0, 1]
        reflections[i].append(part[:, 0, 0])
        reflections[j].append(part[:, 1, 1])
    means = columns([np.mean(each, axis=0) for each in reflections])
    s = _converted(add_to_diagonal(matched, means), gamma)
    if (failed := not_finite(s)).any():
        raise CalibrationError(
            f"The DUT resonates with its terminations at {describe_bands(f, failed)}, which hides it. Use lossy ones."
        )
    doubts = [doubt for network in (*measurements.values(), *ends) for doubt in network.warnings]
    # Scaled back, because a reflective termination magnifies S'.
    spread = np.array([abs(np.array(each) - mean).max(axis=0) for each, mean in zip(reflections, means.T, strict=True)])
    spread /= np.maximum(1, abs(1 + gamma * means).T ** 2)
    if (apart := spread.max(axis=0) > RESIDUAL_LIMIT / 2).any():
        port = 1 + int(spread.max(axis=1).argmax())
        doubts.append(
            warn(
                f"The measurements disagree on the reflection of port {port} by up to {spread.max():.2g}, at "
                f"{describe_bands(f, apart)}. Check the terminations of the idle ports, and which ports were measured."
            )
        )
    note = f"Assembled from {len(measurements)} two-port measurements; reflections agree within {spread.max():.2g}"
    return Network(
        f, s, z0, comments=[note], warnings=doubts, corrected=all(n.corrected for n in measurements.values())
    )


def _converted(s: Complex, gamma: Complex) -> Complex:
    return divide(s, add_to_diagonal(gamma[:, :, None] * s, 1))


def _checked_ports(measurements: Mapping[tuple[int, int], Network]) -> int:
    pairs = [tuple(sorted(pair)) for pair in measurements]
    for pair, network in measurements.items():
        if len(set(pair)) != 2 or min(pair) < 1 or network.nports != 2:
            raise CalibrationError(f"The measurement of {pair} must be a two-port, of two different ports from 1.")
    ports = max((pair[1] for pair in pairs), default=2)
    if len(set(pairs)) < len(pairs):
        raise CalibrationError("A pair of ports was measured twice, once each way round. Keep one.")
    if missing := next((pair for pair in combinations(range(1, ports + 1), 2) if pair not in pairs), None):
        raise CalibrationError(f"A {ports}-port needs every pair of its ports measured, but {missing} is missing.")
    return ports


def _termination(given: Termination, port: int, first: Network, z0: complex) -> Network:
    if not isinstance(given, Network):
        if not isinstance(given, int | float | complex | np.number) or abs(complex(given)) > 1.001:
            raise CalibrationError(
                f"The termination of port {port} is a one-port or a reflection up to 1, not {given!r}. For several, "
                "give a mapping by port."
            )
        return Network(first.f, np.full(len(first.f), given), z0)
    if given.nports != 1:
        raise CalibrationError(f"{given.describe(f'The termination of port {port}')} must be a one-port.")
    return (given.interpolate(first.f) if grid_mismatch(first.f, given.f) else given).renormalize(z0)
