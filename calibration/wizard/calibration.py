"""A person's calibration, from screening to the verdict. It resumes where it was left."""

from contextlib import suppress
from typing import Any

from bci.base.storage import keep_earlier
from bci.errors import InputError
from bci.formats.read import read_recording
from bci.model import Model
from bci.records.people import Person
from bci.signals import ProtocolName
from bci.treatment.profile import Profile, lower_stored_profile
from bci.treatment.trials import STIMULUS_S
from calibration.training import train
from calibration.wizard.desk import QUIT, Desk, UnfinishedError
from calibration.wizard.opening import Opening
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import PainRatings, Site, progress_path, stored_files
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
        opening = Opening(desk, self._protocol, self._thresholds_only)
        self._progress = opening.begin(earlier, profile)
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

        if last and not last.measured_with(self._desk.settings):
            last = None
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
        path = self.person.profile_path
        # Today's earlier thresholds would still arm, should this sitting be left unfinished.
        if path.exists() and Profile.load(path).measured_on == self._progress.day:
            lower_stored_profile(path, **{str(k): v for k, v in self._progress.levels.items()})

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
