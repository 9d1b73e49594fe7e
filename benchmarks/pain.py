"""Real pain in closed loop: train on each person's first day, and replay their second.

The settings are the defaults, and `train` leaves each person out of the prior by itself.
"""

import json
import sys
from statistics import fmean

from heat import LABELS, parse_arguments, people

from bci.settings import Settings
from calibration.hits import score_chance, score_triggers
from calibration.labels import find_trials
from calibration.replay import replay
from calibration.scoring import summarise
from calibration.training import train


def score(runs):
    return score_triggers(runs, "healthy") | score_chance(runs, "healthy")


def main() -> None:
    arguments, settings = parse_arguments(__doc__), Settings()
    everyone, pooled = {}, []
    for person, (first, second) in people(arguments.data).items():
        print(person, file=sys.stderr)
        model = train(first, settings, labels=LABELS)
        runs, aucs = [], []
        for run in second:
            runs.append((replay(run, model, settings), find_trials(run.markers, "healthy", LABELS)))
            steps = replay(run, model, settings, open_loop=True)
            summary = summarise(steps, run.markers, "healthy", LABELS, model=model)
            aucs.append(summary["sc"]["trial_auc"])
        pooled += runs
        everyone[person] = score(runs) | {
            "first_day_auc": model.scores["sc"].trial_auc,
            "second_day_auc": fmean(aucs),
            "beats_chance": model.beats_chance,
            "remarks": [word for word in ("hardly responds", "habituate") if word in model.verdict],
        }
    result = score(pooled)
    if arguments.json:
        print(json.dumps(result | {"people": everyone}, indent=2))
        return
    print("Painful heat in healthy people; skin conductance only, and no non-painful control.")
    print("        recall  chance  precision  chance  false a minute  while watching  AUC by day")
    for name, each in (everyone | {"pooled": result}).items():
        line = (
            f"{name:8}{each['recall']:6.3f}{each['chance_recall']:8.3f}"
            f"{each['precision'] or 0:11.2f}{each['chance_precision'] or 0:8.2f}"
            f"{each['false_triggers_per_pain_free_min']:16.2f}{each['false_triggers_per_min']:16.2f}"
        )
        if name in everyone:
            remarks = each["remarks"] + ["at chance"] * (not each["beats_chance"])
            line += f"  {each['first_day_auc']:.2f} {each['second_day_auc']:.2f}"
            line += f"  {', '.join(remarks)}"
        print(line)
    print(f"Median delay {result['delay_s']:.1f} s, over {result['scored']['pain']} stimuli.")


if __name__ == "__main__":
    main()
