"""What every procedure works with: the session, the person's folder and the operator."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from bci.base.storage import move
from bci.errors import PainBciError, RefusedError
from bci.records.people import Person
from bci.records.record import Header
from bci.safety.gate import State
from bci.safety.rules import Allowance
from bci.stimulation import Train
from bci.treatment.profile import Profile
from calibration.conductor import LEAD_S, Conductor, ShortTrainError, StoppedError
from calibration.wizard.pages import Choice, Operator, Page
from devices.session import Session

QUIT = Choice("q", "End for now")
UNFINISHED = "unfinished"  # the task in a recording's name, until it is whole
MOST_TRIES = 3  # of a train that comes out short, before the operator is asked


class UnfinishedError(PainBciError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"Not finished, because {cause.rstrip('.')}. The current is off and finished steps "
            "are kept: start it again to resume."
        )


def next_seed(person: Person) -> int:
    """The same for the same person at the same point, and new for each recording."""
    return zlib.crc32(f"{person.subject} {len(person.recordings())}".encode())


class Desk:
    """Only `arm` arms, and after a stop or a fault only on the operator's word."""

    def __init__(self, session: Session, person: Person, operator: Operator) -> None:
        self.session, self.settings, self.person = session, session.settings, person
        self.simulated = session.gate.connect().simulated
        self.conductor = Conductor(session, self._watch)
        self.steps: tuple[str, ...] = ()
        self.step = ""
        self.screening: dict[str, str] = {}  # the answers, which go into each recording
        self._rested_s: dict[int, float] = {}  # by channel: when it may get its next train
        self._operator, self._fault_seen = operator, False
        self._stops_seen = session.vr.stops

    def show(self, page: Page) -> None:
        self.raise_if_ending()
        self._operator.show(replace(page, steps=self.steps, step=self.step))

    def ask(self, page: Page, elsewhere: Callable[[], str | None] = lambda: None) -> str:
        """The key of the operator's choice, or one from `elsewhere`. `QUIT` ends the procedure."""
        self.show(page)
        while (key := self._operator.answer() or elsewhere()) is None:
            self.raise_if_ending()
        self.raise_if_ending()
        if key == QUIT.key:
            raise UnfinishedError("the operator ended it")
        return key

    def arm(self, allowance: Allowance) -> None:
        """Raises `StoppedError` where that is refused."""
        halts_seen = self.session.gate.halts
        if self.session.gate.state is State.FAULTED and not self._fault_seen:
            raise StoppedError(self.session.gate.cause)
        self._fault_seen = False
        self._watch()
        try:
            self.session.arm(allowance, simulated_levels=self.simulated, halts_seen=halts_seen)
        except RefusedError as refusal:
            raise StoppedError(str(refusal)) from refusal

    def give(self, trains: Sequence[Train], title: str, reading: str) -> None:
        """Arm for these trains and nothing stronger, see them out, and disarm.

        Trains that come out short are given again, so that nothing is judged on a thinned one.
        """
        session, limits = self.session, self.settings.limits
        self.show(Page(title, "Stimulating. Any key stops.", reading=reading))
        self.arm(Allowance(tuple(train.strongest for train in trains), trains[0].frequency_hz))
        for tries_left in reversed(range(MOST_TRIES)):
            rested_s = (self._rested_s.get(train.channel, 0) for train in trains)
            start_s = max(session.now_s() + LEAD_S, *rested_s)
            for train in trains:
                # Half as much again as the duty cycle needs: a minute may cut through a train.
                rest_s = max(limits.rest_s, 1.5 * train.duration_s * (1 / limits.duty_cycle - 1))
                self._rested_s[train.channel] = start_s + train.duration_s + rest_s + 0.01
            try:
                self.conductor.deliver(trains, start_s)
                break
            except ShortTrainError as short:
                if not tries_left:
                    raise
                warning = f"{short} Tell the person to judge the next one."
                self.show(
                    Page(title, "Once more. Any key stops.", reading=reading, warning=warning)
                )
        session.stop("the ramp waits for you")

    def forget_stops(self) -> None:
        """The operator has begun something, so what the participant pressed before is past."""
        self._stops_seen = self.session.vr.stops

    def recover(
        self, stop: StoppedError, then: str, *also: Choice, gives_current: bool = False
    ) -> str:
        """Disarm, say why, and return the choice's key only if the operator chooses to go on."""
        self.session.stop(str(stop))
        gate = self.session.gate
        faulted = gate.state is State.FAULTED
        cause = (gate.cause if faulted else str(stop)).rstrip(".")
        go_on = "Clear the fault and continue" if faulted else "Continue"
        key = self.ask(
            Page(
                "Fault" if faulted else "Stopped",
                f"The current is off. See to the person first. If you continue, {then}.",
                (Choice("c", go_on, gives_current), *also, QUIT),
                warning=f"{cause[:1].upper()}{cause[1:]}.",
                topic="trouble",
            )
        )
        self._fault_seen = faulted
        self.forget_stops()
        return key

    def arm_or_ask(self, allowance: Allowance, then: str) -> None:
        while True:
            try:
                return self.arm(allowance)
            except StoppedError as stop:
                self.recover(stop, then, gives_current=True)

    @contextmanager
    def recording(self, task: str, profile: Profile | None = None) -> Iterator[Path]:
        """Record the block. Only one that ends well gets the task's name: the path yielded."""
        header = Header(
            subject=self.person.subject, task=task, settings=self.settings, profile=profile
        )
        draft, path = (self.person.new_recording_path(name) for name in (UNFINISHED, task))
        with self.session.recording(draft, header) as recorder:
            if self.screening:
                self.session.journal.event("screening", "Screened", answers=self.screening)
            yield path
        if problem := recorder.problem():
            raise UnfinishedError(problem)
        move(draft, path)

    def warnings(self) -> str:
        """For a page that leads to current: no scene and so no stop of their own, a low battery."""
        return "\n".join(self.session.warnings())

    def raise_if_ending(self) -> None:
        if self.session.ending:
            raise UnfinishedError(self.session.ending)

    def _watch(self) -> None:
        self.raise_if_ending()
        if self._operator.stop_requested():
            self.session.stop()
            raise StoppedError("the operator pressed STOP")
        if self.session.vr.stops != self._stops_seen:  # also one from between two trains
            self.session.stop(cause := self.session.vr.stop_cause)
            raise StoppedError(cause)
