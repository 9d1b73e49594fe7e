"""Fields for scores. The NPSI is asked from its own form, so only its items' numbers stand here."""

from PyQt6.QtWidgets import QGridLayout, QWidget

from console.app.parts.forms import Options, field
from study import npsi

ITEMS_A_ROW = 6


def score_options(highest: int, lowest: int = 0) -> Options[int | None]:
    """None, where nothing was answered."""
    options: dict[int | None, str] = {None: "\N{EN DASH}"}
    made = Options(options | {score: str(score) for score in range(lowest, highest + 1)})
    made.setMaxVisibleItems(made.count())
    return made


class NpsiForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.items = {
            item: score_options(5, 1) if item in npsi.TEMPORAL else score_options(10)
            for item in npsi.ITEMS
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for place, (item, options) in enumerate(self.items.items()):
            title = item.upper() + ", box" * (item in npsi.TEMPORAL)
            title = f"NPSI {title}" if place == 0 else title
            grid.addLayout(field(title, options), *divmod(place, ITEMS_A_ROW))
            grid.setColumnStretch(place % ITEMS_A_ROW, 1)

    def answers(self) -> dict[str, float]:
        return {item: each.value for item, each in self.items.items() if each.value is not None}
