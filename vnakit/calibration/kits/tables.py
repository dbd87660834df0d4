"""Data and covariance inside a kit file: text with one frequency a row, which keeps every bit of each number."""

import numpy as np

from vnakit.errors import FormatError
from vnakit.network.arrays import Real
from vnakit.network.grid import as_grid
from vnakit.network.network import Network


def format_rows(f: Real, values: Real) -> str:
    rows = np.column_stack([f, values.reshape(len(f), -1)]).tolist()
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)


def format_network(network: Network) -> str:
    """Return rows of hertz, then the real and imaginary part of each element of S, row by row."""
    return format_rows(network.f, np.stack([network.s.real, network.s.imag], axis=-1))


def parse_rows(text: str, width: int, key: str) -> tuple[Real, Real]:
    """Return the frequencies, and the `width` numbers that follow each."""
    rows = [line.split() for line in text.splitlines() if line.strip()]
    for number, row in enumerate(rows, start=1):
        if len(row) != width + 1:
            raise FormatError(f"Row {number} of {key} has {len(row)} numbers, not a frequency and {width} more.")
    try:
        numbers = np.array(rows, dtype=float).reshape(-1, width + 1)
    except ValueError as error:
        raise FormatError(f"{key} must hold numbers only: {error}.") from None
    if (absurd := ~(abs(numbers) < 1e18).all(axis=1)).any():
        raise FormatError(f"Row {absurd.argmax() + 1} of {key} holds NaN, or a number far too large for a standard.")
    return as_grid(numbers[:, 0]), numbers[:, 1:]


def parse_network(text: str, nports: int, z0: float) -> Network:
    f, parts = parse_rows(text, 2 * nports**2, "table")
    return Network(f, np.ascontiguousarray(parts).view(complex).reshape(-1, nports, nports), z0)
