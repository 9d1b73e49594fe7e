"""Devices and Signal, and where their buttons lead."""

from functools import partial

from bci.records.bench import BenchReport
from calibration.bench.procedure import Bench
from console.app import work
from console.app.pages.devices import DevicesPage
from console.app.pages.settings import SettingsPage
from console.app.pages.signal import SignalView
from console.app.pages.wizard import WizardView
from console.app.parts.jobs import Job
from console.app.parts.sidebar import open_in_browser
from console.app.parts.widgets import button, column, finding, plain_label, row
from console.app.parts.wording import for_window
from console.app.parts.working import Notice
from console.app.routes.ways import Ways
from console.live.checkup import Checkup
from console.live.lab import Lab
from devices.lsl_library import now_s


class DeviceRoutes:
    def __init__(self, lab: Lab, ways: Ways) -> None:
        self.lab, self._go, self._ways = lab, ways.go, ways

    def open_beach(self) -> None:
        Job(lambda job: open_in_browser(self.lab.beach().url))

    def devices(self) -> None:
        actions = {"Bench check": self._bench} if not self.lab.rehearsal else {}
        actions |= {"Test them": self._check, "Settings": self._settings}
        self._go("Devices", DevicesPage(self.lab, actions, self.open_beach))

    def _settings(self) -> None:
        self._go("Devices", SettingsPage(self.lab.written_settings, self.lab.change, self.devices))

    def _check(self) -> None:
        def done(found: Checkup) -> None:
            lines = [finding(ok, f"{name}: {text}") for name, (ok, text) in found.links.items()]
            problems = (plain_label(for_window(text), wrap=True) for text in found.problems)
            ways = row(button("Back", self.devices, "primary"), button("Again", self._check), None)
            head = ("caution", "Not ready yet") if found.problems else ("done", "All is ready")
            self._go("Devices", Notice(*head, "", column(*lines, gap_px=4), *problems, ways))

        self._ways.work(
            "Devices", "Testing the devices", lambda _: self.lab.check(), done, devices=True
        )

    def _bench(self) -> None:
        def done(report: BenchReport | None) -> None:
            if report is None:
                self.devices()
                return
            lines = [
                finding(f.outcome == "passed", f"{f.name}: {f.outcome}") for f in report.findings
            ]
            way = row(button("Back", self.devices, "primary"), None)
            sign = "done" if report.passed and not report.named("skipped") else "caution"
            self._go(
                "Devices", Notice(sign, bench.title, report.verdict, way, column(*lines, gap_px=4))
            )

        bench = Bench(self.lab.settings)
        task, show = (
            partial(work.guide, self.lab, bench, sensors=False),
            partial(WizardView, bench.title),
        )
        self._ways.work(
            "Devices",
            "Starting the bench check",
            task,
            done,
            show=show,
            devices=True,
            failed="The bench check has stopped",
        )

    def signal(self) -> None:
        show = partial(SignalView, settings=self.lab.settings, now_s=now_s)
        listen, done = partial(work.listen, self.lab), lambda _: None
        self._ways.work(
            "Signal", "Waiting for the EEG", listen, done, "Devices", show=show, devices=True
        )
