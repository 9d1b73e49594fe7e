"""One recording of a calibration: the trials, and perhaps a rest with closed eyes."""

from pathlib import Path

from bci.safety.rules import Allowance
from bci.treatment.profile import Profile
from bci.treatment.trials import (
    EYES_CLOSED_S,
    STIMULUS_S,
    Trial,
    plan_length_s,
    plan_trials,
)
from calibration.conductor import StoppedError, pain_train
from calibration.wizard.desk import QUIT, Desk, next_seed
from calibration.wizard.pages import Choice, Page

TASK = "calibration"
_BRIEFINGS = {
    "healthy": "Painful, non-painful and rest trials come in random order. Ask the person to sit "
    "still and keep their eyes open.",
    "patient": 'The screen shows "Rest" and "Focus on your pain" in turn. Ask the person to do as '
    "it says, to sit still and to keep their eyes open. No current flows.",
}
_TRIAL_NAMES = {"pain": "Painful", "nonpain": "Non-painful", "rest": "Rest"}
_WEAKER = Choice("w", "Continue with weaker stimuli", gives_current=True)
_SKIP = Choice("x", "Leave this rest out")
_THEN = "the trial is repeated and the recording goes on"


class Recording:
    """`profile` holds the levels in force, which the operator can lower after a stop."""

    def __init__(self, desk: Desk, title: str, profile: Profile) -> None:
        self._desk, self._title, self.profile = desk, title, profile
        self._healthy = profile.protocol == "healthy"

    def make(self, trial_count: int, *, closed_eyes: bool) -> Path:
        desk, title, protocol = self._desk, self._title, self.profile.protocol
        seed = next_seed(desk.person)
        trials = plan_trials(protocol, trial_count, seed)
        minutes = (plan_length_s(trials) + EYES_CLOSED_S * closed_eyes) / 60
        text = f"{_BRIEFINGS[protocol]} It takes {minutes:.0f} minutes"
        text += ", and ends with a rest with closed eyes." if closed_eyes else "."
        choices = (Choice("s", "Start", self._healthy), QUIT)
        desk.ask(Page(title, text, choices, warning=desk.warnings()))
        desk.forget_stops()

        def show(index: int, trial: Trial) -> None:
            focus = trial.label == "pain" and not self._healthy
            name = "Focus on your pain" if focus else _TRIAL_NAMES[trial.label]
            text = f"Trial {index + 1} of {len(trials)}. Any key stops."
            desk.show(Page(title, text, reading=name, share=index / len(trials)))

        with desk.recording(TASK, self.profile) as path:
            desk.session.journal.event("plan", title, seed=seed)
            self._arm()
            desk.conductor.conduct(protocol, trials, self.profile, self._recover, show)
            if closed_eyes:
                self._rest_with_closed_eyes()
        return path

    def _arm(self) -> None:
        if self._healthy:
            pulse = pain_train(self.profile, self._desk.settings, "pain", STIMULUS_S).strongest
            self._desk.arm_or_ask(Allowance((pulse,), self.profile.frequency_hz), _THEN)

    def _recover(self, stop: StoppedError) -> Profile:
        desk, also = self._desk, [_WEAKER] * self._healthy
        key = desk.recover(stop, _THEN, *also, gives_current=self._healthy)
        if key == _WEAKER.key and self.profile.pain:
            pain = self.profile.pain.weaker()
            self.profile = self.profile.model_copy(update={"pain": pain})
            text = f"The stimuli are weaker: {pain.low_width_us} and {pain.high_width_us} us"
            desk.session.journal.event("levels", text, site="pain", **pain.model_dump())
        self._arm()
        return self.profile

    def _rest_with_closed_eyes(self) -> None:
        desk = self._desk
        desk.session.stop("the trials are over")
        text = "No current flows. When the bar is full, ask the person to open their eyes."

        def show(share: float) -> None:
            desk.show(Page(self._title, text, reading="Rest with closed eyes", share=share))

        while True:
            try:
                return desk.conductor.rest_with_closed_eyes(show)
            except StoppedError as stop:
                if desk.recover(stop, "the rest with closed eyes starts again", _SKIP) == _SKIP.key:
                    return None
