import mne
import numpy as np
import pytest

from bci.formats.xdf.writer import XdfWriter


@pytest.fixture
def eeg_uv():
    """Eight seconds of three channels at 250 Hz."""
    return np.random.default_rng(0).normal(0, 20, (2000, 3)).astype(np.float32)


@pytest.fixture
def make_xdf(tmp_path, eeg_uv):
    """Write a file of streams. Each is a dict of what differs from an ordinary EEG stream."""

    def make(*streams):
        path = tmp_path / f"recording{len(list(tmp_path.iterdir()))}.xdf"
        with XdfWriter(path) as writer:
            for changes in streams:
                stream = {
                    "name": "Amp", "type": "EEG", "channels": ["C3", "Cz", "C4"], "rate_hz": 250,
                    "format": "float32", "samples": eeg_uv,
                } | changes  # fmt: skip
                samples = stream.pop("samples")
                times_s = stream.pop("times_s", 100 + np.arange(len(samples)) / 250)
                writer.write(writer.add_stream(**stream), times_s, samples)
        return path

    return make


@pytest.fixture
def make_raw(eeg_uv):
    """The same EEG as MNE's object, with markers given as (time, text, duration)."""

    def make(markers=(), labels=("C3", "Cz", "C4")):
        info = mne.create_info(list(labels), 250, "eeg")
        raw = mne.io.RawArray(eeg_uv.T / 1e6, info, verbose="error")
        times_s, texts, durations_s = zip(*markers, strict=True) if markers else ([], [], [])
        return raw.set_annotations(mne.Annotations(times_s, durations_s, texts))

    return make


@pytest.fixture
def save():
    def save(raw, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".fif":
            raw.save(path, verbose="error")
        else:
            mne.export.export_raw(path, raw, verbose="error")
        return path

    return save


@pytest.fixture
def make_table(tmp_path):
    """Write lines of text, then rows from columns. A lone value fills its column."""

    def make(head, *columns, name="table.csv", separator=","):
        count = max(len(column) for column in columns if np.ndim(column))
        full = [column if np.ndim(column) else [column] * count for column in columns]
        rows = (separator.join(map(str, row)) for row in zip(*full, strict=True))
        (tmp_path / name).write_text("\n".join([*head.splitlines(), *rows, ""]), "utf-8")
        return tmp_path / name

    return make


@pytest.fixture
def on_samples():
    """Each marker's text, and the sample that it stands on."""

    def place(recording):
        times_s = (recording.eeg or recording.sc).times_s
        return [(m.text, int(np.abs(times_s - m.time_s).argmin())) for m in recording.markers]

    return place
