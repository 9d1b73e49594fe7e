import pytest

from bci.settings import Settings
from bci.settings.file import (
    SettingsError,
    change_settings,
    default_config,
    from_typed,
    load_settings,
)


def test_a_change_touches_its_own_line_alone(tmp_path):
    path = tmp_path / "config.toml"
    before = default_config().replace('stream_type = "EEG"', 'stream_type = "EEG"  # Ask Anna')
    path.write_text(before)
    changed = change_settings(path, {"eeg": {"stream_type": "ExG"}})
    assert path.read_text() == before.replace('"EEG"  # Ask', '"ExG"  # Ask')
    assert load_settings(path) == changed


def test_a_file_typed_on_windows_keeps_its_meaning_and_its_comments(tmp_path):
    path = tmp_path / "config.toml"
    typed = '[Study]\r\nfolder = "C:\\temp"  # für alle\r\n[EEG]\r\nGap-ms = 2,5 # measured\r\n'
    path.write_text(typed, encoding="utf-16", newline="")
    change_settings(path, {"eeg": {"gap_ms": 50, "montage": "C3, Cz"}, "sc": {"source": "none"}})
    now = load_settings(path)
    assert (now.study.folder, now.eeg.gap_ms, now.sc.source) == ("C:\\temp", 50, "none")
    assert now.eeg.montage == ("C3", "Cz")
    assert all(part in path.read_text("utf-8") for part in ("# für alle", "# measured"))


def test_refused_changes_are_told_by_setting_and_write_nothing(tmp_path):
    path = tmp_path / "config.toml"
    with pytest.raises(SettingsError) as refusal:
        change_settings(path, {"limits": {"amplitude_ma": 41}, "eeg": {"gap_ms": "x"}})
    assert set(refusal.value.flaws) == {("limits", "amplitude_ma"), ("eeg", "gap_ms")}
    assert not path.exists()
    assert change_settings(path, {}) == load_settings(path) == Settings()


@pytest.mark.parametrize("typed", ["C3, Cz", " C3;Cz; ", "C3 Cz", '["C3", "Cz"]', "“C3”, “Cz”"])
def test_a_list_can_be_typed_in_any_usual_way(typed):
    assert from_typed(typed, tuple[str, ...]) == ["C3", "Cz"]


def test_a_decimal_comma_is_read_only_in_a_number_and_where_it_is_sure():
    typed = (("2,5", float), ("1,000", float), ("2,5", str))
    assert [from_typed(*each) for each in typed] == ["2.5", "1,000", "2,5"]
