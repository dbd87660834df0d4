"""What a run leaves in an entry's annotations."""

from collections.abc import Mapping
from typing import Any

from vnakit.archive.entry import Entry


def run_of(entry: Entry) -> Mapping[str, Any]:
    """Return what a run recorded. Empty if the entry is of none, whatever else is called "run" in its annotations."""
    run = entry.annotations.get("run")
    return run if isinstance(run, Mapping) and {"name", "kind", "subject"} <= run.keys() else {}


def is_check(entry: Entry) -> bool:
    """Whether it is a check standard, which sits at the calibration's planes, without the DUTs' fixtures."""
    return run_of(entry).get("kind") == "check"
