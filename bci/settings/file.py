"""Reading and writing `config.toml`."""

import json
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from bci.base.storage import write_atomically
from bci.base.wording import listing, printable
from bci.errors import InputError
from bci.formats import limits
from bci.formats.text import read_text
from bci.settings import Settings
from bci.settings.toml import Problem, parse_toml, spell_key, with_changes, with_decimal_point

DEFAULT_PATH = Path("config.toml")

_AROUND_A_WORD = " \t\"'\u201c\u201d\u201e"
Place = tuple[str, ...]  # ("eeg", "unit")


def load_settings(path: Path | None = None) -> Settings:
    """The settings in `path`, else in `./config.toml`, else the defaults."""
    if path is None and not DEFAULT_PATH.exists():
        return Settings()
    path = Path(path or DEFAULT_PATH)
    if not path.exists():
        raise InputError(
            f"There is no settings file {path}. Check the path, or write one with `pain-bci init`."
        )
    text = read_text(path, limits.SETTINGS_BYTES)
    data, lines, problems = parse_toml(text)
    flaws: list[tuple[Place, str]] = []
    try:
        settings = Settings.model_validate(_tidy(data, Settings, (), flaws))
    except ValidationError as error:
        flaws += map(_explain, error.errors())
    problems += [Problem(_line_of(place, lines), message) for place, message in flaws]
    if not problems:
        return settings
    told = [f"line {line}: {text}" if line else text for line, text in sorted(set(problems))]
    if len(told) == 1:
        raise InputError(f"{path}, {told[0]}")
    raise InputError("\n  ".join([f"{path} has {len(told)} problems:", *told[:30]]))


class SettingsError(InputError):
    """Changes that were refused. `flaws` says why, by the place of each setting."""

    def __init__(self, flaws: Mapping[Place, str]) -> None:
        super().__init__(" ".join(["Nothing was saved:", *flaws.values()]))
        self.flaws = flaws


def change_settings(path: Path, changes: Mapping[str, Mapping[str, object]]) -> Settings:
    """Write these values, by section and name, into the file. All else in it stays as it is."""
    data = (load_settings(path) if path.exists() else Settings()).model_dump()
    for section, values in changes.items():
        data[section] = data.get(section, {}) | dict(values)
    try:
        settings = Settings.model_validate(data)
    except ValidationError as error:
        raise SettingsError(dict(map(_explain, error.errors()))) from None
    content = read_text(path, limits.SETTINGS_BYTES).content if path.exists() else default_config()
    checked = settings.model_dump(mode="json", include={s: set(v) for s, v in changes.items()})
    write_atomically(path, with_changes(content, checked))
    return settings


def as_typed(value: object) -> str:
    """A value as it stands in a form."""
    if isinstance(value, tuple):
        return ", ".join(map(as_typed, value))
    return f"{value:.15g}" if isinstance(value, float) else "" if value is None else str(value)


def from_typed(text: str, kind: object) -> object:
    """What was typed into a form for a setting of this type. `change_settings` judges it."""
    text = text.strip()
    if get_origin(kind) is tuple:
        parts = re.split(r"[,;]" if re.search("[,;]", text) else r"\s", text.strip("[]"))
        return [bare for part in parts if (bare := part.strip(_AROUND_A_WORD))]
    return text if kind is str else with_decimal_point(text)


def default_config() -> str:
    """A `config.toml` with every setting at its default, each under a line of comment."""
    title = "# Settings for pain-bci. Each is at its default, so any line can be left out.\n"
    return "\n".join([title, *_render(Settings())]) + "\n"


def _render(model: BaseModel) -> Iterator[str]:
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if isinstance(value, BaseModel):
            yield from ("", f"[{name}]  # {(value.__doc__ or name).splitlines()[0]}")
            yield from _render(value)
        else:
            yield from (f"# {field.description}", f"{name} = {_spell(value)}")


def _spell(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _section(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    kind = model.model_fields[name].annotation
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _tidy(
    data: Mapping[str, Any], model: type[BaseModel], at: Place, flaws: list[tuple[Place, str]]
) -> dict[str, Any]:
    """The known settings, with names and choices in our letter case. The rest go to `flaws`."""
    known: dict[str, Any] = {}
    for written, value in data.items():
        name = spell_key(written)
        place = (*at, name)
        if name not in model.model_fields:
            flaws.append((place, _unknown(place, model, isinstance(value, dict))))
            continue
        kind, section = model.model_fields[name].annotation, _section(model, name)
        if name in known:
            flaws.append((place, f"{'.'.join(place)} is given twice. Remove one."))
        elif section and not isinstance(value, dict):
            flaws.append((place, f"{name} is a section. Write [{name}], and its settings below."))
        elif section:
            known[name] = _tidy(value, section, place, flaws)
        elif isinstance(value, bool) and kind is not bool:  # pydantic would take true for 1
            flaws.append((place, f"{'.'.join(place)} cannot be {_spell(value)}. Give it a value."))
        elif isinstance(value, str) and get_origin(kind) is Literal:
            choices = {str(choice).casefold(): choice for choice in get_args(kind)}
            known[name] = choices.get(value.strip().casefold(), value)
        else:
            known[name] = value
    return known


def _unknown(place: Place, model: type[BaseModel], is_section: bool) -> str:
    name, here = place[-1], list(model.model_fields)
    problem = f"there is no {'section' if is_section else 'setting'} {printable('.'.join(place))}."
    homes = [
        f"[{title}]"
        for title in Settings.model_fields
        if (section := _section(Settings, title)) and name in section.model_fields
    ]
    # A name that lacks only its unit is the nearest, however short it is.
    near = [key for key in here if key.startswith(f"{name}_")] or get_close_matches(name, here, 1)
    if homes and not is_section:
        return f"{problem} Move {name} under {' or '.join(homes)}."
    if near:
        return f"{problem} Did you mean {' or '.join(near)}?"
    return f"{problem} Remove it, or use one of: {listing(here)}."


def _explain(error: Mapping[str, Any]) -> tuple[Place, str]:
    place = tuple(part for part in error["loc"] if isinstance(part, str))
    name, kind, context = ".".join(place), error["type"], error.get("ctx", {})
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if isinstance(error["input"], dict) and len(place) == 1:
        return place, f"in [{name}], {message}."
    if place == ("version",):
        mend = "this program reads versions 1 and 2. Upgrade pain-bci"
    elif place[0] == "limits" and (kind, *context) in (
        ("less_than_equal", "le"),
        ("greater_than_equal", "ge"),
    ):
        bound = next(iter(context.values()))
        what, way = ("ceiling", "less") if "le" in context else ("least", "more")
        mend = (
            f"the fixed {what} is {bound:g}, and settings can only tighten a limit. "
            f"Write {bound:g} or {way}"
        )
    elif kind == "string_type":
        mend = "it should be text. Put it in double quotes"
    elif kind == "tuple_type":
        mend = 'it should be a list, such as ["C3", "C4"]'
    elif kind in ("float_parsing", "float_type", "int_parsing", "int_type"):
        mend = "it should be a number, without quotes or a unit"
    else:
        mend = re.sub(r"^(Input|String|Tuple) ", "it ", message).replace(" after validation", "")
    return place, f"{name} is {printable(_spell(error['input']))}, but {mend}."


def _line_of(place: Place, lines: Mapping[Place, int]) -> int:
    return lines.get(place) or lines.get(place[:1], 0)
