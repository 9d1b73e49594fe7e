"""What each decoder is made of: its candidates for EEG and for skin conductance."""

from dataclasses import replace

from scipy import signal

from bci.decoding.arrays import Array
from bci.decoding.filters import published_taps
from bci.decoding.frontends import ClassicEeg, Skin
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.windows import SC_GRID_HZ
from bci.model import DecoderName
from calibration.evaluation import baseline
from calibration.examples import Calibration
from calibration.folds import Candidate
from calibration.learners import rbf_svm, ridge

SC_WINDOW_S = 2.0
SC_LAGS_S = (1.0, 2.0, 3.0, 4.0)


def eeg_candidates(calibration: Calibration, decoder: DecoderName) -> list[Candidate]:
    settings, window_s = calibration.settings.decoding, calibration.step_s
    rate_hz = next(each.eeg.rate_hz for each in calibration.recordings if each.eeg)
    front = ClassicEeg(
        channels=settings.channels,
        rate_hz=rate_hz,
        window_s=window_s,
        taps=Array.of(published_taps(rate_hz)),
        reject_uv=settings.reject_uv,
    )
    grid = calibration.grid(window_s * (1 - PROTOCOLS[calibration.protocol].overlap), window_s)
    method = f"published features of {len(front.channels)} channels, RBF SVM"
    against = (baseline(calibration.trial_labels),)
    trial = grid.trial_of(window_s)
    return [Candidate(method, front, grid, *grid.features(front), trial, rbf_svm, against)]


def sc_candidates(calibration: Calibration, decoder: DecoderName) -> list[Candidate]:
    sections = signal.cheby1(3, 0.5, (0.05, 2), "bandpass", fs=SC_GRID_HZ, output="sos")
    front = Skin(
        kind="phasic" if decoder == "auto" else "classic",
        rate_hz=next(each.sc.rate_hz for each in calibration.recordings if each.sc),
        window_s=SC_WINDOW_S,
        sections=Array.of(sections),
        reject_us=calibration.settings.decoding.reject_us,
    )
    hop_s = SC_WINDOW_S * (1 - PROTOCOLS[calibration.protocol].overlap)
    grid = calibration.grid(None if decoder == "auto" else hop_s, SC_WINDOW_S)
    method, against = "published features, RBF SVM", (baseline(calibration.trial_labels),)
    trial = grid.trial_of(SC_WINDOW_S)
    published = Candidate(method, front, grid, *grid.features(front), trial, rbf_svm, against)
    if decoder != "auto":
        return [published]
    return [
        replace(
            published,
            method=f"phasic features {lag_s:g} s after the stimulus, linear",
            trial=grid.trial_of(SC_WINDOW_S, lag_s),
            learner=ridge,
            against=("nonpain", "rest"),
            lag_s=lag_s,
        )
        for lag_s in SC_LAGS_S
    ]
