from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt, QTimer
from PyQt6.QtWidgets import QApplication, QPushButton

from bci.engine import Step
from bci.settings import Settings
from bci.signals import Marker
from console.app.pages.player import ReplayView
from console.app.pages.replay import show_replay
from console.app.plots.timeline import MarkerStrip, ProbabilityStrip
from console.app.shell import Shell
from devices.simulated.person import SimulatedPerson

STEPS = [Step(n / 2, 0.25, None, n / 120, n == 80) for n in range(1, 120)]


@pytest.fixture(scope="module")
def recording():
    recording = SimulatedPerson(rate_hz=250).record([(38, 4, "pain")], 60)
    recording.eeg.samples[45 * 250 :, recording.eeg.channels.index("C3")] = 7
    return replace(recording, markers=(*recording.markers, Marker(20, "<b>x</b>")))


@pytest.fixture
def window(qtbot, recording, model):
    window = ReplayView(recording, model, Settings(), STEPS)
    qtbot.addWidget(window)
    window.resize(1080, 500)
    window.show()
    return window


def test_seeking_shows_that_moment_and_nothing_later(window):
    window.play(False)
    (probabilities,) = window.findChildren(ProbabilityStrip)
    for time_s, fused, late in ((50, "0.83", True), (30, "0.50", False)):
        window.slider.setValue(10 * time_s)
        window.draw(everything=True)
        assert window.clock.text() == f"0:{time_s} of 1:00"
        assert probabilities.lines["p_fused"][2].text() == f"Overall {fused}"
        assert ("Therapy 1" in window.log.text.toPlainText()) is late
        assert ("flat: C3" in window.eeg.summary.text()) is late
        assert window.eeg.traces.latest()[0][[0, -1]] == pytest.approx(
            [time_s - 8, time_s], abs=0.02
        )
    assert "<b>x</b>" in window.log.text.toPlainText()
    assert window.findChild(MarkerStrip).texts[0].toPlainText() == "<b>x</b>"


def test_a_click_on_the_slider_goes_there(window, qtbot):
    window.play(False)
    place = QPoint(window.slider.width() * 3 // 4, window.slider.height() // 2)
    qtbot.mouseClick(window.slider, Qt.MouseButton.LeftButton, pos=place)
    assert window.time_s == pytest.approx(45, abs=1)


def test_it_plays_at_the_chosen_speed_up_to_the_end(window, monkeypatch):
    clock_s = [0.0]
    monkeypatch.setattr("console.app.pages.player.monotonic", lambda: clock_s[0])
    window.seek(0)
    window.play(True)
    window.speed.setCurrentIndex(window.speed.findData(4))
    for clock_s[0], expected_s in ((2.0, 8), (100.0, 60)):
        window.draw(everything=False)
        assert window.time_s == pytest.approx(expected_s, abs=0.01)
    assert not window.playing
    window.play_button.click()
    assert (window.playing, window.time_s) == (True, 0)


def test_drawing_in_steps_gives_the_picture_of_drawing_at_once(window):
    window.play(False)
    window.seek(20)
    for window.time_s in np.arange(20, 22, 0.033):
        window.draw(everything=False)
    stepped = pixels(window.eeg.paper)
    window.eeg.paper.wipe()
    window.draw(everything=False)
    whole = pixels(window.eeg.paper)
    assert whole.std() > 5
    assert (np.abs(stepped - whole) > 40).mean() < 0.002


def pixels(widget):
    image = widget.grab().toImage()
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)[::4].astype(int)


@pytest.mark.parametrize("lacks", ["eeg", "sc"])
def test_a_replay_cannot_arm_and_space_pauses(qtbot, recording, model, lacks):
    seen = {}

    def look():
        windows = QApplication.topLevelWidgets()
        (window,) = (w for w in windows if isinstance(w, Shell) and w.isVisible())
        qtbot.keyClick(window.inner.play_button, Qt.Key.Key_Space)
        buttons = {button.text() for button in window.findChildren(QPushButton)}
        seen.update(buttons=buttons, detail=window.banner.detail.text())
        window.close()

    QTimer.singleShot(50, look)
    show_replay(replace(recording, **{lacks: None}), model, Settings(), STEPS)
    assert seen["buttons"] == {"STOP", "&Play"}
    assert "cannot arm" in seen["detail"]
