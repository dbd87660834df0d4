"""Segment tables that are written one field at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from .benchtop import Benchtop

Row = Mapping[str, object]


@dataclass(frozen=True)
class SegmentTable:
    """How a family spells its table.

    Attributes:
        node: The header that a segment's number is added to.
        clear: The command that empties the table, or leaves one segment in it.
        add: The command that appends a segment, with {} for its number.
    """

    node: str
    clear: str
    add: str

    def count(self, driver: Benchtop) -> int:
        return int(driver.link.query_number(f"{self.node}:COUN?"))

    def replace(self, driver: Benchtop, rows: Sequence[Row], others: Sequence[str] = ()) -> None:
        """Write `rows`, such as {"FREQ:STAR": 1e9}, until closing. `others` are further fields to put back then."""
        if "segments" not in driver.journal:
            saved = [
                {field: driver.link.query(f"{self.node}{number}:{field}?") for field in [*rows[0], *others]}
                for number in range(1, self.count(driver) + 1)
            ]
            driver.journal.note("segments", partial(self._write, driver, saved), of_calibration=True)
        self._write(driver, rows)

    def _write(self, driver: Benchtop, rows: Sequence[Row]) -> None:
        driver.commands([f"{driver.sweep_type} LIN", self.clear])
        left = self.count(driver)
        for number, row in enumerate(rows, 1):
            if number > left:
                driver.command(self.add.format(number))
            driver.commands(f"{self.node}{number}:{field} {value}" for field, value in row.items())
