"""The result of a run that has ended, for programs and for people."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bci.records.record import ONLINE_TEST
from bci.safety.state import State
from bci.signals import Label
from calibration.completion import completion
from calibration.scoring import describe, summarise
from devices.run import LiveRun

HIDDEN = "The run has ended. Its figures stay hidden while the study is blinded."


class Result(NamedTuple):
    figures: dict[str, Any]
    text: str
    warnings: list[str]


def result_of(run: LiveRun, labels: Mapping[str, Label] | None = None) -> Result:
    header, gate, account = run.header, run.session.gate, run.account
    assert header.model is not None
    figures: dict[str, Any] = {}
    lines, warnings = [HIDDEN], account.warnings(blinded=header.blinded)
    markers = list(run.session.journal.markers)
    if not header.blinded:
        figures = summarise(run.steps, markers, header.model.protocol, labels, model=header.model)
        warnings += figures["warnings"]
        lines = [
            describe(figures),
            f"{gate.pulses} pulses were given ({gate.dose_mc:.2f} mC), {gate.skipped_pulses} "
            f"skipped and {gate.totals.unconfirmed} not confirmed by the stimulator; "
            f"{run.withheld_therapies} therapies withheld, {run.late_decisions} late decisions.",
        ]
        figures |= {
            "pulses": gate.pulses,
            "skipped_pulses": gate.skipped_pulses,
            "unconfirmed_pulses": gate.totals.unconfirmed,
            "dose_mc": gate.dose_mc,
            "late_decisions": run.late_decisions,
            "withheld_therapies": run.withheld_therapies,
            "short_therapies": account.short,
            "waves_not_shown": account.unshown,
            "deliveries": [therapy.outcome() for therapy in account.therapies],
        }
    if header.task == ONLINE_TEST:
        test = completion(markers, header.model.protocol)
        figures["test"] = test._asdict() | {"complete": test.complete}
        lines.insert(0, test.describe())
    if header.visit_s is not None:
        figures |= {"visit_s": header.visit_s, "visit_done_s": min(run.elapsed_s, header.visit_s)}
        if not run.over:
            warnings.append(f"The visit ended after {run.elapsed_s:g} of {header.visit_s:g} s.")
    stops = sum(event.kind == "participant_stop" for event in list(run.session.journal.events))
    if stops:
        warnings.append("The participant stopped the current.")
    figures |= {
        "unable_s": round(account.unable_s, 1),
        "participant_stops": stops,
        "warnings": warnings,
        "fault": gate.cause if gate.state is State.FAULTED else None,
        "recording": run.path,
    }
    return Result(figures, "\n".join(lines), warnings)
