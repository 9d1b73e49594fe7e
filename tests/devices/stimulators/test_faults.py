"""The fault table: every driver against its twin, under each of a device's habits.

Time is simulated, and the twin's own log is the judge.
"""

import math
import re

import pytest

from bci.errors import RefusedError
from bci.safety.arming import stimulator_problem
from bci.safety.gate import STILL_ON, Gate, State
from bci.safety.rules import Allowance
from bci.settings import Settings
from bci.stimulation import Pulse, StimulatorError, Train
from devices.simulated.stimulator import (
    FROM_THE_FACTORY,
    IDEAL,
    Habits,
    P24Twin,
    StimulatorTwin,
    twin_for,
)
from devices.stimulators.kinds import DRIVERS
from devices.stimulators.p24.driver import P24
from devices.stimulators.process.child import TICK_S
from devices.stimulators.rehamove3.driver import RehaMove3

DEVICES = {"rehamove3": (RehaMove3, StimulatorTwin), "p24": (P24, P24Twin)}
HABITS = {
    "ideal": IDEAL,
    "latency timer": Habits(latency_s=0.016),
    "slow to switch": Habits(switching_s=0.04),
    "lossy": Habits(lose_every=23),
    "all at once": FROM_THE_FACTORY._replace(lose_every=23),
}
PULSES = (Pulse(0, 5, 200), Pulse(1, 4, 100))


