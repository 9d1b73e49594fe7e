"""The loop's decisions and pulses on LSL, for LabRecorder, Unity, PsychoPy and their like."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from bci.records import record
from bci.records.record import Header
from devices.journal import Journal
from devices.lsl_library import OWN_SOURCE_PREFIX, lsl, open_outlet

# By stream of the record: the outlet's type, and its channels, which are the first columns.
# No type or label is one that a reader would take for a signal, or for a recording of ours.
PUBLISHED = {
    record.DECISIONS: ("Decisions", ("p_eeg", "p_skin", "p_fused", "triggered", "acted")),
    record.PULSES: ("Pulses", ("channel", "amplitude_ma", "width_us")),
}


@contextmanager
def publishing(journal: Journal, header: Header) -> Iterator[None]:
    """For the length of the block. In a blinded run the streams are there, and stay empty."""
    outlets = {name: _outlet(name, header) for name in PUBLISHED if header.settings.lsl.publish}

    def publish(stream: str, time_s: float, row: str | Sequence[float]) -> None:
        if (outlet := outlets.get(stream)) and not header.blinded:
            outlet.push_sample([float(value) for value in row[: outlet.channel_count]], time_s)

    journal.observers.append(publish)
    try:
        yield
    finally:
        outlets.clear()  # pylsl closes an outlet when the last reference goes


def _outlet(name: str, header: Header) -> Any:
    pylsl, (kind, labels) = lsl(), PUBLISHED[name]
    # The same in each run of one rig, so that a listener picks the stream up again.
    source_id = f"{OWN_SOURCE_PREFIX}{kind.lower()}-{header.settings.vr.osc_port}"
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, "double64", source_id)
    info.set_channel_labels(list(labels))
    return open_outlet(info)
