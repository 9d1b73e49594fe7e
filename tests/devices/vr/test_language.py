import re
from pathlib import Path

import pytest

from bci.errors import InputError
from devices.vr.bridge import QUESTIONS
from devices.vr.language import FOLDER, SHIPPED, load_texts
from study.home import open_study


def test_the_page_uses_every_text_and_no_other():
    code = "".join(path.read_text("utf-8") for path in FOLDER.with_name("beach").glob("*.js"))
    used = {*re.findall(r"TEXTS\.(\w+)", code), "pain", "rest", *(f"ask_{q}" for q in QUESTIONS)}
    assert used == set(load_texts("en"))


def test_the_translations_are_whole_and_marked_as_unchecked():
    assert SHIPPED == ("de", "en", "it")
    for language in ("de", "it"):
        assert not set(load_texts(language).values()) & set(load_texts("en").values())
        assert "no native speaker" in (FOLDER / f"{language}.toml").read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_lab_adds_a_language_with_any_editor(tmp_path, encoding):
    text = (
        (FOLDER / "en.toml").read_text("utf-8").replace('rest = "Rest"', "Rest = “Détendez-vous”")
    )
    (path := Path(tmp_path, "fr.toml")).write_text(text, encoding, newline="\r\n")
    assert load_texts(str(path)) == load_texts("EN") | {"rest": "Détendez-vous"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('rets = "Repos"', "no text called rets.*lacks a text in quotes for rest"),
        ('rest = ""', "lacks a text in quotes for rest"),
        ("rest = Repos", "line 7.*quotes"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, line, message):
    text = (FOLDER / "en.toml").read_text("utf-8").replace('rest = "Rest"', line)
    (path := tmp_path / "fr.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        load_texts(str(path))


def test_a_labs_file_is_found_beside_the_studys_settings(tmp_path):
    (tmp_path / "config.toml").write_text('[vr]\nlanguage = "ch.toml"\n')
    (tmp_path / "ch.toml").write_bytes((FOLDER / "de.toml").read_bytes())
    assert load_texts(open_study(tmp_path).settings.vr.language) == load_texts("de")


def test_an_unknown_language_says_how_to_add_it():
    with pytest.raises(InputError, match=r"neither de, en, it nor a file.*en\.toml"):
        load_texts("fr")
