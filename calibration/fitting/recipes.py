"""What each decoder is made of: its candidates for EEG and for skin conductance."""

from functools import partial

import numpy as np
from scipy import signal

from bci.base.wording import listing
from bci.decoding.arrays import Array
from bci.decoding.filters import published_taps
from bci.decoding.frontends import EVOKED_HZ, ClassicEeg, EvokedEeg, Skin, TangentEeg
from bci.decoding.protocols import PROTOCOLS
from bci.decoding.sc_windows import SC_GRID_HZ
from bci.model import DecoderName
from bci.treatment.trials import STIMULUS_S
from calibration.fitting import prior
from calibration.fitting.examples import Calibration, Grid
from calibration.fitting.folds import Candidate
from calibration.fitting.learners import matched_filter, rbf_svm, ridge
from calibration.fitting.montage import BAD_SHARE, channel_sets, named_channels
from calibration.fitting.riemann import evoked_front, tangent_front
from calibration.labels import baseline
from calibration.spans import EVOKED, SKIN, span_of

ONSET_S = 0.5  # the brain takes about this long to answer, so a trial's start teaches nothing
SC_WINDOW_S = 2.0
DRIFT_TRIALS = 8  # the memory for drift: far longer than a trial, or it would follow the pain


def eeg_candidates(calibration: Calibration, decoder: DecoderName) -> list[Candidate]:
    if decoder == "classic":
        front = classic_eeg(calibration, named_channels(calibration))
        return [_published(calibration, front, f" of {len(front.channels)} channels")]
    if decoder == "riemann":
        grid = calibration.grid()
        return [_riemann(grid, tangent_front(grid, named_channels(calibration))[0])]
    grid = calibration.locked_grid(EVOKED.first_s) if calibration.brief else calibration.grid()
    candidates = []
    left_out: dict[str, None] = {}
    for channels in channel_sets(calibration):
        tangent, rejected = tangent_front(grid, channels)
        noisy = [channels[i] for i in np.flatnonzero(rejected > rejected.min() + BAD_SHARE)]
        if noisy:
            left_out |= dict.fromkeys(noisy)
            tangent, _ = tangent_front(grid, tuple(c for c in channels if c not in noisy))
        candidates.append(_riemann(grid, tangent))
        if calibration.brief:
            candidates.append(_evoked(grid, evoked_front(grid, tangent.channels)))
    if left_out:
        calibration.warnings.append(f"Left out for frequent artefacts: {listing(left_out)}.")
    return candidates


def sc_candidates(calibration: Calibration, decoder: DecoderName) -> list[Candidate]:
    if decoder != "auto":
        return [_published(calibration, classic_skin(calibration), "")]
    front = prior.prior_front(calibration.rate_hz("sc"), calibration.settings.decoding.reject_us)
    grid, trees = calibration.grid(), prior.skin_prior().trees_for(calibration.recordings)
    return [
        Candidate(
            "the shape of a response, learnt from other people under heat and fitted to this one",
            front,
            grid,
            *grid.features(front),
            trial=grid.answering(SKIN),
            learner=partial(prior.adapt, trees),
            against=("nonpain", "rest"),
            has_prior=True,
        )
    ]


def _riemann(grid: Grid, front: TangentEeg) -> Candidate:
    calibration = grid.calibration
    memory_steps = DRIFT_TRIALS * max(calibration.pain_s, STIMULUS_S) / calibration.step_s
    span = span_of(front, calibration.brief)
    settled = span._replace(first_s=span.first_s + min(ONSET_S, calibration.pain_s / 8))
    return Candidate(
        f"band covariances of {len(front.channels)} channels in tangent space, linear",
        front,
        grid,
        *grid.features(front),
        trial=grid.answering(span),
        learner=ridge,
        against=("nonpain", "rest"),
        learns_from=grid.answering(settled) >= 0,
        memory_steps=memory_steps if calibration.settings.decoding.recentre else None,
    )


def _evoked(grid: Grid, front: EvokedEeg) -> Candidate:
    calibration, trial = grid.calibration, grid.answering(EVOKED)
    shifts, locked = round(calibration.step_s * EVOKED_HZ), ~grid.on_step
    return Candidate(
        f"the evoked potential in {len(front.channels)} channels, matched filter",
        front,
        grid,
        *grid.features(front),
        trial=trial,
        learner=partial(matched_filter, channels=len(front.channels), shifts=shifts),
        against=("nonpain", "rest"),
        learns_from=locked | (calibration.trial_labels[trial] != "pain"),
        locked=locked,
        head_start=0.01,  # it is what a brief stimulus is known to give, so luck must not unseat it
    )


def _published(calibration: Calibration, front: ClassicEeg | Skin, words: str) -> Candidate:
    hop_s = front.window_s * (1 - PROTOCOLS[calibration.protocol].overlap)
    grid = calibration.grid(hop_s, front.window_s)
    return Candidate(
        f"published features{words}, RBF SVM",
        front,
        grid,
        *grid.features(front),
        trial=grid.answering(span_of(front, calibration.brief)),
        learner=rbf_svm,
        against=(baseline(calibration.trial_labels),),
    )


def classic_eeg(calibration: Calibration, channels: tuple[str, ...]) -> ClassicEeg:
    rate_hz = calibration.rate_hz("eeg")
    return ClassicEeg(
        channels=channels,
        rate_hz=rate_hz,
        window_s=calibration.step_s,
        taps=Array.of(published_taps(rate_hz)),
        reject_uv=calibration.settings.decoding.reject_uv,
    )


def classic_skin(calibration: Calibration) -> Skin:
    sections = signal.cheby1(3, 0.5, (0.05, 2), "bandpass", fs=SC_GRID_HZ, output="sos")
    return Skin(
        kind="classic",
        rate_hz=calibration.rate_hz("sc"),
        window_s=SC_WINDOW_S,
        sections=Array.of(sections),
        reject_us=calibration.settings.decoding.reject_us,
    )
