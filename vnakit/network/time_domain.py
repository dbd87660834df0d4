"""Responses over time: impulse, step, impedance profile, and gating."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vnakit.errors import NetworkError, suggest, warn
from vnakit.network import interpolation, waves
from vnakit.network.arrays import Complex, Real, compact, frozen
from vnakit.network.extrapolation import towards_dc
from vnakit.network.gating import check_arguments, even_step, gate
from vnakit.network.labels import find_parameter
from vnakit.network.network import Network
from vnakit.units import SPEED_OF_LIGHT, describe_grid, format_frequency, format_quantity

__all__ = ["Response", "band_pass", "extrapolate_to_dc", "gate", "impedance", "impulse", "step"]

Kind = Literal["impulse", "step", "band-pass", "impedance"]

_WINDOWS: dict[str, Callable[[int], Any]] = {
    "rectangular": np.ones,
    "hann": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
}
_KAISER_BETA = 6.0
_MOST_POINTS = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """One parameter over time.

    Attributes:
        t: Seconds. For a reflection they count there and back.
        values: Ohms for an impedance, complex for a band-pass response, otherwise a real ratio.
        kind: "impulse", "step", "band-pass" or "impedance".
        parameter: Its name, such as "S11".
        is_reflection: Whether the wave returns to the port that it left.
        resolution: The width at half height of the response to one echo, in seconds.
        warnings: The doubts raised while it was computed.
    """

    t: Real
    values: Real | Complex
    kind: Kind
    parameter: str
    is_reflection: bool
    resolution: float
    warnings: tuple[str, ...] = ()

    def distance(self, eps_eff: float) -> Real:
        """Return `t` as metres along a line of this effective permittivity, one way."""
        if not eps_eff >= 1:
            raise NetworkError(f"eps_eff must be 1 or more, not {eps_eff:g}. It is 1 / (velocity factor)².")
        return self.t * SPEED_OF_LIGHT / np.sqrt(eps_eff) / (2 if self.is_reflection else 1)

    def __repr__(self) -> str:
        span = " to ".join(format_quantity(t, "s", 4) for t in self.t[[0, -1]])
        return f"<Response: {self.kind} of {self.parameter}, {len(self.t)} points from {span}>"


def impulse(
    network: Network,
    parameter: str = "S11",
    *,
    window: str | float = "kaiser",
    start: float | None = None,
    stop: float | None = None,
    oversample: int = 4,
    dc: float | None = None,
    resample: bool = False,
) -> Response:
    """Return the low-pass impulse response, scaled so that the peak of an echo is its reflection or transmission.

    Args:
        network: Best measured at whole multiples of its frequency step.
        parameter: Such as "S21" or "Sdd11".
        window: "rectangular", "hann", "hamming", "blackman", "kaiser" (β = 6), or a number for another Kaiser β.
        start: The first time wanted, in seconds. Left out, half the unambiguous range before zero.
        stop: The last time wanted. It may lie anywhere below the unambiguous range, one over the frequency step.
        oversample: How many times closer the points lie than the bandwidth demands.
        dc: The parameter's value at 0 Hz. Left out, it is taken from the data or extrapolated.
        resample: Accept, without a warning, that another sweep is interpolated to multiples of its step.
    """
    return _transform("impulse", network, parameter, window, (start, stop), oversample, dc, resample)


def step(
    network: Network,
    parameter: str = "S11",
    *,
    window: str | float = "kaiser",
    start: float | None = None,
    stop: float | None = None,
    oversample: int = 4,
    dc: float | None = None,
    resample: bool = False,
) -> Response:
    """Return the low-pass response to a unit step. The arguments are those of `impulse`."""
    return _transform("step", network, parameter, window, (start, stop), oversample, dc, resample)


def impedance(
    network: Network,
    parameter: str = "S11",
    *,
    window: str | float = "kaiser",
    start: float | None = None,
    stop: float | None = None,
    oversample: int = 4,
    dc: float | None = None,
    resample: bool = False,
) -> Response:
    """Return the TDR profile z0 (1 + ρ) / (1 − ρ), where ρ is the step response. The arguments are those of `impulse`.

    As on a sampling reflectometer, a large step distorts what lies behind it. An open reads as infinity.
    """
    return _transform("impedance", network, parameter, window, (start, stop), oversample, dc, resample)


def band_pass(
    network: Network,
    parameter: str = "S11",
    *,
    window: str | float = "kaiser",
    start: float | None = None,
    stop: float | None = None,
    oversample: int = 4,
) -> Response:
    """Return the complex impulse response of the measured band alone, for any linear sweep. See `impulse`.

    Its magnitude locates echoes, but it cannot tell an inductance from a capacitance.
    """
    return _transform("band-pass", network, parameter, window, (start, stop), oversample, None, False)


def extrapolate_to_dc(network: Network) -> Network:
    """Return the network at whole multiples of its step, from 0 Hz: the grid of a low-pass transform."""
    check_arguments(network)
    f, s, doubts = _from_dc(network, network.s.reshape(len(network.f), -1), resample=True)
    z0 = np.stack([np.interp(f, network.f, column) for column in network.z0.T], axis=1)
    return network.replace(f=f, s=s.reshape(len(f), *network.s.shape[1:]), z0=z0, warnings=network.warnings + doubts)


def _transform(
    kind: Kind,
    network: Network,
    parameter: str,
    window: str | float,
    span: tuple[float | None, float | None],
    oversample: int,
    dc: float | None,
    resample: bool,
) -> Response:
    check_arguments(network, start=span[0], stop=span[1], dc=dc)
    if kind == "impedance" and dc is not None and abs(dc) > 1:
        raise NetworkError(f"dc is the reflection at 0 Hz, from -1 for a short to 1 for an open, not {dc:g}.")
    row, column = find_parameter(parameter, network.port_labels, network.nports)
    if not isinstance(oversample, int | np.integer) or oversample < 1:
        raise NetworkError(f"oversample must be a whole number from 1 up, not {oversample!r}.")
    if kind == "impedance":
        network = _with_real_reference(network, parameter, row, column)
    doubts: tuple[str, ...] = ()
    if kind == "band-pass":
        spacing, spectrum = even_step(network, "A band-pass transform", 2), network.s[:, row, column]
    else:
        f, half, doubts = _from_dc(network, network.s[:, row, column, None], resample)
        spacing = f[1]
        spectrum = np.concatenate([half[:0:-1, 0].conj(), [half[0, 0].real if dc is None else dc], half[1:, 0]])
    weights = _window(window, len(spectrum))
    lowest = network.f[0] if kind == "band-pass" else -spacing * (len(spectrum) // 2)
    t = _times(len(spectrum) * oversample, spacing, *span)
    summed = np.fft.ifft(spectrum * weights, len(t), norm="forward")[np.rint(t * spacing * len(t)).astype(int)]
    summed *= np.exp(2j * np.pi * lowest * t)
    if kind in ("impulse", "band-pass"):
        values = (summed if kind == "band-pass" else summed.real) / weights.sum()
    else:
        values = (np.cumsum(summed.real) - (summed.real + summed[0].real) / 2) / len(t)  # the trapezoidal rule
        # A late stop moves the period so far that the rise of an echo at time zero lies at its other end.
        if (rise := summed.real[t > 1 / spacing - min(4 / network.f[-1], 0.1 / spacing)]).size:
            values += (rise.sum() + (summed[0].real - rise[0]) / 2) / len(t)
        doubts += _check_wrapping(t, values, spacing, network.f[-1])
    if kind == "impedance":
        with np.errstate(divide="ignore"):
            values = network.z0[0, row].real * np.maximum(1 + values, 0) / np.maximum(1 - values, 0)
    shown = _within(t, *span)
    name = next(name for name, index in network.parameter_names.items() if index == (row, column))
    ports = [label[1:] for label in network.port_labels] or range(network.nports)
    width = _half_height_width(weights) / spacing
    return Response(
        frozen(t[shown]),
        frozen(values[shown]),
        kind,
        name,
        ports[row] == ports[column],
        width,
        network.warnings + doubts,
    )


def _with_real_reference(network: Network, parameter: str, row: int, column: int) -> Network:
    if row != column:
        raise NetworkError(f"An impedance profile needs a reflection, such as S11, not {parameter}. Ask for its step.")
    if waves.is_real(network.z0) and len(compact(network.z0)) == 1:
        return network
    return network.renormalize(np.median(network.z0.real, axis=0))


def starts_low(f: Real) -> bool:
    """Return whether a sweep is one for the low-pass transforms."""
    return len(f) >= 3 and bool(f[0] <= f[-1] / 3)


def _from_dc(network: Network, values: Complex, resample: bool) -> tuple[Real, Complex, tuple[str, ...]]:
    """Return multiples of the step from 0 Hz, the (F, K) values there, and the warnings raised."""
    f, subject = network.f, network.describe("The network")
    if not starts_low(f):
        raise NetworkError(
            f"{subject} has {describe_grid(f)}, but a low-pass transform needs a sweep that starts near DC. "
            "Measure from lower down, or use the band-pass response."
        )
    spacing = (f[-1] - f[0]) / (len(f) - 1)
    grid = np.linspace(0, f[-1], min(round(f[-1] / spacing), _MOST_POINTS) + 1)
    missing = len(grid) - len(f)
    doubts: tuple[str, ...] = ()
    if missing < 0 or abs(grid[missing:] - f).max() > 1e-3 * spacing:
        missing = int(np.searchsorted(grid, f[0]))
        measured, doubts = interpolation.interpolate(f, values, grid[missing:], name=subject)
        if not resample:
            notice = (
                f"{subject} was interpolated to multiples of {format_frequency(grid[1])}, as a low-pass transform "
                f"needs. Accept that with resample=True (--resample), or sweep {describe_grid(grid[1:])}."
            )
            doubts += (warn(notice),)
    else:
        measured = values
    if not missing:
        return grid, measured, doubts
    filled = towards_dc(f, values, grid[:missing])
    # The same prediction from a sweep that starts higher shows how far this one can be trusted.
    skipped = max(1, missing // 4)
    if missing > 2 and abs(towards_dc(f[skipped:], values[skipped:], grid[:missing]) - filled).max() > 0.02:
        doubt = f"{subject} starts at {format_frequency(f[0])}, too high to extrapolate to DC reliably."
        doubts += (warn(f"{doubt} Levels in the step response may be wrong: measure from lower down."),)
    filled[0] = filled[0].real
    return grid, np.concatenate([filled, measured]), doubts


def _window(window: str | float, size: int) -> Real:
    if not isinstance(window, str):
        if not isinstance(window, int | float | np.number) or not 0 <= window <= 50:
            raise NetworkError(f"Give a window's name, or for a Kaiser window β from 0 to 50, not {window!r}.")
        return np.kaiser(size, window)
    if window.lower() == "kaiser":
        return np.kaiser(size, _KAISER_BETA)
    if window.lower() not in _WINDOWS:
        raise NetworkError(f"{window!r} is not a window. {suggest(window, ['kaiser', *_WINDOWS])}")
    return _WINDOWS[window.lower()](size + 2)[1:-1]  # so that no point has zero weight


def _half_height_width(weights: Real) -> float:
    """Return the width of the window's transform, as a fraction of its period."""
    offsets = np.linspace(0, 3 / len(weights), 31)
    heights = [abs(weights @ np.exp(2j * np.pi * offset * np.arange(len(weights)))) for offset in offsets]
    return 2 * float(np.interp(-0.5, -np.minimum.accumulate(heights) / heights[0], offsets))


