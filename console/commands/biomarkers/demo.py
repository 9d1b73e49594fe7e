"""`pain-bci biomarkers demo`"""

from pathlib import Path

from console.commands.biomarkers import classify, compare, predict
from console.commands.biomarkers import desk as shared
from console.commands.common import ConfigOption, JsonOption, finish, say

PEOPLE, DURATION_S, SHUFFLES = 12, 60, 39


def demo(
    out: shared.OutOption = Path("biomarkers-demo"),
    jobs: shared.JobsOption = 0,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a small simulated cohort, and run every study on it."""
    from biomarkers.cohort.preprocessing import FRONTAL, ODDBALL, RESTING
    from biomarkers.cohort.simulate import simulate_cohort
    from biomarkers.measures.epochs import P300_MS
    from biomarkers.studies.classify import Scoring
    from biomarkers.studies.connectivity import Sources

    desk = shared.Desk(out, jobs, None, config)
    say(f"Simulating {PEOPLE} people ...")
    manifest = simulate_cohort(out / "cohort", PEOPLE, DURATION_S)
    density, scoring = shared.DENSITY, Scoring(3, permutations=SHUFFLES, as_published=True)
    studies = {
        "spectra": compare.run_spectra(desk, manifest, RESTING),
        "connectivity": compare.run_connectivity(desk, manifest, RESTING, density, None),
        "sources": compare.run_connectivity(desk, manifest, RESTING, density, Sources("sphere")),
        "oddball": compare.run_oddball(desk, manifest, ODDBALL, ("1", "2"), (), density, P300_MS),
        "classify": classify.run_linear(desk, manifest, "lasso", RESTING, scoring),
        "severity": predict.run_severity(
            desk, manifest, FRONTAL, "pain", SHUFFLES, as_published=True
        ),
    }
    lines = ["The effects are planted: they show that the methods work, and nothing about pain."]
    lines += [
        f"{study.result['report']}\n  {study.result['finding']}" for study in studies.values()
    ]
    result = {"manifest": manifest} | {name: study.result for name, study in studies.items()}
    finish(result, "\n\n".join(lines), as_json)
