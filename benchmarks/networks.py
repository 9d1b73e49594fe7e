"""The networks on a planted effect, on random groups and on real EEG. None of it is pain data."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy import stats

from bci.formats.tables import write_table
from biomarkers.cohort.simulate import CHANNELS, simulate_recording
from biomarkers.measures.bands import THETA, analytic

MODELS = ("cnn", "gcn", "ggn")
PLANTED = ("F3", "C4", "P3")
PEOPLE, DURATION_S = 20, 80


def classify(manifest, model, *options):
    """The command as a user runs it, from an empty cache and on one core."""
    out = tempfile.mkdtemp(prefix=f"{manifest.stem}-{model}-", dir=manifest.parent)
    command = [sys.executable, Path(__file__).parents[1] / "run_bci.py", "biomarkers", "classify"]
    command += [manifest, "--model", model, "--out", out, "--jobs", "1", "--json", *options]
    command += ["--repeats", "1"]
    before, start_s = os.times(), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])  # Windows does not count it
    found = json.loads(done.stdout)
    return found, {"wall_s": round(time.perf_counter() - start_s), "cpu_s": round(cpu_s)}


def scores(found):
    low, high = found["segment_accuracy_interval"]
    return f"{found['segment_accuracy']:.0%} ({low:.0%} to {high:.0%}), AUC {found['auc']:.2f}"


def summary(found):
    result = {"network": scores(found), "lasso": scores(found["baselines"]["lasso"])}
    if "as_published" in found:
        result["as_published"] = scores(found["as_published"])
    return result


def recovery(found):
    """How the planted nodes rank among all: 0.5 is chance, and 1 puts them first."""
    shares = pd.read_csv(found["tables"]["nodes"]).set_index("node")["share"]
    planted, rest = shares[list(PLANTED)], shares.drop(list(PLANTED))
    test = stats.mannwhitneyu(planted, rest, alternative="greater")
    return {
        "leading_nodes": shares.nlargest(len(PLANTED)).index.tolist(),
        "node_auc": round(float(test.statistic) / len(planted) / len(rest), 2),
        "node_p": round(float(test.pvalue), 4),
    } | {key: round(found[key], 2) for key in ("fidelity", "random_fidelity") if key in found}


def plant_theta(raw, size_uv, seed):
    noise = np.random.default_rng(seed).normal(size=raw.n_times)
    theta = analytic(noise, raw.info["sfreq"], THETA)
    for lag, name in enumerate(PLANTED):
        wave = (theta * np.exp(2j * lag)).real
        raw[CHANNELS.index(name)] = raw.get_data(name) + 1e-6 * size_uv * wave / wave.std()


def simulate(folder):
    """Every other person has a theta rhythm at the planted nodes, as strong as their rating."""
    rows = []
    for person in range(PEOPLE):
        raw, rating = (
            simulate_recording(100 + person, 0, DURATION_S),
            person % 2 * (4 + person // 2 % 5),
        )
        plant_theta(raw, rating, 200 + person)
        raw.save(folder / f"{person}_raw.fif", verbose="error", overwrite=True)
        rows.append([f"{person}_raw.fif", person, "theta" if rating else "none", rating])
    return rows


def planted(folder, data):
    write_table(
        path := folder / "planted.csv", ["file", "subject", "group", "nrs"], simulate(folder)
    )
    for model in MODELS:
        found, _ = classify(path, model, *(["--target", "nrs"] if model == "ggn" else []))
        yield model, summary(found) | ({} if model == "cnn" else recovery(found))
        if "regression" in found:
            yield "ggn ratings", found["regression"]
    yield "cnn --pli", summary(classify(path, "cnn", "--pli", "--band", "theta")[0])


def random_groups(folder, data):
    groups = np.random.default_rng(0).permutation(PEOPLE) % 2
    rows = [[file, person, "ab"[groups[person]]] for file, person, *_ in simulate(folder)]
    write_table(path := folder / "random.csv", ["file", "subject", "group"], rows)
    for model in MODELS:
        yield model, summary(classify(path, model)[0])


def stimulation(folder, data):
    """Pulses reach every electrode in alternate minutes, with a change in the brain or without."""
    for name, size_uv in {"theta_while_on": 4, "artefact_alone": 0}.items():
        for person in range(10):
            raw = simulate_recording(300 + person, 0, 300)
            on = raw.times % 120 >= 60
            plant_theta(raw, size_uv * on, 400 + person)
            pulses = 2e-5 * on * sum(np.cos(2 * np.pi * 40 * n * raw.times) for n in (1, 2))
            random = np.random.default_rng(person)
            raw[:] = raw.get_data() + random.normal(size=(len(CHANNELS), 1)) * pulses
            back = 10 * pulses + random.normal(0, 1e-5, raw.n_times)
            back = mne.io.RawArray([back], mne.create_info(["SCS"], 200), verbose="error")
            raw.add_channels([back], force_update_info=True)
            raw.save(folder / f"scs{person}_raw.fif", verbose="error", overwrite=True)
        rows = [[f"scs{person}_raw.fif", person] for person in range(10)]
        write_table(path := folder / f"{name}.csv", ["file", "subject"], rows)
        found, _ = classify(path, "gcn", "--stimulation", "SCS")
        yield name, summary(found) | (recovery(found) if size_uv else {})


def eegmmidb(folder, data, draws):
    """Ten people are ten coin tosses, so one draw of the groups says little."""
    for draw in range(draws):
        groups = np.random.default_rng(draw).permutation(10) % 2
        rows = [
            [data / "eegmmidb" / f"S{n + 1:03}R{run:02}.edf", n + 1, "ab"[groups[n]]]
            for n in range(10)
            for run in (3, 7, 11)
        ]
        write_table(path := folder / "eegmmidb.csv", ["file", "subject", "group"], rows)
        for model in MODELS:
            found, cost = classify(path, model, "--as-published")
            yield f"{model}, draw {draw}", summary(found) | cost


def oddball(folder, data):
    rows = [[path, "one"] for path in sorted((data / "oddball").glob("*.csv"))]
    write_table(path := folder / "oddball.csv", ["file", "subject"], rows)
    yield "cnn", summary(classify(path, "cnn", "--marker", "1", "--marker", "2", "--cv", "file")[0])


def main():
    parts = {
        part.__name__: part for part in (planted, random_groups, stimulation, eegmmidb, oddball)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--only", choices=parts, action="append", help="may repeat")
    parser.add_argument("--out", type=Path, help="keep the reports here")
    parser.add_argument("--draws", type=int, default=3, help="of eegmmidb's random groups")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    parts["eegmmidb"] = partial(eegmmidb, draws=arguments.draws)
    result = {}
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name in arguments.only or parts:
            if name in ("eegmmidb", "oddball") and not (arguments.data / name).is_dir():
                print(f"Skipped {name}: it is not in {arguments.data}.", file=sys.stderr)
                continue
            for model, figures in parts[name](folder, arguments.data.resolve()):
                result.setdefault(name, {})[model] = figures
                shown = sys.stderr if arguments.json else sys.stdout
                print(f"{name}, {model}: {figures}", file=shown, flush=True)
    if arguments.json:
        print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
