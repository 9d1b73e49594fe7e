"""`pain-bci init`"""

from pathlib import Path
from typing import Annotated

import typer

from bci.errors import InputError


def command(
    config: Annotated[
        Path, typer.Option("--config", metavar="FILE", help="Where to write the settings.")
    ] = Path("config.toml"),
) -> None:
    """Write a config.toml that lists and explains every setting."""
    from bci.base.storage import write_atomically
    from bci.settings.file import default_config

    if config.exists() or config.is_symlink():
        raise InputError(
            f"{config} exists, and is left as it is. To see the defaults, "
            "write them elsewhere: pain-bci init --config defaults.toml"
        )
    write_atomically(config, default_config())
    print(f"Wrote {config}. Edit it, then see what is connected with `pain-bci check`.")
