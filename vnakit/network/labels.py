"""The names of ports and of parameters.

A mixed-mode port is labelled as in Touchstone 2: "D1,2" and "C1,2" are the two modes of the pair whose positive side
is single-ended port 1, and "S3" is port 3 alone. Pairs and lone ports are numbered in the order in which they first
appear, and those numbers make names such as "Sdd21".
"""

import re
from collections.abc import Sequence

from vnakit.errors import NetworkError, suggest

_LABEL = re.compile(r"[DC][1-9]\d*,[1-9]\d*|S[1-9]\d*")


def checked(labels: Sequence[str], ports: int) -> tuple[str, ...]:
    upper = tuple(str(label).upper() for label in labels)
    if upper and not (len(upper) == len(set(upper)) == ports and all(map(_LABEL.fullmatch, upper))):
        raise NetworkError(
            f"A {ports}-port needs {ports} different labels like D1,2 or C1,2 or S3, not {list(labels)}."
        )
    return upper


def mirrored(labels: Sequence[str]) -> list[int]:
    """Return the port numbers in the order that swaps the first half of the pairs and lone ports with the second."""
    groups = list(dict.fromkeys(label[1:] for label in labels))
    half = len(groups) // 2
    opposite = dict(zip(groups, groups[half:] + groups[:half], strict=True))
    images = [label[0] + opposite[label[1:]] for label in labels]
    if len(groups) % 2 or set(images) != set(labels):
        raise NetworkError(f"The ports {' '.join(labels)} have no left and right. Reorder them with select_ports.")
    return [labels.index(image) + 1 for image in images]


def parameter_names(labels: Sequence[str], ports: int) -> dict[str, tuple[int, int]]:
    """Return the row and column of each parameter by name. From ten ports on, a comma parts the two numbers."""
    groups = [label[1:] for label in labels] or [str(port) for port in range(ports)]
    number = {group: n for n, group in enumerate(dict.fromkeys(groups), 1)}
    modes = [label[0].lower() for label in labels] or [""] * ports
    comma = "," if len(number) > 9 else ""
    return {
        f"S{modes[i]}{modes[j]}{number[groups[i]]}{comma}{number[groups[j]]}": (i, j)
        for i in range(ports)
        for j in range(ports)
    }


def find_parameter(name: str, labels: Sequence[str], ports: int) -> tuple[int, int]:
    known = parameter_names(labels, ports)
    for candidate, index in known.items():
        if str(name).strip().lower() in (candidate.lower(), re.sub(r"(?<=\D\d)(?=\d$)", ",", candidate.lower())):
            return index
    raise NetworkError(f"This {ports}-port has no parameter {name!r}. {suggest(str(name), known)}")
