"""The two protocols, as presets of the one engine."""

from typing import NamedTuple

from bci.signals import Modality, ProtocolName


class Protocol(NamedTuple):
    step_s: float  # between classifications, and the published EEG window
    overlap: float  # of the published training windows
    modalities: tuple[Modality, ...]


PROTOCOLS: dict[ProtocolName, Protocol] = {
    "healthy": Protocol(step_s=0.5, overlap=0.8, modalities=("eeg", "sc")),
    "patient": Protocol(step_s=1.0, overlap=0.0, modalities=("eeg",)),
}
