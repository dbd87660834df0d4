"""The option line and the keywords of a Touchstone file."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from vnakit.errors import suggest, warn
from vnakit.formats.numbers import HERTZ
from vnakit.formats.text import MAX_POINTS, MAX_PORTS, NUMBER, Line, Text

_KEYWORDS = (
    *("Version", "Number of Ports", "Two-Port Data Order", "Number of Frequencies", "Number of Noise Frequencies"),
    *("Reference", "Matrix Format", "Mixed-Mode Order", "Begin Information", "End Information"),
    *("Network Data", "Noise Data", "End"),
)
_OPTIONS = dict.fromkeys(HERTZ, "unit") | dict.fromkeys("syzhg", "kind") | dict.fromkeys(("ri", "ma", "db"), "form")
_COMPLEX = re.compile(r"\(?([\d.]+(?:e[+-]?\d+)?)([+-][\d.]+(?:e[+-]?\d+)?)j\)?")
STARTS_WITH_NUMBERS = re.compile(rf'[\s"]*(?:{NUMBER.pattern}(?:[\s,;"]+|$)){{3}}', re.ASCII)


@dataclass(frozen=True)
class OptionLine:
    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    resistances: tuple[complex, ...] = (50,)


def parse_option_line(text: Text, line: Line) -> OptionLine:
    """Read "# GHz S MA R 50", whose words may come in any order. Version 1.1 gives an R for each port."""
    words = re.sub(r"\br(?=[\d(])", "r ", line.text.partition("!")[0].lower().replace('"', " ").strip()[1:])
    chosen: dict[str, str] = {}
    resistances: list[complex] = []
    after_r = saw_r = False
    for word in re.findall(r"(?:[^\s,;()]|(?<=\d),(?=\d))+", words):
        if after_r and (parts := _COMPLEX.fullmatch(word)):
            resistances.append(complex(text.number(parts[1], line.start), text.number(parts[2], line.start)))
        elif after_r and NUMBER.fullmatch(word):
            resistances.append(text.number(word, line.start))
        elif word == "r":
            after_r = saw_r = True
        elif word not in _OPTIONS:
            known = suggest(word, ("Hz", "kHz", "MHz", "GHz", *"SYZHG", "RI", "MA", "DB", "R"))
            raise text.error(line.start, f"the option line has the unknown word {word[:40]!r}. {known}")
        elif chosen.setdefault(_OPTIONS[word], word) != word:
            raise text.error(line.start, f"the option line has both {chosen[_OPTIONS[word]]!r} and {word!r}. Keep one.")
        else:
            after_r = False
    # scikit-rf leaves R bare when comments give the impedances.
    left_to_comments = saw_r and not resistances and b"\n! Port Impedance " in text.data
    if saw_r and not left_to_comments and not (resistances and all(z.real > 0 for z in resistances)):
        raise text.error(line.start, "R in the option line must be followed by a resistance above zero, as in R 50.")
    return OptionLine(**chosen, resistances=tuple(resistances or [50]))


def is_option_line(line: str) -> bool:
    """Whether a line is an option line rather than a remark that starts with #."""
    words = re.findall(r"[a-z]+", line.partition("!")[0].lower())
    return line.lstrip('"').startswith("#") and sum(word in _OPTIONS or word == "r" for word in words) > len(words) / 2


@dataclass
class Section:
    """An option line or keyword, and the stretch of the file that follows it."""

    line: Line
    argument: str
    end: int


