"""Numbers as files spell them: units of frequency, pairs for complex values, and exact text."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import orjson

from vnakit.network.arrays import Complex, Real

PairFormat = Literal["RI", "MA", "DB"]

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

# Zero has no value in dB, and few programs read "-inf".
_DB_OF_ZERO = -999.0
_NUMBERS_AT_ONCE = 2**14


@np.errstate(over="ignore")
def to_hertz(written: Real, scale: float) -> Real:
    """Return frequencies in hertz. 1.1 GHz becomes 1100000000, where the plain product is a little more."""
    product = written * scale
    whole = np.rint(product)
    return np.where(whole / scale == written, whole, product)


@np.errstate(all="ignore")
def from_pairs(first: Real, second: Real, form: str) -> Complex:
    """Return complex values from real and imaginary parts, or from a magnitude or dB and an angle in degrees."""
    values = np.empty(first.shape, dtype=complex)
    if form == "RI":
        values.real, values.imag = first, second
        return values
    np.radians(second, out=values.imag)
    np.cos(values.imag, out=values.real)
    np.sin(values.imag, out=values.imag)
    values *= first if form == "MA" else 10 ** (first / 20)
    return values


def from_columns(table: Real, form: str) -> Complex:
    """Return the complex values of a table whose columns are pairs."""
    return table.view(complex) if form == "RI" else from_pairs(table[:, ::2], table[:, 1::2], form)


def to_columns(f: Real, values: Complex, form: str) -> Real:
    """Return a table of the frequency and then a pair for each value, in the order of the values' rows."""
    flat = values.reshape(len(f), -1)
    table = np.empty((len(f), 1 + 2 * flat.shape[1]))
    table[:, 0] = f
    if form == "RI":
        table[:, 1::2], table[:, 2::2] = flat.real, flat.imag
        return table
    table[:, 1::2], table[:, 2::2] = abs(flat), np.angle(flat, deg=True)
    if form == "DB":
        with np.errstate(divide="ignore"):
            table[:, 1::2] = np.where(flat == 0, _DB_OF_ZERO, 20 * np.log10(table[:, 1::2]))
    return table


def batches(points: int, width: int) -> Iterator[slice]:
    """Yield slices of a table's rows, few enough for their text to stay small."""
    step = max(1, _NUMBERS_AT_ONCE // width)
    return (slice(first, first + step) for first in range(0, points, step))


def format_table(table: Real, separators: bytes) -> bytearray:
    """Return finite numbers as the shortest text that reads back exactly, each column followed by its separator."""
    text = bytearray(orjson.dumps(table.ravel(), option=orjson.OPT_SERIALIZE_NUMPY))
    del text[0]
    text[-1:] = b","
    codes = np.frombuffer(text, dtype=np.uint8)
    codes[np.flatnonzero(codes == ord(",")).reshape(table.shape)] = np.frombuffer(separators, dtype=np.uint8)
    return text
