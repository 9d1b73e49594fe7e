"""`pain-bci biomarkers classify`, `severity` and `apply`: what can be told about a new person."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bci.errors import InputError
from console.commands.biomarkers import desk as shared
from console.commands.biomarkers.desk import Desk, Published, records, save_table, varied
from console.commands.common import ConfigOption, JsonOption, finish

if TYPE_CHECKING:
    from biomarkers.cohort.preprocessing import Preset
    from biomarkers.learning.validation import Validation
    from biomarkers.studies.classify import Classification
    from console.reports.biomarkers.classify import Explain

PermutationsOption = Annotated[
    int, typer.Option("--permutations", min=0, metavar="N", help="Shuffles for the chance level.")
]
AsPublishedOption = Annotated[
    bool, typer.Option("--as-published", help="Add the paper's optimistic way beside ours.")
]
FeaturesOption = Annotated[
    Path | None,
    typer.Option("--features", metavar="TABLE", help="A row a subject, in place of recordings."),
]


def classify(
    manifest: shared.ManifestArgument,
    model: Annotated[Literal["lasso"], typer.Option(help="The classifier.")] = "lasso",
    out: shared.OutOption = shared.OUT,
    folds: Annotated[int, typer.Option(min=2, metavar="N", help="Folds by subject.")] = 5,
    permutations: PermutationsOption = 99,
    as_published: AsPublishedOption = False,
    segment_s: shared.SegmentOption = None,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Tell the groups apart, for people whom the model has not seen."""
    from biomarkers.cohort.preprocessing import RESTING

    desk, preset = Desk(out, jobs, scheduler, config), varied(RESTING, reference, no_ica, segment_s)
    run_lasso(desk, manifest, preset, folds, permutations, as_published).show(as_json)


def run_lasso(
    desk: Desk, path: Path, preset: "Preset", folds: int, permutations: int, as_published: bool
) -> Published:
    from biomarkers.cohort.manifest import read_manifest
    from biomarkers.studies.classify import check_groups, study_lasso
    from console.reports.biomarkers.classify import explain_lasso

    manifest = read_manifest(path)
    check_groups(manifest.entries, folds)
    found = study_lasso(desk.open(manifest), preset, folds, permutations, as_published)
    return publish_classification(desk, found, explain_lasso)


def _scores(validation: "Validation[Any]") -> dict[str, object]:
    scores = validation.scores
    return {
        "segment_accuracy": scores.segment_accuracy.value,
        "segment_accuracy_interval": scores.segment_accuracy[1:],
        "subject_accuracy": scores.subject_accuracy.value,
        "subject_accuracy_interval": scores.subject_accuracy[1:],
        "permutation_p": validation.permutation_p,
        "macro_f1": scores.macro_f1,
        "auc": scores.auc,
        "confusion": scores.confusion,
    }


def publish_classification(desk: Desk, found: "Classification", explain: "Explain") -> Published:
    from console.reports.biomarkers.classify import classify_page

    main, *others = found.validations
    result = {"model": main.name, "classes": found.classes, "chance": 1 / len(found.classes)}
    result |= _scores(main)
    for other in others:
        if other.optimistic and other.name == main.name:
            result["as_published"] = {"optimistic": True} | _scores(other)
    if baselines := {other.name: _scores(other) for other in others if not other.optimistic}:
        result["baselines"] = baselines
    page = classify_page(found, desk.about(), explain)
    return desk.publish(f"classify_{main.name}", page, found.tables, result)


def severity(
    target: Annotated[str, typer.Option(metavar="COLUMN", help="The rating to predict.")],
    manifest: Annotated[
        Path | None, typer.Argument(metavar="MANIFEST", help="With file, subject and the target.")
    ] = None,
    features: FeaturesOption = None,
    out: shared.OutOption = shared.OUT,
    permutations: PermutationsOption = 99,
    as_published: AsPublishedOption = False,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Predict a pain rating from Fp1 and Fp2, and store the model."""
    from biomarkers.cohort.preprocessing import FRONTAL

    if not (table := manifest or features) or (manifest and features):
        raise InputError("Give a manifest or --features TABLE, and not both.")
    desk = Desk(out, jobs, scheduler, config)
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
    from bci.storage import keep_earlier
    from biomarkers.cohort.manifest import read_features, read_manifest
    from biomarkers.studies import severity as study
    from biomarkers.studies.severity_model import measure_features
    from console.reports.biomarkers.severity import severity_page

    if preset:
        manifest = read_manifest(table, [target])
        rating_of = manifest.numbers(target)
        study.check_ratings(study.ratings_of(manifest.entries, rating_of), target)
        features = measure_features(cohort := desk.open(manifest), preset)
        ratings = study.ratings_of([result.entry for result in cohort.results], rating_of)
    else:
        desk.source = table.name
        features, ratings = read_features(table, target, desk.notices)
    found = study.study_severity(
        features, ratings, target, preset, desk.workers, permutations, as_published, desk.notices
    )
    path = desk.out / "severity_model.json"
    model = found.model.model_copy(update={"source": desk.source})
    if path.is_file() and path.read_bytes() != model.dumps().encode():
        desk.notices.append(f"The earlier model is kept as {keep_earlier(path)}.")
    model.save(path)
    result: dict[str, object] = {
        "nested_r2": model.nested_r2,
        "nested_mae": model.nested_mae,
        "chance_r2": found.chance_r2,
        "permutation_p": found.permutation_p,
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
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings.")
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
) -> None:
    """Apply a stored model to new recordings."""
    from bci.storage import keep_earlier
    from biomarkers.cohort.manifest import entries_of, read_features
    from biomarkers.studies.severity_model import SeverityModel

    if bool(files) == bool(features):
        raise InputError("Give recordings or --features TABLE, and not both.")
    if out.is_dir():
        raise InputError(
            f"{out} is a folder. Give --out a table, such as {out / 'predictions.csv'}."
        )
    stored, desk = SeverityModel.load(model), Desk(out.parent, jobs, scheduler, config)
    desk.source = features.name if features else "recordings"
    if features:
        rows = read_features(features, None, desk.notices)[0]
        table = stored.predict(rows, [str(features)] * len(rows), desk.notices)
    else:
        table = stored.predict_recordings(desk.open_entries(entries_of(files or [], subject)))
    if kept := keep_earlier(out):
        desk.notices.append(f"The earlier table is kept as {kept}.")
    save_table(out, table)
    shown = table[["subject", "file", "predicted"]].to_string(index=False, float_format="%.2f")
    result = desk.conclude({"predictions": records(table), "table": out})
    finish(result, f"{shown}\nTable: {out}", as_json)
