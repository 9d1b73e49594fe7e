"""One EEG step, new samples in and probability out, beside the stack that a lab would write.

24 channels at 500 Hz, six decoded. Ours and the peer take turns on the same samples.
"""

import argparse
import json
import time

import antropy
import numpy as np
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from bci.decoding.eeg_features import BANDS_HZ
from bci.engine import Engine
from bci.settings import Settings
from bci.treatment.trials import plan_length_s, plan_trials
from calibration.fitting import riemann
from calibration.training import train
from devices.simulated.person import SimulatedPerson

RATE_HZ, WINDOW, WARM_UP = 500, 250, 20
SETTINGS = Settings()
PICKS = [SimulatedPerson.channels.index(name) for name in SETTINGS.decoding.channels]


class PeerFilter:
    """A Butterworth band-pass: the cheapest that a lab would use, and cheaper than our FIR."""

    def __init__(self, band_hz, order):
        self.sos = signal.butter(order, band_hz, "bandpass", fs=RATE_HZ, output="sos")
        self.state = None

    def __call__(self, block):
        if self.state is None:
            self.state = signal.sosfilt_zi(self.sos)[:, None] * block[:, :1]
        out, self.state = signal.sosfilt(self.sos, block, zi=self.state)
        return out


class PeerClassic:
    hop = WINDOW // 5

    def __init__(self):
        self.filters = [PeerFilter((3, 40), 4)]
        svm = CalibratedClassifierCV(SVC(C=1, gamma=0.01), ensemble=False)
        self.classifier = make_pipeline(StandardScaler(), svm)

    def features(self, bands):
        (window,) = bands
        hz, power = signal.periodogram(window, RATE_HZ, nfft=1024)
        columns = [
            np.log(power[:, (hz >= low) & (hz < high)].sum(axis=1)) for low, high in BANDS_HZ
        ]
        columns += [
            hz[power.argmax(axis=1)],
            [antropy.sample_entropy(x) for x in window],
            antropy.spectral_entropy(window, RATE_HZ, normalize=True),
            [antropy.higuchi_fd(x) for x in window],
            np.sqrt(np.mean(window**2, axis=1)),
        ]
        return np.ravel(columns, order="F")

    def fit(self, windows, pain):
        self.classifier.fit([self.features(each) for each in windows], pain)


class PeerRiemann:
    hop = WINDOW

    def __init__(self):
        self.filters = [PeerFilter(band_hz, 2) for band_hz in riemann.BANDS_HZ]
        self.covariances, self.shrinkage = Covariances(), Shrinkage(0.01)
        self.spaces = [TangentSpace() for _ in self.filters]
        svm = CalibratedClassifierCV(LinearSVC(C=0.001), ensemble=False)
        self.classifier = make_pipeline(StandardScaler(), svm)

    def features(self, bands):
        matrices = self.shrinkage.transform(self.covariances.transform(bands))
        pairs = zip(self.spaces, matrices, strict=True)
        return np.concatenate([space.transform(matrix[None])[0] for space, matrix in pairs])

    def fit(self, windows, pain):
        for band, space in enumerate(self.spaces):
            space.fit(self.shrinkage.transform(self.covariances.transform(windows[:, band])))
        self.classifier.fit([self.features(each) for each in windows], pain)


def peer_step(kind, recordings, plans):
    """Train a peer on the same windows as ours, and return its step."""
    windows, pain = [], []
    for recording, plan in zip(recordings, plans, strict=True):
        raw = recording.eeg.samples[:, PICKS].T.astype(float)
        bands = np.array([each(raw) for each in kind().filters])
        for start_s, duration_s, label in (trial for trial in plan if trial.label != "nonpain"):
            first, last = round(start_s * RATE_HZ), round((start_s + duration_s) * RATE_HZ)
            for at in range(first, last - WINDOW + 1, kind.hop):
                windows.append(bands[..., at : at + WINDOW])
                pain.append(label == "pain")
    peer = kind()
    peer.fit(np.array(windows), pain)

    def step(times_s, samples):
        block = samples[:, PICKS].T.astype(float)
        bands = np.array([each(block) for each in peer.filters], order="C")
        if np.ptp(bands, axis=2).max() > SETTINGS.decoding.reject_uv:
            return None
        return peer.classifier.predict_proba(peer.features(bands)[None])[0, 1]

    return step


def our_step(decoder, recordings):
    model = train(recordings, SETTINGS, decoder=decoder, modality="eeg")
    engine = Engine(
        model, SETTINGS, start_s=0, eeg_channels=SimulatedPerson.channels, eeg_rate_hz=RATE_HZ,
        open_loop=True,
    )  # fmt: skip

    def step(times_s, samples):
        engine.push_eeg(times_s, samples)
        return engine.advance(engine.complete_s)[0].p_eeg

    return step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    plans = [plan_trials("healthy", 36, day) for day in range(2)]
    recordings = [
        SimulatedPerson(day=day).record(plan, plan_length_s(plan)) for day, plan in enumerate(plans)
    ]
    result = {}
    for name, kind in (("classic", PeerClassic), ("riemann", PeerRiemann)):
        contenders = our_step(name, recordings), peer_step(kind, recordings, plans)
        person, taken_ms = SimulatedPerson(day=2), []
        for _ in range(WARM_UP + arguments.steps):
            chunk, row = person.eeg(WINDOW), []
            for step in contenders:
                began = time.perf_counter()
                probability = step(*chunk)
                row.append(np.nan if probability is None else 1e3 * (time.perf_counter() - began))
            taken_ms.append(row)
        ours_ms, peer_ms = np.nanmedian(taken_ms[WARM_UP:], axis=0)  # a rejection is no full step
        result[f"{name}_ms"], result[f"{name}_peer_ms"] = round(ours_ms, 4), round(peer_ms, 4)
        result[f"{name}_speedup"] = round(peer_ms / ours_ms, 1)
    if arguments.json:
        print(json.dumps(result, indent=2))
        return
    for name, target in (("classic", 8), ("riemann", 5)):
        print(
            f"{name}: {result[f'{name}_ms']:.3f} ms, peer {result[f'{name}_peer_ms']:.3f} ms, "
            f"{result[f'{name}_speedup']} times as fast (target {target})"
        )


if __name__ == "__main__":
    main()
