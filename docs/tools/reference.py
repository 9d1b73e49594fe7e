"""A MkDocs hook that writes the reference from the commands, the settings and `api.md`."""

import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pydantic import BaseModel

from bci.settings import Settings
from console.cli import app


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "commands": command_page(typer.main.get_command(app), "pain-bci"),
        "settings": settings_page(),
        "python": python_page(Path(config.docs_dir, "api.md").read_text(encoding="utf-8")),
    }
    for name, lines in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content="\n".join(lines)))
    return files


def command_page(command: Any, name: str) -> Iterator[str]:
    context = command.context_class(command, info_name=name)
    words = name.split()
    yield f"{'#' * len(words)} {' '.join(words[1:]) or 'Commands'}\n\n{command.help}\n"
    yield f"```text\n{' '.join([name, *command.collect_usage_pieces(context)])}\n```\n"
    if options := [row for option in command.params if (row := option.get_help_record(context))]:
        yield "| Option | Meaning |\n| --- | --- |"
        for option, meaning in options:
            yield f"| <code>{_cell(html.escape(option))}</code> | {_cell(meaning)} |"
        yield ""
    for word, below in getattr(command, "commands", {}).items():
        yield from command_page(below, f"{name} {word}")


def settings_page() -> Iterator[str]:
    yield "# Settings\n\nThe window's Devices page edits these, and keeps them in `config.toml`."
    yield "The manual names a setting with its section, as in `eeg.stream`."
    for title, section in Settings():
        if isinstance(section, BaseModel):
            yield f"\n## {title}\n\n{(section.__doc__ or '').splitlines()[0]}\n"
            yield "| Setting | Default | Meaning |\n| --- | --- | --- |"
            for name, default in section.model_dump(mode="json").items():
                meaning = _cell(type(section).model_fields[name].description or "")
                yield f"| `{name}` | `{json.dumps(default)}` | {meaning} |"


def python_page(api: str) -> Iterator[str]:
    """Each row of the table in `api.md` names a module, its names, and any members in brackets."""
    yield "# Python names\n\n[Use it from Python](../api.md) shows these at work."
    for module, names in re.findall(r"^\| `([\w.]+)` \| (.+) \|$", api, re.MULTILINE):
        names, _, members = names.partition("(")
        for name in re.findall(r"`(\w+)`", names):
            yield f"\n::: {module}.{name}"
            if members:
                listed = re.findall(r"`(\w+)`", members)
                yield f"    options: {{members: {listed}, inherited_members: true}}"


def _cell(text: str) -> str:
    return " ".join(text.replace("|", "&#124;").split())
