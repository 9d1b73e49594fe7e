"""Start, People, Devices, Signal and the settings, clicked through in the real window."""

import json
import threading

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLineEdit, QRadioButton

from bci.settings import Settings
from bci.settings.file import load_settings
from console.app import studies
from console.app.pages.signal import SignalView
from console.app.parts import theme
from console.app.parts.forms import Options
from console.app.parts.jobs import DEVICES, CancelledError
from console.app.parts.working import Working
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.rig import Rig
from study.allocation import Allocation
from study.home import create_study, enrol
from study.logbook import Logbook
from study.outcomes import Key, Outcomes


@pytest.fixture
def study(tmp_path, browsed, private):
    return private(create_study(tmp_path / "Pilot"))


def test_a_study_is_created_from_the_form_and_is_recent_next_time(app, tmp_path, monkeypatch):
    monkeypatch.setattr("console.live.lab.Lab.beach", lambda lab: None)  # on its default port
    with app() as nurse:
        nurse.sees("begin with a rehearsal")
        assert not nurse.button("People")
        nurse.click("Create a study")
        name, place, _ = nurse.visible(QLineEdit)
        place.setText(f'"{tmp_path}" ')
        nurse.types("../Pilot")
        nurse.click("Create")
        nurse.sees("a name that a folder can have")
        name.setText("Füße 1")
        nurse.click("Create")
        nurse.sees("Nobody is in this study yet")
    assert Allocation.of(tmp_path / "Füße 1" / "data").duration_s == 600
    (tmp_path / "Füße 1").rename(tmp_path / "moved")
    with app() as nurse:
        nurse.click("Füße 1")
        nurse.sees("holds no study")
        nurse.click("Back")
        nurse.sees("Recent studies")
    assert not (tmp_path / "Füße 1").exists()


@pytest.mark.parametrize("content", ["", "{", "7", "[7]", json.dumps({"a": 1}), '"ab"'])
def test_a_damaged_list_of_recent_studies_is_an_empty_one(browsed, tmp_path, content):
    studies.remember(tmp_path)
    assert studies.recent() == [tmp_path]
    (studies.own_folder() / "recent.json").write_text(content)
    assert studies.recent() == []


def test_people_are_added_once_and_their_scores_harms_and_unblinding_are_kept(app, study):
    def choose(entry):
        (action,) = (
            a
            for a in nurse.wait(lambda: nurse.button("More")).menu().actions()
            if a.text() == entry
        )
        action.trigger()

    with app() as nurse:
        nurse.click("Pilot")
        for _ in range(2):
            nurse.click("New person ...")
            nurse.types("P01")
            nurse.click("Add")
            nurse.wait(lambda: nurse.button("Calibrate") or "already" in nurse.reads())
        nurse.sees("P01 is in this study already")
        nurse.click("Cancel")

        nurse.click("Note")
        nurse.types("Red skin at the ankle")
        nurse.click("This is an adverse event")
        nurse.click("Serious")
        nurse.click("Save")
        nurse.sees("There was a serious adverse event")
        choose("Notes and adverse events")
        nurse.sees("Red skin at the ankle")
        nurse.click("Back")

        choose("Enter scores ...")
        nurse.visible(Options)[2].setCurrentText("7")
        nurse.click("Save")
        nurse.wait(lambda: not nurse.window.sheets())
        choose("Drops out ...")
        nurse.types("Moved away")
        nurse.click("Save")
        nurse.sees("Dropped out")
        assert not nurse.button("Calibrate")

        nurse.click("Unblind ...")
        nurse.click("Unblind for good")
        nurse.sees("An unblinding is recorded")
        for line, text in zip(nurse.visible(QLineEdit), ("The monitor", "The end"), strict=True):
            line.setText(text)
        nurse.click("Unblind for good")
        nurse.sees("Crossover, unblinded")
    assert Outcomes.of(study.folder).scores() == {Key("P01", 1, "before", "nprs"): 7}
    assert Logbook.of(study.folder).about("P01", "adverse")[0].serious


def test_a_study_whose_data_has_gone_does_not_begin_anew_without_a_word(app, study):
    with app() as nurse:
        nurse.click("Pilot")
        nurse.click("New person ...")
        study.folder.rename(study.home / "elsewhere")
        nurse.types("P01")
        nurse.click("Add")
        nurse.sees("The study is no longer in")
        nurse.click("Start")
        nurse.click("Pilot")
        nurse.sees("starts a new study, which is not blinded")
    assert not study.folder.exists()


