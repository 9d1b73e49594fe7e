"""The `pain-bci` command."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from bci.errors import PainBciError
from console.commands.common import say

# In the order of `--help`. Each module has a function `command`, or a Typer `app` of its own.
COMMANDS = (
    "demo", "init", "simulate", "check", "calibrate", "run", "inspect", "train", "replay",
    "verify", "report", "outcomes", "study", "export", "biomarkers",
)  # fmt: skip

app = typer.Typer(
    help="A closed-loop brain-computer interface for pain research. Not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
for name in COMMANDS:
    if not find_spec(f"console.commands.{name}"):
        continue
    module = import_module(f"console.commands.{name}")
    if hasattr(module, "app"):
        app.add_typer(module.app, name=name)
    else:
        app.command(name)(module.command)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a marker may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="pain-bci")
    except PainBciError as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
