import pytest

from console.app.application import start_qt
from tests.console.live.conftest import model  # noqa: F401 (a fixture)


@pytest.fixture(autouse=True)
def _themed(qapp):
    start_qt()
