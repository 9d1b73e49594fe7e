"""`pain-bci biomarkers`"""

from importlib.util import find_spec

import typer

from bci.errors import InputError
from console.commands.biomarkers import classify, compare, demo, predict

EXTRA = (
    "pandas",
    "statsmodels",
    "networkx",
    "mne_connectivity",
    "shap",
    "PyEMD",
    "specparam",
    "distributed",
)

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def biomarkers() -> None:
    """Study a cohort's recordings: which signals mark pain, and how severe it is."""
    if missing := [name for name in EXTRA if not find_spec(name)]:
        raise InputError(
            f"Cohort studies need packages that are not installed: {', '.join(missing)}. "
            'In the folder of pain-bci, run: pip install -e ".[biomarkers]"'
        )


for command in (
    compare.spectra,
    compare.connectivity,
    compare.oddball,
    classify.classify,
    predict.severity,
    predict.apply,
    demo.demo,
):
    app.command()(command)
