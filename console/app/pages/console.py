"""The console's layout, which a live run and a replay share."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QSizePolicy, QWidget

from console.app.parts import theme
from console.app.parts.sidebar import EventPanel
from console.app.parts.view import View
from console.app.parts.widgets import Panel, column, holder, plain_label, row
from console.app.plots.eeg import EegPanel
from console.app.plots.timeline import Strip, Timeline


class Console(View):
    """A subclass says what `stop` and `draw` do, and adds its controls."""

    def __init__(
        self, title: str, start_s: float, eeg: EegPanel | None, strips: Sequence[Strip]
    ) -> None:
        super().__init__()
        self.eeg, self.timeline, self.log = eeg, Timeline(strips), EventPanel(start_s)
        self.about, self.clock = Panel(title), plain_label()
        self.about.top.addWidget(self.clock)
        self.note = plain_label(role="small", wrap=True)
        self.about.body.addWidget(self.note)
        self.alarm = plain_label(wrap=True)
        self.alarm.setStyleSheet(
            f"color: {theme.AMBER}; border: 1px solid {theme.AMBER}; border-radius: 8px;"
            "padding: 5px 10px;"
        )
        self.alarm.hide()

        plots = row()
        for plot in filter(None, (eeg, self.timeline if strips else None)):
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            plots.addWidget(plot, stretch=1)
        left = column(self.alarm)
        left.addLayout(plots, stretch=1)
        self.side = column(self.about)
        self.side.addWidget(self.log, stretch=1)
        side = holder(self.side)
        side.setFixedWidth(250)
        self.page = column(row(left, side))
        self.setLayout(self.page)

    def add_card(self, card: QWidget) -> None:
        self.side.insertWidget(self.side.indexOf(self.log), card)
