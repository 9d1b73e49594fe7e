import json
import subprocess
import sys

NOISY = """
import os
from console.output import finish, reserved
with reserved():
    print("a library")
    os.write(1, b"compiled code")
    finish({"done": True}, "", as_json=True)
"""


def test_standard_output_holds_the_object_alone():
    ran = subprocess.run([sys.executable, "-c", NOISY], capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout) == {"done": True}
    assert "a library" in ran.stderr and "compiled code" in ran.stderr


def test_every_command_with_json_is_guarded(cli, monkeypatch):
    monkeypatch.setattr(
        "console.commands.inspect.read_settings", lambda _: print("noise") or exit(0)
    )
    ran = cli("inspect", "any", "--json")
    assert (ran.out, ran.err) == ("", "noise\n")
