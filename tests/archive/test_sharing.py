"""Readers, viewers and second writers."""

import gc
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest
from archive_helpers import dut, files_in, journal_of

import vnakit as vk
from vnakit.archive import locks

HOLD = "import sys, h5py; file = h5py.File(*sys.argv[1:]); print('open', flush=True); sys.stdin.read()"
WRITE = "import sys, vnakit; archive = vnakit.Archive(sys.argv[1]); print('open', flush=True); sys.stdin.read()"


def other_process(code, *arguments):
    """Start a process that holds a file until the `with` block around it ends."""
    environment = {**os.environ, "HDF5_USE_FILE_LOCKING": "TRUE"}
    process = subprocess.Popen(
        [sys.executable, "-c", code, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    )
    assert process.stdout.readline().strip() == b"open"
    return process


def test_another_process_reading_with_h5py_costs_no_measurement(filled):
    before = filled.read_bytes()
    with other_process(HOLD, filled, "r"):
        archive = vk.Archive(filled)
        archive.add("new", dut(9))
        assert vk.Archive(filled, "r")["new"].network == dut(9)
        assert filled.read_bytes() == before
    archive.close()
    assert files_in(filled.parent) == ["run.h5"]
    assert vk.Archive(filled, "r")["new"].network == dut(9)


def test_a_second_writer_is_refused_before_anything_is_touched(filled):
    with other_process(WRITE, filled):
        before = filled.read_bytes()
        with pytest.raises(vk.ArchiveError, match="busy: it is already open for writing"):
            vk.Archive(filled)
        assert filled.read_bytes() == before and journal_of(filled).exists()
        assert len(vk.Archive(filled, "r")) == 3
    with vk.Archive(filled) as archive:
        with pytest.raises(vk.ArchiveError, match="already open for writing"):
            vk.Archive(filled.parent / ".." / filled.parent.name / filled.name)
        archive.add("new", dut())


def test_vnakit_and_a_plain_hdf5_writer_exclude_each_other(filled, impatient):
    with h5py.File(filled, "r+", locking=True):
        for mode in "ar":
            with pytest.raises(vk.ArchiveError, match="busy: another program is writing"):
                vk.Archive(filled, mode)
    assert not journal_of(filled).exists()
    with vk.Archive(filled) as archive:
        archive.add("new", dut())
        with pytest.raises(OSError, match="lock"):
            h5py.File(filled, "r+", locking=True)


def test_a_reader_during_a_run_gets_whole_sweeps(path):
    count, seen = 40, set()
    with vk.Archive(path) as archive, ThreadPoolExecutor(1) as pool:
        reader, has_read = vk.Archive(path, "r"), threading.Event()

        def write():
            for k in range(count):
                archive.add(str(k), dut(k))
                if k % 10 == 0:
                    has_read.clear()
                    has_read.wait(10)

        writing = pool.submit(write)
        while not writing.done():
            names = list(reader)
            assert names == [str(k) for k in range(len(names))]
            assert not names or reader[names[-1]].network == dut(len(names) - 1)
            seen.add(len(names))
            has_read.set()
        writing.result()
    assert len(seen) > 2 and len(reader) == count


def test_threads_may_share_one_archive(path):
    with vk.Archive(path) as archive, ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda k: archive.add(str(k), dut(k)), range(9)))
    assert {name: entry.network for name, entry in archive.items()} == {str(k): dut(k) for k in range(9)}


def test_reading_writes_nothing_not_even_a_lock_file(filled, monkeypatch):
    stamps = [each.stat().st_mtime_ns for each in (filled, filled.parent)]
    acquire, modes = locks.acquire, set()
    monkeypatch.setattr(locks, "acquire", lambda file, *rest: modes.add(file.mode) or acquire(file, *rest))
    with vk.Archive(filled, "r") as archive:
        assert archive.check() == []
        with pytest.raises(vk.ArchiveError, match="only to read"):
            archive.add("new", dut())
    assert modes == {"rb"}
    assert [each.stat().st_mtime_ns for each in (filled, filled.parent)] == stamps


def test_opening_to_add_and_adding_nothing_changes_nothing(filled):
    before = filled.read_bytes()
    vk.Archive(filled).close()
    assert filled.read_bytes() == before


def test_an_archive_that_is_dropped_unclosed_lets_go_and_its_entries_stay_readable(path):
    entry = vk.Archive(path).add("a", dut())
    gc.collect()
    assert files_in(path.parent) == ["run.h5"]
    assert entry.network == dut()


def test_closing_in_the_middle_of_a_read_waits_for_it(filled):
    archive = vk.Archive(filled)
    with archive._store.reading():
        archive.close()
        assert archive["dut1"].raw.ports == (1, 2)
    assert not journal_of(filled).exists()


@pytest.mark.skipif(os.name != "posix", reason="Windows does not let an open file be changed like this")
@pytest.mark.parametrize("disturb", [os.unlink, lambda path: path.write_bytes(b""), lambda p: journal_of(p).unlink()])
def test_an_add_is_not_acknowledged_if_the_file_was_removed_or_emptied_meanwhile(filled, disturb):
    with vk.Archive(filled) as archive:
        disturb(filled)
        with pytest.raises(vk.ArchiveError, match=r"moved, removed or rewrote|empty file"):
            archive.add("new", dut())


def test_an_entry_does_not_read_from_an_archive_that_took_its_place(filled):
    entry = vk.Archive(filled, "r")["dut0"]
    filled.unlink()
    vk.Archive(filled).add("dut0", dut(5))
    with pytest.raises(vk.ArchiveError, match="replaced by another archive"):
        entry.network  # noqa: B018


def test_a_disk_without_locks_is_used_with_a_warning(path, monkeypatch):
    def no_locks(file, kind):
        raise locks.Unsupported

    monkeypatch.setattr(locks, "_try", no_locks)
    with pytest.warns(vk.VnakitWarning, match="no file locks"), vk.Archive(path) as archive:
        archive.add("a", dut())
    assert vk.Archive(path, "r")["a"].network == dut()
