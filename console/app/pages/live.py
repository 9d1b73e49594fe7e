"""The console on a live run. It reads the run, which never waits for it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import Qt

from bci.base.wording import printable
from bci.records.record import Header
from bci.safety.arming import Consent
from bci.safety.state import State
from bci.sensing import quality
from bci.treatment.therapy import Wave
from console.app.application import start_qt
from console.app.pages.console import Console
from console.app.parts.banner import MEANINGS, UNCONFIRMED
from console.app.parts.course import clock_of, course_of
from console.app.parts.jobs import Job
from console.app.parts.sheet import Sheet
from console.app.parts.sidebar import DevicePanel
from console.app.parts.widgets import button, plain_label, progress_bar, row, tell
from console.app.parts.wording import explain, for_window
from console.app.plots.eeg import EegPanel
from console.app.plots.timeline import (
    SPAN_S,
    History,
    MarkerStrip,
    ProbabilityStrip,
    PulseStrip,
    SkinStrip,
    Strip,
    recent_skin,
)
from console.app.plots.traces import masked
from console.app.sheets.arming import ArmSheet
from console.app.shell import Shell
from devices.lsl_library import now_s
from devices.run import LiveRun
from devices.session import Session
from study.blinding import TELLING_EVENTS


def show_run(run: LiveRun) -> None:
    """Show the run in a window of its own, until that is closed or the session is ending."""
    start_qt()
    window = Shell(run.header.subject)
    window.put(LiveView(run, on_end=window.close))
    window.run()


class LiveView(Console):
    def __init__(self, run: LiveRun, on_end: Callable[[], object] = lambda: None) -> None:
        header, session = run.header, run.session
        eeg = session.sensors.eeg
        panel = EegPanel(eeg.channels, eeg.rate_hz, header.decoded_channels) if eeg else None
        strips = _strips(header, sc=session.sensors.sc is not None)
        super().__init__(printable(header.subject, 12), run.start_s, panel, strips)
        self.run, self._on_end = run, on_end
        self._logged_s = self._armed_s = -math.inf
        self._stops_s: list[float] = []
        self._was_armed = False
        self._worker = ThreadPoolExecutor(1, "arming")
        self.arming: ArmSheet | None = None
        self._weakening: Job[str] | None = None
        self._refusal = ""

        self.bar = progress_bar()
        self.about.body.insertWidget(1, self.bar)
        self.arm_button = button("&Arm", self._ask_to_arm, "arm")
        self.weaker_button = button("&Weaker", self._weaken)
        self.weaker_button.setToolTip("A tenth weaker, from the next pulse. Stronger needs a ramp.")
        controls = self.arm_button, self.weaker_button, button("End", self._ask_to_end)
        for control in controls:
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            control.setStyleSheet("QPushButton { padding: 5px 4px; }")
        self.about.body.addSpacing(2)
        self.about.body.addLayout(row(*controls, gap_px=6))
        self.devices = DevicePanel(session.links(), session.vr.url)
        self.add_card(self.devices)
        if not session.gate.armed:  # reach for the stimulator, so that its link is known
            self._worker.submit(run.problems, Consent())

    @property
    def session(self) -> Session:
        return self.run.session

    def stop(self) -> None:
        self.session.stop()
        self._stops_s.append(now_s())
        self._call_off_arming()

    def leave(self) -> None:
        self._end("the window was closed")
        self._worker.shutdown(wait=False, cancel_futures=True)

    def state(self) -> tuple[State, str]:
        state, cause = self.session.gate.state, self.session.gate.cause
        if state is State.FAULTED:
            return state, f"{for_window(cause)} Mend the cause, then arm again."
        if state is State.DISARMED and self.session.gate.powered:
            return state, UNCONFIRMED
        if state is State.DISARMED:
            return state, MEANINGS[state] + (f" Stopped because {cause}." if cause else "")
        state = State.ARMED if self.run.header.blinded else state
        identity = self.session.gate.identity
        return state, MEANINGS[state] + " The stimulator is simulated." * bool(
            identity and identity.simulated
        )

    def draw(self, everything: bool) -> None:
        run, time_s = self.run, now_s()
        if run.session.ending:
            self._on_end()
            return
        self._follow_arming(time_s)
        waves = run.waves[bisect_left(run.waves, time_s - SPAN_S, key=lambda wave: wave.end_s) :]
        if self.eeg and (source := run.session.sensors.eeg):
            self.eeg.pull(source.ring, hidden=waves if run.header.blinded else ())
            self.eeg.draw(time_s, self._as_seen(waves))
        if everything:
            self.timeline.draw(self._history(time_s, waves))
            self._show_side()

    def _end(self, cause: str) -> None:
        self.session.ending = self.session.ending or cause
        self.session.stop(self.session.ending)
        self._call_off_arming()

    def _weaken(self) -> None:
        self.weaker_button.setEnabled(False)
        self._weakening = Job(lambda job: self.run.weaker())  # which also writes to the disk

    def _hear_weaker(self) -> None:
        if self._weakening and self._weakening.outcome.done():
            error, self._weakening = self._weakening.outcome.exception(), None
            self._refusal = explain(error) if error else ""
            self.weaker_button.setEnabled(True)

    def _ask_to_end(self) -> None:
        text = "The current goes off, and the recording is kept. A short run may not count."
        end = partial(self._end, "the operator ended the run")
        Sheet(self, "End the run now?", "End the run", end, plain_label(text, wrap=True))

    def _ask_to_arm(self) -> None:
        if not (self.arming and self.arming.waiting):
            self.arming = ArmSheet(self, self.run, self._worker)

    def _call_off_arming(self) -> None:
        if self.arming and self.arming.waiting:
            self.arming.reject()

    def _follow_arming(self, time_s: float) -> None:
        armed = self.session.gate.armed
        if armed:
            self._armed_s = time_s
        elif self._was_armed:
            self._stops_s.append(time_s)
        self._was_armed = armed
        # Arming judges the raw signal, in which a train that was just stopped would show.
        settling = self.run.header.blinded and time_s - self._armed_s < quality.WINDOW_S + 0.5
        self.arm_button.setEnabled(not (armed or settling))

    def _as_seen(self, waves: list[Wave]) -> list[Wave]:
        """A stop withdraws the wave, so its contact ends there."""
        seen = []
        for wave in waves:
            stop_s = next((at_s for at_s in self._stops_s if at_s > wave.start_s), math.inf)
            if stop_s > wave.contact_s:
                seen.append(replace(wave, release_s=min(wave.release_s, stop_s)))
        return seen

    def _history(self, time_s: float, waves: list[Wave]) -> History:
        run, journal, since_s = self.run, self.run.session.journal, time_s - SPAN_S - 1
        source, seen = run.session.sensors.sc, self._as_seen(waves)
        sc = recent_skin(source, time_s) if source else None
        if run.header.blinded:
            return History(time_s, sc and (sc[0], masked(*sc, waves)), (), seen, ())
        markers, pulses = list(journal.markers)[-300:], list(journal.pulses)
        steps = run.steps[bisect_left(run.steps, since_s, key=lambda step: step.time_s) :]
        pulses = pulses[bisect_left(pulses, since_s, key=lambda pulse: pulse[0]) :]
        return History(time_s, sc, steps, seen, markers, pulses)

    def _show_side(self) -> None:
        run, session = self.run, self.run.session
        time_text, share = clock_of(run)
        self.clock.setText(time_text)
        self.bar.setHidden(share is None)
        self.bar.setValue(round(100 * (share or 0)))
        self.note.setText(course_of(run))
        self._hear_weaker()
        troubles = filter(None, (run.alarm, *run.quality.warnings(), self._refusal))
        tell(self.alarm, "\n".join(f"▲ {for_window(each)}" for each in troubles))
        links = session.links()
        self.devices.show_links(links)
        if self.eeg:
            self.eeg.show_quality(run.bad_channels, fresh=links["EEG"].ok)
        if new := [each for each in list(session.journal.events) if each.time_s > self._logged_s]:
            self._logged_s = max(event.time_s for event in new)
            hidden = TELLING_EVENTS if run.header.blinded else {"drawn"}  # "delivery" says it too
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
