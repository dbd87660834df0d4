"""The top of an archive, and its version. docs/archive-format.md is the specification."""

import uuid
from datetime import UTC, datetime

import h5py
import numpy as np

from vnakit.archive import codec, parts
from vnakit.errors import ArchiveError
from vnakit.version import __version__

FORMAT = "vnakit archive"
FORMAT_VERSION = 1
SOFTWARE = f"vnakit {__version__}"
# The oldest file format with checksummed headers and indexed groups, and one that every current HDF5 program reads.
HDF5_VERSIONS = ("v108", "v108")

ENTRIES = "entries"
CALIBRATIONS = "calibrations"
CALIBRATION_NAMES = "calibration_names"
KITS = "kits"
FIXTURES = "fixtures"


def now() -> str:
    return codec.format_time(datetime.now(UTC))


def create(root: h5py.File) -> None:
    # The id comes first, to lie in the sector by which a journal recognises its archive.
    for name, text in {"id": uuid.uuid4().hex, "format": FORMAT, "created": now(), "software": SOFTWARE}.items():
        parts.write_text(root.id, name, text)
    root.attrs["format_version"] = FORMAT_VERSION
    for name in (ENTRIES, CALIBRATIONS, CALIBRATION_NAMES, KITS, FIXTURES):
        parts.create_group(root.id, name, ordered=True)


def identify(root: h5py.File, name: str) -> str:
    """Return the archive's id, or refuse a file that this release must not read or change."""
    found = root.attrs["format"] if "format" in root.attrs else None  # noqa: SIM401 (`get` would hide damage)
    if not isinstance(found, bytes | str) or found not in (FORMAT, FORMAT.encode()):
        raise ArchiveError(f"{name} is an HDF5 file, but not a vnakit archive. It was left as it is: check the name.")
    version = root.attrs["format_version"]
    if not isinstance(version, np.integer) or version < 1:
        raise parts.Damage(f"its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise ArchiveError(
            f"{name} has archive format version {version}, which is newer than {SOFTWARE} can read (version "
            f"{FORMAT_VERSION}). Upgrade vnakit."
        )
    return parts.read_text(root.id, "id").decode()
