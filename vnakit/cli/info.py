"""`vnakit info`: what an archive, one of its entries, or a data file holds."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import JsonOption, progress_bar, say, say_json, say_table
from vnakit.cli.selection import WhereOption, choose, is_archive
from vnakit.errors import ArchiveError

if TYPE_CHECKING:
    from vnakit.archive.entry import Entry

_ENTRIES_SHOWN = 50
_COMMENTS_SHOWN = 20


def command(
    file: Annotated[Path, typer.Argument(help="An archive, or any file that vnakit reads.")],
    name: Annotated[str | None, typer.Argument(help="An entry or a calibration in the archive.")] = None,
    where: WhereOption = None,
    version: Annotated[int | None, typer.Option(min=1, help="This version of the entry's result.")] = None,
    show_all: Annotated[bool, typer.Option("--all", help="Do not shorten long lists.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Verify every checksum. Exits 1 on damage.")] = False,
    merge: Annotated[bool, typer.Option("--merge", help="First merge a leftover journal into the archive.")] = False,
    json: JsonOption = False,
) -> None:
    """Describe an archive, an entry's provenance, or a data file."""
    if not is_archive(file):
        if file.is_file() and (name or where or version or check or merge):
            raise ArchiveError(f"{file} is not an archive. Names, --where, --version, --check and --merge need one.")
        _show_data_file(file, show_all, json)
        return
    if version and name is None:
        raise ArchiveError("--version needs the name of an entry.")
    if where and (name is not None or check):
        raise ArchiveError("--where chooses among the entries that are listed. Leave out the name, or --check.")
    archive = vk.Archive(file, "r")
    if merge:
        vk.Archive(file).close()
    if check:
        _check(archive, json)
    elif name is None:
        chosen = choose(archive, None, where)
        _show_archive(archive, [entry.name for entry in chosen] if chosen else list(archive), show_all, json)
    elif name not in archive and name in archive.calibration_names:
        calibration = archive.calibration(name)
        say_json(calibration.to_dict()) if json else say(str(calibration))
    else:
        from vnakit.archive.provenance import as_lines

        provenance = archive[name].provenance(version)
        say_json(provenance) if json else say("\n".join(as_lines(provenance)))


def _check(archive: vk.Archive, json: bool) -> None:
    with progress_bar("Checking") as progress:
        damage = archive.check(progress=progress)
    if json:
        say_json({"ok": not damage, "damage": damage})
    else:
        say("\n  ".join([f"{archive.path} is {'damaged:' if damage else 'intact: every checksum matches.'}", *damage]))
    if damage:
        raise typer.Exit(1)


def _summarise(entry: Entry) -> dict[str, Any]:
    result = entry.result
    return {
        "name": entry.name,
        "time": entry.time.isoformat(),
        "version": result and result.version,
        "calibration": result and result.calibration_name,
        "error": result and result.error,
        "uncertainty": result is not None and result.has_uncertainty,
        "warnings": list(result.warnings) if result else [],
        "metadata": entry.metadata,
        "annotations": entry.annotations,
    }


def _state(summary: dict[str, Any]) -> str:
    if summary["version"] is None or summary["error"]:
        return "failed, raw only" if summary["error"] else "raw only"
    count = len(summary["warnings"])
    remarks = ["with uncertainty"] * summary["uncertainty"] + [f"{count} warning{'s' * (count > 1)}"] * bool(count)
    return ", ".join([f"version {summary['version']}", *remarks])


