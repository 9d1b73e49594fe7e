"""What each decoder is made of: its candidates for EEG and for skin conductance."""

from dataclasses import replace

import numpy as np
from scipy import signal

from bci.base.wording import listing
from bci.decoding.arrays import Array
from bci.decoding.filters import published_taps
from bci.decoding.frontends import ClassicEeg, Skin, TangentEeg
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.windows import SC_GRID_HZ
from bci.model import DecoderName
from bci.treatment.trials import STIMULUS_S
from calibration.fitting.evaluation import baseline
from calibration.fitting.examples import Calibration, Grid
from calibration.fitting.folds import Candidate
from calibration.fitting.learners import rbf_svm, ridge
from calibration.fitting.montage import BAD_SHARE, channel_sets, named_channels
from calibration.fitting.riemann import fit_front

ONSET_S = 0.5  # the brain takes about this long to answer, so a trial's start teaches nothing
SC_WINDOW_S = 2.0
SC_LAGS_S = (1.0, 2.0, 3.0, 4.0)


def eeg_candidates(calibration: Calibration, decoder: DecoderName) -> list[Candidate]:
    rate_hz = next(each.eeg.rate_hz for each in calibration.recordings if each.eeg)
    if decoder == "classic":
        return [_classic(calibration, rate_hz)]
    grid = calibration.grid()
    if decoder == "riemann":
        return [_riemann(grid, fit_front(grid, named_channels(calibration), rate_hz)[0])]
    candidates = []
    left_out: dict[str, None] = {}
    for channels in channel_sets(calibration):
        front, rejected = fit_front(grid, channels, rate_hz)
        noisy = [channels[i] for i in np.flatnonzero(rejected > rejected.min() + BAD_SHARE)]
        if noisy:
            left_out |= dict.fromkeys(noisy)
            front, _ = fit_front(grid, tuple(c for c in channels if c not in noisy), rate_hz)
        candidates.append(_riemann(grid, front))
    if left_out:
        calibration.warnings.append(f"Left out for frequent artefacts: {listing(left_out)}.")
    return candidates


def _riemann(grid: Grid, front: TangentEeg) -> Candidate:
    calibration = grid.calibration
    trial_s = float(np.median(calibration.trial_ends_s - calibration.trial_starts_s))
    # Far longer than a trial, or it would follow the pain as if that were drift.
    memory_steps = 8 * max(trial_s, STIMULUS_S) / calibration.step_s
    return Candidate(
        f"band covariances of {len(front.channels)} channels in tangent space, linear",
        front,
        grid,
        *grid.features(front),
        trial=grid.trial_of(front.window_s),
        learner=ridge,
        against=("nonpain", "rest"),
        learns_from=grid.trial_of(front.window_s + min(ONSET_S, trial_s / 8)) >= 0,
        memory_steps=memory_steps if calibration.settings.decoding.recentre else None,
    )


def _classic(calibration: Calibration, rate_hz: float) -> Candidate:
    settings, window_s = calibration.settings.decoding, calibration.step_s
    front = ClassicEeg(
        channels=named_channels(calibration),
        rate_hz=rate_hz,
        window_s=window_s,
        taps=Array.of(published_taps(rate_hz)),
        reject_uv=settings.reject_uv,
    )
    grid = calibration.grid(window_s * (1 - PROTOCOLS[calibration.protocol].overlap), window_s)
    method = f"published features of {len(front.channels)} channels, RBF SVM"
    against = (baseline(calibration.trial_labels),)
    trial = grid.trial_of(window_s)
    return Candidate(method, front, grid, *grid.features(front), trial, rbf_svm, against)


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
