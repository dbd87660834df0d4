import re
import runpy
import shlex
from pathlib import Path

import vnakit as vk

ROOT = Path(__file__).parents[2]


def test_the_commands_of_the_walkthrough_lead_from_raw_files_to_the_dut(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "remove_fixture.py"))["measure"](tmp_path)
    page = (ROOT / "docs" / "board-walkthrough.md").read_text(encoding="utf-8")
    for line in re.findall(r"^\$ vnakit (.*)$", page, re.MULTILINE):
        outcome = cli(*shlex.split(line))
        assert outcome.code == 0, line
        assert bool(outcome.err) == ("plain.s2p" in line), outcome.err
    errors = {name: abs(vk.read(f"{name}.s2p").s - vk.read("true.s2p").s).max() for name in ("plain", "dut", "again")}
    assert errors["plain"] > 0.1 and errors["dut"] < 0.02 and errors["again"] < 0.02
