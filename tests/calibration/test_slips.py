"""The usual slips at the bench, made on the simulator. This is the table in docs/diagnostics.md."""

import warnings

import numpy as np
import pytest

import vnakit as vk
from helpers import reference_data

S = vk.Standard
SWEEP = vk.Sweep.linear(2e9, 9e9, 71)
SOL = [S(kind, ports=(port,)) for port in (1, 2) for kind in ("short", "open", "load")]
LINES = [S("thru"), S("reflect"), *(S("line", length=length) for length in (6e-3, 2.5e-3, 14e-3))]
LUMPED = [S("thru", delay=8e-12), S("short"), S("load")]
PAIRS = [("load", "load"), ("short", "short"), ("open", "open"), ("short", "load")]
RECIPES = {
    "sol": vk.Recipe("sol", SOL[:3], kit="85033E"),
    "solt": vk.Recipe("solt", [*SOL, S("thru")], kit="85033E"),
    "solr": vk.Recipe("solr", [*SOL, S("thru")], kit="85033E"),
    "one-path": vk.Recipe("one-path", [*SOL[:3], S("thru")], kit="85033E"),
    "trl": vk.Recipe("trl", LINES[:3], options={"eps_eff": 4}),
    "multiline-trl": vk.Recipe("multiline-trl", LINES, options={"eps_eff": 4}),
    "lrm": vk.Recipe("lrm", LUMPED),
    "lrrm": vk.Recipe("lrrm", [*LUMPED, S("open")]),
    "sixteen-term": vk.Recipe("sixteen-term", [S("thru"), *(S("reflect", definition=pair) for pair in PAIRS)]),
}


@pytest.fixture(scope="module")
def measured():
    """Return each recipe measured twice without a slip, and a sweep of open ports."""
    with vk.connect("sim://pna?seed=2") as vna:
        twice = {
            method: [vk.calibrate(recipe.replace(sweep=SWEEP), instrument=vna) for _ in range(2)]
            for method, recipe in RECIPES.items()
        }
        return twice, vna.acquire()


def outcome(calibration, changes):
    """Return what the user is told when some standards, by index, are replaced."""
    standards = [s.replace(**changes.get(k, {})) for k, s in enumerate(calibration.recipe.standards)]
    with warnings.catch_warnings(action="ignore"):
        try:
            return " ".join(calibration.resolve(standards=standards).diagnostics.warnings)
        except vk.CalibrationError as error:
            return f"Refused: {error}"


def swapped(calibration, *pairs):
    standards = calibration.recipe.standards
    return outcome(calibration, {a: {"raw": standards[b].raw} for pair in pairs for a, b in (pair, pair[::-1])})


@pytest.mark.parametrize("method", RECIPES)
def test_good_standards_raise_no_alarm(measured, method):
    assert measured[0][method][0].diagnostics.ok


@pytest.mark.parametrize("sweep", ["the same", "another"])
@pytest.mark.parametrize(
    ("method", "right", "wrong", "told"),
    [
        *((m, 0, 1, ("Refused", "short on port 1", "open on port 1")) for m in ("sol", "solt", "solr", "one-path")),
        ("solt", 4, 5, ("Refused", "open on port 2", "load on port 2")),
        ("trl", 0, 2, ("Refused", "thru on ports 1 and 2", "line on ports 1 and 2", "twice")),
        ("multiline-trl", 2, 4, ("(14 mm)", "6 mm")),
        ("lrm", 1, 2, ("Refused", "short on port 1", "load on port 1")),
        ("lrrm", 1, 3, ("Refused", "short on port 1", "open on port 1")),
        ("sixteen-term", 2, 3, ("Refused", "short-short", "open-open")),
    ],
)
def test_a_standard_measured_twice_is_named(measured, method, right, wrong, told, sweep):
    calibration, again = measured[0][method]
    source = (calibration if sweep == "the same" else again).recipe.standards[right]
    message = outcome(calibration, {wrong: {"raw": source.raw}})
    assert all(words in message for words in told), message


