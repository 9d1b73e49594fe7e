"""A person's model: all that the engine needs, and all that its calibration showed."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bci.base.storage import Frozen, Stored
from bci.decoding.decoders import EegDecoder, ScDecoder
from bci.decoding.trigger import TriggerRule
from bci.signals import Label, Modality, ProtocolName

DecoderName = Literal["classic", "riemann", "auto"]
Interval = tuple[float, float]  # 95%, over trials


class Confusion(Frozen):
    """Out-of-fold counts: a row for each true class, a column for each answer."""

    classes: tuple[Label, ...]
    windows: tuple[tuple[int, ...], ...]
    trials: tuple[tuple[int, ...], ...]
    window_accuracy: float  # balanced, as every accuracy here
    trial_accuracy: float


class Scores(Frozen):
    """One modality's out-of-fold results, for pain against rest."""

    window_accuracy: float
    trial_accuracy: float
    trial_auc: float
    trial_accuracy_interval: Interval
    trial_auc_interval: Interval
    permutation_p: float
    beats_chance: bool
    rejected_share: float  # of the windows in trials
    trial_labels: tuple[Label, ...]  # every trial, in the order recorded
    trial_probabilities: tuple[float, ...]  # 0.5 where all windows were rejected
    two_classes: Confusion
    three_classes: Confusion | None = None
    # How far the classes lie apart, in SDs between trials; channels are for EEG only.
    feature_importances: dict[str, float]
    channel_importances: dict[str, float]
    control_aucs: dict[str, float] = Field(default_factory=dict)  # of what should tell nothing
    method: str  # in words


class TriggerScores(Frozen):
    """A trigger rule, played over the calibration's out-of-fold probabilities."""

    threshold: float
    recall: float | None
    false_triggers_per_min: float | None
    delay_s: float | None
    false_triggers_per_pain_free_min: float | None = None
    chance_recall: float | None = None  # of the same triggers, shifted in time

    @property
    def false_per_min(self) -> float | None:
        """The rate that the budget limited when this was trained."""
        pain_free = self.false_triggers_per_pain_free_min
        return self.false_triggers_per_min if pain_free is None else pain_free


class Model(Stored):
    """What `train` makes, and `run` and `replay` use."""

    FORMAT = "pain-bci model"
    VERSION = 2

    subject: str | None = None
    protocol: ProtocolName
    decoder: DecoderName
    verdict: str
    beats_chance: bool
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    labels: dict[str, Label] = Field(default_factory=dict)
    brief: bool = False  # whether it was trained on brief stimuli
    cv: Literal["trial", "file"] = "trial"
    scores: dict[Modality, Scores]
    # "published" and "evidence"; with two modalities also "eeg alone" and "sc alone".
    trigger_scores: dict[str, TriggerScores]
    trigger: TriggerRule
    eeg: EegDecoder | None = None
    sc: ScDecoder | None = None

    @model_validator(mode="after")
    def _decodes_something(self) -> Self:
        if not any(self.weights):
            raise ValueError("it has no decoder")
        return self

    @property
    def threshold(self) -> float:
        """A fused probability above this starts a therapy."""
        return self.trigger.threshold

    @property
    def weights(self) -> tuple[float, float]:
        """The shares of EEG and skin conductance in the fusion."""
        return self.eeg.weight if self.eeg else 0.0, self.sc.weight if self.sc else 0.0
