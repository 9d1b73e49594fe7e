"""The evidence trigger beside the published rule, in closed loop on unseen recordings."""

import json
import sys
from collections import defaultdict
from dataclasses import replace

from movement import LABELS, RUNS, SHORTEST, parse_arguments, splits

from bci.formats.read import read_recording
from bci.settings import Settings
from bci.settings.decoding import DecodingSettings
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.fitting.budget import published_rule
from calibration.hits import score_chance, score_triggers
from calibration.labels import find_trials
from calibration.replay import replay
from calibration.training import train
from devices.simulated.person import SimulatedPerson

EVIDENCE = DecodingSettings(trigger="evidence")
MEASURES = (
    "recall",
    "chance_recall",
    "false_triggers_per_pain_free_min",
    "false_triggers_per_min",
    "delay_s",
)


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
            for name, rule in (
                ("published", published_rule("healthy")),
                ("evidence", model.trigger),
            ):
                steps = replay(test, model.model_copy(update={"trigger": rule}), settings)
                runs[f"{decoder}, {name}"][person].append((steps, trials))
    result = {}
    for name, people in runs.items():
        pooled = [run for each in people.values() for run in each]
        scores = score_triggers(pooled, "healthy") | score_chance(pooled, "healthy")
        recalls = {who: score_triggers(each, "healthy")["recall"] for who, each in people.items()}
        result[name] = {key: scores[key] for key in MEASURES} | {"people": recalls}
    return result


def half(recording, which):
    eeg, size = recording.eeg, len(recording.eeg.times_s) // 2
    rows = slice(which * size, (which + 1) * size)
    return replace(
        recording, eeg=replace(eeg, times_s=eeg.times_s[rows], samples=eeg.samples[rows])
    )


def lasting_rest(data):
    """Therapies in the one-minute baseline runs that are at hand, with the default settings."""

    def therapies(training, test):
        model = train(training, Settings(), labels=LABELS)
        return sum(step.triggered for step in replay(test, model, Settings()))

    result = {}
    for path in sorted((data / "eegmmidb").glob("S*R02.edf")):
        person = path.name[:4]
        opened, closed, *training = (
            read_recording(path.with_name(f"{person}{run}.edf")) for run in ("R01", "R02", *RUNS)
        )
        result[person] = {
            "eyes open": therapies(training, opened),
            "eyes closed": therapies(training, closed),
            "eyes closed, each half by a model of the other": sum(
                therapies([*training, half(closed, i)], half(closed, 1 - i)) for i in (0, 1)
            ),
        }
    return result


def main() -> None:
    arguments = parse_arguments(__doc__)
    short, usual = Settings(decoding=EVIDENCE, therapy=SHORTEST), Settings(decoding=EVIDENCE)
    result = {
        "movement": measure(splits(arguments.data), arguments.decoder, short, LABELS),
        "simulated": measure(simulated_splits(), arguments.decoder, usual, None),
    }
    at_rest = lasting_rest(arguments.data)
    if arguments.json:
        print(json.dumps(result | {"lasting_rest": at_rest}, indent=2))
        return
    for data, rules in result.items():
        title = f"{data} data, not pain"
        print(f"\n{title:26}recall  chance  false a minute  while watching  delay  lowest")
        for name, each in rules.items():
            figures = "{:6.0%}{:8.0%}{:16.2f}{:16.2f}{:5.1f} s".format(*map(each.get, MEASURES))
            print(f"  {name:24}{figures}{min(each['people'].values()):8.0%}")
    print("\ntherapies in a minute of rest")
    for person, counts in at_rest.items():
        print(f"  {person}: " + "; ".join(f"{name} {count}" for name, count in counts.items()))


if __name__ == "__main__":
    main()
