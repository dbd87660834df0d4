"""Arithmetic on stacks of small matrices, one matrix a frequency.

Stacks have shape (F, N, N) and are kept in Fortran order, so that one element over all frequencies is contiguous.
numpy then broadcasts along long rows, and the closed forms for one and two ports run many times faster than LAPACK.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_BLOCK = 2**14
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, and return it."""
    array.flags.writeable = False
    return array


def zeros(*shape: int) -> Complex:
    return np.zeros(shape, dtype=complex, order="F")


def compact(values: _Array) -> _Array:
    """Return the first frequency alone if it was broadcast over all: what follows then costs nothing."""
    return values[:1] if values.strides[0] == 0 else values  # type: ignore[return-value]


def matrices(rows: Sequence[Sequence[ArrayLike]]) -> Complex:
    """Return the (F, N, M) stack whose elements are the given (F,) arrays or scalars."""
    (points,) = np.broadcast_shapes((1,), *(np.shape(element) for row in rows for element in row))
    stack = np.empty((points, len(rows), len(rows[0])), dtype=complex, order="F")
    for i, row in enumerate(rows):
        for j, element in enumerate(row):
            stack[:, i, j] = element
    return stack


def columns(elements: Sequence[ArrayLike]) -> Complex:
    """Return the (F, N) array whose columns are the given (F,) arrays or scalars."""
    return matrices([elements])[:, 0]


def diagonal(stack: Complex) -> Complex:
    """Return the (F, N) diagonal of a stack, as a view that is writable if the stack is."""
    return np.einsum("fii->fi", stack)


def add_to_diagonal(stack: Complex, values: ArrayLike) -> Complex:
    """Add to the diagonal in place, and return the stack."""
    view = diagonal(stack)
    view += np.asarray(values)
    return stack


def diagonal_matrices(values: Complex) -> Complex:
    """Return the stack with the (F, N) values on its diagonal."""
    points, size = values.shape
    return add_to_diagonal(zeros(points, size, size), values)


def squared_magnitude(values: Complex) -> Real:
    return values.real**2 + values.imag**2


def multiply(left: Complex, right: Complex) -> Complex:
    """Return left @ right."""
    if left.shape[2] > 4:
        return left @ right
    product = left[:, :, :1] * right[:, :1, :]
    for k in range(1, left.shape[2]):
        product += left[:, :, k : k + 1] * right[:, k : k + 1, :]
    return product


def determinant(stack: Complex) -> Complex:
    """Return the determinants of 2 x 2 matrices."""
    return stack[:, 0, 0] * stack[:, 1, 1] - stack[:, 0, 1] * stack[:, 1, 0]


def invert(stack: Complex) -> Complex:
    """Return the inverses. A singular matrix gives non-finite elements, so that the caller can name its frequency."""
    size = stack.shape[1]
    with np.errstate(all="ignore"):
        if size == 1:
            return 1 / stack
        if size == 2:
            adjugate = matrices([[stack[:, 1, 1], -stack[:, 0, 1]], [-stack[:, 1, 0], stack[:, 0, 0]]])
            adjugate *= (1 / determinant(stack))[:, None, None]
            return adjugate
        try:
            return np.asfortranarray(np.linalg.inv(stack), dtype=complex)
        except np.linalg.LinAlgError:
            regular = np.isfinite(np.linalg.slogdet(stack).logabsdet)
            inverses = np.full(stack.shape, np.nan, dtype=complex, order="F")
            inverses[regular] = np.linalg.inv(stack[regular])
            return inverses


def divide(numerator: Complex, denominator: Complex) -> Complex:
    """Return numerator @ inverse(denominator), non-finite where the denominator is singular."""
    with np.errstate(all="ignore"):
        return multiply(numerator, invert(denominator))


def blocks_of(points: int) -> list[slice]:
    """Return stretches of frequencies whose temporaries stay in the cache, so that time grows only in proportion."""
    return [slice(start, start + _BLOCK) for start in range(0, points, _BLOCK)]


def not_finite(values: NDArray[Any]) -> Mask:
    """Return which frequencies hold a NaN or an infinity."""
    return ~np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
