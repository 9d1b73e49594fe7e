"""What became of each therapy of a run, and for how long the run could not treat."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bci.base.wording import count
from bci.records.record import DECISIONS, FRAMES, PULSES, Event, Record
from bci.stimulation import Delivery
from bci.treatment.therapy import Wave, therapy_trains

_PULSE_REPLY = 3  # the command number in version 1, whose only device was the RehaMove3


@dataclass
class Therapy:
    """A wave and its pulses. Only an acknowledged pulse counts as given."""

    number: int
    wave: Wave
    armed: bool
    planned: int
    delivered: int = 0  # sent to the stimulator
    acknowledged: int = 0
    withdrawn: int = 0  # by a stop or a fault
    charge_mc: float = 0.0
    short: bool = False
    shown: bool | None = None  # by the scene; None if that is not known, or it was called off

    def count(self, delivery: Delivery) -> None:
        self.delivered, self.acknowledged = delivery.delivered, delivery.acknowledged
        self.withdrawn, self.charge_mc = delivery.withdrawn, delivery.charge_mc
        self.short = delivery.short

    def outcome(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "wave"}

    def describe(self) -> str:
        pulses = (
            f"{self.planned} pulses planned, {self.delivered} delivered, "
            f"{self.acknowledged} acknowledged"
        )
        scene = {True: "the wave was shown", False: "no scene showed the wave", None: "called off"}
        current = pulses if self.planned else "no current"
        return f"Therapy {self.number}: {current}; {scene[self.shown]}"


@dataclass(frozen=True)
class Account:
    therapies: Sequence[Therapy]
    unable_s: float = 0.0  # armed, and yet no therapy was possible
    unable_cause: str = ""  # the latest

    @property
    def short(self) -> int:
        return sum(therapy.short for therapy in self.therapies)

    @property
    def unshown(self) -> int:
        return sum(therapy.shown is False for therapy in self.therapies)

    def warnings(self, *, blinded: bool = False) -> list[str]:
        """How the run fell short. Only what is the same in every condition, if it is blinded."""
        found, total = [], count(len(self.therapies), "therapy", "therapies")
        if self.unable_s:
            found.append(
                f"For {self.unable_s:.1f} s the run was armed, but no therapy was possible. "
                f"{self.unable_cause}"
            )
        if self.short and not blinded:
            lacking = [therapy for therapy in self.therapies if therapy.short]
            found.append(
                f"{self.short} of {total} fell short, with "
                f"{sum(each.acknowledged for each in lacking)} of "
                f"{sum(each.planned for each in lacking)} pulses."
            )
        if self.unshown:
            share = "a wave" if blinded else f"the wave of {self.unshown} of {total}"
            found.append(f"No scene confirmed {share}, so that does not count as VR.")
        return found


def account_of(record: Record) -> Account:
    """Where a crash or an older release left no `delivery` event, the pulses are counted."""
    outcomes = {e.data["number"]: e.data for e in record.events if e.kind == "delivery"}
    therapies = []
    for event in record.events:
        if event.kind == "therapy":
            wave = Wave.starting(event.data["start_s"], record.header.settings.therapy)
            outcome = outcomes.get(event.data["number"])
            therapies.append(
                Therapy(wave=wave, **outcome) if outcome else _counted(record, event, wave)
            )
    changes = [event for event in record.events if event.kind in ("unable", "able")]
    spans = zip(changes, [*(event.time_s for event in changes[1:]), _end_s(record)], strict=False)
    unable = [(event, end_s) for event, end_s in spans if event.kind == "unable"]
    cause = unable[-1][0].data["cause"] if unable else ""
    return Account(therapies, sum(end_s - event.time_s for event, end_s in unable), cause)


def _end_s(record: Record) -> float:
    last_s = (*record.tables[DECISIONS]["time_s"][-1:], *(e.time_s for e in record.events[-1:]))
    return float(max(last_s, default=record.start_s))


def _counted(record: Record, event: Event, wave: Wave) -> Therapy:
    header, pulses, number = record.header, record.tables[PULSES], event.data["number"]
    therapy = Therapy(number, wave, event.data["armed"], planned=0)
    drawn = any(e.kind == "drawn" and e.data["number"] == number for e in record.events)
    therapy.shown = drawn or None
    if not (therapy.armed and header.profile and header.condition != "sham"):
        return therapy
    trains = therapy_trains(header.profile, header.settings)
    times_s = [n / train.frequency_hz for train in trains for n in range(len(train.widths_us))]
    own = (wave.contact_s <= pulses["planned_s"]) & (pulses["planned_s"] < wave.release_s)
    own &= pulses["channel"] != header.settings.stimulator.pain_channel
    halts_s = [e.time_s for e in record.events if e.kind in ("state", "fault")]
    halt_s = min([_end_s(record), *(each for each in halts_s if each > event.time_s)])
    frames = record.tables[FRAMES]  # version 1 listed a pulse even if the device withheld it
    refused = (frames["command"] == _PULSE_REPLY) & (frames["result"] > 0)
    refused &= (wave.contact_s <= frames["time_s"]) & (frames["time_s"] < wave.end_s)
    therapy.planned, sent = len(times_s), int(own.sum())
    given = max(0, sent - (0 if "planned" in event.data else int(refused.sum())))
    charges_mc = (pulses["amplitude_ma"] * pulses["width_us"] / 1e6)[own][:given]
    withdrawn = min(sum(wave.contact_s + each > halt_s for each in times_s), len(times_s) - sent)
    therapy.count(
        Delivery(wave.contact_s, len(times_s), sent, given, withdrawn, float(charges_mc.sum()))
    )
    return therapy
