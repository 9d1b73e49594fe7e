import re
from pathlib import Path

import pytest

from bci.treatment.trials import plan_length_s, plan_trials
from devices.simulated.person import SimulatedPerson
from tests.recordings import write_recording

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, name in enumerate(("first.xdf", "second.xdf")):
        plan = plan_trials("healthy", 24, seed=day)
        person = SimulatedPerson(rate_hz=125, day=day)
        write_recording(name, person.record(plan, plan_length_s(plan)))
    page, names = (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["summary"]["recall"] > 0.5
    assert names["notebook"].pulses == [(0, 5, 200)] * 50
    assert names["scores"].trial_auc > 0.7


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_source_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text)]
    assert [link for link in links if not link.exists()] == []
    files = re.findall(r"[` ]((?:bci|devices|calibration|study|console|b\w+s)/[\w/]+\.py)", text)
    assert [n for n in files if not ((ROOT / n).exists() or (ROOT / "tests" / n).exists())] == []