def _times(size: int, spacing: float, start: float | None, stop: float | None) -> Real:
    """Return one period of times: centred on zero, or moved later as far as `stop` demands."""
    period, first = 1 / spacing, -(size // 2)
    latest = max((time for time in (start, stop) if time is not None), default=0)
    if not latest < period or (start is not None and not start >= max(-period / 2, latest - period)):
        asked = " to ".join(format_quantity(time, "s") for time in (start, stop) if time is not None)
        raise NetworkError(
            f"Steps of {format_frequency(spacing)} make the response repeat every {format_quantity(period, 's')}, "
            f"and the times asked for ({asked}) do not fit in that range. Ask for less, or sweep in finer steps."
        )
    first = max(first, int(np.ceil(latest / period * size)) - size + 1)
    return (first + np.arange(size)) * period / size


def _within(t: Real, start: float | None, stop: float | None) -> slice:
    first = 0 if start is None else int(np.searchsorted(t, start))
    end = len(t) if stop is None else int(np.searchsorted(t, stop, side="right"))
    if end <= first:
        raise NetworkError("No point lies between start and stop. Give start before stop, in seconds.")
    return slice(first, end)


def _check_wrapping(t: Real, response: Real, spacing: float, top: float) -> tuple[str, ...]:
    """Warn if a step response moves long before the step, where a late echo has wrapped round."""
    early = response[t < -max(0.05 / spacing, 4 / top)]
    if not early.size or abs(early).max() < 0.02:
        return ()
    message = (
        f"The step response reaches {abs(early).max():.2f} before time zero, so its levels are wrong. Either an echo "
        f"arrives after {format_quantity(t[-1], 's', 3)} (ask for a later stop, or sweep in finer steps) or the value "
        "at DC is wrong (give dc)."
    )
    return (warn(message),)
