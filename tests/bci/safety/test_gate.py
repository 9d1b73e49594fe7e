"""The gate, through the production driver and the twin, in simulated time."""

import contextlib
import math
import threading

import pytest
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from pydantic import ValidationError

from bci.errors import RefusedError
from bci.safety.gate import Gate, State
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.settings.limits import Limits
from bci.stimulation import Pulse, Train
from devices.simulated.stimulator import StimulatorTwin
from devices.stimulators.rehamove3.driver import RehaMove3

ANYTHING = Allowance(tuple(Pulse(channel, 150, 4000) for channel in range(3)), 500)


class Bench:
    def __init__(self, allowance=ANYTHING, area_cm2=8, **limits):
        self.now_s = 0.0
        self.twin = StimulatorTwin(lambda: self.now_s)
        settings = Settings(limits=limits, stimulator={"electrode_area_cm2": area_cm2})
        self.gate = Gate(RehaMove3(lambda: self.twin), settings, lambda: self.now_s)
        self.gate.connect()
        if allowance:
            self.arm(allowance)

    def arm(self, allowance=ANYTHING):
        self.gate.arm(allowance, self.gate.halts)

    def run(self, duration_s):
        end_s = self.now_s + duration_s
        while (due_s := self.gate.tick()) <= end_s:
            self.now_s = due_s
        self.now_s = end_s
        self.gate.tick()  # for the last answers

    def start(self, *trains):
        self.gate.start(trains, self.now_s)


def train(amplitude_ma=10, width_us=200, frequency_hz=50, duration_s=1, channel=0):
    return Train.steady(Pulse(channel, amplitude_ma, width_us), frequency_hz, duration_s)


def test_a_train_arrives_as_planned_and_balanced():
    bench = Bench()
    bench.start(train(5.5, 300))
    bench.run(0.5)
    assert bench.gate.state is State.STIMULATING
    bench.run(1)
    assert bench.gate.state is State.ARMED
    assert [p.time_s for p in bench.twin.pulses] == pytest.approx([n / 50 for n in range(50)])
    assert all(p.points == [(300, 5.5), (100, 0), (300, -5.5)] for p in bench.twin.pulses)
    assert bench.gate.dose_mc == pytest.approx(50 * 5.5 * 300e-6)


def test_nothing_flows_before_arming():
    bench = Bench(allowance=None)
    with pytest.raises(RefusedError, match="disarmed"):
        bench.start(train())
    bench.run(2)
    assert not bench.twin.pulses and not bench.twin.powered


@pytest.mark.parametrize(
    ("bench", "asked", "cause"),
    [
        ({}, train(amplitude_ma=40.5), "limits.amplitude_ma"),
        ({}, train(amplitude_ma=-5), "limits.amplitude_ma"),
        ({}, train(amplitude_ma=math.nan), "limits.amplitude_ma"),
        ({}, train(amplitude_ma=5.3), "multiple of 0.5"),
        ({}, train(width_us=501), "limits.pulse_width_us"),
        ({}, train(width_us=19), "whole microseconds"),
        ({}, train(width_us=200.5), "whole microseconds"),
        ({}, train(frequency_hz=101), "limits.frequency_hz"),
        ({}, train(duration_s=10.1), "limits.train_s"),
        ({}, train(40, 400), "limits.charge_per_phase_uc"),
        ({"area_cm2": 0.7}, train(), "limits.current_density_ma_cm2"),
        ({"amplitude_ma": 9.5}, train(), "limits.amplitude_ma"),
        ({"dose_mc": 0.1}, train(), "limits.dose_mc"),
        ({"duty_cycle": 0.02}, train(duration_s=2), "limits.duty_cycle"),
        ({}, train(channel=1), "must rest"),
        ({}, train(channel=3), "not calibrated"),
        ({"allowance": Allowance((Pulse(0, 9.5, 200), Pulse(1, 1, 20)), 50)}, train(), "person"),
        ({"allowance": Allowance((Pulse(0, 10, 199), Pulse(1, 1, 20)), 50)}, train(), "person"),
        ({"allowance": Allowance((Pulse(0, 10, 200), Pulse(1, 1, 20)), 49)}, train(), "person"),
    ],
)
def test_a_request_past_a_limit_is_refused_whole(bench, asked, cause):
    bench = Bench(**bench)
    with pytest.raises(RefusedError, match=cause):
        bench.start(train(1, 20, frequency_hz=10, channel=1), asked)
    bench.run(20)
    assert not bench.twin.pulses and bench.gate.state is State.ARMED


