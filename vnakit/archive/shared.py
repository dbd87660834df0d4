"""Calibrations, kits and fixtures: stored once, under their checksums, however many results point to them."""

from __future__ import annotations

import itertools
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

from vnakit.archive import codec, layout, parts
from vnakit.archive.parts import Damage, Group, Part, Writer
from vnakit.archive.store import Store
from vnakit.errors import ArchiveError, suggest
from vnakit.network.network import Network

if TYPE_CHECKING:
    from vnakit.calibration.calibration import Calibration

_ID_DIGITS = 16
_REMEMBERED = 8
_CALIBRATION_UNITS = {"f": "Hz", "z0": "ohm", "details/gamma": "1/m"}


class Item(NamedTuple):
    """A shared value and its place. `encoded` is None if it was read from there."""

    value: Any
    path: str
    encoded: codec.Encoded | None = None
    needs: tuple[Item, ...] = ()


def _item(value: object, folder: str, encoded: codec.Encoded, needs: tuple[Item, ...] = ()) -> Item:
    return Item(value, f"/{folder}/{encoded.sha256[:_ID_DIGITS]}", encoded, needs)


class Shared:
    """Remembers the last few values, which are immutable, so that a run encodes or loads its calibration once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._recent: deque[Item] = deque(maxlen=_REMEMBERED)

    def prepare(self, value: Calibration | Network) -> Item:
        """Encode a calibration or a fixture, and say where it belongs."""
        for item in tuple(self._recent):
            if item.value is value:
                return item
        if isinstance(value, Network):
            item = _item(value, layout.FIXTURES, codec.encode(value))
        else:
            record = dict(value.to_record())
            needs: tuple[Item, ...] = ()
            if record.get("kit") is not None:
                needs = (_item(None, layout.KITS, codec.encode({"toml": record["kit"]})),)
                record["kit"] = needs[0].path
            item = _item(value, layout.CALIBRATIONS, codec.encode(record, units=_CALIBRATION_UNITS), needs)
        self._recent.append(item)
        return item

    def put(self, root: Group, item: Item) -> bool:
        """Store an item, and return whether it was new."""
        _, folder, link = item.path.split("/")
        group = parts.find(root, folder)
        if item.encoded is None or parts.exists(group, link):
            return False
        for needed in item.needs:
            self.put(root, needed)
        Writer().write(group, link, item.encoded)
        return True

    def put_calibration(
        self,
        root: Group,
        item: Item,
        name: str | None = None,
        *,
        latest: bool | None = None,
        solved_from: str | None = None,
    ) -> str:
        """Store a calibration and return its name. Unless `latest` says, it becomes the latest if it is new."""
        names = parts.find(root, layout.CALIBRATION_NAMES)
        is_new = self.put(root, item)
        group = parts.find(root, item.path)
        if name is None and is_new:
            free = (f"cal{number}" for number in itertools.count(len(names) + 1))
            name = next(candidate for candidate in free if not parts.exists(names, candidate))
        elif name is None:
            name = codec.unescape(parts.read_text(group, "name").decode())
        link = codec.escape(name)
        if not parts.exists(names, link):
            about = {"name": name, "calibration": item.path, "solved_from": solved_from}
            Writer().write(names, link, codec.encode({**about, "time": layout.now(), "software": layout.SOFTWARE}))
        elif self._about(root, link)["calibration"] != item.path:
            raise ArchiveError(f"{self._store.name} already has another calibration named {name!r}. Choose a new name.")
        if is_new:
            parts.write_text(group, "name", link)
        if is_new if latest is None else latest:
            parts.write_text(names, "latest", link)
        return name

    def names(self) -> list[str]:
        with self._store.reading() as root:
            return list(map(codec.unescape, parts.links_in_order(parts.find(root, layout.CALIBRATION_NAMES))))

    def about(self, name: str | None) -> dict[str, str]:
        """Return the record of a calibration's name, or of the latest. Its item "calibration" is the path."""
        with self._store.reading() as root:
            names = parts.find(root, layout.CALIBRATION_NAMES)
            if not len(names):
                raise ArchiveError(
                    f"{self._store.name} holds no calibration. Store one with `vnakit calibrate` or add_calibration."
                )
            link = parts.read_text(names, "latest").decode() if name is None else codec.escape(str(name))
            if name is not None and not parts.exists(names, link):
                raise ArchiveError(f"{self._store.name} has no calibration {name!r}. {suggest(name, self.names())}")
            return self._about(root, link)

    def describe(self, path: str) -> Part:
        with self._store.reading() as root:
            part = Part(root, path)
            if not path.endswith(f"/{part.sha256[:_ID_DIGITS]}"):
                raise Damage(f"{path} does not hold what its name says")
            return part

    def kit_text(self, calibration: str) -> str | None:
        """Return the kit, as TOML, of the calibration at a path."""
        with self._store.reading():
            path = self.describe(calibration).tree.get("kit")
            return None if path is None else self.describe(path).tree["toml"]

    def load(self, path: str) -> Any:
        """Return the calibration or the fixture at a path."""
        for item in tuple(self._recent):
            if item.path == path:
                return item.value
        with self._store.reading():
            value = self.describe(path).load()
            if not isinstance(value, Network):
                value["kit"] = self.kit_text(path)
        if not isinstance(value, Network):
            from vnakit.calibration.calibration import Calibration

            value = Calibration.from_record(value)
        self._recent.append(Item(value, path))
        return value

    @staticmethod
    def _about(root: Group, link: str) -> dict[str, str]:
        return Part(root, f"/{layout.CALIBRATION_NAMES}/{link}").tree
