"""`pain-bci biomarkers severity` and `apply`: what can be told about a new person."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci.errors import InputError
from console.commands.biomarkers import desk as shared
from console.commands.biomarkers.desk import Desk, Published, records, save_table, varied
from console.commands.biomarkers.neural import SUFFIX, apply_network
from console.commands.common import ConfigOption, JsonOption, finish
from console.commands.inputs import EegUnitOption

if TYPE_CHECKING:
    from biomarkers.cohort.preprocessing import Preset

PermutationsOption = Annotated[
    int, typer.Option("--permutations", min=0, metavar="N", help="Shuffles for the chance level.")
]
FeaturesOption = Annotated[
    Path | None,
    typer.Option("--features", metavar="TABLE", help="A row a subject, in place of recordings."),
]


def severity(
    target: Annotated[str, typer.Option(metavar="COLUMN", help="The rating to predict.")],
    manifest: Annotated[
        Path | None,
        typer.Argument(
            metavar="MANIFEST", help="With file, subject and the target, or a BIDS data set."
        ),
    ] = None,
    features: FeaturesOption = None,
    out: shared.OutOption = shared.OUT,
    permutations: PermutationsOption = 99,
    as_published: shared.AsPublishedOption = False,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    covariate: shared.CovariateOption = None,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
) -> None:
    """Predict a pain rating from Fp1 and Fp2, and store the model."""
    from biomarkers.cohort.preprocessing import FRONTAL

    if not (table := manifest or features) or (manifest and features):
        raise InputError("Give a manifest or --features TABLE, and not both.")
    desk = Desk(out, jobs, scheduler, config, eeg_unit, covariates=covariate, tasks=task)
    preset = varied(FRONTAL, reference, no_ica) if manifest else None
    run_severity(desk, table, preset, target, permutations, as_published).show(as_json)


def run_severity(
    desk: Desk,
    table: Path,
    preset: "Preset | None",
    target: str,
    permutations: int,
    as_published: bool,
) -> Published:
    """`table` is a manifest if there is a preset, and else holds the features."""
    from bci.base.storage import keep_earlier
    from biomarkers.cohort.manifest import read_features
    from biomarkers.studies import severity as study
    from biomarkers.studies.severity_model import measure_features
    from console.reports.biomarkers.severity import severity_page

    if preset:
        manifest = desk.selection.read(table, [target])
        rating_of = manifest.numbers(target)
        study.check_ratings(study.ratings_of(manifest.entries, rating_of), target)
        features = measure_features(cohort := desk.open(manifest, target=target), preset)
        ratings = study.ratings_of([result.entry for result in cohort.results], rating_of)
        setups = sorted(cohort.setups())
        covariates = desk.covariates_by("subject")
    else:
        desk.source, setups = table.name, []
        features, ratings = read_features(table, target, desk.notices)
        features, covariates = study.set_aside(features, desk.selection.covariates)
    found = study.study_severity(
        features,
        ratings,
        target,
        preset,
        desk.workers,
        permutations,
        as_published,
        desk.notices,
        covariates,
    )
    path = desk.out / "severity_model.json"
    model = found.model.model_copy(update={"source": desk.source, "setups": setups})
    if path.is_file() and path.read_bytes() != model.dumps().encode():
        desk.notices.append(f"The earlier model is kept as {keep_earlier(path)}.")
    model.save(path)
    result: dict[str, object] = {
        "nested_r2": model.nested_r2,
        "nested_mae": model.nested_mae,
        "chance_r2": found.chance_r2,
        "permutation_p": found.permutation_p,
        "covariates_r2": found.covariates_r2,
        "people": model.people,
        "features": model.features,
        "model": path,
    }
    if as_published:
        result["as_published"] = {"optimistic": True, "r2": found.published_r2}
    published = desk.publish("severity", severity_page(found, desk.about()), found.tables, result)
    return published._replace(text=f"{published.text}\nModel:  {path}")


def apply(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A stored model.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings, or a BIDS data set.")
    ] = None,
    features: FeaturesOption = None,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="By default the sub-ID in each file's name.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="TABLE", help="Gets subject, file and predicted.")
    ] = shared.OUT / "predictions.csv",
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
) -> None:
    """Apply a stored model to new recordings."""
    from bci.base.storage import keep_earlier
    from biomarkers.cohort.manifest import read_features
    from biomarkers.studies.severity_model import SeverityModel

    if bool(files) == bool(features):
        raise InputError("Give recordings or --features TABLE, and not both.")
    if out.is_dir():
        raise InputError(
            f"{out} is a folder. Give --out a table, such as {out / 'predictions.csv'}."
        )
    desk = Desk(out.parent, jobs, scheduler, config, eeg_unit, tasks=task)
    desk.source = features.name if features else "recordings"
    if model.suffix.lower() == SUFFIX:
        if not files:
            raise InputError("A network takes recordings. Give those in place of --features.")
        table = apply_network(desk, model, desk.selection.recordings(files, subject))
    elif features:
        stored, rows = SeverityModel.load(model), read_features(features, None, desk.notices)[0]
        table = stored.predict(rows, [str(features)] * len(rows), desk.notices)
    else:
        stored = SeverityModel.load(model)
        entries = desk.selection.recordings(files or [], subject)
        table = stored.predict_recordings(desk.open_entries(entries))
    if kept := keep_earlier(out):
        desk.notices.append(f"The earlier table is kept as {kept}.")
    save_table(out, table)
    brief = table.filter(regex="^(subject|file|condition|predicted.*|p_.+)$")
    shown = brief.to_string(index=False, float_format="%.2f")
    result = desk.conclude({"predictions": records(table), "table": out})
    finish(result, f"{shown}\nTable: {out}", as_json)
