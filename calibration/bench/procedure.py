"""The bench check, page by page. Its trains pass the gate like any others."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from bci.errors import RefusedError
from bci.records.bench import BenchReport, Finding, bench_folder
from bci.records.people import Person
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Delivery, Pulse, Train, channel_name
from calibration.bench import measurements, stops
from calibration.bench.stops import CABLE, INTERRUPT, LEAD, PARTICIPANT, STOPS, Ending, Stop, judge
from calibration.conductor import LEAD_S, StoppedError
from calibration.wizard.desk import QUIT, Desk, UnfinishedError
from calibration.wizard.pages import Choice, Page
from devices.rig import renew_gate

AMPLITUDE_MA, WIDTH_US, TRAIN_S = 5, 200, 3.0
STEPS = RESISTORS, TIMING, TRAINS, EACH_STOP = ("Resistors", "Timing", "Known train", "Each stop")
START, SKIP = Choice("s", "Start the train", gives_current=True), Choice("k", "Skip")
SEEN = (Choice("y", "Yes"), Choice("n", "No"))


class Bench:
    """A guided procedure, for a session without sensors. It returns its report, stored.

    `ends_program` adds, as the last stop, Ctrl-C or closing the window.
    """

    title = "Bench check"

    def __init__(
        self, settings: Settings, *, ends_program: bool = False, train_s: float = TRAIN_S
    ) -> None:
        self.person = Person("BENCH", bench_folder(settings))
        self._settings, self._train_s = settings, train_s
        self._stops = (*STOPS, *[INTERRUPT] * ends_program)
        wiring = settings.stimulator
        channels = (wiring.tibial_channel, wiring.peroneal_channel, wiring.pain_channel)
        self._free_s = dict.fromkeys(channels, 0.0)  # when each has rested

    def __call__(self, desk: Desk) -> BenchReport:
        self._desk, self._session = desk, desk.session
        stimulator, name = self._settings.stimulator, desk.session.gate.connect().description
        self._report = BenchReport(
            kind=stimulator.kind, port=stimulator.port, stimulator=name, simulated=desk.simulated
        )
        desk.steps, desk.step = STEPS, RESISTORS
        self._has_scope = self._ask_for_resistors()
        desk.step = TIMING
        desk.show(Page(TIMING, "Measuring ..."))
        self._keep(Finding.of("Identity", "passed", f"{name}."))
        self._keep(measurements.round_trip(desk.session.gate.health, self._frequency_hz))
        self._keep(measurements.latency_timer(stimulator.port))
        self._keep(measurements.timer_resolution())
        with desk.recording("bench") as path:
            desk.step = TRAINS
            for channel in self._free_s:
                self._try(partial(self._known_train, channel))
            desk.step = EACH_STOP
            for stop in self._stops:
                self._try(partial(self._stop_a_train, stop))
        self._keep(finished=True, recording=path.relative_to(self.person.folder).as_posix())
        return self._report

    @property
    def _frequency_hz(self) -> float:
        return self._settings.therapy.frequency_hz

    def _ask_for_resistors(self) -> bool:
        """Whether the operator has an oscilloscope."""
        names = [channel_name(channel) for channel in self._free_s]
        text = (
            f"Put a 1 kOhm, 1 W resistor across each of {names[0]}, {names[1]} and {names[2]}.\n\n"
            "The outputs float, so watch them with a differential probe or an oscilloscope on "
            "batteries: 1 mA reads as 1 V. Touch no bare wire while a train runs."
        )
        choices = (
            Choice("o", "No person is connected, and I have an oscilloscope"),
            Choice("w", "No person is connected, and I have none"),
            QUIT,
        )
        warning = "No person may be connected to the stimulator."
        page = Page(RESISTORS, text, choices, warning=warning, topic="resistors")
        return self._desk.ask(page) == "o"

    def _try(self, check: Callable[[], Finding]) -> None:
        """A check that fails can be repeated. The report keeps its last outcome."""
        while True:
            self._keep(finding := check())
            if finding.outcome != "failed" or self._session.ending:
                return
            choices = (Choice("a", "Try again"), Choice("c", "Continue"), QUIT)
            page = Page(finding.name, "This check failed.", choices, warning=finding.text)
            if self._desk.ask(page) == "c":
                return

    def _keep(self, *new: Finding, **changes: object) -> None:
        findings = {each.name: each for each in (*self._report.findings, *new)}
        update = changes | {"findings": tuple(findings.values())}
        self._report = self._report.model_copy(update=update)
        self._report.save(self._report.path(self._settings))

    def _known_train(self, channel: int) -> Finding:
        name, train = f"Train on {channel_name(channel)}", self._train(channel, self._train_s)
        volts, width_us = train.amplitude_ma, train.widths_us[0]
        shape = (
            f"+{volts:g} V for {width_us} us, a pause, and -{volts:g} V for {width_us} us, "
            f"every {1000 / train.frequency_hz:.3g} ms for {train.duration_s:g} s"
        )
        found = partial(Finding.of, name)
        if self._desk.ask(Page(name, f"Expect {shape}.", (START, SKIP, QUIT))) == SKIP.key:
            return found("skipped", "The operator skipped it.")
        try:
            start_s = self._start(train, Page(name, "Stimulating. Any key stops."))
        except (RefusedError, StoppedError) as refusal:
            return found("failed", str(refusal))
        delivery = self._see_out(train, start_s)
        cause = "" if self._session.gate.armed else self._session.gate.cause
        self._session.stop_and_wait("the train is over")
        pulses = list(self._session.journal.pulses)
        periods_ms = 1000 * np.diff([sent_s for sent_s, _ in pulses if sent_s >= start_s])
        text = f"The stimulator confirmed {delivery.acknowledged} of {delivery.planned} pulses."
        figures = {"planned": float(delivery.planned), "acknowledged": float(delivery.acknowledged)}
        if cause or delivery.short or not len(periods_ms):
            return found("failed", f"{text} {cause or 'Close other programs.'}", **figures)
        figures["longest_period_ms"] = periods_ms.max()
        text += f" They left {periods_ms.min():.1f} to {periods_ms.max():.1f} ms apart."
        question = f"Did you see {shape}, on this channel alone, and 0 V between pulses?"
        return self._confirmed(found("passed", text, **figures), question)

    def _stop_a_train(self, stop: Stop) -> Finding:
        session, found = self._session, partial(Finding.of, stop.name)
        channel = min(self._free_s, key=self._free_s.__getitem__)
        train = self._train(channel, self._train_s if stop.act else 3 * self._train_s)
        text = f"A train runs on {channel_name(channel)} for {train.duration_s:g} s. Meanwhile:"
        warning = self._desk.warnings() if stop is PARTICIPANT else ""
        page = Page(stop.name, f"{text} {stop.text}", (START, SKIP, QUIT), warning=warning)
        if self._desk.ask(page) == SKIP.key:
            return found("skipped", "The operator skipped it.")
        try:
            start_s = self._start(train, Page(stop.name, "Get ready ..."))
        except (RefusedError, StoppedError) as refusal:
            return found("failed", str(refusal))
        finding = judge(stop, self._bring_about(stop, start_s + train.duration_s), train)
        if stop is INTERRUPT and session.ending:
            return finding
        if stop in (CABLE, LEAD):
            again = (Choice("c", "Continue"), QUIT)
            self._desk.ask(Page(stop.name, "Plug it in again.", again, topic="plug in"))
            if problems := session.problems():  # reaching the device again switches it off
                return found("failed", " ".join(problems))
        return self._confirmed(finding, "Did the pulses end at once?")

    def _bring_about(self, stop: Stop, end_s: float) -> Ending:
        session, gate, before = self._session, self._session.gate, self._session.gate.pulses
        self._wait(lambda: gate.pulses > before + 2 or not gate.armed, end_s)
        if was_running := gate.armed:
            self._desk.show(Page(stop.name, stop.text, reading="Now", topic="stop now"))
        acted_s = session.now_s()
        if stop.act and was_running:
            stop.act(session)
        self._wait(lambda: not gate.armed, end_s)
        acted_s = acted_s if stop.act else session.now_s()
        cause = "" if gate.armed else gate.cause
        if stop is not CABLE and cause:
            self._wait(lambda: not gate.powered, acted_s + 3 * stops.OFF_WITHIN_S)
        off_s = session.now_s() - acted_s
        session.stop_and_wait("the check is over")
        is_its_own = session.ending if stop is INTERRUPT else stop.cause in cause
        return Ending(cause, bool(was_running and cause and is_its_own), off_s)

    def _confirmed(self, finding: Finding, question: str) -> Finding:
        """With what the operator saw. Without an oscilloscope, there is only the device's word."""
        if finding.outcome != "passed":
            return finding
        outcome, seen = "passed", "No oscilloscope watched it."
        if self._has_scope and self._desk.ask(Page(finding.name, question, SEEN)) == "y":
            seen = "The oscilloscope agreed."
        elif self._has_scope:
            outcome, seen = "failed", "The oscilloscope showed something else."
        return finding.model_copy(update={"outcome": outcome, "text": f"{finding.text} {seen}"})

    def _train(self, channel: int, duration_s: float) -> Train:
        limits = self._settings.limits
        most = Pulse(channel, limits.amplitude_ma // 0.5 / 2, int(limits.pulse_width_us))
        pulse = Pulse(channel, AMPLITUDE_MA, WIDTH_US).within(most)
        return Train.steady(pulse, self._frequency_hz, min(duration_s, int(limits.train_s)))

    def _start(self, train: Train, page: Page) -> float:
        """Arm for this train alone, which also clears the fault that the last check caused."""
        session = self._session
        self._desk.forget_stops()
        self._desk.show(page)
        renew_gate(session)
        halts_seen = session.gate.halts
        self._desk.conductor.wait_until(self._free_s[train.channel] - LEAD_S, armed=False)
        session.arm(Allowance((train.strongest,), train.frequency_hz), halts_seen=halts_seen)
        start_s = session.now_s() + LEAD_S
        try:
            session.gate.start([train], start_s)
        except RefusedError:
            session.stop_and_wait("the train was refused")
            raise
        self._free_s[train.channel] = start_s + train.duration_s + self._settings.limits.rest_s
        return start_s

    def _see_out(self, train: Train, start_s: float) -> Delivery:
        self._wait(lambda: bool(self._session.delivery(start_s)), start_s + train.duration_s + 3)
        return self._session.delivery(start_s) or Delivery(start_s, len(train.widths_us))

    def _wait(self, condition: Callable[[], bool], until_s: float) -> None:
        """Stops are carried out meanwhile, and are for the caller to judge."""
        session = self._session
        while not condition() and session.now_s() < until_s:
            with suppress(StoppedError, UnfinishedError):
                self._desk.conductor.wait_until(0, armed=False)
            session.wait(0.005)
