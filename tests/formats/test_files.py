import io
from typing import Literal

import msgspec
import pytest

from vnakit import files
from vnakit.errors import FormatError, VnakitWarning


class Standard(msgspec.Struct):
    kind: Literal["short", "sliding-load"]
    raw: str = ""
    flush: bool = False


class Recipe(msgspec.Struct):
    eps_eff: float
    standard: list[Standard]
    tags: dict[str, int] = {}


TOML = 'eps_eff = 4.5e0\n[[standard]]\nkind = "sliding-load"\nraw = "é TRUE 1d3"\nflush = true\n[tags]\nWafer = 7\n'


def load(content):
    data = files.read_toml(io.BytesIO(content if isinstance(content, bytes) else content.encode()))
    return files.convert_table(data, Recipe, "recipe.toml")


@pytest.mark.parametrize(
    "content",
    [
        *(TOML.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        TOML.encode() + b"# \xff",
        TOML.replace("\n", "\r"),
        TOML.replace("\n", "\t# note\r\n\r\n"),
        TOML.replace("eps_eff", "EPS-EFF").replace("standard", "Standard").replace("sliding-load", "Sliding Load"),
        TOML.replace("4.5e0", "0.45D+01").replace("= true", "=\xa0TRUE"),
    ],
)
def test_toml_reads_the_same_however_it_was_saved(content):
    assert load(content) == Recipe(4.5, [Standard("sliding-load", "é TRUE 1d3", True)], {"Wafer": 7})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("é TRUE 1d3", r"C:\Users\short.s1p", "line 4: .*forward slashes"),
        ("é TRUE 1d3", r"raw\thru.s2p", "took a backslash for an escape"),
        ('"sliding-load"', "“short”", "line 3: .*straight quotes"),
        ('"sliding-load"', "short", "line 3: .*in quotes"),
        ("4.5e0", "4,5", "line 1: .*decimal point"),
        ("eps_eff", "My recipe\neps_eff", "line 1: .*Start a title or a remark with #"),
        ("7\n", "[7", "line 7: .*cut off"),
        ("7\n", "[" * 5000, "nested too deeply"),
        ("flush", "flsh", "recipe.toml, standard 1: unknown key 'flsh'. Did you mean 'flush'"),
        ("sliding-load", "shrt", "standard 1, kind: unknown value 'shrt'. Did you mean 'short'"),
        ("flush", "RAW", "given twice"),
        ("4.5e0", '"high"', "recipe.toml, eps_eff: expected a number, got text"),
        ("eps_eff = 4.5e0", "", "missing key `eps_eff`"),
    ],
)
def test_a_mistake_in_toml_is_named_with_its_remedy(old, new, cause):
    with pytest.raises(FormatError, match=cause):
        load(TOML.replace(old, new))


def test_a_tag_picks_its_table_in_any_case():
    first, second = (msgspec.defstruct(name, [(name, int)], tag_field="kind", tag=name) for name in ("a", "b"))
    assert files.convert_table({"Kind": "B", "B": 1}, first | second, "kit") == second(1)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "thru.s2p").touch()
    with pytest.raises(FormatError, match=r"does not exist\. Did you mean 'thru\.s2p'"):
        files.read_text(tmp_path / "thr.s2p")
    with pytest.raises(FormatError, match="cannot be read"):
        files.read_text(tmp_path)


def test_a_file_above_the_limit_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 11)
    for source in (tmp_path / "big", io.StringIO("x" * 11)):
        with pytest.raises(FormatError, match="larger than the limit"):
            files.read_utf8(source, limit=10)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic_write(tmp_path / "a") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_appears_during_a_write_is_not_replaced(tmp_path):
    with pytest.raises(FormatError, match="exists"), files.atomic_write(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_writing_into_a_missing_folder_says_so(tmp_path):
    with pytest.raises(FormatError, match="its folder does not exist"), files.atomic_write(tmp_path / "no" / "a"):
        pass


def test_backslashes_part_folders_on_every_system(tmp_path):
    assert files.resolve_path("raw\\thru.s2p", tmp_path) == tmp_path / "raw" / "thru.s2p"


def test_only_text_that_a_spreadsheet_would_run_is_marked():
    cells = ["=1+1", " @x", "-cmd", "-1.5e3", "dut 7", ""]
    assert list(map(files.csv_safe, cells)) == ["'=1+1", "' @x", "'-cmd", "-1.5e3", "dut 7", ""]


@pytest.mark.parametrize(("text", "encoding"), [("Образец", "cp1251"), ("样品一", "gbk"), ("サンプル", "cp932")])
def test_text_in_a_foreign_code_page_is_not_taken_in_silence(text, encoding, tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    (path := tmp_path / "plan.toml").write_bytes(f'name = "{text}"'.encode(encoding))
    with pytest.warns(VnakitWarning, match="another code page"):
        files.read_toml(path)
