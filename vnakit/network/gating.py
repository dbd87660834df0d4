"""Keeping or removing a span of time."""

from collections.abc import Sequence

import numpy as np

from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real
from vnakit.network.extrapolation import beyond_edge
from vnakit.network.labels import find_parameter
from vnakit.network.network import Network
from vnakit.units import describe_grid, format_frequency, format_quantity

_FEWEST_POINTS = 8


def gate(
    network: Network,
    start: float,
    stop: float,
    *,
    parameters: str | Sequence[str] | None = None,
    notch: bool = False,
    edge: float | None = None,
) -> Network:
    """Return the network with only what arrives between two times.

    A gate mixes neighbouring frequencies, so at the ends of the sweep it lacks half of what it needs. The sweep is
    therefore continued by prediction first, which holds for an echo anywhere in the gate, not only at its centre.

    Args:
        network: Measured at evenly spaced frequencies, which need not reach down to DC.
        start: Where the gate is half open, in seconds. For a reflection, times count there and back.
        stop: Where it is half closed.
        parameters: Which to gate, such as "S11". The others stay as they are. All, if left out.
        notch: Remove the span and keep the rest.
        edge: The time that the gate takes to open. Four over the bandwidth, or half the gate if that is less.
    """
    check_arguments(network, start=start, stop=stop, edge=edge)
    step = even_step(network, "Gating")
    bandwidth, span = network.f[-1] - network.f[0], stop - start
    if not span > 0:
        raise NetworkError(f"A gate must start before it stops, not run from {start:g} s to {stop:g} s.")
    edge = min(4 / bandwidth, span / 2) if edge is None else edge
    if not 0 < edge <= span:
        raise NetworkError(f"The edge of a gate must be above zero and at most its span, {format_quantity(span, 's')}.")
    if max(span + edge, abs(start), abs(stop)) > 1 / step:
        raise NetworkError(
            f"Steps of {format_frequency(step)} make the response repeat every {format_quantity(1 / step, 's')}, so a "
            f"gate from {format_quantity(start, 's')} to {format_quantity(stop, 's')} does not fit. Give times in "
            "seconds, or use finer steps."
        )
    doubts = list(network.warnings)
    if span * bandwidth < 2:
        shortest = format_quantity(2 / bandwidth, "s", 3)
        doubts.append(warn(f"This sweep cannot resolve a gate shorter than {shortest}. Widen the gate or the sweep."))
    names = (
        [parameters] if isinstance(parameters, str) else network.parameter_names if parameters is None else parameters
    )
    if not len(names):
        raise NetworkError("Name one or more parameters to gate, or leave out parameters to gate all.")
    s = network.s.copy()
    for row, column in {find_parameter(name, network.port_labels, network.nports) for name in names}:
        kept = gated(s[:, row, column], step, start, stop, edge)
        s[:, row, column] = s[:, row, column] - kept if notch else kept
    return network.replace(s=s, warnings=doubts)


def check_arguments(network: Network, **numbers: float | None) -> None:
    """Refuse what is not a network, and each option that is given but is no real number."""
    if not isinstance(network, Network):
        raise NetworkError(f"Expected a network, not {network!r}. Read files with vnakit.read first.")
    for name, value in numbers.items():
        if value is not None and not (
            np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiu" and np.isfinite(value)
        ):
            raise NetworkError(f"{name} must be a real number{'' if name == 'dc' else ' of seconds'}, not {value!r}.")


def gated(values: Complex, step: float, start: float, stop: float, edge: float) -> Complex:
    """Return the part of a response, known at even steps of frequency, that lies between two times."""
    from scipy.fft import next_fast_len

    count = min(len(values), int(np.ceil(6 / (edge * step))))
    fade = _smooth_rise(np.arange(count, 0, -1) / (count / 2))
    below = (beyond_edge(values[::-1], count) * fade)[::-1]
    extended = np.concatenate([below, values, beyond_edge(values, count) * fade])
    size = next_fast_len(4 * len(extended))
    period = 1 / step
    from_centre = (np.arange(size) * period / size - (start + stop) / 2 + period / 2) % period - period / 2
    shape = _smooth_rise(((stop - start) / 2 - abs(from_centre)) / edge + 0.5)
    return np.fft.fft(np.fft.ifft(extended, size) * shape)[count : count + len(values)]


def _smooth_rise(x: Real) -> Real:
    """Return 0 below x = 0, 1 above x = 1, and between them the integral of a Hann window."""
    x = np.clip(x, 0, 1)
    return x - np.sin(2 * np.pi * x) / (2 * np.pi)


def is_even(f: Real) -> bool:
    """Return whether the steps are equal, but for rounding."""
    return bool(abs(f - np.linspace(f[0], f[-1], len(f))).max() <= 1e-3 * (f[-1] - f[0]) / (len(f) - 1))


def even_step(network: Network, task: str, fewest: int = _FEWEST_POINTS) -> float:
    f = network.f
    if len(f) < fewest or not is_even(f):
        raise NetworkError(
            f"{task} needs {fewest} or more evenly spaced frequencies, which {network.describe('the network')} lacks "
            f"({describe_grid(f)}). Use a linear sweep, or interpolate to one."
        )
    return float(f[-1] - f[0]) / (len(f) - 1)
