import re
import uuid

import numpy as np
import pytest

from bci.errors import InputError
from bci.settings import Settings
from bci.settings.inputs import EegSettings, ScSettings
from devices.inputs import lsl_signals
from devices.inputs.lsl_signals import open_eeg, open_sc
from devices.inputs.sensors import Sensors
from devices.inputs.source import Source
from devices.lsl_library import now_s
from devices.simulated.rig import outlet


@pytest.fixture
def name():
    return f"test {uuid.uuid4().hex}"


@pytest.mark.parametrize(
    ("labels", "montage", "rate_hz"),
    [
        (("EEG C3-REF", "Cpz.", "GyroX"), (), 2000),
        (("Channel 1", "Channel 2", "GyroX"), ("c3", "CPZ"), 125),
    ],
)
def test_every_sample_arrives_labelled_and_in_microvolts(name, until, labels, montage, rate_hz):
    stream, index = outlet(name, name, labels, rate_hz, "millivolts"), np.arange(500)
    with open_eeg(EegSettings(stream_type=name, montage=montage)) as source:
        times_s = now_s() - (500 - index) / rate_hz
        stream.push_chunk(np.c_[index, -index, index].astype(np.float32), list(times_s))
        until(lambda: source.ring.count == 500)
    assert source.channels == ("C3", "CPz")
    assert (source.ring.since(0)[0] == times_s).all()
    assert (source.ring.since(0)[1] == 1000 * np.c_[index, -index]).all()


def test_skin_resistance_over_lsl_becomes_conductance(name, until):
    stream = outlet(name, "GSR", ("hand",), 0, "kOhm")
    with open_sc(ScSettings(stream=name)) as source:
        stream.push_sample([200.0])
        until(lambda: source.ring.count)
    assert (source.rate_hz, source.ring.since(0)[1][0, 0]) == (5, 5)


def test_a_missing_or_unfit_stream_is_named_with_what_was_found(name, monkeypatch):
    monkeypatch.setattr(lsl_signals, "SEARCH_S", 1.5)
    stream = outlet(name, name, ("Cz",), 100, "uV")
    with pytest.raises(InputError, match=f"Found: .*{name}.*eeg.stream"):
        open_eeg(EegSettings(stream=f"not {name}"))
    with pytest.raises(InputError, match="runs at 100 Hz"):
        open_eeg(EegSettings(stream=stream.get_info().name()))


@pytest.mark.parametrize(
    ("lag_s", "jump_s", "cause"), [(0, 0, None), (0.31, 0, "s late"), (0, 0.13, "eeg.gap_ms")]
)
def test_timing_that_could_never_be_decoded_bars_arming(lag_s, jump_s, cause):
    sensors = Sensors(Settings(), eeg=False, sc=False)
    sensors.eeg = Source("EEG", ("Cz",), 500, "uV")
    noise = np.random.default_rng(0).normal(0, 20, (1000, 1)).astype(np.float32)
    times_s = np.arange(-1000, 0) / 500 + jump_s * (np.arange(-1000, 0) // 250 + 1)
    sensors.eeg.accept(times_s + now_s(), noise)
    sensors.eeg.lags_s.extend([lag_s] * 10)
    assert [cause in text for text in sensors.problems(["Cz"])] == ([True] if cause else [])


def test_the_loopback_configuration_is_in_force(name):
    """Had liblsl fallen back to its defaults, it would have only 32 ports for its streams."""
    streams = [outlet(name, name, ("text",), 0) for _ in range(34)]
    texts = [stream.get_info().as_xml() for stream in streams]
    ports = [int(re.search(r"<v4service_port>(\d+)", text)[1]) for text in texts]
    assert 16572 + 32 <= max(ports) < 16572 + 128
