"""Recipes whose measurements are files."""

import random
import warnings

import pytest
from calibration_helpers import Bench, matched_line, reflects
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

DUT = random_network(1)
RECIPE = """method = "solt"

[[standard]]
kind = "thru"
raw = "data/thru.s2p"

[[standard]]
kind = "short"  # Kurzschluß
raw = "data/short.s2p"
definition = "data/kit short.s1p"

[[standard]]
kind = "open"
raw = "data/open.s2p"
delay = "10 ps"

[[standard]]
kind = "load"
raw = "data/load.s2p"
"""


@pytest.fixture
def folder(tmp_path):
    bench, offset = Bench(), vk.circuits.stub(F, 10e-12, end="open").s[:, 0, 0]
    (tmp_path / "data").mkdir()
    devices = {"thru": matched_line(1), "dut": DUT, "short": reflects(-0.9, -0.9), "open": reflects(offset, offset)}
    for name, device in (devices | {"load": reflects(0, 0)}).items():
        vk.write(bench.ratios(device).replace(z0=1), tmp_path / "data" / f"{name}.s2p")
    vk.write(reflects(-0.9), tmp_path / "data" / "kit short.s1p")
    vk.write(random_network(1, f=F[:40]), tmp_path / "data" / "coarse.s2p")
    (tmp_path / "recipe.toml").write_text(RECIPE, encoding="utf-8")
    return tmp_path


def test_a_recipe_is_solved_stored_and_applied(folder, cli):
    solved = cli("calibrate", folder / "recipe.toml", "-o", folder / "run.h5")
    assert (solved.code, solved.err) == (0, "") and "Verdict: good" in solved.out
    assert cli("correct", folder / "run.h5", folder / "data/dut.s2p", "-o", folder / "out.s2p").code == 0
    result = vk.read(folder / "out.s2p")
    assert_allclose(result.s, DUT.s, atol=1e-12)
    assert (result.z0 == 50).all()
    assert "corrected already" in cli("correct", folder / "run.h5", folder / "out.s2p", "-o", folder / "again.s2p").err


@pytest.mark.parametrize(
    "saved",
    [
        RECIPE.encode("utf-8-sig"),
        RECIPE.replace("\n", "\r\n").encode("utf-16"),
        RECIPE.replace("\n", "\r").encode("cp1252"),
        RECIPE.replace("kind", "\tKIND").replace('"solt"', '"SOLT"').replace('"open"', '"Open"').encode(),
        RECIPE.replace('"data/', "'data\\").replace('p"', "p'").encode(),
    ],
    ids=["bom", "utf-16", "code page", "upper case", "backslashes"],
)
def test_a_recipe_reads_the_same_however_it_was_saved(folder, saved):
    (folder / "saved.TOML").write_bytes(saved)
    assert_allclose(vk.calibrate(folder / "saved.TOML").correct(vk.read(folder / "data/dut.s2p")).s, DUT.s, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("data/load", "data/missing", ("standard 4 (load)", "missing.s2p")),
        ("data/thru.s2p", "data/kit short.s1p", ("thru (kit short.s1p) is a 1-port",)),
        ("data/load", "data/coarse", ("load (coarse.s2p)", "different frequency grids", "81 points", "40 points")),
        ("data/open", "data/short", ("short on port 1 (short.s2p)", "open on port 1 (short.s2p)", "measured twice")),
        ("definition", "defintion", ("defintion", "Did you mean 'definition'?")),
        ('"solt"', '"slot"', ("Did you mean 'solt'?",)),
        ('"solt"', '"sol"', ("SOL takes no thru",)),
        ('"solt"', '"solt"\nkit = "85033"', ("85033E",)),
        ('"10 ps"', '"10 mm"', ("standard 3 (open)", "not a quantity in s")),
        ('raw = "data/load.s2p"', "", ("load has no measurement", "instrument")),
        ('kind = "load"', 'kind = "load"\nport = 3', ("is a 2-port, but it must cover port 3",)),
    ],
)
def test_a_bad_recipe_gives_one_clear_message_and_no_archive(folder, cli, old, new, told):
    (folder / "recipe.toml").write_text(RECIPE.replace(old, new), encoding="utf-8")
    result = cli("calibrate", folder / "recipe.toml", "-o", folder / "run.h5")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert all(words in result.err for words in told), result.err
    assert not (folder / "run.h5").exists()


