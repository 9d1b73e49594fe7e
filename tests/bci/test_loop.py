"""The live loop in simulated time, with the real gate, driver, twin and recorder."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from bci.decoding.decoders import Reading
from bci.errors import RefusedError
from bci.live.judge import SignalJudge
from bci.records.account import account_of
from bci.records.record import ONLINE_TEST, Header, read_record
from bci.records.verify import verify
from bci.safety.state import State
from bci.settings import Settings
from bci.signals import TRIAL_END, Marker
from bci.treatment.profile import Levels, Profile
from console.live.result import result_of
from console.reports.run import run_page
from devices.run import LiveRun, signal_problems
from devices.simulated.person import SimulatedPerson
from devices.simulated.session import SimulatedSession
from devices.simulated.stimulator import Habits
from study.runs import therapy_times_s
from tests.console.live.conftest import QUICK, RATE_HZ, Sufferer, always_pain, trained

LEVELS = Levels(amplitude_ma=8, low_width_us=100, high_width_us=300)
PROFILE = Profile(
    subject="P01", protocol="healthy", measured_on=date.today(), frequency_hz=50,
    tibial=LEVELS, peroneal=LEVELS,
)  # fmt: skip


class Lab:
    """A person in constant pain. A therapy is 50 pulses, and one can come every 3 s."""

    def __init__(self, path, **changes):
        settings, self.path, self.stack = Settings(therapy=QUICK), path, ExitStack()
        fields = {"task": "run", "model": trained(), "profile": PROFILE} | changes
        self.header = Header(subject="P01", settings=settings, **fields)
        self.session = SimulatedSession(settings, SimulatedPerson(rate_hz=RATE_HZ))
        self.twin, self.gate = self.session.twin, self.session.gate
        self.twin.on_pulse = lambda pulse: None
        self.person = self.session.player = Sufferer()
        self.person.play(self.session.now_s())
        self.session.wait(6)
        self.stack.enter_context(self.session)
        if self.header.model.eeg is None:
            self.session.sensors.eeg = None
        recorder = self.stack.enter_context(self.session.recording(path, self.header))
        self.run = self.stack.enter_context(LiveRun(self.session, recorder, self.header))

    def play(self, duration_s):
        for _ in range(round(duration_s * 4)):
            self.session.wait(0.25)
            self.session.catch_up()
            self.run.turn()

    def play_until(self, condition):
        for _ in range(120):
            if condition():
                return
            self.play(0.25)
        pytest.fail("waited in vain")

    def spoil(self, channels, change):
        def mangle(stretch):
            times_s, samples = stretch.eeg
            for name in channels if len(times_s) else ():
                column = self.person.channels.index(name)
                samples[:, column] = change(times_s, samples[:, column])
            return stretch

        self.person.mangle = mangle

    def events(self, kind):
        return [event for event in self.session.journal.events if event.kind == kind]

    def end(self):
        """Every run must verify, and its file must hold the account that was shown."""
        self.stack.close()
        record = read_record(self.path)
        assert not verify(self.path).mismatch_times_s
        assert account_of(record).therapies == self.run.therapies
        assert account_of(record).unable_s == pytest.approx(self.run.account.unable_s)
        return record

    def report(self):
        run_page(self.path, {}, self.header.settings).save(self.path.with_suffix(".html"))
        return self.path.with_suffix(".html").read_text("utf-8")


@pytest.fixture
def open_lab(tmp_path, monkeypatch, no_pixels):
    monkeypatch.setattr(LiveRun, "start", lambda run: None)
    monkeypatch.setattr(LiveRun, "join", lambda run, timeout: None)
    monkeypatch.setattr("os.fsync", lambda file: None)
    with ExitStack() as stack:

        def opened(**changes):
            lab = Lab(tmp_path / "run.xdf", **changes)
            stack.callback(lab.stack.close)
            return lab

        yield opened


def swing(amplitude_uv, frequency_hz):
    return lambda times_s, uv: uv + amplitude_uv * np.sin(2 * np.pi * frequency_hz * times_s)


def test_each_therapy_is_recorded_with_its_pulses_and_whether_it_was_shown(open_lab):
    lab = open_lab()
    lab.run.arm()
    lab.play_until(lambda: lab.twin.pulses)
    lab.session.on_drawn(1, lab.session.now_s())
    lab.play_until(lambda: len(lab.events("delivery")) == 2)
    lab.play_until(lambda: lab.twin.pulse_count > 100)
    lab.end()
    first, second, stopped = lab.run.therapies
    assert (first.planned, first.delivered, first.acknowledged, first.shown) == (50, 50, 50, True)
    assert (second.acknowledged, second.shown) == (50, False)
    assert stopped.acknowledged == lab.twin.pulse_count - 100 == 50 - stopped.withdrawn < 50
    figures, _, warnings = result_of(lab.run)
    assert figures["pulses"] == lab.twin.pulse_count and figures["short_therapies"] == 0
    assert figures["eeg"]["therapies_supported"] == 3
    assert "No scene confirmed the wave of 2 of 3" in warnings[0] in lab.report()


@pytest.mark.parametrize("blinded", [False, True])
def test_a_short_therapy_is_shown_at_once_and_a_second_is_a_fault(open_lab, blinded):
    lab = open_lab(blinded=blinded)
    lab.run.arm()
    lab.twin.habits = Habits(latency_s=0.06)
    lab.play_until(lambda: lab.events("short"))
    assert lab.session.now_s() < lab.run.waves[0].release_s + 0.5 and lab.gate.armed
    assert ("Therapy 1 was short" in lab.run.alarm) != blinded
    lab.play_until(lambda: not lab.gate.armed)
    lab.end()
    figures, _, warnings = result_of(lab.run)
    assert "keep being lost" in figures["fault"] and not lab.twin.powered
    assert sum(each.acknowledged for each in lab.run.therapies) == lab.twin.pulse_count < 60
    told = [*warnings, lab.report()]
    assert sum("2 of 2 therapies fell short" in each for each in told) == (0 if blinded else 2)


@pytest.mark.parametrize(
    ("change", "cause"), [(swing(800, 1.3), "swinging"), (swing(180, 6), "rejected")]
)
def test_a_loose_electrode_bars_therapy_and_arming_and_is_named_everywhere(open_lab, change, cause):
    lab = open_lab(model=skin_led(trained()))
    lab.spoil(["Cz"], change)
    lab.run.arm()
    lab.play(8)
    assert lab.run.withheld_therapies and not lab.twin.pulses and not lab.run.waves
    named, sensors = f"{cause}: Cz", lab.session.sensors
    assert lab.run.bad_channels == {"Cz": cause} and named in lab.run.alarm
    assert named in signal_problems(lab.header, sensors, SignalJudge(lab.header, sensors))[0]
    lab.session.stop()
    with pytest.raises(RefusedError, match=named):
        lab.run.arm()
    lab.spoil([], None)
    lab.play_until(lambda: not lab.run.bad_channels)
    lab.run.arm()
    lab.play_until(lambda: lab.twin.pulses)
    assert not lab.run.alarm
    lab.end()
    assert result_of(lab.run).figures["unable_s"] > 3 and "no therapy was possible" in lab.report()


def test_skin_conductance_starts_no_therapy_while_the_eeg_has_no_value(open_lab, monkeypatch):
    lab = open_lab(model=skin_led(trained()))
    lab.run.arm()
    monkeypatch.setattr(lab.run._engine._eeg, "classify", lambda time_s: Reading(note="filling"))
    lab.play(6)
    assert "Only the skin spoke" in lab.events("withheld")[0].text and not lab.twin.pulses


def skin_led(model):
    """With a skin decoder that always says pain, and outweighs the EEG."""
    skin = always_pain(model).sc
    eeg = model.eeg.model_copy(update={"weight": 0.2})
    return model.model_copy(update={"eeg": eeg, "sc": skin.model_copy(update={"weight": 0.8})})


def test_a_lost_channel_that_the_model_fills_in_is_told_and_bars_nothing(open_lab):
    lab = open_lab(model=trained("riemann"), condition="yoked", schedule_s=(4.0,))
    name = lab.header.decoded_channels[0]
    lab.spoil([name], lambda times_s, uv: np.nan)
    lab.play(3)
    assert lab.run.quality == ("", {name: "NaN"}, (name,)) and name in lab.run.warnings()[0]
    lab.run.arm()
    lab.play(3)
    assert lab.twin.pulse_count == 50 and not lab.run.alarm
    assert lab.events("channels")[0].data["lost"] == {name: "NaN"}
    lab.spoil(lab.header.decoded_channels[:-1], lambda times_s, uv: np.nan)
    lab.play_until(lambda: lab.run.alarm)
    lab.end()


def test_a_loop_that_stays_unable_to_treat_is_a_fault(open_lab):
    lab = open_lab()
    lab.run.arm()
    lab.spoil(["C3"], lambda times_s, uv: np.nan)
    lab.play(1)
    assert "NaN: C3" in lab.events("unable")[0].text and lab.gate.armed
    lab.play(21)
    assert lab.gate.state is State.FAULTED and "NaN: C3" in lab.gate.cause


def test_a_model_of_skin_conductance_alone_treats_with_no_eeg(open_lab):
    lab = open_lab(model=always_pain(trained()))
    lab.run.arm()
    lab.play_until(lambda: lab.twin.pulses)
    lab.person.mangle = lambda s: s._replace(sc=(s.sc[0], s.sc[1] * 0))
    lab.play_until(lambda: "Skin conductance cannot be decoded" in lab.run.alarm)
    lab.end()


def test_a_visit_starts_at_arming_and_pauses_while_disarmed(open_lab):
    lab = open_lab(condition="yoked", schedule_s=(1.0, 5.0, 9.0), visit_s=11)
    lab.play(7)
    assert not lab.run.waves and lab.run.left_s == 11
    lab.run.arm()
    lab.play(3)
    lab.session.stop()
    lab.play(6)
    assert len(lab.run.waves) == 1 and lab.run.left_s == 8
    lab.run.arm()
    lab.play_until(lambda: lab.run.over)
    assert therapy_times_s(lab.end()) == (1, 5, 9) and lab.twin.pulse_count == 150
    assert result_of(lab.run).figures["visit_done_s"] == 11


def test_weaker_works_in_mid_train_lasts_and_verifies(open_lab):
    lab = open_lab()
    lab.run.arm()
    lab.play_until(lambda: lab.run.waves)
    lab.session.wait(lab.run.waves[0].contact_s + 0.1 - lab.session.now_s())
    assert "8 mA, 90 to 270 us" in lab.run.weaker()
    lab.play_until(lambda: lab.events("delivery"))
    assert max(pulse.width_us for pulse in lab.twin.pulses) == 270
    lab.session.stop()
    lab.run.weaker()
    lab.twin.pulses.clear()
    lab.run.arm()
    lab.play_until(lambda: len(lab.twin.pulses) == 50)
    assert max(pulse.width_us for pulse in lab.twin.pulses) == 243
    lab.end()
    content = lab.path.read_bytes()
    lab.path.write_bytes(content.replace(b'"high_width_us": 270', b'"high_width_us": 260'))
    assert verify(lab.path).mismatch_times_s


def test_an_abandoned_test_says_how_much_was_done(open_lab):
    lab = open_lab(task=ONLINE_TEST)
    for label in ("pain", "rest"):
        lab.session.journal.marker(Marker(lab.session.now_s(), label))
        lab.play(4)
        lab.session.journal.marker(Marker(lab.session.now_s(), TRIAL_END))
    lab.end()
    figures, text, _ = result_of(lab.run)
    assert figures["test"] == {"done": 2, "planned": 50, "complete": False}
    assert all("abandoned: 2 of 50 trials" in each for each in (text, lab.report()))


def test_a_recording_of_format_1_gets_an_account_too():
    record = read_record(Path(__file__).parents[1] / "stored" / "recording-v1.xdf")
    (therapy,) = account_of(record).therapies
    assert (therapy.planned, therapy.acknowledged, therapy.short) == (50, 50, False)


def test_a_simulated_eeg_before_a_real_stimulator_is_named_before_arming(open_lab):
    lab = open_lab()
    identity = lab.gate.connect()
    assert not lab.run.warnings()
    lab.gate.identity = identity._replace(simulated=False)
    assert "The EEG is a simulated person's" in lab.run.warnings()[0]
