import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from bci.errors import InputError
from bci.records.people import Person
from bci.records.record import PULSES, read_record
from study import assignment
from study.allocation import CONDITIONS, Allocation, allocate, order_at, unblind
from study.blinding import is_hidden
from study.delivery import delivery_of

STORED = Path(__file__).parents[1] / "stored"
PEOPLE = ("P01", "P02", "P03")  # their first visits are one of each condition
UNBLIND = ("study", "unblind", "--by", "the monitor", "--reason", "last visit done")


@pytest.mark.parametrize("seed", range(5))
def test_orders_are_balanced(seed):
    orders = [order_at(seed, place) for place in range(12)]
    for first in range(0, 12, 3):
        for visit in zip(*orders[first : first + 3], strict=True):
            assert sorted(visit) == list(CONDITIONS)
    followers = Counter(pair for order in orders[:6] for pair in pairwise(order))
    assert list(followers.values()) == [2] * 6


def test_the_seed_decides_and_any_order_can_come_first():
    assert len({order_at(seed, 0) for seed in range(60)}) == 6


def test_the_first_stored_version_gives_the_same_orders_for_ever():
    allocation = Allocation.load(STORED / "allocation-v1.json")
    assert [allocation.order(subject) for subject in allocation.subjects] == [
        ("active", "sham", "yoked"),
        ("sham", "yoked", "active"),
        ("yoked", "active", "sham"),
        ("yoked", "sham", "active"),
    ]
    assert allocation.attempts[0].therapy_times_s == (6, 30)
    assert allocation.blinded("P01") and not allocation.blinded("P02")


def test_adding_people_changes_nobody(tmp_path):
    first = allocate(tmp_path, ["P01", "P02"])
    second = allocate(tmp_path, ["p02", "P03"])
    assert (second.seed, second.subjects) == (first.seed, PEOPLE)
    with pytest.raises(InputError, match="has an allocation already"):
        allocate(tmp_path, ["P04"], seed=first.seed + 1)
    unblind(tmp_path, "the monitor", "done")
    with pytest.raises(InputError, match="is unblinded"):
        allocate(tmp_path, ["P04"])


def test_a_lead_in_comes_first_and_gives_the_yoked_times(study):
    order = allocate(study.folder, ["P01"], seed=0, duration_s=40).order("P01")
    for failed in ({"therapies_s": ()}, {"length_s": 20}):
        study.run("P01", **failed)
        assert "lead-in is still to do" in study.said[-1]
    study.run("P01", therapies_s=(7.5, 21), armed=False).unlink()  # its times are kept
    headers = [read_record(study.run("P01")).header for _ in order]
    assert [(h.condition, h.blinded) for h in headers] == [(each, True) for each in order]
    assert {h.condition: h.schedule_s for h in headers} == {
        "active": None,
        "sham": None,
        "yoked": (7.5, 21),
    }
    with pytest.raises(InputError, match="has had all 3 visits"):
        study.run("P01")


def test_a_false_start_uses_up_nothing(study):
    order = allocate(study.folder, ["P01"], seed=0, duration_s=40).order("P01")
    study.run("P01")
    study.run("P01", armed=False)
    study.run("P01", length_s=3, therapies_s=())
    with pytest.raises(InputError), study.assigned("P01"):
        raise InputError("No EEG stream.")
    study.run("P01", "sham")
    assert read_record(study.run("P01")).header.condition == order[0]
    assert study.said[-1] == "Visit 1 of 3 is done."


def test_a_visit_counts_by_what_happened_and_says_what_fell_short(study):
    allocate(study.folder, ["P01"], seed=0, duration_s=40)
    assert read_record(study.run("P01")).header.visit_s is None  # a lead-in needs no arming
    assert read_record(study.run("P01", unable_from_s=3, therapies_s=())).header.visit_s == 40
    assert "Visit 1 of 3 is still to do" in study.said[-1]
    study.run("P01", unable_from_s=25, shown=False)
    assert "done, but it could treat for only 25 of 40 s and no scene" in study.said[-1]


def test_a_run_that_nobody_can_arm_does_not_wait_for_it(study):
    path = Person.at(study.folder, "P01").new_recording_path("run")
    for armable, visit_s in ((True, 20), (False, None)):
        with assignment.assigned(
            study.header("P01"), path, 20, "sham", None, print, armable=armable
        ) as (header, duration_s):
            assert (header.visit_s, duration_s) == (visit_s, 20)