@pytest.mark.parametrize("name", Limits.model_fields)
def test_settings_cannot_loosen_a_ceiling(name):
    looser = {name: getattr(Limits(), name) * (0.99 if name == "rest_s" else 1.01)}
    with pytest.raises(ValidationError):
        Limits(**looser)
    smuggled = Settings().model_copy(update={"limits": Limits().model_copy(update=looser)})
    with pytest.raises(ValidationError):
        Gate(None, smuggled, float)


def test_arming_again_resets_neither_rest_nor_dose():
    bench = Bench(dose_mc=0.15)
    bench.start(train())
    bench.run(1)
    bench.gate.stop("stop")
    bench.arm()
    with pytest.raises(RefusedError, match="must rest"):
        bench.start(train(duration_s=0.1))
    bench.run(5)
    with pytest.raises(RefusedError, match="dose"):
        bench.start(train())


def test_a_fault_latches_until_armed_again():
    bench = Bench()
    bench.start(train())
    bench.run(0.1)
    bench.gate.fault("first")
    bench.gate.fault("second")
    bench.gate.stop("stop")
    bench.run(5)
    assert (bench.gate.state, bench.gate.cause) == (State.FAULTED, "first")
    assert len(bench.twin.pulses) == 6 and not bench.twin.powered
    bench.arm()
    bench.run(5)
    assert bench.gate.state is State.ARMED and len(bench.twin.pulses) == 6


@pytest.mark.parametrize(("pause_s", "state", "count"), [(0.1, "armed", 46), (0.4, "faulted", 6)])
def test_overdue_pulses_are_never_caught_up(pause_s, state, count):
    bench = Bench()
    bench.start(train())
    bench.run(0.1)
    bench.now_s += pause_s
    bench.run(2)
    assert (bench.gate.state, len(bench.twin.pulses)) == (state, count)


def test_a_silent_device_gets_one_pulse_so_that_a_stalled_line_holds_no_burst():
    bench = Bench()
    bench.twin.trouble = "silent"
    bench.start(train())
    bench.run(1)
    assert len(bench.twin.pulses) == 1


@pytest.mark.parametrize("when", ["during the checks", "while the device powers up"])
def test_a_stop_during_arming_wins(when):
    bench = Bench(allowance=None)
    halts_seen, write = bench.gate.halts, bench.twin.write
    if when == "during the checks":
        bench.gate.stop("stop")
    else:
        bench.twin.write = lambda data: (
            write(data),
            bench.twin.powered and bench.gate.stop("stop"),
        )
    with pytest.raises(RefusedError, match="called off"):
        bench.gate.arm(ANYTHING, halts_seen)
    assert not bench.gate.armed and not bench.twin.powered


def test_arming_twice_cannot_widen_the_allowance():
    bench = Bench(Allowance((Pulse(0, 1, 10),), 50))
    with pytest.raises(RefusedError, match="armed already"):
        bench.arm()


def test_weaker_takes_hold_in_mid_train_and_nothing_raises_it_again():
    bench = Bench()
    bench.start(train(), train(channel=1))
    bench.run(0.5)
    bench.gate.weaken(Allowance((Pulse(0, 8, 150),), 50))
    bench.gate.weaken(Allowance((Pulse(0, 20, 180),), 50))
    bench.twin.pulses.clear()
    bench.run(5)
    given = {(p.channel, p.amplitude_ma, p.width_us) for p in bench.twin.pulses}
    assert given == {(0, 8, 150), (1, 10, 200)}
    bench.gate.stop("stop")
    bench.arm()
    with pytest.raises(RefusedError, match="calibration"):
        bench.start(train(8, 151))
    with pytest.raises(RefusedError, match="multiple"):
        bench.gate.weaken(Allowance((Pulse(0, 7.3, 150),), 50))


