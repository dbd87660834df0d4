"""Transactions on one HDF5 file.

HDF5 never writes to the file itself. It works on an `Overlay`; the pages that it changed are committed to the journal,
and are merged into the file as soon as nobody is reading it. The library is opened anew for each transaction, so one
that fails leaves no trace, and memory stays flat.

    who       the archive                                      the journal
    writer    shared lock while open, exclusive to merge       writer lock while open
    reader    shared lock during each read                     reads the committed frames
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

import h5py

from vnakit.archive import layout, locks
from vnakit.archive.journal import Journal, State, size_of, state_of
from vnakit.archive.overlay import Overlay
from vnakit.archive.parts import Damage, Group
from vnakit.archive.system import is_at, open_or_create, patiently, sync_folder, uninterrupted
from vnakit.errors import ArchiveError, VnakitError, warn

# Seconds to wait for a lock. vnakit holds one for milliseconds, so what outlasts these is another program.
READ_PATIENCE = 3.0
CLOSE_PATIENCE = 1.0

_HDF5_FAILURES = (Damage, OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Damaged(ArchiveError):
    """Its `__cause__` says what is wrong."""


class Store:
    """Reads an archive at any time, and writes to it between `start_writing` and `stop_writing`."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.path = path.resolve()
        self._journal_path = self.path.with_name(f"{self.path.name}-journal")
        self._journal = Journal(str(self._journal_path))
        self._mutex = threading.RLock()
        self._session: Group | None = None
        self._id: str | None = None
        self._writer: tuple[FileIO, FileIO] | None = None  # the archive and its journal
        self._writer_process = os.getpid()
        self._holds_shared_lock = False
        self._expected: State | None = None
        self._merge_obstacle = ""
        self._in_use = self._stop_wanted = False

    @property
    def writable(self) -> bool:
        return self._writer is not None and self._writer_process == os.getpid()

    def unmerged_journal(self) -> Path | None:
        """Return the journal, if it holds additions that the archive does not have yet."""
        with self.reading():
            return self._journal_path if self._journal.states else None

    def require_writable(self) -> None:
        if not self.writable:
            raise ArchiveError(f"{self.name} is closed or was opened only to read. Open it with mode='a' to add.")

    @contextlib.contextmanager
    def reading(self) -> Iterator[Group]:
        """Yield the root group as of its latest commit. Run only HDF5 calls inside: a failure is reported as damage."""
        with self._mutex:
            if self._session is not None:
                yield self._session
                return
            with self._using(), self._files() as (archive, journal_file):
                overlay = self._overlay(archive, journal_file)
                with self._hdf5(overlay, "r") as root:
                    yield root

    @contextlib.contextmanager
    def writing(self) -> Iterator[Group]:
        """Yield the root group to change. On return the changes are durable; after an exception there are none."""
        with self._mutex, self._using(), self._files() as (archive, journal_file):
            self.require_writable()
            assert journal_file is not None
            overlay = self._overlay(archive, journal_file)
            before = overlay.state()
            self._require_undisturbed(archive, journal_file, before)
            with self._hdf5(overlay, "r+" if before.size else "w") as root:
                yield root
            try:
                if overlay.failure is not None:
                    raise overlay.failure
                self._journal.append(journal_file, overlay.changed, before, overlay.state())
            except OSError as error:
                raise ArchiveError(
                    f"Nothing was added to {self.name}: {error.strerror or error}. What it held before is safe. "
                    "Make room on the disk or mend it, then add again."
                ) from error
            self._expected = overlay.state()
            overlay.changed.clear()
            self._merge(archive, journal_file, patience=0)

    def start_writing(self) -> None:
        """Become the one writer, create the archive if there is none, and finish what a crash left undone."""
        with self._mutex, uninterrupted():
            if self.path.is_dir() or not self.path.parent.is_dir():
                cause = "It is a folder" if self.path.is_dir() else "Its folder does not exist"
                raise ArchiveError(f"Cannot open {self.name} as an archive. {cause}.")
            journal_file = self._claim_journal()
            try:
                self._journal.refresh(journal_file)
                if not self.path.exists() and not self._journal.fits(State.of(b"", 0)):
                    raise self._misfit()
                self._writer = self._open_to_write(self.path), journal_file
                sync_folder(self.path.parent)
                with self._files():
                    is_new = self._overlay(*self._writer).size == 0
                with self.writing() if is_new else self.reading():
                    pass
                self._merge(*self._writer, patience=0)
            except BaseException:
                self._let_go(journal_file)
                raise

    def stop_writing(self) -> None:
        with self._mutex, uninterrupted():
            if self._writer is None or not self.writable:
                return
            self._stop_wanted = self._in_use  # the garbage collector may call this in the middle of a read
            if self._stop_wanted:
                return
            archive, journal_file = self._writer
            try:
                merged = self._merge(archive, journal_file, patience=CLOSE_PATIENCE)
            finally:
                self._let_go(journal_file)
        if not merged:
            warn(
                f"The latest additions to {self.name} are safe in {self._journal_path.name}, but could not be merged "
                f"into the archive: {self._merge_obstacle}. Keep the two files together. vnakit reads them as one, "
                "and merges them when the archive is next opened with mode='a' or by `vnakit info --merge`."
            )

    @contextlib.contextmanager
    def _using(self) -> Iterator[None]:
        with uninterrupted():
            self._in_use = True
            try:
                yield
            finally:
                self._in_use = False
                if self._stop_wanted:
                    self.stop_writing()

    def _claim_journal(self) -> FileIO:
        while True:
            file = self._open_to_write(self._journal_path)
            try:
                claimed = locks.acquire(file, "writer")
            except locks.Unsupported:
                warn(f"The disk of {self.name} has no file locks. Let no other program use it while it is open.")
                return file
            if claimed and is_at(file, self._journal_path):
                return file
            file.close()
            if not claimed:
                raise ArchiveError(
                    f"{self.name} is busy: it is already open for writing, in this program or another. Close it there "
                    "first, or open it with mode='r' to read."
                )
            # The writer before us removed this journal just as we opened it.

    def _open_to_write(self, path: Path) -> FileIO:
        try:
            return open_or_create(path)
        except OSError as error:
            raise ArchiveError(
                f"Cannot write to {self.name} or its folder: {error.strerror}. To only read it, use mode='r'."
            ) from error

    def _let_go(self, journal_file: FileIO) -> None:
        if self._writer is not None:
            locks.release(self._writer[0], "shared")
            self._writer[0].close()
        self._writer, self._holds_shared_lock = None, False
        if size_of(journal_file) and not self._journal.states and self._expected is not None:
            journal_file.truncate(0)  # only an add that was killed before its commit
        # POSIX must remove the journal while it is still locked. Windows can only once nobody has it open.
        remove = not size_of(journal_file) and is_at(journal_file, self._journal_path)
        if remove and os.name == "posix":
            self._journal_path.unlink()
        locks.release(journal_file, "writer")
        journal_file.close()
        if remove and os.name != "posix":
            with contextlib.suppress(OSError):
                patiently(lambda: None if self._journal_path.stat().st_size else self._journal_path.unlink())

    @contextlib.contextmanager
    def _files(self) -> Iterator[tuple[FileIO, FileIO | None]]:
        """Yield the archive under a shared lock, and its journal if it has one."""
        if self._writer is not None and self.writable:
            if not self._holds_shared_lock:
                self._share(self._writer[0])
                self._holds_shared_lock = True
            yield self._writer
            return
        with contextlib.ExitStack() as stack:
            try:
                archive = stack.enter_context(FileIO(self.path))
                self._share(archive)
                stack.callback(locks.release, archive, "shared")
                journal_file = None
                with contextlib.suppress(FileNotFoundError):
                    journal_file = stack.enter_context(patiently(lambda: FileIO(self._journal_path)))
            except OSError as error:
                raise ArchiveError(f"Cannot read the archive {self.name}: {error.strerror}.") from error
            yield archive, journal_file

    def _share(self, archive: FileIO) -> None:
        if not locks.acquire(archive, "shared", READ_PATIENCE):
            raise ArchiveError(f"{self.name} is busy: another program is writing to it. Close it there and try again.")

    def _overlay(self, archive: FileIO, journal_file: FileIO | None) -> Overlay:
        if journal_file is None:
            self._journal.forget()
        else:
            self._journal.refresh(journal_file)
        if not self._journal.fits(state_of(archive)):
            raise self._misfit()
        return Overlay(archive, self._journal, journal_file)

    def _misfit(self) -> ArchiveError:
        return ArchiveError(
            f"{self._journal_path} holds additions to {self.name}, which has since been removed, replaced, edited or "
            "damaged. Nothing was changed. Put the archive back as it was, or move the journal away to do without them."
        )

    def _require_undisturbed(self, archive: FileIO, journal_file: FileIO, state: State) -> None:
        """Refuse to add to a file that a program which ignores locks has removed or rewritten."""
        in_place = is_at(archive, self.path) and is_at(journal_file, self._journal_path)
        if not in_place or (self._expected is not None and state.fingerprint != self._expected.fingerprint):
            raise ArchiveError(
                f"Nothing was added: another program moved, removed or rewrote {self.name} or its journal while it "
                "was open. Open an archive again, and add to that."
            )

    @contextlib.contextmanager
    def _hdf5(self, overlay: Overlay, mode: str) -> Iterator[Group]:
        try:
            with h5py.File(overlay, mode, libver=layout.HDF5_VERSIONS) as root:
                if mode == "w":
                    layout.create(root)
                if not (self.writable and self._id):
                    self._identify(root)
                    self._expected = self._expected or (overlay.state() if mode == "r" else None)
                self._session = h5py.h5g.open(root.id, b"/")
                yield self._session
        except VnakitError:
            raise
        except _HDF5_FAILURES as error:
            raise overlay.failure or self._diagnose(overlay, error) from error
        finally:
            self._session = None

    def _identify(self, root: h5py.File) -> None:
        found = layout.identify(root, self.name)
        if self._id not in (None, found):
            raise ArchiveError(f"{self.name} has been replaced by another archive since it was opened. Open it again.")
        self._id = found

    def _diagnose(self, overlay: Overlay, error: Exception) -> ArchiveError:
        overlay.seek(0)
        if not overlay.size:
            return ArchiveError(f"{self.name} is an empty file, not an archive.")
        if overlay.read(len(_SIGNATURE)) != _SIGNATURE:
            return ArchiveError(
                f"{self.name} is not an HDF5 file, or its beginning is damaged. It was left as it is: check the name."
            )
        return Damaged(
            f"{self.name} is damaged: {error}. It was left as it is. `vnakit info --check` lists the damaged parts; "
            "restore them from a backup."
        )

    def _merge(self, archive: FileIO, journal_file: FileIO, patience: float) -> bool:
        """Move the journal into the archive if that is possible now. If not, nothing is lost."""
        if not self._journal.states:
            return True
        locks.release(archive, "shared")
        self._holds_shared_lock = False
        self._merge_obstacle = "another program has it open"
        if locks.acquire(archive, "exclusive", patience):
            try:
                self._merge_obstacle = "another program has rewritten it"
                if self._journal.fits(state_of(archive)):
                    self._journal.merge(journal_file, archive)
            except OSError as error:
                self._merge_obstacle = str(error.strerror or error)
            finally:
                locks.release(archive, "exclusive")
        self._holds_shared_lock = locks.acquire(archive, "shared")
        return not self._journal.states
