"""The report of a calibration: how well pain was told apart, and by what."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from bci.base.wording import listing
from bci.errors import InputError
from bci.model import Confusion, Model, Scores
from bci.records.people import Person
from bci.settings import Settings
from bci.signals import Floats
from bci.treatment.profile import Profile
from calibration.verdict import NAMES
from console.reports import calibration_signals
from console.reports.page import BLUE, GREEN, GREY, Page
from console.reports.study_words import SIMULATED, estimate, p_value
from study.blinding import refuse_hidden
from study.runs import is_simulated, record_if_any

COLOURS = {"eeg": BLUE, "sc": GREEN}
MOST_FEATURES = 10


def calibration_page(path: Path, given: Sequence[Path], settings: Settings) -> Page:
    """`path` is a model file or a person's folder; `given` replaces the recordings found there."""
    if path.is_dir():
        path = Person(path.resolve().name[4:], path).model_path
        if not path.exists():
            raise InputError(f"{path.parent} has no model yet. Run `pain-bci calibrate` first.")
    model = Model.load(path)
    profile_path = Person(model.subject or "", path.parent).profile_path
    profile = Profile.load(profile_path) if profile_path.exists() else None
    files = list(given) or _recordings(model, profile, path.parent)
    for file in files:
        refuse_hidden(file, settings.study.folder)
    simulated = any("simulated" in name for name in model.files) or any(
        (record := record_if_any(file)) and is_simulated(record) for file in files
    )
    page = Page(
        f"Calibration of {model.subject or path.name}",
        _finding(model),
        "Simulated person" if simulated else listing(model.files, most=2),
    )
    if simulated:
        page.notice(SIMULATED)
    if not model.beats_chance:
        page.notice(
            "Its triggers would be guesses. Check the electrodes and record more.", "danger"
        )
    if foreign := [f"{marker} as {label}" for marker, label in model.labels.items()]:
        page.notice(f"The classes are these markers: {listing(foreign)}.", "note")
    for warning in (*model.verdict.splitlines()[1 + len(model.scores) :], *model.warnings):
        page.notice(warning)
    _scores(page, model)
    _curves(page, model)
    page.section("What the decoder relies on")
    _importances(page, model)
    if model.eeg:
        calibration_signals.add(page, model, files, settings, strict=bool(given))
    if profile:
        _thresholds(page, profile)
    return page


def _recordings(model: Model, profile: Profile | None, folder: Path) -> list[Path]:
    """The files that the model was trained on, where they lie near it or in this folder."""
    near = [folder / name for name in profile.recordings] if profile else []
    near += [*folder.glob("ses-*/eeg/*"), *folder.iterdir(), *Path().iterdir()]
    by_name = {path.name: path for path in reversed(near) if path.is_file()}
    return [by_name[name] for name in dict.fromkeys(model.files) if name in by_name]


def _finding(model: Model) -> str:
    shares = " and ".join(
        f"{each.trial_accuracy:.0%} by {'EEG' if modality == 'eeg' else 'skin conductance'}"
        for modality, each in model.scores.items()
    )
    other = next(iter(model.scores.values())).two_classes.classes[1]
    verdict = "beats chance" if model.beats_chance else "does not beat chance"
    return (
        f"The model {verdict}: unseen trials of pain and {other} were told apart with an "
        f"accuracy of {shares}, where guessing gives 50%."
    )


def _scores(page: Page, model: Model) -> None:
    page.section("Scores")
    page.table(
        ["Signal", "Trials", "Trial accuracy", "Trial AUC", "p", "Window accuracy", "Rejected"],
        (
            [
                NAMES[modality],
                len(_scored(each)[0]),
                "{:.0%} ({:.0%} to {:.0%})".format(
                    each.trial_accuracy, *each.trial_accuracy_interval
                ),
                estimate(each.trial_auc, each.trial_auc_interval),
                p_value(each.permutation_p),
                f"{each.window_accuracy:.0%}",
                f"{each.rejected_share:.0%}",
            ]
            for modality, each in model.scores.items()
        ),
        f"Out of fold, split by {model.cv}, with 95% intervals. Accuracies are balanced, so chance "
        "is 50%, and 0.50 for the AUC. The p is from shuffling the trials' labels.",
    )
    matrices = [
        (NAMES[modality], confusion)
        for modality, each in model.scores.items()
        for confusion in (each.two_classes, each.three_classes)
        if confusion
    ]
    caption = "Confusion matrices, in trials. The shade is the share of the true class."
    with page.figure(caption, 2.5, max(3.0, 2.125 * len(matrices))) as figure:
        panels = figure.subplots(1, len(matrices), squeeze=False)[0]
        for axes, (name, confusion) in zip(panels, matrices, strict=True):
            _draw_confusion(axes, name, confusion)
        panels[0].set_ylabel("True class")
    in_use = "evidence" if model.trigger.rule == "evidence" else "published"
    page.table(
        [
            "Trigger rule",
            "Threshold",
            "Recall",
            "By chance",
            "False triggers a minute",
            "Median delay (s)",
        ],
        (
            [
                name + " (in use)" * (name == in_use),
                f"{rule.threshold:.2f}",
                None if rule.recall is None else f"{rule.recall:.0%}",
                None if rule.chance_recall is None else f"{rule.chance_recall:.0%}",
                estimate(rule.false_per_min, None),
                estimate(rule.delay_s, None, 1),
            ]
            for name, rule in model.trigger_scores.items()
        ),
        "Each rule, played over the out-of-fold probabilities. By chance is the recall of the same "
        "triggers, shifted in time.",
    )


