"""Which files a batch reads, and which it writes. All is settled before the first one is touched."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from vnakit.errors import FormatError

PathLike = str | os.PathLike[str]

_DATA_FILE = re.compile(r"\.(?:[syzgh]\d+p|snp|ts|csv|cti|citi|mdf|mdif)$", re.IGNORECASE)
_RESULT_FILE = re.compile(r"(.*)\.(s\d+p|uncertainty\.csv)", re.IGNORECASE | re.DOTALL)


class Job(NamedTuple):
    """Paths are text, which is smaller. In a folder `target` lacks its suffix: that depends on the result's ports."""

    source: str
    reverse: str | None
    target: str
    in_folder: bool


def find_inputs(inputs: PathLike | Iterable[PathLike]) -> tuple[list[Path], bool]:
    """Return the files, each once, and whether just one file was named. Windows shells leave patterns to us."""
    given = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not given:
        raise FormatError("No input file was given.")
    found: dict[str, Path] = {}
    named_one = len(given) == 1
    for path in (Path(each).expanduser() for each in given):
        files = [path]
        if path.is_dir():
            files, named_one = sorted(filter(_is_data, path.iterdir())), False
        elif not os.path.lexists(path) and re.search(r"[*?\[]", str(path)):
            matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207 (Path.glob takes no absolute one)
            files, named_one = sorted(m for m in matches if m.is_file() and not _is_table(m)), False
        if not files:
            raise FormatError(f"{path} {'holds no' if path.is_dir() else 'matches no'} data file. Check its name.")
        for file in files:
            found.setdefault(os.path.normcase(os.path.abspath(file)), file)  # noqa: PTH100 (keeps a link's own name)
    return list(found.values()), named_one


def _is_table(path: Path) -> bool:
    return path.name.lower().endswith(".uncertainty.csv")


def _is_data(path: Path) -> bool:
    return bool(_DATA_FILE.search(path.name)) and path.name[0] != "." and not _is_table(path) and path.is_file()


def names_one_file(output: PathLike, files: list[Path], named_one: bool) -> bool:
    """Return whether the output is a file. If not, it is a folder."""
    path = Path(output)
    if path.is_dir() or os.fspath(output).endswith(("/", "\\")):
        return False
    if len(files) > 1 and (path.exists() or _DATA_FILE.search(path.name)):
        raise FormatError(f"{output} names one file, but there are {len(files)} inputs. Give a folder.")
    return len(files) == 1 and (path.exists() or bool(path.suffix if named_one else _DATA_FILE.search(path.name)))


def plan_jobs(
    inputs: PathLike | Iterable[PathLike], output: PathLike, reverse: PathLike | None, keep_folders: bool
) -> list[Job]:
    files, named_one = find_inputs(inputs)
    to_file = names_one_file(output, files, named_one)
    if not to_file and (blocking := next((p for p in (Path(output), *Path(output).parents) if p.is_file()), None)):
        raise FormatError(f"The folder {output} cannot be made, because {blocking} is a file. Choose another.")
    paired = reverse is not None and Path(reverse).is_dir()
    if reverse is not None and not paired and len(files) > 1:
        raise FormatError(
            f"For several inputs, reverse is a folder with files of the same names, and {reverse} is none."
        )
    inner = _below_common_folder(files) if keep_folders else (Path(file.name) for file in files)
    jobs, sources = [], dict[str, Path]()
    for file, name in zip(files, inner, strict=True):
        stem = name.parent / (name.stem if _DATA_FILE.search(name.name) or name.suffix == ".txt" else name.name)
        if (other := sources.setdefault(_folded(str(stem)), file)) is not file:
            remedy = "Rename one" if other.parent == file.parent else "Add --keep-folders (keep_folders=True)"
            raise FormatError(f"{other} and {file} would give results of one name. {remedy}, or take them separately.")
        turned = None if reverse is None else str(Path(reverse, name) if paired else reverse)
        jobs.append(Job(str(file), turned, str(output if to_file else Path(output, stem)), not to_file))
    return jobs


def _below_common_folder(files: list[Path]) -> Iterable[Path]:
    whole = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100
    try:
        common = os.path.commonpath({file.parent for file in whole})
    except ValueError:
        raise FormatError("Inputs on several drives have no common folder. Take each drive separately.") from None
    return (file.relative_to(common) for file in whole)


def _folded(name: str) -> str:
    """Windows and macOS take such names for one, and results are often copied there."""
    return unicodedata.normalize("NFC", name).casefold()


def _identity(path: PathLike) -> object:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def split_done(jobs: list[Job], overwrite: bool, skip_existing: bool) -> tuple[list[Job], list[Job]]:
    """Return the jobs to do and those to skip. Refuse to replace an input at all, and any other file unasked."""
    if overwrite and skip_existing:
        raise FormatError("Results that exist are either replaced or skipped. Ask for one of the two.")
    inputs = {_identity(path) for job in jobs for path in (job.source, job.reverse) if path} - {None}

    @cache
    def results_in(folder: Path) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for path in folder.iterdir() if folder.is_dir() else ():
            if match := _RESULT_FILE.fullmatch(path.name):
                found.setdefault(_folded(match[1]), []).append(path.name)
        return found

    to_do, done = list[Job](), list[Job]()
    for job in jobs:
        target = Path(job.target)
        if job.in_folder:
            existing = [target.with_name(name) for name in results_in(target.parent).get(_folded(target.name), ())]
        else:
            existing = [target] if target.exists() else []
        for path in existing:
            if _identity(path) in inputs:
                raise FormatError(f"{path} is an input, and its result could replace it. Choose another output.")
            if not (overwrite or skip_existing):
                raise FormatError(
                    f"{path} exists. Choose another output, or add --force (overwrite=True) to replace results, or "
                    "--skip-existing (skip_existing=True) to keep them."
                )
        (done if skip_existing and not all(map(_is_table, existing)) else to_do).append(job)
    return to_do, done