def test_a_pulse_whose_answer_was_lost_counts_against_the_dose_limit_only():
    bench = Bench(dose_mc=0.101)
    bench.twin.trouble = "silent"
    bench.start(train(duration_s=0.02))
    bench.run(2)
    assert bench.gate.pulses == bench.gate.dose_mc == 0
    with pytest.raises(RefusedError, match="dose"):
        bench.start(train())


def test_a_stop_frame_that_failed_is_sent_again():
    def blocked(data):
        raise TimeoutError

    bench = Bench()
    write, bench.twin.write = bench.twin.write, blocked
    bench.gate.stop("stop")
    assert bench.gate.state is State.FAULTED and "takes no commands" in bench.gate.cause
    bench.twin.write = write
    bench.gate.stop("stop")
    assert not bench.twin.powered


def test_stop_returns_and_wins_while_the_lock_is_stuck():
    bench = Bench()
    entered, released = threading.Event(), threading.Event()
    bench.twin.on_pulse = lambda pulse: (entered.set(), released.wait(30))
    bench.start(train(), train(channel=1))
    ticking = threading.Thread(target=bench.gate.tick)
    ticking.start()
    entered.wait(30)
    bench.gate.stop("stop")
    assert ticking.is_alive()
    released.set()
    ticking.join()
    assert len(bench.twin.pulses) == 1 and not bench.twin.powered


LIMITS = {
    "amplitude_ma": 20, "pulse_width_us": 400, "frequency_hz": 20, "charge_per_phase_uc": 5,
    "current_density_ma_cm2": 0.18, "train_s": 2, "rest_s": 2, "duty_cycle": 0.09, "dose_mc": 0.25,
}  # fmt: skip
PERSON = Allowance((Pulse(0, 25, 450), Pulse(1, 12, 300)), 25)
SLOW_PERSON = Allowance(PERSON.pulses, 10)
# Amplitude, peak width, rate, length, channel. Each odd one is just past one limit alone.
GOOD = [(10, 200, 10, 2, 0), (12, 300, 10, 2, 1), (2, 400, 20, 1, 0), (20, 250, 10, 1, 0)]
ODD = [
    (20.5, 100, 10, 1, 0), (5, 401, 10, 1, 0), (5, 100, 21, 1, 0), (5, 100, 10, 2.1, 0),
    (13, 400, 5, 1, 0), (20, 200, 14, 1, 0), (7.25, 100, 10, 1, 0), (12.5, 100, 10, 1, 1),
    (5, 301, 10, 1, 1), (5, 100, 10, 1, 2),
]  # fmt: skip


