"""`report`: fills the page and writes it."""

from __future__ import annotations

import base64
import hashlib
import os
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import jinja2
import orjson
from markupsafe import Markup

from vnakit.archive.archive import Archive, Names, Progress, is_file_of
from vnakit.archive.entry import Entry
from vnakit.archive.provenance import as_text
from vnakit.errors import FormatError, warn
from vnakit.files import atomic_write
from vnakit.units import format_frequency
from vnakit.version import __version__
from vnakit.views.report import reading, traces, yields
from vnakit.views.report.contents import Contents, Verdict


@dataclass(frozen=True)
class ReportSummary:
    """The head of a report.

    Attributes:
        verdict: "fail" if a DUT failed; else "incomplete" if a run is unfinished, or a sweep is damaged or could not
            be corrected or judged; "no limits"; "doubtful" if all passed despite drift or a warning; or "pass".
        duts: Repeats count once, and check standards not at all.
        damaged: The entries and calibrations that could not be read.
    """

    path: Path
    verdict: Verdict
    duts: int
    passed: int
    failed: int
    damaged: tuple[str, ...]

    def __str__(self) -> str:
        counts = f", {self.passed} passed, {self.failed} failed" if self.passed or self.failed else ""
        return f"{self.path}: {_count(self.duts, 'DUT')}{counts}. Verdict: {self.verdict}"


def report(
    archive: Archive | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    names: Names = None,
    *,
    title: str | None = None,
    overwrite: bool = False,
    progress: Progress = None,
) -> ReportSummary:
    """Write an archive's set-up, calibrations, DUTs and yield as one HTML file that needs nothing else.

    Args:
        path: By default the archive's, ending in .html.
        names: Names or entries, such as `Archive.select` returns. By default, all.
        title: The heading. By default, the archive's name.
    """
    archive = archive if isinstance(archive, Archive) else Archive(archive, "r")
    target = archive.path.with_suffix(".html") if path is None else Path(path)
    if is_file_of(archive, target):
        raise FormatError(f"{target} is the archive itself. Choose another name for the report.")
    if target.suffix.lower() not in (".html", ".htm"):
        raise FormatError(f"A report is HTML, so {target} should end in .html. For a PDF, print it from a browser.")
    given = [names] if isinstance(names, str | Entry) else names
    chosen = None if given is None else [name.name if isinstance(name, Entry) else name for name in given]
    with atomic_write(target, overwrite=overwrite) as file:
        contents = Contents(archive, chosen, progress)
        environment = _environment()
        style = _source(environment, "style.css")
        script = _source(environment, "charts.js", "table.js")
        page = environment.get_template("page.html.jinja").generate(
            report=contents,
            title=title or archive.path.stem,
            source=archive.path.name,
            now=datetime.now(UTC),
            style=style,
            script=script,
            # The browser itself then refuses any request, and any script but this one.
            policy=f"default-src 'none'; base-uri 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
        )
        file.writelines(piece.encode() for piece in page)
    if damaged := contents.damaged:
        warn(
            f"{_count(len(damaged), 'part')} of {archive.path} could not be read, the first being {damaged[0]!r}. "
            "The report marks each as damaged. `vnakit info --check` verifies the whole archive."
        )
    tally = contents.tally
    return ReportSummary(target, contents.verdict, tally.duts, tally.passed, tally.failed, tuple(damaged))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vnakit.views.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies |= {"json.dumps_function": lambda value: orjson.dumps(value).decode(), "json.dumps_kwargs": {}}
    environment.filters |= {"count": _count, "hertz": format_frequency, "utc": "{:%Y-%m-%d %H:%M:%S}".format}
    environment.globals |= {
        "percent": yields.percent,
        "STATES": reading.STATES,
        "COVERAGE": f"{100 * traces.COVERAGE:g} %",
        "version": __version__,
    }
    return environment


def _source(environment: jinja2.Environment, *names: str) -> Markup:
    return Markup("\n".join(environment.get_template(f"{name}.jinja").render() for name in names))


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _printable(value: object) -> object:
    """Spell out control characters, which could hide or reorder a name, and surrogates, which UTF-8 cannot hold."""
    return as_text(value) if type(value) is str and not value.isprintable() else value


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
