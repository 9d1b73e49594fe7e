from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci.errors import InputError
from bci.settings import Settings
from bci.settings.file import default_config, load_settings

TYPED = '[eeg]\nstream = "Büro"  # ours\nunit = "mV"\n[limits]\namplitude_ma = 12.5\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "config.toml"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return read


def test_the_default_file_explains_every_setting_and_changes_none(load):
    lines = default_config().splitlines()
    assert load(default_config()) == Settings()
    explained = [lines[n - 1] for n, line in enumerate(lines) if line[:1].isalpha()]
    values = Settings().model_dump().values()
    assert len(explained) == sum(len(v) if isinstance(v, dict) else 1 for v in values)
    assert all(line.startswith("# ") and line != "# None" for line in explained)


def test_the_stored_sample_opens():
    settings = load_settings(Path(__file__).parents[2] / "stored" / "config-v1.toml")
    assert (settings.eeg.montage, settings.limits.amplitude_ma) == (("smarting-motor",), 20)


def test_only_a_file_that_was_named_must_exist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_settings() == Settings()
    with pytest.raises(InputError, match=r"no settings file lab\.toml"):
        load_settings(Path("lab.toml"))
    Path("config.toml").write_text("eeg.gap_ms = 50")
    assert load_settings().eeg.gap_ms == 50


@pytest.mark.parametrize(
    "content",
    [
        *(TYPED.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        *(TYPED.replace("\n", ending) for ending in ("\r\n", "\r", "\n\u00a0 ")),
        TYPED.replace('"Büro"', "\u201eBüro\u201c"),
        TYPED.replace(" = ", "\u00a0=\u00a0"),
        TYPED.replace("12.5", "12,5  # mA"),
        TYPED.upper().replace("BÜRO", "Büro").replace("_", "-"),
    ],
)
def test_however_it_is_saved_it_reads_the_same(load, content):
    settings = load(content)
    assert (settings.eeg.stream, settings.eeg.unit) == ("Büro", "mV")
    assert settings.limits.amplitude_ma == 12.5


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\temp\new"', r"C:\temp\new"),
        (r'"C:\Users\me\"  # here', "C:\\Users\\me\\"),
        (r'"\\server\study"', r"\\server\study"),
        (r'"C:\\temp"', r"C:\temp"),
        (r"'C:\temp'", r"C:\temp"),
    ],
)
def test_windows_paths_mean_what_they_show(load, typed, meant):
    assert load(f"[study]\nfolder = {typed}").study.folder == meant


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[eeg]\ngap = 5", r"line 2: there is no setting eeg\.gap\. Did you mean gap_ms\?"),
        ("[limts]\namplitude_ma = 5", r"no section limts\. Did you mean limits\?"),
        ("[eeg]\namplitude_ma = 5", r"Move amplitude_ma under \[limits\]"),
        ("[limits]\namplitude_ma = 41", "ceiling is 40, and settings can only tighten"),
        ("[limits]\nrest_s = 0.5", "can only tighten a limit. Write 1 or more"),
        ("[limits]\namplitude_ma = true", "cannot be true"),
        ("[limits]\namplitude_ma = nan", "finite"),
        ("[limits]\namplitude_ma = 5 mA", "without a unit"),
        ("[limits]\ndose_mc = 1,000", r"ambiguous\. Write 1\.000 or 1000"),
        ("[limits]\ndose_mc = 5\nDOSE_MC = 6", "given twice"),
        ("[limits]\ndose_mc = 5\ndose_mc = 6", "line 3.*given twice"),
        ("[stimulator]\nport = COM3", 'port = "COM3"'),
        ("[stimulator]\npain_channel = 0", r"line 1: in \[stimulator\], give"),
        ('[decoding]\nchannels = ["C3",\n"C4"\n[vr]', "missing , ] or quote"),
        ("version = 3", "Upgrade pain-bci"),
        (TYPED.encode("cp1252"), "line 2.*Save it as UTF-8"),
    ],
)
def test_a_wrong_setting_is_named_with_its_mend(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_all_problems_are_told_at_once(load):
    with pytest.raises(InputError) as refusal:
        load('[eeg]\nunit = "furlong"\nstream = Amp\nstrem_type = ""\n[sc]\nosc_port = 0\n')
    told = str(refusal.value).splitlines()
    assert told[0].endswith("has 4 problems:")
    assert [line.split(":")[0].strip() for line in told[1:]] == [f"line {n}" for n in (2, 3, 4, 6)]


@given(st.lists(st.sampled_from([*"[]=\"',.#\n\\{}1 \u201c", "eeg", "unit", "version", "montage"])))
def test_any_text_is_read_or_refused(load, pieces):
    with suppress(InputError):
        assert isinstance(load("".join(pieces)), Settings)
