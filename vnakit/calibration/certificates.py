"""Certificates: S-parameters with their covariance, from CSV.

The header names the columns: `Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]` for a one-port.
CV[i,j] is the covariance of the i-th and the j-th of the S columns.
"""

import io
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vnakit.errors import FormatError, NetworkError, VnakitError
from vnakit.files import read_text
from vnakit.network.arrays import Real, frozen, not_finite
from vnakit.network.grid import as_grid
from vnakit.network.interpolation import interpolate
from vnakit.network.network import Network
from vnakit.units import describe_bands, parse_quantity

# The comma between two indices is not quoted, so a spreadsheet may have saved it as its own delimiter.
_INDICES = re.compile(r"""\b(S|CV) ?\[ ?(\d{1,3})[\s,;|"']{1,5}(\d{1,3}) ?\] ?""", re.IGNORECASE)
_COLUMN = re.compile(r"s_(\d+)_(\d+)_(re|im)|cv_(\d+)_(\d+)_")
_FREQUENCY = re.compile(r"f(?:req(?:uency)?)?(?:[\s_/(\[]+(?:in )?([kmg]?hz)[)\]]?)?")
_EXAMPLE = "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]"
# Relative to the largest variance: what rounding to a few digits can do to a covariance matrix.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Certificate:
    """Certified S-parameters.

    Attributes:
        network: The values. A certificate file states no reference impedance, so its z0 is only a label.
        covariance: (F, 2N², 2N²), of the real and the imaginary part of each element of S, row by row.
    """

    network: Network
    covariance: Real

    def __post_init__(self) -> None:
        vars(self)["covariance"] = checked_covariance(self.network.f, self.covariance, self.network.nports)

    def interpolate(self, f: ArrayLike) -> "Certificate":
        """Return the certificate at other frequencies within its range."""
        network = self.network.interpolate(f)
        return Certificate(network, interpolate_covariance(self.network.f, self.covariance, network.f))

    def __repr__(self) -> str:
        return f"<Certificate of {repr(self.network)[1:]}"


def checked_covariance(f: Real, covariance: ArrayLike, nports: int) -> Real:
    """Return a read-only copy, having checked that it is a covariance matrix at each frequency."""
    size = 2 * nports**2
    try:
        given = np.asarray(covariance).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise NetworkError("A covariance must be an array of real numbers.") from None
    if given.shape != (len(f), size, size):
        raise NetworkError(f"A {nports}-port's covariance has shape ({len(f)}, {size}, {size}), not {given.shape}.")
    if (bad := not_finite(given)).any():
        raise NetworkError(f"The covariance is NaN or infinite at {describe_bands(f, bad)}.")
    symmetric = given / 2 + given.transpose(0, 2, 1) / 2
    slack = _ROUNDING * abs(given).max(axis=(1, 2))
    bad = (abs(given - symmetric).max(axis=(1, 2)) > slack) | (np.linalg.eigvalsh(symmetric)[:, 0] < -slack)
    if bad.any():
        raise NetworkError(
            f"The covariance is not symmetric, or gives a negative variance, at {describe_bands(f, bad)}. "
            "Check the order of its columns."
        )
    return frozen(symmetric)


def without_placeholder(f: Real, covariance: Real) -> Real:
    """Give a row at DC that states no uncertainty that of the next row, so that none is interpolated towards zero."""
    if len(f) < 2 or f[0] > 0 or covariance[0].any():
        return covariance
    return np.concatenate([covariance[1:2], covariance[1:]])


def interpolate_covariance(f: Real, covariance: Real, target: Real, name: str = "The certificate") -> Real:
    """Return the covariance at `target`, within its range. Straight lines keep every variance positive."""
    # Interpolating a slow ramp finds each target's place, with the usual allowance for rounded frequencies.
    ramp = (np.arange(len(f)) / 16).astype(complex)
    place = 16 * interpolate(f, ramp, target, "linear", name)[0].real
    below = np.clip(place.astype(int), 0, len(f) - 1)
    weight = (place - below)[:, None, None]
    return covariance[below] * (1 - weight) + covariance[np.minimum(below + 1, len(f) - 1)] * weight


def read_reference(path: str | os.PathLike[str], *, z0: float = 50.0) -> Network | Certificate:
    """Return a file as a certificate, labelled `z0`, if it has covariance columns, and otherwise as a network."""
    from vnakit.formats.dispatch import read

    is_table = Path(path).suffix.lower() in (".csv", ".tsv", ".txt")
    text = read_text(path) if is_table else ""
    if any(match[1].upper() == "CV" for match in _INDICES.finditer(text)):
        return read_certificate(path, z0=z0)
    if "_u_re," in text.partition("\n")[0]:
        raise FormatError(f'{path} holds intervals. Write a certificate with write_csv(path, content="covariance").')
    return read(path)


def read_certificate(path: str | os.PathLike[str], *, z0: float = 50.0) -> Certificate:
    """Read a certificate CSV of any number of ports. Frequencies are in hertz unless the header names a unit."""
    from vnakit.formats.tables import read_table

    text = io.StringIO(_INDICES.sub(r"\1_\2_\3_", read_text(path)))
    text.name = os.fspath(path)
    table = read_table(text)
    try:
        f, s, covariance = _arranged(table.header, table.values)
        return Certificate(Network(f, s, z0, name=Path(path).name), covariance)
    except VnakitError as error:
        raise FormatError(f"{path}: {error}") from None


def _arranged(header: tuple[str, ...], values: Real) -> tuple[Real, ArrayLike, Real]:
    f, parts, cells = _columns(header, values)
    nports = max(1, math.isqrt(len(parts) // 2))
    ports = range(1, nports + 1)
    ours = [(row, column, part) for row in ports for column in ports for part in ("re", "im")]
    if set(parts) != set(ours):
        raise FormatError(f"It needs a real and an imaginary column for each element of S, as in: {_EXAMPLE}")
    places = [list(parts).index(key) + 1 for key in ours]
    covariance = np.empty((len(f), len(ours), len(ours)))
    for i, row in enumerate(places):
        for j, column in enumerate(places):
            if (cell := cells.get((row, column), cells.get((column, row)))) is None:
                raise FormatError(f"The column CV[{row},{column}] is missing.")
            covariance[:, i, j] = cell
    s = np.column_stack([parts[key] for key in ours]).copy(order="C").view(complex)
    return f, s.reshape(-1, nports, nports), covariance


def _columns(
    header: tuple[str, ...], values: Real
) -> tuple[Real, dict[tuple[int, int, str], Real], dict[tuple[int, int], Real]]:
    """Return the frequencies, the S columns in the file's order, and the CV columns."""
    names = [name.strip().lower() for name in header]
    if len(names) != values.shape[1] or not any(_FREQUENCY.fullmatch(name) for name in names):
        raise FormatError(f"A certificate's header names the frequency and every other column, as in: {_EXAMPLE}")
    f, parts, cells = values[:, 0], {}, {}
    for number, (name, column) in enumerate(zip(names, values.T, strict=True), start=1):
        match = _FREQUENCY.fullmatch(name) or _COLUMN.fullmatch(name)
        if match is None or name in names[: number - 1]:
            raise FormatError(f"Column {number} is unknown or repeated. A certificate's header is like: {_EXAMPLE}")
        if match.re is _FREQUENCY:
            f = as_grid(as_grid(column) * parse_quantity(f"1 {match[1] or 'Hz'}", "Hz"))
        elif match[1]:
            parts[int(match[1]), int(match[2]), match[3]] = column
        else:
            cells[int(match[4]), int(match[5])] = column
    return f, parts, cells
