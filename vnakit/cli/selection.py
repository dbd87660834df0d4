"""How commands tell an archive from a data file, and choose its entries."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import vnakit as vk
from vnakit.errors import ArchiveError, suggest

if TYPE_CHECKING:
    from vnakit.archive.entry import Entry

NamesArgument = Annotated[list[str] | None, typer.Argument(help="Entries. By default, all.", show_default=False)]
WhereOption = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="KEY=VALUE", help="Only entries with this metadata. May be repeated."),
]


def choose(archive: vk.Archive, names: list[str] | None, where: list[str] | None) -> list[Entry] | None:
    """Return the entries asked for, or None if no choice was made."""
    if not where:
        return [archive[name] for name in names] if names else None
    entries = [archive[name] for name in names] if names else archive.select()
    known = dict.fromkeys(str(key) for entry in entries for key in entry.metadata)
    for condition in where:
        key, equals, text = condition.partition("=")
        if not equals:
            raise ArchiveError(f"--where takes KEY=VALUE, such as wafer=7, not {condition!r}.")
        if key not in known:
            raise ArchiveError(f"No entry has the metadata {key!r}. {suggest(key, known)}")
        entries = [e for e in entries if any(str(k) == key and _reads_as(v, text) for k, v in e.metadata.items())]
    if not entries:
        raise ArchiveError(f"No entry of {archive.path} has {' and '.join(where)}. `vnakit info` lists them.")
    return entries


def _reads_as(stored: object, text: str) -> bool:
    """Compare as the stored type does, so that 7 is 7.0 while the text "007" is not "7"."""
    if isinstance(stored, bool):
        return text.lower() == str(stored).lower()
    if isinstance(stored, int | float):
        try:
            return stored == (int(text) if text.lstrip("+-").isdigit() else float(text))
        except ValueError:
            return False
    return str(stored) == text


def is_archive(file: Path) -> bool:
    if file.suffix.lower() in (".h5", ".hdf5", ".hdf"):
        return True
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        try:
            return opened.read(4) == b"\x89HDF"
        except PermissionError:
            return True  # Windows bars reading while a writer merges
