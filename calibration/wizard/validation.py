"""The paper's validation of the therapy: rated stimuli under four conditions."""

from datetime import date
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci.base.storage import keep_earlier
from bci.errors import InputError, RefusedError
from bci.records.people import Person
from bci.records.record import read_record
from bci.safety.arming import Consent, allowance_of, profile_problems
from bci.signals import Label
from bci.treatment.profile import Profile
from bci.treatment.therapy import Wave, therapy_trains
from calibration.conductor import LEAD_S, StoppedError, pain_train
from calibration.wizard.desk import QUIT, Desk, next_seed
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import stored_files
from calibration.wizard.ramps import SITES, Ramps
from calibration.wizard.ratings import SCALE, ask_rating
from calibration.wizard.screening import SCREENING, SIGNAL_CHECK, check_signal, screen

TASK = "validation"
CONDITIONS = {
    "vr+tens": "VR with TENS",
    "tens": "TENS alone",
    "vr": "VR alone",
    "control": "Control",
}
STIMULI: dict[Label, int] = {"pain": 60, "nonpain": 20}
STIMULUS_S = 0.1
PAUSE_S = (1.0, 3.0)  # before each trial, at random, so that the stimulus cannot be timed
RESPONSE_S = 5.0  # of quiet after a stimulus, for the skin to answer before the person does
_PAIN_CHECK = "Pain check"
_IN_THE_BEACH = Choice("v", "Start, and let them rate in the beach", gives_current=True)


def condition_order(place: int) -> list[str]:
    """A row of a Williams square: over four people, each condition follows each other once."""
    return [list(CONDITIONS)[(first + place) % 4] for first in (0, 1, 3, 2)]


class _Finished(NamedTuple):
    path: Path
    place: int
    profile: Profile
    ramped: object  # the painful levels that the person's profile had then


def _finished(person: Person) -> dict[str, _Finished]:
    """The recordings are the progress: only a whole one bears the task's name."""
    found = {}
    for path in person.recordings(TASK):
        record = read_record(path)
        for event in record.events:
            if event.kind == "condition" and (profile := record.header.profile):
                place, ramped = event.data.get("place", 0), event.data.get("ramped")
                found[event.data["condition"]] = _Finished(path, place, profile, ramped)
    return found


def _free_place(person: Person, simulated: bool) -> int:
    """The first that nobody in the study has taken, from 0."""
    folders = person.folder.parent.glob("sub-*")
    people = (Person(folder.name.removeprefix("sub-"), folder) for folder in folders)
    done = (each for other in people for each in _finished(other).values())
    taken = {each.place for each in done if each.profile.simulated == simulated}
    return next(place for place in count() if place not in taken)


