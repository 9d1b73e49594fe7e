import subprocess
import sys
from pathlib import Path

from bci import __version__
from bci.settings.file import default_config

ROOT = Path(__file__).parents[2]


def test_help_imports_nothing_heavy():
    code = "import sys, console.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "console.commands.run" in loaded
    assert not {"numpy", "pydantic", "PyQt6", "pylsl", "torch"} & set(loaded)


def test_version(cli):
    assert cli("--version").out == f"pain-bci {__version__}\n"


def test_the_repositorys_config_is_the_default_one():
    assert (ROOT / "config.toml").read_text(encoding="utf-8") == default_config()
