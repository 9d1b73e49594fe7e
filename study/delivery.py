"""What a run really gave, and where that fell short of its plan."""

from dataclasses import dataclass

from bci.records.account import account_of
from bci.records.record import Record
from study.runs import treating_s

ENOUGH = 0.9  # of the planned time, pulses or waves


@dataclass(frozen=True)
class Delivery:
    """The first four are the same in every condition. The others give it away."""

    treating_s: float  # armed, and able to treat
    had_scene: bool
    was_blinded: bool
    faults: int
    therapies: int  # while armed
    scheduled: int | None  # of a yoked run
    waves_shown: int
    planned_pulses: int
    delivered_pulses: int  # sent to the stimulator
    withdrawn_pulses: int  # by a stop, or by the run's end
    pulses: int  # those that the stimulator acknowledged
    charge_mc: float

    def open_shortfalls(self, duration_s: float | None) -> list[str]:
        """What may be said while the condition is secret."""
        shortfalls = []
        if duration_s and self.treating_s < ENOUGH * duration_s:
            shortfalls.append(f"it could treat for only {self.treating_s:.0f} of {duration_s:g} s")
        if not self.had_scene:
            shortfalls.append("no scene was connected")
        return shortfalls

    def shortfalls(self, duration_s: float | None) -> list[str]:
        counts = (
            (self.therapies, self.scheduled or 0, "scheduled therapies came"),
            (self.waves_shown, self.therapies * self.had_scene, "waves were shown"),
            (self.pulses, self.planned_pulses - self.withdrawn_pulses, "pulses were given"),
        )
        return self.open_shortfalls(duration_s) + [
            f"{done} of {planned} {what}"
            for done, planned, what in counts
            if done < ENOUGH * planned
        ]


def delivery_of(record: Record) -> Delivery:
    header, events = record.header, record.events
    therapies = [therapy for therapy in account_of(record).therapies if therapy.armed]
    shown = sum(therapy.shown is True for therapy in therapies)
    scenes = (event.data.get("ok") for event in events if event.data.get("device") == "Beach")
    return Delivery(
        treating_s=treating_s(record),
        had_scene=any(scenes) or shown > 0,
        was_blinded=header.blinded,
        faults=sum(event.kind == "fault" for event in events),
        therapies=len(therapies),
        scheduled=None if header.schedule_s is None else len(header.schedule_s),
        waves_shown=shown,
        planned_pulses=sum(therapy.planned for therapy in therapies),
        delivered_pulses=sum(therapy.delivered for therapy in therapies),
        withdrawn_pulses=sum(therapy.withdrawn for therapy in therapies),
        pulses=sum(therapy.acknowledged for therapy in therapies),
        charge_mc=sum(therapy.charge_mc for therapy in therapies),
    )
