"""Uncertainty as CSV: one row a frequency."""

import csv
import io
import os
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np

from vnakit.calibration.uncertainty.intervals import element_covariances, polar_intervals
from vnakit.calibration.uncertainty.result import Content, UncertainNetwork
from vnakit.errors import FormatError, suggest, warn
from vnakit.files import atomic_write, csv_safe
from vnakit.network.arrays import Real
from vnakit.network.network import describe_impedances

# Each parameter's columns, after its name.
SPREAD_COLUMNS = ("u_re", "u_im", "correlation", "db", "db_low", "db_high", "deg", "deg_low", "deg_high")


def path_beside(path: str | os.PathLike[str]) -> Path:
    """Return where the intervals of a network's file go: dut.uncertainty.csv for dut.s2p."""
    return Path(path).with_suffix(".uncertainty.csv")


def warn_of_leftover(paths: Iterable[Path]) -> None:
    """Warn if any of these files of intervals exists: the networks beside them were written without uncertainty."""
    if left := sorted(filter(Path.exists, paths)):
        warn(f"{left[0]} is left from an earlier result. The one now beside it has no uncertainty.")


def spread_columns(result: UncertainNetwork, coverage: float) -> dict[str, Real]:
    """Return each parameter's standard uncertainties and intervals over frequency, by the column's name."""
    network = result.network
    xx, yy, xy = element_covariances(result.covariance)
    u_re, u_im = np.sqrt(np.maximum(xx, 0)), np.sqrt(np.maximum(yy, 0))
    correlation = np.clip(np.divide(xy, u_re * u_im, out=np.zeros_like(xy), where=u_re * u_im > 0), -1, 1)
    magnitude, phase = polar_intervals(network.s, result.covariance, coverage)
    with np.errstate(divide="ignore"):
        values = (u_re, u_im, correlation, network.db, *(20 * np.log10(magnitude)), network.degrees, *phase)
    return {
        f"{name}_{column}": value[:, i, j]
        for name, (i, j) in network.parameter_names.items()
        for column, value in zip(SPREAD_COLUMNS, values, strict=True)
    }


def _intervals(result: UncertainNetwork, coverage: float) -> dict[str, Real]:
    network, spread = result.network, spread_columns(result, coverage)
    columns = {"frequency_hz": network.f, "coverage": np.full(len(network.f), coverage)}
    for name, (i, j) in network.parameter_names.items():
        columns |= {f"{name}_re": network.s[:, i, j].real, f"{name}_im": network.s[:, i, j].imag}
        columns |= {f"{name}_{column}": spread[f"{name}_{column}"] for column in SPREAD_COLUMNS}
    return columns


def _budget(result: UncertainNetwork) -> dict[str, Real]:
    shares = {"combined": result.standard_uncertainty, **result.budget}
    return {"frequency_hz": result.network.f} | {
        f"{name}: {source}": share[:, i, j]
        for name, (i, j) in result.network.parameter_names.items()
        for source, share in shares.items()
    }


def _certificate(result: UncertainNetwork) -> dict[str, Real]:
    network = result.network
    columns = {"Freq": network.f}
    for i, j in product(range(network.nports), repeat=2):
        element = network.s[:, i, j]
        columns |= {f"S[{i + 1},{j + 1}]re": element.real, f"S[{i + 1},{j + 1}]im": element.imag}
    cells = product(range(result.covariance.shape[1]), repeat=2)
    return columns | {f"CV[{i + 1},{j + 1}]": result.covariance[:, i, j] for j, i in cells}


def write_table(
    result: UncertainNetwork, path: str | os.PathLike[str], content: Content, coverage: float, overwrite: bool
) -> None:
    if content not in get_args(Content):
        raise FormatError(f"{content!r} is not a table of uncertainty. {suggest(content, get_args(Content))}")
    if Path(path).suffix.lower() not in (".csv", ".txt"):
        raise FormatError(f"{path} is no name for a CSV table. End it in .csv, or write the result's .network.")
    if content == "covariance" and not np.all(result.network.z0 == 50):
        warn(
            f"A certificate states no impedance, and this result has {describe_impedances(result.network)}. Use {path} "
            "only with data in the same, and read it with read_certificate(path, z0=...)."
        )
    if content == "intervals":
        columns = _intervals(result, coverage)
    else:
        columns = _budget(result) if content == "budget" else _certificate(result)
    header = io.StringIO()
    csv.writer(header).writerow(map(csv_safe, columns))
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(header.getvalue().encode("ascii" if header.getvalue().isascii() else "utf-8-sig"))
        for row in np.column_stack(list(columns.values())):
            file.write(",".join(map(repr, row.tolist())).encode() + b"\r\n")
