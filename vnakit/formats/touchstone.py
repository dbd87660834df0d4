"""Reading Touchstone 1.0, 1.1, 2.0 and 2.1, as specified by the IBIS Open Forum."""

import math
import re
from dataclasses import replace

import numpy as np

from vnakit.errors import NetworkError, warn
from vnakit.formats.dataset import DataSet, ReadOptions, build_network, denormalize, rising_order
from vnakit.formats.numbers import HERTZ, from_columns, from_pairs, to_hertz
from vnakit.formats.text import MAX_PORTS, Rows, Text
from vnakit.formats.touchstone_comments import read_comments
from vnakit.formats.touchstone_header import Header, OptionLine, read_header
from vnakit.network import labels, notes
from vnakit.network.arrays import Complex
from vnakit.network.noise import Noise

# A mode's reference impedance, as a multiple of that of its single-ended ports.
MODE_IMPEDANCE = {"D": 2.0, "C": 0.5, "S": 1.0}

_EXTENSION = re.compile(r"\.[syzhg](\d{1,12})p(?:\.txt)?$", re.IGNORECASE)


def ports_in_name(path: str) -> int | None:
    match = _EXTENSION.search(path)
    return int(match[1]) if match else None


def read(text: Text, options: ReadOptions) -> list[DataSet]:
    header = read_header(text)
    ports = header.count("Number of Ports")
    if header.is_version_2 and ports is None:
        raise header.error("Version", "a version 2 file needs [Number of Ports].")
    z0, port_labels = _references(header, ports) if ports else (np.array(header.options.resistances), ())
    start, end = header.data_span()
    rows, noise_rows = _network_and_noise(header, text.rows(start, end), ports or ports_in_name(text.path))
    ports = ports or _ports_of_version_1(rows)
    _check_options(header, ports)

    layout = header.choice("Matrix Format", ("full", "lower", "upper"))
    size = 1 + (2 * ports**2 if layout == "full" else ports * (ports + 1))
    table = rows.records(size, f"a {ports}-port point")
    _check_count(header, "Number of Frequencies", rows, len(table))
    matrix = _arrange(header, from_columns(table[:, 1:], header.options.form.upper()), ports, layout)
    if header.options.kind != "s" and not header.is_version_2:
        matrix = denormalize(matrix, header.options.kind, z0)

    comments = read_comments(text, rows)
    details = notes.decode([*header.titles, *comments.lines])
    if port_labels:
        details["port_labels"] = port_labels
    if (stated := comments.impedances(len(table), ports, z0)) is not None:
        z0 = stated
        details.setdefault("wave_definition", "travelling")  # those of a field solver
    details["warnings"] += [*header.warnings, *comments.warnings, *text.doubt_last_number()]
    _check_count(header, "Number of Noise Frequencies", noise_rows, len(noise_rows.values) // 5)
    if len(noise_rows.values):
        polar = replace(header.options, form="ma")  # whatever the form of the network data
        details["noise"] = read_noise(noise_rows, polar, not header.is_version_2, options, details["warnings"])

    f = to_hertz(table[:, 0], HERTZ[header.options.unit])
    network = build_network(
        text,
        f,
        matrix,
        np.atleast_2d(z0),
        kind=header.options.kind,
        blame=rows.blame(size),
        options=options,
        details=details,
    )
    return [DataSet(network)]


def _check_options(header: Header, ports: int) -> None:
    if header.options.kind in "hg" and ports != 2:
        raise header.error("#", f"{header.options.kind.upper()} parameters need a two-port, not a {ports}-port.")
    if len(header.options.resistances) not in (1, ports):
        raise header.error("#", f"R needs one resistance, or one for each of the {ports} ports.")


def _check_count(header: Header, keyword: str, rows: Rows, found: int) -> None:
    if (promised := header.count(keyword)) not in (None, found):
        cause = "The file is cut off, or the keyword is wrong." if found < (promised or 0) else "Mend the keyword."
        message = f"[{keyword}] is {promised}, but there are {found}. {cause}"
        raise rows.error(-1, message) if found else header.error(keyword, message)


def _references(header: Header, ports: int) -> tuple[Complex, tuple[str, ...]]:
    """Return the impedance and the mixed-mode label of each row of a version 2 matrix."""
    _check_options(header, ports)
    z0 = np.full(ports, header.options.resistances, dtype=complex)
    if "Reference" in header.sections:
        offset = header.sections["Reference"].line.start
        z0[:] = [header.text.number(word, offset) for word in header.words("Reference", ports)]
        if (z0.real <= 0).any():
            raise header.error("Reference", "each reference impedance must be above zero.")
    if "Mixed-Mode Order" not in header.sections:
        return z0, ()
    try:
        modes = labels.checked(header.words("Mixed-Mode Order", ports), ports)
    except NetworkError as error:
        raise header.error("Mixed-Mode Order", str(error)) from None
    if not is_mixed_mode_order(modes):
        cause = f"each of the {ports} ports must stand alone, as S3, or in one pair with both modes, as D1,2 C1,2."
        raise header.error("Mixed-Mode Order", cause)
    sides = [z0[[port - 1 for port in ports_of(mode)]] for mode in modes]
    if any(side[0] != side[-1] for side in sides):
        raise header.error("Mixed-Mode Order", "the two ports of a pair must have the same [Reference].")
    # The common mode has no polarity, so C2,1 goes with D1,2.
    common = {"C{1},{0}".format(*ports_of(mode)): f"C{mode[1:]}" for mode in modes if mode[0] == "D"}
    modes = tuple(common.get(mode, mode) for mode in modes)
    return np.array([MODE_IMPEDANCE[mode[0]] * side[0] for mode, side in zip(modes, sides, strict=True)]), modes


def ports_of(mode: str) -> list[int]:
    return [int(port[:12]) for port in mode[1:].split(",")]


def is_mixed_mode_order(modes: tuple[str, ...]) -> bool:
    """Whether the labels describe every single-ended port, as Touchstone demands."""
    groups = {kind: sorted(sorted(ports_of(mode)) for mode in modes if mode[0] == kind) for kind in "DCS"}
    used = sorted(port for group in groups["D"] + groups["S"] for port in group)
    return groups["D"] == groups["C"] and used == list(range(1, len(modes) + 1))


def _network_and_noise(header: Header, rows: Rows, ports: int | None) -> tuple[Rows, Rows]:
    if section := header.sections.get("Noise Data"):
        if ports != 2:
            raise header.error("Noise Data", f"only a two-port can have noise data, not a {ports}-port.")
        return rows, header.text.rows(section.line.end, section.end)
    return rows.split(_first_noise_row(rows) if ports in (2, None) else len(rows.counts))


def _first_noise_row(rows: Rows) -> int:
    """Return where unmarked noise data starts: lines of five numbers, from a frequency that steps back."""
    counts, none = rows.counts, len(rows.counts)
    if 5 not in counts[1:] or counts[0] > 9:
        return none
    starts = np.cumsum(counts) - counts
    candidates = np.flatnonzero((counts == 5) & (starts % 9 == 0) & (starts > 0))
    # Five numbers may also be a point that is wrapped or cut off. No point is two such lines, or steps back so.
    f, before = rows.values[starts[candidates]], rows.values[starts[candidates] - 9]
    steps_back = (f <= before) & (before >= rows.values[0])
    is_noise = (np.append(counts, 0)[candidates + 1] == 5) | (steps_back & (counts[0] == 9 or candidates == none - 1))
    row = int(candidates[is_noise.argmax()]) if is_noise.any() else none
    return row if rows.split(row)[0].fit(9) else none


def _ports_of_version_1(rows: Rows) -> int:
    """Return the port count that the file's name gives, or else the one that its layout shows."""
    named = ports_in_name(rows.text.path)
    if named is not None and not 1 <= named <= MAX_PORTS:
        raise rows.error(0, f"the file's name claims {named} ports, and the limit is 1 to {MAX_PORTS:,}. Rename it.")
    if not len(rows.values):
        return named or 1
    # Only the line that starts a point has an odd count: a frequency, and pairs.
    odd = np.flatnonzero(rows.counts[1:] & 1)
    size = int(rows.counts[: odd[0] + 1].sum()) if len(odd) else len(rows.values)
    shown = math.isqrt(size // 2)
    is_square = shown > 0 and size == 1 + 2 * shown**2
    if named is None and not (is_square and rows.fit(size)):
        ends = np.cumsum(rows.counts)
        sizes = 1 + 2 * np.arange(1, math.isqrt(len(rows.values) // 2) + 1) ** 2
        whole = sizes[(len(rows.values) % sizes == 0) & np.isin(sizes, ends)]
        fitting = [math.isqrt(int(n) // 2) for n in whole if rows.fit(int(n))]
        if not is_square and len(fitting) != 1:
            raise rows.error(0, "the lines do not show the number of ports. Name the file .s1p, .s2p and so on.")
        return shown if is_square else fitting[0]
    if named and named != shown and is_square and rows.fit(size):
        steps = np.diff(rows.values[::size])
        if (len(steps) or len(rows.counts) == 1) and ((steps > 0).all() or (steps < 0).all()):
            raise rows.error(0, f"the file is named as a {named}-port but holds a {shown}-port. Rename it .s{shown}p.")
    return named or shown


def _arrange(header: Header, values: Complex, ports: int, layout: str) -> Complex:
    """Return (F, N, N) matrices from the values of each point in the order written."""
    if layout != "full":
        row, column = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
        matrix = np.empty((len(values), ports, ports), dtype=complex, order="F")
        matrix[:, row, column] = matrix[:, column, row] = values
        return matrix
    matrix = values.reshape(-1, ports, ports)
    if ports != 2:
        return matrix
    if header.is_version_2 and "Two-Port Data Order" not in header.sections and (values[:, 1] != values[:, 2]).any():
        cause = "[Two-Port Data Order] is missing, so S21 was taken to come before S12, as in version 1."
        header.warnings.append(warn(str(header.error("Number of Ports", cause))))
    return matrix.transpose(0, 2, 1) if header.choice("Two-Port Data Order", ("21_12", "12_21")) == "21_12" else matrix


def read_noise(rows: Rows, line: OptionLine, normalised: bool, options: ReadOptions, raised: list[str]) -> Noise:
    """Return noise parameters. They refer to the option line's R: [Reference] has no effect on them."""
    table = rows.records(5, "a line of noise parameters")
    f = to_hertz(table[:, 0], HERTZ[line.unit])
    order, doubts = rising_order(f, table, rows.blame(5), options.repeats)
    raised += doubts
    _, nf_min_db, first, second, rn = table[order].T
    resistance = line.resistances[0]
    try:
        with np.errstate(over="ignore"):
            ohms = rn * resistance.real if normalised else rn
        return Noise(
            f[order], nf_min_db, from_pairs(first, second, line.form.upper()), ohms, np.real_if_close(resistance).item()
        )
    except NetworkError as error:
        raise rows.error(0, str(error)) from None
