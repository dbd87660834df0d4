import io
import json
import os
import runpy
import select
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from runs_helpers import device

import vnakit as vk

HEAD = 'archive = "run.h5"\ninstrument = "sim://pna"\n'


def write_plan(text):
    Path("plan.toml").write_text(HEAD + text, encoding="utf-8")
    return "plan.toml"


def listed(text, encoding="utf-8", extra=""):
    Path("duts.csv").write_bytes(text.encode(encoding))
    return [(dut.name, dut.metadata) for dut in vk.read_plan(write_plan(f'duts = "duts.csv"\n{extra}')).duts]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name,lot,x\n007,010,1\n"µ,2",100,-2.5\n', "utf-8"),
        ("Name;lot;x;;\r\n007;010;1;;\r\n;;;;\r\nµ,2;100;-2.5;;\r\n", "cp1252"),
        ('sep=\t\r\nWafer 7\t\t\r\nlot\tNAME\tx\r\n="010"\t007\t1\r\n100\tµ,2\t-2.5', "utf-16"),
        ('# list\n"name" , "lot", x\n007 , 010, 1\n# second row\n"µ,2" , 100, -2.5\n', "utf-8-sig"),
    ],
)
def test_a_list_reads_alike_however_it_was_saved(text, encoding):
    assert listed(text, encoding) == [("007", {"lot": "010", "x": 1}), ("µ,2", {"lot": "100", "x": -2.5})]


def test_names_stay_text_and_may_be_in_any_column():
    assert listed("Serial,bin\n1,\n#2,NaN\n", extra='name_column = "serial"') == [("1", {}), ("#2", {"bin": "NaN"})]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\na\nb\na \n", "line 4: 'a' is on line 2 too"),
        ("nmae,x\na,1\n", "Did you mean 'nmae'"),
        ("name,x\n,1\n", "line 2: the name is empty"),
        ("name,x\na,1,5\n", "line 2: '5' is in a column without a title"),
        ("name,x,X\na,1,2\n", "two columns"),
        ('name\n"a\nb\n', "line 2: .* quotes"),
        ("name\n1.23457E+12\n", "rounded"),
        ("name\n", "no DUT"),
        ("", "no column"),
    ],
)
def test_a_bad_list_names_its_line(text, message):
    with pytest.raises(vk.VnakitError, match=message):
        listed(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('duts = ["a"]\nrepeat = 2', "Did you mean 'repeats'"),
        ('duts = ["a", "b", "a"]', "DUTs 1 and 3"),
        ('duts = ["a", "a #2"]\nrepeats = 2', "both be stored as 'a #2'"),
        ("duts = [7]", "expected text"),
        ('duts = ["a"]\n[[dut]]\nname = "b"', "in one way"),
        ('duts = ["a"]\ninterval = "1 min"', "Give repeats"),
        ('duts = ["a", "b"]\nprompt = false', "give a hook"),
        ('duts = ["a"]\n[[limit]]\nparameter = "S21"\nmin = "3 ns"', "limit 1: '3 ns' is not a quantity in dB"),
        ('duts = ["a"]\n[check]\nname = "thru"', "tolerance"),
        ('duts = ["a"]\ncalibration = "none.h5"', "none.h5"),
    ],
)
def test_a_bad_plan_gives_one_message(cli, archive, text, message):
    outcome = cli("run", write_plan(text))
    assert outcome.code == 2 and message in outcome.err and outcome.err.count("\n") == 1


def test_a_row_of_totals_is_pointed_out():
    with pytest.warns(vk.VnakitWarning, match="line 3: 'Total' is taken for a DUT"):
        listed("name,x\na,1\nTotal,1\n")


def test_enter_pressed_too_early_does_not_answer_a_prompt(archive, vna, monkeypatch):
    keyboard, terminal = pytest.importorskip("pty").openpty()
    vna.simulator, waiting = None, []
    with os.fdopen(keyboard, "wb", 0) as keys, os.fdopen(terminal) as stdin:
        keys.write(b"\n")
        assert select.select([stdin], [], [], 5)[0]
        monkeypatch.setattr("sys.stdin", stdin)
        stdin.readline = lambda: waiting.append(select.select([stdin], [], [], 0)[0]) or "\n"
        vk.run(vk.Plan("run.h5", ["a"]), instrument=vna)
    assert waiting == [[]]


def test_quantities_take_units():
    text = (
        'duts = ["a"]\nrepeats = 2\ninterval = "2 min"\nshift = { delay = ["3 ps", 0] }\n[[limit]]\nparameter = "S21"\n'
    )
    plan = vk.read_plan(
        write_plan(text + 'quantity = "group delay"\nmax = ["1 ns", 2e-9]\nstart = "1 GHz"\nstop = 2e9')
    )
    assert plan.limits == (vk.Limit("S21", quantity="group_delay", max=(1e-9, 2e-9), start=1e9, stop=2e9),)
    assert (plan.name, plan.interval, plan.shift) == ("plan", 120, {"delay": [3e-12, 0]})


def test_the_command_resumes_after_its_hook_fails_and_counts_the_earlier_failure(cli, archive, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    vk.write(device(0.5), "bad.s2p")
    vk.write(device(0.9), "good.s2p")
    odd = "<b>&\x01"
    Path("duts.csv").write_text(f"name,simulate\n{odd},bad.s2p\n007,\n")
    write_plan('duts = "duts.csv"\nsimulate = "good.s2p"\n[[limit]]\nparameter = "S21"\nmin = -3')
    line = ["run", "plan.toml", "--hook", "prober.py:move", "--junit", "out.xml", "--json"]
    for fault, code, message in [("OSError('jam')", 2, "jam"), ("KeyboardInterrupt", 130, "resumes")]:
        Path("prober.py").write_text(f"def move(placement):\n    if placement.step == 2:\n        raise {fault}\n")
        outcome = cli(*line)
        assert outcome.code == code and message in outcome.err
    Path("prober.py").write_text("def move(placement):\n    print('moving')\n")
    outcome = cli(*line)
    assert (outcome.code, json.loads(outcome.out)["failed"], list(archive)) == (1, [odd], [odd, "007"])
    cases = ElementTree.parse("out.xml").findall("*/testcase")
    assert [(case.get("name"), [part.tag for part in case]) for case in cases] == [
        ("<b>&\\x01", ["failure"]),
        ("007", []),
    ]
    assert "--force" in cli("run", "plan.toml", "--junit", "duts.csv").err
    assert "Did you mean 'move'" in cli("run", "plan.toml", "--hook", "prober.py:mvoe").err
    assert "nothing to propagate" in cli("run", "plan.toml", "--uncertainty").err


def test_a_person_is_asked_before_each_dut_on_hardware(archive, vna, monkeypatch, capsys):
    vna.simulator = None
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    with pytest.raises(vk.InstrumentError, match="Nobody answered"):
        vk.run(vk.Plan("run.h5", [vk.Dut("a", {"x": 1}), "b"]), instrument=vna)
    assert "[1/2] Connect a (x: 1), then press Enter" in capsys.readouterr().err and list(archive) == ["a"]


def test_a_run_under_faults_that_is_killed_twice_stores_each_dut_once(tmp_path):
    soak = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/run_soak.py"))["soak"]
    outcome = soak(tmp_path, 12, fault_rate=0.01)
    assert outcome.problems == [] and outcome.faults > 0
