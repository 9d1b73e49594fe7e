"""Works the window as a person does: by what is written on the buttons that can be seen."""

import time

from PyQt6.QtCore import QEvent, QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QLabel, QScrollArea

from calibration.wizard.ramps import SITES
from calibration.wizard.simulated import SimulatedOperator
from console.app.pages.wizard import WizardView
from console.app.shell import SMALLEST_PX

PATIENCE_S = 120
# For the beach: it is drawn in software here, so a few frames a second must do.
FEW_FRAMES = "requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 250)"
RAMPS = [site.name for site in SITES.values()]


class Nurse:
    """`clicks` leaves out ramps and ratings. `seen` is each text that was on the screen."""

    def __init__(self, window, size_px=SMALLEST_PX):
        self.window, self.clicks, self.seen = window, [], set()
        window.showNormal()
        window.resize(*size_px)
        self.pause(0.05)
        window.activateWindow()
        self.wait(window.isActiveWindow)
        self._size_px, self._stop_at = size_px, None

    def wait(self, condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            assert time.monotonic() < deadline_s, f"Waited in vain, before: {self.reads()}"
            self.pause(0.02)
        return value

    def pause(self, duration_s):
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.004)

    def visible(self, kind):
        """A sheet hides the page under it, but neither the rail nor STOP."""
        sheets, found = self.window.sheets(), self.window.findChildren(kind)
        covered = self.window.inner if sheets else None
        return [w for w in found if w.isVisible() and not (covered and covered.isAncestorOf(w))]

    def reads(self):
        return "\n".join(each.text() for each in self.visible((QLabel, QAbstractButton)))

    def sees(self, text):
        self.wait(lambda: text in self.reads())
        self.looks()

    def button(self, text):
        buttons = (each for each in self.visible(QAbstractButton) if each.isEnabled())
        return next(
            (b for b in buttons if text in (b.text().replace("&", ""), b.accessibleName())), None
        )

    def click(self, what, *, counted=True):
        self.wait(lambda: not isinstance(what, str) or self.button(what))
        self.looks()
        button = self.button(what) if isinstance(what, str) else what
        self.clicks += [button.text() or button.accessibleName()] * counted
        QTest.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(9, button.height() // 2))

    def arms(self, *, counted=True):
        """A busy machine can make the stimulator's line seem slow, and then it takes more tries."""
        self.click("Arm", counted=counted)
        self.click("Arm now", counted=counted)
        while self.wait(lambda: not self.window.sheets() or self.button("Arm now")) is not True:
            self.button("Arm now").click()

    def types(self, text):
        QTest.keyClicks(QApplication.focusWidget(), text)

    def looks(self):
        """Every page fits the screen, hides nothing to the side, and has STOP in one place."""
        QApplication.processEvents()
        window = self.window
        self.seen.update(self.reads().split("\n"))
        assert window.isActiveWindow(), "Another window took the keys, which are STOP."
        needed = window.layout().totalMinimumSize()
        assert needed.width() <= self._size_px[0] and needed.height() <= self._size_px[1], (
            self.reads()
        )
        for area in self.visible(QScrollArea):
            assert area.widget().minimumSizeHint().width() <= area.width(), self.reads()
        self._stop_at = self._stop_at or window.stop_button.geometry()
        assert window.stop_button.geometry() == self._stop_at

    def follows_the_wizard(self, until=lambda page: False):
        """Answer as the simulated person would, to the procedure's end or to a page."""
        (view,) = self.wait(lambda: self.visible(WizardView))
        session, question = view.session, view.question
        operator = SimulatedOperator(session, seed=0)

        def over():
            return self.window.session is not session

        while self.wait(lambda: over() or question.asking or until(question.page)) and not over():
            if until(page := question.page):
                return
            operator.show(page)
            exempt = page.step in RAMPS or page.topic == "rating"
            self.click(question.buttons[operator.answer()], counted=not exempt)
