import threading
import time

import pytest

from bci.errors import InputError
from bci.settings.outputs import VrSettings
from devices.lsl_library import lsl, now_s
from devices.vr.bridge import VrBridge
from devices.vr.events import EventOutlets


def test_a_wave_announces_itself_and_then_each_phase_at_its_time(rig):
    wave = rig.wave(7, -0.005, 0.1, 0.2, 0.3)
    address, number, *delays_s = rig.heard()
    assert (address, number) == ("/pain-bci/v1/wave/start", 7)
    assert delays_s[0] <= 0.1001
    assert [delay_s - delays_s[0] for delay_s in delays_s] == pytest.approx([0, 0.1, 0.2], abs=1e-3)
    for phase in ("contact", "release", "end"):
        assert rig.heard() == (f"/pain-bci/v1/wave/{phase}", 7)
        assert now_s() > getattr(wave, f"{phase}_s") - 0.02  # Windows's timers are this coarse.


def test_markers_carry_the_same_events_at_the_planned_times(rig):
    (info,) = lsl().resolve_byprop("source_id", f"pain-bci-vr-{rig.osc_port}", timeout=30)
    assert (info.name(), info.type()) == ("pain-bci VR", "Markers")
    inlet = lsl().StreamInlet(info)
    inlet.open_stream(timeout=30)
    rig.bridge.cue("pain")
    rig.bridge.cue("")
    rig.bridge.scene(False)
    wave = rig.wave(1, 0, 0.01, 0.02, 0.03)
    samples, times_s = zip(*(inlet.pull_sample(timeout=30) for _ in range(7)), strict=True)
    del inlet
    markers = [marker for (marker,) in samples]
    assert markers[:3] == [
        "/pain-bci/v1/cue pain",
        "/pain-bci/v1/cue none",
        "/pain-bci/v1/scene 0",
    ]
    assert [rig.heard()[:2] for _ in markers] == [
        (address, int(first) if first.isdigit() else first)
        for address, first, *_ in map(str.split, markers)
    ]
    assert times_s[3] + float(markers[3].split()[2]) == pytest.approx(wave.contact_s, abs=1e-3)
    assert times_s[4:] == (wave.contact_s, wave.release_s, wave.end_s)


def test_no_phase_follows_a_cancel(rig):
    rig.bridge.cancel()  # With no wave, there is nothing to say.
    rig.wave(1, 0, 0.4, 0.41, 0.42)
    rig.bridge.cancel()
    time.sleep(0.5)
    rig.bridge.cue("rest")
    assert [rig.heard()[:2] for _ in range(3)] == [
        ("/pain-bci/v1/wave/start", 1),
        ("/pain-bci/v1/wave/cancel", 1),
        ("/pain-bci/v1/cue", "rest"),
    ]


@pytest.mark.parametrize(
    ("times_s", "phases", "last"), [((-3, -2, -1, 99), 3, "end"), ((-3, -2, 98, 99), 2, "cancel")]
)
def test_a_new_wave_closes_the_one_before(rig, times_s, phases, last):
    rig.wave(1, *times_s)
    for _ in range(phases):
        rig.heard()
    rig.wave(2, 0, 97, 98, 99)
    assert rig.heard() == (f"/pain-bci/v1/wave/{last}", 1)
    assert rig.heard()[:2] == ("/pain-bci/v1/wave/start", 2)


def test_closing_withdraws_wave_and_cue_and_later_calls_do_nothing(rig):
    rig.wave(1, 0, 97, 98, 99)
    rig.bridge.cue("pain")
    rig.bridge.close()
    assert [rig.heard() for _ in range(4)][2:] == [
        ("/pain-bci/v1/wave/cancel", 1),
        ("/pain-bci/v1/cue", "none"),
    ]
    rig.bridge.cue("rest")
    rig.start()  # The port is free again.
    rig.bridge.scene(True)
    assert rig.heard() == ("/pain-bci/v1/scene", 1)


def test_callers_do_not_wait_for_a_stuck_listener(rig, monkeypatch):
    release, sent = threading.Event(), []
    monkeypatch.setattr(EventOutlets, "send", lambda *event: sent.append(release.wait(30)))
    rig.wave(1, 0, 97, 98, 99)
    rig.bridge.cue("pain")
    rig.bridge.scene(False)
    rig.bridge.cancel()
    assert not sent
    release.set()
    rig.wait_for(lambda: len(sent) == 4)


def test_a_busy_port_names_the_setting(rig):
    with pytest.raises(InputError, match=rf"port {rig.port}.*vr\.beach_port"):
        VrBridge(VrSettings(beach_port=rig.port))


def test_an_error_reaches_the_thread_hook(rig, monkeypatch):
    errors = []
    monkeypatch.setattr(threading, "excepthook", lambda raised: errors.append(raised.exc_type))
    rig.bridge.wave(1, None)
    rig.wait_for(lambda: errors)
    assert errors == [AttributeError]


def test_a_scene_may_listen_on_the_number_of_the_beachs_port(rig):
    rig.bridge.close()
    rig.port = rig.osc_port
    rig.start()
    rig.bridge.cue("pain")
    assert rig.heard() == ("/pain-bci/v1/cue", "pain")
