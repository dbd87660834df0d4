"""Damaged, foreign and hostile files are named as such, and left alone."""

import h5py
import numpy as np
import pytest
from archive_helpers import dut, files_in, journal_of

import vnakit as vk


def foreign_hdf5(path):
    with h5py.File(path, "w") as plain:
        plain["data"] = [1, 2, 3]


def newer_version(path):
    with h5py.File(path, "r+") as plain:
        plain.attrs["format_version"] = 2


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize("mode", "ar")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("# Hz S RI R 50\n1e9 0 0\n"), "not an HDF5 file"),
        (foreign_hdf5, "an HDF5 file, but not a vnakit archive"),
        (newer_version, "format version 2, which is newer"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "is damaged"),
        (lambda path: flip(path, 0), "damaged"),
        (lambda path: flip(path, 30), "is damaged"),
        (lambda path: flip(path, 100), "is damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_never_overwritten(path, spoil, message, mode):
    vk.Archive(path).add("a", dut(f=np.linspace(1e9, 2e9, 501)))
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(vk.ArchiveError, match=message):
        vk.Archive(path, mode)
    assert path.read_bytes() == before and files_in(path.parent) == ["run.h5"]


def test_somebody_elses_file_in_the_journals_place_is_left_alone(filled):
    journal_of(filled).write_text("Dear diary")
    with pytest.raises(vk.ArchiveError, match="not a vnakit journal"):
        vk.Archive(filled)
    assert journal_of(filled).read_text() == "Dear diary"


def test_a_wrong_path_or_mode_creates_nothing(tmp_path):
    for arguments, message in [
        ((tmp_path / "missing.h5", "r"), "Cannot read the archive.*missing.h5"),
        ((tmp_path / "no" / "run.h5",), "folder does not exist"),
        ((tmp_path,), "It is a folder"),
        ((tmp_path / "run.h5", "w"), "mode 'a'"),
    ]:
        with pytest.raises(vk.ArchiveError, match=message):
            vk.Archive(*arguments)
    assert files_in(tmp_path) == []


def test_no_flipped_bit_gives_a_wrong_value(path):
    network, metadata = dut(f=np.linspace(1e9, 2e9, 201)), {"wafer": 7, "note": "edge die"}
    vk.Archive(path).add("a", network, metadata=metadata)
    good, noticed = path.read_bytes(), 0
    for offset in np.random.default_rng(1).choice(len(good), 200, replace=False):
        path.write_bytes(good)
        flip(path, offset)
        try:
            archive = vk.Archive(path, "r")
            read = list(archive), archive["a"].metadata, archive["a"].network, archive["a"].raw
        except vk.ArchiveError as error:
            assert "damaged" in str(error)
            noticed += 1
        else:
            assert read == (["a"], metadata, network, network)
    assert noticed > 100  # the rest fell on unused space


def test_damage_to_one_entry_spares_the_others_and_plain_readers_see_it_too(path):
    networks = [dut(k, np.linspace(1e9, 2e9, 201)) for k in range(2)]
    with vk.Archive(path) as archive:
        for k, network in enumerate(networks):
            archive.add(str(k), network)
    flip(path, path.read_bytes().index(networks[0].s[100].tobytes()))
    assert [message.split(":")[0] for message in archive.check()] == ["/entries/0"]
    assert archive["1"].network == networks[1]
    with h5py.File(path, "r") as plain, pytest.raises(OSError):
        plain["entries/0/network/s"][()]


def test_an_edit_by_another_program_is_noticed(filled):
    with h5py.File(filled, "r+") as plain:
        plain["entries/dut0/network/s"][0, 0, 0] = 0
        attributes = plain["entries/dut1"].attrs
        attributes["json"] = attributes["json"].replace(b'"wafer": 7', b'"wafer": 9')
        plain.move("entries/dut2", "entries/other")
        del plain["kits"][next(iter(plain["kits"]))]
    archive = vk.Archive(filled, "r")
    for read, message in [
        (lambda: archive["dut0"].network, "network/s fails its checksum"),
        (lambda: archive["dut1"], "description of /entries/dut1 fails its checksum"),
        (lambda: archive["other"], "holds the entry 'dut2'"),
        (archive.calibration, "/kits/.* is missing"),
    ]:
        with pytest.raises(vk.ArchiveError, match=f"is damaged: .*{message}"):
            read()
    assert len(archive.check()) == 4


@pytest.mark.parametrize("trick", ["external link", "soft link", "external storage", "virtual", "linked folder"])
def test_nothing_outside_the_file_is_followed_even_if_it_holds_the_right_data(path, tmp_path, trick):
    where, other, s = "entries/a/raw/s", tmp_path / "other.h5", np.ascontiguousarray(dut().s)
    vk.Archive(path).add("a", dut())
    other.write_bytes(path.read_bytes())
    (tmp_path / "s.bin").write_bytes(s.tobytes())
    with h5py.File(path, "r+") as plain:
        del plain[where]
        if trick == "external link":
            plain[where] = h5py.ExternalLink(str(other), where)
        elif trick == "soft link":
            plain[where] = h5py.SoftLink("/entries/a/network/s")
        elif trick == "external storage":
            plain.create_dataset(where, s.shape, s.dtype, external=[(str(tmp_path / "s.bin"), 0, s.nbytes)])
        elif trick == "virtual":
            layout = h5py.VirtualLayout(s.shape, s.dtype)
            layout[...] = h5py.VirtualSource(str(other), where, s.shape)
            plain.create_virtual_dataset(where, layout)
        else:
            del plain["entries"]
            plain["entries"] = h5py.ExternalLink(str(other), "entries")
    with h5py.File(path, "r") as plain:
        assert (plain[where][()] == s).all()
    with pytest.raises(vk.ArchiveError, match="which vnakit does not follow"):
        vk.Archive(path)["a"].raw  # noqa: B018
