"""Settings for training. A model keeps what it was trained with."""

from pydantic import Field

from bci.storage import Frozen


class DecodingSettings(Frozen):
    """How `train` builds a model."""

    channels: tuple[str, ...] = Field(
        ("Cz", "C3", "C4", "CPz", "CP1", "CP2"), min_length=1, description="Channels to decode."
    )
    reject_uv: float = Field(
        150, gt=0, description="classic: EEG windows above this, peak to peak, are rejected."
    )
    reject_us: float = Field(
        10, gt=0, description="Skin conductance windows above this, peak to peak, are rejected."
    )
