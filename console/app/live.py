"""The console on a live run. It reads the run, which never waits for it."""

import math
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QSizePolicy

from bci.base.wording import printable
from bci.records.record import Header
from bci.safety.arming import Consent
from bci.safety.gate import State
from bci.sensing import quality
from bci.treatment.therapy import Wave
from console.app.application import start_qt
from console.app.parts.arming import ArmDialog
from console.app.parts.sidebar import DevicePanel, DosePanel
from console.app.parts.stop import StopGuard, faulting_on_slot_errors
from console.app.parts.widgets import button, clock_text, plain_label
from console.app.plots.eeg import EegPanel
from console.app.plots.timeline import (
    SPAN_S,
    History,
    MarkerStrip,
    ProbabilityStrip,
    PulseStrip,
    SkinStrip,
    Strip,
)
from console.app.plots.traces import EEG_SPAN_S, masked
from console.app.window import ConsoleWindow
from console.live.loop import LiveRun, decoded_channels
from devices.lsl_library import now_s
from study.blinding import TELLING_EVENTS

BLINDED = (
    "This run is blinded. Probabilities, markers, pulses and dose are hidden, and the signals "
    "are blank during every wave. The armed state, STOP and faults are true."
)


def show_run(run: LiveRun) -> None:
    """Show the run until its window is closed or its session is ending."""
    start_qt()
    with faulting_on_slot_errors(run.session):
        window = LiveWindow(run)
        try:
            with StopGuard(window.stop, run.session.heartbeat):
                window.open()
                run.session.heartbeat()
                window.wait_until_closed()
        finally:
            window.close()
            window.deleteLater()


