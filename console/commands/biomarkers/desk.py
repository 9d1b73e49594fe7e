"""What the cohort commands share: their options, their workers, and the writing of results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import typer

from bci.errors import InputError
from console.commands.common import finish, progress, read_settings, say
from console.commands.inputs import with_inputs

if TYPE_CHECKING:
    import pandas as pd

    from biomarkers.cohort.files import Cohort
    from biomarkers.cohort.manifest import Entry, Manifest
    from biomarkers.cohort.preprocessing import Preset
    from console.reports.biomarkers.common import About
    from console.reports.page import Page

OUT = Path("results")
DENSITY = 0.3

ManifestArgument = Annotated[
    Path,
    typer.Argument(
        metavar="MANIFEST",
        help="A table with file, subject and group, or a BIDS data set's folder.",
    ),
]
GroupOption = Annotated[
    str | None,
    typer.Option("--group", metavar="COLUMN", help="The groups' column, if it is not named group."),
]
ConditionOption = Annotated[
    str | None,
    typer.Option(
        "--condition",
        metavar="COLUMN",
        help="What varies within people, such as session or task; by default a column condition.",
    ),
]
CovariateOption = Annotated[
    list[str] | None,
    typer.Option("--covariate", metavar="COLUMN", help="Adjust the tests for this. May repeat."),
]
TaskOption = Annotated[
    list[str] | None,
    typer.Option("--task", metavar="NAME", help="BIDS: take this task's recordings. May repeat."),
]
OutOption = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="For the report, the tables and the cache.")
]
JobsOption = Annotated[
    int, typer.Option("--jobs", min=0, metavar="N", help="Files at a time; 0 takes every core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
]
ReferenceOption = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="NAME",
        help="mastoids, average, recorded, or channels such as Cz; by default the preset's.",
    ),
]
NoIcaOption = Annotated[bool, typer.Option("--no-ica", help="Leave ocular components in.")]
SegmentOption = Annotated[
    float | None,
    typer.Option("--segment-s", min=4, metavar="SECONDS", help="By default the paper's."),
]
AsPublishedOption = Annotated[
    bool, typer.Option("--as-published", help="Add the paper's optimistic way beside ours.")
]
AnatomyOption = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="A FreeSurfer subject, sphere, or template (the default; MNE fetches it).",
    ),
]
DensityOption = Annotated[
    float,
    typer.Option("--density", min=0.01, max=1, metavar="SHARE", help="Edges that a graph keeps."),
]


def varied(
    preset: "Preset", reference: str | None, no_ica: bool, segment_s: float | None = None
) -> "Preset":
    """The preset with the user's options."""
    if reference and reference.lower() in ("mastoids", "average", "recorded"):
        reference = reference.lower()
    changes = {"reference": reference, "segment_s": segment_s, "ica": False if no_ica else None}
    if segment_s and preset.overlap_s:
        changes["overlap_s"] = segment_s * preset.overlap_s / preset.segment_s
    return preset.model_copy(update={k: v for k, v in changes.items() if v is not None})


def save_table(path: Path, table: "pd.DataFrame") -> None:
    from bci.formats.tables import write_table

    write_table(path, list(table), table.itertuples(index=False))