def test_a_version_1_recording_tells_what_it_delivered():
    record = read_record(STORED / "recording-v1.xdf")
    delivery = delivery_of(record)
    assert delivery.pulses == len(record.tables[PULSES]["time_s"]) > 0
    assert delivery.therapies == 1 and "no scene was connected" in delivery.shortfalls(None)


def test_a_run_that_crashed_is_judged_later(study):
    order = allocate(study.folder, ["P01"], seed=0, duration_s=40).order("P01")
    study.run("P01")
    path = Person.at(study.folder, "P01").new_recording_path("run")
    study.write_run(path, assignment._book(study.folder, study.header("P01"), path)[0])
    assert read_record(study.run("P01")).header.condition == order[1]


def test_open_label_runs(study):
    earlier = study.run("P01")
    with study.assigned("P02", yoke=earlier) as (_, header):
        assert (header.condition, header.schedule_s, header.blinded) == ("yoked", (6, 30), False)
    for options, message in (
        (("yoked", None), "go together"),
        (("sham", earlier), "go together"),
        (("placebo", None), "Choose active, sham or yoked"),
        ((None, study.run("P01", therapies_s=())), "no therapy to repeat"),
    ):
        with pytest.raises(InputError, match=message), study.assigned("P02", *options):
            pass


@pytest.fixture
def blinded(study):
    """Each person's first visit."""
    allocate(study.folder, PEOPLE, seed=1, duration_s=40)
    paths = {}
    for subject in PEOPLE:
        study.run(subject)
        paths[subject] = study.run(subject, therapies_s=(5, 17, 29))
    return paths


def test_every_condition_looks_the_same_until_unblinding(cli, study, blinded, calibrated):
    def seen(subject, path):
        replayed = cli("replay", path, "--model", calibrated[0].model_path, status=2)
        with pytest.raises(InputError) as refusal, study.assigned("P09", yoke=path):
            pass
        cli("report", path, "--out", "run.html")
        page = Path("run.html").read_text("utf-8").partition("</h1>")[2].partition("<footer>")[0]
        shown = [cli("inspect", path, "--json").out, replayed.err, str(refusal.value), page]
        return "".join(shown).replace(subject, "")

    assert {read_record(path).header.condition for path in blinded.values()} == set(CONDITIONS)
    assert len({seen(*each) for each in blinded.items()}) == 1
    for subject in PEOPLE:
        cli("outcomes", "add", "--subject", subject, "--visit", 1, "--when", "pre", "--nprs", 5)
    cli("report", "data", "--out", "study.html")
    shown = [
        cli("study", "status", "--json").out,
        cli("outcomes", "show").out,
        Path("study.html").read_text("utf-8"),
        Path("data/allocation.json").read_text("utf-8"),
        *map(str, Path("data").rglob("*")),
    ]
    assert not any(condition in text for text in shown for condition in CONDITIONS)


@pytest.mark.parametrize(
    "arguments",
    [
        "train RUN --out m.json",
        "replay RUN --model MODEL",
        "simulate --from RUN --duration 1",
        "report MODEL --recording RUN --out page.html",
        "export RUN --out bids",
        "biomarkers spectra cohort.csv",
    ],
)
def test_no_command_opens_a_blinded_run_or_its_copy(cli, study, calibrated, arguments):
    allocate(study.folder, ["P01"], seed=1, duration_s=40)
    lead_in, visit = study.run("P01"), study.run("P01")
    copy = shutil.copy(visit, "renamed.xdf")
    Path("cohort.csv").write_text(f"file,subject,group\n{lead_in},A,a\n{copy},B,b\n")
    places = {"RUN": copy, "MODEL": calibrated[0].model_path}
    assert "blinded" in cli(*(places.get(word, word) for word in arguments.split()), status=2).err


def test_unblinding_is_deliberate_and_recorded(cli, blinded):
    assert "runs to come: 3" in cli(*UNBLIND, status=2).err
    assert all(is_hidden(path, "data") for path in blinded.values())
    status = cli(*UNBLIND, "--yes", "--subject", "P02", "--json").json
    assert [is_hidden(path, "data") for path in blinded.values()] == [True, False, True]
    assert status["blinded"] and status["seed"] is None
    status = cli(*UNBLIND, "--yes", "--json").json
    assert [(e["subject"], e["by"]) for e in status["unblindings"]] == [
        ("P02", "the monitor"),
        (None, "the monitor"),
    ]
    assert [person["visits"][0]["condition"] for person in status["people"]] == [
        read_record(path).header.condition for path in blinded.values()
    ]
    copy = Path(shutil.copy(blinded["P01"], "copy.xdf"))
    assert not is_hidden(copy, "data") and is_hidden(copy, "another study")
