import mne
import numpy as np
import pytest

from bci.errors import InputError
from biomarkers.cohort.preprocessing import RESTING, clean
from biomarkers.cohort.simulate import CHANNELS, simulate_recording
from biomarkers.measures.spectra import welch


def test_bad_channels_are_interpolated_and_mains_is_notched(quick):
    raw = simulate_recording(0, duration_s=12, rate_hz=500)
    truth = clean(raw.copy(), quick)
    raw["C3"] = 0
    raw["P4"] = np.random.default_rng(0).normal(0, 300e-6, raw.n_times)
    raw["Cz"] = raw["Cz"][0] + 50e-6 * np.sin(2 * np.pi * 50 * raw.times)
    cleaned = clean(raw, quick)
    assert (truth.log.bad_channels, cleaned.log.bad_channels) == ([], ["C3", "P4"])
    assert cleaned.rate_hz == 250
    row = CHANNELS.index("C3")
    assert np.corrcoef(cleaned.data[row], truth.data[row])[0, 1] > 0.5
    hz, density = welch(cleaned.data[CHANNELS.index("Cz")], 250)
    assert density[hz == 50] < density[hz == 10]


def test_ica_removes_blinks_and_spares_alpha(quick):
    before = clean(simulate_recording(1, duration_s=30), quick)
    after = clean(simulate_recording(1, duration_s=30), RESTING)
    assert after.log.ocular_components == 1
    assert np.ptp(after.data[0]) < np.ptp(before.data[0]) / 3
    alpha = [welch(one.data[CHANNELS.index("O1")], 200)[1][36:48].sum() for one in (before, after)]
    assert alpha[1] == pytest.approx(alpha[0], rel=0.1)


def test_ica_removes_nothing_where_the_eyes_are_still():
    raw = simulate_recording(1, duration_s=20)
    raw[:] = np.random.default_rng(0).normal(0, 1e-5, (len(CHANNELS), raw.n_times))
    assert clean(raw, RESTING).log.ocular_components == 0


def test_loud_missing_and_marked_stretches_are_rejected(quick):
    raw = simulate_recording(2, duration_s=36).set_annotations(mne.Annotations(21, 1, "BAD_cough"))
    raw.crop(4)  # so that the first sample is not at time 0
    raw["Cz", 1100:1130] = 2e-3
    raw["Pz", 2000:2005] = np.nan
    cleaned = clean(raw, quick)
    assert cleaned.segments().kept.tolist() == [0, 3, 5, 6, 7]
    assert (cleaned.log.segments, cleaned.log.rejected_segments) == (5, 3)
    assert np.isfinite(cleaned.data).all()


@pytest.mark.parametrize(
    ("renamed", "channels", "asked", "used"),
    [
        ({"T7": "M1", "T8": "M2"}, CHANNELS, "mastoids", "M1+M2"),
        ({}, CHANNELS, "mastoids", "average"),
        ({}, CHANNELS, "cz", "Cz"),
        ({}, ("Fp1", "Fp2"), "average", "recorded"),
    ],
)
def test_references(quick, renamed, channels, asked, used):
    raw = simulate_recording(0, duration_s=5, channels=channels).rename_channels(renamed)
    cleaned = clean(raw, quick.model_copy(update={"reference": asked}))
    assert cleaned.log.reference == used
    assert not set(used.split("+")) & set(cleaned.channels)
    assert np.allclose(cleaned.data.mean(axis=0), 0) == (used == "average")


def test_a_short_recording_says_so():
    with pytest.raises(InputError, match="lasts 5 s"):
        clean(simulate_recording(0, duration_s=5), RESTING)
