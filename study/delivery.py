"""What a run really gave, and where that fell short of its plan."""

from dataclasses import dataclass

from bci.records.record import PULSES, Record
from bci.treatment.therapy import therapy_trains
from study.runs import armed_s, charges_mc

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
    pulses: int  # those that the stimulator acknowledged; in version 1, those that were sent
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
            (self.pulses, self.planned_pulses, "pulses were given"),
        )
        return self.open_shortfalls(duration_s) + [
            f"{done} of {planned} {what}"
            for done, planned, what in counts
            if done < ENOUGH * planned
        ]


def delivery_of(record: Record) -> Delivery:
    header, events = record.header, record.events
    therapies = [e for e in events if e.kind == "therapy" and e.data.get("armed", True)]
    drawn = [event for event in events if event.kind == "drawn"]
    numbers = {event.data.get("number") for event in therapies}
    trains = therapy_trains(header.profile, header.settings) if header.profile else []
    pulses_each = sum(len(train.widths_us) for train in trains) * (header.condition != "sham")
    scenes = (e.data.get("ok") for e in events if e.data.get("device") == "Beach")
    return Delivery(
        treating_s=armed_s(record),
        had_scene=any(scenes) or bool(drawn),
        was_blinded=header.blinded,
        faults=sum(event.kind == "fault" for event in events),
        therapies=len(therapies),
        scheduled=None if header.schedule_s is None else len(header.schedule_s),
        waves_shown=len({event.data.get("number") for event in drawn} & numbers),
        planned_pulses=pulses_each * len(therapies),
        pulses=len(record.tables[PULSES]["time_s"]),
        charge_mc=float(charges_mc(record).sum()),
    )
