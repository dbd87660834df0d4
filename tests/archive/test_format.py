"""Files of format version 1 stay readable for ever: by vnakit, and by docs/archive-format.md alone."""

import hashlib
import json
import runpy
import shutil
import struct
import subprocess
import zlib
from datetime import UTC, date, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from archive_helpers import journal_of
from numpy.testing import assert_allclose

import vnakit as vk

KEPT = Path(__file__).parent / "version1"
F = np.linspace(2e9, 6e9, 5)
TRUE_S = np.array([[0.1, 0.4j], [0.6, -0.2]]) * np.exp(-2j * np.pi * F * 20e-12)[:, None, None]


@pytest.fixture(scope="module")
def written_today(tmp_path_factory):
    path = tmp_path_factory.mktemp("today") / "closed.h5"
    with vk.Archive(path) as archive:
        runpy.run_path(str(KEPT / "make.py"))["fill"](archive)
    return path


@pytest.fixture(params=["kept", "written today"])
def sample(request, path, written_today):
    return shutil.copy(KEPT / "closed.h5" if request.param == "kept" else written_today, path)


def described(group):
    return json.loads(group.attrs["json"])


def objects_in(tree):
    if isinstance(tree, dict | list):
        yield from [tree] if isinstance(tree, dict) else []
        for item in tree.values() if isinstance(tree, dict) else tree:
            yield from objects_in(item)


def parts_of(plain):
    found = []
    plain.visititems(lambda _, item: found.append(item) if "json" in item.attrs else None)
    return found


def test_the_kept_files_have_not_been_made_again():
    files = b"".join((KEPT / name).read_bytes() for name in ("closed.h5", "unmerged.h5", "unmerged.h5-journal"))
    assert hashlib.sha256(files).hexdigest() == "89a6a05e3d485b3e4f2b34d747358c74d101a6e146778608740495ae201ed1c7"


def test_a_version_1_archive_reads_as_it_was_written():
    archive = vk.Archive(KEPT / "closed.h5", "r")
    assert list(archive) == ["wafer/1", "trl", "one-path", "finished", "raw", "failed"] and archive.check() == []
    assert archive.calibration_names == ["cal1", "cal2", "trl", "cal4"] and archive.calibration().method == "one-path"
    for name in ("wafer/1", "trl", "one-path", "finished"):
        assert_allclose(archive[name].network.s, TRUE_S, atol=1e-12)
    entry = archive["wafer/1"]
    others = [None, True, 1 + 2j, float("inf"), b"\0", (1, 2), {3: "x"}, date(2026, 3, 4), datetime(2026, 3, 4)]
    assert entry.metadata.pop("bias").tolist() == [0.5, 1.5]
    assert (entry.metadata, entry.annotations) == ({"wafer": 7, "操作者": "Zoë", "others": others}, {"run": "night"})
    assert (entry.time, entry.identity.serial) == (datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC), "42")
    assert entry.raw.sweep == vk.Sweep.linear(2e9, 6e9, 5, if_bandwidth=1e3, power=-10)
    assert entry.results[0].arrays["covariance"].shape == (5, 1, 1) and "kit: 85033E" in str(entry)
    assert archive["finished"].network.noise.gamma_opt == 0.2j
    assert archive["raw"].result is None and archive["failed"].result.error


def test_a_version_1_archive_can_be_solved_again_and_added_to(path):
    with vk.Archive(shutil.copy(KEPT / "closed.h5", path)) as archive:
        for name in ("wafer/1", "trl", "one-path"):
            (entry,) = archive.recompute(name, calibration=archive[name].calibration.resolve())
            assert_allclose(entry.network.s, TRUE_S, atol=1e-12)
        assert_allclose(archive.add("new", archive["raw"].raw, calibration="cal2").network.s, TRUE_S, atol=1e-12)


