"""A list of DUTs, as a spreadsheet saves it."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from vnakit.errors import FormatError, suggest, warn
from vnakit.files import doubt_code_page, read_text, resolve_path
from vnakit.workflows.plan import Dut
from vnakit.workflows.recipe_file import located

_DELIMITERS = ",;\t|"
_REMARK = re.compile(r"#+(\s+[^\W\d]|$)")  # "#12" is a name
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # how spreadsheets are told to leave 007 alone
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")

Row = tuple[int, list[str]]


def read_duts(path: Path, name_column: str = "name") -> list[Dut]:
    """Return a DUT for each row. Columns other than the name's and `simulate` are metadata."""
    header, rows = _table(read_text(path), path, name_column)
    doubt_code_page([*header, *(cell for _, cells in rows for cell in cells)], path)
    folded = [title.casefold() for title in header]
    for title in filter(None, folded):
        if folded.count(title) > 1:
            raise FormatError(f"{path} has two columns named {title!r}. Rename one.")
    for line, cells in rows:
        if stray := [cell for k, cell in enumerate(cells) if cell and not "".join(header[k : k + 1])]:
            raise FormatError(
                f"{path}, line {line}: {stray[0]!r} is in a column without a title. Give the column one, or put "
                "quotes round a value that holds the separator."
            )
    if not rows:
        raise FormatError(f"{path} lists no DUT below its header.")
    columns = {title: ["".join(cells[k : k + 1]) for _, cells in rows] for k, title in enumerate(header) if title}
    names = columns.pop(header[folded.index(name_column.casefold())])
    if names[-1].casefold().rstrip(":") in ("total", "totals", "sum"):
        warn(f"{path}, line {rows[-1][0]}: {names[-1]!r} is taken for a DUT. If it sums up the others, remove it.")
    simulated = columns.pop(header[folded.index("simulate")], None) if "simulate" in folded else None
    values = {title: _typed(cells) for title, cells in columns.items()}
    duts, lines = [], dict[str, int]()
    for k, (name, (line, _)) in enumerate(zip(names, rows, strict=True)):
        with located(f"{path}, line {line}"):
            _check_name(name, lines.setdefault(name, line), line)
            metadata = {title: column[k] for title, column in values.items() if column[k] != ""}
            simulate = resolve_path(simulated[k], path.parent) if simulated and simulated[k] else None
            duts.append(Dut(name, metadata, simulate=simulate))
    return duts


def _check_name(name: str, first_line: int, line: int) -> None:
    if not name:
        raise FormatError("the name is empty. Name the DUT, or remove the row.")
    if _ROUNDED.fullmatch(name):
        raise FormatError(f"{name} looks like a long number that a spreadsheet rounded. Format the column as text.")
    if first_line != line:
        raise FormatError(f"{name!r} is on line {first_line} too. To measure a DUT several times, use repeats.")


def _table(text: str, path: Path, name_column: str) -> tuple[list[str], list[Row]]:
    """The header is the first line with the name's column, and its separator is the one that parts it most."""
    lines, seen = text.split("\n"), list[str]()
    for start, line in enumerate(lines):
        splits = {
            d: [cell for _, cells in _rows(line[:10_000], d, path, start, False) for cell in cells] for d in _DELIMITERS
        }
        if start < 10:
            seen = max(seen, *splits.values(), key=len)
        if fits := [d for d, cells in splits.items() if name_column.casefold() in map(str.casefold, cells)]:
            delimiter = max(fits, key=lambda d: len(splits[d]))
            (_, header), *rows = _rows("\n".join(lines[start:]), delimiter, path, start, True)
            return header, [(line, cells) for line, cells in rows if cells != header]
    raise FormatError(
        f"{path} has no column titled {name_column!r}. Add a header, or set name_column in the plan. "
        f"{suggest(name_column, filter(None, seen)) if seen else ''}".strip()
    )


def _rows(text: str, delimiter: str, path: Path, lines_above: int, strict: bool) -> Iterator[Row]:
    """Yield the rows that hold something, each with the line that it starts on."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = lines_above + 1
    try:
        for written in reader:
            cells = [_cleaned(cell) for cell in written]
            if any(cells) and not _REMARK.match(cells[0] if not any(cells[1:]) else ""):
                yield line, cells
            line = lines_above + reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"{path}, line {line}: {error}. Check the quotes.") from None


def _cleaned(cell: str) -> str:
    cell = cell.replace("\ufeff", "").replace("\u200b", "").strip()
    return match[1] if (match := _KEPT_AS_TEXT.fullmatch(cell)) else cell


def _typed(cells: Sequence[str]) -> Sequence[Any]:
    """A column holds numbers only if each would be written back the same: one "007" keeps all of it text."""
    try:
        numbers: list[Any] = [cell and json.loads(cell) for cell in cells]
        exact = all(
            not cell or (type(number) in (int, float) and math.isfinite(number) and repr(number) == cell)
            for number, cell in zip(numbers, cells, strict=True)
        )
    except (ValueError, OverflowError, RecursionError):
        return cells
    return numbers if exact else cells
