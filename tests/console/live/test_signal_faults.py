"""Faults of the signals and the engine, judged on the twin's pulse log. Each run must verify."""

import socket
import threading
import time

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from bci.errors import RefusedError
from bci.formats.xdf import read_xdf
from bci.records.record import OFF_CLOCK
from bci.records.verify import verify
from bci.safety.arming import Consent
from devices.lsl_library import now_s
from devices.rig import open_run
from devices.simulated.players import NOTHING
from devices.simulated.rig import outlet
from tests.console.live.conftest import always_pain

SPOILT_S = 3.2  # long enough for a trigger, were the fault not seen


def assert_no_pulse_then_recovery(live, until, mend):
    time.sleep(SPOILT_S)
    assert not live.twin.pulses and not live.run.waves
    mend()
    until(lambda: live.twin.pulses)
    live.run.session.stop()
    live.end()
    found = verify(live.run.path)
    assert found.decisions == len(live.run.steps) > 6 and not found.mismatch_times_s


def spoil(live, mangle):
    live.player.mangle = mangle
    return lambda: setattr(live.player, "mangle", lambda stretch: stretch)


def test_pain_brings_a_wave_and_its_trains_and_disarmed_only_the_wave(lab, until, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        scene.bind(("127.0.0.1", 0))
        scene.settimeout(30)
        vr = lab.settings.vr.model_copy(update={"osc_port": scene.getsockname()[1]})
        settings = lab.settings.model_copy(update={"vr": vr})
        with open_run(lab.header.model_copy(update={"settings": settings}), tmp_path / "a") as run:
            heard = [OscMessage(scene.recv(999)).address.rpartition("/")[2] for _ in range(4)]
            assert heard == ["start", "contact", "release", "end"]
            assert not lab.twin.pulses and not lab.twin.powered
            run.arm(Consent(confirmed_thresholds=True))
            until(lambda: lab.twin.pulses)
            wave = run.waves[-1]
            until(lambda: now_s() > wave.end_s)
    assert len(lab.twin.pulses) + run.session.gate.skipped_pulses == 50
    assert all(wave.contact_s <= p.time_s < wave.release_s + 0.2 for p in lab.twin.pulses)
    assert {(p.channel, p.amplitude_ma) for p in lab.twin.pulses} == {(0, 8), (1, 8)}


def test_a_model_of_skin_conductance_alone_needs_no_eeg_anywhere(lab, until, tmp_path):
    header = lab.header.model_copy(update={"model": always_pain(lab.header.model)})
    with open_run(header, tmp_path / "skin.xdf") as run:
        until(lambda: not run.problems(Consent()))
        run.arm()
        until(lambda: lab.twin.pulses)
        assert run.session.sensors.eeg is None and not lab.rig._eeg.have_consumers()
    assert not verify(run.path).mismatch_times_s


def test_a_stall_and_the_late_burst_after_it_trigger_nothing(live, until):
    held = []

    def hold(stretch):
        held.append(stretch.eeg)
        return stretch._replace(eeg=NOTHING)

    def burst(stretch):
        back()
        parts = [part for part in (*held, stretch.eeg) if len(part[0])]
        return stretch._replace(eeg=tuple(map(np.concatenate, zip(*parts, strict=True))))

    back = spoil(live, hold)
    assert_no_pulse_then_recovery(live, until, lambda: spoil(live, burst))
    assert "EEG missing" in live.log()
    eeg = read_xdf(live.run.path, types=["EEG"]).streams[0]
    assert np.diff(eeg.times_s).max() < 0.005  # late, but recorded whole


def test_a_stream_that_vanishes_is_found_again_and_the_filters_restart(live, until):
    def restart():
        name, player = live.settings.eeg.stream, live.player
        live.rig._eeg = outlet(name, "EEG", player.channels, player.rate_hz, "microvolts")

    live.rig._eeg = None
    until(lambda: "EEG missing" in live.log())
    live.run.session.stop()
    with pytest.raises(RefusedError, match="EEG is not fresh"):
        live.run.arm(Consent(confirmed_thresholds=True))

    def mend():
        restart()
        until(lambda: live.run.session.sensors.eeg.fresh)
        live.run.arm(Consent(confirmed_thresholds=True))

    assert_no_pulse_then_recovery(live, until, mend)


@pytest.mark.parametrize("jump_s", [1000, -20, -0.9])
def test_a_clock_that_jumps_triggers_nothing(live, until, jump_s):
    mend = spoil(live, lambda s: s._replace(eeg=(s.eeg[0] + jump_s, s.eeg[1])))
    assert_no_pulse_then_recovery(live, until, mend)
    assert "EEG missing" in live.log() and "Armed, but no therapy is possible" in live.log()
    assert "clock" in live.run.account.unable_cause and live.run.account.unable_s > 1
    assert len(read_xdf(live.run.path, types=[OFF_CLOCK]).streams[0].times_s) > 100


@pytest.mark.parametrize(
    ("cause", "spoilt"),
    [
        ("flat", lambda times_s, values, level: level),
        ("NaN", lambda times_s, values, level: np.nan),
        (
            "railed",
            lambda times_s, values, level: np.where(times_s % 0.1 < 0.05, level + 60, values),
        ),
        ("mains", lambda times_s, values, level: values + 300 * np.sin(2 * np.pi * 50 * times_s)),
    ],
)
def test_a_bad_channel_triggers_nothing_and_is_named(live, until, cause, spoilt):
    column = live.player.channels.index("C3")
    level_uv = live.run.session.sensors.eeg.ring.latest(500)[1][:, column].mean()

    def mangle(stretch):
        times_s, samples = stretch.eeg
        if len(times_s):
            samples[:, column] = spoilt(times_s, samples[:, column], level_uv)
        return stretch

    assert_no_pulse_then_recovery(live, until, spoil(live, mangle))
    assert f"{cause}: C3" in live.log()


def test_an_engine_that_falls_behind_drops_and_counts_its_decisions(live, until):
    engine, advance = live.run._engine, live.run._engine.advance
    engine.advance = lambda until_s: (advance(until_s), time.sleep(0.35))[0]
    until(lambda: live.run.withheld_therapies)
    assert live.run.late_decisions and "s late" in live.log()
    assert not live.twin.pulses and not live.run.waves
    engine.advance = advance
    until(lambda: live.twin.pulses)
    live.end()
    assert not verify(live.run.path).mismatch_times_s


@pytest.mark.parametrize("packet", [None, b"\xff" * 40, build_msg("/eda", 5.0).dgram])
def test_eeg_goes_on_alone_when_skin_conductance_is_lost_malformed_or_flooding(live, until, packet):
    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for _ in range(20_000):
                if packet is None or enough.wait(0.0005):
                    return
                sender.sendto(packet, ("127.0.0.1", live.settings.sc.osc_port))

    spoil(live, lambda stretch: stretch._replace(sc=NOTHING))
    enough, sending = threading.Event(), threading.Thread(target=send)
    sending.start()
    until(lambda: "Skin conductance missing" in live.log())
    until(lambda: any(s.p_eeg and s.p_sc is None and s.triggered for s in live.run.steps))
    until(lambda: live.twin.pulses)
    enough.set()
    sending.join()
    assert live.run.session.sensors.sc.ring.count < 300
    live.end()
    assert not verify(live.run.path).mismatch_times_s
