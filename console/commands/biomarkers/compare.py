"""`pain-bci biomarkers spectra`, `connectivity` and `oddball`: how the groups differ."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bci.errors import InputError
from console.commands.biomarkers import desk as shared
from console.commands.biomarkers.desk import Desk, Published, records, varied
from console.commands.common import ConfigOption, JsonOption

if TYPE_CHECKING:
    from biomarkers.cohort.preprocessing import Preset
    from biomarkers.studies.connectivity import Sources


def spectra(
    manifest: shared.ManifestArgument,
    out: shared.OutOption = shared.OUT,
    segment_s: shared.SegmentOption = None,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Band power and the alpha peak, compared between groups."""
    from biomarkers.cohort.preprocessing import RESTING

    preset = varied(RESTING, reference, no_ica, segment_s)
    run_spectra(Desk(out, jobs, scheduler, config), manifest, preset).show(as_json)


def run_spectra(desk: Desk, manifest: Path, preset: "Preset") -> Published:
    from biomarkers.cohort.manifest import read_manifest
    from biomarkers.studies.spectra import study_spectra
    from console.reports.biomarkers.spectra import spectra_page

    found = study_spectra(desk.open(read_manifest(manifest)), preset)
    result = {"occipital_alpha": found.occipital_alpha, "tests": records(found.tables["anova"])}
    return desk.publish("spectra", spectra_page(found, desk.about()), found.tables, result)


def connectivity(
    manifest: shared.ManifestArgument,
    out: shared.OutOption = shared.OUT,
    space: Annotated[Literal["sensors", "sources"], typer.Option(help="The nodes.")] = "sensors",
    anatomy: shared.AnatomyOption = None,
    atlas: Annotated[
        Literal["desikan", "destrieux"], typer.Option(help="The anatomy's regions.")
    ] = "desikan",
    inverse: Annotated[
        Literal["sloreta", "mne"], typer.Option(help="sLORETA or minimum norm.")
    ] = "sloreta",
    density: shared.DensityOption = shared.DENSITY,
    segment_s: shared.SegmentOption = None,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """PLI, wPLI, theta-gamma coupling and graph measures, compared between groups."""
    from biomarkers.cohort.preprocessing import RESTING
    from biomarkers.studies.connectivity import Sources

    if space == "sensors" and (anatomy or atlas != "desikan" or inverse != "sloreta"):
        raise InputError("--anatomy, --atlas and --inverse are for sources. Add --space sources.")
    if space == "sources" and reference:
        raise InputError("Sources always take the average reference. Leave --reference out.")
    sources = Sources(anatomy or "template", atlas, inverse) if space == "sources" else None
    desk, preset = Desk(out, jobs, scheduler, config), varied(RESTING, reference, no_ica, segment_s)
    run_connectivity(desk, manifest, preset, density, sources).show(as_json)


def run_connectivity(
    desk: Desk, manifest: Path, preset: "Preset", density: float, sources: "Sources | None"
) -> Published:
    from biomarkers.cohort.manifest import read_manifest
    from biomarkers.studies.connectivity import study_sensors, study_sources
    from console.reports.biomarkers.connectivity import connectivity_page

    cohort = desk.open(read_manifest(manifest))
    if sources:
        found, space = study_sources(cohort, preset, density, sources)
    else:
        found, space = study_sensors(cohort, preset, density), "sensors"
    result = {"space": space, "nodes": found.nodes, "tests": records(found.tables["anova"])}
    page = connectivity_page(found, space, density, desk.about())
    return desk.publish("sources" if sources else "connectivity", page, found.tables, result)


def oddball(
    manifest: shared.ManifestArgument,
    out: shared.OutOption = shared.OUT,
    standard: Annotated[str, typer.Option(metavar="MARKER", help="The frequent tone.")] = "1",
    deviant: Annotated[str, typer.Option(metavar="MARKER", help="The rare tone.")] = "2",
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Where to read the P300; by default Pz. May repeat."),
    ] = None,
    density: shared.DensityOption = shared.DENSITY,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Event-related potentials, the P300, and PLI networks after rare tones."""
    from biomarkers.cohort.preprocessing import ODDBALL

    desk, preset = Desk(out, jobs, scheduler, config), varied(ODDBALL, reference, no_ica)
    run_oddball(desk, manifest, preset, (standard, deviant), channel or (), density).show(as_json)


def run_oddball(
    desk: Desk,
    manifest: Path,
    preset: "Preset",
    markers: tuple[str, str],
    site: Sequence[str],
    density: float,
) -> Published:
    from biomarkers.cohort.manifest import read_manifest
    from biomarkers.studies.oddball import study_oddball
    from console.reports.biomarkers.oddball import oddball_page

    cohort = desk.open(read_manifest(manifest), with_markers=True)
    found = study_oddball(cohort, preset, markers, site, density)
    result = {
        "p300_latency_ms": found.latency_ms,
        "p300_amplitude": found.amplitude,
        "unit": found.unit,
        "channels": found.site,
        "tests": records(found.tables["p300_anova"]),
    }
    return desk.publish("oddball", oddball_page(found, density, desk.about()), found.tables, result)
