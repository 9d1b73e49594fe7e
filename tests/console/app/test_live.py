"""The real window on a real run. The proof of a stop is the twin's own log."""

import math
import threading
import time
from contextlib import suppress
from datetime import date
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QApplication, QLabel

from bci.errors import RefusedError
from bci.records.record import Header
from bci.safety.arming import Consent
from bci.safety.gate import State
from bci.settings import Settings
from bci.treatment.profile import Levels, Profile
from console.app.pages.live import show_run
from console.app.parts.wording import for_window
from console.app.plots.timeline import PulseStrip, SkinStrip
from console.app.shell import Shell
from devices import session as session_module
from devices.lsl_library import now_s
from devices.rig import open_run
from devices.simulated.rig import Rig, private_settings
from tests.console.live.conftest import QUICK, Sufferer

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def running(model, tmp_path_factory):
    settings = private_settings(Settings(therapy=QUICK | {"contact_s": 1}))
    profile = Profile(
        subject="P01",
        protocol="healthy",
        measured_on=date.today(),
        frequency_hz=50,
        tibial=Levels(amplitude_ma=8, low_width_us=100, high_width_us=300),
        peroneal=Levels(amplitude_ma=6, low_width_us=120, high_width_us=260),
    )
    header = Header(subject="P01", task="run", settings=settings, model=model, profile=profile)
    path = tmp_path_factory.mktemp("console") / "run.xdf"
    with Rig(settings, Sufferer()) as rig, open_run(header, path) as run:
        yield run, rig.twin


@pytest.fixture
def desk(running, qtbot, monkeypatch):
    """`desk.attend(script)` shows the run, and runs `script(window)` from its event loop."""
    run, twin = running
    monkeypatch.setattr(session_module, "WINDOW_FROZEN_S", 60)  # the machine may be loaded
    run.session.end_s, run.session.ending, twin.trouble = math.inf, "", None
    run.session.heartbeat()

    def wait(condition):
        qtbot.waitUntil(lambda: bool(condition()), timeout=30_000)

    def attend(script):
        failures = []

        def play():
            windows = QApplication.topLevelWidgets()
            (window,) = (w for w in windows if isinstance(w, Shell) and w.isVisible())
            try:
                script(window)
            except BaseException as failure:
                failures.append(failure)
            finally:
                window.close()

        QTimer.singleShot(0, play)
        show_run(run)
        if failures:
            raise failures[0]

    def ask_to_arm(window):
        wait(window.inner.arm_button.isEnabled)
        qtbot.mouseClick(window.inner.arm_button, LEFT)
        return window.inner.arming

    def confirm(dialog):
        """Arming checks afresh, and a busy machine can make the stimulator's line seem slow."""

        def click_if_ready():
            if dialog.waiting and dialog.confirm.isEnabled():
                qtbot.mouseClick(dialog.confirm, LEFT)
            return not dialog.waiting

        wait(click_if_ready)

    def arm(window):
        confirm(ask_to_arm(window))
        assert run.session.gate.armed

    def arm_directly():
        for _ in range(20):
            with suppress(RefusedError):
                return run.arm(Consent())
        return run.arm(Consent())

    def pulses_flow():
        count = twin.pulse_count
        wait(lambda: twin.pulse_count > count + 4)

    def change(**changes):
        monkeypatch.setattr(run, "header", run.header.model_copy(update=changes))

    return SimpleNamespace(**locals(), gate=run.session.gate)


def test_arming_lets_current_flow_and_escape_ends_it_mid_train(desk, qtbot):
    def script(window):
        assert "DISARMED" in window.banner.word.text()
        desk.arm(window)
        desk.pulses_flow()
        desk.wait(lambda: "STIMULATING" in window.banner.word.text())
        qtbot.keyClick(window.inner.log.text, Qt.Key.Key_Escape)
        desk.wait(lambda: not desk.twin.powered)
        count = desk.gate.pulses
        desk.wait(lambda: now_s() > desk.run.waves[-1].release_s)
        assert desk.gate.pulses == count
        assert desk.twin.pulses[-1].time_s < desk.twin.stops_s[-1]
        assert {(p.channel, p.amplitude_ma) for p in desk.twin.pulses} == {(0, 8), (1, 6)}

        window.draw(everything=True)
        assert "DISARMED" in window.banner.word.text()
        assert "pressed STOP" in window.inner.log.text.toPlainText()
        assert f"{desk.gate.dose_mc:.2f} of" in window.inner.note.text()
        (strip,) = window.findChildren(PulseStrip)
        sent_us = [pulse.width_us for pulse in desk.twin.pulses if pulse.channel == 0]
        drawn_us = strip.curves[0].getData()[1]
        assert list(drawn_us[drawn_us > 0])[-2:] == sent_us[-2:]

    desk.attend(script)


@pytest.mark.parametrize("way", ["button", "space", "close"])
def test_each_way_to_stop_switches_the_twin_off(desk, qtbot, way):
    def script(window):
        desk.arm_directly()
        assert desk.twin.powered
        if way == "button":
            qtbot.mousePress(window.stop_button, LEFT)
        elif way == "space":
            qtbot.keyClick(window.inner.devices.open_beach, Qt.Key.Key_Space)
        else:
            window.close()
        desk.wait(lambda: not desk.twin.powered and not desk.gate.armed)

    desk.attend(script)


