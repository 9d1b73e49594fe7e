"""Trial accuracy and AUC on real EEG: train on two runs of a person, replay the third."""

import json
import sys
from collections import defaultdict
from statistics import fmean

from movement import LABELS, RUNS, parse_arguments, splits

from bci.settings import Settings
from bci.settings.decoding import DecodingSettings
from calibration.replay import replay
from calibration.scoring import summarise
from calibration.training import train

MEASURES = ("trial_accuracy", "trial_auc", "rejected_share", "reported_accuracy")


def main() -> None:
    arguments = parse_arguments(__doc__)
    variants = {name: (name, Settings()) for name in arguments.decoder}
    fixed = Settings(decoding=DecodingSettings(recentre=False))
    variants |= {f"{name}, not re-centred": (name, fixed) for name in variants if name != "classic"}
    rows = defaultdict(list)
    for person, training, test in splits(arguments.data):
        print(test.name, file=sys.stderr)
        for variant, (decoder, settings) in variants.items():
            model = train(training, settings, decoder=decoder, labels=LABELS)
            steps = replay(test, model, settings, open_loop=True)
            row = summarise(steps, test.markers, "healthy", LABELS, open_loop=True, model=model)[
                "eeg"
            ]
            row["reported_accuracy"] = model.scores["eeg"].trial_accuracy
            rows[variant].append(row | {"person": person, "last_run": RUNS[-1] in test.name})

    def means(some):
        return {name: round(fmean(row[name] for row in some), 3) for name in MEASURES}

    result = {
        variant: means(each)
        | {
            "last_run": means([row for row in each if row["last_run"]]),
            "people": {
                person: means([row for row in each if row["person"] == person])
                for person in dict.fromkeys(row["person"] for row in each)
            },
        }
        for variant, each in rows.items()
    }
    if arguments.json:
        print(json.dumps(result, indent=2))
        return
    print("Movement against rest (not pain); mean over people and the three left-out runs.")
    print(f"{'':26}accuracy    AUC  rejected  `train` said  people     {RUNS[-1]} alone")
    for variant, each in result.items():
        people = [person["trial_accuracy"] for person in each["people"].values()]
        print(
            f"{variant:26}{each['trial_accuracy']:8.3f}{each['trial_auc']:7.3f}"
            f"{each['rejected_share']:10.1%}{each['reported_accuracy']:14.3f}"
            f"  {min(people):.2f}-{max(people):.2f}"
            f"  {each['last_run']['trial_accuracy']:.3f} {each['last_run']['trial_auc']:.3f}"
        )


if __name__ == "__main__":
    main()