class LiveWindow(ConsoleWindow):
    def __init__(self, run: LiveRun) -> None:
        header, session = run.header, run.session
        eeg = session.sensors.eeg
        panel = EegPanel(eeg.channels, eeg.rate_hz, decoded_channels(header)) if eeg else None
        strips = _strips(header, sc=session.sensors.sc is not None)
        super().__init__(printable(f"sub-{header.subject}", 24), run.start_s, panel, strips)
        self._run = run
        self._eeg_position, self._logged_s, self._armed_s = 0, -math.inf, -math.inf
        self._stops_s: list[float] = []
        self._was_armed = False
        self._worker = ThreadPoolExecutor(1, "arming")
        self.dialog: ArmDialog | None = None

        self.arm_button = button("&Arm ...", self._ask_to_arm, "arm")
        self.arm_button.setStyleSheet("font-size: 18px; border-radius: 8px;")
        self.arm_button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.arm_button.setFixedWidth(130)
        self.arm_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Alt+A reaches it
        self.top.insertWidget(1, self.arm_button)
        if header.profile and header.profile.simulated:
            self.about.top.insertWidget(1, plain_label("simulated", "warning"))
        self.dose = None if header.blinded else DosePanel(header.settings.limits.dose_mc)
        if self.dose:
            self.add_card(self.dose)
        else:
            self.note.setText(BLINDED)
        self.devices = DevicePanel(session.links(), session.vr.url)
        self.add_card(self.devices)
        if not session.gate.armed:  # reach for the stimulator, so that its link is known
            self._worker.submit(run.problems, Consent())

    def stop(self) -> None:
        self._run.session.stop()
        self._stops_s.append(now_s())
        self._call_off_arming()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        session = self._run.session
        session.stop(session.ending or "the window was closed")
        self._call_off_arming()
        self._worker.shutdown(cancel_futures=True)
        super().closeEvent(event)

    def draw(self, everything: bool) -> None:
        run, time_s = self._run, now_s()
        if self.isVisible() and run.session.ending:
            self.close()
            return
        self._show_state(time_s)
        first = bisect_left(run.waves, time_s - SPAN_S, key=lambda wave: wave.end_s)
        self._draw_eeg(time_s, first)
        if everything:
            self.timeline.draw(self._history(time_s, run.waves[first:]))
            self._show_side(time_s)

    def _ask_to_arm(self) -> None:
        if not (self.dialog and self.dialog.isVisible()):
            if self.dialog:
                self.dialog.deleteLater()
            self.dialog = ArmDialog(self._run, self._worker, self)
            self.dialog.show()
        self.dialog.activateWindow()

    def _call_off_arming(self) -> None:
        if self.dialog and self.dialog.isVisible():
            self.dialog.reject()

    def _show_state(self, time_s: float) -> None:
        gate, blinded = self._run.session.gate, self._run.header.blinded
        state, cause = gate.state, gate.cause
        if state is State.FAULTED:
            detail = f"{cause}\nNo more pulses are sent. Mend the cause, then arm again."
        elif state is State.DISARMED:
            detail = "No current can flow. Waves come without it."
            detail += f"\nStopped because {cause}." if cause else ""
        elif state is State.ARMED or blinded:
            state, detail = State.ARMED, "Current may flow at any time."
        else:
            detail = "Current is flowing."
        self.banner.show_state(state, detail)
        if gate.armed:
            self._armed_s = time_s
        elif self._was_armed:
            self._stops_s.append(time_s)
        self._was_armed = gate.armed
        # The dialog judges the raw signal, in which a train that was just stopped would show.
        settling = blinded and time_s - self._armed_s < quality.WINDOW_S + 0.5
        self.arm_button.setEnabled(not (gate.armed or settling))

    def _draw_eeg(self, time_s: float, first_wave: int) -> None:
        if not (self.eeg and (source := self._run.session.sensors.eeg)):
            return
        # After a stall, skip what has scrolled out of sight.
        position = max(self._eeg_position, source.ring.count - round(EEG_SPAN_S * source.rate_hz))
        times_s, samples = source.ring.since(position)
        self._eeg_position = position + len(times_s)
        waves = self._run.waves[first_wave:]
        self.eeg.push(times_s, masked(times_s, samples, waves if self._run.header.blinded else ()))
        self.eeg.draw(time_s, self._as_seen(waves))

    def _as_seen(self, waves: list[Wave]) -> list[Wave]:
        """A stop withdraws the wave, so its contact ends there."""
        seen = []
        for wave in waves:
            stop_s = next((at_s for at_s in self._stops_s if at_s > wave.start_s), math.inf)
            if stop_s > wave.contact_s:
                seen.append(replace(wave, release_s=min(wave.release_s, stop_s)))
        return seen

    def _history(self, time_s: float, waves: list[Wave]) -> History:
        run, journal, since_s = self._run, self._run.session.journal, time_s - SPAN_S - 1
        sc, seen = None, self._as_seen(waves)
        if source := run.session.sensors.sc:
            times_s, samples = source.ring.latest(round(SPAN_S * max(source.rate_hz, 50)))
            shown = times_s > since_s
            sc = times_s[shown], samples[shown]
        if run.header.blinded:
            return History(time_s, sc and (sc[0], masked(*sc, waves)), (), seen, ())
        markers, pulses = list(journal.markers)[-300:], list(journal.pulses)
        steps = run.steps[bisect_left(run.steps, since_s, key=lambda step: step.time_s) :]
        pulses = pulses[bisect_left(pulses, since_s, key=lambda pulse: pulse[0]) :]
        return History(time_s, sc, steps, seen, markers, pulses)

    def _show_side(self, time_s: float) -> None:
        run, session = self._run, self._run.session
        self.clock.setText(clock_text(time_s - run.start_s))
        if self.dose:
            gate = session.gate
            self.dose.show_dose(gate.dose_mc)
            skipped = f" ({gate.skipped_pulses} skipped)" if gate.skipped_pulses else ""
            self.note.setText(f"Waves: {len(run.waves)}    Pulses: {gate.pulses}{skipped}")
        links = session.links()
        self.devices.show_links(links)
        if self.eeg:
            self.eeg.show_quality(run.bad_channels, fresh=links["EEG"].ok)
        if new := [each for each in list(session.journal.events) if each.time_s > self._logged_s]:
            self._logged_s = max(event.time_s for event in new)
            hidden = TELLING_EVENTS if run.header.blinded else ()
            self.log.add(event for event in new if event.kind not in hidden)


def _strips(header: Header, *, sc: bool) -> list[Strip]:
    """Blinded, even the markers go: a yoked run's waves do not follow them."""
    skin: list[Strip] = [SkinStrip()] if sc else []
    if header.blinded:
        return skin
    assert header.model is not None
    profile = header.profile
    channels = (profile.tibial, profile.peroneal, profile.pain) if profile else ()
    widest_us = max((levels.high_width_us for levels in channels if levels), default=500)
    pulses = PulseStrip(header.settings, widest_us)
    return [MarkerStrip(header.model), *skin, ProbabilityStrip(header.model), pulses]
