"""Which kinds of group difference each classifier can see. None of it is pain data.

Both cohorts have 19 channels at 128 Hz against the ears. In the simulated one, people differ in
head, gain, spectrum, blinks, muscle and length of recording. In the real one, each of ten people
gives six minutes of EEG, and every other minute gets the effect.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import mne
import numpy as np

from bci.formats.tables import write_table
from bci.sensing.channels import modern
from biomarkers.cohort.recordings import HEAD_CENTRE_M, directions, montage
from biomarkers.cohort.simulate import CHANNELS
from biomarkers.measures.bands import THETA, Band, band_pass

RATE_HZ, SOURCES = 128, 120
EFFECTS = ("none", "theta", "gamma", "covariance", "scale")


def cap(names=CHANNELS):
    return mne.create_info(list(names), RATE_HZ, "eeg").set_montage(montage())


@cache
def places():
    return directions(cap(), CHANNELS)


def around(name, width=0.2):
    return np.exp((places() @ places()[CHANNELS.index(name)] - 1) / width)[:, None]


def lead_field(random):
    """Everyone has the same sources, each a little elsewhere, and wears the cap differently."""
    usual = np.random.default_rng(0).normal(size=(2, SOURCES, 3))
    usual[0, :, 2] = np.abs(usual[0, :, 2]) - 0.2
    where, facing = usual + random.normal(size=usual.shape) * [[[0.1]], [[0.5]]]
    where, facing = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (where, facing + where))
    info = cap([*CHANNELS, "A1", "A2"])
    for channel in info["chs"]:
        channel["loc"][:3] += random.normal(0, 0.004, 3)
    points = {"rr": HEAD_CENTRE_M + 0.068 * where, "nn": facing}
    space = mne.setup_volume_source_space(pos=points)
    gain = mne.make_forward_solution(info, None, space, sphere())["sol"]["data"]
    gain = np.einsum("csx,sx->cs", gain.reshape(len(gain), -1, 3), facing)
    gain = gain[:-2] - gain[-2:].mean(axis=0)
    return gain / np.linalg.norm(gain, axis=1).mean(), where


@cache
def sphere():
    return mne.make_sphere_model(HEAD_CENTRE_M, 0.095)


def simulated_person(seed):
    random = np.random.default_rng(seed)
    gain, where = lead_field(random)
    length = RATE_HZ * random.integers(6, 15) * 10
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ).clip(min=0.5)
    alpha = np.exp(-((hz - random.normal(9.8, 0.9)) ** 2) / 2) * random.lognormal(-1, 0.8)
    exponents = random.normal(1.4, 0.2) + random.normal(0, 0.1, (SOURCES, 1))
    density = hz**-exponents + alpha * np.exp(-2 * where[:, 1:2] - 2)
    spectra = np.fft.rfft(random.normal(size=(SOURCES, length))) * np.sqrt(density)
    data = 70 * gain @ (np.fft.irfft(spectra) * random.lognormal(0, 0.3, (SOURCES, 1)))
    data += random.normal(size=data.shape) * random.lognormal(0, 0.3, (len(data), 1))
    for name in ("T7", "T8", "F7", "F8"):
        muscle = band_pass(random.normal(size=length), RATE_HZ, Band("", 20, 60))
        data += random.lognormal(1, 0.7) * around(name, 0.08) * muscle
    times_s = np.arange(length) / RATE_HZ
    blinks_s = random.uniform(0, times_s[-1], (int(times_s[-1] / random.uniform(3, 12)), 1))
    blinks = np.exp(-0.5 * ((times_s - blinks_s) / 0.07) ** 2).sum(axis=0)
    data += random.lognormal(4.6, 0.3) * (around("Fp1") + around("Fp2")) * blinks
    return data * random.lognormal(0, 0.35) * random.lognormal(0, 0.05, (len(data), 1))


def planted(data, effect):
    """Each effect is a share of the person's own signal, so it grows with their gain."""
    if effect == "theta":  # more frontal theta
        return data + 0.3 * around("Fz", 0.5) * band_pass(data, RATE_HZ, THETA)
    if effect == "gamma":  # more central power above 30 Hz
        return data + 0.3 * around("Cz", 0.5) * band_pass(data, RATE_HZ, Band("", 30, 48))
    if effect == "covariance":  # the hemispheres share more, and every channel keeps its power
        mixed = data.copy()
        for pair in (("F3", "F4"), ("C3", "C4"), ("P3", "P4")):
            rows = [CHANNELS.index(name) for name in pair]
            mixed[rows] += 0.12 * data[rows[::-1]]
        return mixed * (data.std(axis=1) / mixed.std(axis=1))[:, None]
    return data * (1.6 if effect == "scale" else 1)


