"""Reading and writing networks, in the format that a file's content or name shows."""

import os

from vnakit.files import Source, atomic_write
from vnakit.formats import touchstone, touchstone_writer
from vnakit.formats.dataset import DataSet, ReadOptions
from vnakit.formats.text import Text
from vnakit.network.network import Network


def read(source: Source) -> Network:
    """Return the network in a Touchstone file."""
    return read_all(source)[0].network


def read_all(source: Source) -> list[DataSet]:
    """Return every network in a file."""
    return touchstone.read(Text.read(source), ReadOptions())


def write(network: Network, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
    """Write a Touchstone file that reads back exactly."""
    with atomic_write(path, overwrite=overwrite) as file:
        file.writelines(touchstone_writer.pieces(network, str(path), version=None, form="RI", unit="Hz"))
