"""The file that HDF5 sees: the archive, under the journal's pages, under the pages of the open transaction."""

import os
from io import FileIO

from vnakit.archive.journal import PAGE, SECTOR, Journal, State, read_at, size_of


class Overlay:
    """A file object for h5py whose writes stay in memory.

    Attributes:
        changed: The pages that were written to, by number.
        failure: What stopped a write. h5py ignores exceptions while it closes an object, but a commit must not.
    """

    def __init__(self, archive: FileIO, journal: Journal, journal_file: FileIO | None) -> None:
        self._archive, self._journal_file = archive, journal_file
        self._committed = journal.pages
        self._old_size = journal.states[-1].size if journal.states else size_of(archive)
        self._position = 0
        self.size = self._old_size
        self.changed: dict[int, bytearray] = {}
        self.failure: BaseException | None = None

    def state(self) -> State:
        return State.of(bytes(self._page(0)[: min(SECTOR, self.size)]), self.size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, count: int) -> bytes:
        buffer = bytearray(count)
        self.readinto(buffer)
        return bytes(buffer)

    def readinto(self, buffer: bytearray | memoryview) -> int:
        target = memoryview(buffer).cast("B")
        start, count = self._position, len(target)
        numbers = range(start // PAGE, -(-(start + count) // PAGE))
        if (self.changed or self._committed) and any(n in self.changed or n in self._committed for n in numbers):
            target[:] = memoryview(b"".join(map(self._page, numbers)))[start % PAGE :][:count]
        else:
            target[:] = self._stored(start, count)
        self._position += count
        return count

    def write(self, data: bytes | memoryview) -> int:
        try:
            return self._write(memoryview(data).cast("B"))
        except BaseException as error:
            self.failure = self.failure or error
            return len(data)  # HDF5 can then finish and close, and what it wrote is thrown away

    def _write(self, rest: memoryview) -> int:
        count = len(rest)
        while rest:
            number, offset = divmod(self._position, PAGE)
            piece, rest = rest[: PAGE - offset], rest[PAGE - offset :]
            if len(piece) == PAGE:
                self.changed[number] = bytearray(piece)
            else:
                if number not in self.changed:
                    self.changed[number] = bytearray(self._page(number))
                self.changed[number][offset : offset + len(piece)] = piece
            self._position += len(piece)
        self.size = max(self.size, self._position)
        return count

    def truncate(self, size: int) -> int:
        self.size = max(size, self._old_size)  # a file that only grows keeps merging simple, and HDF5 does not mind
        return self.size

    def flush(self) -> None:
        """Do nothing: the journal makes the changes durable."""

    def _page(self, number: int) -> bytes | bytearray:
        if number in self.changed:
            return self.changed[number]
        if self._journal_file is not None and number in self._committed:
            return read_at(self._journal_file, self._committed[number], PAGE)
        return self._stored(number * PAGE, PAGE)

    def _stored(self, offset: int, count: int) -> bytes:
        data = read_at(self._archive, offset, count) if offset < self._old_size else b""
        return data.ljust(count, b"\0")
