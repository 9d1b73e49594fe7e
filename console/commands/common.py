"""Options and output that the commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.output import finish as finish
from console.output import say as say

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
