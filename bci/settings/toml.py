"""TOML as people type it on Windows and in word processors."""

import json
import re
import tomllib
from collections.abc import Mapping, MutableMapping
from typing import Any, NamedTuple

import tomlkit

from bci.base.wording import printable
from bci.formats.text import Text

MOST_PROBLEMS = 20

_SECTION = re.compile(r"\[\s*([\w -]+)\]")
_SETTING = re.compile(r"([\w.-]+)\s*=\s*(.*)")
_WITHOUT_COMMENT = re.compile(r"""(?:[^#"']|"[^"]*"|'[^']*')*""")
_CURLY = re.compile("[\u201c\u201d\u201e\u00ab\u00bb\u2018\u2019]")
_ESCAPED = re.compile(r'(?:[^\\]|\\\\|\\"|\\u[0-9a-fA-F]{4})*')


class Problem(NamedTuple):
    line: int
    text: str


def spell_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().casefold())


def parse_toml(text: Text) -> tuple[dict[str, Any], dict[tuple[str, ...], int], list[Problem]]:
    """What can be read, the line of each section and setting, and the lines that cannot be."""
    lines = [_mend(line) for line in text.content.split("\n")]
    places: dict[tuple[str, ...], int] = {}
    problems = []
    section: tuple[str, ...] = ()
    for number, line in enumerate(lines, 1):
        if match := _SECTION.match(line):
            section = (spell_key(match[1]),)
            places[section] = number
        elif match := _SETTING.match(line):
            places[(*section, *map(spell_key, match[1].split(".")))] = number
        if text.is_guess and not _code(line).isascii():
            cause = "has letters whose encoding the file does not state. Save it as UTF-8."
            problems.append(Problem(number, f"`{printable(_code(line))}` {cause}"))
    for _ in range(MOST_PROBLEMS):
        try:
            return tomllib.loads("\n".join(lines) + "\n"), places, problems
        except (ValueError, RecursionError) as error:
            where = re.search(r"at line (\d+)", str(error))
            last = max(number for number, line in enumerate(lines, 1) if line)
            number = int(where[1]) if where else last
            line = lines[number - 1]
            problems.append(Problem(number, f"`{printable(line)}` {_advice(line, str(error))}"))
            # Without a broken section title or list, the lines after it would mislead.
            if "[" in line or "]" in line or "Unclosed" in str(error) or "=" not in line:
                break
            lines[number - 1] = ""
    return {}, places, problems


def with_changes(content: str, changes: Mapping[str, Mapping[str, object]]) -> str:
    """The text with these values, by section and name. Its comments and its order stay."""
    document = tomlkit.parse("\n".join(map(_mend_with_comment, content.split("\n"))))
    for section, values in changes.items():
        table = document.setdefault(_as_written(section, document), tomlkit.table())
        for name, value in values.items():
            table[_as_written(name, table)] = value
    return tomlkit.dumps(document)


def with_decimal_point(text: str) -> str:
    """`2,5` gives `2.5`. `1,000` could mean two things, and stays as it is."""
    decimal = re.fullmatch(r"-?\d+,\d+", text) and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text)
    return text.replace(",", ".") if decimal else text


def _as_written(name: str, table: MutableMapping[str, Any]) -> str:
    return next((key for key in table if spell_key(key) == name), name)


def _mend_with_comment(line: str) -> str:
    mended, comment = _mend(line), line.strip().removeprefix(_code(line))
    return mended if "#" in mended.removeprefix(_code(mended)) else mended + comment


def _code(line: str) -> str:
    """The line without its comment. An unclosed quote keeps the rest."""
    end = match.end() if (match := _WITHOUT_COMMENT.match(line)) else 0
    return (line[:end] if line[end:].startswith("#") else line).strip()


def _mend(line: str) -> str:
    """Rewrite what has one possible meaning, but is not TOML or is not what TOML would read."""
    line = line.strip()
    if not (match := _SETTING.fullmatch(line)):
        return _CURLY.sub('"', line) if _CURLY.match(line) else line
    key, value = match.groups()
    if _CURLY.match(value.lstrip("[ ")):
        value = _CURLY.sub('"', value)
    code = _code(value)
    if (quoted := re.fullmatch(r'"([^"]*)"', code)) and not _ESCAPED.fullmatch(quoted[1]):
        value = json.dumps(quoted[1], ensure_ascii=False)  # in "C:\temp", \t is no tab
    elif with_decimal_point(code) != code:
        value = with_decimal_point(code)
    elif re.fullmatch(r"\.\d+", code):
        value = f"0{code}"
    elif code.lower() in ("true", "false"):
        value = code.lower()
    return f"{key} = {value}"


def _advice(line: str, error: str) -> str:
    if re.search("twice|overwrite|redefine", error):
        return "is given twice. Remove one, or join the two."
    if "Unclosed array" in error or "(at end of document)" in error:
        return "comes before a list or a text above it is closed. Add the missing , ] or quote."
    if line.startswith("["):
        return "is not a section's title. Write it like [eeg]."
    if not (match := _SETTING.fullmatch(_code(line))):
        return "is not a setting. Write name = value, or start a comment with #."
    key, value = match.groups()
    if not value:
        return "has no value. Give one, or remove the line."
    if re.fullmatch(r"[\d,]+,\d{3}", value):
        return f"is ambiguous. Write {value.replace(',', '.')} or {value.replace(',', '')}."
    if re.match(r"[+-]?\d", value) and value.count(".") < 2:
        return "is not a plain number. Write it like 2.5, without a unit or a leading zero."
    if value.startswith("["):
        return 'is not a list. Write it like ["C3", "C4"].'
    bare = printable(value.strip("\"'"))
    return f'needs straight quotes around its text: {key} = "{bare}".'
