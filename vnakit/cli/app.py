"""The `vnakit` command: finds the subcommand, runs it, and turns errors into one message and an exit code."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from vnakit.cli.console import complain, say
from vnakit.errors import VnakitError, VnakitWarning
from vnakit.version import __version__

# Each is a module here whose `command` is a function or a group. They import nothing heavy until they run.
COMMANDS = (
    *("demo", "calibrate", "measure", "correct", "verify", "run", "deembed", "adapter", "assemble"),
    *("tdr", "qfactor", "convert", "plot", "info", "export", "recompute", "report", "kits", "sim"),
)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"vnakit {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Acquire, calibrate, de-embed and store vector network analyser measurements.

    Exit codes: 0 for success, 1 for a failed check or limit, 2 for bad input or an instrument fault.
    """


def build(names: Sequence[str] = COMMANDS) -> typer.Typer:
    # Plain help, because formatting it with Rich takes longer than importing numpy.
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        command = importlib.import_module(f"vnakit.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    app = build(arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS)
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", VnakitWarning)
        warnings.showwarning = show_once
        try:
            app(list(arguments), prog_name="vnakit")
        except SystemExit as stop:
            return int(stop.code or 0)
        except VnakitError as error:
            complain(f"Error: {error}")
            return 2
        except OSError as error:
            where = f": {os.fsdecode(error.filename)}" if isinstance(error.filename, str | bytes | os.PathLike) else ""
            complain(f"Error: {error.strerror or error}{where}.")
            return 2
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    sys.exit(run(sys.argv[1:]))
