"""Whether recordings are fit to train on, and what to mend if they are not."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from bci.base.wording import listing
from bci.decoding.protocols import PROTOCOLS
from bci.engine import RATE_TOLERANCE
from bci.errors import InputError
from bci.signals import Label, Modality
from calibration.fitting.examples import Calibration
from calibration.fitting.folds import LEAST_TRIALS, Candidate
from calibration.labels import LABELS, baseline, check_labels, list_markers
from calibration.verdict import NAMES, WORDS, advice

LEAST_RATE_HZ = 100


class UnusableError(InputError):
    """Too few of one modality's windows are left. The other may still do."""


def modalities(calibration: Calibration, only: Modality | None) -> list[Modality]:
    """Those of the protocol that were recorded, or `only`."""
    wanted = (only,) if only else PROTOCOLS[calibration.protocol].modalities
    found = [name for name in NAMES if any(getattr(each, name) for each in calibration.recordings)]
    if not (chosen := [name for name in wanted if name in found]):
        raise InputError(
            f"Training needs {' or '.join(WORDS[name] for name in wanted)}, and the recordings "
            f"hold {' and '.join(WORDS[name] for name in found) or 'no signal'}. "
            "Choose other files."
        )
    return chosen


def check_trials(calibration: Calibration, labels: Mapping[str, Label]) -> None:
    recordings = calibration.recordings
    markers = [marker for recording in recordings for marker in recording.markers]
    calibration.warnings += check_labels(labels, markers, listing(r.name for r in recordings))
    counts = Counter(calibration.trial_labels.tolist())
    if min(counts["pain"], counts[baseline(calibration.trial_labels)]) < LEAST_TRIALS:
        raise InputError(
            f"Training needs two classes, pain and rest, with at least {LEAST_TRIALS} trials "
            f"each, and found {_counted(counts)}. Markers found: {list_markers(markers)}. Name the "
            "painful ones with --label MARKER=pain, or record more trials. Where no marker is "
            "labelled as rest, the pauses between stimuli are rest."
        )
    for recording, *trials in zip(recordings, calibration.trials, calibration.blocks, strict=True):
        if not any(trials):
            raise InputError(
                f"{recording.name} has no trial. Markers found: {list_markers(recording.markers)}. "
                "Name its classes with --label, or leave the file out."
            )


def check_signals(calibration: Calibration) -> None:
    recordings = calibration.recordings
    rates_hz = [each.eeg.rate_hz for each in recordings if each.eeg]
    if rates_hz and min(rates_hz) < max(LEAST_RATE_HZ, (1 - RATE_TOLERANCE) * max(rates_hz)):
        listed = listing(f"{r.name} has {r.eeg.rate_hz:g} Hz" for r in recordings if r.eeg)
        raise InputError(f"{listed}. Train on EEG of one rate, {LEAST_RATE_HZ} Hz or more.")
    for one, other in combinations(recordings, 2):
        a, b = one.eeg or one.sc, other.eeg or other.sc
        if a and b and np.array_equal(a.samples, b.samples):
            raise InputError(
                f"{one.name} and {other.name} hold the same samples, so the scores would be too "
                "good. Give each recording once."
            )


def rejections(candidate: Candidate) -> Counter[str]:
    """Why windows inside trials have no value."""
    return Counter(filter(None, candidate.notes[candidate.trial >= 0].tolist()))


def too_few(name: Modality, candidate: Candidate) -> UnusableError:
    counts = Counter(candidate.labels[candidate.usable_trials()].tolist())
    if min(counts["pain"], counts[baseline(candidate.labels)]) >= LEAST_TRIALS:
        mend = "With --cv file, any one file must leave two of each class. Use --cv trial."
    elif causes := rejections(candidate):
        mend = f"Windows were rejected, {advice(name, causes)}"
    else:
        mend = f"Trials must be longer than a window of {candidate.front.window_s:g} s."
    problem = f"{NAMES[name]}: too few trials have a usable window ({_counted(counts)})."
    so_far = candidate.grid.calibration.warnings if name == "eeg" else []  # they name dead channels
    return UnusableError(" ".join([problem, *so_far, mend]))


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[label]} {label}" for label in LABELS)
