"""Every setting, by its section in `config.toml`."""

from typing import Literal

from pydantic import Field

from bci.base.storage import Frozen
from bci.settings.decoding import DecodingSettings
from bci.settings.inputs import EegSettings, FileSettings, LslSettings, MarkerSettings, ScSettings
from bci.settings.limits import Limits
from bci.settings.outputs import StimulatorSettings, StudySettings, TherapySettings, VrSettings


class Settings(Frozen):
    """All settings; `Settings()` has the defaults."""

    version: Literal[1, 2] = Field(2, description="The format of this file.")
    study: StudySettings = StudySettings()
    eeg: EegSettings = EegSettings()
    sc: ScSettings = ScSettings()
    markers: MarkerSettings = MarkerSettings()
    files: FileSettings = FileSettings()
    lsl: LslSettings = LslSettings()
    decoding: DecodingSettings = DecodingSettings()
    therapy: TherapySettings = TherapySettings()
    stimulator: StimulatorSettings = StimulatorSettings()
    limits: Limits = Limits()
    vr: VrSettings = VrSettings()
