"""What the person is asked around a run: their pain, the NPSI, and their guess."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QButtonGroup, QPushButton

from console.app.parts.scores import NpsiForm
from console.app.parts.view import View
from console.app.parts.widgets import button, card, column, plain_label, row
from devices.vr.bridge import VrBridge
from study.logbook import GUESSES, Guess
from study.outcomes import When

Store = Callable[[int | None, dict[str, float]], object]


class RatingsView(View):
    """The beach asks too, and its answer shows here. Nothing is stored before Continue.

    After a run there is no NPSI, since it asks about a whole day; the day after there is no other.
    """

    def __init__(self, when: When, beach: VrBridge, store: Store) -> None:
        super().__init__()
        self._beach, self._asking = beach, when != "day-after"
        self.npsi, self._hint = NpsiForm(), plain_label(role="muted", wrap=True)
        self.scale = QButtonGroup(self)
        self.go_on = button("Continue", lambda: store(self.rating, self.npsi.answers()), "primary")
        title = f"Pain {when} the run" if self._asking else "The NPSI of the day after"
        page = column(plain_label(title, "title"), gap_px=10)
        if self._asking:
            beach.ask("now")
            ends = row(plain_label("No pain", "small"), None, plain_label("Worst pain", "small"))
            page.addWidget(self._hint)
            page.addLayout(column(row(*map(self._number, range(11)), gap_px=6), ends, gap_px=2))
        if when != "after":
            text = "Copy the NPSI from its form" + ", if your study uses it." * self._asking
            page.addWidget(plain_label(text.rstrip(".") + ".", "muted"))
            page.addWidget(self.npsi)
        page.addStretch()
        skip = button("No answer", lambda: store(None, self.npsi.answers()))
        page.addLayout(row(None, skip, self.go_on))
        self.setLayout(column(card(page, 24, 16)))
        self.draw(everything=True)

    @property
    def rating(self) -> int | None:
        return None if (chosen := self.scale.checkedId()) < 0 else chosen

    def draw(self, everything: bool) -> None:
        answered = self.rating is not None if self.scale.buttons() else self.npsi.answers()
        self.go_on.setEnabled(bool(answered))
        if not self._asking:
            return
        if (rating := self._beach.rating) is not None:
            self.scale.buttons()[rating].click()
            self._hint.setText(f"They answered {rating} in the beach.")
        elif self._beach.connected:
            self._hint.setText("The beach is asking them now. Or ask them, and click the number.")
        else:
            self._hint.setText("Ask how strong their pain is now, and click the number.")

    def leave(self) -> None:
        if self._asking:
            self._asking = False
            self._beach.ask("")

    def _number(self, score: int) -> QPushButton:
        made = button(str(score), self.leave)  # once it is answered, the beach asks no more
        made.setCheckable(True)
        made.setStyleSheet("font-size: 22px; padding: 12px 0;")
        self.scale.addButton(made, score)
        return made


class GuessView(View):
    def __init__(self, store: Callable[[Guess], object], skip: Callable[[], object]) -> None:
        super().__init__()
        answers = [button(text, partial(store, guess)) for guess, text in GUESSES.items()]
        for answer in answers:
            answer.setStyleSheet("font-size: 15px; padding: 10px 16px; text-align: left;")
        page = column(
            plain_label("Ask: what do you think you got today?", "title"),
            plain_label("Read out the answers, and give no hint. It tests the blinding.", "muted"),
            *answers,
            None,
            row(None, button("No answer", skip)),
            gap_px=10,
        )
        self.setLayout(column(card(page, 24, 16)))
