"""What every reader ends with: checked, sorted numbers made into a network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnakit.errors import FormatError, NetworkError, warn
from vnakit.formats.text import Blame, Text
from vnakit.network.arrays import Complex, Real, not_finite
from vnakit.network.network import Network
from vnakit.units import format_frequency

Repeats = Literal["first", "last"]


@dataclass(frozen=True)
class DataSet:
    """One of the networks in a file.

    Attributes:
        variables: The values of the file's swept variables that belong to it.
        trace: If not empty, the network is a one-port that only carries this trace, such as "S21" or "b2/a1".
    """

    network: Network
    variables: Mapping[str, float | str] = field(default_factory=dict)
    trace: str = ""

    def describe(self) -> str:
        values = [f"{name} = {value}" for name, value in self.variables.items()]
        return ", ".join([*values, self.trace] if self.trace else values) or f"a {self.network.nports}-port"


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file may leave open. See `vnakit.read`."""

    unit: str | None = None
    format: str | None = None
    z0: ArrayLike | None = None
    fill: complex | None = None
    repeats: Repeats | None = None


def rising_order(f: Real, values: NDArray[Any], blame: Blame, repeats: Repeats | None) -> tuple[Any, list[str]]:
    """Return the index that makes the frequencies rise, and a warning for each thing that it mends."""
    if not (valid := np.isfinite(f) & (f >= 0)).all():
        raise blame(int(valid.argmin()), "the frequency is negative or infinite.")
    if not np.isfinite(values).all():
        raise blame(int(not_finite(values).argmax()), "a value of this point is infinite. Mend or remove the point.")
    if (f[1:] > f[:-1]).all():
        return slice(None), []
    raised = []
    if (falls := f[1:] < f[:-1]).any():
        k = int(falls.argmax()) + 1
        steps = f"{format_frequency(f[k], 12)} follows {format_frequency(f[k - 1], 12)}"
        raised.append(str(blame(k, f"the frequencies do not rise ({steps}), so the points were sorted.")))
    order = np.argsort(f, kind="stable")
    if len(again := np.flatnonzero(np.diff(f[order]) == 0)):
        differs = (values[order[again]] != values[order[again + 1]]).reshape(len(again), -1).any(axis=1)
        k = int(order[again[differs.argmax()] + 1])
        repeated = f"{format_frequency(f[k], 12)} is repeated"
        if differs.any() and not repeats:
            remedy = 'Remove one, or choose with repeats="first" or "last" (`vnakit convert --repeats`).'
            raise blame(k, f"{repeated} with other values, as where segments overlap or in a CW sweep. {remedy}")
        dropped = f"{len(again)} of {len(f)} points were dropped, keeping the {repeats or 'first'} of each frequency"
        raised.append(str(blame(k, f"{repeated}. {dropped}.")))
        order = np.delete(order, again if repeats == "last" else again + 1)
    return order, [warn(message) for message in raised]


def build_network(
    text: Text,
    f: Real,
    matrix: Complex,
    z0: ArrayLike,
    *,
    kind: str = "s",
    blame: Blame,
    options: ReadOptions,
    details: Mapping[str, Any],
) -> Network:
    """Return the network of (F, N, N) parameters of the given kind. `details` are further arguments of `Network`."""
    order, raised = rising_order(f, matrix, blame, options.repeats)
    z0 = np.asarray(z0)[order] if np.ndim(z0) == 2 and len(np.asarray(z0)) == len(f) else z0
    details = {**details, "name": PurePath(text.path).name, "warnings": [*details.get("warnings", ()), *raised]}
    build = Network if kind == "s" else getattr(Network, f"from_{kind}")
    try:
        with np.errstate(all="ignore"):
            return build(f[order], matrix[order], z0, **details)
    except NetworkError as error:
        raise FormatError(f"{text.where}: {error}") from None


@np.errstate(all="ignore")
def denormalize(matrix: Complex, kind: str, z0: ArrayLike) -> Complex:
    """Return Z, Y, H or G in ohms and siemens, from values in which V is divided by √z0 and I is multiplied by it."""
    ports = matrix.shape[1]
    gives_voltage = np.array({"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind])
    scale = np.asarray(z0, dtype=complex) ** (gives_voltage / 2)
    return matrix * (scale[..., :, None] * scale[..., None, :])
