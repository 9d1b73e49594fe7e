"""A cap that is not perfect: train on two clean runs of a person, and damage the third."""

import json
import sys
from collections import defaultdict
from dataclasses import replace
from statistics import fmean

import numpy as np
from movement import LABELS, SHORTEST, parse_arguments, splits

from bci.settings import Settings
from calibration.hits import score_triggers
from calibration.labels import find_trials
from calibration.replay import replay
from calibration.scoring import summarise
from calibration.training import train

DAMAGE = {
    "clean": {},
    "T7 flat": {"flat": ["T7"]},
    "C3 flat": {"flat": ["C3"]},
    "T7, C3 and O1 flat": {"flat": ["T7", "C3", "O1"]},
    "60 uV of noise on O1": {"noisy": ["O1"]},
    "all gains x 1.4": {"gain": 1.4},
    "all gains x 0.7": {"gain": 0.7},
}


def damaged(recording, flat=(), noisy=(), gain=1):
    eeg = recording.eeg
    samples = gain * eeg.samples
    for label in flat:
        samples[:, eeg.channels.index(label)] = 0
    for label in noisy:
        samples[:, eeg.channels.index(label)] += np.random.default_rng(0).normal(
            0, 60, len(samples)
        )
    return replace(recording, eeg=replace(eeg, samples=samples))


def main() -> None:
    arguments, settings = parse_arguments(__doc__), Settings(therapy=SHORTEST)
    opened, closed = defaultdict(list), defaultdict(list)
    for _, training, clean in splits(arguments.data):
        print(clean.name, file=sys.stderr)
        model = train(training, settings, labels=LABELS)
        trials = find_trials(clean.markers, "healthy", LABELS)
        for name, damage in DAMAGE.items():
            test = damaged(clean, **damage)
            steps = replay(test, model, settings, open_loop=True)
            opened[name].append(
                summarise(steps, test.markers, "healthy", LABELS, model=model)["eeg"]
            )
            closed[name].append((replay(test, model, settings), trials))
    result = {}
    for name, rows in opened.items():
        scores = score_triggers(closed[name], "healthy")
        result[name] = {
            key: fmean(row[key] for row in rows) for key in ("trial_accuracy", "rejected_share")
        } | {key: scores[key] for key in ("recall", "false_triggers_per_pain_free_min")}
    if arguments.json:
        print(json.dumps(result, indent=2))
        return
    print(f"{'Movement, not pain':24}accuracy  rejected  recall  false a minute")
    for name, each in result.items():
        print(f"{name:24}" + "{:8.3f}{:10.1%}{:8.0%}{:16.2f}".format(*each.values()))


if __name__ == "__main__":
    main()
