"""Settings for training. A model keeps what it was trained with."""

from typing import Literal

from pydantic import Field

from bci.base.storage import Frozen


class DecodingSettings(Frozen):
    """How `train` builds a model. A change takes effect at the next training."""

    channels: tuple[str, ...] = Field(
        ("Cz", "C3", "C4", "CPz", "CP1", "CP2"),
        min_length=1,
        description="Channels to decode; auto tries the whole cap too, unless you change them.",
    )
    exclude: tuple[str, ...] = Field((), description="Channels never to decode, such as bad ones.")
    reject_uv: float = Field(
        150, gt=0, description="classic: EEG windows above this, peak to peak, are rejected."
    )
    ceiling_uv: float = Field(
        1000, gt=0, le=1000, description="riemann, auto: the most a learnt artefact limit may be."
    )
    reject_us: float = Field(
        10, gt=0, description="Skin conductance windows above this, peak to peak, are rejected."
    )
    recentre: bool = Field(
        True, description="riemann, auto: re-centre the EEG decoder on its running mean."
    )
    trigger: Literal["auto", "published", "evidence"] = Field(
        "auto", description="published or evidence; auto is published for classic only."
    )
    false_triggers_per_min: float = Field(
        1.5,
        gt=0,
        le=10,
        description="evidence: the budget of false triggers a minute without pain.",
    )
