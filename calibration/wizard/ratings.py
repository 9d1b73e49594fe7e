"""Pain on the Numeric Pain Rating Scale, given in the beach or told to the operator."""

from calibration.wizard.desk import Desk
from calibration.wizard.pages import Choice, Page

SCALE = tuple(Choice(str(rating), str(rating)) for rating in range(11))
NO_ANSWER = Choice("x", "Skip")
QUESTIONS = {
    "now": "How strong is their pain right now",
    "focus": "How strong was their pain while they focused on it",
    "rest": "How strong was their pain while they rested",
    "stimulus": "How painful was that",
}


def ask_rating(
    desk: Desk, question: str, title: str = "Pain rating", *, may_skip: bool = True
) -> int | None:
    """The first answer, from either side; None if it was skipped. It switches the current off."""
    vr = desk.session.vr
    desk.session.stop("a rating is asked for")
    text = (
        f"{QUESTIONS[question]}, from 0 (none) to 10 (the worst imaginable)? They can answer in "
        "the beach, or you enter what they say." + " X skips the question." * may_skip
    )
    vr.ask(question)
    try:
        page = Page(title, text, (*SCALE, *[NO_ANSWER] * may_skip), topic="rating")
        key = desk.ask(page, elsewhere=lambda: None if vr.rating is None else str(vr.rating))
    finally:
        vr.ask("")
    desk.forget_stops()  # a key that missed the scale
    return None if key == NO_ANSWER.key else int(key)