class Bench:
    def __init__(self, kind, habits, frequency_hz=50, **stimulator):
        self.now_s, self.frequency_hz = 1.0, frequency_hz
        self.settings = Settings(
            stimulator=stimulator | {"kind": kind}, therapy={"frequency_hz": frequency_hz}
        )
        driver, twin = DEVICES[kind]
        self.twin, self.listed = twin(self.clock, habits), []
        self.driver = driver(
            lambda: self.twin, settings=self.settings.stimulator, clock=self.clock, sleep=self.sleep
        )
        self.gate = Gate(self.driver, self.settings, self.clock, on_pulse=self.list_pulse)

    def clock(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s

    def list_pulse(self, sent_s, planned):
        self.listed.append(planned.pulse)

    def arm(self):
        self.gate.connect()
        self.gate.arm(Allowance(PULSES, self.frequency_hz), self.gate.halts)

    def run(self, duration_s):
        end_s = self.now_s + duration_s
        while self.now_s < end_s:
            self.now_s = min(self.gate.tick(), self.now_s + TICK_S)

    def into_a_train(self, duration_s=2):
        self.arm()
        self.start_s = self.now_s + 0.01
        trains = [Train.steady(pulse, self.frequency_hz, duration_s) for pulse in PULSES]
        self.gate.start(trains, self.start_s)
        self.run(0.2)
        assert self.twin.pulses and self.twin.powered

    @property
    def delivery(self):
        return self.gate.deliveries[self.start_s]


@pytest.fixture(params=DEVICES)
def kind(request):
    return request.param


@pytest.fixture(params=HABITS)
def bench(request, kind):
    return Bench(kind, HABITS[request.param])


def test_every_driver_is_in_the_table_with_the_twin_that_simulate_plays():
    twins = {kind: type(twin_for(kind, lambda: 0)) for kind in DRIVERS}
    assert twins == {kind: twin for kind, (_, twin) in DEVICES.items()}


def test_a_driver_refuses_another_kind_of_device(kind):
    for other in DEVICES.keys() - {kind}:
        bench = Bench(kind, IDEAL)
        bench.twin = twin_for(other, bench.clock)
        with pytest.raises(StimulatorError, match=r"stimulator\.kind"):
            bench.arm()
        assert not bench.twin.powered


@pytest.mark.parametrize("frequency_hz", [50, 100])
@pytest.mark.parametrize("habits", ["ideal", "latency timer", "slow to switch"])
def test_the_whole_train_arrives_on_time(kind, habits, frequency_hz):
    bench, count = Bench(kind, HABITS[habits], frequency_hz), 2 * frequency_hz
    bench.into_a_train(1)
    bench.run(1)
    delivery, times_s = bench.delivery, [each.time_s for each in bench.twin.pulses]
    assert delivery.planned == delivery.delivered == delivery.acknowledged == count
    assert times_s == pytest.approx([bench.start_s + n // 2 / frequency_hz for n in range(count)])


def test_the_account_never_claims_more_than_the_device_gave(bench):
    bench.into_a_train(1)
    bench.run(1.5)
    delivery, totals = bench.delivery, bench.gate.totals
    assert bench.gate.state is State.ARMED
    assert 80 < delivery.acknowledged <= len(bench.twin.pulses) <= delivery.delivered <= 100
    assert len(bench.listed) == delivery.acknowledged == totals.acknowledged
    assert totals.acknowledged + totals.unconfirmed + totals.skipped == delivery.planned == 100
    assert bool(totals.unconfirmed) == bool(bench.twin.habits.lose_every)
    assert bench.gate.dose_mc == pytest.approx(sum(p.charge_uc for p in bench.listed) / 1000)


def test_a_line_too_slow_for_the_rate_refuses_arming_until_it_is_mended(kind):
    bench = Bench(kind, Habits(latency_s=0.03), 100)
    assert "30 ms to answer" in stimulator_problem(bench.gate, bench.settings, False)
    with pytest.raises(RefusedError, match="latency timer"):
        bench.arm()
    assert not bench.twin.powered
    bench.twin.habits = Habits(latency_s=0.001)
    bench.into_a_train()


@pytest.mark.parametrize("lost", [0, 1, 3])
@pytest.mark.parametrize("way_out", ["stop", "fault", "close", "electrode error"])
def test_a_stop_is_repeated_until_the_device_confirms_it(bench, way_out, lost):
    bench.into_a_train()
    bench.twin.stops_to_lose, given = lost, len(bench.twin.pulses)
    if way_out == "electrode error":
        bench.twin.trouble = way_out
    elif way_out == "close":
        bench.gate.close()
    else:
        getattr(bench.gate, way_out)("told to")
    bench.run(1.2)
    assert not bench.twin.powered and not bench.gate.powered and STILL_ON not in bench.gate.cause
    assert bench.gate.state is (State.DISARMED if way_out in ("stop", "close") else State.FAULTED)
    assert len(bench.twin.pulses) == given and bench.delivery.withdrawn > 150


@pytest.mark.parametrize("way_out", ["stop", "close", "electrode error"])
def test_a_stop_that_is_never_confirmed_is_a_fault_that_says_what_to_do(bench, way_out):
    bench.into_a_train()
    bench.twin.stops_to_lose = math.inf
    if way_out == "electrode error":
        bench.twin.trouble = way_out
    else:
        bench.gate.close() if way_out == "close" else bench.gate.stop("told to")
    bench.run(1.2)
    assert bench.twin.powered and bench.gate.powered and bench.gate.state is State.FAULTED
    assert "may still be on. Pull its USB cable" in bench.gate.cause
    assert ("electrode error" in bench.gate.cause) == (way_out == "electrode error")
    if way_out != "close":  # and it goes on trying
        bench.twin.stops_to_lose = 0
        bench.run(0.5)
        assert not bench.twin.powered and bench.gate.state is State.FAULTED


@pytest.mark.parametrize(
    ("trouble", "cause", "confirms_the_stop"),
    [
        ("silent", "does not answer", False),
        ("bad CRC", "damaged frame", False),
        ("error result", "internal time out", False),
        ("electrode error", r"electrode error on the (red|blue) channel", True),
    ],
)
def test_a_failing_device_is_a_fault_until_armed_again(bench, trouble, cause, confirms_the_stop):
    bench.into_a_train()
    bench.twin.trouble, before = trouble, len(bench.twin.pulses)
    bench.run(2)
    with pytest.raises(RefusedError, match="faulted"):
        bench.gate.start([Train.steady(PULSES[0], 50, 1)], bench.now_s)
    assert re.search(cause, bench.gate.cause) and not bench.twin.powered
    assert (STILL_ON not in bench.gate.cause) == confirms_the_stop
    assert len(bench.twin.pulses) - before <= 2 * len(PULSES)
    assert bench.delivery.acknowledged <= before < bench.delivery.delivered
    bench.twin.trouble = None
    bench.arm()
    assert bench.gate.state is State.ARMED and bench.twin.powered


def test_a_device_that_answers_all_but_pulses_is_a_fault(bench):
    bench.into_a_train()
    answer = bench.twin._answer
    bench.twin._answer = lambda frame: (reply := answer(frame))._replace(
        command=reply.command + 100 * (reply.command == 3)
    )
    bench.run(1)
    assert "confirms no pulse on the" in bench.gate.cause and not bench.twin.powered


def test_a_device_left_on_is_switched_off_on_connecting(bench):
    bench.twin.powered, bench.twin.stops_to_lose = True, 1
    bench.gate.connect()
    assert not bench.twin.powered and not bench.gate.powered


def test_a_silent_device_is_never_armed(bench):
    bench.twin.trouble = "silent"
    with pytest.raises(StimulatorError, match="does not answer"):
        bench.arm()
    assert not bench.twin.powered


def test_arming_straight_after_a_stop_does_not_mistake_its_answer(bench):
    bench.into_a_train()
    bench.gate.stop("told to")
    bench.gate.arm(Allowance(PULSES, 50), bench.gate.halts)
    bench.run(0.3)
    assert bench.gate.powered and bench.twin.powered
    bench.gate.stop("told to")
    bench.run(0.3)
    assert not bench.twin.powered


@pytest.mark.parametrize(("percent", "warned"), [(3, True), (10, True), (11, False)])
def test_a_rehamove3_warns_of_a_low_battery(percent, warned):
    bench = Bench("rehamove3", IDEAL)
    bench.gate.connect()
    bench.twin.battery_percent = percent
    bench.arm()
    assert [f"at {percent}%" in each for each in bench.gate.health.warnings] == [True] * warned


@pytest.mark.parametrize(("voltage_v", "code"), [(30, 2), (90, 4), (150, 6)])
def test_a_rehamove3_asks_for_the_set_voltage(voltage_v, code):
    bench = Bench("rehamove3", IDEAL, voltage_v=voltage_v)
    bench.arm()
    assert bench.twin.init_payload == bytes([2 * code])
