import numpy as np
import pytest

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.settings import Settings


@pytest.fixture
def skin(make_xdf):
    def read(label, unit, level, setting="auto"):
        stream = {"type": "EDA", "channels": [label], "unit": unit, "rate_hz": 250}
        path = make_xdf(stream | {"samples": np.full((40, 1), level)})
        return read_recording(path, Settings.model_validate({"sc": {"unit": setting}}))

    return read


@pytest.mark.parametrize(
    ("label", "unit", "level", "level_us", "warning"),
    [
        ("EDA", "kilohms", 50, 20, None),
        ("EDA", "nS", 4000, 4, None),
        ("EDA", "", 4e-6, 4, "as siemens"),
        ("Skin resistance", "", 50, 20, "as kilo-ohms"),
        ("GSR_res", "", 250_000, 4, "as ohms"),
        ("GSR", "", 70, 70, "--sc-unit kOhm"),
        ("GSR", "a.u.", 4, 4, "'a.u.'"),
    ],
)
def test_skin_units_that_can_be_settled(skin, label, unit, level, level_us, warning):
    recording = skin(label, unit, level)
    assert recording.sc.samples[0, 0] == pytest.approx(level_us)
    assert warning in recording.warnings[0] if warning else not recording.warnings


@pytest.mark.parametrize(
    ("label", "unit", "level", "message"),
    [
        ("EDA", "", 3000, "kOhm.*nS"),
        ("EDA", "ADC", 60, "raw values"),
        ("EDA", "mV", 900, "raw values"),
        ("GSR resistance", "", 15_000, "both kOhm and Ohm"),
    ],
)
def test_skin_units_that_need_the_user(skin, label, unit, level, message):
    with pytest.raises(InputError, match=f"(?=.*--sc-unit).*{message}"):
        skin(label, unit, level)
    assert skin(label, unit, level, "nS").sc.samples[0, 0] == pytest.approx(level / 1000)


def test_eeg_without_a_unit(make_xdf, eeg_uv):
    recording = read_recording(make_xdf({"samples": eeg_uv / 1e6}))
    np.testing.assert_allclose(recording.eeg.samples, eeg_uv, rtol=1e-5)
    assert "--eeg-unit V" in recording.warnings[0]
    assert "'counts'" in read_recording(make_xdf({"unit": "counts"})).warnings[0]
    for factor in (0.013, 1000):  # neither gives usual EEG in just one unit that we can trust
        with pytest.raises(InputError, match="--eeg-unit"):
            read_recording(make_xdf({"samples": eeg_uv * factor}))


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_skin_channel_that_is_filled_in_at_its_own_rate(make_xdf, eeg_uv, filler):
    eeg_uv[:, 2] = np.where(np.arange(2000) % 25, filler, 7)
    recording = read_recording(make_xdf({"channels": ["C3", "Cz", "EDA"]}))
    assert (recording.sc.rate_hz, recording.sc.samples.tolist()) == (10, [[7]] * 80)


def test_a_stream_named_as_a_resistance(make_xdf):
    skin = {"name": "GSR Resistance", "type": "GSR", "channels": [""]}
    recording = read_recording(make_xdf(skin | {"samples": np.full((50, 1), 80.0)}))
    assert recording.sc.samples.mean() == pytest.approx(12.5)
