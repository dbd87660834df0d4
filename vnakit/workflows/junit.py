"""A run's verdicts as JUnit XML, which test dashboards read."""

from pathlib import Path
from xml.etree import ElementTree

from vnakit.archive.provenance import as_text
from vnakit.errors import FormatError
from vnakit.files import atomic_write
from vnakit.workflows.run_result import RunResult


def _start(run: str) -> bytes:
    root = ElementTree.tostring(ElementTree.Element("testsuites", name=as_text(f"vnakit run {run}")), "unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{root.removesuffix(" />")}>\n'.encode()


def require_free(path: Path, run: str, overwrite: bool) -> None:
    """A run may replace its own earlier report, so that the same command resumes it."""
    if path.is_dir() or not path.parent.is_dir():
        raise FormatError(f"{path} cannot be written. Name a file in a folder that exists.")
    if path.is_file() and not overwrite:
        with path.open("rb") as file:
            if file.read(len(_start(run))) != _start(run):
                raise FormatError(
                    f"{path} exists, and is not this run's report. Choose another name, or add --force "
                    "(overwrite=True) to replace it."
                )


def write_junit(result: RunResult, path: Path) -> None:
    """Write a test case for each sweep. A run that is not complete has an error, so that it cannot pass for good."""
    suite = ElementTree.Element("testsuite", name=as_text(result.name))

    def add(group: str, name: str, tag: str | None, message: str) -> None:
        case = ElementTree.SubElement(
            suite, "testcase", classname=as_text(f"{result.name}.{group}"), name=as_text(name)
        )
        if tag:
            ElementTree.SubElement(case, tag, message=as_text(message))
        elif message:
            ElementTree.SubElement(case, "system-out").text = as_text(message)

    drift_matters = bool(result.suspect) or not result.complete
    for outcome in result.outcomes:
        fails = outcome.passed is False and (drift_matters or not outcome.is_check)
        add("checks" if outcome.is_check else "duts", outcome.entry, "failure" if fails else None, outcome.message)
    for name in result.remaining:
        add("duts", name, "skipped", "Not measured yet")
    if not result.complete:
        add("run", "complete", "error", "The run stopped before its end")
    suite.set("tests", str(len(suite)))
    for count, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(count, str(len(suite.findall(f"testcase/{tag}"))))
    ElementTree.indent(suite)
    with atomic_write(path) as file:
        file.write(_start(result.name) + ElementTree.tostring(suite, "unicode").encode() + b"\n</testsuites>\n")
