"""Parts: HDF5 groups that each hold one encoded value. Nothing here leaves the file, whatever the file says.

h5py's low-level calls are used because its high-level ones follow links, and cost several times as much.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from h5py import h5, h5a, h5d, h5g, h5l, h5o, h5p, h5s, h5t, h5z
from numpy.typing import NDArray

from vnakit.archive import codec

Group = Any  # an h5py.h5g.GroupID

# A small array lives in its object header, which HDF5 checksums. A larger one is chunked, with Fletcher-32.
_COMPACT_BYTES = 8192
_CHUNK_BYTES = 1 << 20
_BUILT_IN_FILTERS = (h5z.FILTER_FLETCHER32, h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE)


class Damage(Exception):
    """The file does not hold what was written. The store adds the file's name and the remedy."""


def exists(group: Group, link: str) -> bool:
    return bool(group.links.exists(link.encode()))


def find(group: Group, path: str, kind: type = h5g.GroupID) -> Any:
    """Open the object at a path, through hard links only."""
    found = group
    for link in path.strip("/").split("/"):
        if not isinstance(found, h5g.GroupID) or not exists(found, link):
            raise Damage(f"{path} is missing")
        if found.links.get_info(link.encode()).type != h5l.TYPE_HARD:
            raise Damage(f"{path} is a link to somewhere else, which vnakit does not follow")
        found = h5o.open(found, link.encode())
    if not isinstance(found, kind):
        raise Damage(f"{path} is the wrong kind of object")
    return found


def links_in_order(group: Group) -> list[str]:
    """Return the names in a group made with `ordered=True`, oldest first."""
    links: list[bytes] = []
    group.links.iterate(links.append, idx_type=h5.INDEX_CRT_ORDER)
    return [link.decode() for link in links]


def create_group(parent: Group, link: str, *, ordered: bool = False) -> Group:
    properties = h5p.create(h5p.GROUP_CREATE)
    properties.set_obj_track_times(False)
    if ordered:
        properties.set_link_creation_order(h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED)
    return h5g.create(parent, link.encode(), lcpl=_link_properties(), gcpl=properties)


def link(source: Group, path: str, target: Group, name: str) -> None:
    """Give the object at `path` in `source` a second name."""
    target.links.create_hard(name.encode(), source, path.encode(), lcpl=_link_properties())


def write_text(owner: Any, name: str, text: str | bytes) -> None:
    """Set an attribute. A fixed-length string sits in the checksummed header; a variable-length one would not."""
    data = text.encode() if isinstance(text, str) else text
    kind = h5t.C_S1.copy()
    kind.set_size(len(data))
    kind.set_cset(h5t.CSET_UTF8)
    kind.set_strpad(h5t.STR_NULLPAD)
    if h5a.exists(owner, name.encode()):
        h5a.delete(owner, name.encode())
    h5a.create(owner, name.encode(), kind, h5s.create(h5s.SCALAR)).write(np.array(data), mtype=kind)


def read_text(owner: Any, name: str) -> bytes:
    if not h5a.exists(owner, name.encode()):
        raise Damage(f"an attribute {name!r} is missing")
    attribute = h5a.open(owner, name.encode())
    if attribute.shape != () or attribute.dtype.kind not in "SO":
        raise Damage(f"an attribute {name!r} is not text")
    text = np.empty((), attribute.dtype)
    attribute.read(text)
    return bytes(text.item())


class Writer:
    """Writes the parts of one transaction. An array that occurs twice is stored once, under two hard links."""

    def __init__(self) -> None:
        self._written: dict[object, tuple[Group, str]] = {}

    def write(self, parent: Group, name: str, value: codec.Encoded) -> Group:
        group = create_group(parent, name)
        write_text(group, "json", value.text)
        write_text(group, "sha256", value.sha256)
        for path, array in value.arrays.items():
            key = array.sha256, array.values.dtype.name, array.values.shape, array.units
            if key in self._written:
                link(*self._written[key], group, path)
            else:
                _write_array(group, path, array)
                self._written[key] = group, path
        return group


class Part:
    """A stored value whose text has been verified. Arrays are read, and verified, only by `load`."""

    def __init__(self, root: Group, path: str) -> None:
        self._group, self._path = find(root, path), path
        text = read_text(self._group, "json")
        self.sha256 = hashlib.sha256(text).hexdigest()
        if self.sha256.encode() != read_text(self._group, "sha256"):
            raise Damage(f"the description of {path} fails its checksum")
        self.tree: codec.Tree = json.loads(text)

    def load(self, key: str | None = None) -> Any:
        """Return the value, or one item of it."""
        return codec.decode(self.tree if key is None else self.tree[key], self._read_array)

    def _read_array(self, described: Mapping[str, Any]) -> NDArray[Any]:
        where = f"{self._path}/{described['dataset']}"
        dataset = find(self._group, described["dataset"], h5d.DatasetID)
        properties = dataset.get_create_plist()
        if properties.get_layout() == h5d.VIRTUAL or properties.get_external_count():
            raise Damage(f"{where} keeps its data somewhere else, which vnakit does not follow")
        if any(properties.get_filter(i)[0] not in _BUILT_IN_FILTERS for i in range(properties.get_nfilters())):
            raise Damage(f"{where} needs an HDF5 plug-in, which vnakit does not load")
        if described["dtype"] not in codec.DTYPES or list(dataset.shape) != described["shape"]:
            raise Damage(f"{where} has the wrong shape or type")
        try:
            values = np.zeros(dataset.shape, np.dtype(described["dtype"]).newbyteorder("<"))
            if values.size:
                dataset.read(h5s.ALL, h5s.ALL, _portable(values))
        except (OSError, MemoryError) as error:
            raise Damage(f"{where} fails its checksum or cannot be read") from error
        if codec.array_sha256(values) != described["sha256"]:
            raise Damage(f"{where} fails its checksum")
        return np.asarray(values, order="F")


def _link_properties() -> Any:
    properties = h5p.create(h5p.LINK_CREATE)
    properties.set_char_encoding(h5t.CSET_UTF8)
    properties.set_create_intermediate_group(True)
    return properties


def _portable(values: NDArray[Any]) -> NDArray[Any]:
    """View an array as types that HDF5 1.8 has, whatever h5py would choose."""
    if values.dtype.kind == "c":
        half = f"<f{values.itemsize // 2}"
        return values.view([("r", half), ("i", half)])
    return values.view(np.uint8) if values.dtype.kind == "b" else values


def _write_array(group: Group, path: str, array: codec.Array) -> None:
    values = _portable(codec.in_file_order(array.values))
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)
    if values.nbytes > _COMPACT_BYTES:
        chunks = math.ceil(values.nbytes / _CHUNK_BYTES)
        properties.set_chunk((math.ceil(len(values) / chunks), *values.shape[1:]))
        properties.set_fletcher32()
    elif values.size:
        properties.set_layout(h5d.COMPACT)
    kind, space = h5t.py_create(values.dtype), h5s.create_simple(values.shape)
    dataset = h5d.create(group, path.encode(), kind, space, dcpl=properties, lcpl=_link_properties())
    if values.size:
        dataset.write(h5s.ALL, h5s.ALL, values, mtype=kind)
    if array.units:
        write_text(dataset, "units", array.units)
