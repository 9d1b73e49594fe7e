"""The live loop on a thread of its own, with the operator's controls."""

from collections.abc import Callable
from datetime import date
from itertools import compress

from bci.errors import RefusedError
from bci.live.course import describe_levels
from bci.live.judge import Quality, SignalJudge
from bci.loop import Loop
from bci.ports import Ports
from bci.records.account import Account, Therapy
from bci.records.record import ONLINE_TEST, Header
from bci.safety import arming
from bci.safety.arming import Consent
from bci.treatment.profile import Profile
from bci.treatment.therapy import Wave
from devices.inputs.sensors import Sensors
from devices.recorder import Recorder
from devices.session import Session
from devices.worker import Worker

HUNG_S = 5.0


def person_problems(header: Header, consent: Consent) -> list[str]:
    """What the model and the thresholds put in the way of arming."""
    subject, model = header.subject, header.model
    problems = arming.model_problems(subject, model, consent) if model else []
    return problems + arming.profile_problems(
        subject, header.profile, header.settings, consent, date.today()
    )


def signal_problems(header: Header, sensors: Sensors, judge: SignalJudge) -> list[str]:
    """The judgement of the signal, units that cannot be right, and a sensor never heard."""
    problems = sensors.problems((), sc=not header.model or bool(header.model.sc))
    model, skin = header.model, sensors.sc
    if model and model.eeg and model.sc and skin and not skin.ring.count:
        problems.append(
            f"The model needs skin conductance too: {skin.problem().rstrip('.')}. "
            'To run on the EEG alone, set sc.source = "none".'
        )
    return [each for each in dict.fromkeys([*problems, judge.judge().problem]) if each]


class LiveRun(Loop, Worker):
    """A front end only reads it, and calls `arm`, `weaker` and `session.stop`, from any thread."""

    def __init__(self, session: Session, recorder: Recorder, header: Header) -> None:
        Worker.__init__(self, "engine")
        ports = Ports(
            session.sensors, session.gate, session, session.journal, session.now_s, session.links
        )
        Loop.__init__(self, header, ports, recorder.start_s, recorder.first)
        self.session, self.path = session, recorder.path
        self.on_weaker: Callable[[Profile], None] = lambda profile: None
        self._turned_s = session.now_s()
        session.watchdog = self._hung
        self.start()

    @property
    def waves(self) -> list[Wave]:
        return self.course.waves

    @property
    def therapies(self) -> list[Therapy]:
        return self.course.therapies

    @property
    def profile(self) -> Profile | None:
        """The levels in force."""
        return self.course.profile

    @property
    def quality(self) -> Quality:
        return self.watch.quality

    @property
    def bad_channels(self) -> dict[str, str]:
        return self.watch.quality.bad

    @property
    def account(self) -> Account:
        return Account(self.therapies, self.watch.unable_s, self.watch.last_unable)

    @property
    def left_s(self) -> float | None:
        """Until the run ends by itself, if it does."""
        left_s = self.session.end_s - self.session.now_s()
        if self.header.visit_s is not None:
            left_s = min(left_s, self.header.visit_s - self.elapsed_s)
        return max(left_s, 0.0) if left_s < float("inf") else None

    @property
    def alarm(self) -> str:
        """Why the loop is not doing its job now, or "". It gives no blinded condition away."""
        if unable := self.watch.unable:
            return f"No therapy is possible. {unable}"
        return "" if self.header.blinded else self.course.trouble

    def problems(self, consent: Consent) -> list[str]:
        """All that stands in the way of arming now."""
        simulated = bool(self.profile and self.profile.simulated)
        return [
            *person_problems(self.header.model_copy(update={"profile": self.profile}), consent),
            *self.session.problems(simulated_levels=simulated),
            *signal_problems(self.header, self.session.sensors, self.judge),
        ]

    def warnings(self) -> list[str]:
        """What the operator should know before arming, though it does not bar that."""
        return [*self.session.warnings(), *self.quality.warnings()]

    def arm(self, consent: Consent | None = None) -> None:
        halts_seen, consent = self.session.gate.halts, consent or Consent()
        if problems := self.problems(consent):
            raise RefusedError("\n- ".join(["Not armed:", *problems]))
        profile, settings, journal = self.profile, self.header.settings, self.session.journal
        assert profile is not None
        if any(consent):
            acts = compress(("confirmed the thresholds", "accepted a model at chance"), consent)
            journal.event("consent", f"The operator {' and '.join(acts)}", **consent._asdict())
        for warning in self.warnings():
            journal.event("warning", f"Warning: {warning}")
        allowance = arming.allowance_of(profile, settings, pain=self.header.task == ONLINE_TEST)
        self.session.arm(allowance, simulated_levels=profile.simulated, halts_seen=halts_seen)

    def weaker(self) -> str:
        """Lower the therapy from the next pulse on, and say to what. Stronger needs a new ramp."""
        self.on_weaker(profile := self.course.weaker())
        return describe_levels(profile)

    def work(self) -> None:
        leading = self.session.sensors.leading
        assert leading is not None
        leading.arrived.wait(0.05)
        leading.arrived.clear()
        self.turn()
        self._turned_s = self.session.now_s()
        if self.over:
            self.session.ending = self.session.ending or "the time is up"

    def close(self) -> None:
        self.session.stop_and_wait(self.session.ending or "the run ended")
        Worker.close(self)
        self.finish()

    def _hung(self) -> str:
        hung = self.session.now_s() - self._turned_s > HUNG_S
        return "The decoder has stopped working. End this run, and start a new one." if hung else ""
