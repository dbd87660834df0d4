"""Calibration methods, one a module."""

import importlib

from vnakit.calibration.problem import Method
from vnakit.errors import CalibrationError, suggest

NAMES = ("sol", "solt", "solr", "trl", "multiline-trl", "lrm", "lrrm", "sixteen-term", "one-path", "response")
# What other makers call them.
_ALIASES = {"osl": "sol", "osm": "sol", "tosm": "solt", "uosm": "solr", "multiline": "multiline-trl", "trm": "lrm"}
_ALIASES |= {"16-term": "sixteen-term", "unknown-thru": "solr"}


def find_method(name: str) -> Method:
    name = _ALIASES.get(name, name)
    if name not in NAMES:
        raise CalibrationError(f"{name!r} is not a calibration method. {suggest(name, NAMES)}")
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
