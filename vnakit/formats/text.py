"""The text of a data file: its lines, its numbers, and errors that name a line."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from fastnumbers import try_array
from numpy.typing import NDArray

from vnakit.errors import FormatError, warn
from vnakit.files import Source, read_utf8, source_name
from vnakit.network.arrays import Real

MAX_PORTS = 10_000
MAX_POINTS = 100_000_000

# Numbers are parsed a piece at a time, so that their Python objects stay few and in the cache.
_PIECE = 2**16
_HEADING = re.compile(rb'\n[ \t"]*[A-Za-z%#]')
_QUOTED = re.compile(rb'"[^"\n]*"')
_BLANK = re.compile(rb"\s")
_NUMBER = r"[+\-−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+\-−]?\d+)?"
NUMBER = re.compile(_NUMBER, re.ASCII)
_ODD_SPACES = ("\xa0", "\u2009", "\u202f", "\u3000", "\ufeff", "\u200b")

# Makes the error for the point of a given index, naming its line.
Blame = Callable[[int, str], FormatError]


class Line(NamedTuple):
    """A line without its outer blanks, the offset of its first byte, and that of the next line."""

    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Text:
    """A file as UTF-8 with "\\n" line ends. Places in it are byte offsets, counted into lines only for an error."""

    data: bytes
    path: str

    @classmethod
    def read(cls, source: Source) -> "Text":
        return cls(read_utf8(source), source_name(source))

    @property
    def where(self) -> str:
        return self.path or "The open file"

    def line_number(self, offset: int) -> int:
        return self.data.count(b"\n", 0, min(offset, len(self.data) - 1)) + 1

    def error(self, offset: int, cause: str, *, lines_on: int = 0) -> FormatError:
        return FormatError(f"{self.where}, line {self.line_number(offset) + lines_on}: {cause}")

    def line_at(self, offset: int) -> Line:
        start = self.data.rfind(b"\n", 0, offset) + 1
        end = self.data.find(b"\n", offset) + 1 or len(self.data)
        return Line(self.data[start:end].decode().replace("\ufeff", "").strip(), start, end)

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[Line]:
        """Yield the lines that are not blank."""
        while start < (len(self.data) if end is None else end):
            line = self.line_at(start)
            start = line.end
            if line.text:
                yield line

    def lines_holding(self, mark: bytes, start: int = 0, end: int | None = None) -> Iterator[Line]:
        while (found := self.data.find(mark, start, end)) >= 0:
            line = self.line_at(found)
            start = line.end
            yield line

    def headings(self) -> Iterator[tuple[Line, int]]:
        """Yield each line that starts with a letter, % or #, and the offset of the next such line."""
        starts = [match.start() + 1 for match in _HEADING.finditer(self.data)]
        starts = [0, *starts] if _HEADING.match(b"\n" + self.data[:200]) else starts
        for start, following in pairwise([*starts, len(self.data)]):
            yield self.line_at(start), following

    def comments(self, start: int = 0, end: int | None = None) -> list[str]:
        """Return the text of the lines that start with !."""
        return [comment_of(line.text) for line in self.lines_holding(b"!", start, end) if line.text.startswith("!")]

    def refuse_loose_text(self, start: int, end: int) -> None:
        for line in self.lines(start, end):
            if line.text.partition("!")[0].strip(',;" \t'):
                raise self.error(line.start, f"{line.text[:40]!r} is outside the data. Move it, or put ! before it.")

    def number(self, word: str, offset: int) -> float:
        """Return one number of a header."""
        if not NUMBER.fullmatch(word) or not np.isfinite(value := to_float(word)):
            raise self.error(offset, f"{word[:40]!r} stands where a number belongs.")
        return value

    def count(self, word: str, offset: int, what: str, limit: int) -> int:
        """Return a count that a header claims, before anything is allocated for it."""
        value = self.number(word, offset)
        if not value.is_integer() or not 1 <= value <= limit:
            raise self.error(offset, f"the number of {what} must be a whole number from 1 to {limit:,}, not {word}.")
        return int(value)

    def rows(self, start: int, end: int, *, decimal_comma: bool | None = None, remarks: bytes = b"!") -> "Rows":
        """Return the numbers between two line starts. Blanks, semicolons or commas part them.

        Each character of `remarks` starts a comment. Without `decimal_comma`, the first commas show what they are.
        """
        values, counts, position = [np.empty(0)], [np.empty(0, np.int32)], start
        while position < end:
            stop = self.data.find(b"\n", position + _PIECE, end) + 1 or end
            piece = self.data[position:stop]
            if any(mark in piece for mark in remarks):
                piece = re.sub(b"[%s].*" % remarks, b"", piece)
            if decimal_comma is None and b"," in piece:
                decimal_comma = has_decimal_commas(piece)
            if decimal_comma and b"." in piece and (b"," in piece or position > start):
                cause = "the numbers have both decimal commas and points, so a point may mark thousands. Use one."
                raise self.error(position, cause, lines_on=piece.count(b"\n", 0, piece.index(b".")))
            piece = _blank_separated(piece, bool(decimal_comma))
            numbers, per_line = self._parse(piece if piece.endswith(b"\n") else piece + b"\n", position)
            values.append(numbers)
            counts.append(per_line)
            position = stop
        every_line = np.concatenate(counts)
        filled = np.flatnonzero(every_line)
        return Rows(self, start, np.concatenate(values), every_line[filled], filled.astype(np.uint32))

    def _parse(self, piece: bytes, offset: int) -> tuple[Real, NDArray[np.int32]]:
        """Return the numbers of whole lines, and how many each line has."""
        parsed = _parse_lines(piece)
        if parsed is None:
            text = piece.decode().replace("−", "-").replace("D", "e").replace("d", "e")
            for space in _ODD_SPACES:
                text = text.replace(space, " ")
            parsed = _parse_lines(text.encode())
        if parsed is None:
            raise self._name_bad_word(piece, offset)
        return parsed

    def _name_bad_word(self, piece: bytes, offset: int) -> FormatError:
        for n, line in enumerate(piece.split(b"\n")):
            for word in (part for bare in line.split() for part in re.split("|".join(_ODD_SPACES), bare.decode())):
                if word and not NUMBER.fullmatch(word) and word.lower() != "-inf":
                    last = offset + len(piece) >= len(self.data) and not piece.split(b"\n", n + 1)[-1].strip()
                    remedy = "The file may be cut off." if last else "Mend it, or start the line with ! to skip it."
                    return self.error(offset, f"{word[:40]!r} is not a number. {remedy}", lines_on=n)
        return self.error(offset, "what follows is not made of numbers.")

    def doubt_last_number(self) -> tuple[str, ...]:
        """Warn if the file stops within a number that is shorter than those above it: it may be missing digits."""
        tail = self.data[-4096:]
        if not tail or _BLANK.match(tail[-1:]) or b"!" in tail.rpartition(b"\n")[2]:
            return ()
        matches = [re.search(rb"[.,](\d*(?:[eEdD][+-]?\d*)?)$", line.rstrip()[-40:]) for line in tail.split(b"\n")[-9:]]
        above = [len(match[1]) for match in matches[:-1] if match]
        own = len(matches[-1][1]) if matches[-1] else 0
        if len(above) < max(3, len(matches) - 5) or own > min(above) - (1 if len(set(above)) == 1 else 4):
            return ()
        return (
            warn(
                f"{self.where}, line {self.line_number(len(self.data))}: the last number is shorter than those above "
                "it and no line end follows, so the file may be cut off. If it is whole, end it with a new line."
            ),
        )


