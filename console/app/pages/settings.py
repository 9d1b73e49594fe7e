"""A form for every setting, made from their schema."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PyQt6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout, QStackedWidget, QWidget

from bci.settings import Settings
from bci.settings.file import SettingsError, as_typed, from_typed
from console.app.parts import theme
from console.app.parts.forms import Options, text_line
from console.app.parts.jobs import Job
from console.app.parts.view import View
from console.app.parts.widgets import button, card, column, plain_label, row, scrolling, tint
from console.app.parts.wording import explain, for_window, section_title, setting_title

Changes = dict[str, dict[str, object]]


class SettingsPage(View):
    """Save writes what was changed, or nothing: then each refused setting says why."""

    def __init__(
        self, settings: Settings, save: Callable[[Changes], object], back: Callable[[], object]
    ) -> None:
        super().__init__()
        self._save, self._back = save, back
        self._job: Job[object] | None = None
        self.fields: dict[tuple[str, str], _Field] = {}
        self._sections = [name for name, value in settings if isinstance(value, BaseModel)]
        self._forms, self._tabs = QStackedWidget(), QButtonGroup(self)
        names = column(gap_px=0)
        for index, name in enumerate(self._sections):
            self._forms.addWidget(self._form(name, getattr(settings, name)))
            tab = button(section_title(name), partial(self._forms.setCurrentIndex, index), "tab")
            tab.setCheckable(True)
            names.addWidget(tab)
            self._tabs.addButton(tab)
        self._tabs.buttons()[0].click()
        self.problem = plain_label(role="warning", wrap=True)
        head = row(plain_label("Settings", "title"), gap_px=12)
        head.addWidget(self.problem, stretch=1)
        head.addLayout(row(button("Cancel", back), button("Save", self._ask_to_save, "primary")))
        head.setContentsMargins(4, 4, 0, 0)
        tabs = card(column(scrolling(column(names, None))), 8, 8)
        tabs.setFixedWidth(190)
        page = column(head, row(tabs, card(column(self._forms))))
        page.setStretch(1, 1)
        self.setLayout(page)

    def draw(self, everything: bool) -> None:
        if not ((job := self._job) and job.outcome.done()):
            return
        self._job = None
        if (error := job.outcome.exception()) is None:
            self._back()
            return
        flaws = error.flaws if isinstance(error, SettingsError) else {}
        for place, each in self.fields.items():
            each.show_flaw(flaws.get(place, ""))
        marked = flaws and all(place in self.fields for place in flaws)
        self.problem.setText(
            "Nothing was saved. See the marked lines." if marked else explain(error)
        )
        if flaws:
            self._tabs.buttons()[self._sections.index(next(iter(flaws))[0])].click()

    def _form(self, section: str, values: BaseModel) -> QWidget:
        grid = QGridLayout()
        grid.setSpacing(10)
        grid.setColumnMinimumWidth(0, 200)
        grid.setColumnStretch(2, 1)
        for line, (name, schema) in enumerate(type(values).model_fields.items()):
            made = self.fields[section, name] = _Field(schema, getattr(values, name))
            for place, part in enumerate(
                (plain_label(setting_title(name)), made.editor, made.help)
            ):
                grid.addWidget(part, line, place)
        about = plain_label(
            for_window((values.__doc__ or "").partition("\n")[0]), "large", wrap=True
        )
        return scrolling(column(about, grid, None, gap_px=14))

    def _ask_to_save(self) -> None:
        changes: Changes = {}
        for (section, name), each in self.fields.items():
            if (value := each.read()) != each.stored:
                typed = isinstance(value, str) and not isinstance(each.editor, Options)
                changes.setdefault(section, {})[name] = (
                    from_typed(str(value), each.kind) if typed else value
                )
        self._job = self._job or Job(lambda job: self._save(changes))


class _Field:
    def __init__(self, schema: FieldInfo, value: Any) -> None:
        self.kind, self._description = schema.annotation, for_window(schema.description or "")
        self.help = plain_label(self._description, "small", wrap=True)
        self.editor: QWidget
        self.read: Callable[[], object]
        if get_origin(self.kind) is Literal:
            options = Options({each: str(each) for each in get_args(self.kind)}, value)
            self.editor, self.read = options, lambda: options.value
        elif self.kind is bool:
            box = QCheckBox()
            box.setChecked(value)
            self.editor, self.read = box, box.isChecked
        else:
            line = text_line(text=as_typed(value))
            line.setCursorPosition(0)
            self.editor, self.read = line, line.text
        self.editor.setFixedWidth(200)
        self.stored = self.read()

    def show_flaw(self, flaw: str) -> None:
        _, but, mend = flaw.partition(", but ")
        text = f"▲ {mend[0].upper()}{mend[1:]}" if but else flaw
        tint(self.help, theme.AMBER if flaw else theme.MUTED)
        self.help.setText(for_window(text) or self._description)
