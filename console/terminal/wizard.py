"""A guided procedure in a terminal: one key for each answer, and any key to stop."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.text import Text

from bci.errors import InputError
from calibration.wizard.pages import Page
from console.output import say
from devices.session import Session

POLL_S = 0.02
_STOP_KEYS = "\x1b "


def require_terminal() -> None:
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError(
            "This needs a terminal, where a key can stop the current. Start it from one, "
            "without a pipe, or add --simulate to rehearse without input."
        )


class TerminalOperator:
    """`read` gives the keys that were pressed since its last call, and never waits."""

    def __init__(self, session: Session, read: Callable[[], str], console: Console) -> None:
        self._session, self._read, self._console = session, read, console
        self._page, self._typed, self._stopped = Page(""), "", False

    def show(self, page: Page) -> None:
        if page.choices:
            self.stop_requested()  # a key that came before the question stops, and is no answer
        earlier, self._page, self._typed = self._page, page, ""
        if page.title != earlier.title:
            place = ""
            if page.step in page.steps:
                place = f"Step {page.steps.index(page.step) + 1} of {len(page.steps)}. "
            self._print(Text(f"\n{place}{page.title}", "bold underline"))
        elif not page.choices and (page.text, page.reading) == (earlier.text, earlier.reading):
            return
        reading = f"{page.reading}. " if page.reading else ""
        if page.reading or page.text:
            self._print(Text.assemble((reading, "bold"), page.text))
        if page.warning:
            self._print(Text(f"! {page.warning}", "yellow"))
        if page.takes_line:
            self._print(Text("Type it, then Enter: "), end="")
        elif page.choices:
            self._list_choices()

    def _list_choices(self) -> None:
        """As many to a line as fit."""
        line = Text()
        for key, text, gives_current in self._page.choices:
            item = Text.assemble((f"  [{key}] ", "bold cyan"), (text, "magenta" * gives_current))
            if line and len(line) + len(item) > self._console.width:
                self._print(line)
                line = Text()
            line += item
        self._print(line)

    def answer(self) -> str | None:
        time.sleep(POLL_S)
        texts = {choice.key: choice.text for choice in self._page.choices}
        keys = self._read().lower()
        if any(key in _STOP_KEYS for key in keys):
            self._session.stop()
            return None
        if not self._page.takes_line:
            if keys not in texts:  # several at once are a paste or a slip
                return None
            self._print(Text(f"> {texts[keys]}", "dim"))
            self._stopped = False
            return keys
        for key in keys:
            if key in "\r\n" and self._typed in texts:
                self._print(Text())
                self._stopped = False
                return self._typed
            if key.isdigit() or key in texts:
                self._typed += key
                self._print(Text(key), end="")
            else:
                self._typed = ""
                self._print(Text("\nType one of the numbers, then Enter: "), end="")
        return None

    def stop_requested(self) -> bool:
        if self._read():
            self._session.stop()
            self._stopped = True
        return self._stopped

    def _print(self, text: Text, end: str = "\n") -> None:
        try:
            self._console.print(text, end=end)
        except OSError:
            self._session.ending = "the terminal was closed"


@contextmanager
def terminal_operator(session: Session) -> Iterator[TerminalOperator]:
    with _keyboard(session) as read:
        say("Answer with one key, without Enter. While current may flow, any key stops it.")
        yield TerminalOperator(session, read, Console(stderr=True))


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _keyboard(session: Session) -> Iterator[Callable[[], str]]:
        def read() -> str:
            keys = ""
            while msvcrt.kbhit():
                keys += (key := msvcrt.getwch())
                if key in "\0\xe0":  # half of an arrow or function key: `kbhit` misses the rest
                    msvcrt.getwch()
            return keys

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _keyboard(session: Session) -> Iterator[Callable[[], str]]:
        def read() -> str:
            if not select.select([terminal], [], [], 0)[0]:
                return ""
            with suppress(OSError):
                if keys := os.read(terminal, 1024):
                    return keys.decode(errors="replace")
            session.ending = "the terminal was closed"
            return ""

        terminal = sys.stdin.fileno()
        earlier = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        mode = termios.tcgetattr(terminal)
        # Ctrl-S and Ctrl-Z stop like any key. Their usual work would leave the keys unread.
        mode[tty.IFLAG] &= ~termios.IXON
        mode[tty.CC][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")
        termios.tcsetattr(terminal, termios.TCSANOW, mode)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, earlier)
