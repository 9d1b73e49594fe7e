"""Plays trials: stimuli through the gate, cues over the VR bridge, markers into the record."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from bci.errors import InputError, PainBciError, RefusedError
from bci.settings import Settings
from bci.signals import TRIAL_END, Label, Marker, ProtocolName
from bci.stimulation import Pulse, Train
from bci.treatment.profile import Profile
from bci.treatment.trials import (
    EYES_CLOSED,
    EYES_CLOSED_S,
    INTERVAL_S,
    Trial,
)
from devices.session import Session

LEAD_S = 0.3  # from asking the gate to the first pulse
SETTLING_S = 0.02  # between two looks at a train that has ended
TEST_TRIALS: dict[ProtocolName, int] = {"healthy": 50, "patient": 12}  # ten and six minutes
READING_S = 6.0  # for the person to read that they are to close their eyes


class StoppedError(PainBciError):
    """A stimulus or a trial did not run its course."""


class ShortTrainError(StoppedError):
    """A train ran to its end, but pulses were missing."""


def pain_train(profile: Profile, settings: Settings, label: Label, duration_s: float) -> Train:
    """The painful stimulus, or the non-painful one."""
    if (levels := profile.pain) is None:
        raise InputError(
            f"{profile.subject} has no painful level. Run `pain-bci calibrate --subject "
            f"{profile.subject} --protocol healthy`, and leave out --thresholds."
        )
    width_us = levels.high_width_us if label == "pain" else levels.low_width_us
    pulse = Pulse(settings.stimulator.pain_channel, levels.amplitude_ma, width_us)
    return Train.steady(pulse, profile.frequency_hz, max(duration_s, 1 / profile.frequency_hz))


class Conductor:
    """Runs on one thread, and never arms. `watch` is called as it waits, and may raise."""

    def __init__(self, session: Session, watch: Callable[[], None]) -> None:
        self._session, self._watch = session, watch

    def wait_until(self, time_s: float, *, armed: bool) -> None:
        """With `armed`, a gate that leaves that state ends the wait with a `StoppedError`."""
        session = self._session
        while True:
            self._watch()
            if armed and not session.gate.armed:
                raise StoppedError(session.gate.cause or "the stimulator is not armed")
            if (left_s := time_s - session.now_s()) <= 1e-6:
                return
            session.wait(min(left_s, session.poll_s))

    def start(self, trains: Sequence[Train], start_s: float) -> None:
        """Hand trains to the gate, shortly before they are due."""
        self.wait_until(start_s - LEAD_S, armed=True)
        try:
            self._session.gate.start(trains, start_s)
        except RefusedError as refusal:
            raise StoppedError(str(refusal)) from refusal

    def deliver(self, trains: Sequence[Train], start_s: float) -> float:
        """Give trains and see them out. Returns when the first pulse left."""
        self.start(trains, start_s)
        self.wait_until(start_s + max(train.duration_s for train in trains), armed=True)
        return self.see_out(start_s)

    def see_out(self, start_s: float) -> float:
        """Wait for the device's word on the trains that were to start then, as `deliver` does."""
        session = self._session
        while (delivery := session.delivery(start_s)) is None:
            self.wait_until(session.now_s() + SETTLING_S, armed=True)
        self.wait_until(session.now_s(), armed=True)  # a stop settles a train too
        if delivery.short or delivery.withdrawn or delivery.first_s is None:
            raise ShortTrainError(
                f"The stimulator confirmed only {delivery.acknowledged} of {delivery.planned} "
                "pulses. Close other programs, and check its cable."
            )
        return delivery.first_s

    def mark(self, label: Label, onset_s: float, duration_s: float) -> None:
        self._session.journal.marker(Marker(onset_s, label))
        self._session.journal.marker(Marker(onset_s + duration_s, TRIAL_END))

    def require_signal(self) -> None:
        """Nobody is hurt for a trial that cannot be recorded."""
        if (source := self._session.sensors.leading) and not source.fresh:
            raise StoppedError(f"The signal is lost: {source.link().text}")

    def conduct(
        self,
        protocol: ProtocolName,
        trials: Sequence[Trial],
        profile: Profile | None,
        recover: Callable[[StoppedError], Profile | None],
        on_trial: Callable[[int, Trial], None] = lambda index, trial: None,
    ) -> None:
        """Play them all. After a stop, `recover` raises, or returns to have that trial repeated.

        It may return weaker levels to go on with.
        """
        session, healthy = self._session, protocol == "healthy"
        pause_s = INTERVAL_S
        try:
            for index, trial in enumerate(trials):
                while True:
                    try:
                        if pause_s:
                            session.vr.cue("")
                        on_trial(index, trial)
                        start_s = session.now_s() + pause_s
                        if healthy:
                            self._stimulus(trial, start_s, profile)
                        else:
                            self._block(trial, start_s)
                        break
                    except StoppedError as stop:
                        session.vr.cue("")
                        text = f"Trial {index + 1} does not count: {stop}"
                        session.journal.event("interrupted", text, trial=index + 1)
                        profile = recover(stop) or profile
                        pause_s = INTERVAL_S
                pause_s = INTERVAL_S if healthy else 0.0
        finally:
            session.vr.cue("")
        with suppress(StoppedError):  # the trials are all there, only the last response is cut
            self.wait_until(session.now_s() + INTERVAL_S, armed=False)

    def rest_with_closed_eyes(self, progress: Callable[[float], None]) -> None:
        """People in pain close their eyes, and the decoder must learn that this is not pain."""
        session, shares = self._session, 12
        session.vr.eyes(closed=True)
        try:
            progress(0)
            self.wait_until(session.now_s() + READING_S, armed=False)
            self.require_signal()
            session.journal.marker(Marker(start_s := session.now_s(), EYES_CLOSED))
            try:
                for share in range(1, shares + 1):
                    self.wait_until(start_s + EYES_CLOSED_S * share / shares, armed=False)
                    progress(share / shares)
            finally:
                session.journal.marker(Marker(session.now_s(), TRIAL_END))
        finally:
            session.vr.eyes(closed=False)

    def _stimulus(self, trial: Trial, start_s: float, profile: Profile | None) -> None:
        """Marked only once it is over, so that no marker claims a stimulus that was not given."""
        assert profile is not None
        self.wait_until(start_s - 2 * LEAD_S, armed=True)
        self.require_signal()
        if trial.label == "rest":
            self.wait_until(start_s + trial.duration_s, armed=True)
        else:
            train = pain_train(profile, self._session.settings, trial.label, trial.duration_s)
            start_s = self.deliver([train], max(start_s, self._session.now_s() + LEAD_S))
        self.mark(trial.label, start_s, trial.duration_s)

    def _block(self, trial: Trial, start_s: float) -> None:
        """Marked for as long as its cue was shown."""
        session = self._session
        self.wait_until(start_s, armed=False)
        self.require_signal()
        session.vr.cue(trial.label)
        session.journal.marker(Marker(session.now_s(), trial.label))
        try:
            self.wait_until(start_s + trial.duration_s, armed=False)
        finally:
            session.journal.marker(Marker(session.now_s(), TRIAL_END))
