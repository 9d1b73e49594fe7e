"""The report of a bench check: what one stimulator did on one computer, into resistors."""

import platform
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import Field

from bci import __version__
from bci.base.storage import Frozen, Stored
from bci.errors import InputError
from bci.settings import Settings

Outcome = Literal["passed", "failed", "noted", "skipped"]


class Finding(Frozen):
    """The result of one check. `text` is for people, and `figures` for programs."""

    name: str
    outcome: Outcome
    text: str
    figures: dict[str, float] = Field(default_factory=dict)

    @classmethod
    def of(cls, name: str, outcome: Outcome, text: str, **figures: float) -> Self:
        return cls(name=name, outcome=outcome, text=text, figures=figures)


class BenchReport(Stored):
    FORMAT = "pain-bci bench report"

    kind: str
    port: str
    stimulator: str  # as the device names itself
    simulated: bool
    computer: str = Field(default_factory=platform.node)
    system: str = Field(default_factory=platform.platform)
    program_version: str = __version__
    started_at: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    findings: tuple[Finding, ...] = ()
    finished: bool = False
    recording: str = ""  # with each frame and pulse, relative to the report's folder

    def named(self, outcome: Outcome) -> list[str]:
        return [finding.name for finding in self.findings if finding.outcome == outcome]

    @property
    def passed(self) -> bool:
        return self.finished and not self.named("failed")

    @property
    def verdict(self) -> str:
        if failed := self.named("failed"):
            return f"Failed: {', '.join(failed)}. Connect no person until that is mended."
        if not self.finished:
            return "Not finished. Do the bench check again before the first person."
        skipped = ", ".join(self.named("skipped"))
        passed = "Passed on a simulated stimulator" if self.simulated else "Passed"
        return f"{passed}, but not tried: {skipped}." if skipped else f"{passed}."

    def path(self, settings: Settings) -> Path:
        return bench_folder(settings) / f"bench-{self.started_at:%Y%m%d-%H%M%S}.json"


def bench_folder(settings: Settings) -> Path:
    return Path(settings.study.folder) / "bench"


def latest_report(settings: Settings) -> tuple[str, BenchReport] | None:
    """The newest for this kind of stimulator, port and computer, with its place in the study."""
    rig = (settings.stimulator.kind, settings.stimulator.port, platform.node())
    for path in sorted(bench_folder(settings).glob("bench-*.json"), reverse=True):
        with suppress(InputError):  # a damaged report vouches for nothing
            report = BenchReport.load(path)
            if (report.kind, report.port, report.computer) == rig:
                return path.relative_to(settings.study.folder).as_posix(), report
    return None


def bench_warnings(settings: Settings) -> list[str]:
    """For the operator of a real stimulator, before arming."""
    if (latest := latest_report(settings)) is None:
        return ["This stimulator has had no bench check on this computer and port."]
    return [] if latest[1].passed else [f"The last bench check says: {latest[1].verdict}"]
