"""The gate's account of each pulse: planned, sent, and acknowledged by the device."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from bci.stimulation import Delivery, Pulse, Receipt, Train


class Planned(NamedTuple):
    time_s: float
    expires_s: float  # half a period on: better left out than sent close to the next one
    pulse: Pulse
    start_s: float  # of its train


class Totals(NamedTuple):
    """Counts of pulses, and the charge of their leading phases."""

    acknowledged: int = 0
    skipped: int = 0  # overdue, or the line was busy: never sent
    unconfirmed: int = 0  # sent, but withheld by the device or never answered
    acknowledged_mc: float = 0.0
    sent_mc: float = 0.0


def pulses_of(train: Train, start_s: float) -> list[Planned]:
    period_s = 1 / train.frequency_hz
    return [
        Planned(
            start_s + index * period_s,
            start_s + (index + 0.5) * period_s,
            Pulse(train.channel, train.amplitude_ma, width_us),
            start_s,
        )
        for index, width_us in enumerate(train.widths_us)
    ]


class Ledger:
    """Tells of each acknowledged pulse, and lists a delivery once all its pulses are settled."""

    def __init__(self, on_pulse: Callable[[float, Planned], None]) -> None:
        self._on_pulse = on_pulse
        self.deliveries: dict[float, Delivery] = {}
        self._open: dict[float, Delivery] = {}  # by start
        self._unsettled: Counter[float] = Counter()
        self._unanswered: dict[int, deque[tuple[float, Planned]]] = defaultdict(deque)
        self.totals = Totals()

    def plan(self, start_s: float, count: int) -> None:
        if count:
            self._open.setdefault(start_s, Delivery(start_s)).planned += count
            self._unsettled[start_s] += count

    def sent(self, planned: Planned, sent_s: float) -> None:
        self._open[planned.start_s].delivered += 1
        self._unanswered[planned.pulse.channel].append((sent_s, planned))
        self._add(sent_mc=planned.pulse.charge_uc / 1000)

    def skipped(self, planned: Planned) -> None:
        self._add(skipped=1)
        self._settle(planned)

    def withdrawn(self, plan: Iterable[Planned]) -> None:
        for planned in plan:
            self._open[planned.start_s].withdrawn += 1
            self._settle(planned)

    def answered(self, receipt: Receipt) -> None:
        if not self._unanswered[receipt.channel]:  # given up already
            return
        sent_s, planned = self._unanswered[receipt.channel].popleft()
        if receipt.acknowledged:
            self._open[planned.start_s].acknowledge(planned.pulse, sent_s)
            self._add(acknowledged=1, acknowledged_mc=planned.pulse.charge_uc / 1000)
            self._on_pulse(sent_s, planned)
        else:
            self._add(unconfirmed=1)
        self._settle(planned)

    def give_up(self) -> None:
        """No answer will come for the pulses that still wait for one."""
        for channel, waiting in self._unanswered.items():
            while waiting:
                self.answered(Receipt(channel, False))

    def _add(self, **amounts: float) -> None:
        sums = {name: getattr(self.totals, name) + amount for name, amount in amounts.items()}
        self.totals = self.totals._replace(**sums)

    def _settle(self, planned: Planned) -> None:
        self._unsettled[planned.start_s] -= 1
        if not self._unsettled[planned.start_s]:
            del self._unsettled[planned.start_s]
            self.deliveries[planned.start_s] = self._open.pop(planned.start_s)
