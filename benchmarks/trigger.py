"""The evidence trigger beside the published rule, in closed loop on unseen recordings."""

import json
import sys
from collections import defaultdict
from itertools import pairwise

import numpy as np
from movement import LABELS, RUNS, parse_arguments, splits

from bci.decoding.trigger import TriggerRule
from bci.formats.read import read_recording
from bci.settings import Settings
from bci.settings.decoding import DecodingSettings
from bci.settings.outputs import TherapySettings
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.fitting.budget import published_rule
from calibration.labels import find_trials
from calibration.replay import replay
from calibration.scoring import score_triggers
from calibration.training import train
from devices.simulated.person import SimulatedPerson

EVIDENCE = DecodingSettings(trigger="evidence")
# Movement trials follow each other without a pause, so the usual therapy would hide all rest.
SHORTEST = TherapySettings(approach_s=0.5, contact_s=0.5, refractory_s=2)
SWEEP = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8)
MEASURES = ("recall", "false_triggers_per_min", "delay_s", "rest_min")


def simulated_splits(people=3):
    for seed in range(people):
        plans = [
            plan_trials("healthy", count, seed + day) for day, count in enumerate((36, 36, 50))
        ]
        *training, test = (
            SimulatedPerson(seed, 250, day).record(plan, plan_length_s(plan))
            for day, plan in enumerate(plans)
        )
        yield f"simulated {seed}", training, test


def measure(cases, decoders, settings, labels):
    runs = defaultdict(lambda: defaultdict(list))
    for person, training, test in cases:
        print(person, file=sys.stderr)
        trials = find_trials(test.markers, "healthy", labels)
        for decoder in decoders:
            model = train(training, settings, decoder=decoder, labels=labels)
            rules = {"published": published_rule("healthy"), "budget": model.trigger}
            rules |= {level: TriggerRule(rule="evidence", threshold=level) for level in SWEEP}
            for name, rule in rules.items():
                steps = replay(test, model.model_copy(update={"trigger": rule}), settings)
                runs[decoder][name].append((steps, trials))
    result = {}
    for decoder, by_rule in runs.items():
        scores = {name: score_triggers(each, "healthy") for name, each in by_rule.items()}
        scores = {name: {key: each[key] for key in MEASURES} for name, each in scores.items()}
        sweep = [{"threshold": level} | scores[level] for level in SWEEP]
        result[decoder] = {name: scores[name] for name in ("published", "budget")} | {
            "sweep": sweep
        }
    for each in result.values():
        each["false_at_published_recall"] = false_at(each["sweep"], each["published"]["recall"])
        if "classic" in result:
            recall = result["classic"]["published"]["recall"]
            each["false_at_classic_recall"] = false_at(each["sweep"], recall)
    return result


def lasting_rest(data, decoders):
    """Therapies in the one-minute baseline runs, eyes open and closed, that are at hand."""
    result = defaultdict(dict)
    for path in sorted((data / "eegmmidb").glob("S*R0[12].edf")):
        training = [read_recording(path.with_name(f"{path.name[:4]}{run}.edf")) for run in RUNS]
        for decoder in decoders:
            model = train(training, Settings(), decoder=decoder, labels=LABELS)
            steps = replay(read_recording(path), model, Settings())
            result[decoder][path.stem] = sum(step.triggered for step in steps)
    return result


def false_at(sweep, recall):
    """The fewest false triggers at that recall, read off the sweep after the fact."""
    points = [(each["recall"], each["false_triggers_per_min"]) for each in sweep]
    rates = [rate for reached, rate in points if reached >= recall]
    for (high, more), (low, fewer) in pairwise(points):
        if low < recall < high:
            rates.append(float(np.interp(recall, (low, high), (fewer, more))))
    return min(rates, default=None)


def main() -> None:
    arguments = parse_arguments(__doc__)
    short, usual = Settings(decoding=EVIDENCE, therapy=SHORTEST), Settings(decoding=EVIDENCE)
    result = {
        "movement": measure(splits(arguments.data), arguments.decoder, short, LABELS),
        "simulated": measure(simulated_splits(), arguments.decoder, usual, None),
    }
    at_rest = lasting_rest(arguments.data, arguments.decoder)
    if arguments.json:
        print(json.dumps(result | {"lasting_rest": at_rest}, indent=2))
        return
    for data, decoders in result.items():
        print(f"\n{data + ' data, not pain':30}recall  false a minute  delay")
        for decoder, each in decoders.items():
            for rule in ("published", "budget"):
                recall, rate, delay_s, _ = each[rule].values()
                print(f"  {decoder + ', ' + rule:28}{recall:6.0%}{rate:16.2f}{delay_s:5.1f} s")
            for key in ("false_at_published_recall", "false_at_classic_recall"):
                print(f"    evidence, {key}: {each.get(key) and round(each[key], 2)}")
    print("\ntherapies in a minute of rest, with each decoder's default trigger")
    for decoder, counts in at_rest.items():
        print(f"  {decoder}: " + ", ".join(f"{name} {count}" for name, count in counts.items()))


if __name__ == "__main__":
    main()
