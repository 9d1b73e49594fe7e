from itertools import count, pairwise

import pytest

from bci.errors import RefusedError
from bci.records import record
from bci.records.record import read_record
from bci.safety.gate import State
from bci.treatment.profile import Levels
from calibration.wizard import ramps
from calibration.wizard.desk import UnfinishedError
from calibration.wizard.ramps import Ramps
from devices.simulated import sensation

LAST = Levels(amplitude_ma=4.5, low_width_us=140, high_width_us=320, felt_at="the sole")


def charge_uc(pulse):
    return pulse.amplitude_ma * pulse.width_us / 1000


def trains(lab):
    return list(lab.twin.pulses)[::50]


def test_a_ramp_arms_for_one_step_and_waits_disarmed(sit):
    def choose(page):
        assert not lab.session.gate.armed
        assert not lab.twin.powered

    lab, allowed = sit(choose), []
    arm = lab.session.gate.arm
    lab.session.gate.arm = lambda most, *rest: (allowed.append(most.pulses), arm(most, *rest))
    levels = Ramps(lab.desk, "peroneal", "published").measure()

    assert (levels.amplitude_ma, levels.low_width_us, levels.high_width_us) == (4.5, 140, 320)
    assert levels.felt_at == "the top of the foot"
    steps = [((p.channel, p.amplitude_ma, p.width_us),) for p in list(lab.twin.pulses)[::50]]
    assert steps == allowed
    assert steps[0] == ((1, 1.0, 200),)
    for (before,), (after,) in pairwise(steps):
        assert after[1] - before[1] <= 0.5
        assert after[2] - before[2] <= 20
    (path,) = lab.person.recordings("thresholds")
    assert len(read_record(path).tables[record.PULSES]["time_s"]) == lab.twin.pulse_count


def test_the_upper_level_is_the_lowest_of_the_rounds(sit, short, monkeypatch):
    monkeypatch.setattr(ramps, "REPEATS", 3)

    def choose(page):
        tender = "round 2" in page.title and page.topic == ramps.STRONG
        return "y" if tender and page.text.startswith("Was") else None

    assert Ramps(sit(choose).desk, "tibial", "published").measure().high_width_us == 260


@pytest.mark.parametrize("trouble", [None, "electrode error"])
def test_after_a_stop_or_a_fault_nothing_flows_until_the_operator_says_so(sit, trouble):
    seen = {}

    def choose(page):
        if page.topic == "trouble":
            seen.update(page=page, pulses=lab.twin.pulse_count, state=lab.session.gate.state)
            lab.twin.trouble, lab.operator.stop = None, lambda: False
            lab.session.wait(5)
            return "c"
        if seen:
            assert lab.twin.pulse_count == seen["pulses"] or page.text.startswith("Was")
            if page.text.startswith("Was"):
                return "q"
            assert "y" not in [choice.key for choice in page.choices]
        return None

    def stop():
        if lab.twin.pulse_count > 110:  # within the third step, of 2 mA
            lab.twin.trouble = trouble
            return trouble is None
        return False

    lab = sit(choose)
    lab.operator.stop = stop
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial", "published").measure()
    assert seen["pulses"] < 150
    assert seen["state"] is (State.FAULTED if trouble else State.DISARMED)
    assert (trouble or "STOP") in seen["page"].warning
    assert [p.amplitude_ma for p in list(lab.twin.pulses)[seen["pulses"] :]] == [1.5] * 50
    assert not lab.person.recordings("thresholds")
    assert len(lab.person.recordings("unfinished")) == 1


def test_a_step_does_not_clear_a_fault_that_came_while_the_ramp_waited(sit):
    def choose(page):
        if page.text.startswith("Was"):
            lab.session.gate.fault("The cable came loose.")
        return "q" if page.title == "Fault" else None

    lab = sit(choose)
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial").measure()
    assert lab.twin.pulse_count == 50
    assert lab.session.gate.state is State.FAULTED


def test_a_stop_between_the_answer_and_the_arming_wins(sit):
    lab = sit(lambda page: "q" if page.topic == "trouble" else None)
    lab.operator.stop = lambda: lab.session.gate.armed  # the gate did not hear of it
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial").measure()
    assert lab.twin.pulse_count == 0


def test_a_missing_scene_is_named_before_the_first_train(sit):
    lab = sit(lambda page: "q")
    lab.session.vr.connected = False
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial").measure()
    assert "no stop of their own" in lab.operator.pages[0].warning


def test_a_limit_ends_the_ramp_and_is_named(sit, short):
    lab = sit(limits={"charge_per_phase_uc": 2})
    assert Ramps(lab.desk, "pain").measure().high_width_us == 260
    assert max(map(charge_uc, lab.twin.pulses)) <= 2
    assert any("limits.charge_per_phase_uc" in page.warning for page in lab.operator.pages)


def test_limits_below_the_first_step_are_named(sit):
    with pytest.raises(RefusedError, match=r"No ramp can start.*limits\.amplitude_ma"):
        Ramps(sit(limits={"amplitude_ma": 0.5}).desk, "tibial").measure()


