"""The paper's online test: trials that are conducted beside a run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bci.errors import InputError
from bci.safety import rules
from bci.safety.gate import State
from bci.settings import Settings
from bci.signals import ProtocolName
from bci.treatment.profile import Profile
from bci.treatment.trials import (
    STIMULUS_S,
    plan_trials,
)
from calibration.conductor import TEST_TRIALS, Conductor, StoppedError, pain_train
from devices.session import Session
from devices.worker import Worker

MOST_LOST_TRIALS = 5


class _EndedError(Exception):
    """The run is over before its test."""


class _OnlineTest(Worker):
    def __init__(
        self, session: Session, protocol: ProtocolName, profile: Profile | None, seed: int
    ) -> None:
        super().__init__("online test")
        self._session, self._protocol, self._profile, self._seed = session, protocol, profile, seed
        self._conductor, self._lost = Conductor(session, self._watch), 0

    def work(self) -> None:
        session, count = self._session, TEST_TRIALS[self._protocol]
        trials = plan_trials(self._protocol, count, self._seed)
        with suppress(_EndedError):
            self._await_readiness()
            text = f"The online test begins: {count} trials"
            session.journal.event("test", text, trials=count, seed=self._seed)
            self._conductor.conduct(self._protocol, trials, self._profile, self._recover)
            session.ending = session.ending or "the online test is over"
        self.closing.set()

    def _watch(self) -> None:
        if self.closing.is_set() or self._session.ending:
            raise _EndedError

    def _recover(self, stop: StoppedError) -> None:
        self._lost += self._session.gate.armed  # the operator may stop as often as they like
        if self._lost == MOST_LOST_TRIALS:
            self._session.ending = f"the online test lost {self._lost} trials. {stop}"
        self._await_readiness()

    def _await_readiness(self) -> None:
        session, told = self._session, False
        while True:
            self._watch()
            source = session.sensors.leading
            armed = session.gate.armed or self._protocol == "patient"
            if armed and (source is None or source.fresh):
                return
            if not told and session.gate.state is not State.FAULTED:
                awaited = "the signal is back" if armed else "you arm"
                session.journal.event("test", f"The online test waits until {awaited}")
                told = True
            session.wait(session.poll_s)


def check_online_test(protocol: ProtocolName, profile: Profile | None, settings: Settings) -> None:
    """Refuse a test whose stimuli could not be given."""
    if protocol == "patient":
        return
    if profile is None:
        raise InputError("The online test needs the person's painful level. Calibrate them first.")
    for label in ("pain", "nonpain"):
        train = pain_train(profile, settings, label, STIMULUS_S)
        rules.check_limits(train, settings.limits, settings.stimulator.electrode_area_cm2)


@contextmanager
def online_test(
    session: Session, protocol: ProtocolName, profile: Profile | None, seed: int
) -> Iterator[None]:
    """Conduct the paper's online test beside a run, and end the session when it is over.

    `healthy` runs only while the gate is armed: it waits for that, and a STOP pauses it.
    """
    check_online_test(protocol, profile, session.settings)
    with _OnlineTest(session, protocol, profile, seed) as test:
        test.start()
        try:
            yield
        finally:
            session.stop(session.ending or "the run ended")  # no stimulus outlasts its conductor
