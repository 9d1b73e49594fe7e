import mne
import numpy as np
import pytest
from mne.io.constants import FIFF

from biomarkers.cohort.preprocessing import FIRST, clean
from biomarkers.cohort.recordings import directions, montage
from biomarkers.cohort.simulate import simulate_recording


def test_a_change_to_the_average_is_said_unless_it_was_asked_for(quick):
    def notices(reference):
        preset = quick.model_copy(update={"reference": reference})
        return " ".join(clean(simulate_recording(0, duration_s=5), preset).log.notices)

    assert "Re-referenced to the average" in notices("mastoids")
    assert notices("average") == notices("recorded") == ""


@pytest.mark.parametrize("exported", [True, False], ids=["flat", "left out"])
def test_egis_reference_is_recovered_and_not_interpolated(quick, exported):
    net = montage("GSN-HydroCel-129")
    info = mne.create_info(net.ch_names, 100, "eeg").set_montage(net)
    random = np.random.default_rng(0)
    truth = directions(info, net.ch_names) @ random.normal(size=(3, 500))
    truth = 1e-5 * (truth + 0.1 * random.normal(size=truth.shape))
    preset = quick.model_copy(update={"reference": "average"})
    expected = clean(mne.io.RawArray(truth - truth.mean(axis=0), info), preset)
    raw = mne.io.RawArray(truth - truth[-1], info).drop_channels([] if exported else ["Cz"])
    as_released = clean(raw.copy(), preset.model_copy(update=FIRST))
    assert as_released.log.bad_channels == ["Cz"] * exported
    cleaned = clean(raw, preset)
    assert cleaned.log.bad_channels == []
    np.testing.assert_allclose(cleaned.data, expected.data[: 128 + exported], atol=1e-6)


def test_ctf_files_of_any_grade_come_out_alike(quick, meg_info):
    *sensors, reference = meg_info.ch_names
    meg_info["chs"][-1]["kind"] = FIFF.FIFFV_REF_MEG_CH
    matrix = {"data": np.ones((len(sensors), 1)), "nrow": len(sensors), "ncol": 1}
    matrix |= {"row_names": sensors, "col_names": [reference]}
    grade = {"ctfkind": 0x47334252, "kind": 3, "save_calibrated": True, "data": matrix}
    with meg_info._unlock():
        meg_info["comps"] = [grade | {"rowcals": np.ones(len(sensors)), "colcals": np.ones(1)}]
    data = np.random.default_rng(0).normal(0, 1e-13, (len(sensors) + 1, 1500))
    data[:-1] += (room := 20 * data[-1])
    data[-1] = room
    plain = mne.io.RawArray(data, meg_info).apply_gradient_compensation(0)
    third = plain.copy().apply_gradient_compensation(3)
    first, second = clean(plain, quick), clean(third, quick)
    assert first.log.reference == "grade 3"
    assert first.data.std() < 120  # the sensors' own 100 fT, without the room's 2000
    np.testing.assert_allclose(first.data, second.data, atol=1e-6)