def _draw_confusion(axes: Axes, name: str, confusion: Confusion) -> None:
    counts = np.array(confusion.trials)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), trials in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, str(trials), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(counts)), confusion.classes, fontsize=8)
    axes.set_yticks(range(len(counts)), confusion.classes, fontsize=8, rotation=90, va="center")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    chance = f"{confusion.trial_accuracy:.0%}, chance {1 / len(counts):.0%}"
    axes.set(title=f"{name}\n{chance}", xlabel="Answer")


def _scored(scores: Scores) -> tuple[Floats, Floats]:
    """For the two classes' trials: 1 for pain or else 0, and the out-of-fold probability."""
    labels = np.array(scores.trial_labels)
    kept = np.isin(labels, scores.two_classes.classes)
    return (labels[kept] == "pain").astype(float), np.array(scores.trial_probabilities)[kept]


def _curves(page: Page, model: Model) -> None:
    caption = (
        "Left, the ROC over trials; the dashed line is chance. Right, trials in five bins of "
        "probability, larger dots for more trials; on the dashed line they are right as stated."
    )
    with page.figure(caption, 3.3) as figure:
        roc, reliability = figure.subplots(1, 2)
        for modality, each in model.scores.items():
            pain, probabilities = _scored(each)
            colour, label = COLOURS[modality], f"{NAMES[modality]}, AUC {each.trial_auc:.2f}"
            roc.plot(*roc_curve(pain, probabilities)[:2], color=colour, label=label)
            bins = np.minimum(probabilities * 5, 4).astype(int)
            members = [bins == index for index in np.unique(bins)]
            points = [[values[m].mean() for m in members] for values in (probabilities, pain)]
            reliability.plot(*points, color=colour, linewidth=1)
            reliability.scatter(*points, [12 + 250 * m.mean() for m in members], colour)
        for axes in (roc, reliability):
            axes.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1, zorder=0)
        roc.set(title="ROC", xlabel="Other trials called pain", ylabel="Pain trials found")
        roc.legend(loc="lower right")
        reliability.set(title="Reliability", xlabel="Stated probability of pain")
        reliability.set_ylabel("Share that was pain")


def _importances(page: Page, model: Model) -> None:
    page.bullets(
        f"{NAMES[modality]}, {model.weights[modality == 'sc']:.0%} of the fusion: {each.method}"
        for modality, each in model.scores.items()
    )
    groups = [
        (f"EEG {kind}" if modality == "eeg" else NAMES[modality], values, COLOURS[modality])
        for modality, each in model.scores.items()
        for kind, values in (
            ("features", each.feature_importances),
            ("channels", each.channel_importances),
        )
        if values
    ]
    if groups:
        caption = (
            "How far the classes lie apart in the decoder's inputs, in standard deviations between "
            f"trials (the largest {MOST_FEATURES}). These are not the classifier's weights."
        )
        with page.figure(caption, 2.6) as figure:
            panels = figure.subplots(1, len(groups), squeeze=False, sharex=True)[0]
            for axes, (title, values, colour) in zip(panels, groups, strict=True):
                names = sorted(values, key=values.__getitem__)[-MOST_FEATURES:]
                axes.barh(names, [values[name] for name in names], 0.65, color=colour)
                axes.set_title(title)
    if (eeg := model.scores.get("eeg")) and eeg.control_aucs:
        page.table(
            ["Decoded from", "Trial AUC"],
            [
                ["the decoder's own EEG", f"{eeg.trial_auc:.2f}"],
                *([name, f"{auc:.2f}"] for name, auc in eeg.control_aucs.items()),
            ],
            "Controls. One that does as well as the decoder points to muscle, eyes or the "
            "stimulator's artefact.",
        )


def _thresholds(page: Page, profile: Profile) -> None:
    page.section("Thresholds")
    channels = {"Tibial": profile.tibial, "Peroneal": profile.peroneal, "Pain": profile.pain}
    page.table(
        ["Channel", "Amplitude (mA)", "Low width (µs)", "High width (µs)", "Felt at"],
        (
            [name, each.amplitude_ma, each.low_width_us, each.high_width_us, each.felt_at or None]
            for name, each in channels.items()
            if each
        ),
        f"{'Simulated' if profile.simulated else 'Measured'} on {profile.measured_on}, "
        f"at {profile.frequency_hz:g} Hz.",
    )
