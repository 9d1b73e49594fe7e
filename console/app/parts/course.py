"""The course of a live run, in a few words for its card."""

from bci.base.wording import count
from bci.records.record import ONLINE_TEST
from calibration.completion import completion
from console.app.parts.widgets import clock_text
from devices.run import LiveRun

BLINDED = "Blinded: therapies are hidden, and the signals are blank during every wave."


def clock_of(run: LiveRun) -> tuple[str, float | None]:
    """The time, and the share of the run that is done, if it ends by itself."""
    if (left_s := run.left_s) is None:
        return clock_text(run.session.now_s() - run.start_s), None
    paused = run.header.visit_s is not None and not run.session.gate.armed
    share = run.elapsed_s / max(run.elapsed_s + left_s, 1)
    return f"{clock_text(left_s)} left{', paused' * paused}", share


def course_of(run: LiveRun) -> str:
    """The trial, and what was delivered."""
    header, gate, account = run.header, run.session.gate, run.account
    if header.blinded:
        return BLINDED
    lines = []
    if header.task == ONLINE_TEST and header.model:
        done, planned = completion(list(run.session.journal.markers), header.model.protocol)
        lines.append(f"Trial {min(done + 1, planned)} of {planned}")
    troubles = ((account.short, "short"), (account.unshown, "unseen"))
    therapies = count(len(account.therapies), "therapy", "therapies")
    lines.append(", ".join([therapies, *(f"{n} {word}" for n, word in troubles if n)]))
    limit_mc = header.settings.limits.dose_mc
    lines.append(f"{count(gate.pulses, 'pulse')}, {gate.dose_mc:.2f} of {limit_mc:g} mC")
    return "\n".join(lines)
