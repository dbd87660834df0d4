"""Exports, and the commands that work on archives."""

import csv
import json

import h5py
import numpy as np
import pytest
import skrf
from archive_helpers import F, calibrate, dut, files_in, fixtures, journal_of, measure, wrong_kit

import vnakit as vk
from helpers import random_network


def test_touchstone_is_exact_and_says_how_it_came_about(filled, tmp_path):
    archive = vk.Archive(filled, "r")
    paths = archive.export(tmp_path / "out")
    assert [path.name for path in paths] == ["dut0.s2p", "dut1.s2p", "dut2.s2p"]
    read = vk.read(paths[2])
    assert read == archive["dut2"].network and read.corrected
    for fact in ("entry: dut2", "wafer: 8", "kit: 85033E", "serial SN 42", "left.s2p", "- open, measured 2026-03-04"):
        assert any(fact in comment for comment in read.comments), fact
    with pytest.raises(vk.FormatError, match="exists"):
        archive.export(tmp_path / "out")
    with pytest.raises(vk.ArchiveError, match="can hold one entry, not 3"):
        archive.export(tmp_path / "all.s2p")


def test_names_and_metadata_cannot_break_out_of_an_export(path, tmp_path):
    names = ["../up", "a/b", "a_b", "A_B", "con", "dut.s2p", "dut", ".", "x" * 900, "a\n1e9 0 0"]
    metadata = {"gamma": "1 2", "Port Impedance": "1 0 1 0", "note": "\n# GHz Z MA R 1\n"}
    with vk.Archive(path) as archive:
        for k, name in enumerate(names):
            archive.add(name, dut(k), metadata=metadata)
    paths = archive.export(tmp_path / "out")
    assert len({name.lower() for name in files_in(tmp_path / "out")}) == len(names) and paths[4].name == "_con.s2p"
    for k, each in enumerate(paths):
        assert each.parent == tmp_path / "out" and vk.read(each) == dut(k)
    second_opinion = skrf.Network(str(paths[-1]))
    assert (second_opinion.s == dut(len(names) - 1).s).all() and (second_opinion.z0 == 50).all()


def test_one_csv_table_holds_every_entry_exactly_and_text_stays_text(path, tmp_path):
    one_port = random_network(0, 1, f=F[:2], z0=75)
    with vk.Archive(path) as archive:
        archive.add('=HYPERLINK("x")', one_port, metadata={"name": "µ,\n1", "bias": -1.5})
        archive.add("null", dut(), metadata={"wafer": 7})
    archive.export(tmp_path / "all.csv")
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 + len(F)
    expected = {"name": '\'=HYPERLINK("x")', "metadata.name": "µ,\n1", "bias": "-1.5", "wafer": "", "S21_re": ""}
    assert expected.items() <= rows[0].items() and float(rows[0]["z0_1_re"]) == 75 and rows[2]["name"] == "null"
    for name, (i, j) in dut().parameter_names.items():
        column = [complex(float(row[f"{name}_re"]), float(row[f"{name}_im"])) for row in rows[2:]]
        assert column == dut().s[:, i, j].tolist()
    assert [float(row["frequency_hz"]) for row in rows[2:]] == F.tolist()


def test_an_export_says_what_it_leaves_out(path, tmp_path):
    with vk.Archive(path) as archive:
        archive.add("raw", measure(dut()))
        with pytest.raises(vk.ArchiveError, match="nothing to export"):
            archive.export(tmp_path / "out")
        archive.add("doubtful", dut().replace(warnings=["Check the cable."]))
    with pytest.warns(vk.VnakitWarning) as raised:
        archive.export(tmp_path / "all.csv")
    assert "not exported: 'raw'" in str(raised[0].message) and "Check the cable" in str(raised[1].message)
    with pytest.raises(vk.ArchiveError, match="stored without a calibration"):
        archive.export(tmp_path / "out", "raw")
    archive["doubtful"].export(tmp_path / "one.s2p")
    assert vk.read(tmp_path / "one.s2p").warnings == ("Check the cable.",)


def test_info_describes_an_archive_an_entry_and_a_calibration(cli, filled):
    code, out, _ = cli("info", filled)
    assert code == 0 and "3 entries, 1 calibration" in out and "cal1 (latest): SOLT" in out and "wafer: 8" in out
    listed = json.loads(cli("info", filled, "--where", "wafer=7.0", "--json").out)
    assert [entry["name"] for entry in listed["entries"]] == ["dut0", "dut1"]
    assert "IF bandwidth 1 kHz" in cli("info", filled, "dut1").out
    traced = json.loads(cli("info", filled, "dut1", "--json").out)
    assert traced["result"]["calibration"]["kit"] == "85033E" and traced["result"]["left"]["name"] == "left.s2p"
    assert json.loads(cli("info", filled, "cal1", "--json").out)["method"] == "solt"


