"""`vnakit kits`: list, show and import calibration kits."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, say, say_json, say_table

command = typer.Typer(rich_markup_mode=None)


@command.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context, as_json: JsonOption = False) -> None:
    """List, show and import calibration kits."""
    if context.invoked_subcommand is None:
        list_kits(as_json)
    elif as_json:
        raise vk.VnakitError(f"Put --json after `{context.invoked_subcommand}`.")


@command.command("list")
def list_kits(as_json: JsonOption = False) -> None:
    """List the built-in kits."""
    from vnakit.calibration.kits.standard import describe_range

    kits = [vk.CalKit.load(name) for name in vk.CalKit.builtin_names()]
    if as_json:
        say_json([_summary(kit) for kit in kits])
    else:
        rows = [(kit.name, describe_range(kit.f_min, kit.f_max).removeprefix("from "), kit.description) for kit in kits]
        say_table([("Kit", "Range", "Description"), *rows])


@command.command()
def show(
    kit: Annotated[str, typer.Argument(help="A built-in kit's name, or a .toml, .xkt or .calkit file.")],
    as_toml: Annotated[bool, typer.Option("--toml", help="Print it as a kit file, to start your own from.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show a kit's standards, and where their figures come from."""
    if as_toml and as_json:
        raise vk.VnakitError("Choose --toml or --json, not both.")
    loaded = vk.CalKit.load(kit)
    if as_json:
        say_json(_summary(loaded) | {"standards": [_details(standard) for standard in loaded.standards]})
    else:
        say(loaded.to_toml().rstrip("\n") if as_toml else _as_text(loaded))


@command.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(help="A Keysight .xkt, LibreVNA .calkit or NanoVNA-Saver .cal file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The kit file, or a .cal's folder.  [default: FILE's name]")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Turn a kit into TOML, or a NanoVNA-Saver calibration into raw files with a recipe."""
    if file.suffix.lower() == ".cal":
        from vnakit.calibration.kits import nanovna_saver

        raw, folder = nanovna_saver.read_raw_standards(file), output or Path(file.stem)
        for name in nanovna_saver.file_names(raw).values():
            check_output(folder / name, force)
        written, names = nanovna_saver.write_recipe_folder(raw, folder), list(raw)
        next_step = f"Next: vnakit calibrate {written} -o {folder / 'calibration.h5'}"
    else:
        kit = vk.CalKit.load(file)
        written, names = output or Path(f"{file.stem}.toml"), [standard.name for standard in kit.standards]
        check_output(written, force)
        kit.save(written)
        next_step = f"Check it with: vnakit kits show {written}"
    if as_json:
        say_json({"output": written, "standards": names})
    else:
        say(f"Wrote {written} with {len(names)} standards. {next_step}")


def _summary(kit: vk.CalKit) -> dict[str, Any]:
    return {key: getattr(kit, key) for key in ("name", "description", "source", "z0", "f_min", "f_max", "default_sex")}


def _details(standard: Any) -> dict[str, Any]:
    details = {key: getattr(standard, key) for key in ("name", "kind", "sex", "f_min", "f_max", "delay", "notes")}
    numbers = {key: {"value": value, "unit": unit} for key, (value, unit) in standard.coefficients.items()}
    return details | {"coefficients": numbers, "defined_by": "coefficients" if standard.data is None else "data"}


def _as_text(kit: vk.CalKit) -> str:
    from vnakit.calibration.kits.standard import describe_range
    from vnakit.units import describe_grid, format_frequency

    cutoff = kit.standards[0].cutoff
    medium = f"Cutoff {format_frequency(cutoff)}" if cutoff else f"{kit.z0:g} ohm"
    default = f" Standards are {kit.default_sex} unless a sex is given." if kit.default_sex else ""
    lines = [": ".join(filter(None, (kit.name, kit.description)))]
    lines.append(f"{medium}, {describe_range(kit.f_min, kit.f_max)}.{default}")
    lines += textwrap.wrap(f"Source: {kit.source}", 100) if kit.source else []
    for standard in kit.standards:
        what = " ".join(filter(None, (standard.sex, standard.kind)))
        if standard.data is None and (standard.f_min, standard.f_max) != (kit.f_min, kit.f_max):
            what += f", {describe_range(standard.f_min, standard.f_max)}"
        figures = [f"{key:<10} {value:>12.10g} {unit}" for key, (value, unit) in standard.coefficients.items()]
        if standard.data is not None:
            figures.append(f"data, {describe_grid(standard.data.f)}")
        notes = [line for note in standard.notes for line in textwrap.wrap(note, 98)]
        lines += ["", f"{standard.name} ({what})", *(f"  {line}" for line in [*(figures or ["ideal"]), *notes])]
    return "\n".join(lines)
