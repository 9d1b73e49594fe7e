"""Runs the manual's `sh` blocks, a page at a time, each page in an empty folder of its own.

A command that needs a device, a download or a person stands in a `text` block instead. The tests
check those against the program's options.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1]


def main() -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(DOCS.rglob("*.md")):
        blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        if not blocks:
            continue
        with tempfile.TemporaryDirectory() as folder:
            run = subprocess.run(
                ["bash", "-euxc", "\n".join([*blocks, "wait"])],
                cwd=folder,
                env=os.environ | {"PATH": path, "QT_QPA_PLATFORM": "offscreen"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=900,
            )
        if run.returncode:
            sys.exit(f"{run.stdout}\nThe last command above, from {page}, failed.")
        print(f"The commands of {page.name} ran.")


if __name__ == "__main__":
    main()
