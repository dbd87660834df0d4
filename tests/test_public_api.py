"""The public names, signatures and flags are a promise. After an addition, run this file to record it."""

import dataclasses
import importlib
import inspect
import re
import typing
from functools import cached_property
from pathlib import Path

import typer

from vnakit.cli.app import build

RECORD = Path(__file__).with_name("public_api.txt")
PACKAGES = ("vnakit", "sim_instrument")


def ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def signature(function):
    """Names, kinds and defaults, which calls depend on. Annotations may change."""
    whole = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    text = str(whole.replace(parameters=parameters, return_annotation=whole.empty))
    return re.sub(r"<[^<>]*>", "...", text)


def describe(name, thing, seen):
    if inspect.ismodule(thing):
        for member in sorted(thing.__all__):
            yield from describe(f"{name}.{member}", getattr(thing, member), seen)
    elif inspect.isclass(thing):
        yield from describe_class(name, thing, seen)
    elif callable(thing):
        yield name + signature(thing)
        # What a public function returns is public too, even if its class has no public name.
        for word in re.findall(r"\w+", str(inspect.signature(thing).return_annotation)):
            returned = getattr(inspect.unwrap(thing), "__globals__", {}).get(word)
            if inspect.isclass(returned) and ours(returned):
                seen.setdefault(returned, None)
    else:
        yield name


def describe_class(name, kind, seen):
    if seen.get(kind):
        yield f"{name} is {seen[kind]}"
        return
    public, seen[kind] = not name.startswith("<"), name
    if issubclass(kind, BaseException):
        yield f"{name} < {', '.join(base.__name__ for base in kind.__bases__)}"
        return
    yield name + (signature(kind) if public and typing.Protocol not in kind.__bases__ else "")
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = {*fields, *(member for base in kind.__mro__ if ours(base) for member in vars(base))}
    for member in sorted(member for member in members if not member.startswith("_")):
        attribute = inspect.getattr_static(kind, member, None)
        if member in fields or isinstance(attribute, property | cached_property) or not callable(getattr(kind, member)):
            yield f"{name}.{member}"
        else:
            yield from describe(f"{name}.{member}", getattr(kind, member), seen)


def describe_command(name, command):
    for parameter in command.params:
        yield f"{name} {'/'.join(parameter.opts)}{' (required)' if parameter.required else ''}"
    for word, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from describe_command(f"{name} {word}", subcommand)


def public_api():
    seen = {}
    lines = [line for package in PACKAGES for line in describe(package, importlib.import_module(package), seen)]
    while unnamed := sorted((kind for kind, name in seen.items() if name is None), key=lambda kind: kind.__name__):
        lines += describe_class(f"<{unnamed[0].__name__}>", unnamed[0], seen)
    return lines + list(describe_command("$ vnakit", typer.main.get_command(build())))


def test_the_public_api_is_as_recorded():
    recorded, present = set(RECORD.read_text(encoding="utf-8").splitlines()), set(public_api())
    assert not recorded - present, "These were promised to users, and have changed or gone"
    assert not present - recorded, "These are new: record them with `python tests/test_public_api.py`"


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_api()) + "\n", encoding="utf-8")
