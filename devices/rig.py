"""The one place that turns settings into devices, for the commands, the window and Python alike."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bci.records.record import ONLINE_TEST, Header
from bci.safety.gate import Gate
from bci.settings import Settings
from bci.stimulation import Stimulator
from devices.inputs.lsl_markers import MarkerSource
from devices.inputs.sensors import Sensors
from devices.interrupts import ending_on_signals
from devices.lsl_library import now_s
from devices.outlets import publishing
from devices.run import LiveRun
from devices.session import Session
from devices.stimulators.process.parent import GateProcess
from devices.vr.bridge import VrBridge


@contextmanager
def open_run(
    header: Header,
    path: Path,
    stimulator: Stimulator | None = None,
    *,
    scene: VrBridge | None = None,
) -> Iterator[LiveRun]:
    """A disarmed run that decodes and records for the length of the block.

    Meanwhile Ctrl-C and SIGTERM end the current and set `run.session.ending`.
    """
    wanted = wanted_sensors(header) | {"outside_markers": header.task != ONLINE_TEST}
    with (
        open_session(header.settings, stimulator=stimulator, scene=scene, **wanted) as session,
        ending_on_signals(session),
        publishing(session.journal, header),
    ):
        header.engine(0, session.sensors.eeg, session.sensors.sc)  # refuses before recording
        with session.recording(path, header) as recorder, LiveRun(session, recorder, header) as run:
            try:
                yield run
            except Exception as error:
                session.fail(error)
                raise


def open_session(
    settings: Settings,
    *,
    eeg: bool = True,
    sc: bool = True,
    outside_markers: bool = True,
    stimulator: Stimulator | None = None,
    scene: VrBridge | None = None,
) -> Session:
    """The devices, for a `with` block. `outside_markers=False` is for trials that mark themselves.

    A `stimulator` object replaces the driver that the settings name; its gate then runs in this
    process. A `scene` is borrowed, and stays open afterwards.
    """
    session = Session(settings)
    journal, listeners = session.journal, (session.on_drawn, session.on_scene_stop, session.is_live)
    with ExitStack() as stack:
        stack.enter_context(session.faulting_on_exceptions())
        session.vr = scene or stack.enter_context(VrBridge(settings.vr))
        if stimulator is None:
            session.gate = _gate_process(session)
        else:
            session.gate = Gate(stimulator, settings, now_s, session.on_state, journal.pulse)
        stack.callback(session.gate.close)
        stack.enter_context(session.vr.reporting_to(*listeners))
        if outside_markers:
            markers = MarkerSource(settings.markers, journal.marker, settings.lsl.peers)
            session.markers = stack.enter_context(markers)
        session.sensors = stack.enter_context(Sensors(settings, eeg=eeg, sc=sc))
        session.held.enter_context(stack.pop_all())
    session.start()
    return session


def renew_gate(session: Session) -> None:
    """Start a new, disarmed gate if the last one's process has ended, as the bench check needs."""
    if isinstance(session.gate, GateProcess) and session.gate.has_ended:
        session.gate.close()
        session.gate = _gate_process(session)
        session.held.callback(session.gate.close)


def _gate_process(session: Session) -> GateProcess:
    journal = session.journal
    return GateProcess(session.settings, session.on_state, journal.pulse, journal.frame)


def wanted_sensors(header: Header) -> dict[str, bool]:
    """What the model decodes. OSC is recorded in any case, since listening costs nothing."""
    if (model := header.model) is None:
        return {}
    return {"eeg": bool(model.eeg), "sc": bool(model.sc) or header.settings.sc.source == "osc"}
