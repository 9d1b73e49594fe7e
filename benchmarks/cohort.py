"""How a cohort study scales, on simulated files: ten times the files, and the severity search."""

import argparse
import json
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from bci.settings import Settings
from biomarkers.cohort.files import Cohort
from biomarkers.cohort.manifest import read_manifest
from biomarkers.cohort.preprocessing import RESTING
from biomarkers.cohort.simulate import simulate_cohort
from biomarkers.cohort.workers import Workers
from biomarkers.learning import subsets
from biomarkers.studies.spectra import study_spectra


def cost(work):
    """Processor seconds, which a busy machine disturbs less than the clock, and peak memory."""
    process, done, sizes = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.thread_time()
    work()
    seconds = time.thread_time() - start
    done.set()
    return {"cpu_s": round(seconds, 2), "peak_mb": round(max(sizes) / 1e6)}


def scaling(folder, files):
    entries = read_manifest(simulate_cohort(folder, 10 * files, duration_s=60)).entries

    def spectra(count, cache):
        cohort = Cohort(entries[:count], folder / cache, Workers(), Settings())
        study_spectra(cohort, RESTING)
        assert not cohort.failed

    spectra(2, "warm-up")
    few = cost(lambda: spectra(files, "few"))
    many = cost(lambda: spectra(10 * files, "many"))
    # Before and after the long run, since the machine's speed may drift.
    few["cpu_s"] = round((few["cpu_s"] + cost(lambda: spectra(files, "later"))["cpu_s"]) / 2, 2)
    again = cost(lambda: spectra(10 * files, "many"))
    return {
        "few": few | {"files": files},
        "many": many | {"files": 10 * files},
        "time_ratio": round(many["cpu_s"] / few["cpu_s"], 2),
        "memory_ratio": round(many["peak_mb"] / few["peak_mb"], 2),
        "cached_time_share": round(again["cpu_s"] / many["cpu_s"], 3),
    }


def search():
    """The default search and its shuffles, on 40 people and 20 features of noise."""
    random = np.random.default_rng(0)
    x, y = random.normal(size=(40, 20)), random.normal(size=40)
    start = time.process_time()
    predicted = subsets.nested(x, y, Workers()).predicted
    subsets.chance(x, y, 99, Workers())
    return {
        "cpu_s": round(time.process_time() - start, 1),
        "nested_r2": round(subsets.r_squared(y, predicted), 2),
        "as_published_r2": round(1 - subsets.as_published(x, y, Workers())[0].error, 2),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10, help="in the smaller cohort")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        result = scaling(Path(folder), arguments.files) | {"severity_search": search()}
    lines = (f"{name}: {value}" for name, value in result.items())
    print(json.dumps(result, indent=2) if arguments.json else "\n".join(lines))


if __name__ == "__main__":
    main()
