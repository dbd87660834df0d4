"""The errors and the warning that vnakit raises."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_OWN_PACKAGES = ("vnakit", "vnakit_drivers", "sim_instrument")


class VnakitError(Exception):
    """Base of every error that vnakit raises. The message names the cause and the remedy."""


class NetworkError(VnakitError, ValueError):
    """Data or arguments that describe no network, or an operation that has no result."""


class FormatError(VnakitError):
    """A file that cannot be read or written."""


class CalibrationError(VnakitError):
    """Standards, a kit or a measurement that cannot give a right correction."""


class InstrumentError(VnakitError):
    """An analyser that cannot be reached, or cannot do what was asked."""


class ArchiveError(VnakitError):
    """An archive that cannot be opened, read or added to."""


class VnakitWarning(UserWarning):
    """A result was computed, but there is reason to doubt it."""


def warn(message: str) -> str:
    """Raise a `VnakitWarning` at the user's own line, and return the message to record with the result."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, VnakitWarning, stacklevel=level)
    return message


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to a mistyped one, or lists them."""
    by_lower_case = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(str(word).lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    names = list(by_lower_case.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}" if names else "There are none."
