"""A person's calibration, from screening to the verdict. It resumes where it was left."""

from contextlib import suppress
from datetime import date
from typing import Any

from bci.base.storage import keep_earlier
from bci.errors import InputError
from bci.formats.read import read_recording
from bci.model import Model
from bci.records.people import Person
from bci.safety.rules import Allowance
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from bci.treatment.trials import STIMULUS_S, Trial, plan_length_s, plan_trials
from calibration.conductor import StoppedError, pain_train
from calibration.training import train
from calibration.wizard.desk import QUIT, Desk, UnfinishedError, next_seed
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import Progress, Site, progress_path, stored_files
from calibration.wizard.ramps import SITES, Ramps
from calibration.wizard.screening import SCREENING, SIGNAL_CHECK, check_signal, screen

TASK = "calibration"
RECORDINGS: dict[ProtocolName, int] = {"healthy": 2, "patient": 1}
TRIALS: dict[ProtocolName, int] = {"healthy": 36, "patient": 12}  # in each recording
TRAINING = "Training"
_BRIEFINGS = {
    "healthy": "Painful, non-painful and rest trials come in random order. Ask the person to sit "
    "still and keep their eyes open.",
    "patient": 'The screen shows "Rest" and "Focus on your pain" in turn. Ask the person to do as '
    "it says, to sit still and to keep their eyes open. No current flows.",
}
_TRIAL_NAMES = {"pain": "Painful", "nonpain": "Non-painful", "rest": "Rest"}
_AT_CHANCE = "`run --arm` refuses this model, unless you add --override-chance. That is recorded."


