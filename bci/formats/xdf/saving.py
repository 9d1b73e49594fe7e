"""A whole recording as a new XDF file."""

from pathlib import Path

from bci.errors import InputError
from bci.formats.xdf.writer import XdfWriter
from bci.signals import Recording


def save_recording(path: Path, recording: Recording) -> None:
    signals = ((recording.eeg, "EEG", "microvolts"), (recording.sc, "EDA", "microsiemens"))
    try:
        with XdfWriter(path) as writer:
            for signal, kind, unit in signals:
                if signal is not None:
                    described = (signal.name, kind, signal.channels, signal.rate_hz)
                    stream_id = writer.add_stream(*described, "float32", unit=unit)
                    writer.write(stream_id, signal.times_s, signal.samples)
            if markers := recording.markers:
                width = 2 if any(marker.duration_s for marker in markers) else 1
                channels = ("marker", "duration_s")[:width]
                writer.write(
                    writer.add_stream("Markers", "Markers", channels, 0, "string"),
                    [marker.time_s for marker in markers],
                    [(marker.text, str(marker.duration_s))[:width] for marker in markers],
                )
    except OSError as error:
        path.unlink(missing_ok=True)
        raise InputError(f"Cannot write {path}: {error.strerror}. Free some space.") from error