@dataclass(frozen=True)
class Rows:
    """Numbers in the order written, with how many stand on each line that has any, and how far below `start` it is."""

    text: Text
    start: int
    values: Real
    counts: NDArray[np.int32]
    lines: NDArray[np.uint32]

    def error(self, row: int, cause: str) -> FormatError:
        return self.text.error(self.start, cause, lines_on=int(self.lines[row]) if len(self.lines) else 0)

    def row_of(self, value: int) -> int:
        return int(np.searchsorted(np.cumsum(self.counts), value, side="right"))

    def split(self, row: int) -> tuple["Rows", "Rows"]:
        cut = int(self.counts[:row].sum())
        return (
            Rows(self.text, self.start, self.values[:cut], self.counts[:row], self.lines[:row]),
            Rows(self.text, self.start, self.values[cut:], self.counts[row:], self.lines[row:]),
        )

    def fit(self, size: int) -> bool:
        """Whether the numbers make whole records of `size`, each of which starts a line. A record may wrap."""
        records, rest = divmod(len(self.values), size)
        return not rest and np.count_nonzero(np.cumsum(self.counts) % size == 0) == records

    def blame(self, size: int) -> Blame:
        return lambda point, cause: self.error(self.row_of(point * size), cause)

    def records(self, size: int, what: str) -> Real:
        """Return the numbers as a table of `size` columns. `what` names a record, as in "a 2-port point"."""
        if not len(self.values):
            raise self.error(0, "there is no data after the header. The file may be cut off.")
        if not self.fit(size):
            raise self._misfit(size, what)
        if len(self.values) > MAX_POINTS * size:
            raise self.error(0, f"there are more points than the limit of {MAX_POINTS:,}. Split the file.")
        return self.values.reshape(-1, size)

    def _misfit(self, size: int, what: str) -> FormatError:
        ends = np.cumsum(self.counts)
        first = int(np.searchsorted(ends, size)) + 1
        if first <= len(ends) and ends[first - 1] == size:
            # Where the first record is whole, the line that leaves its pattern is the one at fault.
            expected = np.resize(self.counts[:first], len(ends))
            row = int((self.counts != expected).argmax())
            if self.counts[row] != expected[row] and (row < len(ends) - 1 or self.counts[row] > expected[row]):
                found = f"this line has {self.counts[row]} numbers where {expected[row]} belong ({what} has {size})"
                return self.error(row, f"{found}. A number or a line is missing or extra.")
        straddles = (ends - self.counts) // size != (ends - 1) // size
        if straddles.any():
            row = self.row_of((ends - self.counts)[straddles.argmax()] // size * size)
            cause = f"{what} has {size} numbers, but the lines from here do not add up to that: this one has"
            return self.error(
                row, f"{cause} {self.counts[row]}. Check the data against its header and the file's name."
            )
        return self.error(-1, f"the data stops after {ends[-1] % size} of the {size} numbers of {what}: it is cut off.")


def to_float(word: str) -> float:
    """Return the value of text that matches NUMBER."""
    return float(word.lower().replace("d", "e").replace(",", ".").replace("−", "-"))


def comment_of(line: str) -> str:
    """Return the text after a line's first "!", less the one blank that follows it."""
    return line.partition("!")[2].removeprefix(" ")


def _blank_separated(piece: bytes, decimal_comma: bool) -> bytes:
    if decimal_comma and (b'",' in piece or b',"' in piece):
        piece = _QUOTED.sub(lambda cell: cell[0].replace(b",", b"."), piece)  # "1,5","0,25"
    elif decimal_comma:
        piece = piece.replace(b",", b".")
    return piece.replace(b",", b" ").replace(b";", b" ").replace(b'"', b" ")


def has_decimal_commas(piece: bytes) -> bool:
    """Whether commas stand inside numbers, as in "1,5;0,25" or "1,5 0,25", and not between them."""
    if b";" in piece:
        return bool(re.search(rb"\d,\d", piece))
    if b"." in piece and b'"' not in piece:
        return False
    if any(re.fullmatch(rb'"[+-]?\d+,\d+(?:[eE][+-]?\d+)?"', cell) for cell in _QUOTED.findall(piece)):
        return True
    return not re.search(rb'\.|,[\d+\-eEdD]*,|,[^\d]|"', piece) and bool(re.search(rb"\d[ \t]+\S", piece))


def _parse_lines(piece: bytes) -> tuple[Real, NDArray[np.int32]] | None:
    # With a NaN for each line end, one pass gives both the numbers and the layout.
    marked = piece.replace(b"\n", b" nan ")
    try:
        numbers: Real = try_array(marked.split(), dtype=np.float64)
    except ValueError:
        return None
    is_end = np.isnan(numbers)
    ends = np.flatnonzero(is_end)
    if len(ends) != (len(marked) - len(piece)) // 4:
        return None  # the file has a NaN of its own
    counts = ends.astype(np.int32)
    counts[1:] -= counts[:-1] + 1
    return numbers[~is_end], counts
