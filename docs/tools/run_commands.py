"""Runs the manual's `sh` blocks: those of each page in order, in an empty folder of its own.

A command that needs a device, a download or a person stands in a `text` block instead. The tests
check those against the program's options.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

DOCS = Path(__file__).parents[1]
TIMEOUT_S = 900
ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    "QT_QPA_PLATFORM": "offscreen",
}


def main() -> None:
    pages = [Path(name) for name in sys.argv[1:]] or sorted(DOCS.rglob("*.md"))
    with ThreadPoolExecutor(2) as pool:
        failures = [failure for failure in pool.map(run_page, pages) if failure]
    if failures:
        sys.exit("\n\n".join(failures))


def run_page(page: Path) -> str:
    """What the page's commands printed if one of them failed, and otherwise nothing."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    if not blocks:
        return ""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        shell = subprocess.Popen(
            ["bash", "-euxc", "\n".join(blocks)],
            cwd=folder,
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        with suppress(subprocess.TimeoutExpired):
            shell.wait(TIMEOUT_S)
        with suppress(ProcessLookupError):  # a failed page may leave its simulated devices running
            os.killpg(shell.pid, signal.SIGKILL)
        if shell.wait():
            output.seek(0)
            return f"{output.read()}\nThe last command above, from {page}, failed."
    print(f"The commands of {page.name} ran.", flush=True)
    return ""


if __name__ == "__main__":
    main()
