"""The gate, through the production driver and the twin, in simulated time."""

import contextlib
import math
import threading
from itertools import accumulate, groupby, pairwise

import pytest
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from pydantic import ValidationError

from bci.errors import RefusedError
from bci.safety.gate import Gate, State
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.settings.limits import Limits
from bci.stimulation import Pulse, Train
from devices.rehamove3.driver import RehaMove3
from devices.simulated.stimulator import StimulatorTwin

ANYTHING = Allowance(tuple(Pulse(channel, 150, 4000) for channel in range(3)), 500)


class Bench:
    def __init__(self, allowance=ANYTHING, area_cm2=8, **limits):
        self.now_s = 0.0
        self.twin = StimulatorTwin(lambda: self.now_s)
        settings = Settings(limits=limits, stimulator={"electrode_area_cm2": area_cm2})
        self.gate = Gate(RehaMove3(lambda: self.twin), settings, lambda: self.now_s)
        self.gate.connect()
        if allowance:
            self.gate.arm(allowance)

    def run(self, duration_s):
        end_s = self.now_s + duration_s
        while (due_s := self.gate.tick()) <= end_s:
            self.now_s = due_s
        self.now_s = end_s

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
        ({}, train(width_us=9), "whole microseconds"),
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
        ({"allowance": Allowance((Pulse(0, 9.5, 200), Pulse(1, 1, 10)), 50)}, train(), "person"),
        ({"allowance": Allowance((Pulse(0, 10, 199), Pulse(1, 1, 10)), 50)}, train(), "person"),
        ({"allowance": Allowance((Pulse(0, 10, 200), Pulse(1, 1, 10)), 49)}, train(), "person"),
    ],
)
def test_a_request_past_a_limit_is_refused_whole(bench, asked, cause):
    bench = Bench(**bench)
    with pytest.raises(RefusedError, match=cause):
        bench.start(train(1, 10, frequency_hz=10, channel=1), asked)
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
    bench.gate.arm(ANYTHING)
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
    bench.gate.arm(ANYTHING)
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


def test_a_silent_device_gets_no_more_than_its_queue():
    bench = Bench()
    bench.twin.trouble = "silent"
    bench.start(train())
    bench.run(1)
    assert len(bench.twin.pulses) in (9, 10)  # a keep-alive may hold a place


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
    "current_density_ma_cm2": 0.2, "train_s": 4, "rest_s": 2, "duty_cycle": 0.12, "dose_mc": 0.6,
}  # fmt: skip
PERSON = Allowance((Pulse(0, 25, 350), Pulse(1, 12, 450)), 25)
SLACK_S = 0.06  # half of the longest period below
TRAINS = st.builds(
    train,
    st.sampled_from([5, 12, 12, 10, 20, 12.5, 20.5, 7.25]),
    st.sampled_from([100, 200, 240, 350, 400, 351, 401]),
    st.sampled_from([10, 20, 20, 21]),
    st.sampled_from([4, 3, 1, 4.2]),
    st.sampled_from([0, 1, 0, 2]),
)


class AnyCalls(RuleBasedStateMachine):
    """Judged on the twin's log alone, with arithmetic of its own."""

    @initialize()
    def begin(self):
        self.bench, self.allowed_count = Bench(PERSON, **LIMITS), math.inf

    @rule(trains=st.lists(TRAINS, min_size=1, max_size=2), lead_s=st.sampled_from([0, 1, -1, 7]))
    def start(self, trains, lead_s):
        with contextlib.suppress(RefusedError):
            self.bench.gate.start(trains, self.bench.now_s + lead_s)

    @rule(each=TRAINS, gap_s=st.sampled_from([0.5, 2.1]))
    def insist(self, each, gap_s):
        for _ in range(4):
            self.start([each], 0)
            self.bench.run(each.duration_s + gap_s)

    @rule(duration_s=st.sampled_from([0.01, 1, 5, 60]))
    def run(self, duration_s):
        self.bench.run(duration_s)

    @rule(pause_s=st.sampled_from([0.02, 0.2, 3]))
    def freeze(self, pause_s):
        self.bench.now_s += pause_s

    @rule(how=st.sampled_from(["stop", "fault"]))
    def halt(self, how):
        getattr(self.bench.gate, how)("told to")
        self.allowed_count = len(self.bench.twin.pulses)
        assert not self.bench.twin.powered

    @rule(trouble=st.sampled_from(["bad CRC", "error result", "electrode error"]))
    def break_device(self, trouble):
        before, self.bench.twin.trouble = len(self.bench.twin.pulses), trouble
        self.bench.run(1)
        self.bench.twin.trouble = None
        self.bench.gate.tick()
        if len(self.bench.twin.pulses) > before + 2:
            assert not self.bench.gate.armed and len(self.bench.twin.pulses) <= before + 4

    @rule()
    def arm(self):
        with contextlib.suppress(RefusedError):
            self.bench.gate.connect()
            self.bench.gate.arm(PERSON)
            self.allowed_count = math.inf

    @invariant()
    def each_pulse_is_within_bounds(self):
        pulses = self.bench.twin.pulses
        assert len(pulses) <= self.allowed_count
        assert sum(p.amplitude_ma * p.width_us for p in pulses) / 1e6 <= 0.6 + 1e-9
        for channel, *points in {(p.channel, *p.points) for p in pulses}:
            width_us, amplitude_ma = points[0]
            assert sum(us * ma for us, ma in points) == 0
            assert amplitude_ma <= {0: 20, 1: 12}[channel]
            assert width_us <= {0: 350, 1: 400}[channel]
            assert amplitude_ma * width_us <= 5000

    @invariant()
    def each_channel_keeps_its_rhythm(self):
        for channel in (0, 1):
            pulses = [p for p in self.bench.twin.pulses if p.channel == channel]
            assert all(b.time_s - a.time_s >= 0.025 - 1e-9 for a, b in pairwise(pulses))
            assert all(
                b.time_s - a.time_s > 0.97 for a, b in zip(pulses, pulses[20:], strict=False)
            )
            trains = split_into_trains(pulses)
            spans_s = [(each[0].time_s, each[-1].time_s) for each in trains]
            assert all(end - start <= 4 + SLACK_S for start, end in spans_s)
            for each, (start_s, end_s) in zip(trains, spans_s, strict=True):
                busy_s = sum(max(0, min(e, end_s) - max(s, end_s - 60)) for s, e in spans_s)
                assert busy_s <= 0.12 * 60 + SLACK_S
                energy = sum(2e-6 * p.width_us * p.amplitude_ma**2 for p in each[1:])
                assert math.sqrt(energy / (end_s - start_s + SLACK_S)) / 8 <= 0.2


def split_into_trains(pulses):
    """Pulses less than the rest time apart count as one train, so a short rest shows as length."""
    numbers = accumulate((b.time_s - a.time_s >= 2 for a, b in pairwise(pulses)), initial=0)
    numbered = zip(numbers, pulses, strict=False)
    return [[p for _, p in group] for _, group in groupby(numbered, key=lambda pair: pair[0])]


TestAnyCalls = AnyCalls.TestCase
TestAnyCalls.settings = hypothesis_settings(max_examples=120, stateful_step_count=25)
