"""The write-ahead journal: changed pages of the archive, made durable before the archive itself is touched.

Each transaction is one checksummed frame, so it exists wholly or not at all. docs/archive-format.md gives the bytes.
"""

import contextlib
import hashlib
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from io import FileIO
from typing import NamedTuple

from vnakit.errors import ArchiveError, warn

PAGE = 4096
# The first sector holds the archive's random id and HDF5's record of the file's length, and is written atomically.
SECTOR = 512
_MAGIC = b"\x89VNAJ1\r\n"
_HEADER = struct.Struct("<8s8s16s16sQQQ")
_CRC = struct.Struct("<I")
_HEADER_SIZE = _HEADER.size + _CRC.size
_PAGES_AT_ONCE = 256


class State(NamedTuple):
    """Tells one state of one archive from any other, so that a journal is never applied to the wrong file."""

    fingerprint: bytes
    size: int

    @classmethod
    def of(cls, first_sector: bytes, size: int) -> "State":
        return cls(hashlib.sha256(first_sector).digest()[:16], size)


def read_at(file: FileIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    data = file.read(count)
    while 0 < len(data) < count and (more := file.read(count - len(data))):
        data += more
    return data


def write_at(file: FileIO, offset: int, data: bytes | memoryview) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def size_of(file: FileIO) -> int:
    return os.fstat(file.fileno()).st_size


def state_of(file: FileIO) -> State:
    return State.of(read_at(file, 0, SECTOR), size_of(file))


class Journal:
    """An index of the committed frames of a journal file.

    Attributes:
        pages: Where in the journal the newest content of each page is.
        states: The archive before the first frame, and after each.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._doubted: int | None = None
        self.forget()

    def forget(self) -> None:
        self.pages: dict[int, int] = {}
        self.states: list[State] = []
        self._last_header = 0, b""  # its random bytes reveal when the journal has started afresh
        self._end = 0

    def refresh(self, file: FileIO) -> None:
        """Take in the frames that were committed since the last call."""
        size = size_of(file)
        offset, header = self._last_header
        if size < self._end or read_at(file, offset, len(header)) != header:
            self.forget()
        while self._end < size and self._take_frame(file, size):
            pass

    def fits(self, archive: State) -> bool:
        """Whether the archive is the one that the frames were written for, before, during or after a merge."""
        known = (state.fingerprint for state in self.states)
        return not self.states or (archive.fingerprint in known and archive.size >= self.states[0].size)

    def append(self, file: FileIO, pages: Mapping[int, bytes | bytearray], before: State, after: State) -> None:
        """Commit a transaction. If this raises, the journal is as it was."""
        numbers = sorted(pages)
        header = _HEADER.pack(
            _MAGIC, os.urandom(8), before.fingerprint, after.fingerprint, before.size, after.size, len(numbers)
        )
        header += _CRC.pack(zlib.crc32(header))
        try:
            if size_of(file) > self._end:
                file.truncate(self._end)  # an add that was killed before it was committed
            offset, crc = self._end, 0
            for block in _blocks(header, numbers, pages):
                write_at(file, offset, block)
                offset, crc = offset + len(block), zlib.crc32(block, crc)
            write_at(file, offset, _CRC.pack(crc))
            os.fsync(file.fileno())
        except BaseException:
            with contextlib.suppress(OSError):
                file.truncate(self._end)
            raise
        self._index(header, numbers)

    def merge(self, file: FileIO, archive: FileIO) -> None:
        """Copy the pages into the archive and empty the journal. It may be cut short and repeated at any point."""
        old_size, new_size = size_of(archive), self.states[-1].size
        # Growing comes first: HDF5 ignores what lies past its recorded end, so a full disk leaves a valid file.
        self._copy(file, archive, old_size, new_size)
        if size_of(archive) < new_size:
            archive.truncate(new_size)
        self._copy(file, archive, 0, min(old_size, new_size))
        os.fsync(archive.fileno())
        file.truncate(0)
        self.forget()
        os.fsync(file.fileno())

    def _copy(self, file: FileIO, archive: FileIO, start: int, stop: int) -> None:
        """Copy what the journal holds of the bytes from `start` to `stop`, in runs of adjacent pages."""
        runs: list[list[int]] = []  # offset in the archive, offset in the journal, length
        for number in sorted(self.pages):
            first, last = max(number * PAGE, start), min((number + 1) * PAGE, stop)
            if first >= last:
                continue
            source = self.pages[number] + first % PAGE
            if runs and first - runs[-1][0] == source - runs[-1][1] == runs[-1][2] < _PAGES_AT_ONCE * PAGE:
                runs[-1][2] += last - first
            else:
                runs.append([first, source, last - first])
        for target, source, length in runs:
            write_at(archive, target, read_at(file, source, length))

    def _take_frame(self, file: FileIO, size: int) -> bool:
        header = read_at(file, self._end, _HEADER_SIZE)
        if len(header) < _HEADER_SIZE and _MAGIC.startswith(header[: len(_MAGIC)]):
            return False  # cut short, or still being written
        if not header.startswith(_MAGIC) or header[_HEADER.size :] != _CRC.pack(zlib.crc32(header[: _HEADER.size])):
            return self._reject(file, size, header)
        count = _HEADER.unpack_from(header)[-1]
        stop = self._end + _HEADER_SIZE + count * (8 + PAGE)
        if stop + _CRC.size > size:
            return False
        crc, step = 0, _PAGES_AT_ONCE * PAGE
        for offset in range(self._end, stop, step):
            crc = zlib.crc32(read_at(file, offset, min(step, stop - offset)), crc)
        if read_at(file, stop, _CRC.size) != _CRC.pack(crc):
            return self._reject(file, size, header)
        self._index(header, list(struct.unpack(f"<{count}Q", read_at(file, self._end + _HEADER_SIZE, 8 * count))))
        return True

    def _reject(self, file: FileIO, size: int, header: bytes) -> bool:
        """Deal with a frame that fails its checksum. Only the last can be the work of a power cut."""
        step = _PAGES_AT_ONCE * PAGE
        followed = any(_MAGIC in read_at(file, at, step + len(_MAGIC)) for at in range(self._end + 1, size, step))
        foreign = self._end == 0 and not header.startswith(_MAGIC) and any(header)
        if followed or foreign:
            raise ArchiveError(
                f"{self._name} is damaged, or is not a vnakit journal. Nothing was changed. Move it away to open the "
                "archive without the latest additions, which it may hold."
            )
        if self._doubted != self._end:
            self._doubted = self._end
            warn(
                f"The last addition in {self._name} fails its checksum and is left out. After a power cut it is one "
                "that never finished; otherwise check the disk."
            )
        return False

    def _index(self, header: bytes, numbers: list[int]) -> None:
        _, _, old_fingerprint, new_fingerprint, old_size, new_size, count = _HEADER.unpack_from(header)
        self._last_header = self._end, header
        if not self.states:
            self.states.append(State(old_fingerprint, old_size))
        self.states.append(State(new_fingerprint, new_size))
        start = self._end + _HEADER_SIZE + 8 * count
        self.pages.update(zip(numbers, range(start, start + count * PAGE, PAGE), strict=True))
        self._end = start + count * PAGE + _CRC.size


def _blocks(header: bytes, numbers: list[int], pages: Mapping[int, bytes | bytearray]) -> Iterator[bytes]:
    yield header + struct.pack(f"<{len(numbers)}Q", *numbers)
    for start in range(0, len(numbers), _PAGES_AT_ONCE):
        yield b"".join(pages[number] for number in numbers[start : start + _PAGES_AT_ONCE])
