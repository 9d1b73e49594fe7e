"""Takes the manual's pictures by clicking through a rehearsal: `python -m docs.images.tour`.

With a folder as its argument, it also writes there the pages' empty, busy and failed states.
It needs the `dev` extra and Chromium, and takes about five minutes.
"""

import os
import re
import shutil
import socket
import sys
import tempfile
import webbrowser
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from PyQt6.QtWidgets import QLineEdit

from bci.settings.file import change_settings
from bci.treatment.profile import Profile
from console.app import studies
from console.app.application import start_qt
from console.app.window import Window
from console.live import procedure
from devices.simulated.person import SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.rig import Rig, private_settings
from study.home import create_study, enrol, open_study, rehearse
from tests.console.app.nurse import FEW_FRAMES, Nurse
from tests.devices.vr.test_beach import FLAGS

SIZE_PX = (1093, 535)  # 1366 x 768 at 125%
MANUAL = ("start", "devices", "signal", "people", "ramp", "ratings", "console")


class Photographer(Nurse):
    def takes(self, name, text=""):
        self.sees(text)
        self.pause(0.5)
        folder = Path(__file__).parent if name in MANUAL else next(iter(sys.argv[1:]), None)
        if folder:
            self.window.grab().save(str(path := Path(folder, f"{name}.png")))
            picture = Image.open(path).convert("RGB")
            picture.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)

    def click(self, what, **options):
        self.pause(0.4)  # a question is deaf at first
        super().click(what, **options)


class PoorCap(PersonPlayer):
    """One electrode is off, and one picks up the mains."""

    def play(self, until_s):
        stretch = super().play(until_s)
        times_s, samples = stretch.eeg
        if len(times_s):
            samples[:, self.channels.index("C3")] = 0
            samples[:, self.channels.index("T8")] += 200 * np.sin(2 * np.pi * 50 * times_s)
        return stretch


def on_own_ports(study, scene):
    own = private_settings(study.settings)
    changes = {
        "vr": {"beach_port": 0, "osc_port": scene.getsockname()[1]},
        "sc": {"osc_port": own.sc.osc_port},
        "eeg": {"stream": "Simulated cap"},
        "stimulator": {"port": own.stimulator.port},
    }
    change_settings(study.config_path, changes)
    return open_study(study.home)


def fitting(nurse, study):
    nurse.takes("start-empty")
    nurse.click("Create a study")
    nurse.click("Create")
    nurse.takes("start-form", "a folder can have")
    nurse.click("Cancel")
    for name in ("Pilot", "Neuropathy 1"):
        studies.remember(Path("/studies", name).absolute())
    nurse.click("Start")
    nurse.takes("start")
    studies.remember(study.home)
    nurse.click("Pilot")
    nurse.takes("start-failed", "holds no study")
    nurse.click("Back")
    nurse.click(study.name)
    nurse.takes("people-empty", "Nobody is")
    nurse.click("Visit")
    nurse.takes("visit-empty")
    nurse.click("Signal")
    nurse.takes("signal-busy", "No EEG")
    nurse.click("Devices")
    nurse.takes("devices-empty", "Waiting for it")
    nurse.click("Test them")
    nurse.takes("devices-failed", "Not ready")
    nurse.click("Back")
    nurse.click("Settings")
    nurse.window.inner.fields["limits", "amplitude_ma"].editor.setText("50")
    nurse.click("Save")
    nurse.takes("settings-failed", "Nothing was saved")
    with Rig(study.settings, PoorCap(SimulatedPerson())):
        nurse.click("Signal")
        nurse.sees("mains hum")
        nurse.pause(30)
        nurse.takes("signal")
        nurse.click("Devices")
        nurse.click("OSC /eda")
        nurse.pause(1)
        nurse.takes("devices")
        nurse.click("Signal")
        nurse.sees("mains hum")
    nurse.takes("signal-failed", "No EEG is arriving")


