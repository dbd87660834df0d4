"""Tick labels for data in SI units."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import Formatter

from vnakit.units import format_quantity


class PrefixedTicks(Formatter):
    """Labels such as "2.4501 GHz", with enough digits to tell neighbours apart in a narrow sweep."""

    def __init__(self, unit: str) -> None:
        self._unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_quantity(x, self._unit, 9)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        step = abs(np.diff(values)).min(initial=math.inf)
        # A tick meant for zero can miss it by rounding.
        exact = [0.0 if abs(value) < 1e-6 * step < math.inf else value for value in values]
        return [self.fix_minus(format_quantity(value, self._unit, 13)) for value in exact]
