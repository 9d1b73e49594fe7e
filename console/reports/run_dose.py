"""The part of a run's report that says what current the person got."""

from bci.records.account import Account
from bci.records.record import PULSES, Record
from console.reports.page import Page
from console.reports.study_words import count, number
from study import runs

SHOWN = {True: "yes", False: "no", None: "not known"}


def add_dose(page: Page, record: Record, account: Account) -> None:
    page.section("Dose")
    pulses, charges_mc = record.tables[PULSES], runs.charges_mc(record)
    settings, rows = record.header.settings, []
    for name in ("tibial", "peroneal", "pain"):
        channel = getattr(settings.stimulator, f"{name}_channel")
        if (own := pulses["channel"] == channel).any():
            rows.append([
                name.capitalize(), len(runs.trains_s(record, channel)), own.sum(),
                pulses["amplitude_ma"][own].max(), pulses["width_us"][own].max(),
                f"{charges_mc[own].sum():.2f}",
            ])  # fmt: skip
    withheld = sum(event.kind == "withheld" for event in record.events)
    page.paragraph(
        f"Armed for {runs.armed_s(record):.0f} s. {count(len(charges_mc), 'pulse')} carried "
        f"{charges_mc.sum():.2f} mC of the {settings.limits.dose_mc:g} mC allowed. "
        f"Therapies withheld: {withheld}."
    )
    if rows:
        columns = ["Channel", "Trains", "Pulses", "Amplitude (mA)", "Widest (µs)", "Charge (mC)"]
        page.table(columns, rows)
    if account.therapies:
        _therapies(page, record, account)


def _therapies(page: Page, record: Record, account: Account) -> None:
    page.table(
        ["Therapy", "At (s)", "Planned", "Delivered", "Acknowledged", "Charge (mC)", "Wave shown"],
        (
            [
                f"{each.number}{' (short)' * each.short}{' (stopped)' * bool(each.withdrawn)}",
                number(each.wave.start_s - record.start_s, 1),
                each.planned, each.delivered, each.acknowledged,
                f"{each.charge_mc:.2f}", SHOWN[each.shown],
            ]
            for each in account.therapies
        ),
        "Pulses. Only one that the stimulator acknowledged counts as given.",
    )  # fmt: skip
