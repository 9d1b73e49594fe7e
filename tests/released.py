"""What programs written against the first release rely on. That release wrote `surface-v1.json`."""

import inspect
import json
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import typer

from console.cli import app

STORED = Path(__file__).parent / "stored"
TYPES = {"number": (int, float), "str": str, "bool": bool}


@cache
def released(part):
    return json.loads((STORED / "surface-v1.json").read_bytes())[part]


def arguments_of(name):
    """Those that can be given by position, in order, and then those that need their name."""
    found = resolve_name(name)
    if isinstance(found, type) and issubclass(found, Exception):
        return [[], []]
    arguments = inspect.signature(found).parameters.values()
    kinds = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return [[each.name for each in arguments if each.kind is kind] for kind in kinds]


def options(command=None, name="pain-bci"):
    """Each command's options and arguments, with their defaults."""
    command = command or typer.main.get_command(app)
    own = {
        each.opts[0]: "required" if each.required else str(each.default) for each in command.params
    }
    found = {name: own}
    for word, inner in getattr(command, "commands", {}).items():
        found |= options(inner, f"{name} {word}")
    return found


def lost_keys(command, result):
    """The JSON keys of the release that this result lacks, or holds with another type."""
    return list(_lost(released("results")[command], result, command))


def _lost(shape, value, place):
    if shape is None or value is None:  # a figure is null where there is nothing to take it from
        return
    if not isinstance(value, TYPES[shape] if isinstance(shape, str) else type(shape)):
        yield place
    elif isinstance(shape, dict):
        for key, inner in shape.items():
            where = f"{place}.{key}"
            yield from _lost(inner, value[key], where) if key in value else [where]
    elif isinstance(shape, list) and shape:
        for each in value:
            yield from _lost(shape[0], each, f"{place}[]")
