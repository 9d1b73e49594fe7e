"""A run as the operator asks for it: the person's files, their condition, and the devices."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bci.records.people import Person
from bci.records.record import ONLINE_TEST, Header
from bci.settings import Settings
from bci.treatment.profile import Profile, lower_stored_profile
from calibration.online_test import check_online_test, online_test
from console.live.person import load_model, load_profile
from devices.rig import open_run
from devices.run import LiveRun
from devices.vr.bridge import VrBridge
from study.assignment import assigned


def header_for(
    settings: Settings,
    subject: str,
    *,
    test: bool = False,
    model_path: Path | None = None,
    thresholds: str | None = None,
) -> Header:
    """From the person's folder, except for what is given."""
    person = Person.at(settings.study.folder, subject)
    model = load_model(person, model_path)
    profile = load_profile(person, thresholds, model.protocol, settings)
    if test:
        check_online_test(model.protocol, profile, settings)
    task = ONLINE_TEST if test else "run"
    return Header(
        subject=person.subject, task=task, settings=settings, model=model, profile=profile
    )


@contextmanager
def open_visit(
    header: Header,
    *,
    duration_s: float | None = None,
    condition: str | None = None,
    yoke: Path | None = None,
    scene: VrBridge | None = None,
    armable: bool = True,
    say: Callable[[str], None] = lambda text: None,
) -> Iterator[LiveRun]:
    """A disarmed run that records to the person's folder, and sets `session.ending` when over."""
    assert header.model is not None
    person = Person.at(header.settings.study.folder, header.subject)
    path, protocol = person.new_recording_path(header.task), header.model.protocol
    if test := header.task == ONLINE_TEST:
        condition = condition or (None if yoke else "active")  # never one of the study's visits
    with ExitStack() as stack:
        plan = assigned(header, path, duration_s, condition, yoke, say, armable=armable)
        header, duration_s = stack.enter_context(plan)
        run = stack.enter_context(open_run(header, path, scene=scene))
        run.on_weaker = lambda weaker: _keep_weaker(person, weaker)
        if duration_s is not None and header.visit_s is None:
            run.session.end_s = run.session.now_s() + duration_s
        if test:
            seed = round(header.started_at.timestamp())
            stack.enter_context(online_test(run.session, protocol, header.profile, seed))
        yield run


def _keep_weaker(person: Person, weaker: Profile) -> None:
    if person.profile_path.exists():
        lower_stored_profile(person.profile_path, tibial=weaker.tibial, peroneal=weaker.peroneal)
