"""The `pain-bci` command."""

import io
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from bci import __version__
from bci.errors import PainBciError
from console.output import reserved, say

# In the order of `--help`. Each module has a function `command`, or a Typer `app` of its own.
COMMANDS = (
    "app", "demo", "init", "simulate", "check", "bench", "calibrate", "run", "inspect", "pair",
    "train", "replay", "verify", "report", "outcomes", "study", "export", "biomarkers",
)  # fmt: skip

app = typer.Typer(
    help="A closed-loop brain-computer interface for pain research. Not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pain-bci {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


for name in COMMANDS:
    module = import_module(f"console.commands.{name}")
    if hasattr(module, "app"):
        app.add_typer(module.app, name=name)
    else:
        app.command(name)(module.command)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a marker may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    given = sys.argv[1:] if arguments is None else arguments
    try:
        with reserved() if "--json" in given and "--help" not in given else nullcontext():
            app(arguments, prog_name="pain-bci")
    except PainBciError as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
