"""The simulated rig in a process of its own, as real devices would be, with its logs."""

import json
import multiprocessing
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from console.live.simulated import UNSEEN_DAY
from devices.lsl_library import now_s
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.rig import Rig


class _TimedPlayer(PersonPlayer):
    def __init__(self):
        super().__init__(SimulatedPerson(day=UNSEEN_DAY))
        self.pushes_s = []  # when each chunk went to LSL, and its last sample's time

    def play(self, until_s):
        stretch = super().play(until_s)
        if len(stretch.eeg[0]):
            self.pushes_s.append((now_s(), stretch.eeg[0][-1]))
        return stretch


def _serve(settings, pipe):
    player = _TimedPlayer()
    with Rig(settings, player) as rig:
        pipe.send("up")
        pipe.recv()
    pushes_s = np.array(player.pushes_s).reshape(-1, 2)
    pipe.send(
        {
            "pushed_s": pushes_s[:, 0],
            "pushed_until_s": pushes_s[:, 1] + (rig.start_s or 0),
            "pulses_s": np.array([pulse.time_s for pulse in rig.twin.pulses]),
            "stops_s": np.array(rig.twin.stops_s),
        }
    )


@contextmanager
def remote_rig(settings):
    """Yields an object that has the logs once the block has ended."""
    spawn, logs = multiprocessing.get_context("spawn"), SimpleNamespace()
    ours, theirs = spawn.Pipe()
    process = spawn.Process(target=_serve, args=(settings, theirs), daemon=True)
    process.start()
    ours.recv()
    yield logs
    ours.send("end")
    vars(logs).update(ours.recv())
    process.join()


def spread_ms(delays_s):
    median, p99, most = np.percentile(np.array(delays_s) * 1000, [50, 99, 100]).round(2).tolist()
    return {"count": len(delays_s), "median": median, "p99": p99, "max": most}


def show(result, as_json):
    lines = (f"{name}: {value}" for name, value in result.items())
    print(json.dumps(result, indent=2) if as_json else "\n".join(lines))
