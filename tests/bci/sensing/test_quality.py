import numpy as np
import pytest

from bci.formats.read import read_recording
from bci.sensing.quality import bad_channels
from bci.settings import Settings


@pytest.mark.parametrize("rate_hz", [125, 500, 2000])
def test_each_cause_is_named(rate_hz):
    times_s = np.arange(2 * rate_hz) / rate_hz
    good = np.random.default_rng(0).normal(0, 20, len(times_s))
    channels = {
        "good": good + 1e5,
        "some hum": good + 100 * np.sin(2 * np.pi * 50 * times_s),
        "drifting": good + 2000 * times_s,
        "blinking": good + 400 * np.exp(-(((times_s - 1) / 0.15) ** 2)),
        "swinging": good + 400 * np.sin(2 * np.pi * 1.3 * times_s),
        "flat": np.full_like(good, 1e5),
        "NaN": np.where(times_s == 1, np.nan, good),
        "railed": np.minimum(good, 10),
        "mains": good + 170 * np.sin(2 * np.pi * 50.2 * times_s),
        "mains 60": good + 170 * np.sin(2 * np.pi * 60 * times_s),
    }
    samples = np.array(list(channels.values()), np.float32).T
    expected = {name: name.split()[0] for name in list(channels)[4:]}
    assert bad_channels(samples, rate_hz, list(channels)) == expected


def test_real_eeg_passes(shared_data):
    eeg = read_recording(shared_data / "eegmmidb" / "S004R11.edf", Settings()).eeg
    windows = eeg.samples[: 60 * 320].reshape(60, 320, -1)
    assert not any(bad_channels(window, 160, eeg.channels) for window in windows)
