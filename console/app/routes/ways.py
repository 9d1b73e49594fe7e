"""What the pages may ask of the window."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from console.app.parts.jobs import Task
from console.app.parts.view import View
from console.app.parts.working import Working
from study.home import Study


class Ways(NamedTuple):
    window: View
    go: Callable[..., None]  # to a place, with the view to show there or else its own
    ask_to_go: Callable[[str], None]
    enter: Callable[[Callable[[], Study]], None]

    def work(
        self,
        place: str,
        title: str,
        task: Task,
        done: Callable[[Any], object],
        back: str = "",
        **options: Any,
    ) -> None:
        leave = partial(self.go, back or place)
        self.go(place, Working(title, task, done=done, back=leave, **options))
