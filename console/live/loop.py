"""The live loop: ring buffers in, the engine, then a wave and its trains out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import compress
from pathlib import Path

from bci.engine import Step
from bci.errors import RefusedError
from bci.records import record
from bci.records.record import ONLINE_TEST, Header
from bci.records.verify import decision_values, engine_for
from bci.safety import arming
from bci.safety.arming import Consent
from bci.safety.gate import State
from bci.sensing import quality
from bci.stimulation import Stimulator
from bci.treatment.therapy import Wave, therapy_trains
from console.live.interrupts import ending_on_signals
from devices.inputs.sensors import Sensors
from devices.inputs.source import LATE_S, STALE_S
from devices.lsl_library import now_s
from devices.recorder import Recorder
from devices.session import Session
from devices.worker import Worker

BLIND_STEPS = 8  # so many steps in a row without an EEG value are worth telling


def person_problems(header: Header, consent: Consent) -> list[str]:
    """What the model and the thresholds put in the way of arming."""
    subject, model = header.subject, header.model
    problems = arming.model_problems(subject, model, consent) if model else []
    return problems + arming.profile_problems(
        subject, header.profile, header.settings, consent, date.today()
    )


def wanted_sensors(header: Header) -> dict[str, bool]:
    """What the model decodes. OSC is recorded in any case, since listening costs nothing."""
    if (model := header.model) is None:
        return {}
    return {"eeg": bool(model.eeg), "sc": bool(model.sc) or header.settings.sc.source == "osc"}


def signal_problems(header: Header, sensors: Sensors) -> list[str]:
    return sensors.problems(decoded_channels(header), sc=not header.model or bool(header.model.sc))


def decoded_channels(header: Header) -> tuple[str, ...]:
    if header.model is None:
        return header.settings.decoding.channels
    return header.model.eeg.channels if header.model.eeg else ()


class LiveRun(Worker):
    """Decodes on its own thread. A window only reads it, and calls `arm` and `session.stop`."""

    def __init__(self, session: Session, recorder: Recorder, header: Header) -> None:
        super().__init__("engine")
        self.session, self.header, self.path = session, header, recorder.path
        self.start_s = recorder.start_s
        self.steps: list[Step] = []  # `triggered` only where a wave did start
        self.waves: list[Wave] = []
        self.late_decisions = self.withheld_therapies = self._blind_steps = 0
        self.bad_channels: dict[str, str] = {}
        self._links_ok: dict[str, bool] = {}
        self._sensors, self._journal = session.sensors, session.journal
        self._first, self._fed = recorder.first, {"EEG": 0, "EDA": 0}
        self._engine = engine_for(header, self.start_s, self._sensors.eeg, self._sensors.sc)
        self._trains = therapy_trains(header.profile, header.settings) if header.profile else []
        self.start()

    def problems(self, consent: Consent) -> list[str]:
        """All that stands in the way of arming now."""
        simulated = bool(self.header.profile and self.header.profile.simulated)
        return [
            *person_problems(self.header, consent),
            *self.session.problems(simulated_levels=simulated),
            *signal_problems(self.header, self._sensors),
        ]

    def arm(self, consent: Consent) -> None:
        halts_seen = self.session.gate.halts
        if problems := self.problems(consent):
            raise RefusedError("\n- ".join(["Not armed:", *problems]))
        profile, settings = self.header.profile, self.header.settings
        assert profile is not None
        if any(consent):
            acts = compress(("confirmed the thresholds", "accepted a model at chance"), consent)
            text = f"The operator {' and '.join(acts)}"
            self._journal.event("consent", text, **consent._asdict())
        allowance = arming.allowance_of(profile, settings, pain=self.header.task == ONLINE_TEST)
        self.session.arm(allowance, simulated_levels=profile.simulated, halts_seen=halts_seen)

    def work(self) -> None:
        leading = self._sensors.leading
        assert leading is not None
        leading.arrived.wait(0.05)
        leading.arrived.clear()
        stalled_s = now_s() - STALE_S - 2 / leading.rate_hz  # steps go on when samples do not
        self._feed()
        steps = self._engine.advance(max(self._engine.complete_s, stalled_s))
        for step in steps:
            self._decide(step)
        if steps:
            self._watch_signals()

    def _feed(self) -> None:
        sensors, engine = self._sensors, self._engine
        for kind, source, push in (
            ("EEG", sensors.eeg, engine.push_eeg),
            ("EDA", sensors.sc, engine.push_sc),
        ):
            if source and source.ring.count > (position := self._first[kind] + self._fed[kind]):
                times_s, samples = source.ring.since(position)
                push(times_s, samples)
                self._fed[kind] += len(times_s)

    def _decide(self, step: Step) -> None:
        delay_s = now_s() - step.time_s
        late = delay_s > LATE_S
        self.late_decisions += late and step.p_fused is not None
        acted = False
        if step.triggered:
            try:
                if late:
                    raise RefusedError(f"The decision came {delay_s:.1f} s late.")
                self._treat(step)
                acted = True
            except RefusedError as refusal:
                self.withheld_therapies += 1
                self._journal.event("withheld", f"Therapy withheld. {refusal}")
        self.steps.append(step._replace(triggered=acted))
        self._blind_steps = 0 if step.eeg_note in ("", "therapy") else self._blind_steps + 1
        if self._blind_steps == BLIND_STEPS:
            self._journal.event("blind", f"The EEG gives no value: {step.eeg_note}")
        row = (*decision_values(step), acted, delay_s, *self._fed.values())
        self._journal.row(record.DECISIONS, step.time_s, row)

    def _treat(self, step: Step) -> None:
        """Disarmed, a wave comes without current; armed, with its trains or not at all."""
        gate = self.session.gate
        if gate.state is State.FAULTED:
            raise RefusedError("A fault is latched.")
        if problem := self._sensors.problem(decoded_channels(self.header)):
            raise RefusedError(problem)
        wave, armed = Wave.starting(step.time_s, self.header.settings.therapy), gate.armed
        if armed and self.header.condition != "sham":
            gate.start(self._trains, wave.contact_s)
        self.waves.append(wave)
        number = len(self.waves)
        self.session.show_wave(number, wave)
        if armed and not gate.armed:  # a stop came in between
            self.session.vr.cancel()
        text = f"Therapy {number}" + ("" if armed else ", without current: not armed")
        self._journal.event("therapy", text, number=number, armed=armed, **vars(wave))

    def _watch_signals(self) -> None:
        """Put each change of a link or of the signal's quality into the record."""
        for name, link in self.session.links().items():
            if link.ok != self._links_ok.get(name, name in ("EEG", "Skin conductance")):
                self._links_ok[name] = link.ok
                text = f"{name} {'found' if link.ok else 'missing'}: {link.text}"
                self._journal.event("link", text, device=name, ok=link.ok)
        if self.waves and 0 < now_s() - self.waves[-1].contact_s < self._contaminated_s():
            return  # a train looks like mains, and in a blinded run would give itself away
        if (bad := self._sensors.bad_channels()) != self.bad_channels:
            self.bad_channels = bad
            text = f"Bad EEG ({quality.describe(bad)})" if bad else "All EEG channels are good"
            self._journal.event("quality", text, bad=bad)

    def _contaminated_s(self) -> float:
        return self.header.settings.therapy.contact_s + quality.WINDOW_S + 0.1


@contextmanager
def open_run(header: Header, path: Path, stimulator: Stimulator | None = None) -> Iterator[LiveRun]:
    """A disarmed run that decodes and records for the length of the block.

    Meanwhile Ctrl-C and SIGTERM end the current and set `run.session.ending`.
    """
    options = wanted_sensors(header) | {"outside_markers": header.task != ONLINE_TEST}
    with (
        Session(header.settings, stimulator=stimulator, **options) as session,
        ending_on_signals(session),
    ):
        sensors = session.sensors
        engine_for(header, 0, sensors.eeg, sensors.sc)  # refuses and compiles before recording
        with session.recording(path, header) as recorder, LiveRun(session, recorder, header) as run:
            try:
                yield run
            finally:
                session.stop(session.ending or "the run ended")
