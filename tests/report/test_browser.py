"""The page's script, in Chromium. `in_browser` also fails on any script error or refused request."""

import pytest
from report_helpers import CHROMIUM, HOSTILE, in_browser

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

USE = """
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const shown = () => all("tr[data-details]:not([hidden]) button").map((button) => button.textContent);
const choose = (id, value) => { byId(id).value = value; byId(id).dispatchEvent(new Event("input")); return shown(); };
const seen = {names: shown(), failed: choose("state", "fail")};
choose("state", "");
seen.found = choose("search", "2 ZERO");
choose("search", "");
all("details").forEach((each) => { each.open = true; });
byId("open").click();
drawCharts(document);
const details = (name) => all("tr[data-details]").find((row) => row.cells[0].textContent === name).nextSibling;
const heights = (name) => [".dots", ".limit"].map((part) => details(name).querySelector(part).getBBox().y);
Object.assign(seen, {
  passing: heights("one point 1"),
  failing: heights("one point 2"),
  undrawn: all("figure:not(:has(svg))").length,
  malformed: all("svg").filter((svg) => /NaN|Infinity|undefined"/.test(svg.innerHTML)).length,
  bands: all("path.band", details("uncertain")).length,
  injected: all("img").length + (document.title === "ran"),
});
all("#dut-table > thead th")[1].click();
return {...seen, sorted: shown()};
"""


@pytest.fixture(scope="module")
def seen(awkward):
    return in_browser(awkward.path, USE)


def test_every_chart_of_an_awkward_archive_is_drawn(seen):
    assert (seen["undrawn"], seen["malformed"]) == (0, 0)
    assert seen["bands"] == 10  # four magnitudes, four phases, and the limits on VSWR and on phase


def test_a_point_is_drawn_on_its_side_of_an_upper_limit(seen):
    assert seen["passing"][0] > seen["passing"][1] and seen["failing"][0] < seen["failing"][1]


def test_names_stay_text(seen):
    assert seen["names"][: len(HOSTILE)] == HOSTILE and not seen["injected"]


def test_filtering_and_sorting(seen):
    assert seen["found"] == ["zero 2"]
    assert "one point 2" in seen["failed"] and "one point 1" not in seen["failed"]
    assert seen["sorted"][: len(seen["failed"])] == seen["failed"]
