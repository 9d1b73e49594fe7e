import pytest

from bci.errors import InputError
from bci.settings import Settings
from console.commands.inputs import with_inputs


def test_options_are_laid_over_the_settings():
    before = Settings.model_validate({"eeg": {"stream": "Amp", "gap_ms": 50}})
    after = with_inputs(before, eeg_unit="µv", montage="C3, Cz", marker_stream="Cues")
    assert (after.eeg.stream, after.eeg.gap_ms) == ("Amp", 50)
    assert (after.eeg.unit, after.eeg.montage, after.markers.stream) == ("uV", ("C3", "Cz"), "Cues")


def test_a_wrong_option_lists_the_choices():
    with pytest.raises(InputError, match=r"--sc-unit cannot be 'volts'.*'kOhm'"):
        with_inputs(Settings(), sc_unit="volts")
