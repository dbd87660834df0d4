"""Tables of numbers, as analysers and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass, field

from vnakit.files import Source
from vnakit.formats.text import NUMBER, Blame, Line, Text, has_decimal_commas
from vnakit.network.arrays import Real

_REMARKS = "!#%"
_BLOCK_MARK = re.compile(r'"?(?:(begin)\b\s*+(\w*+)|end\b)[\s,;"]*+(?:[!#].*)?$', re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:[., ]\d{3})+(?:[.,]\d+)?")
# What a spreadsheet leaves in a cell that it could not compute. It must not pass for a comment.
_FAILED_CELL = re.compile(r'(?:^|[,;\t])[ "]*(#(?:N/?[AV]|[A-Z/0]+[!?]|#+(?=[,;\t])))[ "]*(?:[,;\t]|$)')
_INDEX_END = re.compile(r"\s*\d+\s*[\])]")
_UNIT = re.compile(r"[\[(]?(?:[kmgt]?hz|db|deg\w*|rad\w*|°|-|u|)[\])]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A table of numbers.

    Attributes:
        header: The name of each column; empty if the file gives none.
        values: (rows, columns).
        skipped: The names of the columns that are empty or hold text.
        notes: The titles and comments above the data.
        block: The name after BEGIN, in a file of blocks.
        blame: Makes the error for a row, naming its line.
    """

    header: tuple[str, ...]
    values: Real
    skipped: tuple[str, ...]
    notes: tuple[str, ...]
    block: str
    blame: Blame = field(repr=False)


def read_table(source: Source) -> Table:
    """Return the table in a file whose cells are parted by commas, semicolons, tabs or blanks."""
    first, *others = tables_in(Text.read(source))
    if others:
        raise others[0].blame(0, "a second table starts here. Keep one table a file.")
    return first


def tables_in(text: Text) -> list[Table]:
    """Return a file's one table, or one for each of its BEGIN ... END blocks."""
    for line in text.lines_holding(b"#"):
        if not line.text.lstrip('"').startswith("!") and (failed := _FAILED_CELL.search(line.text)):
            raise text.error(line.start, f"a cell holds the spreadsheet error {failed[1]}. Mend it, or remove the row.")
    marks = [(line, match) for line, _ in text.headings() if (match := _BLOCK_MARK.match(line.text))]
    if not marks:
        return [_table(text, 0, len(text.data), "")]
    tables, start, opened = [], 0, None
    for line, match in marks:
        if match[1] and opened:
            raise text.error(line.start, "a block begins before the last one's END.")
        if match[1]:
            opened = match
        else:
            tables.append(_table(text, start, line.start, opened[2] if opened else ""))
            start, opened = line.end, None
    if opened:
        raise text.error(len(text.data), "the last block has no END, so the file is cut off.")
    text.refuse_loose_text(start, len(text.data))
    return tables


def _table(text: Text, start: int, end: int, block: str) -> Table:
    above: list[Line] = []
    for first in text.lines(start, end):
        if _is_data(first.text):
            break
        if first.text.strip(',;" \t') and not _BLOCK_MARK.match(first.text):
            above.append(first)
    else:
        if above and above[0].text.startswith("name,time,version,"):
            raise text.error(start, "this is a table of an archive's entries. Read the archive, or export Touchstone.")
        raise text.error(end, "no row starts with numbers. The file is cut off, or is no table of data.")
    delimiter = _delimiter(_row(text, first))
    cells = _cells(_row(text, first), delimiter)
    filled = [n for n, cell in enumerate(cells) if _is_number(cell)]
    # Only a table with gaps, or with columns of text, needs to be taken apart cell by cell.
    regular = filled == list(range(len(cells) - (cells[-1] == ""))) and _is_plain(text, first, end)
    if delimiter == " " or not filled:
        regular, filled = True, list(range(len(cells)))
    numbers, stop = (text, end) if regular else _only_numbers(text, first, end, delimiter, filled)
    decimal_comma = any("," in cells[n] for n in filled) or None
    rows = numbers.rows(first.start, stop, decimal_comma=decimal_comma, remarks=_REMARKS.encode())
    if (uneven := rows.counts != len(filled)).any():
        k = int(uneven.argmax())
        cause = "A cell is empty or extra, or has a thousands separator"
        cause += ", or the file is cut off." if k == len(uneven) - 1 else "."
        raise rows.error(k, f"this row has {rows.counts[k]} numbers, and the first has {len(filled)}. {cause}")
    names, used = _header(text, above, delimiter, filled)
    header = tuple(names[n] for n in filled) if names else ()
    skipped = tuple(names[n] for n in sorted(set(range(len(names))) - set(filled)) if names[n])
    notes = tuple(_note(line.text) for line in above if line not in used)
    return Table(header, rows.records(len(filled), "a row"), skipped, notes, block, rows.blame(len(filled)))


def _row(text: Text, line: Line) -> str:
    """Return a line with the blanks at its ends, which may be empty cells, and without its comment."""
    return _without_remark(text.data[line.start : line.end].decode())


