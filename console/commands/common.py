"""Options and output that the commands share."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bci.settings import Settings

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Settings; by default ./config.toml, if there."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
HeadlessOption = Annotated[bool, typer.Option("--headless", help="Open no window.")]


def read_settings(config: Path | None) -> "Settings":
    from bci.settings.file import load_settings

    return load_settings(config)


def say(text: str) -> None:
    """Progress and warnings go to standard error, which leaves standard output to the result."""
    print(text, file=sys.stderr, flush=True)


def finish(result: Mapping[str, object], text: str, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(result, indent=2, default=str, allow_nan=False) if as_json else text)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A progress bar; call what it yields with the share that is done, from 0 to 1."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        say(f"{title} ...")
    with Progress(console=console, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(escape(title), total=1.0)
        yield lambda share: bar.update(task, completed=share)
