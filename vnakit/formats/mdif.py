"""Reading MDIF: blocks of data, each after the values of its variables.

An ACDATA block has a Touchstone option line and columns such as n21x and n21y, and an NDATA block adds its noise. A
generic block types its columns, as in freq(real) S[2,1](complex).
"""

import re
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from vnakit.errors import warn
from vnakit.formats.dataset import DataSet, ReadOptions
from vnakit.formats.numbers import HERTZ, from_pairs, to_hertz
from vnakit.formats.text import NUMBER, Line, Rows, Text, to_float
from vnakit.formats.touchstone import read_noise
from vnakit.formats.touchstone_header import OptionLine, parse_option_line
from vnakit.formats.traces import Traces, data_sets, warn_left_out
from vnakit.network import notes
from vnakit.network.arrays import Complex, Real

_VARIABLE = re.compile(r'var\s+([^\s=(]+)\s*(?:\((\w+)\))?\s*(?:=\s*)?(?:"([^"]*)"|([^!]*))', re.IGNORECASE)
_TYPED = re.compile(r"(.+)\((real|int|integer|complex|[013])\)", re.IGNORECASE)
_HALF = re.compile(r"n(\d\d|\d+_\d+)([xy])", re.IGNORECASE)


@dataclass
class _Block:
    name: str
    start: int
    variables: dict[str, float | str]
    options: OptionLine | None = None
    columns: list[str] = field(default_factory=list)
    rows: Rows | None = None


def read(text: Text, options: ReadOptions) -> list[DataSet]:
    comments, blocks = _blocks(text)
    details = notes.decode(comments)
    known = [block for block in blocks if block.name.upper() == "NDATA" or _is_sweep(block)]
    if skipped := dict.fromkeys(
        block.name for block in blocks if block.name.upper() != "NDATA" and not _is_sweep(block)
    ):
        cause = f"left out the blocks {', '.join(skipped)}, which hold no complex data over frequency"
        details["warnings"].append(warn(f"{text.where}: {cause}."))
    found: list[DataSet] = []
    for before, block, after in zip_longest([None, *known], known, known[1:]):
        if block is None:
            break
        if block.name.upper() == "NDATA":
            if before is None or before.name.upper() == "NDATA" or before.variables != block.variables:
                raise text.error(block.start, "noise data must follow the ACDATA block that it belongs to.")
            continue
        own = {**details, "warnings": [*details["warnings"]]}
        if after is not None and after.name.upper() == "NDATA":
            line = after.options or block.options or OptionLine(unit="hz")
            own["noise"] = read_noise(_rows(text, after), line, True, options, own["warnings"])
        found += data_sets(_traces(text, block, own), options)
    if not found:
        raise text.error(len(text.data), "no block holds complex data over frequency. The file may be cut off.")
    return found


def _blocks(text: Text) -> tuple[list[str], list[_Block]]:
    comments, variables = [], dict[str, float | str]()
    blocks: list[_Block] = []
    block, waiting = None, False
    for line, following in text.headings():
        keyword, *words = line.text.partition("!")[0].strip(',;" \t').replace(";", " ").split() or [""]
        keyword = keyword.upper()
        if block is not None and keyword[:1] in "%#":
            _take_heading(text, block, line, following)
            continue
        if block is not None and keyword == "END":
            blocks.append(block)
            block, waiting = None, False
        elif block is None and keyword == "BEGIN":
            block = _Block(" ".join(words), line.start, dict(variables))
        elif block is None and (match := _VARIABLE.match(line.text)):
            variables[match[1]], waiting = _value(match), True
        elif keyword == "REM" or not (block or blocks or variables):
            comments.append(line.text[4:] if keyword == "REM" else line.text)
            continue
        else:
            expected = "numbers or END" if block else "VAR or BEGIN"
            raise text.error(line.start, f"{line.text[:40]!r} stands where {expected} should.")
        text.refuse_loose_text(line.end, following)
    if block is not None or waiting:
        raise text.error(len(text.data), "the last block has no END, so the file is cut off.")
    return [*comments, *text.comments(0, blocks[0].start if blocks else 0)], blocks


