"""A run from start to end, in one figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bci.records.record import DECISIONS, PULSES, Record
from bci.signals import Recording
from bci.treatment.therapy import Wave
from bci.treatment.trials import Trial
from console.reports.page import AMBER, BLUE, GREEN, GREY, PINK, RED, SKY, Page
from study import runs

INK = "#1f2933"


def add_timeline(page: Page, record: Record, recording: Recording, trials: Sequence[Trial]) -> None:
    caption = (
        "The shaded spans are pain. The decoder rests during a therapy, so its lines break there."
    )
    with page.figure(caption, 4.6 if recording.sc else 3.7) as figure:
        heights = [1.5, 2.2, 1][: 3 if recording.sc else 2]
        panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        _draw_lanes(panels[0], record, trials)
        _draw_probabilities(panels[1], record)
        if sc := recording.sc:
            panels[2].plot(sc.times_s - record.start_s, sc.samples[:, 0], color=GREEN, linewidth=1)
            panels[2].set_ylabel("Skin (µS)")
        for axes in panels[1:]:
            for trial in trials:
                if trial.label == "pain":
                    start_s = trial.start_s - record.start_s
                    axes.axvspan(start_s, start_s + trial.duration_s, color=RED, alpha=0.1, lw=0)
        panels[-1].set(xlabel="Time (s)", xlim=(0, max(runs.length_s(record), 1)))
        figure.align_ylabels()


def _draw_lanes(axes: Axes, record: Record, trials: Sequence[Trial]) -> None:
    therapy, zero_s = record.header.settings.therapy, record.start_s
    channels = np.unique(record.tables[PULSES]["channel"])
    lanes = {"Armed": (runs.armed_spans_s(record), GREY)}
    for name, label, colour in (("Pain", "pain", RED), ("Not painful", "nonpain", AMBER)):
        own = [(t.start_s - zero_s, t.duration_s) for t in trials if t.label == label]
        if own:
            lanes[name] = [(start_s, start_s + length_s) for start_s, length_s in own], colour
    waves = [Wave.starting(time_s, therapy) for time_s in runs.therapy_times_s(record)]
    lanes["Wave"] = [(wave.start_s, wave.end_s) for wave in waves], SKY
    lanes["Current"] = [span for each in channels for span in runs.trains_s(record, each)], PINK
    for row, (spans, colour) in enumerate(lanes.values()):
        bars = [(start_s, end_s - start_s) for start_s, end_s in spans]
        axes.broken_barh(bars, (row - 0.3, 0.6), color=colour, linewidth=0.3)
    for event in record.events:
        if event.kind == "fault":
            axes.axvline(event.time_s - zero_s, color=RED, clip_on=False)
            axes.text(event.time_s - zero_s, -0.6, "Fault", color=RED, ha="right", weight="bold")
    axes.set_yticks(range(len(lanes)), list(lanes))
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_probabilities(axes: Axes, record: Record) -> None:
    assert record.header.model is not None
    table = record.tables[DECISIONS]
    times_s = table["time_s"] - record.start_s
    for column, name, colour, width, alpha in (
        ("p_eeg", "EEG", BLUE, 0.7, 0.55),
        ("p_sc", "Skin conductance", GREEN, 0.7, 0.55),
        ("p_fused", "Fused", INK, 1.3, 1),
    ):
        if np.isfinite(table[column]).any():
            axes.plot(times_s, table[column], color=colour, lw=width, alpha=alpha, label=name)
    axes.axhline(record.header.model.threshold, color=GREY, ls="--", lw=1, label="Threshold")
    therapies_s = runs.therapy_times_s(record)
    axes.plot(therapies_s, [1.06] * len(therapies_s), "v", color=INK, ms=5, label="Therapy")
    axes.set(ylabel="Probability of pain", ylim=(0, 1.12), yticks=(0, 0.5, 1))
    axes.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 0.98), fontsize=8.5)
