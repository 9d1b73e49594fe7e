"""From the settings to a running source."""

from bci.settings import Settings
from devices.inputs import boards, lsl_signals
from devices.inputs.osc import OscSource
from devices.inputs.source import Source


def open_eeg(settings: Settings) -> Source:
    """The EEG channels alone, with standard labels, in microvolts."""
    if settings.eeg.source == "brainflow":
        return boards.open_eeg(settings)
    return lsl_signals.open_eeg(settings.eeg, settings.lsl.peers, settings.decoding.channels)


def open_sc(settings: Settings) -> Source:
    """One channel of skin conductance, in microsiemens. `sc.source` must not be `none`."""
    if settings.sc.source == "brainflow":
        return boards.open_sc(settings)
    if settings.sc.source == "lsl":
        return lsl_signals.open_sc(settings.sc, settings.lsl.peers)
    return OscSource(settings.sc)
