"""Which recordings a study takes, from a manifest or from a BIDS data set."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.tables.layout import column_key
from biomarkers.cohort.bids import bids_entries, is_root, read_bids
from biomarkers.cohort.manifest import Entry, Manifest, entries_of, read_manifest


@dataclass(frozen=True)
class Selection:
    """The user's options. Each but `tasks` names columns."""

    group: str | None = None
    condition: str | None = None
    covariates: Sequence[str] = ()
    tasks: Sequence[str] = ()

    def read(self, path: Path, needed: Sequence[str] = ("group",)) -> Manifest:
        if path.name.lower() == "participants.tsv" and is_root(path.parent):
            path = path.parent
        if not path.is_dir():
            if self.tasks:
                raise InputError("--task is for a BIDS data set. List a manifest's files alone.")
            return read_manifest(path, needed, self.group or "group")
        manifest = read_bids(path, needed, self.group, self.tasks)
        apart = {column_key(column or "") for column in (self.group, self.condition)}
        if "task" not in apart:
            self._require_one_task(path, manifest.entries)
        visits = {(entry.subject, entry.cells["session"]) for entry in manifest.entries}
        if "session" not in apart and len(visits) > len({subject for subject, _ in visits}):
            manifest.notices.append(
                "Each person's sessions are pooled. Group tests can compare them: "
                "--condition session."
            )
        return manifest

    def recordings(self, paths: Sequence[Path], subject: str | None) -> list[Entry]:
        """Files and BIDS data sets, for a stored model: no groups are needed."""
        roots = [path for path in paths if is_root(path)]
        if self.tasks and not roots:
            raise InputError("--task is for a BIDS data set. Leave it out.")
        if subject and roots:
            raise InputError("A BIDS data set names its own people. Leave --subject out.")
        entries = entries_of([path for path in paths if path not in roots], subject)
        for root in roots:
            self._require_one_task(root, found := bids_entries(root, self.tasks))
            entries += found
        return entries

    def _require_one_task(self, root: Path, entries: Sequence[Entry]) -> None:
        """Rest and a task are pooled only where the user names both."""
        if len(tasks := sorted({entry.cells["task"] for entry in entries})) > 1 and not self.tasks:
            raise InputError(f"{root} has several tasks: {listing(tasks)}. Choose with --task.")
