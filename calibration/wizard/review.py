"""The thresholds at a glance, with a test pulse and a way to make them weaker."""

from collections.abc import Callable

from bci.treatment.profile import Profile
from bci.treatment.therapy import therapy_trains
from calibration.conductor import StoppedError
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.pages import Choice, Page
from calibration.wizard.ramps import SITES, TASK, describe

REVIEW = "Test pulse"
_CHOICES = (
    Choice("c", "These are right: continue"),
    Choice("t", "Test pulse: one therapy, as in a run", gives_current=True),
    Choice("w", "Weaker"),
    Choice("r", "Stronger: do the ramps again"),
    QUIT,
)


def review(desk: Desk, profile: Profile, keep: Callable[[Profile], None]) -> bool:
    """False if new ramps are wanted. `keep` is given each weaker profile, to store it."""
    desk.step = REVIEW
    while True:
        lines = [describe(site, levels) for site in SITES if (levels := getattr(profile, site))]
        key = desk.ask(Page("Today's thresholds", "\n".join(lines), _CHOICES, topic="levels"))
        if key == "w":
            keep(profile := profile.weaker())
        elif key == "t":
            with desk.recording(TASK, profile):
                try:
                    desk.give(therapy_trains(profile, desk.settings), REVIEW, "Both nerves")
                except StoppedError as stop:
                    desk.recover(stop, "you can make the thresholds weaker")
        else:
            return key == "c"
