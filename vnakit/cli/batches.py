"""What the commands that take many files share."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli import console

SkipOption = Annotated[bool, typer.Option("--skip-existing", help="Pass over inputs whose result exists.")]
KeepFoldersOption = Annotated[
    bool, typer.Option("--keep-folders", help="Keep the folders below the one that all inputs share.")
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="The number of processes. By default all cores.")
]


def run_batch(
    title: str, operation: Callable[..., Any], inputs: list[str], output: str, as_json: bool, **options: Any
) -> None:
    """Process the files, say what became of them, and exit with 2 if any was bad."""
    from vnakit.workflows.batch import about_files

    try:
        with console.progress_bar(title) as progress:
            result = vk.process_files(operation, inputs, output, progress=progress, **options)
    except KeyboardInterrupt:
        console.complain("Stopped. The files written so far are whole: add --skip-existing to go on.")
        raise typer.Exit(console.INTERRUPTED) from None
    by_message: dict[str, list[str]] = {}
    for source, message in result.failed.items():
        by_message.setdefault(message, []).append(source)
    for message, sources in by_message.items():
        console.complain(f"Error: {about_files(message, sources)}")
    if as_json:
        console.say_json(result.to_dict())
    elif len(result.written) == 1 and not (result.failed or result.skipped):
        console.say(f"Wrote {next(iter(result.written.values()))}")
    else:
        console.say(f"{output}: {result}")
    if result.failed:
        raise typer.Exit(2)
