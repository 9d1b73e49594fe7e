"""A cohort's design: its groups, its conditions within people, and its covariates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables.layout import column_key
from biomarkers.cohort.manifest import Manifest
from biomarkers.inference.covariates import as_numbers, read_covariates
from biomarkers.inference.terms import CONDITION, GROUP, Term, terms_of

PERSON = ["subject", "group"]
Cells = Mapping[str, tuple[str, str]]


@dataclass(frozen=True)
class Design:
    """With conditions, a study's `group` is a cell such as "pain, closed": figures show each."""

    cells: Cells = field(default_factory=dict)  # each cell's group and condition
    covariates: pd.DataFrame | None = None  # numbers, indexed by `PERSON`
    adjusted_for: Sequence[str] = ()

    def terms(self, people: pd.MultiIndex) -> list[Term]:
        """What can be tested on these rows, each a person in a cell."""
        cells = [(subject, *self.cells.get(cell, (cell, ""))) for subject, cell in people]
        known = np.zeros((len(people), 0))
        if self.covariates is not None:
            known = self.covariates.loc[people].to_numpy(float)
        return terms_of(pd.DataFrame(cells, columns=["subject", GROUP, CONDITION]), known)

    def parts(self, wide: pd.DataFrame) -> Iterator[tuple[Term, pd.DataFrame]]:
        """Each term with its table. Measures that the same people have share a table."""
        if self.covariates is not None:
            wide = wide[wide.index.isin(self.covariates.index)]
        known = np.isfinite(wide.to_numpy(float)).T
        which = pd.factorize(pd.Series([row.tobytes() for row in known], dtype=object))[0]
        for number in np.unique(which):
            part = wide.loc[known[which == number][0], which == number]
            for term in self.terms(part.index) if len(part) else ():
                yield term, part

    def split(self, table: pd.DataFrame) -> pd.DataFrame:
        """For saving: a column for the group and one for the condition, in place of the cell."""
        if not self.cells or GROUP not in table:
            return table
        cells = [self.cells.get(cell, (cell, "")) for cell in table[GROUP]]
        table = table.assign(group=[group for group, _ in cells])
        table.insert(list(table).index(GROUP) + 1, CONDITION, [state for _, state in cells])
        return table


def design_of(
    manifest: Manifest, condition: str | None = None, covariates: Sequence[str] = ()
) -> tuple[Manifest, Design]:
    """The manifest comes back with each entry's cell as its group."""
    subjects = [entry.subject for entry in manifest.entries]
    groups, notices = [entry.group for entry in manifest.entries], list(manifest.notices)
    cells: Cells = {}
    if conditions := _conditions(manifest, condition, notices):
        pairs = list(zip(groups, conditions, strict=True))
        if not _varies_within(subjects, groups):
            cells = {", ".join(pair): pair for pair in pairs}
        groups = [", ".join(pair) for pair in pairs]
    elif cells := _cells_in_names(subjects, groups):
        found = [listing(sorted(set(names))) for names in zip(*cells.values(), strict=True)]
        notices.append(
            f"The group names are read as groups ({found[0]}) by conditions ({found[1]})."
        )
    entries = [replace(e, group=group) for e, group in zip(manifest.entries, groups, strict=True)]
    manifest = replace(manifest, entries=entries, notices=notices)
    everyone = pd.MultiIndex.from_arrays([subjects, groups], names=PERSON)
    plain = Design(cells)
    if not (possible := plain.terms(everyone.unique())) and len(set(groups)) > 3:
        notices.append(
            "No test fits these groups. If they cross groups of people with conditions, give "
            "the manifest a column for each: group and condition."
        )
    if not covariates:
        return manifest, plain
    known = read_covariates(manifest, covariates).set_axis(everyone).dropna()
    if lacking := sorted(set(subjects) - set(known.index.get_level_values(0))):
        notices.append(f"Left out of the tests for want of a covariate: {listing(lacking)}.")
    numbers = as_numbers(known).groupby(PERSON).mean()
    design = Design(cells, numbers, list(known))
    if numbers.empty or len(design.terms(numbers.index)) < len(possible):
        raise InputError(
            f"The groups cannot be compared after adjusting for {listing(known)}: too few people "
            "have them, or they give the group away. Leave a --covariate out."
        )
    return manifest, design


def _varies_within(subjects: Sequence[str], labels: Sequence[str]) -> bool:
    return len(set(zip(subjects, labels, strict=True))) > len(set(subjects))


def _conditions(manifest: Manifest, column: str | None, notices: list[str]) -> list[str]:
    """Those of the column asked for, else of a column `condition` that varies within people."""
    subjects = [entry.subject for entry in manifest.entries]
    if not column:
        stated = [entry.cells.get(CONDITION, "").casefold() for entry in manifest.entries]
        if not _varies_within(subjects, stated) or stated == [
            entry.group.casefold() for entry in manifest.entries
        ]:
            return []
    conditions = manifest.names(column_key(column or CONDITION), notices)
    if not _varies_within(subjects, conditions):
        raise InputError(
            f"Nobody has more than one {column}, so it is no condition. "
            "Give it as a --covariate, or as the --group."
        )
    return conditions


def _cells_in_names(subjects: Sequence[str], groups: Sequence[str]) -> Cells:
    """Names such as pain_open: one part stays the same for each person, and the other does not."""
    if not _varies_within(subjects, groups):
        return {}
    for pattern in (r"(.+?)[\W_]+(.+)", r"(.+)[\W_]+(.+)"):
        matches = {name: match for name in set(groups) if (match := re.fullmatch(pattern, name))}
        for first, second in ((1, 2), (2, 1)) if len(matches) == len(set(groups)) else ():
            cells = {name: (match[first], match[second]) for name, match in matches.items()}
            between, within = zip(*(cells[name] for name in groups), strict=True)
            crossed = len(cells) == len(set(between)) * len(set(within)) and len(set(between)) > 1
            if crossed and not _varies_within(subjects, between):
                return cells
    return {}
