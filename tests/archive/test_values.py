"""What goes into an archive comes out the same."""

import dataclasses
import gc
import json
import os
import tracemalloc
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import h5py
import numpy as np
import pytest
from archive_helpers import IDENTITY, F, dut, measure
from hypothesis import given
from hypothesis import strategies as st

import vnakit as vk
from helpers import random_complex, random_network
from vnakit.archive import codec, journal, overlay, parts
from vnakit.network.noise import Noise

NAMES = [
    *("b", "a", "A", "a/b", "/", ".", "..", "%", "%2F", "a%2Fb", " ", "é", "e\u0301", "晶圆 7 📡", "a\0b", "a\nb"),
    *("\udc80", "<b>", "=1+1", "results", "長" * 1000, "\udc80" * 1000),
]

scalars = st.one_of(
    *(st.none(), st.booleans(), st.integers(), st.floats(), st.complex_numbers(), st.text(), st.binary()),
    *(st.datetimes(timezones=st.sampled_from([None, UTC])).map(lambda time: time.replace(fold=0)), st.dates()),
)
keys = st.one_of(st.text(), st.just("$type"), st.integers(), st.tuples(st.integers(), st.text()))
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(keys, inner), max_leaves=12
)


def same(a, b):
    """Whether two values are equal in type and content, down to the fields of dataclasses."""
    if dataclasses.is_dataclass(a):
        return type(a) is type(b) and all(same(getattr(a, f.name), getattr(b, f.name)) for f in dataclasses.fields(a))
    if isinstance(a, np.ndarray):
        return a.dtype == b.dtype and a.shape == b.shape and a.tobytes() == b.tobytes()
    return a == b


@given(values)
def test_nested_values_survive_as_strict_json(value):
    tree = json.loads(codec.encode(value).text, parse_constant=pytest.fail)
    assert repr(codec.decode(tree, read_array=None)) == repr(value)


def test_any_name_is_kept_apart_and_in_the_order_of_adding(path):
    with vk.Archive(path) as archive:
        for k, name in enumerate(NAMES):
            archive.add(name, dut(k), metadata={name: name, "nested": {name: np.arange(k)}})
    archive = vk.Archive(path, "r")
    assert list(archive) == NAMES and len(archive) == len(NAMES)
    for k, name in enumerate(NAMES):
        entry = archive[name]
        assert (entry.name, entry.metadata[name], entry.network) == (name, name, dut(k))
        assert len(entry.metadata["nested"][name]) == k
    assert all(absent not in archive for absent in ("", "a/b/c", "a/raw", 7))


def test_a_name_is_never_overwritten_and_a_missing_one_suggests_the_nearest(filled):
    with vk.Archive(filled) as archive:
        before = archive["dut1"].network
        with pytest.raises(vk.ArchiveError, match="already has an entry 'dut1'"):
            archive.add("dut1", dut(9))
        assert archive["dut1"].network == before and archive.get("DUT1") is None
        with pytest.raises(vk.ArchiveError, match=r"no entry 'DUT1'\. Did you mean 'dut1'"):
            archive["DUT1"]


def test_metadata_keeps_types_and_converts_only_what_is_documented(path):
    rng = np.random.default_rng(0)
    exact = {
        **{dtype: (rng.normal(size=(3, 2)) > 0).astype(dtype) for dtype in codec.DTYPES},
        "large": random_complex(rng, 70_000),
        "empty": np.zeros((0, 2)),
        "no axes": np.array(1j),
        "": np.array([np.nan, -0.0]),
        "long text": "µ" * 100_000,
        "time": datetime(2026, 1, 2, 3, 4, 5, 6, timezone(timedelta(hours=2))),
        "day": date(2026, 1, 2),
        "big": 2**70,
    }
    converted = {"n": np.int32(3), "x": np.float32(0.5), "file": Path("a"), "words": np.array(["a", "b"])}
    metadata = {**exact, "converted": converted, "swapped": np.arange(3, dtype=">f8")}
    read = vk.Archive(path).add("a", dut(), metadata=metadata).metadata
    assert list(read) == list(metadata) and all(same(value, read[key]) for key, value in exact.items())
    assert repr(read["converted"]) == "{'n': 3, 'x': 0.5, 'file': 'a', 'words': ['a', 'b']}"
    assert read["swapped"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": ""}, "A name is text"),
        ({"name": 7}, "A name is text"),
        ({"measurement": "dut.s2p"}, "must be a RawSweep or a Network, not str"),
        ({"metadata": {"tool": [1, {"probe": object()}]}}, r"metadata\.tool\.1\.probe is of type object"),
        ({"metadata": {"a": np.ma.array([1.0], mask=[True])}}, "of type MaskedArray"),
        ({"metadata": ["wafer"]}, "metadata must be a mapping"),
        ({"arrays": {"a": np.array(["2026"], "M8[Y]")}}, "an array of datetime64"),
        ({"calibration": "cal1"}, "holds no calibration"),
        ({"calibration": dut()}, "Expected a Calibration"),
        ({"left": "left.s2p"}, "left must be a Network"),
        ({"shift": {"dealy": 1e-12}}, "Did you mean 'delay'"),
    ],
)
def test_bad_arguments_are_explained_and_store_nothing(path, arguments, message):
    with vk.Archive(path) as archive:
        before = path.read_bytes()
        with pytest.raises(vk.ArchiveError, match=message):
            archive.add(**{"name": "a", "measurement": dut(), **arguments})
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "network",
    [
        random_network(1, 3, z0=[50, 75, 20 + 5j], wave_definition="pseudo", name="µ", comments=["a", ""]),
        random_network(2, 2, f=F, z0=np.linspace(40, 60, len(F)), warnings=["doubt"], corrected=True),
        random_network(3, 2, port_labels=["D1,2", "C1,2"]),
        random_network(4, 2, z0=50, noise=Noise([1e9, 2e9], [1, 2], [0.1j, 0.2], [10, 12], z0=75)),
        random_network(5, 1, f=[1e9]),
    ],
)
def test_every_field_of_a_network_is_kept(path, network):
    entry = vk.Archive(path).add("a", network)
    assert same(network, entry.network) and same(network, entry.raw)