def _value(match: re.Match[str]) -> float | str:
    if match[3] is not None:
        return match[3]
    written = match[4].strip(",; \t")
    return (
        to_float(written) if NUMBER.fullmatch(written) and (match[2] or "").lower() not in ("2", "string") else written
    )


def _take_heading(text: Text, block: _Block, line: Line, following: int) -> None:
    bare = line.text.partition("!")[0].strip('"')
    if block.rows is not None:
        raise text.error(line.start, "a heading follows the block's data. Is an END missing above?")
    if bare.startswith("%"):
        block.columns += bare[1:].replace(";", " ").split()
    elif block.name.upper() in ("ACDATA", "NDATA") or re.search(r"hz\b", bare, re.IGNORECASE):
        # The older form is "# AC ( GHz S MA R 50 FC 1 0 )". Other FC values describe a mixer, and are refused.
        bare = re.sub(r"\bAC\s*\(|\bFC\s+1(?:\.0*)?\s+0(?:\.0*)?(?![\d.])", " ", bare, flags=re.IGNORECASE)
        block.options = parse_option_line(text, line._replace(text=bare))
    if _is_sweep(block) or block.name.upper() == "NDATA" or not block.columns:
        rows = text.rows(line.end, following)
        block.rows = rows if len(rows.values) else None


def _is_sweep(block: _Block) -> bool:
    if block.name.upper() == "ACDATA":
        return True
    over_frequency = block.columns and re.match(r"f(?:req\w*)?(?:\(|$)", block.columns[0], re.IGNORECASE)
    return bool(over_frequency) and any(_is_complex(name) or _HALF.fullmatch(name) for name in block.columns)


def _is_complex(column: str) -> bool:
    return column.lower().endswith(("(complex)", "(3)"))


def _rows(text: Text, block: _Block) -> Rows:
    if block.rows is None or not block.columns:
        raise text.error(block.start, "this block needs a % line that names its columns, and then data.")
    return block.rows


def _traces(text: Text, block: _Block, details: dict[str, list[str]]) -> Traces:
    rows = _rows(text, block)
    size = sum(2 if _is_complex(column) else 1 for column in block.columns)
    table = rows.records(size, "a point of this block")
    line = block.options or OptionLine(unit="hz", form="ri")
    if stated := re.search(r"[(\[]([kmgt]?hz)[)\]]", block.columns[0].lower()):
        if block.options and line.unit != stated[1]:
            raise text.error(block.start, f"{block.columns[0]} and the option line give different units. Keep one.")
        line = replace(line, unit=stated[1])
    named: list[tuple[str, Complex]] = []
    halves: dict[str, dict[str, Real]] = {}
    left_out, position = [], 1
    for column in block.columns[1:]:
        name = typed[1] if (typed := _TYPED.fullmatch(column)) else column
        if _is_complex(column):
            named.append((name, from_pairs(table[:, position], table[:, position + 1], line.form.upper())))
            position += 1
        elif (half := _HALF.fullmatch(name)) and half[2].lower() not in halves.setdefault(half[1], {}):
            halves[half[1]][half[2].lower()] = table[:, position]
        else:
            left_out.append(name)
        position += 1
    if halves and block.options is None:
        raise text.error(block.start, 'this block needs an option line, such as "# GHz S MA R 50".')
    for place, parts in halves.items():
        if len(parts) < 2:
            raise text.error(block.start, f"the % line must name both n{place}x and n{place}y.")
        named.append((line.kind.upper() + place, from_pairs(parts["x"], parts["y"], line.form.upper())))
    if not named:
        raise text.error(block.start, "the % line names no parameter, such as n11x n11y or S[1,1](complex).")
    details["warnings"] += warn_left_out(text.where, left_out)
    z0 = np.atleast_2d(line.resistances) if block.options else None
    return Traces(text, to_hertz(table[:, 0], HERTZ[line.unit]), named, rows.blame(size), details, block.variables, z0)
