"""How a dialect declares its commands, and how a header finds one.

A pattern is written as in a manual: `[SENSe#:]BWIDth[:RESolution]?`. Capitals are the short form, # takes a numeric
suffix, brackets may be left out, and | separates synonyms. A handler receives the suffixes, then the arguments.
"""

from __future__ import annotations

import functools
import inspect
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from sim_instrument.parser import Argument, ScpiError
from sim_instrument.values import short_form

if TYPE_CHECKING:
    from sim_instrument.scpi import ScpiDevice

Converter = Callable[[Argument], Any]
_Handler = TypeVar("_Handler", bound=Callable[..., Any])
_Value = TypeVar("_Value")

_NODE = re.compile(r"(\[?):?([*\w|]+)(#?):?\]?")
_SUFFIXED = re.compile(r"(.*?)([0-9]{0,6})")
_MAX_SUFFIX = 200


@dataclass(frozen=True)
class Command:
    pattern: str
    converters: tuple[Converter, ...]
    handler: Callable[..., Any]

    @functools.cached_property
    def _arity(self) -> tuple[int, bool]:
        """How many arguments it needs, and whether it takes any number of further ones unconverted."""
        parameters = list(inspect.signature(self.handler).parameters.values())[1 + self.pattern.count("#") :]
        named = [parameter for parameter in parameters if parameter.kind != parameter.VAR_POSITIONAL]
        return sum(parameter.default is parameter.empty for parameter in named), len(named) < len(parameters)

    def run(self, device: object, suffixes: tuple[int, ...], arguments: list[Argument]) -> Any:
        needed, takes_more = self._arity
        if len(arguments) < needed:
            raise ScpiError(-109)
        if len(arguments) > len(self.converters) and not takes_more:
            raise ScpiError(-108)
        values = [convert(argument) for convert, argument in zip(self.converters, arguments, strict=False)]
        return self.handler(device, *suffixes, *values, *arguments[len(values) :])


class Declaration:
    """A class attribute that stands for some commands."""

    def __init__(self, *commands: Command) -> None:
        self.commands = commands


def command(pattern: str, *converters: Converter) -> Callable[[_Handler], _Handler]:
    """Declare a method as a command. A subclass that overrides the method declares it afresh."""

    def declare(handler: _Handler) -> _Handler:
        vars(handler).setdefault("commands", []).append(Command(pattern, converters, handler))
        return handler

    return declare


def constant(pattern: str, reply: object) -> Declaration:
    """Declare a query whose reply never changes."""
    return Declaration(Command(pattern, (), _taking(pattern, 0, lambda device, *suffixes: reply)))


def ignored(pattern: str, *converters: Converter, optional: int = 0) -> Declaration:
    """Declare a command whose arguments are checked, but which changes only the screen."""
    return Declaration(Command(pattern, converters, _taking(pattern, len(converters) - optional, lambda *_: None)))


def _taking(pattern: str, arguments: int, handler: Callable[..., Any]) -> Callable[..., Any]:
    """Give a generic handler the signature that tells how many arguments it needs."""
    names = [f"value{i}" for i in range(1 + pattern.count("#") + arguments)]
    signed = functools.partial(handler)
    vars(signed)["__signature__"] = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in names]
    )
    return signed


def accessors(pattern: str, converter: Converter, get: Callable[..., Any], put: Callable[..., None]) -> Declaration:
    """Declare a query and a command from `get(device, *suffixes)` and `put(device, *suffixes, value)`."""
    return Declaration(
        Command(f"{pattern}?", (), _taking(pattern, 0, get)), Command(pattern, (converter,), _taking(pattern, 1, put))
    )


def _key(name: str, *suffixes: int) -> str:
    if max(suffixes, default=1) > _MAX_SUFFIX:
        raise ScpiError(-114)
    return name if set(suffixes) <= {1} else " ".join([name, *map(str, suffixes)])


class Setting(Declaration, Generic[_Value]):
    """A value that the instrument keeps until a preset, one for each suffix. As an attribute it is that of suffix 1."""

    def __init__(self, pattern: str, converter: Callable[[Argument], _Value], default: _Value) -> None:
        self._pattern, self._default = pattern, default
        super().__init__(*accessors(pattern, converter, self.get, self._put).commands)

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, device: ScpiDevice, owner: type) -> _Value:
        return self.get(device)

    def __set__(self, device: ScpiDevice, value: _Value) -> None:
        self._put(device, value)

    def get(self, device: ScpiDevice, *suffixes: int) -> _Value:
        return device.changed.get(_key(self._name, *suffixes), self._default)

    def _put(self, device: ScpiDevice, *suffixes_and_value: Any) -> None:
        key, value = _key(self._name, *suffixes_and_value[:-1]), suffixes_and_value[-1]
        if value == self._default:
            device.changed.pop(key, None)
        else:
            device.changed[key] = value


class CommandTable:
    """Every spelling of every command of one dialect. Of two declarations with one spelling, the later holds."""

    def __init__(self, dialect: type) -> None:
        members = {name: member for base in reversed(dialect.__mro__) for name, member in vars(base).items()}
        self.settings = {name: member for name, member in members.items() if isinstance(member, Setting)}
        self.commands = [
            declared
            for member in members.values()
            if isinstance(member, Declaration) or inspect.isfunction(member)
            for declared in getattr(member, "commands", ())
        ]
        self._spellings = {
            (keywords, declared.pattern.endswith("?")): (declared, slots)
            for declared in self.commands
            for keywords, slots in _spellings(declared.pattern)
        }
        self._keywords = {keyword for keywords, _ in self._spellings for keyword in keywords}
        self.find = functools.lru_cache(1024)(self._find)

    def _find(self, header: str) -> tuple[Command, tuple[int, ...]]:
        """Return the command and the suffixes of a whole header in upper case."""
        nodes = [self._split(node) for node in header.removesuffix("?").split(":")] if len(header) < 200 else []
        found = self._spellings.get((tuple(keyword for keyword, _ in nodes), header.endswith("?")))
        if not found:
            raise ScpiError(-113, header[:200])
        declared, slots = found
        suffixes = [1] * declared.pattern.count("#")
        for (_, digits), slot in zip(nodes, slots, strict=True):
            if digits and (slot is None or not int(digits)):
                raise ScpiError(-114, header)
            if digits and slot is not None:
                suffixes[slot] = int(digits)
        return declared, tuple(suffixes)

    def _split(self, node: str) -> tuple[str, str]:
        match = _SUFFIXED.fullmatch(node)
        return (node, "") if node in self._keywords or not match else (match[1], match[2])


def _spellings(pattern: str) -> Iterator[tuple[tuple[str, ...], tuple[int | None, ...]]]:
    """Yield each way to write a pattern: its keywords, and which suffix each of them carries."""
    nodes: list[list[tuple[str, int | None] | None]] = []
    slots = itertools.count()
    for optional, names, numbered in _NODE.findall(pattern):
        slot = next(slots) if numbered else None
        forms = {form for name in names.split("|") for form in (name.upper(), short_form(name))}
        nodes.append([*((form, slot) for form in forms), *([None] if optional else [])])
    for spelling in itertools.product(*nodes):
        keywords, carried = zip(*filter(None, spelling), strict=True)
        yield keywords, carried


table_of = functools.cache(CommandTable)