def test_info_describes_a_data_file(cli, tmp_path):
    vk.write(dut().replace(comments=["edge die"]), tmp_path / "dut.s2p")
    out = cli("info", tmp_path / "dut.s2p").out
    assert "2-port, 21 points" in out and "! edge die" in out and "S21: -4.44 to -4.44 dB" in out
    assert json.loads(cli("info", tmp_path / "dut.s2p", "--json").out)["networks"][0]["points"] == 21


def test_info_checks_and_merges(cli, filled, impatient):
    with pytest.warns(vk.VnakitWarning, match="--merge"), h5py.File(filled, "r"), vk.Archive(filled) as archive:
        archive.add("late", dut())
    assert "run.h5-journal" in cli("info", filled).out
    assert cli("info", filled, "--merge", "--check").code == 0 and not journal_of(filled).exists()
    with h5py.File(filled, "r+") as plain:
        plain["entries/late/raw/s"][0] = 0
    code, out, _ = cli("info", filled, "--check")
    assert code == 1 and "is damaged:\n  /entries/late:" in out


def test_the_commands_recompute_and_export_either_version(cli, path, tmp_path):
    with vk.Archive(path) as archive:
        archive.add("a", measure(dut()), calibration=calibrate(kit=wrong_kit()), metadata={"die": "01"})
    assert "Recomputed 1 of 1" in cli("recompute", path, "--kit", "85033E").out
    assert cli("export", path, "--where", "die=01", "-o", tmp_path / "new.s2p").code == 0
    assert cli("export", path, "a", "--version", 1, "-o", tmp_path / "old.s2p").code == 0
    new, old = (abs(vk.read(tmp_path / name).s - dut().s).max() for name in ("new.s2p", "old.s2p"))
    assert new < 1e-12 < 1e-4 < old
    assert "--force" in cli("export", path, "-o", tmp_path / "new.s2p").err
    assert cli("export", path, "-o", tmp_path / "new.s2p", "--force").code == 0

    left = fixtures()[0]
    vk.write(left, tmp_path / "left.s2p")
    vk.Archive(tmp_path / "cal.h5").add_calibration(calibrate())
    done = cli("recompute", path, "--calibration", tmp_path / "cal.h5", "--left", tmp_path / "left.s2p", "--json")
    assert json.loads(done.out) == {"recomputed": ["a"], "latest_calibration": "cal3"}
    assert np.allclose(vk.cascade(left, archive["a"].network).s, dut().s, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info", "missing.h5"], "Cannot read the archive"),
        (["info", "run.h5", "dut7"], "no entry 'dut7'"),
        (["info", "run.h5", "dut1", "--version", 2], "no version 2"),
        (["info", "run.h5", "--where", "waffer=7"], "Did you mean 'wafer'"),
        (["export", "run.h5", "--where", "die=1", "-o", "out"], "No entry of run.h5 has die=1"),
        (["export", "run.h5", "-o", "run.h5", "--force"], "not a folder"),
        (["recompute", "run.h5"], "Say what has changed"),
        (["recompute", "missing.h5", "--kit", "85033E"], "Cannot read the archive"),
        (["recompute", "run.h5", "--kit", "85033E", "--calibration", "cal1"], "either a kit"),
    ],
)
def test_a_slip_gets_one_message_and_changes_nothing(cli, filled, monkeypatch, arguments, message):
    monkeypatch.chdir(filled.parent)
    before = filled.read_bytes()
    code, _, err = cli(*arguments)
    assert code == 2 and message in err and err.count("\n") == 1
    assert files_in(filled.parent) == ["run.h5"] and filled.read_bytes() == before


def test_a_mistaken_selection_or_target_is_refused(tmp_path):
    with vk.Archive(tmp_path / "a.h5") as archive:
        archive.add("dut", vk.Network([1e9], [0.5]))
        with pytest.raises(vk.ArchiveError, match="Select by keywords"):
            archive.select("wafer=7")
        with pytest.raises(vk.FormatError, match="not a folder"):
            archive.export(tmp_path / "dut.xlsx")


def test_a_recomputed_result_does_not_inherit_the_first_ones_verdict(tmp_path):
    pad = vk.circuits.attenuator([1e9], 3)
    with vk.Archive(tmp_path / "a.h5") as archive:
        archive.add("dut", pad, annotations={"passed": True})
        archive.recompute(left=vk.circuits.attenuator([1e9], 2))
        archive.export(tmp_path / "dut.s2p")
        assert archive["dut"].provenance(1)["caution"] is None
    assert "describe version 1 of the result" in (tmp_path / "dut.s2p").read_text()
