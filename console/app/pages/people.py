"""Each person's state, and one button for what comes next. It shows no condition."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PyQt6.QtWidgets import QFrame, QMenu, QPushButton

from console.app.parts import theme
from console.app.parts.forms import text_line
from console.app.parts.view import View
from console.app.parts.widgets import (
    button,
    card,
    column,
    finding,
    holder,
    plain_label,
    row,
    scrolling,
    tint,
)
from console.app.parts.working import Notice
from study.steps import PersonState, Step

FIND_FROM = 7  # people; with fewer, all are in sight
Actions = Mapping[str, Callable[[], object]]


class PeoplePage(View):
    """`actions` are the study's, with the one that adds a person last. `others` are a person's."""

    def __init__(
        self,
        design: str,
        states: Sequence[PersonState],
        actions: Actions,
        begin: Callable[[str], object],
        others: Callable[[PersonState], Actions],
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self.rows = {state.subject: _row(state, begin, others(state)) for state in states}
        search = text_line("Find an ID")
        search.setFixedWidth(140)
        search.textChanged.connect(self._find)
        head = row(plain_label("People", "title"), plain_label(design, "muted"), None, gap_px=12)
        head.setContentsMargins(4, 4, 0, 0)
        if len(states) >= FIND_FROM:
            head.addWidget(search)
        for text, action in actions.items() if states else ():
            head.addWidget(button(text, action))
        page = column(head, *(finding(False, warning) for warning in warnings))
        if states:
            page.addWidget(scrolling(column(*self.rows.values(), None, gap_px=6)), stretch=1)
        else:
            add = row(button(*list(actions.items())[-1], "primary"), None)
            text = "Add the first person. You type their ID once, and the window leads from there."
            page.addWidget(Notice("people", "Nobody is in this study yet", text, add), stretch=1)
        self.setLayout(page)

    def _find(self, text: str) -> None:
        for subject, line in self.rows.items():
            line.setVisible(text.strip().casefold() in subject.casefold())


def _row(state: PersonState, begin: Callable[[str], object], others: Actions) -> QFrame:
    kind = {"patient": "Patient", "healthy": "Healthy volunteer", None: ""}[state.protocol]
    if state.simulated:
        kind = f"Simulated {kind.rpartition(' ')[2].lower()}".strip()
    name = plain_label(state.subject, "strong")
    name.setToolTip(state.subject)
    who = holder(column(name, plain_label(kind, "small"), gap_px=2))
    who.setFixedWidth(140)
    to_come = (state.visits_planned or 0) - state.visits_done
    dots = plain_label("● " * min(state.visits_done, 12) + "○ " * to_come)
    where = column(
        row(plain_label(state.summary), tint(dots, theme.GREEN), None),
        plain_label(state.advice, "small", wrap=True),
        *(finding(False, caution) for caution in state.cautions),
        gap_px=2,
    )
    line = row(who, where)
    line.setStretch(1, 1)
    if state.step not in (Step.DONE, Step.DROPPED_OUT):
        next_step = button(state.step.label, partial(begin, state.subject), "primary")
        next_step.setFixedWidth(190)
        line.addWidget(next_step)
    line.addWidget(_menu(others))
    return card(line, 16, 10)


def _menu(actions: Actions) -> QPushButton:
    more = button("More", lambda: None, "quiet")
    menu = QMenu(more)
    for text, action in actions.items():
        menu.addAction(text, action)
    more.setMenu(menu)
    return more
