"""Replay's speed and memory, and the time to train, on 24 simulated channels at 500 Hz."""

import argparse
import json
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from bci.settings import Settings
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.replay import replay
from calibration.training import train
from devices.simulated.person import SimulatedPerson

SETTINGS = Settings()
PIECE_S = 360


def lengthened(recording, times):
    def repeat(signal):
        samples = np.tile(signal.samples, (times, 1))
        return replace(signal, times_s=np.arange(len(samples)) / signal.rate_hz, samples=samples)

    return replace(recording, eeg=repeat(recording.eeg), sc=repeat(recording.sc))


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def measure(model, piece, hours):
    """Open loop, so that every window is decoded. The recording is in memory already."""
    pieces = round(hours * 3600 / PIECE_S)
    short = lengthened(piece, pieces)
    replay(piece, model, SETTINGS, open_loop=True)
    _, short_s = timed(replay, short, model, SETTINGS, open_loop=True)
    tracemalloc.start()
    replay(short, model, SETTINGS, open_loop=True)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    decoded_bytes = short.eeg.samples[:, 0].nbytes * len(model.eeg.channels)
    _, long_s = timed(replay, lengthened(piece, 10 * pieces), model, SETTINGS, open_loop=True)
    return {
        "channels": len(model.eeg.channels),
        "times_real_time": round(pieces * PIECE_S / short_s),
        "tenfold_time_ratio": round(long_s / short_s, 1),
        # The decoded channels' samples, and all that replay allocates on top of them.
        "memory_ratio": round(1 + peak / decoded_bytes, 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=1, help="ten times this takes 2 GB an hour")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    plans = [plan_trials("healthy", 36, day) for day in range(2)]
    recordings = [
        SimulatedPerson(day=day).record(plan, plan_length_s(plan)) for day, plan in enumerate(plans)
    ]
    piece = SimulatedPerson(day=2).record([], PIECE_S)
    whole_cap = Settings.model_validate({"decoding": {"channels": SimulatedPerson.channels}})
    result = {}
    for name, decoder, settings in (
        ("classic", "classic", SETTINGS),
        ("auto", "auto", SETTINGS),
        ("whole_cap", "riemann", whole_cap),  # the dearest choice that `auto` can make
    ):
        model, train_s = timed(train, recordings, settings, decoder=decoder)
        result[name] = {"train_s": round(train_s, 1)} | measure(model, piece, arguments.hours)
    if arguments.json:
        print(json.dumps(result, indent=2))
        return
    for name, each in result.items():
        print(f"{name}: " + ", ".join(f"{key} {value}" for key, value in each.items()))


if __name__ == "__main__":
    main()
