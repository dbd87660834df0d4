"""An add that has returned survives whatever happens next."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from archive_helpers import dut, journal_of

import vnakit as vk
from vnakit.archive import journal, overlay


def contents(path):
    return {name: entry.network for name, entry in vk.Archive(path, "r").items()}


def pile_up(path, numbers):
    """Leave adds in the journal, as when a viewer has the archive open to the end."""
    with vk.Archive(path) as archive, h5py.File(path, "r"):
        for k in numbers:
            archive.add(str(k), dut(k))
        with pytest.warns(vk.VnakitWarning, match="safe in run.h5-journal.*another program has it open"):
            archive.close()


def test_the_files_are_sound_before_during_and_after_every_write(path, tmp_path, monkeypatch):
    """A kill leaves the files as they are at that instant, so each instant is copied and then opened."""
    acknowledged, instants = [], []
    write, sync = journal.write_at, os.fsync

    def record():
        files = [each.read_bytes() if each.exists() else b"" for each in (path, journal_of(path))]
        if not instants or instants[-1] != (files, acknowledged):
            instants.append((files, list(acknowledged)))

    def write_in_halves(file, offset, data):
        half = len(data) // 2 if len(data) > journal.PAGE or offset else 0  # the first sector is written whole
        for start, piece in ((offset, data[:half]), (offset + half, data[half:])):
            write(file, start, piece)
            record()

    with monkeypatch.context() as patch:
        patch.setattr(journal, "write_at", write_in_halves)
        patch.setattr(os, "fsync", lambda descriptor: (sync(descriptor), record()))
        with vk.Archive(path) as archive:
            for k in range(2):
                archive.add(str(k), dut(k))
                acknowledged.append(k)
            with h5py.File(path, "r"):  # these two are merged together, by `close`
                for k in range(2, 4):
                    archive.add(str(k), dut(k))
                    acknowledged.append(k)

    assert len(instants) > 30
    for number, ((main, log), promised) in enumerate(instants):
        copy = tmp_path / f"{number}.h5"
        copy.write_bytes(main)
        journal_of(copy).write_bytes(log)
        read = contents(copy) if promised else None
        assert copy.read_bytes() == main and journal_of(copy).read_bytes() == log
        vk.Archive(copy).close()
        assert not journal_of(copy).exists()
        found = contents(copy)
        assert len(found) - len(promised) in (0, 1) and read in (None, found)
        assert found == {str(k): dut(k) for k in range(len(found))}


def test_the_journal_is_on_the_disk_before_the_archive_changes_and_is_emptied_last(path, monkeypatch):
    steps, write, sync = [], journal.write_at, os.fsync

    def which(descriptor):
        return "archive" if os.path.samestat(os.fstat(descriptor), path.stat()) else "journal"

    def synced(descriptor):
        sync(descriptor)
        steps.append(f"sync {which(descriptor)}, journal {'full' if journal_of(path).stat().st_size else 'empty'}")

    with vk.Archive(path) as archive:
        monkeypatch.setattr(os, "fsync", synced)
        monkeypatch.setattr(journal, "write_at", lambda f, *rest: (write(f, *rest), steps.append(which(f.fileno()))))
        archive.add("a", dut())
    assert [step for step, before in zip(steps, [None, *steps], strict=False) if step != before] == [
        *("journal", "sync journal, journal full"),
        *("archive", "sync archive, journal full"),
        "sync journal, journal empty",
    ]


def test_killed_writers_lose_no_acknowledged_sweep(tmp_path):
    script = Path(__file__).parents[2] / "benchmarks" / "archive_kills.py"
    command = [sys.executable, script, "--kills", "4", "--folder", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert ["lost", "0"] in [line.split() for line in done.stdout.splitlines()]


@pytest.mark.parametrize("room", [0, 50, 5000, 15_000, 25_000, 35_000, 45_000, 60_000])
def test_a_full_disk_loses_nothing_and_the_run_goes_on_once_there_is_room(path, monkeypatch, room):
    write, left = journal.write_at, room

    def write_while_there_is_room(file, offset, data):
        nonlocal left
        size = journal.size_of(file)
        fits = data[: max(size - offset, 0) + left]
        write(file, offset, fits)
        left -= journal.size_of(file) - size
        if len(fits) < len(data):
            raise OSError(errno.ENOSPC, "No space left on device")

    with vk.Archive(path) as archive:
        archive.add("0", dut(0))
        with monkeypatch.context() as patch, pytest.raises(vk.ArchiveError, match=r"Nothing was added.*No space left"):
            patch.setattr(journal, "write_at", write_while_there_is_room)
            for count in range(1, 20):
                archive.add(str(count), dut(count))
        assert contents(path) == {str(k): dut(k) for k in range(count)}
        with h5py.File(path, "r") as plain:
            assert (plain["entries/0/network/s"][()] == dut(0).s).all()
        archive.add(str(count), dut(count))
    assert contents(path) == {str(k): dut(k) for k in range(count + 1)}
    assert not journal_of(path).exists()


def test_an_add_whose_sync_fails_is_not_there(path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    with vk.Archive(path) as archive:
        with monkeypatch.context() as patch, pytest.raises(vk.ArchiveError, match="Input/output error"):
            patch.setattr(os, "fsync", fail)
            archive.add("a", dut())
        assert "a" not in archive and "a" not in vk.Archive(path, "r")


@pytest.mark.parametrize("failing_call", [1, 2, 3, 8])
def test_a_write_that_fails_inside_hdf5_commits_nothing(path, monkeypatch, failing_call):
    write, calls = overlay.Overlay._write, itertools.count(1)

    def short_of_memory(*given):
        if next(calls) == failing_call:
            raise MemoryError
        return write(*given)

    network = dut(f=np.linspace(1e9, 2e9, 501))
    with vk.Archive(path) as archive:
        with monkeypatch.context() as patch, pytest.raises(MemoryError):
            patch.setattr(overlay.Overlay, "_write", short_of_memory)
            archive.add("a", network)
        assert archive.add("a", network).network == network


def test_ctrl_c_in_the_middle_of_an_add_lets_it_finish(path, monkeypatch):
    write = overlay.Overlay.write
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with vk.Archive(path) as archive, monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(overlay.Overlay, "write", lambda *given: signal.raise_signal(signal.SIGINT) or write(*given))
            archive.add("a", dut())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert contents(path) == {"a": dut()}


def test_a_viewer_sees_no_change_and_what_was_added_meanwhile_is_merged_later(filled, impatient):
    before = filled.read_bytes()
    pile_up(filled, [5, 6])
    assert filled.read_bytes() == before
    assert list(vk.Archive(filled, "r"))[-2:] == ["5", "6"]
    vk.Archive(filled).close()
    with h5py.File(filled, "r") as plain:
        assert (plain["entries/6/network/s"][()] == dut(6).s).all()
    assert not journal_of(filled).exists()


@pytest.mark.parametrize("fate", ["removed", "replaced", "older", "edited", "cut"])
def test_a_journal_is_never_applied_to_another_file(path, tmp_path, impatient, fate):
    with vk.Archive(path) as archive, vk.Archive(tmp_path / "twin.h5") as twin:
        shutil.copy(path, tmp_path / "older.h5")
        archive.add("a", dut())
        twin.add("a", dut())
    pile_up(path, [1])
    if fate == "removed":
        path.unlink()
    elif fate == "edited":
        with h5py.File(path, "r+") as plain:
            plain["mine"] = list(range(1000))
    elif fate == "cut":
        path.write_bytes(path.read_bytes()[:-100])
    else:
        shutil.copy(tmp_path / ("twin.h5" if fate == "replaced" else "older.h5"), path)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    with pytest.raises(vk.ArchiveError, match="removed, replaced, edited or damaged"):
        vk.Archive(path)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


@pytest.mark.parametrize("offset", [3, 30, 5000])
def test_a_damaged_journal_is_not_mistaken_for_an_unfinished_add(path, impatient, offset):
    pile_up(path, [1, 2])
    data = bytearray(journal_of(path).read_bytes())
    data[offset] ^= 1
    journal_of(path).write_bytes(data)
    for mode in "ra":
        with pytest.raises(vk.ArchiveError, match=r"run\.h5-journal is damaged"):
            vk.Archive(path, mode)
    assert journal_of(path).read_bytes() == data


def test_a_last_frame_garbled_by_a_power_cut_is_left_out_with_a_warning(path, impatient):
    pile_up(path, [1, 2])
    journal_of(path).write_bytes(journal_of(path).read_bytes()[:-5000] + bytes(5000))
    with pytest.warns(vk.VnakitWarning, match="fails its checksum and is left out"), vk.Archive(path) as archive:
        archive.add("3", dut(3))
    with warnings.catch_warnings(action="error"):
        assert contents(path) == {"1": dut(1), "3": dut(3)}
