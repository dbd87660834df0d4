"""Reading CITI files, as Keysight's analysers and simulators write them.

A package declares its variables and arrays, lists each variable's values, and then gives each array between BEGIN and
END. The last variable changes fastest.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from vnakit.errors import suggest
from vnakit.formats.dataset import DataSet, ReadOptions
from vnakit.formats.numbers import from_columns
from vnakit.formats.text import MAX_POINTS, Line, Rows, Text
from vnakit.formats.traces import Traces, data_sets, warn_left_out
from vnakit.network import notes
from vnakit.network.arrays import Complex, Real

_FORMS = {"RI": "RI", "MAGANGLE": "MA", "DBANGLE": "DB", "MAG": "", "DB": "", "REAL": "", "PHASE": ""}
_OPENERS = ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN")
_CLOSERS = ("VAR_LIST_END", "SEG_LIST_END", "END")
_KEYWORDS = ("CITIFILE", "NAME", "VAR", "DATA", "CONSTANT", "COMMENT", "SEG", *_OPENERS, *_CLOSERS)

# Start, stop and number of points. They become an array only once the data has shown that the number is true.
_Segments = list[tuple[float, float, int]]


@dataclass
class _Package:
    start: int
    name: str = ""
    comments: list[str] = field(default_factory=list)
    variables: list[tuple[str, int]] = field(default_factory=list)
    arrays: list[tuple[str, str]] = field(default_factory=list)
    axes: list[Rows | _Segments] = field(default_factory=list)
    blocks: list[Rows] = field(default_factory=list)


def read(text: Text, options: ReadOptions) -> list[DataSet]:
    packages = _packages(text)
    ends = [*(package.start for package in packages[1:]), len(text.data)]
    found = []
    for package, end in zip(packages, ends, strict=True):
        package.comments += text.comments(package.start, end)
        found += _data_sets(text, package, options, {"package": package.name} if len(packages) > 1 else {})
    return found


def _packages(text: Text) -> list[_Package]:
    packages = [_Package(0)]
    started, opened = False, ""
    for line, following in text.headings():
        keyword, *words = line.text.partition("!")[0].strip(',;" \t').replace(";", " ").split() or [""]
        keyword = keyword.upper()
        if keyword == "CITIFILE" and not opened:
            packages += [_Package(line.start)] if started else []
            started = True
        elif not started or keyword.startswith("#") or keyword in ("COMMENT", "CONSTANT"):
            packages[-1].comments.append(line.text.removeprefix("#").strip())
            if not started:
                continue
        elif bool(opened) != (keyword in (*_CLOSERS, "SEG")) or (keyword == "SEG" and opened != "SEG_LIST_BEGIN"):
            cause = (
                f"stands within the {opened} above, which needs numbers and an END"
                if opened
                else "has no BEGIN above it"
            )
            raise text.error(line.start, f"{line.text[:40]!r} {cause}.")
        else:
            opened = keyword if keyword in _OPENERS else "" if keyword in _CLOSERS else opened
            _take(text, packages[-1], keyword, words, line, following)
        if keyword not in ("BEGIN", "VAR_LIST_BEGIN"):
            text.refuse_loose_text(line.end, following)
    if opened:
        raise text.error(len(text.data), f"the last {opened} has no END, so the file is cut off.")
    return packages


def _take(text: Text, package: _Package, keyword: str, words: list[str], line: Line, following: int) -> None:
    if keyword not in _KEYWORDS:
        raise text.error(line.start, f"{keyword[:40]!r} is no CITI keyword. {suggest(keyword[:40], _KEYWORDS)}")
    if len(words) != (needed := {"VAR": 3, "DATA": 2, "SEG": 3}.get(keyword, len(words))):
        raise text.error(line.start, f"{keyword} needs {needed} words after it, not {len(words)}.")
    if keyword == "NAME":
        package.name = " ".join(words)
    elif keyword == "VAR":
        package.variables.append((words[0], text.count(words[2], line.start, "points", MAX_POINTS)))
    elif keyword == "DATA":
        if (form := words[1].upper()) not in _FORMS:
            raise text.error(line.start, f"{form[:40]!r} is no form of CITI data. {suggest(form[:40], _FORMS)}")
        package.arrays.append((words[0], _FORMS[form]))
    elif keyword == "SEG_LIST_BEGIN":
        package.axes.append([])
    elif keyword == "SEG" and isinstance(segments := package.axes[-1], list):
        first, last = (text.number(word, line.start) for word in words[:2])
        segments.append((first, last, text.count(words[2], line.start, "points", MAX_POINTS)))
    elif keyword == "VAR_LIST_BEGIN":
        has_commas = b"," in text.data[line.end : following] and b"." not in text.data[line.end : following]
        package.axes.append(text.rows(line.end, following, decimal_comma=has_commas or None))
    elif keyword == "BEGIN":
        package.blocks.append(text.rows(line.end, following))


def _data_sets(text: Text, package: _Package, options: ReadOptions, tags: dict[str, str]) -> list[DataSet]:
    names = [name for name, _ in package.variables]
    swept = next((n for n, name in enumerate(names) if name.lower().startswith("freq") or name.lower() == "f"), None)
    if swept is None:
        raise text.error(package.start, f"no VAR is a frequency (there is {', '.join(names) or 'none'}).")
    if len(package.axes) != len(names):
        cause = f"{len(package.axes)} of {len(names)} variables have a list of values, so the sweep is unknown."
        raise text.error(package.start, f"{cause} Add a VAR_LIST or SEG_LIST for each.")
    shape = [count for _, count in package.variables]
    named = _arrays(text, package, math.prod(shape))
    axes = [_axis(text, package, n) for n in range(len(names))]
    details = notes.decode(package.comments)
    details["warnings"] += warn_left_out(text.where, [name for name, form in package.arrays if not form])
    sweeps = [(name, values.reshape(-1, shape[swept], math.prod(shape[swept + 1 :]))) for name, values in named]
    others = [n for n in range(len(names)) if n != swept]
    listed = package.axes[swept]
    found = []
    for n, point in enumerate(itertools.product(*(axes[other].tolist() for other in others))):
        before, after = divmod(n, math.prod(shape[swept + 1 :]))
        traces = Traces(
            text,
            axes[swept],
            [(name, values[before, :, after]) for name, values in sweeps],
            listed.blame(1) if isinstance(listed, Rows) else package.blocks[0].blame(2),
            details,
            {**tags, **{names[other]: value for other, value in zip(others, point, strict=True)}},
        )
        found += data_sets(traces, options)
    return found


def _arrays(text: Text, package: _Package, points: int) -> list[tuple[str, Complex]]:
    if len(package.blocks) != len(package.arrays):
        cause = f"{len(package.arrays)} arrays are declared with DATA, but {len(package.blocks)} follow."
        place = package.blocks[-1].start if package.blocks else package.start
        raise text.error(place, f"{cause} The file may be cut off.")
    named = []
    for (name, form), rows in zip(package.arrays, package.blocks, strict=True):
        if form:
            table = rows.records(2, f"a point of {name}")
            if len(table) != points:
                raise rows.error(-1, f"{name} has {len(table)} points, but the VAR lines promise {points}.")
            named.append((name, from_columns(table, form)[:, 0]))
    if not named:
        raise text.error(package.start, "no array is complex (RI, MAGANGLE or DBANGLE), and a network needs phase.")
    return named


def _axis(text: Text, package: _Package, n: int) -> Real:
    (name, count), listed = package.variables[n], package.axes[n]
    found = len(listed.values) if isinstance(listed, Rows) else sum(points for _, _, points in listed)
    if found != count:
        place = listed.start if isinstance(listed, Rows) else package.start
        raise text.error(place, f"the list of {name} has {found} values, but its VAR line promises {count}.")
    if isinstance(listed, Rows):
        return listed.values
    with np.errstate(all="ignore"):
        return np.concatenate([np.linspace(*segment) for segment in listed])
