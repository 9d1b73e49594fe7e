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
