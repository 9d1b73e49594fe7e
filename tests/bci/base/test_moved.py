import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from bci.base.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_moved_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])


@pytest.mark.parametrize("package", sorted({old.partition(".")[0] for old in MOVED}))
def test_an_old_path_may_be_a_programs_first_import(package):
    code = f"import sys, {package}; assert 'bci.base.moved' in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])
