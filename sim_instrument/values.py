"""The kinds of value that a SCPI command takes. Each converts an argument, or raises the error that SCPI gives."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from sim_instrument.parser import Argument, ScpiError

_NUMBER = re.compile(r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:\s*+E\s*+([+-]?\d{1,5}))?\s*+([A-Z]*)")
_PREFIXES = {"": 0, "T": 12, "G": 9, "MA": 6, "K": 3, "M": -3, "U": -6, "N": -9, "P": -12, "F": -15}
_LIMITS = {"MIN": -math.inf, "MINIMUM": -math.inf, "MAX": math.inf, "MAXIMUM": math.inf}


def short_form(keyword: str) -> str:
    """Return "FREQ" for "FREQuency"."""
    return "".join(letter for letter in keyword if not letter.islower())


def word(argument: Argument) -> str:
    """Unquoted text, in upper case."""
    if argument.kind != "plain":
        raise ScpiError(-104, f"a {argument.kind} is not allowed here")
    return argument.text.upper()


def string(argument: Argument) -> str:
    if argument.kind != "string":
        raise ScpiError(-104, "expected a quoted string")
    return text(argument)


def text(argument: Argument) -> str:
    """A string whose quotes may be left out."""
    if argument.kind == "block":
        raise ScpiError(-104, "a block is not allowed here")
    if len(argument.text) > 4096:
        raise ScpiError(-223, "a string may have 4096 characters")
    return argument.text


def block(argument: Argument) -> bytes:
    if argument.kind != "block":
        raise ScpiError(-104, "expected a block")
    return argument.data


def number(argument: Argument, unit: str = "") -> float:
    """A finite number, with or without its unit."""
    match = _NUMBER.fullmatch(word(argument))
    if not match:
        raise ScpiError(-104, "expected a number")
    mantissa, exponent, suffix = match.groups()
    prefix = "MA" if suffix == "MHZ" else suffix.removesuffix(unit)
    if suffix and not (unit and suffix.endswith(unit) and prefix in _PREFIXES):
        raise ScpiError(-131, suffix)
    value = float(f"{mantissa}e{int(exponent or 0) + _PREFIXES[prefix]}")  # as text, so that 1.1 GHZ is exactly 1.1e9
    if not math.isfinite(value):
        raise ScpiError(-222)
    return value


def quantity(unit: str = "") -> Callable[[Argument], float]:
    """A number, or MIN or MAX, which come as infinities for the instrument to limit."""
    return lambda argument: _LIMITS.get(word(argument)) or number(argument, unit)


def limit(argument: Argument) -> float:
    """MIN or MAX after a query."""
    if word(argument) not in _LIMITS:
        raise ScpiError(-108)
    return _LIMITS[word(argument)]


def integer(argument: Argument) -> int:
    return round(number(argument))


def within(low: int, high: int) -> Callable[[Argument], int]:
    return lambda argument: round(between(low, high)(argument))


def integers(argument: Argument) -> list[int]:
    """A string that lists numbers, such as "1,2"."""
    items = string(argument).replace(",", " ").split()
    if not items or not all(re.fullmatch(r"\+?[0-9]{1,6}", item) for item in items):
        raise ScpiError(-224, 'expected a list such as "1,2"')
    return [int(item) for item in items]


def switch(argument: Argument) -> bool:
    given = word(argument)
    if given.isalpha() and given not in ("ON", "OFF"):
        raise ScpiError(-224, "expected ON, OFF, 1 or 0")
    return given == "ON" or (given != "OFF" and integer(argument) != 0)


def choice(keywords: str) -> Callable[[Argument], str]:
    """One of the keywords, which spaces separate. It comes in its short form."""
    forms = {form: short_form(key) for key in keywords.split() for form in (key.upper(), short_form(key))}

    def convert(argument: Argument) -> str:
        if (given := word(argument)) not in forms:
            raise ScpiError(-224, f"expected one of {keywords}")
        return forms[given]

    return convert


def between(low: float, high: float, unit: str = "") -> Callable[[Argument], float]:
    def convert(argument: Argument) -> float:
        if not low <= (value := number(argument, unit)) <= high:
            raise ScpiError(-222, f"expected {low:g} to {high:g}")
        return value

    return convert


hertz, dbm, seconds, count = quantity("HZ"), quantity("DBM"), quantity("S"), quantity()
delay, frequency, slope = between(-10, 10, "S"), between(1, 1e12, "HZ"), between(-2, 2)
