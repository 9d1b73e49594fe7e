"""The two checks before any current: contraindications, and the signal."""

from bci.base.storage import keep_earlier
from bci.errors import RefusedError
from bci.sensing import quality
from calibration.wizard.desk import QUIT, Desk
from calibration.wizard.pages import Choice, Page
from calibration.wizard.progress import Progress, progress_path

SCREENING, SIGNAL_CHECK = "Screening", "Signal check"
# A yes to any of them bars stimulation.
CONTRAINDICATIONS = {
    "implanted device": "Does the person have a pacemaker, a defibrillator, a neurostimulator, "
    "a drug pump or any other implanted device?",
    "heart disease or epilepsy": "Do they have a heart disease or epilepsy?",
    "pregnancy": "Are they pregnant, or could they be?",
    "damage at the electrodes": "Where the electrodes go, is there broken or infected skin, "
    "an ulcer, a thrombosis or a tumour?",
    "electrodes off the leg": "Is any stimulation electrode on the head, on the front of the "
    "neck or across the chest?",
    "no consent": "Is their informed consent missing, or are they unable to tell you to stop?",
}
_CLEAN_S = quality.WINDOW_S + 0.5
_ADVISABLE = ("implanted device", "heart disease or epilepsy")


def screen(desk: Desk) -> dict[str, str]:
    """The answers, if none of them bars stimulation."""
    desk.step, answers = SCREENING, {}
    for number, (name, question) in enumerate(CONTRAINDICATIONS.items(), 1):
        choices = [Choice("n", "No"), Choice("y", "Yes, or not known")]
        if name in _ADVISABLE:
            choices.append(Choice("s", "Yes, and a specialist has approved stimulation"))
        title = f"Screening, question {number} of {len(CONTRAINDICATIONS)}"
        key = desk.ask(Page(title, question, tuple(choices), topic="screening"))
        if key == "y":
            raise RefusedError(
                f"Screening bars stimulation of {desk.person.subject}: {name}."
                f"{_withdraw_thresholds(desk)} If the answer was a slip, start again."
            )
        answers[name] = "no" if key == "n" else "approved by a specialist"
    return answers


def _withdraw_thresholds(desk: Desk) -> str:
    """So that neither `run` nor a resumed calibration goes on from an earlier screening."""
    if (path := progress_path(desk.person)).exists():
        keep_earlier(path)
        Progress.load(path).without_levels().save(path)
    if kept := keep_earlier(desk.person.profile_path):
        desk.person.profile_path.unlink()
        return f" Their thresholds are withdrawn, and kept as {kept.name}."
    return ""


def check_signal(desk: Desk, *, only_if_bad: bool = False) -> None:
    """Returns once the channels that will be decoded are good."""
    session, sensors, decoding = desk.session, desk.session.sensors, desk.settings.decoding
    if session.journal.pulses and session.now_s() - session.journal.pulses[-1][0] < _CLEAN_S:
        session.wait(_CLEAN_S)  # a train looks like mains
    decoded = [name for name in decoding.channels if name not in decoding.exclude]
    while True:
        problems, bad, links = sensors.problems(decoded), sensors.bad_channels(), sensors.links()
        notes = [f"{name} is missing: {link.text}." for name, link in links.items() if not link.ok]
        if others := {name: cause for name, cause in bad.items() if name not in decoded}:
            notes.append(f"Bad outside the main channels ({quality.describe(others)}).")
        if only_if_bad and not (problems or notes):
            return
        again = Choice("a", "Check again")
        if problems:
            text, choices = "The recording cannot start like this.", (again, QUIT)
        elif notes:
            text = f"The main channels ({', '.join(decoded)}) are good. Mend the rest if you can."
            choices = (again, Choice("c", "Continue all the same"))
        else:
            text, choices = "Every channel is good.", (Choice("c", "Continue"), again)
        there = [f"{name}: {link.text}" for name, link in links.items() if link.ok]
        page = Page(
            SIGNAL_CHECK,
            "\n".join([text, "", *there]),
            choices,
            warning="\n".join([*problems, *notes]),
            channels={name: bad.get(name, "") for name in sensors.eeg.channels}
            if sensors.eeg and sensors.eeg.fresh
            else {},
            topic="trouble" if problems else "signal",
        )
        if desk.ask(page) == "c":
            return
        only_if_bad = False
