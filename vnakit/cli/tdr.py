"""`vnakit tdr`: plot and export responses over time."""

import csv
import io
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import vnakit as vk
from vnakit.cli.console import ForceOption, JsonOption, check_output, say, say_json, say_table
from vnakit.cli.deembed import PairsOption, parse_pairs
from vnakit.errors import VnakitError, VnakitWarning, suggest

_KINDS = ("impedance", "step", "impulse", "band-pass")


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="S-parameters.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A picture or a .csv; repeat for both. FILE_tdr.png if left out."
        ),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", metavar="NAME", help="Such as S11, S21 or Sdd11; repeatable."),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            "-k",
            metavar="KIND",
            help=f"{', '.join(_KINDS)}. By default impedance; step for a transmission; band-pass far from DC.",
        ),
    ] = None,
    window: Annotated[
        str, typer.Option(metavar="NAME", help="rectangular, hann, hamming, blackman, kaiser, or a Kaiser beta.")
    ] = "kaiser",
    start: Annotated[str | None, typer.Option(metavar="TIME", help='The first time, such as "-100 ps".')] = None,
    stop: Annotated[
        str | None, typer.Option(metavar="TIME", help="The last time. By default, after the last echo.")
    ] = None,
    eps_eff: Annotated[float | None, typer.Option(help="Show distance along a line of this permittivity.")] = None,
    pairs: PairsOption = None,
    dc: Annotated[float | None, typer.Option(help="The parameter's value at 0 Hz, if known.")] = None,
    resample: Annotated[
        bool, typer.Option("--resample", help="Accept interpolation to multiples of the step.")
    ] = False,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Plot or export the impedance profile, or the step, impulse or band-pass response."""
    from vnakit.units import parse_quantity
    from vnakit.views.figures import picture_format, save_figure
    from vnakit.views.time_plots import plot_responses

    targets = list(dict.fromkeys(outputs or ())) or [Path(f"{file.stem}_tdr.png")]
    for target in targets:
        if target.suffix.lower() != ".csv":
            picture_format(target)
        check_output(target, force)
    network = vk.read(file)
    if pairs is not None:
        network = vk.mixed_mode.to_mixed_mode(network, parse_pairs(pairs))
    elif not network.port_labels and any(name.lower().startswith(("sd", "sc")) for name in parameters or ()):
        raise VnakitError(
            f'{file} is single-ended. For a mixed-mode parameter name its pairs, as in --pairs "1,3 2,4".'
        )
    names = parameters or [next(iter(network.parameter_names))]
    kind = _checked_kind(kind, network, names, low_pass_options=dc is not None or resample)
    options: dict[str, Any] = {"window": float(window) if window.replace(".", "", 1).isdecimal() else window}
    options |= {"oversample": 16} if kind == "band-pass" else {"oversample": 8, "dc": dc, "resample": resample}
    span = {name: parse_quantity(text, "s") for name, text in (("start", start), ("stop", stop)) if text is not None}
    span = _completed(span, network, names, kind)
    transform = getattr(vk.time_domain, kind.replace("-", "_"))
    responses = {r.parameter: r for r in (transform(network, name, **options, **span) for name in names)}
    for target in targets:
        if target.suffix.lower() == ".csv":
            _write_table(responses, eps_eff, target, force)
        else:
            ax = plot_responses({f"{file.name} {name}": r for name, r in responses.items()}, eps_eff=eps_eff)
            save_figure(ax.figure.figure, target, overwrite=force)
    _summarise(responses, targets, as_json)


def _checked_kind(kind: str | None, network: "vk.Network", names: list[str], low_pass_options: bool) -> str:
    from vnakit.network.labels import find_parameter
    from vnakit.network.time_domain import starts_low

    if kind is None and not (low_pass_options or starts_low(network.f)):
        return "band-pass"
    if kind is None:
        indices = [find_parameter(name, network.port_labels, network.nports) for name in names]
        return "impedance" if all(row == column for row, column in indices) else "step"
    if kind.lower() not in _KINDS:
        raise VnakitError(f"{kind!r} is not a kind of response. {suggest(kind, _KINDS)}")
    if kind.lower() == "band-pass" and low_pass_options:
        raise VnakitError("--dc and --resample belong to the low-pass responses, not to band-pass. Leave them out.")
    return kind.lower()


def _completed(span: dict[str, float], network: "vk.Network", names: list[str], kind: str) -> dict[str, float]:
    """Return the span asked for, its missing ends set around the echoes."""
    from vnakit.views.time_plots import active_span

    if len(span) == 2:
        return span
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VnakitWarning)  # the transform that is shown raises them
        transform = vk.time_domain.band_pass if kind == "band-pass" else vk.time_domain.impulse
        first, last = active_span({name: transform(network, name, stop=span.get("stop")) for name in names})
    if "stop" in span:
        return {"start": first if first < span["stop"] else span["stop"] - 10 / network.f[-1]} | span
    start = span.get("start", first)
    return {"start": start, "stop": last if last > start else 2 * start}


def _write_table(
    responses: "dict[str, vk.time_domain.Response]", eps_eff: float | None, path: Path, force: bool
) -> None:
    from vnakit.files import atomic_write

    table: dict[str, Any] = {"time_s": next(iter(responses.values())).t}
    for name, response in responses.items():
        if eps_eff is not None:
            table[f"{name}_distance_m"] = response.distance(eps_eff)
        if response.kind == "band-pass":
            table |= {f"{name}_real": response.values.real, f"{name}_imag": response.values.imag}
        else:
            table[f"{name}_{'ohm' if response.kind == 'impedance' else response.kind}"] = response.values
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([table, *zip(*(c.tolist() for c in table.values()), strict=True)])
    with atomic_write(path, overwrite=force) as stream:
        stream.write(text.getvalue().encode())


def _summarise(responses: "dict[str, vk.time_domain.Response]", targets: list[Path], as_json: bool) -> None:
    from vnakit.units import format_quantity

    first, extremes = next(iter(responses.values())), {}
    for name, response in responses.items():
        values = abs(response.values) if response.kind == "band-pass" else response.values.real
        places = {"lowest": values.argmin(), "highest": values.argmax()}
        extremes[name] = {word: {"value": values[k], "time": response.t[k]} for word, k in places.items()}
    if as_json:
        doubts = list(dict.fromkeys(message for response in responses.values() for message in response.warnings))
        summary = {"kind": first.kind, "resolution": first.resolution, "parameters": extremes}
        say_json(summary | {"warnings": doubts, "files": targets})
        return
    unit = " ohm" if first.kind == "impedance" else ""
    say(f"{first.kind.capitalize()}, with a resolution of {format_quantity(first.resolution, 's', 3)}")
    say_table(
        [
            name,
            *(f"{word} {at['value']:.4g}{unit} at {format_quantity(at['time'], 's', 4)}" for word, at in ends.items()),
        ]
        for name, ends in extremes.items()
    )
    say(f"Wrote {', '.join(map(str, targets))}")
