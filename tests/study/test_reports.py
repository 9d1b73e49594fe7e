import shutil
from pathlib import Path

from study import logbook
from study.allocation import allocate, unblind
from study.outcomes import Key, enter

MARKUP = "<script>x</script>"


def test_calibration(report, calibrated):
    person, model = calibrated
    page = report(person.folder)
    assert f"{model.scores['eeg'].trial_accuracy:.0%} by EEG" in page["finding"]
    assert page["figures"] == 5 and "Power in pain minus rest" in page["text"]


def test_a_model_at_chance_and_without_its_recordings(report, calibrated):
    changes = {"beats_chance": False, "warnings": (MARKUP,)}
    calibrated[1].model_copy(update=changes).save(Path("model.json"))
    page = report("model.json")
    assert "does not beat chance" in page["finding"]
    assert MARKUP in page["text"] and "Name each with --recording" in page["text"]


def test_run(report, study):
    page = report(study.run("P01", fault=f"Faulted: {MARKUP}"))
    assert page["source"] == "Simulated rig"
    assert page["finding"] == (
        "2 therapies in 40 s answered pain 1 of 2 times, with 1 false trigger; "
        "0.20 mC flowed, with 1 safety fault."
    )
    assert "drawn contact 2 12.0" in page["text"] and "Tibial 2 100 10 200 0.20" in page["text"]


def test_a_run_that_ended_at_once(report, study):
    page = report(study.run("P01", length_s=0.2, armed=False, therapies_s=()))
    assert page["finding"].startswith("0 therapies in 0 s") and "never armed" in page["text"]


def test_a_blinded_run_still_shows_its_fault(report, study):
    allocate(study.folder, ["P01"], seed=0, duration_s=40)
    study.run("P01")
    path = study.run("P01", fault="Faulted: the cable came off")
    logbook.adverse_event(study.folder, "P01", MARKUP, severity="moderate")
    page = report(path)
    assert f"Adverse event moderate, possibly related: {MARKUP}" in page["text"]
    assert "armed for 40 s, with 1 safety fault" in page["finding"] and "cable" in page["text"]


def test_study(report, study):
    subjects = [f"P{number}" for number in range(3)]
    allocation = allocate(study.folder, subjects, seed=3, duration_s=40)
    for index, subject in enumerate(subjects):
        study.run(subject)
        for visit, condition in enumerate(allocation.order(subject), 1):
            last = study.run(subject)
            after = {"active": 3 - index, "sham": 8, "yoked": 5}[condition]
            scores = {"before": 8 + (visit == 3), "after": after + (visit == 3)}
            enter(study.folder, {Key(subject, visit, w, "nprs"): s for w, s in scores.items()}, "")
    assert "fell by 3.0 points on average over all visits" in report("data")["finding"]
    unblind(study.folder, MARKUP, "done")
    Path("p.csv").write_text(f"subject,file,predicted\nsub-P2,{last},4.26\nP0,,1\n{MARKUP},,2\n")
    page = report("data", "--predictions", "p.csv")
    assert "6.0 points better than with sham" in page["finding"]
    assert "3.0 points better than with yoked" in page["finding"]
    assert "3 people, too few" in page["finding"] and page["source"] == "Simulated"
    assert "sub-P2 3 4.3 9 P0 1 1.0 8" in page["text"]


def test_bad_input(cli, calibrated):
    Path("empty").mkdir()
    Path("notes.txt").write_text("words")
    model = shutil.copy(calibrated[0].model_path, "model.json")
    for arguments, message in (
        (("absent", "--out", "a.html"), "does not exist"),
        (("empty", "--out", "a.html"), "holds no outcomes"),
        (("notes.txt", "--out", "a.html"), "notes.txt"),
        ((model, "--out", model), "ends in .html"),
        ((model, "--out", "a.html", "--predictions", "p.csv"), "is for a study"),
    ):
        assert message in cli("report", *arguments, status=2).err
