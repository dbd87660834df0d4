"""Whatever an archive holds gives a sound page, and nothing is lost in writing it."""

import json
import re

import h5py
import numpy as np
import pytest
from archive_helpers import dut, fixtures, measure
from report_helpers import HOSTILE, add_judged, damage, duts, parse
from uncertainty_helpers import Lab

import vnakit as vk
from vnakit.calibration.methods import NAMES


@pytest.fixture(scope="module")
def page(awkward):
    return parse(awkward.path)


def test_every_entry_has_a_row_that_says_what_it_is(awkward, page):
    rows = duts(page)
    expected = {"raw": "uncorrected", "wrong grid": "error", "spoilt data": "damaged", "spoilt header": "damaged"}
    expected |= {"one point 1": "pass", "one point 2": "fail", "zero 1": "fail", "ten ports": "no limits"}
    assert {name: rows[name][0][1] for name in expected} == expected and len(rows) == awkward.duts == 20
    assert awkward.damaged == ("spoilt data", "spoilt header") and "fails its checksum" in rows["spoilt data"][1].text
    assert all("uncorrected ratios" in rows[name][1].text for name in ("raw", "wrong grid"))
    assert "first 8 of 10 ports" in rows["ten ports"][1].text
    assert [row[2:4] for row in rows["zero 1"][1].rows] == [
        ["-inf dB", "-inf dB"],
        ["inf dB", "-inf dB"],
        ["-inf deg", "no value"],
    ]


def test_names_stay_text(page):
    assert list(duts(page))[: len(HOSTILE)] == HOSTILE and page.all("h1")[0].text == HOSTILE[0]
    assert len(page.all("script")) == 1 and not page.all("img")


def test_the_page_names_no_other_file_and_no_folder(awkward, page):
    attributes = [item for node in page.walk() for item in node.attributes.items()]
    assert all(value.startswith("#") for key, value in attributes if key in ("href", "src"))
    assert not re.search(r"url\(|@import", page.all("style")[0].text)
    assert str(awkward.path.parent) not in page.text


def test_characters_that_hide_or_reorder_a_name_are_spelled_out(archive, written):
    archive.add("a\u202eb\x00\udc80", dut(), metadata={"\udc81": "\n"})
    assert list(duts(written()[1])) == [r"a\u202eb\x00\udc80"]


def test_an_empty_archive(written):
    summary, page = written()
    assert (summary.verdict, summary.duts) == ("no limits", 0)
    assert "holds no DUT" in page.text and "holds no calibration" in page.text


def test_every_method_shows_its_error_terms(archive, written):
    f = np.linspace(3e9, 5e9, 5)
    for method in NAMES:
        archive.add_calibration(Lab(0, f, 1 if method == "sol" else 2).calibrate(method), method)
    archive.add_calibration(vk.Calibration.from_error_terms(archive.calibration("solt").error_terms), "imported")
    sections = written()[1].get("calibration").all("details")
    assert [section.all("h3")[0].text for section in sections] == [*NAMES, "imported"]
    assert all(any("racking" in title for title in section.charts) for section in sections)


def test_other_peoples_annotations_are_not_taken_for_a_runs(archive, written):
    archive.add("a", dut(), annotations={"run": 5, "error": "theirs"})
    archive.add("b", dut(), annotations={"limits": "see the data sheet"})
    add_judged(archive, "c", dut(), [vk.Limit("S21", min=-5)])
    summary, page = written()
    assert [cells[1] for cells, _ in duts(page).values()] == ["no limits", "not judged", "pass"]
    assert summary.verdict == "incomplete"


def test_a_result_outlives_its_damaged_calibration_and_fixture(archive, calibration, cli):
    options = {"calibration": calibration, "left": fixtures()[0]}
    add_judged(archive, "a", measure(dut()), [vk.Limit("S21", min=-9)], **options)
    archive.close()
    with h5py.File(archive.path) as file:
        places = [f"{folder}/{next(iter(file[folder]))}" for folder in ("calibrations", "fixtures")]
    for place in places:
        damage(archive.path, place)
    done = cli("report", archive.path, "--json")
    result = json.loads(done.out)
    assert (done.code, result["verdict"], result["damaged"]) == (1, "doubtful", ["calibration cal1"])
    assert "info --check" in done.err and "now damaged" in parse(result["path"]).get("setup").text


def test_nothing_is_replaced_unasked_and_the_archive_never(tmp_path, cli):
    path, output = tmp_path / "archive.html", tmp_path / "out.html"
    with vk.Archive(path) as archive:
        archive.add("dut", dut())
    before = path.read_bytes()
    output.write_text("signed")
    for arguments, message in {
        ("-o", output): "--force",
        ("--force",): "is the archive itself",
        ("-o", tmp_path / "out.pdf"): "should end in .html",
        ("-o", tmp_path / "no" / "out.html"): "its folder does not exist",
        ("dot", "-o", output, "--force"): "Did you mean 'dut'",
    }.items():
        done = cli("report", path, *arguments)
        assert done.code == 2 and message in done.err
    with pytest.raises(vk.FormatError, match="overwrite=True"):
        vk.report(path, output)
    assert (path.read_bytes(), output.read_text(), len(list(tmp_path.iterdir()))) == (before, "signed", 2)
    assert cli("report", path, "-o", output, "--force", "--title", "Lot 7").code == 0
    assert parse(output).all("h1")[0].text == "Lot 7"


def test_progress_counts_the_chosen_sweeps(archive, written):
    for n in range(3):
        archive.add(f"d{n}", dut(n), metadata={"wafer": n // 2})
    steps = []
    page = written(archive.select(wafer=0), progress=lambda *step: steps.append(step))[1]
    assert list(duts(page)) == ["d0", "d1"] and steps == [(1, 2), (2, 2)]
