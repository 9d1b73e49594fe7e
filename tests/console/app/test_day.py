"""A rehearsal from Start to the study report, with the beach in a real browser."""

import re
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from urllib.request import url2pathname

import pytest
from PyQt6.QtWidgets import QLineEdit

from bci.records.account import account_of
from bci.records.record import read_record
from bci.treatment.profile import Profile
from console.app import studies
from console.app.pages.signal import SignalView
from console.app.parts.forms import Options
from study.folder import now
from study.home import enrol, rehearse
from study.logbook import Logbook
from study.outcomes import Key, Outcomes
from study.steps import Step, state_of
from tests.console.app.nurse import FEW_FRAMES
from tests.devices.vr import test_beach

browser = test_beach.browser
RUN_S = 16
OUR_WORDS = (
    r"(?i)modalit|\bfolds?\b|permutation|\bgate\b|pain-bci [a-z]{3,}(?<!simulated)\b| --[a-z]|`"
)


@pytest.fixture
def rehearsal(browsed, private, monkeypatch):
    monkeypatch.setattr("devices.session.WINDOW_FROZEN_S", 60)  # the machine may be loaded
    return private(rehearse(studies.own_folder() / "Rehearsal", duration_s=RUN_S))


def page_at(url):
    return Path(url2pathname(url.removeprefix("file://"))).read_text("utf-8")


@pytest.mark.timeout(600)
def test_a_rehearsal_from_start_to_the_study_report(
    app, rehearsal, browsed, browser, no_pixels, monkeypatch
):
    def rate_in_the_beach(score):
        nurse.sees("The beach is asking")
        nurse.wait(beach.get_by_role("img", name="right now").count)
        for key in (str(score), "Enter"):
            beach.keyboard.press(key)
        nurse.sees(f"They answered {score} in the beach")
        nurse.click("Continue")

    def arm():
        nurse.arms()
        nurse.sees("● ARMED")

    def stay_until(text):
        """A loaded machine can stall for so long that the current is switched off."""
        while nurse.wait(lambda: text in nurse.reads() or "FAULT" in nurse.reads()):
            if text in nurse.reads():
                return
            nurse.sees("froze")
            nurse.arms(counted=False)
            nurse.wait(lambda: "FAULT" not in nurse.reads())

    with closing(browser.new_page(viewport={"width": 64, "height": 64})) as beach:
        beach.add_init_script(FEW_FRAMES)
        with app() as nurse:
            nurse.click("Rehearse")
            nurse.click("New person ...")
            nurse.types("P01")
            nurse.click("Add")
            nurse.click("Beach")
            beach.goto(url := nurse.wait(lambda: browsed)[0])

            nurse.click("Calibrate")
            nurse.follows_the_wizard(until=lambda page: page.topic == "signal")
            nurse.wait(lambda: nurse.visible(SignalView))
            nurse.sees("The signal is good")
            nurse.follows_the_wizard()
            nurse.click("Run the lead-in")
            arm()
            nurse.click("Weaker")
            nurse.sees("The run is over")
            nurse.click("Done")
            nurse.sees("Visit 1 of 3")
            first_day = nurse.seen

        path = rehearsal.folder / "sub-P01" / "sub-P01_profile.json"
        yesterday = {"measured_on": date.today() - timedelta(days=1)}
        Profile.load(path).model_copy(update=yesterday).save(path)
        with app() as nurse:
            nurse.click("Rehearse")
            nurse.click("Beach")
            beach.goto(nurse.wait(lambda: browsed[-1] != url and browsed[-1]))
            nurse.click("Start the visit")
            nurse.wait(lambda: nurse.visible(Options))[0].setCurrentText("8")
            rate_in_the_beach(7)
            nurse.follows_the_wizard()
            arm()
            nurse.sees("Blinded")
            counted = len(nurse.clicks)
            nurse.click("Note")
            nurse.types("Tingling in the calf")
            nurse.click("This is an adverse event")
            nurse.click("Save")
            del nurse.clicks[counted:]
            assert "pressed STOP" not in nurse.reads()  # by the spaces in the note
            stay_until("Pain after the run")
            rate_in_the_beach(4)
            nurse.click("I do not know", counted=False)
            nurse.sees("Visit 1 is over")
            nurse.click("Open the report")
            nurse.click("Done")
            assert len(nurse.clicks) <= 12, nurse.clicks
            assert "Tingling in the calf" in page_at(
                nurse.wait(lambda: "sub-" in browsed[-1] and browsed[-1])
            )
            blinded = " ".join(nurse.seen)

            monkeypatch.setattr("study.steps.now", lambda: now() + timedelta(days=1))
            nurse.click("People")
            nurse.click("Enter the NPSI")
            nurse.wait(lambda: nurse.visible(Options))[0].setCurrentText("5")
            nurse.click("Continue")
            nurse.sees("Visit 2 of 3")
            nurse.click("Unblind ...")
            for line in nurse.wait(lambda: nurse.visible(QLineEdit)):
                line.setText("The rehearsal")
            nurse.click("Unblind for good")
            nurse.sees("Crossover, unblinded")
            nurse.click("Study report")
            nurse.sees("The study report is in your browser")
            report = page_at(nurse.wait(lambda: "study-report" in browsed[-1] and browsed[-1]))

    assert "Tingling in the calf" in report and "imulated" in report
    assert not re.search(r"(?i)\b(sham|yoked|active)\b", blinded)
    assert not [text for text in first_day | nurse.seen if re.search(OUR_WORDS, text)]
    scores = Outcomes.of(rehearsal.folder).scores()
    assert {key[2:]: score for key, score in scores.items()} == {
        ("before", "nprs"): 7,
        ("before", "q1"): 8,
        ("after", "nprs"): 4,
        ("day-after", "q1"): 5,
    }
    assert Logbook.of(rehearsal.folder).guesses("P01") == {1: "unsure"}
    lead_in, visit = map(read_record, sorted(rehearsal.folder.rglob("*task-run*.xdf")))
    assert account_of(lead_in).therapies[0].shown
    assert "weaker" in {event.kind for event in lead_in.events}
    assert "adverse" in {event.kind for event in visit.events}