def records(table: "pd.DataFrame") -> list[dict[str, object]]:
    """Rows for JSON, which has no NaN."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


class Published(NamedTuple):
    result: dict[str, object]
    text: str

    def show(self, as_json: bool) -> None:
        finish(self.result, self.text, as_json)


class Desk:
    """One study: `open` its cohort, do the work, then `publish`."""

    def __init__(
        self,
        out: Path,
        jobs: int,
        scheduler: str | None,
        config: Path | None,
        eeg_unit: str | None = None,
        *,
        group: str | None = None,
        condition: str | None = None,
        covariates: Sequence[str] | None = None,
        tasks: Sequence[str] | None = None,
    ) -> None:
        from biomarkers.cohort.selection import Selection
        from biomarkers.cohort.workers import Workers
        from biomarkers.inference.design import Design

        if out.exists() and not out.is_dir():
            raise InputError(f"{out} is a file. Give --out a folder.")
        self.out, self.settings = out, with_inputs(read_settings(config), eeg_unit=eeg_unit)
        self.selection = Selection(group, condition, covariates or (), tasks or ())
        self.workers = Workers(jobs, scheduler, progress)
        self.source = ""
        self.notices: list[str] = []
        self.cohort: Cohort | None = None
        self.design = Design()
        self.covariates: pd.DataFrame | None = None  # as they are stated, indexed by entry

    def open_to_compare(self, path: Path, with_markers: bool = False) -> "Cohort":
        """For group tests, which then follow `design`."""
        from biomarkers.inference.design import design_of

        asked = self.selection
        manifest, self.design = design_of(asked.read(path), asked.condition, asked.covariates)
        cohort = self.open(manifest, with_markers)
        if not asked.covariates and self.covariates is not None:
            options = " ".join(f"--covariate {name}" for name in self.covariates)
            self.notices.append(f"The tests are not adjusted. To adjust them, add: {options}")
        return cohort

    def open(self, manifest: "Manifest", with_markers: bool = False, target: str = "") -> "Cohort":
        from bci.base.wording import listing
        from bci.formats.tables.layout import column_key
        from biomarkers.inference.covariates import known_covariates

        stated = {entry.cells.get("source", "") for entry in manifest.entries} - {""}
        self.source = listing(sorted(stated), 3) if stated else manifest.path.name
        self.notices = list(manifest.notices)
        known = known_covariates(manifest, self.selection.covariates, self.notices)
        studied = [column_key(target), column_key(self.selection.group or "")]
        known = known.drop(columns=studied, errors="ignore")
        self.covariates = None if known.empty else known.set_axis(manifest.entries)
        return self.open_entries(manifest.entries, with_markers)

    def open_entries(self, entries: Sequence["Entry"], with_markers: bool = False) -> "Cohort":
        from biomarkers.cohort.files import Cohort
        from study.blinding import refuse_hidden

        for entry in entries:
            refuse_hidden(entry.path, self.settings.study.folder)
        self.cohort = Cohort(entries, self.out / "cache", self.workers, self.settings, with_markers)
        return self.cohort

    def covariates_by(self, key: Literal["file", "subject"]) -> "pd.DataFrame | None":
        """As numbers, for a model that is given them alone."""
        from biomarkers.inference.covariates import as_numbers

        if self.covariates is None:
            return None
        return as_numbers(self.covariates).rename(index=lambda entry: getattr(entry, key))

    def _groups(self) -> "pd.DataFrame | None":
        """The covariates by group, among those whose files could be used."""
        from biomarkers.inference.covariates import describe_groups

        if self.covariates is None or not self.cohort:
            return None
        entries = [result.entry for result in self.cohort.results]
        groups = [
            self.design.cells.get(entry.group, [entry.group or "all"])[0] for entry in entries
        ]
        return describe_groups(self.covariates.loc[entries], [e.subject for e in entries], groups)

    def about(self) -> "About":
        from console.reports.biomarkers.common import About

        if not (cohort := self.cohort):
            return About(self.source, self.notices)
        people = len({result.entry.subject for result in cohort.results})
        source = f"{self.source} (people: {people}, files: {len(cohort.results)})"
        notices = [*cohort.all_notices(), *self.notices]
        return About(
            source, notices, cohort.files_table(), self._groups(), self.design.adjusted_for
        )

    def conclude(self, result: Mapping[str, object]) -> dict[str, object]:
        """Say the notices, and add to a result the keys that every study has."""
        about = self.about()
        for notice in about.notices:
            say(f"Notice: {notice}")
        shared: dict[str, object] = {"source": about.source, "notices": about.notices}
        if cohort := self.cohort:
            shared["files"] = len(cohort.results)
            shared["cached"] = sum(result.cached for result in cohort.results)
            shared["failed"] = {entry.file: why for entry, why in cohort.failed.items()}
            shared["references"] = sorted({result.log.reference for result in cohort.results})
        return {**result, **shared}

    def publish(
        self,
        name: str,
        page: "Page",
        tables: Mapping[str, "pd.DataFrame"],
        result: Mapping[str, object],
        asides: Sequence[str] = (),
    ) -> Published:
        """Writes NAME.html and NAME_TABLE.csv. In the terminal, `asides` follow the finding."""
        if self.cohort:
            tables = {**tables, "files": self.cohort.files_table()}
        if (groups := self._groups()) is not None:
            tables = {**tables, "covariates": groups}
        paths = {key: self.out / f"{name}_{key}.csv" for key in tables}
        for key, table in tables.items():
            save_table(paths[key], table if key == "covariates" else self.design.split(table))
        page.save(report := self.out / f"{name}.html")
        written = {"finding": page.finding, "report": report, "tables": paths}
        lines = [page.finding, *asides, f"Report: {report}", f"Tables: {self.out / name}_*.csv"]
        return Published(self.conclude({**result, **written}), "\n".join(lines))