def peaked(values):
    amplitude_ma, peak_us, frequency_hz, duration_s, channel = values
    widths_us = [peak_us // 2] * round(duration_s * frequency_hz)
    widths_us[1] = peak_us
    return Train(channel, amplitude_ma, frequency_hz, tuple(widths_us))


GOOD_TRAINS = st.sampled_from(GOOD).map(peaked)
TRAINS = GOOD_TRAINS | st.sampled_from(ODD).map(peaked)


class AnyCalls(RuleBasedStateMachine):
    """What the gate accepts must keep every limit, and the twin may log nothing else."""

    @initialize()
    def begin(self):
        self.bench, self.person = Bench(PERSON, **LIMITS), PERSON
        self.owed = []  # accepted pulses, each with the span in which it may come
        self.spans_s, self.ceilings = {0: [], 1: []}, []

    @rule(trains=st.lists(TRAINS, min_size=1, max_size=2), lead_s=st.sampled_from([0, 4, -1, 8]))
    def start(self, trains, lead_s):
        start_s = self.bench.now_s + lead_s
        try:
            self.bench.gate.start(trains, start_s)
        except RefusedError:
            return
        assert lead_s >= 0 and self.person
        for each in trains:
            self.judge(each, start_s)
        charges = [p.amplitude_ma * p.width_us for p in self.bench.twin.pulses]
        charges += [
            p.amplitude_ma * p.width_us for p, first_s, _ in self.owed if first_s > self.now
        ]
        assert sum(charges) / 1e6 <= 0.25 + 1e-9

    def judge(self, train, start_s):
        ma, us, hz = train.amplitude_ma, max(train.widths_us), train.frequency_hz
        assert ma <= {0: 20, 1: 12}[train.channel] and us <= {0: 400, 1: 300}[train.channel]
        assert hz <= min(20, self.person.frequency_hz) and ma * us <= 5000 and ma % 0.5 == 0
        ceilings = [each for each in self.ceilings if each.channel == train.channel]
        assert all(ma <= each.amplitude_ma and us <= each.width_us for each in ceilings)
        assert ma * math.sqrt(2e-6 * us * hz) / 8 <= 0.18
        spans_s, end_s = self.spans_s[train.channel], start_s + len(train.widths_us) / hz
        assert end_s - start_s <= 2 + 1e-9
        assert all(start_s - end >= 2 - 1e-9 for _, end in spans_s)
        spans_s.append((start_s, end_s))
        assert sum(max(0, e - max(s, end_s - 60)) for s, e in spans_s) <= 0.09 * 60 + 1e-9
        self.owed += [
            (Pulse(train.channel, ma, width_us), start_s + n / hz, start_s + (n + 0.5) / hz)
            for n, width_us in enumerate(train.widths_us)
        ]

    @property
    def now(self):
        return self.bench.now_s

    @rule(each=GOOD_TRAINS, gap_s=st.sampled_from([1.9, 2.1]), ahead=st.booleans())
    def insist(self, each, gap_s, ahead):
        for number in range(4):
            self.start([each], number * (each.duration_s + gap_s) if ahead else 0)
            self.run(0 if ahead else each.duration_s + gap_s)

    @rule(duration_s=st.sampled_from([0.01, 0.5, 5, 60]))
    def run(self, duration_s):
        before = len(self.bench.twin.pulses)
        self.bench.run(duration_s)
        for logged in list(self.bench.twin.pulses)[before:]:
            assert sum(us * ma for us, ma in logged.points) == 0
            pulse = Pulse(logged.channel, logged.amplitude_ma, logged.width_us)
            at_s = logged.time_s
            due = [o for o in self.owed if o[0] == pulse and o[1] - 1e-9 <= at_s <= o[2] + 1e-9]
            assert due, f"nobody asked for {logged}"
            self.owed.remove(due[0])
        if not self.bench.gate.armed:
            self.owed, self.person = [], None

    @rule(each=GOOD_TRAINS, pause_s=st.sampled_from([0.04, 0.08, 0.2, 3]))
    def freeze(self, each, pause_s):
        self.start([each], 0)
        self.bench.now_s += pause_s
        self.run(0)

    @rule(
        how=st.sampled_from(["stop", "fault"]), person=st.sampled_from([PERSON, SLOW_PERSON, None])
    )
    def halt(self, how, person):
        getattr(self.bench.gate, how)("told to")
        self.owed, self.person = [], None
        assert not self.bench.twin.powered
        if person:
            self.arm(person)
            self.run(0.5)

    @rule(trouble=st.sampled_from(["bad CRC", "error result", "electrode error"]), each=GOOD_TRAINS)
    def break_device(self, trouble, each):
        self.start([each], 0)
        before, self.bench.twin.trouble = len(self.bench.twin.pulses), trouble
        self.run(0.5)
        self.bench.twin.trouble = None
        self.run(0)
        sent = len(self.bench.twin.pulses) - before
        assert sent == 0 or (sent <= 2 and self.bench.gate.state is State.FAULTED)

    @rule(most=st.sampled_from([Pulse(0, 10, 200), Pulse(0, 25, 390), Pulse(1, 11, 500)]))
    def weaken(self, most):
        self.bench.gate.weaken(Allowance((most,), 50))
        self.ceilings.append(most)
        self.owed = [
            (pulse.within(most) if pulse.channel == most.channel else pulse, *span_s)
            for pulse, *span_s in self.owed
        ]

    @rule(person=st.sampled_from([PERSON, SLOW_PERSON]))
    def arm(self, person):
        with contextlib.suppress(RefusedError):
            self.bench.gate.connect()
            self.bench.arm(person)
            assert self.person is None
            self.person = person


TestAnyCalls = AnyCalls.TestCase
TestAnyCalls.settings = hypothesis_settings(max_examples=200, stateful_step_count=25)
