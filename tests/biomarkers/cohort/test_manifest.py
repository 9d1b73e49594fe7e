import pytest

from bci.errors import InputError
from biomarkers.cohort.manifest import read_features, read_manifest


@pytest.fixture
def table(tmp_path):
    (tmp_path / "raw").mkdir()
    for name in "ab":
        (tmp_path / "raw" / f"{name}.edf").touch()

    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


def test_a_manifest_as_a_european_spreadsheet_saves_it(table, tmp_path):
    absolute = tmp_path / "raw" / "b.edf"
    text = f"File;Subject;Group;Pain score\nraw\\a.edf;P1;Pain;2,5\n{absolute};p1;pain;3\n"
    manifest = read_manifest(table(text))
    assert [entry.path.name for entry in manifest.entries] == ["a.edf", "b.edf"]
    assert {(entry.subject, entry.group) for entry in manifest.entries} == {("P1", "Pain")}
    assert list(manifest.numbers("pain_score").values()) == [2.5, 3]
    assert "'p1' is taken to be 'P1'" in manifest.notices[0]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("file,subject\nraw/a.edf,P1\n", "group"),
        ("file,subject,group\nraw/c.edf,P1,x\n", "do not exist: raw/c.edf"),
        ("file,subject,group\nraw/a.edf,,x\n", "line 2.*names no subject"),
        ("file,subject,group\nraw/a.edf,P1,x\n./raw/a.edf,P2,y\n", "on line 2 too"),
        ("file,subject,group\n", "no rows"),
    ],
)
def test_a_faulty_manifest_is_named(table, text, named):
    with pytest.raises(InputError, match=named):
        read_manifest(table(text))


def test_the_target_and_the_group_are_never_features(table):
    notices = []
    path = table("subject,group,site,Pain,x\n1,0,north,3,-0.5\n2,1,south,4,2\n")
    features, ratings = read_features(path, "pain", notices)
    assert features.to_dict("list") == {"x": [-0.5, 2]}
    assert ratings.to_dict() == {"1": 3, "2": 4}
    assert "site" in notices[0]


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ("a,1,2\na,2,3", "earlier row"),
        ("a,1,2\nTotal,1,2", "no person"),
        ("a,1,2\nb,2,3\nc,3,oops", "line 4"),
    ],
)
def test_a_faulty_feature_table_is_named(table, rows, named):
    with pytest.raises(InputError, match=named):
        read_features(table(f"subject,pain,x\n{rows}\n"), "pain", [])
