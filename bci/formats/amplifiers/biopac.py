"""BIOPAC's AcqKnowledge files, through bioread."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bci.formats.amplifiers.mne_files import translated
from bci.formats.markers import marker_stream
from bci.formats.streams import Contents, Loaded, Pause, Stream
from bci.signals import Marker

_APPENDED = "apnd"  # the marker that starts each stretch of recording


def open_biopac(path: Path) -> Contents:
    notes: list[str] = []
    with translated(path, notes):
        import bioread

        file = bioread.read_headers(str(path))
        groups: dict[float, list[int]] = {}
        for index, channel in enumerate(file.channels):
            groups.setdefault(channel.samples_per_second, []).append(index)
        streams = [_stream(path, file, indexes, notes) for indexes in groups.values()]
        markers, pauses, zeros_s = [], [], []
        for event in file.event_markers or ():
            time_s = event.sample_index / file.samples_per_second
            if event.type_code != _APPENDED and not event.text.startswith("Segment "):
                markers.append(Marker(time_s, event.text or event.type))
                continue
            created = event.date_created_utc
            zeros_s.append(created.timestamp() - time_s if created else np.nan)
            length_s = zeros_s[-1] - zeros_s[-2] if len(zeros_s) > 1 else np.nan
            pauses.append(Pause(time_s, length_s if length_s > 0 else None))
    streams += [marker_stream("Events", markers)] * bool(markers)
    started_s = zeros_s[0] if zeros_s and np.isfinite(zeros_s[0]) else None
    return Contents("BIOPAC", streams, notes, pauses, 0.0, started_s)


def _stream(path: Path, file: Any, indexes: list[int], notes: list[str]) -> Stream:
    """The channels of one rate."""
    channels = [file.channels[index] for index in indexes]
    rate_hz, count = channels[0].samples_per_second, min(c.point_count for c in channels)

    def load(columns: Sequence[int]) -> Loaded:
        import bioread

        samples = np.empty((count, len(columns)), np.float32)
        wanted = [indexes[column] for column in columns]
        with translated(path, notes):
            read = bioread.read(str(path), channel_indexes=wanted).channels if wanted else []
            for place, index in enumerate(wanted):
                samples[:, place] = read[index].data[:count]
        return np.arange(count) / rate_hz, samples

    labels, units = (tuple(getattr(c, key) for c in channels) for key in ("name", "units"))
    # An input keeps its number, such as CH1, until the user names it, and is seldom EEG.
    types = tuple("" if "EEG" in label.upper() else "misc" for label in labels)
    return Stream(f"{rate_hz:g} Hz", "", labels, units, types, rate_hz, count, False, load)
