"""`vnakit run`."""

import importlib.util
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import vnakit as vk
from vnakit.cli import console
from vnakit.errors import VnakitError, suggest

if TYPE_CHECKING:
    from vnakit.workflows.run_result import Outcome


def command(
    plan: Annotated[Path, typer.Argument(help="The TOML file that describes the run.")],
    instrument: Annotated[str | None, typer.Option(help="The analyser's address, in place of the plan's.")] = None,
    hook: Annotated[
        str | None, typer.Option(metavar="FILE.py:FUNCTION", help="Connects each DUT, in place of a person.")
    ] = None,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Store each result with its propagated uncertainty.")
    ] = False,
    allow_mismatch: Annotated[
        bool, typer.Option("--allow-mismatch", help="Use a calibration of another instrument or other sweep settings.")
    ] = False,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Resume although the plan or the set-up has changed.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the plan and say how far the run is; measure nothing.")
    ] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")] = None,
    force: console.ForceOption = False,
    as_json: console.JsonOption = False,
) -> None:
    """Measure, store and judge a list of DUTs. The same command resumes a run that was stopped.

    Exits with 1 if a DUT fails its limits or was measured while the set-up had drifted.
    """
    parsed = vk.read_plan(plan)
    parsed = parsed.replace(uncertainty=parsed.uncertainty or uncertainty)
    stored: tuple[int, int] | None = None

    with ExitStack() as stack:
        if as_json:
            stack.enter_context(redirect_stdout(sys.stderr))  # with whatever the hook prints
        operator = None if hook is None else _load_hook(hook)
        # A bar would draw over the prompts to a person, which count the DUTs themselves.
        bar = stack.enter_context(console.progress_bar(parsed.name)) if hook or not parsed.prompt else None

        def progress(done: int, total: int) -> None:
            nonlocal stored
            if done and not stored:
                console.say(f"Resuming {parsed.name}: {done} of {total} sweeps are stored")
            stored = done, total
            if bar is not None:
                bar(done, total)

        def say_outcome(outcome: "Outcome") -> None:
            done, total = stored or (0, 0)
            console.say(f"[{done + (not outcome.is_check):{len(str(total))}}/{total}] {outcome}")

        try:
            result = vk.run(
                parsed,
                instrument=instrument,
                operator=operator,
                allow_mismatch=allow_mismatch,
                accept_changes=accept_changes,
                dry_run=dry_run,
                junit=junit,
                overwrite=force,
                on_stored=say_outcome,
                progress=progress,
            )
        except KeyboardInterrupt:
            console.complain(f"Stopped. What was measured is in {parsed.archive}, and the same command resumes.")
            raise typer.Exit(console.INTERRUPTED) from None
        except VnakitError as error:
            if stored:
                error.args = (f"{error} {stored[0]} of {stored[1]} sweeps are stored, and the same command resumes.",)
            raise
    if stored is None:
        console.complain(_why_idle(parsed, dry_run))
    if as_json:
        console.say_json({"archive": parsed.archive, **result.to_dict()})
    else:
        console.say(str(result))
    if not (result.passed or dry_run):
        raise typer.Exit(1)


def _why_idle(plan: "vk.Plan", dry_run: bool) -> str:
    if dry_run:
        return "Dry run: the plan has no error, and nothing was measured."
    return (
        f"Nothing was measured: {plan.archive} already holds the whole run. To measure again, give the plan another "
        "archive, or another name and prefix."
    )


def _load_hook(written: str) -> Callable[[Any], object]:
    """Code is named on the command line and never in a plan, so that reading someone's plan runs nothing."""
    file, _, name = written.rpartition(":")
    path = Path(file)
    spec = importlib.util.spec_from_file_location(f"vnakit_hook_{path.stem}", path)
    if not (spec and spec.loader and name.isidentifier() and path.is_file()):
        raise VnakitError(f"--hook names a Python file that exists and a function, as prober.py:move, not {written!r}.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # for the modules beside it
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise VnakitError(f"The hook {path} cannot be loaded. It raised {error!r}.") from error
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise VnakitError(f"{path} has no function {name!r}. {suggest(name, functions)}")
    return functions[name]
