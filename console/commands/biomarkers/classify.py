"""`pain-bci biomarkers classify`"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bci.errors import InputError
from console.commands.biomarkers import desk as shared
from console.commands.biomarkers import neural
from console.commands.biomarkers.desk import Desk, Published, records, varied
from console.commands.common import ConfigOption, JsonOption
from console.commands.inputs import EegUnitOption

if TYPE_CHECKING:
    from biomarkers.cohort.preprocessing import Preset
    from biomarkers.learning.validation import Validation
    from biomarkers.networks.study import Plan
    from biomarkers.studies.classify import Classification, Scoring
    from console.reports.page import Page


def classify(
    context: typer.Context,
    manifest: shared.ManifestArgument,
    model: Annotated[
        Literal["lasso", "riemann", "cnn", "gcn", "ggn"], typer.Option(help="The classifier.")
    ] = "lasso",
    out: shared.OutOption = shared.OUT,
    folds: Annotated[
        int | None,
        typer.Option(min=2, metavar="N", help="Folds by subject; by default 5, and 10 for cnn."),
    ] = None,
    permutations: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Shuffles; by default 99, and 0 for a network."),
    ] = None,
    as_published: shared.AsPublishedOption = False,
    segment_s: shared.SegmentOption = None,
    reference: shared.ReferenceOption = None,
    no_ica: shared.NoIcaOption = False,
    cv: neural.CvOption = None,
    test_on: neural.TestOnOption = None,
    channel: neural.ChannelOption = None,
    passes: neural.PassesOption = None,
    seed: neural.SeedOption = None,
    band: neural.BandOption = None,
    marker: neural.MarkerOption = None,
    pli: neural.PliOption = False,
    stimulation: neural.StimulationOption = None,
    space: neural.SpaceOption = None,
    anatomy: shared.AnatomyOption = None,
    min_pli: neural.MinPliOption = None,
    top_k: neural.TopKOption = None,
    trials: neural.TrialsOption = None,
    target: neural.TargetOption = None,
    jobs: shared.JobsOption = 0,
    scheduler: shared.SchedulerOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    repeats: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Draws of the folds; by default 5, and 3 for a network."
        ),
    ] = None,
    group: shared.GroupOption = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Also classify by these alone; by default age, sex and medication. May repeat.",
        ),
    ] = None,
    task: shared.TaskOption = None,
    eeg_unit: EegUnitOption = None,
) -> None:
    """Tell the groups apart, for people whom the model has not seen."""
    from biomarkers.cohort.preprocessing import RESTING
    from biomarkers.studies.classify import Scoring

    neural.check_options(model, context.params)
    desk = Desk(
        out, jobs, scheduler, config, eeg_unit, group=group, covariates=covariate, tasks=task
    )
    if model in ("lasso", "riemann"):
        preset = varied(RESTING, reference, no_ica, segment_s)
        shuffles = 99 if permutations is None else permutations
        scoring = Scoring(folds or 5, repeats or 5, shuffles, as_published)
        run_linear(desk, manifest, model, preset, scoring).show(as_json)
        return

    neural.require_torch()
    from biomarkers.networks.recipe import Recipe, named_bands, preset_of
    from biomarkers.networks.splits import Splitting
    from biomarkers.networks.study import Plan
    from biomarkers.studies.connectivity import Sources

    recipe = Recipe(
        kind=model,
        preset=varied(preset_of(model, bool(marker)), reference, no_ica, segment_s),
        bands=named_bands(model, band or ()),
        channels=tuple(channel or ()),
        markers=tuple(dict.fromkeys(marker or ())),
        pli=pli,
        stimulation=stimulation,
        sources=Sources(anatomy or "template", "desikan", "mne") if space == "sources" else None,
    )
    column, _, value = (part.strip() for part in (test_on or "").partition("="))
    if test_on is not None and not (column and value):
        raise InputError("--test-on takes COLUMN=VALUE, such as site=Montreal.")
    tested = (column, value) if test_on else None
    splitting = Splitting(folds, 10 if model == "cnn" else 5, cv == "file", tested)
    asked = {"passes": passes, "seed": seed, "min_pli": min_pli, "top_k": top_k}
    choices = {name: choice for name, choice in asked.items() if choice is not None}
    plan = Plan(recipe, splitting, choices, trials or 0, permutations or 0, as_published, target)
    run_network(desk, manifest, replace(plan, repeats=repeats or 3)).show(as_json)


def run_network(desk: Desk, path: Path, plan: "Plan") -> Published:
    from bci.base.storage import keep_earlier, write_atomically
    from biomarkers.networks.stored import Card, network_bytes
    from biomarkers.networks.study import study_network
    from console.reports.biomarkers.neural import network_page

    recipe = plan.recipe
    needed = [*([] if recipe.conditions else ["group"]), *([plan.target] if plan.target else [])]
    manifest = desk.selection.read(path, needed)
    if plan.target:
        plan = replace(plan, ratings=manifest.numbers(plan.target))
    plan.check(manifest.entries)
    cohort = desk.open(manifest, with_markers=bool(recipe.markers))
    study = study_network(cohort, replace(plan, covariates=desk.covariates_by("file")))
    stored = desk.out / f"{recipe.kind}_model{neural.SUFFIX}"
    content = network_bytes(Card.of(study, cohort, desk.source), study.final)
    if stored.is_file() and stored.read_bytes() != content:
        desk.notices.append(f"The earlier model is kept as {keep_earlier(stored)}.")
    write_atomically(stored, content)
    found, page = study.classification, network_page(study, desk.about())
    bands = records(found.tables["bands"])
    published = _publish(desk, found, page, **study.figures, bands=bands, weights=stored)
    return published._replace(text=f"{published.text}\nModel:  {stored}")


def run_linear(
    desk: Desk, path: Path, model: str, preset: "Preset", scoring: "Scoring"
) -> Published:
    from biomarkers.studies.classify import check_groups, study_lasso, study_riemann
    from console.reports.biomarkers.classify import classify_page
    from console.reports.biomarkers.explanations import explain_lasso, explain_riemann

    study, explain = (
        (study_lasso, explain_lasso) if model == "lasso" else (study_riemann, explain_riemann)
    )
    manifest = desk.selection.read(path)
    check_groups(manifest.entries, scoring.folds)
    cohort = desk.open(manifest)
    found = study(cohort, preset, replace(scoring, covariates=desk.covariates_by("file")))
    return _publish(desk, found, classify_page(found, desk.about(), explain))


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
        "repeats": len(validation.repeats) or 1,
        "segment_accuracy_spread": validation.spread("segment_accuracy")._asdict(),
        "subject_accuracy_spread": validation.spread("subject_accuracy")._asdict(),
    }


def _publish(desk: Desk, found: "Classification", page: "Page", **more: object) -> Published:
    main, *others = found.validations
    result = {"model": main.name, "classes": found.classes, "chance": 1 / len(found.classes)}
    result |= _scores(main)
    asides = []
    for other in others:
        if other.optimistic and other.name == main.name:
            result["as_published"] = {"optimistic": True} | _scores(other)
            share = other.scores.segment_accuracy.value
            asides.append(f"As published, which is optimistic: {share:.0%} by segment.")
    result["baselines"] = {other.name: _scores(other) for other in others if not other.optimistic}
    result["controls"] = {control.name: _scores(control) for control in found.controls}
    return desk.publish(f"classify_{main.name}", page, found.tables, result | more, asides)
