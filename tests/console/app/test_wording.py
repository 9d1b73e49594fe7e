import pytest

from bci.settings import Settings
from console.app.parts.wording import SECTIONS, for_window, setting_title


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "None. Run `pain-bci calibrate --subject P1`.",
            "None. Calibrate the person, from People.",
        ),
        ("It is empty. See it with `pain-bci inspect`.", "It is empty."),
        ("Too few. Name them with --label, or record more.", "Too few. Record more."),
        ("Taken. Use another --subject ID, or move it.", "Taken. Use another ID, or move it."),
        ("Odd. Give --sc-unit (sc.unit).", "Odd. Give “Skin conductance: Unit” in the settings."),
        (
            "It failed. Calibrate again, or accept it with --override.",
            "It failed. Calibrate again.",
        ),
        ("Shorten eeg.montage or --montage.", "Shorten “EEG: Montage” in the settings."),
        ("Empty takes the only one (see `check`).", "Empty takes the only one."),
        ("The gate's process has ended.", "The safety guard has ended."),
        ("8 mA, 200 us", "8 mA, 200 µs"),
        ("Cannot read /lab/study.one/eeg.bin.", "Cannot read /lab/study.one/eeg.bin."),
        ("Cannot write study.html.", "Cannot write study.html."),
    ],
)
def test_a_message_needs_no_terminal(message, shown):
    assert for_window(message) == shown


def test_settings_are_named_with_their_units():
    names = ("pulse_width_us", "reject_us", "current_density_ma_cm2", "osc_port")
    titles = ["Pulse width (µs)", "Reject (µS)", "Current density (mA/cm²)", "OSC port"]
    assert list(map(setting_title, names)) == titles
    assert set(SECTIONS) == set(Settings.model_fields) - {"version"}