class Validation:
    """Call it with a desk, and it returns each condition's recording, in the order given."""

    title = "Validation"

    def __init__(self, person: Person) -> None:
        self.person = person

    def __call__(self, desk: Desk) -> dict[str, Path]:
        self._desk = desk
        progress, profile = stored_files(self.person, desk.simulated)
        if any(each and each.protocol == "patient" for each in (progress, profile)):
            raise InputError(
                f"{self.person.subject} is a patient, and the validation induces pain. "
                "It is for healthy volunteers."
            )
        done = _finished(self.person)
        last = list(done.values())[-1] if done else None
        place = last.place if last else _free_place(self.person, desk.simulated)
        order = condition_order(place)
        paths = {condition: each.path for condition, each in done.items()}
        if left := [condition for condition in order if condition not in done]:
            profile = self._prepare(profile, last, [CONDITIONS[name] for name in order])
            try:
                for condition in left:
                    paths[condition] = self._give_condition(condition, place, profile)
            finally:
                desk.session.vr.scene(True)  # the scene outlives this, and a run needs its beach
        return {condition: paths[condition] for condition in order}

    def _prepare(
        self, profile: Profile | None, last: _Finished | None, names: list[str]
    ) -> Profile:
        """Today's levels, with one painful width for all the conditions of the day."""
        desk, today = self._desk, date.today()
        earlier, alike = (
            profile,
            profile if profile and profile.measured_with(desk.settings) else None,
        )
        profile = alike if alike and alike.measured_on == today else None
        ramps = () if profile and profile.pain else (SCREENING, *(p.name for p in SITES.values()))
        desk.steps = (*ramps, SIGNAL_CHECK, _PAIN_CHECK, *names)
        if not (profile and profile.pain):
            desk.screening = screen(desk)
            levels = {
                site: Ramps(desk, site, last=getattr(alike, site, None)).measure() for site in SITES
            }
            profile = Profile(
                subject=self.person.subject,
                protocol="healthy",
                measured_on=today,
                frequency_hz=desk.settings.therapy.frequency_hz,
                tibial=levels["tibial"],
                peroneal=levels["peroneal"],
                pain=levels["pain"],
                recordings=earlier.recordings if earlier else (),
                simulated=desk.simulated,
                stimulator=desk.settings.stimulator,
            )
            self._store(profile)
            last = None
        if problems := profile_problems(
            self.person.subject, profile, desk.settings, Consent(), today
        ):
            raise RefusedError(" ".join(problems))
        desk.step = SIGNAL_CHECK
        check_signal(desk)
        as_then = last and last.ramped == self._ramped()
        if last and as_then and last.profile.model_copy(update={"pain": profile.pain}) == profile:
            return last.profile
        desk.step = _PAIN_CHECK
        assert profile.pain is not None
        check = Ramps(desk, "pain")
        pain = check.check_pain(profile.pain, STIMULUS_S)
        if check.measured:  # the electrodes were moved
            self._store(profile.model_copy(update={"pain": check.measured}))
        return profile.model_copy(update={"pain": pain})

    def _ramped(self) -> object:
        return Profile.load(self.person.profile_path).model_dump()["pain"]

    def _store(self, profile: Profile) -> None:
        keep_earlier(self.person.profile_path)
        profile.save(self.person.profile_path)

    def _give_condition(self, condition: str, place: int, profile: Profile) -> Path:
        desk, session, title = self._desk, self._desk.session, CONDITIONS[condition]
        desk.step = title
        check_signal(desk, only_if_bad=True)
        session.vr.scene("vr" in condition)
        text = (
            f"{sum(STIMULI.values())} short stimuli follow. After each, ask the person for their "
            "pain, from 0 (none) to 10 (the worst imaginable). Until asked, they keep still and "
            "silent. They can take a break now."
        )
        choices = (Choice("s", "Start", True), *[_IN_THE_BEACH] * session.vr.connected, QUIT)
        key = desk.ask(Page(title, text, choices, warning=desk.warnings()))
        desk.forget_stops()
        seed = next_seed(self.person)
        rng = np.random.default_rng(seed)
        labels = [label for label, number in STIMULI.items() for _ in range(number)]
        labels = [labels[index] for index in rng.permutation(len(labels))]
        allowance = allowance_of(profile, desk.settings, pain=True)
        then = "the trial is repeated and the condition goes on"
        with desk.recording(TASK, profile) as path:
            facts = {"place": place, "seed": seed, "ramped": self._ramped()}
            session.journal.event("condition", title, condition=condition, **facts)
            desk.arm_or_ask(allowance, then)
            for number, label in enumerate(labels, 1):
                trial, share = f"Trial {number} of {len(labels)}", (number - 1) / len(labels)
                while True:
                    desk.show(Page(title, f"{trial}. Any key stops.", share=share))
                    try:
                        self._give_trial(condition, number, label, profile, rng.uniform(*PAUSE_S))
                        break
                    except StoppedError as stop:
                        session.journal.event("interrupted", f"{trial}: {stop}", trial=number)
                        desk.recover(stop, then, gives_current=True)
                        desk.arm_or_ask(allowance, then)
                if key == _IN_THE_BEACH.key:
                    rating = ask_rating(desk, "stimulus", f"{title}: {trial}", may_skip=False)
                else:
                    text = f"{trial}. How painful was that, from 0 to 10?"
                    rating = int(desk.ask(Page(title, text, SCALE, share=share, topic="rating")))
                text = f"{trial} was rated {rating}"
                session.journal.event("rating", text, trial=number, label=label, rating=rating)
                if key == _IN_THE_BEACH.key and number < len(labels):
                    # The rating disarmed, and only the operator arms.
                    choices = (Choice("n", "Next trial", gives_current=True), QUIT)
                    desk.ask(Page(title, f"{text}.", choices, share=share))
                    desk.arm_or_ask(allowance, then)
        return path

    def _give_trial(
        self, condition: str, number: int, label: Label, profile: Profile, pause_s: float
    ) -> None:
        """The stimulus comes at the height of the wave, whether or not that is seen or felt."""
        session, conductor = self._desk.session, self._desk.conductor
        conductor.wait_until(session.now_s() + pause_s, armed=True)
        conductor.require_signal()
        wave = Wave.starting(session.now_s(), session.settings.therapy)
        if "vr" in condition:
            session.show_wave(number, wave)
        if "tens" in condition:
            conductor.start(therapy_trains(profile, session.settings), wave.contact_s)
        train = pain_train(profile, session.settings, label, STIMULUS_S)
        peak_s = (wave.contact_s + wave.release_s - train.duration_s) / 2
        onset_s = conductor.deliver([train], max(peak_s, session.now_s() + LEAD_S))
        conductor.wait_until(max(onset_s + RESPONSE_S, wave.end_s), armed=True)
        if "tens" in condition:
            conductor.see_out(wave.contact_s)
        conductor.mark(label, onset_s, train.duration_s)  # only a trial that will be rated
