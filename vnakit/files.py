"""Reading text and TOML however they were saved, and writing files whole or not at all."""

import codecs
import locale
import os
import re
import shutil
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeVar

import msgspec
from msgspec import inspect

from vnakit.errors import FormatError, suggest, warn

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

MAX_BYTES = 4 * 2**30
MAX_TOML_BYTES = 64 * 2**20

_T = TypeVar("_T")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"\x89HDF": "an HDF5 file. Open it with vnakit.Archive or `vnakit export`",
    b"PK\x03\x04": "a zip file or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office file. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pass gzip.open(path)",
}
_TOML_TEXT = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
_TOML_LOOSE = r"(?i:(?<![\w.-])(?:true|false|[+-]?\d[\d.]*d[+-]?\d+)(?![\w.-]|[ \t]*=))|\xa0"
_GARBLED = re.compile("\ufffd|[\x80-\x9f]|[\xa1-\xff]{4}|[\u0192\u2020\u2021\u2030]\\S*[\u0192\xa1-\xff]")
_BACKSLASH_REMEDY = "Write a Windows path with forward slashes, or in single quotes: 'C:\\data\\thru.s2p'."


def source_name(source: Source) -> str:
    """Return the path of a file, or "" for an open file that has none."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


def read_text(source: Source) -> str:
    """Return the text of a path or an open file, in whatever encoding it was saved, with "\\n" for line ends."""
    return read_utf8(source).decode()


def read_utf8(source: Source, *, limit: int = MAX_BYTES) -> bytes:
    """Return `read_text` as UTF-8, which for large files is smaller and quicker to search."""
    where = source_name(source) or "The open file"
    data = _to_utf8(_read_bytes(source, where, limit), where)
    if b"\r" in data:
        # CR CR LF is what Windows makes of CR LF written in text mode.
        data = data.replace(b"\r\r\n" if b"\r\r\n" in data[:4096] else b"\r\n", b"\n")
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    return data.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _read_bytes(source: Source, where: str, limit: int) -> bytes:
    too_large = FormatError(f"{where} is larger than the limit of {limit // 2**20} MiB. Split it into smaller files.")
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise FormatError(f"A file is given as a path or an open file, not as {type(source).__name__}.")
    try:
        if not isinstance(source, str | os.PathLike):
            data = _read_stream(source, limit)
        elif (size := Path(source).stat().st_size) > limit:
            raise too_large
        else:
            with Path(source).open("rb") as file:
                data = file.read() if size else _read_stream(file, limit)  # a pipe has no size
    except FileNotFoundError:
        raise FormatError(f"{where} does not exist. {_nearest_file(Path(where))}") from None
    except UnicodeError as error:
        raise FormatError(f"{where} is not text in {getattr(error, 'encoding', 'UTF-8')}. Open it as 'rb'.") from None
    except (OSError, ValueError, EOFError) as error:
        raise FormatError(f"{where} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > limit:
        raise too_large
    return data


def _read_stream(file: IO[str] | IO[bytes], limit: int) -> bytes:
    parts, size = [], 0
    while size <= limit and (part := file.read(2**20)):
        parts.append(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
        size += len(parts[-1])
    return b"".join(parts)


def _nearest_file(path: Path) -> str:
    with suppress(OSError):
        offer = suggest(path.name, [entry.name for entry in path.parent.iterdir() if entry.suffix])
        if offer.startswith("Did"):
            return offer
    return "Check its name and folder."


def _to_utf8(data: bytes, where: str) -> bytes:
    for signature, what in _BINARY.items():
        if data.startswith(signature):
            raise FormatError(f"{where} is not text: it is {what}.")
    if encoding := _wide_encoding(data[:4096]):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise FormatError(f"{where} starts as {encoding.upper()} text but is damaged or cut off.") from None
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise FormatError(f"{where}, line {line}: it holds zero bytes, so it is damaged or is not a text file.")
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if data.isascii():
        return data
    with suppress(UnicodeError):
        data.decode()
        return data
    text = data.decode(errors="replace")
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * text.count("\ufffd"):
        return text.encode()  # UTF-8 with a few stray bytes
    del text
    # Nothing marks a legacy code page. This computer's own is the likeliest, and then the Western one.
    for encoding in (locale.getencoding(), "cp1252"):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding).encode()
    return data.decode("latin-1").encode()


def doubt_code_page(texts: Iterable[str], where: object) -> None:
    """Warn of the first text that looks like Cyrillic, Greek or Asian letters taken for Western ones."""
    if garbled := next(filter(_GARBLED.search, texts), None):
        warn(f"{where}: {garbled[:60]!r} seems to be in another code page. Save the file as UTF-8.")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_toml(source: Source) -> dict[str, Any]:
    """Return the tables of a TOML file. TRUE, False and exponents with D are taken too."""
    where = source_name(source) or "The open file"
    text = read_utf8(source, limit=MAX_TOML_BYTES).decode()
    try:
        try:
            data = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            data = tomllib.loads(re.sub(f"({_TOML_TEXT})|{_TOML_LOOSE}", _standard_spelling, text))
        _refuse_escaped_paths(data, where)
        doubt_code_page(_texts_in(data), where)
    except RecursionError:
        raise FormatError(f"{where} is nested too deeply to be read. Check its brackets.") from None
    except ValueError as error:
        raise FormatError(_explain_toml(str(error), text, where)) from None
    return data


def _standard_spelling(match: re.Match[str]) -> str:
    return match[1] or match[0].lower().replace("d", "e").replace("\xa0", " ")


def _explain_toml(problem: str, text: str, where: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", problem)
    if not place:
        return f"{where} is not valid TOML: {problem}."
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()
    hints = {
        r'"[^"]*\\': _BACKSLASH_REMEDY,
        "[“”„‘’]": "Use straight quotes, not typographic ones.",
        r"=\s*[+-]?\d+,\d": "Write numbers with a decimal point, and lists in [brackets].",
        r"=\s*(?:[^\W\d]|[+-]?[\d.]+\s*[^\W\d_eE])": 'Put text and quantities in quotes, as in "450 um".',
        r"=\s*[+-]?\.\d|\d\.(?!\d)": "A decimal point needs a digit on each side, as in 0.5.",
        r"^[^=\[\]]*$": "Start a title or a remark with #.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line[:500])), "")
    cause = problem[: place.start()] + ("" if place[1] else " at the end of the file, which may be cut off")
    return f"{where}, line {number}: `{line[:80]}` is not valid TOML ({cause}). {hint}".rstrip()


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)
    elif isinstance(value, str):
        yield value


def _refuse_escaped_paths(data: object, where: str) -> None:
    """Catch "raw\\thru.s2p", which is valid TOML for a name with a tab in it."""
    for value in _texts_in(data):
        if re.search(r"[\b\t\n\f\r][\w-]{1,200}\.[A-Za-z]\w{0,6}\Z", value[-300:]):
            raise FormatError(f"{where}: in {value!r}, TOML took a backslash for an escape. {_BACKSLASH_REMEDY}")


def resolve_path(written: str, folder: str | os.PathLike[str]) -> Path:
    """Return the path that a file in `folder` names. Backslashes part folders on every system."""
    return Path(folder, written.replace("\\", "/"))


def convert_table(data: object, kind: type[_T], where: str) -> _T:
    """Return TOML data as a `msgspec.Struct`, having checked every key and type.

    Keys, tags and `Literal` values may be in any case, with "-", "_" or a space between words.
    """
    try:
        return msgspec.convert(_respelled(data, inspect.type_info(kind), where), kind)
    except msgspec.ValidationError as error:
        problem, _, path = str(error).partition(" - at `$")
        path = re.sub(r"\[(\d+)\]", lambda index: f" {int(index[1]) + 1}", path.rstrip("`").replace("[...]", ""))
        for theirs, ours in {
            "Object missing required field": "missing key",
            "`float`": "a number",
            "`int`": "a whole number",
            "`str`": "text",
            "`bool`": "true or false",
            "`object`": "a table",
            "`array`": "a list",
        }.items():
            problem = problem.replace(" | null", "").replace(theirs, ours)
        problem = problem[:1].lower() + problem[1:] if problem.startswith(("Expected", "Invalid")) else problem
        raise FormatError(f"{where}{path.replace('.', ', ')}: {problem.rstrip('.')}.") from None


def _folded(word: object) -> str:
    return re.sub("[- ]", "_", str(word).strip().lower())


def _respelled(value: Any, kind: inspect.Type, where: str) -> Any:
    """Return `value` with its keys and keywords spelled as `kind` spells them."""
    options = [
        option.type if isinstance(option, inspect.Metadata) else option
        for option in (kind.types if isinstance(kind, inspect.UnionType) else [kind])
    ]
    if isinstance(kind, inspect.Metadata):
        return _respelled(value, kind.type, where)
    structs = [option for option in options if isinstance(option, inspect.StructType)]
    if isinstance(value, Mapping) and structs:
        return _respelled_table(value, structs, where)
    for option in options:
        if isinstance(value, Mapping) and isinstance(option, inspect.DictType):
            return {key: _respelled(item, option.value_type, f"{where}, {key}") for key, item in value.items()}
        if isinstance(value, list) and isinstance(option, inspect.CollectionType):
            return [_respelled(item, option.item_type, f"{where} {n}") for n, item in enumerate(value, 1)]
        if isinstance(value, str) and isinstance(option, inspect.LiteralType):
            return _known(value, [str(word) for word in option.values], "value", where)
    return value


def _respelled_table(table: Mapping[str, Any], structs: list[inspect.StructType], where: str) -> dict[str, Any]:
    struct = structs[0]
    result: dict[str, Any] = {}
    tag = next((key for key in table if struct.tag_field and _folded(key) == _folded(struct.tag_field)), None)
    if tag is not None and struct.tag_field:
        by_tag = {str(option.tag): option for option in structs}
        struct = by_tag[_known(table[tag], list(by_tag), struct.tag_field, where)]
        result[str(struct.tag_field)] = struct.tag
    elif len(structs) > 1:
        raise FormatError(f"{where}: missing key `{struct.tag_field}`.")
    fields = {field.encode_name: field.type for field in struct.fields}
    for key in (key for key in table if key != tag):
        name = _known(key, list(fields), "key", where)
        if name in result:
            raise FormatError(f"{where}: the key {name!r} is given twice, in different spellings. Use one spelling.")
        result[name] = _respelled(table[key], fields[name], f"{where}, {name}")
    return result


def _known(word: str, known: list[str], role: str, where: str) -> str:
    for candidate in [word] if word in known else known:
        if _folded(candidate) == _folded(word):
            return candidate
    raise FormatError(f"{where}: unknown {role} {word!r}. {suggest(word, known)}")


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only once all of it is written."""
    exists = FormatError(f"{path} exists. Choose another name, or pass overwrite=True to replace it.")
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as device:  # a pipe or a device must not be replaced; a folder fails here
                yield device
            return
        target = Path(os.path.realpath(path))
        if not overwrite and target.exists():
            raise exists
        with _draft_of(target) as draft:
            with draft.open("xb") as file:
                yield file
            if overwrite:
                with suppress(OSError):
                    shutil.copymode(target, draft)
                draft.replace(target)
            elif not _move_to_new_name(draft, target):
                raise exists
    except OSError as error:
        cause = (error.strerror or str(error)) if Path(path).parent.is_dir() else "its folder does not exist"
        raise FormatError(f"{path} cannot be written: {cause}.") from None


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _move_to_new_name(draft: Path, target: Path) -> bool:
    try:
        os.link(draft, target)  # unlike a rename, this fails if another writer took the name meanwhile
    except OSError:
        if target.exists():
            return False
        draft.replace(target)  # a file system without links
    return True


def csv_safe(text: str) -> str:
    """Return text for a CSV cell that a spreadsheet will not run as a formula. The csv module does the quoting."""
    is_number = re.fullmatch(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", text)
    return f"'{text}" if not is_number and (text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r")) else text
