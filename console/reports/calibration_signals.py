"""A calibration's spectra by class, and its scalp map."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne
import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from bci.errors import InputError
from bci.formats.read import read_recording
from bci.model import Model
from bci.settings import Settings
from bci.signals import Floats, Signal
from bci.treatment.trials import Trial
from calibration.labels import LABELS, find_trials, with_rest
from calibration.replay import span_s
from console.reports.page import AMBER, GREY, RED, Page

CLASS_COLOURS = {"pain": RED, "nonpain": AMBER, "rest": GREY}
FREQUENCIES_HZ = np.arange(2, 46)
BANDS_HZ = {"Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, 30)}
LEAST_MAP_CHANNELS = 4
MONTAGE = "spherical_1005"
Spectra = dict[str, dict[str, list[Floats]]]  # by class, then channel: each trial's, in dB


def add(page: Page, model: Model, files: Sequence[Path], settings: Settings, strict: bool) -> None:
    """`strict` is for files that the user named: one that cannot be read is then an error."""
    assert model.eeg is not None
    scores, spectra = model.scores["eeg"], _read(page, model, files, settings, strict)
    decoded = [name for name in model.eeg.channels if name in spectra["pain"]]
    other = spectra[scores.two_classes.classes[1]]
    if not (decoded and other):
        page.notice(
            "Spectra need the recordings that the model was trained on, and none with its "
            "channels and trials was found. Name each with --recording.",
            "note",
        )
        if _placed(scores.channel_importances):
            caption = "How far the classes lie apart at each decoded channel; the nose points up."
            with page.figure(caption, 2.6, 3.6) as figure:
                _draw_electrodes(figure.subplots(), scores.channel_importances)
        return
    page.section("Spectra and scalp")
    caption = (
        f"The spectrum by class, over {', '.join(decoded)}: the mean of the trials and its 95% "
        "interval, without rejection of artefacts."
    )
    with page.figure(caption, 2.9) as figure:
        _draw_spectra(figure.subplots(), spectra, decoded)
    changes = {
        name: np.mean(trials, axis=0) - np.mean(other[name], axis=0)
        for name, trials in spectra["pain"].items()
        if name in other
    }
    if len(_placed(changes)) < LEAST_MAP_CHANNELS:
        page.paragraph("Too few channels have a known place on the scalp for a map.")
        return
    maps = {
        f"{band}, {low}-{high} Hz": {
            name: float(change[(low <= FREQUENCIES_HZ) & (high > FREQUENCIES_HZ)].mean())
            for name, change in changes.items()
        }
        for band, (low, high) in BANDS_HZ.items()
    }
    most = max(abs(values[name]) for values in maps.values() for name in _placed(values))
    caption = (
        f"Power in pain minus {scores.two_classes.classes[1]}; the nose points up. A change at "
        "the forehead or the temples suggests eyes or muscle."
    )
    with page.figure(caption, 2.6) as figure:
        panels = figure.subplots(1, len(maps))
        for axes, (title, values) in zip(panels, maps.items(), strict=True):
            _draw_scalp(axes, values, most, "dB" * (axes is panels[-1]))
            axes.set_title(title)


def _read(
    page: Page, model: Model, files: Sequence[Path], settings: Settings, strict: bool
) -> Spectra:
    spectra: Spectra = {label: defaultdict(list) for label in LABELS}
    for file in files:
        try:
            recording = read_recording(file, settings)
        except InputError as error:
            if strict:
                raise
            page.notice(f"Left out of the spectra: {error}")
            continue
        if eeg := recording.eeg:
            marked = find_trials(recording.markers, model.protocol, model.labels, model.brief)
            for trial in with_rest([marked], [span_s(recording)], model.brief)[0]:
                for name, spectrum in _spectra_db(eeg, trial).items():
                    spectra[trial.label][name].append(spectrum)
    return spectra


def _spectra_db(eeg: Signal, trial: Trial) -> dict[str, Floats]:
    """Of each channel that is neither flat nor NaN."""
    first, last = np.searchsorted(eeg.times_s, (trial.start_s, trial.start_s + trial.duration_s))
    second = round(eeg.rate_hz)
    if last - first < second / 2:
        return {}
    samples = eeg.samples[first:last].T.astype(np.float64)
    _, power = signal.welch(samples, eeg.rate_hz, nperseg=min(second, last - first), nfft=second)
    power = power[:, FREQUENCIES_HZ.clip(max=second // 2)]
    return {
        name: 10 * np.log10(row)
        for name, row in zip(eeg.channels, power, strict=True)
        if (row > 1e-12).all()
    }


def _draw_spectra(axes: Axes, spectra: Spectra, channels: Sequence[str]) -> None:
    for label, by_channel in spectra.items():
        trials = max((len(by_channel.get(name, ())) for name in channels), default=0)
        if trials < 2:
            continue
        whole = [by_channel[name] for name in channels if len(by_channel.get(name, ())) == trials]
        means, colour = np.mean(whole, axis=0), CLASS_COLOURS[label]
        mean, error = means.mean(axis=0), 1.96 * means.std(axis=0, ddof=1) / np.sqrt(trials)
        axes.plot(FREQUENCIES_HZ, mean, color=colour, label=f"{label} ({trials} trials)")
        axes.fill_between(FREQUENCIES_HZ, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)")
    axes.legend()


def _placed(values: Mapping[str, object]) -> list[str]:
    known = mne.channels.make_standard_montage(MONTAGE).ch_names
    return [name for name in values if name in known]


def _draw_electrodes(axes: Axes, values: Mapping[str, float]) -> None:
    """A few channels make no surface, so each is a dot on the head."""
    names = _placed(values)
    places = mne.channels.make_standard_montage(MONTAGE).get_positions()["ch_pos"]
    right, front, up = np.transpose([places[name] for name in names])
    spots = (
        np.arctan2(np.hypot(right, front), up) / (np.pi / 2) * np.exp(1j * np.arctan2(front, right))
    )
    head = np.exp(1j * np.linspace(0, 2 * np.pi, 100))
    axes.plot(head.real, head.imag, [-0.12, 0, 0.12], [0.99, 1.14, 0.99], color=GREY, linewidth=1)
    shades = [values[name] for name in names]
    dots = axes.scatter(spots.real, spots.imag, 120, shades, cmap="Blues", vmin=0, edgecolors=GREY)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.figure.colorbar(dots, ax=axes, label="Standard deviations", shrink=0.75)


def _draw_scalp(axes: Axes, values: Mapping[str, float], most: float, unit: str) -> None:
    """With a colour bar, if there is a unit."""
    names = _placed(values)
    info = mne.create_info(names, 1, "eeg").set_montage(MONTAGE)
    image, _ = mne.viz.plot_topomap(
        np.array([values[name] for name in names]),
        info,
        axes=axes,
        vlim=(-most, most),
        cmap="RdBu_r",
        contours=0,
        extrapolate="head" if len(names) > 12 else "local",
        show=False,
    )
    if unit:
        axes.figure.colorbar(image, ax=axes, label=unit, shrink=0.75)
