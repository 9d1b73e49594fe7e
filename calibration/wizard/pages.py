"""What a procedure shows, and the operator whom it is shown to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Choice(NamedTuple):
    key: str  # typed in a terminal, and the button's shortcut in a window
    text: str
    gives_current: bool = False


BACK = Choice("b", "Back")


@dataclass(frozen=True)
class Page:
    """A question if it has choices, and else a report of what is going on."""

    title: str
    text: str = ""
    choices: tuple[Choice, ...] = ()
    reading: str = ""  # the one thing to see at a glance
    warning: str = ""
    share: float | None = None  # of the work that is done
    channels: Mapping[str, str] = field(default_factory=dict)  # each with its fault, or ""
    topic: str = ""  # for programs: what is asked
    steps: tuple[str, ...] = ()
    step: str = ""

    @property
    def takes_line(self) -> bool:
        """Whether a typed answer needs Enter, as it does where 1 may be the start of 10."""
        return any(len(choice.key) > 1 for choice in self.choices)


class Operator(Protocol):
    """Called from the procedure's thread alone."""

    def show(self, page: Page) -> None:
        """Replace the page. What was pressed before it does not answer it."""

    def answer(self) -> str | None:
        """The key of the choice that was made. It waits a moment at most."""

    def stop_requested(self) -> bool:
        """Whether STOP, or any key, was pressed since the last answer."""
