import uuid

import numpy as np
import pytest

from bci.errors import InputError
from bci.settings.inputs import EegSettings, ScSettings
from devices.inputs import lsl_signals
from devices.inputs.lsl_signals import open_eeg, open_sc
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
