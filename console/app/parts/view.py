"""What the window asks of a page."""

from typing import TYPE_CHECKING

from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QWidget

from bci.safety.state import State
from console.app.parts.banner import MEANINGS
from console.app.parts.widgets import column

if TYPE_CHECKING:
    from devices.session import Session


class View(QWidget):
    """A page, or a part of one. It may hold one `inner` view, to which it passes every call."""

    def __init__(self) -> None:
        super().__init__()
        self.inner: View | None = None
        self.slot = column()  # where the inner view goes

    def put(self, view: "View") -> None:
        """Replace the inner view."""
        if earlier := self.inner:
            if QApplication.focusWidget() in earlier.findChildren(QWidget):
                self.setFocus()  # or Qt would pass it to whichever button comes next
            earlier.leave()
            earlier.hide()
            earlier.deleteLater()
        self.inner = view
        self.slot.addWidget(view, stretch=1)
        view.show()

    @property
    def session(self) -> "Session | None":
        """The session that could give current while this is shown."""
        return self.inner.session if self.inner else None

    @property
    def keys_stop(self) -> bool:
        """Whether Esc and Space are STOP, and not what they are in any other program."""
        return self.session is not None

    def state(self) -> tuple[State | None, str]:
        """For the banner."""
        return self.inner.state() if self.inner else (State.DISARMED, MEANINGS[State.DISARMED])

    def draw(self, everything: bool) -> None:
        """Called at each frame. What moves slowly is drawn only when `everything` is set."""
        if self.inner:
            self.inner.draw(everything)

    def press(self, key: QKeyEvent) -> None:
        """A key that no field or sheet has taken."""
        if self.inner:
            self.inner.press(key)

    def stop(self) -> None:
        if self.inner:
            self.inner.stop()

    def leave(self) -> None:
        """The view is shown no more. It ends its work, and does not wait for that."""
        if self.inner:
            self.inner.leave()
