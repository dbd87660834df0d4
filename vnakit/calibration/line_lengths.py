"""Choosing the lines of a TRL kit."""

import math
from dataclasses import dataclass

import numpy as np

from vnakit.calibration.methods.pencil import conditioning
from vnakit.errors import CalibrationError
from vnakit.units import SPEED_OF_LIGHT, format_frequency, format_quantity


@dataclass(frozen=True)
class LinePlan:
    """Lines for a band, from the shortest to the longest.

    Attributes:
        lengths: How much longer than the thru each line is, in metres.
        bands: The frequencies that each covers alone, in plain TRL.
        margin: The least distance, in degrees, from 0 and 180 within those bands.
        conditioning: The worst over the whole band, when all are used together in multiline TRL. 1 is good.
    """

    lengths: tuple[float, ...]
    bands: tuple[tuple[float, float], ...]
    margin: float
    conditioning: float

    def __str__(self) -> str:
        lines = [
            f"thru + {format_quantity(length, 'm', 4)}: {format_frequency(low, 4)} to {format_frequency(high, 4)}"
            for length, (low, high) in zip(self.lengths, self.bands, strict=True)
        ]
        return "\n".join(
            [*lines, f"Phase margin {self.margin:.1f} degrees; worst conditioning {self.conditioning:.2f}"]
        )


def propose_lines(
    start: float, stop: float, *, eps_eff: float = 1.0, cutoff: float = 0.0, count: int | None = None
) -> LinePlan:
    """Propose line lengths for TRL or multiline TRL from `start` to `stop` hertz.

    The band is cut into equal ratios of phase constant, and each line is a quarter wave in the middle of its part.

    Args:
        cutoff: Of a waveguide, in hertz.
        count: How many lines. By default the fewest that keep 20 degrees from 0 and 180, a ratio of 8 for each.
    """
    if not (0 <= cutoff < start <= stop < math.inf and eps_eff > 0 and (count is None or 1 <= count <= 100)):
        raise CalibrationError("Lines need 0 <= cutoff < start <= stop, eps_eff above 0, and a count from 1 to 100.")
    per_hertz = 2 * math.pi * math.sqrt(eps_eff) / SPEED_OF_LIGHT
    low, high = (per_hertz * math.sqrt(f**2 - cutoff**2) for f in (start, stop))
    count = count or max(1, math.ceil(math.log(high / low, 8) - 1e-9))
    edges = np.geomspace(high, low, count + 1)
    lengths = np.pi / (edges[:-1] + edges[1:])
    frequencies = np.hypot(edges / per_hertz, cutoff).tolist()
    transmission = np.exp(-1j * np.outer([0, *lengths], np.geomspace(low, high, 4001)))
    return LinePlan(
        lengths=tuple(lengths.tolist()),
        bands=tuple(zip(frequencies[1:], frequencies[:-1], strict=True)),
        margin=math.degrees(low * lengths[-1]),
        conditioning=float(conditioning(transmission).max()),
    )
