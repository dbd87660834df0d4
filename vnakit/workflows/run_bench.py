"""The hands and the instrument of a run: having things connected, and sweeping in spite of faults."""

from __future__ import annotations

import dataclasses
import logging
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.raw import RawSweep
from vnakit.archive.provenance import as_text
from vnakit.errors import InstrumentError, VnakitError
from vnakit.formats.dispatch import read
from vnakit.network.network import Network
from vnakit.workflows.operators import wait_for_enter
from vnakit.workflows.plan import Plan, Simulated

log = logging.getLogger("vnakit.runs")

_T = TypeVar("_T")
_LONGEST_WAIT = 60.0


@dataclass(frozen=True, eq=False)
class Placement:
    """A request to connect a DUT or the check standard. As text it is the instruction for a person.

    Attributes:
        step, steps: The DUT's place in the plan, from 1. For a check, the count of DUTs before it.
        reverse: It is to be turned round, for a one-path calibration.
    """

    name: str
    metadata: Mapping[str, Any]
    step: int
    steps: int
    is_check: bool = False
    reverse: bool = False

    def __str__(self) -> str:
        what = f"the check standard {self.name}" if self.is_check else self.name
        details = f" ({as_text(self.metadata)[1:-1]})" if self.metadata else ""
        return as_text(f"Turn {what} round" if self.reverse else f"Connect {what}{details}")


# Returns once the connection is made, with further metadata if it has any. To stop, it raises or returns False.
RunOperator = Callable[[Placement], object]


def retried(action: Callable[[], _T], subject: str, retries: int, wait: float, faults: list[str]) -> _T:
    """Call until no instrument fault comes. After one, a driver reconnects and applies its settings by itself."""
    for attempt in range(1, retries + 1):
        try:
            return action()
        except InstrumentError as error:
            faults.append(str(error))
            log.warning("%s: %s Retry %d of %d in %g s.", as_text(subject), error, attempt, retries, wait)
        time.sleep(wait)
        wait = max(wait, min(2 * wait, _LONGEST_WAIT))
    try:
        return action()
    except InstrumentError as error:
        raise InstrumentError(
            f"{subject}: {error}" + f" Gave up after {retries + 1} attempts." * bool(retries)
        ) from error


class Bench:
    """Keeps the faults that were retried until they are stored with a sweep."""

    def __init__(self, plan: Plan, vna: Analyzer, operator: RunOperator | None, doubts: tuple[str, ...]) -> None:
        self._plan, self._vna, self._operator, self._doubts = plan, vna, operator, doubts
        self._faults: list[str] = []

    def place(self, placement: Placement, simulate: Simulated, ports: Any) -> Mapping[str, Any]:
        """Have something connected, and return the metadata that the operator adds."""
        simulator = self._vna.simulator
        if simulator is not None and simulate is not None:
            network = simulate if isinstance(simulate, Network) else read(simulate)
            network = network.flip() if placement.reverse else network
            self._retried(lambda: simulator.attach(network, ports[: network.nports]), placement.name)
        if self._operator is not None:
            return _call(self._operator, placement)
        if simulator is None and self._plan.prompt:
            _ask(placement)
        return {}

    def sweep(self, subject: str) -> RawSweep:
        raw = self._retried(self._vna.acquire, subject)
        return dataclasses.replace(raw, warnings=(*raw.warnings, *self._doubts)) if self._doubts else raw

    def take_faults(self) -> list[str]:
        faults, self._faults = self._faults, []
        return faults

    def _retried(self, action: Callable[[], _T], subject: str) -> _T:
        return retried(action, subject, self._plan.retries, self._plan.retry_wait, self._faults)


def _ask(placement: Placement) -> None:
    if sys.stdin is not None and sys.stdin.isatty():
        _forget_typing()
    try:
        wait_for_enter(f"[{placement.step}/{placement.steps}] {placement}")
    except InstrumentError:
        raise InstrumentError(
            "Nobody answered the prompt. Run this at a terminal, or give --hook (operator=)."
        ) from None


def _forget_typing() -> None:
    """Enter pressed twice must not have one DUT measured under the name of the next."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(OSError, termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _call(operator: RunOperator, placement: Placement) -> Mapping[str, Any]:
    """A hook is never retried: after it fails, nobody knows where the probes are."""
    failed = f"The hook failed at {placement.name!r}, so that was not measured"
    try:
        answer = operator(placement)
    except (Exception, SystemExit) as error:
        raise VnakitError(f"{failed}. It raised {error!r}.") from error
    if answer is False:
        raise VnakitError(f"{failed}. It returned False.")
    if not isinstance(answer, Mapping):
        return {}
    if shared := [key for key in answer if key in placement.metadata]:
        raise VnakitError(f"{failed}. It returned the key {shared[0]!r}, which the plan has too: rename one.")
    return answer
