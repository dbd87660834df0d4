"""What the commands share: their common options, and how they print."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from vnakit.errors import FormatError

INTERRUPTED = 130  # the exit code after Ctrl-C

JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]
DriverOption = Annotated[str | None, typer.Option("--driver", help="The driver, if *IDN? does not tell it.")]
BackendOption = Annotated[str | None, typer.Option("--backend", help="The VISA back end, such as @py or @ivi.")]
TimeoutOption = Annotated[
    float, typer.Option("--timeout", help="Seconds to wait for a reply, beyond the time that a sweep needs.")
]
CalibrationOption = Annotated[
    str | None, typer.Option("--calibration", help="A calibration's name in the archive. By default the latest.")
]
InterpolateOption = Annotated[
    bool, typer.Option("--interpolate", help="Allow other frequencies than the calibration's, within its range.")
]
LeftOption = Annotated[Path | None, typer.Option("--left", help="A fixture to remove at port 1.")]
RightOption = Annotated[
    Path | None, typer.Option("--right", help="A fixture to remove at port 2; its own port 1 faces the DUT.")
]


def say(text: str = "") -> None:
    print(text, flush=True)


def complain(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def say_json(result: object) -> None:
    """Print strict JSON: a complex number becomes [re, im], and NaN or infinity becomes null."""
    say(json.dumps(_plain(result), indent=2))


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def say_table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def check_output(path: Path, force: bool) -> None:
    """Refuse, before any work is done, to replace a file that the user did not ask to replace."""
    if path.exists() and not force:
        raise FormatError(f"{path} exists. Choose another name, or add --force to replace it.")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a function of (done, total) that draws a bar on a terminal, and does nothing elsewhere."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(escape(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
