"""Checks of what a line model is given: its dimensions, its values over frequency, and its range."""

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import NetworkError, warn
from vnakit.network.arrays import Complex, Real
from vnakit.units import describe_bands, parse_quantity

Quantity = float | str

# A lossy line's impedance and permittivity have no finite value at 0 Hz, so that point is evaluated here.
_NEARLY_DC = 1e-3


def angular(f: Real) -> Real:
    return 2 * np.pi * np.where(f > 0, f, _NEARLY_DC)


def j_omega(f: Real) -> Complex:
    return 1j * angular(f).astype(complex)


def positive(value: Quantity, name: str, unit: str = "m", *, or_zero: bool = False) -> float:
    """Return a quantity in its SI unit, having checked its sign."""
    if np.ndim(value) or np.iscomplexobj(value):
        raise NetworkError(f"{name} must be one real number in {unit}, not {value!r}.")
    number = parse_quantity(value, unit)
    if number < 0 or (number == 0 and not or_zero):
        raise NetworkError(f"{name} must be {'zero or more' if or_zero else 'above zero'}, not {number:g} {unit}.")
    return number


def per_frequency(values: ArrayLike, f: Real, name: str) -> Complex:
    try:
        spread = np.array(np.broadcast_to(np.asarray(values, dtype=complex), f.shape))
    except (TypeError, ValueError):
        raise NetworkError(f"{name} must be a number, or one for each of the {len(f)} frequencies.") from None
    if not np.isfinite(spread).all():
        raise NetworkError(f"{name} must be finite.")
    return spread


def not_negative(values: ArrayLike, f: Real, name: str) -> Real:
    spread = per_frequency(values, f, name)
    if spread.imag.any() or (spread.real < 0).any():
        raise NetworkError(f"{name} must be real and not negative.")
    return spread.real


def check_range(model: str, name: str, values: ArrayLike, low: float, high: float, f: Real | None = None) -> list[str]:
    """Warn if a figure leaves the range of a model, and return the message. With `f`, it says at which frequencies."""
    figure = np.atleast_1d(np.asarray(values, dtype=float))
    outside = (figure < low * (1 - 1e-9)) | (figure > high * (1 + 1e-9))
    if not outside.any():
        return []
    span = f"of {low:g} or more" if high == np.inf else f"from {low:g} to {high:g}" if low else f"up to {high:g}"
    worst = figure.max() if figure.max() > high else figure.min()
    found = f"it is {worst:.3g} here" if f is None else f"that fails at {describe_bands(f, outside)}"
    return [warn(f"{model} holds for {name} {span}, but {found}. Confirm the result with a field solver.")]


def symmetric_matrices(values: ArrayLike, f: Real, name: str) -> Complex:
    """Return an (N, N) or (F, N, N) symmetric matrix as a stack of 1 or F."""
    try:
        stack = np.array(values, dtype=complex)
    except (TypeError, ValueError):
        raise NetworkError(f"{name} must be a square matrix of numbers.") from None
    if stack.ndim < 2 or stack.shape[:-2] not in ((), f.shape) or not stack.shape[-1] == stack.shape[-2] > 0:
        raise NetworkError(f"{name} must have shape (N, N) or ({len(f)}, N, N), not {stack.shape}.")
    stack = stack.reshape(-1, *stack.shape[-2:])
    # The tolerance allows for a field solver's table, whose two halves are rounded apart.
    if not np.isfinite(stack).all() or (abs(stack - stack.mT).max((1, 2)) > 1e-3 * abs(stack).max((1, 2))).any():
        raise NetworkError(f"{name} must be finite and symmetric. Fill in both halves of the matrix.")
    return (stack + stack.mT) / 2