def _show_archive(archive: vk.Archive, entries: list[str], show_all: bool, json: bool) -> None:
    from vnakit.archive.provenance import as_text

    names, latest = archive.calibration_names, archive.latest_calibration_name
    if json:
        calibrations = [{"name": name, **archive.calibration(name).to_dict()} for name in names]
        summaries = [_summarise(archive[name]) for name in entries]
        say_json(
            {"file": archive.path, "calibrations": calibrations, "latest_calibration": latest, "entries": summaries}
        )
        return
    total = len(archive)
    say(
        f"{archive.path}: {total} entr{'y' if total == 1 else 'ies'}, {len(names)} calibration{'s' * (len(names) != 1)}"
    )
    if journal := archive._store.unmerged_journal():
        say(f"The latest additions are in {journal.name}. Keep it with the archive, or merge it with --merge.")
    for name in names if show_all else names[-_ENTRIES_SHOWN:]:
        first, *rest = str(archive.calibration(name)).splitlines()
        say(f"\n{as_text(name)}{' (latest)' * (name == latest)}: {first}")
        say("\n".join(rest if name == latest or show_all else rest[-1:]))
    shown = entries if show_all else entries[-_ENTRIES_SHOWN:]
    rows = [("Entry", "Time (UTC)", "Calibration", "Result", "Metadata")]
    for entry in map(archive.__getitem__, shown):
        summary = _summarise(entry)
        time, metadata = f"{entry.time:%Y-%m-%d %H:%M:%S}", as_text(entry.metadata)[1:-1]
        rows.append((as_text(entry.name), time, as_text(summary["calibration"] or "-"), _state(summary), metadata))
    if shown:
        say()
        say_table(rows)
    if len(shown) < len(entries):
        say(f"These are the last {len(shown)} of {len(entries)}. Add --all for all, or --where KEY=VALUE.")


def _show_data_file(file: Path, show_all: bool, json: bool) -> None:
    from vnakit.archive.provenance import as_text
    from vnakit.network.network import describe_impedances
    from vnakit.units import describe_grid

    datasets = vk.read_all(file)
    if json:
        networks = [
            {**_network_figures(each.network), "variables": each.variables, "trace": each.trace or None}
            for each in datasets
        ]
        say_json({"file": file, "networks": networks})
        return
    shown = datasets if show_all else datasets[:_ENTRIES_SHOWN]
    for each in shown:
        network = each.network
        title = f"{file} {as_text(each.variables)}" if each.variables else file
        what = f"trace {as_text(each.trace)}" if each.trace else f"{network.nports}-port"
        say(f"{title}: {what}, {describe_grid(network.f)}, {describe_impedances(network)}")
        comments = network.comments if show_all else network.comments[:_COMMENTS_SHOWN]
        hidden = len(network.comments) - len(comments)
        lines = [
            *([f"Ports: {' '.join(network.port_labels)}"] if network.port_labels else []),
            *([f"Noise parameters: {describe_grid(network.noise.f)}"] if network.noise else []),
            *(["Corrected by a calibration"] if network.corrected else []),
            *(f"Warning: {as_text(message)}" for message in network.warnings),
            *(f"! {as_text(comment.expandtabs())}" for comment in comments),
            *([f"... and {hidden} more comments. Add --all to see them."] if hidden else []),
        ]
        if len(datasets) == 1 or show_all:
            say("\n".join(f"  {line}" for line in lines + _levels(network, as_text(each.trace))))
    if len(shown) < len(datasets):
        say(f"These are the first {len(shown)} of {len(datasets)} networks. Add --all for all.")


def _levels(network: vk.Network, trace: str) -> list[str]:
    db = network.db
    names = {trace: (0, 0)} if trace else network.parameter_names if network.nports <= 4 else {}
    return [f"{name}: {db[:, i, j].min():.2f} to {db[:, i, j].max():.2f} dB" for name, (i, j) in names.items()]


def _network_figures(network: vk.Network) -> dict[str, Any]:
    return {
        "ports": network.nports,
        "points": len(network.f),
        "start": network.f[0],
        "stop": network.f[-1],
        "z0": network.z0[0] if (network.z0 == network.z0[0]).all() else None,
        "wave_definition": network.wave_definition,
        "port_labels": network.port_labels,
        "corrected": network.corrected,
        "noise_points": len(network.noise.f) if network.noise else 0,
        "comments": network.comments,
        "warnings": network.warnings,
    }
