"""Tick labels for data in SI units."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import XAxis
from matplotlib.ticker import Formatter, Locator, MaxNLocator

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


class SpacedTicks(Locator):
    """As many round ticks on a horizontal axis as their labels have room for."""

    def __init__(self, axis: XAxis, labels: Formatter) -> None:
        self._axis, self._labels = axis, labels

    def __call__(self) -> Sequence[float]:
        low, high = self._axis.get_view_interval()
        # get_tick_space counts in units of three font sizes, and a digit is about 0.64 of one wide.
        room = self._axis.get_tick_space() * 3 / 0.64
        for intervals in range(9, 0, -1):
            ticks = MaxNLocator(intervals, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            needed = max(map(len, self._labels.format_ticks(list(ticks)))) + 1
            if room * abs(ticks[1] - ticks[0]) >= needed * abs(high - low):
                break
        return ticks
