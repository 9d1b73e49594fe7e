"""The run's LSL streams, heard as another program would hear them."""

import socket

import numpy as np
import pytest

from bci.records.record import DECISIONS, PULSES, read_record
from bci.safety.arming import Consent
from devices.inputs.lsl_search import Found
from devices.inputs.lsl_signals import layout_of
from devices.lsl_library import lsl
from devices.rig import open_run


@pytest.fixture
def port():
    """A scene's, which sets this rig's streams apart from those of other tests."""
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        scene.bind(("127.0.0.1", 0))
        yield scene.getsockname()[1]


@pytest.mark.parametrize("blinded", [False, True])
def test_decisions_and_pulses_are_published_unless_the_run_is_blinded(
    lab, until, tmp_path, port, blinded
):
    vr = lab.settings.vr.model_copy(update={"osc_port": port})
    settings = lab.settings.model_copy(update={"vr": vr})
    header = lab.header.model_copy(update={"settings": settings, "blinded": blinded})
    with open_run(header, tmp_path / "run.xdf") as run:
        inlets, heard = {}, {}
        for name, kind in ((DECISIONS, "decisions"), (PULSES, "pulses")):
            (info,) = lsl().resolve_byprop("source_id", f"pain-bci-{kind}-{port}", timeout=30)
            # LabRecorder's file would hold them, and they must not pass for signals there.
            assert layout_of(Found(info, "")).classified().kind == "other"
            inlets[name] = lsl().StreamInlet(info, recover=False, as_numpy=True)
            inlets[name].open_stream(timeout=30)
        run.arm(Consent(confirmed_thresholds=True))
        until(lambda: run.session.gate.pulses > 10)
        run.session.stop_and_wait("enough")
        while inlets:
            name, inlet = inlets.popitem()
            heard[name] = inlet.pull_chunk(timeout=0.5)
        del inlet
    if blinded:
        assert [len(times_s) for _, times_s in heard.values()] == [0, 0]
        return
    tables = read_record(run.path).tables
    for name, (values, times_s) in heard.items():
        recorded = np.column_stack(list(tables[name].values()))
        rows = recorded[np.isin(recorded[:, 0], times_s), 1 : 1 + values.shape[1]]
        assert np.array_equal(values, rows, equal_nan=True)
    assert heard[DECISIONS][0][:, 4].any()
    assert len(heard[PULSES][1]) == len(tables[PULSES]["time_s"])
