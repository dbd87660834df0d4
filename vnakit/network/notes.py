"""What a file's comments carry: the user's own lines, and marks for what the format has no field for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vnakit.network.network import Network

_CORRECTED = "vnakit: corrected"
_NOT_CORRECTED = "vnakit: not corrected"
# How a Keysight PNA, FieldFox and ENA say that correction was on.
_ANALYSER_CORRECTED = re.compile(r"\s*(?:Correction: ?S\d+\((?:Full \d|ON\b)|Freq\s+S\d+:\w+\(ON\))", re.IGNORECASE)
_WARNING = "vnakit warning: "
_LABELS = "vnakit port labels: "
# This is the sentence that scikit-rf writes and looks for, and it spells "traveling" so.
_WAVES = re.compile(r"S-parameter uses the (power|pseudo|travell?ing) definition", re.IGNORECASE)
# Comments that a reader, ours or another's, would take for data. A backslash in front keeps them as text.
_RESERVED = re.compile(
    r"\\*\s*(?:vnakit(?::| warning:| port labels:)|port\s*(?:impedance|z\b)|gamma|s-parameter uses)", re.I
)


def encode(network: Network, *, with_labels: bool = True, with_waves: bool = False) -> list[str]:
    """Return the comment lines for a network, without the format's comment character."""
    own = [line for comment in network.comments for line in _printable(comment).splitlines() or [""]]
    lines = [f"\\{line}" if _RESERVED.match(line) else line for line in own]
    if network.corrected:
        lines.append(_CORRECTED)
    elif any(map(_ANALYSER_CORRECTED.match, own)):
        lines.append(_NOT_CORRECTED)
    lines += [_WARNING + " ".join(_printable(message).splitlines()) for message in network.warnings]
    if with_labels and network.port_labels:
        lines.append(_LABELS + " ".join(network.port_labels))
    if with_waves:
        lines.append(f"S-parameter uses the {network.wave_definition.replace('ll', 'l')} definition")
    return lines


def _printable(text: str) -> str:
    return re.sub(r"[\0\x1a\ud800-\udfff]", "\ufffd", str(text))


def decode(lines: Iterable[str]) -> dict[str, Any]:
    """Return the arguments of `Network` that comment lines stand for."""
    details: dict[str, Any] = {"comments": [], "warnings": []}
    for line in lines:
        bare = line.strip().rstrip(",;").lower()
        if _ANALYSER_CORRECTED.match(line):
            details.setdefault("corrected", True)
        if bare in (_CORRECTED, _NOT_CORRECTED):
            details["corrected"] = bare == _CORRECTED
        elif bare.startswith(_WARNING):
            details["warnings"].append(line.strip()[len(_WARNING) :])
        elif bare.startswith(_LABELS):
            details["port_labels"] = bare[len(_LABELS) :].split()
        elif match := _WAVES.match(bare):
            details["wave_definition"] = match[1].replace("veli", "velli")
        else:
            details["comments"].append(line[1:] if line.startswith("\\") and _RESERVED.match(line) else line)
    return details
