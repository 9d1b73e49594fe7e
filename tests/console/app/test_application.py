import os
import subprocess
import sys

import pytest

from console.app.application import diagnose


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-cursor.so.0", "libxcb-cursor0"),
        ("libEGL.so.1", "libegl1"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_a_missing_library_is_named_with_its_package(library, package):
    output = (
        f"Cannot load library /site/PyQt6/Qt6/plugins/platforms/libqxcb.so: {library}: "
        "cannot open shared object file: No such file or directory"
    )
    assert f"Qt needs {library}." in diagnose(output)
    assert f"apt install {package}`" in diagnose(output)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets Qt lack a platform")
def test_where_qt_cannot_start_the_process_lives_to_say_so():
    result = subprocess.run(
        [sys.executable, "-c", "from console.app.application import start_qt; start_qt()"],
        env=os.environ | {"QT_QPA_PLATFORM": "nothing"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert result.returncode == 1
    assert "InputError: No window can open. Qt has no platform called 'nothing'" in result.stderr
