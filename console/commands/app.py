"""`pain-bci app`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="A study's folder, to open at once.")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Begin with a run on a simulated person.")
    ] = False,
    launcher: Annotated[
        bool, typer.Option("--launcher", help="Put an icon for the window on the desktop.")
    ] = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Open the study of this config.toml.")
    ] = None,
) -> None:
    """Open the window that leads from a person's first visit to the study's report."""
    from console.app.application import has_display, start_qt

    if launcher:
        from console.app.launcher import install

        print(f"The launcher is at {install()}.")
    elif demo and not has_display():
        from console.commands.demo import command as demo_in_terminal

        demo_in_terminal()
    else:
        start_qt(or_else="")
        from console.app.window import show_app

        show_app(study or config, demo=demo)
