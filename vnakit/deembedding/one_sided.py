"""Fixtures from an open or a short in the place of the DUT, for when no thru exists."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vnakit.deembedding import halves, standards
from vnakit.deembedding.algebra import deembed_s
from vnakit.deembedding.layers import end_impedance
from vnakit.deembedding.propagation import exponent_of, loss_terms
from vnakit.deembedding.quality import class_failures, class_limits, first_failure
from vnakit.deembedding.removal import (
    Fixtures,
    FoundFixtures,
    Report,
    Side,
    check_usable,
    chosen_sides,
    from_chain_order,
    to_chain_order,
)
from vnakit.deembedding.two_x_thru import split_modes
from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real, matrices
from vnakit.network.connections import cascade_s, flip_s
from vnakit.network.mixed_mode import Pairs
from vnakit.network.network import Network, port_indices

_ENDS = {"open": 1.0, "short": -1.0}
_SWAPPED = "The open and the short may have been swapped."


def from_reflects(
    *, open: Network | None = None, short: Network | None = None, side: Side | None = None, pairs: Pairs | None = None
) -> Fixtures:
    """Return fixtures from their reflection when they end in an ideal open, an ideal short, or each in turn.

    The two together are the even and the odd mode of a 2x-thru, S11 = (Γo + Γs) / 2 and S21 = (Γo − Γs) / 2, which is
    then split. With one alone, the fixture's inner reflection comes from a model of its impedance profile.

    Args:
        open: A one-port for one fixture, or a two-port with the left fixture on port 1 and the right on port 2. For
            differential fixtures a four-port, or a two-port with `pairs=[(1, 2)]`.
        short: Likewise.
        side: Which fixtures to return. If only one was measured, "left" is the default and "both" mirrors it.
        pairs: The left and the right pair of a four-port, if not (1, 2) and (3, 4).
    """
    given = standards.alike({"open": open, "short": short})
    first = next(iter(given.values()))
    width = 2 if first.nports == 4 or pairs is not None else 1
    if first.nports not in (width, 2 * width) or (pairs is not None and 2 * len(pairs) != first.nports):
        raise NetworkError(
            f"The reflects are {first.nports}-ports. Give one or two ports, or one or two pairs of them."
        )
    order = pairs if first.nports == 4 else None
    count = first.nports // width
    sides = chosen_sides(side or ("left" if count == 1 else "both"))
    found: dict[int, tuple[Network, Report]] = {}
    for place in {k % count for k in sides}:
        ports = range(place * width + 1, (place + 1) * width + 1)
        found[place] = _one_fixture({k: to_chain_order(n, order).select_ports(ports) for k, n in given.items()})
    reports = [report for _, report in (found[k % count] for k in sides)]
    findings = replace(
        min(reports, key=lambda report: report.usable_up_to),
        delays=tuple(delay for report in reports for delay in report.delays or ()),
        impedances=tuple(z for report in reports for z in report.impedances or ()),
    )
    left = from_chain_order(found[0][0], order) if 0 in sides else None
    right = from_chain_order(found[count - 1][0].flip(), order) if 1 in sides else None
    unstated = 'Say which you mean with side="both" or "left" (--side).' if side is None and count == 1 else ""
    return FoundFixtures(left, right, pairs=order, findings=findings, unstated=unstated)


def _one_fixture(given: dict[str, Network]) -> tuple[Network, Report]:
    """Return the fixture, with the analyser on its left, from the reflects of one line or one pair."""
    role, first = next(iter(given.items()))
    f, width = first.f, first.nports
    subject = first.describe("The reflecting fixture")
    if len(given) == 2:
        even, odd = given["open"].s, given["short"].s
        s = np.kron(np.eye(2)[None], (even + odd) / 2) + np.kron(np.eye(2)[None, ::-1], (even - odd) / 2)
        split, doubts = split_modes(Network(f, s, first.z0[0, 0]), subject, _SWAPPED)
        modes, delay, impedances = split.s[0], split.delay, split.impedances([0])
        models = split.models[0] if split.models else []
    else:
        modes, models, delay, doubts = _from_one(first, role, subject)
        impedances = (float(first.z0[0, 0].real) * width * end_impedance(models[0].profile),)
    fixture = standards.from_modes(modes)
    thru = cascade_s(modes[0], flip_s(modes[0]))
    residual = max(abs(deembed_s(n.s, fixture) - _ENDS[k] * np.eye(width)).max() for k, n in given.items())
    top, fault = first_failure(f, class_failures(thru, "C") | standards.unmodelled(f, models))
    findings = Report(
        f"one-sided, from the {' and the '.join(given)}",
        top,
        fault and f"{fault} when joined to its mirror image",
        float(residual),
        classes=class_limits(f, thru),
        delays=(delay / 2,),
        impedances=impedances,
    )
    doubts += check_usable(findings, subject)
    return standards.as_fixture(
        fixture, list(given.values()), f"fixture of {first.name or 'reflects'}", doubts
    ), findings


def _from_one(
    reflect: Network, role: str, subject: str
) -> tuple[list[Complex], list[halves.Half], float, tuple[str, ...]]:
    """Return the S and the model of each mode, the round-trip delay and the warnings raised."""
    dc = int(reflect.f[0] == 0)
    f, end = reflect.f[dc:], _ENDS[role]
    whole = [s[:, 0, 0] for s in standards.into_modes(reflect, reflect.nports == 2)]
    waves = [wave[dc:] for wave in whole]
    delays = [_reflect_delay(f, wave * end, role, subject) for wave in waves]
    doubts = standards.check_length(f, delays[0], subject)
    models = [halves.from_one_reflect(f, wave, end, delay) for wave, delay in zip(waves, delays, strict=True)]
    modes = [np.concatenate([_at_dc(wave[:dc], end, m.s[:dc]), m.s]) for wave, m in zip(whole, models, strict=True)]
    if any(len(model.line.f) < len(f) for model in models):
        message = (
            f"{subject} seems to resonate, and with one reflect that can spoil the whole sweep. Give both an open and "
            "a short, or stop the sweep below the resonance."
        )
        doubts += (warn(message),)
    return modes, models, delays[0], doubts or standards.check_impedance(models[:1], subject)


def _at_dc(measured: Complex, end: float, lowest: Complex) -> Complex:
    """Return the series resistance that a fixture is at DC. A short shows it; an open leaves it to the next point."""
    if end < 0:
        series = ((1 + measured) / (1 - measured)).real
    else:
        series = (((1 + lowest[:, 0, 0]) * (1 + lowest[:, 1, 1]) - lowest[:, 1, 0] ** 2) / (2 * lowest[:, 1, 0])).real
    reflected = series / (2 + series)
    return matrices([[reflected, 1 - reflected], [1 - reflected, reflected]])


def _reflect_delay(f: Real, wave: Complex, role: str, subject: str) -> float:
    if abs(wave[: len(f) // 10 + 1]).mean() < 0.3:
        raise NetworkError(f"{subject} reflects too little to end in the {role}. Check the file and the port.")
    other = "a short" if role == "open" else "an open"
    return standards.round_trip_delay(
        f,
        wave,
        subject,
        f"It was given as the {role}, but looks like {other}. If the fixture resonates, stop the sweep below that.",
    )


def from_port_extension(
    *, open: Network | None = None, short: Network | None = None, ports: Sequence[int] | None = None
) -> Fixtures:
    """Return a matched line for each port, with the delay and loss that an open or a short at its end shows.

    The loss is a + b √f + c f. Mismatch stays in the DUT: `from_reflects` removes that too.

    Args:
        open: A network with an ideal open behind each port to extend.
        short: Likewise. With both, the reflection of the launch cancels from the fit.
        ports: Which ports to extend; all, if left out. A one-port standard serves for each port named.
    """
    given = standards.alike({"open": open, "short": short})
    role, first = next(iter(given.items()))
    numbers = list(range(1, first.nports + 1)) if ports is None else np.atleast_1d(ports).tolist()
    if first.nports == 1 and not (all(isinstance(n, int) and n > 0 for n in numbers) and numbers):
        raise NetworkError(f"Name one or more ports, numbered from 1, not {ports!r}.")
    indices = port_indices(numbers, first.nports if first.nports > 1 else max(numbers))
    f, lines, delays, errors = first.f, {}, [], []
    for number, index in zip(numbers, indices, strict=True):
        upright = [
            _ENDS[kind] * network.s[:, index % first.nports, index % first.nports] for kind, network in given.items()
        ]
        wave = np.mean(upright, axis=0)
        delay = _reflect_delay(f, wave, role, f"{first.describe(f'The {role}')} on port {number}")
        exponent, x, weights = exponent_of(f, wave, delay), f / f[-1], abs(wave)
        delay = float((weights**2 * f) @ exponent.imag / ((weights**2 * f) @ f) / (2 * np.pi))
        flat, skin, dielectric = loss_terms(x, exponent.real, weights)
        one_way = np.exp(-(flat + skin * np.sqrt(x) + dielectric * x + 2j * np.pi * f * delay) / 2)
        s = matrices([[0, one_way], [one_way, 0]])
        lines[number] = standards.as_fixture(s, list(given.values()), f"extension of port {number}")
        delays.append(delay / 2)
        errors += [abs(reflection / one_way**2 - 1) for reflection in upright]
    error = np.max(errors, axis=0)
    top, fault = first_failure(f, {"a mismatch that leaves an error above 0.1": error > 0.1})
    findings = Report("port extension", top, fault, float(error.max()), delays=tuple(delays))
    doubts = check_usable(findings, "The port extension")
    lines = {number: line.replace(warnings=line.warnings + doubts) for number, line in lines.items()}
    unstated = "Name those that you mean with ports (--extend)." if ports is None and first.nports == 1 else ""
    return FoundFixtures(at=lines, findings=findings, unstated=unstated)
