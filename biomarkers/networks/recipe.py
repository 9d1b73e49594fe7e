"""How recordings become a network's input. It is stored with the weights."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from bci.base.storage import Frozen
from bci.base.wording import listing
from bci.errors import InputError
from biomarkers.cohort.preprocessing import MEG, ODDBALL, RESTING, Preset
from biomarkers.measures import epochs
from biomarkers.measures.bands import THETA, Band, below_nyquist
from biomarkers.studies.connectivity import Sources

Kind = Literal["cnn", "gcn", "ggn"]
STATES = ("off", "on")
# Each paper's own; the first is the default.
BANDS: dict[Kind, tuple[Band, ...]] = {
    "cnn": epochs.BANDS,
    "gcn": (
        Band("full", 1, 100), Band("delta", 1, 4), THETA, Band("alpha", 8, 12),
        Band("theta_alpha", 4, 12), Band("beta", 12, 30), Band("gamma", 30, 100),
    ),
    "ggn": (Band("full", 1, 48),),
}  # fmt: skip


class Recipe(Frozen):
    kind: Kind
    preset: Preset
    bands: tuple[Band, ...] = Field(min_length=1)
    channels: tuple[str, ...] = ()  # empty with sources
    markers: tuple[str, ...] = ()  # cnn: where epochs are cut; without any, end to end
    pli: bool = False  # cnn: each epoch's PLI matrix in place of its voltages
    stimulation: str | None = None  # gcn: the channel that shows the stimulator's pulses
    sources: Sources | None = None  # gcn: regions in place of sensors

    @property
    def conditions(self) -> tuple[str, ...]:
        """The classes, where they alternate within a file. Otherwise they are the groups."""
        if self.stimulation:
            return STATES
        return self.markers if len(self.markers) > 1 else ()


def preset_of(kind: Kind, with_markers: bool) -> Preset:
    if kind == "cnn":
        return ODDBALL if with_markers else RESTING.model_copy(update={"segment_s": 1})
    return MEG if kind == "gcn" else RESTING


def named_bands(kind: Kind, names: Sequence[str]) -> tuple[Band, ...]:
    known = {band.name: band for band in BANDS[kind]}
    names = [name.lower() for name in names]
    if unknown := [name for name in names if name not in (*known, "all")]:
        raise InputError(
            f"{kind} has no band {listing(unknown)}. Give --band one of: {listing(known)}, all."
        )
    chosen = [band for name in names for band in (BANDS[kind] if name == "all" else [known[name]])]
    return tuple(dict.fromkeys(chosen)) or BANDS[kind][:1]


def bands_at(bands: Sequence[Band], rate_hz: float, notices: list[str]) -> tuple[Band, ...]:
    """The full band ends where the slowest file does; any other must fit whole."""
    fitted = []
    for band in bands:
        if band.name == "full" and band.high_hz >= rate_hz / 2:
            band = band._replace(high_hz=int(0.45 * rate_hz))
            notices.append(f"The full band ends at {band.high_hz} Hz: a file has {rate_hz:g} Hz.")
        fitted.append(band)
    if not (kept := below_nyquist(fitted, rate_hz, notices)):
        raise InputError(
            f"A file at {rate_hz:g} Hz cannot hold {listing(map(str, bands))}. "
            "Choose a lower --band, or leave that file out."
        )
    return tuple(kept)
