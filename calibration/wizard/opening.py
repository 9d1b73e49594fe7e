"""How a calibration begins: resumed, afresh, or for the thresholds alone."""

from datetime import date
from typing import Any

from bci.base.storage import keep_earlier
from bci.errors import InputError
from bci.model import Model
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import Progress, progress_path
from calibration.wizard.ramps import SITES


class Opening:
    """Asks the operator only what the person's files and the caller leave open."""

    def __init__(self, desk: Desk, protocol: ProtocolName | None, thresholds_only: bool) -> None:
        self._desk, self.person = desk, desk.person
        self._protocol, self._thresholds_only = protocol, thresholds_only

    def begin(self, earlier: Progress | None, profile: Profile | None) -> Progress:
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
            **self._circumstances(),
            **more,
        )

    def _circumstances(self) -> dict[str, Any]:
        """What levels that are measured now hold for."""
        therapy, stimulator = self._desk.settings.therapy, self._desk.settings.stimulator
        return {"day": date.today(), "frequency_hz": therapy.frequency_hz, "stimulator": stimulator}

    def _resume(self, earlier: Progress) -> Progress | None:
        now = self._circumstances()
        changes = self._desk.settings.stimulator.changed_since(earlier.stimulator)
        current = not changes and all(
            getattr(earlier, k) == now[k] for k in ("day", "frequency_hz")
        )
        then = ", ".join([f"{earlier.day}, at {earlier.frequency_hz:g} Hz", *changes])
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
            else f"The thresholds ({then}) no longer hold. The recordings are kept.",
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