@pytest.mark.parametrize("method", [method for method in RECIPES if method != "sol"])
def test_a_thru_left_unconnected_is_refused(measured, method):
    calibration = measured[0][method][0]
    (thru,) = (k for k, standard in enumerate(calibration.recipe.standards) if standard.kind == "thru")
    assert "Refused: The thru on ports 1 and 2 transmits almost nothing" in outcome(
        calibration, {thru: {"raw": measured[1]}}
    )


@pytest.mark.parametrize(
    ("method", "pairs", "told"),
    [
        ("solt", [(3, 4)], "the short on port 2 and the open on port 2 were swapped"),
        ("solr", [(3, 4)], "check that no open and short were swapped"),
        ("sixteen-term", [(2, 3)], "Refused: The reflect on port 1 (open-open)"),
        *(
            (m, [(1, 2)], "the open on port 1 and the load on port 1 were swapped")
            for m in ("sol", "solt", "solr", "one-path")
        ),
        ("lrrm", [(2, 3)], "the load on ports 1 and 2 and the open on ports 1 and 2 were swapped"),
        ("trl", [(0, 2)], "measures shorter than the thru"),
        ("multiline-trl", [(2, 4)], "(6 mm) and the line on ports 1 and 2 (14 mm) were swapped"),
        ("multiline-trl", [(0, 3)], "thru on ports 1 and 2 and the line on ports 1 and 2 (2.5 mm) were swapped"),
    ],
)
def test_swapped_standards_are_named(measured, method, pairs, told):
    assert told in swapped(measured[0][method][0], *pairs)


@pytest.mark.parametrize(
    ("method", "pairs"),
    [("sol", [(0, 1)]), ("one-path", [(0, 1)]), *((m, [(0, 1), (3, 4)]) for m in ("solt", "solr")), ("lrrm", [(1, 3)])],
)
def test_open_and_short_swapped_on_every_port_cannot_be_seen(measured, method, pairs):
    assert swapped(measured[0][method][0], *pairs) == ""


def test_a_wrong_length_is_named_with_the_length_that_fits(measured):
    assert "stated as 7.5 mm long, but measures 6 mm" in outcome(
        measured[0]["multiline-trl"][0], {2: {"length": 7.5e-3}}
    )
    assert "0.1 times what their lengths and eps_eff imply" in outcome(measured[0]["trl"][0], {2: {"length": 60e-3}})


def test_an_adapter_taken_for_a_flush_thru_shows_in_solt(measured):
    assert "that of the thru on ports 1 and 2" in outcome(measured[0]["solt"][0], {6: {"delay": 40e-12}})


def test_one_ports_file_used_for_the_other_is_reported(measured):
    calibration = measured[0]["solt"][0]
    short = calibration.recipe.standards[0].raw.ratios.select_ports([1])
    assert "short on port 1 and the short on port 2 are the same sweep" in outcome(calibration, {3: {"raw": short}})


@pytest.mark.parametrize(
    "recipe",
    [
        *("coax-40ghz/sol.toml", "coax-40ghz/solt.toml", "coax-40ghz/solr.toml", "onwafer-multiline/multiline.toml"),
        *("wr10-trl/trl.toml", "wr15-one-path/one-path.toml", "wr1p5-one-port/sol.toml"),
    ],
)
def test_real_good_measurements_raise_no_alarm(recipe):
    assert vk.calibrate(reference_data(recipe)).diagnostics.ok


def test_slips_are_named_in_real_measurements_too():
    coax = vk.calibrate(reference_data("coax-40ghz/solt.toml"))
    assert "(raw_open_p2.s2p) and the open on port 2 (raw_short_p2.s2p) were swapped" in swapped(coax, (3, 4))
    wafer = vk.calibrate(reference_data("onwafer-multiline/multiline.toml"))
    assert "(MPI_line_1800u.s2p) and the line on ports 1 and 2 (MPI_line_0900u.s2p) were" in swapped(wafer, (3, 4))
    assert "(MPI_line_1800u.s2p) is stated as 2 mm long" in outcome(wafer, {4: {"length": 2e-3}})
    at = np.searchsorted(wafer.f, [10e9, 50e9, 100e9, 150e9])
    np.testing.assert_allclose(wafer.eps_eff[at].real, [5.15, 5.09, 5.12, 5.22], atol=0.01)