def test_old_thresholds_need_a_tick_and_no_key_arms(desk, qtbot, monkeypatch):
    desk.change(
        profile=desk.run.header.profile.model_copy(update={"measured_on": date(2020, 1, 2)})
    )

    def script(window):
        dialog = desk.ask_to_arm(window)
        desk.wait(lambda: "ticked" in dialog.verdict.text())
        texts = " ".join(label.text() for label in dialog.findChildren(QLabel))
        assert all(part in texts for part in ("P01", "8 mA", "100 to 300 µs"))
        assert list(dialog.boxes) == ["confirmed_thresholds"]
        assert not dialog.confirm.isEnabled()
        dialog.boxes["confirmed_thresholds"].click()
        desk.wait(dialog.confirm.isEnabled)
        dialog.confirm.setFocus()
        qtbot.keyClick(dialog.confirm, Qt.Key.Key_Return)
        qtbot.keyClick(dialog.confirm, Qt.Key.Key_Space)
        assert not dialog.waiting
        qtbot.wait(100)
        assert not desk.twin.powered

        dialog = desk.ask_to_arm(window)
        dialog.boxes["confirmed_thresholds"].click()
        with monkeypatch.context() as slow:
            slow.setattr(desk.run, "arm", Mock(side_effect=RefusedError("It was slow.")))
            desk.wait(lambda: "It was slow" in dialog.problem.text() or dialog.confirm.click())
        desk.wait(dialog.confirm.isEnabled)
        assert dialog.problem.isVisible()
        desk.confirm(dialog)
        assert desk.gate.armed
        assert any(event.kind == "consent" for event in list(desk.run.session.journal.events))

    desk.attend(script)


@pytest.mark.parametrize("slow", ["problems", "arm"])
def test_a_stop_during_slow_arming_wins(desk, qtbot, monkeypatch, slow):
    reached, go_on, real = threading.Event(), threading.Event(), getattr(desk.run, slow)
    monkeypatch.setattr("bci.safety.rules.check_line", lambda *_: None)  # a busy machine fails it

    def held(consent):
        reached.set()
        go_on.wait(30)
        return real(consent)

    def script(window):
        dialog = desk.ask_to_arm(window)
        desk.wait(lambda: dialog.confirm.isEnabled() and dialog._answer.done())
        monkeypatch.setattr(desk.run, slow, held)
        qtbot.mouseClick(dialog.confirm, LEFT)
        frames = window.frames
        desk.wait(lambda: reached.is_set() and window.frames > frames + 2)
        qtbot.mousePress(window.stop_button, LEFT)
        go_on.set()
        assert dialog._answer.result(30) == []
        desk.wait(lambda: not desk.gate.armed and not desk.twin.powered)

    desk.attend(script)


def test_a_fault_stays_on_screen_until_armed_again(desk):
    def script(window):
        desk.arm_directly()
        desk.twin.trouble = "silent"
        desk.wait(lambda: "FAULT" in window.banner.word.text())
        window.stop()
        window.draw(everything=True)
        assert for_window(desk.gate.cause) in window.banner.detail.text()
        assert "▲" in window.inner.devices.rows["Stimulator"].text()
        desk.twin.trouble = None
        desk.arm(window)
        desk.wait(lambda: "FAULT" not in window.banner.word.text())

    desk.attend(script)


def test_a_frozen_window_disarms(desk, monkeypatch, until):
    def script(window):
        desk.arm_directly()
        monkeypatch.setattr(session_module, "WINDOW_FROZEN_S", 0.3)
        until(lambda: not desk.twin.powered)  # which holds the event loop
        desk.wait(lambda: "froze" in window.banner.detail.text())

    desk.attend(script)


def test_an_error_in_a_slot_is_a_fault_that_ends_the_run(desk, capsys):
    desk.arm_directly()
    QTimer.singleShot(0, lambda: 1 / 0)
    show_run(desk.run)
    desk.wait(lambda: desk.gate.state is State.FAULTED and not desk.twin.powered)
    assert "ZeroDivisionError" in desk.gate.cause
    assert "ZeroDivisionError" in capsys.readouterr().err
    desk.run.session.ending = ""
    desk.arm_directly()  # leaves no fault to the next test
    desk.run.session.stop()


def test_the_run_ends_on_time(desk):
    desk.arm_directly()
    start_s = time.monotonic()
    desk.run.session.end_s = now_s() + 0.3
    show_run(desk.run)
    assert time.monotonic() - start_s >= 0.29
    desk.wait(lambda: not desk.twin.powered and desk.gate.cause == "the time is up")


def test_a_blinded_window_does_not_tell_that_current_flows(desk):
    desk.change(blinded=True)

    def script(window):
        desk.arm_directly()
        desk.pulses_flow()
        wave, words = desk.run.waves[-1], set()
        desk.run.session.journal.event("withheld", "Therapy withheld. The dose is used up.")
        desk.wait(lambda: words.add(window.banner.word.text()) or now_s() > wave.end_s + 0.3)
        window.draw(everything=True)
        assert words == {"● ARMED"}
        assert "mC" not in window.inner.note.text()
        assert "Therapy" not in window.inner.log.text.toPlainText()
        (skin,) = window.inner.timeline.strips
        assert isinstance(skin, SkinStrip)
        assert np.isnan(skin.curve.getData()[1]).any()
        times_s, samples_uv = window.inner.eeg.traces.latest()
        during = (times_s > wave.contact_s) & (times_s < wave.release_s)
        assert during.any()
        assert np.isnan(samples_uv[during]).all()
        assert np.isfinite(samples_uv).any()

    desk.attend(script)