def calibrating(nurse):
    nurse.click("Calibrate")
    nurse.takes("screening", "Screening")
    for name, reached in {
        "signal-check": lambda page: page.topic == "signal",
        "ramp": lambda page: page.step == "Peroneal nerve" and len(page.choices) > 5,
        "levels": lambda page: page.topic == "levels",
        "recording": lambda page: page.share,
        "rating": lambda page: page.topic == "rating",
        "calibrated": lambda page: page.topic == "result",
    }.items():
        nurse.follows_the_wizard(until=reached)
        nurse.takes(name)
    nurse.follows_the_wizard()


def running(nurse):
    nurse.click("Run the lead-in")
    nurse.takes("run-busy", "Starting the run")
    nurse.click("Arm")
    nurse.takes("arming", "are ready")
    nurse.click("Arm now")
    nurse.wait(lambda: re.search(r"0:[23]\d left", nurse.reads()))
    nurse.sees("STIMULATING")
    nurse.pause(1.2)
    nurse.takes("console")
    nurse.window.session.gate.fault("An electrode on the red channel has come off.")
    nurse.takes("run-failed", "FAULT")
    nurse.click("Arm")
    nurse.click("Arm now")
    nurse.takes("run-over", "The run is over")
    nurse.click("Done")


def visiting(nurse, study):
    path = study.folder / "sub-P01" / "sub-P01_profile.json"
    yesterday = {"measured_on": date.today() - timedelta(days=1)}
    Profile.load(path).model_copy(update=yesterday).save(path)
    for subject in ("P02", "P03"):
        enrol(study, subject, "patient")
    nurse.click("People")
    nurse.takes("people", "P03")
    nurse.click("Start the visit")
    nurse.takes("ratings", "The beach is asking")
    nurse.click("7")
    nurse.click("Continue")
    nurse.takes("screening-again", "Screening")
    nurse.follows_the_wizard()
    nurse.click("End")
    nurse.click("End the run")
    nurse.takes("visit-failed", "does not count")
    for text in ("Run again", "Arm", "Arm now"):
        nurse.click(text)
    nurse.pause(35)
    nurse.takes("blinded")
    for text in ("End", "End the run", "4", "Continue"):
        nurse.click(text)
    nurse.takes("guess", "I do not know")
    nurse.click("I do not know")
    nurse.takes("visit-over", "Visit 1 is over")
    nurse.click("Done")
    nurse.click("Unblind ...")
    nurse.takes("unblind")
    for line in nurse.visible(QLineEdit):
        line.setText("The rehearsal")
    nurse.click("Unblind for good")
    nurse.click("Study report")
    nurse.takes("study-report", "in your browser")


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QT_SCALE_FACTOR"] = "1.25"
    webbrowser.open, procedure.REHEARSAL_SPEED = lambda url: True, 40
    start_qt()
    with (
        tempfile.TemporaryDirectory(prefix="studies-") as folder,
        socket.socket(type=socket.SOCK_DGRAM) as scene,
        sync_playwright() as playwright,
    ):
        scene.bind(("127.0.0.1", 0))
        studies.own_folder = lambda: Path(folder)
        study = on_own_ports(create_study(Path(folder, "Foot pain")), scene)
        rehearsal = on_own_ports(rehearse(Path(folder, "Rehearsal"), duration_s=90), scene)
        enrol(rehearsal, "P01", "patient")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        beach = browser.new_page(viewport={"width": 64, "height": 64})
        beach.add_init_script(FEW_FRAMES)
        with (window := Window()).opened():
            nurse = Photographer(window, SIZE_PX)
            fitting(nurse, study)
            nurse.click("Start")
            nurse.click("Rehearse")
            nurse.sees("P01")
            beach.goto(window.routes.lab.beach().url)
            calibrating(nurse)
            running(nurse)
            visiting(nurse, rehearsal)


if __name__ == "__main__":
    main()
