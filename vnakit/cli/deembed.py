"""`vnakit deembed`: remove fixtures from a measurement."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import vnakit as vk
from vnakit.cli import batches
from vnakit.cli.console import ForceOption, JsonOption, check_output, say, say_json
from vnakit.errors import VnakitError, suggest

if TYPE_CHECKING:
    from vnakit.workflows.batch_paths import Job

_FROM_DUMMIES = ("open", "short", "open-short", "short-open", "open-short-load", "pi", "tee")
_METHODS = ("reflect", "extension", *_FROM_DUMMIES)

# The options that each source of fixtures takes.
_KNOWN = {"left", "right", "at", "pairs"}
_TWO_X_THRU = {"two_x_thru", "impedance_corrected", "side", "pairs"}
_BY_METHOD = {
    "reflect": {"method", "open", "short", "side", "pairs"},
    "extension": {"method", "open", "short", "extend"},
    **{name: {"method", "open", "short", "load", "thru"} for name in _FROM_DUMMIES},
    "open-short-load": {"method", "open", "short", "load", "load_impedance"},
}

PairsOption = Annotated[
    str | None, typer.Option(metavar="P,N P,N", help='The ports of each differential pair, such as "1,3 2,4".')
]


def _file(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="FILE", help=text)


def command(
    file: Annotated[
        list[str] | None, typer.Argument(metavar="FILE...", help="DUTs in their fixtures: files, folders or patterns.")
    ] = None,
    output: Annotated[str | None, _file("Where to write the DUT; a folder for several.", "--output", "-o")] = None,
    left: Annotated[Path | None, _file("A known fixture whose right side touches the DUT.")] = None,
    right: Annotated[Path | None, _file("A known fixture whose left side touches the DUT.")] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="N=FILE", help="A known two-port on port N, its port 2 at the DUT.")
    ] = None,
    two_x_thru: Annotated[Path | None, _file("Both fixtures joined without the DUT (IEEE 370).")] = None,
    impedance_corrected: Annotated[
        bool, typer.Option("--impedance-corrected", help="Take the fixtures' impedance from FILE, not the 2x-thru.")
    ] = False,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"How to use the standards below: {', '.join(_METHODS)}.")
    ] = None,
    open: Annotated[Path | None, _file("The fixture or dummy with the DUT left out.")] = None,
    short: Annotated[Path | None, _file("The same with a short in its place.")] = None,
    load: Annotated[Path | None, _file("The same with a load on each terminal.")] = None,
    thru: Annotated[Path | None, _file("The pads joined, for the methods pi and tee.")] = None,
    load_impedance: Annotated[str | None, typer.Option(metavar="OHMS", help="Of the load; 50 if left out.")] = None,
    extend: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A port for the method extension; all if left out.")
    ] = None,
    side: Annotated[
        str | None, typer.Option(metavar="left|right|both", help="Which fixtures a 2x-thru or reflect gives.")
    ] = None,
    pairs: PairsOption = None,
    passive: Annotated[
        bool | None,
        typer.Option("--passive/--active", help="Whether gain in the DUT is an error. Inferred if left out."),
    ] = None,
    interpolate: Annotated[bool, typer.Option("--interpolate", help="Bring the fixtures to the grid of FILE.")] = False,
    save_fixtures: Annotated[
        Path | None, typer.Option(metavar="PREFIX", help="Write the fixtures as PREFIX_left.s2p and so on.")
    ] = None,
    keep_folders: batches.KeepFoldersOption = False,
    skip_existing: batches.SkipOption = False,
    workers: batches.WorkersOption = None,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Remove fixtures from a measurement, and report how far the result can be trusted.

    \b
    vnakit deembed board.s2p --left a.s2p --right b.s2p -o dut.s2p
    vnakit deembed board.s2p --two-x-thru thru.s2p --impedance-corrected -o dut.s2p
    vnakit deembed board.s1p --method reflect --open open.s1p --short short.s1p -o dut.s1p
    vnakit deembed fet.s2p --method open-short --open open.s2p --short short.s2p -o dut.s2p
    vnakit deembed boards --two-x-thru thru.s2p -o duts
    vnakit deembed --two-x-thru thru.s2p --save-fixtures board
    """
    from vnakit.workflows.batch_paths import plan_jobs, split_done

    if bool(file) != bool(output) or not (file or save_fixtures):
        raise VnakitError("Give a measurement and -o for its DUT, or --save-fixtures, or both.")
    if not file and impedance_corrected:
        raise VnakitError("--impedance-corrected takes the impedance from a measurement. Give one, and -o.")
    jobs = plan_jobs(file, output, None, keep_folders) if file and output else []
    to_do, _ = split_done(jobs, force, skip_existing)
    _keep_standards(to_do, [left, right, two_x_thru, open, short, load, thru, *(t.partition("=")[2] for t in at or ())])
    is_batch = bool(jobs) and (jobs[0].in_folder or not to_do)
    if is_batch and impedance_corrected and save_fixtures:
        raise VnakitError("--impedance-corrected finds other fixtures for each file. Save them from one file.")
    fixtures = build_fixtures(
        **{"left": left, "right": right, "at": at, "two_x_thru": two_x_thru, "method": method},
        **{"open": open, "short": short, "load": load, "thru": thru, "load_impedance": load_impedance},
        **{"impedance_corrected": impedance_corrected, "extend": extend, "side": side, "pairs": pairs},
    )
    if is_batch and file and output:
        for path, network in _fixture_files(fixtures, save_fixtures, jobs, force or skip_existing).items():
            if force or not path.exists():
                vk.write(network, path, overwrite=force)
        if not as_json:
            say(str(fixtures.report()))
        options = {"keep_folders": keep_folders, "skip_existing": skip_existing, "workers": workers, "overwrite": force}
        remove = partial(fixtures.remove, passive=passive, interpolate=interpolate)
        batches.run_batch("De-embedding", remove, file, output, as_json, **options)
        return
    dut, files = None, {}
    if jobs:
        measured = vk.read(jobs[0].source)
        fixtures = fixtures.fitted_to(measured, interpolate=interpolate)
        dut = fixtures.remove(measured, passive=passive, interpolate=interpolate)
        files[Path(jobs[0].target)] = dut
    files |= _fixture_files(fixtures, save_fixtures, jobs, force)
    for path, network in files.items():
        vk.write(network, path, overwrite=force)
    report = fixtures.report(dut)
    if as_json:
        say_json({**report.to_dict(), "files": list(files)})
    else:
        say(f"{report}\nWrote {', '.join(map(str, files))}")


