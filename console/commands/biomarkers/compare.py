"""`pain-bci biomarkers spectra`, `connectivity` and `oddball`: how the groups differ."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bci.errors import InputError
from console.commands.biomarkers import desk as shared
from console.commands.biomarkers.desk import Desk, Published, records, varied
from console.commands.common import ConfigOption, JsonOption
from console.commands.inputs import EegUnitOption

if TYPE_CHECKING:
    import pandas as pd

    from biomarkers.cohort.preprocessing import Preset
    from biomarkers.studies.connectivity import Sources


def _tests(desk: Desk, tables: Mapping[str, "pd.DataFrame"], main: str) -> dict[str, object]:
    clusters = {name: records(table) for name, table in tables.items() if name.endswith("clusters")}
    return {"tests": records(tables[main]), "covariates": list(desk.design.adjusted_for)} | clusters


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
    group: shared.GroupOption = None,
    condition: shared.ConditionOption = None,
    covariate: shared.CovariateOption = None,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
) -> None:
    """Band power, the alpha peak and the aperiodic slope, compared between groups."""
    from biomarkers.cohort.preprocessing import RESTING

    preset = varied(RESTING, reference, no_ica, segment_s)
    desk = Desk(
        out,
        jobs,
        scheduler,
        config,
        eeg_unit,
        group=group,
        condition=condition,
        covariates=covariate,
        tasks=task,
    )
    run_spectra(desk, manifest, preset).show(as_json)


def run_spectra(desk: Desk, manifest: Path, preset: "Preset") -> Published:
    from biomarkers.studies.spectra import study_spectra
    from console.reports.biomarkers.spectra import spectra_page

    found = study_spectra(desk.open_to_compare(manifest), preset, desk.design)
    result = {"occipital_alpha": found.occipital_alpha} | _tests(desk, found.tables, "anova")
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
    group: shared.GroupOption = None,
    condition: shared.ConditionOption = None,
    covariate: shared.CovariateOption = None,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
    length_s: Annotated[
        float | None,
        typer.Option(
            min=4,
            metavar="SECONDS",
            help="Take this much of every file, and leave shorter ones out; by default as much as "
            "the shortest has.",
        ),
    ] = None,
) -> None:
    """PLI, wPLI, theta-gamma coupling and graph measures, compared between groups."""
    from biomarkers.cohort.preprocessing import RESTING
    from biomarkers.studies.connectivity import Sources

    if space == "sensors" and (anatomy or atlas != "desikan" or inverse != "sloreta"):
        raise InputError("--anatomy, --atlas and --inverse are for sources. Add --space sources.")
    if space == "sources" and reference:
        raise InputError("Sources always take the average reference. Leave --reference out.")
    sources = Sources(anatomy or "template", atlas, inverse) if space == "sources" else None
    desk, preset = (
        Desk(
            out,
            jobs,
            scheduler,
            config,
            eeg_unit,
            group=group,
            condition=condition,
            covariates=covariate,
            tasks=task,
        ),
        varied(RESTING, reference, no_ica, segment_s),
    )
    run_connectivity(desk, manifest, preset, density, sources, length_s).show(as_json)


def run_connectivity(
    desk: Desk,
    manifest: Path,
    preset: "Preset",
    density: float,
    sources: "Sources | None",
    length_s: float | None = None,
) -> Published:
    from biomarkers.studies.connectivity import Request, study_sensors, study_sources
    from console.reports.biomarkers.connectivity import connectivity_page

    cohort = desk.open_to_compare(manifest)
    request = Request(preset, density, desk.design, length_s)
    if sources:
        found, space = study_sources(cohort, request, sources)
    else:
        found, space = study_sensors(cohort, request), "sensors"
    result = {"space": space, "nodes": found.nodes} | _tests(desk, found.tables, "anova")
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
    group: shared.GroupOption = None,
    condition: shared.ConditionOption = None,
    covariate: shared.CovariateOption = None,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
    window_ms: Annotated[
        tuple[float, float],
        typer.Option(metavar="START END", help="The P300 is the mean here. Choose it beforehand."),
    ] = (250, 500),
) -> None:
    """Event-related potentials, the P300, and PLI networks after rare tones."""
    from biomarkers.cohort.preprocessing import ODDBALL

    desk, preset = (
        Desk(
            out,
            jobs,
            scheduler,
            config,
            eeg_unit,
            group=group,
            condition=condition,
            covariates=covariate,
            tasks=task,
        ),
        varied(ODDBALL, reference, no_ica),
    )
    tones = standard, deviant
    run_oddball(desk, manifest, preset, tones, channel or (), density, window_ms).show(as_json)


def run_oddball(
    desk: Desk,
    manifest: Path,
    preset: "Preset",
    markers: tuple[str, str],
    site: Sequence[str],
    density: float,
    window_ms: tuple[float, float],
) -> Published:
    from biomarkers.studies.oddball import study_oddball
    from console.reports.biomarkers.oddball import oddball_page

    cohort = desk.open_to_compare(manifest, with_markers=True)
    found = study_oddball(cohort, preset, markers, site, density, desk.design, window_ms)
    result = {
        "p300_latency_ms": found.latency_ms,
        "p300_amplitude": found.amplitude,
        "unit": found.unit,
        "channels": found.site,
    } | _tests(desk, found.tables, "p300_anova")
    return desk.publish("oddball", oddball_page(found, density, desk.about()), found.tables, result)
