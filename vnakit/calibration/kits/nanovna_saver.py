"""NanoVNA-Saver's .cal files, which hold the raw readings of the standards: neither a kit nor error terms."""

import os
from pathlib import Path

import numpy as np

from vnakit.calibration.kits.checking import located
from vnakit.errors import FormatError, warn
from vnakit.files import atomic_write, read_text
from vnakit.network.arrays import matrices
from vnakit.network.network import Network

_ONE_PORT = ("short", "open", "load")
# By the number of columns, because headers often name more than the rows hold.
_LAYOUTS = {
    7: _ONE_PORT,
    11: (*_ONE_PORT, "thru", "isolation"),
    13: (*_ONE_PORT, "thru", "thru reflection", "isolation"),
}
_RECIPE_HEAD = """\
# Raw readings from NanoVNA-Saver. Its file does not say which standards were used, so they count as ideal.
# To define them, add a line such as: kit = "my-kit.toml"
"""


def read_raw_standards(path: str | os.PathLike[str]) -> dict[str, Network]:
    """Return the raw ratios by kind: short, open and load, and any thru and isolation, with S12 = S22 = 0."""
    text = read_text(path)
    notes = [line.strip()[1:].strip() for line in text.split("\n") if line.lstrip().startswith("!")]
    with located(os.fspath(path)):
        numbers = np.array(_rows(text))
        f, pairs = numbers[:, 0], np.ascontiguousarray(numbers[:, 1:]).view(complex)
        readings = dict(zip(_LAYOUTS[numbers.shape[1]], pairs.T, strict=True))
        raw = {kind: Network(f, readings[kind], name=kind, comments=notes) for kind in _ONE_PORT}
        if "thru" not in readings:
            return raw
        assumed = []
        if "thru reflection" not in readings:
            problem = "has no reflection of the thru, so port 2 is taken to be as well matched as the load"
            assumed.append(warn(f"{path} {problem}. Calibrate again with a newer NanoVNA-Saver to correct its match."))
        thru = matrices([[readings.get("thru reflection", readings["load"]), 0], [readings["thru"], 0]])
        isolation = matrices([[readings["load"], 0], [readings["isolation"], 0]])
        raw["thru"] = Network(f, thru, name="thru", comments=notes + assumed, warnings=assumed)
        raw["isolation"] = Network(f, isolation, name="isolation", comments=notes)
    return raw


def _rows(text: str) -> list[list[float]]:
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.split()
        if not cells or cells[0][0] in "#!":
            continue
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError:
            raise FormatError(f"Line {number} must be numbers parted by spaces, not {line.strip()[:60]!r}.") from None
        if len(cells) not in _LAYOUTS or len(cells) != len(rows[0]):
            expected = len(rows[0]) if len(rows) > 1 else "7, 11 or 13"
            raise FormatError(f"Line {number} has {len(cells)} numbers, not {expected}. The file may be cut off.")
    if not rows:
        raise FormatError("It holds no readings. Save the calibration from NanoVNA-Saver again.")
    return rows


def file_names(raw: dict[str, Network]) -> dict[str, str]:
    """Return the name of each file that `write_recipe_folder` writes, by kind, and of the "recipe"."""
    return {kind: f"{kind}.s{network.nports}p" for kind, network in raw.items()} | {"recipe": "recipe.toml"}


def write_recipe_folder(raw: dict[str, Network], folder: Path) -> Path:
    """Write the raw standards as Touchstone files beside a recipe that uses them, and return the recipe's path."""
    from vnakit.formats.dispatch import write

    names = file_names(raw)
    folder.mkdir(parents=True, exist_ok=True)
    recipe = _RECIPE_HEAD + f'method = "{"one-path" if "thru" in raw else "sol"}"\n'
    for kind, network in raw.items():
        write(network, folder / names[kind])
        port = "port = 1\n" if network.nports == 1 else ""
        recipe += f'\n[[standard]]\nkind = "{kind}"\n{port}raw = "{names[kind]}"\n'
    with atomic_write(folder / names["recipe"]) as file:
        file.write(recipe.encode())
    return folder / names["recipe"]
