"""A simulated cohort with known effects. It shows that the plumbing works, and nothing of pain."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from bci.formats.tables import write_table
from bci.signals import Floats
from biomarkers.cohort.recordings import directions, montage
from biomarkers.measures.bands import BETA, THETA, Band, analytic, band_pass

CHANNELS = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
COUPLED = ("F3", "P3")  # in pain they share a theta rhythm, a quarter of a cycle apart
P300_S = 0.35


def simulate_recording(
    seed: int,
    pain: float = 0,
    duration_s: float = 60,
    rate_hz: float = 200,
    channels: Sequence[str] = CHANNELS,
    tones: bool = False,
) -> mne.io.BaseRaw:
    """Background, alpha and blinks, with gains that are the person's own.

    `pain`, from 0 to 10, slows the alpha, adds the `COUPLED` theta, adds beta at Fp1 and shrinks
    the P300. With `tones` there are markers 1 (standard) and 2 (deviant).
    """
    random, length = np.random.default_rng(seed), round(duration_s * rate_hz)
    times_s = np.arange(length) / rate_hz
    cap = mne.create_info(list(CHANNELS), rate_hz, "eeg").set_montage(montage())
    places = dict(zip(CHANNELS, directions(cap, CHANNELS), strict=True))
    sensors = np.array([places[name] for name in channels])

    def around(name: str, width: float = 0.2) -> Floats:
        return np.asarray(np.exp((sensors @ places[name] - 1) / width)[:, None])

    def rhythm(band: Band) -> Floats:
        wave = band_pass(random.normal(size=length), rate_hz, band)
        return np.asarray(wave / wave.std())

    def bumps(at_s: Floats, width_s: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((times_s - at_s[:, None]) / width_s) ** 2).sum(axis=0))

    drifting = signal.lfilter([1], [1, -0.9], random.normal(size=(len(CHANNELS), length)))
    data = 2 * np.hstack([around(name) for name in CHANNELS]) @ drifting
    data += random.normal(size=data.shape)
    alpha_hz = random.normal(10.3, 0.3) - 0.15 * pain
    data += 7 * (around("O1") + around("O2")) * rhythm(Band("", alpha_hz - 0.7, alpha_hz + 0.7))
    theta = analytic(random.normal(size=length), rate_hz, THETA)
    theta *= min(pain, 4) * 1.5 / theta.real.std()
    data += around(COUPLED[0], 0.1) * theta.real + around(COUPLED[1], 0.1) * theta.imag
    data += 0.6 * pain * around("Fp1", 0.05) * rhythm(BETA)
    blinks_s = random.uniform(0, duration_s, round(duration_s / 5))
    data += 80 * (around("Fp1") + around("Fp2")) * bumps(blinks_s, 0.07)

    onsets_s = np.arange(1, duration_s - 1 if tones else 0, 1.1)
    deviant = random.permutation(len(onsets_s)) < len(onsets_s) / 4
    data += (16 - pain) * around("Pz", 0.3) * bumps(onsets_s[deviant] + P300_S, 0.05)
    data *= random.lognormal(0, 0.1) * random.lognormal(0, 0.02, (len(channels), 1))
    info = mne.pick_info(cap, [CHANNELS.index(name) for name in channels])
    raw = mne.io.RawArray(data * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets_s, 0, np.where(deviant, "2", "1").tolist()))


def simulate_cohort(folder: Path, people: int, duration_s: float) -> Path:
    """Half controls and half in pain, all hearing tones. Returns the manifest."""
    rows = []
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(people):
        pain = 3 + number // 2 % 7 if number % 2 else 0
        subject = f"S{number + 1:02}"
        name = f"sub-{subject}_eeg.fif"
        raw = simulate_recording(number, pain, duration_s, tones=True)
        raw.save(folder / name, overwrite=True, verbose="error")
        rows.append([name, subject, "pain" if pain else "control", pain, "simulated"])
    write_table(folder / "manifest.csv", ["file", "subject", "group", "pain", "source"], rows)
    return folder / "manifest.csv"