def test_a_version_1_journal_is_read_by_vnakit_and_by_its_description(path, tmp_path):
    log = (KEPT / "unmerged.h5-journal").read_bytes()
    shutil.copy(KEPT / "unmerged.h5", path)
    journal_of(path).write_bytes(log)

    image = bytearray(path.read_bytes())
    magic, _, before, after, old_size, size, count, crc = struct.unpack_from("<8s8s16s16sQQQI", log)
    assert (magic.hex(" "), crc, old_size) == ("89 56 4e 41 4a 31 0d 0a", zlib.crc32(log[:72]), len(image))
    assert before == hashlib.sha256(image[:512]).digest()[:16] and log[-4:] == struct.pack("<I", zlib.crc32(log[:-4]))
    image = image.ljust(size + 4096, b"\0")
    for k, page in enumerate(struct.unpack_from(f"<{count}Q", log, 76)):
        image[4096 * page : 4096 * (page + 1)] = log[76 + 8 * count + 4096 * k :][:4096]
    assert after == hashlib.sha256(image[:512]).digest()[:16]

    assert_allclose(vk.Archive(path, "r")["late"].network.s, TRUE_S, atol=1e-15)
    vk.Archive(path).close()
    assert path.read_bytes() == image[:size]


def test_plain_h5py_can_verify_every_checksum(sample):
    with h5py.File(sample, "r") as plain:
        assert (plain.attrs["format"], plain.attrs["format_version"]) == (b"vnakit archive", 1)
        assert plain.attrs["id"] in sample.read_bytes()[:512]  # the journal depends on it
        assert sample.read_bytes()[8] == 2  # the superblock of HDF5 1.8
        assert len(parts_of(plain)) > 25
        for part in parts_of(plain):
            assert hashlib.sha256(part.attrs["json"]).hexdigest() == part.attrs["sha256"].decode()
            for array in (each for each in objects_in(described(part)) if each.get("$type") == "array"):
                assert hashlib.sha256(part[array["dataset"]][()].tobytes()).hexdigest() == array["sha256"]
        assert [plain[f"entries/trl/network/{name}"].attrs["units"] for name in ("f", "z0")] == [b"Hz", b"ohm"]


@pytest.mark.parametrize(("link", "model"), [("raw", "twelve-term"), ("trl", "error-box"), ("one-path", "one-path")])
def test_plain_h5py_can_correct_raw_waves_by_the_documented_equations(sample, link, model):
    def ratios(sweep):
        return sweep["b"][()] / np.einsum("kjj->kj", sweep["a"][()])[:, None, :]

    with h5py.File(sample, "r") as plain:
        entry = plain["entries"][link]
        pointer = plain["calibration_names/cal2"] if link == "raw" else entry["results/1"]
        calibration = plain[described(pointer)["calibration"]]
        assert described(calibration)["model"] == model
        terms, m = {name: values[()] for name, values in calibration["terms"].items()}, ratios(entry["raw"])
        if model == "one-path":
            terms = {name: np.stack([column, column[:, ::-1]], axis=2) for name, column in terms.items()}
            m[:, :, 1] = ratios(entry["reverse"])[:, ::-1, 0]
    if model == "error-box":
        i, j = {name: t[:, :, None] for name, t in terms.items()}, terms["outward"][:, None, :]
        r = i["inward"] * j / (1 - i["directivity"] * terms["switch"])
        match = i["match"] + r * terms["switch"] * i["outward"] / j
        terms = {"tracking": r, "match": match, "leakage": terms["isolation"] + i["directivity"] * np.eye(2)}
    b = (m - terms["leakage"]) / terms["tracking"]
    assert_allclose(b @ np.linalg.inv(np.eye(2) + terms["match"] * b), TRUE_S, atol=1e-12)


def test_every_key_that_is_written_is_documented(written_today):
    page = (Path(__file__).parents[2] / "docs" / "archive-format.md").read_text(encoding="utf-8")
    keys = set()
    with h5py.File(written_today, "r") as plain:
        for each in objects_in([described(part) for part in parts_of(plain)]):
            keys |= each.keys()
            for free in ("metadata", "annotations", "arrays", "details", "options", "residuals", "arguments"):
                each.pop(free, None)
    assert len(keys) > 80 and [key for key in keys if f"`{key}`" not in page and f'"{key}"' not in page] == []


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not installed")
def test_h5dump_reads_all_of_it(sample):
    with vk.Archive(sample) as archive:
        archive.add("chunked", vk.Network(np.arange(1, 2001), np.full(2000, 0.375)))
    dump = subprocess.run(["h5dump", sample], capture_output=True, check=True)
    assert not dump.stderr and dump.stdout.count(b"0.375") >= 2000 and b"VNA-1" in dump.stdout