def simulated(data, people):
    for person in range(people):
        yield person, person % 2, simulated_person(person + 1)


def real(data, people):
    for person in range(1, 11):
        for number, run in enumerate((3, 7, 11)):
            raw = mne.io.read_raw(data / "eegmmidb" / f"S{person:03}R{run:02}.edf", preload=True)
            raw.rename_channels(modern).resample(RATE_HZ)
            raw.rename_channels({"CP5": "P7", "CP6": "P8"})  # the nearest that our copy has
            minutes = np.split(1e6 * raw.get_data(list(CHANNELS))[:, : 120 * RATE_HZ], 2, axis=1)
            for half, minute in enumerate(minutes):
                yield person, (person + number + half) % 2, minute


def write_cohort(folder, recordings, effect):
    rows = []
    for number, (person, affected, data) in enumerate(recordings):
        name = f"{number}_{effect if affected else 'none'}_raw.fif"
        if not (folder / name).exists():  # written once, so that the cache knows it again
            samples = planted(data, effect if affected else "none")
            mne.io.RawArray(1e-6 * samples, cap()).save(folder / name)
        rows.append([name, person, "ab"[affected]])
    write_table(path := folder / f"{effect}.csv", ["file", "subject", "group"], rows)
    return path


def classify(program, manifest, model, options):
    command = [sys.executable, program, "biomarkers", "classify", manifest, "--model", model]
    command += ["--out", manifest.parent, "--permutations", "0", "--jobs", "1", "--json"]
    own = os.environ | {"PYTHONPATH": str(program.parent)}
    done = subprocess.run(
        [*command, *options], capture_output=True, text=True, env=own, cwd=manifest.parent
    )
    if done.returncode:
        sys.exit(done.stderr)
    found = json.loads(done.stdout)
    scores = {model: found} | found.get("baselines", {})
    return {name: round(one["segment_accuracy"], 2) for name, one in scores.items()}


def main():
    cohorts = {"simulated": simulated, "real": real}
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to classify.")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--cohort", choices=cohorts, action="append", help="may repeat")
    parser.add_argument("--effect", choices=EFFECTS, action="append", help="may repeat")
    parser.add_argument("--model", default="ggn", help="its report has the lasso and riemann too")
    parser.add_argument("--people", type=int, default=80, help="simulated")
    parser.add_argument("--program", type=Path, default=Path(__file__).parents[1] / "run_bci.py")
    parser.add_argument("--out", type=Path, help="keep the recordings and the cache here")
    arguments, options = parser.parse_known_args()
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.cohort or cohorts:
            (folder := (arguments.out or Path(scratch)) / name).mkdir(parents=True, exist_ok=True)
            recordings = list(cohorts[name](arguments.data, arguments.people))
            for effect in arguments.effect or EFFECTS:
                manifest = write_cohort(folder, recordings, effect)
                scores = classify(
                    arguments.program.resolve(), manifest.resolve(), arguments.model, options
                )
                print(f"{name}, {effect}: {scores}", flush=True)


if __name__ == "__main__":
    main()
