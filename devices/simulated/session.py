"""A session in simulated time: the real gate, driver and recorder, and no socket or port."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

from bci.records.record import Header
from bci.safety.gate import Gate
from bci.settings import Settings
from bci.treatment.therapy import Wave
from devices.inputs.sensors import Sensors
from devices.inputs.source import BUFFER_S, Source
from devices.lsl_library import now_s
from devices.recorder import Recorder
from devices.session import Session
from devices.simulated.person import SC_RATE_HZ, SimulatedPerson
from devices.simulated.players import PersonPlayer
from devices.simulated.stimulator import P24Twin, StimulatorTwin
from devices.stimulators.p24.driver import P24
from devices.stimulators.rehamove3.driver import RehaMove3
from devices.vr.bridge import VrBridge

SETTLED_S = 3.0  # of signal before the session begins


class SimulatedSession(Session):
    """Time passes only in `wait`, `speed` times as fast as on the wall."""

    poll_s = 0.25

    def __init__(
        self,
        settings: Settings,
        person: SimulatedPerson,
        speed: float = math.inf,
        scene: VrBridge | None = None,
    ) -> None:
        """A `scene` is borrowed, and shows what the simulated person sees."""
        super().__init__(settings)
        self._now_s, self._played_s, self.speed = SETTLED_S, 0.0, speed
        channel, journal = settings.stimulator.pain_channel, self.journal
        self.player = PersonPlayer(person, pain_channel=channel, own_trials=False)
        # A lab's own driver keeps real time, so the P24, with the most channels, stands in for it.
        is_rehamove3 = settings.stimulator.kind == "rehamove3"
        self.twin = (StimulatorTwin if is_rehamove3 else P24Twin)(self.now_s)
        self.twin.on_pulse = self.player.stimulate
        driver = (RehaMove3 if is_rehamove3 else P24)(
            lambda: self.twin,
            lambda frame, is_reply: journal.frame(frame, is_reply, self._now_s),
            settings.stimulator,
            self.now_s,
            self._pass,
        )
        self.gate = Gate(driver, settings, self.now_s, self.on_state, journal.pulse)
        self.vr = _Beach(self, scene)
        if scene:
            listeners = (lambda number, drawn_s: None, self.on_scene_stop, self.is_live)
            self.held.enter_context(scene.reporting_to(*listeners))
        self.sensors = Sensors(self.settings, eeg=False, sc=False)
        self._eeg = Source(
            "pain-bci simulated EEG", self.player.channels, self.player.rate_hz, "uV"
        )
        self._sc = Source("pain-bci simulated EDA", ("EDA",), SC_RATE_HZ, "uS")
        self._eeg.newest_s = self._sc.newest_s = math.inf  # never stale
        self.sensors.eeg, self.sensors.sc = self._eeg, self._sc
        self.catch_up()

    def now_s(self) -> float:
        return self._now_s

    def _pass(self, duration_s: float) -> None:
        """The driver's own short waits."""
        self._now_s += duration_s

    def wait(self, duration_s: float) -> None:
        if self.speed < math.inf:
            time.sleep(duration_s / self.speed)
        end_s = self._now_s + duration_s
        while self._now_s < end_s:
            if self.ending:
                self.stop(self.ending)
            self._now_s = min(self.gate.tick(), end_s, self._now_s + 1)
            if self._now_s - self._played_s > BUFFER_S / 4:
                self.catch_up()
        self.gate.tick()
        if duration_s > self.poll_s:  # who waits so long wants to see the signal
            self.catch_up()

    def catch_up(self) -> None:
        """Draw the samples up to now, and record them."""
        self._played_s = self._now_s
        eeg, sc, _ = self.player.play(self._now_s)
        for source, (times_s, samples) in ((self._eeg, eeg), (self._sc, sc)):
            if len(times_s):
                source.keep(times_s, samples)
        if self.recorder:
            self.recorder.save()

    def problems(self, *, simulated_levels: bool = False) -> list[str]:
        self.catch_up()  # or the recorder would count the operator's pause as a stall
        return super().problems(simulated_levels=simulated_levels)

    @contextmanager
    def recording(self, path: Path, header: Header) -> Iterator[Recorder]:
        self.catch_up()
        recorder = self.recorder = Recorder(path, header, self.sensors, self.journal)
        try:
            yield recorder
        finally:
            self.stop_and_wait(self.ending or "the recording ended")
            self.catch_up()
            recorder.release()
            self.recorder = None

    def close(self) -> None:
        self.gate.close()
        self.held.close()


class _Beach(VrBridge):
    """Shown to the simulated person, and on a real scene if there is one."""

    url, viewers, connected = "the simulated person's headset", 1, True

    def __init__(self, session: SimulatedSession, real: VrBridge | None) -> None:
        self._session, self._real = session, real

    def __getattribute__(self, name: str) -> Any:
        """What the participant does comes from the real scene."""
        if name in ("stops", "stop_cause", "rating") and self._real:
            return getattr(self._real, name)
        return super().__getattribute__(name)

    def wave(self, number: int, wave: Wave) -> None:
        session = self._session
        session.player.wave_s = (wave.start_s, wave.end_s)
        if self._real and session.speed < math.inf:
            ahead_s = ((each_s - session.now_s()) / session.speed for each_s in astuple(wave))
            self._real.wave(number, Wave(*(now_s() + each_s for each_s in ahead_s)))

    def cancel(self) -> None:
        self._session.player.wave_s = (0.0, 0.0)
        if self._real:
            self._real.cancel()

    def cue(self, name: str) -> None:
        self._session.catch_up()  # the person takes a cue at the time that they have reached
        self._session.player.cue(name)
        if self._real:
            self._real.cue(name)

    def scene(self, visible: bool) -> None:
        if self._real:
            self._real.scene(visible)

    def eyes(self, closed: bool) -> None:
        if self._real:
            self._real.eyes(closed)

    def ask(self, name: str) -> None:
        if self._real:
            self._real.ask(name)