def test_a_harm_names_its_person_and_is_seen_before_a_visit_and_an_npsi_is_kept(app, study, model):
    for subject in ("P00", "P01"):
        enrol(study, subject)
    Allocation.path(study.folder).unlink()  # open runs need no lead-in
    model.save(study.folder / "sub-P01" / "sub-P01_model.json")
    with app() as nurse:
        nurse.click("Pilot")
        nurse.sees("Start the visit")
        nurse.click("Note")
        nurse.types("Fainted")
        for text in ("This is an adverse event", "Serious", "Save"):
            nurse.click(text)
        nurse.sees("Choose whom this is about")
        nurse.visible(Options)[0].setCurrentText("P01")
        nurse.click("Save")
        nurse.sees("There was a serious")
        nurse.click("Start the visit")
        nurse.click("Visit")
        nurse.sees("Before you go on with P01")
        nurse.click("Go on")
        nurse.wait(lambda: nurse.visible(Options))[0].setCurrentText("8")
        nurse.click("No answer")
        nurse.sees("● Thresholds")
    assert Outcomes.of(study.folder).scores() == {Key("P01", 1, "before", "q1"): 8}


def test_the_form_has_every_setting_and_writes_only_what_was_changed(app, study):
    before = study.config_path.read_text() + "# Ask before you change the dose.\n"
    study.config_path.write_text(before)
    with app() as nurse:
        for text in ("Pilot", "Devices", "Settings"):
            nurse.click(text)
        fields = nurse.window.inner.fields
        sections = Settings().model_dump(exclude={"version"})
        assert set(fields) == {
            (section, name) for section in sections for name in sections[section]
        }
        fields["limits", "amplitude_ma"].editor.setText("41")
        fields["therapy", "contact_s"].editor.setText(" 2,5")
        fields["decoding", "exclude"].editor.setText("T7; T8,")
        nurse.click("Save")
        nurse.sees("The fixed ceiling is 40")
        assert study.config_path.read_text() == before
        fields["limits", "amplitude_ma"].editor.setText("20")
        nurse.click("Save")
        nurse.sees("Test them")
        assert nurse.window.routes.lab.settings.limits.amplitude_ma == 20
    changed = set(study.config_path.read_text().split("\n")) - set(before.split("\n"))
    assert changed == {"amplitude_ma = 20.0", "contact_s = 2.5", 'exclude = ["T7", "T8"]'}
    assert "# Ask before" in study.config_path.read_text()


class LooseCap(PersonPlayer):
    def play(self, until_s):
        stretch = super().play(until_s)
        if len(stretch.eeg[0]):
            stretch.eeg[1][:, self.channels.index("C3")] = 0
        return stretch


def test_a_stream_is_waited_for_and_picked_and_its_bad_channel_gets_advice(app, study):
    cap = study.settings.eeg.model_copy(update={"stream": f"{study.settings.eeg.stream} 2"})
    other = study.settings.model_copy(update={"eeg": cap})
    with app() as nurse:
        nurse.click("Pilot")
        nurse.click("Signal")
        nurse.sees("Waiting for the EEG")
        nurse.click("Cancel")
        nurse.sees("Waiting for it")
        with Rig(other, LooseCap(SimulatedPerson(rate_hz=250))):
            nurse.click(cap.stream)
            nurse.wait(lambda: load_settings(study.config_path).eeg.stream == cap.stream)
            nurse.sees("✓ Chosen")
            assert not [b for b in nurse.visible(QRadioButton) if "vr" in b.text().lower()]
            nurse.click("Signal")
            nurse.sees("C3: no signal. Check the lead")
            (view,) = nurse.visible(SignalView)
            assert (view.head.colour_of("C3"), view.head.colour_of("C4")) == (
                theme.AMBER,
                theme.GREEN,
            )
            assert view.head.electrodes["C3"][0] < 0 < view.head.electrodes["O2"][1]
            assert view.spectrum.good.getData()[0].max() == 70
        nurse.sees("No EEG is arriving")
    assert not DEVICES.locked()


def test_long_work_shows_progress_while_the_window_draws_and_can_be_cancelled(app):
    def work(job):
        while True:
            job.progress(0.5)
            job.wait(0.01)

    with app() as nurse:
        window = nurse.window
        working = Working("Counting", work, done=pytest.fail, back=lambda: window.go("Start"))
        window.go("Start", working)
        job, frames = working.job, window.frames
        nurse.sees("Counting ...")
        assert window.frames > frames
        nurse.click("Cancel")
        assert isinstance(job.outcome.exception(30), CancelledError)


def test_a_flaw_in_the_work_is_told_and_can_be_tried_again(app, capsys):
    results, mended = [], threading.Event()
    with app() as nurse:
        work = Working("Counting", lambda job: 1 / mended.is_set(), done=results.append, back=print)
        nurse.window.go("Start", work)
        nurse.sees("ZeroDivisionError")
        mended.set()
        nurse.click("Try again")
        nurse.wait(lambda: results == [1])
    assert "Traceback" in capsys.readouterr().err


def test_many_people_fit_and_can_be_found(app, study):
    for number in range(20):
        enrol(study, f"P{number:02}{'W' * 37 * (number == 3)}")
    with app() as nurse:
        nurse.click("Pilot")
        nurse.sees("P19")
        nurse.visible(QLineEdit)[0].setText("p07")
        assert [s for s, row in nurse.window.inner.rows.items() if row.isVisible()] == ["P07"]
        nurse.click("New person ...")
        QTest.keyClick(nurse.window.focusWidget(), Qt.Key.Key_Escape)
        assert not nurse.window.sheets()
