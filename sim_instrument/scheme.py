"""Addresses of the form `sim://MODEL?option=value&...`."""

from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl

from sim_instrument.simulator import Simulator
from vnakit.errors import InstrumentError, suggest

_SWITCH = {"on": True, "true": True, "1": True, "": True, "off": False, "false": False, "0": False}
_OPTIONS: dict[str, tuple[Callable[[str], Any], str]] = {
    **dict.fromkeys(("ports", "seed"), (int, "a whole number")),
    **dict.fromkeys(("noise", "leakage", "ideal", "realtime", "hislip"), (_SWITCH.__getitem__, "on or off")),
    **dict.fromkeys(("drift", "repeatability"), (float, "a number")),
}


def serve(url: str) -> Simulator:
    """Start the simulator that an address describes, on a free port of the loopback interface."""
    model, _, query = url.strip().lower().removeprefix("sim://").partition("?")
    options = {}
    for name, text in parse_qsl(query.replace("+", "%2B"), keep_blank_values=True):
        if name not in _OPTIONS:
            raise InstrumentError(f"{url} has the unknown option {name!r}. {suggest(name, _OPTIONS)}")
        if name in options:
            raise InstrumentError(f"{url} gives {name} twice. Keep one.")
        convert, expected = _OPTIONS[name]
        try:
            options[name] = convert(text)
        except (KeyError, ValueError):
            raise InstrumentError(f"In {url}, {name} must be {expected}, not {text!r}.") from None
    return Simulator(model.rstrip("/") or "pna", **options)
