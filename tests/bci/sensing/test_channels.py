import mne
import pytest

from bci.errors import InputError
from bci.sensing.channels import PRESETS, canonical, find_channels, is_eeg, label_channels


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("Cpz.", "CPz"),
        ("EEG C3-REF", "C3"),
        ("  fp1\0", "Fp1"),
        ("EEG_CZ", "Cz"),
        ("C4-A1", "C4"),
        ("Fp1-F7", "Fp1-F7"),  # a bipolar pair is not Fp1
        (" Channel 3 ", "Channel 3"),
    ],
)
def test_canonical(label, expected):
    assert canonical(label) == expected


def test_every_10_05_name_gets_the_spelling_that_mne_has():
    montages = mne.channels.get_builtin_montages()
    name = next(name for name in ("colin27_1005", "standard_1005") if name in montages)
    names = mne.channels.make_standard_montage(name).ch_names
    assert [canonical(name.upper()) for name in names] == names


def test_channels_are_found_in_the_wanted_order_and_by_old_names():
    assert find_channels(["Cz", "c3", "T7"], ["EEG T3-LE", "C3..", "CZ"], "x") == [2, 1, 0]


@pytest.mark.parametrize(
    ("available", "message"),
    [
        (["C3", "Pz"], r"a\.edf has no channel Cz\. It has: C3, Pz\..*decoding\.channels"),
        (["Channel 1"], r"eeg\.montage.*smarting-motor"),
        (["Cz", "CZ."], "more than one channel Cz"),
    ],
)
def test_a_missing_or_double_channel_is_explained(available, message):
    with pytest.raises(InputError, match=message):
        find_channels(["Cz"], available, "a.edf")


def test_a_short_montage_labels_the_first_channels():
    assert label_channels(["", "", "", "GyroX"], ["c3", "CZ"]) == ("C3", "Cz", "Channel 3", "GyroX")
    with pytest.raises(InputError, match="2 labels, but the EEG has only 1"):
        label_channels(["a"], ["C3", "Cz"])


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_labels_24_channels(preset):
    labels = label_channels([""] * 27, [preset.upper()])
    assert len(set(labels[:24])) == 24
    assert labels[24] == "Channel 25"
    assert ("CP1" in labels) == (preset == "smarting-motor")


def test_what_rides_along_is_not_eeg():
    others = ["GyroX", "ACC_Y", "Right AUX", "STI 014", "Status", "TRIGGER", "HEOG", "GSR_1"]
    assert not any(map(is_eeg, others))
    assert not is_eeg("Fp1", "EOG")
    assert all(map(is_eeg, ["Cz", "Channel 7", "E12", "EEG 001", "Fp1-F7", "T7"]))