def _is_plain(text: Text, first: Line, end: int) -> bool:
    """Whether the rows are free of words. A first row may leave a column of remarks empty."""
    step = 2**20
    pieces = (text.data[start : min(start + step, end)] for start in range(first.start, end, step))
    return not any(piece.translate(None, b'0123456789.,;+-eE"\t\n ') for piece in pieces)


def _without_remark(line: str) -> str:
    return re.split(f"[{_REMARKS}]", line, maxsplit=1)[0].rstrip("\n")


def _is_number(cell: str) -> bool:
    """Whether a cell is meant as a number. One with thousands separators is, and is refused when it is parsed."""
    return bool(NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell)) or cell.lower() == "-inf"


def _is_data(line: str) -> bool:
    words = [word for word in re.split(r'[\s,;"]+', _without_remark(line[:2000])) if word]
    numeric = [_is_number(word) for word in words]
    return len(words) > 1 and numeric[0] and (numeric[1] or sum(numeric) > len(words) / 2)


def _delimiter(row: str) -> str:
    if ";" in row:
        return ";"
    if "\t" in row.strip() and not re.search(r",\s|\t,", row):
        return "\t"
    if "," in row and ('"' in row or not has_decimal_commas(row.encode())):
        return ","
    return " "


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets stays with its name, as in "Freq (Hz)".
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s[\[(][^\s\])]*[\])])?', line)]
    try:
        parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        parts = line.split(delimiter)
    cells: list[str] = []
    for part in parts:
        # The comma of S[1,1] parts no cells.
        if cells and _INDEX_END.match(part) and re.search(r"[\[(]\s*\d+\s*$", cells[-1][-20:]):
            cells[-1] += delimiter + part.strip()
        else:
            cells.append(part.strip())
    return cells


def _only_numbers(text: Text, first: Line, end: int, delimiter: str, filled: list[int]) -> tuple[Text, int]:
    """Return the file up to `end` with only the filled columns, line for line, and where that ends."""
    kept, position, wanted = bytearray(text.data[: first.start]), first.start, set(filled)
    while position < end:
        line = text.line_at(position)
        cells = _cells(_row(text, line), delimiter)
        for n, cell in enumerate(cells):
            if n not in wanted and _is_number(cell):
                cause = f"column {n + 1} has no number here, but has one on line {text.line_number(position)}."
                raise text.error(first.start, f"{cause} Fill the cell, or remove the row.")
        kept += (";".join(cells[n] for n in filled if n < len(cells)) + "\n").encode()
        position = line.end
    return Text(bytes(kept), text.path), len(kept)


def _header(text: Text, above: list[Line], delimiter: str, filled: list[int]) -> tuple[list[str], list[Line]]:
    """Return the names of all columns, filled or not, and the lines that they came from."""
    plain = [line for line in above if line.text.lstrip('"')[:1] not in _REMARKS]
    cells = [cell for cell in _cells(plain[-1].text, delimiter) if cell] if plain else []
    numeric = [_is_number(cell.split()[0] if delimiter == " " and cell.strip() else cell) for cell in cells]
    if cells and (numeric[0] or sum(numeric) > len(cells) / 2):
        raise text.error(plain[-1].start, "this row mixes numbers and text. Mend it, or start it with ! to skip it.")
    # The names may be a comment, but then no ordinary line stands between them and the data.
    comments = [line for line in reversed(above) if not plain or line.start > plain[-1].start]
    for line in [*plain[-1:], *comments]:
        names = _names(text, line, delimiter, filled)
        if names and plain[1:] and line == plain[-1] and all(map(_UNIT.fullmatch, names)):
            if not (upper := _names(text, plain[-2], delimiter, filled)):
                return names, [line]
            return [f"{name} {unit}".strip() for name, unit in zip(upper, names, strict=False)], plain[-2:]
        if names:
            return names, [line]
    if len(cells) > 2 and delimiter != " ":
        cause = f"the header names {len(cells)} columns, but the rows have {len(filled)} numbers"
        raise text.error(plain[-1].start, f"{cause}. Check the delimiters and the decimal marks.")
    return [], []


def _names(text: Text, line: Line, delimiter: str, filled: list[int]) -> list[str]:
    written = text.data[line.start : line.end].decode().rstrip("\n")
    written = re.sub(r"\s[!#]\s.*", "", re.sub(f"^\\s*[{_REMARKS}]+\\s*(?:DATA )?", "", written))
    for attempt in dict.fromkeys((delimiter, ",", ";", "\t")):
        cells = _cells(written, attempt)
        fits = len(cells) > filled[-1] and (not any(cells[filled[-1] + 1 :]) or _ends_empty(text, line, attempt, cells))
        if fits and not _is_number(cells[filled[0]]):  # which would make it a row that was commented out
            return cells
    return []


def _ends_empty(text: Text, header: Line, delimiter: str, names: list[str]) -> bool:
    """Whether the row below a header has a cell, if only an empty one, for each name."""
    below = next(text.lines(header.end), header)
    return len(_cells(text.data[below.start : below.end].decode(), delimiter)) >= len(names)


def _note(line: str) -> str:
    if quoted := re.fullmatch(r'"((?:[^"]|"")*)"[,;\t]*', line):
        line = quoted[1].replace('""', '"')
    return line[1:].removeprefix(" ") if line[:1] in _REMARKS else line.rstrip(",;")
