"""A run's therapies: giving each, and recording what became of it."""

import threading
from dataclasses import dataclass

from bci.errors import RefusedError
from bci.ports import Ports
from bci.records.account import Therapy
from bci.records.record import Header
from bci.safety.arming import allowance_of
from bci.safety.state import State
from bci.stimulation import Delivery
from bci.treatment.profile import Profile
from bci.treatment.therapy import Wave, therapy_trains

MOST_SHORT, OF_THE_LAST = 1, 3  # therapies with current; more is a fault
_MEND = "Close other programs, and check the stimulator's cable."


@dataclass
class _Underway:
    therapy: Therapy
    counted: bool  # whether the gate's account of its pulses is in
    called_off: bool = False  # before the water reached the feet


class Course:
    def __init__(self, header: Header, ports: Ports) -> None:
        self._header, self._ports = header, ports
        self.profile = header.profile  # the levels in force
        self.therapies: list[Therapy] = []
        self.waves: list[Wave] = []
        self.trouble = ""  # with the latest therapy that was to have current
        self._underway: list[_Underway] = []
        self._recent_short: list[bool] = []
        self._levels = threading.Lock()

    def give(self, start_s: float) -> None:
        """Disarmed, a wave comes without current; armed, with its trains or not at all."""
        _, gate, scene, record, *_ = self._ports
        armed, header = gate.armed, self._header
        if gate.state is State.FAULTED:
            raise RefusedError("A fault is latched.")
        if header.visit_s is not None and not armed:
            raise RefusedError("The visit is paused.")
        wave = Wave.starting(start_s, header.settings.therapy)
        planned = self._start_trains(wave) if armed and header.condition != "sham" else 0
        therapy = Therapy(len(self.therapies) + 1, wave, armed, planned)
        self.therapies.append(therapy)
        self.waves.append(wave)
        self._underway.append(_Underway(therapy, counted=not planned))
        scene.show_wave(therapy.number, wave)
        if armed and not gate.armed:  # a stop came in between
            scene.withdraw_wave()
        text = f"Therapy {therapy.number}" + ("" if armed else ", without current: not armed")
        record.event(
            "therapy", text, number=therapy.number, armed=armed, planned=planned, **vars(wave)
        )

    def settle(self, *, finally_: bool = False) -> None:
        """Record each therapy once the gate and the scene have had their say."""
        _, gate, scene, record, clock, _ = self._ports
        for each in list(self._underway):
            therapy, wave = each.therapy, each.therapy.wave
            if not each.counted and (delivery := gate.deliveries.get(wave.contact_s)):
                each.counted = True
                self._count(therapy, delivery)
            stopped = finally_ or (therapy.armed and not gate.armed)
            each.called_off |= stopped and clock() < wave.contact_s
            shown = scene.has_shown(therapy.number)
            if finally_ or (each.counted and clock() > (wave.release_s if shown else wave.end_s)):
                therapy.shown = None if each.called_off and not shown else shown
                record.event("delivery", therapy.describe(), **therapy.outcome())
                self._underway.remove(each)

    def weaker(self) -> Profile:
        """Lower both nerves' levels, in the gate too, from the next pulse on."""
        with self._levels:
            if self.profile is None or (weaker := self.profile.weaker()) == self.profile:
                raise RefusedError("The therapy cannot be made any weaker. Press STOP to end it.")
            self._ports.gate.weaken(allowance_of(weaker, self._header.settings))
            self.profile = weaker
            nerves = weaker.model_dump(include={"tibial", "peroneal"})
            self._ports.record.event("weaker", describe_levels(weaker), **nerves)
        return weaker

    def _start_trains(self, wave: Wave) -> int:
        with self._levels:
            assert self.profile is not None
            trains = therapy_trains(self.profile, self._header.settings)
            try:
                self._ports.gate.start(trains, wave.contact_s)
            except RefusedError as refusal:
                if self._ports.gate.armed:
                    self.trouble = f"The last therapy was withheld. {refusal}"
                raise
        return sum(len(train.widths_us) for train in trains)

    def _count(self, therapy: Therapy, delivery: Delivery) -> None:
        therapy.count(delivery)
        self._recent_short = [*self._recent_short, therapy.short][-OF_THE_LAST:]
        self.trouble = ""
        if therapy.short:
            self.trouble = (
                f"Therapy {therapy.number} was short: {therapy.acknowledged} of its "
                f"{therapy.planned} pulses were given. {_MEND}"
            )
            self._ports.record.event("short", self.trouble, number=therapy.number)
        if sum(self._recent_short) > MOST_SHORT:
            self._recent_short = []
            self._ports.gate.fault(f"Pulses to the stimulator keep being lost. {_MEND}")


def describe_levels(profile: Profile) -> str:
    nerves = (
        f"{name} {levels.amplitude_ma:g} mA, {levels.low_width_us} to {levels.high_width_us} us"
        for name, levels in (("tibial", profile.tibial), ("peroneal", profile.peroneal))
    )
    return f"The therapy is now weaker: {'; '.join(nerves)}"
