"""Results as Touchstone files and as one CSV table."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from vnakit.archive.entry import Entry, Result
from vnakit.archive.provenance import as_lines, as_text
from vnakit.calibration.uncertainty.tables import SPREAD_COLUMNS, path_beside, spread_columns, warn_of_leftover
from vnakit.errors import ArchiveError, FormatError, warn
from vnakit.files import atomic_write, csv_safe
from vnakit.formats.dispatch import write
from vnakit.network.labels import parameter_names
from vnakit.network.network import Network

_TOUCHSTONE = re.compile(r"\.(s\d+p|ts)", re.IGNORECASE)
_UNSAFE_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]|^[. -]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
_OTHER_FILES = (
    *(".cit", ".citi", ".cti", ".dat", ".h5", ".json", ".mat", ".mdf", ".mdif", ".txt", ".xls", ".xlsx"),
    *(".hdf5", ".htm", ".html", ".pdf", ".png", ".snp", ".svg", ".tsv", ".xml", ".zip"),
)
_LONGEST_STEM_BYTES = 200
_COVERAGE = 0.95

Progress = Callable[[int, int], None] | None


def export(
    entries: Sequence[Entry], target: Path, version: int | None, overwrite: bool, progress: Progress, *, named: bool
) -> list[Path]:
    results = _results(entries, version, named)
    if _TOUCHSTONE.fullmatch(target.suffix) and not target.is_dir():
        if len(results) > 1:
            raise ArchiveError(f"{target} can hold one entry, not {len(results)}. Name one, or export to a folder.")
        return _write_files(results, [target], overwrite, None)
    if target.suffix.lower() == ".csv" and not target.is_dir():
        _write_table(results, target, overwrite, progress)
        return [target]
    if (target.exists() or target.suffix.lower() in _OTHER_FILES) and not target.is_dir():
        raise FormatError(f"{target} is not a folder. Export to a folder, a .csv file or a Touchstone file.")
    return _write_files(results, [target / name for name in _file_names(results)], overwrite, progress, target)


def _write_files(
    results: Sequence[Result], paths: Sequence[Path], overwrite: bool, progress: Progress, folder: Path | None = None
) -> list[Path]:
    """Write each network, and beside it any uncertainty, which Touchstone has no place for."""
    pairs = list(zip(results, paths, strict=True))
    files = [file for result, path in pairs for file in (path, path_beside(path))[: 1 + result.has_uncertainty]]
    if not overwrite and (taken := [file for file in files if file.exists()]):
        other = "name" if folder is None else "folder"
        raise FormatError(f"{taken[0]} exists. Choose another {other}, or pass overwrite=True (--force) to replace it.")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    for done, (result, path) in enumerate(pairs, 1):
        write_entry(result._entry, path, result.version, overwrite)
        if (uncertain := result.uncertainty) is not None:
            uncertain.write_csv(path_beside(path), coverage=_COVERAGE, overwrite=overwrite)
        if progress:
            progress(done, len(paths))
    warn_of_leftover(set(map(path_beside, paths)).difference(files))
    return files


def write_entry(entry: Entry, path: str | os.PathLike[str], version: int | None, overwrite: bool) -> None:
    result = entry._chosen(version)
    network = result.network
    provenance = entry.provenance(result.version)
    del provenance["result"]["warnings"]  # the file's format carries them itself
    # The margin keeps a user's key, such as "gamma", from being taken for a field solver's data.
    lines = ["Provenance", *(f"| {line}" for line in as_lines(provenance))]
    write(network.replace(comments=(*network.comments, *lines)), path, overwrite=overwrite)


def _results(entries: Sequence[Entry], version: int | None, named: bool) -> list[Result]:
    results, passed_over = [], []
    for entry in entries:
        lacks_it = not named and entry._versions() < (version or 1)
        result = None if lacks_it else entry._chosen(version)
        if result is not None and (result.error is None or named):
            results.append(result)
        else:
            passed_over.append(entry.name)
    wanted = "result" if version is None else f"result of version {version}"
    if not results:
        raise ArchiveError(f"There is nothing to export: no entry was chosen that has a {wanted}.")
    if failed := [result for result in results if result.error is not None]:
        raise ArchiveError(f"{failed[0]._entry.name!r} has no {wanted}, because computing it failed: {failed[0].error}")
    if passed_over:
        shown = ", ".join(map(repr, passed_over[:5])) + (", ..." if len(passed_over) > 5 else "")
        warn(f"{len(passed_over)} of {len(entries)} entries have no {wanted} and were not exported: {shown}.")
    return results


def _nports(result: Result) -> int:
    return result._tree["network"]["s"]["shape"][1]


def _file_names(results: Sequence[Result]) -> Iterator[str]:
    """Yield a name for each that is safe and distinct on every system, whatever the entries are called."""
    taken: set[str] = set()
    for result in results:
        suffix = f".s{_nports(result)}p"
        stem = re.sub(rf"(?<=.){re.escape(suffix)}$", "", result._entry.name, flags=re.IGNORECASE)
        stem = _UNSAFE_IN_FILE_NAMES.sub("_", stem).encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore")
        stem = f"_{stem}" if _WINDOWS_DEVICE.match(stem) else stem
        name, copy = stem + suffix, 1
        while taken & (claims := _claims(name, result)):
            copy += 1
            name = f"{stem}~{copy}{suffix}"
        taken |= claims
        yield name


def _claims(name: str, result: Result) -> set[str]:
    names = (name, path_beside(name).name)[: 1 + result.has_uncertainty]
    return {unicodedata.normalize("NFC", each).casefold() for each in names}


def _write_table(results: Sequence[Result], path: Path, overwrite: bool, progress: Progress) -> None:
    """Write a row for each entry and frequency. Cells that an entry does not have stay empty."""
    keys = list(dict.fromkeys(key for result in results for key in result._entry.metadata))
    shapes = dict.fromkeys((tuple(result._tree["network"]["port_labels"]), _nports(result)) for result in results)
    ports = max(nports for _, nports in shapes)
    quantities = list(dict.fromkeys(name for shape in shapes for name in parameter_names(*shape)))
    uncertain = any(result.has_uncertainty for result in results)
    spreads = ["coverage", *(f"{name}_{part}" for name in quantities for part in SPREAD_COLUMNS)] * uncertain
    quantities += [f"z0_{port}" for port in range(1, ports + 1)]
    before = ["name", "time", "version", "calibration", "wave_definition"]
    after = ["frequency_hz", *(f"{name}_{part}" for name in quantities for part in ("re", "im")), *spreads]
    titles = [f"metadata.{key}" if key in before + after else as_text(key) for key in keys]
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(b"\xef\xbb\xbf" + _csv_line([*before, *titles, *after]) + b"\r\n")  # Excel needs the mark for UTF-8
        for done, result in enumerate(results, 1):
            entry, network = result._entry, result.network
            facts = [entry.name, entry.time.isoformat(), result.version, result.calibration_name]
            prefix = _csv_line([*facts, network.wave_definition, *map(entry.metadata.get, keys)])
            rows = _rows(network, quantities)
            if spreads:
                rows = [b"%s,%s" % pair for pair in zip(rows, _spread_rows(result, len(rows), spreads), strict=True)]
            file.writelines(b"%s,%s\r\n" % (prefix, row) for row in rows)
            if progress:
                progress(done, len(results))
    if doubtful := [result for result in results if result.warnings]:
        first = f"{doubtful[0]._entry.name!r}: {doubtful[0].warnings[0]}"
        warn(f"{len(doubtful)} of the results carry warnings, which a CSV table does not show. The first is {first}")


def _rows(network: Network, quantities: Sequence[str]) -> list[bytes]:
    import orjson

    own = {name: network.s[:, i, j] for name, (i, j) in network.parameter_names.items()}
    own |= {f"z0_{port}": z0 for port, z0 in enumerate(network.z0.T, 1)}
    table = np.full((len(network.f), 1 + 2 * len(quantities)), np.nan)
    table[:, 0] = network.f
    for k, name in enumerate(quantities):
        if name in own:
            table[:, 1 + 2 * k], table[:, 2 + 2 * k] = own[name].real, own[name].imag
    # orjson writes each number exactly, many times faster than Python does, and NaN as null.
    return orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].replace(b"null", b"").split(b"],[")


def _spread_rows(result: Result, points: int, titles: Sequence[str]) -> list[bytes]:
    uncertain = result.uncertainty
    own = {} if uncertain is None else {"coverage": np.full(points, _COVERAGE), **spread_columns(uncertain, _COVERAGE)}
    # By repr, since the low end of an interval may be minus infinity.
    columns = [map(repr, own[title].tolist()) if title in own else [""] * points for title in titles]
    return [",".join(row).encode() for row in zip(*columns, strict=True)]


def _csv_line(cells: Sequence[object]) -> bytes:
    line = io.StringIO()
    texts = (cell if isinstance(cell, str) else "" if cell is None else as_text(cell) for cell in cells)
    csv.writer(line).writerow(map(csv_safe, texts))
    return line.getvalue().removesuffix("\r\n").encode("utf-8", "backslashreplace")