class Calibration:
    """Call it with a desk, and it returns the model. `protocol=None` asks."""

    title = "Calibration"

    def __init__(self, person: Person, protocol: ProtocolName | None) -> None:
        self.person, self._protocol = person, protocol

    def __call__(self, desk: Desk) -> Model:
        self._desk = desk
        self._progress = self._begin()
        protocol = self._progress.protocol
        sites: list[Site] = [site for site in SITES if site != "pain" or protocol == "healthy"]
        wanted = 0 if self._progress.thresholds_only else RECORDINGS[protocol]
        desk.steps = (
            SCREENING,
            *[SIGNAL_CHECK] * bool(wanted),
            *(SITES[site].name for site in sites),
            *(f"Recording {number + 1}" for number in range(wanted)),
            *[TRAINING] * bool(wanted),
        )
        if not self._progress.screening:
            self._save(screening=screen(desk))
        desk.screening = self._progress.screening
        if len(self._progress.recordings) < wanted:
            desk.step = SIGNAL_CHECK
            check_signal(desk)
        for site in sites:
            if site not in self._progress.levels:
                self._save(levels=self._progress.levels | {site: Ramps(desk, site).measure()})
        while (done := len(self._progress.recordings)) < wanted:
            desk.step = f"Recording {done + 1}"
            self._record()
        return self._finish(self._train() if wanted else None)

    def _save(self, **changes: Any) -> None:
        self._progress = self._progress.model_copy(update=changes)
        self._progress.save(progress_path(self.person))

    def _begin(self) -> Progress:
        earlier, profile = stored_files(self.person, self._desk.simulated)
        resumable = earlier and not earlier.finished and self._protocol in (None, earlier.protocol)
        if earlier and resumable and (resumed := self._resume(earlier)):
            return resumed
        if self.person.model_path.exists():
            protocol = Model.load(self.person.model_path).protocol
            if self._protocol in (None, protocol) and self._keeps_model(profile):
                recordings = known.recordings if (known := profile or earlier) else ()
                return self._fresh(protocol, recordings=recordings, thresholds_only=True)
        return self._fresh(self._protocol or self._ask_protocol())

    def _fresh(self, protocol: ProtocolName, **more: Any) -> Progress:
        keep_earlier(progress_path(self.person))
        return Progress(
            subject=self.person.subject,
            protocol=protocol,
            simulated=self._desk.simulated,
            day=date.today(),
            frequency_hz=self._desk.settings.therapy.frequency_hz,
            **more,
        )

    def _resume(self, earlier: Progress) -> Progress | None:
        now = {"day": date.today(), "frequency_hz": self._desk.settings.therapy.frequency_hz}
        current = all(getattr(earlier, key) == value for key, value in now.items())
        done = [SITES[site].name.lower() for site in earlier.levels]
        done += [f"recording {number + 1}" for number in range(len(earlier.recordings))]
        choices = [Choice("m", "Resume, and measure the thresholds again")]
        if current and earlier.levels:
            choices.insert(0, Choice("r", "Resume: the electrodes have not moved"))
        elif current:
            choices = [Choice("r", "Resume")]
        page = Page(
            f"The calibration of {earlier.subject} is unfinished",
            f"Protocol: {earlier.protocol}. Done: {', '.join(done) or 'no measurement yet'}.",
            (*choices, Choice("f", "Start over"), QUIT),
            warning=""
            if current
            else f"The thresholds are those of {earlier.day}, at {earlier.frequency_hz:g} Hz, and "
            "no longer hold. The recordings are kept.",
        )
        if (key := self._desk.ask(page)) == "m":
            keep_earlier(progress_path(self.person))
            return earlier.without_levels().model_copy(update=now)
        return earlier if key == "r" else None

    def _keeps_model(self, profile: Profile | None) -> bool:
        since = f"Their thresholds date from {profile.measured_on}. " if profile else ""
        page = Page(
            f"{self.person.subject} has a model already",
            f"{since}Whichever you choose, the earlier files are kept.",
            (
                Choice("f", "Calibrate afresh"),
                Choice("t", "Measure only the thresholds, and keep the model"),
                QUIT,
            ),
        )
        return self._desk.ask(page) == "t"

    def _ask_protocol(self) -> ProtocolName:
        choices = (
            Choice("h", "A healthy volunteer: pain is induced"),
            Choice("p", "A patient: they focus on their own pain"),
        )
        key = self._desk.ask(Page(f"Who is {self.person.subject}?", "", choices))
        return "healthy" if key == "h" else "patient"

    def _record(self) -> None:
        desk, protocol = self._desk, self._progress.protocol
        if healthy := protocol == "healthy":
            pain = Ramps(desk, "pain").check_pain(self._progress.levels["pain"], STIMULUS_S)
            self._save(levels=self._progress.levels | {"pain": pain})
        check_signal(desk, only_if_bad=True)
        title, seed = f"Recording {len(self._progress.recordings) + 1}", next_seed(self.person)
        trials, profile = plan_trials(protocol, TRIALS[protocol], seed), self._progress.profile()
        desk.ask(
            Page(
                title,
                f"{_BRIEFINGS[protocol]} It takes {plan_length_s(trials) / 60:.0f} minutes.",
                (Choice("s", "Start", healthy), QUIT),
                warning=desk.beach_note(),
            )
        )
        then = "the trial is repeated and the recording goes on"

        def arm() -> None:
            if healthy:
                pulse = pain_train(profile, desk.settings, "pain", STIMULUS_S).strongest
                desk.arm_or_ask(Allowance((pulse,), profile.frequency_hz), then)

        def recover(stop: StoppedError) -> None:
            desk.recover(stop, then, gives_current=healthy)
            arm()

        def show(index: int, trial: Trial) -> None:
            focus = trial.label == "pain" and not healthy
            name = "Focus on your pain" if focus else _TRIAL_NAMES[trial.label]
            text = f"Trial {index + 1} of {len(trials)}. Any key stops."
            desk.show(Page(title, text, reading=name, share=index / len(trials)))

        with desk.recording(TASK, profile) as path:
            desk.session.journal.event("plan", title, seed=seed)
            arm()
            desk.conductor.conduct(protocol, trials, profile, recover, show)
        name = path.relative_to(self.person.folder).as_posix()
        self._save(recordings=(*self._progress.recordings, name))

    def _train(self) -> Model:
        """Until the model beats chance, or the operator leaves it at that."""
        desk = self._desk
        desk.step = TRAINING
        more = Choice("r", "Record once more, and train on all")
        while True:
            try:
                model = self._fit()
            except InputError as error:
                anew = Choice("f", "Set these recordings aside, and record afresh")
                choices = (more, anew, QUIT)
                page = Page("Training failed", "", choices, warning=str(error), topic="trouble")
                if desk.ask(page) == anew.key:
                    self._save(recordings=())
            else:
                keep = Choice("k", "Keep this model")
                page = Page(
                    "No better than chance", model.verdict, (keep, more), warning=_AT_CHANCE
                )
                if model.beats_chance or desk.ask(page) == keep.key:
                    return model
            self._record()
            while len(self._progress.recordings) < RECORDINGS[self._progress.protocol]:
                self._record()

    def _fit(self) -> Model:
        desk, progress = self._desk, self._progress

        def show(share: float) -> None:
            desk.show(Page(TRAINING, "The person can relax. This takes a moment.", share=share))

        show(0)
        return train(
            [read_recording(self.person.folder / n, desk.settings) for n in progress.recordings],
            desk.settings,
            protocol=progress.protocol,
            subject=progress.subject,
            progress=show,
        )

    def _finish(self, new_model: Model | None) -> Model:
        person, desk = self.person, self._desk
        for path, stored in (
            (person.model_path, new_model),
            (person.profile_path, self._progress.profile()),
        ):
            if stored:
                keep_earlier(path)
                stored.save(path)
        self._save(finished=True)
        model = new_model or Model.load(person.model_path)
        desk.step, run = "", f"Next: pain-bci run --subject {person.subject} --arm"
        with suppress(UnfinishedError):  # all is saved, however this page is left
            desk.ask(
                Page(
                    f"{person.subject} is calibrated",
                    "\n\n".join([*model.verdict.splitlines(), run]),
                    (Choice("f", "Finish"),),
                    warning="\n".join(cautions(model, desk.simulated)),
                    topic="result",
                )
            )
        return model


def cautions(model: Model, simulated: bool) -> list[str]:
    """What to read beside the verdict."""
    rehearsal = "This was simulated: it shows that the parts work, and arms no real stimulator."
    return [*[_AT_CHANCE] * (not model.beats_chance), *model.warnings, *[rehearsal] * simulated]
