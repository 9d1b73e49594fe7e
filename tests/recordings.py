from bci.formats.xdf.writer import XdfWriter


def write_recording(path, recording):
    """Save a recording as a new XDF file."""
    signals = ((recording.eeg, "EEG", "microvolts"), (recording.sc, "EDA", "microsiemens"))
    with XdfWriter(path) as writer:
        for signal, kind, unit in signals:
            if signal is not None:
                stream_id = writer.add_stream(
                    signal.name, kind, signal.channels, signal.rate_hz, "float32", unit=unit
                )
                writer.write(stream_id, signal.times_s, signal.samples)
        if markers := recording.markers:
            width = 2 if any(marker.duration_s for marker in markers) else 1
            channels = ("marker", "duration_s")[:width]
            writer.write(
                writer.add_stream("Markers", "Markers", channels, 0, "string"),
                [marker.time_s for marker in markers],
                [(marker.text, str(marker.duration_s))[:width] for marker in markers],
            )
