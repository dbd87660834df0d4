"""The base of SCPI drivers: commands that are checked, and settings that are put back."""

import re
from collections.abc import Iterable
from functools import partial

from vnakit.acquisition.raw import Identity
from vnakit.errors import InstrumentError

from .base import Driver, log
from .link import ScpiLink
from .readback import POWER_TOLERANCE, refuse_raised_power
from .remote_simulator import RemoteSimulator

_NO_ERROR = re.compile(r"\+?0\s*(,|$)|\"?no error", re.IGNORECASE)
_NOT_IN_THIS_MODEL = re.compile(r"-1\d\d\b|-241\b|[^-]*(header|syntax|command error)", re.IGNORECASE)
_LONGEST_QUEUE = 200


def quoted(text: str) -> str:
    """Return text as a SCPI string."""
    return "'" + text.replace("'", "''") + "'"


def unquoted(reply: str) -> str:
    if len(reply) > 1 and reply[0] == reply[-1] and reply[0] in "'\"":
        return reply[1:-1].replace(2 * reply[0], reply[0])
    return reply


class ScpiDriver(Driver):
    """A driver whose instrument speaks SCPI.

    Attributes:
        watched: Queries whose replies must not change between `apply` and a sweep. `set` adds to them.
    """

    def __init__(self, link: ScpiLink, identity: Identity) -> None:
        super().__init__(link, identity)
        self.link = link
        self.watched: dict[str, None] = {}
        self._absent: list[str] = []
        link.explain = self.errors
        if identity.serial.startswith("SIM"):
            self.simulator = RemoteSimulator(link)

    def errors(self) -> list[str]:
        """Empty the instrument's error queue, and return what it held."""
        found: list[str] = []
        while len(found) < _LONGEST_QUEUE and not _NO_ERROR.match(reply := self.link.query("SYST:ERR?")):
            found.append(reply)
        return found

    def discard_errors(self) -> None:
        """Empty the queue of errors that are not ours."""
        for error in self.errors():
            log.info("%s: earlier error: %s", self.address, error)

    def check(self, what: str) -> None:
        """Raise the errors in the queue, as the outcome of `what`."""
        if errors := self.errors():
            raise self._refusal(what, errors)

    def command(self, message: str, data: bytes = b"") -> None:
        """Send a command, and raise the instrument's error if it is refused."""
        self.link.write(message, data)
        self.check(repr(message))

    def commands(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.command(message)

    def remember(self, header: str, *, of_calibration: bool = False) -> None:
        """Note a setting's present value in the journal."""
        if header not in self.journal:
            restore = partial(self.command, f"{header} {self.link.query(header + '?')}")
            self.journal.note(header, restore, of_calibration=of_calibration)

    def set(self, header: str, value: object, *, of_calibration: bool = False) -> None:
        """Change a setting until the analyser is closed."""
        self.remember(header, of_calibration=of_calibration)
        self.command(f"{header} {value}")
        self.watched[f"{header}?"] = None

    def query_if_present(self, query: str) -> str | None:
        """Return the reply to a query that not every model has, without waiting out a timeout if it has not."""
        if query in self._absent:
            return None
        _, answered, reply = self.link.query(f"*STB?;:{query}").partition(";")
        errors = self.errors()
        if not all(map(_NOT_IN_THIS_MODEL.match, errors)):
            raise self._refusal(repr(query), errors)
        if answered:
            return reply.strip()
        if not errors:
            raise self.link.garbled(query, "neither a value nor an error")
        self._absent.append(query)
        return None

    def set_if_present(self, header: str, value: object, *, of_calibration: bool = False) -> None:
        if header in self.journal or self.query_if_present(f"{header}?") is not None:
            self.set(header, value, of_calibration=of_calibration)

    def set_span(self, span: dict[str, object], *, first: Iterable[str] = ()) -> None:
        """Set the start, stop and points. All are noted before any changes, since one can push another.

        Args:
            first: Commands to send before they are put back.
        """
        if "span" not in self.journal:
            restore = [*first, *(f"{header} {self.link.query(header + '?')}" for header in span)]
            self.journal.note("span", partial(self.commands, restore), of_calibration=True)
        self.commands(f"{header} {value}" for header, value in span.items())
        self.watched.update(dict.fromkeys(f"{header}?" for header in span))

    def set_power(self, headers: Iterable[str], power: float | None) -> float | None:
        """Set the power under each header, unless it is None. Return the level, if all have the same."""
        levels = []
        for header in headers:
            if power is not None:
                if header not in self.journal:
                    restore = partial(self._lower_power, header, self.link.query_number(f"{header}?"))
                    self.journal.note(header, restore, of_calibration=True)
                self.command(f"{header} {power:.12g}")
            self.watched[f"{header}?"] = None
            levels.append(self.link.query_number(f"{header}?"))
        refuse_raised_power(power, max(levels), self.identity.model)
        return levels[0] if min(levels) == max(levels) else None

    def _lower_power(self, header: str, original: float) -> None:
        """The DUT is still connected at the end, so a higher level than it was given is not put back."""
        present = self.link.query_number(f"{header}?")
        if original <= present + POWER_TOLERANCE:
            self.command(f"{header} {original:.12g}")
        else:
            log.info("%s: leaving the power at %g dBm, below the %g dBm that it had", self.address, present, original)

    def _refusal(self, what: str, errors: list[str]) -> InstrumentError:
        return InstrumentError(
            f"The {self.identity.model} refused {what}: {'; '.join(errors[:5])}. "
            "Check that the settings suit the instrument and its present mode."
        )
