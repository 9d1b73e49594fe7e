"""The live loop: samples go into the engine, and a decision comes out as a wave with its trains."""

from collections.abc import Mapping

from bci.engine import Step
from bci.errors import RefusedError
from bci.live.course import Course
from bci.live.judge import SignalJudge
from bci.live.watch import Watch
from bci.ports import LATE_S, STALE_S, Ports
from bci.records.record import DECISIONS, Header, decision_values


class Loop:
    """Plain, synchronous code: whoever holds it calls `turn` as samples arrive.

    `first` is the place in the "EEG" and "EDA" ring buffers at which the record begins.
    """

    def __init__(
        self, header: Header, ports: Ports, start_s: float, first: Mapping[str, int]
    ) -> None:
        self.header, self.start_s, self._ports = header, start_s, ports
        self._first, self._fed = first, {"EEG": 0, "EDA": 0}
        self._engine = header.engine(start_s, ports.sources.eeg, ports.sources.sc)
        self.judge = SignalJudge(header, ports.sources)
        self.course = Course(header, ports)
        self.watch = Watch(ports, self.judge, self.course)
        self.steps: list[Step] = []  # `triggered` only where a wave did start
        self.elapsed_s = 0.0  # on the visit's clock
        self.late_decisions = self.withheld_therapies = 0

    @property
    def over(self) -> bool:
        """Whether the visit has had its time."""
        return self.header.visit_s is not None and self.elapsed_s >= self.header.visit_s

    def turn(self) -> None:
        engine, ports = self._engine, self._ports
        leading = ports.sources.eeg or ports.sources.sc
        assert leading is not None
        stalled_s = ports.clock() - STALE_S - 2 / leading.rate_hz  # steps go on without samples
        self._feed()
        # A visit's clock, and with it the waves, stand still while the gate is not armed.
        engine.paused = self.header.visit_s is not None and (self.over or not ports.gate.armed)
        steps = engine.advance(max(engine.complete_s, stalled_s))
        for step in steps:
            self._decide(step)
        self.course.settle()
        if steps:
            self.watch.look(engine.channel_changes)

    def finish(self) -> None:
        """Close the accounts, once the current is off."""
        self.course.settle(finally_=True)
        self.watch.finish()

    def _feed(self) -> None:
        sources, engine = self._ports.sources, self._engine
        for kind, source, push in (
            ("EEG", sources.eeg, engine.push_eeg),
            ("EDA", sources.sc, engine.push_sc),
        ):
            if source and source.ring.count > (position := self._first[kind] + self._fed[kind]):
                times_s, samples = source.ring.since(position)
                push(times_s, samples)
                self._fed[kind] += len(times_s)

    def _decide(self, step: Step) -> None:
        record, paused = self._ports.record, self._engine.paused
        delay_s = self._ports.clock() - step.time_s
        self.late_decisions += delay_s > LATE_S and step.p_fused is not None
        self.judge.hear(step, delay_s, self._engine.lost_channels)
        acted = False
        if step.triggered:
            try:
                self._treat(step, delay_s)
                acted = True
            except RefusedError as refusal:
                self.withheld_therapies += 1
                record.event("withheld", f"Therapy withheld. {refusal}")
        self.steps.append(step._replace(triggered=acted))
        self.elapsed_s += 0 if paused else self._engine.step_s
        row = (*decision_values(step), acted, delay_s, *self._fed.values(), paused)
        record.row(DECISIONS, step.time_s, row)

    def _treat(self, step: Step, delay_s: float) -> None:
        if delay_s > LATE_S:
            raise RefusedError(f"The decision came {delay_s:.1f} s late.")
        if problem := self.judge.judge().problem:
            raise RefusedError(problem)
        decoded = self.header.schedule_s is None
        if decoded and self.header.decoded_channels and step.p_eeg is None:
            raise RefusedError(f"Only the skin spoke: the EEG gave no value ({step.eeg_note}).")
        self.course.give(step.time_s)
