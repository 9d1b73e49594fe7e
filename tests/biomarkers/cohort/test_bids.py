import pytest

from bci.errors import InputError
from biomarkers.cohort.selection import Selection

PEOPLE = "participant_id\tGroup\tnrs\nsub-01\tpain\t6\nsub-02\tcontrol\tn/a\nsub-03\tn/a\t1\n"
FILES = """
sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.vhdr sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.eeg
sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.json sub-01/ses-b/eeg/sub-01_ses-b_task-rest_eeg.edf
sub-02/meg/sub-02_task-rest_split-01_meg.fif sub-02/meg/sub-02_task-rest_split-02_meg.fif
sub-02/meg/sub-02_acq-crosstalk_meg.fif sub-03/eeg/sub-03_task-rest_eeg.set
sub-04/eeg/sub-04_task-rest_eeg.edf sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif
derivatives/sub-01/eeg/sub-01_task-rest_eeg.edf
"""


@pytest.fixture
def root(tmp_path):
    for name in FILES.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "participants.tsv").write_text(PEOPLE)
    return tmp_path


def test_each_recording_is_found_once_and_joined_to_its_person(root):
    manifest = Selection().read(root)
    found = [(e.subject, e.group, e.cells["session"], e.path.suffix) for e in manifest.entries]
    assert found == [
        ("01", "pain", "a", ".vhdr"),
        ("01", "pain", "b", ".edf"),
        ("02", "control", "", ".fif"),
    ]
    assert str(list(manifest.numbers("nrs").values())) == "[6.0, 6.0, nan]"
    notices = " ".join(manifest.notices)
    assert all(text in notices for text in ("no row for them: 04", "a group: 03", "are pooled"))
    assert [entry.subject for entry in Selection().recordings([root], None)][-2:] == ["03", "04"]


def test_tasks_are_never_pooled_unasked(root):
    (root / "sub-02" / "meg" / "sub-02_task-Tones_meg.fif").touch()
    with pytest.raises(InputError, match="several tasks: Tones, rest"):
        Selection().read(root)
    assert len(Selection(tasks=["tones"]).read(root).entries) == 1
    assert {entry.group for entry in Selection(group="task").read(root).entries} == {
        "rest",
        "Tones",
    }


@pytest.mark.parametrize(
    ("people", "named"),
    [
        (PEOPLE.replace("Group", "arm"), "no column group.*arm.*--group"),
        (PEOPLE + "sub-1\tcontrol\t0\n", "line 5.*earlier row"),
        (PEOPLE.replace("sub-0", "P"), "fits none"),
    ],
)
def test_a_faulty_table_of_participants_is_named(root, people, named):
    (root / "participants.tsv").write_text(people)
    with pytest.raises(InputError, match=named):
        Selection().read(root)
