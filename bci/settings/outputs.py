"""Settings for what goes out: the wave, the current and the files."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bci.base.storage import Frozen


class TherapySettings(Frozen):
    """One wave: approach, contact (the train), retreat, then a refractory time."""

    approach_s: float = Field(1.5, ge=0.5, le=10, description="From the trigger to the feet.")
    contact_s: float = Field(3, ge=0.5, le=10, description="Water on the feet: the train's length.")
    retreat_s: float = Field(1.5, ge=0.5, le=10, description="From the feet back to the sea.")
    refractory_s: float = Field(
        3, ge=2, le=3600, description="From the end of contact until decoding starts again."
    )
    frequency_hz: float = Field(50, ge=1, description="Pulses a second on each channel.")


def _spell_kind(kind: str) -> str:
    plain = kind.replace(" ", "").lower()
    return plain if plain in ("rehamove3", "p24") else kind.strip()


class StimulatorSettings(Frozen):
    """The stimulator."""

    kind: Annotated[str, AfterValidator(_spell_kind)] = Field(
        "rehamove3", description="rehamove3, p24, or the name of a lab's own driver."
    )
    port: str = Field(
        "socket://127.0.0.1:12346",
        description="COM3, /dev/ttyUSB0 or the like; the default is the twin of `simulate`.",
    )
    tibial_channel: int = Field(
        0,
        ge=0,
        le=7,
        description="0 red, 1 blue, 2 black, 3 white; 4 to 7 on a P24's second, green connector.",
    )
    peroneal_channel: int = Field(1, ge=0, le=7, description="The second therapy channel.")
    pain_channel: int = Field(2, ge=0, le=7, description="Pain induction, in `healthy` only.")
    voltage_v: Literal[30, 60, 90, 120, 150] = Field(
        150, description="The most that may drive the current: 30, 60, 90, 120 or 150."
    )
    electrode_area_cm2: float = Field(
        8, gt=0, le=100, description="Area of the smallest electrode in use."
    )

    @model_validator(mode="after")
    def _fit_the_device(self) -> Self:
        channels = {self.tibial_channel, self.peroneal_channel, self.pain_channel}
        if self.kind == "rehamove3" and max(channels) > 3:
            raise ValueError('a RehaMove3 has channels 0 to 3. For 4 to 7, set kind = "p24"')
        if self.kind == "p24" and self.voltage_v != 150:
            raise ValueError("a P24 cannot lower its voltage. Set voltage_v = 150")
        if len(channels) < 3:
            raise ValueError("give tibial_channel, peroneal_channel and pain_channel each its own")
        return self

    def changed_since(self, earlier: "StimulatorSettings | None") -> list[str]:
        """The settings that make the same levels another current, or send them elsewhere."""
        return [
            f"stimulator.{name} was {value}"
            for name, value in earlier or ()
            if name != "port" and value != getattr(self, name)
        ]


class VrSettings(Frozen):
    """The VR bridge, on this machine."""

    osc_port: int = Field(12347, ge=1, le=65535, description="UDP port that scene events go to.")
    beach_port: int = Field(
        12348,
        ge=0,
        le=65535,
        description="Port of the beach page, and of your own scene's replies; 0 takes a free one.",
    )
    language: str = Field(
        "en",
        min_length=1,
        description="en; de or it, which no native speaker has checked; or your own file's path.",
    )


class StudySettings(Frozen):
    """The study."""

    folder: str = Field("data", min_length=1, description="Holds one sub-ID folder a person.")
    washout_days: int = Field(
        1, ge=0, le=365, description="Days from one visit of a crossover to the next, at least."
    )