def test_closing_in_a_ramp_stops_the_current_and_keeps_the_finished_steps(app, rehearsal):
    enrol(rehearsal, "P01", "patient")
    with app() as nurse:
        nurse.click("Rehearse")
        nurse.click("Calibrate")
        nurse.follows_the_wizard(until=lambda page: page.step == "Peroneal nerve" and page.reading)
        session = nurse.window.session
        nurse.click("Devices")
        nurse.sees("End this step now?")
        nurse.click("Cancel")
        assert nurse.window.session is session and not session.ending
    assert not session.twin.powered and session.recorder is None
    assert state_of(rehearsal, "P01").step is Step.CALIBRATE
    with app() as nurse:
        nurse.click("Rehearse")
        nurse.click("Calibrate")
        nurse.sees("Done: tibial nerve")
        nurse.click("Leave")
        nurse.click("End the step")
        nurse.sees("Not calibrated")


KILLED = """
import os, sys
from pathlib import Path
from console.app import application, studies
studies.own_folder = lambda: Path(sys.argv[1])
application.start_qt()
from console.app.window import Window
from tests.console.app.nurse import Nurse
with (window := Window()).opened():
    nurse = Nurse(window)
    for text in ("Rehearse", "Start the visit", "6", "Continue"):
        nurse.click(text)
    nurse.sees("● Thresholds")
    os._exit(9)
"""


def test_a_killed_window_goes_on_at_the_step_after_the_last_finished_one(rehearsal, model):
    enrol(rehearsal, "P01")
    (rehearsal.folder / "allocation.json").unlink()  # open runs need no lead-in
    model.save(rehearsal.folder / "sub-P01" / "sub-P01_model.json")
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, studies.own_folder()],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert killed.returncode == 9, killed.stderr
    assert Outcomes.of(rehearsal.folder).scores() == {Key("P01", 1, "before", "nprs"): 6}
    assert state_of(rehearsal, "P01").step is Step.THRESHOLDS
