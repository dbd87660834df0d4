"""Reading a whole archive to find damage."""

from collections.abc import Callable

from vnakit.archive import codec, layout, parts
from vnakit.archive.entry import Entry
from vnakit.archive.parts import Part
from vnakit.archive.shared import Shared
from vnakit.archive.store import Damaged, Store

_FOLDERS = (layout.KITS, layout.FIXTURES, layout.CALIBRATIONS, layout.CALIBRATION_NAMES, layout.ENTRIES)


def find_damage(store: Store, shared: Shared, progress: Callable[[int, int], None] | None) -> list[str]:
    paths, found = [], []
    for folder in _FOLDERS:
        try:
            with store.reading() as root:
                paths += [f"/{folder}/{link}" for link in parts.links_in_order(parts.find(root, folder))]
        except Damaged as error:
            found.append(f"/{folder}: {error.__cause__}")
    for done, path in enumerate(paths, 1):
        try:
            with store.reading() as root:
                _verify(root, store, shared, path)
        except Damaged as error:
            found.append(f"{path}: {error.__cause__}")
        if progress:
            progress(done, len(paths))
    return found


def _verify(root: parts.Group, store: Store, shared: Shared, path: str) -> None:
    value = Part(root, path).load()
    folder = path.split("/")[1]
    pointed_to = []
    if folder == layout.ENTRIES:
        Entry(store, shared, codec.unescape(path.split("/")[2]))
        for child in ("raw", "reverse") if value["has_reverse"] else ("raw",):
            Part(root, f"{path}/{child}").load()
        for version in range(1, len(parts.find(root, f"{path}/results")) + 1):
            result = Part(root, f"{path}/results/{version}").load()
            pointed_to += [result[key] for key in ("calibration", "left", "right")]
    elif folder == layout.CALIBRATION_NAMES:
        pointed_to = [value["calibration"]]
    else:
        pointed_to = [path, value.get("kit") if folder == layout.CALIBRATIONS else None]
    for target in filter(None, pointed_to):
        shared.describe(target)
