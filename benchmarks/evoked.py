"""A real evoked response, which is not pain: rare against common tones, on a Muse headband.

Each of one person's runs is replayed with a model of the others. The decoder is never told when
a tone came, and the tones follow each other by only 0.6 s.
"""

import argparse
import json
import sys
from pathlib import Path
from statistics import fmean

from bci.formats.read import read_recording
from bci.settings import Settings
from calibration.fitting.examples import Calibration
from calibration.fitting.recipes import eeg_candidates
from calibration.replay import replay
from calibration.scoring import summarise
from calibration.statistics import auc
from calibration.training import train

LABELS = {"2": "pain", "1": "nonpain"}


def auc_with_onsets(runs, settings):
    """The same matched filter, if it were told when each tone came: what free running costs."""
    calibration = Calibration(runs, settings, "healthy", LABELS)
    *_, evoked = eeg_candidates(calibration, "auto")
    pain, aucs = calibration.trial_labels == "pain", []
    for file in range(len(runs)):
        test = calibration.trial_files == file
        fitted, rows = evoked.fit(pain & ~test, ~pain & ~test), evoked.rows(test) & evoked.locked
        epochs = evoked.features[rows].reshape(rows.sum(), len(evoked.front.channels), -1)
        scores = (epochs[:, :, fitted.shifts - 1 :] * fitted.weights.unpack()).sum(axis=(1, 2))
        aucs.append(auc(scores, pain[evoked.trial[rows]]))
    return fmean(aucs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--json", action="store_true")
    arguments, settings = parser.parse_args(), Settings()
    if not (runs := [*map(read_recording, sorted((arguments.data / "oddball").glob("*.csv")))]):
        parser.error(f"{arguments.data} has no folder oddball; see docs/method/accuracy.md")
    rows = []
    for test in runs:
        print(test.name, file=sys.stderr)
        model = train([run for run in runs if run is not test], settings, labels=LABELS)
        steps = replay(test, model, settings, open_loop=True)
        summary = summarise(steps, test.markers, "healthy", LABELS, open_loop=True, model=model)
        scores = model.scores["eeg"]
        reported = {"reported_auc": scores.trial_auc, "beats_chance": scores.beats_chance}
        rows.append(summary["eeg"] | reported | {"method": scores.method})
    result = {
        key: fmean(row[key] for row in rows)
        for key in ("trial_accuracy", "trial_auc", "reported_auc", "beats_chance")
    } | {"auc_with_onsets": auc_with_onsets(runs, settings)}
    if arguments.json:
        print(json.dumps(result | {"runs": rows}, indent=2))
        return
    print("Auditory oddball, not pain; one person, four channels.")
    for row in rows:
        print(f"  AUC {row['trial_auc']:.2f}  {row['method']}")
    print(", ".join(f"{key} {value:.2f}" for key, value in result.items()))


if __name__ == "__main__":
    main()
