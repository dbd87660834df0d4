"""CSV files of traces, whose meaning comes from the names of their columns.

Keysight          Freq(Hz),S11(REAL),S11(IMAG),S21(DB),S21(DEG)     in BEGIN ... END blocks
Rohde & Schwarz   freq[Hz];re:Trc1_S11;im:Trc1_S11;
Anritsu           PNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG                  with the traces named in !PARAMETER:
Copper Mountain   ! Stimulus(Hz), S11(dB), S11(deg)
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vnakit.errors import FormatError, warn
from vnakit.formats.dataset import DataSet, ReadOptions
from vnakit.formats.numbers import HERTZ, batches, format_table, from_pairs, to_columns, to_hertz
from vnakit.formats.tables import Table, tables_in
from vnakit.formats.text import Text
from vnakit.formats.traces import PARAMETER, Traces, data_sets, warn_left_out
from vnakit.network import notes
from vnakit.network.arrays import Complex, Real, compact
from vnakit.network.network import Network

# The first that fits counts, so that "Log Mag" and "Magnitude (dB)" are dB, and "Phase (rad)" is radians.
_PARTS = {
    "real": "re|real",
    "imag": "im|imag|imaginary",
    "db": "db|log ?mag|mlog",
    "rad": "rad|radians?",
    "deg": "deg|degrees?|ang|°",
    "phase": "phase|angle|arg|pha?",
    "mag": "mag|mg|magnitude|abs|lin ?mag|mlin|lin|linear|amplitude",
}
_PART_WORD = {part: re.compile(f"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE) for part, words in _PARTS.items()}
_FORM_PARTS = {"RI": ("real", "imag"), "MA": ("mag", "deg"), "DB": ("db", "deg")}
_FREQUENCY = re.compile(r"\W*(?:freq|fréq|stimulus|f(?![a-z])|[kmgt]?hz\b)", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])[kmgt]?hz(?![a-z])", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"|pnt|points?|index|no\.?|n|unnamed: 0", re.IGNORECASE)
_ABOUT_A_TRACE = re.compile(
    r"(?<![a-z])(?:limits?|mask|spec|tol|tolerance|unc|uncertainty|std|stdev|sigma|error)(?![a-z_])", re.IGNORECASE
)
_LOSS = re.compile(r"(?<![a-z])(?:loss|attenuation|[ri]l)(?![a-z_=])", re.IGNORECASE)
_OHMS = re.compile("ohm|[Ω\u2126]", re.IGNORECASE)
_SCALED_UNIT = re.compile(r"[\[(]\s*(?:([nuµμmkKM])(?i:u|s|sie|siemens|mho|ohms?|[Ω\u2126])|%)\s*[\])]")
_SCALES = {"n": 1e-9, **dict.fromkeys("uµμ", 1e-6), "m": 1e-3, "%": 1e-2, "k": 1e3, "K": 1e3, "M": 1e6}
_STATED_IMPEDANCE = re.compile(r"\b(?:z[0o]|z_?ref|impedance)\b[^\d]{1,12}(\d+(?:\.\d+)?)", re.IGNORECASE)
# Below this, frequencies without a unit could as well be in MHz or GHz.
_SURELY_HERTZ = 1e6


class _Column(NamedTuple):
    title: str
    values: Real


def read(text: Text, options: ReadOptions) -> list[DataSet]:
    tables = tables_in(text)
    doubts = text.doubt_last_number()
    found = []
    for table in tables:
        details = notes.decode(table.notes)
        details["warnings"] += [*doubts, *_doubt_stated_impedance(table, options)]
        titles = table.header or ("Frequency", *(f"column {n}" for n in range(2, table.values.shape[1] + 1)))
        columns = [_Column(title, values) for title, values in zip(titles, table.values.T, strict=True)]
        f = _frequencies(table, [column for column in columns if _FREQUENCY.match(column.title)], options)
        others = [c for c in columns if not _FREQUENCY.match(c.title) and not _ROW_NUMBER.fullmatch(c.title)]
        named = _traces(text, table, others, options, details["warnings"])
        variables = {"block": table.block} if len(tables) > 1 else {}
        found += data_sets(Traces(text, f, named, table.blame, details, variables), options)
    return found


def _doubt_stated_impedance(table: Table, options: ReadOptions) -> list[str]:
    if options.z0 is not None or any("portz" in title.lower() for title in table.header):
        return []
    for note in table.notes:
        if (stated := _STATED_IMPEDANCE.search(note[:500])) and float(stated[1]) != 50:
            cause = f"a remark names {stated[1]} ohm, but the data was taken as referred to 50 ohm."
            return [warn(str(table.blame(0, f"{cause} To change that, pass z0= (--input-z0).")))]
    return []


def _frequencies(table: Table, columns: list[_Column], options: ReadOptions) -> Real:
    if not columns:
        if unread := [title for title in table.skipped if _FREQUENCY.match(title)]:
            raise table.blame(0, f"the column {unread[0]} must hold plain numbers, without units or blanks in them.")
        named = ", ".join(table.header[:6])
        raise table.blame(0, f'no column is a frequency (they are {named}). Name one "Frequency (Hz)".')
    if any(not np.array_equal(column.values, columns[0].values) for column in columns[1:]):
        raise table.blame(0, "the traces have different frequencies. Save each sweep in a file of its own.")
    title, values = columns[0]
    stated = _UNIT.search(title) or _UNIT.search(" ".join(n for n in table.notes if n.upper().startswith("FREQ UNIT")))
    if stated and options.unit and stated[0].lower() != options.unit.lower():
        raise table.blame(0, f"the header says {stated[0]}, not {options.unit}. Leave the unit out.")
    if not stated and not options.unit and values.max() < _SURELY_HERTZ:
        cause = f"the frequencies have no unit, and {values.max():g} could be Hz, MHz or GHz."
        raise table.blame(0, f'{cause} Name the column "Frequency (GHz)", or pass unit="GHz" (--input-unit).')
    return to_hertz(values, HERTZ[(stated[0] if stated else options.unit or "Hz").lower()])


def _name_and_part(title: str, listed: list[str]) -> tuple[str, str]:
    """Return the trace that a column belongs to and which part of it the column is, or "" for no known part."""
    if _ABOUT_A_TRACE.search(title):
        return title, ""
    parameters = [match for match in PARAMETER.finditer(title) if _stands_alone(match)]
    parameter = parameters[0] if len(parameters) == 1 else None
    # An analyser that shows S11 as an impedance keeps the trace's name.
    if parameter and ("<-" in title or (_OHMS.search(title) and parameter["kind"] in "sS")):
        parameter = None
    rest = f"{title[: parameter.start()]} {title[parameter.end() :]}" if parameter else title
    part = next((part for part, word in _PART_WORD.items() if word.search(rest)), "")
    if parameter:
        return parameter[0][0].upper() + parameter[0][1:].replace("]", "").replace("[", "").strip("() "), part
    for word in _PART_WORD.values():
        rest = word.sub("", rest)
    rest = re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(' .:_"')
    if rest.isdecimal() and len(rest) < 5:
        return listed[int(rest) - 1] if 0 < int(rest) <= len(listed) else f"trace {rest}", part
    return rest or "S", part


def _stands_alone(match: re.Match[str]) -> bool:
    """Whether the S of "S11" starts a word or follows a part, as in "ReS11"; the G of "LOGMAG12" does neither."""
    before = re.split("[^A-Za-z]", match.string[: match.start()])[-1]
    return not before or any(word.fullmatch(before) for word in _PART_WORD.values())


def _traces(
    text: Text, table: Table, columns: list[_Column], options: ReadOptions, raised: list[str]
) -> list[tuple[str, Complex]]:
    listing = next((note for note in table.notes if note.upper().startswith("PARAMETER")), "")
    listed = [name.strip() for name in re.split("[,;\t]", listing.partition(":")[2]) if name.strip()]
    meanings = [_name_and_part(column.title[:200], listed) for column in columns]
    if not any(part for _, part in meanings):
        meanings = _meanings_from_format(table, [name for name, _ in meanings], options)
    elif options.format:
        raise table.blame(0, "the header says what each column is. Leave the format out.")
    groups: dict[str, list[dict[str, _Column]]] = {}
    for (name, part), column in zip(meanings, columns, strict=True):
        versions = groups.setdefault(name, [{}])
        if part in versions[-1]:
            versions.append({})
        scaled = _SCALED_UNIT.search(column.title) if part in ("real", "imag", "mag") else None
        versions[-1][part] = column._replace(values=column.values * _SCALES[scaled[1] or "%"]) if scaled else column
    named, left_out = [], [title for title in table.skipped if PARAMETER.search(title) and _name_and_part(title, [])[1]]
    for name, versions in groups.items():
        unpaired: dict[str, _Column] = {}
        for parts in versions:
            if (values := _complex(table, parts, raised)) is None:
                left_out += [column.title for column in parts.values()]
                unpaired |= parts
            else:
                _refuse_rivals(table, parts, unpaired)
                named.append((name, values))
    if not named:
        cause = f"no two columns make a complex trace (they are {', '.join(left_out[:6])}), and a network needs phase."
        raise table.blame(0, f"{cause} Save real and imaginary parts, or dB and degrees.")
    raised += warn_left_out(text.where, left_out)
    return named


def _refuse_rivals(table: Table, parts: dict[str, _Column], unpaired: dict[str, _Column]) -> None:
    for part in parts.keys() & unpaired.keys() - {""}:
        if not np.array_equal(parts[part].values, unpaired[part].values):
            rivals = f"{unpaired[part].title} and {parts[part].title}"
            raise table.blame(0, f"{rivals} could each belong to the same trace. Remove or rename one.")


def _meanings_from_format(table: Table, names: list[str], options: ReadOptions) -> list[tuple[str, str]]:
    if not names or len(names) % 2:
        raise table.blame(0, "a network needs two columns for each trace, such as S11 (real) and S11 (imag).")
    if not options.format:
        cause = "nothing says whether the columns are real and imaginary parts, magnitude and angle, or dB and angle."
        remedy = 'Add a header such as "Frequency (Hz),S11 (real),S11 (imag)", or pass format="RI", "MA" or "DB"'
        raise table.blame(0, f"{cause} {remedy} (--input-format).")
    traces = [
        name if PARAMETER.fullmatch(name) else "S" if len(names) == 2 else f"trace {n}"
        for n, name in enumerate(names[::2], 1)
    ]
    return [(name, part) for name in traces for part in _FORM_PARTS[options.format]]


def _complex(table: Table, parts: dict[str, _Column], raised: list[str]) -> Complex | None:
    if "real" in parts and "imag" in parts:
        return from_pairs(parts["real"].values, parts["imag"].values, "RI")
    size = next((part for part in ("db", "mag") if part in parts), None)
    angle = next((part for part in ("deg", "rad", "phase") if part in parts), None)
    if size is None or angle is None:
        return None
    if _LOSS.search(parts[size].title):
        cause = f"{parts[size].title} is a loss, and tools differ in its sign."
        raise table.blame(0, f'{cause} Give it the sign of a gain, and name it as in "S11 (dB)".')
    if size == "mag" and (negative := parts[size].values < 0).any():
        raise table.blame(int(negative.argmax()), f"{parts[size].title} is negative. If it is in dB, add (dB) to it.")
    title, turn = parts[angle]
    if angle == "phase" and 1 < abs(turn).max() < 3.1416:
        cause = f"{title} has no unit and stays within ±π. It was taken as degrees: add (rad) or (deg) to its name."
        raised.append(warn(str(table.blame(0, cause))))
    with np.errstate(over="ignore"):
        degrees = np.degrees(turn) if angle == "rad" else turn
    return from_pairs(parts[size].values, degrees, "DB" if size == "db" else "MA")


def pieces(network: Network, where: str, *, form: str, unit: str) -> Iterator[bytes | bytearray]:
    """Yield a file's text: comments, a header, and a row a frequency. Impedances other than 50 ohm get columns."""
    if network.noise is not None:
        remedy = "Write Touchstone, or remove them with replace(noise=None)."
        raise FormatError(f"{where}: a CSV file cannot hold the network's noise parameters. {remedy}")
    misleading = any(map(_STATED_IMPEDANCE.search, (*network.comments, *network.warnings)))
    with_impedances = bool(network.port_labels) or misleading or (compact(network.z0) != 50).any()
    parts = [part.replace("db", "dB") for part in _FORM_PARTS[form]]
    titles = [f"Frequency ({unit})", *(f"{name} ({part})" for name in network.parameter_names for part in parts)]
    if with_impedances:
        titles += [f"PortZ{port} ({part})" for port in range(1, network.nports + 1) for part in _FORM_PARTS["RI"]]
    header = ",".join(f'"{title}"' if "," in title else title for title in titles)
    comments = notes.encode(network, with_waves=network.wave_definition != "power")
    yield "\n".join([*map(_comment, comments), header, ""]).encode()
    for batch in batches(len(network.f), len(titles)):
        table = to_columns(network.f[batch] / HERTZ[unit.lower()], network.s[batch], form)
        if with_impedances:
            table = np.hstack([table, to_columns(network.f[batch], network.z0[batch], "RI")[:, 1:]])
        yield format_table(table, b"," * (len(titles) - 1) + b"\n")


def _comment(line: str) -> str:
    """Return a comment line, as one quoted cell if a spreadsheet might find a formula or a quotation in it."""
    return '"! {}"'.format(line.replace('"', '""')) if re.search(r'"|[,;\t]\s*[=+@-]', line) else f"! {line}".rstrip()
