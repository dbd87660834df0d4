"""The wait for a sweep: a deadline, and progress on the way."""

import time
from collections.abc import Iterator

from vnakit.acquisition.analyzer import Progress
from vnakit.errors import InstrumentError

_TICK = 0.2  # seconds between progress reports, and the longest that Ctrl-C goes unnoticed
_MARGIN = 3.0  # band changes, retrace and other channels are not in an estimate


class Wait:
    """The time that the sweeps of one acquisition may take.

    Args:
        estimate: Seconds that one sweep should take.
        slack: Seconds that each sweep may take on top of a multiple of the estimate.
        timeout: Seconds for all the sweeps, in place of that allowance.
    """

    def __init__(
        self, sweeps: int, estimate: float, slack: float, timeout: float | None, progress: Progress | None
    ) -> None:
        self._sweeps = sweeps
        self._estimate = max(estimate, 1e-6)
        self._allowed = slack + _MARGIN * estimate if timeout is None else timeout
        self._renews = timeout is None
        self._progress = progress or (lambda done, total: None)
        self._done = 0
        self._started = time.monotonic()
        self._deadline = self._started + self._allowed
        self._progress(0, sweeps)

    def ticks(self) -> Iterator[float]:
        """Yield how long to wait before looking again, until the time is up. Stop iterating once the sweep is done."""
        while True:
            yield min(_TICK, max(self._deadline - time.monotonic(), 1e-3))
            now = time.monotonic()
            if now >= self._deadline:
                raise InstrumentError(
                    f"The sweep did not finish in {self._allowed:.3g} s. Check that the instrument is not waiting for "
                    "a trigger or showing a dialogue, or give acquire() a longer timeout."
                )
            self._progress(self._done + min((now - self._started) / self._estimate, 0.99), self._sweeps)

    def finish_sweep(self) -> None:
        self._done += 1
        self._progress(self._done, self._sweeps)
        self._started = time.monotonic()
        if self._renews:
            self._deadline = self._started + self._allowed