def test_moving_the_electrodes_starts_from_the_weakest_step(sit, short):
    moves = ["m"]
    lab = sit(lambda page: moves.pop() if moves and page.topic == "place" else None)
    Ramps(lab.desk, "tibial").measure()
    given = [(pulse.amplitude_ma, pulse.width_us) for pulse in lab.twin.pulses]
    assert given == 2 * given[: len(given) // 2]


def test_a_first_quick_ramp_finds_the_same_levels_and_is_coarse_only_where_that_is_safe(sit):
    lab = sit()
    levels = Ramps(lab.desk, "tibial").measure()
    assert levels == LAST
    charges_uc = list(map(charge_uc, trains(lab)))
    assert len(charges_uc) < 30  # the published ramp gives 58
    for index, (before, after) in enumerate(pairwise(charges_uc), 1):
        if before >= sensation.THRESHOLD_UC and after > max(charges_uc[:index]):
            assert after <= 1.2 * max(charges_uc[:index])


@pytest.mark.parametrize("threshold_uc", [0.25, 0.45, 0.6, 0.8])
def test_a_return_visit_starts_at_half_and_follows_a_changed_person(sit, monkeypatch, threshold_uc):
    monkeypatch.setattr(sensation, "THRESHOLD_UC", threshold_uc)
    lab = sit()
    levels = Ramps(lab.desk, "tibial", last=LAST).measure()
    widths_us = [pulse.width_us for pulse in trains(lab)]
    assert (widths_us[0], widths_us[-1]) == (70, levels.high_width_us)
    assert {pulse.amplitude_ma for pulse in trains(lab)} == {4.5}
    for before, after in pairwise(widths_us):
        assert after <= before * (1.45 if after < 300 else 1.2)
    strong_uc = sensation.STRONG * threshold_uc
    assert strong_uc <= 4.5 * levels.high_width_us / 1000 < 1.25 * strong_uc
    assert (levels == LAST) == (threshold_uc == 0.6)


def test_after_weaker_the_steps_are_small(sit):
    keys = ["d"]
    lab = sit(lambda page: keys.pop() if keys and page.reading.endswith("200 us") else None)
    Ramps(lab.desk, "tibial", last=LAST).measure()
    assert [pulse.width_us for pulse in trains(lab)] == [70, 100, 140, 200, *range(180, 321, 20)]


@pytest.mark.parametrize(
    ("last", "settings"),
    [
        (LAST.model_copy(update={"low_width_us": 10}), {}),
        (LAST.model_copy(update={"amplitude_ma": 30}), {"limits": {"amplitude_ma": 20}}),
    ],
)
def test_last_values_that_leave_no_room_below_give_a_first_ramp(sit, last, settings):
    lab = sit(**settings)
    Ramps(lab.desk, "tibial", last=last).measure()
    assert trains(lab)[0].amplitude_ma == 1


def test_a_participants_stop_between_two_trains_is_not_overlooked(sit):
    def choose(page):
        if page.text.startswith("Was"):
            lab.session.vr.stops, lab.session.vr.stop_cause = 2, "they pressed a key"
        return "q" if page.topic == "trouble" else None

    lab = sit(choose)
    lab.session.vr.stops = 1  # a click on "Full screen", before the ramp began
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial").measure()
    assert lab.twin.pulse_count == 50
    assert lab.operator.pages[-1].warning == "They pressed a key."


@pytest.mark.parametrize("short_trains", [1, 3])
def test_a_thinned_train_is_repeated_and_never_judged(sit, short_trains):
    lab = sit(lambda page: "q" if lab.twin.pulses else None)
    driver, asked = lab.session.gate._stimulator, count()
    send = driver.pulse

    def thinning(*arguments):
        number = next(asked)
        return (number >= 50 * short_trains or number % 2 == 0) and send(*arguments)

    driver.pulse = thinning
    with pytest.raises(UnfinishedError):
        Ramps(lab.desk, "tibial").measure()
    assert {pulse.amplitude_ma for pulse in lab.twin.pulses} == {1}
    assert lab.twin.pulse_count == 75
    assert any("only 25 of 50" in page.warning for page in lab.operator.pages)
    assert lab.operator.pages[-1].text.startswith("Was") == (short_trains == 1)
    assert "the red channel" in lab.operator.pages[0].text


@pytest.mark.parametrize(("stopped_us", "next_us"), [(70, 60), (200, 160), (280, 200)])
def test_a_stop_on_a_return_visit_falls_back_over_the_whole_leap(sit, stopped_us, next_us):
    lab = sit(lambda page: "c" if page.topic == "trouble" else None)
    widths_us = []

    def stop():
        if lab.twin.pulses and lab.twin.pulses[-1].width_us not in widths_us[-1:]:
            widths_us.append(lab.twin.pulses[-1].width_us)
            return widths_us.count(stopped_us) == 1 and widths_us[-1] == stopped_us
        return False

    lab.operator.stop = stop
    Ramps(lab.desk, "tibial", last=LAST).measure()
    assert widths_us[widths_us.index(stopped_us) + 1] == next_us
