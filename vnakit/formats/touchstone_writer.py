"""Writing Touchstone 1.0 and 2.0."""

from collections.abc import Iterator

import numpy as np

from vnakit.errors import FormatError, warn
from vnakit.formats.numbers import HERTZ, batches, format_table, to_columns
from vnakit.formats.touchstone import MODE_IMPEDANCE, is_mixed_mode_order, ports_of
from vnakit.network import notes, waves
from vnakit.network.arrays import Real, compact
from vnakit.network.network import Network, describe_impedances


def pieces(network: Network, where: str, *, version: int | None, form: str, unit: str) -> Iterator[bytes | bytearray]:
    """Yield a file's text. Without a `version`, it is 1 unless the network needs the keywords of 2."""
    single_ended = _single_ended_resistances(network)
    resistances = _resistances(network) if single_ended is None or version == 1 else single_ended
    noise_is_unmarked = network.noise is None or network.noise.f[0] < network.f[-1]
    if version is None:
        per_port = resistances is not None and len(set(resistances)) > 1
        version = 2 if per_port or single_ended is not None or not noise_is_unmarked else 1
    if version == 1 and network.noise is not None and network.noise.f[0] > network.f[-1]:
        raise FormatError(f"{where}: version 1 cannot hold noise data that starts above the S data. Use version 2.")
    if version == 1 and resistances is not None and len(set(resistances)) > 1:
        resistances = None
    if resistances is None:
        warn(
            f"{where}: Touchstone {version} has no field for these impedances ({describe_impedances(network)}), so "
            "they are in Port Impedance comments, as HFSS writes them. A program that skips comments will take "
            "50 ohm: for such a program, write with renormalize=50."
        )
    resistance = 50.0 if resistances is None else resistances[0]
    mixed_mode = version == 2 and single_ended is not None

    with_waves = resistances is None or network.wave_definition != "power"
    lines = [f"! {line}".rstrip() for line in notes.encode(network, with_labels=not mixed_mode, with_waves=with_waves)]
    option_line = f"# {unit} S {form} R {_plain(resistance)}"
    lines += [option_line] if version == 1 else _keywords(network, option_line, resistances, mixed_mode)
    yield "\n".join([*lines, ""]).encode()
    yield from _points(network, form, HERTZ[unit.lower()], with_impedances=resistances is None)
    if network.noise is not None:
        noise = network.noise.renormalize(resistance)
        gamma = to_columns(noise.nf_min_db, noise.gamma_opt, "MA")
        table = np.column_stack([noise.f / HERTZ[unit.lower()], gamma, noise.rn / (resistance if version == 1 else 1)])
        yield (b"[Noise Data]\n" if version == 2 else b"") + format_table(table, b"    \n")
    if version == 2:
        yield b"[End]\n"


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")


def _resistances(network: Network) -> list[float] | None:
    """Return each port's reference, if all are real and constant."""
    z0 = compact(network.z0)
    return z0[0].real.tolist() if len(z0) == 1 and waves.is_real(z0) else None


def _single_ended_resistances(network: Network) -> list[float] | None:
    """Return the [Reference] of a mixed-mode network, if [Mixed-Mode Order] can describe it."""
    resistances = _resistances(network)
    if resistances is None or not network.port_labels or not is_mixed_mode_order(network.port_labels):
        return None
    found = {
        (port, resistance / MODE_IMPEDANCE[mode[0]])
        for mode, resistance in zip(network.port_labels, resistances, strict=True)
        for port in ports_of(mode)
    }
    return [resistance for _, resistance in sorted(found)] if len(found) == network.nports else None


def _keywords(network: Network, option_line: str, resistances: list[float] | None, mixed_mode: bool) -> list[str]:
    lines = ["[Version] 2.0", option_line, f"[Number of Ports] {network.nports}"]
    if network.nports == 2:
        lines.append("[Two-Port Data Order] 21_12")
    lines.append(f"[Number of Frequencies] {len(network.f)}")
    if network.noise is not None:
        lines.append(f"[Number of Noise Frequencies] {len(network.noise.f)}")
    if resistances is not None:
        lines.append(f"[Reference] {' '.join(map(_plain, resistances))}")
    if mixed_mode:
        lines.append(f"[Mixed-Mode Order] {' '.join(network.port_labels)}")
    return [*lines, "[Network Data]"]


def _points(network: Network, form: str, scale: float, *, with_impedances: bool) -> Iterator[bytes | bytearray]:
    ports = network.nports
    s = network.s.transpose(0, 2, 1) if ports == 2 else network.s
    # From three ports on, each row of the matrix starts a line, and a line holds at most four pairs.
    row = b"".join(b" \n" if column % 4 == 0 or column == ports else b"  " for column in range(1, ports + 1))
    separators = b" " + (row * ports if ports > 2 else b" " * (2 * ports**2 - 1) + b"\n")
    if with_impedances:
        separators = separators[:-1] + b"!" + b" " * (2 * ports - 1) + b"\n"
    for batch in batches(len(s), len(separators)):
        table: Real = to_columns(network.f[batch] / scale, s[batch], form)
        if with_impedances:
            table = np.hstack([table, to_columns(network.f[batch], network.z0[batch], "RI")[:, 1:]])
        text = format_table(table, separators)
        yield text.replace(b"!", b"\n! Port Impedance ") if with_impedances else text
