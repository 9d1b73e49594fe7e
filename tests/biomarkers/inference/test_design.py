import pytest

from bci.errors import InputError
from bci.formats.tables import write_table
from biomarkers.cohort.manifest import read_manifest
from biomarkers.inference.covariates import describe_groups, known_covariates
from biomarkers.inference.design import design_of


@pytest.fixture
def manifest_of(tmp_path):
    def build(columns, rows):
        for number in range(len(rows)):
            (tmp_path / f"{number}.edf").touch()
        listed = [[f"{number}.edf", *row] for number, row in enumerate(rows)]
        write_table(tmp_path / "m.csv", ["file", "subject", *columns.split()], listed)
        return read_manifest(tmp_path / "m.csv")

    return build


VISITS = [(n, ["control", "pain"][n % 2], eyes) for n in range(6) for eyes in ("open", "closed")]


@pytest.mark.parametrize("name", ["{}_{}", "{1} {0}", None])
def test_conditions_come_from_their_column_or_from_the_groups_names(manifest_of, name):
    if name:
        manifest = manifest_of("group", [(n, name.format(*cell)) for n, *cell in VISITS])
    else:
        manifest = manifest_of("group Condition", VISITS)
    manifest, design = design_of(manifest)
    assert [design.cells[entry.group] for entry in manifest.entries] == [v[1:] for v in VISITS]


def test_a_column_that_is_the_same_for_each_person_is_no_condition(manifest_of):
    manifest = manifest_of("group condition", [(n, "ab"[n % 2], "diabetes") for n in range(6)])
    assert not design_of(manifest)[1].cells
    with pytest.raises(InputError, match="Nobody has more than one condition"):
        design_of(manifest, "condition")


def test_covariates_are_read_described_and_checked(manifest_of):
    ages, sexes = [30, 50, 32, 54, 34, 58, "n/a", 62], "M f male F m female M M".split()  # noqa: SIM905
    rows = [(n, "ab"[n % 2], ages[n], sexes[n], n % 2) for n in range(8)]
    manifest = manifest_of("group Age sex medication", rows)
    subjects, groups, *_ = zip(*rows, strict=True)
    table = describe_groups(known_covariates(manifest, [], []), subjects, groups)
    assert table["summary"].tolist()[:4] == [
        "32 (SD 2)",
        "56 (SD 5.2)",
        "male 4",
        "female 3, male 1",
    ]
    adjusted, design = design_of(manifest, covariates=["age", "Sex"])
    assert len(design.covariates) == 7
    assert "want of a covariate: 6" in adjusted.notices[-1]
    with pytest.raises(InputError, match="give the group away"):
        design_of(manifest, covariates=["medication"])
    with pytest.raises(InputError, match=r"no column bmi\. It has"):
        design_of(manifest, covariates=["bmi"])
