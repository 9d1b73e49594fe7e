"""What the verdict says of a person's skin: that it hardly responds, or less and less."""

import numpy as np
from scipy.stats import mannwhitneyu

from bci.signals import Signal
from calibration.fitting.examples import Calibration

RESPONSE_S = (1.0, 6.0)  # after the onset
LEAST_RESPONSE_US = 0.02  # the usual criterion lies between 0.01 and 0.05
_FEW = 1 / 3  # of the stimuli
_FADED = 0.6  # of the first responses' size


def skin_remarks(calibration: Calibration) -> list[str]:
    """From the rise after each painful stimulus, in the order recorded."""
    runs_us = [
        [_rise_us(recording.sc, trial.start_s) for trial in trials if trial.label == "pain"]
        for recording, trials in zip(calibration.recordings, calibration.trials, strict=True)
        if recording.sc
    ]
    runs_us = [[rise_us for rise_us in run if np.isfinite(rise_us)] for run in runs_us]
    rises_us = np.concatenate(runs_us)
    if len(rises_us) < 6:
        return []
    remarks = []
    if (answered := int((rises_us >= LEAST_RESPONSE_US).sum())) < _FEW * len(rises_us):
        remarks.append(
            f"This person's skin hardly responds: it rose after {answered} of {len(rises_us)} "
            "painful stimuli. Expect it to miss most pain. Check the electrodes, and warm the hand."
        )
    for whole, parts_us in (("the calibration", [rises_us]), ("a run", runs_us)):
        first, _, last = (
            np.concatenate(thirds)
            for thirds in zip(*(np.array_split(each, 3) for each in parts_us), strict=True)
        )
        faded = len(last) and first.mean() >= max(last.mean() / _FADED, LEAST_RESPONSE_US)
        if faded and mannwhitneyu(first, last, alternative="greater").pvalue <= 0.05:
            return [
                *remarks,
                f"The skin's responses fade with repetition (they habituate): from "
                f"{first.mean():.2f} uS in the first third of {whole} to {last.mean():.2f} uS in "
                "the last. Expect fewer therapies as time goes on.",
            ]
    return remarks


def _rise_us(sc: Signal, onset_s: float) -> float:
    """The largest rise from a trough, in means of half a second, so that noise is none."""
    values = sc.samples[slice(*np.searchsorted(sc.times_s, np.add(onset_s, RESPONSE_S))), 0]
    if len(values) < 2:
        return np.nan
    means = np.array([part.mean() for part in np.array_split(values, min(len(values), 10))])
    return float((means - np.minimum.accumulate(means)).max())