def test_every_field_of_a_raw_sweep_is_kept(path):
    settings = vk.Sweep.segmented([(1e9, 2e9, 10), (3e9, 9e9, 11)], if_bandwidth=10, power=-5, averages=4, ports=(3, 1))
    raw = dataclasses.replace(measure(dut()), ports=(3, 1), sweep=settings, warnings=("overload",))
    entry = vk.Archive(path).add("a", raw, reverse=measure(dut(1)))
    assert same(raw, entry.raw) and same(measure(dut(1)), entry.reverse)
    assert (entry.time, entry.identity, entry.sweep, entry.result) == (raw.time, IDENTITY, settings, None)
    with pytest.raises(vk.ArchiveError, match="stored without a calibration"):
        entry.network  # noqa: B018


@pytest.mark.parametrize("value", [random_network(0), measure(dut())])
def test_the_format_has_a_key_for_every_field(value):
    """A field that is added to one of these classes must be added to the format too."""
    tree = json.loads(codec.encode(value).text)
    pairs = [(value, tree), *((getattr(value, key), tree[key]) for key in ("sweep", "identity") if key in tree)]
    for instance, keys in pairs:
        assert {field.name for field in dataclasses.fields(instance)} == set(keys) - {"$type"}


def test_selecting_by_metadata_reads_no_bulk_data(filled, monkeypatch):
    monkeypatch.setattr(parts.Part, "_read_array", None)
    archive = vk.Archive(filled, "r")

    def names(*where, **metadata):
        return [entry.name for entry in archive.select(*where, **metadata)]

    assert names() == ["dut0", "dut1", "dut2"]
    assert names(wafer=7) == ["dut0", "dut1"]
    assert names({"wafer": 7}, die="01") == ["dut1"]
    assert names(wafer=lambda wafer: wafer > 7) == names(lambda entry: entry.name > "dut1") == ["dut2"]
    assert names(wafer="7") == names(lot=None) == []
    assert archive["dut0"].result.calibration_name == "cal1" and archive["dut0"].identity == IDENTITY


def test_an_add_neither_scans_nor_copies_the_archive(path, monkeypatch):
    """Counts bytes, where a clock would be unreliable. benchmarks/archive_scaling.py goes on to 10,000 entries."""
    moved, network = [], dut()

    def cost_in_a_new_session(name):
        read, write = journal.read_at, journal.write_at
        with monkeypatch.context() as patch:
            for module in (journal, overlay):
                patch.setattr(module, "read_at", lambda *given: moved.append(given[2]) or read(*given))
            patch.setattr(journal, "write_at", lambda *given: moved.append(len(given[2])) or write(*given))
            moved.clear()
            with vk.Archive(path) as archive:
                archive.add(name, network)
        return sum(moved)

    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    costs = []
    for size in (10, 300):
        with vk.Archive(path) as archive:
            for k in range(len(archive), size):
                archive.add(str(k), network)
        costs.append(np.median([cost_in_a_new_session(f"{size} {k}") for k in range(5)]))
    # HDF5's indexes deepen with the logarithm of the count; scanning or copying would grow as the file does.
    assert costs[1] - costs[0] < path.stat().st_size / 10


def test_adding_keeps_nothing_open_or_in_memory(path, calibration):
    raw = measure(dut())

    def held_after(numbers):
        for k in numbers:
            archive.add(str(k), raw, calibration=calibration)
        gc.collect()
        return tracemalloc.get_traced_memory()[0], h5py.h5f.get_obj_count()

    tracemalloc.start()
    try:
        with vk.Archive(path) as archive:
            (early, objects), (late, objects_later) = held_after(range(10)), held_after(range(10, 40))
    finally:
        tracemalloc.stop()
    assert objects_later <= objects and late - early < 30 * raw.b.nbytes
