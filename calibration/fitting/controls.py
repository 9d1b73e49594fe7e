"""Controls: signals that carry no brain activity of interest, and so should not tell pain."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from bci.decoding.arrays import Array
from bci.decoding.filters import Bank, Filter
from bci.decoding.frontends import EegFront, Extract
from bci.model import Scores
from calibration import statistics
from calibration.fitting import folds
from calibration.fitting.examples import Calibration, Ints
from calibration.fitting.learners import ridge
from calibration.fitting.riemann import HIGH_HZ, high_pass
from calibration.labels import baseline
from calibration.spans import Span, trial_scores

AS_WELL = 0.05  # a control within this of the decoder's AUC separates as well
_ABOVE_THE_EYES = (("Fp1", "Fp2"), ("AF7", "AF8"))


class BandPower(EegFront):
    """Each channel's log power behind one filter."""

    sections: Array

    def names(self) -> list[tuple[str, ...]]:
        return [("power", channel) for channel in self.channels]

    def new_filter(self) -> Filter:
        return Bank([self.sections.unpack()], len(self.channels))

    def extractor(self) -> Extract:
        return lambda window: np.log(np.vecdot(window[0], window[0]) + 1e-12)


def control_aucs(calibration: Calibration, decoded: EegFront, outer: Ints) -> dict[str, float]:
    """Each control's out-of-fold trial AUC, in the decoder's own folds."""
    grid, labels = calibration.grid(), calibration.trial_labels
    # After a brief stimulus, from its very onset: that is where its artefact would lie.
    span = Span(0.01, 0, 1.0) if calibration.brief else Span(calibration.step_s)
    other, trial = baseline(labels), grid.answering(span)
    scored = np.isin(labels, ("pain", other))
    aucs = {}
    for name, front in _controls(calibration, decoded):
        control = folds.Candidate(name, front, grid, *grid.features(front), trial, ridge, (other,))
        if control.has_enough(outer, ("pain", other)):
            result = folds.cross_validate([control], outer)
            means = trial_scores(result.probabilities, trial, len(labels))
            aucs[name] = statistics.auc(means[scored], labels[scored] == "pain")
    return aucs


def _controls(calibration: Calibration, decoded: EegFront) -> Iterator[tuple[str, BandPower]]:
    rate_hz, pulse_hz = decoded.rate_hz, calibration.settings.therapy.frequency_hz

    def band(low_hz: float, high_hz: float) -> Array:
        return Array.of(signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"))

    high = BandPower(
        channels=decoded.channels,
        rate_hz=rate_hz,
        window_s=calibration.step_s,
        sections=Array.of(high_pass(rate_hz)),
    )
    yield f"power above {HIGH_HZ} Hz", high
    if calibration.protocol == "healthy" and 35 <= pulse_hz < rate_hz / 2 - 2:
        pulses = high.model_copy(update={"sections": band(pulse_hz - 2, pulse_hz + 2)})
        yield f"power at the stimulation's {pulse_hz:g} Hz", pulses
    signals = [each.eeg for each in calibration.recordings if each.eeg]
    for eyes in _ABOVE_THE_EYES:
        if all(each.channels.count(eye) == 1 for each in signals for eye in eyes):
            blinks = high.model_copy(update={"channels": eyes, "sections": band(0.5, 3)})
            yield f"blinks at {' and '.join(eyes)}", blinks
            break


def control_warning(scores: Scores) -> list[str]:
    """If a control is clearly above chance, and about as good as the decoder."""
    labels = np.array([each for each in scores.trial_labels if each in scores.two_classes.classes])
    suspects = [
        name
        for name, auc in scores.control_aucs.items()
        if auc >= scores.trial_auc - AS_WELL
        and statistics.auc_interval(auc, labels == "pain")[0] > 0.55
    ]
    if not suspects:
        return []
    return [
        "Pain shows about as well in a control, which is not brain activity, as in the decoded "
        f"EEG: {' and '.join(suspects)}. The decoder may have learnt a "
        "stimulation artefact, muscle or blinks in place of pain. Look at the raw EEG in pain "
        "trials, keep the stimulator's leads away from the cap's, and have the person stay still."
    ]
