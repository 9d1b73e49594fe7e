from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from study import npsi
from study.outcomes import Key, Outcomes, enter
from study.results import Change

STORED = Path(__file__).parents[1] / "stored"
TABLE = "subject,visit,when,nprs\nP01,1,before,7.5\nP01,1,after,3\nP02,1,before,6\n"
SCORES = {
    ("P01", 1, "before", "nprs"): 7.5,
    ("P01", 1, "after", "nprs"): 3,
    ("P02", 1, "before", "nprs"): 6,
}
ANSWERS = dict(zip(npsi.ITEMS, (8, 5, 4, 1, 7, 6, 5, 3, 4, 4, 6, 5), strict=True))


def stored():
    return Outcomes.of(Path("data")).scores()


def load(cli, text, *options, encoding="utf-8", status=0):
    Path("table.csv").write_text(text, encoding=encoding)
    return cli("outcomes", "import", "table.csv", *options, status=status)


def test_npsi_scores_leave_out_the_temporal_items():
    assert npsi.score(ANSWERS) == pytest.approx(
        {"total": 52, "subscore_sum": 28.1667, "burning": 8, "pressing": 4.5, "paroxysmal": 6.5,
         "evoked": 3.6667, "paraesthesia": 5.5},
        abs=1e-4,
    )  # fmt: skip
    assert npsi.score(ANSWERS | {"q4": 5, "q7": 1}) == npsi.score(ANSWERS)


def test_a_missing_item_takes_its_subscore_and_the_totals_with_it():
    scores = npsi.score({item: score for item, score in ANSWERS.items() if item != "q9"})
    assert set(scores) == {"burning", "pressing", "paroxysmal", "paraesthesia"}


@pytest.mark.parametrize(
    ("before", "after", "relief"),
    [(10, 7, "moderate"), (3, 2.1, "moderate"), (10, 7.5, "less"), (8, 4, "substantial"),
     (4, 6, "less"), (0, 0, None), (5, None, None)],
)  # fmt: skip
def test_relief(before, after, relief):
    assert Change(before, after).relief == relief


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        ("Pain study\n\nID;Run;Time point;NPRS\nP01;1;Pre;7,5\n\nsub-p01;V1;POST;3\nP02;1;pre;6\n",
         "utf-16"),
        ("subject\tNPRS before\tNPRS (after)\nP01\t7.5\t3\nP02\t6\tn/a\n", "cp1252"),
    ],
)  # fmt: skip
def test_tables_as_people_save_them(cli, text, encoding):
    load(cli, text, encoding=encoding)
    assert stored() == SCORES


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("P03,1,before,11", "line 5, column nprs: '11' is not from 0 to 10"),
        ("P03,1,during,1", "'during' is not before, after or day-after"),
        ("P03,first,before,1", "'first' is no visit"),
        ("=cmd(),1,before,1", "is no subject ID"),
        ("Mean,1,after,4", "is a summary"),
        ("P01,1,after,4", "contradicts line 3"),
    ],
)
def test_one_bad_row_stores_nothing(cli, row, message):
    assert message in load(cli, f"{TABLE}{row}\n", status=2).err
    assert stored() == {}


def test_importing_again_or_correcting_loses_nothing(cli):
    load(cli, TABLE)
    before = Path("data/outcomes.json").read_bytes()
    assert load(cli, TABLE, "--json").json["unchanged"] == 3
    changed = "subject,visit,when,nprs\nP01,1,after,4\nP02,1,before,\n"
    assert "P01 visit 1 after NPRS (3, now 4)" in load(cli, changed, status=2).err
    assert Path("data/outcomes.json").read_bytes() == before
    load(cli, changed, "--correct")
    assert stored() == SCORES | {("P01", 1, "after", "nprs"): 4}
    cli("outcomes", "withdraw", "--subject", "P02", "--when", "before")
    history = cli("outcomes", "show", "--history", "--json").json["history"]
    assert [entry["score"] for entry in history] == [7.5, 3, 6, 4, None]
    assert len(stored()) == 2


def test_ten_items_numbered_in_a_row_are_refused(cli):
    text = f"subject,when,{','.join(npsi.ITEMS[:10])}\nP01,before{',3' * 10}\n"
    assert "without q4 and q7" in load(cli, text, status=2).err


def test_wording_is_never_stored(cli):
    done = load(cli, "subject,when,Q1 secret wording,comment\nP01,before,4,private words\n")
    assert stored() == {("P01", 1, "before", "q1"): 4}
    assert "not read: comment" in done.err
    text = Path("data/outcomes.json").read_text(encoding="utf-8")
    assert "secret" not in text and "private" not in text


def test_typed_scores(cli):
    add = ("outcomes", "add", "--subject", "P01", "--when")
    cli(*add, "before", "--nprs", "8", "--npsi", ",".join(map(str, ANSWERS.values())))
    cli(*add, "after", "--nprs", "5,5")
    cli(*add, "day after", "--npsi", "2 2 2 2 2 2 2 2 2 2")
    rows = cli("outcomes", "show", "--json", "--csv", "out.csv").json["outcomes"]
    assert [(r["measure"], r["before"], r["after"], r["relief"]) for r in rows[:2]] == [
        ("nprs", 8, 5.5, "moderate"),
        ("npsi_total", 52, 20, "substantial"),
    ]
    assert "P01,1,no run,nprs,8.0,5.5,31.25,moderate" in Path("out.csv").read_text("utf-8")
    assert "has 3 values" in cli(*add, "before", "--npsi", "1,2,3", status=2).err
    assert "Q4: '9'" in cli(*add, "before", "--npsi", ",".join("9" * 12), status=2).err


def test_an_allocated_person_needs_a_visit(cli):
    cli("study", "allocate", "P01")
    done = cli("outcomes", "add", "--subject", "p01", "--when", "before", "--nprs", 3, status=2)
    assert "P01 has more than one visit" in done.err


def test_writers_at_the_same_time_lose_nothing(tmp_path):
    keys = [Key(f"P{number}", 1, "before", "nprs") for number in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda key: enter(tmp_path, {key: 5}, "typed"), keys))
    assert set(Outcomes.of(tmp_path).scores()) == set(keys)


def test_the_first_stored_version_opens():
    scores = Outcomes.load(STORED / "outcomes-v1.json").scores()
    assert scores == {("P01", 1, "before", "nprs"): 6.5, ("P01", 1, "day-after", "q1"): 3}
