"""The two checks before any current: contraindications, and the signal."""

from collections.abc import Mapping
from contextlib import suppress

from bci.base.storage import keep_earlier
from bci.errors import RefusedError
from bci.sensing import quality
from bci.sensing.montage import main_channels
from calibration.fitting.montage import montage_note
from calibration.wizard.desk import QUIT, Desk, UnfinishedError
from calibration.wizard.pages import BACK, Choice, Page
from calibration.wizard.progress import Progress, progress_path

SCREENING, SIGNAL_CHECK = "Screening", "Signal check"
# A yes to any of them bars stimulation.
CONTRAINDICATIONS = {
    "implanted device": "Does the person have a pacemaker, a defibrillator, a neurostimulator, "
    "a drug pump or any other implanted device?",
    "heart disease or epilepsy": "Does the person have a heart disease or epilepsy?",
    "pregnancy": "Is the person pregnant, or could they be?",
    "damage at the electrodes": "Is there broken or infected skin, an ulcer, a thrombosis or a "
    "tumour where the electrodes go?",
    "electrodes off the leg": "Is any stimulation electrode on the head, on the front of the "
    "neck or across the chest?",
    "no consent": "Is there any doubt that the person consents, or that they can tell you to stop?",
}
_CLEAN_S = quality.WINDOW_S + 0.5
_ADVISABLE = ("implanted device", "heart disease or epilepsy")
_NO, _YES = Choice("n", "No"), Choice("y", "Yes, or not known")
_APPROVED = Choice("s", "Yes, and a specialist has approved stimulation")


def screen(desk: Desk, last: Mapping[str, str] | None = None) -> dict[str, str]:
    """The answers, if none bars stimulation. Who said no to all `last` time gets one page."""
    desk.step, names = SCREENING, list(CONTRAINDICATIONS)
    choices: tuple[Choice, ...]
    all_no = dict.fromkeys(names, "no")
    if last == all_no:
        text = "\n".join(f"{n}. {text}" for n, text in enumerate(CONTRAINDICATIONS.values(), 1))
        choices = (Choice("n", "No to all"), Choice("g", "Go through them one by one"), QUIT)
        if desk.ask(Page("Screening: ask again today", text, choices, topic="screening")) == "n":
            return all_no
    answers: list[str] = []
    while True:
        if len(answers) == len(names):
            asked = zip(CONTRAINDICATIONS.values(), answers, strict=True)
            lines = (f"{question} {answer.capitalize()}." for question, answer in asked)
            choices = (Choice("c", "These answers are right"), BACK, QUIT)
            page = Page("Nothing bars stimulation", "\n".join(lines), choices, topic="screening")
            if desk.ask(page) != BACK.key:
                return dict(zip(names, answers, strict=True))
            answers.pop()
        name = names[len(answers)]
        choices = (_NO, _YES, *[_APPROVED] * (name in _ADVISABLE), *[BACK] * bool(answers), QUIT)
        title = f"Screening, question {len(answers) + 1} of {len(names)}"
        key = desk.ask(Page(title, CONTRAINDICATIONS[name], choices, topic="screening"))
        if key == BACK.key:
            answers.pop()
        elif key == _YES.key:
            _bar(desk, name)
        else:
            answers.append("no" if key == _NO.key else "approved by a specialist")


def _bar(desk: Desk, name: str) -> None:
    """Returns only on Back. Leaving the page in any other way lets the answer stand."""
    page = Page(
        "This bars stimulation",
        f'You answered yes to "{CONTRAINDICATIONS[name]}" If that was a slip, go back.',
        (Choice("e", "That is right: end here"), BACK),
        topic="screening",
    )
    with suppress(UnfinishedError):
        if desk.ask(page) == BACK.key:
            return
    raise RefusedError(
        f"Screening bars stimulation of {desk.person.subject}: {name}.{_withdraw_thresholds(desk)}"
    )


def _withdraw_thresholds(desk: Desk) -> str:
    """So that neither `run` nor a resumed calibration goes on from an earlier screening."""
    if (path := progress_path(desk.person)).exists():
        keep_earlier(path)
        Progress.load(path).without_levels().save(path)
    if kept := keep_earlier(desk.person.profile_path):
        desk.person.profile_path.unlink()
        return f" Their thresholds are withdrawn, and kept as {kept.name}."
    return ""


def check_signal(desk: Desk, *, only_if_bad: bool = False, insist: bool = True) -> None:
    """Returns once the channels that will be decoded are good; without `insist`, when told to."""
    session, sensors, decoding = desk.session, desk.session.sensors, desk.settings.decoding
    if session.journal.pulses and session.now_s() - session.journal.pulses[-1][0] < _CLEAN_S:
        session.wait(_CLEAN_S)  # a train looks like mains
    while True:
        decoded = main_channels(decoding, sensors.eeg.channels if sensors.eeg else ())
        problems, bad, links = sensors.problems(decoded), sensors.bad_channels(), sensors.links()
        notes = [f"{name} is missing: {link.text}." for name, link in links.items() if not link.ok]
        if others := {name: cause for name, cause in bad.items() if name not in decoded}:
            notes.append(f"Bad outside the main channels ({quality.describe(others)}).")
        if only_if_bad and not (problems or notes):
            return
        again = Choice("a", "Check again")
        if problems and not insist:
            text = "The thresholds do not need the signal, but the run will. Mend it if you can."
            choices = (again, Choice("c", "Continue all the same"))
        elif problems:
            text, choices = "The recording cannot start like this.", (again, QUIT)
        elif notes:
            text = f"The main channels ({', '.join(decoded)}) are good. Mend the rest if you can."
            choices = (again, Choice("c", "Continue all the same"))
        else:
            text, choices = "Every channel is good.", (Choice("c", "Continue"), again)
        there = [f"{name}: {link.text}" for name, link in links.items() if link.ok]
        if sensors.eeg and (lacking := montage_note(sensors.eeg.channels)):
            there.append(lacking)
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
