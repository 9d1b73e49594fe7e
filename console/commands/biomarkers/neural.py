"""The networks' options, and the guards that keep torch out of every other command."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from bci.errors import InputError
from console.commands.biomarkers.desk import Desk

if TYPE_CHECKING:
    import pandas as pd

    from biomarkers.cohort.manifest import Entry

EXTRA = ("torch", "optuna", "safetensors")
SUFFIX = ".safetensors"

CvOption = Annotated[
    Literal["subject", "file"] | None,
    Option(help="Networks: hold out subjects (the default), or one person's files."),
]
TestOnOption = Annotated[
    str | None,
    Option(metavar="COLUMN=VALUE", help="Networks: test on these files, and train on the rest."),
]
ChannelOption = Annotated[
    list[str] | None, Option(metavar="NAME", help="Networks: use only these. May repeat.")
]
PassesOption = Annotated[
    int | None, Option(min=1, metavar="N", help="Networks: the most passes; 60, or 20 for cnn.")
]
SeedOption = Annotated[
    int | None, Option(min=0, max=2**32 - 1, metavar="N", help="Networks: by default 0.")
]
BandOption = Annotated[
    list[str] | None, Option(metavar="NAME", help="cnn, gcn: such as theta, or all. May repeat.")
]
MarkerOption = Annotated[
    list[str] | None,
    Option(metavar="TEXT", help="cnn: cut epochs here. Two or more become the classes."),
]
PliOption = Annotated[bool, Option("--pli", help="cnn: classify each epoch's PLI matrix.")]
StimulationOption = Annotated[
    str | None,
    Option(metavar="CHANNEL", help="gcn: tell on from off, which this channel's pulses show."),
]
SpaceOption = Annotated[
    Literal["sensors", "sources"] | None, Option(help="gcn: the nodes; by default sensors.")
]
MinPliOption = Annotated[
    float | None, Option(min=0, max=1, metavar="PLI", help="gcn: drop weaker edges; 0.05.")
]
TopKOption = Annotated[
    int | None, Option(min=1, metavar="K", help="gcn: keep only the K strongest edges.")
]
TrialsOption = Annotated[
    int | None, Option(min=0, metavar="N", help="gcn: search hyperparameters inside each fold.")
]
TargetOption = Annotated[
    str | None, Option(metavar="COLUMN", help="ggn: also predict this rating.")
]

_NETWORKS = ("cv", "test_on", "channel", "passes", "seed")
_OPTIONS = {
    "cnn": (*_NETWORKS, "band", "marker", "pli"),
    "gcn": (*_NETWORKS, "band", "stimulation", "space", "anatomy", "min_pli", "top_k", "trials"),
    "ggn": (*_NETWORKS, "target"),
}


def check_options(model: str, options: Mapping[str, Any]) -> None:
    """An option that would do nothing is refused."""
    for name, value in options.items():
        takers = [kind for kind, names in _OPTIONS.items() if name in names]
        given = value is not None and value is not False and value not in ((), [])
        if given and takers and model not in takers:
            raise InputError(
                f"--{name.replace('_', '-')} is for --model {' or '.join(takers)}, "
                f"and this is {model}. Leave it out, or change the model."
            )
    if options["space"] == "sources" and (options["reference"] or options["channel"]):
        raise InputError("Sources take all sensors. Leave --reference and --channel out.")
    if options["no_ica"] and model == "gcn":
        raise InputError("The gcn's preprocessing has no ICA. Leave --no-ica out.")
    if options["anatomy"] and options["space"] != "sources":
        raise InputError("--anatomy is for sources. Add --space sources.")
    if options["test_on"] and options["permutations"]:
        raise InputError("--test-on has no permutation test. Leave --permutations out.")


def require_torch() -> None:
    if missing := [name for name in EXTRA if not find_spec(name)]:
        raise InputError(
            f"The networks need packages that are not installed: {', '.join(missing)}. "
            'In the folder of pain-bci, run: pip install -e ".[deep]"'
        )


def apply_network(desk: Desk, path: Path, entries: Sequence["Entry"]) -> "pd.DataFrame":
    require_torch()
    from biomarkers.networks.stored import load_network, predict_recordings

    card, trained = load_network(path)
    cohort = desk.open_entries(entries, with_markers=bool(card.recipe.markers))
    return predict_recordings(card, trained, cohort)