@dataclass
class Header:
    text: Text
    options: OptionLine = field(default_factory=OptionLine)
    sections: dict[str, Section] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_version_2(self) -> bool:
        return "Version" in self.sections

    def error(self, keyword: str, cause: str) -> Exception:
        return self.text.error(self.sections[keyword].line.start, cause)

    def count(self, keyword: str) -> int | None:
        if (section := self.sections.get(keyword)) is None:
            return None
        what, limit = ("ports", MAX_PORTS) if keyword.endswith("Ports") else ("frequencies", MAX_POINTS)
        return self.text.count(section.argument, section.line.start, what, limit)

    def choice(self, keyword: str, known: tuple[str, ...]) -> str:
        """Return a keyword's argument in lower case; the first of the known ones if the keyword is absent."""
        word = self.sections[keyword].argument.lower() if keyword in self.sections else known[0]
        if word not in known:
            raise self.error(keyword, f"[{keyword}] cannot be {word[:40]!r}. {suggest(word, known)}")
        return word

    def words(self, keyword: str, ports: int) -> list[str]:
        """Return a keyword's arguments, one a port, which may run over several lines."""
        section = self.sections[keyword]
        found = section.argument.replace(";", " ").split()
        while len(found) < ports and section.line.end < section.end:
            line = self.text.line_at(section.line.end)
            found += line.text.partition("!")[0].replace(";", " ").split()
            section.line = section.line._replace(end=line.end)
        if len(found) != ports:
            raise self.error(keyword, f"[{keyword}] needs one entry for each of the {ports} ports, not {len(found)}.")
        return [word.rstrip(",") for word in found]

    def data_span(self) -> tuple[int, int]:
        """Return where the network data lies, having checked that no other section holds any."""
        unmarked = [name for name in self.sections if name not in ("Noise Data", "End")][-1]
        holder = "Network Data" if "Network Data" in self.sections else unmarked
        for name, section in self.sections.items():
            if name not in (holder, "Noise Data", "Begin Information"):
                self.text.refuse_loose_text(section.line.end, section.end)
        return self.sections[holder].line.end, self.sections[holder].end


def read_header(text: Text) -> Header:
    header = Header(text)
    marks = _marks(text)
    if not any(line.text.lstrip('"').startswith("#") for line in marks):
        remedy = 'Add one above the data, such as "# GHz S MA R 50".'
        raise text.error(0, f"there is no option line, so the unit and the form of the numbers are unknown. {remedy}")
    for line in text.lines(0, marks[0].start):
        if STARTS_WITH_NUMBERS.match(line.text):
            raise text.error(line.start, "data comes before the option line. Move the line that starts with # up.")
        if title := line.text.partition("!")[0].strip(',;" \t'):
            header.titles.append(title)
    informing = False
    for line, following in pairwise([*marks, Line("", len(text.data), 0)]):
        written, _, argument = line.text.partition("!")[0].replace('"', " ").strip().partition("]")
        if informing and _letters(written) != "endinformation":
            continue
        name = "#" if written.startswith("#") else _keyword(text, line, written)
        informing = name == "Begin Information"
        if name == "#":
            _take_option_line(header, line)
        elif name in header.sections:
            raise text.error(line.start, f"[{name}] is given twice. A Touchstone file holds one network.")
        header.sections[name] = Section(line, argument.strip(",; \t"), following.start)
    _check_version(header)
    return header


def _marks(text: Text) -> list[Line]:
    """Return the option lines and keywords. A line of other words above them is a title, even after # or [."""
    found = {line for mark in (b"#", b"[") for line in text.lines_holding(mark) if line.text.lstrip('" ')[:1] in "#["}
    marks = sorted(found, key=lambda line: line.start)
    plain = [n for n, line in enumerate(marks) if is_option_line(line.text) or line.text.lower().startswith("[version")]
    return marks[plain[0] :] if plain else marks


def _letters(words: str) -> str:
    return re.sub("[^a-z]", "", words.lower())


def _keyword(text: Text, line: Line, written: str) -> str:
    for keyword in _KEYWORDS:
        if _letters(keyword) == _letters(written):
            return keyword
    raise text.error(line.start, f"{written[:40]}] is no Touchstone keyword. {suggest(written[1:41], _KEYWORDS)}")


def _take_option_line(header: Header, line: Line) -> None:
    options = parse_option_line(header.text, line)
    if (first := header.sections.pop("#", None)) is None:
        header.options = options
        return
    if len(header.text.rows(first.line.end, first.end).values):
        raise header.text.error(line.start, "a second option line follows data. A Touchstone file holds one network.")
    if options != header.options and not header.warnings:
        cause = "this option line differs from the first. Touchstone says that only the first counts: check it."
        header.warnings.append(warn(str(header.text.error(line.start, cause))))


def _check_version(header: Header) -> None:
    keywords = [name for name in header.sections if name != "#"]
    if keywords and not header.is_version_2:
        raise header.error(keywords[0], f"[{keywords[0]}] belongs to version 2. Start the file with [Version] 2.0.")
    if "#" not in header.sections or ("Begin Information" in keywords and "End Information" not in keywords):
        raise header.error(keywords[-1], "[End Information] or the option line is missing. The file may be cut off.")
    header.choice("Version", ("2.0", "2.1", "2", "2,0", "2,1"))
