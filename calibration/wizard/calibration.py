"""A person's calibration, from screening to the verdict. It resumes where it was left."""

from contextlib import suppress
from datetime import date
from typing import Any

from bci.base.storage import keep_earlier
from bci.errors import InputError
from bci.formats.read import read_recording
from bci.model import Model
from bci.records.people import Person
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from bci.treatment.trials import STIMULUS_S
from calibration.training import train
from calibration.wizard.desk import QUIT, Desk, UnfinishedError
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import PainRatings, Progress, Site, progress_path, stored_files
from calibration.wizard.ramps import SITES, LeftOutError, RampName, Ramps
from calibration.wizard.ratings import ask_rating
from calibration.wizard.recording import Recording
from calibration.wizard.review import REVIEW, review
from calibration.wizard.screening import SCREENING, SIGNAL_CHECK, check_signal, screen

RECORDINGS: dict[ProtocolName, int] = {"healthy": 2, "patient": 1}
# In each recording. The paper's patients had 12, which hold too little rest for training.
TRIALS: dict[ProtocolName, int] = {"healthy": 36, "patient": 16}
RATINGS, TRAINING = "Pain ratings", "Training"
AT_CHANCE = "This model cannot tell pain from rest. A run with it needs your override, on record."


class Calibration:
    """Call it with a desk, and it returns the model. `protocol=None` asks.

    `thresholds_only` is a return visit: today's thresholds, for the model that the person has.
    """

    title = "Calibration"

    def __init__(
        self,
        person: Person,
        protocol: ProtocolName | None,
        thresholds_only: bool = False,
        ramp: RampName = "quick",
    ) -> None:
        self.person, self._protocol = person, protocol
        self._thresholds_only, self._ramp = thresholds_only, ramp

    def __call__(self, desk: Desk) -> Model:
        self._desk = desk
        earlier, profile = stored_files(self.person, desk.simulated)
        self._progress = self._begin(earlier, profile)
        protocol = self._progress.protocol
        sites: list[Site] = [site for site in SITES if site != "pain" or protocol == "healthy"]
        wanted = 0 if self._progress.thresholds_only else RECORDINGS[protocol]
        rated = bool(wanted) and protocol == "patient"
        desk.steps = (
            SCREENING,
            SIGNAL_CHECK,
            *(SITES[site].name for site in sites),
            REVIEW,
            *(f"Recording {number + 1}" for number in range(wanted)),
            *[RATINGS] * rated,
            *[TRAINING] * bool(wanted),
        )
        if not self._progress.screening:
            self._save(screening=screen(desk, earlier.screening if earlier else None))
        desk.screening = self._progress.screening
        if len(self._progress.recordings) < wanted or not wanted:
            desk.step = SIGNAL_CHECK
            check_signal(desk, insist=bool(wanted))
        if not wanted or self._progress.levels.keys() != set(sites):
            self._find_thresholds(sites, profile)
        while (done := len(self._progress.recordings)) < wanted:
            desk.step = f"Recording {done + 1}"
            self._record()
        if rated and not self._progress.ratings:
            desk.step = RATINGS
            focus = ask_rating(desk, "focus", "They can open their eyes. Pain during focus")
            rest = ask_rating(desk, "rest", "Pain during rest")
            self._save(ratings=PainRatings(focus=focus, rest=rest))
        return self._finish(self._train() if wanted else None)

    def _find_thresholds(self, sites: list[Site], last: Profile | None) -> None:
        def keep(weaker: Profile) -> None:
            nerves = {"tibial": weaker.tibial, "peroneal": weaker.peroneal}
            self._save(levels={**self._progress.levels, **nerves})

        if last and last.frequency_hz != self._progress.frequency_hz:
            last = None  # another pulse rate feels different
        while True:
            for site in (site for site in sites if site not in self._progress.levels):
                ramps = Ramps(self._desk, site, self._ramp, getattr(last, site, None))
                with suppress(LeftOutError):
                    found = ramps.measure(
                        optional=site == "pain" and self._progress.thresholds_only
                    )
                    self._save(levels=self._progress.levels | {site: found})
            if review(self._desk, self._progress.profile(), keep):
                return
            last, levels = self._progress.profile(), self._progress.levels
            self._save(levels={site: levels[site] for site in levels if site == "pain"})

    def _save(self, **changes: Any) -> None:
        self._progress = self._progress.model_copy(update=changes)
        self._progress.save(progress_path(self.person))

    def _begin(self, earlier: Progress | None, profile: Profile | None) -> Progress:
        person = self.person
        model = Model.load(person.model_path) if person.model_path.exists() else None
        if self._thresholds_only and not model:
            raise InputError(f"{person.subject} has no model yet. Calibrate them in full first.")
        if self._thresholds_only and model and self._protocol not in (None, model.protocol):
            raise InputError(
                f"{person.subject}'s model is for the {model.protocol} protocol. For the "
                f"{self._protocol} protocol, calibrate them in full."
            )
        resumable = earlier and not earlier.finished and self._protocol in (None, earlier.protocol)
        if earlier and self._thresholds_only and earlier.thresholds_only:
            resumable = resumable and earlier.day == date.today() and bool(earlier.levels)
        if earlier and resumable and (resumed := self._resume(earlier)):
            return resumed
        fits = model and self._protocol in (None, model.protocol)
        if model and fits and (self._thresholds_only or self._keeps_model(profile)):
            recordings = known.recordings if (known := profile or earlier) else ()
            ratings = earlier.ratings if earlier and earlier.recordings == recordings else None
            return self._fresh(
                model.protocol, recordings=recordings, ratings=ratings, thresholds_only=True
            )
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
        if protocol == "healthy":
            check = Ramps(desk, "pain", self._ramp)
            pain = check.check_pain(self._progress.levels["pain"], STIMULUS_S)
            self._save(levels=self._progress.levels | {"pain": pain})
        check_signal(desk, only_if_bad=True)
        done = self._progress.recordings
        recording = Recording(desk, f"Recording {len(done) + 1}", self._progress.profile())
        try:
            path = recording.make(TRIALS[protocol], closed_eyes=not done)
        finally:
            if recording.profile.pain:  # it may have been made weaker
                self._save(levels=self._progress.levels | {"pain": recording.profile.pain})
        self._save(recordings=(*done, path.relative_to(self.person.folder).as_posix()))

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
                page = Page("No better than chance", model.verdict, (keep, more), warning=AT_CHANCE)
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
        if not (model := new_model):
            return Model.load(person.model_path)
        desk.step = ""
        with suppress(UnfinishedError):  # all is saved, however this page is left
            desk.ask(
                Page(
                    f"{person.subject} is calibrated",
                    "\n\n".join(model.verdict.splitlines()),
                    (Choice("f", "Finish"),),
                    warning="\n".join(cautions(model, desk.simulated)),
                    topic="result",
                )
            )
        return model


def cautions(model: Model, simulated: bool) -> list[str]:
    """What to read beside the verdict."""
    rehearsal = "This was simulated: it shows that the parts work, and arms no real stimulator."
    return [*[AT_CHANCE] * (not model.beats_chance), *model.warnings, *[rehearsal] * simulated]
