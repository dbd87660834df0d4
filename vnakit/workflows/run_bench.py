"""The hands and the instrument of a run: having things connected, and sweeping in spite of faults."""

from __future__ import annotations

import dataclasses
import inspect
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.raw import RawSweep
from vnakit.archive import codec
from vnakit.archive.provenance import as_text
from vnakit.errors import InstrumentError, VnakitError
from vnakit.formats.dispatch import read
from vnakit.network.network import Network
from vnakit.workflows.operators import wait_for_enter
from vnakit.workflows.plan import CheckStandard, Dut, Plan, Simulated, devices
from vnakit.workflows.recipe_file import located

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
        if vna.simulator is not None and operator is None:
            _require_all_simulated(plan)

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


def _require_all_simulated(plan: Plan) -> None:
    """Otherwise whatever was connected last would be measured under the next name."""
    subjects: list[Dut | CheckStandard] = [*devices(plan), *([plan.check] if plan.check else [])]
    lacking = [subject.name for subject in subjects if subject.simulate is None]
    if 0 < len(lacking) < len(subjects):
        raise VnakitError(
            f"The simulator has nothing to connect for {lacking[0]!r}, and would measure another device under that "
            "name. Give `simulate` for every DUT and the check standard, or for none."
        )


def _ask(placement: Placement) -> None:
    try:
        wait_for_enter(f"[{placement.step}/{placement.steps}] {placement}")
    except InstrumentError:
        raise InstrumentError(
            "Nobody answered the prompt. Run this at a terminal, or give --hook (operator=)."
        ) from None


def _call(operator: RunOperator, placement: Placement) -> Mapping[str, Any]:
    """A hook is never retried: after it fails, nobody knows where the probes are."""
    failed = f"The hook failed at {placement.name!r}, so that was not measured"
    try:
        answer = operator(placement)
    except (Exception, SystemExit) as error:
        raise VnakitError(f"{failed}. It raised {error!r}.") from error
    if answer is False or answer is np.False_:
        raise VnakitError(f"{failed}. It returned False.")
    if inspect.isawaitable(answer) or inspect.isgenerator(answer) or inspect.isasyncgen(answer):
        if inspect.iscoroutine(answer):
            answer.close()
        raise VnakitError(f"{failed}. It returned before doing its work: write it without `async` and `yield`.")
    if not isinstance(answer, Mapping):
        return {}
    if shared := [key for key in answer if key in placement.metadata]:
        raise VnakitError(f"{failed}. It returned the key {shared[0]!r}, which the plan has too: rename one.")
    with located(failed):
        codec.encode({"metadata": answer})
    return answer
