from importlib import import_module

import pytest

from bci.base.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_moved_module_itself(old):
    assert import_module(old) is import_module(MOVED[old])
