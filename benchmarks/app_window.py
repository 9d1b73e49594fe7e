"""How soon the window opens, and the longest that it then stands still.

Each try is a new process, as from the launcher. It opens a rehearsal at once, while the other
pages are still loading, and then starts a simulated run, which trains a model.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path


def one_try(started_s: float, folder: Path, run_s: float) -> None:
    import webbrowser

    from PyQt6.QtCore import QEvent, QObject, QTimer

    from console import cli
    from console.app import shell, studies

    studies.own_folder = lambda: folder
    webbrowser.open = lambda url: True
    painted_s: list[float] = []
    ticks_s: list[float] = []
    running_s: list[float] = []

    class Watch(QObject):
        def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
            if event and event.type() == QEvent.Type.Paint and not painted_s:
                painted_s.append(time.time())
            return False

    def run(window: shell.Shell, run: object = shell.Shell.run) -> None:
        def tick() -> None:
            ticks_s.append(time.time())
            running_s.extend(ticks_s[-1:] if window.session else [])
            if running_s and running_s[-1] - running_s[0] > run_s:
                window.close()

        window.installEventFilter(Watch(window))
        timer = QTimer(window)
        timer.timeout.connect(tick)
        timer.start(10)
        QTimer.singleShot(100, window.demo)
        run(window)

    shell.Shell.run = run
    try:
        cli.main(["app"])
    finally:
        still_s = max(later - earlier for earlier, later in pairwise(ticks_s))
        print(json.dumps({"opens_s": painted_s[0] - started_s, "longest_still_s": still_s}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=3)
    parser.add_argument("--run", type=float, default=5, help="seconds of the simulated run")
    parser.add_argument("--started", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.started:
        with tempfile.TemporaryDirectory() as folder:
            one_try(options.started, Path(folder), options.run)
        return
    command = [sys.executable, __file__, "--run", str(options.run), "--started"]
    tries = [
        json.loads(subprocess.check_output([*command, str(time.time())]))
        for _ in range(options.tries)
    ]
    print(json.dumps({key: round(statistics.median(t[key] for t in tries), 2) for key in tries[0]}))


if __name__ == "__main__":
    main()
