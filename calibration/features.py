"""A person's mean of each published feature, in each condition of their calibration."""

from collections.abc import Sequence

import numpy as np

from bci.sensing.montage import main_channels
from bci.settings import Settings
from bci.signals import ProtocolName, Recording
from calibration.fitting.examples import Calibration
from calibration.fitting.folds import Candidate
from calibration.fitting.recipes import eeg_candidates, sc_candidates

LEAST_TRIALS = 3  # with a clean window, for a condition to get a mean
Means = dict[str, dict[str, float]]  # by feature, then by label


def feature_means(
    recordings: Sequence[Recording], settings: Settings, protocol: ProtocolName
) -> dict[str, Means]:
    """For `eeg`, over the main channels, and for `sc`."""
    cap = next((each.eeg.channels for each in recordings if each.eeg), ())
    channels = main_channels(settings.decoding, cap)
    decoding = settings.decoding.model_copy(update={"channels": channels})
    settings = settings.model_copy(update={"decoding": decoding})
    calibration = Calibration(recordings, settings, protocol, {})
    if not len(calibration.trial_labels):
        return {}
    found = {}
    if cap:
        found["eeg"] = _means(eeg_candidates(calibration, "classic")[0], calibration)
    if any(each.sc for each in recordings):
        found["sc"] = _means(sc_candidates(calibration, "classic")[0], calibration)
    return found


def _means(candidate: Candidate, calibration: Calibration) -> Means:
    kinds = np.array([name[0] for name in candidate.front.names()])
    clean = (candidate.notes == "") & (candidate.trial >= 0)
    means: Means = {kind: {} for kind in kinds.tolist()}
    for label in np.unique(calibration.trial_labels).tolist():
        chosen = clean & (calibration.trial_labels[candidate.trial] == label)
        if len(np.unique(candidate.trial[chosen])) >= LEAST_TRIALS:
            for kind, by_label in means.items():
                by_label[label] = float(candidate.features[chosen][:, kinds == kind].mean())
    return means
