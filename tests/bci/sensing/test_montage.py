import pytest

from bci.sensing.montage import main_channels
from bci.settings.decoding import DecodingSettings

HEADBAND = ("TP9", "AF7", "AF8", "TP10")


@pytest.mark.parametrize(
    ("decoding", "available", "expected"),
    [
        ({}, HEADBAND, HEADBAND),
        ({"exclude": ["af7"]}, HEADBAND, ("TP9", "AF8", "TP10")),
        ({}, ("Fp1", "C3", "C4", "O1"), ("C3", "C4")),
        ({"channels": ["Cz"]}, HEADBAND, ("Cz",)),  # so that its absence is reported
        ({}, ("Channel 1", "Channel 2"), DecodingSettings().channels),
    ],
)
def test_the_main_channels_are_those_that_can_be_decoded(decoding, available, expected):
    assert main_channels(DecodingSettings(**decoding), available) == expected
