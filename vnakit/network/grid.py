"""Frequency grids: checking, comparing, and spreading values over them."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError
from vnakit.network.arrays import Complex, Real, frozen
from vnakit.units import describe_grid, format_frequency


def as_grid(f: ArrayLike) -> Real:
    """Return frequencies as a read-only array, having checked that they rise."""
    try:
        grid = np.array(f, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise NetworkError(f"Frequencies must be real numbers in hertz: {error}.") from None
    if grid.ndim != 1 or not grid.size:
        raise NetworkError(f"Frequencies must be a list of one or more values, not an array of shape {grid.shape}.")
    if not np.isfinite(grid).all() or grid.min() < 0:
        raise NetworkError("Frequencies must be finite and not negative.")
    if (not_rising := grid[1:] <= grid[:-1]).any():
        k = int(not_rising.argmax())
        raise NetworkError(
            f"Frequencies must rise, but point {k + 2} ({format_frequency(grid[k + 1], 12)}) follows "
            f"{format_frequency(grid[k], 12)}. Sort the points and remove repeats."
        )
    return frozen(grid)


def rounding_tolerance(f: Real) -> Real:
    """Return how far each frequency may move by being written to a file and still be the same point.

    That is seven significant digits or whole kilohertz, but at most 10 ppm and a hundredth of the step.
    """
    steps = np.diff(f, prepend=-np.inf, append=np.inf)
    rounding = np.minimum(np.maximum(5e-7 * f, 500.0), 1e-5 * f)
    return np.minimum(rounding, np.minimum(steps[:-1], steps[1:]) / 100) + 1e-14 * f


def grid_mismatch(f: Real, other: Real) -> str | None:
    """Return how two grids differ, or None if only by rounding."""
    if f is other or np.array_equal(f, other):
        return None
    shared = min(len(f), len(other))
    apart = abs(f[:shared] - other[:shared]) > rounding_tolerance(f)[:shared]
    summary = f"{describe_grid(f)} against {describe_grid(other)}"
    if not apart.any():
        return None if len(f) == len(other) else summary
    k = int(apart.argmax())
    return f"{summary}; point {k + 1} is {format_frequency(f[k], 12)} against {format_frequency(other[k], 12)}"


def require_same_grid(f: Real, other: Real, names: str, remedy: str) -> None:
    """Refuse two grids that differ. `names` is the sentence's subject, such as "The thru and the line"."""
    if mismatch := grid_mismatch(f, other):
        raise NetworkError(f"{names} are on different frequency grids: {mismatch}. {remedy}")


def per_port(values: ArrayLike, points: int, ports: int, name: str) -> Complex:
    """Return values as a read-only (F, N) array, from a scalar, (N,), (F,), (F, 1) or (F, N).

    When F equals N, a flat list counts as one value a port.
    """
    try:
        array = np.array(values, dtype=complex, order="F")
        if array.shape == (points,) and points != ports:
            array = array[:, None]
        spread = np.broadcast_to(array, (points, ports))
    except (TypeError, ValueError):
        raise NetworkError(
            f"{name} must be a number, one for each of the {ports} ports, one for each of the {points} frequencies, "
            f"or an array of shape ({points}, {ports})."
        ) from None
    if not np.isfinite(array).all():
        raise NetworkError(f"{name} must be finite.")
    return spread
