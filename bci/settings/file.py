"""Reading `config.toml`."""

import tomllib
from pathlib import Path

from bci.settings import Settings


def load_settings(path: Path | None = None) -> Settings:
    """The settings in `path`, else in `./config.toml`, else the defaults."""
    path = path or Path("config.toml")
    if not path.exists():
        return Settings()
    return Settings.model_validate(tomllib.loads(path.read_text()))