def _keep_standards(jobs: "list[Job]", standards: list[Path | str | None]) -> None:
    """Refuse, even with --force, to write a DUT over a file that the fixtures come from."""
    targets = {(Path(job.target).resolve(), job.in_folder) for job in jobs}
    for path in (Path(standard) for standard in standards if standard):
        if targets & {(path.resolve(), False), (path.with_suffix("").resolve(), True)}:
            raise VnakitError(f"{path} is an input, and a result would replace it. Choose another output.")


def build_fixtures(**options: Any) -> "vk.deembedding.Fixtures":
    """Return the fixtures that the command's options describe, having refused any option that would be ignored."""
    given = {name: value for name, value in options.items() if value}
    _check_options(given)
    values: dict[str, Any] = {
        name: vk.read(value) if isinstance(value, Path) else value for name, value in given.items()
    }
    if "pairs" in values:
        values["pairs"] = parse_pairs(values["pairs"])
    if "two_x_thru" in values:
        return vk.deembedding.from_two_x_thru(values.pop("two_x_thru"), **values)
    method = values.pop("method", None)
    if method is None:
        return vk.deembedding.Fixtures(at=_port_fixtures(values.pop("at", [])) or None, **values)
    if method == "reflect":
        return vk.deembedding.from_reflects(**values)
    if method == "extension":
        return vk.deembedding.from_port_extension(ports=values.pop("extend", None), **values)
    if "load_impedance" in values:
        from vnakit.units import parse_quantity

        values["load_impedance"] = parse_quantity(values["load_impedance"], "ohm")
    return vk.deembedding.from_dummies(method, **values)


def _check_options(given: dict[str, Any]) -> None:
    standards = given.keys() & {"open", "short", "load", "thru"}
    if "two_x_thru" in given:
        source, allowed = "--two-x-thru", _TWO_X_THRU
    elif "method" in given:
        if given["method"] not in _METHODS:
            raise VnakitError(f"{given['method']!r} is not a method. {suggest(given['method'], _METHODS)}")
        if not standards:
            raise VnakitError(f"--method {given['method']} needs its standards: --open, --short, --load or --thru.")
        source, allowed = f"--method {given['method']}", _BY_METHOD[given["method"]]
    elif standards:
        raise VnakitError(f"Say with --method how to use --{min(standards)}. Choose from: {', '.join(_METHODS)}.")
    elif given.keys() & {"left", "right", "at"}:
        source, allowed = "known fixtures", _KNOWN
    else:
        raise VnakitError("No fixture was given. Give --left, --right or --at, or --two-x-thru, or --method.")
    if unused := sorted(given.keys() - allowed):
        raise VnakitError(f"--{unused[0].replace('_', '-')} does not go with {source}. Leave out one of them.")


def parse_pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\s*(\d+\s*,\s*\d+)([\s;]+\d+\s*,\s*\d+)*\s*", text):
        raise VnakitError(f'--pairs takes the positive and negative port of each pair, as in "1,3 2,4", not {text!r}.')
    return [(int(p), int(n)) for p, n in re.findall(r"(\d+)\s*,\s*(\d+)", text)]


def _port_fixtures(texts: list[str]) -> "dict[int, vk.Network]":
    fixtures = {}
    for text in texts:
        number, _, name = text.partition("=")
        if not number.strip().isdecimal() or not name or int(number) in fixtures:
            raise VnakitError(f"--at takes each port once, with its fixture, as in 2=adapter.s2p, not {text!r}.")
        fixtures[int(number)] = vk.read(name)
    return fixtures


def _fixture_files(
    fixtures: "vk.deembedding.Fixtures", prefix: Path | None, jobs: "list[Job]", may_exist: bool
) -> "dict[Path, vk.Network]":
    """Return the fixtures by the files to save them in, which no DUT may be read from or written to."""
    if prefix is None:
        return {}
    places = {"left": fixtures.left, "right": fixtures.right}
    places |= {f"port{number}": network for number, network in (fixtures.at or {}).items()}
    stem = prefix / "fixture" if prefix.is_dir() else prefix
    files = {Path(f"{stem}_{place}.s{n.nports}p"): n for place, n in places.items() if n is not None}
    taken = {Path(path).resolve() for job in jobs for path in (job.source, job.target)}
    for path in files:
        if taken & {path.resolve(), path.with_suffix("").resolve()}:
            raise VnakitError(f"{path} would hold both the DUT and a fixture. Choose another name for one.")
        if not path.parent.is_dir():
            raise VnakitError(f"The fixtures cannot be saved in {path.parent}: that folder does not exist.")
        check_output(path, may_exist)
    return files