def test_a_doubtful_calibration_is_stored_with_its_warnings_and_fails_when_strict(folder, cli):
    (folder / "recipe.toml").write_text(RECIPE.replace('"thru"', '"thru"\ndelay = "30 ps"'), encoding="utf-8")
    result = cli("calibrate", folder / "recipe.toml", "-o", folder / "run.h5", "--strict")
    assert result.code == 1 and "doubtful" in result.out and "contradict" in result.err
    assert "contradict" in cli("correct", folder / "run.h5", folder / "data/dut.s2p", "-o", folder / "out.s2p").err
    assert "contradict" in (folder / "out.s2p").read_text(encoding="utf-8")


def test_mutated_recipes_give_a_result_or_our_own_error(folder):
    rng = random.Random(0)
    keys = "port ports definition sex delay length offset estimate uncertainty name kit z0 switch_terms eps_eff plane"
    keys += " second_tier first_tier sweep method raw kind load_inductance line_impedance"
    values = ["0", "-1", "2", "nan", "1e999", "true", "false", '""', '"short"', '"x"', "[]", "[1, 2]", "[2, 2]", "{}"]
    values += ['["short", 1]', '"data"', '"data/thru.s2p"', '"trl"', '"lrrm"', '"response"', '"solr"', '"85033E"']
    solved = 0
    for _ in range(400):
        lines = RECIPE.replace("solt", rng.choice(["solt", "solr", "lrrm", "one-path", "response"])).splitlines()
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(lines))
            lines[at : at + rng.randint(0, 1)] = [f"{rng.choice(keys.split())} = {rng.choice(values)}"]
        (folder / "mutated.toml").write_text("\n".join(lines), encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore", category=vk.VnakitWarning):
                solved += bool(str(vk.calibrate(folder / "mutated.toml")))
        except vk.VnakitError:
            continue
    assert solved


def test_an_adapter_and_an_n_port_come_from_the_command_line(tmp_path, cli):
    bench, adapter = Bench(ports=1), vk.circuits.line(F, 70e-12, impedance=55, loss=0.2)
    for side in ("near", "far"):
        text = 'method = "sol"\n'
        for kind, gamma in (("short", -1), ("open", 1), ("load", 0)):
            device = vk.cascade(adapter, reflects(gamma)) if side == "far" else reflects(gamma)
            vk.write(bench.ratios(device), tmp_path / f"{side}-{kind}.s1p")
            text += f'[[standard]]\nkind = "{kind}"\nraw = "{side}-{kind}.s1p"\n'
        (tmp_path / f"{side}.toml").write_text(text)
    cli("calibrate", tmp_path / "near.toml", "-o", tmp_path / "near.h5")
    assert cli("adapter", tmp_path / "near.h5", tmp_path / "far.toml", "-o", tmp_path / "adapter.s2p").code == 0
    assert_allclose(vk.read(tmp_path / "adapter.s2p").s, adapter.s, atol=1e-12)

    dut, text = random_network(1, 3), 'method = "assemble"\nports = 3\ntermination = "short"\n'
    for idle, pair in ((3, [1, 2]), (2, [1, 3]), (1, [2, 3])):
        vk.write(vk.terminate(dut, {idle: "short"}), tmp_path / f"{idle}.s2p")
        text += f'[[measurement]]\nports = {pair}\nfile = "{idle}.s2p"\n'
    (tmp_path / "three.toml").write_text(text)
    assert cli("assemble", tmp_path / "three.toml", "-o", tmp_path / "dut.s3p").code == 0
    assert_allclose(vk.read(tmp_path / "dut.s3p").s, dut.s, atol=1e-11)
