"""How long after the planned contact the beach has drawn it. The target is under 50 ms."""

import argparse
import json
import queue
import random
import shutil
import socket
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bci.settings.outputs import VrSettings
from bci.treatment.therapy import Wave
from devices.lsl_library import now_s
from devices.vr.bridge import VrBridge

TARGET_MS = 50
SETTLING_S = 8  # The page finds its resolution and its clock.
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
]


@contextmanager
def viewer(url: str, size: list[int] | None) -> Iterator[None]:
    """Headless Chromium with a window of this size, or whatever the user opens."""
    if size is None:
        print(f"Open {url} on the participant's screen or headset.", file=sys.stderr)
        yield
        return
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        sys.exit("No chromium is on the PATH. Install it, or pass --own-browser.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        browser.new_page(viewport={"width": size[0], "height": size[1]}).goto(url)
        yield
        browser.close()


def measure(waves: int, size: list[int] | None, port: int) -> list[float]:
    """The skew in ms of each wave that was drawn."""
    reports: queue.SimpleQueue[tuple[int, float]] = queue.SimpleQueue()
    sink = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)  # Keeps our waves from a lab's scene.
    sink.bind(("127.0.0.1", 0))
    settings = VrSettings(osc_port=sink.getsockname()[1], beach_port=port)
    jitter = random.Random(0)  # Contacts must fall anywhere between two frames.
    planned_s = []
    with (
        sink,
        VrBridge(settings, lambda number, drawn_s: reports.put((number, drawn_s))) as bridge,
        viewer(bridge.url, size),
    ):
        deadline_s = now_s() + 300
        while not bridge.viewers:
            if now_s() > deadline_s:
                sys.exit("No page connected within five minutes.")
            time.sleep(0.1)
        time.sleep(SETTLING_S)
        for number in range(waves):
            start_s = now_s()
            contact_s = start_s + jitter.uniform(0.5, 0.6)
            planned_s.append(contact_s)
            bridge.wave(number, Wave(start_s, contact_s, contact_s + 0.5, contact_s + 1))
            time.sleep(1.6)
    drawn_s = dict(reports.get() for _ in range(reports.qsize()))
    return [1000 * (at_s - planned_s[number]) for number, at_s in drawn_s.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--waves", type=int, default=30)
    parser.add_argument(
        "--size", nargs=2, type=int, default=[320, 180], help="headless Chromium's window"
    )
    parser.add_argument("--own-browser", action="store_true", help="measure a page that you open")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.own_browser:
        skews_ms = measure(options.waves, None, VrSettings().beach_port)
    else:
        skews_ms = measure(options.waves, options.size, 0)
    if not skews_ms:
        sys.exit("The page drew no wave. Was it hidden?")
    result = {
        "viewer": "own browser" if options.own_browser else f"software, {options.size}",
        "waves": options.waves,
        "drawn": len(skews_ms),
        "within_target": sum(abs(skew_ms) < TARGET_MS for skew_ms in skews_ms),
        "median_ms": round(statistics.median(skews_ms), 1),
        "earliest_ms": round(min(skews_ms), 1),
        "latest_ms": round(max(skews_ms), 1),
    }
    lines = (f"{name:14} {value}" for name, value in result.items())
    print(json.dumps(result) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
